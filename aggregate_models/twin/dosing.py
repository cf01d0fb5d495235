"""Giving doses."""

import math
from typing import Any

from aggregate_models.twin.arrays import (
    DISCRETE,
    DOSES_ROW,
    MOMENT,
    SECOND_DOSE,
    SUSCEPTIBLE,
    UNVACCINATED_ROW,
    VACCINATED_ROW,
    Floats,
    Plan,
    Records,
    State,
    System,
)
from aggregate_models.twin.flows import enter
from aggregate_models.twin.switches import has_enough_immune, share_in
from epibase.jit import helper, inline


@inline
def daily_doses(plan: Plan, campaign: Any, time: float) -> float:
    if campaign.schedule_days == 0:
        return campaign.rate
    day = min(int(time - campaign.opened + MOMENT), campaign.schedule_days - 1)
    return plan.schedules[campaign.schedule_start + day]


@inline
def _second_doses(system: System, state: State, campaign: int, days: float) -> float:
    total, share = 0.0, days * system.settings[0].steps_per_day
    for index in range(len(system.links)):
        link = system.links[index]
        if link.kind == SECOND_DOSE and link.campaign == campaign:
            for member in range(len(system.classes)):
                doses = share * state.due[index, member] * state.spared[link.source, member]
                state.people[DOSES_ROW, member] += doses
                total += doses + days * link.rate * state.people[link.source, member]
    return total


@inline
def _eligible(people: Floats, campaign: Any, member: int) -> float:
    return people[UNVACCINATED_ROW, member] + (people[campaign.again, member] if campaign.again else 0.0)


@inline
def _dose_class(state: State, stages: Records, campaign: Any, member: int, share: float) -> None:
    people = state.people
    doses, first_ever = share * _eligible(people, campaign, member), share * people[UNVACCINATED_ROW, member]
    people[UNVACCINATED_ROW, member] -= first_ever
    if campaign.again:
        people[campaign.again, member] *= 1 - share
    people[VACCINATED_ROW, member] += first_ever
    people[DOSES_ROW, member] += doses
    enter(state, stages, campaign.dosed, member, doses)


@inline
def _first_doses(
    state: State, stages: Records, campaign: Any, queue: Records, doses: float, most: float
) -> float:
    """Dose tier by tier, at most the share `most` of each. Returns the doses left over."""
    start = 0
    while doses > 0 and start < len(queue) and queue[start].tier >= 0:
        stop, eligible = start, 0.0
        while stop < len(queue) and queue[stop].tier == queue[start].tier:
            eligible += _eligible(state.people, campaign, queue[stop].member)
            stop += 1
        if eligible > 0:
            given = min(doses, most * eligible)
            for place in range(start, stop):
                _dose_class(state, stages, campaign, queue[place].member, given / eligible)
            doses, campaign.stock = doses - given, campaign.stock - given * campaign.course
        start = stop
    return doses


@helper
def vaccinate(system: System, plan: Plan, state: State, time: float, days: float) -> None:
    """Give the doses of `days` from `time`, campaign by campaign."""
    for index in range(system.settings[0].campaigns):
        campaign = plan.windows[index]
        second = _second_doses(system, state, index, days)
        if campaign.is_open and campaign.stop_share >= 0 and system.settings[0].method == DISCRETE:
            susceptible = share_in(system, state.people, SUSCEPTIBLE, SUSCEPTIBLE)
            campaign.is_open = not has_enough_immune(campaign, susceptible)
        if not campaign.is_open:
            continue
        doses, most = campaign.stock / campaign.course, 1.0
        if campaign.share_rate:
            most = -math.expm1(-campaign.share_rate * days)
        else:
            doses = min(doses, daily_doses(plan, campaign, time) * days - second)
        left = _first_doses(state, system.stages, campaign, plan.queues[index], doses, most)
        if left > 0 and not campaign.share_rate:
            campaign.unused += left
            if math.isnan(campaign.ran_out):
                campaign.ran_out = time + days * (1 - left / doses)
        campaign.is_open = campaign.stock > 0
