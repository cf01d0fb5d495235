"""From arrays, such as those painted with a mouse, back to a map that a scenario can hold."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epibase.scenario import Map
from epibase.scenario.map import SHAPES, Quarantine


def map_from_arrays(
    density: ArrayLike,
    *,
    barriers: ArrayLike | None = None,
    mobility: ArrayLike | None = None,
    zones: Sequence[tuple[ArrayLike, Quarantine | Mapping[str, Any]]] = (),
    seeding: ArrayLike | None = None,
) -> Map:
    """The inverse of `terrain_of`. A zone is its mask and its other keys. Empty layers are left out."""
    layers: dict[str, Any] = {"density": np.asarray(density)}
    if mobility is not None and np.any(np.not_equal(mobility, 1)):
        layers["mobility"] = np.asarray(mobility)
    for name, cells in (("barrier", barriers), ("outbreak", seeding)):
        if cells is not None and np.any(cells):
            layers[name] = [{"raster": np.asarray(cells)}]
    layers["quarantine"] = [
        {**_settings(zone), "raster": np.asarray(mask)} for mask, zone in zones if np.any(mask)
    ]
    return Map.from_dict(layers, folder=None)


def _settings(zone: Quarantine | Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in dict(zone).items() if key not in (*SHAPES, "thickness")}
