"""From a scenario to a result, for any twin."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aggregate_models.twin import arrays
from aggregate_models.twin.arrays import Floats, Records, State, System
from aggregate_models.twin.classes import Classes, activity_classes, classes_of
from aggregate_models.twin.integration import run
from aggregate_models.twin.stages import Graph
from aggregate_models.twin.timing import Timing, reach
from aggregate_models.twin.windows import plan_of
from epibase.errors import UnsupportedError
from epibase.model import Record
from epibase.result import COUNTS, Result
from epibase.scenario import Duration, Scenario
from epibase.scenario.mixing import Mixing
from epibase.work import raise_if_cancelled, stop_flag

# A step of the ode spans at most these shares of an e-fold of growth and of the shortest stage.
_GROWTH_A_STEP = 0.2
_DECAY_A_STEP = 0.4
_DOSING_STEP = 0.25  # days; doses are split from the other flows, which is only of second order


class Solution(NamedTuple):
    """A result, and the day on which each campaign first had doses and nobody to give them to."""

    result: Result
    ran_out: Floats


def solve(
    scenario: Scenario, *, name: str, timing: Timing, notes: tuple[str, ...], longest_step: float = 1.0
) -> Solution:
    """Run a twin. The ode's step is at most `longest_step` days."""
    mixing, classes, graph = scenario.mixing, classes_of(scenario), Graph(scenario, timing)
    stages, links, weights = graph.to_arrays()
    settings = _settings(scenario, timing=timing, mixing=mixing, links=links, longest_step=longest_step)
    groups = np.zeros(len(mixing.names), arrays.GROUP)
    groups["chance"] = scenario.disease.transmission_probability * mixing.susceptibility
    system = System(
        settings, stages, links, weights, _records(classes, mixing), groups, mixing.matrix / mixing.sizes
    )
    plan = plan_of(scenario, timing=timing, graph=graph, classes=classes, mixing=mixing)
    scratch = np.zeros((3, len(stages), len(classes.share)))
    shares = classes.share * mixing.sizes[classes.group] / scenario.population.size
    for row, count in (*graph.seeded.items(), (arrays.INFECTIONS_ROW, scenario.population.seeds)):
        scratch[0, row] = count * shares
    counts = np.zeros((1, scenario.days + 1, len(groups), len(COUNTS)))
    fatigue = np.zeros((1, scenario.days + 1))
    run(system, plan, _empty_state(system), scratch, counts[0], fatigue[0], stop_flag())
    raise_if_cancelled()
    series = {"fatigue": fatigue} if scenario.fatigue else {}
    result = Result(scenario, name, counts, series=series, facts=_facts(scenario, plan.windows), notes=notes)
    return Solution(result, plan.windows["ran_out"][: len(scenario.vaccination)])


def _records(classes: Classes, mixing: Mixing) -> Records:
    records = np.zeros(len(classes.group), arrays.CLASS)
    records["group"], records["activity"] = classes.group, classes.activity
    records["death_probability"] = mixing.death_probability[classes.group]
    return records


def _empty_state(system: System) -> State:
    shape = (len(system.stages), len(system.classes))
    history = np.zeros((shape[1], int(system.stages["ring"].sum())))
    return State(
        np.zeros(shape), np.zeros(shape), np.ones(shape), history, np.zeros((len(system.links), shape[1]))
    )


def transmission_rate(scenario: Scenario, mixing: Mixing) -> float:
    """A bound on the epidemic's growth rate a day, without restrictions."""
    fatigue = 1 + scenario.fatigue.effect if scenario.fatigue else 1.0
    chances = np.minimum(1, scenario.disease.transmission_probability * fatigue * mixing.susceptibility)
    return float((chances @ mixing.matrix.T).max()) * (1 + scenario.contacts.heterogeneity)


def _settings(
    scenario: Scenario, *, timing: Timing, mixing: Mixing, links: Records, longest_step: float
) -> Records:
    disease, fatigue = scenario.disease, scenario.fatigue
    exits = np.bincount(links["source"], links["rate"], minlength=1).max()
    values = {
        "method": timing.method,
        "days": scenario.days,
        "steps_per_day": timing.steps_per_day,
        "campaigns": len(scenario.vaccination),
        "size": scenario.population.size,
        "imports": scenario.population.imports_per_day / scenario.population.size,
        "overload": scenario.hospital.overload_slope,
        "at_once": timing.stay(disease.latent_days).now * (1 - timing.stay(disease.infectious_days).now),
        "longest_step": _DECAY_A_STEP
        / max(exits, fatigue.decay if fatigue else 0, _DECAY_A_STEP / longest_step),
        "growth": transmission_rate(scenario, mixing) / _GROWTH_A_STEP,
        "dosing_step": _DOSING_STEP,
        "deadliest": mixing.death_probability.max() / disease.infectious_days.mean / _DECAY_A_STEP,
        "factor": 1.0,
        **(vars(fatigue) if fatigue else {}),
    }
    return np.array([tuple(values.get(name, 0) for name in arrays.SETTINGS.names or ())], arrays.SETTINGS)


def _facts(scenario: Scenario, windows: Records) -> dict[str, Floats]:
    facts = {
        f"{key}.start_day": windows["opened"][i : i + 1].copy() for i, key in enumerate(scenario.windows)
    }
    if scenario.vaccination:
        facts["unused_doses"] = windows["unused"].sum(keepdims=True)
    return facts


def refuse_records(name: str, record: Record) -> None:
    if record.transmissions:
        raise UnsupportedError(
            f"{name} has no individuals, so it cannot record who infected whom. Use abm or mesa."
        )
    if record.frames_every is not None:
        raise UnsupportedError(
            f"{name} has no space, so it cannot record frames of a map. Use abm, mesa or pde."
        )


def durations_of(scenario: Scenario) -> list[Duration]:
    """Every duration that the scenario uses."""
    doses = [
        (campaign, dose + 1) for campaign in scenario.vaccination for dose in range(campaign.doses_per_course)
    ]
    immunities = [
        scenario.immunity,
        *(scenario.protection(campaign, dose=dose)[1] for campaign, dose in doses),
    ]
    given = [
        scenario.disease.latent_days,
        scenario.disease.infectious_days,
        *(i.duration_days for i in immunities),
    ]
    return [duration for duration in given if duration is not None]


def working_bytes(scenario: Scenario, *, steps_per_day: int) -> float:
    """The history of every stage and class, at most, and the daily counts."""
    remembered = [reach(duration) for duration in durations_of(scenario)]
    remembered += [
        c.delay_days + (c.second_dose.after_days if c.second_dose else 0) for c in scenario.vaccination
    ]
    steps = 3 * steps_per_day * math.fsum(min(days, scenario.days) for days in remembered)
    classes = len(classes_of(scenario).share)
    return 8.0 * (steps * (classes + 4) + scenario.days * len(COUNTS) * (len(scenario.group) or 1))


def shared_notes(scenario: Scenario, name: str) -> Iterator[str]:
    """What every twin approximates."""
    if scenario.space.kind != "mixed" or scenario.map is not None:
        left_out = f"the {scenario.space.kind}" if scenario.space.kind != "mixed" else "the map"
        left_out += " and its map" if scenario.space.kind != "mixed" and scenario.map is not None else ""
        yield f"{name} runs the well-mixed counterpart of this scenario: it leaves out {left_out}."
    if (count := len(activity_classes(scenario)[0])) > 1:
        yield f"{name} represents unequal contact rates by {count} classes of activity."
