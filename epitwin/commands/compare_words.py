"""A comparison in sentences and short tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from calibration.comparing.account import Account
from calibration.comparing.coefficient import Coefficient
from calibration.comparing.convergence import AtSize, order
from calibration.comparing.gap import Step
from calibration.comparing.means import RESAMPLES
from epibase.maps import front_speed, mean_speed
from epibase.result import Result
from epibase.summaries import chance
from epitwin.wording import amount, interval, number, percent

if TYPE_CHECKING:
    import pandas as pd

CAUSES = {
    "duration_shape": "shape of the durations",
    "time_step": "time step",
    "finite_population": "finite population, random timing",
    "early_extinction": "early extinction",
    "space": "space",
}
_IN_A_SENTENCE = {
    **CAUSES,
    "duration_shape": "the shape of the durations",
    "time_step": "the time step",
    "finite_population": "a finite population with random timing",
}
METRIC_NAMES = {
    "total_infections": "infections",
    "deaths": "deaths",
    "peak_height": "peak height",
    "peak_day": "peak day",
    "curve": "curve (RMS)",
}
METHOD = (
    "The walk goes from ode to dde (shape of the durations), to discrete (time step), to the mean of the "
    "well-mixed runs that did not die out early (finite population, random timing), to the mean of all of "
    "them (early extinction) and, in a space, to the mean of the runs there. Another order would share the "
    "gap somewhat differently.",
    "The peak is that of the mean curve of the infectious. Runs peak on different days, so it is lower "
    "than a typical run's own. A step's share of the curve is its projection on the whole gap.",
    f"± is one Monte Carlo standard error, from {RESAMPLES} bootstrap resamples of the runs.",
)
_WORTH_NAMING = 0.1  # of the largest step


def steps_of(account: Account, metric: str) -> list[Step]:
    return [step for step in account.steps if step.metric == metric]


def _with_error(value: float, error: float, *, signed: bool = False) -> str:
    shown = number(round(value, 6), signed=signed)
    return f"{shown} ± {number(error, digits=2)}" if error > 1e-9 else shown


def walk_table(account: Account) -> pd.DataFrame:
    import pandas as pd

    labels = [
        "ode",
        *(f"+ {CAUSES[step.cause]}" for step in steps_of(account, "curve")),
        "= mean of the agents",
    ]
    table = {"": labels}
    for metric, name in METRIC_NAMES.items():
        steps = steps_of(account, metric)
        changes = [_with_error(step.contribution, step.standard_error, signed=True) for step in steps]
        table[name] = [number(steps[0].before), *changes, number(steps[-1].after)]
    return pd.DataFrame(table)


def error_table(account: Account, against: str) -> pd.DataFrame:
    import pandas as pd

    rows: dict[str, dict[str, str]] = {name: {"twin": name} for name in account.twins}
    for each in account.differences:
        if each.against == against:
            text = _with_error(each.error, each.standard_error, signed=each.metric != "curve")
            relative = each.metric != "peak_day" and each.agents > 0
            share = f" ({percent(each.error / each.agents, signed=True)})" if relative else ""
            rows[each.model][METRIC_NAMES[each.metric]] = text + share
    return pd.DataFrame(rows.values())


def _chief_causes(steps: Sequence[Step]) -> str:
    clear = [
        step for step in steps if abs(step.contribution) > max(2 * np.nan_to_num(step.standard_error), 0.05)
    ]
    clear.sort(key=lambda step: -abs(step.contribution))
    named = [step for step in clear if abs(step.contribution) >= _WORTH_NAMING * abs(clear[0].contribution)]
    parts = [
        f"{_IN_A_SENTENCE[step.cause]} {'adds' if step.contribution > 0 else 'takes away'} "
        f"{number(abs(step.contribution))}"
        for step in named
    ]
    if not parts:
        return "no cause stands out from the Monte Carlo error"
    said = ", ".join(parts[:-1]) + " and " * (len(parts) > 1) + parts[-1]
    largest = max(steps, key=lambda step: abs(step.contribution))
    if largest is named[0]:
        return said
    step = _with_error(largest.contribution, largest.standard_error, signed=True)
    return f"{said}; the largest step, {_IN_A_SENTENCE[largest.cause]}, is unclear at {step}"


def gap_findings(account: Account) -> Iterator[str]:
    totals, heights, days = (
        steps_of(account, key) for key in ("total_infections", "peak_height", "peak_day")
    )
    yield (
        f"The agents average {amount(totals[-1].after, 'infection')} where the ODE gives "
        f"{number(totals[0].before)}: {_chief_causes(totals)}."
    )
    yield (
        f"Their mean curve peaks at {number(heights[-1].after)} on day {days[-1].after:,.0f}, the ODE at "
        f"{number(heights[0].before)} on day {days[0].before:,.0f}. Of the height, {_chief_causes(heights)}."
    )
    early, low, high = chance(~account.took_off)
    curves = [each for each in account.differences if each.metric == "curve" and each.against == "took_off"]
    errors = ", ".join(
        f"{each.model} {number(each.error)}" for each in sorted(curves, key=lambda each: each.error)
    )
    runs = "those that took off" if account.took_off.any() else "all runs"
    yield (
        f"{percent(early)} of runs died out early (95% interval {interval(low, high, shares=True)}). Against "
        f"the mean of {runs}, the twins' curves are off by this many infectious (RMS): {errors}."
    )


def coefficient_finding(k: Coefficient) -> str:
    known_to = f" (95% interval {k.low:.3f} to {k.high:.3f})" if k.high > k.low else ""
    limit = ", the end of the range searched" * k.at_limit
    return (
        f"Mendel's k = {k.estimate:.3f}{known_to}{limit} brings dde's error from {number(k.error_before)} to "
        f"{number(k.error_after)}."
    )


def front_speeds(films: Mapping[str, Result]) -> Iterator[tuple[str, float, float, int]]:
    """Each model's mean front speed, its standard error, and the number of runs that had a front."""
    for name, film in films.items():
        speed, error, runs = mean_speed(front_speed(film))
        if runs:
            yield name, speed, error, runs


def front_finding(speeds: Sequence[tuple[str, float, float, int]]) -> str:
    parts = [
        f"{name} {number(mean)}" + f" ± {number(error, digits=1)}" * bool(error > 0)
        for name, mean, error, _ in speeds
    ]
    return f"The front travels, in cells a day: {', '.join(parts)}."


def convergence_finding(rows: Sequence[AtSize]) -> str:
    ends = [
        f"{percent(row.run_error)} of the population at {row.size:,}"
        for row in dict.fromkeys([rows[0], rows[-1]])
    ]
    power = (
        f": it goes with the size to the power {order(rows):.2f}, in theory -0.5"
        if np.isfinite(order(rows))
        else ""
    )
    return f"A single run's distance from {rows[0].limit} is {' and '.join(ends)}{power}."
