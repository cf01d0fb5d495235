import numpy as np
import pytest

from calibration.forecasting.backtest import summarise, weighted_interval_score
from calibration.forecasting.intervals import HIGH, LEVELS, LOW, MEDIAN
from calibration.forecasting.outlook import make_outlook
from calibration.reading import Series

WAVE = np.random.default_rng(3).poisson(3000 * np.exp(-(((np.arange(100) - 45) / 18) ** 2)))


def test_the_score_is_twice_the_mean_quantile_loss():
    rng = np.random.default_rng(4)
    quantiles, reported = np.sort(rng.normal(100, 10, (50, len(LEVELS)))), rng.normal(100, 20, 50)
    miss = reported[:, None] - quantiles
    loss = np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(axis=1)
    assert weighted_interval_score(reported, quantiles) == pytest.approx(2 * loss)


def test_a_backtest_is_the_forecast_of_its_day_scored_on_what_came_before_until():
    series = Series.daily(WAVE)
    rows = make_outlook(series, until=80, horizon=14, backtests=3).backtests
    assert sorted(set(rows["origin"])) == [59, 66, 73]
    assert (rows["origin"] + rows["days_ahead"]).max() == 80
    row = rows.query("method == 'gompertz' and origin == 59 and days_ahead == 14").iloc[0]
    then = make_outlook(series, until=59, horizon=14).totals[-1]
    assert [row["low"], row["median"], row["high"]] == list(then[[LOW, MEDIAN, HIGH]])
    assert row["reported"] == WAVE[:74].sum()
    assert row["inside_95"] == (row["low"] <= row["reported"] <= row["high"])
    scores = summarise(rows).set_index("method")
    assert scores.loc["last-week", "relative_wis"] == 1
    assert scores.loc["gompertz", "relative_wis"] < 0.5
