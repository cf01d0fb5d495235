"""Contacts in a well-mixed population.

Of a step's contacts, only those are drawn that join an infectious agent to one who is not and that
transmit. Their number is binomial, and each needs only its receiving end.
"""

import math
from typing import Any

from abm.engine import layout as at
from abm.engine.activity import pick
from abm.engine.agents import infect, is_vulnerable, stream_for
from abm.engine.intrinsics import prefetch, split
from abm.engine.layout import Agents, Run
from abm.engine.random import Stream, binomial, bits, round_at_random, uniform
from epibase.jit import helper, inline

_AHEAD = 32  # draws: about as many as are made while memory answers


@inline
def transmission_chance(general: Any, susceptibility: float, fatigue: float) -> float:
    chance = general.transmission * susceptibility
    if general.fatigue_effect > 0:
        chance *= 1 + general.fatigue_effect * math.tanh(fatigue / general.fatigue_threshold)
    return min(chance, 1.0)


@inline
def mix(run: Run) -> None:
    rules, weights, stream = run.rules, run.weights, stream_for(run.now, at.CONTACTS)
    contacts = round_at_random(rules.general.contacts * run.now.contact_factor, stream)
    for weight in weights:
        weight.pressure = weight.infectious / weight.total
    chance_left = 1.0
    for group in range(len(weights)):
        chance = 2 * _exposure(rules.shares, weights, group) * (1 - weights[group].pressure)
        chance *= transmission_chance(rules.general, rules.groups[group].susceptibility, run.now.fatigue)
        count = binomial(bits(stream, 2 * group), contacts, chance / max(chance_left, 1e-300))
        contacts, chance_left = contacts - count, chance_left - chance
        _deliver(run, group, count, bits(stream, 2 * group + 1))


@inline
def _pair_pressure(shares: Any, weights: Any, target: int, source: int) -> float:
    pressure = shares[target, source] * weights[source].pressure
    return pressure / weights[source].distinct if source == target else pressure


@inline
def _exposure(shares: Any, weights: Any, target: int) -> float:
    """The chance that a contact's first end is in the target group, and its second is infectious."""
    chance = 0.0
    for source in range(len(weights)):
        chance += _pair_pressure(shares, weights, target, source)
    return chance


@inline
def _deliver(run: Run, group: int, count: int, stream: Stream) -> None:
    """Hand out transmitting contacts. The inner loop has no branch on chance, so its reads overlap."""
    agents, stages, hits = run.agents, run.rules.stages, run.batch
    first, size = run.rules.groups[group].first, run.rules.groups[group].size
    draw = 0
    while count > 0:
        found = 0
        while count > 0 and found < len(hits):
            if run.large:
                prefetch(agents.state, first + split(bits(stream, draw + _AHEAD), size)[0])
            agent, coin = pick(agents.alias, first, size, bits(stream, draw))
            state = agents.state[agent]
            hits[found] = agent
            found += is_vulnerable(stages, state, coin)
            count -= state != at.INFECTIOUS
            draw += 1
        for agent in hits[:found]:
            if agents.state[agent] != at.EXPOSED:  # it may have been hit twice
                infector = 0
                if len(run.output.log):
                    sources = bits(stream_for(run.now, at.SOURCES), agent)
                    infector = _infector(
                        agents, run.rules.groups, run.rules.shares, run.weights, group, sources
                    )
                infect(run, agent, infector)


@helper
def _infector(agents: Agents, groups: Any, shares: Any, weights: Any, target: int, stream: Stream) -> int:
    """The other end of a transmitting contact. Its own stream keeps a run the same with and without a record."""
    left, source = uniform(stream, 0) * _exposure(shares, weights, target), 0
    for group in range(len(groups)):
        if left > 0 and _pair_pressure(shares, weights, target, group) > 0:
            left, source = left - _pair_pressure(shares, weights, target, group), group
    draw = 1
    while True:
        agent = pick(agents.alias, groups[source].first, groups[source].size, bits(stream, draw))[0]
        if agents.state[agent] == at.INFECTIOUS:
            return agent
        draw += 1
