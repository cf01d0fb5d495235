"""Reading a raster from a CSV or PNG file."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epibase.scenario.raster import check_size
from epibase.text import decode, read_bytes

_PNG_MARK = b"\x89PNG\r\n\x1a\n"
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MAX_BYTES = 250_000_000


def read_raster(path: Path) -> Any:
    """The rows of a file, top first. They are not yet checked for equal length or sign."""
    raw = read_bytes(path, limit=_MAX_BYTES)
    if raw.startswith(_PNG_MARK):
        return _ink(raw)
    if path.suffix.lower() in (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".xlsx", ".xls"):
        raise ValueError("is neither a PNG image nor CSV text; save it as one of these")
    return _rows(decode(raw, source=str(path)))


def _ink(raw: bytes) -> NDArray[np.float64]:
    """How dark each pixel is: 1 for black, 0 for white or transparent."""
    from PIL import Image

    check_size(int.from_bytes(raw[20:24]), int.from_bytes(raw[16:20]))
    try:
        image = Image.open(io.BytesIO(raw), formats=["PNG"])
        if image.mode.startswith("I"):  # 16-bit grey, which a conversion would clip
            return 1 - np.asarray(image, float) / 65535
        grey, opacity = np.moveaxis(np.asarray(image.convert("RGBA").convert("LA"), float) / 255, 2, 0)
    except (OSError, SyntaxError):
        raise ValueError("is a damaged PNG image") from None
    return (1 - grey) * opacity


def _rows(text: str) -> list[NDArray[np.float64]]:
    lines = [line for line in text.split("\n") if line.strip(" \t,;\xa0")]
    lines = [line for line in lines if not re.match(r'\s*(#[^A-Z]|"?sep=)', line)]
    if not lines:
        raise ValueError("is empty; it needs a row of numbers for each row of the map")
    mark = next((mark for mark in ";\t," if mark in lines[0]), None)
    try:
        rows = list(csv.reader(lines, delimiter=mark)) if mark else [line.split() for line in lines]
    except csv.Error as error:
        raise ValueError(f"is not readable as CSV: {error}") from None
    while all(row and not row[-1].strip() for row in rows):  # spreadsheets may add empty columns
        rows = [row[:-1] for row in rows]
    if _is_numbering([cell.strip() for cell in rows[0]]):
        raise ValueError("starts with a row of column numbers; save it without header and index")
    if mark != ",":
        _refuse_thousands([cell.strip() for row in rows for cell in row])
    return [_numbers(row, index=i, decimal_comma=mark != ",") for i, row in enumerate(rows)]


def _refuse_thousands(cells: list[str]) -> None:
    """1.200 is taken as a decimal only if another cell shows the point to be one, or every cell has one."""
    for sign in ".,":
        signed = [cell for cell in cells if sign in cell]
        if 0 < len(signed) < len(cells) and all(_THOUSANDS.fullmatch(cell) for cell in signed):
            raise ValueError(
                f"'{signed[0]}' may be a decimal or thousands; save it without thousands separators"
            )


def _is_numbering(row: list[str]) -> bool:
    """The header that pandas writes, which would otherwise pass for a row of the map."""
    cells = row if row[0] else row[1:]
    return len(cells) > 3 and cells == [str(i) for i in range(len(cells))]


def _numbers(row: list[str], *, index: int, decimal_comma: bool) -> NDArray[np.float64]:
    values = np.empty(len(row))
    for i, cell in enumerate(row):
        text = cell.strip().strip('"')
        try:
            values[i] = float(text.replace(",", ".") if decimal_comma else text)
        except ValueError:
            found = f"row {index + 1}, column {i + 1} is {repr(text[:30]) if text else 'empty'}"
            raise ValueError(f"{found}; a raster is numbers alone, with no header and no gaps") from None
    return values
