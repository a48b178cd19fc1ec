"""The phase, alarm bounds and forecasts of a group of series: one piece of parallel work."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.periods import Periods
from epirhythm.core.seasons import Seasons
from epirhythm.methods.holidays import Holidays
from epirhythm.methods.outlook.alarms import alarms
from epirhythm.methods.outlook.backtest import backtest
from epirhythm.methods.outlook.bounds import Bounds
from epirhythm.methods.outlook.combining import either, widened
from epirhythm.methods.outlook.farrington import farrington
from epirhythm.methods.outlook.forecast import Forecaster
from epirhythm.methods.outlook.phase import Status, Timeline, find_status
from epirhythm.methods.outlook.scores import MEDIAN, MOST

HORIZONS = 4
_SHARP_FALL, _LEAST_BEFORE, _MOST_DOUBTED = 0.75, 20, 2


@dataclass(frozen=True)
class Plan:
    """What all groups share.

    Attributes:
        rows: The periods to judge for alarms.
        origins: How many of the last periods the back-test forecasts from.
        collapsed: The periods that teach nothing about what is usual.
        timeline: The values that the epidemic thresholds use.
        doubt_falls: Whether a sharp fall in the last period may be missing reports.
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


@dataclass(frozen=True)
class Group:
    """Some series. `lags` is -1 for one that gets no forecast.

    `ranges` holds the low and high ends of corrected counts. `all_doubted` is how many of the
    total's last values fell so sharply that every shortfall is in doubt.
    """

    values: Floats
    lags: Ints
    seasons: Sequence[Seasons]
    ranges: tuple[Floats, ...]
    is_total: bool = False
    all_doubted: int = 0


@dataclass(frozen=True)
class Assessment:
    """The results for each series. `forecast` is by horizon and level, `scores` as `backtest`'s.

    `doubted` is how many of the last values may be incomplete.
    """

    forecast: Floats
    scores: Floats
    doubted: Ints
    bounds: Bounds
    statuses: Sequence[Status]


def assess(plan: Plan, group: Group) -> Assessment:
    forecast, scores, doubted = _forecast(plan, group)
    ages = np.arange(len(group.values))[::-1, None]
    values = np.where(ages < doubted, np.nan, group.values)
    series = weekly_means(values, plan.periods)[plan.timeline.rows].T
    statuses = [
        find_status(one, plan.timeline, seasons, plan.seasons, plan.whole)
        for one, seasons in zip(series, group.seasons, strict=True)
    ]
    return Assessment(forecast, scores, doubted, _bounds(plan, group.values), statuses)


def weekly_means(values: Floats, periods: Periods) -> Floats:
    """Daily values as the means of the seven days up to each; others as they are."""
    if periods.calendar.step != "day":
        return values
    padded = np.pad(values, ((6, 0), (0, 0)), constant_values=np.nan)
    weeks = np.lib.stride_tricks.sliding_window_view(padded, 7, axis=0)
    days = (~np.isnan(weeks)).sum(axis=2)
    return np.asarray(np.nansum(weeks, axis=2) / np.where(days >= 5, days, np.nan))


def _bounds(plan: Plan, values: Floats) -> Bounds:
    # A rate has no counting noise of its own, so its unit is made too small to matter.
    unit = (
        np.ones(values.shape[1]) if plan.whole else _mean(values[: plan.rows[0] + 1], values) / 1e4
    )
    counts = values / unit
    if plan.alarms == "farrington":
        found = farrington(counts, plan.periods, plan.rows, plan.alpha, plan.whole)
    else:
        history = np.where(plan.collapsed[:, None], np.nan, counts)
        found = alarms(
            counts, history, plan.periods, plan.holidays, plan.rows, plan.alpha, plan.whole
        )
    return Bounds(
        found.expected * unit, found.dispersion, found.upper * unit, found.p_value, found.alarm
    )


def _mean(early: Floats, values: Floats) -> Floats:
    """Of each series' `early` values; of all where those are nothing, and else 1."""
    first, second = (
        np.nansum(part, axis=0) / np.maximum((~np.isnan(part)).sum(axis=0), 1)
        for part in (early, values)
    )
    return np.where(first > 0, first, np.where(second > 0, second, 1))


def _case_unit(values: Floats, origins: int) -> Floats:
    """How much of a rate is about one case, judged by its noise before the back-test begins."""
    early = values[: len(values) - origins + 1]
    noise = np.diff(early, 2, axis=0) ** 2 / 6
    level = np.where(np.isnan(noise), np.nan, (early[:-2] + early[1:-1] + early[2:]) / 3)
    mean = _mean(early, values)
    # Roots, so that the turns of a few large epidemics do not pass for noise.
    roots = np.nansum(np.sqrt(noise), axis=0) / np.maximum(
        np.nansum(np.sqrt(level), axis=0), 1e-300
    )
    return np.asarray(np.clip(roots**2, mean / 1000, mean / 5))


def _forecast(plan: Plan, group: Group) -> tuple[Floats, Floats, Ints]:
    unit = np.ones(len(group.lags)) if plan.whole else _case_unit(group.values, plan.origins)
    counts, aheads = group.values / unit, range(1, HORIZONS + 1)
    origins = max(plan.origins, _MOST_DOUBTED + 1)
    model = Forecaster(counts, plan.periods, plan.holidays, HORIZONS + 3, plan.whole)
    past = np.stack([model.quantiles(ahead, origins) for ahead in aheads], axis=2)

    def latest(model: Forecaster, lags: Ints) -> Floats:
        found = np.full(past.shape[1:], np.nan)
        for lag in np.unique(lags[lags >= 0]).tolist():
            each = [model.quantiles(ahead + lag, lag + 1)[0] for ahead in aheads]
            found[lags == lag] = np.stack(each, axis=1)[lags == lag]
        return found

    forecast, doubted = latest(model, group.lags), np.zeros(len(unit), dtype=np.int64)
    if plan.doubt_falls:
        doubted = _doubted(counts, past, group)
        without = latest(model, np.where(doubted > 0, doubted, -1))
        forecast = np.where(doubted[:, None, None] > 0, either(forecast, without), forecast)
    if group.ranges:
        ends = [
            latest(Forecaster(end, plan.periods, plan.holidays, HORIZONS + 3, False), group.lags)
            for end in group.ranges
        ]
        forecast = widened(forecast, *ends)
    return forecast * unit[:, None, None], backtest(counts, past[-plan.origins :]), doubted


def _doubted(counts: Floats, past: Floats, group: Group) -> Ints:
    """How many last values may lack reports: they fell further than forecast, and stayed down."""
    doubted = np.zeros(counts.shape[1], dtype=np.int64)
    for depth in range(1, _MOST_DOUBTED + 1):
        awaited, since, before = past[-1 - depth, :, :depth], counts[-depth:].T, counts[-1 - depth]
        low = since < _SHARP_FALL * awaited[..., MEDIAN]
        unforeseen = since[:, 0] < awaited[:, 0, MOST[0] if group.is_total else 0]
        fell = since[:, 0] < _SHARP_FALL * before
        found = low.all(axis=1) & unforeseen & fell & (before >= _LEAST_BEFORE)
        if depth == group.all_doubted:
            found |= since[:, -1] < awaited[:, -1, MEDIAN]
        doubted[found & (group.lags == 0)] = depth
    return doubted
