"""Has the epidemic phase begun, is this period unusual, and what comes next."""

from dataclasses import fields
from functools import partial

import numpy as np

from epirhythm.analyses.outlook import flags, tables
from epirhythm.analyses.outlook.assessment import Assessment, Group, Plan, assess
from epirhythm.analyses.outlook.inputs import (
    FEWEST_PERIODS,
    Observations,
    from_cases,
    from_panel,
)
from epirhythm.analyses.outlook.result import OutlookResult
from epirhythm.core.arrays import Ints
from epirhythm.core.calendars import DAY
from epirhythm.core.checks import checked
from epirhythm.core.commands import LAST_COMPLETE, OUTLOOK
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import InputError
from epirhythm.core.linelist import LineList
from epirhythm.core.panel import Panel, check_panel
from epirhythm.core.periods import Periods, When
from epirhythm.core.workers.parallel import parallel_map
from epirhythm.methods.outlook.bounds import Bounds
from epirhythm.methods.outlook.combining import reconciled
from epirhythm.methods.outlook.forecast import LEARNT_ROWS
from epirhythm.methods.outlook.phase import Timeline
from epirhythm.record.record import record_of
from epirhythm.record.total import LATEST_LAG

_LARGEST_GROUP = 250
_BACKTEST_YEARS = 2


@checked(OUTLOOK, LAST_COMPLETE)
def outlook(
    data: Panel | LineList,
    *,
    as_of: When | None = None,
    alarms: str = OUTLOOK.defaults["alarms"],
    alpha: float = OUTLOOK.defaults["alpha"],
    seasons: int = OUTLOOK.defaults["seasons"],
    since: When | None = None,
    last: str | None = None,
    step: str | None = None,
    seed: int = SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> OutlookResult:
    """Say where each region and the total stand now, and forecast the next four periods.

    Args:
        data: Counts or rates from `epirhythm.read`, or a line list from `epirhythm.read_cases`.
            Given dates of onset and report, its recent counts are corrected as in `delays`.
        as_of: Rerun the past: use only the periods that had ended, or the cases that had been
            reported, by this day. A week, month or year stands for its last day.
        alarms: "calibrated", or "farrington" for the bounds of R's `farringtonFlexible`.
        alpha: The share of ordinary periods that are to raise an alarm.
        seasons: The most earlier seasons behind the epidemic thresholds.
        since: Where the table of alarms and the back-test begin; by default one and two years back.
        last: "complete" takes the last values as they are, however sharply they fall.
        step: For a line list, the step of the counts; weeks unless the dates are coarser.
        seed: Of the correction of a line list. Nothing else is random.
    """
    observed = _observe(data, as_of, step, last == "complete", seed)
    plan = _plan(observed, alarms, alpha, seasons, since, last is None and not observed.corrected)
    assessment = _assess_all(observed, plan, jobs, scheduler, progress)
    series_flags = flags.series_flags(observed, assessment)
    found = tables.all_tables(observed, plan, assessment, series_flags)
    return OutlookResult(
        panel=observed.panel,
        settings={
            "as_of": None if as_of is None else str(as_of),
            "alarms": alarms,
            "alpha": alpha,
            "seasons": seasons,
            "since": None if since is None else str(since),
            "last": last,
        },
        seed=seed if observed.corrected else None,
        warnings=flags.warnings(observed, plan, assessment, as_of),
        _observed=observed,
        _plan=plan,
        _assessment=assessment,
        _flags=series_flags,
        _frames=found,
    )


def _observe(
    data: Panel | LineList, as_of: When | None, step: str | None, trust_last: bool, seed: int
) -> Observations:
    if isinstance(data, LineList):
        if {"onset", "report"} <= set(data._extents):
            return from_cases(data, as_of, step, seed)
        return from_panel(data.to_panel(step=step), as_of, trust_last)
    check_panel(data)
    if step not in (None, data.step):
        raise InputError(
            f"The counts are by the {data.calendar.unit}.", "Give --step to `read` instead."
        )
    return from_panel(data, as_of, trust_last)


def _plan(
    observed: Observations, alarms: str, alpha: float, seasons: int, since: When | None, doubt: bool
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
    collapsed = record.collapsed.copy()
    for collapse in record.collapses:  # One that has not ended may be the new usual level.
        collapsed[collapse.first : collapse.last + 1] = collapse.ended
    return Plan(
        periods,
        observed.whole,
        alarms,
        alpha,
        seasons,
        np.arange(max(min(first, size - 1 - LATEST_LAG), 0), size),
        max(min(origins, size - begun - FEWEST_PERIODS + 1, LEARNT_ROWS - 1), 1),
        collapsed[:size],
        record.holidays,
        _timeline(periods),
        doubt,
    )


def _timeline(periods: Periods) -> Timeline:
    """Of daily data, every seventh day back from the last stands for the week that it ends."""
    size, daily = len(periods), periods.calendar.step == "day"
    rows = np.arange(size)[(size - 1) % 7 :: 7] if daily else np.arange(size)
    middles = periods.starts + (periods.ends - periods.starts) // 2 - 3 * daily * DAY
    days = (middles - middles.astype("datetime64[Y]"))[rows].astype(np.int64)
    weeks = max(52 / round(periods.calendar.per_year), 1)
    return Timeline(rows, periods.middles[rows], np.minimum(days // 7 + 1, 52), weeks)


def _assess_all(
    observed: Observations, plan: Plan, jobs: int | None, scheduler: str | None, progress: bool
) -> Assessment:
    """The total first, then the regions in groups that each mirror the whole and learn together."""
    record, lags = record_of(observed.panel), observed.lags
    seasons = (*record.seasons, record.total_seasons)
    enough = (~np.isnan(observed.values)).sum(axis=0) >= FEWEST_PERIODS
    lags = np.where(enough & (lags <= LATEST_LAG), lags, -1)

    def group(columns: Ints, is_total: bool, all_doubted: int) -> Group:
        ranges = (observed.low, observed.high) if observed.corrected else ()
        parts = tuple(end[:, columns] for end in ranges)
        own = [seasons[at] for at in columns]
        return Group(observed.values[:, columns], lags[columns], own, parts, is_total, all_doubted)

    work = partial(assess, plan)
    totals = np.arange(observed.regions, len(observed.names))
    total = parallel_map(
        work, [group(totals, True, 0)] * len(totals), jobs=1, label="Outlook of the total"
    )
    number = -(-observed.regions // _LARGEST_GROUP)
    columns = [np.arange(start, observed.regions, number) for start in range(number)]
    doubted = int(total[0].doubted[0]) if total else 0
    parts = parallel_map(
        work,
        [group(some, len(observed.names) == 1, doubted) for some in columns],
        jobs=jobs,
        label="Outlook",
        scheduler=scheduler,
        progress=progress,
        threads=True,
    )
    parts += total
    order = np.argsort(np.concatenate([*columns, totals]))
    statuses = [one for part in parts for one in part.statuses]
    bounds = (
        np.hstack([getattr(part.bounds, field.name) for part in parts])[:, order]
        for field in fields(Bounds)
    )
    forecast = np.concatenate([part.forecast for part in parts])[order]
    if observed.has_total and observed.whole and not observed.corrected:
        forecast[-1] = reconciled(forecast[-1], forecast[:-1][observed.in_total])
    return Assessment(
        forecast,
        np.concatenate([part.scores for part in parts])[order],
        np.concatenate([part.doubted for part in parts])[order],
        Bounds(*bounds),
        [statuses[at] for at in order],
    )
