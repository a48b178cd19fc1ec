import pickle

import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError
from epirhythm.core.case_dates import reported_within
from epirhythm.core.linelist import LineList


def listed(onset, report=None, options=None, **columns):
    dates = {"onset": onset, "report": report}
    dates = {name: pd.to_datetime(list(days)) for name, days in dates.items() if days is not None}
    return LineList(pd.DataFrame(dates | columns), **(options or {}))


def test_ten_days_from_a_monday_are_a_week_and_a_partial_one():
    panel = listed(pd.date_range("2024-01-01", periods=10)).to_panel()
    assert panel.counts.ravel().tolist() == [7, 3]
    assert panel.partial.ravel().tolist() == [False, True]


def test_the_week_system_decides_where_a_sunday_goes():
    days = ["2021-01-02", "2021-01-03"]
    assert str(listed(days).to_panel().periods) == "2020-W53 to 2020-W53"
    assert str(listed(days, options={"weeks": "mmwr"}).to_panel().periods) == "2020-W53 to 2021-W01"


@pytest.mark.parametrize(("every", "step"), [("W-MON", "week"), ("W-SAT", "week"), ("MS", "month")])
def test_dates_that_stand_for_whole_periods_leave_none_partial(every, step):
    cases = listed(pd.date_range("2020-01-01", periods=8, freq=every))
    panel = cases.to_panel()
    assert (panel.step, panel.counts.ravel().tolist()) == (step, [1] * 8)
    assert not panel.partial.any()
    with pytest.raises(InputError, match="cannot be divided"):
        cases.to_panel(step="day")


def test_every_case_is_counted_or_accounted_for():
    days = ["2020-01-06", "2020-02-03", None, "2020-02-04", "2020-02-05", "2020-03-09"]
    cases = listed(days, options={"from_": "2020-02"}, region=["A", "A", "A", None, "B", "B"])
    panel = cases.to_panel()
    assert panel.total == 3
    for reason in ("with no onset date", "outside --from and --to", "with no region"):
        assert f"Left out 1 case {reason}." in panel.notes
    assert not panel.partial[0].any()


def test_the_latest_weeks_await_reports_and_are_no_fall():
    onsets = pd.date_range("2020-01-06", periods=210).repeat(4)
    reports = onsets + pd.to_timedelta(np.tile([0, 7, 14, 21], 210), "D")
    known = reports <= onsets[-1]
    cases = listed(onsets[known], reports[known])
    panel = cases.to_panel()
    assert panel.counts[-4:].ravel().tolist() == [28, 21, 14, 7]
    assert np.flatnonzero(panel.partial).tolist() == [27, 28, 29]
    assert not cases.to_panel(by="report").partial.any()

    mistyped = reports[known].to_numpy().copy()
    mistyped[0] = np.datetime64("2202-01-06")
    assert listed(onsets[known], mistyped).to_panel().partial.sum() == 3


def test_a_selected_region_keeps_the_span_of_the_list():
    days = pd.date_range("2020-01-06", periods=70)
    cases = listed(days, region=["Örebro" if day == days[30] else "Skåne" for day in days])
    one = cases.select(only="orebro")
    assert one.to_panel().counts.shape == (10, 1)
    assert sum(one.excluded.values()) == 69
    assert cases.select(drop="Skåne").regions == ("Örebro",)
    with pytest.raises(InputError, match="leave no region"):
        cases.select(only="Skåne", drop="Skåne")


def test_a_mistyped_year_is_refused_unless_the_span_leaves_it_out():
    days = np.array(["0202-03-04", "2020-03-04", "2020-03-05"], dtype="datetime64[s]")
    with pytest.raises(InputError, match="mistyped year"):
        LineList(pd.DataFrame({"onset": days})).to_panel()
    assert LineList(pd.DataFrame({"onset": days}), from_=2020).to_panel().total == 2


def test_only_aggregates_are_shown():
    cases = listed(["2020-03-04", None], options={"excluded": {"abroad": 5}}, age=[93, 47])
    assert repr(pickle.loads(pickle.dumps(cases))) == (
        "<LineList: 2 cases in 1 region, with onset from 2020-W10 to 2020-W10. The onset date is "
        "unknown for 1 case. Left out 5 rows: abroad.>"
    )


def test_a_missing_kind_of_date_names_its_option():
    with pytest.raises(InputError, match="`report=`"):
        listed(["2020-03-04"]).to_panel(by="report")


def test_truncation_is_undone_in_a_growing_epidemic():
    rng = np.random.default_rng(0)
    waits = np.floor(rng.exponential(12, 60_000)).astype(int)
    delays = rng.geometric(0.2, waits.size) - 1
    seen = delays <= waits
    truth = 1 - 0.8 ** np.arange(1, 11)
    assert reported_within(delays[seen], waits[seen])[:10] == pytest.approx(truth, abs=0.01)
    assert (delays[seen] <= 3).mean() > truth[3] + 0.1


def test_without_truncation_the_shares_are_the_plain_ones():
    within = reported_within(np.array([0, 2, 2, 5]), np.full(4, 100))
    assert within == pytest.approx([0.25, 0.25, 0.75, 0.75, 0.75, 1])


def test_a_list_that_is_too_large_is_told_the_limit_that_it_passed(monkeypatch):
    with pytest.raises(InputError, match="1801 to 2021: the limit is 200 years"):
        listed(["1801-01-05", "2021-01-04"]).to_panel()
    monkeypatch.setattr("epirhythm.core.linelist._MOST_CELLS", 50)
    with pytest.raises(InputError, match="53 cells, and the limit is 50"):
        listed(["2020-01-06", "2021-01-04"]).to_panel()
