"""`epitwin.new`: a scenario file to start from."""

from os import PathLike
from pathlib import Path

from epibase.errors import InputError
from experiments.presets import preset_path

_STARTER = Path(__file__).with_name("starter.toml")


def new(path: str | PathLike[str] = "scenario.toml", *, preset: str | None = None) -> Path:
    """Write a commented starter scenario, or a copy of a preset. An existing file is never replaced."""
    target, text = Path(path), (_STARTER if preset is None else preset_path(preset)).read_bytes()
    if target.exists():
        raise InputError(f"{target} already exists, and is left as it is. Choose another name.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from None
    return target
