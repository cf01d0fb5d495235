"""Refusing jobs that cannot fit in memory."""

import contextlib
import math
import sys
from collections.abc import Iterator
from pathlib import Path

from epibase.errors import InputError

_ALWAYS_FITS = 100e6  # not worth asking the system about
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def available_bytes() -> float:
    """What this process may still take: free memory, within the limits of its container or batch job."""
    import psutil

    machine, process = psutil.virtual_memory(), psutil.Process()
    # macOS compresses and pages on demand, so it has far more to give than it reports as available.
    room = [machine.total if sys.platform == "darwin" else machine.available]
    room += [limit - process.memory_info().rss for limit in _cgroup_limits()]
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(limit - process.memory_info().vms)
    return max(min(room), 0)


def _cgroup_limits() -> Iterator[int]:
    """Linux's memory limits on this process's group and those above it, in cgroups 1 or 2."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else ():
        _, controllers, path = line.split(":", 2)
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents) if controllers in ("", "memory") else ():
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            with contextlib.suppress(OSError, ValueError):  # absent, or "max"
                yield int((_CGROUPS / controllers / level / name).read_text())


def require_memory(needed: float, *, what: str, hint: str = "") -> None:
    """Refuse at once if `needed` bytes are more than there are."""
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        sizes = f"about {needed / 1e9:,.1f} GB of memory; {available / 1e9:,.1f} GB is available"
        raise InputError(f"{what} needs {sizes}. {hint}".strip())


def how_many_fit(each: float, *, wanted: int, beside: float = 0) -> int:
    """How many tasks of `each` bytes may run at once, with `beside` bytes set aside. At least one."""
    if wanted == 1 or each * wanted + beside <= _ALWAYS_FITS:
        return wanted
    return max(1, min(wanted, math.floor((available_bytes() - beside) / max(each, 1))))
