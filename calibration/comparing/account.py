"""Running the agents and their twins on one scenario, and accounting for the gap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from calibration.comparing import gap
from calibration.comparing.coefficient import Coefficient, fit_coefficient
from calibration.comparing.means import Bootstrap, Mean
from calibration.models import find_model, simulate
from epibase.ensemble import batch_arrays, check_job, kept_bytes, usual_replicates
from epibase.errors import InputError, UnsupportedError
from epibase.maps import MAPPED_KINDS
from epibase.model import Batch, Model, Record
from epibase.outcomes import outcomes
from epibase.result import Result, join_arrays
from epibase.scenario import Scenario
from epibase.work import Work

LADDER = ("ode", "dde", "discrete")
_FRAMES, _FEWEST_FILMED, _MOST_FILMED, _FILM_BYTES = 50, 3, 10, 300e6


@dataclass(frozen=True, eq=False)
class Account:
    """`rungs` lead from the ODE to the ensemble's mean, each named after the cause that leads to it."""

    ensemble: Result
    twins: dict[str, Result]
    took_off: NDArray[np.bool_]
    rungs: dict[str, Mean]
    steps: list[gap.Step]
    differences: list[gap.Difference]
    coefficient: Coefficient | None
    left_out: tuple[str, ...]


def well_mixed(scenario: Scenario) -> Scenario:
    removed = dict.fromkeys(["space", "map", "diffusion", *["fatigue.diffusion"] * bool(scenario.fatigue)])
    return scenario.with_values(removed)


def _choose_twins(scenario: Scenario, further: Sequence[str]) -> tuple[dict[str, Model], tuple[str, ...]]:
    """The twins to run, and a sentence for the PDE if it cannot follow this scenario."""
    twins = {name: find_model(name, scenario) for name in (*LADDER, *further)}
    for name, twin in twins.items():
        if twin.stochastic:
            raise InputError(
                f"twin = {name!r}: a twin is a model of equations. Choose the agents by `model`."
            )
        check_job(twin, scenario, replicates=1, seed=0)
    if scenario.space.kind in MAPPED_KINDS:
        try:
            check_job(find_model("pde", scenario), scenario, replicates=1, seed=0)
        except UnsupportedError as refusal:
            return twins, (f"The PDE is left out. {refusal}",)
        twins["pde"] = find_model("pde", scenario)
    return twins, ()


def account_for(
    scenario: Scenario,
    *,
    model: Model,
    further: Sequence[str],
    replicates: int,
    seed: int,
    fit_k: bool,
    work: Work,
) -> Account:
    check_job(model, scenario, replicates=replicates, seed=seed)
    models, left_out = _choose_twins(scenario, further)
    agents = partial(simulate, model=model, replicates=replicates, seed=seed, work=work)
    ensemble = agents(scenario)
    twins = {
        name: simulate(
            scenario, model=twin, replicates=min(replicates, usual_replicates(twin, scenario)), work=work
        )
        for name, twin in models.items()
    }
    bootstrap, took_off = Bootstrap(replicates, seed=seed), _took_off(ensemble)
    equations = {name: bootstrap.mean(result) for name, result in twins.items()}
    means = {"all": bootstrap.mean(ensemble), "took_off": bootstrap.mean(ensemble, among=took_off)}
    rungs = {"ode": equations["ode"], "duration_shape": equations["dde"], "time_step": equations["discrete"]}
    if scenario.space.kind == "mixed":
        rungs |= {"finite_population": means["took_off"], "early_extinction": means["all"]}
    else:
        mixed = agents(well_mixed(scenario))
        rungs["finite_population"] = bootstrap.mean(mixed, among=_took_off(mixed))
        rungs |= {"early_extinction": bootstrap.mean(mixed), "space": means["all"]}
    steps, differences = list(gap.walk(rungs, bootstrap)), list(gap.differences(equations, means, bootstrap))
    targets, unscaled = means["took_off"].infectious, equations["dde"].infectious[0]
    coefficient = fit_coefficient(scenario, targets, unscaled=unscaled) if fit_k else None
    return Account(ensemble, twins, took_off, rungs, steps, differences, coefficient, left_out)


def _took_off(result: Result) -> NDArray[np.bool_]:
    return ~outcomes(result)["extinct_early"]


def films(account: Account, *, model: Model, work: Work) -> dict[str, Result]:
    """Some runs that took off, again with their maps, and the PDE with its own. Empty without a map."""
    scenario, seed = account.ensemble.scenario, account.ensemble.seed
    if scenario.space.kind not in MAPPED_KINDS:
        return {}
    room = _FILM_BYTES / kept_bytes(model, scenario, Record(frames_every=1))
    record = Record(frames_every=int(min(max(1, scenario.days // _FRAMES, 1 / room), scenario.days)))
    affordable = min(usual_replicates(model, scenario, fewest=_FEWEST_FILMED), _MOST_FILMED)
    count = int(np.clip(room * (record.frames_every or 1), 1, affordable))
    chosen = np.flatnonzero(account.took_off)[:count].tolist() or [0]
    tasks = [
        partial(batch_arrays, model, scenario, Batch(seed, range(i, i + 1), record=record)) for i in chosen
    ]
    arrays = join_arrays(list(work.map(tasks, label="maps", compiled=model.compiled)))
    filmed = {"agents": Result.from_arrays(arrays, scenario=scenario, model=model.name, seed=seed)}
    if "pde" in account.twins:
        filmed["pde"] = simulate(scenario, model="pde", record=record, work=work)
    return filmed
