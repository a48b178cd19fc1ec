"""Series that are silent or unusually low, and whether so many are that the feed may be broken.

A feed that breaks also makes its last periods look incomplete, and the outlook leaves those out.
So these rows run on to the last period in which anything was reported.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epirhythm.analyses.outlook.highs import nowcast_spread, suppressed
from epirhythm.analyses.outlook.inputs import Observations
from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.periods import Periods
from epirhythm.methods.outlook.bounds import Bounds, lower_point
from epirhythm.methods.outlook.lows import Level, lower_bounds, lowest_before, recent_level
from epirhythm.reading.counts.last_period import unfinished
from epirhythm.record.record import record_of

_MANY, _FEWEST_REGIONS = 0.25, 3  # of those that could be low
_SUDDEN, _SUDDEN_IN_FEW = 0.4, 0.15  # of the recent level
_UNDER_THE_LEAST = (0.2, 0.6)  # of the least in earlier years; the more, the more they were alike
_LEAST_LOST = 20  # cases
_LEAST_OF_A_PART = 0.2  # of its cases that a period which is still running is taken to hold


@dataclass(frozen=True)
class BrokenFeed:
    """In the panel's `row`, these `regions` were low together, and the `silent` ones had no case.

    Between them they `reported` so much where `expected` was; of rates and shares, on average.
    """

    row: int
    regions: Bools
    silent: Bools
    reported: float
    expected: float


@dataclass(frozen=True)
class Lows:
    """Arrays have a column for each series, and a row for each of the panel's `rows`.

    Attributes:
        values: What was judged, in the user's unit; NaN if the row is absent or cannot be judged.
        lower: The bound under which a value is unusually low; NaN if there is none.
        low: Whether the value is under it, or is absent though the bound is above 0.
        latest: By series, the place in `rows` of the period that says whether it is low now.
    """

    rows: Ints
    values: Floats
    lower: Floats
    low: Bools
    latest: Ints
    feed: BrokenFeed | None

    @property
    def now(self) -> Bools:
        return self.low[self.latest, np.arange(len(self.latest))]


def find_lows(
    observed: Observations, usual: Bounds, rows: Ints, units: Floats, alpha: float
) -> Lows:
    """Judge `rows` and any later ones. `usual` is what the season expects of counts in `units`."""
    size = len(observed.periods)
    values, absent, running = _reported(observed)
    counts, later = observed.counts_in(units, values), len(values) - size
    periods = Periods(observed.periods.calendar, observed.periods.first, len(values))
    # Beside zeros a rate has counting noise, and its least value is the best guess at a case.
    least = np.fmin.reduce(np.where(counts > 0, counts, np.nan))
    coarse = np.where(
        (counts[: rows[0] + 1] == 0).any(axis=0) & (observed.case_worth == 0), least, 1
    )
    coarse = np.fmax(coarse, 1)
    holidays = record_of(observed.panel).holidays
    recent = recent_level(counts / coarse, periods, holidays, rows[0])
    recent = Level(recent.mean * coarse, recent.spread + (1 - 1 / coarse) / (recent.mean + 0.01))

    def longer(table: Floats, fill: float) -> Floats:
        return np.pad(table, ((0, later), (0, 0)), constant_values=fill)

    mean = np.maximum(usual.expected, 1e-9)
    seasonal = Level(longer(mean, np.nan), longer((usual.dispersion - 1) / mean, np.nan))
    level = np.where(np.isnan(mean), recent.mean[: len(rows)], mean)
    doubt = longer(nowcast_spread(observed, rows, units, level), 0)
    rows = np.arange(rows[0], len(values))
    judged = np.where(absent, 0, counts)[rows]
    closed = record_of(observed.panel).closed[rows]
    closed = np.column_stack([closed, closed.all(axis=1)])[:, : len(units)]
    judged[closed | observed.absorbed] = np.nan
    shares = _shares_in(observed, judged, recent.mean, running[rows], rows)
    recent = Level(recent.mean * shares, recent.spread)
    lowest = lowest_before(counts, rows, periods.calendar.per_year)
    lower, lately = lower_bounds(judged, seasonal, recent, lowest, doubt, alpha)
    case = np.broadcast_to(coarse, judged.shape)
    if observed.unit == "percent":
        # However steady the past was, a share of few tests can be low by chance.
        case = 100 / _tests(observed)[rows] / units
        cases = np.fmax(seasonal.mean, lately) / case
        lower = np.minimum(lower, lower_point(cases, np.ones(cases.shape), alpha) * case)
    lower[np.isnan(judged)] = np.nan
    low = judged < lower

    last = len(rows) - 1 - later
    last_open = np.flatnonzero(~closed[: last + 1].all(axis=1)).max(initial=0)
    evidence = _Evidence(observed, rows, units, counts, judged, case, lower, lately, seasonal.mean)
    found = (evidence.broken_feed(at) for at in range(len(rows) - 1, last_open - 1, -1))
    feed = next(filter(None, found), None)

    # A region is low now if it is so in the latest period, or in a later one that was left out.
    back = last - np.minimum(observed.lags, last)
    latest = np.where(np.isnan(lower[last]), back, last)
    for at in range(last + 1, len(rows)):
        latest[low[at]] = at
    lower = np.minimum(lower * units, 100 if observed.unit == "percent" else np.inf)
    return Lows(rows, values[rows], lower, low, latest, feed)


@dataclass(frozen=True)
class _Evidence:
    """All `counts` in these `units`; and for `rows`, those judged, a case, bounds and means."""

    observed: Observations
    rows: Ints
    units: Floats
    counts: Floats
    judged: Floats
    case: Floats
    lower: Floats
    by_level: Floats
    by_season: Floats

    def broken_feed(self, at: int) -> BrokenFeed | None:
        """Whether, at this place in `rows`, many regions are low and far lower than can be real."""
        observed, regions = self.observed, self.observed.regions
        values, lower = self.judged[at, :regions], self.lower[at, :regions]
        low = values < lower
        many = max(min(_FEWEST_REGIONS, regions), _MANY * np.count_nonzero(lower > 0))
        trials = [(low, low)]
        if observed.has_total and self.judged[at, -1] < self.lower[at, -1]:
            trials.append((low | (values == 0), ~np.isnan(values)))  # Thin ones show it in the sum.
        for named, summed in trials:
            if (
                named.sum() >= many
                and (means := self._unmet(at, np.flatnonzero(summed))) is not None
            ):
                units = self.units[:regions] / (1 if observed.whole else named.sum())
                sizes = (float(np.nansum((x[:regions] * units)[named])) for x in (values, means))
                feed = BrokenFeed(int(self.rows[at]), named, named & (values == 0), *sizes)
                if not observed.whole or feed.expected - feed.reported >= 0.75 * _LEAST_LOST:
                    return feed
        return None

    def _unmet(self, at: int, chosen: Ints) -> Floats | None:
        """The means that these regions' sum lies too far under for a holiday or a weak season.

        It has then fallen suddenly, or is well under the least of all earlier years.
        """
        calendar, few = self.observed.periods.calendar, len(chosen) < _FEWEST_REGIONS
        weights = self.units[chosen] / self.units[chosen].min()
        sound = np.where(self.judged < self.lower, np.nan, self.judged)[: max(at, 1), chosen]
        days = 7 if calendar.step == "day" else 1
        before = pd.DataFrame(sound).rolling(days, 1).max().ffill().to_numpy()[-1]
        seen, by_level, by_season, last_sound = (
            float(np.nansum(values * weights))
            for values in (
                *(x[at, chosen] for x in (self.judged, self.by_level, self.by_season)),
                before,
            )
        )
        level = min(by_level, last_sound)
        lost = _LEAST_LOST * np.fmin.reduce(self.case[at, chosen] * weights)
        if seen + lost <= level and seen < (_SUDDEN_IN_FEW if few else _SUDDEN) * level:
            return np.asarray(self.by_level[at])
        sums = (self.counts[:, chosen] @ weights)[:, None]
        floor = lowest_before(sums, self.rows[at : at + 1], calendar.per_year)[0, 0]
        if by_season and seen + lost <= floor:
            share = _SUDDEN_IN_FEW if few else np.clip(floor / by_season, *_UNDER_THE_LEAST)
            if seen < share * floor:
                return np.asarray(self.by_season[at])
        return None


def _reported(observed: Observations) -> tuple[Floats, Bools, Bools]:
    """The values with their closing zeros and later periods; which are absent; which periods run.

    A suppressed count is at the top of its range. A row is not absent if it was so a year before,
    as from a place that counts only in winter.
    """
    panel, size, regions = observed.panel, len(observed.periods), observed.regions
    raw = np.where(panel.suppressed, panel.suppressed_high, panel.counts)
    stop = max(int(np.flatnonzero(~np.isnan(raw).all(axis=1))[-1]) + 1, size)
    stop = size if observed.by_onset else stop
    # Periods that are known to be partial are not judged, but those that only look so are.
    guessed = 0 if observed.by_onset else unfinished(panel.counts, panel.periods, open_ended=True)
    looks = np.arange(len(raw))[::-1] < guessed
    skipped = (panel.partial & ~looks[:, None]) | panel.excluded[:, None]
    absent = np.isnan(raw) & ~skipped & (not observed.by_onset)
    year = 364 if panel.step == "day" else round(panel.calendar.per_year)
    absent[year:] &= ~absent[:-year]
    if panel.denominator is not None:
        raw = 100 * raw / np.where(panel.denominator > 0, panel.denominator, np.nan)
    raw = np.where(skipped, np.nan, raw)
    values = np.full((stop, len(observed.names)), np.nan)
    values[:size] = np.where(suppressed(observed), observed.high, observed.values)
    values[size:, :regions] = raw[size:stop]
    zeros = np.isnan(values[:, :regions]) & (raw[:stop] == 0) & observed.silenced
    values[:, :regions][zeros] = 0
    if observed.has_total and observed.whole:
        parts = np.where(absent, 0, raw)[size:stop, observed.in_total]
        values[size:, -1] = parts.sum(axis=1)
    absent = np.pad(absent[:stop], ((0, 0), (0, len(observed.names) - regions)))
    running = (panel.partial[:stop].any(axis=1) & (guessed == 1)) & (np.arange(stop) >= size)
    return values, absent & np.isnan(values), running


def _tests(observed: Observations) -> Floats:
    """The tests behind each share. Where there are none, those of the last period that had any."""
    tests = np.asarray(observed.panel.denominator)
    tests = np.column_stack([tests, np.nansum(tests, axis=1)])[:, : len(observed.names)]
    return pd.DataFrame(np.where(tests > 0, tests, np.nan)).ffill().to_numpy()


def _shares_in(
    observed: Observations, counts: Floats, level: Floats, running: Bools, rows: Ints
) -> Floats:
    """For each of `rows`, the share of its cases that can be expected by now.

    Versions show it. Without them, one last period that is low may still be running, and has got
    as far as its fullest regions.
    """
    shares = np.ones(len(rows))
    for at in np.flatnonzero(running):
        ratios = counts[at] / np.where(level[at] >= _LEAST_LOST, level[at], np.nan)
        ratios = ratios[~np.isnan(ratios)]
        shares[at] = np.clip(np.quantile(ratios, 0.9) if ratios.size else 0, _LEAST_OF_A_PART, 1)
    if observed.past is not None and (nowcast := record_of(observed.panel).nowcast):
        for row, share in zip(nowcast.rows, nowcast.shares, strict=True):
            if row >= len(observed.periods):
                shares[rows == row] = np.minimum(share, 1)
    return shares[:, None]
