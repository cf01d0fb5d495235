"""The scenarios that ship with epitwin: every TOML file in this folder."""

from pathlib import Path

from epibase.errors import InputError, suggest
from epibase.scenario import Scenario, read_scenario

_FOLDER = Path(__file__).parent


def preset_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def preset_path(name: str) -> Path:
    if name not in preset_names():
        raise InputError(f"There is no preset '{name}'. {suggest(name, preset_names())}")
    return _FOLDER / f"{name}.toml"


def preset(name: str) -> Scenario:
    return read_scenario(preset_path(name))
