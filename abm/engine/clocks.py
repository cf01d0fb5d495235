"""The end of a step: latency, illness and immunity run out, in that order."""

from typing import Any

import numpy as np

from abm.engine import layout as at
from abm.engine.agents import enter, group_of, make_infectious, recount, reweigh, stream_for
from abm.engine.calendar import drop_last_block, last_block, slot_of
from abm.engine.intrinsics import fetch_ahead, fill
from abm.engine.layout import Run
from abm.engine.random import bits
from abm.engine.waiting import offer_again
from epibase.jit import inline, part


@part
def run_clocks(run: Run) -> None:
    calendar, now = run.calendar, run.now
    for lane in range(at.APPOINTMENTS):
        slot = slot_of(calendar, lane, now.step)
        while calendar.tails[slot]:
            start, end = last_block(calendar, slot)
            due = calendar.pool[start:end]
            if lane == at.ONSET:
                make_infectious(run, due)
            elif lane == at.RECOVERY:
                _end_illness(run, due)
            else:
                _end_immunity(run, due)
            drop_last_block(calendar, now, slot)


@part
def _end_illness(run: Run, due: Any) -> None:
    recount(run.tally, run.agents.group, due, at.N_INFECTIOUS, -1)
    reweigh(run.weights, run.agents, due, -1)
    survivors = due[: _remove_the_dead(run, due)]
    enter(run, survivors, at.RECOVERED)
    recount(run.tally, run.agents.group, survivors, at.N_IMMUNE, 1)


@inline
def _remove_the_dead(run: Run, due: Any) -> int:
    """Leaves the survivors at the front of the batch, and returns their number."""
    stream, general, alive = stream_for(run.now, at.DEATHS), run.rules.general, 0
    # Most agents survive even the highest risk, and need no closer look.
    ceiling = np.int64(2**53 * (1.0 if general.overload_slope > 0 else general.highest_death_probability))
    for agent in due:
        luck = np.int64(bits(stream, agent) >> np.uint64(11))
        if luck < ceiling and luck < 2**53 * _death_chance(run, agent):
            run.agents.state[agent] = at.DEAD
            run.tally[group_of(run.agents.group, agent), at.N_DEAD] += 1
        else:
            due[np.uint32(alive)] = agent
            alive += 1
    return alive


@inline
def _death_chance(run: Run, agent: Any) -> float:
    """Overload multiplies the odds of death."""
    chance = run.rules.groups[group_of(run.agents.group, agent)].death_probability
    load = run.prevalence[run.agents.place[agent]] if len(run.prevalence) else run.now.infectious_share
    excess = run.rules.general.overload_slope * load
    return chance * (1 + excess) / (1 + chance * excess)


@part
def _end_immunity(run: Run, due: Any) -> None:
    states, wanes_at, step, count = run.agents.state, run.agents.wanes_at, run.now.step, 0
    if len(wanes_at):
        for i, agent in enumerate(due):  # leave out those reinfected or boosted since this was booked
            fetch_ahead(states, due, i)
            fetch_ahead(wanes_at, due, i)
            state = states[agent]
            wanes = (wanes_at[agent] == step) & (state >= at.RECOVERED)
            due[np.uint32(count)], states[agent] = agent, state * (not wanes)
            count += wanes
    else:
        fill(states, due, at.SUSCEPTIBLE)
        count = len(due)
    recount(run.tally, run.agents.group, due[:count], at.N_IMMUNE, -1)
    recount(run.tally, run.agents.group, due[:count], at.N_SUSCEPTIBLE, 1)
    offer_again(run.vaccines, due[:count])
