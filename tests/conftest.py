import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parent.parent.parent / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds real surveillance files, which are not ours to ship."""
    if not (SHARED / "data").is_dir():
        stop = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        stop("needs the real surveillance files in ../shared/data, beside the checkout")
    return SHARED


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run `epitwin ARGUMENTS...` in this process, in an empty folder, and check its exit code."""
    from typer.testing import CliRunner

    from epitwin.cli import build_app

    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, code=0):
        words = [str(argument) for argument in arguments]
        monkeypatch.setattr("sys.argv", ["epitwin", *words])
        outcome = CliRunner().invoke(build_app(), words, catch_exceptions=False)
        assert outcome.exit_code == code, outcome.output
        return outcome

    return invoke
