"""Where agents are, and who their neighbours are."""

from typing import Annotated, Literal

from pydantic import StrictBool

from epibase.scenario.fields import NonNegative, Positive, Table, number

Side = Annotated[int, number(1, 30_000, whole=True)]


class Space(Table):
    """Lengths are in cells. A plane is `width` × `height` cells too, so one map serves both."""

    kind: Literal["mixed", "grid", "plane", "network"] = "mixed"
    width: Side | None = None
    height: Side | None = None
    torus: StrictBool = False
    neighbourhood: Literal["moore", "von_neumann"] = "moore"
    radius: Positive | None = None
    capacity: Annotated[int, number(1, whole=True)] | None = None
    mobility: NonNegative = 0.0
