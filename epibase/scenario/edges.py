"""A network's edges, held in the scenario itself."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import StrictBool, ValidationInfo, model_validator

from epibase.scenario.fields import Problem, Table, resolve_file

# "1.000" is left out: it may be one or a thousand. R writes round numbers like 1e+05.
_WHOLE = re.compile(r"\+?(\d{1,18})(?:[.,](?!000$)0+)?", re.ASCII)
_EXPONENT = re.compile(r"\d(\.\d+)?[eE]\+\d\d", re.ASCII)


class Edges(Table):
    """Given as an edge-list file, a list of pairs or a networkx graph. Contacts go both ways along an edge.

    `pairs` holds positions in `nodes`, two for each edge. `weighted` remembers that weights were left out.
    """

    nodes: tuple[str, ...]
    pairs: str
    weighted: StrictBool = False

    @classmethod
    def expand(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, Mapping | Edges):
            return given
        if isinstance(given, str | Path):
            from epibase.scenario.edge_file import read_edges

            return _packed(read_edges(resolve_file(given, info)))
        if hasattr(given, "nodes") and hasattr(given, "edges"):
            return _packed(_rows_of_graph(given))
        if isinstance(given, list | tuple | np.ndarray):
            return _packed(given.tolist() if isinstance(given, np.ndarray) else given)
        raise ValueError("must be the name of an edge-list file, a list of pairs, or a networkx graph")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.nodes)) < len(self.nodes):
            raise Problem("nodes", None, "must name each node once")
        if not len(self.ends):
            raise Problem("", None, "has no edge between two different nodes")
        if self.ends.min() < 0 or self.ends.max() >= len(self.nodes):
            raise Problem("pairs", None, f"must hold positions in `nodes`, from 0 to {len(self.nodes) - 1}")
        return self

    @property
    def ends(self) -> NDArray[np.int64]:
        """(edge, 2) positions in `nodes`."""
        return _unpacked(self.pairs)

    def agents(self, size: int) -> NDArray[np.int64]:
        """The agent at each node. As many nodes as agents stand in order; fewer must be agents' numbers."""
        if len(self.nodes) == size:
            return np.arange(size)
        for name in self.nodes:
            if not (is_number(name) and int(name) < size):
                rule = f"with population.size = {size:,} the nodes are 0 to {size - 1}"
                other = f"To use the {len(self.nodes):,} nodes as named, set population.size to that"
                raise Problem("space.edges", None, f"unknown node '{name}': {rule}. {other}")
        return np.array(self.nodes, np.int64)


def node_name(label: Any) -> str:
    """One spelling for each node: 7, 7.0 and "007" are the same."""
    if isinstance(label, str) and label.isascii() and label.isdigit() and not label.startswith("0"):
        return label  # nearly every node of a large file
    if label is None or isinstance(label, bool | list | dict) or (isinstance(label, Real) and label != label):
        raise ValueError(f"a node must be a number or a name, not {label!r}")
    text = str(label).strip()
    if _EXPONENT.fullmatch(text):
        text = f"{float(text):.4f}"
    return str(int(whole[1])) if (whole := _WHOLE.fullmatch(text)) else text


def is_number(name: str) -> bool:
    return _WHOLE.fullmatch(node_name(name)) is not None


def _rows_of_graph(graph: Any) -> list[Sequence[Any]]:
    edges = [(*edge[:2], *({edge[2]} - {None, 1})) for edge in graph.edges(data="weight")]
    return [*((node,) for node in graph.nodes), *edges]


def _packed(rows: Iterable[Any]) -> dict[str, Any]:
    """A row is an edge, perhaps with a weight after it, or a lone node."""
    rows = list(rows)
    for row in rows:
        if not isinstance(row, list | tuple) or not row:
            raise ValueError(f"must be a list of pairs, like [[0, 1], [1, 2]]; found {row!r}")
    named = [[node_name(label) for label in row[:2]] for row in rows]
    nodes = list(dict.fromkeys(name for row in named for name in row))
    if all(map(is_number, nodes)):
        nodes.sort(key=int)
    position = {name: i for i, name in enumerate(nodes)}
    ends = (position[name] for row in named if row[0] != row[-1] for name in row)
    weighted = any(len(row) > 2 for row in rows)
    return {"nodes": nodes, "pairs": " ".join(map(str, ends)), "weighted": weighted}


@lru_cache(maxsize=4)
def _unpacked(pairs: str) -> NDArray[np.int64]:
    try:
        ends = np.array(pairs.split(), np.int64).reshape(-1, 2)
    except (ValueError, OverflowError):
        raise Problem("pairs", None, "is damaged: it must be whole numbers, two for each edge") from None
    ends.flags.writeable = False
    return ends
