"""Placing infections on the map."""

import numpy as np

from aggregate_models.pde.stencil import Array
from epibase.maps.fronts import distance_from


def place(wanted: Array, *, room: Array, torus: bool) -> Array:
    """People a cell: as wanted, but what a cell has no room for goes to the cells nearest the outbreak."""
    placed = np.minimum(wanted, room)
    excess = (wanted - placed).sum()
    if excess <= 0:
        return placed
    distance = distance_from(wanted > 0, torus=torus)
    ring = np.unique(distance, return_inverse=True)[1].reshape(distance.shape)
    free = np.bincount(ring.ravel(), (room - placed).ravel())
    left = np.clip(excess - (np.cumsum(free) - free), 0, free)
    return placed + (room - placed) * np.divide(left, free, out=np.zeros_like(free), where=free > 0)[ring]
