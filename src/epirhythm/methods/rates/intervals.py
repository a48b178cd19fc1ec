"""Rates and their intervals."""

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats

PER = 100_000


def _gamma_quantile(mean: Floats, variance: Floats, level: float) -> Floats:
    """A quantile of the gamma distribution with this mean and variance; 0 if the mean is."""
    scale = np.where(mean == 0, 1, variance) / np.where(mean == 0, 1, mean)
    return np.where(mean == 0, 0, special.gammaincinv(mean / scale, level) * scale)


def exact_rate(cases: Floats, person_years: Floats) -> tuple[Floats, Floats, Floats]:
    """Cases per 100,000 person-years, with Garwood's exact 95% Poisson interval."""
    scale = PER / np.where(person_years > 0, person_years, np.nan)
    low, high = _gamma_quantile(cases, cases, 0.025), _gamma_quantile(cases + 1, cases + 1, 0.975)
    return cases * scale, low * scale, high * scale


def standardised_rate(
    cases: Floats, person_years: Floats, standard: Floats
) -> tuple[Floats, Floats, Floats]:
    """The rate if ages, on the last axis, were spread as in `standard`.

    The 95% interval is the gamma interval of Fay and Feuer (1997). All three are NaN where an age
    group of the standard has nobody in it.

    With w = the standard's share of an age group over its person-years, the rate is m = sum(w x),
    with variance v = sum(w ** 2 x). The ends are the 2.5% point of the gamma distribution with that
    mean and variance, and the 97.5% point of that with m + max(w) and v + max(w) ** 2.
    """
    used = standard > 0
    cases, person_years = cases[..., used], person_years[..., used]
    weights = (
        PER * standard[used] / standard.sum() / np.where(person_years > 0, person_years, np.nan)
    )
    rate, variance = (weights * cases).sum(axis=-1), (weights**2 * cases).sum(axis=-1)
    heaviest = weights.max(axis=-1)
    high = _gamma_quantile(rate + heaviest, variance + heaviest**2, 0.975)
    return rate, _gamma_quantile(rate, variance, 0.025), high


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


def uncertain_rate(
    cases: Floats, variance: Floats, least: Floats, most: Floats, person_years: Floats
) -> tuple[Floats, Floats, Floats]:
    """Like `exact_rate`, for cases that are estimated and known to lie from `least` to `most`.

    The two gamma distributions of the exact interval get the estimate's variance on top of their
    own. The interval never reaches beyond the exact ones of `least` and `most`.
    """
    scale = PER / np.where(person_years > 0, person_years, np.nan)
    low = _gamma_quantile(cases, cases + variance, 0.025) * scale
    high = _gamma_quantile(cases + 1, cases + 1 + variance, 0.975) * scale
    limits = exact_rate(least, person_years)[1], exact_rate(most, person_years)[2]
    return cases * scale, np.maximum(low, limits[0]), np.minimum(high, limits[1])
