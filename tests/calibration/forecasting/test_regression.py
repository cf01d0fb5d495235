import numpy as np
import pytest

from aggregate_models.avlas import advance
from calibration.forecasting.history import History
from calibration.forecasting.methods import Method
from calibration.forecasting.regression import regress

NEW = np.r_[20, advance(np.array([0, 20.0]), transmission=2e-6, susceptible=1e5, memory_days=10, days=120)]
X = np.r_[0, NEW.cumsum()]  # its peak is on day 55


@pytest.mark.parametrize("susceptible", [None, 1e5])
def test_the_equations_own_constants_and_future_come_back(susceptible):
    line = regress(X[:50], susceptible=susceptible)
    assert (line.transmission, line.susceptible, line.memory_days) == pytest.approx((2e-6, 1e5, 10), rel=1e-9)
    assert line.fitted == (susceptible is None)
    assert line.explained == pytest.approx(1)
    assert line.project(30) == pytest.approx(NEW[49:79])


def test_a_series_that_opens_amid_the_wave_gives_the_same_line():
    line = regress(X[30:70])
    assert (line.susceptible, line.memory_days) == pytest.approx((1e5, 10))


def test_pure_growth_has_no_k_to_fit():
    line = regress(100 * 1.1 ** np.arange(40), memory_days=7)
    assert not line.fitted
    assert line.project(10).sum() == pytest.approx(100 * (1.1**49 - 1.1**39), rel=1e-3)


@pytest.mark.parametrize("memory_days", [None, 7, 14])
def test_the_papers_method_forecasts_its_own_equation_through_noise(memory_days):
    new = np.random.default_rng(2).negative_binomial(50, 50 / (50 + NEW[:69])).astype(float)
    expected = Method("paper", memory_days=memory_days).expected(History(new, new.sum()), 28)
    assert new.sum() + expected.sum() == pytest.approx(new.sum() + NEW[69:97].sum(), rel=0.03)
