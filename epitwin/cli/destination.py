"""Where a command's result goes, and where its work is saved until then."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from epibase.checkpoint import clear, discard, holds_work
from epibase.errors import InputError
from epibase.folders import check_target
from epibase.running import announce

_RESULTS = Path("results")


def checkpoint_of(folder: Path) -> Path:
    target = Path(os.path.normpath(folder))
    return target.parent / f"{target.name}.partial"


@contextmanager
def destination(out: Path | None, name: str, *, overwrite: bool, resume: bool) -> Iterator[Path]:
    """The result folder, checked before any work is done. Its checkpoint is kept only if the job breaks."""
    new_parents = [each for each in (out or _RESULTS / "new").parents if not os.path.lexists(each)]
    folder = out or _default_folder(name, resume=resume)
    check_target(folder, overwrite=overwrite)
    checkpoint = checkpoint_of(folder)
    _prepare(checkpoint, overwrite=overwrite, resume=resume)
    try:
        yield folder
    except BaseException as error:
        if not holds_work(checkpoint):
            _tidy(checkpoint, new_parents)
        elif not str(error).startswith("Cannot resume"):
            error.add_note(f"The work so far is in {checkpoint}. Add --resume to the same command to go on.")
        raise
    discard(checkpoint)


def _prepare(checkpoint: Path, *, overwrite: bool, resume: bool) -> None:
    if resume:
        announce(f"Resuming from {checkpoint}." if holds_work(checkpoint) else "Nothing to resume: starting.")
    elif holds_work(checkpoint) and not overwrite:
        hint = "Go on with --resume, or start afresh with --overwrite."
        raise InputError(f"{checkpoint} holds an unfinished job. {hint}")
    else:
        clear(checkpoint)


def _tidy(checkpoint: Path, new_parents: list[Path]) -> None:
    discard(checkpoint)
    with suppress(OSError):
        for parent in new_parents:
            parent.rmdir()


def _default_folder(name: str, *, resume: bool) -> Path:
    """The first free name in results/; or, to resume, the latest one that is unfinished."""
    stem = re.sub(r"[^\w.-]+", "-", name)[:80].strip("-.")
    pattern = re.compile(rf"{re.escape(stem)}(-\d+)?\.partial")
    unfinished = [path for path in _RESULTS.glob("*.partial") if pattern.fullmatch(path.name)]
    if resume and unfinished:
        return max(unfinished, key=lambda path: path.stat().st_mtime).with_suffix("")
    names = (_RESULTS / (stem if i == 1 else f"{stem}-{i}") for i in count(1))
    return next(each for each in names if not os.path.lexists(each) and _claim(each))


def _claim(folder: Path) -> bool:
    """Creating the checkpoint keeps jobs that start together from choosing the same name."""
    check_target(folder, overwrite=False)
    try:
        checkpoint_of(folder).mkdir(parents=True)
    except FileExistsError:
        return False
    return True
