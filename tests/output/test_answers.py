"""The first screen's answers, and the sections that are folded, on simulated series."""

import numpy as np
import pytest

import epirhythm as er
from epirhythm.core.calendars import MONTHLY
from epirhythm.core.periods import Periods
from epirhythm.output.overview_charts import at_a_glance


def simulated(years, swing=2.0, biennial=0.0, peaks=1):
    periods = Periods.starting(MONTHLY, "2000-07-01", 12 * years)
    time = periods.middles
    mean = 200 * np.exp(swing * np.cos(2 * np.pi * peaks * time) + biennial * np.cos(np.pi * time))
    return er.Panel(np.random.default_rng(0).poisson(mean)[:, None], periods, ("a",))


@pytest.mark.parametrize(
    ("panel", "answer", "brief"),
    [
        (simulated(12), "Once a year: each of the 12 seasons", {"cycles", "waves"}),
        (simulated(12, peaks=2), "Twice a year", {"cycles", "waves"}),
        (simulated(16, swing=1.0, biennial=2.0), "Epidemics return every 2.0", set()),
        (simulated(4), "Each of the 4 seasons had a peak, but the search", {"cycles", "waves"}),
        (simulated(12, swing=0.0), "No cycle of", {"seasons", "cycles", "waves"}),
    ],
    ids=["yearly", "half-yearly", "two-yearly", "short", "flat"],
)
def test_how_often_epidemics_return_and_what_is_folded(panel, answer, brief, tmp_path):
    report = er.report(panel, tmp_path, jobs=1)
    assert f"How often do epidemics return?\n  {answer}" in report.summary()
    page = report.path.read_text("utf-8")
    names = ("seasons", "cycles", "waves")
    assert {name for name in names if f'<section id="{name}" class="brief">' in page} == brief


def test_one_series_is_drawn_as_a_line_and_its_highest_value_is_named():
    panel = er.Panel(
        np.array([[3], [np.nan], [40], [7]]), Periods.starting(MONTHLY, "2020-01-01", 4), ("a",)
    )
    figure = at_a_glance(panel, ["a"])
    assert figure.name == "series"
    assert figure.caption.startswith("The highest value is in 2020-03.")
