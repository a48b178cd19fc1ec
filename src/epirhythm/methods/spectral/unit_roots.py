"""Dickey-Fuller, Phillips-Perron and KPSS tests of whether a series wanders."""

from typing import NamedTuple

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats
from epirhythm.methods.spectral.spectra import autocovariance

# MacKinnon (1994), for a regression with a constant: the probit of the p-value is a polynomial in
# tau, one up to -1.61 and another above. They hold from -18.83 to 2.74.
_LOW_TAU, _HIGH_TAU = (0.038269, 1.4412, 2.1659), (-0.010368, -0.12745, 0.93202, 1.7339)


class UnitRootTest(NamedTuple):
    """`stationary` says which the null hypothesis is: that, or a unit root."""

    name: str
    stationary: bool
    statistic: float
    lags: int
    p_value: float


def unit_root_tests(series: Floats) -> list[UnitRootTest]:
    """Run the three tests, all with a constant. A test that cannot be computed has no p-value.

    With n values Phillips-Perron has 4 (n / 100) ** (1 / 4) lags and Dickey-Fuller has 4, or fewer
    in a short series. KPSS chooses its own, as Hobijn, Franses and Ooms (1998) do.
    """
    n = series.size
    few, more = min(4, n // 12), int(4 * (n / 100) ** 0.25)
    with np.errstate(all="ignore"):
        tau, z = _dickey_fuller(series, few), _phillips_perron(series, more)
        covariance = autocovariance(series, int(n ** (2 / 9)))
        slope = 2 * covariance @ np.arange(covariance.size) / (2 * covariance.sum() - covariance[0])
        own = int(np.fmin(1.1447 * (n * slope**2) ** (1 / 3), n))
        eta = np.mean(np.cumsum(series - series.mean()) ** 2) / n / _long_run_variance(series, own)
    return [
        UnitRootTest("Dickey-Fuller", False, tau, few, _tau_p_value(tau)),
        UnitRootTest("Phillips-Perron", False, z, more, _tau_p_value(z)),
        UnitRootTest("KPSS", True, float(eta), own, _kpss_p_value(float(eta))),
    ]


def _dickey_fuller(series: Floats, lags: int) -> float:
    """The t ratio of the last level, in a regression of each change on it and on `lags` changes."""
    changes = np.lib.stride_tricks.sliding_window_view(np.diff(series), lags + 1)
    columns = np.column_stack([np.ones(len(changes)), changes[:, :-1], series[lags:-1]])
    if np.linalg.matrix_rank(columns) < columns.shape[1]:
        return np.nan
    (level, along), (_, left) = np.linalg.qr(np.c_[columns, changes[:, -1]]).R[-2:, -2:]
    return float(np.sign(level) * along / abs(left) * np.sqrt(len(changes) - lags - 2))


def _phillips_perron(series: Floats, lags: int) -> float:
    """Z(tau), as Phillips and Perron (1988) and R's urca have it."""
    now, before = (part - part.mean() for part in (series[1:], series[:-1]))
    slope = now @ before / (before @ before)
    residuals = now - slope * before
    short_run, long_run = residuals.var(), _long_run_variance(residuals, lags)
    t = (slope - 1) * np.sqrt(before @ before * (now.size - 2) / (short_run * now.size))
    correction = (long_run - short_run) * now.size / (2 * np.sqrt(now @ now))
    return float((np.sqrt(short_run) * t - correction) / np.sqrt(long_run))


def _long_run_variance(series: Floats, lags: int) -> np.float64:
    """Newey and West's estimate, with Bartlett weights."""
    covariance = autocovariance(series, lags)
    return np.float64(2 * covariance @ (1 - np.arange(lags + 1) / (lags + 1)) - covariance[0])


def _tau_p_value(tau: float) -> float:
    polynomial = _LOW_TAU if tau <= -1.61 else _HIGH_TAU
    return float(special.ndtr(np.polyval(polynomial, np.clip(tau, -18.83, 2.74))))


def _kpss_p_value(eta: float) -> float:
    """The tail of the Cramer-von Mises distribution, by Anderson and Darling's (1952) series."""
    k, x = np.arange(12), np.clip(eta, 1e-3, 5)
    q = (4 * k + 1) ** 2 / (16 * x)
    terms = abs(special.binom(-0.5, k)) * np.sqrt(4 * k + 1) * np.exp(-q) * special.kv(0.25, q)
    return float(1 - terms.sum() / (np.pi * np.sqrt(x)))
