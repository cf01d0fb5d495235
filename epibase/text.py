"""Turning the bytes of a user's file into text."""

import codecs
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


def read_bytes(path: str | Path, *, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file, which is refused unread if it is larger than `limit` bytes."""
    try:
        size = Path(path).stat().st_size
        if size > limit:
            raise InputError(f"{path} is {size / 1e6:,.0f} MB; the limit is {limit / 1e6:,.0f} MB.")
        return Path(path).read_bytes()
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


def legacy_encoding(raw: bytes) -> str:
    """Windows' Cyrillic or Western code page: Cyrillic letters come in runs, accented ones singly."""
    high = raw[:1_000_000].translate(bytes(byte >= 0xC0 for byte in range(256)))
    return "cp1251" if 3 * high.count(b"\1\1\1") > high.count(b"\1") / 3 else "cp1252"


def decode(raw: bytes, *, source: str, encoding: str | None = None) -> str:
    """Text with plain newlines, from UTF-8, UTF-16, UTF-32, cp1251 or cp1252."""
    encoding = encoding or marked_encoding(raw)
    try:
        text = raw.decode(encoding) if encoding else _decode_unmarked(raw)
    except LookupError:
        raise InputError(f"Unknown encoding '{encoding}'. Try utf-8, utf-16, cp1251 or cp1252.") from None
    except UnicodeError:
        raise InputError(f"{source} is not {encoding or 'readable'} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{source} is not a text file.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _decode_unmarked(raw: bytes) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode(legacy_encoding(raw))


def read_text(path: str | Path, *, encoding: str | None = None) -> str:
    """The text of a file, however an editor saved it."""
    return decode(read_bytes(path), source=str(path), encoding=encoding)
