"""The compiled engine as a Model."""

from abm.engine import layout as at
from abm.engine.memory import MAX_AGENTS, working_bytes
from abm.engine.rules import is_variable
from abm.engine.simulation import Simulation
from epibase.errors import InputError, UnsupportedError
from epibase.memory import require_memory
from epibase.model import Batch, Model, Record
from epibase.result import Result
from epibase.scenario import Duration, Scenario
from epibase.scenario.overrides import canonical_key, locate


def _solve(scenario: Scenario, batch: Batch) -> Result:
    _check_varied(scenario, batch)
    return Simulation(scenario, batch).solve()


def _check_varied(scenario: Scenario, batch: Batch) -> None:
    """Compiled code trusts its numbers. Limits are monotone in each key, so the extremes stand for all."""
    varied = {key: values for key, values in batch.varied.items() if not key.endswith("start.day")}
    if varied:
        undated = scenario.with_values(
            {f"{key}.start": 0 for key in scenario.windows if f"{key}.start.day" in batch.varied}
        )
        for extreme in ("min", "max"):
            undated.with_values({key: getattr(values, extreme)().item() for key, values in varied.items()})


def _check(scenario: Scenario, record: Record) -> None:
    if scenario.population.size > MAX_AGENTS:
        require_memory(working_bytes(scenario), what=f"population.size = {scenario.population.size:,}")
        reason = f"the engine holds at most {MAX_AGENTS:,} agents; the model 'discrete' has no limit"
        raise UnsupportedError(f"population.size = {scenario.population.size:,}: {reason}.")
    if len(scenario.vaccination) > at.MAX_CAMPAIGNS:
        raise UnsupportedError(f"vaccination: the engine takes at most {at.MAX_CAMPAIGNS} campaigns.")
    if scenario.space.kind != "mixed":
        raise UnsupportedError(
            f"space.kind = '{scenario.space.kind}' is not available in the compiled engine."
        )
    if record.frames_every is not None:
        raise UnsupportedError("Frames need a grid or a plane: this population is well mixed.")


def _can_vary(scenario: Scenario, key: str) -> bool:
    """A key must be set already, so that setting it replaces nothing else."""
    try:
        value = locate(scenario, key)[1]
    except InputError:
        return False
    plain = value is not None and not (isinstance(value, Duration) and value.distribution != "fixed")
    return plain and is_variable(canonical_key(scenario, key))


MODEL = Model("abm", _solve, _check, working_bytes, stochastic=True, can_vary=_can_vary)
