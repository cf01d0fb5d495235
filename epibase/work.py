"""The one way of running many tasks: ensembles, sweeps, timing grids, optimisation and ABC."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epibase.errors import Cancelled

Arrays = dict[str, NDArray[Any]]
Task = Callable[[], Arrays]


class Observer:
    """Hears how a job is going. This one ignores it; the command line and the app subclass it."""

    def progress(self, label: str, done: float, total: float) -> None:
        """`done` of `total` tasks have finished."""

    def message(self, text: str) -> None:
        """Something worth a line, such as the start of a compilation."""


@dataclass(frozen=True)
class Work:
    """Where tasks run and who watches. `workers=None` uses every core."""

    workers: int | None = None
    observer: Observer = field(default_factory=Observer)
    stop: NDArray[np.int64] = field(default_factory=lambda: np.zeros(1, np.int64))

    def cancel(self) -> None:
        """Stop the job, from any thread. `map` then raises Cancelled."""
        self.stop[0] = 1

    def map(self, tasks: Sequence[Task], *, label: str, compiled: bool = True) -> Iterator[Arrays]:
        """The tasks' results in order, with only a few in memory at a time.

        A task is a `functools.partial` of a module-level function, depends on its arguments alone, and
        returns plain arrays, so that it can go to a cluster and its result to disk. Tasks that spend their
        time in Python pass `compiled=False`.
        """
        workers = self.workers or os.cpu_count() or 1
        pending: deque[Future[Arrays]] = deque()
        with ThreadPoolExecutor(workers) as pool:
            try:
                for done in range(len(tasks)):
                    for task in tasks[done + len(pending) : done + 2 * workers]:
                        pending.append(pool.submit(self._run, task, workers if len(tasks) == 1 else 1))
                    result = pending.popleft().result()
                    self.observer.progress(label, done + 1, len(tasks))
                    yield result
            except KeyboardInterrupt:
                self.cancel()
                raise

    def _run(self, task: Task, threads: int) -> Arrays:
        _running.work, _running.threads = self, threads
        raise_if_cancelled()
        return task()


_running = threading.local()


def _current() -> Work:
    return getattr(_running, "work", None) or Work()


def stop_flag() -> NDArray[np.int64]:
    """For compiled loops inside a task: element 0 turns non-zero when the job is to stop."""
    return _current().stop


def spare_threads() -> int:
    """How many threads the running task may use: all the workers if it is its job's only task, else one."""
    return getattr(_running, "threads", 1)


def raise_if_cancelled() -> None:
    if stop_flag()[0]:
        raise Cancelled


def announce(text: str) -> None:
    """Tell whoever watches the running job."""
    _current().observer.message(text)
