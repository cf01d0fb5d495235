"""Compiling with numba, with a cache that is never stale and never has to be writable.

numba's own cache notices changes to a function's file only, not to its callees, and fails on a
read-only install. This one lives in the user's cache folder, under a digest of all the sources that
the function's module draws on.
"""

import contextlib
import hashlib
import os
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

from epibase.work import announce

Function = TypeVar("Function", bound=Callable[..., Any])

_DISABLED = getattr(numba.config, "DISABLE_JIT", False)
_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from ((?:abm|aggregate_models|calibration|epibase)[\w.]*) import (\([^)]*|.*)", re.M)
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
INLINE_OPTIONS: Any = {**_OPTIONS, "_nrt": False, "forceinline": True, "no_cpython_wrapper": True}


def cache_folder() -> Path:
    """Where compiled code is kept: EPITWIN_CACHE_DIR, or the platform's cache folder."""
    if chosen := os.environ.get("EPITWIN_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME")
    return Path(base or os.path.expanduser("~/.cache")) / "epitwin"  # noqa: PTH111 (Path raises if homeless)


@cache
def _source(path: Path) -> tuple[str, list[Path]]:
    """A file's text, and the project's modules that it imports from."""
    text = path.read_text(encoding="utf-8")
    modules = []
    for package, names in _IMPORT.findall(text):
        modules += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    files = (_ROOT / f"{module.replace('.', '/')}.py" for module in modules)
    return text, [file for file in files if file.is_file()]


@cache
def _digest(path: Path) -> str:
    """Covers a module, what it imports, and so on through every module that holds compiled code."""
    seen, waiting = {path}, [path]
    while waiting:
        text, imported = _source(waiting.pop())
        if "epibase.jit import" in text:
            waiting += set(imported) - seen
            seen.update(imported)
    texts = sorted(_source(file)[0] for file in seen)
    return hashlib.sha256("".join([numba.__version__, sys.version, *texts]).encode()).hexdigest()[:20]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(cache_folder() / self.get_source_stamp())

    def get_source_stamp(self) -> str:
        return _digest(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)


class _CacheFiles(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _CacheFiles

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):  # an unreadable or damaged cache only costs a compilation
            if found := super().load_overload(sig, target_context):
                return found
        announce("Compiling for this machine; later runs start at once.")
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            try:
                super().save_overload(sig, data)
            except Exception:  # a damaged index would otherwise block every later save
                self.flush()
                super().save_overload(sig, data)


def kernel(function: Function | None = None, /, **options: Any) -> Any:
    """Compile a function that Python calls. It releases the GIL, and is cached."""
    if function is None:
        return lambda later: kernel(later, **options)
    compiled = numba.njit(**_OPTIONS, **options)(function)
    if not _DISABLED:
        compiled._cache = _Cache(function)
    return compiled


def _for_compiled_callers(function: Function, **options: Any) -> Function:
    compiled = numba.njit(**options)(function)
    if not _DISABLED:
        # Left alone, numba compiles a function anew for every whole-number constant that it is given.
        typed = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: typed(tuple(map(numba.types.unliteral, args)), kws)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper into its compiled callers. It counts no references, so it cannot allocate."""
    return _for_compiled_callers(function, **INLINE_OPTIONS)


def helper(function: Function) -> Function:
    """Like `inline`, but left as a call: for large or rarely run code."""
    return _for_compiled_callers(function, **{**INLINE_OPTIONS, "forceinline": False})


def part(function: Function) -> Function:
    """A large piece of a single caller, compiled only there. Each level of calls would compile it again."""
    return _for_compiled_callers(function, **INLINE_OPTIONS, inline="always")
