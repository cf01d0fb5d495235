"""The record of who infected whom, built alike from either engine's log."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# What the log holds in place of an infector.
SEEDED, IMPORTED = -1, -2

# One entry an infection, in order of time. Seeds are infected in step -1. `breakthrough`: had a dose before.
LOG_ENTRY = np.dtype(
    [("step", "i4"), ("agent", "i4"), ("infector", "i4"), ("group", "u1"), ("breakthrough", "?")], align=True
)


def transmission_columns(
    log: NDArray[Any], *, replicate: int, steps_per_day: int, still_infected: NDArray[np.bool_]
) -> dict[str, NDArray[Any]]:
    """One row an infection. `parent` is the `case` of the infector's own infection, or -1.

    `finished` is false for a case that could still infect at the end of the run, as `still_infected`
    says for each agent.
    """
    case, agent = np.arange(len(log)), log["agent"].astype(np.int64)
    by_agent = np.argsort(agent, kind="stable")
    ordered = agent[by_agent] * len(log) + by_agent
    latest = np.searchsorted(ordered, log["infector"].astype(np.int64) * len(log) + case) - 1
    again = np.diff(agent[by_agent]) == 0
    reinfection, last = np.zeros(len(log), bool), np.ones(len(log), bool)
    reinfection[by_agent[1:]], last[by_agent[:-1]] = again, ~again
    return {
        "replicate": np.full(len(log), replicate),
        "case": case,
        "day": log["step"] / steps_per_day,
        "agent": agent,
        "group": log["group"].copy(),
        "infector": log["infector"].astype(np.int64),
        "parent": np.where(log["infector"] >= 0, by_agent[latest], -1),
        "reinfection": reinfection,
        "breakthrough": log["breakthrough"].copy(),
        "finished": ~(last & still_infected[agent]),
    }
