"""Campaigns: how many doses a step has, who gets them, and when they protect."""

from typing import Any

import numpy as np

from abm.engine import layout as at
from abm.engine.agents import group_of, make_immune, stream_for, total
from abm.engine.calendar import book, drop_last_block, last_block, slot_of
from abm.engine.intrinsics import by_type
from abm.engine.layout import Run, Vaccines
from abm.engine.random import binomial, bits, uniform
from abm.engine.waiting import draw_up_list, offer_again, take_next
from abm.engine.windows import is_open
from epibase.jit import inline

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


@inline
def _make_appointment(run: Run, agent: Any, slot: Any) -> None:
    run.vaccines.appointment[agent] = min(slot, np.uint64(2**32 - 1))
    book(run.calendar, run.now, slot, agent)


@inline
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


@inline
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
        agent = take_next(vaccines, campaign, bits(stream, draw))
        draw += 1
        free = run.agents.state[agent] == at.SUSCEPTIBLE and vaccines.appointment[agent] == 0
        if free and (plan.revaccinate or not vaccines.dosed[agent]):
            group = group_of(run.agents.group, agent)
            run.tally[group, at.N_DOSES] += 1
            run.tally[group, at.N_VACCINATED] += not vaccines.dosed[agent]
            vaccines.dosed[agent] = True
            _make_appointment(run, agent, slot)
            given += 1
    supply.reserved += given
    if plan.chance == 0:
        run.output.unused_doses[run.now.position] += doses - given


@inline
def _give_second_doses(run: Run, campaign: int) -> int:
    calendar, step, given = run.calendar, run.now.step, 0
    slot = _slot(calendar, campaign, _SECOND_DOSE, step)
    protection = _slot(calendar, campaign, _SECOND_PROTECTION, step + run.vaccines.campaigns[campaign].delay)
    while calendar.tails[slot]:
        start, end = last_block(calendar, slot)
        for agent in calendar.pool[start:end]:
            if run.vaccines.appointment[agent] == slot:
                run.tally[group_of(run.agents.group, agent), at.N_DOSES] += 1
                _make_appointment(run, agent, protection)
                given += 1
        drop_last_block(calendar, run.now, slot)
    return given


@inline
def _protect(run: Run, campaign: int, second: int) -> None:
    """Let the first or second doses that are due take effect."""
    vaccines, calendar, step = run.vaccines, run.calendar, run.now.step
    plan = vaccines.campaigns[campaign]
    slot = _slot(calendar, campaign, _SECOND_PROTECTION if second else _FIRST_PROTECTION, step)
    while calendar.tails[slot]:
        efficacy, stream = plan.second_efficacy if second else plan.efficacy, stream_for(run.now, at.EFFICACY)
        start, end = last_block(calendar, slot)
        for agent in calendar.pool[start:end]:
            if vaccines.appointment[agent] != slot:
                continue  # infected since the dose
            vaccines.appointment[agent] = 0
            if efficacy == 1 or uniform(stream, agent) < efficacy:
                group, gained = group_of(run.agents.group, agent), run.agents.state[agent] == at.SUSCEPTIBLE
                run.tally[group, at.N_SUSCEPTIBLE] -= gained
                run.tally[group, at.N_IMMUNE] += gained
                make_immune(run, agent, at.VACCINATED + 2 * campaign + second)
            if plan.interval > 0 and not second:
                _make_appointment(
                    run, agent, _slot(calendar, campaign, _SECOND_DOSE, step - plan.delay + plan.interval)
                )
            elif run.agents.state[agent] == at.SUSCEPTIBLE:
                offer_again(vaccines, agent)
        drop_last_block(calendar, run.now, slot)
