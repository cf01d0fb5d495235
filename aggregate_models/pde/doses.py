"""Vaccination. Eligible people of equal priority have the same chance wherever they live."""

import math
from collections import defaultdict

import numpy as np

from aggregate_models.pde.fields import Fields, Indices
from aggregate_models.pde.stencil import Array
from aggregate_models.pde.windows import Switch
from aggregate_models.twin import arrays
from aggregate_models.twin.windows import plan_of
from epibase.scenario import Campaign, Scenario


class Ledger:
    """Doses and people by group, unused doses, and the stock that each campaign has used."""

    def __init__(self, groups: int) -> None:
        self.doses, self.vaccinated = np.zeros((2, groups))
        self.unused = 0.0
        self.used: defaultdict[int, float] = defaultdict(float)


class Dosing:
    """The doses of one campaign."""

    def __init__(
        self, campaign: Campaign, *, index: int, fields: Fields, queue: Array, ledger: Ledger
    ) -> None:
        self._campaign, self._index, self._fields, self._ledger = campaign, index, fields, ledger
        tiers = np.unique(queue["tier"][queue["tier"] >= 0])
        self._tiers = [queue["member"][queue["tier"] == tier] for tier in tiers]
        stages = [arrays.UNVACCINATED_ROW, *([fields.graph.vaccinated] if campaign.revaccinate else [])]
        self._eligible = np.stack([fields.of(stage) for stage in stages])
        self._ends = [(fields.of(end), part) for end, part in fields.landing(fields.graph.dosed[index])]
        links = fields.links
        self._second = links[(links["kind"] == arrays.SECOND_DOSE) & (links["campaign"] == index)]

    def is_due(self, switch: Switch) -> bool:
        return switch.is_open or (len(self._second) > 0 and not math.isnan(switch.opened))

    def give(self, switch: Switch, *, shares: Array, totals: Array, day: float, days: float) -> None:
        """Give the doses of `days` from `day`, keeping the fields and their totals up to date."""
        campaign, ledger = self._campaign, self._ledger
        second = sum(
            self._count(ledger.doses, days * link["rate"] * totals[self._fields.of(link["source"])])
            for link in self._second
        )
        if not switch.is_open or switch.spent:
            return
        stock = math.inf if campaign.stock is None else campaign.stock - ledger.used[self._index]
        doses, most = max(stock, 0) / campaign.doses_per_course, 1.0
        if campaign.share_per_day is None:
            doses = min(doses, max(0, self._daily(switch, day) * days - second))
        else:
            most = -math.expm1(-campaign.share_per_day * days)
        given = self._dose(self._chances(totals, doses=doses, most=most), shares=shares, totals=totals)
        ledger.used[self._index] += given * campaign.doses_per_course
        ledger.unused += max(0, doses - given) if campaign.share_per_day is None else 0
        switch.spent = given * campaign.doses_per_course >= stock - 1e-9

    def _daily(self, switch: Switch, day: float) -> float:
        schedule = self._campaign.schedule
        if schedule is None:
            return self._campaign.doses_per_day or 0.0
        return schedule[min(switch.days_open(day), len(schedule) - 1)]

    def _chances(self, totals: Array, *, doses: float, most: float) -> Array:
        """The share of each class's eligible who get a dose: tier by tier, and at most `most`."""
        eligible = totals[self._eligible].sum(axis=0)
        chances = np.zeros(len(eligible))
        for tier in self._tiers:
            if (waiting := eligible[tier].sum()) > 0:
                given = min(doses, most * waiting)
                chances[tier], doses = given / waiting, doses - given
        return chances

    def _dose(self, chances: Array, *, shares: Array, totals: Array) -> float:
        self._count(self._ledger.vaccinated, chances * totals[self._eligible[0]])
        given = self._count(self._ledger.doses, chances * totals[self._eligible].sum(axis=0))
        for values in (shares, totals[None, :, None]):
            moved = sum(_take(values, fields, chances) for fields in self._eligible)
            for fields, part in self._ends:
                values[:, fields[0] : fields[-1] + 1] += part * moved
        return given

    def _count(self, by_group: Array, by_class: Array) -> float:
        by_group += np.bincount(self._fields.classes.group, by_class)
        return float(by_class.sum())


def _take(values: Array, fields: Indices, chances: Array) -> Array:
    source = values[:, fields[0] : fields[-1] + 1]
    taken = source * chances[:, None]
    source -= taken
    return taken


def dosings_of(scenario: Scenario, *, fields: Fields, ledger: Ledger) -> list[Dosing]:
    plan = plan_of(
        scenario, timing=fields.timing, graph=fields.graph, classes=fields.classes, mixing=fields.mixing
    )
    return [
        Dosing(campaign, index=i, fields=fields, queue=plan.queues[i], ledger=ledger)
        for i, campaign in enumerate(scenario.vaccination)
    ]
