"""The numbers of a bulletin, before they become words."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.core.published import Hidden
from epirhythm.output.bulletin.findings import gathering
from epirhythm.output.bulletin.findings.assessing import Assessor
from epirhythm.output.bulletin.findings.diseases import as_panels, diseases_of
from epirhythm.output.bulletin.findings.standing import standing_of
from epirhythm.output.bulletin.findings.values import Quality
from epirhythm.output.bulletin.weekly.tables import tables_of

pytestmark = pytest.mark.filterwarnings("ignore::epirhythm.DoubtWarning")


def assessor(as_of=None, step=None, population=None):
    return Assessor(as_of, step, False, 1, {"population": population, "thresholds": None}, {})


def seen(data, **options):
    (disease,) = diseases_of(as_panels(data, options.get("step")))
    return disease, assessor(**options).seen(disease, disease.labels, options.get("as_of"))


def standing(data, **options):
    return standing_of(*seen(data, **options))


def found(data, **options):
    panels = as_panels(data, options.get("step"))
    settings = {"named": set(), "false_signals": 1, "hide_below": None, "how": {"jobs": 1}}
    return gathering.gathered(panels, diseases_of(panels), assessor(**options), **settings).findings


def weekly(counts, end="2021-01-25", freq="7D"):
    dates = pd.date_range(end=end, periods=len(counts), freq=freq)
    return er.Panel.from_frame(pd.DataFrame(counts, index=dates).rename(columns=str))


def kinds(one):
    return {flag.kind for flag in one.quality}


@pytest.fixture(scope="module")
def germany(data):
    files = sorted((data / "weekly").glob("*_2026-01-*.tsv"))
    return found(er.read_each(files, ["disease", "age"], absent="zero", from_=2022))


def test_the_german_week_has_the_institutes_numbers(germany):
    flu = germany.diseases[0]
    assert (flu.name, flu.period.label(0)) == ("influenza", "2026-W02")
    assert (flu.cases, flu.previous, flu.year_to_date) == (21_566, 15_438, 21_566 + 15_438)
    assert (flu.revised.before, flu.revised.after) == (14_946, 15_438)
    assert [round(one.rate, 1) for one in (flu, *flu.detail.ages[:3])] == [25.8, 29.0, 15.7, 43.0]
    assert sum(part.cases for part in flu.detail.regions) == 21_566


def test_zeros_before_rsv_was_notifiable_do_not_hide_its_broken_feed(germany):
    rsv = germany.diseases[1]
    assert (rsv.cases, rsv.misled, rsv.years, rsv.next, rsv.trend) == (69, True, 2, None, None)
    assert {Quality.BROKEN_FEED, Quality.BEGAN_LATE} <= kinds(rsv)
    first = tables_of(germany, [""] * len(germany.signals))["signals"].iloc[0]
    assert (first["disease"], first["kind"]) == ("rsv", "low")


@pytest.mark.parametrize(("weeks", "cut"), [(120, True), (20, False)])
def test_a_disease_that_began_late_has_no_history_before_that(rng, weeks, cut):
    counts = np.r_[np.zeros((200, 1)), rng.poisson(50, (weeks, 1))]
    one = standing(weekly(counts))
    assert (Quality.BEGAN_LATE in kinds(one)) == cut
    assert one.expected == pytest.approx(50 * cut, abs=5)


@pytest.mark.parametrize("ending", ["usual", "fall", "long break", "percent"])
def test_the_quick_outlook_equals_the_full_one(rng, ending):
    means = np.exp(np.cos(np.arange(220) / 8.3))[:, None] * [0.1, 0.5, 1, 40, 60, 80]
    counts = rng.poisson(means).astype(float)
    counts[-30:, 2] = 0
    fallen = {"fall": 1, "long break": 14}.get(ending, 0)
    counts[len(counts) - fallen :] //= 3 if ending == "fall" else 15
    panel = weekly(counts)
    panel = replace(panel, denominator=np.full(counts.shape, 900)) if ending == "percent" else panel
    disease, quick = seen(panel, population=1e6)
    result = er.outlook(panel, population=1e6, jobs=1)
    ours, row, full = standing_of(disease, quick), result.to_frame().iloc[0], result._assessment
    for name in ("previous", "change", "expected", "rate"):
        assert getattr(ours, name) == pytest.approx(row[name], nan_ok=True)
    assert [ours.trend or "", ours.phase or ""] == [row["trend"], row["phase"]]
    assert quick.assessment.doubted[-1] == full.doubted[-1]
    assert np.array_equal(quick.assessment.lows.low[-8:], full.lows.low[-8:])
    assert np.array_equal(quick.assessment.misled, full.misled)
    if ending == "usual":
        assert full.lows.now[2]
        assert found(panel).diseases[0].next.middle == row["next"]


def test_the_year_to_date_compares_the_same_weeks():
    counts = np.ones((3 * 52 + 4, 1))
    in_week_53 = standing(weekly(counts, end="2020-12-28"))
    assert (in_week_53.year_to_date, in_week_53.years) == (53, 2)
    assert (in_week_53.earlier_years.low, in_week_53.earlier_years.high) == (53, 53)
    counts[[-3, -57]] = np.nan  # 2021-W02, and 2020-W01
    gaps = standing(weekly(counts))
    assert (gaps.year_to_date, gaps.earlier_years.middle, gaps.years) == (3, 3, 1)
    assert Quality.YEAR_GAPS in kinds(gaps)


@pytest.mark.parametrize(("freq", "end"), [("7D", "2016-08-29"), ("YS", "2016-01-01")])
def test_a_short_or_coarse_series_has_a_row_and_a_signal(freq, end):
    findings = found(weekly([0, 1, 214], end, freq))
    (one,) = findings.diseases
    assert (one.cases, one.previous, np.isnan(one.expected)) == (214, 1, True)
    assert Quality.NO_OUTLOOK in kinds(one)
    assert findings.signals
    assert one.detail.season.values.tolist() == [0, 1, 214]


def test_rates_have_their_mean_and_a_withheld_count_is_not_made_up():
    people = {"population": {"0": 3e5, "1": 1e5}}
    rates = standing(replace(weekly([[1.5, 5.5]] * 3), attributes=people))
    assert (rates.cases, rates.unit, rates.quality[-1]["weighted"]) == (2.5, "rate", True)
    frame = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=3), "cases": [7, 6, "<5"]})
    withheld = standing(er.read(frame))
    assert (withheld.cases, withheld.change) == (Hidden(5), Hidden())


def test_a_line_list_gives_rates_by_age_as_they_were_known(rng):
    onsets = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 140, 3000), "D")
    reports = onsets + pd.to_timedelta(rng.integers(0, 4, 3000), "D")
    rows = pd.DataFrame({"onset": onsets, "report": reports, "age": rng.integers(0, 90, 3000)})
    people = pd.DataFrame({"age": ["0-17", "18+"], "population": [1e5, 4e5]})
    (one,) = found(er.read_cases(rows), as_of="2024-05-05", population=people).diseases
    week = rows[(onsets >= "2024-04-29") & (reports <= "2024-05-05")]
    young, old = (week["age"] < 18).sum(), (week["age"] >= 18).sum()
    assert [(part.name, part.rate) for part in one.detail.ages] == [
        ("0–17", young),
        ("18+", old / 4),
    ]
    assert one.nowcast.middle > one.cases == len(week)
    rows["age"] = np.where(rows["age"] < 18, "0-17", "18+")
    (parted,) = found(er.read_each(rows, "age"), as_of="2024-05-05").diseases
    assert [part.cases for part in parted.detail.ages] == [young, old]
    early = standing(er.read_cases(rows), as_of="2024-01-14")
    assert Quality.BY_REPORT in kinds(early)
    assert early.cases == ((reports >= "2024-01-08") & (reports <= "2024-01-14")).sum()


def test_one_disease_fails_alone_and_an_old_one_is_not_featured(monkeypatch):
    def failing(disease, one):
        return 1 / 0 if disease.name == "Bad" else standing_of(disease, one)

    monkeypatch.setattr(gathering, "standing_of", failing)
    series = {name: weekly([3, 4, 3]) for name in ("Good", "Bad")}
    series["Old"] = weekly([0, 1, 214], end="2016-08-29")
    findings = found(er.Panels(["disease"], {(name,): one for name, one in series.items()}))
    assert [(one.name, bool(one.detail)) for one in findings.diseases] == [
        ("Good", True),
        ("Old", False),
    ]
    assert "fault in epirhythm" in findings.left_out["Bad",]
    assert (findings.signals, findings.diseases[1].quality[0].kind) == ((), Quality.BEHIND)


def test_counts_are_quoted_as_reported_when_a_region_is_late():
    counts = np.random.default_rng(0).poisson(50, (120, 8)).astype(float)
    counts[-1, 0] = np.nan
    one = standing(weekly(counts))
    assert Quality.SCALED_UP in kinds(one)
    assert (one.cases, one.previous) == (np.nansum(counts[-1]), counts[-2].sum())
    assert one.year_to_date == np.nansum(counts[-4:])


def test_cases_of_no_known_region_are_counted():
    days = pd.date_range("2021-01-04", periods=140).repeat(3)
    table = pd.DataFrame({"onset": days, "region": ["Ash", "Birch", None] * 140})
    assert standing(er.read_cases(table)).cases == 21


def test_a_disease_that_ended_years_ago_is_no_broken_feed_today():
    counts = np.random.default_rng(1).poisson(80, (260, 1))
    ended = weekly(counts * (np.arange(260) < 100)[:, None])
    panels = {("A",): weekly(counts), ("B",): weekly(counts), ("C",): ended}
    findings = found(er.Panels(["disease"], panels))
    assert not findings.diseases[2].misled
    assert all(one.labels != ("C",) for one in findings.signals)


def test_a_disease_with_only_empty_cells_has_no_cases_if_absent_means_zero():
    days = pd.date_range("2021-01-04", periods=20, freq="7D")
    table = pd.DataFrame({"date": days.repeat(2), "disease": ["Mumps", "Polio"] * 20})
    table["cases"] = [5, None] * 20
    polio = found(er.read_each(table, "disease", absent="zero")).diseases[1]
    assert (polio.name, polio.cases, polio.period.starts[0]) == ("Polio", 0, days[-1])
