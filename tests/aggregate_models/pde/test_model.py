import numpy as np
import pytest

from aggregate_models.pde.model import MODEL
from calibration.models import simulate
from epibase.ensemble import run_batch
from epibase.errors import Cancelled, InputError, UnsupportedError
from epibase.maps import FIELDS, terrain_of
from epibase.model import Batch, Record
from epibase.work import Work

GROUPS = [
    {"name": "old", "share": 0.3, "susceptibility": 0.5, "death_probability": 0.1},
    {"name": "young", "share": 0.7},
]
CAMPAIGN = {"start": {"day": 10.3}, "doses_per_day": 1500}
COURSE = {"priority": ["old"], "uptake": 0.8, "delay_days": 5, "efficacy": 0.6, "revaccinate": False}
FATIGUE = {"gain": 2, "decay": 0.05, "effect": 1, "diffusion": 0.4}
UNIFORM = {
    "plain": {},
    "local contacts, no latency": {"space.radius": 0, "disease.latent_days": 0},
    "plane": {"space.kind": "plane"},
    "waning and imports": {
        "immunity": {"duration_days": 30, "failure_probability": 0.2},
        "population": {
            "size": 100_000,
            "initial_immune": 9000,
            "initial_infectious": 4,
            "imports_per_day": 20,
        },
    },
    "fatigue and overload": {"fatigue": FATIGUE, "hospital": {"capacity_share": 0.02, "overload": 1}},
    "fatigue at a sure infection": {
        "fatigue": FATIGUE,
        "disease.transmission_probability": 0.8,
        "contacts.per_person": 0.5,
    },
    "groups and activity": {"group": GROUPS, "contacts.heterogeneity": 0.5},
    "triggered restriction": {
        "restriction": [{"start": {"infected_share": 0.05}, "duration_days": 20, "contact_factor": 0.3}]
    },
    "doses that run out of people": {"vaccination": [CAMPAIGN]},
    "a share from the peak, with a stock": {
        "vaccination": [
            {"start": "peak", "share_per_day": 0.1, "efficacy": 0.7, "duration_days": 20, "stock": 9000}
        ]
    },
    "two campaigns": {
        "group": GROUPS,
        "vaccination": [
            {**CAMPAIGN, **COURSE, "second_dose": {"after_days": 20, "efficacy": 0.9}},
            {
                "start": {"infected_share": 0.02},
                "schedule": [100, 500, 2000] * 9,
                "stop_susceptible_share": 0.6,
            },
        ],
    },
}


@pytest.mark.parametrize("case", UNIFORM)
def test_a_uniform_field_gives_the_ode(scenario, case):
    given = scenario({"space.torus": True, **UNIFORM[case]})
    pde, ode = simulate(given), simulate(given, model="ode")
    np.testing.assert_allclose(pde.counts, ode.counts, atol=1e-4 * given.population.size, rtol=0)
    assert pde.facts.keys() == ode.facts.keys() and pde.series.keys() == ode.series.keys()
    for name, value in {**ode.facts, **ode.series}.items():
        np.testing.assert_allclose({**pde.facts, **pde.series}[name], value, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_rough_maps_and_stiff_rates_keep_people_and_signs(scenario, seed):
    rng = np.random.default_rng(seed)
    density = rng.lognormal(0, 3, (6, 7)) * (rng.random((6, 7)) < 0.8)
    density[2, 3] = density.max()
    zone = {
        "circle": [3, 3, 2],
        "start": {"infected_share": 0.01},
        "mobility_factor": 0,
        "contact_factor": 0.5,
    }
    values = {
        "days": 20,
        "space.torus": bool(seed % 2),
        "space.radius": seed % 3,
        "contacts.per_person": rng.uniform(1, 60),
        "diffusion": dict(zip(FIELDS[:5], rng.choice([0, 0.1, 8], 5), strict=True)),
        "fatigue": FATIGUE,
        "hospital": {"capacity_share": 0.001, "overload": 3},
        "immunity": {"duration_days": rng.uniform(0.1, 9), "failure_probability": 0.5},
        "vaccination": [{"doses_per_day": rng.uniform(0, 90_000), "start": 3}],
        "map": {
            "density": density,
            "mobility": rng.uniform(0, 9, (6, 7)),
            "quarantine": [zone],
            "outbreak": [{"cell": [3, 2]}],
        },
    }
    result = simulate(scenario(values), record=Record(frames_every=1))
    np.testing.assert_allclose(result.counts[..., :5].sum(axis=(2, 3)), 100_000, rtol=1e-12)
    assert all(result.frames[name].min() >= 0 for name in FIELDS)
    assert result["total_infections"][0, -1] > 200


def test_cities_do_not_drain(scenario):
    plan = {
        "background": 0.01,
        "city": [{"circle": [2, 2, 1], "density": 5}],
        "road": [{"line": [[0, 0], [6, 5]]}],
    }
    given = scenario({"map": {**plan, "outbreak": [{"cell": [2, 2]}]}, "disease.death_probability": 0})
    frames = simulate(given, record=Record(frames_every=60)).frames
    people = sum(frames[name][0, -1] for name in FIELDS[:5])
    np.testing.assert_allclose(people, 100_000 * terrain_of(given).density, rtol=1e-6)


@pytest.mark.parametrize("space", [{"space.radius": 3}, {"space.kind": "plane"}])
def test_nothing_crosses_a_wall(scenario, space):
    plan = {"barrier": [{"line": [[2, -1], [4, 6]]}], "outbreak": [{"cell": [0, 3]}]}
    immune = simulate(scenario({"map": plan, **space}), record=Record(frames_every=60)).frames["immune"][
        0, -1
    ]
    assert immune[:, 0].min() > 1000
    assert immune[:, -1].max() == 0


def test_a_neighbourhood_of_everyone_is_well_mixed(scenario):
    given = scenario({"space.radius": 50, "space.mobility": 0, "map.outbreak": [{"cell": [0, 0]}]})
    pde, ode = simulate(given), simulate(given, model="ode")
    np.testing.assert_allclose(pde.counts, ode.counts, atol=10, rtol=0)


def test_seeds_beyond_a_site_s_people_spill_to_the_nearest_cells(scenario):
    given = scenario({"population": {"size": 420, "initial_exposed": 30}, "map.outbreak": [{"cell": [3, 3]}]})
    exposed = simulate(given, record=Record(frames_every=60)).frames["exposed"][0, 0]
    np.testing.assert_allclose(exposed[2:5, 2:5], [[0, 5, 0], [5, 10, 5], [0, 5, 0]], atol=1e-5)


def test_a_zone_changes_nothing_before_its_trigger(scenario):
    zone = {"rectangle": [0, 0, 7, 3], "start": {"infected_share": 0.05}, "contact_factor": 0.2}
    free, held = simulate(scenario()), simulate(scenario({"map.quarantine": [zone]}))
    opened = held.facts["map.quarantine.0.start_day"][0]
    infected = (free["exposed"] + free["infectious"])[0]
    assert opened == pytest.approx(np.interp(np.log(5000), np.log(infected[:30]), range(30)), abs=0.01)
    np.testing.assert_allclose(
        held.counts[:, : int(opened) + 1], free.counts[:, : int(opened) + 1], rtol=1e-3
    )
    assert held["infectious"].max() < 0.7 * free["infectious"].max()


def test_frames_add_up_to_the_counts(scenario):
    result = simulate(scenario({"map.outbreak": [{"cell": [1, 1]}]}), record=Record(frames_every=7))
    assert result.frames["day"].tolist() == [list(range(0, 61, 7))]
    for name in FIELDS[:5]:
        np.testing.assert_allclose(result.frames[name].sum(axis=(2, 3)), result[name][:, ::7], rtol=1e-5)


@pytest.mark.parametrize(
    ("values", "record", "message"),
    [
        ({"space": None}, Record(), 'needs space.kind = "grid" or "plane"'),
        ({}, Record(transmissions=True), "who infected whom"),
        (
            {"space.mobility": 10_000, "map.road": [{"circle": [3, 3, 2], "mobility_factor": 99}]},
            Record(),
            "steps a day",
        ),
        ({"group": GROUPS, "fatigue": {**FATIGUE, "effect": 9}}, Record(), "fatigue.effect = 9"),
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(scenario, values, record, message):
    with pytest.raises(UnsupportedError, match=message):
        simulate(scenario(values), record=record)


def test_a_map_too_big_for_memory_is_refused(scenario):
    with pytest.raises(InputError, match="GB of memory"):
        simulate(scenario({"space.width": 30_000, "space.height": 30_000}), record=Record(frames_every=1))


def test_approximations_are_stated(scenario):
    notes = " ".join(simulate(scenario({"diffusion.infectious": 0, "fatigue": FATIGUE})).notes)
    assert all(words in notes for words in ("fixed durations", "different speeds", "cell's own infectious"))


def test_a_run_stops_when_cancelled(scenario):
    work = Work()
    work.cancel()
    with work.watching(), pytest.raises(Cancelled):
        run_batch(MODEL, scenario(), Batch())
