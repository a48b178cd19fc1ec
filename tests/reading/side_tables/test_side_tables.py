"""Tables of values over time, and of thresholds by region and season."""

import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError, Panel
from epirhythm.core.calendars import MONTHLY
from epirhythm.core.commands import SEASONS
from epirhythm.core.periods import Periods
from epirhythm.reading.side_tables.over_time import population_by_period, read_over_time
from epirhythm.reading.side_tables.table import read_frame
from epirhythm.reading.side_tables.thresholds import read_thresholds

NAN = np.nan
MONTHS = Periods.starting(MONTHLY, "2020-01-01", 24)
REGIONS = ("Örebro", "Kalmar")


def test_numbers_become_numbers_and_codes_stay_text(write):
    lines = ["Table 1", "", "code;name;lat;pop;iso", "01;Å;51,517;1.200.300;NA", "02;B;50,835;;SE"]
    table = read_frame(write(lines, encoding="cp1252"))
    assert table.to_dict("list") == {
        "code": ["01", "02"],
        "name": ["Å", "B"],
        "lat": [51.517, 50.835],
        "pop": [1200300, pytest.approx(NAN, nan_ok=True)],
        "iso": ["NA", "SE"],
    }
    assert read_frame(write("a,b\nX,Y\nY,Z\n")).to_numpy().tolist() == [["X", "Y"], ["Y", "Z"]]


def test_days_are_averaged_and_a_quarter_serves_each_of_its_months():
    times = ["2020-01-05", "2020-01-20", "2020-Q1", "2020-01", "2031-01"]
    regions = ["kalmar", "kalmar", "Orebro", "Elsewhere", "kalmar"]
    table = pd.DataFrame({"time": times, "Region": regions, "rain": [1, 2, 7, 9, 9]})
    rain = read_over_time(table, MONTHS[:4], REGIONS)["rain"]
    np.testing.assert_array_equal(rain, [[7, 1.5], [7, NAN], [7, NAN], [NAN, NAN]])


def test_a_population_runs_in_a_line_between_the_middles_of_its_years():
    table = pd.DataFrame({"year": [2020, 2021], "Kalmar": [100, 220], "Örebro": 50})
    people = population_by_period(table, Panel(np.ones((24, 2)), MONTHS, REGIONS))
    assert people[:, 1].tolist() == [*[100] * 6, *range(100, 221, 10), *[220] * 5]
    assert (people[:, 0] == 50).all()


@pytest.mark.parametrize(
    ("columns", "row", "cause"),
    [
        ("time rain", ["soon", 1], "first column is the time"),
        ("time rain", [2020, "much"], "'much' in the column 'rain'"),
        ("time rain", [1990, 1], "no values"),
        ("time region", [2020, "Kalmar"], "a column of values"),
        ("time rain rain", [2020, 1, 2], "Two columns are called 'rain'"),
    ],
)
def test_unusable_tables_over_time(columns, row, cause):
    with pytest.raises(InputError, match=cause):
        read_over_time(pd.DataFrame([row], columns=columns.split()), MONTHS, REGIONS)


def test_thresholds_go_to_the_season_that_has_their_name():
    table = pd.DataFrame({"region": ["kalmar", "National"], "2020/21": [3, 9], "2021/22": [4, NAN]})
    thresholds = read_thresholds(table, SEASONS.options["onset_threshold"])
    levels = thresholds.levels(np.array([2020.1, 2021.1, 2022.1]), [*REGIONS, "All"], shared_by=2)
    np.testing.assert_array_equal(levels, [[NAN, NAN, NAN], [NAN, 3, 9], [NAN, 4, NAN]])
