"""Cases in which a plain answer would mislead."""

from dataclasses import replace

import numpy as np
import pytest

import epirhythm as er
from epirhythm.core.calendars import ISO_WEEKS, YEARLY
from simulators.cyclic import cyclic_panel, filtered_noise, sine_cycles

YEARS = (np.arange(312) + 0.5) / 12


def without(panel, months):
    counts = panel.counts.copy()
    counts[np.isin(np.arange(len(counts)) % 12, months)] = np.nan
    return replace(panel, counts=counts)


@pytest.mark.parametrize(("period", "band"), [(2, (4, 8)), (3, (1.4, 2)), (1.2, (1.4, 8))])
def test_a_cycle_outside_the_band_is_not_quoted_as_one_inside(simulate, period, band):
    rows = er.cycles(simulate(np.full(40, period)), band=band, detail=1, jobs=1).to_frame()
    flags = rows.dropna(subset="long_period_years")["flag"]
    assert flags.str.contains("a stronger cycle lies outside").any()
    assert (flags != "").all()


def test_leap_days_are_no_cycle_even_in_differences(rng):
    panel = cyclic_panel(rng, np.zeros((312, 20)), mean=1e6)
    unaware = replace(panel, counts=np.round(panel.counts / panel.periods.lengths[:, None]))
    rows = er.cycles(unaware, trend="difference", detail=1, jobs=1).to_frame()
    assert rows["flag"].str.contains("ripple").any()
    assert rows["long_period_years"].isna().all()


def test_a_shared_dip_suggests_the_split_that_shows_the_cycle(rng):
    cycle = sine_cycles(YEARS, 3, [0, 0.5, 1, 2], 0.5) + filtered_noise(rng, 312, 4, 0.6, 0.2)
    panel = cyclic_panel(rng, cycle - 3 * (abs(YEARS[:, None] - 21) < 1), mean=200)
    warnings = " ".join(er.cycles(panel, keep_collapses=True).warnings)
    assert "--exclude 1971-01/1972-12" in warnings
    assert "--split 1971" in warnings
    before = er.cycles(panel, split=1971).to_frame().query("era == '1951-1970'")
    assert list(before["long_period_years"]) == pytest.approx([3] * 4, rel=0.1)


def test_alternating_years_have_a_period_of_two(rng):
    cycle = sine_cycles(np.arange(30.0), [2], 0, 0.8)
    row = er.cycles(cyclic_panel(rng, cycle, season=0, calendar=YEARLY)).to_frame().iloc[0]
    assert row["long_period_years"] == row["long_period_years_low"] == 2


def test_a_flagged_cycle_is_not_said_to_be_absent(simulate):
    panel = without(simulate([3, 3]), [5, 6, 7])
    assert er.cycles(panel).summary().startswith("There are signs of a cycle")
    words = er.waves(panel, surrogates=99).summary()
    assert "many values filled in" in words
    assert "may have a long cycle" in words
    assert "no region" not in words


def test_winter_surveillance_is_not_told_to_find_more_years(simulate):
    with pytest.raises(er.UnsuitableDataError, match='`absent="zero"`'):
        er.cycles(without(simulate([3]), [4, 5, 6, 7, 8]))


def test_differences_do_not_make_the_annual_cycle_the_stronger(simulate):
    panel = simulate([3], amplitude=1.2, season=0.7)
    assert "long cycle is the strongest" in er.cycles(panel).summary()
    words = er.cycles(panel, trend="difference").summary()
    assert words.startswith("Epidemics return every")
    assert "annual" not in words


@pytest.mark.parametrize("transform", ["log", "sqrt"])
def test_a_collapse_suggests_a_split_and_a_steady_decline_does_not(rng, transform):
    def warnings(level, **options):
        logs = level[:, None] + filtered_noise(rng, 312, 4, 0.7, 0.4)
        panel = cyclic_panel(rng, logs, mean=500)
        return " ".join(er.cycles(panel, transform=transform, detail=4, **options).warnings)

    collapse = -2.3 * (YEARS > 15)
    assert "fall abruptly around 1966 in 4 of 4" in warnings(collapse)
    assert "--split" not in warnings(collapse, split=1966)
    assert "--split" not in warnings(-0.15 * YEARS)


def test_moran_asks_for_values_by_name(simulate):
    with pytest.raises(er.InputError, match="by name"):
        er.moran(simulate([3, 3]), np.array([1.0, 2.0]))


def test_regions_with_a_like_fault_share_one_reason(rng):
    cycle = sine_cycles(np.arange(624) / 52, np.full(3, 2.5), 0, 0.8)
    panel = cyclic_panel(rng, cycle + filtered_noise(rng, 624, 3, 0.7, 0.2), calendar=ISO_WEEKS)
    short = replace(panel, counts=np.where(np.arange(624)[:, None] < [207, 208, 209], 1, np.nan))
    with pytest.raises(er.UnsuitableDataError, match=r"Simulated 3 \(only 4\.0") as refusal:
        er.cycles(short)
    assert str(refusal.value).count("only 4.0") == 1
    counts = panel.counts[:, :2].copy()
    counts[2::4], counts[3, 1] = np.nan, np.nan
    words = er.cycles(er.Panel(counts, panel.periods, ("x", "y")), detail=1).summary()
    assert "2 regions had a possible cycle, not safe to quote (25% of the values" in words
