import pytest

from epibase.scenario import Scenario


@pytest.fixture
def mapped(tmp_path):
    """A scenario with that map, on an 8 × 6 grid unless told otherwise. Its files are in tmp_path."""

    def build(plan, *, folder=tmp_path, size=1000, **space):
        values = {
            "days": 40,
            "population": {"size": size, "initial_exposed": 1},
            "contacts": {"per_person": 2},
            "disease": {"transmission_probability": 0.1, "infectious_days": 5},
            "space": {"kind": "grid", **(space or {"width": 8, "height": 6})},
            "map": plan,
        }
        return Scenario.from_dict(values, folder=folder)

    return build
