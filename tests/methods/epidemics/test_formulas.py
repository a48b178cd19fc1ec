"""The closed forms and crude statistics, against the paper's tables."""

import numpy as np
import pytest
from scipy import stats

from epirhythm.core.calendars import DAILY, ISO_WEEKS, MMWR_WEEKS, MONTHLY, decimal_years
from epirhythm.core.periods import Periods
from epirhythm.methods.epidemics.bump.curve import bump, high_season
from epirhythm.methods.epidemics.crude import average_year, crude_weeks, moving_average
from epirhythm.methods.epidemics.weeks import week_number
from epirhythm.methods.posterior.correlation import rank_correlation

WEEKS_A_RADIAN = 365 / 7 / (2 * np.pi)


@pytest.mark.parametrize("table", [0, 1])
def test_formulas_return_the_papers_weeks_and_ratios(sweden, table):
    rows = sweden[table]
    before, _ = high_season(rows["amplitude"].to_numpy(), rows["sharpness"].to_numpy())
    peak = 5 + rows["phase"] * WEEKS_A_RADIAN
    assert (np.floor(peak) - rows["peak_week"]).abs().max() <= 1
    assert (np.floor(peak - before * WEEKS_A_RADIAN) - rows["onset_week"]).abs().max() <= 1
    np.testing.assert_allclose(np.exp(rows["amplitude"]), rows["ratio"], rtol=0.032)


@pytest.mark.parametrize(("column", "printed"), [("peak", -0.42), ("start", -0.65)])
def test_rank_correlations_of_the_paper(sweden, column, printed):
    weeks, north = sweden[0][f"crude_{column}_week"].to_numpy(), sweden[0]["north_south_rank"]
    (correlation,), p = rank_correlation(weeks[None], north.to_numpy(), np.random.default_rng(0))
    assert correlation == pytest.approx(printed, abs=0.005)
    assert correlation == pytest.approx(stats.spearmanr(weeks, north).statistic)
    assert (p < 0.05) == (column == "start")


def test_rank_correlation_holds_its_level_with_uncertain_ranks():
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(200, 1, 12)) + rng.normal(size=(200, 20, 12))
    p_values = np.array([rank_correlation(one, np.arange(12.0), rng)[1] for one in draws])
    assert 0.01 <= np.mean(p_values < 0.05) <= 0.09


@pytest.mark.parametrize("skew", [0, 0.6, -1.5])
def test_onset_and_end_lie_on_the_curve(skew):
    amplitude, sharpness = np.array([0.8, 2.0, 4.0]), np.array([3.0, 1.0, 0.5])
    for half_height, level in ((False, 2), (True, (1 + np.exp(amplitude)) / 2)):
        before, after = high_season(amplitude, sharpness, skew, half_height=half_height)
        for angle in (-before, after):
            np.testing.assert_allclose(np.exp(amplitude * bump(angle, skew) ** sharpness), level)
        assert (np.sign((after - before).round(12)) == np.sign(skew)).all()


def test_without_skew_the_bump_is_the_papers():
    angles = np.linspace(-7, 7, 50)
    np.testing.assert_allclose(bump(angles), (np.cos(angles) + 1) / 2, atol=1e-14)


def test_a_ratio_below_two_has_no_onset_but_a_half_height():
    weak = np.log([1.9]), np.ones(1)
    assert np.isnan(high_season(*weak)).all()
    assert np.isfinite(high_season(*weak, half_height=True)).all()


def test_crude_weeks_of_a_triangle_move_with_it_round_new_year():
    # The mean is 100 / 52. The first nine weeks above it are 18 to 26, which hold 21 cases.
    year = np.maximum(10.0 - np.abs(np.arange(1, 53) - 30), 0)
    assert moving_average(year)[29] == pytest.approx(70 / 9)
    assert crude_weeks(year) == (30, 18)
    assert crude_weeks(np.roll(year, 23)) == (1, 41)


@pytest.mark.parametrize("calendar", [DAILY, ISO_WEEKS, MONTHLY])
def test_a_constant_rate_gives_a_flat_average_year(calendar):
    periods = Periods.starting(calendar, "2015-01-01", round(6 * calendar.per_year))
    days = (periods.ends - periods.starts).astype(float) + 1
    np.testing.assert_allclose(average_year(days[:, None], periods), 7)


@pytest.mark.parametrize(
    ("day", "iso", "mmwr"), [("2026-01-01", 1.0, 53 + 1 / 7), ("2021-01-03", 53 + 3 / 7, 1 - 3 / 7)]
)
def test_week_numbers_follow_the_datas_system(day, iso, mmwr):
    noon = decimal_years(np.datetime64(day).astype(float) + 0.5)
    assert week_number(ISO_WEEKS, noon) == pytest.approx(iso)
    assert week_number(MMWR_WEEKS, noon) == pytest.approx(mmwr)
