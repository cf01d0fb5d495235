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
from abm.engine.layout import Run
from abm.engine.random import Stream, bits, uniform
from abm.engine.spaces.contacts import note_exposure, partner_of
from abm.engine.spaces.layout import NOBODY, Crowd, Land, Shortcut
from abm.engine.spaces.neighbours import barriers_in
from epibase.jit import helper, inline, part

MOST_CROWDED = 2**16 - 1
_BELOW_FLOOR = 0.02


@inline
def _is_clear(width: int, height: int, barriers: Any, y: int, x: int, margin: int) -> bool:
    if not (margin <= y < height - margin and margin <= x < width - margin):
        return False
    return barriers.size == 0 or barriers_in(barriers, y - margin, y + margin, x - margin, x + margin) == 0


@inline
def _around(start: Any, width: int, cell: Any, row: Any) -> tuple[int, int]:
    """The first agent, and the count, in one row of the stencil of a cell that is clear of the edges."""
    middle = np.int64(cell) + row.dy * width
    begin = np.int64(start[np.uint32(middle + row.left)])
    return begin, np.int64(start[np.uint32(middle + row.right + 1)]) - begin  # type: ignore[return-value]


@helper
def prepare(shortcut: Shortcut, crowd: Crowd, barriers: Any, radius: int) -> None:
    """`crowding` is W + 1, or 0 next to an edge or barrier."""
    now, crowding, start, rows = shortcut.now, shortcut.crowding, crowd.start, crowd.stencil.rows
    width, height, slots = crowd.stencil.width, crowd.stencil.height, 0
    for y in range(height):
        for x in range(width):
            cell, count = np.uint32(y * width + x), 0
            if _is_clear(width, height, barriers, y, x, radius):
                for row in rows:
                    count += _around(start, width, cell, row)[1]
            for agent in range(start[cell], start[np.uint32(cell + 1)]):
                crowding[np.uint32(agent)] = count
            slots = max(slots, count)
    now.sick, now.slots, now.usable = 0, slots, 1 < slots <= MOST_CROWDED
    now.floor = _floor(crowding, shortcut.histogram)
    now.irregular = _list_irregular(shortcut, crowd, barriers, radius)


@part
def _floor(crowding: Any, histogram: Any) -> int:
    """Any floor is exact. This one, from a sample, leaves few agents below it and so little to draw."""
    for count in range(len(histogram)):
        histogram[count] = 0
    total = 0
    for agent in range(0, len(crowding), 13):
        histogram[crowding[agent]] += 1
        total += crowding[agent] > 1
    floor, below = 1, np.int64(histogram[2])
    while below < _BELOW_FLOOR * total:
        floor += 1
        below += histogram[floor + 1]
    return floor


@part
def _list_irregular(shortcut: Shortcut, crowd: Crowd, barriers: Any, radius: int) -> int:
    crowding, irregular, floor, place = shortcut.crowding, shortcut.irregular, shortcut.now.floor, crowd.place
    width, height, start, listed = crowd.stencil.width, crowd.stencil.height, crowd.start, 0
    for y in range(height):
        for agent in range(np.int64(start[y * width]), np.int64(start[(y + 1) * width])):
            x, count = place[np.uint32(agent)] - y * width, crowding[np.uint32(agent)]
            if 1 < count <= floor or not _is_clear(width, height, barriers, y, x, 2 * radius):
                irregular[listed] = agent
                listed += 1
    return listed


@part
def strike_off(shortcut: Shortcut, infectious: float, step: int) -> None:
    """Drop those who are no longer infectious from the list, once they are a fair part of it."""
    sick, kept = shortcut.sick, 0
    if shortcut.now.sick > 1.2 * infectious:
        for entry in sick[: shortcut.now.sick]:
            last_step, place = entry.last_step, sick[np.uint32(kept)]
            place.agent, place.last_step = entry.agent, last_step
            kept += last_step >= step
        shortcut.now.sick = kept


@inline
def shares_of_contacts(now: Any, size: int) -> tuple[float, float]:
    """The shares of all contacts that have to be drawn as regular ones and as irregular ones."""
    return 2 * now.sick * now.slots / now.floor / size, now.irregular / size


@helper
def draw_regular(space: Land, run: Run, stream: Stream, begin: int, end: int) -> int:
    """In passes, each of which asks memory for what the next will need."""
    exposures, crowding, state = space.meetings.exposures, space.shortcut.crowding, run.agents.state
    found = _pick_sources(exposures, space.shortcut, space.crowd.place, run.now.step, stream, begin, end)
    found = _pick_slots(exposures[:found], space.crowd, crowding, space.shortcut.now.slots)
    _find_targets(exposures[:found], space.crowd, crowding, state)
    return _thin(exposures[:found], crowding, space.shortcut.now.floor, state, run.rules.stages)


@part
def _pick_sources(
    exposures: Any, shortcut: Shortcut, place: Any, step: int, stream: Stream, begin: int, end: int
) -> int:
    """For now, `target` says whether the source is still infectious."""
    sick, listed, crowding = shortcut.sick, shortcut.now.sick, shortcut.crowding
    for draw in range(begin, end):
        index, luck = split(bits(stream, draw), listed)
        agent, last_step, exposure = (
            sick[index].agent,
            sick[index].last_step,
            exposures[np.uint32(draw - begin)],
        )
        exposure.source, exposure.target, exposure.luck = agent, last_step >= step, luck
        prefetch(place, agent)
        prefetch(crowding, agent)
    return end - begin


@part
def _pick_slots(exposures: Any, crowd: Crowd, crowding: Any, slots: int) -> int:
    """A slot is a position among the agents around the source, which may have fewer than `slots`."""
    place, start, rows, width, found = crowd.place, crowd.start, crowd.stencil.rows, crowd.stencil.width, 0
    for exposure in exposures:
        source, infectious, kept = exposure.source, exposure.target, exposures[np.uint32(found)]
        slot, luck = split(exposure.luck, slots)
        kept.source, kept.target, kept.luck = source, slot, luck
        for row in rows:
            prefetch(start, place[source] + row.dy * width)
        found += infectious & (slot < crowding[source])
    return found


@part
def _find_targets(exposures: Any, crowd: Crowd, crowding: Any, state: Any) -> None:
    place, start, rows, width = crowd.place, crowd.start, crowd.stencil.rows, crowd.stencil.width
    for exposure in exposures:
        cell, left, target = place[exposure.source], np.int64(exposure.target), 0
        for row in rows:
            first, count = _around(start, width, cell, row)
            target += (first + left - target) & ~(left >> 63)  # the last row that `left` reaches, unbranched
            left -= count
        exposure.target = target
        prefetch(state, target)
        prefetch(crowding, target)


@part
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


@part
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
