"""The outlook's tables."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.outlook.inputs import LATEST_LAG, Watched
from epirhythm.analyses.outlook.work import HORIZONS, Answers, Plan, weekly
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.calendars import DAY
from epirhythm.core.periods import Periods
from epirhythm.methods.outlook.backtest import SUMS
from epirhythm.methods.outlook.bounds import FEWEST_CASES, recent_cases
from epirhythm.methods.outlook.scores import LEVELS, MEDIAN, MOST
from epirhythm.methods.outlook.standing import INTENSITIES


def all_tables(
    watched: Watched, plan: Plan, answers: Answers, flags: Sequence[str]
) -> dict[str, pd.DataFrame]:
    return {
        "outlook": _outlook(watched, plan, answers, flags),
        "forecast": _forecast(watched, answers),
        "alarms": _alarms(watched, plan, answers),
        "epidemic_history": _history(watched, plan, answers),
        "backtest": _backtest(answers.scores[: watched.regions]),
        "backtest_by_region": _backtest_by_region(watched, answers.scores),
    }


def quantiles(watched: Watched, answers: Answers) -> Floats:
    """The forecasts, by series, horizon and level. A share cannot pass 100%."""
    return np.minimum(answers.forecast, 100) if watched.unit == "percent" else answers.forecast


def coming(periods: Periods) -> Periods:
    return Periods(periods.calendar, periods.first + len(periods), HORIZONS)


def _unusual(watched: Watched, plan: Plan, answers: Answers) -> tuple[Bools, Bools]:
    """Which periods are, and which could be judged. Of a range, the low end must pass the bound."""
    bounds, low = answers.bounds, watched.low[plan.rows]
    enough = watched.unit != "percent" or recent_cases(watched.cases, plan.rows) >= FEWEST_CASES
    return bounds.alarm & (low > bounds.upper) & enough, ~np.isnan(bounds.expected + low)


def _outlook(watched: Watched, plan: Plan, answers: Answers, flags: Sequence[str]) -> pd.DataFrame:
    periods, bounds, lags = watched.periods, answers.bounds, watched.lags
    unusual, judged = _unusual(watched, plan, answers)
    levels, ahead = weekly(watched.values, periods), quantiles(watched, answers)[:, 0]
    # A week of daily data is dated by its last day.
    starts = periods.starts[plan.sampled] - 6 * DAY * (periods.calendar.step == "day")
    rows = []
    for at, standing in enumerate(answers.standings):
        back = -1 - min(int(lags[at]), len(periods) - 1)
        row: dict[str, object] = {
            "region": watched.names[at],
            "date": periods.starts[back] if lags[at] < len(periods) else None,
            "cases": watched.cases[back, at],
            "observed": watched.values[back, at],
        }
        if lags[at] <= LATEST_LAG:
            limits = asdict(standing.limits)
            row |= {
                "expected": bounds.expected[back, at],
                "upper_bound": bounds.upper[back, at],
                "p_value": bounds.p_value[back, at],
                "unusual": unusual[back, at] if judged[back, at] else None,
                "phase": standing.phase,
                "intensity": standing.intensity(levels[back - int(answers.doubted[at]), at]),
                "began": None if standing.began is None else starts[standing.began],
                **{f"{name}_threshold": value for name, value in limits.items()},
                "seasons": standing.used,
                "next": ahead[at, MEDIAN],
                "next_low": ahead[at, MOST[0]],
                "next_high": ahead[at, MOST[1]],
            }
        rows.append(row | {"unit": watched.unit, "flag": flags[at]})
    table = pd.DataFrame(rows, columns=list(_OUTLOOK)).astype(_OUTLOOK)
    table[["phase", "intensity"]] = table[["phase", "intensity"]].fillna("")
    return table.iloc[_by_concern(table, watched.regions)].reset_index(drop=True)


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
    steps = table["intensity"].map({name: at for at, name in enumerate(INTENSITIES)}).fillna(0)
    concern = (steps + 2.5 * table["unusual"].fillna(False).astype(float)).to_numpy(float)
    concern = np.where(np.arange(len(table)) < regions, concern, np.inf)
    order: list[int] = np.lexsort((table["p_value"].fillna(2), -concern)).tolist()
    return order


def _forecast(watched: Watched, answers: Answers) -> pd.DataFrame:
    values = quantiles(watched, answers)
    series, horizon, level = np.nonzero(~np.isnan(values))
    return pd.DataFrame(
        {
            "reference_date": np.repeat(watched.periods.ends[-1:], len(series)),
            "target": f"{watched.periods.calendar.step} {watched.unit}",
            "location": pd.Index(watched.names)[series],
            "horizon": horizon + 1,
            "target_end_date": coming(watched.periods).ends[horizon],
            "output_type": "quantile",
            "output_type_id": LEVELS[level],
            "value": values[series, horizon, level],
        }
    )


def _alarms(watched: Watched, plan: Plan, answers: Answers) -> pd.DataFrame:
    unusual, judged = _unusual(watched, plan, answers)
    series, row = np.nonzero(judged.T)
    return pd.DataFrame(
        {
            "region": pd.Index(watched.names)[series],
            "date": watched.periods.starts[plan.rows[row]],
            "observed": watched.values[plan.rows[row], series],
            "expected": answers.bounds.expected[row, series],
            "upper_bound": answers.bounds.upper[row, series],
            "p_value": answers.bounds.p_value[row, series],
            "unusual": unusual[row, series],
        }
    )


def _history(watched: Watched, plan: Plan, answers: Answers) -> pd.DataFrame:
    starts, ends = watched.periods.starts[plan.sampled], watched.periods.ends[plan.sampled]
    if watched.periods.calendar.step == "day":
        starts = starts - 6 * DAY
    rows = [
        (
            name,
            starts[season.first],
            ends[season.last],
            season.use,
            season.peak,
            *(
                (starts[season.rows[0]], ends[season.rows[1]])
                if season.rows and not standing.obstacle
                else (None, None)
            ),
        )
        for name, standing in zip(watched.names, answers.standings, strict=True)
        for season in standing.seasons
    ]
    dates = ["season_start", "season_end", "epidemic_start", "epidemic_end"]
    table = pd.DataFrame(rows, columns=["region", *dates[:2], "use", "peak", *dates[2:]])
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


def _backtest_by_region(watched: Watched, scores: Floats) -> pd.DataFrame:
    table = _means(scores.sum(axis=1))
    table.insert(0, "region", list(watched.names))
    return table
