"""Which column has the dates, and which the counts."""

import re

from calibration.reading import words
from calibration.reading.series import some
from calibration.reading.spellings import readings
from calibration.reading.table import Table
from epibase.errors import InputError

_CALENDAR_PARTS = (words.YEAR, words.MONTH, words.WEEK_NUMBER, words.DAY)


def time_columns(table: Table, *, given: str | None) -> list[int]:
    """The column of dates, or the year, month, week or day columns that make a date together."""
    if given is not None:
        parts = [given] if table.find(given) is not None else given.split("+")
        return [table.column(part, option="--date-column") for part in parts]
    if dates := _likeliest(table, table.having("date")):
        return [dates[0] if len(dates) == 1 else _one_of(table, dates)]
    if found := _from_parts(table) or _by_name(table) or _counter(table):
        return found
    raise InputError(
        f"{table.source} has no column of dates, weeks or day numbers. Name one with --date-column, "
        f"and if need be give its --date-format. The columns are {some(table.names, 30)}."
    )


def _likeliest(table: Table, columns: list[int]) -> list[int]:
    """Narrow down by one preference after another, as long as some column meets it."""
    for prefer in (
        lambda j: len(set(table.sample(j))) > 1,
        lambda j: not words.BOOKKEEPING.occur_in(table.names[j]),
        lambda j: any(a == b for cell in table.sample(j) for a, b in readings(cell).values()),
        lambda j: words.fold(table.names[j]) in ("date", "datum", "data", "fecha", "jour", "day", "дата"),
    ):
        columns = list(filter(prefer, columns)) or columns
    return columns


def _one_of(table: Table, columns: list[int]) -> int:
    first, *others = columns
    names = table.named(columns)
    is_period = len(columns) == 2 and words.START.occur_in(names[0]) and words.END.occur_in(names[1])
    if is_period or all(table.sample(j) == table.sample(first) for j in others):
        return first
    raise InputError(
        f"{table.source} has several columns of dates: {some(names, 20)}. Choose one with --date-column, "
        "or with --column if each row is one case."
    )


def _from_parts(table: Table) -> list[int]:
    year, month, week, day = (
        next((j for j, name in enumerate(table.names) if part.include(name)), None)
        for part in _CALENDAR_PARTS
    )
    for parts in ((year, month, day), (year, week), (year, month)):
        known = [j for j in parts if j is not None]
        if len(known) == len(parts) and not any(
            re.search(r"\d{4}", cell) for cell in table.sample(known[1])[:3]
        ):
            return known
    return []


def _by_name(table: Table) -> list[int]:
    for named in (words.DATE.include, words.DAY.include, words.WEEK_NUMBER.include, words.DATE.occur_in):
        if found := [j for j, name in enumerate(table.names) if named(name) and table.shape(j)]:
            return found[:1]
    weekly = [
        j for j, name in enumerate(table.names) if words.WEEK.occur_in(name) or words.MONTH.occur_in(name)
    ]
    return [j for j in weekly if _all_match(table, j, r"(19|20)\d{4}")][:1] or [
        j for j in table.labels if _all_match(table, j, r"(19|20)\d\d[01]\d[0-3]\d")
    ][:1]


def _all_match(table: Table, column: int, pattern: str) -> bool:
    cells = table.sample(column)[:5]
    return bool(cells) and all(re.fullmatch(pattern, cell) for cell in cells)


def _counter(table: Table) -> list[int]:
    """A first column that counts up by one beside numbers alone is a column of days."""
    cells = [row[0] for row in table.grid.block(table.rows[:10], columns=1) if row[0]]
    counts_up = cells[:1] in (["0"], ["1"]) and cells == [str(int(cells[0]) + i) for i in range(len(cells))]
    return [0] if counts_up and len(table.names) > 1 and not table.having("text") else []


def count_columns(table: Table) -> list[int]:
    """The columns of numbers that are not dates, coordinates, codes or the like."""
    return [j for j in table.having("number") if not _is_label(table.names[j])]


def _is_label(name: str) -> bool:
    calendar = any(part.include(name) for part in (*_CALENDAR_PARTS, words.DATE))
    return calendar or words.LABEL.include(name) or words.fold(name).endswith((" id", " code"))


def only_count_column(table: Table, *, taken: list[int]) -> int | None:
    """The counts when the user names none. None stands for a line list, which has no counts."""
    columns = [j for j in count_columns(table) if j not in taken]
    if len(columns) > 1:
        columns = [j for j in columns if j or table.header[j] or not any(table.header)]
    if len(columns) > 1:
        raise choose_a_column(table)
    return columns[0] if columns else None


def choose_a_column(table: Table) -> InputError:
    counts, dates = table.named(count_columns(table)), table.named(table.having("date"))
    choices = [f"the counts ({some(counts, 80)})"] * bool(counts)
    choices += [f"if each row is one case, the dates to count by ({some(dates, 10)})"] * bool(dates)
    return InputError(
        f"Choose a column of {table.source} with --column: {', or '.join(choices or table.names)}."
    )
