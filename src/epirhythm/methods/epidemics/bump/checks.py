"""How well a fit describes its counts."""

import numpy as np
from scipy import sparse

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.flags import Flag, Flags, flags_where
from epirhythm.core.seasons import Seasons
from epirhythm.methods.epidemics.bump.laplace import Mode
from epirhythm.methods.epidemics.bump.likelihood import mean_draws
from epirhythm.methods.epidemics.bump.model import (
    COUNT,
    NOISE,
    OFFSET,
    PHASE,
    POSITION,
    SPREADS,
    Model,
)
from epirhythm.methods.epidemics.crude import moving_average
from epirhythm.methods.epidemics.flags import Reason
from epirhythm.methods.epidemics.prediction import Prediction

_HIGHER = 1.2
"""How many times the counts inside a peak's interval those outside must be for a flag."""
_UNEVEN = 3.0
"""The usual ratio between successive seasons' cases at which epidemics skip years."""
_WANDERING_WEEKS = 7.0
_MISSED_SHARE = 0.3
_NEARLY_POISSON = 1e-7
_WILD = 50


def predicted(model: Model, draws: Floats, means: Floats) -> Prediction:
    """A new count in each period, from parameter vectors (rows) and the `means` that they give."""
    # Where the data says little, one wild draw of the amplitude could outweigh all the others.
    means = np.minimum(means, _WILD * mean_draws(np.median(draws, axis=0)[None], model.data))
    mean = means.mean(axis=0)
    excess = (1 + excess_variance(model, draws)) @ means**2 / len(draws) / mean**2 - 1
    return Prediction(mean, 1 / np.maximum(excess, _NEARLY_POISSON))


def excess_variance(model: Model, points: Floats) -> Floats:
    """The variance beyond Poisson's, over the squared mean."""
    return np.asarray(np.exp(2 * points[..., NOISE]) * model.free[NOISE])


def autocorrelations(model: Model, mean: Floats, excess: float, rows: Ints) -> Floats:
    """The autocorrelations of the residuals, one to three periods apart. Gaps are not bridged."""
    residuals = (model.data.rows[COUNT] - mean) / np.sqrt(mean + excess * mean**2)
    limit = 4 * np.sqrt(np.mean(residuals**2))  # One outbreak must not decide it.
    residuals = np.clip(residuals, -limit, limit)
    spaced, seen = np.zeros((2, rows[-1] + 1))
    spaced[rows], seen[rows] = residuals - residuals.mean(), 1
    products = [spaced[k:] @ spaced[:-k] / max(seen[k:] @ seen[:-k], 1) for k in (1, 2, 3)]
    return np.asarray(np.array(products) / max(residuals.var(), 1e-12))


def inflation(model: Model, mode: Mode, rows: Ints, per_year: float) -> float:
    """How many periods carry the information of one independent period; 1 if they are independent.

    It is the sum of the autocorrelations of a first-order process seen through noise. The curve has
    absorbed part of that process, which lowers them all, and they are corrected for it. What lasts
    longer than a tenth of a year is left to the curve, as part of that season's shape.

    That sum is 1 + 2 r1 / (1 - d), with the decay d = (r2 + r3) / (r1 + r2), from a Laplace fit's
    Pearson residuals. It is taken as 1 unless r1 is 1.5 standard errors above 0, and may always
    reach 2 periods.
    """
    seen = autocorrelations(model, mode.mean, float(excess_variance(model, mode.point)), rows)
    absorbed, factor = mode.used / len(rows), 1.0
    if seen[0] + absorbed < 1.5 / np.sqrt(len(rows)):
        return factor
    for _ in range(4):
        first, second, third = seen + min(absorbed * factor, 0.3) * (1 - seen)
        decay = np.clip((second + third) / max(first + second, 1e-6), 0, 0.5 ** (13 / per_year))
        factor = float(np.clip(1 + 2 * first / (1 - decay), 1, max(per_year / 10, 2)))
    return factor


def peaks_elsewhere(
    model: Model, rows: Ints, per_year: float, jitter: float, bounds: Floats
) -> Bools:
    """For each season, whether its counts are clearly highest outside the interval of its peak.

    `bounds` has a row for each season, in years from its start. `jitter` is the variance beyond
    Poisson's, over the squared mean, that does not carry over from one period to the next.
    """
    data, window = model.data, np.ones(int(per_year / 10) | 1)
    spaced = np.zeros((3, rows[-1] + 1))
    spaced[:, rows] = data.rows[COUNT], np.exp(data.rows[OFFSET]), np.ones(len(rows))
    cases, exposure, periods = (np.convolve(one, window, "same")[rows] for one in spaced)
    level = np.where(2 * periods > len(window), cases / exposure, 0)
    # Where the curve fits badly its noise is mostly misfit, and the counts' own roughness is less.
    steady = np.convolve(spaced[2], np.ones(3), "valid") == 3
    rough, middle = np.diff(spaced[0], 2)[steady] ** 2 / 6, spaced[0, 1:-1][steady]
    if middle.any():
        jitter = min(jitter, max(np.sum(rough - middle) / np.sum(middle**2), 0))
    season = np.repeat(np.arange(model.seasons), np.diff(data.bounds).astype(np.int64))
    slack = 0.5 / per_year + 0.5 / 52
    position = data.rows[POSITION]
    inside = (position > bounds[season, 0] - slack) & (position < bounds[season, 1] + slack)
    top, within, chance = np.zeros((3, model.seasons))
    np.maximum.at(top, season, level)
    np.maximum.at(within, season, level * inside)
    np.maximum.at(chance, season, np.sqrt(2 * (level / exposure + jitter * level**2 / periods)))
    return np.asarray((within > 0) & (top > _HIGHER * within) & (top - within > 2.5 * chance))


def misfit(model: Model, mode: Mode, shares: sparse.csr_array, seasons: Seasons) -> Flags:
    """Why one peak a year does not describe the counts, or nothing if it does.

    The record's `seasons` say whether there is a season, since the curve finds a bump in any noise,
    and whether it has two peaks. `shares` are those of `crude.week_shares` for the model's periods.
    The curve misses a peak or dip if the average year's seven-week mean leaves it by 30% of the
    year's range and by four standard errors.
    """
    counts, bounds = model.data.rows[COUNT], model.data.bounds.astype(np.int64)
    totals, periods = np.diff(np.append(0, counts.cumsum())[bounds]), np.diff(bounds)
    whole = periods >= 0.75 * periods.max()
    # The added cases keep chance differences between thin seasons from counting.
    steps = np.abs(np.diff(np.log(totals + 5)))[whole[1:] & whole[:-1]]
    if len(steps) >= 3 and (fold := np.exp(np.median(steps))) > _UNEVEN:
        return (Flag.of(Reason.SKIPS_YEARS, fold=fold),)

    variance = (mode.mean + excess_variance(model, mode.point) * mode.mean**2) / model.data.weight
    columns = [counts, mode.mean, variance, np.exp(model.data.rows[OFFSET])]
    weeks = moving_average(shares @ np.column_stack(columns), 7)
    seen, fitted, scatter, exposure = weeks[weeks[:, 3] > weeks[:, 3].max() / 2].T
    missed = np.abs(seen - fitted)
    large = missed / exposure > _MISSED_SHARE * np.ptp(seen / exposure)
    if (large & (missed > 4 * np.sqrt(scatter / 7))).any():
        return (Flag(Reason.MISSED_PEAK),)
    if not seasons.seasonal:
        return (Flag(Reason.NO_SEASON),)
    if seasons.valley is not None:
        return (Flag(Reason.SECOND_PEAK),)
    wander = np.exp(mode.point[SPREADS + PHASE]) * 52 / (2 * np.pi)
    return flags_where({Flag.of(Reason.WANDERING_PEAK, weeks=wander): wander > _WANDERING_WEEKS})
