import numpy as np
import pytest

from calibration.models import find_model, simulate
from epibase.ensemble import run_batch
from epibase.errors import InputError, UnsupportedError
from epibase.model import Batch
from epibase.scenario import Scenario, parse_scenario, scenario_text

CITY = Scenario.from_dict(
    {
        "days": 150,
        "population": {"size": 200_000, "initial_exposed": 1500, "initial_infectious": 500},
        "contacts": {"per_person": 1},
        "disease": {"transmission_probability": 0.15, "infectious_days": 10, "death_probability": 0.02},
    }
)
TWO = [{"name": "port", "share": 0.25}, {"name": "capital", "share": 0.75}]
GAMMA = {"distribution": "gamma", "mean": 10, "sd": 4}


def run(model, **values):
    return simulate(CITY.with_values({k.replace("__", "."): v for k, v in values.items()}), model=model)


def cities(travel, **values):
    return run("baroyan", group=TWO, baroyan={"travel": travel, "seeded": ["port"]}, **values)


def test_the_full_model_is_the_papers_recursion():
    g, rate, share, size = np.array([0, 0.9, 1, 0.6, 0.2]), 0.9, 0.7, 200_000
    x, y, totals = share * size - 1500, np.array([1500.0, 0, 0, 0, 0]), [1500.0]
    for _ in range(150):
        y = np.r_[rate * x / size * (y @ g), y[:-1]]
        x -= y[0]
        totals.append(totals[-1] + y[0])
    table = {"infectivity": list(g), "transmission_rate": rate, "susceptible_share": share}
    result = run("baroyan", baroyan=table, population__initial_infectious=0)
    assert result["total_infections"][0] == pytest.approx(totals, rel=1e-12)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"population__initial_immune": 30_000},
        {"baroyan": {"infectivity": [1] * 7, "transmission_rate": 0.4, "susceptible_share": 0.6}},
        {"baroyan": {"transmission_rate": 50}},
    ],
)
def test_a_flat_g_gives_the_simplified_equation_exactly(values):
    full, simplified = run("baroyan", **values), run("avlas", **values)
    assert full.counts == pytest.approx(simplified.counts, abs=1e-6)
    assert full.counts.min() >= 0
    assert not any("equally infectious" in note for note in simplified.notes)


def test_the_simplified_equation_keeps_r0_and_generation_time_and_says_so():
    full, simplified = (run(model, disease__latent_days=2, days=400) for model in ("baroyan", "avlas"))
    assert any("l = 14 days" in note for note in simplified.notes)
    assert simplified["total_infections"][0, -1] == pytest.approx(full["total_infections"][0, -1], rel=0.002)
    assert abs(simplified["infectious"].argmax() - full["infectious"].argmax()) <= 2


@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("avlas", {}),
        ("baroyan", {"disease.latent_days": 2.5, "disease.infectious_days": GAMMA}),
        ("baroyan", {"restriction": [{"start": 20, "duration_days": 15, "contact_factor": 0.5}]}),
        (
            "baroyan",
            {
                "group": [TWO[0] | {"susceptibility": 0.5, "death_probability": 0.2}, TWO[1]],
                "contacts.matrix": [[1.0, 0.6], [0.2, 0.8]],
            },
        ),
    ],
)
def test_agents_agree(model, values):
    """Within 3% of each column's highest value, by group. A day more of infectiousness is 15% off."""
    scenario = CITY.with_values(values)
    agents, equations = simulate(scenario, replicates=20, seed=1), simulate(scenario, model=model)
    for column in ("total_infections", "exposed", "infectious", "dead"):
        mean = agents.by_group(column).mean(axis=0)
        assert (np.abs(equations.by_group(column)[0] - mean) <= 0.03 * mean.max(axis=0) + 1e-9).all(), column


@pytest.mark.parametrize("start", [{"infected_share": 0.03}, "peak", 12.5])
def test_restrictions_open_when_they_do_in_the_discrete_twin(start):
    restriction = [{"start": start, "contact_factor": 0.3}]
    ours, twin = (run(model, restriction=restriction) for model in ("baroyan", "discrete"))
    assert ours.facts["restriction.0.start_day"] == pytest.approx(
        twin.facts["restriction.0.start_day"], abs=1
    )
    assert ours["total_infections"][0, -1] < 0.8 * run("baroyan")["total_infections"][0, -1]


def test_infection_reaches_a_city_only_by_travel_and_sooner_with_more():
    none, few, many = (
        cities([[0, n], [n, 0]], days=400).by_group("infectious")[0, :, 1] for n in (0, 5, 500)
    )
    assert none.max() == 0
    assert many.argmax() + 30 < few.argmax()


def test_travel_keeps_each_citys_size_and_is_balanced():
    result = cities([[0, 900], [100, 0]], disease__death_probability=0)
    assert result.counts[0, :, :, :5].sum(axis=2) == pytest.approx(np.tile([50_000, 150_000], (151, 1)))
    assert result.counts == pytest.approx(cities([[0, 500], [500, 0]], disease__death_probability=0).counts)
    assert any("balanced" in note for note in result.notes)


def test_cities_that_are_reshuffled_every_day_are_one_city():
    table = {"travel": [[0, 37_500], [37_500, 0]], "seeded": ["port"]}
    mixed = run("baroyan", group=TWO, baroyan=table)["total_infections"]
    assert mixed == pytest.approx(run("baroyan")["total_infections"], rel=0.01)


def test_a_travel_file_is_matched_by_label_and_saved_inline(tmp_path):
    (tmp_path / "t.csv").write_text(",c,a,b\nc,0,0,7\na,0,0,90\nb,7,90,0\n")
    groups = [{"name": name, "share": 1 / 3} for name in "abc"]
    values = {"group": groups, "baroyan.seeded": ["a"]}
    from_file = CITY.with_values({**values, "baroyan.travel": str(tmp_path / "t.csv")})
    inline = CITY.with_values({**values, "baroyan.travel": [[0, 90, 0], [90, 0, 7], [0, 7, 0]]})
    saved = parse_scenario(scenario_text(from_file))
    assert simulate(saved, model="baroyan").counts == pytest.approx(simulate(inline, model="baroyan").counts)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"baroyan.susceptible_share": 1.5}, "susceptible_share = 1.5"),
        ({"baroyan.susceptible_share": 0.001}, "no room for the seeds"),
        ({"baroyan.susceptible_share": 0.5, "population.initial_immune": 9}, "give one"),
        ({"baroyan.infectivity": [0, 0]}, "at least one value above 0"),
        ({"baroyan.travel": [[0, 1], [1, 0]]}, "each city"),
        ({"group": TWO, "baroyan.travel": [[0, 1], [1]]}, "each city"),
        ({"group": TWO, "baroyan.travel": [[0, -1], [1, 0]]}, "travel.0.1 = -1"),
        ({"group": TWO, "baroyan.travel": [[0, 6e4], [6e4, 0]]}, "leave 'port'"),
        ({"group": TWO, "baroyan.seeded": ["prot"]}, "Did you mean 'port'"),
    ],
)
def test_a_bad_table_is_named(values, message):
    with pytest.raises(InputError, match=message):
        CITY.with_values(values)


@pytest.mark.parametrize(
    ("model", "key", "value"),
    [
        ("baroyan", "immunity.duration_days", 50),
        ("baroyan", "vaccination", [{"doses_per_day": 1}]),
        ("baroyan", "contacts.heterogeneity", 1),
        ("baroyan", "steps_per_day", 2),
        ("avlas", "group", TWO),
        ("avlas", "restriction", [{"contact_factor": 0.5}]),
        ("abm", "baroyan", {"transmission_rate": 0.2}),
        ("ode", "baroyan", {"susceptible_share": 0.5}),
    ],
)
def test_what_a_model_cannot_honour_is_refused_by_name(model, key, value):
    with pytest.raises(UnsupportedError, match=f"{model} cannot honour.*{key}"):
        simulate(CITY.with_values({key: value}), model=model)


def test_another_model_does_not_ignore_a_varied_key_of_the_table():
    batch = Batch(varied={"baroyan.transmission_rate": np.array([0.3])})
    with pytest.raises(UnsupportedError, match=r"\[baroyan\]"):
        run_batch(find_model("ode", CITY), CITY, batch)
