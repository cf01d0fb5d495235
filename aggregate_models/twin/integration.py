"""The three ways to step the graph through time."""

import math

import numpy as np
from numpy.typing import NDArray

from aggregate_models.twin.arrays import DDE, DISCRETE, FATIGUE_ROW, MOMENT, ODE, Floats, Plan, State, System
from aggregate_models.twin.dosing import daily_doses, vaccinate
from aggregate_models.twin.flows import begin_step, enter, release
from aggregate_models.twin.infection import count_infectious, infect, set_hazards, tire
from aggregate_models.twin.rates import FASTEST_HAZARD, runge_kutta
from aggregate_models.twin.switches import switch
from epibase.jit import helper, inline, kernel

_NO_JUMPS = -1.0


@helper
def _expose(system: System, state: State, days: float) -> float:
    """Infect and tire over `days`. Returns the infectious share that did it.

    The dde takes both at the middle of the span, by when some of its infections are infectious already.
    """
    settings, people = system.settings[0], state.people
    infectious, early = count_infectious(system, people), days / 2 if settings.method == DDE else 0.0
    for again in range(2 if early and settings.at_once else 1):
        for row in range(len(system.stages) if again else 0):
            for member in range(len(system.classes) if system.stages[row].exposure else 0):
                hazard = system.stages[row].exposure * system.classes[member].hazard
                onsets = settings.at_once * min(hazard * early, 1.0) * people[row, member]
                system.classes[member].infectious += onsets
                infectious += onsets / settings.size
        if not again:
            tire(settings, people, infectious, early)
        set_hazards(system, people[FATIGUE_ROW, 0])
    tire(settings, people, infectious, days - early)
    return infectious


@inline
def _ode_step(system: System, plan: Plan, time: float, infectious: float) -> float:
    """The longest step that is accurate and keeps counts positive. It is continuous in the parameters."""
    settings = system.settings[0]
    fastest = max(settings.growth * settings.factor, settings.deadliest * settings.overload * infectious)
    for kind in system.classes:
        fastest = max(fastest, 2 * min(kind.hazard, FASTEST_HAZARD))
    longest = min(settings.longest_step, 1 / fastest)
    for index in range(settings.campaigns):
        campaign = plan.windows[index]
        if campaign.is_open and (campaign.share_rate or daily_doses(plan, campaign, time)):
            longest = min(longest, settings.dosing_step)
    return longest


@inline
def _next_jump(system: System, time: float) -> None:
    settings = system.settings[0]
    settings.next_jump = math.inf
    for link in system.links:
        if link.at <= time + MOMENT:
            link.at = math.inf
        settings.next_jump = min(settings.next_jump, link.at)


@inline
def _record(system: System, people: Floats, counts: Floats) -> None:
    for row in range(len(system.stages)):
        column = system.stages[row].column
        for member in range(people.shape[1] if column >= 0 else 0):
            counts[system.classes[member].group, column] += people[row, member]


@kernel(fastmath={"reassoc", "contract"})
def run(
    system: System,
    plan: Plan,
    state: State,
    scratch: Floats,
    counts: Floats,
    fatigue: Floats,
    stop: NDArray[np.int64],
) -> None:
    """Fill `counts` (day, group, column) and `fatigue`, starting with the people in `scratch[0]`."""
    settings, people = system.settings[0], state.people
    method, per_day, time, infectious = settings.method, settings.steps_per_day, 0.0, 0.0
    if method == DDE:
        begin_step(system, state, np.int64(0))
    for row in range(len(system.stages)):
        for member in range(len(system.classes)):
            enter(state, system.stages, row, member, scratch[0, row, member])
    release(system, state, 0.0, 0.0, 0.0 if method == DDE else _NO_JUMPS)
    _next_jump(system, time)
    for step in range(settings.days * per_day + 1):
        if step % per_day == 0:
            _record(system, people, counts[step // per_day])
            fatigue[step // per_day] = people[FATIGUE_ROW, 0]
        if step == settings.days * per_day or stop[0]:
            return
        if method == DISCRETE or (method == DDE and step):
            begin_step(system, state, step)
        time, end = step / per_day, (step + 1) / per_day
        while time < end - MOMENT:
            days = end - time
            if len(plan.windows):
                limit = switch(system, plan, people, time)
            else:
                limit = settings.next_jump - time
            if method == DISCRETE:
                infectious = _expose(system, state, days)
                infect(system, state, days)
                if settings.campaigns:
                    vaccinate(system, plan, state, time, days)
                release(system, state, 1.0, infectious, _NO_JUMPS)
                break
            if settings.overload:
                infectious = count_infectious(system, people)
            days = min(days, limit)
            if method == ODE:
                days = min(days, _ode_step(system, plan, time, infectious))
            if settings.campaigns:
                vaccinate(system, plan, state, time, days / 2)
            if method == DDE or settings.campaigns:
                release(system, state, days * per_day / 2, infectious, _NO_JUMPS)
            if method == ODE:
                runge_kutta(system, people, scratch, days)
            else:
                infectious = max(2 * _expose(system, state, days) - infectious, 0.0)
                infect(system, state, days)
                release(system, state, days * per_day / 2, infectious, _NO_JUMPS)
            if settings.campaigns:
                vaccinate(system, plan, state, time + days / 2, days / 2)
                release(system, state, 0.0, infectious, _NO_JUMPS)
            time += days
            if time >= settings.next_jump - MOMENT:
                release(system, state, 0.0, infectious, time)
                _next_jump(system, time)
