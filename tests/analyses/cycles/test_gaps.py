"""Gaps, exclusions and collapses neither hide a cycle nor make one."""

from dataclasses import replace

import numpy as np
import pytest

import epirhythm as er
from epirhythm.core.calendars import YEARLY
from epirhythm.record.dips import find_dip
from epirhythm.record.record import record_of
from simulators.cyclic import cyclic_panel, filtered_noise, sine_cycles

YEARS = (np.arange(312) + 0.5) / 12
QUICK = {"detail": 1, "jobs": 1}


def planted(rng, regions, extra=0.0, amplitude=0.7):
    cycle = sine_cycles(YEARS, 3, rng.uniform(0, 3, regions), amplitude)
    return cyclic_panel(rng, cycle + filtered_noise(rng, 312, regions, 0.7, 0.35) + extra)


def found(table):
    return ((abs(table["long_period_years"] / 3 - 1) < 0.1) & (table["flag"] == "")).mean()


def test_a_collapse_is_set_aside_and_named(rng):
    panel = planted(rng, 20, -3 * (abs(YEARS[:, None] - 21) < 1))
    result = er.cycles(panel, **QUICK)
    assert found(result.to_frame()) >= 0.85
    assert result.warnings[0].startswith("Cases collapsed in 1971-01 to 1972-12.")
    assert found(er.cycles(panel, keep_collapses=True, **QUICK).to_frame()) < 0.85


def test_a_region_can_collapse_alone_and_at_the_end(rng):
    result = er.cycles(
        planted(rng, 8, -3 * (abs(YEARS[:, None] - np.arange(4, 26, 3)) < 1)), **QUICK
    )
    assert found(result.to_frame()) >= 0.85
    assert "8 spans of single regions" in result.warnings[0]


def test_a_cycle_does_not_disguise_a_collapse_and_a_moved_season_is_none(rng):
    fallen = abs(YEARS[:, None] - rng.uniform(4, 22, 40)) < 1
    logs = np.log1p(planted(rng, 40, np.log(0.2) * fallen).counts)
    assert np.mean([bool(find_dip(one, 12)) for one in logs.T]) >= 0.85
    # Three years with as many cases as ever, in two months each.
    sharp = np.where(YEARS % 1 < 1 / 6, np.log(5.8), -3) * (abs(YEARS - 20.5) < 1.5)
    assert find_dip(5 + sharp + rng.normal(0, 0.1, 312), 12) is None


def test_the_report_can_keep_a_collapse(rng, run, tmp_path, monkeypatch):
    def left_out(*_, **__):
        raise er.UnsuitableDataError("It is not wanted here.", "Go on.")

    for other in ("seasons", "spread", "outlook", "waves"):
        monkeypatch.setattr(er, other, left_out)
    panel = planted(rng, 1, -3 * (abs(YEARS[:, None] - 8) < 1)).select(to=1962)
    panel.to_frame(long=True).to_csv(tmp_path / "cases.csv", index=False)
    assert er.cycles(panel, **QUICK).warnings[0].startswith("Cases collapsed")
    done = run("report", tmp_path / "cases.csv", "--keep-collapses", "-o", tmp_path, "--jobs", 1)
    assert done.status == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "the search treats that time as not observed" not in page
    assert "analysed like any other time" in page


def test_two_stretches_too_short_alone_are_read_as_one(rng):
    panel = cyclic_panel(rng, sine_cycles(YEARS[:144], [2.5], 0, 0.8)).select(exclude="1956/1957")
    row = er.cycles(panel, **QUICK).to_frame().iloc[0]
    assert row["long_period_years"] == pytest.approx(2.5, rel=0.05)


def test_regular_gaps_in_drift_make_no_cycle_season_or_coherency(rng):
    drift = filtered_noise(rng, 312, 60, 0.998, 0.6) + filtered_noise(rng, 312, 60, 0.7, 0.3)
    panel = cyclic_panel(rng, drift, season=0)
    gappy = replace(panel, counts=np.where(YEARS[:, None] % 3 // 1 == 1, np.nan, panel.counts))
    result = er.cycles(gappy, detail=12, jobs=1)
    table = result.to_frame()
    assert (table["long_p_value"] > 0.05).mean() >= 0.93
    assert (table["annual_p_value"] > 0.05).mean() >= 0.88
    assert (result.to_frame("coherency")["p_value"] > 0.05).mean() >= 0.88
    assert result.to_frame("unit_roots").empty


def test_every_other_year_cannot_tell_a_period_from_its_alias(rng):
    panel = planted(rng, 10, amplitude=1.5)
    gappy = replace(panel, counts=np.where(YEARS[:, None] % 2 > 1, np.nan, panel.counts))
    table = er.cycles(gappy, **QUICK).to_frame().dropna(subset="long_period_years")
    assert len(table) >= 8
    assert table["flag"].str.contains("gaps leave other periods").all()


def test_yearly_counts_have_collapses_too(rng):
    years = np.arange(36.0)
    logs = sine_cycles(years, [4], 0, 0.6) - 4 * np.isin(years, [28, 29])[:, None]
    result = er.cycles(cyclic_panel(rng, logs, mean=300, season=0, calendar=YEARLY), **QUICK)
    assert result.to_frame()["long_period_years"][0] == pytest.approx(4, rel=0.05)
    assert "1979 to 1980" in result.warnings[0]


def test_the_low_years_of_measles_are_no_collapse(cities):
    assert (record_of(cities).collapses, record_of(cities).own_collapses) == ((), {})


def test_cycles_and_waves_name_the_records_collapse(data):
    panel = er.read(
        data / "diseases" / "japan_hand_foot_mouth.csv", only=["Tokyo", "Osaka", "Aichi"]
    )
    (span,) = panel.periods.runs(record_of(panel).collapsed)
    assert span.label(0).startswith("2020")
    kept = er.cycles(panel, test="fisher", **QUICK)
    for result in (er.cycles(panel, **QUICK), kept, er.waves(panel, surrogates=39, **QUICK)):
        assert str(span) in result.warnings[0]


def test_a_lasting_fall_is_not_set_aside_as_a_collapse(rng):
    logs = filtered_noise(rng, 144, 8, 0.5, 0.15) - 3 * (YEARS[:144, None] > 6)
    (warning,) = er.cycles(cyclic_panel(rng, logs, mean=500), jobs=1).warnings
    assert "--split 1957" in warning


def test_almost_all_zeros_have_no_dominant_cycle(rng):
    counts = np.zeros((312, 1))
    counts[::12] = rng.integers(1, 3, (26, 1))
    result = er.cycles(replace(planted(rng, 1), counts=counts), **QUICK)
    row = result.to_frame().iloc[0]
    assert (row["dominant"], row["flag"]) == ("none", "almost all zeros")
    assert "strongest" not in result.summary()
