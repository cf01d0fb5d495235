"""The map of a scenario, as written: density, barriers, roads, quarantine zones and outbreak sites."""

from epibase.scenario.fields import Table
from epibase.scenario.interventions import Window


class Map(Table):
    """What lies where on a grid or plane."""

    quarantine: tuple[Window, ...] = ()
