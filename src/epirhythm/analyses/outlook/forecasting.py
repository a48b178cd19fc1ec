"""The forecasts of a group of series, with their back-test."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epirhythm.analyses.outlook.as_it_stood import Stood, lacked, stood
from epirhythm.analyses.outlook.inputs import HORIZONS, SPREADS_IN_RANGE, Observations
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.periods import Periods
from epirhythm.methods.holidays import Holidays
from epirhythm.methods.outlook.combining import either, reconciled
from epirhythm.methods.outlook.falls import (
    MOST_DOUBTED,
    Doubts,
    Evidence,
    doubts,
    falling_together,
    fell_sharply,
)
from epirhythm.methods.outlook.forecast import LEARNT_ROWS, Forecaster
from epirhythm.methods.outlook.scores import LEVELS, backtest
from epirhythm.record.record import record_of
from epirhythm.record.total import LATEST_LAG

_AHEADS = range(1, HORIZONS + 1)


@dataclass(frozen=True)
class Start:
    """What the forecasts of some series start from.

    Attributes:
        lags: How far each series' last value lies behind; -1 if it gets no forecast.
        ends: The low and high ends of the last few values, where they are estimates.
        origins: How many of the last periods the back-test forecasts from.
        stood: The values as they stood at those origins, if versions show that.
        evidence: On sharp falls; None if they are to be taken as real.
    """

    periods: Periods
    holidays: Holidays
    whole: bool
    values: Floats
    lags: Ints
    ends: Floats
    origins: int
    stood: Stood | None
    evidence: Evidence | None


class Forecasts(NamedTuple):
    """By series: `quantiles` by horizon and level, and `scores` as `backtest` gives them."""

    quantiles: Floats
    scores: Floats
    doubts: Doubts


def start_of(
    observed: Observations,
    columns: Ints,
    lags: Ints,
    origins: int,
    doubt_falls: bool,
    total: Doubts | None,
) -> Start:
    """Of the series in these `columns`. `total` holds the doubts about their total, if judged."""
    ends = (observed.low, observed.high) if observed.corrected else (observed.values,) * 2
    is_total = bool(columns[0] == observed.regions or len(observed.names) == 1)
    together = falling_together(observed.values[:, : observed.regions])
    closed = observed.closed[-MOST_DOUBTED:, columns]
    evidence = Evidence(is_total, together, closed, lacked(observed, columns), total)
    return Start(
        observed.periods,
        record_of(observed.panel).holidays,
        observed.whole,
        observed.values[:, columns],
        lags[columns],
        np.array([end[-1 - LATEST_LAG :, columns] for end in ends]),
        origins,
        stood(observed, columns, origins),
        evidence if doubt_falls else None,
    )


def doubts_from(start: Start) -> Doubts:
    """Those of `forecasts_from`. Nothing is fitted unless a series fell sharply."""
    counts = start.values / _unit(start)
    fell = any(fell_sharply(counts, depth + 1).any() for depth in range(MOST_DOUBTED))
    if start.evidence is None or not fell:
        return Doubts.none(len(start.lags))
    return doubts(counts, _model(start, counts), start.lags == 0, start.evidence)


def _unit(start: Start) -> Floats:
    return np.ones(len(start.lags)) if start.whole else _case_unit(start.values, start.origins)


def _model(start: Start, counts: Floats) -> Forecaster:
    return Forecaster(counts, start.periods, start.holidays, HORIZONS + 3, start.whole)


def forecasts_from(start: Start, tested: bool = True) -> Forecasts:
    """Unless they are `tested`, there are no scores."""
    unit = _unit(start)
    counts = start.values / unit
    model = _model(start, counts)
    unsure = np.nan_to_num(np.diff(np.log1p(start.ends / unit), axis=0)[0]) / SPREADS_IN_RANGE

    def latest(lags: Ints) -> Floats:
        found = np.full((len(lags), HORIZONS, len(LEVELS)), np.nan)
        for lag in np.unique(lags[lags >= 0]).tolist():
            each = [model.quantiles(ahead + lag, lag + 1, unsure[-1 - lag])[0] for ahead in _AHEADS]
            found[lags == lag] = np.stack(each, axis=1)[lags == lag]
        return found

    forecast, doubted = latest(start.lags), Doubts.none(len(unit))
    if start.evidence is not None:
        doubted = doubts(counts, model, start.lags == 0, start.evidence)
        some = doubted.periods > 0
        without = latest(np.where(some, doubted.periods, -1))
        forecast[some] = either(forecast[some], without[some], doubted.incomplete[some, None])

    forecast *= unit[:, None, None]
    if not tested:
        return Forecasts(forecast, np.empty((len(unit), 0, 0)), doubted)
    lasts, history = counts[-start.origins :], counts
    if start.stood is not None:
        settled, unsettled, lasts, history, counts = (part / unit for part in start.stood)
        model = Forecaster(settled, start.periods, start.holidays, HORIZONS, start.whole, unsettled)
    past = np.stack([model.quantiles(ahead, len(lasts)) for ahead in _AHEADS], axis=2)
    return Forecasts(forecast, backtest(counts, past, lasts, history), doubted)


def past_forecasts(start: Start) -> tuple[Floats, Floats]:
    """The counts of all periods that teach, and the forecasts from each, as `backtest`'s."""
    counts = start.values / _unit(start)
    model = _model(start, counts)
    past = np.stack([model.quantiles(ahead, LEARNT_ROWS) for ahead in _AHEADS], axis=2)
    return counts[-len(past) :], past


def made_possible(forecast: Floats, observed: Observations, people: Floats | None) -> Floats:
    """With a total that fits its regions, no share over 100% and no more cases than people."""
    if observed.unit == "percent":
        return np.minimum(forecast, 100)
    if observed.has_total and observed.whole and not observed.by_onset:
        total = reconciled(forecast[-1], forecast[:-1][observed.in_total])
        forecast = np.concatenate([forecast[:-1], total[None]])
    if people is None or not observed.whole:
        return forecast
    # Fewer people than there have been cases must be thousands, or something else.
    people = np.where(people >= np.fmax.reduce(observed.values), np.floor(people), np.inf)
    return np.minimum(forecast, people[:, None, None])


def early_mean(early: Floats, values: Floats) -> Floats:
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
    mean = early_mean(early, values)
    # Roots, so that the turns of a few large epidemics do not pass for noise.
    roots = np.nansum(np.sqrt(noise), axis=0) / np.maximum(
        np.nansum(np.sqrt(level), axis=0), 1e-300
    )
    return np.asarray(np.clip(roots**2, mean / 1000, mean / 5))
