"""Keeping the rows that `where` asks for."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.reading.grid import Cells, Rows, cell_text
from calibration.reading.options import Where
from calibration.reading.series import some
from calibration.reading.table import Table
from calibration.reading.words import fold
from epibase.delimited import to_number, trim
from epibase.errors import InputError


class Condition(NamedTuple):
    """A column has one of these values or, if negated, none of them."""

    column: str
    values: tuple[str, ...]
    negated: bool = False

    def __str__(self) -> str:
        return f"{self.column}{'!=' if self.negated else '='}{' or '.join(self.values)}"


def parse_where(where: Where | None) -> list[Condition]:
    """Conditions from a mapping, or from texts COLUMN=VALUE. Values for one column are alternatives."""
    if isinstance(where, Mapping):
        return [Condition(str(name), _texts(values)) for name, values in where.items()]
    grouped: dict[tuple[str, bool], list[str]] = {}
    for text in [where] if isinstance(where, str) else where or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--where '{text}' must be COLUMN=VALUE, or COLUMN!=VALUE to leave rows out.")
        grouped.setdefault((name.removesuffix("!").strip(), name.endswith("!")), []).append(trim(value))
    return [Condition(name, tuple(values), negated) for (name, negated), values in grouped.items()]


def _texts(values: object) -> tuple[str, ...]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(trim(cell_text(value)) for value in (values if several else [values]))  # type: ignore[attr-defined]


def select(table: Table, conditions: list[Condition]) -> Rows:
    rows = table.rows
    for done, condition in enumerate(conditions):
        cells = table.cells(table.column(condition.column, option="--where"), rows)
        keep = np.zeros(len(rows), bool)
        for value in condition.values:
            matches = matching(cells, value)
            if not matches.any():
                raise _no_such_value(condition.column, value, cells.texts, after=conditions[:done])
            keep |= matches
        rows = rows[keep != condition.negated]
        if not len(rows):
            raise InputError(f"--where {condition} leaves no rows of {table.source}.")
    return rows


def matching(cells: Cells, value: str) -> NDArray[np.bool_]:
    """Case never matters. Accents and the spelling of a number matter only if some cell has them as given."""
    found = cells.where(lambda text: text.casefold() == value.casefold())
    if found.any() or not value:
        return found
    if (number := to_number(value)) is not None:
        return cells.where(lambda text: to_number(text) == number)
    return cells.where(
        lambda text: len(text) >= len(value) and fold(text.lower()) == fold(value.lower()) != ""
    )


def _no_such_value(column: str, value: str, texts: list[str], *, after: list[Condition]) -> InputError:
    known = sorted(set(texts))
    nearest = get_close_matches(value, known[:20_000], n=1)
    among = f" among those with {' and '.join(map(str, after))}" if after else ""
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    listed = some((repr(text[:40]) for text in known), 15)
    return InputError(f"--where {column}={value}: no row{among} has that value.{hint} It has {listed}.")
