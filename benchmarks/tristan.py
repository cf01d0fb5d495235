"""Influenza on Tristan da Cunha in 1971: do its two waves need reinfection?

    python benchmarks/tristan.py FILE [--out DIR]

FILE has the daily new cases of Mantle and Tyrrell (1973) in a column `obs`. Agents are fitted with immunity
for life and with immunity that wanes, each with steady contacts and with one change at a fitted date.
"""

import argparse
import time
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import epitwin

ISLAND = {
    "name": "tristan",
    "days": 59,
    "population": {"size": 284, "initial_infectious": 2},
    "contacts": {"per_person": 20},
    "disease": {
        "transmission_probability": 0.1,
        "latent_days": {"distribution": "gamma", "mean": 2, "sd": 1},
        "infectious_days": {"distribution": "gamma", "mean": 2, "sd": 1},
    },
}
FREE = {
    "disease.transmission_probability": (0.02, 0.5),
    "disease.latent_days": (0.5, 5),
    "disease.infectious_days": (1, 8),
}
IMMUNITY = "immunity.duration_days"
SECOND_WAVE = (24, 45)  # rows: 5 to 26 September


def fit_island(file: Path, *, reinfection: bool, change: bool, simulations: int = 100_000) -> epitwin.Fit:
    waning: dict[str, Any] = {IMMUNITY: {"distribution": "exponential", "mean": 30}} if reinfection else {}
    return epitwin.fit(
        epitwin.load(ISLAND, waning),
        file,
        column="obs",
        kind="new",
        against="new_onsets",
        share=(0.4, 1.0),
        free=FREE | dict.fromkeys(waning, (5, 200)),
        changes=[(5, 55)] if change else [],
        simulations=simulations,
    )


def second_wave(fit: epitwin.Fit) -> tuple[float, float]:
    """The cases observed, and those fitted."""
    table = fit.to_frame()
    observed, fitted = table.loc[table["day"].between(*SECOND_WAVE), ["observed", "fitted"]].sum()
    return observed, fitted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--out", type=Path, help="a folder for the four reports")
    options = parser.parse_args()
    warnings.simplefilter("ignore", epitwin.EpitwinWarning)  # each fit is printed with its own
    fits, began, cpu = {}, time.perf_counter(), time.process_time()
    for reinfection, change in product((False, True), repeat=2):
        name = f"{'reinfection' if reinfection else 'immune-for-life'}-{'one-change' if change else 'steady'}"
        fits[name] = fit_island(options.file, reinfection=reinfection, change=change)
        print(f"{name}\n{fits[name]!r}\n")
    print(f"Four fits in {time.perf_counter() - began:.0f} s ({time.process_time() - cpu:.0f} s of CPU).")
    for name, fit in fits.items():
        details, (observed, fitted) = fit.estimate.details, second_wave(fit)
        print(
            f"{name:28}tolerance {details['tolerances'][-1]:.2f}; second wave {fitted:.0f} of {observed:.0f} "
            f"cases; {details['runs_as_unusual_as_data']:.1%} of the closest runs are as unusual as the data"
        )
        if options.out:
            fit.save(options.out / name)


if __name__ == "__main__":
    main()
