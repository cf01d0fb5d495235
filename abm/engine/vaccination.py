"""Campaigns: how many doses a step has, who gets them, and when they protect."""

from typing import Any

import numpy as np

from abm.engine import layout as at
from abm.engine.agents import enter, group_of, recount, stream_for, total
from abm.engine.calendar import book, drop_last_block, last_block, slot_of
from abm.engine.intrinsics import by_type, fill
from abm.engine.layout import Run, Vaccines
from abm.engine.random import Stream, binomial, bits, uniform
from abm.engine.waiting import draw_up_list, offer_again, take
from abm.engine.windows import is_open
from epibase.jit import helper, inline, part

_FIRST_PROTECTION, _SECOND_DOSE, _SECOND_PROTECTION, LANES_A_CAMPAIGN = range(4)


@by_type
def reset_campaigns(vaccines: Any, now: Any) -> None:
    pass


@reset_campaigns.register(Vaccines)
def _(vaccines: Vaccines, now: Any) -> None:
    for campaign in range(len(vaccines.supply)):
        supply = vaccines.supply[campaign]
        supply.carry = uniform(stream_for(now, at.DOSES), campaign)
        supply.reserved, supply.listed = 0, -1  # no list before the campaign opens
    for agent in range(len(vaccines.dosed)):
        vaccines.dosed[agent] = False
    for agent in range(len(vaccines.appointment)):
        vaccines.appointment[agent] = 0


@by_type
def vaccinate(vaccines: Any, run: Run) -> None:
    pass


@vaccinate.register(Vaccines)
def _(vaccines: Vaccines, run: Run) -> None:
    for campaign in range(len(vaccines.campaigns)):
        second_doses = _give_second_doses(run, campaign)
        if _stays_open(run, campaign):
            _give_first_doses(run, campaign, second_doses)
    for lane in range(2 * len(vaccines.campaigns)):
        _protect(run, lane >> 1, lane & 1)


@inline
def _slot(calendar: Any, campaign: int, event: int, step: int) -> Any:
    return slot_of(calendar, at.APPOINTMENTS + LANES_A_CAMPAIGN * campaign + event, step)


@helper
def _make_appointments(run: Run, batch: Any, slot: Any) -> None:
    fill(run.vaccines.appointment, batch, min(slot, np.uint64(2**32 - 1)))
    book(run.calendar, run.now, slot, batch)


@inline
def _keep_appointments(appointment: Any, due: Any, slot: Any) -> int:
    """Drop those infected since they were booked. Returns how many are left, at the front of the batch."""
    count = 0
    for agent in due:
        kept = appointment[agent] == slot
        due[np.uint32(count)] = agent
        appointment[agent] *= not kept
        count += kept
    return count


@part
def _stays_open(run: Run, campaign: int) -> bool:
    plan, supply, step = run.vaccines.campaigns[campaign], run.vaccines.supply[campaign], run.now.step
    if not is_open(run.switches[campaign], step):
        supply.listed = -1
        return False
    if (
        total(run.tally, at.N_SUSCEPTIBLE) / len(run.agents.state) <= plan.stop_share
        or _courses_left(plan, supply) < 1
    ):
        run.switches[campaign].closes = step
        return False
    if supply.listed < 0:
        draw_up_list(run.vaccines, campaign, run.agents, run.rules, bits(run.now.key, at.WILLINGNESS))
    return True


@inline
def _courses_left(plan: Any, supply: Any) -> int:
    return int(plan.stock / (1 + (plan.interval > 0)) - supply.reserved)


@inline
def _doses_offered(run: Run, campaign: int) -> int:
    plan, supply = run.vaccines.campaigns[campaign], run.vaccines.supply[campaign]
    rate = plan.doses
    if plan.schedule_start >= 0:
        day = (run.now.step - run.switches[campaign].opened) // run.rules.general.steps_per_day
        rate = run.vaccines.schedules[plan.schedule_start + day]
    doses = int(supply.carry + rate)
    supply.carry += rate - doses
    return doses


@part
def _give_first_doses(run: Run, campaign: int, second_doses: int) -> None:
    vaccines, stream = run.vaccines, bits(stream_for(run.now, at.DOSES), campaign)
    plan, supply = vaccines.campaigns[campaign], vaccines.supply[campaign]
    doses, draws = _courses_left(plan, supply), supply.listed
    if plan.chance > 0:  # every entry has the same chance, so every eligible agent has
        draws = binomial(bits(stream, -1), draws, plan.chance)
    else:
        doses = min(doses, max(_doses_offered(run, campaign) - second_doses, 0))
    slot = _slot(run.calendar, campaign, _FIRST_PROTECTION, run.now.step + plan.delay)
    given = draw = 0
    while given < doses and draw < draws:
        batch = run.batch[: min(doses - given, draws - draw)]
        take(vaccines, campaign, batch, bits(stream, draw))
        dosed = batch[: _keep_eligible(vaccines, run.agents.state, batch, plan.revaccinate)]
        for agent in dosed:
            run.tally[group_of(run.agents.group, agent), at.N_VACCINATED] += not vaccines.dosed[agent]
            vaccines.dosed[agent] = True
        recount(run.tally, run.agents.group, dosed, at.N_DOSES, 1)
        _make_appointments(run, dosed, slot)
        given, draw = given + len(dosed), draw + len(batch)
    supply.reserved += given
    if plan.chance == 0:
        run.output.unused_doses[run.now.position] += doses - given


@inline
def _keep_eligible(vaccines: Vaccines, states: Any, batch: Any, revaccinate: int) -> int:
    count = 0
    for agent in batch:
        batch[np.uint32(count)] = agent
        free = (states[agent] == at.SUSCEPTIBLE) & (vaccines.appointment[agent] == 0)
        count += free & (vaccines.dosed[agent] <= revaccinate)
    return count


@part
def _give_second_doses(run: Run, campaign: int) -> int:
    calendar, step, given = run.calendar, run.now.step, 0
    slot = _slot(calendar, campaign, _SECOND_DOSE, step)
    protection = _slot(calendar, campaign, _SECOND_PROTECTION, step + run.vaccines.campaigns[campaign].delay)
    while calendar.tails[slot]:
        start, end = last_block(calendar, slot)
        count = _keep_appointments(run.vaccines.appointment, calendar.pool[start:end], slot)
        recount(run.tally, run.agents.group, calendar.pool[start : start + count], at.N_DOSES, 1)
        _make_appointments(run, calendar.pool[start : start + count], protection)
        given += count
        drop_last_block(calendar, run.now, slot)
    return given


@part
def _protect(run: Run, campaign: int, second: int) -> None:
    """Let the first or second doses that are due take effect."""
    vaccines, calendar, step, states = run.vaccines, run.calendar, run.now.step, run.agents.state
    plan = vaccines.campaigns[campaign]
    slot = _slot(calendar, campaign, _SECOND_PROTECTION if second else _FIRST_PROTECTION, step)
    while calendar.tails[slot]:
        start, end = last_block(calendar, slot)
        count = _keep_appointments(vaccines.appointment, calendar.pool[start:end], slot)
        due = calendar.pool[start : start + count]
        efficacy = plan.second_efficacy if second else plan.efficacy
        taken = _sort_by_success(due, efficacy, stream_for(run.now, at.EFFICACY)) if efficacy < 1 else count
        for agent in due[:taken]:
            group, gained = group_of(run.agents.group, agent), states[agent] == at.SUSCEPTIBLE
            run.tally[group, at.N_SUSCEPTIBLE] -= gained
            run.tally[group, at.N_IMMUNE] += gained
        enter(run, due[:taken], at.VACCINATED + 2 * campaign + second)
        if plan.interval > 0 and not second:
            _make_appointments(
                run, due, _slot(calendar, campaign, _SECOND_DOSE, step - plan.delay + plan.interval)
            )
        else:
            offer_again(vaccines, due[taken:])
        drop_last_block(calendar, run.now, slot)


@inline
def _sort_by_success(due: Any, efficacy: float, stream: Stream) -> int:
    """Bring those whose dose takes to the front, and return their number."""
    taken = np.uint32(0)
    for i in range(np.uint32(len(due))):
        agent = due[i]
        due[i], due[taken] = due[taken], agent
        taken = np.uint32(taken + (uniform(stream, agent) < efficacy))
    return np.int64(taken)  # type: ignore[return-value]
