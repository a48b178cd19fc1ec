"""An agency's own level for the onset: one number, or a table by region and season.

With a threshold, onset and end are whole periods. A row such as National or Total serves the sum of
the regions, or the only region. A threshold that the data never reaches, or reaches over three
quarters of the time, is refused as being in another unit.
"""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from epirhythm.analyses.seasons.covariates import side_table
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.checks import check_number
from epirhythm.core.errors import InputError
from epirhythm.core.names import as_name, match_names
from epirhythm.core.text import listing, name_key, verbatim
from epirhythm.methods.epidemics.crude import WEEKS, trough_and_peak
from epirhythm.methods.epidemics.study import PER, Study
from epirhythm.methods.epidemics.weeks import split_year
from epirhythm.reading.files.sources import Source
from epirhythm.reading.vocabulary.words import is_total

_SEASON = re.compile(r"(\d{4})(?:\s*[/\-–_]\s*(\d{2}|\d{4}))?")
_LAYOUT = (
    "Give a row for each region and a column for each season, or the columns region, season and "
    "threshold. Write seasons like 2015 or 2015/16."
)
_MOST_ABOVE = 0.75
_MOST_ASKEW = 0.35


def thresholds(given: Source | float, study: Study) -> tuple[Floats, list[str]]:
    """`Study.thresholds`, and warnings."""
    if isinstance(given, str) and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?%?|nan|inf", given.strip()):
        given = float(pd.to_numeric(given.strip().rstrip("%"), errors="coerce"))
    if isinstance(given, str) and re.fullmatch(r"[\d.]*,[\d.,]+%?", given.strip()):
        raise InputError(
            f"--onset-threshold is {given}, and a comma can be read in two ways.",
            "Write it like 2.5 or 1000.",
        )
    warnings: list[str] = []
    if isinstance(given, int | float | np.number):
        check_number("--onset-threshold", given, above=0)
        levels = np.full(study.counts.shape, float(given))
        if len(study.names) > 1 and not study.scaled:
            levels[:, -1] = np.nan  # A region's number of cases is no threshold for their sum.
    else:
        levels = _from_table(given, study, warnings)
    _check_unit(levels, study)
    return levels, warnings


def _from_table(source: Source, study: Study, warnings: list[str]) -> Floats:
    frame, file = side_table(source)
    rows = _long(frame.rename(columns=as_name), file)
    _check_naming(rows["season"], study, file)
    names = list(dict.fromkeys(rows["region"]))
    columns = {name: [at] for name, at in match_names(names, study.names).found.items()}
    whole = [name for name in names if name not in columns and is_total(name)]
    if len(whole) == 1 and [len(study.names) - 1] not in columns.values():
        columns[whole[0]] = [len(study.names) - 1]
        warnings.append(f"The thresholds of '{whole[0]}' are used for {study.total}.")
    columns[""] = list(range(len(study.names) if study.scaled else len(study.regions)))
    levels = np.full(study.counts.shape, np.nan)
    for region, season, level in rows.itertuples(index=False):
        cells = np.ix_(
            np.flatnonzero(_periods_of(season, study, file)),
            np.array(columns.get(region, []), dtype=int),
        )
        if (np.isfinite(levels[cells]) & (levels[cells] != level)).any():
            where = " in ".join(filter(None, [region, season])) or "all regions"
            raise InputError(f"There are two thresholds for {verbatim(where)}.", "Keep one.", file)
        levels[cells] = level
    if np.isnan(levels).all():
        raise InputError(
            f"The table has no threshold for {listing(study.regions, 3)} from {study.periods}.",
            f"Its regions are {listing(names)}. Name them as the data does."
            if any(names)
            else _LAYOUT,
            file,
        )
    lacking = [n for n, own in zip(study.regions, levels.T, strict=False) if np.isnan(own).all()]
    if lacking:
        unknown = [name for name in names if name not in columns]
        warnings.append(
            f"{listing(lacking, 3)}: the table has no threshold, so there is no onset."
            + f" It names {listing(unknown, 3)}, not in the data." * bool(unknown)
        )
    if (np.isnan(levels).any(axis=0) & np.isfinite(levels).any(axis=0)).any():
        warnings.append("Seasons for which the table has no threshold have no onset.")
    return levels


def _long(frame: pd.DataFrame, file: str | None) -> pd.DataFrame:
    """The columns region, season and level. An empty region or season stands for all."""
    seasons = [name for name in frame.columns if _SEASON.fullmatch(name)]
    others = [name for name in frame.columns if name not in seasons]
    if seasons:
        frame = frame.melt(others[:1], seasons, var_name="\0season", value_name="\0level")
    *keys, last = frame.columns
    labels = {key: frame[key].map(as_name) for key in keys}
    timed = [key for key in keys if name_key(key) in ("season", "year") or key == "\0season"]
    placed = [key for key in keys if key not in timed]
    if frame.empty or not keys or len(timed) > 1 or len(placed) > 1:
        raise InputError("The table of thresholds has a layout that is not known.", _LAYOUT, file)
    levels = pd.to_numeric(frame[last], errors="coerce").astype(float)
    given = frame[last].notna() & (frame[last] != "")
    if (bad := given & ~(np.isfinite(levels) & (levels > 0))).any():
        raise InputError(
            f"The threshold '{frame[last][bad].iloc[0]}' is not a number above 0.",
            "Leave unknown thresholds blank.",
            file,
        )
    region, season = (labels[found[0]] if found else "" for found in (placed, timed))
    return pd.DataFrame({"region": region, "season": season, "level": levels})[given]


def _check_naming(seasons: Iterable[str], study: Study, file: str | None) -> None:
    """Refuse names that could mean either of two seasons, such as 2016 for a winter's."""
    year = study.average_years[:, -1]
    if not np.nansum(year):
        return
    start = (study.options.season_start or trough_and_peak(year)[0]) / WEEKS
    for found in filter(None, map(_SEASON.fullmatch, seasons)):
        first = int(found[1])
        if abs((start + 0.5 * (not found[2])) % 1 - 0.5) > _MOST_ASKEW:
            form = str(first) if found[2] else split_year(first - 1)
            raise InputError(
                f"These seasons begin round week {start * WEEKS:.0f}, so {found[0]} could be "
                "either of two.",
                f"Name them like {form}.",
                file,
            )


def _periods_of(season: str, study: Study, file: str | None) -> Bools:
    """Which periods a season's middle may lie in, if it has this name."""
    if not season:
        return np.ones(len(study.periods), dtype=bool)
    found = _SEASON.fullmatch(season)
    if not found or (found[2] and (int(found[2]) - int(found[1])) % 100 != 1):
        raise InputError(f"'{season}' is not a season.", _LAYOUT, file)
    start = int(found[1]) + 0.5 * bool(found[2])
    return np.asarray((study.middles >= start) & (study.middles < start + 1))


def _check_unit(levels: Floats, study: Study) -> None:
    values, regions = study.values, len(study.regions)
    if study.population is not None and study.denominator is None:
        values = values * PER / study.population
    known = np.isfinite(values + levels)
    known[:, regions:] &= not known[:, :regions].any()
    above = (values >= levels)[known].mean() if known.any() else 0.5
    if above == 0 or above > _MOST_ABOVE:
        how = "is never reached" if above == 0 else f"is reached in {above:.0%} of the periods"
        low, middle, high = np.quantile(values[known], [0, 0.5, 1])
        raise InputError(
            f"The threshold of {np.median(levels[known]):g} {how}: the data runs from "
            f"{low:,.6g} to {high:,.6g}, and half of it is under {middle:,.6g}.",
            f"Give --onset-threshold in the unit of the data ({study.unit}).",
        )
