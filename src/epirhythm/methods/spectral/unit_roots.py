"""Dickey-Fuller, Phillips-Perron and KPSS tests of whether a series wanders."""

from typing import Any

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.spectral.spectra import autocovariance

_WANDERS = "the series wanders without returning to a level (a unit root)"
_STAYS = "the series varies around a fixed level (stationary)"
# The p-values come from tables and fitted curves, which say nothing precise beyond these.
_LOWEST, _HIGHEST = 0.001, 0.99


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


def unit_root_rows(series: Floats) -> list[dict[str, Any]]:
    """One row for each test, all with a constant. A test that cannot be computed has no p-value.

    With n values Phillips-Perron has 4 (n / 100) ** (1 / 4) lags and Dickey-Fuller has 4, or fewer
    in a short series. KPSS chooses its own.
    """
    from arch.unitroot import ADF, KPSS
    from arch.utility.exceptions import InfeasibleTestException

    tests: list[tuple[str, str, Any, int | None]] = [
        ("Dickey-Fuller", _WANDERS, ADF, min(4, series.size // 12)),
        ("Phillips-Perron", _WANDERS, _PhillipsPerron, int(4 * (series.size / 100) ** 0.25)),
        ("KPSS", _STAYS, KPSS, None),
    ]
    rows = []
    for name, hypothesis, kind, lags in tests:
        try:
            with np.errstate(all="ignore"):
                test = kind(series, lags=lags)
                statistic, p_value, lags = test.stat, test.pvalue, test.lags
        except (InfeasibleTestException, np.linalg.LinAlgError):
            statistic = p_value = np.nan
        verdict = "rejected" if p_value <= 0.05 else "not rejected"
        rows.append(
            {
                "test": name,
                "null_hypothesis": hypothesis,
                "statistic": statistic,
                "lags": lags,
                "p_value": float(np.clip(p_value, _LOWEST, _HIGHEST)),
                "p_value_bound": "below" * int(p_value < _LOWEST)
                + "above" * int(p_value > _HIGHEST),
                "verdict": "not computable" if np.isnan(p_value) else verdict,
            }
        )
    return rows
