"""The cache of compiled code, on a copy of the package with a small kernel of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import epibase

CALLER = """from epibase.callee import factor
from epibase.jit import kernel
@kernel
def scaled(x):
    return x * factor()
"""
CALLEE = "from epibase.jit import inline\n@inline\ndef factor():\n    return {}\n"
REPORT = "from epibase.caller import scaled; print(scaled(10), len(scaled.stats.cache_hits))"


@pytest.fixture
def call(tmp_path):
    shutil.copytree(Path(epibase.__file__).parent, tmp_path / "epibase")
    (tmp_path / "epibase/caller.py").write_text(CALLER)

    def in_new_process(factor, cache):
        (tmp_path / "epibase/callee.py").write_text(CALLEE.format(factor))
        environment = os.environ | {"EPITWIN_CACHE_DIR": str(tmp_path / cache)}
        command = [sys.executable, "-B", "-c", REPORT]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    return in_new_process


def test_an_edited_callee_recompiles_and_a_damaged_cache_does_no_harm(call, tmp_path):
    assert call(2, "cache") == ["20", "0"]
    assert call(2, "cache") == ["20", "1"]
    assert call(3, "cache") == ["30", "0"]
    for file in tmp_path.glob("cache/*/*"):
        file.write_bytes(b"damaged")
    assert call(3, "cache") == ["30", "0"]


def test_a_cache_that_cannot_be_written_is_done_without(call, tmp_path):
    (tmp_path / "file").touch()
    assert call(2, "file/cache") == ["20", "0"]
