import networkx as nx
import pytest

from epibase.errors import InputError
from epibase.scenario import Scenario, parse_scenario, scenario_text


def scenario(space, *, size=4, folder=None, **tables):
    values = {
        "days": 1,
        "population": {"size": size, "initial_exposed": 2},
        "contacts": {"per_person": 1},
        "disease": {"transmission_probability": 0.1, "infectious_days": 1},
    }
    return Scenario.from_dict({**values, "space": space, **tables}, folder=folder)


def network(edges, **options):
    return scenario({"kind": "network", "edges": edges}, **options)


def pairs_of(found):
    edges = found.space.edges
    return edges.agents(found.population.size)[edges.ends].tolist()


@pytest.mark.parametrize(
    "content",
    [
        b"0 1\n1 2\n2 3\n",
        b"# a path\n0 1 {}\n1   2 {}\n\n2 3 {}",
        b"\xef\xbb\xbfSource,Target\r\n0,1\r\n1,2\r\n2,3\r\n,\r\n",
        "Контакти\nхто;з ким\n0;1\n1;2\n2;3\n".encode("cp1251"),
        "from\tto\n1\t2\n2\t3\n3\t4\n".encode("utf-16"),
        b",source,target,weight\n0,10.0,2e+01,1\n1,20,30,1\n2,30,40,1\n",
        b'to,from\n"Lee, Ann",Bo B\nBo B,Cy\nCy,Di\n',
    ],
)
def test_edge_lists_as_people_save_them(tmp_path, content):
    (tmp_path / "edges.csv").write_bytes(content)
    found = network("edges.csv", folder=tmp_path)
    assert pairs_of(found) == [[0, 1], [1, 2], [2, 3]]
    assert not found.warnings


def test_a_stray_quotation_mark_makes_no_node(tmp_path):
    (tmp_path / "edges.csv").write_text('Ann,"Bo\nBo,Cy\nCy,Di\n')
    with pytest.raises(InputError, match="quotation mark"):
        network("edges.csv", folder=tmp_path)


def test_a_graph_becomes_part_of_the_scenario():
    graph = nx.Graph([("a", "b"), ("b", "b"), ("b", "c")])
    graph.add_node("lone")
    found = network(graph)
    assert (found.space.edges.nodes, pairs_of(found)) == (("a", "b", "c", "lone"), [[0, 1], [1, 2]])
    assert parse_scenario(scenario_text(found)) == found


def test_weights_and_agents_without_a_node_are_mentioned():
    weights, left_out = network([[0, 3, 2.5]]).warnings
    assert "weights" in weights
    assert "2 of the 4 agents" in left_out


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"width": 5}, 'space.width = 5: needs space.kind = "grid" or "plane", not "mixed"'),
        ({"kind": "plane", "capacity": 1}, 'space.capacity = 1: needs space.kind = "grid"'),
        ({"kind": "network", "mobility": 1}, "space.mobility = 1.0: needs"),
        ({"kind": "grid", "radius": 1.5}, "space.radius = 1.5: must be a whole number"),
        ({"kind": "plane", "radius": 0}, "must be above 0"),
        ({"kind": "grid", "width": 1, "height": 3, "capacity": 1}, "more agents than places: 3 habitable"),
        ({"kind": "network"}, "space.degree = 8.0: must be below population.size = 4"),
        ({"kind": "network", "degree": 3}, "must be an even number"),
        ({"kind": "network", "generator": "complete", "seed": 1}, "space.seed = 1: does not apply"),
        ({"kind": "network", "generator": "complete", "edges": [[0, 1]]}, "cannot be given with"),
        ({"kind": "network", "edges": [[0, 1], [1, 9]]}, "unknown node '9'.*the nodes are 0 to 3"),
        ({"kind": "network", "edges": [[0, 1], [1, -2]]}, "unknown node '-2'"),
        ({"kind": "network", "edges": [[1, 1]]}, "no edge between two different nodes"),
        ({"kind": "network", "edges": [0, 1]}, "list of pairs"),
        ({"kind": "network", "edges": {"nodes": ["0"], "pairs": "0 5"}}, "positions in `nodes`"),
        ({"kind": "network", "edges": "edges.csv"}, "may not name files"),
        ({"kind": "network", "degree": 2, "outbreak_nodes": [0, 4]}, "'4': is an unknown node"),
        ({"kind": "network", "degree": 2, "outbreak_nodes": [0]}, "names 1 for 2 seeds"),
    ],
)
def test_a_space_that_cannot_be_is_named(space, message):
    with pytest.raises(InputError, match=message):
        scenario(space)


def test_barriers_are_no_places():
    with pytest.raises(InputError, match="more agents than places"):
        scenario({"kind": "grid", "capacity": 1}, map={"barrier": [{"cell": [0, 0]}]})


@pytest.mark.parametrize("line", ["2,x", ",3", "-1,2", "#N/A,2", "2,1.000"])
def test_a_bad_line_is_named(tmp_path, line):
    (tmp_path / "edges.csv").write_text(f"0,1\n1,2\n\n{line}\n")
    with pytest.raises(InputError, match=f"line 4 is '{line}'"):
        network("edges.csv", folder=tmp_path)
