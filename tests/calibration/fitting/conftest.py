import pytest

from calibration.models import simulate
from epibase.scenario import Scenario


@pytest.fixture
def town():
    return Scenario.from_dict(
        {
            "days": 70,
            "start_date": "2021-03-01",
            "population": {"size": 20_000, "initial_infectious": 20},
            "contacts": {"per_person": 5},
            "disease": {"transmission_probability": 0.1, "infectious_days": 4, "death_probability": 0.05},
        }
    )


@pytest.fixture
def curve():
    """A model's column from row 1 on."""
    return lambda scenario, column, model="ode": simulate(scenario, model=model)[column][0, 1:]
