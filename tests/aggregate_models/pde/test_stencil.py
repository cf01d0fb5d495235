"""The compiled step against the equations written out plainly, and against theory."""

from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from aggregate_models.pde.neighbourhood import neighbour_weights
from aggregate_models.pde.solver import Solver
from aggregate_models.pde.theory import linear_front_speed
from calibration.models import simulate
from epibase.maps import DIRECTIONS, FIELDS, front_speed, hop_rates, terrain_of
from epibase.model import Record
from epibase.running import spare_threads
from epibase.scenario import Space
from epibase.work import Work


def neighbours(given, terrain):
    """[i, j]: the share of cell j's people who are neighbours of one in cell i."""
    (height, width), weights = terrain.shape, neighbour_weights(given.space, shape=terrain.shape)
    matrix = np.zeros((height, width, height, width))
    for y, x, v, u in np.ndindex(matrix.shape):
        dy, dx = v - y, u - x
        if terrain.torus:
            dy, dx = (dy + height // 2) % height - height // 2, (dx + width // 2) % width - width // 2
        spanned = product(range(min(0, dy), max(0, dy) + 1), range(min(0, dx), max(0, dx) + 1))
        blocked = any(terrain.barriers[(y + i) % height, (x + j) % width] for i, j in spanned)
        if abs(dy) < weights.shape[0] and abs(dx) < weights.shape[1] and not blocked:
            matrix[y, x, v, u] = weights[abs(dy), abs(dx)]
    return matrix.reshape(height * width, -1)


def reference(given, start, *, days):
    """SEIRD+F in people a cell, with the scenario of the test below."""
    terrain = terrain_of(given)
    rates, weight = hop_rates(terrain, open_zones=[True]), terrain.contact_weight([True]).ravel()
    people = given.population.size * terrain.density
    per_person = np.divide(1, people, out=np.zeros_like(people), where=people > 0)
    near = neighbours(given, terrain)
    chosen = near / np.maximum(near @ people.ravel(), 1e-99)[:, None]
    meets = (chosen + chosen.T) / 2 * np.outer(weight, weight)

    def spread(u):
        return sum(np.roll(r * u, step, (0, 1)) - r * u for r, step in zip(rates, DIRECTIONS, strict=True))

    def change(_, flat):
        s, e, i, r, d, f = flat.reshape(6, *terrain.shape)
        force = 0.45 * (1 + 1.5 * np.tanh(f / 0.5)) * (meets @ i.ravel()).reshape(terrain.shape)
        dying = 0.02 / 6 * (1 + 2 * i * per_person / 0.05) * i
        return np.ravel(
            [
                0.3 * spread(s) - force * s + r / 20,
                0.5 * spread(e) + force * (s + 0.1 * r) - e / 2,
                0.1 * spread(i) + e / 2 - 0.98 * i / 6 - dying,
                0.3 * spread(r) + 0.98 * i / 6 - 0.1 * force * r - r / 20,
                0.05 * spread(d) + dying,
                0.7 * spread(f * people) * per_person + 0.8 * i * per_person - 0.1 * f,
            ]
        )

    solved = solve_ivp(change, (0, days), np.ravel([start[name] for name in FIELDS]), rtol=1e-8, atol=1e-9)
    return solved.y[:, -1].reshape(6, *terrain.shape)


@pytest.mark.parametrize(
    ("space", "barriers"),
    [
        ({"space.radius": 0}, True),
        ({"space.radius": 1}, True),
        ({"space.radius": 2, "space.neighbourhood": "von_neumann", "space.torus": True}, True),
        ({"space.radius": 9, "space.torus": True}, False),
        ({"space.radius": 2, "space.capacity": 20_000}, False),
        ({"space.kind": "plane", "space.radius": 1.3}, True),
    ],
)
def test_the_stencil_solves_the_equations(scenario, space, barriers):
    plan = {
        "density": np.random.default_rng(1).uniform(0.2, 2, (6, 7)),
        "barrier": [{"rectangle": [4, 0, 1, 3]}] * barriers,
        "road": [{"line": [[0, 5], [6, 3]], "mobility_factor": 4}],
        "quarantine": [{"circle": [2, 2, 1.5], "contact_factor": 0.4}],
        "outbreak": [{"cell": [0, 1]}],
    }
    given = scenario(
        {
            **space,
            "map": plan,
            "diffusion": {"exposed": 0.5, "infectious": 0.1, "dead": 0.05},
            "immunity": {"duration_days": 20, "failure_probability": 0.1},
            "fatigue": {"gain": 0.8, "decay": 0.1, "threshold": 0.5, "effect": 1.5, "diffusion": 0.7},
            "hospital": {"capacity_share": 0.05, "overload": 2},
        }
    )
    solver = Solver(given)
    expected = reference(given, solver.fields(), days=25)
    solver.advance(25)
    for name, field in zip(FIELDS, expected, strict=True):
        np.testing.assert_allclose(solver.fields()[name], field, atol=1e-4 * field.max(), rtol=0)


@pytest.mark.parametrize("radius", [0.05, 0.7, 2, 4.5])
def test_a_plane_s_weights_have_the_area_of_the_disc(radius):
    quadrant = neighbour_weights(Space(kind="plane", radius=radius), shape=(20, 20))
    area = 4 * quadrant.sum() - 2 * quadrant[0].sum() - 2 * quadrant[:, 0].sum() + quadrant[0, 0]
    assert area == pytest.approx(np.pi * radius**2, rel=1e-3)


def infectious_on(scenario, cells):
    """One smooth problem on a square of side 8, solved on cells × cells and averaged back to 8 × 8."""
    y, x = np.pi * (np.indices((cells, cells)) + 0.5) / cells
    density = 2 + np.cos(x) * np.cos(y)
    plan = {
        "density": density,
        "mobility": 1 + 0.5 * np.cos(2 * x),
        "outbreak": [{"raster": density * np.exp(2 * np.cos(x) + np.cos(y))}],
    }
    space = {"kind": "grid", "radius": 0, "mobility": 0.5 * (cells / 8) ** 2}
    solver = Solver(scenario({"space": space, "map": plan, "population.initial_exposed": 5000}))
    solver.advance(5)
    return solver.fields()["infectious"].reshape(8, cells // 8, 8, cells // 8).sum(axis=(1, 3))


def test_it_is_second_order_in_the_cell_size(scenario):
    errors = np.abs(np.diff([infectious_on(scenario, cells) for cells in (8, 16, 32, 64)], axis=0)).max(
        axis=(1, 2)
    )
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), 2, atol=0.1)


def strip(scenario, values):
    space = {"kind": "grid", "width": 500, "height": 5, "radius": 0, "torus": True, "mobility": 1}
    return scenario({"space": space, "map.outbreak": [{"rectangle": [0, 0, 2, 5]}], "days": 400, **values})


def test_a_front_moves_at_fisher_s_speed(scenario):
    given = strip(scenario, {"disease.latent_days": 0, "space.mobility": 2, "space.width": 900, "days": 300})
    fisher = 2 * np.sqrt(2 * (0.45 - 1 / 6))
    assert linear_front_speed(given, lattice=False) == pytest.approx(fisher, rel=1e-4)
    assert front_speed(simulate(given, record=Record(frames_every=5)))[0] == pytest.approx(fisher, rel=0.03)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"space.mobility": 0, "space.radius": 2},
        {"space.kind": "plane", "space.radius": 1.5, "space.mobility": 0.2},
        {"diffusion.infectious": 0},
    ],
)
def test_a_front_moves_at_the_speed_of_linear_theory(scenario, values):
    given = strip(scenario, values)
    measured = front_speed(simulate(given, record=Record(frames_every=5)))[0]
    assert measured == pytest.approx(linear_front_speed(given), rel=0.03)


@pytest.mark.parametrize("torus", [False, True])
def test_threads_do_not_change_a_digit(scenario, torus):
    plan = {"outbreak": [{"circle": [9, 150, 99]}], "barrier": [{"circle": [50, 100, 5]}]}
    given = scenario({"space.width": 301, "space.height": 310, "space.torus": torus, "map": plan})
    one, three = Solver(given), Solver(given, threads=3)
    assert len(three._stepper._blocks) == 3
    one.advance(2)
    three.advance(2)
    np.testing.assert_array_equal(one.counts(), three.counts())
    np.testing.assert_equal(one.fields(), three.fields())


def _threads():
    return {"threads": np.array(spare_threads())}


@pytest.mark.parametrize(("tasks", "threads"), [(1, 3), (2, 1)])
def test_only_a_lone_task_may_use_several_threads(tasks, threads):
    assert next(Work(workers=3).map([partial(_threads)] * tasks, label="test"))["threads"] == threads
