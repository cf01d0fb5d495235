import numpy as np
import pytest

from calibration.models import simulate
from epibase.outcomes import find_waves, outcomes
from experiments.presets import preset


@pytest.mark.parametrize(
    ("curve", "waves", "first_peak"),
    [
        ([1, 1, 2, 0, 0], 0, 2),
        ([1, 50, 45, 55, 10, 0], 1, 3),  # a dip within the noise
        ([1, 50, 5, 80, 3], 2, 1),  # the first wave, though the second is higher
        ([90, 40, 5, 0], 1, 0),
        ([1, 10, 100], 1, 2),
        ([1, 1e6, 0.9e6, 0.95e6], 1, 1),  # a ripple, however clear of noise
    ],
)
def test_waves(curve, waves, first_peak):
    assert [each[0] for each in find_waves(np.array([curve]))] == [waves, first_peak]


def test_lifelong_immunity_gives_one_wave_and_waning_can_give_two():
    lifelong, waning = (outcomes(simulate(preset(f"mendel-m2-{v}"), replicates=500)) for v in ("v1", "v3"))
    np.testing.assert_array_equal(lifelong["extinct_early"], lifelong["total_infections"] < 40)
    assert np.mean(lifelong["waves"][~lifelong["extinct_early"]] == 1) > 0.99
    assert np.mean(waning["waves"][~waning["extinct_early"]] == 2) > 0.95
