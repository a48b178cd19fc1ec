"""Where one disease stands: its row in the table of all diseases."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from epirhythm.analyses.outlook.inputs import Observations
from epirhythm.analyses.outlook.late_reports import largest_revision
from epirhythm.analyses.outlook.quoted import quoted_figures, reported_figures
from epirhythm.analyses.outlook.tables import latest_of
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.flags import Flag, flags_where
from epirhythm.core.linelist import LineList
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Hidden
from epirhythm.methods.outlook.growth import Trend
from epirhythm.output.bulletin.findings.assessing import Seen
from epirhythm.output.bulletin.findings.diseases import Disease
from epirhythm.output.bulletin.findings.values import Estimate, Quality, Revised, Standing
from epirhythm.record.record import record_of
from epirhythm.record.total import LATEST_LAG

_YEARS = 5
_MOST_LACKING = 0.25  # of the periods of a year to date


def standing_of(disease: Disease, seen: Seen) -> Standing:
    """Without a forecast or a `Detail`. Counts are as reported, and the rest is `outlook`'s."""
    whole = seen.mean or seen
    observed, assessment, row = whole.observed, whole.assessment, latest_row(whole.observed)
    feed = seen.assessment.lows.feed if seen.assessment else None
    later = feed is not None and feed.row > row  # The figures of this period are then sound.
    if assessment and later:
        assessment = replace(assessment, lows=replace(assessment.lows, feed=None))
    figures: dict[str, Any] = {
        name: float(values[-1])
        for name, values in reported_figures(observed, whole.people)[1].items()
    }
    trend, began = "", None
    if assessment is not None:
        figures |= latest_of(assessment, len(observed.names) - 1)
        trend = quoted_figures(assessment, whole.people)["trend"].iloc[-1]
        if (day := figures.get("began")) is not None:
            began = Periods.covering(observed.periods.calendar, day, day)
    misled = seen.assessment is not None and bool(seen.assessment.misled.any()) and not later
    unknown = misled and seen.mean is not None
    cases = value_of(observed, row, -1)
    previous = value_of(observed, row - 1, -1) if row else math.nan
    if isinstance(cases, float) and isinstance(previous, float) and observed.whole:
        # The outlook's total may be scaled up, lack a region, or have late reports moved back.
        analysed = observed.cases[row, -1]
        figures["rate"] *= cases / analysed if analysed else math.nan if cases else 1
        figures["change"] = cases / previous - 1 if previous else math.nan
    ranged = isinstance(cases, Hidden) or isinstance(previous, Hidden)
    corrected = observed.corrected and observed.low[row, -1] < observed.high[row, -1]
    ends = (float(one[row, -1]) for one in (observed.values, observed.low, observed.high))
    years, lacking = _year_sums(observed, row)
    if years and lacking > _MOST_LACKING * len(years[0][0]) and not disease.cases:
        years, lacking = (), 0
    earlier = [size for _, size in years[1:]]
    gaps = flags_where({Flag.of(Quality.YEAR_GAPS, number=lacking): lacking and not disease.cases})
    return Standing(
        labels=disease.labels,
        name=disease.name,
        unit=observed.unit,
        period=observed.periods[row : row + 1],
        cases=cases,
        previous=previous,
        change=Hidden() if ranged else figures["change"],
        expected=float(figures.get("expected", math.nan)),
        nowcast=Estimate(*ends) if corrected and not isinstance(cases, Hidden) else None,
        next=None,
        rate=Hidden() if isinstance(cases, Hidden) and figures["rate"] > 0 else figures["rate"],
        year_to_date=years[0][1] if years else math.nan,
        earlier_years=Estimate(float(np.median(earlier)), min(earlier), max(earlier))
        if earlier
        else None,
        years=len(earlier),
        trend=Trend(trend) if trend and not unknown else None,
        phase=None if unknown else figures.get("phase"),
        intensity=None if unknown else figures.get("intensity"),
        began=began,
        misled=misled,
        quality=(*_quality(disease, seen, row), *gaps),
        revised=_revised(observed),
        detail=None,
        is_sum=disease.is_sum,
        year_sums=years,
    )


def latest_row(observed: Observations) -> int:
    """The last in which the total is known."""
    return max(len(observed.periods) - 1 - int(observed.lags[-1]), 0)


def value_of(observed: Observations, row: int, at: int) -> Amount:
    """The cases as reported, or the rate or share. What the source withheld stays hidden."""
    panel = observed.panel
    if (at := at % len(observed.names)) < observed.regions and panel.suppressed[row, at]:
        small = observed.whole and panel.suppressed_low[row, at] <= 1
        return Hidden(int(panel.suppressed_high[row, at]) + 1 if small else None)
    if observed.whole and at == observed.regions:
        return float(reported_totals(observed)[row])
    return float((observed.cases if observed.whole else observed.values)[row, at])


def reported_totals(observed: Observations) -> Floats:
    """By period, the plain sum of the regions' cases, wherever the outlook has a total."""
    total = observed.cases[:, -1]
    if observed.by_onset or not observed.has_total:
        return total
    return np.asarray(np.nansum(observed.cases[:, :-1], axis=1) + 0 * total)


def _year_sums(observed: Observations, row: int) -> tuple[tuple[tuple[Periods, float], ...], int]:
    """The cases of this year so far and of earlier years; and how many periods this year lacks.

    Each earlier year gives as many periods from its start, so week 53 takes in the next week 1.
    It is without those that this year lacks, and is left out if it lacks any other.
    """
    if not observed.whole:
        return (), 0
    periods, cases = observed.periods, reported_totals(observed)
    near = int(periods.middles[row])
    year = max(one for one in (near - 1, near, near + 1) if periods.rows(one)[0] <= row)
    size, found, known = row + 1 - periods.rows(year)[0], [], None
    for back in range(_YEARS + 1):
        first = periods.rows(year - back)[0]
        rows = np.arange(first, first + size)
        values = np.where(rows >= 0, cases[rows.clip(0)], np.nan)
        known = ~np.isnan(values) if known is None else known
        if not np.isnan(total := float(values[known].sum())):
            found.append((Periods(periods.calendar, periods.first + first, size), total))
    assert known is not None
    return tuple(found), size - int(known.sum())


def _revised(observed: Observations) -> Revised | None:
    if observed.unit == "rate" or (found := largest_revision(observed)) is None:
        return None
    period = observed.periods[found.row : found.row + 1]
    return Revised(found.since, period, found.before, found.after, found.other_periods)


def _quality(disease: Disease, seen: Seen, row: int) -> Iterator[Flag]:
    observed, whole = seen.observed, (seen.mean or seen).assessment
    panel, regions, size = observed.panel, observed.regions, len(observed.periods)

    def named(kind: Quality, chosen: Bools, **facts: Any) -> Iterator[Flag]:
        if names := tuple(panel.regions[at] for at in np.flatnonzero(chosen[:regions])):
            yield Flag.of(kind, regions=names * (regions > 1), **facts)

    if (own := seen.assessment) is not None and own.lows.feed and own.misled.any():
        when = panel.periods[own.lows.feed.row : own.lows.feed.row + 1]
        yield from named(Quality.BROKEN_FEED, own.lows.feed.regions, periods=when)
    if whole is None:
        yield Flag(Quality.NO_OUTLOOK)
        if disease.panel.partial.all():
            yield Flag.of(Quality.INCOMPLETE, periods=observed.periods[-1:])
    elif doubted := int(whole.doubted[-1]):
        yield Flag.of(Quality.INCOMPLETE, periods=observed.periods[-doubted:])
    if observed.waiting or row < size - 1:
        later = np.flatnonzero(~np.isnan(panel.counts).all(axis=1))[-1] + 1
        yield Flag.of(Quality.LEFT_OUT, periods=panel.periods[row + 1 : max(later, size)])
    lags = np.where(observed.absorbed, 0, observed.lags)[:regions]
    stale, apart = lags > LATEST_LAG, observed.silenced | observed.undertested[:regions]
    yield from named(Quality.SILENT, observed.silenced)
    yield from named(Quality.FEW_TESTS, observed.undertested)
    yield from named(Quality.LATE, (lags > 0) & ~stale & ~apart & (not observed.by_onset))
    summed = observed.has_total and not observed.by_onset
    if summed and observed.whole and np.isnan(observed.values[row, :-1][observed.in_total]).any():
        yield Flag(Quality.SCALED_UP)
    yield from named(Quality.STALE, stale & (lags < size) & (not observed.by_onset))
    new = ~(observed.in_total | stale | observed.absorbed[:regions])
    yield from named(Quality.NEW_REGIONS, new & summed)
    yield from named(Quality.CATCHING_UP, observed.catching_up)
    for change in observed.changes:
        if change.row >= size - panel.calendar.per_year:
            when = panel.periods[change.row : change.row + 1]
            chosen = np.isin(np.arange(regions), change.regions)
            yield from named(Quality.BOUNDARIES, chosen, periods=when)
    if regions > 1 and (withheld := int(panel.suppressed[row].sum())):
        yield Flag.of(Quality.SUPPRESSED, number=withheld)
    if isinstance(disease.whole, LineList) and not observed.by_onset:
        yield Flag(Quality.BY_REPORT)
    if observed.unwatched:
        yield Flag.of(Quality.BEGAN_LATE, periods=observed.periods[:1])
    if seen.mean is not None:
        total = record_of(panel).total
        yield Flag.of(Quality.MEAN_OF_REGIONS, weighted=bool(np.ptp(total.weights[total.members])))
