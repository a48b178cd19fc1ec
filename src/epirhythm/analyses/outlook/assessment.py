"""The phase, alarm bounds and forecasts of every series, worked out in groups of regions."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.outlook.feed import without_closed_days
from epirhythm.analyses.outlook.forecasting import (
    Start,
    doubts_from,
    early_mean,
    forecasts_from,
    made_possible,
    start_of,
)
from epirhythm.analyses.outlook.highs import high_bounds
from epirhythm.analyses.outlook.inputs import FEWEST_PERIODS, HORIZONS, Observations
from epirhythm.analyses.outlook.lows import Lows, find_lows
from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.calendars import DAY
from epirhythm.core.errors import InputError
from epirhythm.core.periods import Periods, When
from epirhythm.core.seasons import Seasons
from epirhythm.core.workers.parallel import parallel_map
from epirhythm.methods.holidays import Holidays
from epirhythm.methods.outlook.alarms import alarms
from epirhythm.methods.outlook.bounds import Bounds
from epirhythm.methods.outlook.falls import Doubts
from epirhythm.methods.outlook.farrington import farrington
from epirhythm.methods.outlook.forecast import LEARNT_ROWS
from epirhythm.methods.outlook.phase import (
    Obstacle,
    Phase,
    Status,
    Timeline,
    find_status,
    status_with,
)
from epirhythm.methods.outlook.scores import LEVELS
from epirhythm.record.record import record_of
from epirhythm.record.total import LATEST_LAG

_LARGEST_GROUP = 250
_BACKTEST_YEARS = 2
_GLANCED, _GLANCED_DAYS = 8, 28
_CARRIED = 3  # A lower bound draws on the expected counts of so many periods before.
_FEWEST_TO_MISS = 7  # With fewer cases on record, not even a year of zeros is too long.


@dataclass(frozen=True)
class Plan:
    """What all groups share.

    Attributes:
        rows: The periods to judge for alarms.
        origins: How many of the last periods the back-test forecasts from.
        collapsed: The periods that teach nothing about what is usual.
        timeline: The values that the epidemic thresholds use.
        doubt_falls: Whether a sharp fall in the last period may be missing reports.
        trust_last: Whether the user has said that the last values are right.
        top: The most that a value can be.
    """

    periods: Periods
    whole: bool
    alarms: str
    alpha: float
    seasons: int
    rows: Ints
    origins: int
    collapsed: Bools
    holidays: Holidays
    timeline: Timeline
    doubt_falls: bool
    trust_last: bool
    top: float


@dataclass(frozen=True)
class Group:
    """Some series, and what their forecasts start from.

    `counts` are the values as the alarms take them, and `case_worth` is that of `Observations`.
    """

    values: Floats
    seasons: Sequence[Seasons]
    start: Start
    counts: Floats
    case_worth: Floats


@dataclass(frozen=True)
class Results:
    """The results for each series. `forecast` is by horizon and level, `scores` as `backtest`'s.

    `doubted` is how many of the last values may be incomplete. `usual` holds the default method's
    bounds of the group's `counts`. A group's `doubts` say more of its falls.
    """

    forecast: Floats
    scores: Floats
    doubted: Ints
    bounds: Bounds
    usual: Bounds
    statuses: Sequence[Status]
    doubts: Doubts | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Assessment(Results):
    """The results for all series, with what they were made from.

    `unbounded` is where an upper bound was left out for lying far above the record.
    """

    observed: Observations
    plan: Plan
    unbounded: Bools
    lows: Lows

    @property
    def misled(self) -> Bools:
        """The series whose fall may be that of a broken feed, so that their course is unknown."""
        found = np.zeros(len(self.observed.names), dtype=bool)
        if self.lows.feed and not self.plan.trust_last:
            found[: self.observed.regions] = self.lows.feed.regions
            found[self.observed.regions :] = True
        return found


def plan_of(
    observed: Observations,
    alarms: str,
    alpha: float,
    seasons: int,
    since: When | None,
    doubt: bool,
    trust_last: bool,
) -> Plan:
    periods = observed.periods
    size, year = len(periods), periods.calendar.per_year
    first, origins = size - round(year), round(_BACKTEST_YEARS * year)
    if since is not None:
        if (first := periods.rows(since)[0]) >= size:
            raise InputError(f"--since {since} lies after the data.", f"Choose within {periods}.")
        origins = size - first
    values = observed.values[:, : observed.regions]
    begun = int((~np.isnan(values)).any(axis=1).argmax())
    record = record_of(observed.panel)
    return Plan(
        periods,
        observed.whole,
        alarms,
        alpha,
        seasons,
        np.arange(max(min(first, size - 1 - LATEST_LAG), 0), size),
        max(min(origins, size - begun - FEWEST_PERIODS + 1, LEARNT_ROWS - 1), 1),
        record.passed_collapses[:size],
        record.holidays,
        timeline_of(periods),
        doubt,
        trust_last,
        100 if observed.unit == "percent" else np.inf,
    )


def timeline_of(periods: Periods) -> Timeline:
    """Of daily data, every seventh day back from the last stands for the week that it ends."""
    size, daily = len(periods), periods.calendar.step == "day"
    rows = np.arange(size)[(size - 1) % 7 :: 7] if daily else np.arange(size)
    starts = periods.starts - 6 * DAY * daily
    middles = starts + (periods.ends - starts) // 2
    days = (middles - middles.astype("datetime64[Y]"))[rows].astype(np.int64)
    weeks = max(52 / round(periods.calendar.per_year), 1)
    return Timeline(rows, starts[rows], periods.middles[rows], np.minimum(days // 7 + 1, 52), weeks)


def assess(
    observed: Observations, plan: Plan, people: Floats | None = None, **how: Any
) -> Assessment:
    """The total first, then the regions in groups that each mirror the whole and learn together.

    `people` is the population of each series, or NaN.
    `how` says how `parallel_map` is to share the groups.
    """
    seasons, lags, worth = _seasons(observed), forecast_lags(observed), observed.case_worth
    units = _units(observed, plan)
    counts = observed.counts_in(units, observed.values)
    if plan.alarms == "farrington" and observed.whole:  # R's history has no reports moved back.
        counts[: plan.rows[0]] = observed.cases[: plan.rows[0]]

    def group(columns: Ints, doubts: Doubts | None = None) -> Group:
        start = start_of(observed, columns, lags, plan.origins, plan.doubt_falls, doubts)
        return Group(
            start.values, [seasons[at] for at in columns], start, counts[:, columns], worth[columns]
        )

    work, totals = partial(_assess_group, plan), np.arange(observed.regions, len(observed.names))
    total = parallel_map(work, [group(totals) for _ in totals], jobs=1, label="The total")
    columns = groups_of(observed)
    groups = [group(some, total[0].doubts if total else None) for some in columns]
    parts = parallel_map(work, groups, label="Outlook", threads=True, **how) + total
    order = np.argsort(np.concatenate([*columns, totals]))
    statuses = [one for part in parts for one in part.statuses]
    fit, usual = (
        Bounds(*(np.hstack(pieces)[:, order] for pieces in zip(*each, strict=True)))
        for each in ([part.bounds for part in parts], [part.usual for part in parts])
    )
    bounds, unbounded = high_bounds(observed, fit, plan.rows, units, plan.alpha)
    forecast = np.concatenate([part.forecast for part in parts])[order]
    return Assessment(
        without_closed_days(made_possible(forecast, observed, people), observed),
        np.concatenate([part.scores for part in parts])[order],
        np.concatenate([part.doubted for part in parts])[order],
        bounds,
        usual,
        [statuses[at] for at in order],
        observed,
        plan,
        unbounded,
        find_lows(observed, usual, plan.rows, units, plan.alpha),
    )


def forecast_only(observed: Observations, plan: Plan, people: Floats | None) -> Floats:
    """The `forecast` of `assess`, in a third of its time."""
    lags, totals = forecast_lags(observed), np.arange(observed.regions, len(observed.names))
    forecast, doubts = np.empty((len(observed.names), HORIZONS, len(LEVELS))), None
    for columns in [totals] * observed.has_total + groups_of(observed):
        start = start_of(observed, columns, lags, plan.origins, plan.doubt_falls, doubts)
        forecast[columns], _, own = forecasts_from(start, tested=False)
        doubts = own if columns is totals else doubts
    return without_closed_days(made_possible(forecast, observed, people), observed)


def glance(observed: Observations, plan: Plan) -> Assessment:
    """What `assess` says of the present, in a small part of its time. Alarms are the default's.

    There are no forecasts or scores. Only the total, or a lone series, has a status and `doubted`
    values. The bounds and lows hold for the last eight periods, or four weeks of days.
    """
    size, last = len(observed.names), np.array([len(observed.names) - 1])
    statuses, doubted = [Status(0, [], Obstacle.FEW_SEASONS)] * size, np.zeros(size, np.int64)
    if observed.has_total or size == 1:
        lags = forecast_lags(observed)
        start = start_of(observed, last, lags, plan.origins, plan.doubt_falls, None)
        doubted[last] = doubts_from(start).flagged
        values = judged_values(start.values, doubted[last], plan)[0]
        seasons, case = _seasons(observed)[size - 1], observed.case_worth[-1]
        statuses[-1] = find_status(values, plan.timeline, seasons, plan.seasons, case, plan.top)
    units = _units(observed, plan)
    counts = observed.counts_in(units, observed.values)
    depth = min(_GLANCED_DAYS if plan.periods.calendar.step == "day" else _GLANCED, len(plan.rows))
    lately, ages = slice(len(plan.rows) - depth, len(plan.rows)), plan.rows[-1] - plan.rows
    # A run of zeros is judged by all that was expected since it began.
    ended = (counts[plan.rows] > 0) & (ages >= depth)[:, None]
    wanted = ~np.logical_or.accumulate(ended[::-1])[::-1]
    wanted &= np.nansum(counts, axis=0) >= _FEWEST_TO_MISS
    wanted[ages < depth + _CARRIED] = True
    for _ in range(2):
        usual = _bounds(plan, counts, observed.case_worth > 0, wanted)[1]
        lows = find_lows(observed, usual, plan.rows, units, plan.alpha)
        # A broken feed is measured against the last value that was not low, however long ago.
        lasting = lows.low[lately].sum(axis=0) > depth / 2
        if not (lasting & (lows.values[lately] > 0).any(axis=0)).any() and lows.feed is None:
            break
        wanted[:, lasting | (lows.feed is not None)] = True
    bounds, unbounded = high_bounds(observed, usual, plan.rows, units, plan.alpha)
    forecast, scores = np.full((size, HORIZONS, len(LEVELS)), np.nan), np.empty((size, 0, 0))
    return Assessment(
        forecast, scores, doubted, bounds, usual, statuses, observed, plan, unbounded, lows
    )


def groups_of(observed: Observations) -> list[Ints]:
    number = -(-observed.regions // _LARGEST_GROUP)
    return [np.arange(start, observed.regions, number) for start in range(number)]


def _seasons(observed: Observations) -> list[Seasons]:
    record = record_of(observed.panel)
    seasons = [*record.seasons, record.total_seasons]
    for at in (at for change in observed.changes for at in change.begun):
        seasons[at] = seasons[-1]  # Its own record begins later than its history.
    return seasons


def forecast_lags(observed: Observations) -> Ints:
    enough = (~np.isnan(observed.values)).sum(axis=0) >= FEWEST_PERIODS
    return np.where(enough & (observed.lags <= LATEST_LAG), observed.lags, -1)


def _units(observed: Observations, plan: Plan) -> Floats:
    """A rate that does not show its cases has no counting noise, so it gets a tiny unit."""
    worth, early = observed.case_worth, observed.values[: plan.rows[0] + 1]
    return np.where(worth > 0, worth, early_mean(early, observed.values) / 1e4)


def judged_values(values: Floats, doubted: Ints, plan: Plan) -> Floats:
    """By series, the values of the timeline that give its phase: none that are `doubted`."""
    ages = np.arange(len(values))[::-1, None]
    return weekly_means(np.where(ages < doubted, np.nan, values), plan.periods)[
        plan.timeline.rows
    ].T


def _assess_group(plan: Plan, group: Group) -> Results:
    forecast, scores, doubts = forecasts_from(group.start)
    doubted = doubts.flagged
    series = judged_values(group.values, doubted, plan)
    statuses = [
        find_status(one, plan.timeline, seasons, plan.seasons, case, plan.top)
        for one, seasons, case in zip(series, group.seasons, group.case_worth, strict=True)
    ]
    bounds = _bounds(plan, group.counts, group.case_worth > 0)
    return Results(forecast, scores, doubted, *bounds, statuses, doubts=doubts)


def weekly_means(values: Floats, periods: Periods) -> Floats:
    """Daily values as the means of the seven days up to each; others as they are."""
    if periods.calendar.step != "day":
        return values
    return pd.DataFrame(values).rolling(7, min_periods=5).mean().to_numpy()


def states_in_range(assessment: Assessment, at: int) -> tuple[str, ...]:
    """The phase, or an epidemic's intensity, at each end of a nowcast's range, if they differ."""
    observed, status, time = assessment.observed, assessment.statuses[at], assessment.plan.timeline
    if not observed.corrected or status.obstacle or assessment.doubted[at]:
        return ()
    ends = weekly_means(np.c_[observed.low[:, at], observed.high[:, at]], observed.periods)
    states = []
    for values in ends.T:
        other = status_with(status, values[time.rows], time.weeks)
        intensity = other.intensity(values[-1 - observed.lags[at]])
        graded = intensity and other.phase is Phase.EPIDEMIC
        states.append(f"{intensity} intensity" if graded else str(other.phase))
    return tuple(states) if states[0] != states[1] else ()


def _bounds(
    plan: Plan, counts: Floats, counted: Bools, wanted: Bools | None = None
) -> tuple[Bounds, Bounds]:
    """Those of the chosen method, and those of the default, which alone knows holiday dips."""
    history = np.where(plan.collapsed[:, None], np.nan, counts)
    usual = alarms(
        counts, history, plan.periods, plan.holidays, plan.rows, plan.alpha, counted, wanted
    )
    if plan.alarms == "farrington":
        return farrington(counts, plan.periods, plan.rows, plan.alpha, counted), usual
    return usual, usual
