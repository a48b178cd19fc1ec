"""The promise of every release: names may be added, but none goes, and its stored files open.

Mend the code when this fails. The files in tests/reference come from those releases alone.
"""

import inspect
import json
import runpy

import numpy as np
import pandas as pd
import pytest

import epirhythm as er

RELEASES = ("bc5fb0b", "f00b738")
TOWNS = ("Simulated 1", "Simulated 2")


def test_nothing_of_a_release_is_gone(reference, tmp_path):
    today = runpy.run_path(str(reference / "interface.py"))["listing"](tmp_path)
    gone = [
        f"{release}, {owner}: {name}"
        for release in RELEASES
        for owner, names in json.loads(
            (reference / f"interface_{release}.json").read_bytes()
        ).items()
        for name in names
        if name not in today.get(owner, ())
    ]
    assert not gone, "\n".join(gone)


@pytest.fixture(scope="module", params=RELEASES)
def pickled(reference, request):
    # The line list holds a DataFrame, which pandas' own reader opens across pandas' versions.
    pytest.importorskip("pandas", "3")  # They were written with 3, whose pickles 2 cannot open.
    return pd.read_pickle(reference / f"interface_{request.param}.pickle")


def test_a_pickled_panel_opens_whole(pickled):
    panel = pickled[0]
    assert isinstance(panel, er.Panel)
    assert np.array_equal(panel.counts.T, [[3, np.nan, 0, 8], [1, 2, 5, 4]], equal_nan=True)
    assert (panel.regions, str(panel.periods)) == (TOWNS, "2021-W01 to 2021-W04")
    assert panel.partial[:, 0].tolist() == [False, False, False, True]
    assert not panel.counts.flags.writeable
    assert panel.summary().startswith("23 cases in 2 regions over 4 weeks")
    assert panel.select(only=TOWNS[1], from_="2021-W02").to_frame(long=True)["cases"].sum() == 11
    assert er.incidence(panel).to_frame()["cases"].tolist() == [11, 3, 8]


def test_a_pickled_line_list_opens_whole(pickled):
    cases = pickled[1]
    assert isinstance(cases, er.LineList)
    assert cases.cases["age"].tolist() == [4, 31, 67, 12]
    assert cases.cases.notna().sum()[["onset", "report", "sex"]].tolist() == [3, 4, 3]
    assert (cases.regions, cases.weeks, cases.from_) == (TOWNS, "mmwr", "2021-01")
    assert list(cases.excluded.values()) == [1]
    assert cases.summary().startswith("4 cases in 2 regions")
    # The case that was dropped still sets the last week.
    assert cases.select(only=TOWNS[0]).to_panel().counts[:, 0].tolist() == [1, 0, 1, 0]


def test_pickles_keep_their_places_and_gain_every_later_field(pickled):
    for stored in pickled:
        assert dict(stored.attributes["population"]) == {TOWNS[0]: 8e5, TOWNS[1]: 7e5}
        assert stored.neighbours[TOWNS[0]] == TOWNS[1:]
        assert tuple(stored.boundaries) == TOWNS
        assert stored.notes
        assert all(hasattr(stored, name) for name in stored.__dataclass_fields__)


def test_the_second_releases_table_of_counts_opens_whole(reference, run, tmp_path):
    """Written by f00b738 with `read -o`, from simulated counts with every kind of mark."""
    stored = reference / "read_f00b738.csv"
    panel = er.read(stored)
    assert np.array_equal(panel.counts[:, 0], [12, np.nan, np.nan, np.nan, 30, 7], equal_nan=True)
    assert panel.denominator[[0, 1, 5], 0].tolist() == [100, 110, 150]
    assert (panel.suppressed_low[1, 0], panel.suppressed_high[1, 0]) == (0, 4)
    assert panel.excluded.tolist() == [False, False, True, False, False, False]
    assert panel.partial[:, 1].tolist() == [False] * 5 + [True]
    run("read", stored, "-o", tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_bytes() == stored.read_bytes()


def test_the_bulletin_has_its_names():
    keywords = (
        "data out language season_review season title watch false_signals hide_below population "
        "thresholds as_of recipe last step seed jobs scheduler progress"
    )
    assert set(keywords.split()) <= set(inspect.signature(er.bulletin).parameters)
    members = {*dir(er.Bulletin), *er.Bulletin.__dataclass_fields__}
    assert {"path", "summary", "to_frame", "warnings", "left_out"} <= members
