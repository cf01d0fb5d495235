"""The agents' contact neighbourhood as weights on cells, and its sums over a map."""

import math

import numpy as np

from aggregate_models.pde.barriers import pairs_near_barriers
from aggregate_models.pde.force import Reach
from aggregate_models.pde.stencil import Array
from epibase.maps import Terrain
from epibase.scenario import Space

TAP = np.dtype([("dx", "i8"), ("dy", "i8"), ("weight", "f8")])
_POINTS = 200  # of the midpoint rule over a cell of the plane


def neighbour_weights(space: Space, *, shape: tuple[int, int]) -> Array:
    """[|dy|, |dx|]: the share of the people in a cell that far away who are a person's neighbours."""
    cells = math.ceil(space.reach) if space.kind == "plane" else math.floor(space.reach)
    furthest = [min(cells, side // 2 if space.torus else side - 1) for side in shape]
    dy, dx = np.ogrid[: furthest[0] + 1, : furthest[1] + 1]
    if space.kind == "plane":
        return np.stack([_within(space.reach, dx=x, dy=dy) for x in dx[0]], axis=1)
    weights = 1.0 * ((np.maximum(dy, dx) if space.neighbourhood == "moore" else dy + dx) <= space.reach)
    if space.capacity and weights.size > 1:
        weights[0, 0] = 1 - 1 / space.capacity
    return weights


def _within(radius: float, *, dx: int, dy: Array) -> Array:
    """The chance that random points of two cells are within the radius. Their offsets are triangular."""
    edges = np.linspace(max(dx - 1, -radius), min(dx + 1, radius), _POINTS + 1)
    half_chord = np.sqrt(radius**2 - ((edges[1:] + edges[:-1]) / 2) ** 2)
    inside = _triangular(half_chord - dy) - _triangular(-half_chord - dy)
    return np.round(inside @ np.diff(_triangular(edges - dx)), 14)


def _triangular(offset: Array) -> Array:
    offset = np.clip(offset, -1, 1)
    return 0.5 + offset - offset * abs(offset) / 2


class Neighbourhood:
    """Sums over each cell's neighbourhood, in the form that `force.Reach` describes."""

    def __init__(self, space: Space, terrain: Terrain) -> None:
        self._terrain = terrain
        weights = neighbour_weights(space, shape=terrain.shape)
        self.lag = max(1, len(weights) - 1)
        self._sides = self._once(weights.shape[1], terrain.shape[1])
        weights = weights * self._once(len(weights), terrain.shape[0])[:, None]
        self._taps = _taps(weights) if weights.size > 1 else np.zeros(0, TAP)
        self._screened, self._pairs = pairs_near_barriers(terrain, weights=weights * self._sides)

    def _once(self, count: int, side: int) -> Array:
        """Offsets are taken both ways, so those that then meet (0, and half of a torus) count half."""
        offsets = np.arange(count)
        return np.where((offsets == 0) | (self._terrain.torus & (2 * offsets == side)), 0.5, 1.0)

    def reach(self, contact_weight: Array) -> tuple[Reach, float]:
        """The arrays for the stencil, and the largest force, in units of β, if all were infectious."""
        density = self._terrain.density
        if len(self._taps) == 0:
            factor = (contact_weight**2 * (density > 0))[None]
            return self._arrays(factor, factor, self._pairs), 1.0
        crowd = self._sum(density)
        per_neighbour = np.divide(1, crowd, out=np.zeros_like(crowd), where=crowd > 1e-12 * density + 1e-280)
        sent = density * contact_weight * np.stack([np.ones_like(crowd), per_neighbour])
        received = (density > 0) * contact_weight / 2 * np.stack([per_neighbour, np.ones_like(crowd)])
        largest = np.max(received[0] * self._sum(sent[0]) + received[1] * self._sum(sent[1]))
        pairs = self._pairs.copy()
        pairs["weight"] *= np.sum(received[:, pairs["y"], pairs["x"]] * self._at_partners(sent), axis=0)
        return self._arrays(sent, received * ~self._screened, pairs), float(largest)

    def _arrays(self, sent: Array, received: Array, pairs: Array) -> Reach:
        first_pair = np.searchsorted(pairs["y"], np.arange(self._terrain.shape[0] + 1))
        return Reach(self._taps, self._sides, sent, received, pairs, first_pair, self._terrain.torus)

    def _at_partners(self, values: Array) -> Array:
        return values[..., (self._pairs["y"] + self._pairs["dy"]) % values.shape[-2], self._pairs["from_x"]]

    def _sum(self, values: Array) -> Array:
        (height, width), far = values.shape, len(self._sides)
        margins = ((self.lag,), (far,))
        padded = np.pad(values, margins, "wrap") if self._terrain.torus else np.pad(values, margins)
        total, column = np.zeros(values.shape), np.zeros((height, width + 2 * far))
        for dx in reversed(range(far)):
            for _, dy, weight in self._taps[self._taps["dx"] == dx]:
                column += weight * padded[self.lag + dy :][:height]
            total += self._sides[dx] * (column[:, far - dx :][:, :width] + column[:, far + dx :][:, :width])
        total[self._screened] = 0
        pairs = self._pairs
        np.add.at(total, (pairs["y"], pairs["x"]), pairs["weight"] * self._at_partners(values))
        return total


def _taps(weights: Array) -> Array:
    """What each column has more than the next one out."""
    gained = -np.diff(weights, axis=1, append=0)
    taps: list[tuple[int, int, float]] = []
    for dx in reversed(range(weights.shape[1])):
        for dy in np.flatnonzero(gained[:, dx]).tolist():
            weight = gained[dy, dx]
            taps += [(dx, dy, weight), (dx, -dy, weight)] if dy else [(dx, 0, 2 * weight)]
    return np.array(taps, TAP)
