"""Periods that the user calls not observed, in tables of counts and in line lists."""

import pickle

import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError, read, read_cases

WEEKS = pd.date_range("2019-01-07", "2021-12-27", freq="7D", name="date")
TABLE = pd.DataFrame({"cases": 10 + np.arange(len(WEEKS)) % 3}, WEEKS)
DAYS = pd.date_range("2019-12-30", "2020-12-27")
# One case a day, each reported ten days later.
CASES = pd.DataFrame({"onset": DAYS, "report": DAYS + pd.Timedelta(days=10)})


def test_the_spans_are_not_observed_and_their_cases_are_accounted_for():
    panel = read(TABLE, exclude=["2020-W10/2020-06", "2021-02-03"], from_=2020)
    out = ((WEEKS >= "2020-03-02") & (WEEKS <= "2020-06-22")) | (WEEKS == "2021-02-01")
    kept = WEEKS >= "2019-12-30"
    np.testing.assert_array_equal(panel.excluded, out[kept])
    assert (panel.total, panel.missing) == (TABLE.cases[kept & ~out].sum(), 0)
    assert f"18 weeks with {TABLE.cases[out].sum()} cases" in panel.notes[-1]


def test_no_sum_keeps_an_excluded_part():
    months = read(TABLE, exclude="2020-03/2020-06", step="month")
    assert (months.periods.describe(months.excluded), months.missing) == ("2020-03 to 2020-06", 0)
    quarters = read(TABLE, exclude="2020-03/2020-04", step="quarter")
    assert quarters.periods.describe(quarters.excluded) == "2020-Q1 to 2020-Q2"


def test_a_line_list_loses_the_cases_and_keeps_the_days():
    cases = pickle.loads(pickle.dumps(read_cases(CASES, exclude="2020-03/2020-W18")))
    assert cases.excluded_spans == ((np.datetime64("2020-03-01"), np.datetime64("2020-05-03")),)
    assert (len(cases), sum(cases.excluded.values())) == (len(DAYS) - 64, 64)
    panel = cases.to_panel()
    assert panel.periods.describe(panel.excluded) == "2020-W09 to 2020-W18"
    for counted in (panel, cases.to_panel(by="report")):
        assert set(counted.complete[np.isfinite(counted.complete)]) == {7}
    by_report = read(CASES, exclude="2020-W10/2020-W18", by="report")
    assert (by_report.excluded.sum(), by_report.partial[1:-1].sum()) == (9, 0)


@pytest.mark.parametrize(("reader", "table"), [(read, TABLE), (read_cases, CASES)])
@pytest.mark.parametrize(
    ("span", "message"),
    [
        ("2020-03..2020-06", "Write FROM/TO"),
        ("2020-13/2021", "'2020-13' is not a year"),
        ("2020-06/2020-03", "ends before it begins"),
        ("2030/2031", "outside the data"),
        ("2019/2021", "too few to analyse"),
    ],
)
def test_a_bad_span_is_refused(reader, table, span, message):
    with pytest.raises(InputError, match=message):
        reader(table, exclude=span)
