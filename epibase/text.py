"""Turning the bytes of a user's file into text."""

import codecs
import math
import re
from itertools import islice
from pathlib import Path

from epibase.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MAX_FILE_BYTES = 500_000_000


def check_size(size: int, *, source: str, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise InputError(f"{source} is {math.ceil(size / 1e6):,} MB; the limit is {limit / 1e6:,.0f} MB.")


def read_bytes(path: str | Path, *, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file, which is refused unread if it is larger than `limit` bytes."""
    try:
        check_size(Path(path).stat().st_size, source=str(path), limit=limit)
        with Path(path).open("rb") as file:
            # A pipe has no size until it is read.
            content = file.read() if Path(path).is_file() else file.read(limit + 1)
        check_size(len(content), source=str(path), limit=limit)
        return content
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None


def marked_encoding(raw: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, give away."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:4000:2].count(0), raw[1:4000:2].count(0)
    if max(even, odd) > min(len(raw), 4000) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def unmarked_encoding(raw: bytes) -> str:
    """UTF-8 if the text is mostly that, else Windows' Cyrillic or Western code page.

    Cyrillic letters make whole words, whereas accented ones stand among plain letters.
    """
    if raw.isascii():
        return "utf-8"
    runs = islice(re.finditer(rb"[\x80-\xff]+", raw), 5_000)
    sample = b" ".join(raw[max(run.start() - 1, 0) : run.end() + 1] for run in runs)
    as_utf8 = sample.decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f\ufffd]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        return "utf-8"
    beside_plain = re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", sample)
    return "cp1251" if len(re.findall(rb"[\xc0-\xff]{2}", sample)) > len(beside_plain) else "cp1252"


def _decode_mixed(raw: bytes) -> str:
    """UTF-8, in which a stray byte is a letter that was pasted in from a Western code page."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        text = raw.decode("utf-8", "surrogateescape")
        return re.sub("[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252"), text)


def decode(raw: bytes, *, source: str, encoding: str | None = None) -> str:
    """Text with plain newlines, from UTF-8, UTF-16, UTF-32, cp1251 or cp1252."""
    encoding = encoding or marked_encoding(raw) or unmarked_encoding(raw)
    try:
        text = _decode_mixed(raw) if encoding == "utf-8" else raw.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding '{encoding}'. Try utf-8, utf-16, cp1251 or cp1252.") from None
    except UnicodeError:
        raise InputError(f"{source} is not text, or not in {encoding}. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{source} is not a text file.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | Path, *, encoding: str | None = None) -> str:
    """The text of a file, however an editor saved it."""
    return decode(read_bytes(path), source=str(path), encoding=encoding)
