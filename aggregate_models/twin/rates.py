"""The ode: the graph's rates of change, and a step of the classical Runge–Kutta method."""

from aggregate_models.twin.arrays import (
    DOSES_ROW,
    FATIGUE_ROW,
    INFECTIONS_ROW,
    REMOVAL,
    SECOND_DOSE,
    Floats,
    System,
)
from aggregate_models.twin.flows import death_odds
from aggregate_models.twin.infection import count_infectious, set_hazards
from epibase.jit import helper, inline

FASTEST_HAZARD = 1000.0  # a day; a higher one empties a class no sooner that anyone could tell


@inline
def _infections(system: System, people: Floats, change: Floats) -> None:
    for row in range(len(system.stages)):
        stage = system.stages[row]
        for member in range(people.shape[1] if stage.exposure else 0):
            flow = stage.exposure * min(system.classes[member].hazard, FASTEST_HAZARD) * people[row, member]
            change[row, member] -= flow
            change[stage.infected, member] += flow
            change[INFECTIONS_ROW, member] += flow


@inline
def _progress(system: System, people: Floats, change: Floats, overload: float) -> None:
    for link in system.links:
        for member in range(people.shape[1]):
            flow = link.rate * people[link.source, member] + link.now * change[link.source, member]
            if link.kind == SECOND_DOSE:
                change[DOSES_ROW, member] += flow
                continue
            chosen = link.chance * flow
            if link.kind == REMOVAL:
                deaths, exits = death_odds(system.classes[member].death_probability, overload)
                chosen, flow = (flow * deaths / exits, flow) if link.now else (flow * deaths, flow * exits)
            change[link.source, member] -= flow
            change[link.target, member] += chosen
            change[link.other, member] += flow - chosen


@helper
def runge_kutta(system: System, people: Floats, scratch: Floats, days: float) -> None:
    """Advance everything but first doses. The counters are integrated with the rest."""
    settings, trial, change = system.settings[0], scratch[0], scratch[1]
    start, flat = people.reshape(-1), scratch.reshape(3, -1)
    for i in range(len(start)):
        flat[0, i], flat[1, i], flat[2, i] = start[i], 0.0, 0.0
    for stage in range(4):
        infectious, fatigue = count_infectious(system, trial), trial[FATIGUE_ROW, 0]
        set_hazards(system, fatigue)
        _infections(system, trial, change)
        _progress(system, trial, change, 1 + settings.overload * infectious)
        change[FATIGUE_ROW, 0] = settings.gain * infectious - settings.decay * fatigue
        weight, ahead = days / (3 if 0 < stage < 3 else 6), days / (2 if stage < 2 else 1)
        for i in range(len(start)):
            flat[2, i] += weight * flat[1, i]
            flat[0, i], flat[1, i] = start[i] + ahead * flat[1, i], 0.0
    for i in range(len(start)):
        start[i] = max(start[i] + flat[2, i], 0.0)
