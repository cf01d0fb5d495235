"""The W–X regression of Avlas, Demenchuk, Lemeshevskii and Makarov.

    W(k) = (X(k+1) − X(k)) / (X(k) − X(k−l)) = a·(K − X(k))

so the daily cases for each recent case fall in a straight line with the cumulative count X.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aggregate_models.avlas import advance

MEMORY_DAYS = range(7, 15)
EVERYONE = 1e12  # no count goes higher


@dataclass(frozen=True, eq=False)
class Regression:
    """The line W = `transmission`·(`susceptible` − X), the paper's a and K, for l = `memory_days`.

    `fitted` says whether K was estimated. `cumulative` is the whole series that it was made from.
    """

    transmission: float
    susceptible: float
    memory_days: int
    fitted: bool
    cumulative: NDArray[np.float64]

    @property
    def points(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """X and W."""
        x, w, _ = _points(self.cumulative, self.memory_days)
        return x, w

    @property
    def squared_error(self) -> float:
        """Of each day's cases, as predicted from the days before."""
        x, w, sources = _points(self.cumulative, self.memory_days)
        return float(np.sum((sources * (w - self.line(x))) ** 2))

    @property
    def explained(self) -> float:
        """R²: the share of the variance of W that the line accounts for, with the weights of the fit."""
        x, w, weights = _points(self.cumulative, self.memory_days)
        spread = weights @ (w - np.average(w, weights=weights)) ** 2 if len(w) else 0
        return float(1 - weights @ (w - self.line(x)) ** 2 / spread) if spread else math.nan

    def line(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.transmission * (self.susceptible - x)

    def project(self, days: int) -> NDArray[np.float64]:
        """New cases on each of the next days."""
        return advance(
            self.cumulative,
            transmission=self.transmission,
            susceptible=self.susceptible,
            memory_days=self.memory_days,
            days=days,
        )


def regress(
    cumulative: NDArray[np.float64], *, susceptible: float | None = None, memory_days: int | None = None
) -> Regression:
    """Fit a, and K unless it is given; l is the best of 7 to 14 unless it is given.

    Where W does not fall with X there is no K to estimate, and it is fixed at a number too large to matter.
    """
    lines = [_line(cumulative, susceptible, days) for days in ([memory_days] if memory_days else MEMORY_DAYS)]
    return min(lines, key=lambda line: line.squared_error)


def _points(cumulative: NDArray[np.float64], memory_days: int) -> tuple[NDArray[np.float64], ...]:
    """X, W and the sources X(k) − X(k−l), for the days that have any. Before its start, X is constant."""
    x = cumulative[:-1]
    sources = x - cumulative[np.maximum(np.arange(len(x)) - memory_days, 0)]
    # A series that opens amid an epidemic has sources that it does not show.
    usable = (sources >= 1) & ((np.arange(len(x)) >= memory_days) | (cumulative[0] == 0))
    return x[usable], np.diff(cumulative)[usable] / sources[usable], sources[usable]


def _line(cumulative: NDArray[np.float64], susceptible: float | None, memory_days: int) -> Regression:
    """Least squares, weighted by the sources: the variance of W is inversely proportional to them."""
    x, w, weights = _points(cumulative, memory_days)
    if susceptible is None and len(x) > 2 and np.ptp(x) > 0:
        mean_x, mean_w = np.average(x, weights=weights), np.average(w, weights=weights)
        fall = -float(weights @ ((x - mean_x) * (w - mean_w)) / (weights @ (x - mean_x) ** 2))
        if fall * EVERYONE > mean_w:
            return Regression(fall, float(mean_x + mean_w / fall), memory_days, True, cumulative)
    limit = susceptible or EVERYONE
    spread = weights @ (limit - x) ** 2
    slope = float(weights @ (w * (limit - x)) / spread) if spread else 0.0
    return Regression(slope, limit, memory_days, False, cumulative)
