import numpy as np
import pytest

from epibase.errors import InputError
from epibase.maps import arrival_days, front_speed, mean_speed
from epibase.result import Result

DAYS = np.arange(0, 41, 2)


def result_of(scenario, infectious):
    frames = {"infectious": infectious[None], "exposed": 0 * infectious[None], "day": DAYS[None]}
    return Result(scenario, "test", np.zeros((1, 41, 1, 8)), frames=frames)


def test_arrival_is_interpolated_between_frames(mapped):
    expected = np.array([[0, 3.3, 17.9, np.nan]])
    infectious = 10 * np.exp(0.3 * (DAYS[:, None, None] - np.array([[-5, 3.3, 17.9, 99]])))
    found = arrival_days(result_of(mapped(None, size=4000, width=4, height=1), infectious))
    np.testing.assert_allclose(found[0], expected)


@pytest.mark.parametrize(
    ("torus", "speed", "touched"), [(False, 0.7, 1), (True, 0.7, 1), (False, 0.5, 0.3), (False, 2, 1)]
)
def test_the_speed_of_a_ring(mapped, torus, speed, touched):
    y, x = np.indices((60, 60))
    distance = np.hypot(*(np.minimum(each, 60 - each) if torus else each for each in (y, x)))
    cells = (np.random.default_rng(0).random((60, 60)) < touched) | (distance == 0)
    infectious = 1.0 * cells * (distance <= speed * DAYS[:, None, None])
    result = result_of(mapped(None, size=3600, width=60, torus=torus), infectious)
    assert front_speed(result)[0] == pytest.approx(speed, rel=0.04)


@pytest.mark.parametrize("level", [0, 1])
def test_no_front_has_no_speed(mapped, level):
    assert np.isnan(front_speed(result_of(mapped(None), np.full((21, 6, 8), level)))).all()


def test_frames_are_needed(mapped):
    with pytest.raises(InputError, match="no frames"):
        arrival_days(Result(mapped(None), "test", np.zeros((1, 41, 1, 8))))


def test_one_wild_run_does_not_swamp_the_mean_speed():
    speed, error, runs = mean_speed(np.array([0.5, 0.5, 0.5, 1e6, np.nan]))
    assert (speed, error, runs) == pytest.approx((2 / 3, 2 / 9, 4), rel=1e-4)
