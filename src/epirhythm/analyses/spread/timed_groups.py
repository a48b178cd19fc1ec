"""Which regions can be timed against each other.

Timing needs a season, and a lead of half a year is also a lag of half a year. So regions without a
season are not timed, and those at opposite ends of the year are timed apart.
"""

from dataclasses import dataclass, replace

import numpy as np

from epirhythm.core.arrays import Bools
from epirhythm.core.seasons import Season
from epirhythm.methods.timing.shifts import LEAST_SEEN, REACH
from epirhythm.record.record import Record, record_of

_FEWEST_SEASONAL = 0.25
"""If the total has no season, the share of regions that must have one. A few do by chance."""
_NEARLY_ALL = 0.9
"""A group with this share of the cases takes the seasons of the whole panel."""
_ENOUGH, _NEAR = 0.1, 1 / 6
"""So does a lone group with this share, if its seasons start within so many years of them."""


@dataclass(frozen=True)
class TimedGroup:
    """Regions that are timed against their own typical region.

    Attributes:
        members: Which of the panel's regions.
        years: The time between their epidemics, at least 1.
        epidemics: Those of their total, without excluded periods at either end of the panel.
        whole: For each of those, whether its peak and enough of the rest were seen to time it.
        peak: The share of the calendar year at which their total is typically highest.
    """

    members: Bools
    years: float
    epidemics: tuple[Season, ...]
    whole: Bools
    peak: float


def timed_groups(record: Record) -> list[TimedGroup]:
    """No group if there is no season, and two, the larger first, if they are half a year apart.

    Under three years cannot show that there is none, and are too few to name a place anyway.
    """
    distinct = record.originals == np.arange(len(record.originals))
    if (record.recurrence.years or 0) > 1:
        return [_group(record, distinct)]
    seasonal = distinct & [seasons.seasonal for seasons in record.seasons]
    if not record.total_seasons.seasonal and seasonal.sum() < _FEWEST_SEASONAL * distinct.sum():
        too_short = np.isfinite(record.total_levels).sum() < 3 * record.panel.calendar.per_year
        return [_group(record, distinct)] if too_short else []
    sides = sorted(_sides_of_the_year(record, seasonal), key=np.sum, reverse=True)
    return [
        _group(_record_for(record, members, apart=len(sides) > 1), members)
        for members in sides
        if members.any()
    ]


def _sides_of_the_year(record: Record, seasonal: Bools) -> list[Bools]:
    """The seasonal regions, parted in two if their seasons' centres are beyond `REACH`.

    The axis of the year is the mean of the doubled angles, so that opposite seasons agree on it.
    Regions with two peaks a year have no say in that, and join the nearer side.
    """
    shares = np.array([seasons.shares for seasons in record.seasons])
    starts = np.array([[seasons.start] for seasons in record.seasons])
    times = starts + np.linspace(0, 1, shares.shape[1], endpoint=False)
    centres = np.exp(1j * np.angle((shares * np.exp(2j * np.pi * times)).sum(axis=1)))
    one_peak = seasonal & [seasons.valley is None for seasons in record.seasons]
    near = (centres / np.sqrt((centres[one_peak] ** 2).sum() + 1e-9)).real > 0
    one, other = (centres[one_peak & side].sum() for side in (near, ~near))
    apart = one and other and abs(np.angle(one / other)) > 2 * np.pi * REACH
    if apart and 2 * one_peak.sum() > seasonal.sum():
        return [seasonal & near, seasonal & ~near]
    return [seasonal]


def _record_for(record: Record, members: Bools, apart: bool) -> Record:
    """The whole panel's record if its seasons suit these regions, or else that of them alone."""
    panel, sizes = record.panel, np.nansum(record.panel.levels, axis=0) * record.total.weights
    share = sizes[members[record.originals]].sum() / sizes.sum()
    starts = np.array([seasons.start for seasons in record.seasons])[members]
    away = np.angle(np.exp(2j * np.pi * (starts - record.total_seasons.start)).sum()) / (2 * np.pi)
    suits = record.total_seasons.seasonal or (abs(away) < _NEAR and share > _ENOUGH)
    if share >= _NEARLY_ALL or (suits and not apart):
        return record
    return record_of(panel.select(only=np.array(panel.regions, dtype=object)[members].tolist()))


def _group(record: Record, members: Bools) -> TimedGroup:
    panel = record.panel
    first, last = np.flatnonzero(~panel.excluded)[[0, -1]].tolist()
    epidemics = tuple(
        replace(one, first=max(one.first, first), stop=min(one.stop, last + 1))
        for one in record.recurrence.epidemics
        if one.first <= last and one.stop > first
    )
    seasons, years = record.total_seasons, max(record.recurrence.years or 1.0, 1.0)
    seen, fewest = np.isfinite(record.total_levels), LEAST_SEEN * years * panel.calendar.per_year
    whole = np.array([one.peak_seen and seen[one.rows].sum() >= fewest for one in epidemics])
    return TimedGroup(members, years, epidemics, whole, (seasons.start + seasons.peak) % 1)
