"""Whether a covariate's effect is one that the seasonal models can measure.

They have one coefficient, for one lag, and a baseline or curve that takes up all slow change.
"""

from enum import Enum, auto

import numpy as np
from scipy.special import fdtrc

from epirhythm.core.arrays import Floats
from epirhythm.methods.epidemics.study import Study

_MOSTLY_A_STEP = 0.85
_SLOW = 0.7
_OTHER_LAGS = (*range(-4, 0), *range(1, 9))
_SPREAD_BELOW = 0.01


class Unseen(Enum):
    """Why the coefficient is not the covariate's effect."""

    STEP = auto()
    SLOW = auto()
    OTHER_LAGS = auto()


def why_unseen(study: Study, name: str) -> Unseen | None:
    """Judge a covariate by its values for the total, and by the counts at other lags."""
    values = study.covariates[name][:, -1]
    known = values[values != 0]
    if known.size < 3:
        return Unseen.SLOW
    known = known - known.mean()
    before = np.arange(1, known.size)
    by_split = known.cumsum()[:-1] ** 2 * known.size / (before * (known.size - before))
    if by_split.max() > _MOSTLY_A_STEP * (known @ known):
        return Unseen.STEP
    if known[1:] @ known[:-1] > _SLOW * (known @ known):
        return Unseen.SLOW
    return Unseen.OTHER_LAGS if _other_lags(study, values) < _SPREAD_BELOW else None


def _other_lags(study: Study, values: Floats) -> float:
    """The p-value of the other lags, in a regression of changes, which have no slow part."""
    cases = study.values[:, -1]
    logs = np.log(cases + np.nanmean(cases) / 20 + 1e-300)
    angles = 2 * np.pi * study.periods.middles[:, None] * np.arange(1, 4)
    own = np.column_stack([np.cos(angles), np.sin(angles), values])
    every = np.column_stack([own, *(np.roll(values, lag) for lag in _OTHER_LAGS)])
    changes, every = np.diff(logs), np.diff(every, axis=0)
    changes, every = changes[np.isfinite(changes)], every[np.isfinite(changes)]
    if (freedom := len(changes) - every.shape[1]) < 5:
        return 1.0
    without, with_all = (
        float(np.sum((changes - columns @ np.linalg.lstsq(columns, changes)[0]) ** 2))
        for columns in (every[:, : own.shape[1]], every)
    )
    ratio = (without - with_all) / len(_OTHER_LAGS) / max(with_all / freedom, 1e-300)
    return float(fdtrc(len(_OTHER_LAGS), freedom, max(ratio, 0)))
