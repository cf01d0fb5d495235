"""Each campaign's waiting list: the susceptible, in tiers of priority, drawn at random within a tier.

Nobody is struck off on being infected. An entry is checked when it is drawn, and an agent who becomes
susceptible again is listed again unless still listed. So every dose costs the same, however few are left.
"""

import math
from typing import Any

import numpy as np

from abm.engine import layout as at
from abm.engine.agents import activity_of, group_of
from abm.engine.intrinsics import by_type, split
from abm.engine.layout import Agents, Rules, Vaccines
from abm.engine.random import Stream, uniform
from epibase.jit import helper, inline

LISTED = 0x8000  # a flag on an agent's tier
EXCLUDED = 0xFFFF
CONTACT_TIERS = 1024
_WIDEST_LOG_RANGE = 12.0  # agents with less than e^-12 of the highest contact rate share the last tier


@inline
def _add(vaccines: Vaccines, campaign: int, agent: Any) -> None:
    tier, supply = vaccines.tier[campaign, agent], vaccines.supply[campaign]
    if tier < LISTED:
        end = vaccines.tier_end[campaign, tier]
        vaccines.waiting[campaign, end] = agent
        vaccines.tier_end[campaign, tier] = end + 1
        vaccines.tier[campaign, agent] = tier | LISTED
        supply.listed += 1
        supply.first_tier = min(supply.first_tier, tier)


@by_type
def offer_again(vaccines: Any, agent: Any) -> None:
    """An agent has become susceptible, or has ended a course unprotected."""


@offer_again.register(Vaccines)
def _(vaccines: Vaccines, agent: Any) -> None:
    for campaign in range(len(vaccines.supply)):
        if vaccines.supply[campaign].listed >= 0:
            _add(vaccines, campaign, agent)


@inline
def take_next(vaccines: Vaccines, campaign: int, random: Stream) -> Any:
    """Remove a random entry from the first tier that has any."""
    supply, starts, ends = vaccines.supply[campaign], vaccines.tier_start, vaccines.tier_end
    tier = np.uint32(supply.first_tier)
    while ends[campaign, tier] == starts[campaign, tier]:
        tier = np.uint32(tier + 1)
    start, last = starts[campaign, tier], np.uint32(ends[campaign, tier] - 1)
    place = np.uint32(start + split(random, last - start + 1)[0])
    agent = vaccines.waiting[campaign, place]
    vaccines.waiting[campaign, place] = vaccines.waiting[campaign, last]
    vaccines.tier[campaign, agent] = tier
    ends[campaign, tier], supply.first_tier = last, tier
    supply.listed -= 1
    return agent


@helper
def draw_up_list(
    vaccines: Vaccines, campaign: int, agents: Agents, rules: Rules, willingness: Stream
) -> None:
    """Sort everyone into tiers, give each tier its stretch of the list, and list the susceptible."""
    tiers, starts, ends = vaccines.tier[campaign], vaccines.tier_start[campaign], vaccines.tier_end[campaign]
    uptake = vaccines.campaigns[campaign].uptake
    for agent in range(len(tiers)):
        tiers[agent] = vaccines.group_tier[campaign, group_of(agents.group, agent)]
    if uptake < 1:
        for agent in range(len(tiers)):
            tiers[agent] |= EXCLUDED * (uniform(willingness, agent) >= uptake)
    if vaccines.campaigns[campaign].by_contacts:
        _rank_by_contacts(tiers, agents, vaccines.reach, rules)
    for tier in range(len(ends)):
        ends[tier] = 0
    for tier in tiers:
        if tier != EXCLUDED:
            ends[tier] += 1
    place = 0
    for tier in range(len(ends)):
        size = ends[tier]
        starts[tier], ends[tier] = place, place
        place += size
    vaccines.supply[campaign].listed, vaccines.supply[campaign].first_tier = 0, 0
    for agent in range(len(tiers)):
        if agents.state[agent] == at.SUSCEPTIBLE:
            _add(vaccines, campaign, np.uint32(agent))


@inline
def _rank_by_contacts(tiers: Any, agents: Agents, reach: Any, rules: Rules) -> None:
    """Tiers are equal steps of the logarithm of the contact rate, each at most 1.2% wide."""
    low, high = math.inf, -math.inf
    for agent in range(len(tiers)):
        level = _log_contact_rate(agents.group, agents.activity, reach, rules.groups, agent)
        low, high = min(low, level), max(high, level)
    width = max(min(high - low, _WIDEST_LOG_RANGE), 1e-6) / CONTACT_TIERS
    for agent in range(len(tiers)):
        if tiers[agent] != EXCLUDED:
            level = _log_contact_rate(agents.group, agents.activity, reach, rules.groups, agent)
            tiers[agent] = min(int((high - level) / width), CONTACT_TIERS - 1)


@helper
def _log_contact_rate(group: Any, activity: Any, reach: Any, groups: Any, agent: int) -> float:
    rate = (
        groups[group_of(group, agent)].contact_rate * activity_of(activity, agent) * activity_of(reach, agent)
    )
    return math.log(max(rate, 1e-30))
