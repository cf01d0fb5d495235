"""What can happen to one agent."""

import math
from typing import Any

import numpy as np

from abm.engine import layout as at
from abm.engine.calendar import book, slot_of
from abm.engine.intrinsics import by_type
from abm.engine.layout import Run, Vaccines
from abm.engine.random import Stream, bits, gamma, normal, round_at_random
from epibase.jit import helper, inline


@inline
def stream_for(now: Any, purpose: int) -> Stream:
    """The random stream of this replicate, step and purpose."""
    return bits(now.key, (now.step + 1) * 64 + purpose)


@inline
def group_of(group: Any, agent: Any) -> Any:
    return group[agent] if len(group) else np.uint8(0)


@inline
def activity_of(activity: Any, agent: Any) -> int:
    return np.int64(activity[agent]) if len(activity) else 1  # type: ignore[return-value]


@inline
def total(tally: Any, column: int) -> int:
    count = 0
    for group in range(len(tally)):
        count += tally[group, column]
    return count


@helper
def _draw_steps(stage: Any, stream: Stream) -> int:
    steps = stage.a
    if stage.kind == at.GAMMA:
        steps = gamma(stream, stage.a) * stage.b
    elif stage.kind == at.LOGNORMAL:
        steps = math.exp(stage.a + stage.b * normal(stream))
    return round_at_random(min(steps, float(at.NEVER)), stream)


@inline
def enter(run: Run, agent: Any, state: Any, lane: int) -> int:
    """Put an agent into a state that ends, and book the end. Returns the step of the end."""
    stage, now = run.rules.stages[state], run.now
    steps = stage.steps
    if stage.kind != at.WHOLE:
        steps = _draw_steps(stage, bits(bits(stream_for(now, at.DURATIONS), agent), state))
    due = now.step + steps
    run.agents.state[agent] = state
    book(run.calendar, now, slot_of(run.calendar, lane, due), agent)
    return due


@inline
def make_immune(run: Run, agent: Any, state: Any) -> None:
    due = enter(run, agent, np.uint8(state), at.WANING)
    if len(run.agents.wanes_at):
        run.agents.wanes_at[agent] = min(due, 2**31 - 1)


@inline
def make_infectious(run: Run, agent: Any, group: Any) -> None:
    note_infectious(run.space, agent, enter(run, agent, np.uint8(at.INFECTIOUS), at.RECOVERY))
    run.tally[group, at.N_EXPOSED] -= 1
    run.tally[group, at.N_INFECTIOUS] += 1
    run.weights[group].infectious += activity_of(run.agents.activity, agent)


@inline
def is_vulnerable(stages: Any, state: Any, coin: Stream) -> bool:
    """Whether a transmitting contact infects an agent in this state, by 64 random bits."""
    return np.int64(coin >> np.uint64(32)) < stages[state].vulnerability


@inline
def count_infection(run: Run, agent: Any, infector: int) -> Any:
    """Count a susceptible or immune agent as exposed. Returns its group."""
    group = group_of(run.agents.group, agent)
    was_immune = run.agents.state[agent] != at.SUSCEPTIBLE
    run.tally[group, np.uint8(at.N_IMMUNE * was_immune)] -= 1
    run.tally[group, at.N_EXPOSED] += 1
    run.tally[group, at.N_INFECTIONS] += 1
    if len(run.output.log):
        entry = run.output.log[run.now.logged]
        entry.step, entry.agent, entry.infector, entry.group = run.now.step, agent, infector, group
        entry.breakthrough = _was_dosed(run.vaccines, agent)
        run.now.logged += 1
    _cancel_course(run.vaccines, agent)
    return group


@inline
def infect(run: Run, agent: Any, infector: int) -> None:
    """Infect a susceptible or immune agent."""
    count_infection(run, agent, infector)
    enter(run, agent, np.uint8(at.EXPOSED), at.ONSET)


@by_type
def note_infectious(space: Any, agent: Any, last_step: int) -> None:
    """For a space that keeps a list of the infectious."""


@by_type
def _was_dosed(vaccines: Any, agent: Any) -> bool:
    return False


@_was_dosed.register(Vaccines)
def _(vaccines: Vaccines, agent: Any) -> bool:
    return vaccines.dosed[agent]


@by_type
def _cancel_course(vaccines: Any, agent: Any) -> None:
    pass


@_cancel_course.register(Vaccines)
def _(vaccines: Vaccines, agent: Any) -> None:
    if vaccines.books_ahead:
        vaccines.appointment[agent] = 0
