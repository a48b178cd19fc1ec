"""The Moving Epidemic Method, against R's mem (`memmodel` with its defaults)."""

import numpy as np
import pandas as pd
import pytest

from epirhythm.methods.outlook.mem import find_epidemic, map_curve, thresholds

LIMITS = ["epidemic", "post_epidemic", "medium", "high", "very_high"]


@pytest.fixture
def seasons(data):
    files = {"flucyl": "flucyl.csv", "sentinelles": "sentinelles_ili_seasons.csv"}
    return {k: pd.read_csv(data / "outlook" / f, index_col=0) * 1.0 for k, f in files.items()}


def test_each_epidemic_is_that_of_r(seasons, reference):
    expected = pd.read_csv(reference / "outlook" / "mem_seasons.csv")
    assert len(expected) == 43
    for row in expected.itertuples():
        found = find_epidemic(seasons[row.data][row.season].to_numpy())
        assert (found.start + 1, found.stop) == (row.start_row, row.end_row)
        assert found.percent == pytest.approx(row.percent_covered, abs=1e-4)


def test_the_curve_is_that_of_r(seasons, reference):
    expected = pd.read_csv(reference / "outlook" / "mem_map_curve_flucyl_2001.csv")
    found = map_curve(seasons["flucyl"]["2001/2002"].to_numpy())
    np.testing.assert_allclose(np.transpose(found), expected[["percent", "smoothed"]], rtol=1e-10)


@pytest.mark.parametrize("file", ["mem_thresholds", "mem_rolling_sentinelles"])
def test_thresholds_are_those_of_r(seasons, reference, file):
    for _, row in pd.read_csv(reference / "outlook" / f"{file}.csv").iterrows():
        used = seasons[row.get("data", "sentinelles")].loc[:, row.first_season : row.last_season]
        found = thresholds([find_epidemic(values) for values in used.to_numpy().T])
        np.testing.assert_allclose(found, row[LIMITS].astype(float), rtol=1e-10)


def test_thresholds_follow_the_scale(rng):
    years = rng.gamma(20, 1, (6, 33)) * (1 + 30 * np.exp(-0.5 * ((np.arange(33) - 16) / 3) ** 2))
    one, other = (thresholds([find_epidemic(k * y) for y in years]) for k in (1, 0.001))
    np.testing.assert_allclose(one, 1000 * np.array(other))
