"""`outlook` on real data, against R's numbers and known events."""

import numpy as np
import pandas as pd
import pytest

import epirhythm as er


@pytest.mark.parametrize(("row", "file"), [(1, "flucyl"), (2, "sentinelles_ili_seasons")])
def test_an_agencys_table_of_seasons_gives_the_thresholds_of_r(data, reference, row, file):
    expected = pd.read_csv(reference / "outlook" / "mem_thresholds.csv").iloc[row, 5:]
    found = er.outlook(er.read(data / "outlook" / f"{file}.csv")).to_frame().iloc[0]
    np.testing.assert_allclose(
        *(x.astype(float) for x in (found[expected.index + "_threshold"], expected))
    )


def test_salmonella_newport_is_caught(data):
    panel = er.read(data / "outlook" / "salmonella_newport_16_states.csv")
    totals = [er.outlook(panel, as_of=f"2011-W{week}").to_frame().iloc[0] for week in (43, 44)]
    assert [total["unusual"] for total in totals] == [False, True]


def test_campylobacter(data):
    found = er.outlook(er.read(data / "clean" / "campylobacter_16_states.csv", to=2019), since=2017)
    assert found.to_frame()["flag"].str.contains("too broad").all()
    alarms = found.to_frame("alarms").query("unusual")
    assert alarms["date"].dt.isocalendar()["week"].isin([2, 3]).mean() < 0.12
    score = found.to_frame("backtest").iloc[0]
    assert score["relative_wis_log"] < 0.55
    assert 0.91 < score["coverage_95"] < 0.98


def test_flusight_as_it_stood_has_the_hubs_dates(data, run, tmp_path):
    """A version dated by its last Saturday shows that the Saturdays end their weeks."""
    file = data / "outlook" / "flusight_2023_24_vintages.csv.gz"
    run("outlook", file, "--as-of", "2023-12-02", "-o", tmp_path)
    table = pd.read_csv(tmp_path / "forecast.csv", dtype=str)
    assert set(table["reference_date"]) == {"2023-12-02"}
    assert table["target_end_date"].max() == "2023-12-30"
    assert "01" in set(table["location"])
