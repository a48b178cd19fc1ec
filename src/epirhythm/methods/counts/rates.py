"""Rates and their intervals."""

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats

PER = 100_000


def _gamma_point(shape: Floats, level: float) -> Floats:
    return np.where(shape > 0, special.gammaincinv(np.where(shape > 0, shape, 1), level), 0.0)


def exact_rate(cases: Floats, person_years: Floats) -> tuple[Floats, Floats, Floats]:
    """Cases per 100,000 person-years, with Garwood's exact 95% Poisson interval."""
    scale = PER / np.where(person_years > 0, person_years, np.nan)
    return cases * scale, _gamma_point(cases, 0.025) * scale, _gamma_point(cases + 1, 0.975) * scale


def standardised_rate(
    cases: Floats, person_years: Floats, standard: Floats
) -> tuple[Floats, Floats, Floats]:
    """The rate if ages, on the last axis, were spread as in `standard`.

    The 95% interval is the gamma interval of Fay and Feuer (1997). All three are NaN where an age
    group of the standard has nobody in it.
    """
    used = standard > 0
    cases, person_years = cases[..., used], person_years[..., used]
    weights = (
        PER * standard[used] / standard.sum() / np.where(person_years > 0, person_years, np.nan)
    )
    rate, variance = (weights * cases).sum(axis=-1), (weights**2 * cases).sum(axis=-1)
    heaviest = weights.max(axis=-1)

    def point(mean: Floats, variance: Floats, level: float) -> Floats:
        scale = np.where(mean == 0, 1, variance) / np.where(mean == 0, 1, mean)
        return _gamma_point(mean / scale, level) * scale

    return rate, point(rate, variance, 0.025), point(rate + heaviest, variance + heaviest**2, 0.975)


def rate_ratio(cases: Floats, person_years: Floats, alpha: float = 0.05) -> tuple[float, ...]:
    """The first rate over the second, with the exact interval given their total count."""
    first, second = cases
    low = special.betaincinv(first, second + 1, alpha / 2) if first else 0.0
    high = special.betaincinv(first + 1, second, 1 - alpha / 2) if second else 1.0
    shares = (first / max(first + second, 1), low, high)
    return tuple(
        float(share / (1 - share) * person_years[1] / person_years[0]) if share < 1 else np.inf
        for share in shares
    )
