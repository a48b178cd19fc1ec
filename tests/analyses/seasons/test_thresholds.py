"""Onsets by an agency's own threshold."""

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.periods import Periods

PERIODS = Periods.starting(ISO_WEEKS, "2016-08-01", 156)
SEASONS = ["2016/17", "2017/18", "2018/19"]


@pytest.fixture(scope="module")
def panel():
    """Percentages that are 9 in week 6 and fall by 1 a week on each side, down to 1."""
    weeks = pd.DatetimeIndex(PERIODS.starts).isocalendar()["week"].to_numpy(float)
    values = np.maximum(9 - np.abs((weeks - 6 + 26) % 52 - 26), 1)
    return er.Panel(np.column_stack([values, values]), PERIODS, ("North", "South"), rates=True)


def onsets(result, table="seasons"):
    return result.to_frame(table).query("season != 'typical'")["onset_week"].round(1).tolist()


def test_a_number_gives_the_first_and_last_week_at_or_above_it(panel):
    result = er.seasons(panel, onset_threshold="5.5%")
    rows = result.to_frame().query("season != 'typical'")
    np.testing.assert_allclose(
        rows[["onset_week", "end_week", "duration_weeks"]], [[3, 9, 7]] * 6, atol=0.05
    )
    assert (rows["onset_rule"] == "threshold").all()
    assert "onset rule: threshold" in result.summary()


def test_a_table_is_read_wide_or_long_and_its_national_row_serves_the_total(panel, tmp_path):
    wide = pd.DataFrame(
        [["north", 4.5, 5.5, 6.5], ["South", 7.5, None, 20], ["National", 5.5, 5.5, 5.5]],
        columns=["region", "2016/2017", "2017-18", "2018/19"],
    )
    wide.melt("region", var_name="season", value_name="threshold").to_csv(
        tmp_path / "long.csv", index=False
    )
    for table in (wide, tmp_path / "long.csv"):
        result = er.seasons(panel, onset_threshold=table)
        np.testing.assert_array_equal(onsets(result), [2, 3, 4, 5, np.nan, np.nan])
        assert onsets(result, "season_total") == [3, 3, 3]
        assert any("no threshold have no onset" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"onset_threshold": 0.055}, "reached in 100% of the periods.*runs from 1 to 9"),
        ({"onset_threshold": 550}, "never reached"),
        ({"onset_threshold": "2,5"}, "comma"),
        ({"onset_threshold": -1}, "above 0"),
        ({"onset_threshold": 5, "onset_rule": "double"}, "Give one"),
        ({"onset_threshold": 5, "model": "standard"}, "does not take `onset_threshold=`"),
        ({"onset_threshold": pd.DataFrame({"region": ["Mars"], "level": [5]})}, "no threshold for"),
        ({"onset_threshold": pd.DataFrame({"season": ["winter"], "level": [5]})}, "not a season"),
        ({"onset_threshold": pd.DataFrame({"season": [2017], "level": [5]})}, "like 2016/17"),
        ({"onset_threshold": pd.DataFrame({"season": SEASONS, "level": "high"})}, "not a number"),
        (
            {"onset_threshold": pd.DataFrame({"region": ["North"] * 2, "level": [4, 5]})},
            "two thresholds",
        ),
    ],
)
def test_unusable_thresholds(panel, options, words):
    with pytest.raises(er.InputError, match=words):
        er.seasons(panel, **options)
