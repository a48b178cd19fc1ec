"""The estimates of all regions as tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.seasons.flags import flag_text, has_clear_peak
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.calendars import dates_of
from epirhythm.core.flags import Flag, Flags, has
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.epidemics.crude import WEEKS, crude_weeks, moving_average
from epirhythm.methods.epidemics.estimates import interval
from epirhythm.methods.epidemics.flags import Reason
from epirhythm.methods.epidemics.regions import Fitted, Outcomes, fitted, flags_of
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


def season_labels(study: Study, outcomes: Outcomes) -> dict[str, list[str]]:
    """The labels of each fitted series' rows: "typical", and then its seasons' names.

    The paper's curve has fixed years, each named like the record's season that begins nearest.
    """
    labels = {}
    for name, seasons in zip(study.names, study.seasons, strict=True):
        if isinstance(one := outcomes[name], Fitted):
            first = seasons.each[0].start
            named = dict(enumerate(season.name for season in seasons.each))
            numbers = (one.estimates.seasons + round(one.estimates.origin - first)).tolist()
            labels[name] = [TYPICAL] + [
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


def seasons_table(
    study: Study,
    outcomes: Outcomes,
    names: Sequence[str],
    labels: Mapping[str, list[str]],
    rule: str,
) -> pd.DataFrame:
    """For each named series, a row for its typical season and then one for each season."""
    features = [*_FEATURES, *_FLEXIBLE * study.options.flexible]
    rows: list[tuple[str, str, Flags]] = []
    blocks, chances = [], []
    for name in names:
        if isinstance(one := outcomes[name], Flag):
            rows.append((name, TYPICAL, (one,)))
            blocks.append(np.full((len(features), 1, 3), np.nan))
            chances.append(np.array([np.nan]))
        else:
            rows += [(name, *row) for row in zip(labels[name], one.estimates.flags, strict=True)]
            blocks.append(np.array([one.estimates.features[feature] for feature in features]))
            chances.append(one.estimates.onset_probability)
    peak, ratio, onset, duration, *more = np.concatenate(blocks, axis=1)
    region, season, flags = zip(*rows, strict=True)
    typical, calendar = (np.array(season) == TYPICAL)[:, None], study.periods.calendar

    def weeks(years: Floats) -> Floats:
        return np.where(typical, typical_week(calendar, years), week_number(calendar, years)).round(
            2
        )

    dates = dates_of(np.nan_to_num(peak, nan=1970))
    dates[np.isnan(peak)] = np.datetime64("NaT", "D")
    added: dict[str, Any] = {}
    if more:
        end, height, size, second = more
        added = _bounded("end_week", weeks(end)) | _bounded("peak_height", _significant(height))
        added |= _bounded("size", _significant(size)) | _bounded("second_peak_week", weeks(second))
        added |= {"onset_rule": rule} | _spans(study, [outcomes[name] for name in names])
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
            "flag": [flag_text(own) if own else "" for own in flags],
            "flags": pd.Series(flags, dtype=object),
            "sound": [not own for own in flags],
            "clear_peak": [has_clear_peak(own) for own in flags],
        }
    )


def _spans(study: Study, outcomes: Iterable[Fitted | Flag]) -> dict[str, Any]:
    """The first and last day of each row's season. A typical row has none."""
    rows = []
    for one in outcomes:
        own = None if isinstance(one, Flag) else one.estimates.spans
        rows += [(-1, -1), *([] if own is None else own.tolist())]
    first, last = np.transpose(rows)
    none, periods = np.datetime64("NaT", "D"), study.periods
    return {
        "first_date": np.append(periods.starts, none)[first],
        "last_date": np.append(periods.ends, none)[last],
    }


def fit_table(study: Study, outcomes: Outcomes, names: Sequence[str]) -> pd.DataFrame:
    fits = fitted(outcomes)
    columns = next(iter(fits.values())).estimates.checks
    checks = pd.DataFrame([fits[n].estimates.checks if n in fits else {} for n in names])
    table = checks.reindex(columns=list(columns)).round(4)
    whole = [
        n
        for n in ("cases", "season_start", "divergences", "holidays", "stray_counts")
        if n in table
    ]
    table[whole] = table[whole].round().astype("Int64")
    table["ess_bulk"] = np.floor(table["ess_bulk"])
    table.insert(0, "region", list(names))
    table.insert(1, "method", study.options.method)
    table["flag"] = [flag_text(flags_of(outcomes[name])) for name in names]
    return table


def parameter_table(outcomes: Outcomes, labels: Mapping[str, list[str]]) -> pd.DataFrame:
    rows, values = [], []
    for name, one in fitted(outcomes).items():
        for parameter, estimates in one.estimates.yearly.items():
            rows += [(name, season, parameter) for season in labels[name]]
            values.append(estimates)
        rows += [(name, TYPICAL, parameter) for parameter in one.estimates.constants]
        values += [estimates[None] for estimates in one.estimates.constants.values()]
    table = pd.DataFrame(rows, columns=["region", "season", "parameter"])
    return table.assign(**_bounded("value", np.concatenate(values).round(5)))


def effect_table(study: Study, outcomes: Outcomes, shared: pd.DataFrame | None) -> pd.DataFrame:
    """The effects of the joint fit, under the total's name, and then each region's own."""
    rows = [(study.total, *row) for row in ([] if shared is None else shared.to_numpy())]
    together = {row[1] for row in rows}
    for name, one in fitted(outcomes).items():
        for term, estimates in one.estimates.effects.items():
            if name != study.total or term not in together:
                rows.append((name, term, "log_cases", *estimates))
    return pd.DataFrame(rows, columns=["region", "term", "feature", *_bounded("effect", [0, 0, 0])])


def crude_table(study: Study) -> pd.DataFrame:
    weeks = [crude_weeks(year) for year in study.average_years.T]
    table = pd.DataFrame(weeks, columns=["crude_peak_week", "crude_start_week"]).astype("Int64")
    table.insert(0, "region", list(study.names))
    return table


def average_year_table(study: Study) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "region": np.repeat(study.names, WEEKS),
            "week": np.tile(np.arange(1, WEEKS + 1), len(study.names)),
            "cases": study.average_years.T.ravel().round(4),
            "moving_average": moving_average(study.average_years).T.ravel().round(4),
        }
    )


def correlation_table(
    study: Study, outcomes: Outcomes, crude: pd.DataFrame, attributes: Mapping[str, Floats]
) -> pd.DataFrame:
    """Over the regions without a flag; for onset and duration, those that surely have an onset."""
    sound = {
        column: one.estimates
        for column, name in enumerate(study.regions)
        if isinstance(one := outcomes[name], Fitted) and not one.estimates.flags[0]
    }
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
