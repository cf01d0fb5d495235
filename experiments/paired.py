"""Estimates from paired replicates. The last axis of every array runs over replicates."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epibase.summaries import chance

Values = NDArray[np.float64]
_SOLVER_ROUNDING = 1e-9


class Estimate(NamedTuple):
    """A value and its 95% interval."""

    value: Any
    low: Any
    high: Any


def _margin(values: Values, *, comparisons: int = 1) -> Any:
    """Half the width of Student's interval for the mean. One replicate stands for an exact model."""
    from scipy.special import stdtrit

    count = values.shape[-1]
    if count == 1:
        return np.zeros(values.shape[:-1])
    return stdtrit(count - 1, 1 - 0.025 / comparisons) * values.std(axis=-1, ddof=1) / np.sqrt(count)


def difference(one: Values, other: Values) -> Values:
    """`one - other`, or exactly 0 where they differ by a solver's rounding alone."""
    return np.where(np.isclose(one, other, rtol=_SOLVER_ROUNDING, atol=0), 0.0, one - other)


def mean_of(values: Values) -> Estimate:
    mean, margin = values.mean(axis=-1), _margin(values)
    return Estimate(mean, mean - margin, mean + margin)


def chance_of(happened: Values) -> Estimate:
    """For (plan, replicate) values of 0 or 1: the share of ones, with Wilson's interval."""
    if happened.shape[1] == 1:
        return mean_of(happened)
    return Estimate(*np.array([chance(row) for row in happened]).T)


def ratio_of(top: Values, bottom: Values) -> Estimate:
    """The ratio of two means, with the delta method's interval; NaN unless the lower one is above 0."""
    scale = bottom.mean(axis=-1)
    scale = np.where(scale > 0, scale, np.nan)
    ratio = top.mean(axis=-1) / scale
    margin = _margin(top - ratio[..., None] * bottom) / scale
    return Estimate(ratio, ratio - margin, ratio + margin)


def chance_best(values: Values) -> Values:
    """For (plan, replicate) values: how often each plan is lowest. Plans that tie share the replicate.

    Replicates in which all plans tie, such as outbreaks that die out first, say nothing and are left out.
    """
    lowest = values <= values.min(axis=0) * (1 + _SOLVER_ROUNDING)
    telling = ~lowest.all(axis=0)
    wins = lowest[:, telling] if telling.any() else lowest
    return (wins / wins.sum(axis=0)).mean(axis=1)


def best_of(values: Values, doses: Values) -> int:
    """The plan with the lowest mean; of equal plans, the one with the fewest doses."""
    means = values.mean(axis=1)
    tied = np.flatnonzero(means <= means.min() * (1 + _SOLVER_ROUNDING))
    return int(tied[doses[tied].mean(axis=1).argmin()])


def as_good_as(values: Values, best: int) -> NDArray[np.bool_]:
    """Which plans cannot be told from the best, by paired intervals widened for their number (Bonferroni)."""
    excess = values - values[best]
    margin = _margin(excess, comparisons=max(1, len(values) - 1))
    return excess.mean(axis=1) <= margin + _SOLVER_ROUNDING * values[best].mean()


def variance_cut(values: Values, baseline: Values) -> Values:
    """How many times more replicates unpaired runs would need to know the difference as well."""
    paired = (values - baseline).var(axis=-1)
    return (values.var(axis=-1) + baseline.var(axis=-1)) / np.where(paired > 0, paired, np.nan)
