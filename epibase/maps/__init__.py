"""A scenario's map as arrays, and the rule of movement that agents and the PDE share."""

from epibase.maps.movement import DIRECTIONS, diffusion_coefficients, hop_rates
from epibase.maps.painting import map_from_arrays
from epibase.maps.terrain import Terrain, Zone, map_shape, terrain_of

__all__ = [
    "DIRECTIONS",
    "Terrain",
    "Zone",
    "diffusion_coefficients",
    "hop_rates",
    "map_from_arrays",
    "map_shape",
    "terrain_of",
]
