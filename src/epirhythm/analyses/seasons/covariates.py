"""Covariates such as temperature, as departures from their usual value for the time of year."""

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.errors import InputError
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.text import verbatim
from epirhythm.reading.files.sources import Source
from epirhythm.reading.side_tables.over_time import read_over_time


def anomalies(source: Source, panel: Panel, lag: int) -> dict[str, Floats]:
    """Each covariate, `lag` periods earlier, less its own seasonal mean; NaN where unknown.

    Left in, the seasonal part of temperature would compete with the curve, whose peak would then
    no longer be the peak of the cases.
    """
    earlier = Periods(panel.calendar, panel.periods.first - lag, len(panel.periods))
    angles = 2 * np.pi * earlier.middles[:, None] * np.arange(1, 4)
    harmonics = np.column_stack([np.ones(len(earlier)), np.cos(angles), np.sin(angles)])
    covariates = read_over_time(source, earlier, panel.regions)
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
