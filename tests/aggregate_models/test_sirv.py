import numpy as np
import pytest
from scipy.integrate import solve_ivp

from calibration.models import simulate
from epibase.errors import UnsupportedError
from experiments.presets import preset
from tests.aggregate_models.twin_cases import GROUPS, solve

RIVNE = preset("rivne")
SIZE = RIVNE.population.size


def test_solves_the_papers_equations():
    def rates(t, y, nu):
        new = 0.134 * y[0] * y[1] / SIZE
        return [-new - nu * y[0], new - y[1] / 10, y[1] / 10, nu * y[0]]

    options = {"rtol": 1e-10, "atol": 1e-8}
    before = solve_ivp(rates, (0, 409), [1_152_400, 11, 1, 0], args=(0,), t_eval=range(410), **options).y
    after = solve_ivp(rates, (409, 900), before[:, -1], args=(0.001,), t_eval=range(410, 901), **options).y
    result = simulate(RIVNE)
    ours = [result[name][0] for name in ("susceptible", "infectious", "removed", "protected_by_vaccine")]
    assert np.abs(ours - np.hstack([before, after])).max() < 0.1


def test_need_follows_the_infectious_and_deaths_accumulate():
    result = simulate(RIVNE)
    for name, share in (
        ("hospital_need", 0.112),
        ("intensive_care_need", 0.047),
        ("infectious_who_will_die", 0.026),
    ):
        assert result[name] == pytest.approx(share * result["infectious"])
    assert result["dead"] == pytest.approx(0.026 * (result["removed"] - 1), abs=1e-6)
    assert result.notes == ()


def test_says_that_it_makes_a_fixed_period_exponential():
    assert (
        simulate(RIVNE.with_values({"disease.infectious_days": 10}))
        .notes[0]
        .startswith("sirv replaces fixed")
    )


def test_agents_follow_it():
    # R0 is only 1.34, so a run strays by 0.3% of the population even from 20,000 seeds.
    early = {"vaccination.0.start.day": 40, "vaccination.0.share_per_day": 0.003, "days": 200}
    scenario = RIVNE.with_values({"population.initial_infectious": 20_000} | early)
    agents, equation = solve("abm", base=scenario, replicates=4), solve("sirv", base=scenario)
    assert np.abs(agents.counts.mean(axis=0) - equation.counts[0]).max() < 0.005 * SIZE


@pytest.mark.parametrize(
    ("values", "key"),
    [
        ({"disease.latent_days": 3}, "disease.latent_days = 3"),
        ({"immunity.failure_probability": 0.1}, "immunity.failure_probability = 0.1"),
        ({"vaccination.0.duration_days": 90}, "vaccination.0.duration_days = 90"),
        ({"population.imports_per_day": 1}, "imports_per_day = 1"),
        (GROUPS, "group"),
    ],
)
def test_refuses_what_it_cannot_honour(values, key):
    with pytest.raises(UnsupportedError, match=f"sirv cannot honour .*{key}.*ode"):
        simulate(RIVNE.with_values(values))
