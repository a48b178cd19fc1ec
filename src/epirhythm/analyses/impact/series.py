"""The regions, their total and the controls as cases and exposure, and what is left out of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epirhythm.analyses.impact.inputs import Start, rows_in
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.panel import Panel, count_bounds
from epirhythm.methods.impact.falls import sudden_falls, was_sliding
from epirhythm.methods.impact.years import Series
from epirhythm.methods.spectral.gaps import stretches
from epirhythm.record.record import record_of

PANDEMIC = (2020.05, 2022.5)
"""When measures against COVID-19 changed the reports of most infections, in decimal years."""
_LEAST_COVERED = 0.25
_CASES_BEHIND_A_RATE = 1000
_MOST_CONTROLS = 60


@dataclass(frozen=True)
class Falls:
    """By period: the collapses that are left out, and those that count as a change."""

    left_out: Bools
    kept: Bools


def region_series(panel: Panel) -> list[Series]:
    """Each region's series. Rates are turned into about the cases behind them."""
    values, worths = _values(panel), _worths(panel)
    lengths = np.broadcast_to(panel.periods.lengths[:, None], values.shape)
    exposure = lengths if panel.denominator is None else np.nan_to_num(panel.denominator)
    return [
        Series(values[:, at] / worth, exposure[:, at], panel.calendar.per_year, float(worth))
        for at, worth in enumerate(worths)
    ]


def part_of(panel: Panel, columns: Sequence[int]) -> Panel:
    whole = len(columns) == len(panel.regions)
    return panel if whole else panel.select(only=[panel.regions[at] for at in columns])


def total_series(panel: Panel) -> Series:
    """The sum of what was reported. A region that did not report lowers the exposure."""
    total, values = record_of(panel).total, _values(panel)
    exposure = panel.periods.lengths * total.covered
    if panel.denominator is not None:
        values = np.where(panel.denominator > 0, values, np.nan)
        exposure = total.reported(np.where(np.isnan(values), np.nan, panel.denominator), 0)
    sums = total.reported(values, _LEAST_COVERED)
    cases = np.nansum(values / _worths(panel))
    worth = float(np.nansum(sums) / cases) if panel.rates and np.nansum(sums) else 1.0
    return Series(sums / worth, exposure, panel.calendar.per_year, worth)


def _values(panel: Panel) -> Floats:
    values: Floats = np.mean(count_bounds(panel), axis=0)
    return values


def _worths(panel: Panel) -> Floats:
    worths, values = record_of(panel).case_worth, panel.complete
    means = np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
    return np.where(worths > 0, worths, np.where(means > 0, means / _CASES_BEHIND_A_RATE, 1))


def control_series(panel: Panel, sources: Sequence[Panel]) -> list[Series]:
    """All the controls together and then the largest singly, on the panel's periods."""

    def aligned(series: Series, source: Panel) -> Series:
        rows = rows_in(source.periods, panel.periods)
        cases = np.where(rows < 0, np.nan, series.cases[rows])
        return replace(series, cases=cases, exposure=series.exposure[rows])

    totals = [aligned(total_series(source), source) for source in sources]
    each = [aligned(one, source) for source in sources for one in region_series(source)]
    each = sorted(each, key=lambda one: -np.nansum(one.cases))[:_MOST_CONTROLS]
    if len(totals) > 1:
        usual = [one.levels * np.mean(one.exposure[one.seen]) for one in totals if one.seen.any()]
        totals = [replace(totals[0], cases=np.sum(usual, 0), exposure=np.ones(len(panel.periods)))]
    return totals + each * (len(each) > 1)


def falls_of(panel: Panel, total: Series, starts: Sequence[Start], keep: bool) -> Falls:
    """Which collapses are no part of the answer.

    One that passed is always left out. One that lasts to the end of the record may be the
    intervention's own fall, and counts if it began within a year of a start or cases were already
    sliding into it. That does not hold if it began with the pandemic, and not with the start.
    """
    record, per_year, size = record_of(panel), panel.calendar.per_year, len(panel.periods)
    spans = [(slice(one.first, one.last + 1), one.ended) for one in record.collapses]
    for rows in sudden_falls(total.levels, min(starts).first, per_year):
        # One large year can seem to end the fall that came with a start. Only the record can tell.
        with_start = any(-1 < (rows.start - one.first) / per_year < 0.75 for one in starts)
        spans.append((rows, rows.stop < size and not with_start))
    left_out, kept = np.zeros((2, size), bool)
    for rows, ended in spans:
        since = np.array([(rows.start - s.first, rows.start - s.after) for s in starts]) / per_year
        begun = since[:, 0] > -1
        follows = (begun & (since[:, 1] < 1)).any() or (
            begun.any() and was_sliding(total.levels, min(starts).first, rows.start, per_year)
        )
        pandemic = -0.1 < panel.periods.middles[rows.start] - PANDEMIC[0] < 0.5
        own = follows and not ended and not (pandemic and np.abs(since[:, 0]).min() > 0.2)
        (kept if keep or own else left_out)[rows] = True
    for rows in stretches(kept):  # The edges of a collapse that is left out are no news.
        kept[rows] = not left_out[rows].any()
    return Falls(left_out, kept)


def own_collapse(panel: Panel, column: int) -> Bools:
    """The periods of a collapse that only this region had, if it has passed."""
    rows = record_of(panel).own_collapses.get(panel.regions[column], slice(0))
    inside = np.zeros(len(panel.periods), bool)
    inside[rows] = rows.stop <= len(inside) - panel.calendar.per_year
    return inside
