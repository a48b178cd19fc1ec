"""Dickey-Fuller, Phillips-Perron and KPSS tests of whether a series wanders."""

from typing import Any, NamedTuple

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.spectral.spectra import autocovariance


class UnitRootTest(NamedTuple):
    """`stationary` says which the null hypothesis is: that, or a unit root."""

    name: str
    stationary: bool
    statistic: float
    lags: int | None
    p_value: float


class _PhillipsPerron:
    """Z(tau) with a constant, as Phillips and Perron (1988) and R's urca have it.

    arch's variant scales the correction by the lagged series, and differs in the third digit.
    """

    def __init__(self, series: Floats, lags: int) -> None:
        from arch.unitroot.unitroot import mackinnonp

        now, before = (part - part.mean() for part in (series[1:], series[:-1]))
        slope = now @ before / (before @ before)
        covariance = autocovariance(now - slope * before, lags)
        short_run = covariance[0]
        long_run = 2 * covariance @ (1 - np.arange(lags + 1) / (lags + 1)) - short_run
        t = (slope - 1) * np.sqrt(before @ before * (now.size - 2) / (short_run * now.size))
        correction = (long_run - short_run) * now.size / (2 * np.sqrt(now @ now))
        self.lags = lags
        self.stat = (np.sqrt(short_run) * t - correction) / np.sqrt(long_run)
        self.pvalue = mackinnonp(self.stat, regression="c") if np.isfinite(self.stat) else np.nan


def unit_root_tests(series: Floats) -> list[UnitRootTest]:
    """The three tests, all with a constant. A test that cannot be computed has no p-value.

    With n values Phillips-Perron has 4 (n / 100) ** (1 / 4) lags and Dickey-Fuller has 4, or fewer
    in a short series. KPSS chooses its own.
    """
    from arch.unitroot import ADF, KPSS
    from arch.utility.exceptions import InfeasibleTestException

    tests: list[tuple[str, bool, Any, int | None]] = [
        ("Dickey-Fuller", False, ADF, min(4, series.size // 12)),
        ("Phillips-Perron", False, _PhillipsPerron, int(4 * (series.size / 100) ** 0.25)),
        ("KPSS", True, KPSS, None),
    ]
    found = []
    for name, stationary, kind, lags in tests:
        try:
            with np.errstate(all="ignore"):
                test = kind(series, lags=lags)
                statistic, p_value, lags = test.stat, test.pvalue, test.lags
        except (InfeasibleTestException, np.linalg.LinAlgError):
            statistic = p_value = np.nan
        found.append(UnitRootTest(name, stationary, statistic, lags, p_value))
    return found
