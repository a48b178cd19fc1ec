"""Bounds for an unusual count: Farrington's against R, and the default against known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.periods import Periods
from epirhythm.methods.outlook.alarms import alarms
from epirhythm.methods.outlook.bounds import count_bounds
from epirhythm.methods.outlook.farrington import farrington
from epirhythm.record.record import record_of
from simulators.weekly import HOLIDAY, weekly_counts


def test_farrington_equals_r(data, reference):
    """surveillance 1.20.3, `farringtonFlexible` with the settings in the module's docstring."""
    files = {
        "campylobacter": ("clean/campylobacter_16_states.csv", "2001-01-01"),
        "newport": ("outlook/salmonella_newport_16_states.csv", "2004-01-05"),
    }
    weeks = pd.read_csv(reference / "outlook" / "farrington_weeks.csv")
    assert len(weeks) == 1833
    for series, expected in weeks.groupby("series"):
        disease, region = series.split()
        table = pd.read_csv(data / files[disease][0], index_col=0)
        counts = table.assign(Germany=table.sum(axis=1))[[region]].to_numpy(float)
        periods = Periods.starting(ISO_WEEKS, files[disease][1], len(counts))
        rows = ISO_WEEKS.numbers(expected["monday"].to_numpy("datetime64[D]")) - periods.first
        found = farrington(counts, periods, rows, 0.01, True)
        np.testing.assert_array_equal(found.upper[:, 0], expected["upper_bound"])
        np.testing.assert_array_equal(found.alarm[:, 0], expected["alarm"])
        np.testing.assert_allclose(found.expected[:, 0], expected["expected"], rtol=2e-4)


def test_bounds_are_quantiles(rng):
    mean, dispersion = 10 ** rng.uniform(-1, 5, (1, 200)), 1 + 10 ** rng.uniform(-2, 3, (1, 200))
    counts = np.rint(mean) + 5
    found = count_bounds(counts, np.array([0]), mean, dispersion, 0.02, True)
    law = stats.nbinom(mean / (dispersion - 1), 1 / dispersion)
    np.testing.assert_array_equal(found.upper, law.ppf(0.98))
    np.testing.assert_allclose(found.p_value, law.sf(counts - 1))


@pytest.mark.parametrize(
    "settings", [{"trend": 0.1}, {"extra": 0.3, "mean": 40}, {"extra": 0, "amplitude": 1.5}]
)
def test_false_alarms_are_as_stated_and_outbreaks_are_caught(rng, settings):
    made = weekly_counts(rng, years=8, **settings)
    counts, periods = made.panel.counts, made.panel.periods
    rows = np.arange(len(periods) - 104, len(periods))
    upper = alarms(counts, counts, periods, record_of(made.panel).holidays, rows, 0.01, True).upper
    raised = np.mean([made.draw(1, rng)[rows] > upper for _ in range(100)], axis=0)
    after = pd.DatetimeIndex(periods.starts[rows]).isocalendar()["week"].isin([2, 3])
    assert 0.005 < raised.mean() < 0.02
    assert raised[after.to_numpy(bool)].mean() < 0.02
    assert (made.draw(4, rng)[rows] > upper)[made.means[rows] >= 20].mean() > 0.9


def test_an_old_outbreak_does_not_hide_a_new_one(rng):
    made = weekly_counts(rng, years=7, regions=8, holiday=False)
    plain, periods, rows = made.panel.counts, made.panel.periods, np.array([7 * 52 - 1])
    struck = plain.copy()
    struck[-106:-103] *= 8
    holidays = record_of(made.panel).holidays
    before, after = (
        alarms(c, c, periods, holidays, rows, 0.01, True).upper for c in (plain, struck)
    )
    assert np.median(after / before) < 1.35


def test_holidays_are_learnt_where_there_are_any_and_only_there(rng):
    for holiday in (True, False):
        panel = weekly_counts(rng, holiday=holiday).panel
        rows = np.arange(468, 520)
        effects, _ = record_of(panel).holidays.effects(rows, 468)
        weeks = pd.DatetimeIndex(panel.periods.starts[rows]).isocalendar()["week"]
        truth = np.log([HOLIDAY.get(week, 1) if holiday else 1 for week in weeks])
        assert np.abs(effects - truth)[(weeks < 53).to_numpy(bool)].max() < 0.1
