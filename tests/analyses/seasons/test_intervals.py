"""The default model's intervals on smooth seasons, and the holidays that it is given."""

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.periods import Periods
from epirhythm.record.record import record_of
from simulators.epidemics import SMOOTH, epidemics
from simulators.seasonal import iso_weeks

PERIODS = Periods.starting(ISO_WEEKS, "2010-01-04", 418)


def widths(rows):
    return (rows["peak_week_high"] - rows["peak_week_low"]) % 52.18


def test_smooth_seasons_have_narrow_intervals_that_hold_their_peaks():
    held, spans = [], []
    for number, kind in enumerate(SMOOTH * 9):
        rng = np.random.default_rng(number)
        made = epidemics(kind, 8, rng)
        counts = made.counts(rng, (30, 100, 300)[number % 3], noise=0.05)
        table = er.seasons(er.Panel(counts[:, None], made.periods(), ("A",)), jobs=1).to_frame()
        yearly, peaks = table.iloc[1:].dropna(subset="peak_date"), made.truth()["peak"]
        own = yearly.iloc[[(yearly["peak_date"] - day).abs().argmin() for day in peaks]]
        held += list((iso_weeks(peaks) - own["peak_week_low"]) % 52.18 <= widths(own))
        spans += list(widths(own))
    assert np.mean(held) >= 0.92
    assert np.median(spans) < 3.6


def test_the_typical_interval_narrows_as_identical_seasons_are_added():
    away = (PERIODS.middles % 1 - 0.5) * 52.18
    panel = er.Panel((20 + 300 * np.exp(-((away / 5) ** 2) / 2)).round()[:, None], PERIODS, ("A",))
    typical = [
        er.seasons(panel.select(to=str(2009 + years)), jobs=1).to_frame().iloc[0]
        for years in range(3, 8)
    ]
    spans = widths(pd.DataFrame(typical)).to_numpy()
    assert spans[0] < 4
    assert (np.diff(spans) < 0.1).all()


def test_a_region_keeps_those_of_the_records_holidays_that_it_has():
    mean = 300 * np.exp(0.5 * np.cos(2 * np.pi * (PERIODS.middles - 0.6)))
    days = pd.DatetimeIndex(PERIODS.starts).day_of_year
    closed = (days <= 123) & (days + 7 > 123)
    counts = np.random.default_rng(0).poisson(np.column_stack([mean * (1 - closed / 2), mean]))
    panel = er.Panel(counts, PERIODS, ("Closed", "Open"))
    assert record_of(panel).holidays.days_of_year()[0] == pytest.approx(122, abs=3)
    found = er.seasons(panel, jobs=1).to_frame("season_fit").set_index("region")["holidays"]
    assert found["Closed"] >= 1
    assert found["Open"] == 0


def test_version_2_gives_the_curve_and_band_of_the_release_that_wrote_it(reference):
    result = er.load_seasons(reference / "seasons_version_2.nc")
    expected = pd.read_csv(reference / "seasons_version_2_curve.csv").drop(columns="date")
    found = result.curve(result.panel.regions[0]).iloc[::8]
    np.testing.assert_allclose(found[expected.columns], expected, rtol=1e-4)
