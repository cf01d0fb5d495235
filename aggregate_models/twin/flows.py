"""People moving along links: the clocks of `discrete` and `dde`, and what passes at once in all three."""

from typing import Any

from aggregate_models.twin.arrays import (
    KEEPS_CLOCK,
    MOMENT,
    REMOVAL,
    SECOND_DOSE,
    Floats,
    Records,
    State,
    System,
)
from epibase.jit import helper, inline


@inline
def enter(state: State, stages: Records, row: int, member: int, people: float) -> None:
    stage = stages[row]
    state.people[row, member] += people
    state.fresh[row, member] += people
    if stage.ring:
        state.history[member, stage.offset + stage.head] += people / state.spared[row, member]


@inline
def death_odds(probability: float, overload: float) -> tuple[float, float]:
    """The paper's μ and γ + μ, times the mean infectious period. Their ratio is the chance of death."""
    return probability * overload, 1 - probability + probability * overload


@inline
def _dot(weights: Floats, entries: Floats) -> float:
    total = 0.0
    for lag in range(min(len(weights), len(entries))):
        total += weights[lag] * entries[lag]
    return total


@helper
def begin_step(system: System, state: State, step: int) -> None:
    """Open a new cohort in every stage, and work out who is due to leave in this step."""
    for stage in system.stages:
        if stage.ring:
            stage.head = (stage.head or stage.ring) - 1
            for member in range(len(system.classes)):
                state.history[member, stage.offset + stage.head] = 0.0
    for index in range(len(system.links)):
        link = system.links[index]
        count = min(link.stop - link.start, step + 2 - link.first)
        if count > 0:
            stage, weights = system.stages[link.source], system.weights[link.start : link.start + count]
            first = stage.head + link.first
            first -= stage.ring if first >= stage.ring else 0
            for member in range(len(system.classes)):
                ring = state.history[member, stage.offset : stage.offset + stage.ring]
                if count == 1:
                    due = weights[0] * ring[first]
                else:
                    due = _dot(weights, ring[first:]) + _dot(weights[stage.ring - first :], ring)
                state.due[index, member] = link.ratio * state.due[index, member] + due


@inline
def _join_cohorts(system: System, state: State, link: Any, member: int, share: float) -> None:
    """Enter those who leave into the target's cohorts of the same age."""
    source, target = system.stages[link.source], system.stages[link.target]
    scale = share * state.spared[link.source, member] / state.spared[link.target, member]
    for k in range(link.stop - link.start if target.ring else 0):
        entered = state.history[member, source.offset + (source.head + link.first + k) % source.ring]
        column = target.offset + (target.head + link.first + k) % target.ring
        state.history[member, column] += scale * system.weights[link.start + k] * entered


@helper
def release(system: System, state: State, share: float, infectious: float, jumps_until: float) -> None:
    """Move `share` of those due in this step, those who pass at once, and the seeds whose day has come."""
    overload = 1 + system.settings[0].overload * infectious
    for index in range(len(system.links)):
        link = system.links[index]
        jumps = link.at <= jumps_until + MOMENT
        now = link.now if jumps_until < 0 else 0.0
        if link.kind == SECOND_DOSE or not (jumps or now or (share and link.stop > link.start)):
            continue
        for member in range(len(system.classes)):
            present = state.people[link.source, member]
            due = share * state.due[index, member] * state.spared[link.source, member]
            leaving = due + now * state.fresh[link.source, member]
            leaving = present if jumps else min(max(leaving, 0.0), present)
            state.people[link.source, member] = present - leaving
            if now:
                state.fresh[link.source, member] = 0.0
            chance = link.chance
            if link.kind == REMOVAL:
                deaths, exits = death_odds(system.classes[member].death_probability, overload)
                chance = min(deaths / exits, 1.0)
            elif link.kind == KEEPS_CLOCK and share:
                _join_cohorts(system, state, link, member, share)
                due = min(due, leaving)
                state.people[link.target, member] += due
                leaving -= due
            enter(state, system.stages, link.target, member, chance * leaving)
            if chance < 1:
                enter(state, system.stages, link.other, member, (1 - chance) * leaving)
