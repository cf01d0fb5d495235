"""Vaccination plans, and the scenario that each one makes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, Self

from epibase.errors import InputError, suggest
from epibase.scenario import Campaign, Scenario, Start

Priority = str | tuple[str, ...]
StartLike = Start | str | float | dict[str, Any]
PriorityLike = str | Sequence[str]


class Plan(NamedTuple):
    """When a campaign starts, how fast it goes and whom it takes first."""

    start: Start
    rate: float
    priority: Priority = "random"


def parse_start(given: StartLike) -> Start:
    """A start from a day (30, "day 30"), an infected share ("10%"), "peak", or a scenario's own form."""
    value: Any = given
    if isinstance(given, str):
        text = given.strip().lower().removeprefix("day").removesuffix("infected").strip()
        try:
            value = text if text == "peak" else _numeric_start(text)
        except ValueError:
            raise InputError(
                f"start = {given!r}: must be a day (30), an infected share (10%) or peak."
            ) from None
    elif isinstance(given, Real):
        value = {"day": given}
    try:
        return Start.from_dict(value)
    except InputError as error:
        raise InputError(f"start = {given!r}: {error}") from None


def _numeric_start(text: str) -> dict[str, float]:
    return {"infected_share": float(text[:-1]) / 100} if text.endswith("%") else {"day": float(text)}


def parse_priority(given: PriorityLike, *, groups: Iterable[str] = ()) -> Priority:
    """A priority from "random", "contacts", or group names in order: a list, or text with commas or >.

    The names of `groups` stay whole, since age bands such as [0,5) and >65 contain those marks.
    """
    if not isinstance(given, str):
        return tuple(given)
    if given.strip() in ("random", "contacts"):
        return given.strip()
    names = "|".join([*map(re.escape, sorted(groups, key=len, reverse=True)), "[^,>]+?"])
    return tuple(re.findall(rf"\s*({names})\s*(?:[,>]|$)", given))


def priority_label(priority: Priority) -> str:
    return priority if isinstance(priority, str) else " > ".join(priority)


@dataclass(frozen=True)
class Planner:
    """A scenario in which one campaign is open to choice.

    Plans replace that campaign's start, rate and priority, and keep its other options, such as efficacy
    and stock. Other campaigns stay as they are, in the baseline too.
    """

    scenario: Scenario
    index: int
    template: Campaign

    @classmethod
    def of(cls, scenario: Scenario, campaign: int | str | None = None) -> Self:
        """`campaign` is a position or a name: the first by default, or "new" to add one."""
        known = scenario.vaccination
        positions = {each.name: i for i, each in enumerate(known) if each.name}
        positions = {**{str(i): i for i in range(len(known))}, "new": len(known), **positions}
        if campaign is not None and str(campaign) not in positions:
            raise InputError(
                f"campaign = {campaign!r}: no such campaign. {suggest(str(campaign), positions)}"
            )
        index = 0 if campaign is None else positions[str(campaign)]
        return cls(scenario, index, known[index] if index < len(known) else Campaign(doses_per_day=0))

    @property
    def key(self) -> str:
        return f"vaccination.{self.index}"

    @property
    def by_share(self) -> bool:
        """Whether rates are shares of the susceptible a day, and not doses a day."""
        return self.template.share_per_day is not None

    @property
    def unit(self) -> str:
        return "share of the susceptible a day" if self.by_share else "doses a day"

    @property
    def baseline_label(self) -> str:
        others = len(self.scenario.vaccination) > (self.index < len(self.scenario.vaccination))
        return "other campaigns only" if others else "no vaccination"

    def priority(self, given: PriorityLike) -> Priority:
        return parse_priority(given, groups=(group.name for group in self.scenario.group))

    def with_options(self, options: dict[str, Any]) -> Self:
        """A planner whose campaign has other options, such as a stock."""
        start = {} if self.index < len(self.scenario.vaccination) else {"doses_per_day": 0}
        values = {f"{self.key}.{name}": value for name, value in {**start, **options}.items()}
        return self.of(self.scenario.with_values(values), self.index)

    def scenario_of(self, plan: Plan | None) -> Scenario:
        """The scenario with a plan carried out; with None, the baseline."""
        if plan is None:
            return self._baseline()
        options = {"start": plan.start, "priority": plan.priority, **self._rate(plan.rate)}
        try:
            return self.scenario.with_values({f"{self.key}.{name}": value for name, value in options.items()})
        except InputError as error:
            raise InputError(
                f"The plan that starts at {plan.start} with rate {plan.rate!r}: {error}"
            ) from None

    def _baseline(self) -> Scenario:
        count = len(self.scenario.vaccination)
        if self.index >= count - 1:
            return self.scenario.with_values({self.key: None} if self.index < count else {})
        # Later campaigns keep their place in the list, and with it their random streams.
        return self.scenario_of(Plan(Start(day=0), 0.0))

    def _rate(self, rate: float) -> dict[str, Any]:
        if not self.by_share:
            return self.doses(rate)
        if rate > 1:
            raise InputError(
                f"rate = {rate:g}: {self.key} is given by share_per_day, so rates are shares from 0 to 1. "
                f"For doses a day, set {self.key}.doses_per_day."
            )
        return {"share_per_day": rate}

    @property
    def top_rate(self) -> float:
        """The doses of the campaign's busiest day; 0 if it gives no number."""
        return self.template.doses_per_day or max(self.template.schedule or (0.0,))

    def doses(self, rate: float) -> dict[str, Any]:
        """The option that gives `rate` doses on the busiest day. A schedule keeps its shape."""
        if self.template.schedule and self.top_rate:
            return {"schedule": [doses * rate / self.top_rate for doses in self.template.schedule]}
        return {"doses_per_day": rate}

    def label(self, plan: Plan | None) -> str:
        if plan is None:
            return self.baseline_label
        order = "" if plan.priority == "random" else f", {priority_label(plan.priority)}"
        return f"{plan.start}, {self.rate_label(plan.rate)}{order}"

    def rate_label(self, rate: float) -> str:
        return f"{100 * rate:.6g}% of the susceptible a day" if self.by_share else f"{rate:,.10g} a day"

    def notes(self) -> Iterator[str]:
        """How the scenario's own campaigns are treated."""
        if self.index < len(self.scenario.vaccination):
            kept = self.template.model_dump(exclude_defaults=True).keys() - _CHOSEN
            if kept:
                yield f"Every plan keeps these options of {self.key}: {', '.join(sorted(kept))}."
        if self.template.schedule:
            yield f"Every plan keeps the shape of {self.key}.schedule; its rate is that of the busiest day."
        if self.baseline_label != "no vaccination":
            yield f"Only {self.key} is varied. The other campaigns run in every plan and in the baseline."


_CHOSEN = {"name", "start", "priority", "doses_per_day", "share_per_day", "schedule"}
