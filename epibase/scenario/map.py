"""The map of a scenario, as written: density, barriers, roads, quarantine zones and outbreak sites.

Cell (x, y) is column x from the left and row y from the top, both counted from 0.
"""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from epibase.scenario.fields import Day, NonNegative, Positive, Probability, Problem, Table, number
from epibase.scenario.interventions import Window
from epibase.scenario.raster import MAX_VALUE, Raster

Coordinate = Annotated[float, number(-1_000_000, 1_000_000)]
Weight = Annotated[float, number(0, int(MAX_VALUE))]
Factor = Annotated[float, number(0, 10_000)]
SHAPES = ("cell", "rectangle", "circle", "line", "raster")


def _numbers(*names: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if not isinstance(value, list | tuple) or len(value) != len(names):
            raise ValueError(f"must be [{', '.join(names)}]")
        return value

    return BeforeValidator(check)


Point = Annotated[tuple[Coordinate, ...], _numbers("x", "y")]


class Region(Table):
    """Some cells of the map, given by one shape. A raster covers the cells where it is at least 0.5."""

    alternatives = (SHAPES,)

    name: str | None = None
    cell: Point | None = None
    rectangle: Annotated[tuple[Coordinate, ...], _numbers("left", "top", "width", "height")] | None = None
    circle: Annotated[tuple[Coordinate, ...], _numbers("x", "y", "radius")] | None = None
    line: tuple[Point, ...] | None = None
    thickness: Positive = 1.0
    raster: Raster | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        self.require_one(*SHAPES)
        if self.rectangle and min(self.rectangle[2:]) <= 0:
            raise Problem("rectangle", list(self.rectangle), "its width and height must be above 0")
        if self.circle and self.circle[2] < 0:
            raise Problem("circle", list(self.circle), "its radius must be at least 0")
        if self.line is not None and len(self.line) < 2:
            raise Problem("line", None, "must be two or more points, like [[0, 5], [20, 5]]")
        if self.line is None and self.thickness != 1:
            raise Problem("thickness", self.thickness, "applies to a line only")
        return self

    @property
    def kind(self) -> str:
        return next(shape for shape in SHAPES if getattr(self, shape) is not None)


class City(Region):
    """A region with its own relative `density`. Later cities are drawn over earlier ones."""

    density: Weight


class Road(Region):
    """A region where mobility is multiplied by `mobility_factor`. Later roads are drawn over earlier ones."""

    mobility_factor: Factor = 10.0


class Quarantine(Region, Window):
    """A zone with less movement, and optionally fewer contacts, while its window is open."""

    duration_days: Day | None = None
    mobility_factor: Probability = 0.1
    contact_factor: Probability = 1.0

    @property
    def longest_days(self) -> float | None:
        return self.duration_days


class Outbreak(Region):
    """Where those infected in row 0 are. Sites share them in proportion to `weight`."""

    weight: Annotated[float, number(0, int(MAX_VALUE), above=True)] = 1.0


class Map(Table):
    """What lies where on a grid or plane.

    Densities are relative: `population.size` is spread in proportion. Outside cities the density is the
    `density` raster, or else `background`. The `mobility` raster multiplies mobility outside roads.
    """

    alternatives = (("density", "background"),)

    density: Raster | None = None
    background: Weight = 1.0
    mobility: Raster | None = None
    city: tuple[City, ...] = ()
    barrier: tuple[Region, ...] = ()
    road: tuple[Road, ...] = ()
    quarantine: tuple[Quarantine, ...] = ()
    outbreak: tuple[Outbreak, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.density is not None and self.background != 1:
            raise Problem("background", self.background, "cannot be given with a density raster")
        return self

    @property
    def regions(self) -> dict[str, Region]:
        """Every region, by its key in the scenario."""
        layers = ("city", "barrier", "road", "quarantine", "outbreak")
        return {f"map.{name}.{i}": each for name in layers for i, each in enumerate(getattr(self, name))}

    @property
    def rasters(self) -> dict[str, Raster]:
        """Every raster, by its key in the scenario."""
        found = {"map.density": self.density, "map.mobility": self.mobility}
        found |= {f"{key}.raster": region.raster for key, region in self.regions.items()}
        return {key: raster for key, raster in found.items() if raster is not None}


class Diffusion(Table):
    """A diffusion coefficient for a state, in cells²/day, in place of `space.mobility` (0 for the dead)."""

    susceptible: NonNegative | None = None
    exposed: NonNegative | None = None
    infectious: NonNegative | None = None
    immune: NonNegative | None = None
    dead: NonNegative | None = None
