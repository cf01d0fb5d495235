"""Smoothing that moves spikes back in time, after Avlas, Demenchuk, Lemeshevskii and Makarov.

A spike is read as cases that were infected earlier and found late. The paper gives that idea and no
algorithm, so this one is ours.
"""

import numpy as np
from numpy.typing import NDArray

WEEK = 7
_REACH = 2 * WEEK
_PASSES = 3
_BACKLOG = 2


def progression(new: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each day, the geometric progression that has the totals of the two weeks around it.

    Whole weeks make it blind to weekday effects. Near either end, the nearest two weeks serve.
    """
    half, days = min(WEEK, len(new) // 2), np.arange(len(new))
    if half == 0:
        return new.copy()
    start = np.clip(days - half + 1, 0, len(new) - 2 * half)
    total = np.concatenate([[0], np.cumsum(new)])
    first, second = (total[start + half * (k + 1)] - total[start + half * k] for k in (0, 1))
    ratio = (np.maximum(second, 0.5) / np.maximum(first, 0.5)) ** (1 / half)
    return (first + second) * ratio ** (days - start) / (ratio[:, None] ** np.arange(2 * half)).sum(axis=1)


def move_spikes_back(new: NDArray[np.float64]) -> NDArray[np.float64]:
    """Daily counts with the same total, in which cases have moved only to earlier days."""
    for _ in range(_PASSES):
        trend = progression(new)
        # Progressions cut the corner of a peak. How far they cut that of their own curve measures it.
        new = _sweep_back(new, trend**2 / np.maximum(progression(trend), 1e-300))
    return new


def _sweep_back(new: NDArray[np.float64], trend: NDArray[np.float64]) -> NDArray[np.float64]:
    """From the last day to the first: what lies above the trend is carried back, and fills the dips.

    Each day also keeps its share of the surplus, by its weight in the two weeks that it ends.
    """
    reach = np.convolve(trend, np.ones(_REACH))[: len(new)]
    shares = np.divide(trend, reach, out=np.ones_like(trend), where=reach > 0)
    smooth, carried = [], 0.0
    for count, level, share in zip(*(values[::-1].tolist() for values in (new, trend, shares)), strict=True):
        held = count + carried
        carried = max(held - level, 0.0) * (1 - share)
        smooth.append(held - carried)
    return np.array(smooth[::-1])


def spread_backlogs(new: NDArray[np.float64]) -> NDArray[np.float64]:
    """A lighter touch: only a count above twice its due is cut, the excess going to the last four weeks."""
    kept = new
    for _ in range(_PASSES):  # a backlog raises its own due, less so each time
        due = _due(kept)
        kept = np.where(new > _BACKLOG * due + 3 * np.sqrt(due), due, new)
    spread, trend = kept.copy(), progression(new)
    for day in np.flatnonzero(new > kept):
        before = slice(max(0, day + 1 - 4 * WEEK), day + 1)
        spread[before] += (new[day] - kept[day]) * trend[before] / trend[before].sum()
    return spread


def _due(new: NDArray[np.float64]) -> NDArray[np.float64]:
    """The trend, raised for a weekday that is high a week earlier or later too, as in weekly reporting."""
    trend = progression(new)
    relative = np.pad(np.divide(new, trend, out=np.zeros_like(new), where=trend > 0), WEEK)
    return trend * np.maximum(1, np.maximum(relative[: -2 * WEEK], relative[2 * WEEK :]))
