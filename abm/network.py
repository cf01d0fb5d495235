"""A scenario's network, as both engines use it: agent i sits at node i."""

from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epibase.scenario import Scenario, Space

_BYTES_AN_EDGE = 400  # while networkx holds it


class Adjacency(NamedTuple):
    """The neighbours of agent i are `neighbours[start[i]:start[i + 1]]`. Treat the arrays as read-only."""

    start: NDArray[np.int64]
    neighbours: NDArray[np.uint32]


def adjacency_of(scenario: Scenario) -> Adjacency:
    return _adjacency(scenario.space, scenario.population.size)


def network_bytes(scenario: Scenario) -> float:
    """What it takes to build the network."""
    space, size = scenario.space, scenario.population.size
    degree = size - 1 if space.generator == "complete" else space.degree
    return _BYTES_AN_EDGE * (len(space.edges.ends) if space.edges else size * degree / 2)


@lru_cache(maxsize=2)
def _adjacency(space: Space, size: int) -> Adjacency:
    """Each edge counts once in each direction, however often it was listed."""
    one, other = (space.edges.agents(size)[space.edges.ends] if space.edges else _generated(space, size)).T
    links = np.sort(np.concatenate([one * size + other, other * size + one])[np.tile(one != other, 2)])
    source, target = np.divmod(links[np.diff(links, prepend=-1) > 0], size)
    return Adjacency(np.searchsorted(source, np.arange(size + 1)), target.astype(np.uint32))


def _generated(space: Space, size: int) -> NDArray[np.int64]:
    return np.fromiter(chain.from_iterable(_graph(space, size).edges), np.int64).reshape(-1, 2)


def _graph(space: Space, size: int) -> Any:
    import networkx as nx

    degree, seed = int(space.degree), space.seed
    match space.generated_by:
        case "complete":
            return nx.complete_graph(size)
        case "erdos_renyi":
            return nx.fast_gnp_random_graph(size, space.degree / (size - 1), seed=seed)
        case "barabasi_albert":
            return nx.barabasi_albert_graph(size, degree // 2, seed=seed)
        case "random_regular":
            return nx.random_regular_graph(degree, size, seed=seed)
    return nx.watts_strogatz_graph(size, degree, space.rewiring, seed=seed)
