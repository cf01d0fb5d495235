"""The hazard of infection, fatigue, and infection over a step."""

import math
from typing import Any

from aggregate_models.twin.arrays import FATIGUE_ROW, INFECTIONS_ROW, INFECTIOUS, Floats, State, System
from aggregate_models.twin.flows import enter
from epibase.jit import helper, inline

_RESCALE_BELOW = 1e-100


@inline
def count_infectious(system: System, people: Floats) -> float:
    """Note the infectious in each class, and return their share of the population."""
    total = 0.0
    for kind in system.classes:
        kind.infectious = 0.0
    for row in range(len(system.stages)):
        if system.stages[row].column == INFECTIOUS:
            for member in range(len(system.classes)):
                system.classes[member].infectious += people[row, member]
                total += people[row, member]
    return total / system.settings[0].size


@inline
def set_hazards(system: System, fatigue: float) -> None:
    """Each class's hazard a day if susceptible, from the infectious as last counted."""
    settings, groups = system.settings[0], system.groups
    carelessness = 1 + settings.effect * math.tanh(fatigue / settings.threshold) if settings.effect else 1.0
    for group in groups:
        group.pressure = 0.0
    for kind in system.classes:
        groups[kind.group].pressure += kind.activity * kind.infectious
    for i in range(len(groups)):
        met = 0.0
        for j in range(len(groups)):
            met += system.matrix[i, j] * groups[j].pressure
        groups[i].force = settings.factor * min(1.0, groups[i].chance * carelessness) * met
    for kind in system.classes:
        kind.hazard = kind.activity * groups[kind.group].force + settings.imports


@inline
def tire(settings: Any, people: Floats, infectious: float, days: float) -> None:
    """F' = gain·infectious − decay·F, solved over `days`."""
    if settings.gain:
        span = -math.expm1(-settings.decay * days) / settings.decay if settings.decay else days
        people[FATIGUE_ROW, 0] += (
            settings.gain * infectious - settings.decay * people[FATIGUE_ROW, 0]
        ) * span


@inline
def _rescale(system: System, state: State, row: int, member: int) -> None:
    """Start the running chance of escape afresh, before it underflows."""
    stage, spared = system.stages[row], state.spared[row, member]
    for column in range(stage.offset, stage.offset + stage.ring):
        state.history[member, column] *= spared
    for index in range(len(system.links)):
        if system.links[index].source == row:
            state.due[index, member] *= spared
    state.spared[row, member] = 1.0


@helper
def infect(system: System, state: State, days: float) -> None:
    """Hold the hazards for `days`."""
    for row in range(len(system.stages)):
        stage = system.stages[row]
        for member in range(len(system.classes) if stage.exposure else 0):
            if state.people[row, member] > 0:
                chance = -math.expm1(-stage.exposure * system.classes[member].hazard * days)
                infected = chance * state.people[row, member]
                state.people[row, member] -= infected
                state.people[INFECTIONS_ROW, member] += infected
                enter(state, system.stages, stage.infected, member, infected)
                state.spared[row, member] *= 1 - chance
                if state.spared[row, member] < _RESCALE_BELOW:
                    _rescale(system, state, row, member)
