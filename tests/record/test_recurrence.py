"""The usual time between epidemics, on simulated regions where it is known."""

from dataclasses import replace

import numpy as np
import pytest

import epirhythm as er
from epirhythm.record.record import record_of
from epirhythm.record.recurrence import _fourier_sums, slow_wave
from simulators.sweeps import seasonless_regions, timed_regions
from simulators.towns import unlinked_towns


def test_yearly_epidemics_are_the_seasons():
    record = record_of(timed_regions(regions=4, step="month").panel)
    assert record.recurrence.years == 1
    assert record.recurrence.epidemics == record.total_seasons.each


@pytest.mark.parametrize("every", [2, 2.5, 4])
def test_rarer_epidemics_are_runs_of_whole_seasons(every):
    record = record_of(timed_regions(every=every, seasons=6, width=12, step="month").panel)
    found = record.recurrence
    assert found.years == pytest.approx(every, rel=0.03)
    assert [one.first for one in found.epidemics[1:]] == [one.stop for one in found.epidemics[:-1]]
    assert {one.first for one in found.epidemics} < {one.first for one in record.total_seasons.each}
    peaks = (np.arange(6) + 0.5) * every * 12
    whole = [one for one in found.epidemics if one.peak_seen and one.stop - one.first > 6 * every]
    assert all(one.first < peak < one.stop for one, peak in zip(whole, peaks, strict=True))


def test_waves_that_cancel_in_the_total_are_taken_out_but_not_claimed():
    found = record_of(unlinked_towns(cycle="shifted")).recurrence
    assert (found.years, found.slow_wave) == (1, 2)


def test_noise_has_no_usual_time_and_a_fast_rhythm_has_its_own():
    panel = seasonless_regions(years=4)
    assert record_of(panel).recurrence.years is None
    waves = np.exp(np.cos(2 * np.pi * panel.periods.middles / 0.3))[:, None]
    fast = replace(panel, counts=(panel.counts * waves).round())
    assert record_of(fast).recurrence.years == pytest.approx(0.3, rel=0.03)


def test_a_slow_wave_is_found_only_where_there_is_one():
    def found(**null):
        panels = (unlinked_towns(seed=seed, **null) for seed in range(10))
        return np.array([slow_wave(panel.counts.T, 26) for panel in panels])

    assert (found(cycle="alternating") == 2).all()
    np.testing.assert_allclose(found(cycle="longer"), 2.3, atol=0.03)
    assert np.count_nonzero([found(), found(shared=0.9)]) <= 2


@pytest.mark.parametrize(
    ("file", "years"),
    [
        ("clean/measles_60_cities.csv", 2),
        ("as-published/ecdc_pertussis.csv", None),
        ("diseases/japan_varicella.csv", 1),
        ("diseases/sri_lanka_dengue.csv", 1),
    ],
)
def test_only_measles_has_a_longer_cycle_as_in_cycles(data, file, years):
    found = record_of(er.read(data / file)).recurrence
    assert (found.years, found.slow_wave) == (years, 2 * (years == 2))


def test_fourier_sums_equal_the_plain_ones(rng):
    rows, frequencies = rng.normal(size=(3, 90)), np.linspace(0.01, 0.06, 140)
    plain = rows @ np.exp(2j * np.pi * np.outer(np.arange(90), frequencies))
    np.testing.assert_allclose(_fourier_sums(rows, frequencies), plain, atol=1e-10)
