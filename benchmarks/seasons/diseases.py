"""The default model on influenza, RSV, dengue and chickenpox.

    python benchmarks/seasons/diseases.py [peaks] [findings] [thresholds]

A season's observed peak is the top of its centred three-week mean, if that is 100 cases or more.
Seasons here are fixed years from each region's `season_start`, whatever the fit made of them.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import epirhythm as er

DATA = Path(os.environ.get("EPIRHYTHM_DATA", Path(__file__).parents[3] / "shared" / "data"))
WEEK = pd.Timedelta(days=7)


def read(name):
    if name == "ilinet":
        return er.read(DATA / "as-published/ILINet_regional.csv", count="ILITOTAL")
    return er.read(DATA / f"diseases/{name}.csv")


def observed_peaks(panel, result):
    starts = result.to_frame("season_fit").set_index("region")["season_start"]
    smooth = panel.to_frame().rolling(3, center=True).mean()
    smooth.index += WEEK / 2
    for region, values in smooth.items():
        years = np.floor(panel.periods.middles - (starts[region] - 1) / 52.18)
        for year, season in values.groupby(years):
            if season.max() >= 100:
                start = pd.Timestamp(int(year), 1, 1) + (starts[region] - 1) * WEEK
                yield region, start, season.idxmax()


def answers(result, observed):
    """For each observed peak, the unflagged season whose own peak lies in the same year."""
    table = result.to_frame().query("season != 'typical' and flag == ''")
    for region, start, peak in observed:
        dates = table["peak_date"]
        own = table[
            (table["region"] == region) & dates.between(start - 2 * WEEK, start + 54 * WEEK)
        ]
        if len(own):
            yield own.iloc[(own["peak_date"] - peak).abs().argmin()], peak


def peaks():
    for name in ("ilinet", "japan_influenza", "japan_rsv"):
        panel = read(name)
        result = er.seasons(panel)
        observed = list(observed_peaks(panel, result))
        errors = np.array(
            [
                abs(row["peak_date"] + WEEK / 14 - peak) / WEEK
                for row, peak in answers(result, observed)
            ]
        )
        kept = np.minimum(10 / np.nanmean(panel.counts, axis=0), 1)
        thin = np.random.default_rng(1).binomial(np.nan_to_num(panel.counts).astype(int), kept)
        thinned = er.seasons(replace(panel, counts=thin + 0 * panel.counts))
        held = [
            row["peak_date_low"] - WEEK <= peak <= row["peak_date_high"] + WEEK * 8 / 7
            for row, peak in answers(thinned, observed)
        ]
        print(
            f"{name}: {len(observed)} observed peaks, {len(errors) / len(observed):.1%} answered, "
            f"{np.mean(errors <= 1.5):.1%} of those within 1.5 weeks. Thinned to 10 a week: "
            f"{len(held) / len(observed):.1%} answered, {np.mean(held):.1%} of intervals hold it."
        )


def findings():
    for path in sorted((DATA / "diseases").glob("*.csv")):
        if path.stem.endswith(("regions", "baselines")):
            continue
        result = er.seasons(er.read(path))
        table = result.to_frame()
        typical = table.query("season == 'typical'")
        print(
            f"\n{path.stem}: {(typical['flag'] == '').sum()} of {len(typical)} regions have a "
            f"typical season, {typical['second_peak_week'].notna().sum()} with two peaks."
        )
        print(result.summary())
        if path.stem == "japan_influenza":
            print(table[table["season"].isin(["2020/21", "2021/22"])]["flag"].value_counts())
        two = {"sri_lanka_dengue": "Colombo", "japan_varicella": "Tokyo"}
        if path.stem in two:
            print(typical[typical["region"] == two[path.stem]].filter(like="peak_week").to_string())


def thresholds():
    panel, path = read("us_ili_percent"), DATA / "diseases/us_ili_cdc_baselines.csv"
    table = er.seasons(panel, onset_threshold=path).to_frame().set_index("season")
    values, gaps = panel.to_frame().iloc[:, 0], {}
    for season, level in pd.read_csv(path, index_col=0).loc["National"].items():
        year = int(season[:4])
        runs = (values >= level)[::-1].rolling(3).sum()[::-1][f"{year}-08" : f"{year + 1}-07"] == 3
        if runs.any():
            week = int(panel.periods.label(values.index.get_loc(runs.idxmax()))[-2:])
            ours = table.loc[f"{year}/{(year + 1) % 100:02d}", "onset_week"]
            gaps[season] = float(round((ours - week + 26) % 52 - 26, 1))
    print(gaps)
    print(f"{sum(abs(gap) <= 1 for gap in gaps.values())} of {len(gaps)} onsets are within a week.")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("peaks", "findings", "thresholds"):
        {"peaks": peaks, "findings": findings, "thresholds": thresholds}[name]()
