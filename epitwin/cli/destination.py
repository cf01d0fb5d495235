"""Where a command's result goes, and where its work is saved until then."""

import os
import re
from itertools import count
from pathlib import Path

from epibase.errors import InputError
from epibase.folders import check_target


def checkpoint_of(folder: Path) -> Path:
    target = Path(os.path.normpath(folder))
    return target.parent / f"{target.name}.partial"


def choose_folder(out: Path | None, *, command: str, subject: str, overwrite: bool, resume: bool) -> Path:
    """The result folder, checked before any work is done."""
    folder = out or _default_folder(command, subject, resume=resume)
    check_target(folder, overwrite=overwrite)
    if checkpoint_of(folder).exists() and not (resume or overwrite):
        hint = "Go on with --resume, or start afresh with --overwrite."
        raise InputError(f"{checkpoint_of(folder)} holds an unfinished job. {hint}")
    return folder


def _default_folder(command: str, subject: str, *, resume: bool) -> Path:
    """The first free name in results/; or, to resume, the latest one that is unfinished."""
    stem = re.sub(r"[^\w.-]+", "-", f"{command}-{Path(subject).stem}")[:80].strip("-.")
    pattern = re.compile(rf"{re.escape(stem)}(-\d+)?\.partial")
    unfinished = [path for path in Path("results").glob("*.partial") if pattern.fullmatch(path.name)]
    if resume and unfinished:
        return max(unfinished, key=lambda path: path.stat().st_mtime).with_suffix("")
    names = (Path("results", stem if i == 1 else f"{stem}-{i}") for i in count(1))
    return next(name for name in names if not (os.path.lexists(name) or checkpoint_of(name).exists()))
