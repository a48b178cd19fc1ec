import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epirhythm.cli.main import main

ROOT = Path(__file__).parent.parent


def lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of real data. Without it a test skips, except in CI."""
    folder = Path(os.environ.get("EPIRHYTHM_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "clean").is_dir():
        lacking(f"no real data in {folder}; set EPIRHYTHM_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def reference():
    """The folder of values from the papers, R and JAGS."""
    return ROOT / "tests" / "reference"


@pytest.fixture(scope="session")
def sweden(reference):
    """The paper's tables of counties and of seasons."""
    return [pd.read_csv(reference / f"sweden_{name}.csv") for name in ("counties", "seasons")]


@pytest.fixture
def rng():
    return np.random.default_rng(5)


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


@pytest.fixture(scope="session")
def browser():
    """Headless Chromium. Without it a test skips, except in CI."""
    from playwright.sync_api import sync_playwright

    names = [os.environ.get("EPIRHYTHM_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if path is None:
        lacking("no Chromium on the PATH; set EPIRHYTHM_CHROMIUM")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=path, args=quiet)
