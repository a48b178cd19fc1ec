"""What `cycles` reads of a panel: every observed period, collapses aside."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from epirhythm.analyses.cycles.whole_series import whole_series
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods, When
from epirhythm.methods.cycles.find_cycle import Method, years_needed
from epirhythm.methods.spectral.preparation import usable_series
from epirhythm.methods.spectral.series import Series
from epirhythm.record.eras import Era, read_eras
from epirhythm.record.record import record_of


def read_records(
    panel: Panel, split: Sequence[When], how: Method, *, keep_collapses: bool
) -> tuple[list[Era], Bools]:
    """The eras, and the periods that were set aside as a collapse of the whole panel.

    Fisher's test allows no gap, so for it each region keeps its longest unbroken stretch.
    """
    years, transform = years_needed(how.band, panel.calendar.per_year), how.preparation.transform
    collapsed = np.zeros(len(panel.periods), bool)
    if how.test == "fisher":
        prepare = partial(usable_series, transform=transform)
        return read_eras(panel, split, prepare, years), collapsed
    if not keep_collapses:
        collapsed = record_of(panel).collapsed

    def whole(
        region: str, counts: Floats, periods: Periods, *, rates: bool, years: float
    ) -> Series:
        start = periods.first - panel.periods.first
        own = np.zeros(len(panel.periods), bool)
        if not keep_collapses:
            own[record_of(panel).own_collapses.get(region, slice(0))] = True
        return whole_series(
            region,
            counts,
            periods,
            rates=rates,
            transform=transform,
            years=years,
            unobserved=(collapsed | panel.excluded)[start : start + len(periods)],
            own=own[start : start + len(periods)],
        )

    try:
        return read_eras(panel, split, whole, years, across_gaps=True), collapsed
    except UnsuitableDataError as error:
        if not collapsed.any() or panel.periods.years < years:
            raise
        raise UnsuitableDataError(
            f"{error.cause} The collapse of {panel.periods.describe(collapsed)} was set aside.",
            "Use a longer run of years, or --keep-collapses if those counts are the disease's own.",
        ) from error
