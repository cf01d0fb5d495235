import numpy as np
import pytest
from scipy import ndimage

from epibase.errors import InputError
from epibase.maps import terrain_of
from epibase.maps.brush import erased, painted, stroke
from experiments.presets import preset

SHAPE = (50, 50)


def dab(x, y, width=3):
    return stroke([(x, y)], width=width, shape=SHAPE)


def test_a_thin_slanted_wall_does_not_leak():
    wall = stroke([(0, 3), (20, 31), (49, 40)], width=1, shape=SHAPE)
    assert ndimage.label(~wall, np.ones((3, 3)))[1] == 2
    assert dab(4, 7, width=1).nonzero() == ([7], [4])


def test_strokes_join_while_their_settings_are_the_same():
    scenario = preset("virbal-overload")
    for x, start in ((5, 0), (15, 0), (25, 9)):
        scenario = painted(scenario, layer="quarantine", cells=dab(x, 5), start=start)
    first, second = terrain_of(scenario).zones
    assert np.array_equal(first.mask, dab(5, 5) | dab(15, 5))
    assert np.array_equal(second.mask, dab(25, 5))
    assert scenario.map.quarantine[1].start.day == 9


def test_erasing_restores_the_ground_and_leaves_other_shapes_as_written():
    before = preset("virbal-road")
    walled = painted(before, layer="barrier", cells=dab(25, 5))
    assert terrain_of(walled).density[5, 25] == 0
    assert erased(walled, cells=dab(25, 5)) == before
    cut = erased(before, cells=dab(25, 25, width=5))
    assert terrain_of(cut).mobility[25, [20, 25]].tolist() == [40, 1]
    assert cut.map.city == before.map.city


def test_a_map_must_leave_somewhere_to_live():
    with pytest.raises(InputError, match="nowhere to live"):
        painted(preset("virbal-road"), layer="barrier", cells=np.ones(SHAPE, bool))
