"""One pair in detail: its curve over the lags, and the polynomial at its best lag."""

from numbers import Integral

import numpy as np
import pandas as pd
from scipy import special

from epirhythm.core.arrays import Floats
from epirhythm.core.errors import InputError
from epirhythm.methods.spatial.estimators import Estimator
from epirhythm.methods.spatial.scan import at_each_lag, overlap


def bonferroni_threshold(
    periods: int, comparisons: int, *, degree: int = 3, level: float = 0.01
) -> float:
    """The h that white noise passes with probability at most `level` in any of `comparisons`.

    For independent normal values, h squared from n `periods` and a polynomial of degree d follows
    Beta(d / 2, (n - d - 1) / 2). This is the argument of Cáceres and others for their 0.55. It does
    not hold for series with a season or with autocorrelation, which pass it far more often.

    >>> round(bonferroni_threshold(300, 60 * 59 * 21), 2)
    0.33
    """
    whole = all(isinstance(number, Integral) for number in (periods, comparisons, degree))
    if not (whole and 1 <= degree < periods - 1 and comparisons >= 1 and 0 < level < 1):
        raise InputError(
            f"There is no threshold for {periods} periods, {comparisons} comparisons, degree "
            f"{degree} and level {level}.",
            "Give whole numbers from 1, more periods than the degree plus 1, and a level between "
            "0 and 1.",
        )
    return float(
        np.sqrt(special.betainccinv(degree / 2, (periods - degree - 1) / 2, level / comparisons))
    )


def lag_curve(pair: Floats, max_lag: int, estimator: Estimator) -> pd.DataFrame:
    """h and r at every lag: first with row 0 as the source, then with row 1."""
    lags = np.arange(-max_lag, max_lag + 1)
    share, r = np.array(list(at_each_lag(pair, pair, lags, estimator))).swapaxes(0, 1)
    both = np.s_[:, [0, 1], [1, 0]]
    return pd.DataFrame(
        {"lag": np.tile(lags, 2), "h": np.sqrt(share[both]).T.ravel(), "r": r[both].T.ravel()}
    )


def aligned(pair: Floats, lag: int) -> tuple[Floats, Floats]:
    """The source, and the target `lag` later, in the periods that they share."""
    early, late = overlap(pair.shape[1], lag)
    source, target = pair[0, early], pair[1, late]
    shared = ~np.isnan(source + target)
    return source[shared], target[shared]


def coefficients(source: Floats, target: Floats, degree: int, memory: int) -> pd.DataFrame:
    """The polynomial's coefficients by power, with two t-tests of each.

    The ordinary one is the paper's, and assumes independent errors of one size. The robust one uses
    Newey and West's covariance over `memory` steps, with residuals scaled for their leverage.
    """
    powers = np.arange(min(degree, len(np.unique(source)) - 1) + 1)
    unit = source.max() or 1.0
    design = (source[:, None] / unit) ** powers
    solver = np.linalg.pinv(design)
    estimate = solver @ target
    residuals = target - design @ estimate
    freedom = len(source) - len(powers)
    ordinary = np.sqrt(residuals @ residuals / freedom * np.vecdot(solver, solver))
    leverage = np.vecdot(design, solver.T)
    influence = solver * residuals / np.maximum(1 - leverage, 1e-8)
    variance = np.vecdot(influence, influence)
    for step in range(1, memory + 1):
        weight = 2 * (1 - step / (memory + 1))
        variance += weight * np.vecdot(influence[:, step:], influence[:, :-step])
    table = {"power": powers, "estimate": estimate / unit**powers}
    for prefix, error in (("", ordinary), ("robust_", np.sqrt(np.maximum(variance, 0)))):
        table[f"{prefix}standard_error"] = error / unit**powers
        t = np.abs(estimate) / np.where(error > 0, error, np.nan)
        table[f"{prefix}p_value"] = 2 * special.stdtr(freedom, -t)
    return pd.DataFrame(table)
