"""The outlook's tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.outlook.assessment import Assessment, weekly_means
from epirhythm.analyses.outlook.flags import WORDING, series_flags
from epirhythm.analyses.outlook.inputs import HORIZONS
from epirhythm.analyses.outlook.late_reports import NOWCAST_COLUMNS, nowcast_cells, nowcast_table
from epirhythm.analyses.outlook.quoted import quoted_figures
from epirhythm.analyses.outlook.thresholds import source_of
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.flags import worded
from epirhythm.methods.outlook.phase import Intensity, Phase
from epirhythm.methods.outlook.scores import LEVELS, MEDIAN, MOST, SUMS
from epirhythm.record.total import LATEST_LAG

_LIMITS = "epidemic", "medium", "high", "very_high", "post_epidemic"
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
    **{f"{name}_threshold": float for name in _LIMITS},
    "seasons": "Int64",
    "unusually_low": "boolean",
    "lower_bound": float,
    **dict.fromkeys(NOWCAST_COLUMNS, float),
    "unit": object,
    "flag": object,
}


def all_tables(assessment: Assessment, people: Floats) -> dict[str, pd.DataFrame]:
    observed, bounds, rows = assessment.observed, assessment.bounds, assessment.plan.rows
    judged = ~np.isnan(bounds.expected + observed.values[rows])
    by_horizon = assessment.scores[: observed.regions].sum(axis=0)
    horizons = ["all", *map(str, range(1, HORIZONS + 1))]
    return {
        "outlook": _outlook(assessment, people),
        "forecast": _forecast(assessment),
        "nowcast": nowcast_table(observed),
        "alarms": _alarms(assessment, judged),
        "epidemic_history": _history(assessment),
        "backtest": _scores("horizon", horizons, np.vstack([by_horizon.sum(axis=0), by_horizon])),
        "backtest_by_region": _scores("region", observed.names, assessment.scores.sum(axis=1)),
    }


def latest_of(assessment: Assessment, at: int) -> dict[str, Any]:
    """The cells of one series' row of `outlook` that apply to it, up to its `lower_bound`."""
    observed, bounds, status = assessment.observed, assessment.bounds, assessment.statuses[at]
    periods, lag, ahead = observed.periods, int(observed.lags[at]), assessment.forecast[at, 0]
    back, lows = -1 - min(lag, len(periods) - 1), assessment.lows
    row: dict[str, Any] = {
        "region": observed.names[at],
        "date": periods.starts[back] if lag < len(periods) else None,
        "cases": observed.cases[back, at],
        "observed": observed.values[back, at],
    }
    if lag <= LATEST_LAG:
        levels = weekly_means(observed.values[:, at, None], periods)[:, 0]
        judged = not np.isnan(bounds.expected[back, at] + row["observed"])
        row |= {
            "expected": bounds.expected[back, at],
            "upper_bound": bounds.upper[back, at],
            "p_value": bounds.p_value[back, at],
            "unusual": bounds.alarm[back, at] if judged else None,
            "phase": status.phase,
            "intensity": status.intensity(levels[back - int(assessment.doubted[at])]),
            "began": None
            if status.began is None
            else assessment.plan.timeline.starts[status.began],
            **{f"{name}_threshold": value for name, value in status.limits._asdict().items()},
            "seasons": status.used,
            **nowcast_cells(observed, back, at),
            "next": ahead[MEDIAN],
            "next_low": ahead[MOST[0]],
            "next_high": ahead[MOST[1]],
        }
    if not np.isnan(lower := lows.lower[lows.latest[at], at]):
        row |= {"unusually_low": lows.low[lows.latest[at], at], "lower_bound": lower}
    if assessment.misled[at] and (
        status.phase != Phase.EPIDEMIC or row.get("intensity") == Intensity.BASELINE
    ):
        row |= {"phase": None, "intensity": None}
    return row


def _outlook(assessment: Assessment, people: Floats) -> pd.DataFrame:
    observed = assessment.observed
    rows = [
        latest_of(assessment, at)
        | {"unit": observed.unit, "flag": worded(series_flags(assessment, at), WORDING)}
        for at in range(len(observed.names))
    ]
    table = pd.DataFrame(rows, columns=list(_OUTLOOK)).astype(_OUTLOOK)
    table[["phase", "intensity"]] = table[["phase", "intensity"]].fillna("").map(str).astype(object)
    added = quoted_figures(assessment, people)
    added["threshold_source"] = pd.Series(map(source_of, assessment.statuses), dtype=object)
    table = pd.concat([table.drop(columns="flag"), added, table["flag"]], axis=1)
    return table.iloc[_by_concern(table, observed.regions)].reset_index(drop=True)


def _by_concern(table: pd.DataFrame, regions: int) -> list[int]:
    """The total; then by intensity, where an alarm counts as two steps; then the least expected."""
    steps = table["intensity"].map({name: at for at, name in enumerate(Intensity)}).fillna(0)
    concern = (steps + 2.5 * table["unusual"].fillna(False).astype(float)).to_numpy(float)
    concern = np.where(np.arange(len(table)) < regions, concern, np.inf)
    order: list[int] = np.lexsort((table["p_value"].fillna(2), -concern)).tolist()
    return order


def _forecast(assessment: Assessment) -> pd.DataFrame:
    observed, values = assessment.observed, assessment.forecast
    series, horizon, level = np.nonzero(~np.isnan(values))
    return pd.DataFrame(
        {
            "reference_date": np.repeat(observed.periods.ends[-1:], len(series)),
            "target": f"{observed.periods.calendar.step} {observed.unit}",
            "location": pd.Index(observed.names)[series],
            "horizon": horizon + 1,
            "target_end_date": observed.ahead.ends[horizon],
            "output_type": "quantile",
            "output_type_id": LEVELS[level],
            "value": values[series, horizon, level],
        }
    )


def _alarms(assessment: Assessment, judged: Bools) -> pd.DataFrame:
    """A row for each period with a bound of either kind. Later ones are there if they are low."""
    observed, bounds, lows = assessment.observed, assessment.bounds, assessment.lows
    later = ((0, len(lows.rows) - len(judged)), (0, 0))
    shown = judged | ~np.isnan(lows.lower + lows.values)[: len(judged)]
    series, row = np.nonzero((np.pad(shown, later) | lows.low).T)

    def cells(table: Floats) -> Floats:
        return np.pad(table, later, constant_values=np.nan)[row, series]

    values = cells(observed.values[assessment.plan.rows])
    return pd.DataFrame(
        {
            "region": pd.Index(observed.names)[series],
            "date": observed.panel.periods.starts[lows.rows[row]],
            "observed": np.where(np.isnan(values), lows.values[row, series], values),
            "expected": cells(bounds.expected),
            "upper_bound": cells(bounds.upper),
            "p_value": cells(bounds.p_value),
            "unusual": np.pad(bounds.alarm, later)[row, series],
            "lower_bound": lows.lower[row, series],
            "unusually_low": lows.low[row, series],
        }
    )


def _history(assessment: Assessment) -> pd.DataFrame:
    observed, timeline = assessment.observed, assessment.plan.timeline
    starts, ends, rows = timeline.starts, observed.periods.ends[timeline.rows], []
    for name, status in zip(observed.names, assessment.statuses, strict=True):
        for span in status.seasons:
            row = [name, starts[span.first], ends[span.stop - 1], span.use.value, span.peak]
            began = ended = None
            if span.epidemic and span.window is not None and not status.obstacle:
                inside = span.window[span.epidemic.start : span.epidemic.stop]
                began, ended = starts[inside[0]], ends[inside[-1]]
            rows.append([*row, began, ended, span.season.name])
    dates = ["season_start", "season_end", "epidemic_start", "epidemic_end"]
    table = pd.DataFrame(rows, columns=["region", *dates[:2], "use", "peak", *dates[2:], "season"])
    return table.astype(dict.fromkeys(dates, "datetime64[s]"))


def _scores(column: str, labels: Sequence[str], sums: Floats) -> pd.DataFrame:
    """The means of the back-test, from a row of its `SUMS` for each of `labels`."""
    number = sums[:, :1]
    table = pd.DataFrame(sums / np.where(number > 0, number, np.nan), columns=list(SUMS))
    baseline = table["baseline_wis_log"].where(table["baseline_wis_log"] > 0)
    table.insert(3, "relative_wis_log", table["wis_log"] / baseline)
    table.insert(0, column, list(labels))
    return table.assign(forecasts=number[:, 0].astype(np.int64))
