"""From a series' flexible fit to its estimates, intervals and flags."""

from dataclasses import replace

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.flags import Flag, Flags, flags_where, has
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.epidemics.bump.curve import shape_with
from epirhythm.methods.epidemics.crude import WEEKS
from epirhythm.methods.epidemics.estimates import NEAR, RANKED, RANKED_DRAWS, Estimates, interval
from epirhythm.methods.epidemics.flags import NotFittedError, Reason, too_few_cases, too_few_draws
from epirhythm.methods.epidemics.flexible.checks import check_fit
from epirhythm.methods.epidemics.flexible.curves import Curves, curves_of
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.flexible.fitted_curve import chart_band
from epirhythm.methods.epidemics.flexible.measures import (
    WIDEST_INTERVAL,
    MeasuredSeason,
    Measures,
    SeasonMeasurer,
)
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
    typical = _typical(rows, rng)
    checks = check_fit(study, series, fit, curves)
    checks["season_start"] = round(measurer.seasons.start * WEEKS) + 1
    doubts = too_few_cases(checks["cases"]) or _typical_doubts(measurer, rows, typical)
    trouble = fit.trouble or too_few_draws(study.options.draws)
    if has(doubts, *_NO_TYPICAL):
        typical = {name: measurer.nothing() for name in typical}
    flags = [doubts + trouble]
    flags += [_season_flags(measurer.curves, row, doubts, trouble) for row in rows]

    table = {name: np.array([typical[name], *(row.own[name] for row in rows)]) for name in typical}
    origin = measurer.seasons.each[0].start
    starts = np.array([rows[-1].season.start, *(row.season.start for row in rows)])[:, None]
    summed = {name: _summary(values) for name, values in table.items()}
    entered = [i for i, row in enumerate(rows, 1) if row.usual]
    peaks = np.array([row.usual["peak"][0] for row in rows if row.usual])
    if shift := timing_shift(peaks, rng):
        shift = replace(shift, season=entered[shift.season])
    scales = enumerate(study.effect_scales.items(), 2 * curves.line.model.waves)
    effects = {name: _summary(curves.coefficients[[i]])[0] / scale for i, (name, scale) in scales}
    last = rows[-1]
    parameters, constants = _parameters(table, entered, fit)
    some = slice(1, None, max(study.options.draws // RANKED_DRAWS, 1))
    band = chart_band(study, series, curves)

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
            spans=np.array([(row.season.first, row.season.stop - 1) for row in rows]),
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
    seen, expected = series.counts.seen[own], curves.line.expected[own]
    worth = np.exp(series.counts.offset[own]) * series.unit / series.level
    reported = np.where(seen, expected * series.unit, np.nan)
    if study.denominator is not None:  # More testing must not make a larger season.
        reported, worth = reported / worth, np.ones(len(worth))
    blur = rng.normal(0, _BLUR * (WEEKS / per_year) ** _BLUR_GROWTH, study.options.draws)
    return SeasonMeasurer(
        curves=CurveDraws(curves.logs + np.log(series.level), study.middles, seen, per_year),
        seasons=study.seasons[column],
        rules=("half-height", "double" if study.thresholds is None else "threshold"),
        fixed_starts=study.options.season_start is not None,
        reported=reported,
        worth=worth,
        cases=np.where(seen, expected, 0),
        calendar=np.exp(curves.calendar),
        thresholds=None if study.thresholds is None else study.thresholds[:, column],
        blur=np.append(0, blur),
    )


def _typical_doubts(
    measurer: SeasonMeasurer, rows: list[MeasuredSeason], typical: Measures
) -> Flags:
    """The first reason not to quote the typical season, if there is one."""
    seasons, count = measurer.seasons, sum(bool(row.usual) for row in rows)
    _, earliest, latest = _summary(typical["peak"][None])[0]
    doubts = {
        Reason.START_AT_PEAK: measurer.fixed_starts and min(seasons.peak, 1 - seasons.peak) < NEAR,
        Flag.of(Reason.FEW_SEASONS, seasons=count): count < 2,
        Reason.NO_SEASON: not seasons.seasonal or latest - earliest > WIDEST_INTERVAL,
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


def _typical(rows: list[MeasuredSeason], rng: np.random.Generator) -> Measures:
    """Each measure over the seasons that have it, if at least half of them do."""
    entered = [row.usual for row in rows if row.usual]
    typical = {}
    for name, example in rows[0].own.items():
        values = _filled(np.reshape([usual[name] for usual in entered], (-1, len(example))))
        asked = [u for u in entered if not name.endswith("threshold") or u["threshold"][0] > 0]
        is_duration = name.startswith("duration")
        if len(values) < max(len(asked) / 2, 2):
            typical[name] = np.full_like(example, np.nan)
        elif name.startswith(_POSITIVE):
            logs = np.log(values.clip(1e-3 if is_duration else 1e-30))
            most = 0 if is_duration else 80  # No season lasts over a year.
            typical[name] = np.exp(typical_value(logs, _LOG_SPREAD, rng).clip(max=most))
        else:
            typical[name] = typical_value(values, _TIME_SPREAD, rng)
    return typical


def _filled(values: Floats) -> Floats:
    """The rows that have a `_summary`, with its value in place of NaN."""
    values = values[_mostly_known(values)]
    middles, lacking = values[:, :1].copy(), np.isnan(values[:, 0])
    middles[lacking] = interval(values[lacking, 1:])[:, :1]
    return np.asarray(np.where(np.isnan(values), middles, values)[np.isfinite(middles[:, 0])])


def _mostly_known(values: Floats) -> Bools:
    return np.asarray(2 * np.isfinite(values[:, 1:]).sum(axis=1) >= values.shape[1] - 1)


def _summary(values: Floats) -> Floats:
    """For each row, the most probable curve's value and the draws' 95% interval, which holds it.

    A feature that most draws lack is NaN, and one that only the first curve lacks is their median.
    """
    known = _mostly_known(values)
    found = np.full((len(values), 3), np.nan)
    found[known] = interval(values[known, 1:])
    np.copyto(found[:, 0], values[:, 0], where=known & ~np.isnan(values[:, 0]))
    found[:, 1], found[:, 2] = found.min(axis=1), found.max(axis=1)
    return found


def _within_a_year(instants: Floats) -> Floats:
    """An interval longer than a year would look short once wrapped, so it is shrunk to less."""
    middle = instants[:, :1]
    return np.asarray(
        middle + (instants - middle) / np.maximum(np.ptp(instants, axis=1, keepdims=True) / 0.96, 1)
    )


def _spread(values: Floats) -> Floats:
    """Each column's standard deviation over its finite values; NaN if it has fewer than two."""
    known = np.isfinite(values)
    count = known.sum(axis=0)
    means = np.where(known, values, 0).sum(axis=0) / np.maximum(count, 1)
    squares = (np.where(known, values - means, 0) ** 2).sum(axis=0)
    return np.asarray(np.sqrt(squares / np.where(count > 1, count - 1, np.nan)))


def _parameters(table: Measures, entered: list[int], fit: FlexibleFit) -> tuple[Measures, Measures]:
    """Those of the paper's curve with each season's peak, ratio and half-height span."""
    amplitude, phase = np.log(table["ratio"]), 2 * np.pi * table["peak"]
    before = phase - 2 * np.pi * table["onset half-height"]
    sharpness, skew = shape_with(amplitude, before, 2 * np.pi * table["end half-height"] - phase)
    values = {
        "baseline": table["baseline"],
        "amplitude": amplitude,
        "sharpness": sharpness,
        "phase": phase,
    }
    constants = {}
    for name, by_season in values.items():
        known = by_season[entered] if name == "phase" else np.log(by_season[entered].clip(1e-6))
        constants[f"{name}_spread"] = _summary(_spread(known)[None])[0]
    constants["skew"] = _summary(skew[:1])[0]
    noise = fit.points[:, NOISE] - fit.settings[NOISE]
    constants["noise"] = np.exp(
        fit.settings[NOISE] + np.sqrt(fit.shares @ noise**2) * np.array([0, -1.96, 1.96])
    )
    return {name: _summary(by_season) for name, by_season in values.items()}, constants
