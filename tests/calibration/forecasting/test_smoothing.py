import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration.forecasting.history import weekly_totals
from calibration.forecasting.smoothing import move_spikes_back, spread_backlogs

GROWTH = 20 * 1.07 ** np.arange(60)


@pytest.mark.parametrize("smooth", [move_spikes_back, spread_backlogs])
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    counts=st.lists(st.one_of(st.just(0), st.integers(0, 9), st.integers(0, 10**7)), min_size=1, max_size=70)
)
def test_cases_are_kept_and_move_only_back(smooth, counts):
    new = np.array(counts, float)
    moved = smooth(new)
    assert moved.sum() == pytest.approx(new.sum())
    assert moved.min() >= 0
    assert (moved.cumsum() >= new.cumsum() * (1 - 1e-9)).all()


@pytest.mark.parametrize("smooth", [move_spikes_back, spread_backlogs])
def test_a_geometric_progression_is_left_alone(smooth):
    assert smooth(GROWTH) == pytest.approx(GROWTH)


def test_days_reported_late_go_back_to_their_days():
    late = GROWTH.copy()
    late[30:33], late[33] = 0, GROWTH[30:34].sum()
    assert move_spikes_back(late) == pytest.approx(GROWTH, rel=0.15)


def test_it_is_smoother_than_weekly_means():
    new = np.random.default_rng(1).negative_binomial(10, 10 / (10 + GROWTH)).astype(float)
    ours, weekly = (
        np.diff(np.log(each[10:-7]), 2).std() for each in (move_spikes_back(new), weekly_totals(new))
    )
    assert ours < weekly / 1.5


def test_a_backlog_is_spread_but_weekly_reporting_is_not():
    backlog = np.full(56, 100.0)
    backlog[50] = 2000
    assert spread_backlogs(backlog).max() < 400
    mondays = np.resize([700.0, 0, 0, 0, 0, 0, 0], 56)
    assert spread_backlogs(mondays) == pytest.approx(mondays)
