"""What both engines need to know of a grid or plane, beyond its terrain."""

import numpy as np
from numpy.typing import NDArray

from epibase.errors import InputError, UnsupportedError
from epibase.maps import Terrain, map_shape
from epibase.maps.terrain import MAPPED_KINDS, Field
from epibase.model import Record
from epibase.result import STATES
from epibase.scenario import Scenario, Space
from epibase.scenario.raster import MAX_CELLS


def check_space(scenario: Scenario, record: Record) -> None:
    """Refuse what agents cannot do in the scenario's space."""
    kind = scenario.space.kind
    if record.frames_every is not None and kind not in MAPPED_KINDS:
        raise UnsupportedError(f'Frames need space.kind = "grid" or "plane", not "{kind}".')
    height, width = map_shape(scenario) if kind in MAPPED_KINDS else (1, 1)
    if height * width > 4 * MAX_CELLS:
        size = f"space.width × space.height = {width:,} × {height:,}"
        raise InputError(f"{size}: agents can have at most {4 * MAX_CELLS:,} cells.")


def residents_of(scenario: Scenario, terrain: Terrain) -> Field:
    """How many agents each cell has on average: in proportion to density, as far as its capacity allows."""
    size, capacity = scenario.population.size, scenario.space.capacity
    if capacity is None or size * terrain.density.max() <= capacity * (1 + 1e-12):
        return size * terrain.density
    # The densest cells are full, and the others share the rest.
    descending = np.sort(terrain.density[terrain.density > 0])[::-1]
    scales = (size - capacity * np.arange(len(descending))) / descending[::-1].cumsum()[::-1]
    fits = scales * descending <= capacity * (1 + 1e-12)
    return np.minimum(terrain.density * scales[fits.argmax()], capacity)


def stencil_of(space: Space, shape: tuple[int, int]) -> NDArray[np.bool_]:
    """The cells within the radius of the middle one, as [dy, dx]. On a torus none comes twice."""
    reach = [min(int(space.reach), side // 2 if space.torus else side - 1) for side in shape]
    dy, dx = np.ogrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1]
    if space.kind == "plane":
        distance = np.hypot(dy, dx)
    else:
        distance = np.maximum(abs(dy), abs(dx)) if space.neighbourhood == "moore" else abs(dy) + abs(dx)
    once = (2 * dy > -shape[0]) & (2 * dx > -shape[1]) if space.torus else True
    return (distance <= space.reach) & once


def frame_of(
    x: NDArray[np.float32], y: NDArray[np.float32], state: NDArray[np.uint8], *, fatigue: Field
) -> dict[str, NDArray[np.generic]]:
    """One moment's maps and agents, as Result.frames has them. `state` indexes STATES."""
    height, width = fatigue.shape
    index = (state.astype(np.int64) * height + y.astype(np.int64)) * width + x.astype(np.int64)
    maps = np.bincount(index, minlength=len(STATES) * height * width).reshape(-1, height, width)
    fields = dict(zip(STATES, maps.astype(np.float32), strict=True))
    return {**fields, "fatigue": fatigue.astype(np.float32), "agent_x": x, "agent_y": y, "agent_state": state}
