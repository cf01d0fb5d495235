import numpy as np
import pytest

from calibration.models import find_model, simulate
from epibase.errors import InputError
from epibase.work import Work
from experiments.presets import preset
from experiments.trials import Runner, check_outcome

SCENARIO = preset("mendel-m2-v3")


def runner(model, workers=1):
    return Runner(find_model(model, SCENARIO), 4, Work(workers=workers))


@pytest.mark.parametrize(("replicates", "workers"), [(3, 1), (1300, 2)])
def test_gathered_and_cut_trials_equal_plain_ensembles(replicates, workers):
    scenarios = [SCENARIO, SCENARIO.with_values({"vaccination": [{"start": 20, "doses_per_day": 3}]})]
    measured = runner("abm", workers).paired(scenarios, range(replicates), label="", curves=("infectious",))
    for row, scenario in enumerate(scenarios):
        whole = simulate(scenario, replicates=replicates, seed=4)
        assert np.array_equal(measured["total_infections"][row], whole["total_infections"][:, -1])
        assert measured.curves["infectious"][row] == pytest.approx(whole["infectious"].mean(axis=0))
    assert measured.start_days["vaccination.0"][:, 0].tolist() == [np.inf, 20]


def test_replicates_suit_the_model_and_the_population():
    uncertain = SCENARIO.with_values({"uncertain": [{"key": "contacts.per_person", "draws": [1, 1.2, 1.4]}]})
    assert runner("discrete").replicates(SCENARIO, 500) == 1
    assert runner("discrete").replicates(uncertain, None) == 3
    assert runner("abm").replicates(SCENARIO, None) == 1000
    assert runner("abm").replicates(SCENARIO.with_values({"population.size": 10**6}), None) == 20
    with pytest.raises(InputError, match="replicates = 0"):
        runner("abm").replicates(SCENARIO, 0)


def test_a_job_too_big_for_memory_is_refused_at_once():
    with pytest.raises(InputError, match="GB"):
        runner("abm").paired([SCENARIO], range(10**12), label="")


def test_outcomes_depend_on_the_scenario():
    check_outcome("peak_hospital_need", preset("rivne"))
    with pytest.raises(InputError, match=r"needs hospital\.share"):
        check_outcome("peak_hospital_need", SCENARIO)
    with pytest.raises(InputError, match="unknown outcome"):
        check_outcome("peak", SCENARIO)
