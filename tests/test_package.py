"""The public surface, and what starting the command costs."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import epirhythm as er


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


def test_every_public_name_resolves_and_is_documented():
    for name in er.__all__:
        assert getattr(er, name).__name__ == name
        assert getattr(er, name).__doc__
    with pytest.raises(AttributeError):
        er.nothing  # noqa: B018


def test_a_function_keeps_its_name_when_its_package_is_imported_first():
    code = "import epirhythm.analyses.cycles.tables, epirhythm as er; print(er.cycles.__name__)"
    assert python(code).stdout.strip() == "cycles"


def test_help_imports_nothing_heavy():
    code = """
import sys
from epirhythm.cli.main import main
try:
    main(["report", "--help"])
except SystemExit:
    print(sorted({"numpy", "pandas", "scipy", "altair", "rich"} & set(sys.modules)))
"""
    assert python(code).stdout.splitlines()[-1] == "[]"


@pytest.mark.parametrize("analysis", ["seasons", "cycles", "waves", "spread", "outbreaks"])
def test_a_file_name_in_place_of_a_panel_points_to_read(analysis):
    with pytest.raises(er.InputError, match=r"not a str\. Make one with epirhythm\.read"):
        getattr(er, analysis)("cases.csv")


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_lowest_versions_that_make_tests_cover_every_dependency(tmp_path):
    root, pins = Path(__file__).parent.parent, tmp_path / "lowest.txt"
    subprocess.run(["make", "-s", f"LOWEST={tmp_path / 'lowest'}", pins], cwd=root, check=True)
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    needs = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    assert pins.read_text().split() == [re.sub(",.*", "", n).replace(">=", "==") for n in needs]
