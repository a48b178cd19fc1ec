"""Whether a spectrum has a peak that red noise seldom gives."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.cycles.backgrounds import most_like_a_peak
from epirhythm.methods.cycles.lines import peak_ratios
from epirhythm.methods.cycles.peak_fit import Search, fit_peak, grid_of
from epirhythm.methods.significance import LEVEL

SIMULATIONS = 4999

_MOST_BATCHES = 10
# Draws are not fitted with backgrounds this far, in log likelihood, from the one that made them.
_OUT_OF_REACH = 60


def peak_p_value(series: Floats, search: Search, evenness: float, seed: int) -> float:
    """Test a series without trend or season for a cycle.

    The p-value is the share of red-noise draws in which the same search finds a peak as
    convincing. More are made while it lies within three standard errors of `LEVEL`, so that the
    seed seldom decides.
    """
    coefficients = grid_of(search).coefficients(series)
    ratio = peak_ratios(coefficients[None], search, evenness)[0]
    alike = _alike(search)
    as_high = draws = 1
    for batch in range(_MOST_BATCHES):
        as_high += int(np.count_nonzero(_ratios_by_chance(alike, seed, batch) >= ratio))
        draws += SIMULATIONS
        if abs(as_high / draws - LEVEL) > 3 * np.sqrt(LEVEL * (1 - LEVEL) / draws):
            break
    return as_high / draws


def passing_ratio(search: Search, seed: int, level: float) -> float:
    """The log likelihood ratio above which a peak counts at that level."""
    return float(np.quantile(_ratios_by_chance(_alike(search), seed, 0), 1 - level))


def _alike(search: Search) -> Search:
    """The search whose draws stand in for this one's, so that series share them.

    Lengths are rounded to the year and, past 30 years, down to steps of a fifth. Chance ratios fall
    slowly with length, so that errs a little on the safe side.
    """
    years = round(search.years)
    if years > 30:
        years = round(30 * 1.2 ** int(np.log(years / 30) / np.log(1.2)))
    size, longest = round(years * search.per_year), round(3 * search.longest) / 3
    return replace(search, size=size, longest=longest, observed=1)


@lru_cache(maxsize=512)
def _ratios_by_chance(search: Search, seed: int, batch: int) -> Floats:
    """Ratios for draws from the backgrounds most like a peak. Others give lower ratios.

    If the band reaches the highest frequency, as in yearly data, that background is white noise.
    """
    grid, rng = grid_of(search), seeded(seed, "red noise", batch)
    if search.lines:
        draws = rng.standard_normal((SIMULATIONS, grid.kept.size))
    else:  # The power in each bin is enough.
        draws = rng.chisquare(grid.sizes, (SIMULATIONS, grid.sizes.size))
    sources = grid.backgrounds[most_like_a_peak(search.shortest)]
    if search.shortest <= 2 / search.per_year:
        sources = np.ones_like(sources)
    ratios = []
    for source, part in zip(sources, np.array_split(draws, len(sources)), strict=True):
        misfit = grid.backgrounds @ (grid.sizes / source)
        near = grid.sizes.sum() / 2 * np.log(misfit / misfit.min()) < _OUT_OF_REACH
        fitted = replace(grid, backgrounds=grid.backgrounds[near])
        if search.lines:
            coefficients = part / np.sqrt(np.repeat(source, grid.sizes.astype(int)))
            ratios.append(peak_ratios(coefficients, search, grid=fitted))
        else:
            ratios.append(fit_peak(part / source, fitted)[0])
    return np.concatenate(ratios)
