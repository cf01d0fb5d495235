"""How each twin keeps time: a duration becomes delays in whole steps, or a rate."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from aggregate_models.twin.arrays import DISCRETE, MOMENT, ODE, Floats
from epibase.scenario import Duration, first_step

INSTANT = 1e-3  # days; the ode passes straight through a shorter stage, which would make it stiff
_SLIVER = 1e-5  # days, to differentiate over
_FORGOTTEN = 1e-12  # a duration is cut where only this share lasts longer


class Delay(NamedTuple):
    """When those who enter a stage leave it: see `arrays.LINK`. The default is never."""

    now: float = 0.0
    first: int = 1
    weights: Floats = np.zeros(0)
    ratio: float = 0.0
    rate: float = 0.0
    at: float = math.inf

    def scaled(self, share: float) -> "Delay":
        return self._replace(now=self.now * share, weights=self.weights * share)


class Course(NamedTuple):
    """The time between the effects of two doses, for one whose first dose took.

    Immunity ends within it by `wanes`; the share `lasts` is immune throughout, and then has `left`.
    """

    wanes: Delay
    lasts: float
    left: Delay


def excess(duration: Duration, days: Floats) -> Floats:
    """The mean of max(duration − days, 0)."""
    first, second = duration.parameters
    within = np.maximum(days, 1e-300)
    if duration.distribution == "fixed":
        return np.maximum(duration.mean - days, 0)
    if duration.distribution == "exponential":
        return duration.mean * np.exp(-within / second) + within - days
    from scipy.special import gammaincc, ndtr

    if duration.distribution == "gamma":
        weighted, plain = gammaincc(first + 1, within / second), gammaincc(first, within / second)
    else:
        score = (first - np.log(within)) / second
        weighted, plain = ndtr(score + second), ndtr(score)
    return duration.mean * weighted - within * plain + within - days


def reach(duration: Duration) -> float:
    """Days that next to no duration exceeds."""
    first, second = duration.parameters
    if duration.distribution == "lognormal":
        return math.exp(first + 7.2 * second)
    return duration.mean + second * (8 * math.sqrt(first) + 28)


def lasting(duration: Duration, *, steps_per_day: int, steps: int, phase: float | None = None) -> Floats:
    """P(floor(duration in steps + uniform) ≥ k), for k from 0 to `steps` or until it is 0.

    For a drawn duration that starts at a known point of its step, that `phase` replaces the uniform.
    """
    ks = np.arange(min(steps, int(reach(duration) * steps_per_day) + 3) + 1)
    if duration.distribution == "fixed":
        return np.clip(duration.mean * steps_per_day + 1 - ks, 0, 1)
    if phase is None:
        chances = -np.diff(excess(duration, ks / steps_per_day)) * steps_per_day
    else:
        days = (ks[1:] - phase) / steps_per_day
        chances = (excess(duration, days - _SLIVER) - excess(duration, days + _SLIVER)) / (2 * _SLIVER)
    chances = np.minimum.accumulate(np.concatenate([[1.0], chances]))
    return np.where(chances < _FORGOTTEN, 0, chances)


def _delay(lasts: Floats, ratio: float = 0.0) -> Delay:
    chances = lasts[:-1] - lasts[1:]
    if ratio and len(chances) > 2:
        return Delay(chances[0], 1, np.array([chances[1], chances[2] - ratio * chances[1]]), ratio)
    later = np.flatnonzero(chances[1:]) + 1
    if len(later) == 0:
        return Delay(chances[0])
    return Delay(chances[0], int(later[0]), chances[later[0] : later[-1] + 1])


@dataclass(frozen=True)
class Timing:
    """A twin's method and grid. The grid of the ode is the day, which it subdivides as it goes."""

    method: int
    steps_per_day: int
    days: int

    def moment(self, day: float) -> float:
        """When something set for `day` happens."""
        if self.method != DISCRETE or day == math.inf:
            return day
        return float(first_step(day, self.steps_per_day)) / self.steps_per_day

    def stay(self, duration: Duration | None, *, phase: float | None = None) -> Delay:
        """The end of a stage whose people enter evenly over a step, or all at its `phase`."""
        if duration is None:
            return Delay()
        if self.method == ODE:
            return Delay(now=1.0) if duration.mean < INSTANT else Delay(rate=1 / duration.mean)
        return _stay(self, duration, phase)

    def wait(self, days: float) -> Delay:
        return self.stay(Duration.model_construct(mean=days))

    def seeds_stay(self, duration: Duration | None, *, entered: float) -> Delay:
        """In the dde the seeds are an impulse, and stay one for as long as durations are fixed."""
        if duration is not None and duration.distribution == "fixed":
            return Delay(at=entered + duration.mean)
        phase = (entered - MOMENT) * self.steps_per_day % 1  # a step owns its end, not its start
        return self.stay(duration, phase=phase)

    def course(self, immunity: Duration | None, *, interval: float) -> Course:
        between = self.wait(interval)
        if self.method == ODE or immunity is None or len(between.weights) == 0:
            return Course(self.stay(immunity), 1.0, self.stay(immunity))
        steps = self.days * self.steps_per_day + 3
        lasts = lasting(immunity, steps_per_day=self.steps_per_day, steps=2 * steps)
        lasts = np.pad(lasts, (0, between.first + 5))
        through = lasts[between.first]
        left = np.correlate(lasts[between.first :], between.weights)[:steps] / (through or 1)
        left[0] = 1
        return Course(_delay(lasts[: between.first + 1]), through, _delay(left, self.ratio(immunity)))

    def ratio(self, duration: Duration) -> float:
        """Rounded to steps, an exponential duration has a geometric tail, which needs no history."""
        if duration.distribution != "exponential":
            return 0.0
        return math.exp(-1 / (duration.mean * self.steps_per_day))


@lru_cache(maxsize=128)
def _stay(timing: Timing, duration: Duration, phase: float | None) -> Delay:
    ratio = timing.ratio(duration)
    steps = 3 if ratio else timing.days * timing.steps_per_day + 3
    return _delay(lasting(duration, steps_per_day=timing.steps_per_day, steps=steps, phase=phase), ratio)
