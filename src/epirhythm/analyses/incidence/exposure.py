"""The cases, and the time during which each region was under watch."""

from dataclasses import dataclass, replace

import numpy as np

from epirhythm.analyses.incidence.span import span_under_watch
from epirhythm.core.arrays import Bools, Dates, Floats, Ints
from epirhythm.core.calendars import DAY, DAYS_A_YEAR
from epirhythm.core.case_dates import LONGEST_DELAY
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.linelist import Extent, LineList, overlap
from epirhythm.core.panel import Panel, count_bounds
from epirhythm.core.text import listing, plural
from epirhythm.methods.rates.suppressed import Hidden, hidden_cases


@dataclass(frozen=True)
class Watch:
    """What was counted and for how long.

    Attributes:
        panel: The counts.
        cases: Of a line list, those within the span.
        span: In words.
        years: The calendar year of each row of `time`.
        time: In years, with a column for each region.
        hidden: The cases in each region's suppressed cells, if there are any.
    """

    panel: Panel
    cases: LineList | None
    span: str
    years: Ints
    time: Floats
    warnings: tuple[str, ...]
    hidden: Hidden | None = None


def _years(days: Dates) -> Ints:
    return np.asarray(days.astype("datetime64[Y]").astype(np.int64) + 1970)


def watch_panel(panel: Panel, together: bool) -> Watch:
    """Only complete periods count; with `together`, only those complete in every region.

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
    warnings = (
        f"{1 - share:.0%} of the counts are missing or partial. Their time is left out too, "
        "which biases the rates if it fell in one season.",
    )
    years = np.floor(periods.middles).astype(np.int64)
    span = str(periods) + f", without {periods.describe(panel.excluded)}" * bool(
        panel.excluded.any()
    )
    withheld = seen & panel.suppressed
    hidden = hidden_cases(low, high, withheld) if withheld.any() else None
    return Watch(panel, None, span, years, time, warnings * bool(share < 0.95), hidden)


def watch_cases(line_list: LineList, by: str | None) -> Watch:
    """From the first case to the last, or over the chosen span if that was under watch."""
    date = line_list._by(by)
    dates, extent, warnings = line_list._dates(date), line_list._extents[date], []
    stand_in = np.isnat(dates) & ~np.isnat(line_list._dates("report")) & (by is None)
    if stand_in.any():
        dates, extent = _with_reports(line_list, stand_in)
    if undated := int(np.isnat(dates).sum()):
        warnings.append(f"The rates leave out {plural(undated, 'case')} with no {date} date.")
    extent = span_under_watch(line_list, extent, dates[~np.isnat(dates)], warnings)
    gaps = [(a, b) for a, b in line_list.excluded_spans if a <= extent.last and b >= extent.first]
    inside = (dates >= extent.first) & (dates <= extent.last) & ~overlap(dates, dates, gaps)
    if stood_in := int((stand_in & inside).sum()):
        warnings.append(
            f"Unlike counts by onset, the rates take in the {plural(stood_in, 'case')} of "
            "unknown onset, by report date. --by onset leaves them out."
        )
    kept = replace(line_list, from_=None, to=None, _extents={**line_list._extents, date: extent})
    kept = replace(kept, cases=line_list.cases.assign(**{date: dates}))
    panel = kept.to_panel(by=date)
    if by != "report" and date == "onset":
        waiting = line_list._waiting(panel.periods)
        if waiting.mean() > 0.02:
            warnings.append(
                f"Reports are still to come from {panel.periods.label(int(waiting.argmax()))} on, "
                "so the rates are a little low. End before that with --to."
            )
    watched = np.arange(extent.first, extent.last + DAY)
    years, days = np.unique(_years(watched[~overlap(watched, watched, gaps)]), return_counts=True)
    time = np.tile(days[:, None] / DAYS_A_YEAR, len(panel.regions))
    span = f"{extent.first} to {extent.last}"
    if line_list.from_ is None and line_list.to is None:
        span += ", the time from the first case to the last"
    if gaps:
        span += f", without {listing(f'{first} to {last}' for first, last in gaps)}"
    return Watch(panel, replace(kept, cases=kept.cases[inside]), span, years, time, tuple(warnings))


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
