"""What each replicate came to: totals, its peak, its waves, and whether it took off."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epibase.jit import inline, kernel
from epibase.result import Result

# A rise or fall counts if it is a fifth of the higher level, and more than noise. High and low are the
# extremes of many days, so each may be 3 standard deviations out; that of a count's square root is 1/2.
WAVE_RATIO = 0.8
WAVE_ROOT_GAP = 3.0
# Seeds that recover together make a bump, which is no wave if the run later climbs ten times higher.
FIRST_WAVE_SHARE = 0.1


@inline
def _clearly_apart(low: float, high: float) -> bool:
    return low <= WAVE_RATIO * high and math.sqrt(high) - math.sqrt(max(low, 0.0)) >= WAVE_ROOT_GAP


@kernel
def _scan_waves(curves: NDArray[np.float64], waves: NDArray[np.int64], first_peak: NDArray[np.int64]) -> None:
    for run in range(len(curves)):
        low, high, in_wave, highest = 0.0, 0.0, False, 0.0
        for level in curves[run]:
            highest = max(highest, level)
        for day in range(curves.shape[1]):
            level = curves[run, day]
            if level > high:
                high = level
                if waves[run] == int(in_wave):
                    first_peak[run] = day
            if in_wave:
                if _clearly_apart(level, high):
                    low, high, in_wave = level, level, False
            elif _clearly_apart(low, level) and (waves[run] or level >= FIRST_WAVE_SHARE * highest):
                high, in_wave = level, True
                waves[run] += 1
            else:
                low = min(low, level)


def find_waves(infectious: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For (replicate, day) curves: the number of waves, and the day of the first wave's peak.

    A curve too low for a wave peaks on its highest day.
    """
    waves, first_peak = np.zeros((2, len(infectious)), np.int64)
    _scan_waves(np.array(infectious, dtype=np.float64, order="C"), waves, first_peak)
    return waves, first_peak


def takeoff_threshold(size: int) -> float:
    """Infections that make an outbreak major: a tenth of a small population, 2√n of a large one."""
    return min(size / 10, 2 * math.sqrt(size))


def outcomes(result: Result) -> dict[str, NDArray[Any]]:
    """One value a replicate. The peak is that of the infectious, over the whole run.

    `ended`: nobody is infected on the last day. `extinct_early`: it ended below the take-off threshold,
    with all seeds counted as one infection.
    """
    infectious, total = result["infectious"], result["total_infections"]
    last = result.counts[:, -1].sum(axis=1)
    _, exposed, still_infectious, _, dead, infections, doses, vaccinated = last.T
    ended = exposed + still_infectious < 0.5
    small = infections - total[:, 0] + 1 < takeoff_threshold(result.scenario.population.size)
    return {
        "total_infections": infections,
        "deaths": dead,
        "peak_height": infectious.max(axis=1),
        "peak_day": infectious.argmax(axis=1),
        "waves": find_waves(infectious)[0],
        "total_doses": doses,
        "total_vaccinated": vaccinated,
        "ended": ended,
        "extinct_early": ended & small,
    }
