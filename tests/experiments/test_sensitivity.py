"""The indices of a function whose own are known, under noise as large as the signal."""

import numpy as np
import pytest

from calibration.models import find_model
from epibase.errors import InputError
from experiments.presets import preset
from experiments.sensitivity import Sampled, design_of, parse_range
from experiments.trials import Measured, Runner

SCENARIO = preset("mendel-m2-v3")
KEYS = ("disease.transmission_probability", "disease.death_probability", "immunity.failure_probability")


def indices(method, samples, *, noise, replicates):
    design = design_of(SCENARIO, dict.fromkeys(KEYS, (0, 1)), method=method, samples=samples, seed=1)
    signal = design.units @ [2, 1, 0]
    values = signal[:, None] + np.random.default_rng(1).normal(0, noise, (len(signal), replicates))
    return Sampled(design, Runner(find_model("abm", SCENARIO)), Measured({"y": values})).indices("y")


@pytest.mark.parametrize("replicates", [2, 3])
def test_sobol_indices_are_free_of_noise(replicates):
    # Uncorrected, the idle key's total index would be 0.25 to 0.33.
    found = indices("sobol", 4096, noise=(5 / 12) ** 0.5, replicates=replicates)
    assert found["first_order"].tolist() == pytest.approx([0.8, 0.2, 0], abs=0.06)
    assert found["total"].tolist() == pytest.approx([0.8, 0.2, 0], abs=0.06)
    assert found["noise_share"][0] == pytest.approx(0.5, abs=0.02)


def test_morris_gives_the_slopes_and_the_floor_that_noise_sets():
    found = indices("morris", 500, noise=0.2, replicates=4)
    assert found["mu"].tolist() == pytest.approx([2, 1, 0], abs=0.04)
    assert found["mu_star"][2] == pytest.approx(found["mu_star_noise"][2], rel=0.15)
    assert found["sigma"].max() < 0.11  # half of what noise alone would give


def test_a_whole_number_key_takes_each_value_equally_often():
    seeds = parse_range(SCENARIO, "population.initial_exposed", "1:4")
    assert np.bincount([seeds.at(unit) for unit in np.linspace(0, 1, 400)]).tolist() == [0, *[100] * 4]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({KEYS[0]: "0.2:0.1"}, {}, "LOW below HIGH"),
        ({KEYS[0]: (0.5, 1.5)}, {}, "= 1.5"),
        ({"population.initial_exposed": (1.2, 2.5)}, {}, "whole numbers"),
        ({KEYS[0]: (0, 1)}, {"samples": 100}, "64 or 128"),
        ({KEYS[0]: (0, 1)}, {"method": "sobel"}, "Did you mean 'sobol'"),
    ],
)
def test_bad_designs_are_named(vary, options, message):
    with pytest.raises(InputError, match=message):
        design_of(SCENARIO, vary, **{"method": "sobol", "samples": 8, "seed": 0, **options})
