"""An ensemble's summary in sentences and short tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from epibase.outcomes import takeoff_threshold
from epibase.result import Named
from epibase.summaries import FATES, Summary, chance, fates
from epitwin.wording import amount, count, interval, number, percent

if TYPE_CHECKING:
    import pandas as pd

MEASURES = {
    "total_infections": "total infections",
    "deaths": "deaths",
    "peak_height": "peak of the infectious",
    "peak_day": "day of the peak",
    "waves": "waves",
    "total_doses": "doses given",
    "total_vaccinated": "people vaccinated",
    "unused_doses": "unused doses",
    "peak_hospital_need": "peak hospital need",
    "peak_intensive_care_need": "peak intensive-care need",
    "contact_rate": "realised contacts a day",
}
FATE_NAMES = {"extinct_early": "died out early", "faded": "took off, then ended", "ongoing": "still going"}
_NOTABLE = 0.05  # the share of runs that makes a fate worth a sentence
_NEAR = 0.1


def measures(summary: Summary) -> dict[str, NDArray[Any]]:
    """The values worth a row, by their name in words."""
    idle = () if summary.scenario.vaccination else ("total_doses", "total_vaccinated")
    names = {key: name for key, name in MEASURES.items() if key in summary.measured and key not in idle}
    for key, window in summary.scenario.windows.items():
        if window.start.day is None and f"{key}.start_day" in summary.measured:
            names[f"{key}.start_day"] = f"start day of {window.name or key}"
    return {name: summary.measured[key].astype(float) for key, name in names.items()}


def _spread(values: NDArray[Any]) -> tuple[float, float, str]:
    """The mean, the median and the central 95%, of the runs that have a value."""
    known = values[~np.isnan(values)]
    if not len(known):
        return np.nan, np.nan, ""
    low, median, high = np.quantile(known, (0.025, 0.5, 0.975))
    return known.mean(), median, interval(low, high)


def headline(summary: Summary) -> pd.DataFrame:
    import pandas as pd

    rows = measures(summary)
    if len(summary) == 1:
        return pd.DataFrame({"outcome": list(rows), "value": [values[0] for values in rows.values()]})
    table = pd.DataFrame(
        [(name, *_spread(values)) for name, values in rows.items()],
        columns=["outcome", "mean", "median", "95% of runs"],
    )
    took_off = fates(summary.measured)["took_off"]
    if took_off.any() and not took_off.all():
        apart = [_spread(values[took_off])[1:] for values in rows.values()]
        table["median if it took off"], table["95% of those"] = zip(*apart, strict=True)
    return table


def fate_table(summary: Summary) -> pd.DataFrame:
    import pandas as pd

    rows, masks = [], fates(summary.measured)
    for fate in FATES:
        share, low, high = chance(masks[fate])
        row = {"fate": FATE_NAMES[fate], "runs": masks[fate].sum(), "chance": percent(share)}
        row["95% interval"] = interval(low, high, shares=True)
        for key in ("total_infections", "deaths", "waves"):
            row[f"median {MEASURES[key]}"] = _spread(summary.measured[key][masks[fate]])[1]
        rows.append(row)
    return pd.DataFrame(rows)


def group_table(summary: Summary) -> pd.DataFrame:
    import pandas as pd

    frame = summary.group_frame()
    totals = {name: rows.reset_index() for name, rows in frame.groupby("total")}
    infections = totals["total_infections"]
    table = {"group": infections["group"], "people": infections["size"]}
    shown = {"total_infections": "infections", "dead": "deaths"}
    for key, name in (
        shown | {"total_vaccinated": "vaccinated"} if summary.scenario.vaccination else shown
    ).items():
        table[name] = totals[key]["mean"]
        table[f"{name} per 1,000"] = 1000 * totals[key]["mean"] / infections["size"]
    return pd.DataFrame(table)


def findings(summary: Summary, *, stochastic: bool) -> Iterator[str]:
    measured, masks = summary.measured, fates(summary.measured)
    if len(summary) == 1:
        yield f"{'This run' if stochastic else 'The model'} gives {_course(measured, masks['all'])}."
        if stochastic and masks["extinct_early"][0]:
            yield "It died out early. Run more replicates to see how often that happens."
    else:
        yield from _of_many(summary, masks, stochastic=stochastic)
    shown = masks["took_off"] if masks["took_off"].any() else masks["all"]
    if "peak_hospital_need" in measured:
        yield f"Hospital need peaks at {_typical(measured['peak_hospital_need'][shown], 'bed')}."
    if summary.scenario.vaccination:
        yield _doses(measured)
    if "contact_rate" in measured:
        asked, made = number(summary.scenario.mixing.per_person), number(measured["contact_rate"].mean())
        yield f"Agents made {made} contacts a day; the scenario sets {asked}."


def _typical(values: NDArray[Any], unit: str) -> str:
    _, median, central = _spread(values)
    return amount(median, unit) + (f" (95% of them: {central})" if np.ptp(values) else "")


def _course(measured: Named, among: NDArray[np.bool_]) -> str:
    deaths, height, day = (np.median(measured[key][among]) for key in ("deaths", "peak_height", "peak_day"))
    infections = _typical(measured["total_infections"][among], "infection")
    peak = f"a peak of {number(height)} infectious on day {number(day)}"
    return f"{infections} and {amount(deaths, 'death')}, with {peak}"


def _of_many(summary: Summary, masks: dict[str, NDArray[np.bool_]], *, stochastic: bool) -> Iterator[str]:
    measured, took_off, runs = summary.measured, masks["took_off"], count(len(summary), "run")
    if took_off.all():
        yield f"All {runs} took off, to a median of {_course(measured, took_off)}."
    elif took_off.any():
        yield f"{took_off.sum():,} of {runs} took off, to a median of {_course(measured, took_off)}."
    else:
        yield f"None of {runs} took off; they came to a median of {_course(measured, masks['all'])}."
    if stochastic:
        early, low, high = chance(masks["extinct_early"])
        known_to = interval(low, high, shares=True)
        yield f"The chance of early extinction is {percent(early)} (95% interval {known_to})."
    yield from _two_ways(summary, masks)


def _two_ways(summary: Summary, masks: dict[str, NDArray[np.bool_]]) -> Iterator[str]:
    totals, faded, ongoing = summary.measured["total_infections"], masks["faded"], masks["ongoing"]
    if min(faded.mean(), ongoing.mean()) >= _NOTABLE:
        ended, going = (number(np.median(totals[mask])) for mask in (faded, ongoing))
        yield (
            f"{percent(faded.mean())} of runs took off and then ended, at a median of {ended} infections; "
            f"{percent(ongoing.mean())} were still going on day {summary.scenario.days}, at {going}."
        )
    near = np.abs(totals - totals.mean()) <= _NEAR * totals.mean()
    if len(totals) >= 100 and near.mean() < _NEAR and masks["took_off"].mean() >= _NOTABLE:
        yield (
            f"The mean of {number(totals.mean())} infections describes few runs: "
            f"{percent(near.mean())} came within {percent(_NEAR)} of it."
        )


def _doses(measured: Named) -> str:
    doses, people = (number(measured[key].mean()) for key in ("total_doses", "total_vaccinated"))
    unused = measured.get("unused_doses", np.zeros(1)).mean()
    left = f"; {number(unused)} more found nobody eligible" if unused >= 0.5 else ""
    return (
        f"{'On average, ' * (len(measured['total_doses']) > 1)}{doses} doses went to {people} people{left}."
    )


def definitions(summary: Summary) -> list[str]:
    threshold = number(takeoff_threshold(summary.scenario.population.size))
    return [
        "Total infections include the seeds and count a reinfection again.",
        f"A run died out early if it ended with fewer than {threshold} infections, all seeds counted as one. "
        "Chances have Wilson's 95% interval.",
        "A wave is a rise of the infectious by at least a fifth of its height and six standard deviations "
        "of a count, after a fall as clear.",
    ]
