"""Reading an edge list: two nodes a line, as networkx, igraph, Gephi and spreadsheets write it."""

import csv
import re
from pathlib import Path

from epibase.scenario.edges import is_number
from epibase.text import read_text

MAX_BYTES = 200_000_000
_SEPARATORS = "\t;,|"
_CELL_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")  # a spreadsheet's, and so no comment
_ATTRIBUTES = re.compile(r"[\s,;|]\{.*\}$")  # what networkx writes after an edge
_FIRST_COLUMN = re.compile(r"source|src|from|ego|tail|[iu]|(node|vertex|id|v|person|agent)[ _]?[1a]", re.I)
_SECOND_COLUMN = re.compile(r"target|dst|to|alter|head|[jv]|(node|vertex|id|v|person|agent)[ _]?[2b]", re.I)


def read_edges(path: Path) -> list[list[str]]:
    """Rows of two nodes and perhaps a weight, or of one node that may have no edge."""
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path.name} is larger than the limit of {MAX_BYTES // 10**6} MB")
    numbered = [(i, line) for i, line in enumerate(read_text(path).split("\n"), start=1) if _has_data(line)]
    lines = [_without_attributes(line.rstrip()) for _, line in numbered]
    try:
        rows = _split(lines)
    except csv.Error as error:
        raise ValueError(f"{path.name} is not an edge list: {error}") from None
    first, column = _table_start(rows)
    edges = [row[column:] for row in rows[first:]]
    _check(edges, numbered[first:])
    return [row[:2] if row[2:] in (["1"], ["1.0"]) else row for row in edges]


def _has_data(line: str) -> bool:
    text = line.strip(f' "{_SEPARATORS}\xa0\x1a')
    return bool(text) and (not text.startswith(("#", "%", "sep=", "```")) or bool(_CELL_ERROR.match(text)))


def _without_attributes(line: str) -> str:
    found = _ATTRIBUTES.search(line) if line.endswith("}") else None
    return (
        line if found is None else line[: found.start()] + (found[0][0] + "weight") * ("weight" in found[0])
    )


def _split(lines: list[str]) -> list[list[str]]:
    sample = lines[:200] + lines[-200:]
    separator = max(_SEPARATORS, key=lambda mark: sum(mark in line for line in sample))
    if 2 * sum(separator in line for line in sample) < sum(" " in line.strip() for line in sample) or not any(
        separator in line for line in sample
    ):
        separator, lines = " ", [line.replace("\t", " ").strip() for line in lines]
    rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    return [_trimmed([cell.strip() for cell in row]) for row in rows]


def _trimmed(row: list[str]) -> list[str]:
    while row and not row[-1]:
        row.pop()
    return row


def _is_header(one: str, other: str) -> bool:
    return bool(_FIRST_COLUMN.fullmatch(one) and _SECOND_COLUMN.fullmatch(other))


def _table_start(rows: list[list[str]]) -> tuple[int, int]:
    """The row and column of the first node: below a known header, or below words that top numbers."""
    top = rows[:10]
    for i, row in enumerate(top):
        for column in range(len(row) - 1):
            if _is_header(row[column], row[column + 1]) or _is_header(row[column + 1], row[column]):
                return i + 1, column
    first = next((i for i, row in enumerate(top) if any(map(is_number, row[:2]))), 0)
    return (first if all(is_number(cell) for row in rows[first:] for cell in row[:2]) else 0), 0


def _check(rows: list[list[str]], numbered: list[tuple[int, str]]) -> None:
    """A stray word among numbers would otherwise become a node."""
    numeric = [all(map(is_number, row[:2])) for row in rows]
    mostly_numbers = 2 * sum(numeric) > len(rows)
    for row, plain, (number, line) in zip(rows, numeric, numbered, strict=True):
        if not row or not all(row[:2]) or (mostly_numbers and not plain):
            found = f"line {number} is '{line.strip()[:60]}'"
            raise ValueError(f"{found}; a line must name two nodes, all by whole numbers or all by names")
