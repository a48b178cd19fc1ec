"""Has the epidemic begun, is this period unusual, and what comes next."""

from dataclasses import fields
from functools import partial

import numpy as np

from epirhythm.analyses.outlook import flags, tables
from epirhythm.analyses.outlook.inputs import (
    FEWEST_PERIODS,
    LATEST_LAG,
    Watched,
    from_cases,
    from_panel,
)
from epirhythm.analyses.outlook.result import OutlookResult
from epirhythm.analyses.outlook.work import Answers, Group, Plan, answer, weekly
from epirhythm.core.arrays import Ints
from epirhythm.core.checks import check_choice, check_number, check_whole
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import InputError
from epirhythm.core.linelist import LineList
from epirhythm.core.panel import Panel, check_panel
from epirhythm.core.periods import When
from epirhythm.core.workers.parallel import parallel_map
from epirhythm.methods.outlook.bounds import Bounds
from epirhythm.methods.outlook.combining import reconciled
from epirhythm.methods.outlook.forecast import LEARNT_ROWS
from epirhythm.methods.outlook.standing import FEWEST_SEASONS
from epirhythm.methods.outlook.year import Year
from epirhythm.record.collapses import find_collapses

_LARGEST_GROUP = 250
_BACKTEST_YEARS = 2


def outlook(
    data: Panel | LineList,
    *,
    as_of: When | None = None,
    alarms: str = "calibrated",
    alpha: float = 0.01,
    seasons: int = 10,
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
    check_choice("--alarms", alarms, ("calibrated", "farrington"))
    check_number("--alpha", alpha, least=1e-6, most=0.25)
    check_whole("--seasons", seasons, FEWEST_SEASONS)
    check_whole("--seed", seed, 0)
    if last is not None:
        check_choice("--last", last, ("complete",))
    watched = _watch(data, as_of, step, last == "complete", seed)
    plan = _plan(watched, alarms, alpha, seasons, since, last is None and not watched.corrected)
    answers = _answers(watched, plan, jobs, scheduler, progress)
    series_flags = flags.series_flags(watched, answers)
    found = tables.all_tables(watched, plan, answers, series_flags)
    return OutlookResult(
        panel=watched.panel,
        settings={
            "as_of": None if as_of is None else str(as_of),
            "alarms": alarms,
            "alpha": alpha,
            "seasons": seasons,
            "since": None if since is None else str(since),
            "last": last,
        },
        seed=seed if watched.corrected else None,
        warnings=flags.warnings(watched, plan, answers, as_of),
        _watched=watched,
        _plan=plan,
        _answers=answers,
        _frames=found,
    )


def _watch(
    data: Panel | LineList, as_of: When | None, step: str | None, trust_last: bool, seed: int
) -> Watched:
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
    watched: Watched, alarms: str, alpha: float, seasons: int, since: When | None, doubt: bool
) -> Plan:
    periods = watched.periods
    size, year = len(periods), periods.calendar.per_year
    first, origins = size - round(year), round(_BACKTEST_YEARS * year)
    if since is not None:
        if (first := periods.rows(since)[0]) >= size:
            raise InputError(f"--since {since} lies after the data.", f"Choose within {periods}.")
        origins = size - first
    values = watched.values[:, : watched.regions]
    begun = int((~np.isnan(values)).any(axis=1).argmax())
    collapsed = np.zeros(size, dtype=bool)
    for collapse in find_collapses(values, periods.middles, year):
        collapsed[collapse.first : collapse.last + 1] = True
    daily = periods.calendar.step == "day"
    sampled = np.arange(size)[(size - 1) % 7 :: 7] if daily else np.arange(size)
    middles = periods.starts + (periods.ends - periods.starts) // 2 - np.timedelta64(3 * daily, "D")
    weeks = Year.of(middles[sampled], max(52 / round(year), 1))
    pooled = np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))
    return Plan(
        periods,
        watched.whole,
        alarms,
        alpha,
        seasons,
        np.arange(max(min(first, size - 1 - LATEST_LAG), 0), size),
        max(min(origins, size - begun - FEWEST_PERIODS + 1, LEARNT_ROWS - 1), 1),
        collapsed,
        sampled,
        weeks,
        weeks.profile(weekly(pooled[:, None], periods)[sampled, 0]),
        doubt,
    )


def _answers(
    watched: Watched, plan: Plan, jobs: int | None, scheduler: str | None, progress: bool
) -> Answers:
    """The total first, then the regions in groups that each mirror the whole and learn together."""
    lags = watched.lags
    enough = (~np.isnan(watched.values)).sum(axis=0) >= FEWEST_PERIODS
    lags = np.where(enough & (lags <= LATEST_LAG), lags, -1)

    def group(columns: Ints, is_total: bool, all_doubted: int) -> Group:
        ranges = (watched.low, watched.high) if watched.corrected else ()
        parts = tuple(end[:, columns] for end in ranges)
        return Group(watched.values[:, columns], lags[columns], parts, is_total, all_doubted)

    work = partial(answer, plan)
    totals = np.arange(watched.regions, len(watched.names))
    total = parallel_map(
        work, [group(totals, True, 0)] * len(totals), jobs=1, label="Outlook of the total"
    )
    number = -(-watched.regions // _LARGEST_GROUP)
    columns = [np.arange(start, watched.regions, number) for start in range(number)]
    doubted = int(total[0].doubted[0]) if total else 0
    parts = parallel_map(
        work,
        [group(some, len(watched.names) == 1, doubted) for some in columns],
        jobs=jobs,
        label="Outlook",
        scheduler=scheduler,
        progress=progress,
        threads=True,
    )
    parts += total
    order = np.argsort(np.concatenate([*columns, totals]))
    standings = [one for part in parts for one in part.standings]
    bounds = (
        np.hstack([getattr(part.bounds, field.name) for part in parts])[:, order]
        for field in fields(Bounds)
    )
    forecast = np.concatenate([part.forecast for part in parts])[order]
    if watched.has_total and watched.whole and not watched.corrected:
        forecast[-1] = reconciled(forecast[-1], forecast[:-1][watched.in_total])
    return Answers(
        forecast,
        np.concatenate([part.scores for part in parts])[order],
        np.concatenate([part.doubted for part in parts])[order],
        Bounds(*bounds),
        [standings[at] for at in order],
    )
