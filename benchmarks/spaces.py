"""A million agents in each space beside the well-mixed run, on one thread: python benchmarks/spaces.py

Mendel's M2 V2 with 1% seeded, for 200 days. Times are CPU time, the best of several, once compiled.
Words after the command choose the cases whose names have them all.
"""

import sys
import time

from abm.engine.spaces.live import LiveAgents
from calibration.models import simulate
from epibase.scenario import Scenario
from epibase.work import Work
from experiments.presets import preset

GRID, PLANE = {"space.kind": "grid"}, {"space.kind": "plane"}
MAP = {
    "map.city": [{"circle": [300, 500, 100], "density": 5}],
    "map.road": [{"line": [[300, 500], [900, 500]], "thickness": 3}],
    "map.barrier": [{"rectangle": [600, 0, 5, 400]}],
}
CASES = {
    "well mixed": {},
    "still, grid, one a cell": GRID,
    "still, grid, 1.6 a cell": GRID | {"space.width": 800},
    "still, grid, 4 a cell": GRID | {"space.width": 500},
    "still, grid, heterogeneity 0.5": GRID | {"contacts.heterogeneity": 0.5},
    "still, plane": PLANE,
    "moving, grid, mobility 1": GRID | {"space.mobility": 1},
    "moving, plane, mobility 1": PLANE | {"space.mobility": 1},
    "moving, grid with a map, mobility 0.25": GRID | MAP | {"space.mobility": 0.25},
    "network, Watts-Strogatz": {"space.kind": "network"},
}


def best_time(scenario: Scenario) -> tuple[float, int]:
    """Seconds and total infections. Quick cases are repeated more often."""
    simulate(scenario.with_values({"days": 1}), work=Work(workers=1))
    times: list[float] = []
    while sum(times) < 2:
        start = time.process_time()
        result = simulate(scenario, seed=len(times), work=Work(workers=1))
        times.append(time.process_time() - start)
    return min(times), int(result["total_infections"][0, -1])


def frames_a_second(base: Scenario) -> float:
    """Of a live run of 10,000 walkers on 100 × 100 with a map and fatigue: a day and its six fields."""
    values = {
        "population": {"size": 10_000, "initial_exposed": 100},
        "space": {"kind": "grid", "mobility": 1},
        "map.city": [{"circle": [30, 50, 10], "density": 5}],
        "fatigue": {"gain": 1, "decay": 0.1, "effect": 1, "diffusion": 1},
    }
    live, start = LiveAgents(base.with_values(values)), time.process_time()
    for _ in range(base.days):
        live.advance()
        live.fields()
    return base.days / (time.process_time() - start)


def main() -> None:
    base = preset("mendel-m2-v2").with_values({"population.size": 10**6, "population.initial_exposed": 10**4})
    mixed = None
    for name, values in CASES.items():
        if values and not all(word in name for word in sys.argv[1:]):
            continue
        seconds, infections = best_time(base.with_values(values))
        mixed = mixed or seconds
        print(f"{name:40} {seconds:7.3f} s {seconds / mixed:7.1f} × well mixed {infections:10,} infections")
    print(f"live run, 100 × 100: {frames_a_second(base):,.0f} frames a second")


if __name__ == "__main__":
    main()
