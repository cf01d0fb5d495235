"""Infection from outside: the seeds of row 0, and imports."""

from typing import Any

from abm.engine import layout as at
from abm.engine.agents import (
    count_infection,
    group_of,
    infect,
    is_vulnerable,
    make_immune,
    make_infectious,
    stream_for,
    total,
)
from abm.engine.intrinsics import split
from abm.engine.layout import Run
from abm.engine.random import bits, poisson
from epibase.jit import helper
from epibase.transmissions import IMPORTED, SEEDED


@helper
def seed(run: Run, agent: Any) -> bool:
    """Make an agent the next seed, if it is susceptible and one is wanted. Returns whether more are."""
    general, placed = run.rules.general, total(run.tally, at.N_INFECTIONS)
    wanted = general.initial_exposed + general.initial_infectious
    if placed < wanted and run.agents.state[agent] == at.SUSCEPTIBLE:
        if placed < general.initial_exposed:
            infect(run, agent, SEEDED)
        else:
            make_infectious(run, agent, count_infection(run, agent, SEEDED))
        placed += 1
    return placed < wanted


@helper
def seed_at_random(run: Run) -> None:
    """Place the seeds that a space has not placed, then those who begin immune."""
    state, stream, draw = run.agents.state, stream_for(run.now, at.SEEDS), 0
    while seed(run, split(bits(stream, draw), len(state))[0]):
        draw += 1
    left = run.rules.general.initial_immune
    while left > 0:
        draw += 1
        agent = split(bits(stream, draw), len(state))[0]
        if state[agent] == at.SUSCEPTIBLE:
            make_immune(run, agent, at.RECOVERED)
            run.tally[group_of(run.agents.group, agent), at.N_SUSCEPTIBLE] -= 1
            run.tally[group_of(run.agents.group, agent), at.N_IMMUNE] += 1
            left -= 1


@helper
def import_infections(run: Run) -> None:
    stream = stream_for(run.now, at.IMPORTS)
    for draw in range(poisson(bits(stream, -1), run.rules.general.imports)):
        agent, coin = split(bits(stream, draw), len(run.agents.state))
        if is_vulnerable(run.rules.stages, run.agents.state[agent], coin):
            infect(run, agent, IMPORTED)
