"""Denominators, suppressed counts, excluded periods and rates."""

from dataclasses import replace

import numpy as np
import pytest

import epirhythm as er
from simulators.cyclic import sine_cycles

YEARS = (np.arange(312) + 0.5) / 12
QUICK = {"band": (2, 4), "surrogates": 99, "detail": 1, "jobs": 1}


def test_regions_whose_testing_keeps_step_are_not_said_to(simulate, tested):
    panel = tested(simulate(np.full(8, 2), amplitude=0), np.exp(sine_cycles(YEARS, [3], 0, 0.8)))
    assert (
        "7 of 7 regions keep step" in er.waves(replace(panel, denominator=None), **QUICK).summary()
    )
    result = er.waves(panel, **QUICK)
    assert "no region is shown to keep step" in result.summary()
    assert "more testing is not more disease" in result.warnings[0]


def test_a_lead_survives_suppression_and_no_excluded_year_is_drawn(simulate, suppress):
    panel = suppress(simulate([3, 3], [0, 0.5], mean=4)).select(exclude="1951-06/1955")
    result = er.waves(panel, reference="Simulated 1", **QUICK)
    row = result.to_frame().iloc[0]
    assert (row["flag"], row["lead_years"]) == ("", pytest.approx(0.5, abs=0.15))
    assert result.to_frame("wavelet_power")["date"].min().year == 1956
