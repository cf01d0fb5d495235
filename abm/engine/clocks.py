"""The end of a step: latency, illness and immunity run out, in that order."""

from typing import Any

import numpy as np

from abm.engine import layout as at
from abm.engine.agents import activity_of, group_of, make_immune, make_infectious, stream_for
from abm.engine.calendar import drop_last_block, last_block, slot_of
from abm.engine.intrinsics import prefetch
from abm.engine.layout import Agents, Run
from abm.engine.random import Stream, uniform
from abm.engine.waiting import offer_again
from epibase.jit import inline

_AHEAD = 24  # agents: about as many as are handled while memory answers


@inline
def run_clocks(run: Run) -> None:
    calendar, now = run.calendar, run.now
    deaths = stream_for(now, at.DEATHS)
    for lane in range(at.APPOINTMENTS):
        slot = slot_of(calendar, lane, now.step)
        while calendar.tails[slot]:
            start, end = last_block(calendar, slot)
            due = calendar.pool[start:end]
            if lane == at.ONSET:
                for i in range(len(due)):
                    agent = _next_due(run.agents, due, i, run.large)
                    make_infectious(run, agent, group_of(run.agents.group, agent))
            elif lane == at.RECOVERY:
                for i in range(len(due)):
                    _end_illness(run, _next_due(run.agents, due, i, run.large), deaths)
            else:
                for i in range(len(due)):
                    _end_immunity(run, _next_due(run.agents, due, i, run.large))
            drop_last_block(calendar, now, slot)


@inline
def _next_due(agents: Agents, due: Any, i: int, large: bool) -> Any:
    if large and i + _AHEAD < len(due):
        later = due[np.uint32(i + _AHEAD)]
        prefetch(agents.state, later)
        if len(agents.wanes_at):
            prefetch(agents.wanes_at, later)
    return due[np.uint32(i)]


@inline
def _end_illness(run: Run, agent: Any, deaths: Stream) -> None:
    group = group_of(run.agents.group, agent)
    run.tally[group, at.N_INFECTIOUS] -= 1
    run.weights[group].infectious -= activity_of(run.agents.activity, agent)
    chance, slope = run.rules.groups[group].death_probability, run.rules.general.overload_slope
    if slope > 0:
        local = len(run.prevalence) > 0
        load = run.prevalence[run.agents.place[agent]] if local else run.now.infectious_share
        chance *= (1 + slope * load) / (1 + chance * slope * load)
    if uniform(deaths, agent) < chance:
        run.agents.state[agent] = at.DEAD
        run.tally[group, at.N_DEAD] += 1
    else:
        make_immune(run, agent, at.RECOVERED)
        run.tally[group, at.N_IMMUNE] += 1


@inline
def _end_immunity(run: Run, agent: Any) -> None:
    agents = run.agents
    if len(agents.wanes_at) and (
        agents.wanes_at[agent] != run.now.step or agents.state[agent] < at.RECOVERED
    ):
        return  # reinfected or boosted since this was booked
    group = group_of(agents.group, agent)
    agents.state[agent] = at.SUSCEPTIBLE
    run.tally[group, at.N_IMMUNE] -= 1
    run.tally[group, at.N_SUSCEPTIBLE] += 1
    offer_again(run.vaccines, agent)
