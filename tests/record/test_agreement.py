"""On every real panel, the analyses and the page agree on seasons, epidemics and collapses.

What they write is compared, and not the record that they share. A few regions of each panel keep
this quick; set EPIRHYTHM_REGIONS to take more.
"""

import html
import os
import re

import pandas as pd
import pytest

import epirhythm as er

REGIONS = int(os.environ.get("EPIRHYTHM_REGIONS", 4))
GERMAN = {"where": {"Altersgruppe": "00+"}, "count": "Fallzahl", "absent": "zero"}
DISEASES = """japan_influenza japan_rsv japan_varicella japan_hand_foot_mouth sri_lanka_dengue
    thailand_dengue hungary_chickenpox us_ili_percent us_rsv_detections us_rsv_positivity
    us_rsv_states_percent"""
PANELS = {f"diseases/{name}.csv": {} for name in DISEASES.split()} | {
    "clean/measles_60_cities.csv": {},
    "clean/measles_354_districts.csv.gz": {},
    "clean/campylobacter_16_states.csv": {},
    "clean/campylobacter_411_districts.csv.gz": {},
    "outlook/ilinet_9_divisions.csv": {},
    "weekly/influenza_2026-01-15.tsv": GERMAN,
    "weekly/rsv_corrected_2026-06-25.tsv": GERMAN,
}
KEYS = ["region", "season"]
WHEN = r"(\d{4}[-\w]*\d to \d{4}[-\w]*\d)"


def seasons_of(result):
    """The rows of `seasons`, with the total under the name that `outlook` gives it."""
    table = result.to_frame()
    if len(result.panel.regions) > 1:
        table = pd.concat([table, result.to_frame("season_total").assign(region="All")])
    return table.assign(quiet=table["flag"].str.contains("no epidemic")).set_index(KEYS)


def check_outlook(seasons, result):
    history = result.to_frame("epidemic_history").assign(quiet=lambda t: t["use"] == "no epidemic")
    # The oldest season of a region may be only its second half.
    history = history[history["season"] != history.groupby("region")["season"].transform("first")]
    history = history.groupby(KEYS).agg(
        first=("season_start", "min"),
        last=("season_end", "max"),
        quiet=("quiet", "all"),
        parts=("use", "size"),
    )
    both = history.join(seasons.rename(columns={"quiet": "quiet_seasons"}), how="inner")
    assert len(both) >= 0.8 * len(history) > 0
    assert (both["quiet"] == both["quiet_seasons"]).all()
    assert (both["first"] == both["first_date"]).all()
    over = both["last"] == both["last_date"]
    assert (~over).groupby("region").sum().le(both["parts"].groupby("region").max() - 1).all()
    typical = seasons.xs("typical", level="season").query("flag == ''")
    halved = history["parts"].groupby("region").max().eq(2)
    shared = typical.index.intersection(halved.index)
    assert (typical["second_peak_week"].notna()[shared] == halved[shared]).all()


def check_spread(seasons, result):
    if len(result.to_frame("timing").dropna(subset="weeks_ahead")) == 0:
        return
    timed, total = result.to_frame("timing_seasons").set_index("season"), seasons.loc["All"]
    if (timed["last"] - timed["first"]).median() > pd.Timedelta(days=500):
        assert timed["first"].iloc[1:-1].isin(total["first_date"]).all()  # Runs of whole seasons.
        return
    both = timed.join(total.drop(columns="flag"), how="inner")
    assert len(both) >= len(timed) - 2
    assert (both["first"] == both["first_date"]).all()
    assert (both["last"] == both["last_date"]).all()
    assert ((both["flag"] == "no epidemic") == both["quiet"]).all()
    leads = result.to_frame("timing_by_season").set_index(KEYS).join(seasons, how="inner")
    assert len(leads)
    assert not leads["quiet"].any()


@pytest.mark.parametrize("file", PANELS)
def test_one_account_of_a_real_panel(data, file, tmp_path):
    panel = er.read(data / file, **PANELS[file])
    largest = panel.to_frame().sum().sort_values(ascending=False).index
    panel = panel.select(only=largest[:: max(len(largest) // (2 * REGIONS), 1)][:REGIONS])
    report = er.report(panel, tmp_path, jobs=1)
    results, seasons = report.results, seasons_of(report.results["seasons"])
    check_outlook(seasons, results["outlook"])
    if "spread" in results:
        check_spread(seasons, results["spread"])

    page = html.unescape(report.path.read_text("utf-8"))
    collapses = set(re.findall(rf"From {WHEN}, \w+ collapsed", page))
    assert bool(collapses) >= (file in ("diseases/japan_influenza.csv", "diseases/japan_rsv.csv"))
    named = {
        name: {
            when
            for text in (*result.summary().splitlines(), *result.warnings)
            for sentence in text.split(". ")
            if "collapse" in sentence
            for when in re.findall(WHEN, sentence.partition("of single regions")[0])
        }
        for name, result in results.items()
    }
    assert all(spans <= collapses for spans in named.values()), named
    if "cycles" in results:
        assert named["cycles"] == collapses
    recent = {
        span for span in collapses if int(span.split()[-1][:4]) > panel.periods.middles[-1] - 5
    }
    assert named["outlook"] >= recent
