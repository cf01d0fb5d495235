import pytest

from epibase.scenario import Scenario

BASE = Scenario.from_dict(
    {
        "model": "pde",
        "days": 60,
        "population": {"size": 100_000, "initial_exposed": 200},
        "contacts": {"per_person": 3},
        "disease": {
            "transmission_probability": 0.15,
            "latent_days": 2,
            "infectious_days": 6,
            "death_probability": 0.02,
        },
        "space": {"kind": "grid", "width": 7, "height": 6, "mobility": 0.3},
    }
)


@pytest.fixture(scope="session")
def scenario():
    """A small grid with some keys replaced."""
    return lambda values=(): BASE.with_values(dict(values))
