"""From a region's draws to its estimates, intervals and flags."""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.text import plural
from epirhythm.methods.epidemics.bump.checks import (
    NO_SEASON,
    Prediction,
    autocorrelations,
    excess_variance,
    peaks_elsewhere,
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
from epirhythm.methods.epidemics.study import Study

THIN = "too few cases"
UNSEEN_LOW = "the low season is never reported"
EMPTY_LOW = "the low season has almost no cases"
BRIEF_LOW = "there is no steady low season"
PEAK_ONLY = {
    f"{reason}, so the ratio and onset are extrapolated": reason
    for reason in (UNSEEN_LOW, EMPTY_LOW, BRIEF_LOW)
}
"""The flags that leave the peak standing, with their reasons."""
CLEAR_PEAK = ("", *PEAK_ONLY)
_MOST_OVER_BASELINE = 1.25
_MOST_SWELLING = 1.5
_LEAST_CASES = 30
_LEAST_RATIO = 1.05
_WIDEST_TYPICAL, _WIDEST_YEARLY = 15 / 52, 26 / 52
_NEAR = 6 / 52
_TURN = 2 * np.pi
_RANKED_DRAWS = 400


@dataclass(frozen=True)
class Estimates:
    """One region's results. An estimate is three numbers: the median and the 95% interval.

    Attributes:
        seasons: The seasons that get a row, counted from the fit's origin.
        features: Estimates of peak and onset (decimal years), ratio and duration (years), for the
            typical season and then each of `seasons`.
        onset_probability, flags: For the same rows.
        yearly: Estimates of the four parameters, for the same rows.
        constants: Estimates of the parameters that seasons share.
        effects: Estimates of each effect on the log mean, per unit.
        typical: Some draws of the typical features.
        checks: The numeric columns of `season_fit`.
    """

    seasons: Ints
    features: dict[str, Floats]
    onset_probability: Floats
    flags: list[str]
    yearly: dict[str, Floats]
    constants: dict[str, Floats]
    effects: dict[str, Floats]
    typical: dict[str, Floats]
    checks: dict[str, float]


def interval(draws: Floats) -> Floats:
    """The median, 2.5% and 97.5% points of the last axis, leaving out NaN."""
    ordered = np.sort(draws, axis=-1)
    place = np.maximum(np.isfinite(ordered).sum(axis=-1, keepdims=True) - 1, 0) * [
        0.5,
        0.025,
        0.975,
    ]
    low, high = (np.take_along_axis(ordered, f(place).astype(int), -1) for f in (np.floor, np.ceil))
    return np.asarray(low + (high - low) * (place % 1))


def estimate(study: Study, column: int, series: Series, fit: Fit, half_height: bool) -> Estimates:
    model, draws = series.model, fit.vectors()
    seasons, partly = _seasons_seen(study, series, float(np.median(draws[:, PHASE])) / _TURN)
    baseline, amplitude, sharpness, phase = (
        np.vstack([draws[:, feature], model.yearly(draws, feature).T[seasons]])
        for feature in (BASELINE, AMPLITUDE, SHARPNESS, PHASE)
    )
    amplitude, sharpness = np.exp(amplitude), np.exp(sharpness)
    before, after = high_season(amplitude, sharpness, draws[:, SKEW], half_height=half_height)
    yearly = {
        "baseline": np.exp(series.level + interval(baseline)),
        "amplitude": interval(amplitude),
        "sharpness": interval(sharpness),
        "phase": interval(phase),
    }
    starts = fit.origin + np.append(seasons[-1], seasons)[:, None]
    onset, duration = (phase - before) / _TURN, (before + after) / _TURN
    probability = np.isfinite(before).mean(axis=1)
    exists = np.where(probability >= 0.5, 1, np.nan)[:, None]
    features = {
        "peak": starts + _within_a_year(yearly["phase"] / _TURN),
        "ratio": np.exp(np.minimum(yearly["amplitude"], 80)),
        "onset": starts + _within_a_year(interval(onset)) * exists,
        "duration": interval(duration) * exists,
    }
    some = slice(None, None, max(len(draws) // _RANKED_DRAWS, 1) | 1)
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
        "counts are missing around this season's peak": partly,
        "this season's peak cannot be placed": np.diff(bounds)[seasons, 0] > _WIDEST_YEARLY,
        "this season's counts are highest outside the interval of its curve's peak": (
            peaks_elsewhere(model, series.rows, per_year, float(jitter), bounds)[seasons]
        ),
    }
    own = [next((doubt for doubt in doubts if doubts[doubt][i]), "") for i in range(len(seasons))]
    flags = [_joined(flag, doubt) for doubt in ["", *own]]
    return Estimates(
        seasons, features, probability, flags, yearly, constants, effects, typical, checks
    )


def _within_a_year(estimates: Floats) -> Floats:
    """An interval longer than a year would look short once wrapped, so it ends just before that."""
    return np.asarray(np.clip(estimates, estimates[:, :1] - 0.48, estimates[:, :1] + 0.48))


def _seasons_seen(study: Study, series: Series, peak: float) -> tuple[Ints, Bools]:
    """The seasons with enough counts for a row, and whether each lacks many near the peak."""
    data, per_year = series.model.data, study.periods.calendar.per_year
    bounds = data.bounds.astype(np.int64)
    near = np.abs((data.rows[POSITION] - peak + 0.5) % 1 - 0.5) < _NEAR
    share = np.diff(np.append(0, near.cumsum())[bounds]) / (2 * _NEAR * per_year)
    periods = np.diff(bounds)
    seasons = np.flatnonzero((share > 0.25) | (periods >= min(per_year / 2, periods.max())))
    return seasons, (share < 0.6)[seasons]


def _checks(study: Study, series: Series, fit: Fit) -> tuple[dict[str, float], str]:
    """The checks of fit, and why the computation cannot be trusted, if so."""
    model, some = series.model, fit.vectors(100)
    counts = model.data.rows[COUNT]
    prediction = Prediction.of(model, some, mean_draws(some, model.data))
    excess = float(np.median(excess_variance(model, some)))
    sampled = study.options.method == "nuts"
    # Normal draws cannot follow a curved ridge of the posterior, and overshoot the counts.
    central = mean_draws(np.median(some, axis=0)[None], model.data)
    poor = not sampled and prediction.mean.sum() > _MOST_SWELLING * central.sum()
    trouble = fit.trouble or "the approximation is poor: use --method nuts" * bool(poor)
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


def _low_season_doubt(study: Study, column: int, series: Series, typical: Floats) -> str:
    """Why the baseline is not a level that the counts show, if it is not."""
    share, rows = WINDOW / WEEKS, series.model.data.rows
    amplitude, sharpness = np.exp(typical[[AMPLITUDE, SHARPNESS]])
    over = over_baseline(amplitude, sharpness, typical[SKEW], share)
    expected = share * over * np.exp(typical[BASELINE] + rows[OFFSET]).sum()
    doubts = {
        UNSEEN_LOW: np.isnan(study.average_years[:, column]).sum() >= WINDOW,
        EMPTY_LOW: expected < 1,
        BRIEF_LOW: over > _MOST_OVER_BASELINE,
    }
    return next((flag for flag, reason in PEAK_ONLY.items() if doubts[reason]), "")


def _region_flag(
    study: Study,
    fit: Fit,
    features: dict[str, Floats],
    checks: dict[str, float],
    trouble: str,
    baseline: str,
) -> str:
    """What a reader must know of the whole region. The first reason is the main one."""
    if checks["cases"] < _LEAST_CASES:
        return _joined(f"{THIN}: {plural(checks['cases'], 'case')}", trouble)
    if fit.misfit:
        return _joined(fit.misfit, trouble)
    peak, low, high = features["peak"][0]
    if high - low > _WIDEST_TYPICAL or features["ratio"][0, 1] < _LEAST_RATIO:
        return _joined(NO_SEASON, trouble)
    reasons = [trouble]
    if abs((peak - fit.origin + 0.5) % 1 - 0.5) < _NEAR:
        reasons.append("seasons begin close to their peak: move --season-start to the trough")
    if study.options.likelihood == "poisson" and checks["dispersion"] > 1.5:
        reasons.append(
            f"intervals are too narrow: counts vary {checks['dispersion']:.1f} times as much as "
            "Poisson counts"
        )
    elif not study.options.widen and checks["autocorrelation"] > 0.25:
        reasons.append(
            f"intervals are too narrow: the autocorrelation is {checks['autocorrelation']:.2f}"
        )
    return _joined(*reasons, baseline)


def _joined(*reasons: str) -> str:
    return "; ".join(filter(None, reasons))


def main_reason(flag: str) -> str:
    """A flag's first reason without its figures, by which regions can be counted."""
    return flag.split(";")[0].split(":")[0]
