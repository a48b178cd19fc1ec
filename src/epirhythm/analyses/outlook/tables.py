"""The outlook's tables."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.outlook.assessment import HORIZONS, Assessment, Plan, weekly_means
from epirhythm.analyses.outlook.flags import WORDING
from epirhythm.analyses.outlook.inputs import Observations
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.calendars import DAY
from epirhythm.core.flags import Flags, worded
from epirhythm.core.periods import Periods
from epirhythm.methods.outlook.backtest import SUMS
from epirhythm.methods.outlook.bounds import FEWEST_CASES, recent_cases
from epirhythm.methods.outlook.phase import Intensity
from epirhythm.methods.outlook.scores import LEVELS, MEDIAN, MOST
from epirhythm.record.total import LATEST_LAG


def all_tables(
    observed: Observations, plan: Plan, assessment: Assessment, flags: Sequence[Flags]
) -> dict[str, pd.DataFrame]:
    return {
        "outlook": _outlook(observed, plan, assessment, flags),
        "forecast": _forecast(observed, assessment),
        "alarms": _alarms(observed, plan, assessment),
        "epidemic_history": _history(observed, plan, assessment),
        "backtest": _backtest(assessment.scores[: observed.regions]),
        "backtest_by_region": _backtest_by_region(observed, assessment.scores),
    }


def quantiles(observed: Observations, assessment: Assessment) -> Floats:
    """The forecasts, by series, horizon and level. A share cannot pass 100%."""
    return (
        np.minimum(assessment.forecast, 100) if observed.unit == "percent" else assessment.forecast
    )


def forecast_periods(periods: Periods) -> Periods:
    return Periods(periods.calendar, periods.first + len(periods), HORIZONS)


def _unusual(observed: Observations, plan: Plan, assessment: Assessment) -> tuple[Bools, Bools]:
    """Which periods are, and which could be judged. Of a range, the low end must pass the bound."""
    bounds, low = assessment.bounds, observed.low[plan.rows]
    enough = observed.unit != "percent" or recent_cases(observed.cases, plan.rows) >= FEWEST_CASES
    return bounds.alarm & (low > bounds.upper) & enough, ~np.isnan(bounds.expected + low)


def _outlook(
    observed: Observations, plan: Plan, assessment: Assessment, flags: Sequence[Flags]
) -> pd.DataFrame:
    periods, bounds, lags = observed.periods, assessment.bounds, observed.lags
    unusual, judged = _unusual(observed, plan, assessment)
    levels, ahead = weekly_means(observed.values, periods), quantiles(observed, assessment)[:, 0]
    # A week of daily data is dated by its last day.
    starts = periods.starts[plan.timeline.rows] - 6 * DAY * (periods.calendar.step == "day")
    rows = []
    for at, status in enumerate(assessment.statuses):
        back = -1 - min(int(lags[at]), len(periods) - 1)
        row: dict[str, object] = {
            "region": observed.names[at],
            "date": periods.starts[back] if lags[at] < len(periods) else None,
            "cases": observed.cases[back, at],
            "observed": observed.values[back, at],
        }
        if lags[at] <= LATEST_LAG:
            limits = asdict(status.limits)
            row |= {
                "expected": bounds.expected[back, at],
                "upper_bound": bounds.upper[back, at],
                "p_value": bounds.p_value[back, at],
                "unusual": unusual[back, at] if judged[back, at] else None,
                "phase": status.phase,
                "intensity": status.intensity(levels[back - int(assessment.doubted[at]), at]),
                "began": None if status.began is None else starts[status.began],
                **{f"{name}_threshold": value for name, value in limits.items()},
                "seasons": status.used,
                "next": ahead[at, MEDIAN],
                "next_low": ahead[at, MOST[0]],
                "next_high": ahead[at, MOST[1]],
            }
        rows.append(row | {"unit": observed.unit, "flag": worded(flags[at], WORDING)})
    table = pd.DataFrame(rows, columns=list(_OUTLOOK)).astype(_OUTLOOK)
    table[["phase", "intensity"]] = table[["phase", "intensity"]].fillna("").map(str).astype(object)
    return table.iloc[_by_concern(table, observed.regions)].reset_index(drop=True)


_OUTLOOK: dict[str, Any] = {
    "region": object,
    "date": "datetime64[s]",
    "cases": float,
    "observed": float,
    "phase": object,
    "intensity": object,
    "unusual": "boolean",
    **dict.fromkeys(["next", "next_low", "next_high", "expected", "upper_bound", "p_value"], float),
    "began": "datetime64[s]",
    **{
        f"{name}_threshold": float
        for name in ("epidemic", "medium", "high", "very_high", "post_epidemic")
    },
    "seasons": "Int64",
    "unit": object,
    "flag": object,
}


def _by_concern(table: pd.DataFrame, regions: int) -> list[int]:
    """The total; then by intensity, where an alarm counts as two steps; then the least expected."""
    steps = table["intensity"].map({name: at for at, name in enumerate(Intensity)}).fillna(0)
    concern = (steps + 2.5 * table["unusual"].fillna(False).astype(float)).to_numpy(float)
    concern = np.where(np.arange(len(table)) < regions, concern, np.inf)
    order: list[int] = np.lexsort((table["p_value"].fillna(2), -concern)).tolist()
    return order


def _forecast(observed: Observations, assessment: Assessment) -> pd.DataFrame:
    values = quantiles(observed, assessment)
    series, horizon, level = np.nonzero(~np.isnan(values))
    return pd.DataFrame(
        {
            "reference_date": np.repeat(observed.periods.ends[-1:], len(series)),
            "target": f"{observed.periods.calendar.step} {observed.unit}",
            "location": pd.Index(observed.names)[series],
            "horizon": horizon + 1,
            "target_end_date": forecast_periods(observed.periods).ends[horizon],
            "output_type": "quantile",
            "output_type_id": LEVELS[level],
            "value": values[series, horizon, level],
        }
    )


def _alarms(observed: Observations, plan: Plan, assessment: Assessment) -> pd.DataFrame:
    unusual, judged = _unusual(observed, plan, assessment)
    series, row = np.nonzero(judged.T)
    return pd.DataFrame(
        {
            "region": pd.Index(observed.names)[series],
            "date": observed.periods.starts[plan.rows[row]],
            "observed": observed.values[plan.rows[row], series],
            "expected": assessment.bounds.expected[row, series],
            "upper_bound": assessment.bounds.upper[row, series],
            "p_value": assessment.bounds.p_value[row, series],
            "unusual": unusual[row, series],
        }
    )


def _history(observed: Observations, plan: Plan, assessment: Assessment) -> pd.DataFrame:
    starts, ends = (
        observed.periods.starts[plan.timeline.rows],
        observed.periods.ends[plan.timeline.rows],
    )
    if observed.periods.calendar.step == "day":
        starts = starts - 6 * DAY
    rows = []
    for name, status in zip(observed.names, assessment.statuses, strict=True):
        for season in status.seasons:
            row = [name, starts[season.first], ends[season.stop - 1], season.use.value, season.peak]
            began = ended = None
            if season.epidemic and season.window is not None and not status.obstacle:
                inside = season.window[season.epidemic.start : season.epidemic.stop]
                began, ended = starts[inside[0]], ends[inside[-1]]
            rows.append([*row, began, ended, season.name])
    dates = ["season_start", "season_end", "epidemic_start", "epidemic_end"]
    table = pd.DataFrame(rows, columns=["region", *dates[:2], "use", "peak", *dates[2:], "season"])
    return table.astype(dict.fromkeys(dates, "datetime64[s]"))


def _means(sums: Floats) -> pd.DataFrame:
    number = sums[:, :1]
    table = pd.DataFrame(sums / np.where(number > 0, number, np.nan), columns=list(SUMS))
    baseline = table["baseline_wis_log"].where(table["baseline_wis_log"] > 0)
    table.insert(3, "relative_wis_log", table["wis_log"] / baseline)
    return table.assign(forecasts=number[:, 0].astype(np.int64))


def _backtest(scores: Floats) -> pd.DataFrame:
    by_horizon = scores.sum(axis=0)
    table = _means(np.r_[by_horizon.sum(axis=0, keepdims=True), by_horizon])
    table.insert(0, "horizon", ["all", *map(str, range(1, HORIZONS + 1))])
    return table


def _backtest_by_region(observed: Observations, scores: Floats) -> pd.DataFrame:
    table = _means(scores.sum(axis=1))
    table.insert(0, "region", list(observed.names))
    return table
