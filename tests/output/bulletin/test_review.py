"""The season review, on waves whose figures can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.analyses.review.values import Caveat, Reviews
from epirhythm.core.calendars import DAILY, MONTHLY, YEARLY, FixedCalendar
from epirhythm.core.panels import Panels
from epirhythm.core.periods import Periods
from epirhythm.core.published import Hidden
from epirhythm.methods.epidemics.windows import fullest, fullest_in_year, peak_shape, shortest
from epirhythm.output.bulletin.findings.assessing import Assessor
from epirhythm.output.bulletin.findings.diseases import diseases_of
from epirhythm.output.bulletin.findings.reviewing import review_of
from epirhythm.output.bulletin.hiding.reviews import hidden_reviews
from epirhythm.output.bulletin.review import charts as review_charts
from epirhythm.output.bulletin.review.sentences import account, review_messages
from epirhythm.output.bulletin.review.tables import review_tables
from epirhythm.output.bulletin.writing.language import Language

WEEKS = FixedCalendar(52)


def waves(peaks, heights=None, start="2010-07-02", width=10):
    """A triangle a year, at these weeks from the start of each, over 2 cases a week."""
    weeks = np.arange(52 * len(peaks))
    counts = 2.0 + sum(
        np.maximum(height - np.abs(weeks - 52 * year - peak) * height / width, 0)
        for year, (peak, height) in enumerate(zip(peaks, heights or [500] * 99, strict=False))
    )
    return er.Panel(np.rint(counts)[:, None], Periods.starting(WEEKS, start, len(weeks)), ("A",))


def reviewed(data, season=None, as_of=None):
    assessor = Assessor(as_of, None, False, 1, {"population": None}, {})
    return review_of(diseases_of(data)[0], assessor, season)


def alone(review, columns=()):
    return Reviews(columns=columns, diseases=(review,), left_out={}, hide_below=None, source="")


def told(review):
    english, reviews = Language(), alone(review)
    messages = [one.text for one in review_messages(reviews, english)]
    return " ".join([*messages, account(review, reviews, english)])


def test_windows_are_those_that_trying_every_run_finds():
    for values in np.random.default_rng(1).gamma(0.5, size=(20, 30)):
        runs = [(n, -values[at : at + n].sum(), at) for n in range(1, 31) for at in range(31 - n)]
        size, _, start = min(run for run in runs if -run[1] >= 0.75 * values.sum())
        assert shortest(values, 0.75) == (start, size)
        assert fullest(values, 7) == min(run for run in runs if run[0] == 7)[2]
        assert fullest_in_year(values, 7) == np.argmax(
            [np.roll(values, -k)[:7].sum() for k in range(30)]
        )


def test_a_short_wave_lies_in_the_middle_of_its_window_also_at_new_year():
    assert fullest_in_year(np.r_[5.0, np.zeros(10), 5], 6) == 9


def test_a_holiday_dip_makes_no_second_wave():
    values = waves([26]).counts[:, 0].copy()
    values[26] = 250
    assert peak_shape(values, 1, 1).second is None


def test_size_height_and_time_are_set_against_the_earlier_seasons():
    review = reviewed(waves([28, 30, 32, 30, 25], [100, 200, 300, 400, 350]))
    history = review.total
    this, usual = history.this, history.usual
    assert (this.name, this.peak.label(0), this.height) == ("2014/15", "2014-W52", 352)
    assert this.size == 3500 + 2 * len(this.periods)
    assert (usual.height.median, usual.height.least, usual.height.most) == (252, 102, 402)
    assert (usual.size_rank, usual.height_rank, history.shift) == (2, 2, -5)
    # Nine weeks round the peak of a triangle of 19 hold 70% of it, and ten hold 75%, or 73% of all.
    assert len(this.shortest.periods) == 11
    assert this.best.share == pytest.approx((3500 + 44) / this.size, abs=1e-4)
    assert "5 weeks earlier than usual" in told(review)


def test_half_a_year_later_only_the_dates_and_names_differ():
    north, south = (reviewed(waves([28] * 5, start=day)) for day in ("2010-07-02", "2011-01-01"))
    assert south.total.this.name == "2015"
    assert south.total.this.peak.first - north.total.this.peak.first == 26
    assert south.total.this.typical.share == north.total.this.typical.share


@pytest.mark.parametrize(("day", "name"), [("2015-02-15", "2013/14"), ("2015-05-15", "2014/15")])
def test_a_season_is_finished_once_its_epidemic_is_over(day, name):
    this = reviewed(waves([28] * 6), as_of=day).total.this
    assert (this.name, this.epidemic is not None) == (name, True)


def test_the_typical_window_does_not_see_the_season_on_which_it_is_tried():
    review = reviewed(waves([32] * 6 + [14]))
    this = review.total.this
    assert this.typical.periods.first == review.total.seasons[-2].best.periods.first + 52
    # The window opens 10 or 11 weeks before the old peak, where the triangle has 3% or 6% left.
    assert 0.03 < this.typical.share < 0.08
    assert "unusual time of year" in told(review)


def test_a_lasting_move_is_a_key_message():
    review = reviewed(waves([34, 34, 34, 30, 26, 22, 22, 22]))
    assert "used to come in February, and has lately come in December" in told(review)
    assert reviewed(waves([28, 30, 26, 29, 27, 31, 28])).total.drift is None


def test_late_batches_of_reports_do_not_move_a_season():
    panel = waves([24] * 7)
    counts = panel.counts.copy()
    counts[[36, 88, 140]] = 600
    assert reviewed(replace(panel, counts=counts)).total.drift is None


def test_a_mere_swell_has_no_start_or_end():
    panel = waves([28] * 6)
    this = reviewed(replace(panel, counts=panel.counts + 2000)).total.this
    assert (this.peak is not None, this.epidemic) == (True, None)


def test_waves_that_wander_through_the_year_are_still_reviewed_as_seasons():
    review = reviewed(waves([38, 38, 38, 34, 28, 24, 18, 12, 8, 8]))
    assert review.total.this.peak.label(0) == "2019-W35"


def test_a_season_without_an_epidemic_has_no_dates_and_teaches_none():
    panel = waves([28] * 8, [500] * 5 + [0, 500, 500])
    quiet = reviewed(panel, "2015-2016")
    assert (quiet.total.this.peak, quiet.total.this.best) == (None, None)
    assert "no epidemic" in told(quiet)
    usual = reviewed(panel).total.usual
    assert usual.peak.least == usual.peak.most


def test_missing_weeks_are_told_and_withhold_a_rank_that_they_could_change():
    panel = waves([28] * 5, [300, 400, 480, 600, 500])
    counts = panel.counts.copy()
    counts[4 * 52 + 33 : 4 * 52 + 35] = np.nan  # 252 and 202 cases
    review = reviewed(replace(panel, counts=counts))
    this = review.total.this
    assert this.lacking == pytest.approx(454 / (this.size + 454), abs=0.002)
    assert Caveat.GAPS in this.caveats
    assert review.total.usual.size_rank is None
    assert "about 9% of its cases" in told(review)


def test_two_waves_and_a_plateau_are_told():
    panel = waves([28] * 6, width=6)
    twice, flat = panel.counts.copy(), panel.counts.copy()
    twice[-20:] += 0.8 * panel.counts[-32:-12]
    flat[-30:-18] = 300
    second = reviewed(replace(panel, counts=np.rint(twice))).total.this
    assert second.second_peak.first - second.peak.first == 12
    assert "not sharp" in told(reviewed(replace(panel, counts=flat)))


def test_a_wave_across_the_end_of_a_year_is_told():
    counts = np.random.default_rng(2).poisson(5, 8 * 52).astype(float)
    counts[7 * 52 - 5 : 7 * 52 + 5] += 200
    review = reviewed(er.Panel(counts[:, None], Periods.starting(WEEKS, "2010-01-01", 416), ("A",)))
    assert not review.seasonal
    assert (review.total.this.name, review.total.this.size) == ("2017", counts[-52:].sum())
    assert "counted in part" in told(review)


def test_a_year_of_a_disease_without_a_season_must_be_over():
    days = Periods.starting(DAILY, "2015-01-01", 5 * 365 + 320)
    counts = np.random.default_rng(3).poisson(3, (len(days), 1)).astype(float)
    panel = er.Panel(counts, days, ("A",))
    this = reviewed(panel).total.this
    assert (this.name, this.size) == ("2019", panel.to_frame().loc["2019"].sum().item())


def test_yearly_counts_are_compared_by_size():
    counts = np.array([[10.0], [30], [20], [25]])
    history = reviewed(er.Panel(counts, Periods.starting(YEARLY, "2015-01-01", 4), ("A",))).total
    assert (history.this.name, history.usual.size.median, history.usual.size_rank) == (
        "2018",
        20,
        2,
    )


def test_days_are_reviewed_as_weeks_and_months_as_months():
    weekly = waves([28] * 5).counts[:, 0]
    days = np.repeat(weekly, 7)[:, None]
    daily = reviewed(er.Panel(days, Periods.starting(DAILY, "2010-07-05", len(days)), ("A",)))
    assert (daily.total.this.height, len(daily.total.this.best.periods)) == (7 * 502, 22)
    year = [5.0, 5, 5, 10, 50, 200, 400, 200, 50, 10, 5, 5]
    months = Periods.starting(MONTHLY, "2010-01-01", 60)
    this = reviewed(er.Panel(np.tile(year, 5)[:, None], months, ("A",))).total.this
    assert str(this.typical.periods) == "2014-05 to 2014-09"
    assert this.typical.share == pytest.approx(900 / 945, abs=0.01)


def test_percentages_do_not_follow_the_testing():
    panel = waves([28] * 5)
    scale = np.where(np.arange(260)[:, None] < 208, 1, 10)
    review = reviewed(replace(panel, counts=panel.counts * scale, denominator=1000.0 * scale))
    assert review.total.this.height == review.total.usual.height.median == pytest.approx(50.2)


@pytest.mark.parametrize(
    ("years", "options", "remedy"),
    [
        (4, {"as_of": "2011-01-15"}, "Give a longer record"),
        (4, {"season": "2030/31"}, "among 2013/14"),
        (4, {"season": "2012/15"}, "like 2023/24"),
    ],
)
def test_no_such_season_is_an_error_with_a_remedy(years, options, remedy):
    with pytest.raises(er.EpirhythmError, match=remedy):
        reviewed(waves([28] * years), **options)


@pytest.fixture(scope="module")
def country():
    """A usual region, one whose last wave came early, and one with hardly a case."""
    usual, early = waves([30] * 7), waves([30] * 6 + [16])
    thin = np.random.default_rng(4).poisson(0.1, usual.counts.shape)
    return er.Panel(np.c_[usual.counts, early.counts, thin], usual.periods, ("A", "B", "C"))


def test_the_epidemics_are_those_of_the_outlook(country):
    ours = review_tables(alone(reviewed(country)))["season_review"]
    theirs = er.outlook(country, jobs=1).to_frame("epidemic_history").dropna()
    both = theirs.replace("All", "All regions").merge(ours, on=["region", "season"])
    assert len(both) == len(theirs) >= 18
    for column in ("season_start", "season_end", "epidemic_start", "epidemic_end", "peak"):
        assert both[f"{column}_x"].tolist() == both[f"{column}_y"].tolist()


def test_an_epidemic_is_not_dated_from_the_edge_of_the_weeks_that_are_searched():
    # The sixth wave peaks in week 42, two weeks after the usual 33 begin.
    history = er.outlook(waves([30] * 5 + [15, 30]), jobs=1).to_frame("epidemic_history")
    row = history.set_index("season").loc["2015/16"]
    peak = pd.Timestamp("2015-10-18")
    assert abs((peak - row["epidemic_start"]) - (row["epidemic_end"] - peak)).days <= 7


def test_the_command_writes_regions_and_ages(country, tmp_path):
    young = replace(country, counts=country.counts // 4)
    ages = Panels(
        ("age",), {("0-4",): young, ("5+",): replace(country, counts=country.counts - young.counts)}
    )
    written = er.bulletin(ages, tmp_path, season=2016, jobs=1)
    assert "In 1 of 3 regions" in written.summary()
    rows = pd.read_csv(tmp_path / "tables/season_review.csv").query("reviewed").set_index("region")
    assert rows["peak_shift_weeks"][["A", "B"]].tolist() == [0, -14]
    assert rows["flag"]["C"].startswith("too few cases to date")
    by_age = pd.read_csv(tmp_path / "tables/ages.csv").query("reviewed")
    assert by_age["size"].sum() == rows["size"]["All regions"]
    assert pd.read_csv(tmp_path / "signals.csv").empty


def test_hidden_sizes_are_worded_and_drawn(country):
    review = reviewed(country)
    last = replace(review.total.this, size=Hidden(5), height=Hidden())
    review = replace(review, total=replace(review.total, seasons=(last,)))
    assert "<5 cases" in told(review)
    assert review_tables(alone(review))["season_review"]["size_ratio"][0] == "*"
    assert review_charts.years_chart(review, Language()) is None


def test_japans_rsv_moved_to_the_summer(data):
    panel = er.read(data / "diseases/japan_rsv.csv")
    review = reviewed(panel, "2023/24")
    assert "2020/21" not in review.total.usual.seasons
    assert "used to come in December, and has lately come in July" in told(review)
    tokyo = next(one for one in review.regions if one.name == "Tokyo")
    cases = panel.to_frame()["Tokyo"]
    old = cases["2023-07-31":"2023-12-31"].sum() / cases["2023-02-06":"2024-01-07"].sum()
    assert tokyo.tried["2013/14"].share == pytest.approx(old, abs=0.005)
    assert reviewed(panel.select(only="Tokyo")).total.drift is not None


def test_windows_are_not_tried_where_small_counts_are_hidden(country):
    review = reviewed(country)
    safe = hidden_reviews(replace(alone(review), hide_below=5), diseases_of(country)).diseases[0]
    assert review.regions[0].tried
    assert not any(one.tried for one in (safe.total, *safe.regions))
