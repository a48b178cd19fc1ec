"""From a series' flexible fit to its estimates, intervals and flags."""

from dataclasses import replace

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.flags import Flag, Flags, flags_where, has
from epirhythm.core.seasons import Seasons
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.epidemics.bump.curve import shape_with
from epirhythm.methods.epidemics.crude import WEEKS
from epirhythm.methods.epidemics.estimates import NEAR, RANKED, RANKED_DRAWS, Estimates, interval
from epirhythm.methods.epidemics.flags import NotFittedError, Reason, too_few_cases, too_few_draws
from epirhythm.methods.epidemics.flexible.checks import check_fit
from epirhythm.methods.epidemics.flexible.curves import Curves, curves_of
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.flexible.fitted_curve import curve_band
from epirhythm.methods.epidemics.flexible.measures import MeasuredSeason, Measures, SeasonMeasurer
from epirhythm.methods.epidemics.flexible.model import NOISE
from epirhythm.methods.epidemics.flexible.series import Series
from epirhythm.methods.epidemics.flexible.waves import CurveDraws, surely_rises
from epirhythm.methods.epidemics.study import Study
from epirhythm.methods.epidemics.typical_season import timing_shift, typical_value

_BLUR, _BLUR_GROWTH = 0.1, 0.7
"""Reading a place between two weeks' middles has this standard error, in periods. Longer periods
also hide the epidemic's shape, so it grows as this power of their length."""
_TIME_SPREAD, _LOG_SPREAD = 4 / WEEKS, 0.5
"""How much the timing and the log size of seasons commonly differ."""
_POSITIVE = ("ratio", "height", "size", "baseline", "duration")
_INSTANTS = ("peak", "second_peak", "onset", "end")
_NO_TYPICAL = (Reason.NO_SEASON, Reason.FEW_SEASONS)
_LARGE_RATIO = 4.0


def estimate(study: Study, column: int, series: Series, fit: FlexibleFit) -> dict[str, Estimates]:
    """The estimates under each rule for the onset that the run may choose."""
    rng = seeded(study.seed, "typical", study.names[column])
    curves = curves_of(study, column, series, fit, study.options.draws)
    measurer = _measurer(study, column, series, curves, rng)
    if not (rows := measurer.measure_all()):
        raise NotFittedError(Reason.NO_SEASON_OBSERVED)
    checks = check_fit(study, series, fit, curves)
    checks["season_start"] = round(measurer.seasons.start * WEEKS) + 1
    doubts = too_few_cases(checks["cases"]) or _typical_doubts(study, measurer.seasons, rows)
    trouble = fit.trouble or too_few_draws(study.options.draws)
    names = list(rows[0].own)
    usual = [] if has(doubts, *_NO_TYPICAL) else [row.usual for row in rows if row.usual]
    typical = {name: _typical(name, usual, measurer.nothing, rng) for name in names}
    flags = [doubts + trouble]
    flags += [_season_flags(measurer.curves, row, doubts, trouble) for row in rows]

    values = np.array([[typical[name], *(row.own[name] for row in rows)] for name in names])
    table = dict(zip(names, values, strict=True))
    origin = measurer.seasons.each[0].start
    starts = np.array([rows[-1].season.start, *(row.season.start for row in rows)])[:, None]
    summed = dict(zip(names, _summary(values), strict=True))
    entered = [i for i, row in enumerate(rows, 1) if row.usual]
    peaks = np.array([row.usual["peak"][0] for row in rows if row.usual])
    if shift := timing_shift(peaks, rng):
        shift = replace(shift, season=entered[shift.season])
    scales = zip(study.effect_scales.items(), curves.effects, strict=True)
    effects = {name: _summary(drawn) / scale for (name, scale), drawn in scales}
    last = rows[-1]
    parameters, constants = _parameters(table, entered, fit)
    some = slice(1, None, max(study.options.draws // RANKED_DRAWS, 1))
    band = curve_band(study, series, curves)

    def under(rule: str) -> Estimates:
        named = {name: name for name in ("peak", "ratio", "height", "size", "second_peak")}
        named |= {name: f"{name} {rule}" for name in ("onset", "end", "duration")}
        features = {
            name: starts + _within_a_year(summed[key]) if name in _INSTANTS else summed[key]
            for name, key in named.items()
        }
        probability = np.isfinite(table[named["onset"]][:, 1:]).mean(axis=1)
        probability[np.isnan(table["threshold"][:, 0]) & (rule == "threshold")] = np.nan
        if last.season.rising and probability[-1] < 0.5:
            probability[-1] = np.nan  # The onset may be still to come.
        known = probability[entered][np.isfinite(probability[entered])]
        probability[0] = known.mean() if known.size else np.nan
        for name in ("onset", "duration"):
            features[name] = np.where(probability[:, None] >= 0.5, features[name], np.nan)
        return Estimates(
            origin=origin,
            seasons=np.round(starts[1:, 0] - origin).astype(np.int64),
            features=features,
            onset_probability=probability,
            flags=flags,
            yearly=parameters,
            constants=constants,
            effects=effects,
            typical={n: typical[named[n]][some] + origin * (n in _INSTANTS) for n in RANKED},
            checks=checks,
            shift=shift,
            unfinished=bool(
                last.season.running and not last.doubt and np.isnan(last.own["size"][0])
            ),
            band=band,
        )

    return {rule: under(rule) for rule in measurer.rules}


def _measurer(
    study: Study, column: int, series: Series, curves: Curves, rng: np.random.Generator
) -> SeasonMeasurer:
    own, per_year = slice(series.lead, None), study.periods.calendar.per_year
    seen, expected = series.counts.seen[own], curves.linear.expected[own]
    worth = np.exp(series.counts.offset[own]) * series.unit / series.level
    reported = np.where(seen, expected * series.unit, np.nan)
    if study.denominator is not None:  # More testing must not make a larger season.
        reported, worth = reported / worth, np.ones(len(worth))
    blur = rng.normal(0, _BLUR * (WEEKS / per_year) ** _BLUR_GROWTH, study.options.draws)
    return SeasonMeasurer(
        curves=CurveDraws(curves.logs, series.level, study.middles, seen, per_year),
        seasons=study.seasons[column],
        rules=("half-height", "double" if study.thresholds is None else "threshold"),
        reported=reported,
        worth=worth,
        cases=np.where(seen, expected, 0),
        calendar=np.exp(curves.calendar),
        thresholds=None if study.thresholds is None else study.thresholds[:, column],
        blur=np.append(0, blur),
    )


def _typical_doubts(study: Study, seasons: Seasons, rows: list[MeasuredSeason]) -> Flags:
    """The first reason not to quote the typical season, if there is one."""
    count = sum(bool(row.usual) for row in rows)
    starts_at_peak = min(seasons.peak, 1 - seasons.peak) < NEAR
    doubts = {
        Reason.START_AT_PEAK: study.options.season_start and starts_at_peak,
        Flag.of(Reason.FEW_SEASONS, seasons=count): count < 2,
        Reason.NO_SEASON: not seasons.seasonal,
    }
    return flags_where(doubts)[:1]


def _season_flags(curves: CurveDraws, row: MeasuredSeason, doubts: Flags, trouble: Flags) -> Flags:
    """The series' flags and then the season's own.

    That there is no typical season takes nothing from a large epidemic, or from a year without one.
    """
    if has(doubts, *_NO_TYPICAL) and (
        row.doubt is Reason.NO_EPIDEMIC
        or (row.wave and surely_rises(curves, row.wave, _LARGE_RATIO))
    ):
        doubts = ()
    return doubts + trouble + ((Flag(row.doubt),) if row.doubt else ())


def _typical(name: str, usual: list[Measures], nothing: Floats, rng: np.random.Generator) -> Floats:
    """One measure over the seasons that have it, if at least two and half of them do."""
    asked = [one for one in usual if not name.endswith("threshold") or one["threshold"][0] > 0]
    having = [_filled(one[name]) for one in asked if one[name] is not nothing]
    values = np.array([row for row in having if row is not None])
    if len(values) < max(len(asked) / 2, 2):
        return nothing
    if not name.startswith(_POSITIVE):
        return typical_value(values, _TIME_SPREAD, rng)
    least, most = (1e-3, 0) if name.startswith("duration") else (1e-30, 80)
    logs = typical_value(np.log(np.maximum(values, least)), _LOG_SPREAD, rng)
    return np.exp(np.minimum(logs, most))


def _filled(values: Floats) -> Floats | None:
    """One season's measure with its estimate in place of NaN; None if it has no estimate."""
    if not (lacking := np.isnan(values)).any():
        return values
    if 2 * np.count_nonzero(lacking[1:]) > len(values) - 1:
        return None
    return np.where(lacking, np.nanmedian(values) if lacking[0] else values[0], values)


def _summary(values: Floats) -> Floats:
    """Along the last axis, the first curve's value and the draws' 95% interval, which holds it.

    A measure that most draws lack is NaN, and one that only the first curve lacks is their median.
    """
    best, draws = values[..., 0], values[..., 1:]
    found = interval(draws)
    found[..., 0] = np.where(np.isnan(best), found[..., 0], best)
    found[..., 1], found[..., 2] = found.min(axis=-1), found.max(axis=-1)
    found[2 * np.isnan(draws).sum(axis=-1) > draws.shape[-1]] = np.nan
    return found


def _within_a_year(instants: Floats) -> Floats:
    """An interval longer than a year would look short once wrapped, so it is shrunk to less."""
    middle = instants[:, :1]
    return np.asarray(
        middle + (instants - middle) / np.maximum(np.ptp(instants, axis=1, keepdims=True) / 0.96, 1)
    )


def _spread(values: Floats) -> Floats:
    """The standard deviation over the seasons (second axis) that have a value, if several do."""
    known = np.isfinite(values)
    count, values = known.sum(axis=1), np.where(known, values, 0)
    squares = (values**2).sum(axis=1) - values.sum(axis=1) ** 2 / np.maximum(count, 1)
    return np.asarray(np.sqrt(np.maximum(squares, 0) / np.where(count > 1, count - 1, np.nan)))


def _parameters(table: Measures, entered: list[int], fit: FlexibleFit) -> tuple[Measures, Measures]:
    """The parameters of the paper's curve with each season's peak, ratio and half-height span.

    First come those that go by season, and then those that all seasons share.
    """
    amplitude, phase = np.log(table["ratio"]), 2 * np.pi * table["peak"]
    before = phase - 2 * np.pi * table["onset half-height"]
    sharpness, skew = shape_with(amplitude, before, 2 * np.pi * table["end half-height"] - phase)
    names = ("baseline", "amplitude", "sharpness", "phase")
    values = np.array([table["baseline"], amplitude, sharpness, phase])
    varying = values[:, entered]
    varying[:3] = np.log(np.maximum(varying[:3], 1e-6))
    shared = _summary(np.vstack([_spread(varying), skew[0]]))
    constants = dict(zip([*(f"{name}_spread" for name in names), "skew"], shared, strict=True))
    noise = fit.points[:, NOISE] - fit.settings[NOISE]
    constants["noise"] = np.exp(
        fit.settings[NOISE] + np.sqrt(fit.shares @ noise**2) * np.array([0, -1.96, 1.96])
    )
    return dict(zip(names, _summary(values), strict=True)), constants
