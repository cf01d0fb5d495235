import networkx as nx
import numpy as np
import pytest

import epitwin
from experiments.chains import early_rt

V3 = epitwin.load("mendel-m2-v3")
GROUPS = [{"name": "young", "share": 0.75}, {"name": "old", "share": 0.25, "susceptibility": 1.5}]


def chains(values, **options):
    return epitwin.run(V3.with_values(values), transmissions=True, **options).chains


@pytest.fixture(scope="module")
def small():
    values = {
        "population.initial_exposed": 3,
        "population.imports_per_day": 0.1,
        "vaccination.doses_per_day": 1,
    }
    return epitwin.run(V3.with_values(values), transmissions=True, replicates=5)


def test_every_infection_comes_from_an_agent_who_was_infectious_then(small):
    cases = small.chains.to_frame()
    caught = cases.merge(
        cases, left_on=["replicate", "parent"], right_on=["replicate", "case"], suffixes=("", "_parent")
    )
    assert len(caught) == (cases["origin"] == "contact").sum() > 1000
    assert (caught["infector"] == caught["agent_parent"]).all()
    assert set(caught["generation_time"]) == set(range(3, 18))
    by_day = np.bincount(cases["day"].astype(int) + 1, minlength=201)
    assert by_day.tolist() == [15, *small["new_infections"].sum(axis=0)[1:]]
    assert (cases["reinfection"] == cases.duplicated(["replicate", "agent"])).all()
    assert 0 < cases["breakthrough"].mean() < 0.5


def test_the_graph_is_a_forest_rooted_in_seeds_and_imports(small):
    graph = small.chains.to_graph(2)
    assert nx.is_branching(graph)
    assert len(graph) == small["total_infections"][2, -1]
    assert {graph.nodes[case]["origin"] for case, parents in graph.in_degree if not parents} == {
        "seed",
        "import",
    }


def test_rt_counts_the_zeros_and_flags_unfinished_cohorts(small):
    rt, cases = small.chains.rt, small.chains.to_frame()
    assert (rt["rt"] * rt["cases"]).sum() == pytest.approx((cases["origin"] == "contact").sum())
    assert rt["cases"].sum() == len(cases)
    assert (rt["complete"] == (rt["day"] < 200 - 17)).all()
    assert small.chains.offspring["share"][0] > 0.2


EARLY = {"population.size": 5_000_000, "population.initial_exposed": 3000, "days": 28}


@pytest.mark.parametrize("heterogeneity", [0, 0.3])
def test_early_rt_is_r0(heterogeneity):
    cases = chains({**EARLY, "contacts.heterogeneity": heterogeneity}, replicates=2).to_frame()
    early = early_rt(cases, size=5_000_000)
    assert early.standard_error < 0.01 * early.mean
    assert early.mean == pytest.approx(V3.r0 * (1 + heterogeneity), abs=4 * early.standard_error)


def test_groups_infect_each_other_as_the_next_generation_matrix_says():
    matrix = np.array([[1, 0.2], [0.6, 0.7]])
    cases = chains({**EARLY, "group": GROUPS, "contacts.matrix": matrix.tolist()}, replicates=1).to_frame()
    groups, by_seeds = cases["group"].cat.codes.to_numpy(), cases[cases["parent"].between(0, 2999)]
    seen = np.zeros((2, 2))
    np.add.at(seen, (groups[by_seeds["parent"]], groups[by_seeds.index]), 1)
    expected = np.bincount(groups[:3000])[:, None] * matrix * [1, 1.5] * 0.15 * 15
    assert (abs(seen - expected) < 4 * np.sqrt(expected)).all()


def test_without_a_record_it_says_how_to_get_one():
    with pytest.raises(epitwin.InputError, match="transmissions=True"):
        _ = epitwin.run(V3, replicates=1).chains


def test_the_command_writes_the_tables_and_the_figure(cli, tmp_path):
    assert (
        "generation time"
        in cli("run", "mendel-m2-v3", "--transmissions", "--replicates", 5, "--out", "r").stdout
    )
    written = {path.name for path in (tmp_path / "r").iterdir()}
    assert {
        "transmissions.parquet",
        "rt.csv",
        "offspring.csv",
        "generation_times.csv",
        "transmission.png",
    } <= written
