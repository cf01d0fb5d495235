"""Contacts on a large grid of still, equally active agents, drawn from the side of the infectious.

An agent with W neighbours picks each with chance 1/W. Split that into a regular part, 1/max(W, floor),
and the rest, where `floor` is a count that nearly all agents reach. The regular contacts of a pair, begun
by either, then have a chance of at most 2/floor, so they can be drawn by thinning from a list of the
infectious. Next to an edge or a barrier nothing is regular, which keeps that loop free of special cases.
The few agents with any irregular contacts are listed, and theirs are drawn by the rule itself.
"""

from typing import Any

import numpy as np

from abm.engine.intrinsics import prefetch, split
from abm.engine.random import Stream, bits, uniform
from abm.engine.spaces.contacts import note_exposure, partner_of
from abm.engine.spaces.layout import NOBODY, Crowd, Land, Shortcut, Stencil
from abm.engine.spaces.neighbours import barriers_in
from epibase.jit import helper, inline

MOST_CROWDED = 2**16 - 1
_BELOW_FLOOR = 0.02


@inline
def _is_clear(stencil: Stencil, barriers: Any, y: int, x: int, margin: int) -> bool:
    inside = margin <= y < stencil.height - margin and margin <= x < stencil.width - margin
    return inside and (
        barriers.size == 0 or barriers_in(barriers, y - margin, y + margin, x - margin, x + margin) == 0
    )


@inline
def _around(crowd: Crowd, cell: Any, row: Any) -> tuple[Any, Any]:
    """The agents in one row of the stencil of a cell that is clear of the edges."""
    middle = np.int64(cell) + row.dy * crowd.stencil.width
    return crowd.start[np.uint32(middle + row.left)], crowd.start[np.uint32(middle + row.right + 1)]


@helper
def prepare(shortcut: Shortcut, crowd: Crowd, barriers: Any, radius: int) -> None:
    """`crowding` is W + 1, or 0 next to an edge or barrier."""
    now, stencil, histogram = shortcut.now, crowd.stencil, shortcut.histogram
    for count in range(len(histogram)):
        histogram[count] = 0
    now.sick = slots = 0
    for y in range(stencil.height):
        for x in range(stencil.width):
            cell, count = np.uint32(y * stencil.width + x), 0
            if _is_clear(stencil, barriers, y, x, radius):
                for row in stencil.rows:
                    begin, end = _around(crowd, cell, row)
                    count += np.int64(end) - np.int64(begin)
            for agent in range(crowd.start[cell], crowd.start[np.uint32(cell + 1)]):
                shortcut.crowding[np.uint32(agent)] = count
                slots = max(slots, count)
    for agent in range(0, len(shortcut.crowding), 13):
        histogram[shortcut.crowding[agent]] += 1
    now.slots, now.usable, now.floor = slots, 1 < slots <= MOST_CROWDED, _floor(histogram)
    _list_irregular(shortcut, crowd, barriers, radius)


@inline
def _floor(histogram: Any) -> int:
    """Any floor is exact. This one leaves few agents below it, and so little to draw either way."""
    total = 0
    for count in histogram[2:]:
        total += count
    floor, below = 1, np.int64(histogram[2])
    while below < _BELOW_FLOOR * total:
        floor += 1
        below += histogram[floor + 1]
    return floor


@inline
def _list_irregular(shortcut: Shortcut, crowd: Crowd, barriers: Any, radius: int) -> None:
    stencil, floor, listed = crowd.stencil, shortcut.now.floor, 0
    for y in range(stencil.height):
        for x in range(stencil.width):
            cell, clear = np.uint32(y * stencil.width + x), _is_clear(stencil, barriers, y, x, 2 * radius)
            for agent in range(crowd.start[cell], crowd.start[np.uint32(cell + 1)]):
                if not clear or 1 < shortcut.crowding[np.uint32(agent)] <= floor:
                    shortcut.irregular[listed] = agent
                    listed += 1
    shortcut.now.irregular = listed


@helper
def strike_off(shortcut: Shortcut, infectious: float, step: int) -> None:
    """Drop those who are no longer infectious from the list, once they are a fair part of it."""
    if shortcut.now.sick > 1.25 * infectious:
        kept = 0
        for entry in shortcut.sick[: shortcut.now.sick]:
            agent, last_step, place = entry.agent, entry.last_step, shortcut.sick[np.uint32(kept)]
            place.agent, place.last_step = agent, last_step
            kept += last_step >= step
        shortcut.now.sick = kept


@inline
def shares_of_contacts(now: Any, size: int) -> tuple[float, float]:
    """The shares of all contacts that have to be drawn as regular ones and as irregular ones."""
    return 2 * now.sick * now.slots / now.floor / size, now.irregular / size


@helper
def draw_regular(
    space: Land, state: Any, stages: Any, step: int, stream: Stream, begin: int, end: int
) -> int:
    """In passes, each of which asks memory for what the next will need."""
    shortcut, crowd, exposures = space.shortcut, space.crowd, space.meetings.exposures
    crowding, sick, slots, found = shortcut.crowding, shortcut.now.sick, shortcut.now.slots, 0
    for draw in range(begin, end):
        index, luck = split(bits(stream, draw), sick)
        entry, exposure = shortcut.sick[index], exposures[np.uint32(found)]
        exposure.source, exposure.luck = entry.agent, luck
        prefetch(crowd.place, entry.agent)
        prefetch(crowding, entry.agent)
        found += entry.last_step >= step
    drawn, found = exposures[:found], 0
    for exposure in drawn:
        source, (slot, luck), kept = exposure.source, split(exposure.luck, slots), exposures[np.uint32(found)]
        kept.source, kept.target, kept.luck = source, slot, luck
        for row in crowd.stencil.rows:
            prefetch(crowd.start, crowd.place[source] + row.dy * crowd.stencil.width)
        found += slot < crowding[source]
    for exposure in exposures[:found]:
        exposure.target = target = _in_slot(crowd, crowd.place[exposure.source], exposure.target)
        prefetch(state, target)
        prefetch(crowding, target)
    return _thin(exposures[:found], crowding, shortcut.now.floor, state, stages)


@inline
def _in_slot(crowd: Crowd, cell: Any, slot: Any) -> Any:
    left, agent = np.int64(slot), 0
    for row in crowd.stencil.rows:
        begin, end = _around(crowd, cell, row)
        agent = begin + left if left >= 0 else agent
        left -= np.int64(end) - np.int64(begin)
    return np.uint32(agent)


@inline
def _thin(exposures: Any, crowding: Any, floor: int, state: Any, stages: Any) -> int:
    """Keep a pair with chance (1/a + 1/b) / (2/floor), if its target can be infected at all."""
    found = 0
    for exposure in exposures:
        source, target, luck = exposure.source, exposure.target, bits(exposure.luck, 0)
        a, b = max(crowding[source] - 1, floor), max(crowding[target] - 1, floor)
        regular = (crowding[target] > 0) & (
            np.int64(luck & np.uint64(2**24 - 1)) * 2 * a * b < floor * (a + b) << 24
        )
        kept = exposures[np.uint32(found)]
        kept.source, kept.target, kept.luck = source, target, luck
        found += regular & (stages[state[target]].vulnerability > 0)
    return found


@helper
def draw_irregular(space: Land, state: Any, stream: Stream, begin: int, end: int) -> int:
    shortcut, crowding, found = space.shortcut, space.shortcut.crowding, 0
    for draw in range(begin, end):
        key = bits(stream, draw)
        first = shortcut.irregular[split(key, shortcut.now.irregular)[0]]
        other = partner_of(space, first, bits(key, 1))
        if other == NOBODY:
            continue
        regular = (crowding[first] - 1) / shortcut.now.floor if crowding[other] > 0 else 0.0
        if uniform(key, 3) > regular:
            found = note_exposure(
                space.meetings.exposures, found, state, first, np.uint32(other), bits(key, 2)
            )
    return found
