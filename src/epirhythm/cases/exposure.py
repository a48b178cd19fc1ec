"""The cases, and the time during which each region was under watch."""

from dataclasses import dataclass, replace

import numpy as np

from epirhythm.cases.dated import days_of
from epirhythm.core.arrays import Dates, Floats, Ints
from epirhythm.core.calendars import DAY, DAYS_A_YEAR
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.linelist import Extent, LineList
from epirhythm.core.panel import Panel
from epirhythm.core.text import plural

# An empty stretch that should have held more cases than this was not under watch.
_MOST_MISSED = 7


@dataclass(frozen=True)
class Watch:
    """What was counted and for how long.

    Attributes:
        panel: The counts.
        cases: Of a line list, those within the span.
        span: In words.
        years: The calendar year of each row of `time`.
        time: In years, with a column for each region.
    """

    panel: Panel
    cases: LineList | None
    span: str
    years: Ints
    time: Floats
    warnings: tuple[str, ...]


def _years(days: Dates) -> Ints:
    return np.asarray(days.astype("datetime64[Y]").astype(np.int64) + 1970)


def watch_panel(panel: Panel, together: bool) -> Watch:
    """Only complete periods count; with `together`, only those complete in every region."""
    if panel.rates:
        raise UnsuitableDataError("These values are rates already.", "Use numbers of cases.")
    seen = ~np.isnan(panel.complete)
    if together:
        seen &= seen.all(axis=1, keepdims=True)
    if not seen.any():
        raise UnsuitableDataError(
            "No period has a complete count.", "Choose other regions or dates."
        )
    periods = panel.periods
    time = seen * (periods.lengths / periods.calendar.per_year)[:, None]
    warnings = (
        f"{1 - seen.mean():.0%} of the counts are missing or partial. Their time is left out too, "
        "which biases the rates if it fell in one season.",
    )
    years = np.floor(periods.middles).astype(np.int64)
    return Watch(panel, None, str(periods), years, time, warnings * bool(seen.mean() < 0.95))


def watch_cases(line_list: LineList, by: str | None) -> Watch:
    """From the first case to the last, or over the chosen span if that was under watch."""
    date = line_list._by(by)
    dates, warnings = line_list._dates(date), []
    if by is None and (stand_in := np.isnat(dates) & ~np.isnat(line_list._dates("report"))).any():
        dates = np.where(stand_in, line_list._dates("report"), dates)
        warnings.append(
            f"Unlike counts by onset, the rates take in the {plural(stand_in.sum(), 'case')} of "
            "unknown onset, by report date. --by onset leaves them out."
        )
    if undated := int(np.isnat(dates).sum()):
        warnings.append(f"The rates leave out {plural(undated, 'case')} with no {date} date.")
    extent = _span(line_list, line_list._extents[date], len(dates) - undated, warnings)
    inside = (dates >= extent.first) & (dates <= extent.last)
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
    years, days = np.unique(_years(np.arange(extent.first, extent.last + DAY)), return_counts=True)
    time = np.tile(days[:, None] / DAYS_A_YEAR, len(panel.regions))
    span = f"{extent.first} to {extent.last}"
    return Watch(panel, replace(kept, cases=kept.cases[inside]), span, years, time, tuple(warnings))


def _span(line_list: LineList, extent: Extent, size: int, warnings: list[str]) -> Extent:
    ends = [extent.first, extent.last]
    a_day = size / float((extent.last - extent.first + DAY).astype(np.int64))
    for side, (flag, when) in enumerate({"--from": line_list.from_, "--to": line_list.to}.items()):
        if when is None:
            continue
        day = days_of(when, line_list, extent.resolution)[side]
        empty = int((day - ends[side]).astype(np.int64)) * (1 if side else -1)
        if empty > 31 and empty * a_day > _MOST_MISSED:
            warnings.append(
                f"{flag} {when} lies {plural(empty, 'day')} beyond the list's cases, and that time "
                "is not counted as time at risk."
            )
        else:
            ends[side] = day
    if ends[0] > ends[1]:
        raise InputError(
            f"No case lies from {line_list.from_ or 'the start'} to {line_list.to or 'the end'}.",
            "Choose --from and --to within the list's dates.",
        )
    return Extent(ends[0], ends[1], extent.resolution)
