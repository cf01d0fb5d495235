"""The one way of running many tasks: ensembles, sweeps, timing grids, optimisation and ABC."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from epibase.errors import Cancelled, InputError
from epibase.memory import how_many_fit
from epibase.pools import Processes, Threads, usable_cores
from epibase.running import (
    Arrays,
    Context,
    Observer,
    Task,
    announce,
    current,
    new_flag,
    raise_if_cancelled,
    stop_flag,
)

if TYPE_CHECKING:
    from epibase.checkpoint import Checkpoint
    from epibase.cluster import Cluster

__all__ = ["Arrays", "Observer", "Task", "Work", "announce", "raise_if_cancelled", "stop_flag"]

MAX_WORKERS = 4096
_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Work:
    """Where tasks run, who watches, and where results are saved as they come.

    `workers=None` uses every core, or with a Dask `client` the whole cluster.
    """

    workers: int | None = None
    observer: Observer = field(default_factory=Observer)
    stop: NDArray[np.int64] = field(default_factory=new_flag)
    client: Any = None
    checkpoint: Checkpoint | None = None

    def __post_init__(self) -> None:
        workers = 1 if self.workers is None else self.workers
        whole = isinstance(workers, int | np.integer) and not isinstance(workers, bool)
        if not (whole and 1 <= workers <= MAX_WORKERS):
            allowed = f"a whole number from 1 to {MAX_WORKERS:,}; leave it out to use every core"
            raise InputError(f"workers = {self.workers!r}: must be {allowed}.")

    def cancel(self) -> None:
        """Stop the job, from any thread. `map` then raises Cancelled."""
        self.stop[0] = 1

    def watching(self) -> AbstractContextManager[None]:
        """Let code on the calling thread, too, announce things and notice a cancellation."""
        return Context(self.stop, self.observer, current().in_task).entered()

    def map(
        self, tasks: Sequence[Task], *, label: str, compiled: bool = True, task_bytes: float = 0
    ) -> Iterator[Arrays]:
        """The tasks' results in order, with only a few in memory at a time.

        A task is a `functools.partial` of a module-level function, depends on its arguments alone, and
        returns plain arrays, so that it can go to a cluster and its result to disk. Tasks that spend their
        time in Python pass `compiled=False`. No more run at once than fit in memory at `task_bytes` each.
        """
        if current().in_task:
            yield from map(current().run, tasks)
        elif tasks:
            with closing(self._pool(len(tasks), compiled, task_bytes)) as pool:
                yield from _Call(self, pool, tasks, label)

    def _pool(self, tasks: int, compiled: bool, task_bytes: float) -> Threads | Cluster:
        if self.client is not None:
            from epibase.cluster import Cluster

            return Cluster(self.client, self.observer, workers=self.workers)
        cores = int(self.workers or usable_cores())
        wanted = min(cores, tasks)
        workers = how_many_fit(task_bytes, wanted=wanted)
        if workers < wanted:
            self.observer.message(f"Using {workers} of {wanted} workers: more would not fit in memory.")
        if compiled or workers == 1:
            return Threads(workers, self.observer, threads_each=cores if tasks == 1 else 1)
        return Processes(workers, self.observer, tasks=tasks)


class _Call:
    """One call of `Work.map`. The calling thread only waits, so it always hears Ctrl-C."""

    def __init__(self, work: Work, pool: Threads | Cluster, tasks: Sequence[Task], label: str) -> None:
        self.work, self.pool, self.tasks, self.label = work, pool, tasks, label
        self.name = work.checkpoint.next_call(label, len(tasks)) if work.checkpoint else ""
        self.running: dict[Future[Arrays], int] = {}
        self.ready: dict[int, Arrays] = {}
        self.started = 0

    def __iter__(self) -> Iterator[Arrays]:
        for index in range(len(self.tasks)):
            self._start_more()
            while index not in self.ready:
                self._collect()
                self._start_more()
                if index not in self.ready:
                    self.work.observer.progress(self.label, index, len(self.tasks))
            self.work.observer.progress(self.label, index + 1, len(self.tasks))
            yield self.ready.pop(index)

    def _start_more(self) -> None:
        if self.work.stop[0]:
            raise Cancelled
        room = self.pool.width() - len(self.running) - len(self.ready)
        for index in range(self.started, min(self.started + room, len(self.tasks))):
            saved = self.work.checkpoint.load(self.name, index) if self.work.checkpoint else None
            self._settle(index, saved)
            self.started += 1

    def _collect(self) -> None:
        for future in wait(self.running, _POLL_SECONDS, FIRST_COMPLETED).done:
            index, arrays = self.running.pop(future), self.pool.result(future)
            self._settle(index, arrays)
            if arrays is not None and self.work.checkpoint:
                self.work.checkpoint.save(self.name, index, arrays)

    def _settle(self, index: int, arrays: Arrays | None) -> None:
        if arrays is None:
            self.running[self.pool.submit(self.tasks[index])] = index
        else:
            self.ready[index] = arrays
