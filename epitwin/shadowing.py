"""Noticing a user's own module that hides one of epitwin's packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("experiments", "calibration", "abm", "aggregate_models", "epibase")
_ROOT = Path(__file__).resolve().parent.parent


def refuse_shadows() -> None:
    """Raise ImportError if `import abm`, or the like, would find something that is not epitwin's."""
    for package in PACKAGES:
        found = _location(package)
        if found and found.resolve() != _ROOT / package / "__init__.py":
            own = found.parent if found.name == "__init__.py" else found
            raise ImportError(
                f"{own} shadows epitwin's own package '{package}'. Rename it (to my_{own.name}, say), "
                "or start Python from another folder."
            )


def _location(package: str) -> Path | None:
    spec = getattr(sys.modules[package], "__spec__", None) if package in sys.modules else find_spec(package)
    if spec is None:
        return None
    places = [spec.origin] if spec.origin else list(spec.submodule_search_locations or ())
    return Path(places[0]) if places else None
