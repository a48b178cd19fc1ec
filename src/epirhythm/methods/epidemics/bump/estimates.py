"""From a region's draws to its estimates, intervals and flags.

There is no clear season if the record finds none, the peak's interval is over 15 weeks, or the
ratio may be below 1.05. Intervals are too narrow for Poisson counts with a dispersion
over 1.5, or with an autocorrelation over 0.25 and no widening. A Laplace fit is flagged if it did
not settle or its draws overshoot the counts.

The low season is in doubt if it is never reported, if the curve expects under one case in the
lowest nine weeks of all years together, or if even there it is over 1.25 times the baseline, which
makes the ratio too high. One season is flagged if its peak was not observed, cannot be placed
within half a year, or is not where its counts are highest. One that has no peak yet gets none.
"""

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.flags import Flag, Flags, flags_where
from epirhythm.methods.epidemics.bump.checks import (
    autocorrelations,
    excess_variance,
    peaks_elsewhere,
    predicted,
)
from epirhythm.methods.epidemics.bump.curve import high_season, over_baseline
from epirhythm.methods.epidemics.bump.fit import Fit
from epirhythm.methods.epidemics.bump.likelihood import mean_draws
from epirhythm.methods.epidemics.bump.model import (
    AMPLITUDE,
    BASELINE,
    CONTAGION,
    COUNT,
    EFFECTS,
    NOISE,
    OFFSET,
    PHASE,
    POSITION,
    SHARPNESS,
    SKEW,
    SPREADS,
    YEARLY,
)
from epirhythm.methods.epidemics.bump.series import Series
from epirhythm.methods.epidemics.crude import WEEKS, WINDOW
from epirhythm.methods.epidemics.estimates import NEAR, RANKED_DRAWS, Estimates, interval
from epirhythm.methods.epidemics.flags import Reason, too_few_cases
from epirhythm.methods.epidemics.study import Study

_MOST_OVER_BASELINE = 1.25
_MOST_SWELLING = 1.5
_LEAST_RATIO = 1.05
_WIDEST_TYPICAL, _WIDEST_YEARLY = 15 / 52, 26 / 52
_TURN = 2 * np.pi


def estimate(study: Study, column: int, series: Series, fit: Fit, half_height: bool) -> Estimates:
    model, draws = series.model, fit.vectors()
    seasons, partly = _seasons_seen(study, series, float(np.median(draws[:, PHASE])) / _TURN)
    baseline, amplitude, sharpness, phase = (
        np.vstack([draws[:, feature], model.yearly(draws, feature).T[seasons]])
        for feature in (BASELINE, AMPLITUDE, SHARPNESS, PHASE)
    )
    starts = fit.origin + np.append(seasons[-1], seasons)[:, None]
    rising = _rising(study, column, starts[1:, 0] + np.median(phase[1:], axis=1) / _TURN)
    amplitude, sharpness = np.exp(amplitude), np.exp(sharpness)
    before, after = high_season(amplitude, sharpness, draws[:, SKEW], half_height=half_height)
    for values in (amplitude, sharpness, phase, before):
        values[1:][rising] = np.nan
    yearly = {
        "baseline": np.exp(series.level + interval(baseline)),
        "amplitude": interval(amplitude),
        "sharpness": interval(sharpness),
        "phase": interval(phase),
    }
    onset, duration = (phase - before) / _TURN, (before + after) / _TURN
    probability = np.isfinite(before).mean(axis=1)
    probability[1:][rising] = np.nan
    exists = np.where(probability >= 0.5, 1, np.nan)[:, None]
    features = {
        "peak": starts + _within_a_year(yearly["phase"] / _TURN),
        "ratio": np.exp(np.minimum(yearly["amplitude"], 80)),
        "onset": starts + _within_a_year(interval(onset)) * exists,
        "duration": interval(duration) * exists,
    }
    some = slice(None, None, max(len(draws) // RANKED_DRAWS, 1) | 1)
    typical = {
        "peak": fit.origin + phase[0, some] / _TURN,
        "ratio": amplitude[0, some].copy(),
        "onset": fit.origin + onset[0, some],
        "duration": duration[0, some].copy(),
    }

    general = interval(draws[:, : model.general].T)
    constants = {f"{name}_spread": np.exp(general[SPREADS + i]) for i, name in enumerate(YEARLY)}
    optional = {
        SKEW: ("skew", general[SKEW]),
        NOISE: ("noise", np.exp(general[NOISE])),
        CONTAGION: ("contagion", 1 / (1 + np.exp(-general[CONTAGION]))),
    }
    constants |= dict(named for place, named in optional.items() if model.free[place])
    scales = study.effect_scales.items()
    effects = {name: general[EFFECTS + i] / scale for i, (name, scale) in enumerate(scales)}

    checks, trouble = _checks(study, series, fit)
    low = _low_season_doubt(study, column, series, general[:, 0])
    flag = _region_flag(study, fit, features, checks, trouble, low)
    jitter = excess_variance(model, general[:, 0]) * (1 - max(checks["autocorrelation"], 0))
    bounds = np.zeros((model.seasons, 2))
    bounds[seasons] = yearly["phase"][1:, 1:] / _TURN
    per_year = study.periods.calendar.per_year
    doubts = {
        Reason.NO_PEAK_YET: rising,
        Reason.MISSING_PEAK: partly,
        Reason.UNPLACED: np.diff(bounds)[seasons, 0] > _WIDEST_YEARLY,
        Reason.HIGHER_ELSEWHERE: (
            peaks_elsewhere(model, series.rows, per_year, float(jitter), bounds)[seasons]
        ),
    }
    own = [flags_where({kind: at[i] for kind, at in doubts.items()}) for i in range(len(seasons))]
    flags = [flag, *(flag + found[:1] for found in own)]
    return Estimates(
        fit.origin,
        seasons,
        features,
        probability,
        flags,
        yearly,
        constants,
        effects,
        typical,
        checks,
    )


def _rising(study: Study, column: int, peaks: Floats) -> Bools:
    """Which of these peaks (decimal years) belong to a season that has no peak yet."""
    firsts = [season.first for season in study.seasons[column].each if season.rising]
    return np.asarray(peaks >= (study.middles[firsts[0]] if firsts else np.inf))


def _within_a_year(estimates: Floats) -> Floats:
    """An interval longer than a year would look short once wrapped, so it ends just before that."""
    return np.asarray(np.clip(estimates, estimates[:, :1] - 0.48, estimates[:, :1] + 0.48))


def _seasons_seen(study: Study, series: Series, peak: float) -> tuple[Ints, Bools]:
    """The seasons with enough counts for a row, and whether each lacks many near the peak."""
    data, per_year = series.model.data, study.periods.calendar.per_year
    bounds = data.bounds.astype(np.int64)
    near = np.abs((data.rows[POSITION] - peak + 0.5) % 1 - 0.5) < NEAR
    share = np.diff(np.append(0, near.cumsum())[bounds]) / (2 * NEAR * per_year)
    periods = np.diff(bounds)
    seasons = np.flatnonzero((share > 0.25) | (periods >= min(per_year / 2, periods.max())))
    return seasons, (share < 0.6)[seasons]


def _checks(study: Study, series: Series, fit: Fit) -> tuple[dict[str, float], Flags]:
    """The checks of fit, and why the computation cannot be trusted, if so."""
    model, some = series.model, fit.vectors(100)
    counts = model.data.rows[COUNT]
    prediction = predicted(model, some, mean_draws(some, model.data))
    excess = float(np.median(excess_variance(model, some)))
    sampled = study.options.method == "nuts"
    # Normal draws cannot follow a curved ridge of the posterior, and overshoot the counts.
    central = mean_draws(np.median(some, axis=0)[None], model.data)
    poor = not sampled and prediction.mean.sum() > _MOST_SWELLING * central.sum()
    trouble = fit.trouble or flags_where({Reason.POOR_APPROXIMATION: poor})
    checks = {
        "cases": float(counts.sum()),
        "season_start": round(fit.origin % 1 * study.weeks) % 52 + 1,
        "r_hat": fit.r_hat,
        "ess_bulk": fit.ess_bulk,
        "divergences": float(fit.diverging.sum()) if sampled else np.nan,
        "dispersion": float(np.mean((counts - prediction.mean) ** 2 / prediction.mean)),
        "coverage": prediction.coverage(counts),
        "autocorrelation": float(autocorrelations(model, prediction.mean, excess, series.rows)[0]),
        "widening": float(np.sqrt(fit.inflation)),
    }
    return checks, trouble


def _low_season_doubt(study: Study, column: int, series: Series, typical: Floats) -> Flags:
    """Why the baseline is not a level that the counts show, if it is not."""
    share, rows = WINDOW / WEEKS, series.model.data.rows
    amplitude, sharpness = np.exp(typical[[AMPLITUDE, SHARPNESS]])
    over = over_baseline(amplitude, sharpness, typical[SKEW], share)
    expected = share * over * np.exp(typical[BASELINE] + rows[OFFSET]).sum()
    doubts = {
        Reason.UNSEEN_LOW: np.isnan(study.average_years[:, column]).sum() >= WINDOW,
        Reason.EMPTY_LOW: expected < 1,
        Reason.BRIEF_LOW: over > _MOST_OVER_BASELINE,
    }
    return flags_where(doubts)[:1]


def _region_flag(
    study: Study,
    fit: Fit,
    features: dict[str, Floats],
    checks: dict[str, float],
    trouble: Flags,
    baseline: Flags,
) -> Flags:
    """What a reader must know of the whole region. The first reason is the main one."""
    if unsuited := too_few_cases(checks["cases"]) or fit.misfit:
        return unsuited + trouble
    peak, low, high = features["peak"][0]
    if high - low > _WIDEST_TYPICAL or features["ratio"][0, 1] < _LEAST_RATIO:
        return (Flag(Reason.NO_SEASON), *trouble)
    cut = flags_where({Reason.START_AT_PEAK: abs((peak - fit.origin + 0.5) % 1 - 0.5) < NEAR})
    narrow: Flags = ()
    if study.options.likelihood == "poisson" and checks["dispersion"] > 1.5:
        narrow = (Flag.of(Reason.OVERDISPERSED, dispersion=checks["dispersion"]),)
    elif not study.options.widen and checks["autocorrelation"] > 0.25:
        narrow = (Flag.of(Reason.AUTOCORRELATED, autocorrelation=checks["autocorrelation"]),)
    return trouble + cut + narrow + baseline
