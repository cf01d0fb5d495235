"""What a running task knows of its job: whether to stop, and whom to tell."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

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
        """Something worth a line, such as the start of a compilation. It may come from any thread."""


def new_flag() -> NDArray[np.int64]:
    return np.zeros(1, np.int64)


class Context(NamedTuple):
    stop: NDArray[np.int64]
    observer: Observer
    in_task: bool = False
    threads: int = 1

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Make this the calling thread's context."""
        outer, _thread.context = current(), self
        try:
            yield
        finally:
            _thread.context = outer

    def run(self, task: Task) -> Arrays:
        with self._replace(in_task=True).entered():
            raise_if_cancelled()
            return task()


_thread = threading.local()


def current() -> Context:
    return getattr(_thread, "context", None) or Context(new_flag(), Observer())


def stop_flag() -> NDArray[np.int64]:
    """For compiled loops inside a task: element 0 turns non-zero when the job is to stop."""
    return current().stop


def spare_threads() -> int:
    """How many threads the running task may use: all the workers if it is its job's only task, else one."""
    return current().threads


def raise_if_cancelled() -> None:
    if stop_flag()[0]:
        raise Cancelled


def announce(text: str) -> None:
    """Tell whoever watches the running job."""
    current().observer.message(text)
