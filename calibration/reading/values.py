"""Turning the records' cells into days and numbers, with an account of all that is left out."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from calibration.reading import numerals
from calibration.reading.columns import count_columns
from calibration.reading.dates import Calendar
from calibration.reading.grid import Cells, Rows
from calibration.reading.options import ReadOptions
from calibration.reading.records import Records
from calibration.reading.series import Days, Values, counted, plain, some
from calibration.reading.table import Table
from epibase.errors import InputError

_MEANT_AS_DATE = re.compile(r"[\d\W]*\d[\d\W]*|.{0,12}\d[-/. ].{0,5}\d.{0,20}|.{0,9}\d[-/. ]?\w{0,9}")
_EVIDENCE_CELLS = 20_000
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class Entries(NamedTuple):
    """The records that have a date: its first and last day, the value, and the row of the file."""

    days: Days
    lasts: Days
    values: Values
    rows: Rows

    def take(self, keep: NDArray[np.bool_] | Rows) -> "Entries":
        return Entries(self.days[keep], self.lasts[keep], self.values[keep], self.rows[keep])


def read_entries(table: Table, records: Records, calendar: Calendar, options: ReadOptions) -> Entries:
    """The dated records. Notes on the others are added to `records.notes`."""
    codes = records.dates.codes
    dated = np.array([span is not None for span in calendar.spans], bool)[codes]
    _account_for_undated(table, records, ~dated, any_dated=bool(dated.any()))
    spans = np.array([span or (0, 0) for span in calendar.spans], np.int64)[codes[dated]]
    rows = records.rows[dated]
    _check_widths(table, np.unique(rows), records.notes)
    if records.values is None:
        return Entries(spans[:, 0], spans[:, 1], np.ones(len(rows)), rows)
    return Entries(
        spans[:, 0], spans[:, 1], _numbers(table, records, records.values.take(dated), rows, options), rows
    )


def _account_for_undated(
    table: Table, records: Records, undated: NDArray[np.bool_], *, any_dated: bool
) -> None:
    """A mistyped date beside a count is an error. Totals, footers and rows with no date get a note."""
    has_count = records.values.where(numerals.is_number) if records.values else np.ones_like(undated)
    mistyped = undated & has_count & records.dates.where(_MEANT_AS_DATE.fullmatch if any_dated else bool)
    if mistyped.any():
        at = mistyped.argmax()
        place = "" if table.across else f", row {records.rows[at] + 1}"
        raise InputError(
            f"{table.source}{place}: '{records.dates.at(at)[:60]}' in '{records.date_name}' is not a date, or "
            "not in the format of the others. Correct it, or give --date-format or another --date-column."
        )
    if not any_dated:
        raise InputError(f"{table.source} has no rows with both a date and a value of '{records.name}'.")
    rows = np.unique(records.rows[undated])
    if len(rows := rows[_is_filled(table, rows)]):
        shown = [f"{row + 1} ('{text}')" for row, text in zip(rows, _openings(table, rows[:2]), strict=False)]
        more = f" and {len(rows) - 2:,} more" if len(rows) > 2 else ""
        note = f"Left out {counted(len(rows), 'row')} with no date: {', '.join(shown)}{more}."
        records.notes.append(note + _amount_lost(records, undated & has_count))


def _amount_lost(records: Records, lost: NDArray[np.bool_]) -> str:
    if records.values is None or not lost.any():
        return ""
    cells = records.values.take(lost)
    if any(map(numerals.is_ambiguous, cells.texts)):
        return " Counts in them are not in the series."
    total = np.array([numerals.to_value(text, None) for text in cells.texts])[cells.codes].sum()
    return f" Their counts, {plain(total)} in all, are not in the series."


def _is_filled(table: Table, rows: Rows, *, first_column: int = 0) -> NDArray[np.bool_]:
    filled = np.zeros(len(rows), bool)
    for column in range(first_column, min(len(table.names), first_column + 50)):
        filled |= pc.match_substring_regex(table.grid.text([column], rows), r"[^\s\x{a0}\x1a]").to_numpy()
    return filled


def _openings(table: Table, rows: Rows) -> list[str]:
    return [" ".join(filter(None, cells))[:30] for cells in table.grid.block(rows, columns=10)]


def _check_widths(table: Table, rows: Rows, notes: list[str]) -> None:
    """In a row with more or fewer cells than the header, values may stand under the wrong names."""
    named = [j for j, name in enumerate(table.header) if name]
    if not named or not table.grid.delimiter:
        return
    columns, header_row = table.grid.columns, table.rows[0] - 1
    width = max(named[-1] + 1, sum(column[header_row].is_valid for column in columns))
    if (long := _is_filled(table, rows, first_column=width)).any():
        raise InputError(
            f"{table.source}, row {rows[long.argmax()] + 1}: there are more cells than the header's {width}. "
            f"A value with '{table.grid.delimiter}' in it must be in quotes."
        )
    if len(short := rows[columns[named[-1]].take(rows).is_null().to_numpy()]):
        listed = f"{counted(len(short), 'row')} ({some(short + 1)})"
        notes.append(f"Cells are lacking in {listed}, and were taken to be the last ones. Is the file whole?")


def _numbers(table: Table, records: Records, cells: Cells, rows: Rows, options: ReadOptions) -> Values:
    given = options.get("missing") or ()
    missing = {str(text).strip().casefold() for text in ([given] if isinstance(given, str) else given)}
    texts = ["" if text.casefold() in missing else text for text in cells.texts]
    stated = _MARKS.get(options.get("decimal") or "")
    inferred = None if stated else _infer_mark(table, records, texts)

    def value(text: str) -> float | None:
        if numerals.is_missing(text):
            return np.nan
        return numerals.to_value(text, stated or (inferred if numerals.is_ambiguous(text) else None))

    values = [value(text) for text in texts]
    if None in values:
        at = np.array([each is None for each in values])[cells.codes].argmax()
        raise InputError(
            f"{table.source}, row {rows[at] + 1}: '{cells.at(at)[:60]}' in '{records.name}' is not a number"
            f"{f' with the decimal mark {stated!r}' if stated else ''}. Correct it or, if it means that "
            "there is no value, name it with --missing."
        )
    records.notes += _notes_on_spellings(cells.texts, values)
    return np.array(values, float)[cells.codes]


def _infer_mark(table: Table, records: Records, texts: list[str]) -> str | None:
    example = next(filter(numerals.is_ambiguous, texts), None)
    if example is None:
        return None
    if table.across:
        column, others = texts, [cell for j in table.across[-3:] for cell in table.sample(j)]
    else:
        column = texts[:_EVIDENCE_CELLS] + table.sample(records.columns[-1])
        others = [cell for j in count_columns(table) for cell in table.sample(j)]
    delimiter = table.grid.delimiter
    mark = numerals.decimal_mark(
        example, column=column, others=others, delimiter=delimiter, name=records.name
    )
    records.notes.append(
        f"'{example}' was read as {plain(numerals.values_by_mark(example)[mark])} (--decimal)."
    )
    return mark


def _notes_on_spellings(texts: list[str], values: list[float | None]) -> list[str]:
    pairs = [(text, value) for text, value in zip(texts, values, strict=True) if text and value is not None]
    missing = dict.fromkeys(text for text, value in pairs if np.isnan(value))
    marked = [
        f"'{text}' as {plain(value)}"
        for text, value in pairs
        if not text[-1].isdigit() and text not in missing
    ]
    notes = [f"Read {some(map(repr, missing))} as missing."] * bool(missing)
    return notes + [f"Read {some(marked)}."] * bool(marked)
