"""Refusing jobs that cannot fit in memory."""

import os

from epibase.errors import InputError


def require_memory(needed: float, *, what: str) -> None:
    """Refuse at once if `needed` bytes are more than the machine has."""
    available = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > available:
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory; there is {available / 1e9:,.1f} GB."
        )
