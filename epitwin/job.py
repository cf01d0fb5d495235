"""What every command does around its work: set up where it runs, and note how to make it again."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from epibase.errors import EpitwinWarning, InputError, suggest
from epibase.scenario import Scenario
from epibase.work import Observer, Work
from epitwin.how import How
from epitwin.progress import ProgressLine
from epitwin.provenance import Provenance


@dataclass(frozen=True)
class Job:
    work: Work
    provenance: Provenance


@contextmanager
def start_job(command: str, how: How, scenario: Scenario | None = None, /, **options: Any) -> Iterator[Job]:
    """Open a job. `options` are all the arguments of `epitwin.COMMAND` that its numbers depend on."""
    provenance = Provenance(command, scenario, options)
    _check_keys(command, how, options)
    if "work" in how:
        yield Job(how["work"], provenance)
        return
    for doubt in scenario.warnings if scenario else ():
        warnings.warn(doubt, EpitwinWarning, stacklevel=4)
    observer = _observer(how.get("progress", True))
    try:
        yield Job(Work(workers=how.get("workers"), observer=observer), provenance)
    finally:
        if isinstance(observer, ProgressLine):
            observer.clear()


def _check_keys(command: str, how: How, options: dict[str, Any]) -> None:
    for key in how.keys() - How.__annotations__.keys():
        hint = suggest(key, [*options, *How.__annotations__])
        raise InputError(f"epitwin.{command} has no option '{key}'. {hint}")
    if "work" in how and len(how) > 1:
        raise InputError(f"Give work alone, or else {', '.join(key for key in how if key != 'work')}.")


def _observer(progress: bool | Observer) -> Observer:
    if isinstance(progress, Observer):
        return progress
    return ProgressLine() if progress else Observer()
