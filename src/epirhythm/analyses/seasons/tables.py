"""The estimates of all regions as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.seasons.flags import LOW_SEASON_DOUBTS, flag_text
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.calendars import dates_of
from epirhythm.core.flags import Flags, has
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.epidemics.crude import WEEKS, crude_weeks, moving_average
from epirhythm.methods.epidemics.estimates import interval
from epirhythm.methods.epidemics.flags import Reason
from epirhythm.methods.epidemics.regions import Outcomes
from epirhythm.methods.epidemics.study import Study
from epirhythm.methods.epidemics.weeks import around, typical_week, week_number
from epirhythm.methods.posterior.correlation import LEAST_REGIONS, rank_correlation
from epirhythm.record.seasons import season_name

TYPICAL = "typical"
FOR_CODE = ["flags", "sound", "clear_peak"]
"""Columns of the seasons that users never see: the flags as values, whether there are none, and
whether they leave the peak standing."""
_FEATURES = {
    "peak": "peak_week",
    "ratio": "ratio",
    "onset": "onset_week",
    "duration": "duration_weeks",
}
_FLEXIBLE = ("end", "height", "size", "second_peak")


def all_tables(
    outcomes: Outcomes, attributes: Mapping[str, Floats], shared: pd.DataFrame | None
) -> dict[str, pd.DataFrame]:
    """The tables, with the total's rows and the columns `FOR_CODE` still in them."""
    labels, crude = _season_labels(outcomes), _crude_table(outcomes.study)
    frames = {
        "seasons": _seasons_table(outcomes, labels),
        "season_fit": _fit_table(outcomes),
        "season_parameters": _parameter_table(outcomes, labels),
        "season_crude": crude,
        "season_average_year": _average_year_table(outcomes.study),
    }
    if len(effects := _effect_table(outcomes, shared)):
        frames["season_effects"] = effects
    if attributes:
        frames["season_correlations"] = _correlation_table(outcomes, crude, attributes)
    return frames


def for_users(frames: Mapping[str, pd.DataFrame], study: Study) -> dict[str, pd.DataFrame]:
    """The same without the columns `FOR_CODE`, and with the total in tables of its own."""
    seasons, fits = frames["seasons"].drop(columns=FOR_CODE), frames["season_fit"]
    parted = {"seasons": of_regions(seasons, study), "season_fit": of_regions(fits, study)}
    if len(study.names) > 1:
        for name, table in (("season_total", seasons), ("season_total_fit", fits)):
            parted[name] = table[table["region"] == study.total].reset_index(drop=True)
    return parted | {name: table for name, table in frames.items() if name not in parted}


def of_regions(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The rows that are not those of the regions' total."""
    return table[table["region"].isin(study.regions)].reset_index(drop=True)


def typical_rows(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["season"] == TYPICAL]


def _season_labels(outcomes: Outcomes) -> dict[str, list[str]]:
    """The labels of each series' rows: "typical", and then the names of its fitted seasons.

    The paper's curve has fixed years, each named like the record's season that begins nearest.
    """
    study = outcomes.study
    labels = {name: [TYPICAL] for name in study.names}
    for name, seasons in zip(study.names, study.seasons, strict=True):
        if one := outcomes.estimates.get(name):
            first = seasons.each[0].start
            named = dict(enumerate(season.name for season in seasons.each))
            numbers = (one.seasons + round(one.origin - first)).tolist()
            labels[name] += [
                named.get(n) or season_name(first + n, study.seasons[-1].start) for n in numbers
            ]
    return labels


def flagged(rows: pd.DataFrame, *kinds: Reason) -> Bools:
    """Which rows of the seasons have a flag of one of these kinds."""
    return np.array([has(flags, *kinds) for flags in rows["flags"]], dtype=bool)


def _bounded(name: str, estimates: Any) -> dict[str, Any]:
    """The three columns of an estimate and its interval."""
    return dict(zip((name, f"{name}_low", f"{name}_high"), np.transpose(estimates), strict=True))


def _significant(values: Floats) -> Floats:
    """Rounded to four figures, or to a whole number if that has more."""
    scale = 10 ** np.clip(3 - np.floor(np.log10(np.fmax(values, 1e-12))), 0, 12)
    return np.asarray(np.round(values * scale) / scale)


def _seasons_table(outcomes: Outcomes, labels: Mapping[str, list[str]]) -> pd.DataFrame:
    """For each series, a row for its typical season and then one for each season."""
    study = outcomes.study
    features = [*_FEATURES, *_FLEXIBLE * study.options.flexible]
    rows: list[tuple[str, str, Flags]] = []
    blocks, chances = [], []
    for name in study.names:
        if one := outcomes.estimates.get(name):
            rows += [(name, *row) for row in zip(labels[name], one.flags, strict=True)]
            blocks.append(np.array([one.features[feature] for feature in features]))
            chances.append(one.onset_probability)
        else:
            rows.append((name, TYPICAL, outcomes.flags(name)))
            blocks.append(np.full((len(features), 1, 3), np.nan))
            chances.append(np.array([np.nan]))
    peak, ratio, onset, duration, *more = np.concatenate(blocks, axis=1)
    region, season, flags = zip(*rows, strict=True)
    typical, calendar = (np.array(season) == TYPICAL)[:, None], study.periods.calendar

    def weeks(years: Floats) -> Floats:
        week = np.where(typical, typical_week(calendar, years), week_number(calendar, years))
        return week.round(2)

    dates = dates_of(np.nan_to_num(peak, nan=1970))
    dates[np.isnan(peak)] = np.datetime64("NaT", "D")
    added: dict[str, Any] = {}
    if more:
        end, height, size, second = more
        added = _bounded("end_week", weeks(end)) | _bounded("peak_height", _significant(height))
        added |= _bounded("size", _significant(size)) | _bounded("second_peak_week", weeks(second))
        added |= {"onset_rule": outcomes.rule} | _spans(study, labels)
    return pd.DataFrame(
        {"region": region, "season": season}
        | _bounded("peak_date", dates)
        | _bounded("peak_week", weeks(peak))
        | _bounded("ratio", ratio.round(3))
        | _bounded("onset_week", weeks(onset))
        | _bounded("duration_weeks", (duration * study.weeks).round(2))
        | {"onset_probability": np.concatenate(chances).round(3)}
        | added
        | {
            "flag": [flag_text(own) for own in flags],
            "flags": pd.Series(flags, dtype=object),
            "sound": [not own for own in flags],
            "clear_peak": [all(flag.kind in LOW_SEASON_DOUBTS for flag in own) for own in flags],
        }
    )


def _spans(study: Study, labels: Mapping[str, list[str]]) -> dict[str, Any]:
    """The first and last day of each row's season. A typical row has none."""
    rows = []
    for name, seasons in zip(study.names, study.seasons, strict=True):
        spans = {season.name: (season.first, season.stop - 1) for season in seasons.each}
        rows += [spans.get(label, (-1, -1)) for label in labels[name]]
    first, last = np.transpose(rows)
    none, periods = np.datetime64("NaT", "D"), study.periods
    return {
        "first_date": np.append(periods.starts, none)[first],
        "last_date": np.append(periods.ends, none)[last],
    }


def _fit_table(outcomes: Outcomes) -> pd.DataFrame:
    names, fitted = outcomes.study.names, outcomes.estimates
    checks = pd.DataFrame([one.checks for one in fitted.values()], index=list(fitted))
    table = checks.reindex(names).reset_index(names="region").round(4)
    whole = table.filter(
        ["cases", "season_start", "divergences", "holidays", "stray_counts"]
    ).columns
    table[whole] = table[whole].round().astype("Int64")
    table["ess_bulk"] = np.floor(table["ess_bulk"])
    table.insert(1, "method", outcomes.study.options.method)
    table["flag"] = [flag_text(outcomes.flags(name)) for name in names]
    return table


def _parameter_table(outcomes: Outcomes, labels: Mapping[str, list[str]]) -> pd.DataFrame:
    rows, values = [], []
    for name, one in outcomes.estimates.items():
        for parameter, estimates in one.yearly.items():
            rows += [(name, season, parameter) for season in labels[name]]
            values.append(estimates)
        rows += [(name, TYPICAL, parameter) for parameter in one.constants]
        values += [estimates[None] for estimates in one.constants.values()]
    table = pd.DataFrame(rows, columns=["region", "season", "parameter"])
    return table.assign(**_bounded("value", np.concatenate(values).round(5)))


def _effect_table(outcomes: Outcomes, shared: pd.DataFrame | None) -> pd.DataFrame:
    """The effects of the joint fit, under the total's name, and then each region's own."""
    total = outcomes.study.total
    rows = [(total, *row) for row in ([] if shared is None else shared.to_numpy())]
    together = {row[1] for row in rows}
    for name, one in outcomes.estimates.items():
        for term, estimates in one.effects.items():
            if name != total or term not in together:
                rows.append((name, term, "log_cases", *estimates))
    return pd.DataFrame(rows, columns=["region", "term", "feature", *_bounded("effect", [0, 0, 0])])


def _crude_table(study: Study) -> pd.DataFrame:
    weeks = [crude_weeks(year) for year in study.average_years.T]
    table = pd.DataFrame(weeks, columns=["crude_peak_week", "crude_start_week"]).astype("Int64")
    table.insert(0, "region", list(study.names))
    return table


def _average_year_table(study: Study) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "region": np.repeat(study.names, WEEKS),
            "week": np.tile(np.arange(1, WEEKS + 1), len(study.names)),
            "cases": study.average_years.T.ravel().round(4),
            "moving_average": moving_average(study.average_years).T.ravel().round(4),
        }
    )


def _correlation_table(
    outcomes: Outcomes, crude: pd.DataFrame, attributes: Mapping[str, Floats]
) -> pd.DataFrame:
    """Over the regions without a flag; for onset and duration, those that surely have an onset."""
    study, unflagged = outcomes.study, outcomes.sound
    sound = {at: unflagged[name] for at, name in enumerate(study.regions) if name in unflagged}
    features: dict[str, dict[int, Floats]] = {}
    for feature, label in _FEATURES.items():
        # A rare draw without an onset is at the limit where the season shrinks to its peak.
        features[label] = {
            column: np.where(np.isnan(draws), one.typical["peak"] * (feature == "onset"), draws)
            for column, one in sound.items()
            if np.isfinite(draws := one.typical[feature]).mean() >= 0.9
        }
    for label in crude.columns[1:]:
        weeks = crude[label].to_numpy(float, na_value=np.nan)
        features[label] = {column: weeks[[column]] / WEEKS for column in sound if weeks[column] > 0}
    rows = []
    for name, values in attributes.items():
        for label, by_region in features.items():
            columns = [column for column in by_region if np.isfinite(values[column])]
            if len(columns) < LEAST_REGIONS or np.ptp(values[columns]) == 0:
                continue
            draws = np.array([by_region[column] for column in columns]).T
            draws = around(draws, 1) if label.endswith("_week") else draws
            rng = seeded(study.seed, "correlation", name, label)
            correlations, p_value = rank_correlation(draws, values[columns], rng)
            estimates = interval(correlations).round(4)
            estimates[1:] *= 1 if len(draws) > 1 else np.nan
            rows.append((name, label, len(columns), *estimates, p_value))
    names = ["attribute", "feature", "regions", *_bounded("correlation", [0, 0, 0]), "p_value"]
    return pd.DataFrame(rows, columns=names)
