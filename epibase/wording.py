"""Counts and lists as a message gives them."""

from collections.abc import Iterable


def count(amount: int, noun: str) -> str:
    """1 replicate; 1,000 replicates."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def some(items: Iterable[object], limit: int = 3) -> str:
    """The first few of a list."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:limit]) + (f" and {len(texts) - limit:,} more" if len(texts) > limit else "")
