"""Neighbours near barriers. As for agents, two cells are cut off if the rectangle they span holds one."""

from itertools import product
from typing import Any

import numpy as np

from aggregate_models.pde.stencil import Array
from epibase.maps import Terrain
from epibase.memory import require_memory

PAIR = np.dtype([("y", "i4"), ("x", "i4"), ("dy", "i4"), ("from_x", "i4"), ("weight", "f8")])


def pairs_near_barriers(terrain: Terrain, *, weights: Array) -> tuple[Array, Array]:
    """The inhabited cells with a barrier in reach, and every neighbour that is left to them, by rows.

    `weights[|dy|, |dx|]` is taken in all four quadrants, so it must be halved where they meet.
    """
    if weights.size == 1 or not terrain.barriers.any():
        return np.zeros(terrain.shape, bool), np.zeros(0, PAIR)
    far_y, far_x = np.array(weights.shape) - 1
    barriers = _Rectangles(terrain, margin=max(far_y, far_x))
    y, x = np.indices(terrain.shape)
    screened = barriers.any_in((y - far_y, y + far_y), (x - far_x, x + far_x)) & (terrain.density > 0)
    offsets = _offsets(weights)
    require_memory(3 * PAIR.itemsize * len(offsets) * int(screened.sum()), what="This radius among barriers")
    y, x = np.nonzero(screened)
    pairs = np.concatenate([_in_sight(y, x, *offset, barriers=barriers) for offset in offsets.items()])
    return screened, pairs[np.argsort(pairs["y"], kind="stable")]


def _offsets(weights: Array) -> dict[tuple[int, int], float]:
    offsets: dict[tuple[int, int], float] = {}
    for (dy, dx), down, right in product(np.argwhere(weights).tolist(), (1, -1), (1, -1)):
        offsets[down * dy, right * dx] = offsets.get((down * dy, right * dx), 0) + weights[dy, dx]
    return offsets


class _Rectangles:
    """Looks for barriers in rectangles of cells, by a table of sums. Beyond a wall there are none."""

    def __init__(self, terrain: Terrain, *, margin: int) -> None:
        self.terrain, self._margin = terrain, margin
        cells = (
            np.pad(terrain.barriers, margin, "wrap") if terrain.torus else np.pad(terrain.barriers, margin)
        )
        self._sums = np.pad(cells.cumsum(axis=0).cumsum(axis=1), (1, 0))

    def any_in(self, rows: tuple[Any, Any], columns: tuple[Any, Any]) -> Array:
        """Each pair gives the first and last, in either order."""
        top, left = (np.minimum(*ends) + self._margin for ends in (rows, columns))
        bottom, right = (np.maximum(*ends) + self._margin + 1 for ends in (rows, columns))
        sums = self._sums
        return sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left] > 0


def _in_sight(y: Array, x: Array, offset: tuple[int, int], weight: float, *, barriers: _Rectangles) -> Array:
    (dy, dx), (height, width) = offset, barriers.terrain.shape
    on_map = barriers.terrain.torus | ((y + dy >= 0) & (y + dy < height) & (x + dx >= 0) & (x + dx < width))
    seen = on_map & ~barriers.any_in((y, y + dy), (x, x + dx))
    pairs = np.zeros(seen.sum(), PAIR)
    pairs["y"], pairs["x"], pairs["from_x"] = y[seen], x[seen], (x[seen] + dx) % width
    pairs["dy"], pairs["weight"] = dy, weight
    return pairs
