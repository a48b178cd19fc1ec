"""The default model on real influenza, RSV, dengue, chickenpox and campylobacter."""

import numpy as np
import pandas as pd
import pytest

import epirhythm as er


def fit(data, name, only=(), **options):
    return er.seasons(er.read(data / f"diseases/{name}.csv", only=only), jobs=1, **options)


def test_japanese_influenza_peaks_where_it_was_seen_to_and_not_in_the_collapse(data):
    result = fit(data, "japan_influenza", ["Tokyo", "Yamagata", "Okinawa"])
    table = result.to_frame().query("season != 'typical'")
    assert list(table["flag"][table["season"].isin(["2020/21", "2021/22"])]) == ["no epidemic"] * 6
    smooth, near = result.panel.to_frame().rolling(3, center=True).mean(), []
    for row in table.query("flag == ''").itertuples():
        seen = smooth.loc[
            f"{row.season[:4]}-08" : f"{int(row.season[:4]) + 1}-07", row.region
        ].idxmax()
        near.append(abs((row.peak_date - seen).days - 3) <= 10.5)
        highest = result.panel.to_frame().loc[row.first_date : row.last_date, row.region].max()
        assert row.peak_height < 1.15 * highest  # New Year's dip must not lift the curve.
    assert len(near) >= 33
    assert np.mean(near) >= 0.85


@pytest.mark.parametrize(
    ("name", "region", "weeks"),
    [("sri_lanka_dengue", "Colombo", [29, 1]), ("japan_varicella", "Tokyo", [49, 22])],
)
def test_both_peaks_are_shown(data, typical, name, region, weeks):
    row = typical(fit(data, name, region)).loc[region]
    found = row[["peak_week", "second_peak_week"]].to_numpy(float)
    assert row["flag"] == ""
    assert np.abs((found - weeks + 26) % 52 - 26).max() < 3


@pytest.mark.parametrize("name", ["us_rsv_positivity", "hungary_chickenpox"])
def test_most_regions_have_a_typical_season(data, typical, name):
    regions = er.read(data / f"diseases/{name}.csv").regions[:10]
    assert (typical(fit(data, name, regions))["flag"] == "").mean() > 0.5


def test_the_command_takes_cdcs_thresholds(data, run, tmp_path):
    percent, levels = (
        data / f"diseases/us_ili_{name}.csv" for name in ("percent", "cdc_baselines")
    )
    done = run("seasons", percent, "--onset-threshold", levels, "-o", tmp_path)
    assert done.status == 0
    ours = pd.read_csv(tmp_path / "seasons.csv", index_col="season")["onset_week"]
    # The first of three weeks at or above the threshold, in the published percentages.
    panel = er.read(percent)
    values, gaps = panel.to_frame()["US"], []
    for season, level in pd.read_csv(levels, index_col=0).loc["National"].items():
        runs = (values >= level).rolling(3).sum().shift(-2)[
            f"{season[:4]}-08" : f"{season[5:]}-07"
        ] == 3
        if runs.any():
            week = int(panel.periods.label(values.index.get_loc(runs.idxmax()))[-2:])
            gaps.append(ours[f"{season[:5]}{season[7:]}"] - week)
    assert np.mean(np.abs(gaps) <= 1) >= 0.8


@pytest.mark.parametrize("absent", [None, "zero"])
def test_german_influenza_has_a_winter_season_despite_two_empty_years(data, typical, absent):
    file = data / "weekly/influenza_2026-01-15.tsv"
    result = er.seasons(er.read(file, where="Altersgruppe=00+", absent=absent), jobs=1, draws=400)
    rows = pd.concat([typical(result), result.to_frame("season_total")[:1]])
    assert list(rows["flag"]) == [""] * 17
    assert rows["peak_week"].between(2, 10).all()


def test_german_campylobacter_peaks_once_in_summer(data, typical):
    result = er.seasons(er.read(data / "clean/campylobacter_16_states.csv"), jobs=1, draws=400)
    rows = typical(result)
    assert rows["peak_week"].between(26, 35).all()
    assert (rows["flag"] == "").all()
    assert rows["second_peak_week"].isna().all()
    assert result.settings["onset_rule"] == "double"
    assert result.to_frame("season_fit")["coverage"].between(0.88, 0.99).all()
