import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from epirhythm.cli.main import main

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def data():
    """The folder of real data. Without it a test skips, except in CI."""
    folder = Path(os.environ.get("EPIRHYTHM_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "clean").is_dir():
        reason = f"no real data in {folder}; set EPIRHYTHM_DATA"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder.resolve()


@pytest.fixture(scope="session")
def reference():
    """The folder of values from the papers, R and JAGS."""
    return ROOT / "tests" / "reference"


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys):
    """Run the command in this process: run("read", path, "--json")."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run
