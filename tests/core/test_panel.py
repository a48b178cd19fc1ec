import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError, Panel
from epirhythm.core.calendars import ISO_WEEKS, FixedCalendar
from epirhythm.core.panel import level_notes
from epirhythm.core.periods import Periods


@pytest.fixture
def panel():
    return Panel(
        np.array([[20, 0, 1], [np.nan, 0, 2], [22, 3, 4]]),
        Periods.starting(ISO_WEEKS, "2020-12-21", 3),
        ("Örebro", "Skåne", "01001"),
        partial=np.array([[False], [False], [True]]),
        attributes={"population": {"Örebro": 275_000, "Skåne": 1_103_000}},
        neighbours={"Örebro": ("Skåne", "01001")},
    )


def test_missing_and_partial_are_not_zero(panel):
    assert (panel.total, panel.missing) == (52, 1)
    assert np.isnan(panel.complete).sum() == 4
    assert "2020-W52 to 2021-W01. 1 value is missing" in panel.summary()


@pytest.mark.parametrize("copy", [lambda p: p, lambda p: pickle.loads(pickle.dumps(p))])
def test_it_cannot_be_changed(panel, copy):
    panel = copy(panel)
    with pytest.raises(ValueError, match="read-only"):
        panel.counts[0, 0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        panel.rates = True
    with pytest.raises(TypeError):
        panel.attributes["population"]["Skåne"] = 0
    frame = panel.to_frame()
    frame.iloc[0, 0] = 99
    assert panel.counts[0, 0] == 20


def test_to_pandas_and_back(panel):
    back = Panel.from_frame(panel.to_frame())
    assert (back.periods, back.regions) == (panel.periods, panel.regions)
    np.testing.assert_array_equal(back.counts, panel.counts)
    assert panel.to_frame(long=True).iloc[-1].tolist() == ["01001", pd.Timestamp("2021-01-04"), 4]


def test_an_absent_row_is_missing():
    frame = pd.DataFrame({"a": [1, 3]}, index=pd.PeriodIndex(["2020-01", "2020-03"], freq="M"))
    panel = Panel.from_frame(frame)
    assert panel.step == "month"
    np.testing.assert_array_equal(panel.counts[:, 0], [1, np.nan, 3])


def test_select_matches_names_loosely_and_trims_what_goes_with_them(panel):
    some = panel.select(only=["orebro", "01001"], from_="2020-W53")
    assert some.regions == ("Örebro", "01001")
    assert dict(some.neighbours) == {"Örebro": ("01001",)}
    assert dict(some.attributes["population"]) == {"Örebro": 275_000}
    assert some.partial.tolist() == [[False, False], [True, True]]
    assert panel.select(drop="SKANE", to=2020).total == 23


def test_the_papers_window_is_300_fortnights():
    panel = Panel(np.ones((598, 1)), Periods.starting(FixedCalendar(26), "1944-01-01", 598), ("a",))
    assert len(panel.select(from_="1947-W42", to="1959-W16").periods) == 300


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"only": "Skone"}, "The nearest: Skåne"),
        ({"only": "Skåne", "drop": "Skåne"}, "leave no region"),
        ({"from_": 2030}, "within 2020-W52 to 2021-W01"),
        ({"to": 1990}, "within 2020-W52 to 2021-W01"),
    ],
)
def test_an_empty_choice_is_refused(panel, choice, message):
    with pytest.raises(InputError, match=message):
        panel.select(**choice)


def test_bad_counts_are_refused(panel):
    with pytest.raises(InputError, match="Örebro in 2020-W52 is -20"):
        dataclasses.replace(panel, counts=-panel.counts)
    with pytest.raises(InputError, match="More than one region is called a"):
        dataclasses.replace(panel, regions=("a", "a", "b"))


@pytest.fixture
def tested():
    """Five weeks of positives among tests, one of them suppressed and one with no test."""
    return Panel(
        np.array([[10], [20], [np.nan], [0], [60]]),
        Periods.starting(ISO_WEEKS, "2020-01-06", 5),
        ("a",),
        denominator=np.array([[100], [200], [100], [0], [300]]),
        suppressed_low=np.array([[np.nan], [np.nan], [1], [np.nan], [np.nan]]),
        suppressed_high=np.array([[np.nan], [np.nan], [4], [np.nan], [np.nan]]),
    )


def test_levels_are_shares_at_the_median_denominator(panel, tested):
    np.testing.assert_allclose(tested.levels[:, 0], [15, 15, 3.75, np.nan, 30])
    assert (tested.total, tested.missing, tested.suppressed.sum()) == (90, 1, 1)
    assert "91 to 94 cases out of 700" in tested.summary()
    assert "1 value is suppressed" in tested.summary()
    assert len(level_notes(tested)) == 2
    np.testing.assert_array_equal(panel.levels, panel.complete)
    assert level_notes(panel) == ()


@pytest.mark.parametrize("copy", [lambda p: p, lambda p: pickle.loads(pickle.dumps(p))])
def test_the_parts_of_a_count_follow_it(tested, copy):
    some = copy(tested.select(exclude="2020-W06")).select(from_="2020-W03")
    np.testing.assert_array_equal(some.denominator[:, 0], [200, 100, 0, np.nan])
    np.testing.assert_array_equal(some.suppressed_high[:, 0], [np.nan, 4, np.nan, np.nan])
    assert some.excluded.tolist() == [False, False, False, True]
    assert (some.total, some.missing) == (20, 1)
    assert some.summary().endswith("Excluded: 2020-W06.")
    assert not tested.select(exclude=["2020-01-13/2020/01/26"]).suppressed.any()


def test_unused_ranges_take_no_memory_and_an_older_pickle_opens(panel):
    for copy in (panel.select(only="Skåne"), pickle.loads(pickle.dumps(panel))):
        assert copy.suppressed_low.strides == copy.suppressed_high.strides == (0, 0)
    new = {"denominator", "suppressed_low", "suppressed_high", "excluded"}
    older = Panel.__new__(Panel)
    older.__setstate__({key: value for key, value in vars(panel).items() if key not in new})
    assert older.summary() == panel.summary()


@pytest.mark.parametrize(
    ("span", "message"),
    [
        ("2020-W03/", "is not a year, month, week or date"),
        ("2020-W03..2020-W04", "Write FROM/TO"),
        ("2019/2020/2021", "more than two ends"),
        ("2020-W04/2020-W03", "Write it as 2020-W03/2020-W04"),
        ("2021/2022", "within 2020-W02 to 2020-W06"),
        ("2020-01", "leaves 1 of the 5 weeks"),
    ],
)
def test_a_bad_exclusion_is_refused(tested, span, message):
    with pytest.raises(InputError, match=message):
        tested.select(exclude=span)


def test_impossible_parts_are_refused(tested):
    with pytest.raises(InputError, match="a in 2020-W06, 60, cannot be a part of its denominator"):
        dataclasses.replace(tested, denominator=np.full((5, 1), 50))
    with pytest.raises(InputError, match="a in 2020-W04 lies from 1 to 0"):
        dataclasses.replace(tested, suppressed_high=tested.suppressed_high * 0, denominator=None)
