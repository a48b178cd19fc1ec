"""The onset by an agency's own threshold: which level serves which series and season.

With a threshold, onset and end are whole periods. A row such as National or Total serves the sum of
the regions, or the only region. A threshold that the data never reaches, or reaches over three
quarters of the time, is refused as being in another unit.
"""

import numpy as np

from epirhythm.analyses.seasons.sentences import unit_of_heights
from epirhythm.core.arrays import Floats
from epirhythm.core.commands import SEASONS
from epirhythm.core.errors import InputError
from epirhythm.core.text import listing
from epirhythm.methods.epidemics.study import PER, Study
from epirhythm.reading.files.sources import Source
from epirhythm.reading.side_tables.thresholds import Thresholds, read_thresholds

_MOST_ABOVE = 0.75


def thresholds(given: Source | float, study: Study, warnings: list[str]) -> Floats:
    """The threshold for each period and series, as in `Study`. Doubts are added to `warnings`."""
    table = read_thresholds(given, SEASONS.options["onset_threshold"])
    # A region's number of cases is no threshold for their sum, though its rate is.
    shared_by = len(study.names if study.scaled else study.regions)
    if isinstance(table, Thresholds):
        if np.nansum(study.values):
            table.check_season_names(study.seasons[-1].start)
        levels = table.levels(study.middles, study.names, shared_by=shared_by)
        if np.isnan(levels).all():
            raise table.none_for(f"{listing(study.regions, 3)} from {study.periods}")
        warnings += _warnings(table, levels, study)
    else:
        levels = np.full(study.counts.shape, np.nan)
        levels[:, :shared_by] = table
    _check_unit(levels, study)
    return levels


def _warnings(table: Thresholds, levels: Floats, study: Study) -> list[str]:
    """Say which row serves the total, and which regions and seasons have no threshold."""
    matched, total = table.match(study.names)
    warnings = [f"The thresholds of '{total}' are used for {study.total}."] if total else []
    lacking = [n for n, own in zip(study.regions, levels.T, strict=False) if np.isnan(own).all()]
    if lacking:
        unknown = [name for name in table.regions if name and name not in matched]
        warnings.append(
            f"{listing(lacking, 3)}: the table has no threshold, so there is no onset."
            + f" It names {listing(unknown, 3)}, not in the data." * bool(unknown)
        )
    if (np.isnan(levels).any(axis=0) & np.isfinite(levels).any(axis=0)).any():
        warnings.append("Seasons for which the table has no threshold have no onset.")
    return warnings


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
            f"Give --onset-threshold in the unit of the data ({unit_of_heights(study)}).",
        )
