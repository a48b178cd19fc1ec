from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from epirhythm.methods.cycles import alternation, rotations
from epirhythm.methods.cycles.lines import peak_ratios
from epirhythm.methods.cycles.out_of_step import sharp_peak
from epirhythm.methods.cycles.peak_fit import grid_of, search_within
from epirhythm.methods.spectral.gaps import bridged
from simulators.cyclic import correlated_noise


def test_a_rotated_direction_has_the_beta_distribution():
    squares = rotations.directions(10, 3, 1)[:, 0, 2] ** 2
    assert stats.kstest(squares, stats.beta(0.5, 4.5).cdf).pvalue > 0.01


def test_rotations_keep_false_peaks_rare_among_correlated_regions(rng):
    search = search_within(40, 4, (1.4, 8))
    panels = (correlated_noise(rng, 40, 6, 0.4, 1, 0.6) for _ in range(100))
    p_values = np.array([sharp_peak(one, np.ones(40), search, 1).p_value for one in panels])
    assert (p_values <= 0.05).mean() <= 0.1
    assert 0.35 < (p_values <= 0.5).mean() < 0.65


def test_independent_seasons_alternate_at_the_stated_rate(rng):
    sizes = rng.normal(size=(500, 13, 1)) + rng.normal(size=(500, 13, 4))
    sizes[:, 7:9] = np.nan
    alone = [alternation.alternation_p_value(one[:, 0], 1) for one in sizes]
    together = [alternation.shared_alternation_p_value(one, 1) for one in sizes]
    assert 0.03 <= np.mean(np.array(alone) <= 0.05) <= 0.07
    assert 0.03 <= np.mean(np.array(together) <= 0.05) <= 0.07


def test_alternation_ignores_scale_and_trend_and_is_no_three_year_cycle(rng):
    years = np.arange(12)
    sizes = 0.5 * (-1.0) ** years + rng.normal(0, 0.4, 12)
    p_value = alternation.alternation_p_value(sizes, 1)
    assert p_value == alternation.alternation_p_value(3 * sizes[::-1] + years, 1) < 0.05
    assert alternation.alternation_p_value(np.cos(2 * np.pi * years / 3), 1) > 0.2


def test_a_line_gains_from_a_sinusoid_and_not_from_its_power_alone(rng):
    search = search_within(120, 6, (1.4, 8))
    series = np.cos(2 * np.pi * np.arange(120) / 19 + 1) + rng.normal(size=(20, 120))
    coefficients = grid_of(search).coefficients(series)
    scrambled = coefficients * rng.choice([-1, 1], coefficients.shape)
    lines = replace(search, lines=True)
    assert peak_ratios(scrambled, search) == pytest.approx(peak_ratios(coefficients, search))
    assert peak_ratios(coefficients, lines).mean() > peak_ratios(scrambled, lines).mean() + 1
    assert peak_ratios(9 * coefficients, lines) == pytest.approx(
        peak_ratios(coefficients, lines), abs=0.01
    )


def test_a_gap_is_bridged_from_its_sides_and_carries_no_cycle_on():
    cycle = np.cos(2 * np.pi * np.arange(360) / 24)
    filled = bridged(np.where((np.arange(360) > 120) & (np.arange(360) < 240), np.nan, cycle), 12)
    assert filled[[121, 239]] == pytest.approx([1, 1], abs=0.1)
    assert np.ptp(filled[168:193]) < 0.1
