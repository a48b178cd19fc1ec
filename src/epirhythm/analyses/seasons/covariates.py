"""Side tables of values over time, such as temperature or population, on a panel's periods."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.core.arrays import STRINGS, Floats
from epirhythm.core.errors import InputError
from epirhythm.core.geography import eastwards
from epirhythm.core.names import as_name, match_names
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.text import listing, name_key, verbatim
from epirhythm.reading.files.sources import Source, file_of
from epirhythm.reading.read import read_table


def side_table(source: Source) -> tuple[pd.DataFrame, str | None]:
    """A table, and its file's name for messages."""
    return read_table(source), file_of(source)


def attribute(panel: Panel, name: str) -> Floats:
    """A numeric attribute of each region; NaN where it has none."""
    found = [key for key in panel.attributes if name_key(key) == name_key(name)]
    if not found:
        known = f"They have {listing(panel.attributes)}." if panel.attributes else ""
        raise InputError(
            f"The regions have no attribute '{name}'.", known or "Give a table with --regions."
        )
    values = pd.to_numeric(panel.attribute_frame()[found[0]], errors="coerce").to_numpy(float)
    if not np.isfinite(values).any():
        raise InputError(f"The attribute '{name}' holds no numbers.", "Name a numeric one.")
    values = np.where(np.isfinite(values), values, np.nan)
    return eastwards(values) if found[0] == "longitude" else values


def anomalies(source: Source, panel: Panel, lag: int) -> dict[str, Floats]:
    """Each covariate, `lag` periods earlier, less its own seasonal mean; NaN where unknown.

    Left in, the seasonal part of temperature would compete with the curve, whose peak would then
    no longer be the peak of the cases.
    """
    earlier = Periods(panel.calendar, panel.periods.first - lag, len(panel.periods))
    angles = 2 * np.pi * earlier.middles[:, None] * np.arange(1, 4)
    harmonics = np.column_stack([np.ones(len(earlier)), np.cos(angles), np.sin(angles)])
    covariates = _over_time(source, earlier, panel.regions, spread=True)
    for name, values in covariates.items():
        size = np.nanmax(np.abs(values))
        for column in values.T:
            seen = np.isfinite(column)
            column -= harmonics @ np.linalg.lstsq(harmonics[seen], column[seen])[0]
        if not np.nanmax(np.abs(values)) > 1e-6 * size:
            raise InputError(
                f"The covariate {verbatim(name)} is the same every year, so its effect is the "
                "season's.",
                "Give values that differ between years.",
            )
    return covariates


def populations(source: Source, panel: Panel) -> Floats:
    """The population by period and region, from an attribute or a table that is interpolated."""
    if isinstance(source, str) and (not Path(source).suffix or source in panel.attributes):
        people = np.tile(attribute(panel, source), (len(panel.periods), 1))
    else:
        tables = _over_time(source, panel.periods, panel.regions, spread=False)
        if len(tables) > 1:
            raise InputError(
                f"The offset's table has the columns {listing(tables)}.", "Keep one of them."
            )
        (people,) = tables.values()
        rows = np.arange(len(people))
        for column in people.T:
            if (seen := np.isfinite(column)).any():
                column[:] = np.interp(rows, rows[seen], column[seen])
    if (people <= 0).any():
        raise InputError(f"A population is {np.nanmin(people):g}.", "Give positive numbers.")
    return people


def _over_time(
    source: Source, periods: Periods, regions: tuple[str, ...], *, spread: bool
) -> dict[str, Floats]:
    """Each variable of a table by period and region. Values within one period are averaged.

    A value for a longer span goes to all its periods if `spread`, or else to the middle one.
    """
    frame, file = side_table(source)
    frame = frame.rename(columns=str)
    labels = _time_labels(frame, file)
    try:
        spans = {label: periods.rows(label) for label in labels.unique()}
    except InputError as error:
        raise InputError(
            error.cause, f"The first column is the time. {error.remedy}", file
        ) from None
    rows = {
        label: range(max(low, 0), min(high + 1, len(periods)))
        for label, (low, high) in spans.items()
    }
    if not spread:
        rows = {label: span[len(span) // 2 :][:1] for label, span in rows.items()}

    places = None
    if named := [name for name in frame.columns if name_key(name) == "region"]:
        names = frame.pop(named[0]).map(as_name)
        places = names.map(match_names(names, regions).found)
    numbers = frame.apply(pd.to_numeric, errors="coerce").astype(float)
    if (text := ~np.isfinite(numbers) & frame.notna() & (frame != "")).any(axis=None):
        row, column = np.argwhere(text.to_numpy())[0]
        raise InputError(
            f"'{frame.iloc[row, column]}' in the column '{frame.columns[column]}' is not a number.",
            "Leave unknown values blank, and call the column of regions 'region'.",
            file,
        )
    at = labels.map({label: list(span) for label, span in rows.items()}).explode().dropna()
    numbers, at = numbers.loc[at.index], at.astype(int)
    shape: dict[str, Any] = {"index": range(len(periods)), "columns": range(len(regions))}
    if places is not None:
        means = numbers.groupby([at.to_numpy(), places[at.index].to_numpy()]).mean()
        found = {name: means[name].unstack().reindex(**shape) for name in means}
    else:
        means = numbers.groupby(at.to_numpy()).mean().reindex(shape["index"])
        if own := {i: means[name] for name, i in match_names(means.columns, regions).found.items()}:
            found = {Path(file).stem if file else "covariate": pd.DataFrame(own).reindex(**shape)}
        else:
            found = {name: pd.concat([means[name]] * len(regions), axis=1) for name in means}
    if not found or any(values.isna().all(axis=None) for values in found.values()):
        raise InputError(
            f"The table has no values for these regions from {periods}.",
            "Give the time, perhaps a column 'region', and a column for each variable.",
            file,
        )
    return {str(name): values.to_numpy(float, copy=True) for name, values in found.items()}


def _time_labels(frame: pd.DataFrame, file: str | None) -> "pd.Series[str]":
    """Take the time out of the table: its first column, or a year with a week or month."""
    names = [name for name in frame.columns if name_key(name) != "region"]
    if len(names) < 2 or frame.empty:
        raise InputError(
            "The table needs a column of times and a column of values.", "Add them.", file
        )
    frame.index = pd.RangeIndex(len(frame))
    labels = frame.pop(names[0]).astype(STRINGS).fillna("")
    labels = labels.str.replace(r"[ T]\d\d:.*", "", regex=True)
    if joint := {"week": "-W", "month": "-"}.get(name_key(names[1])):
        labels = labels.str.cat(frame.pop(names[1]).map(as_name), joint)
    return labels
