"""From a region's curves to its estimates, intervals and flags."""

from dataclasses import replace

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.epidemics import estimates as shared
from epirhythm.methods.epidemics.bump.curve import shape_with
from epirhythm.methods.epidemics.crude import WEEKS
from epirhythm.methods.epidemics.estimates import Estimates, interval, joined
from epirhythm.methods.epidemics.flexible import yearly
from epirhythm.methods.epidemics.flexible.checks import check_fit, has_season
from epirhythm.methods.epidemics.flexible.curves import Curves, curves_of
from epirhythm.methods.epidemics.flexible.features import Reading
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.flexible.fitted_curve import chart_band
from epirhythm.methods.epidemics.flexible.flags import (
    inherited,
    plainly_seasonal,
    region_flag,
    season_flag,
)
from epirhythm.methods.epidemics.flexible.model import NOISE
from epirhythm.methods.epidemics.flexible.rows import Features, Row, read_season
from epirhythm.methods.epidemics.flexible.series import Series
from epirhythm.methods.epidemics.flexible.typical_year import typical_year
from epirhythm.methods.epidemics.flexible.yearly import Record
from epirhythm.methods.epidemics.study import Study
from epirhythm.methods.epidemics.typical_season import timing_shift, typical_value

_BLUR, _BLUR_GROWTH = 0.1, 0.7
"""Reading a place between two weeks' middles has this standard error, in periods. Longer periods
also hide the epidemic's shape, so it grows as this power of their length."""
_TIME_SPREAD, _LOG_SPREAD = 4 / WEEKS, 0.5
"""How much the timing and the log size of seasons commonly differ."""
_POSITIVE = ("ratio", "height", "size", "baseline", "duration")
_INSTANTS = ("peak", "second_peak", "onset", "end")


def estimate(study: Study, column: int, series: Series, fit: FlexibleFit) -> dict[str, Estimates]:
    """The estimates under each rule for the onset that the run may choose."""
    rng = seeded(study.seed, "typical", study.names[column])
    curves = curves_of(study, column, series, fit, study.options.draws)
    reading = _reading(study, column, series, curves, rng)
    record, year = reading.record, typical_year(study, column, curves)
    origin = float(year.start + np.floor(study.middles[0] - year.start))
    seasons = yearly.cut(record, year, origin, fixed=bool(study.options.season_start))
    covered = yearly.coverage(record, year, seasons)
    quiet = yearly.quiet(record, seasons, covered >= yearly.SEEN)
    happened = [s for s in seasons if covered[s.number] >= yearly.SEEN and not quiet[s.number]]
    year, seasons = yearly.confirmed(year, seasons, happened)

    rules = ("half-height", "double") if study.thresholds is None else ("half-height", "threshold")
    usual_rise = float(np.median([s.wave.rise for s in happened if s.wave] or [np.inf]))
    rows = [
        read_season(reading, year, season, quiet, rules, flag)
        for season in seasons
        if (flag := season_flag(record, season, covered[season.number], quiet, usual_rise))
        is not None
    ]
    if not rows:
        raise UnsuitableDataError("none of its seasons has enough counts")
    typical = _typical(rows, reading, rng)
    checks = check_fit(study, series, fit, curves) | {
        "season_start": round(year.start * study.weeks) + 1
    }
    seasonal = plainly_seasonal(record, rows) or has_season(curves.line, fit.settings)
    flag = region_flag(
        study,
        fit,
        year,
        rows,
        _summary(np.array([typical["peak"], typical["ratio"]])),
        checks["cases"],
        seasonal,
    )
    if flag.startswith((shared.NO_SEASON, shared.FEW_SEASONS)):
        typical = {name: reading.nothing() for name in typical}
    flags = [flag, *(joined(inherited(flag, record, row), row.flag) for row in rows)]

    table = {name: np.array([typical[name], *(row.own[name] for row in rows)]) for name in typical}
    starts = np.array([rows[-1].season.start, *(row.season.start for row in rows)])[:, None]
    summed = {name: _summary(values) for name, values in table.items()}
    entered = [i for i, row in enumerate(rows, 1) if row.usual]
    peaks = np.array([row.usual["peak"][0] for row in rows if row.usual])
    if shift := timing_shift(peaks, rng):
        shift = replace(shift, season=entered[shift.season])
    scales = enumerate(study.effect_scales.items(), 2 * curves.line.model.waves)
    effects = {name: _summary(curves.coefficients[[i]])[0] / scale for i, (name, scale) in scales}
    last, spans = rows[-1], [row.season.own_rows(record) for row in rows]
    unfinished = last.season.last == len(record.times) - 1 and np.isnan(last.own["size"][0])
    parameters, constants = _parameters(table, entered, fit)
    some = slice(1, None, max(study.options.draws // shared.RANKED_DRAWS, 1))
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
        known = probability[entered][np.isfinite(probability[entered])]
        probability[0] = known.mean() if known.size else np.nan
        for name in ("onset", "duration"):
            features[name] = np.where(probability[:, None] >= 0.5, features[name], np.nan)
        ranked = {
            name: typical[named[name]][some] + origin * (name in _INSTANTS)
            for name in shared.RANKED
        }
        return Estimates(
            origin=origin,
            seasons=np.array([row.season.number for row in rows]),
            features=features,
            onset_probability=probability,
            flags=flags,
            yearly=parameters,
            constants=constants,
            effects=effects,
            typical=ranked,
            checks=checks,
            shift=shift,
            spans=np.array([(span.start, span.stop - 1) for span in spans]),
            unfinished=bool(unfinished and not last.flag),
            band=band,
        )

    return {rule: under(rule) for rule in rules}


def _reading(
    study: Study, column: int, series: Series, curves: Curves, rng: np.random.Generator
) -> Reading:
    own, line = slice(series.lead, None), curves.line
    seen = series.counts.seen[own]
    record = Record(
        curves.logs + np.log(series.level), study.middles, seen, study.periods.calendar.per_year
    )
    worth = np.exp(series.counts.offset[own]) * series.unit / series.level
    reported = np.where(seen, line.expected[own] * series.unit, np.nan)
    if study.denominator is not None:  # More testing must not make a larger season.
        reported, worth = reported / worth, np.ones(len(worth))
    blur = np.append(
        0, rng.normal(0, _BLUR * (WEEKS / record.per_year) ** _BLUR_GROWTH, study.options.draws)
    )
    thresholds = None if study.thresholds is None else study.thresholds[:, column]
    cases = np.where(seen, line.expected[own], 0)
    return Reading(record, reported, worth, cases, np.exp(curves.calendar), thresholds, blur)


def _typical(rows: list[Row], reading: Reading, rng: np.random.Generator) -> Features:
    """Each feature over the seasons that have it, if at least half of them do."""
    entered = [row.usual for row in rows if row.usual]
    typical = {}
    for name in rows[0].own:
        values = np.reshape([usual[name] for usual in entered], (len(entered), len(reading.blur)))
        values = _filled(values)
        asked = [u for u in entered if not name.endswith("threshold") or u["threshold"][0] > 0]
        if len(values) < max(len(asked) / 2, 2):
            typical[name] = reading.nothing()
        elif name.startswith(_POSITIVE):
            typical[name] = np.exp(
                typical_value(
                    np.log(values.clip(1e-3 if name.startswith("duration") else 1e-30)),
                    _LOG_SPREAD,
                    rng,
                ).clip(max=80)
            )
        else:
            typical[name] = typical_value(values, _TIME_SPREAD, rng)
        if name.startswith("duration"):
            typical[name] = typical[name].clip(0, 1)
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


def _parameters(table: Features, entered: list[int], fit: FlexibleFit) -> tuple[Features, Features]:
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
