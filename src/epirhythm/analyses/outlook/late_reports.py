"""The nowcast as a table, and in words: what was revised, and how well the nowcast has done."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from epirhythm.analyses.outlook.inputs import Observations
from epirhythm.core.text import plural, verbatim
from epirhythm.record.record import record_of

NOWCAST_COLUMNS = "nowcast", "nowcast_low", "nowcast_high"
_FEWEST_PERIODS, _MOST_PERIODS = 4, 60
_SETTLING = 3  # Later versions must have had so many periods to show a nowcast wrong.
_FEWEST_TESTED = 3


class TrackRecord(NamedTuple):
    """How far the newest value of past `versions` lay from what is known of it now.

    The errors are of the total or else of all regions, as a share of the values now known.
    """

    versions: int
    as_reported: float
    nowcast: float


class LargestRevision(NamedTuple):
    """The `row` whose cases changed most since the version of a day, and how many others did."""

    since: date
    row: int
    before: float
    after: float
    other_periods: int


def largest_revision(observed: Observations) -> LargestRevision | None:
    """None without an earlier version, or if nothing was revised. It means nothing of rates."""
    if (revision := record_of(observed.panel).revision) is None:
        return None
    since, before, after = revision
    changes = np.nan_to_num(after - before)[: len(observed.periods)]
    if not (rows := np.flatnonzero(changes.any(axis=1))[::-1]).size:
        return None
    row = int(rows[np.abs(changes[rows].sum(axis=1)).argmax()])
    old, new = float(before[row].sum()), float(after[row].sum())
    return LargestRevision(since, row, old, new, len(rows) - 1)


def nowcast_cells(observed: Observations, row: int, at: int) -> dict[str, float]:
    """The `NOWCAST_COLUMNS` of one period and series; none if nothing was corrected."""
    parts = (observed.values, observed.low, observed.high) if observed.corrected else ()
    return {name: part[row, at] for name, part in zip(NOWCAST_COLUMNS, parts, strict=False)}


def unsettled_periods(observed: Observations, series: slice = slice(None)) -> int:
    """How many periods there are from the earliest in which these series may still change."""
    if not observed.corrected:
        return 0
    reach = _MOST_PERIODS if observed.past is None else observed.past.stood.shape[1]
    unsettled = (observed.low < observed.high)[::-1][:reach, series].any(axis=1)
    return int(np.flatnonzero(unsettled).max(initial=-1)) + 1


def nowcast_table(observed: Observations) -> pd.DataFrame:
    """Each series' periods from the earliest that may still change, and at least the last four."""
    depth = max(unsettled_periods(observed), _FEWEST_PERIODS * observed.corrected)
    first = len(observed.values) - depth
    series, rows = np.nonzero(~np.isnan(observed.values[first:].T))
    parts = observed.cases, observed.values, observed.low, observed.high
    names = "cases", *NOWCAST_COLUMNS
    return pd.DataFrame(
        {
            "region": pd.Index(observed.names, dtype=object)[series],
            "date": observed.periods.starts[first + rows],
            **{name: part[first + rows, series] for name, part in zip(names, parts, strict=True)},
            "unit": pd.Index([observed.unit] * len(rows), dtype=object),
        }
    )


def track_record(observed: Observations) -> TrackRecord | None:
    """None with too few versions. The first, which had nothing to learn from, is not counted."""
    if (past := observed.past) is None:
        return None
    backs = np.arange(_SETTLING, min(len(past.stood) - 1, len(observed.values)))
    columns = slice(-1, None) if observed.has_total else slice(None)
    now = observed.values[-1 - backs, columns]
    errors = [np.abs(then[-1 - backs, 0, columns] - now) for then in (past.stood, past.medians)]
    seen = ~np.isnan(errors[0])
    if (versions := int(seen.any(axis=1).sum())) < _FEWEST_TESTED or not now[seen].any():
        return None
    return TrackRecord(versions, *(float(one[seen].sum() / now[seen].sum()) for one in errors))


def late_reports(observed: Observations) -> str:
    """The paragraph on revisions; empty without versions."""
    return " ".join(filter(None, (_revised(observed), _tested(observed))))


def _revised(observed: Observations) -> str:
    panel, revision = observed.panel, record_of(observed.panel).revision
    if revision is None:
        return ""
    since, before, after = revision
    changes, unit = np.nan_to_num(after - before)[: len(observed.periods)], panel.calendar.unit
    if (largest := largest_revision(observed)) is None:
        return f"No earlier {unit} was revised since the version of {since}."
    if panel.rates:
        row, at = divmod(int(np.abs(changes).argmax()), changes.shape[1])
        number = plural(int(np.count_nonzero(changes)), "rate was", "rates were")
        return (
            f"Since the version of {since}, {number} revised. The largest change was in "
            f"{verbatim(panel.regions[at])} in {panel.periods.label(row)}, "
            f"from {before[row, at]:g} to {after[row, at]:g}."
        )
    _, row, old, new, more = largest
    label = panel.periods.label(row)
    moved = f"was revised from {old:,.0f} to {plural(new, 'case')}"
    if old == new:
        moved = "had cases moved between regions"
    others = ""
    if more:
        rest = changes.sum() - (new - old)
        change = f"{'lost' if rest < 0 else 'gained'} {abs(rest):,.0f}{' in all' * (more > 1)}"
        others = f", and {plural(more, f'other {unit}')} "
        others += change if rest else "changed, though not in sum"
    return f"Since the version of {since}, {label} {moved}{others}."


def _tested(observed: Observations) -> str:
    if observed.past is None:
        return ""
    if (record := track_record(observed)) is None:
        uncertain = (observed.low < observed.high)[-_FEWEST_PERIODS:].any()
        return "There are too few versions to test the nowcast, so take it as rough." * bool(
            uncertain
        )
    unit, which = observed.periods.calendar.unit, "total" if observed.has_total else "value"
    start = f"In {record.versions:,} earlier versions, the latest {unit}'s {which}"
    if record.as_reported < 0.0005:
        return f"{start} was hardly ever revised."
    reported, nowcast = (f"{x:.0%}" if x >= 0.095 else f"{x:.1%}" for x in record[1:])
    verdict = ", so it has not helped there" * (record.nowcast >= record.as_reported)
    return (
        f"{start} was off by {reported} on average as reported, and its nowcast by "
        f"{nowcast}{verdict}."
    )
