"""A forecast, its W–X regression and its backtests."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from calibration.forecasting.backtest import REFERENCE, summarise
from calibration.forecasting.intervals import HIGH, LOW, MEDIAN, QUARTILES
from calibration.forecasting.methods import METHODS
from calibration.forecasting.outlook import Outlook
from calibration.forecasting.preparation import reported_daily, reported_totals
from calibration.forecasting.regression import EVERYONE, Regression
from calibration.forecasting.smoothing import WEEK, move_spikes_back
from epitwin.figures.colours import INK, MUTED, SERIES_COLOURS
from epitwin.figures.style import Figure, draw_bands, label, legend_below, new_figure
from epitwin.wording import number

METHOD_COLOURS = dict(zip(METHODS, SERIES_COLOURS, strict=False))
BANDS = [LOW, QUARTILES[0], MEDIAN, QUARTILES[1], HIGH]
_SHOWN_DAYS = 12 * WEEK


def _time_label(outlook: Outlook) -> str:
    return "" if outlook.series.dated else "Day"


def _reported(axes: Axes, outlook: Outlook, first: int) -> NDArray[np.float64]:
    """Draw the daily counts from position `first` on. Negative corrections fall below the axis."""
    daily, days = reported_daily(outlook.series)[first:], outlook.series.axis(outlook.past_days[first:])
    axes.plot(days, daily, ".", color=INK, markersize=3.5, label="Reported")
    return daily


def _first_shown(outlook: Outlook, *, days: int) -> int:
    """Where the last `days` start, less any that they open with whose counts are too low to see."""
    new = outlook.history.new
    first = max(len(new) - days, 0)
    return first + max(int((new[first:] >= new[first:].max() / 100).argmax()) - WEEK, 0)


def _limit_height(axes: Axes, seen: NDArray[np.float64], ahead: NDArray[np.float64], *, low: float) -> None:
    """Before a peak the upper bound is so high that it would flatten everything else."""
    needed = max(np.nanmax(seen), ahead[:, MEDIAN].max(), low + 1)
    top = max(needed, min(ahead[:, HIGH].max(), low + 2 * (needed - low)))
    axes.set_ylim(low, low + 1.05 * (top - low))


def forecast_figure(outlook: Outlook) -> Figure:
    figure, (left, right) = new_figure(1, 2)
    series, colour = outlook.series, METHOD_COLOURS[outlook.method.name]
    first = _first_shown(outlook, days=max(_SHOWN_DAYS, 3 * len(outlook.days)))
    shown = series.ends >= outlook.past_days[first]
    totals = reported_totals(series)[shown]
    left.plot(series.axis(series.ends[shown]), totals, ".", color=INK, markersize=3.5, label="Reported")
    panels = (
        (left, "Cumulative count", totals, outlook.totals, max(0, totals.min() - 0.05 * np.ptp(totals))),
        (right, "New cases a day", _reported(right, outlook, first), outlook.daily, 0),
    )
    for axes, title, seen, ahead, low in panels:
        draw_bands(axes, series.axis(outlook.days), ahead[:, BANDS].T, colour=colour, name="Forecast")
        axes.axvline(series.axis([outlook.until])[0], color=MUTED, linewidth=0.8, linestyle=":")
        _limit_height(axes, seen, ahead, low=low)
        label(axes, title=title, x=_time_label(outlook), y="Cases")
    legend_below(figure)
    return figure


def draw_regression(axes: Axes, line: Regression, *, title: str) -> None:
    x, w = line.points
    ends = np.array([0, min(line.susceptible, 1.3 * line.cumulative[-1])])
    axes.plot(x, w, "o", color=MUTED, markersize=3, label="W, smoothed")
    axes.plot(ends, line.line(ends), color=METHOD_COLOURS["paper"], label="a·(K − X)")
    # The first days, with a handful of cases, have any W at all and no weight in the fit.
    axes.set_ylim(0, 2 * line.line(ends)[0] or 1)
    axes.locator_params(axis="x", nbins=4)
    k = "unbounded" if line.susceptible == EVERYONE else f"= {number(line.susceptible)}"
    facts = f"l = {line.memory_days} days\nK {k}\nR² = {number(line.explained, digits=2)}"
    axes.text(0.97, 0.97, facts, transform=axes.transAxes, ha="right", va="top", fontsize=9, color=INK)
    label(axes, title=title, x="X, the wave's cumulative count", y="W")


def regression_figure(outlook: Outlook, line: Regression) -> Figure:
    figure, (left, right) = new_figure(1, 2)
    new = outlook.history.new
    first = _first_shown(outlook, days=len(line.cumulative) - 1)
    _reported(left, outlook, first)
    days, smooth = outlook.series.axis(outlook.past_days[first:]), move_spikes_back(new)[first:]
    left.plot(days, smooth, color=SERIES_COLOURS[2], label="Spikes moved back")
    left.set_ylim(bottom=0)
    label(left, title="Smoothing", x=_time_label(outlook), y="New cases a day")
    draw_regression(right, line, title="W against X")
    legend_below(figure)
    return figure


def backtest_figure(outlook: Outlook) -> Figure:
    figure, (left, right) = new_figure(1, 2)
    _draw_past_forecasts(left, outlook)
    for name, rows in summarise(outlook.backtests, by=["days_ahead"]).groupby("method", sort=False):
        rows = rows.sort_values("days_ahead")
        right.plot(
            rows["days_ahead"], rows["relative_wis"], "o-", color=METHOD_COLOURS[str(name)], label=name
        )
    right.set_yscale("log" if right.get_ylim()[1] > 10 else "linear")
    right.xaxis.set_major_locator(MaxNLocator(steps=[1, 1.4, 2.8, 7], integer=True, nbins=5))
    label(
        right, title="Weighted interval score (lower is better)", x="Days ahead", y=f"Relative to {REFERENCE}"
    )
    legend_below(figure)
    return figure


def _draw_past_forecasts(axes: Axes, outlook: Outlook) -> None:
    """At the longest horizon that half of the backtests reach, in cases added since each was made."""
    rows = outlook.backtests[outlook.backtests["method"] == outlook.method.name]
    reached = rows["days_ahead"].value_counts()
    ahead = reached[reached >= reached.max() / 2].index.max()
    rows, series = rows[rows["days_ahead"] == ahead], outlook.series
    then = reported_totals(series)[np.isin(series.axis(series.ends), rows["origin"].to_numpy())]
    low, median, high, reported = (
        (rows[key] - then).clip(lower=1) for key in ("low", "median", "high", "reported")
    )
    colour = METHOD_COLOURS[outlook.method.name]
    axes.vlines(rows["origin"], low, high, color=colour, alpha=0.35, linewidth=4)
    axes.plot(rows["origin"], median, "_", color=colour, markersize=8, markeredgewidth=2)
    axes.plot(rows["origin"], reported, ".", color=INK, label="Reported")
    axes.set_yscale("log")
    label(axes, title=f"Cases in the next {ahead} days", x="Day of the forecast", y="Median and 95% interval")
