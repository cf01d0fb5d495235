"""Scenarios as TOML."""

import re
import tomllib
from pathlib import Path

import tomli_w

from epibase.errors import InputError
from epibase.scenario.scenario import Scenario
from epibase.text import read_text


def parse_scenario(text: str, *, name: str = "scenario", folder: Path | None = None) -> Scenario:
    """A scenario from TOML text. It may name files only if `folder` says where they are."""
    try:
        values = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"Not valid TOML: {error}.{_quote_line(text, str(error))}") from None
    return Scenario.from_dict({"name": name, **values}, folder=folder)


def _quote_line(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    lines = text.rstrip().split("\n")
    line = lines[min(int(found[1]), len(lines)) - 1] if found else lines[-1]
    hint = 'Write key = value, with a point in decimals and "text" in plain quotes.'
    if "\xa0" in line:
        hint = "This line has a no-break space, as text pasted from a page may. Type a plain space instead."
    return f"\n    {line.strip()[:100]}\n{hint}"


def read_scenario(path: str | Path) -> Scenario:
    """A scenario from a TOML file. Files that it names are looked for beside it."""
    path = Path(path)
    text = read_text(path)
    try:
        return parse_scenario(text, name=path.stem, folder=path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def scenario_text(scenario: Scenario) -> str:
    """TOML that stands alone: it names no other file."""
    return tomli_w.dumps({"name": scenario.name, **scenario.to_dict()})
