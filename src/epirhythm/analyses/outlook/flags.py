"""What is doubtful about each series' outlook, and the warnings."""

from datetime import date

import numpy as np

from epirhythm.analyses.outlook.inputs import FEWEST_PERIODS, LATEST_LAG, Watched
from epirhythm.analyses.outlook.work import Answers, Plan
from epirhythm.core.arrays import Bools
from epirhythm.core.calendars import DAY
from epirhythm.core.periods import When, last_day
from epirhythm.core.text import listing, plural
from epirhythm.methods.outlook.bounds import FEWEST_YEARS
from epirhythm.methods.outlook.standing import ENOUGH_SEASONS, FEWEST_SEASONS, Standing

OBSTACLES = {
    "few seasons": f"under {FEWEST_SEASONS} earlier epidemics",
    "few cases": "too few cases",
    "broad": "the season is too broad",
}
_OLD_AFTER_DAYS = 28


def series_flags(watched: Watched, answers: Answers) -> list[str]:
    """For each series, all that applies."""
    values, lags, unit = watched.values, watched.lags, watched.periods.calendar.unit
    seen = (~np.isnan(values)).sum(axis=0)
    dead = np.nansum(values[-round(watched.periods.calendar.per_year) :], axis=0) == 0
    flags = []
    for at, (lag, standing) in enumerate(zip(lags.tolist(), answers.standings, strict=True)):
        if not seen[at]:
            flags.append("no data")
            continue
        row, is_total = len(values) - 1 - lag, at == watched.regions
        found = ["closing zeros taken for missing reports"] * bool(
            not is_total and watched.silenced[at]
        )
        found += ["too few tests lately"] * bool(not is_total and watched.undertested[at])
        if is_total and not watched.in_total.all():
            found.append(f"without {plural((~watched.in_total).sum(), 'stale or new region')}")
        if lag:
            kind = "stale" if lag > LATEST_LAG else "late"
            found.append(f"{kind}: last complete in {watched.periods.label(row)}")
        if lag <= LATEST_LAG:
            ranged = watched.low[row, at] < watched.high[row, at]
            rules = {
                "may be incomplete": answers.doubted[at],
                "corrected for delay" if watched.corrected else "suppressed": ranged,
                "scaled up for regions not in": is_total and _scaled(watched, row),
                f"no forecast: under {FEWEST_PERIODS} {unit}s": seen[at] < FEWEST_PERIODS,
                "no case in the last year": dead[at],
                f"no bound: under {FEWEST_YEARS} years of history": np.isnan(
                    answers.bounds.expected[-1 - lag, at]
                ),
            }
            found += [flag for flag, applies in rules.items() if applies]
            found += _threshold_flags(standing)
        flags.append("; ".join(found))
    return flags


def _scaled(watched: Watched, row: int) -> bool:
    absent = np.isnan(watched.values[row, : watched.regions]) & watched.in_total
    return watched.whole and not watched.corrected and bool(absent.any())


def _threshold_flags(standing: Standing) -> list[str]:
    if standing.obstacle:
        return [f"no threshold: {OBSTACLES[standing.obstacle]}"]
    rules = {
        f"threshold from only {standing.used} seasons": standing.used < ENOUGH_SEASONS,
        "threshold above medium intensity": standing.limits.epidemic > standing.limits.medium,
    }
    return [flag for flag, applies in rules.items() if applies]


def warnings(watched: Watched, plan: Plan, answers: Answers, as_of: When | None) -> tuple[str, ...]:
    periods, found = watched.periods, []
    unit, latest = periods.calendar.unit, periods.label(len(periods) - 1)
    lags, doubted = watched.lags[: watched.regions], answers.doubted > 0

    def named(chosen: Bools) -> str:
        return listing(watched.names[at] for at in np.flatnonzero(chosen))

    today = np.datetime64(date.today()) if as_of is None else last_day(as_of, periods.calendar)
    grace = (_OLD_AFTER_DAYS + int(365 / periods.calendar.per_year)) * DAY
    if today - periods.ends[-1] > grace:
        found.append(
            f"The complete data ends on {periods.ends[-1]}, so this is the outlook of that "
            f"time and not of {'today' if as_of is None else today}."
        )
    if watched.waiting:
        hint = "" if watched.corrected else " If all reports are in, read with --last complete."
        found.append(
            f"Left out {plural(watched.waiting, unit)} after {latest} as incomplete.{hint}"
        )
    if doubted.any():
        whole = doubted[-1] and (watched.has_total or watched.regions == 1)
        since = periods.label(
            len(periods) - (answers.doubted[-1] if whole else answers.doubted.max())
        )
        found.append(
            f"{'In' if since == latest else 'Since'} {since}, "
            f"{'the total' if whole else named(doubted)} fell far more than expected, "
            "so reports may be missing. The phase is that from "
            "before the fall, and the forecast allows for both readings. If the fall is real, "
            "say --last complete."
        )
    if watched.silenced.any():
        found.append(
            f"Took the zeros that end {named(watched.silenced)} for missing reports. "
            "If they are real, say --last complete."
        )
    if (stale := lags > LATEST_LAG).any():
        left = " and are not in the total" * (watched.has_total and not watched.corrected)
        found.append(
            f"Regions with no complete {unit} among the last {LATEST_LAG + 1} get no outlook"
            f"{left}: {named(stale)}."
        )
    if (late := (lags > 0) & ~stale).any():
        found.append(f"Judged by an earlier {unit}, for lack of {latest}: {named(late)}.")
    recent = plan.collapsed & (np.arange(len(periods))[::-1] < 5.5 * periods.calendar.per_year)
    if recent.any():
        found.append(
            f"Cases collapsed in {periods.describe(recent)}. "
            + (
                "Farrington's bounds take that for usual and are too low; --exclude leaves it out."
                if plan.alarms == "farrington"
                else "The bounds for an unusual count leave that time out."
            )
        )
    return tuple(found)
