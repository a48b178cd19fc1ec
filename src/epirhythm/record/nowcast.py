"""What a panel's versions say of the counts that are still being revised."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from epirhythm.core.arrays import Bools, Dates, Floats, Ints
from epirhythm.core.calendars import DAY, new_year, years_of
from epirhythm.core.panel import Panel, versions_of
from epirhythm.core.versions import Versions
from epirhythm.methods.holidays import Holidays
from epirhythm.methods.reporting.revisions import Feed, estimate
from epirhythm.methods.spectral.series import worth_of_a_case

NEVER_ZERO = 20
"""A count this high does not fall to nothing in one period."""
_BELIEVED = 3  # periods
_AGES, _DAILY_AGES = 12, 28
_STILL_GROWING = 1.002  # a period, at the oldest ages
_MOST_VERSIONS = 160
_MOST_CELLS = 3_000_000
_CHRISTMAS, _NEW_YEAR = 358, 0  # days of the year


class Past(NamedTuple):
    """The newest periods of each version, by version, age and series.

    The versions are a period apart and the last is today's, so [-1 - k, a] is of the period
    k + a before the newest. All is NaN where no version came, or where it lacked the count.
    A sum is scaled up for the regions that have come in since.

    Attributes:
        stood: The counts as that version gave them.
        medians: Their nowcasts, made from that version and the earlier ones only.
        spreads: The standard deviation then given to the log of the final count plus one case.
    """

    stood: Floats
    medians: Floats
    spreads: Floats


@dataclass(frozen=True)
class Nowcast:
    """The final counts of the last periods. The series are the regions, and then their sum.

    The sum is of the regions that have a count, partial or not. With a denominator, each count
    is the share times the denominator as it now stands. A suppressed one is its range's middle.

    Attributes:
        newest: The row of the panel that has age 0. If the feed is behind, it lies past the end.
        quantiles: By age, series and the `LEVELS`; NaN where there is no count.
        shares: By age, the share of the sum's final count that has usually been in; NaN if no
            version shows it.
    """

    newest: int
    quantiles: Floats
    shares: Floats
    past: Past

    @property
    def rows(self) -> Ints:
        """The row of each age. Some may lie outside the panel."""
        return self.newest - np.arange(len(self.shares))


class Revision(NamedTuple):
    """The counts as they stood in the version before the latest, which is of the day `since`.

    `before` and `after` are of the periods that both have, from the panel's first. An absent count
    is 0, so a region that came in late is a revision. Absent rates are left as NaN.
    """

    since: date
    before: Floats
    after: Floats


def find_revision(panel: Panel) -> Revision | None:
    """None without an earlier version."""
    versions = versions_of(panel)
    if not versions or len(versions) < 2:
        return None
    both = np.array([versions.counts(-2), panel.counts])
    shared = np.asarray((~np.isnan(both)).any(axis=2).all(axis=0))
    both = both if panel.rates else np.nan_to_num(both)
    return Revision(versions.dates[-2], *np.where(shared[:, None], both, np.nan))


def find_nowcast(panel: Panel, holidays: Holidays, closed: Bools) -> Nowcast | None:
    """None unless some recent count of the panel has been seen in two versions."""
    if not (versions := versions_of(panel)):
        return None
    ages = _DAILY_AGES if panel.step == "day" else _AGES
    while True:
        most = int(np.clip(_MOST_CELLS // (ages * len(panel.regions)), ages, _MOST_VERSIONS))
        positions, backs = _a_period_apart(versions, most)
        if len(positions) < 2:
            return None
        rows, stood = _newest_counts(panel, versions, positions, backs, ages)
        if ages >= 4 * _AGES or not _still_growing(rows, stood):
            break
        ages *= 2
    seen = np.asarray(~np.isnan(stood).all(axis=2))
    if not seen[-1].any() or np.unique(rows[seen]).size == seen.sum():
        return None
    case, inside = np.ones(len(panel.regions) + 1), rows.clip(0, len(panel.periods) - 1)
    if panel.rates:
        case[:-1] = [worth_of_a_case(column) for column in panel.counts.T]
    else:  # A zero that stands for a missing report says nothing of how late reports are.
        in_order = stood.swapaxes(0, 1)[::-1]
        in_order[closing_zeros(in_order, closed[inside.T[::-1]])] = np.nan
    kinds = _kinds(panel, holidays, np.array(versions.dates, "datetime64[D]")[positions])
    whole = not panel.rates and panel.denominator is None
    found = estimate(Feed(stood / case[:-1], backs, kinds, _usual(panel, holidays, inside), whole))

    now = np.nan_to_num(panel.counts[inside])
    then, units = np.where(np.isnan(stood), 0, now).sum(axis=2), np.tile(case, (*rows.shape, 1))
    np.divide(now.sum(axis=2), then, out=units[..., -1], where=then > 0)
    past = np.full((3, backs[0] + 1, *units.shape[1:]), np.nan)
    past[:, -1 - backs] = found.stood * units, found.medians * units, found.spreads
    return Nowcast(int(rows[-1, 0]), found.quantiles * case[:, None], found.shares, Past(*past))


def closing_zeros(counts: Floats, closed: Bools) -> Bools:
    """The zeros that end a series, down the first axis, after counts too high to fall to nothing.

    They begin on a day that is not `closed`. Where none is the usual count, as between outbreaks of
    a rare disease, they are believed once they last.
    """
    rows = np.arange(len(counts)).reshape(-1, *[1] * (counts.ndim - 1))
    last = np.where(counts > 0, rows, 0).max(axis=0)
    earlier = np.maximum([last - back for back in range(7)], 0)
    working = ~np.take_along_axis(closed, earlier, 0)
    three = working & (working.cumsum(axis=0) <= 3)
    before = np.fmin.reduce(np.where(three, np.take_along_axis(counts, earlier, 0), np.nan))
    begun = np.logical_or.accumulate((rows > last) & ~closed, axis=0)
    zeros = begun & (counts == 0)
    usual = ((counts == 0) & ~closed & ~begun).sum(axis=0) > (counts > 0).sum(axis=0) + _BELIEVED
    believed = usual & (zeros.sum(axis=0) >= _BELIEVED)
    return np.asarray(zeros & (before >= NEVER_ZERO) & ~believed)


def _a_period_apart(versions: Versions, most: int) -> tuple[Ints, Ints]:
    """The versions nearest to today's place in each earlier period, and how many periods back.

    A week is less complete on Tuesday than on Friday, so a Tuesday must learn from Tuesdays.
    """
    calendar, days = versions.periods.calendar, np.array(versions.dates, "datetime64[D]")
    numbers = calendar.numbers(days)
    starts = calendar.starts(numbers)
    times = numbers + (days - starts) / (calendar.starts(numbers + 1) - starts)
    exact = times[-1] - times
    backs = np.rint(exact).astype(np.int64)
    order = np.lexsort((np.abs(exact - backs), -backs))
    chosen = order[np.r_[True, np.diff(backs[order]) != 0] & (backs[order] < most)]
    return chosen, backs[chosen]


def _newest_counts(
    panel: Panel, versions: Versions, positions: Ints, backs: Ints, ages: int
) -> tuple[Ints, Floats]:
    """By version and age: the panel's row, and each region's count as it stood."""
    ages += min(int(np.median(-np.diff(backs))), 4 * _AGES) - 1
    lasts = np.array([versions.steps[at].periods.numbers[-1] for at in positions])
    today = int(panel.calendar.numbers(np.datetime64(versions.dates[-1])))
    newest = min((lasts + backs).max(), max(today, lasts[-1])) - backs
    rows = newest[:, None] - panel.periods.first - np.arange(ages)
    stood = versions.recent(positions, newest, ages)
    if any("suppressed_low" in version.changes for version in versions.steps):
        ends = (
            versions.recent(positions, newest, ages, f"suppressed_{x}") for x in ("low", "high")
        )
        stood = np.fmax(stood, np.rint(sum(ends) / 2))
    if panel.denominator is not None:
        tested = versions.recent(positions, newest, ages, "denominator")
        stood *= panel.denominator.take(rows, 0, mode="clip") / np.where(tested > 0, tested, np.nan)
    return rows, stood


def _still_growing(rows: Ints, stood: Floats) -> bool:
    """Whether most versions still added to the oldest of these ages, so that more are needed."""
    growths = []
    for at, gap in enumerate(np.diff(rows[:, 0]).tolist()):
        before, after = stood[at, -3 - gap : -gap], stood[at + 1, -3:]
        if before.shape == after.shape:
            growths.append(np.nansum(after - before) > (_STILL_GROWING - 1) * np.nansum(before))
    return bool(sum(growths) > len(rows) / 2)


def _usual(panel: Panel, holidays: Holidays, rows: Ints) -> Floats:
    """What holidays, the weekday and its length multiply the count of each of `rows` by."""
    span = np.arange(rows.min(), rows.max() + 1)
    effects = np.exp(holidays.effects(span, span)[0]) * panel.periods.lengths[span]
    return np.asarray(effects[rows - span[0]])


def _kinds(panel: Panel, holidays: Holidays, days: Dates) -> Ints:
    """Of the versions of these days: 0 for an ordinary one, and a number that like ones share.

    Reports of daily counts go by the weekday. Others may be held up by Christmas, New Year, Easter
    or one of the record's own holidays, if that lay in the week up to the version.
    """
    if panel.step == "day":
        return days.astype(np.int64) % 7 + 1
    into = (days - new_year(years_of(days))) / DAY
    after = [(into - day) % 365 < 7 for day in (_CHRISTMAS, _NEW_YEAR, *holidays.days_of_year())]
    since_easter = days.astype(np.int64)[:, None] - np.unique(holidays.easters)
    easter = ((since_easter >= 0) & (since_easter < 7)).any(axis=1)
    return np.asarray(np.argmax([np.zeros(len(days), bool), easter, *after], axis=0))
