"""The cases, and the time during which each region was under watch."""

from dataclasses import dataclass, replace

import numpy as np

from epirhythm.analyses.incidence.span import Caution, span_under_watch
from epirhythm.core.arrays import Bools, Dates, Floats, Ints
from epirhythm.core.calendars import DAY, DAYS_A_YEAR, years_of
from epirhythm.core.case_dates import LONGEST_DELAY
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.flags import Flag, Flags, flags_where
from epirhythm.core.linelist import Extent, LineList, overlap
from epirhythm.core.panel import Panel, count_bounds
from epirhythm.core.periods import Span
from epirhythm.methods.rates.suppressed import SuppressedCases, estimate_suppressed


@dataclass(frozen=True)
class Exposure:
    """The cases that are counted, and the time at risk behind them.

    Attributes:
        panel: The counts.
        years: The calendar year of each row of `time`.
        time: In years, with a column for each region.
        hidden: The cases in each region's suppressed cells, if there are any.
        cases: Of a line list, the cases from the first to the last of `days`.
        gaps: The spans within those days that the user excluded.
        stated: Whether the user chose the first or the last day.
    """

    panel: Panel
    years: Ints
    time: Floats
    cautions: Flags
    hidden: SuppressedCases | None = None
    cases: LineList | None = None
    days: Span | None = None
    gaps: tuple[Span, ...] = ()
    stated: bool = False


def panel_exposure(panel: Panel, together: bool) -> Exposure:
    """The time for which each region has complete counts; with `together`, all of them at once.

    A suppressed count was under watch, and an excluded period was not.
    """
    if panel.rates:
        raise UnsuitableDataError("These values are rates already.", "Use numbers of cases.")
    low, high = count_bounds(panel)
    seen = ~np.isnan(low)
    if together:
        seen &= seen.all(axis=1, keepdims=True)
    if not seen.any():
        raise UnsuitableDataError(
            "No period has a complete count.", "Choose other regions or dates."
        )
    periods = panel.periods
    time = seen * (periods.lengths / periods.calendar.per_year)[:, None]
    share = seen[~panel.excluded].mean()
    cautions = flags_where({Flag.of(Caution.MISSING_COUNTS, share=1 - share): share < 0.95})
    years = np.floor(periods.middles).astype(np.int64)
    withheld = seen & panel.suppressed
    hidden = estimate_suppressed(low, high, withheld) if withheld.any() else None
    return Exposure(panel, years, time, cautions, hidden)


def line_list_exposure(line_list: LineList, by: str | None) -> Exposure:
    """The time from the first case to the last, or the chosen span if that was under watch."""
    date = line_list._by(by)
    dates, extent = line_list._dates(date), line_list._extents[date]
    stand_in = np.isnat(dates) & ~np.isnat(line_list._dates("report")) & (by is None)
    if stand_in.any():
        dates, extent = _with_reports(line_list, stand_in)
    undated = int(np.isnat(dates).sum())
    extent, about_span = span_under_watch(line_list, extent, dates[~np.isnat(dates)])
    cautions = [Flag.of(Caution.UNDATED, cases=undated, date=date)] * bool(undated) + about_span
    gaps = [(a, b) for a, b in line_list.excluded_spans if a <= extent.last and b >= extent.first]
    inside = (dates >= extent.first) & (dates <= extent.last) & ~overlap(dates, dates, gaps)
    if stood_in := int((stand_in & inside).sum()):
        cautions.append(Flag.of(Caution.BY_REPORT, cases=stood_in))
    cases, extents = line_list.cases.assign(**{date: dates}), {**line_list._extents, date: extent}
    kept = replace(line_list, cases=cases, from_=None, to=None, _extents=extents)
    panel = kept.to_panel(by=date)
    if by != "report" and date == "onset":
        waiting = line_list._waiting(panel.periods)
        if waiting.mean() > 0.02:
            first = panel.periods.label(int(waiting.argmax()))
            cautions.append(Flag.of(Caution.AWAITING_REPORTS, period=first))
    watched = np.arange(extent.first, extent.last + DAY)
    years, days = np.unique(years_of(watched[~overlap(watched, watched, gaps)]), return_counts=True)
    time = np.tile(days[:, None] / DAYS_A_YEAR, len(panel.regions))
    return Exposure(
        panel,
        years,
        time,
        tuple(cautions),
        cases=replace(kept, cases=kept.cases[inside]),
        days=(extent.first, extent.last),
        gaps=tuple(gaps),
        stated=line_list.from_ is not None or line_list.to is not None,
    )


def _with_reports(line_list: LineList, stand_in: Bools) -> tuple[Dates, Extent]:
    """The onsets with report dates standing in, and the days that they cover.

    A report that follows the last onset by no more than a usual delay adds a case but no time.
    """
    onsets, reports = line_list._dates("onset"), line_list._dates("report")
    delays = (reports - onsets)[reports >= onsets].astype(np.int64)
    usual = int(min(np.quantile(delays, 0.95), LONGEST_DELAY)) if delays.size else 0
    known, others = line_list._extents["onset"], reports[stand_in]
    first, last = min(known.first, others.min()), max(known.last, others.max() - usual * DAY)
    extent = Extent.between(first, last, known.resolution)
    dates = np.where(stand_in, reports, onsets)
    return np.minimum(dates, extent.last) if line_list.to is None else dates, extent
