import re

import numpy as np
import pytest
from scipy import ndimage

from epibase.errors import InputError
from epibase.maps import DIRECTIONS, hop_rates, map_from_arrays, map_shape, terrain_of
from epibase.scenario import parse_scenario, scenario_text

PLAN = {
    "background": 0.5,
    "city": [{"circle": [2, 2, 1], "density": 5}, {"cell": [7, 0], "density": 0}],
    "barrier": [{"rectangle": [5, 2, 1, 9]}],
    "road": [{"line": [[0, 1], [7, 1]], "mobility_factor": 4}],
    "quarantine": [
        {"rectangle": [0, 0, 3, 3], "start": "peak", "mobility_factor": 0.5, "contact_factor": 0.25}
    ],
    "outbreak": [{"rectangle": [0, 2, 2, 1]}, {"cell": [7, 5], "weight": 3}],
}


def test_shapes_become_layers(mapped):
    terrain = terrain_of(mapped(PLAN))
    assert terrain.density.sum() == pytest.approx(1)
    assert np.argwhere(terrain.density > 0.05).tolist() == [[1, 2], [2, 1], [2, 2], [2, 3], [3, 2]]
    assert np.argwhere(terrain.density == 0).tolist() == [[0, 7], [2, 5], [3, 5], [4, 5], [5, 5]]
    assert terrain.mobility[:, 3].tolist() == [1, 4, 1, 1, 1, 1]
    assert terrain.mobility_with([True])[:, 0].tolist() == [0.5, 2, 0.5, 1, 1, 1]
    assert terrain.contact_weight([True])[0, 2:4].tolist() == [0.5, 1]
    np.testing.assert_allclose(terrain.seeding[[2, 2, 5], [0, 1, 7]], [1 / 44, 10 / 44, 3 / 4])


@pytest.mark.parametrize("end", [[29, 29], [29, 3], [4, 29], [29, 17], [0, 29]])
def test_a_slanted_line_is_joined_by_faces(mapped, end):
    road = terrain_of(mapped({"road": [{"line": [[0, 0], end]}]}, width=30)).mobility > 1
    assert ndimage.label(road)[1] == 1
    assert road[0, 0] and road[end[1], end[0]] and road.sum() <= sum(end) + 3


@pytest.mark.parametrize(
    ("plan", "space", "shape"),
    [
        (None, {"torus": False}, (32, 32)),
        (None, {"width": 9}, (9, 9)),
        ({"density": [[1, 2, 3]]}, {"torus": False}, (1, 3)),
    ],
)
def test_the_default_shape(mapped, plan, space, shape):
    assert map_shape(mapped(plan, **space)) == shape


@pytest.mark.parametrize("torus", [False, True])
def test_as_many_cross_each_face_both_ways(mapped, torus):
    terrain = terrain_of(mapped(PLAN, width=8, height=6, torus=torus))
    west, east, north, south = terrain.density * hop_rates(terrain, open_zones=[True])
    np.testing.assert_allclose(np.roll(west, DIRECTIONS[0], (0, 1)), east)
    np.testing.assert_allclose(np.roll(north, DIRECTIONS[2], (0, 1)), south)
    assert east[2:, 4].max() == 0
    assert (west[1:, 0].min() > 0) == (west[1:, 0].max() > 0) == torus


def test_rates_are_one_on_plain_ground_and_the_factor_along_a_road(mapped):
    east = hop_rates(terrain_of(mapped(PLAN)))[1]
    assert (east[5, 1], east[1, 5]) == (1, 4)


def test_a_painted_map_comes_back_from_its_text(mapped):
    given = mapped(PLAN)
    old = terrain_of(given)
    zones = [(old.zones[0].mask, given.map.quarantine[0]), (np.zeros(old.shape), {})]
    painted = map_from_arrays(
        old.density, barriers=old.barriers, mobility=old.mobility, zones=zones, seeding=old.seeding
    )
    saved = parse_scenario(scenario_text(given.with_values({"map": painted})))
    new = terrain_of(saved)
    for layer in ("density", "barriers", "mobility", "seeding"):
        np.testing.assert_allclose(getattr(new, layer), getattr(old, layer), rtol=1e-14)
    np.testing.assert_equal(new.zones, old.zones)
    assert saved.map.quarantine[0].start.peak


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (
            {"quarantine": [{"circle": [40, 3, 2]}]},
            "map.quarantine.0.circle = [40.0, 3.0, 2.0]: is off the map",
        ),
        ({"outbreak": [{"cell": [8, 0]}]}, "x runs from 0 to 7 and y from 0 to 5"),
        ({"road": [{"cell": [1, 1], "circle": [1, 1, 1]}]}, "give exactly one of cell, rectangle"),
        ({"road": [{"rectangle": [1, 1, 4]}]}, "must be [left, top, width, height]"),
        ({"road": [{"line": [0, 0, 4, 4]}]}, "must be [x, y]"),
        ({"barrier": [{"rectangle": [4, 4, -2, 1]}]}, "width and height must be above 0"),
        ({"barrier": [{"circle": [0, 0, 99]}]}, "nowhere to live"),
        ({"barrier": [{"cell": [1, 1]}], "outbreak": [{"cell": [1, 1]}]}, "no cell where people live"),
        ({"quarantine": [{"cell": [1, 1], "start": 9, "stop_day": 4}]}, "must come after the start"),
        (
            {"quarantine": [{"cell": [1, 1], "contact_factor": 2}]},
            "contact_factor = 2: must be a number from 0 to 1",
        ),
        ({"roads": []}, "Did you mean 'road'?"),
        ({"density": [[1, 2], [3]]}, "ragged: row 2 has 1"),
        ({"density": [[1, 2], [3, -4]]}, "row 2, column 2 is -4"),
        ({"density": [[1, np.nan]]}, "row 1, column 2 is nan"),
        ({"density": [[1, 2]]}, "has 2 × 1 cells (width × height), but the map has 8 × 6"),
        ({"density": {"width": 8, "height": 6, "data": "eJxj"}}, "map.density.data: is damaged"),
    ],
)
def test_a_bad_map_is_named(mapped, plan, message):
    with pytest.raises(InputError, match=re.escape(message)):
        mapped(plan)


@pytest.mark.parametrize("kind", ["mixed", "network"])
def test_a_map_needs_a_grid_or_plane(mapped, kind):
    with pytest.raises(InputError, match=f'map: needs space.kind = "grid" or "plane", not "{kind}"'):
        mapped(PLAN, kind=kind)
