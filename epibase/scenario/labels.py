"""When two labels name the same group."""

import re
from collections.abc import Sequence

_HALF_OPEN = re.compile(r"\[(\d+)[,;](\d+)\)")
_CLOSED = re.compile(r"\[?(\d+)(?:[-–—,_]|to)(\d+)\]?")
_OPEN_ENDED = re.compile(r"(\d+)\+|\[(\d+)[,;]inf[)\]]|(?:>=|≥)(\d+)")


def _meaning(label: str) -> object:
    """An age band as its first and last year, so that [0,5) is 0-4; other labels without case or spaces."""
    text = "".join(label.casefold().split())
    if match := _HALF_OPEN.fullmatch(text):
        return int(match[1]), int(match[2]) - 1
    if match := _CLOSED.fullmatch(text):
        return int(match[1]), int(match[2])
    if match := _OPEN_ENDED.fullmatch(text):
        return int(match[1] or match[2] or match[3]), None
    return text


def _as_r_name(label: str) -> str:
    """What R's `data.frame` makes of a column's label: [0,5) becomes X.0.5."""
    return re.sub(r"[^\w.]", ".", label if label[:1].isalpha() else f"X{label}")


def label_order(labels: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """Where each of `names` is among `labels`; None unless they pair off one to one."""
    for key in (str, _meaning, _as_r_name):
        places = {key(label): place for place, label in enumerate(labels)}
        order = [places.get(key(name), -1) for name in names]
        if sorted(order) == list(range(len(labels))):
            return order
    return None
