"""What `timing` and `optimize` say about the vaccination plans that they compare."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from epitwin.wording import count, interval, number, percent

if TYPE_CHECKING:
    import pandas as pd

    from experiments.timing import PlanComparison
    from experiments.trials import Runner

NOUNS = {"infections": "infections", "deaths": "deaths", "peak": "infectious at the peak"}
_MOST_NAMED = 3
_STILL_RAGING = 0.05  # of the baseline's peak


def run_line(runner: Runner, replicates: int, *, kind: str = "paired replicate") -> str:
    if not runner.model.stochastic:
        draws = f", {count(replicates, 'draw')} of the uncertain keys" if replicates > 1 else ""
        return f"{runner.model.name}{draws}"
    return f"{runner.model.name}, {count(replicates, kind)}, seed {runner.seed}"


def estimate(value: Any, low: Any, high: Any) -> str:
    """12.3 (10.1 to 14.5), or 12.3 alone where it is exact."""
    return number(value) + (f" ({interval(low, high)})" if high > low else "")


def with_interval(row: Any, column: str) -> str:
    return estimate(row[column], row[f"{column}_low"], row[f"{column}_high"])


def gain(row: Any, baseline: Any, *, objective: str) -> str:
    """What a plan does, as the predicate of a sentence."""
    averted, noun = f"{objective}_averted", NOUNS[objective]
    if row["doses"] <= 0:
        return "gives no doses"
    change = f"{number(baseline[objective])} to {number(row[objective])}"
    share = f" or {percent(row[averted] / baseline[objective])}" if baseline[objective] else ""
    return (
        f"takes the {noun} from {change}, averting {with_interval(row, averted)}{share}. It uses "
        f"{number(row['doses'])} doses, and averts {with_interval(row, f'{averted}_per_dose')} a dose"
    )


def named(labels: Sequence[str]) -> str:
    more = f" and {count(len(labels) - _MOST_NAMED, 'other')}" if len(labels) > _MOST_NAMED else ""
    return "; ".join(f"'{label}'" for label in labels[:_MOST_NAMED]) + more


def early_extinction(table: pd.DataFrame, row: int, *, objective: str) -> Iterator[str]:
    share = table["extinct_early"].iloc[0]
    if share == 1:
        yield "Every outbreak dies out early even in the baseline, so there is little to avert."
    elif share >= 0.01 and row:
        averted = number(table[f"{objective}_averted_if_outbreak"].iloc[row])
        yield (
            f"In {percent(share)} of baseline runs the outbreak dies out early. Those count in every mean; "
            f"where it takes off, this plan averts {averted}."
        )


def short_table(table: pd.DataFrame, *, objective: str, exact: bool) -> pd.DataFrame:
    """The columns of a PlanComparison's table that a reader wants first."""
    shown = table[["plan", "infections", "deaths", "peak", "doses"]].copy()
    averted = [with_interval(row, f"{objective}_averted") for _, row in table.iterrows()]
    shown[f"{objective} averted"] = [
        "" if index == 0 else text for index, text in zip(table.index, averted, strict=True)
    ]
    shown["per dose"] = table[f"{objective}_averted_per_dose"]
    shown["2nd wave"] = table["second_wave"].astype(bool) if exact else table["second_wave"].map(percent)
    return shown


def group_details(comparison: PlanComparison, row: int) -> Mapping[str, pd.DataFrame]:
    """The baseline and one plan by group, if there are groups."""
    if not comparison.measured.by_group:
        return {}
    table = comparison.group_frame()
    table = table[table["plan"].isin([comparison.labels[0], comparison.labels[row]])]
    shown = table[["plan", "group", "infections", "deaths", "doses"]].copy()
    for name in ("infections", "deaths"):
        shown[f"{name} averted"] = [with_interval(each, f"{name}_averted") for _, each in table.iterrows()]
    return {"By group": shown}


def group_tables(comparison: PlanComparison) -> Mapping[str, pd.DataFrame]:
    return {"groups.csv": comparison.group_frame()} if comparison.measured.by_group else {}


def method_notes(comparison: PlanComparison) -> Iterator[str]:
    yield from comparison.planner.notes()
    if len(comparison.replicates) > 1:
        yield (
            "Figures are means. Every plan runs on the same random streams as the baseline, and brackets "
            "give the 95% interval of the mean paired difference. It covers chance alone, not error in the "
            "scenario."
        )
    if any(plan and plan.start.peak for plan in comparison.plans):
        yield "'peak' is the first wave's peak in the same run without the campaign: known only in hindsight."
    yield from comparison.measured.notes


def doubts(comparison: PlanComparison, best: int) -> Iterator[str]:
    """What deserves a look before the plan in row `best` is trusted."""
    yield from comparison.planner.scenario_of(None).warnings
    yield from comparison.warnings()
    if comparison.runner.model.stochastic and len(comparison.replicates) == 1:
        yield "One replicate gives no intervals: the differences between plans may be chance."
    baseline, chosen = comparison.measured.curves["infectious"][[0, best]]
    if chosen[-1] - baseline[-1] > _STILL_RAGING * baseline.max():
        yield (
            f"The best plan ends with more infectious than the baseline ({number(chosen[-1])} against "
            f"{number(baseline[-1])}), so part of its gain is only put off beyond the last day. Try more "
            "days."
        )
