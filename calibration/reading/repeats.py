"""Several rows for one date: counted in a line list, and otherwise combined only as the user says."""

import shlex

import numpy as np

from calibration.reading import words
from calibration.reading.columns import count_columns
from calibration.reading.grid import Rows
from calibration.reading.records import Records
from calibration.reading.series import counted, some
from calibration.reading.table import Table
from calibration.reading.values import Entries
from epibase.errors import InputError


def count_cases(entries: Entries) -> Entries:
    """The rows of each day or week. A line list is complete, so a day with no row had no case."""
    lengths = np.unique(entries.lasts - entries.days + 1)
    if lengths.min() >= 28:
        months = np.arange(
            *(np.array([entries.days.min(), entries.lasts.max() + 32], "M8[D]").astype("M8[M]"))
        )
        edges = months.astype("M8[D]").astype(np.int64)
        edges = np.unique(np.append(edges[edges <= entries.lasts.max()], entries.lasts.max() + 1))
    elif len(lengths) == 1:
        edges = np.arange(entries.days.min(), entries.lasts.max() + 2, lengths[0])
    else:
        raise InputError("The line list mixes days with weeks or months. Keep one sort with --where.")
    counts = np.histogram(entries.days, edges)[0].astype(float)
    return Entries(edges[:-1], edges[1:] - 1, counts, np.zeros(len(counts), np.int64))


def one_per_date(
    table: Table, records: Records, entries: Entries, *, how: str | None, dated: bool
) -> Entries:
    """Entries in ascending order. `first` and `last` go by the order of the file."""
    entries = entries.take(np.argsort(entries.days, kind="stable"))
    _, firsts, sizes = np.unique(entries.days, return_index=True, return_counts=True)
    if sizes.max() == 1:
        return entries
    fullest = entries.rows[firsts[sizes.argmax()] :][: sizes.max()]
    if how is None:
        day = int(entries.days[firsts[sizes.argmax()]])
        raise _several_rows(table, records, fullest, date=np.datetime64(day, "D") if dated else f"day {day}")
    records.notes.append(
        f"Took the {how} of up to {sizes.max():,} rows on {counted((sizes > 1).sum(), 'date')}."
    )
    if how in ("first", "last"):
        return entries.take(firsts if how == "first" else firsts + sizes - 1)
    records.notes += _cautions(table, records, fullest, sizes=sizes) if how == "sum" else []
    totals = np.add.reduceat(entries.values, firsts)
    return entries.take(firsts)._replace(values=totals if how == "sum" else totals / sizes)


def _differences(table: Table, records: Records, rows: Rows) -> dict[str, list[str]]:
    """The labels that tell these rows apart, words before codes."""
    counts = count_columns(table) if not table.across else []
    columns = [j for j in table.labels if j not in records.columns and j not in counts]
    columns.sort(
        key=lambda j: (
            table.shape(j) != "text",
            table.sample(j)[:1] < ["A"] or "".join(table.sample(j)).isupper(),
        )
    )
    values = {table.names[j]: list(dict.fromkeys(table.cells(j, rows).texts)) for j in columns}
    return {name: texts for name, texts in values.items() if len(texts) > 1}


def _several_rows(table: Table, records: Records, rows: Rows, *, date: object) -> InputError:
    found = f"{table.source} has several rows for one date: {len(rows):,} for {date} (rows {some(rows + 1)})."
    combine = "--combine sum, mean, first or last"
    if differences := _differences(table, records, rows):
        listed = "; ".join(
            f"{name} ({some(map(repr, texts), 5)})" for name, texts in list(differences.items())[:3]
        )
        name, texts = next(iter(differences.items()))
        example = shlex.quote(f"{name}={min(texts) if '' in texts else texts[0]}")
        return InputError(
            f"{found} They differ in {listed}. Choose with --where, as in --where {example}, or give {combine}."
        )
    line_list = f" If each row is one case, give --column {shlex.quote(records.date_name)}." * (
        not table.across
    )
    return InputError(f"{found} No label tells them apart. Settle it with {combine}.{line_list}")


def _cautions(table: Table, records: Records, rows: Rows, *, sizes: Rows) -> list[str]:
    notes = [
        f"The sum takes in rows with {name}={text}, which may hold the others already. "
        f"Leave them out with --where {shlex.quote(f'{name}!={text}')}."
        for name, texts in _differences(table, records, rows).items()
        for text in filter(words.TOTAL.include, texts)
    ]
    if fewer := int((sizes < sizes.max()).sum()):
        notes.append(f"On {counted(fewer, 'date')} the sum has fewer rows than {sizes.max():,}.")
    return notes
