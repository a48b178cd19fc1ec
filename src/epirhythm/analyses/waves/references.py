"""What the regions are compared with, a region or a driver, and in which band by default."""

from collections.abc import Sequence
from math import isnan

import numpy as np
import pandas as pd

from epirhythm.analyses.rhythms.eras import Era
from epirhythm.analyses.rhythms.flags import CAUSES
from epirhythm.core.arrays import Floats
from epirhythm.core.drivers import Driver
from epirhythm.core.errors import InputError, OptionError, UnsuitableDataError
from epirhythm.core.names import match_names
from epirhythm.core.panel import Panel, find_regions
from epirhythm.core.text import listing, verbatim
from epirhythm.methods.cycles.find_cycle import BAND, Cycle, years_needed
from epirhythm.methods.spectral.gaps import stretches
from epirhythm.methods.spectral.preparation import Preparation
from epirhythm.methods.spectral.series import SLACK_YEARS, Series, rows_of
from epirhythm.methods.wavelets.morlet import Morlet

_ANNUAL_BAND = (0.8, 1.25)
_MOSTLY = 0.5


def region_series(panel: Panel, era: Era, name: str) -> Series:
    region = panel.regions[find_regions([name], panel.regions)[0]]
    if region not in era.series:
        cause = era.skipped[region].worded(CAUSES)
        raise InputError(
            f"{verbatim(region)} cannot be the reference ({cause}).",
            "Name another with --reference.",
        )
    return era.series[region]


def chosen_driver(drivers: Sequence[Driver], reference: str | None) -> Driver:
    names = [one.name for one in drivers]
    if reference is None and len(drivers) == 1:
        return drivers[0]
    if reference is not None and (found := match_names([str(reference)], names).found):
        return drivers[found[str(reference)]]
    raise OptionError(
        "Several drivers could be the reference."
        if reference is None
        else f"With drivers the reference is one of them, and '{reference}' is not.",
        f"Give --reference one of these: {listing(names, 20)}.",
    )


def driver_series(
    driver: Driver, panel: Panel, era: Era
) -> tuple[Series, dict[str, Series] | None]:
    """The driver over all regions; and each region's own, if they differ.

    Each is its longest unbroken stretch within the era, untransformed.
    """
    name = driver.name + " (driver)" * (driver.name in panel.regions)
    values = driver.values[rows_of(era.periods, driver.periods)]
    years = years_needed(BAND, panel.calendar.per_year)

    def series_of(column: Floats) -> Series | None:
        rows = max(stretches(np.isfinite(column)), key=lambda r: r.stop - r.start, default=slice(0))
        if era.periods[rows].years < years - SLACK_YEARS or not np.ptp(column[rows]):
            return None
        return Series(name, era.periods[rows], column[rows], 0, np.nan)

    if driver.national:
        own, whole = None, series_of(values[:, 0])
    else:
        found = zip(panel.regions, map(series_of, values.T), strict=True)
        own = {region: one for region, one in found if one is not None and region in era.series}
        # Departures from each region's level, so that one which begins late makes no jump.
        frame = pd.DataFrame(values, columns=pd.Index(panel.regions))[list(own)]
        whole = series_of((frame - frame.mean()).mean(axis=1).to_numpy(float))
    if whole is None:
        if pd.DataFrame(values).nunique().max() == 1:
            raise UnsuitableDataError(f"'{driver.name}' is constant.", "Give a driver that varies.")
        raise UnsuitableDataError(
            f"'{driver.name}' has no {years:.0f} unbroken years within {era.periods}.",
            "Wavelets allow no long gap. Give a longer record of the driver, or use `drivers`.",
        )
    return whole, own


def seasonal_share(series: Series) -> float:
    """How much of the variance around the trend is the season's."""
    parts = series.values, series.per_year
    left, whole = Preparation().residuals(*parts).var(), Preparation().detrended(*parts).var()
    return float(1 - left / max(whole, 1e-300))


def default_band(reference: Series, cycle: Cycle, driver: bool) -> tuple[float, float]:
    """An octave around the reference's long cycle, or else the annual band.

    A driver that is not seasonal, such as El Niño, is followed where it has the most power.
    """
    period = np.nan if cycle.flags else cycle.period
    if isnan(period) and driver and seasonal_share(reference) < _MOSTLY:
        morlet = Morlet(len(reference.periods), reference.per_year, BAND[1])
        residuals = Preparation().residuals(reference.values, reference.per_year)
        power = (morlet.power(morlet.transform(residuals)) * morlet.cone).sum(axis=1)
        period = morlet.periods[np.where(morlet.periods >= BAND[0], power, -1).argmax()]
    if isnan(period):
        return _ANNUAL_BAND
    return round(float(max(period / 2**0.5, 1.2)), 2), round(float(period * 2**0.5), 2)
