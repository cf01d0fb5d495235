"""Opening and closing campaigns and restrictions, and finding the next moment when that may happen."""

import math
from typing import Any

from aggregate_models.twin.arrays import (
    DISCRETE,
    EXPOSED,
    INFECTIOUS,
    MOMENT,
    SUSCEPTIBLE,
    Floats,
    Plan,
    System,
)
from epibase.jit import helper, inline

_REACHED = 1e-13  # rounding must not hide a share that is met exactly
_PROBE = 1e-3  # days


@inline
def share_in(system: System, people: Floats, first: int, last: int) -> float:
    """The share of the population in the states from `first` to `last`."""
    total = 0.0
    for row in range(len(system.stages)):
        if first <= system.stages[row].column <= last:
            for member in range(people.shape[1]):
                total += people[row, member]
    return total / system.settings[0].size


@inline
def has_enough_immune(window: Any, susceptible: float) -> bool:
    return susceptible - window.stop_share <= _REACHED


@inline
def _approach(before: float, gap: float, elapsed: float) -> float:
    """How far to step towards an event: half of the way at the last speed, and at the end all of it."""
    if gap >= before:
        return math.inf
    left = gap * elapsed / (before - gap)
    return left / 2 if left > _PROBE else left + 1e-7


@inline
def _next_date(window: Any, time: float) -> float:
    if not window.is_open:
        return window.start if math.isnan(window.opened) and time < window.stop - MOMENT else math.inf
    if window.schedule_days:
        return min(window.stop, window.opened + math.floor(time - window.opened + MOMENT) + 1)
    return window.stop


@helper
def switch(system: System, plan: Plan, people: Floats, time: float) -> float:
    """Open and close windows. Returns how far a continuous model may step without passing a break.

    A share is an event, located by closing in on it. Speeds jump at breaks, so after one a short step
    measures them anew.
    """
    settings = system.settings[0]
    settings.factor, date, limit, watching, changed = 1.0, settings.next_jump, math.inf, False, False
    for window in plan.windows:
        was_open, gap = window.is_open, math.inf
        if math.isnan(window.opened) and time < window.stop - MOMENT:
            if window.trigger <= 1:
                gap = window.trigger - share_in(system, people, EXPOSED, INFECTIOUS)
            if gap <= _REACHED or time >= window.start - MOMENT:
                window.is_open, window.opened, gap = 1, time, math.inf
                window.stop = min(window.stop, time + window.longest)
        if time >= window.stop - MOMENT:
            window.is_open = 0
        if window.is_open and window.stop_share >= 0 and settings.method != DISCRETE:
            susceptible = share_in(system, people, SUSCEPTIBLE, SUSCEPTIBLE)
            window.is_open = not has_enough_immune(window, susceptible)
            gap = susceptible - window.stop_share if window.is_open else math.inf
        if gap < math.inf:
            watching, limit = True, min(limit, _approach(window.gap, gap, time - settings.seen))
        window.gap, changed = gap, changed or window.is_open != was_open
        settings.factor *= window.factor if window.is_open else 1.0
        date = min(date, _next_date(window, time))
    if watching and (changed or time >= settings.next_date - MOMENT):
        limit = _PROBE
    settings.seen, settings.next_date = time, date
    return min(limit, date - time)
