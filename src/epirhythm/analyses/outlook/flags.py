"""What is doubtful about each series' outlook, and the warnings."""

from collections.abc import Iterator
from datetime import date
from enum import Enum, auto

import numpy as np

from epirhythm.analyses.outlook import feed
from epirhythm.analyses.outlook.assessment import Assessment, states_in_range
from epirhythm.analyses.outlook.inputs import FEWEST_PERIODS
from epirhythm.analyses.outlook.thresholds import source_of
from epirhythm.core.arrays import Bools
from epirhythm.core.calendars import DAY
from epirhythm.core.defaults import FEWEST_SEASONS
from epirhythm.core.flags import Flag, Flags, Wording, flags_where
from epirhythm.core.periods import Periods, When, last_day
from epirhythm.core.text import listing, plural
from epirhythm.methods.outlook.bounds import FEWEST_YEARS
from epirhythm.methods.outlook.phase import ENOUGH_SEASONS, Obstacle
from epirhythm.record.record import record_of
from epirhythm.record.total import LATEST_LAG

_OLD_AFTER_DAYS = 28
_REMEMBERED_YEARS = 5.5


class Reason(Enum):
    NO_DATA = auto()
    CLOSING_ZEROS = auto()
    FEW_TESTS = auto()
    WITHOUT_REGIONS = auto()
    STALE = auto()
    LATE = auto()
    INCOMPLETE = auto()
    CORRECTED = auto()
    SUPPRESSED = auto()
    SCALED_UP = auto()
    NO_FORECAST = auto()
    NO_CASES = auto()
    NO_BOUND = auto()
    SHORT_HISTORY = auto()
    HIGH_THRESHOLD = auto()
    WILD_BOUND = auto()
    WILD_LEVELS = auto()
    UNSURE_PHASE = auto()
    BROKEN_FEED = auto()
    LOW_LATER = auto()


WORDING: Wording = {
    **feed.WORDING,
    Reason.NO_DATA: "no data",
    Reason.CLOSING_ZEROS: "closing zeros taken for missing reports",
    Reason.FEW_TESTS: "too few tests lately",
    Reason.WITHOUT_REGIONS: lambda number: f"without {plural(number, 'stale or new region')}",
    Reason.STALE: "stale: last complete in {period}",
    Reason.LATE: "late: last complete in {period}",
    Reason.INCOMPLETE: "may be incomplete",
    Reason.CORRECTED: "corrected for delay",
    Reason.SUPPRESSED: "suppressed",
    Reason.SCALED_UP: "scaled up for regions not in",
    Reason.NO_FORECAST: f"no forecast: under {FEWEST_PERIODS} {{unit}}s",
    Reason.NO_CASES: "no case in the last year",
    Reason.NO_BOUND: f"no bound: under {FEWEST_YEARS} years of history",
    Obstacle.FEW_SEASONS: f"no threshold: under {FEWEST_SEASONS} earlier epidemics",
    Obstacle.FEW_CASES: "no threshold: too few cases",
    Obstacle.BROAD: "no threshold: the season is too broad",
    Reason.SHORT_HISTORY: "threshold from only {seasons} seasons",
    Reason.HIGH_THRESHOLD: "threshold above medium intensity",
    Reason.WILD_BOUND: "no bound: earlier years differ too much",
    Reason.WILD_LEVELS: "no highest intensity levels: earlier epidemics differ too much",
    Reason.UNSURE_PHASE: "late reports could make it {least} or {most}",
    Reason.BROKEN_FEED: "feed may be broken",
    Reason.LOW_LATER: "silent or unusually low in {period}",
}


def series_flags(assessment: Assessment, at: int) -> Flags:
    """All that applies to the series with this number."""
    observed, status = assessment.observed, assessment.statuses[at]
    values, periods, lag = observed.values[:, at], observed.periods, int(observed.lags[at])
    if not (seen := np.count_nonzero(~np.isnan(values))):
        return feed.feed_flags(observed, at) or (Flag(Reason.NO_DATA),)
    row, is_total = len(values) - 1 - lag, at == observed.regions
    left_out = int((~observed.in_total).sum() - observed.absorbed.sum()) if is_total else 0
    rules: dict[object, object] = {
        Reason.CLOSING_ZEROS: not is_total and observed.silenced[at],
        Reason.FEW_TESTS: not is_total and observed.undertested[at],
        Flag.of(Reason.WITHOUT_REGIONS, number=left_out): left_out,
    }
    if lag:
        kind = Reason.STALE if lag > LATEST_LAG else Reason.LATE
        rules[Flag.of(kind, period=periods.label(row))] = True
    if lag <= LATEST_LAG:
        ranged = observed.low[row, at] < observed.high[row, at]
        corrected = observed.by_onset and ranged
        if (past := observed.past) is not None and lag < past.stood.shape[1]:
            moved = abs(past.medians[-1, lag, at] - past.stood[-1, lag, at]) > 0
            corrected = moved or (ranged and past.spreads[-1, lag, at] > 0)
        withheld = observed.panel.suppressed[row, slice(None) if is_total else at].any()
        summed = is_total and observed.whole and not observed.by_onset
        scaled_up = summed and np.isnan(observed.values[row, :at][observed.in_total]).any()
        few = source_of(status) in ("estimated", "both") and status.used < ENOUGH_SEASONS
        rules |= {
            Reason.INCOMPLETE: assessment.doubted[at],
            Reason.CORRECTED: corrected,
            Reason.SUPPRESSED: ranged and (withheld or not observed.corrected),
            Reason.SCALED_UP: scaled_up,
            Flag.of(Reason.NO_FORECAST, unit=periods.calendar.unit): seen < FEWEST_PERIODS,
            Reason.NO_CASES: np.nansum(values[-round(periods.calendar.per_year) :]) == 0,
            Reason.NO_BOUND: np.isnan(assessment.bounds.expected[-1 - lag, at]),
            status.obstacle: status.obstacle,
            Flag.of(Reason.SHORT_HISTORY, seasons=status.used): few,
            Reason.HIGH_THRESHOLD: status.limits.epidemic > status.limits.medium,
            Reason.WILD_BOUND: assessment.unbounded[-1 - lag, at],
            Reason.WILD_LEVELS: status.beyond_record,
        }
        if states := states_in_range(assessment, at):
            rules[Flag.of(Reason.UNSURE_PHASE, least=states[0], most=states[1])] = True
    lows = assessment.lows
    if lows.low[lows.latest[at], at] and not (lag or assessment.doubted[at]):  # Those say it too.
        if (when := int(lows.rows[lows.latest[at]])) > row:
            rules[Flag.of(Reason.LOW_LATER, period=observed.panel.periods.label(when))] = True
        rules[Reason.BROKEN_FEED] = assessment.misled[at]
    return feed.feed_flags(observed, at) + flags_where(rules)


def is_old(periods: Periods, as_of: When | None) -> bool:
    """Whether the periods end long before `as_of`, or else today."""
    grace = (_OLD_AFTER_DAYS + int(365 / periods.calendar.per_year)) * DAY
    return bool(_today(periods, as_of) - periods.ends[-1] > grace)


def _today(periods: Periods, as_of: When | None) -> np.datetime64:
    return np.datetime64(date.today()) if as_of is None else last_day(as_of, periods.calendar)


def warnings(assessment: Assessment, as_of: When | None) -> Iterator[str]:
    observed, periods = assessment.observed, assessment.observed.periods
    unit, latest = periods.calendar.unit, periods.label(len(periods) - 1)
    lags, doubted = observed.lags[: observed.regions], assessment.doubted > 0

    def named(chosen: Bools) -> str:
        return listing(observed.names[at] for at in np.flatnonzero(chosen))

    today = _today(periods, as_of)
    if is_old(periods, as_of):
        yield (
            f"The complete data ends on {periods.ends[-1]}, so this is the outlook of that "
            f"time and not of {'today' if as_of is None else today}."
        )
    first = observed.panel.versions[:1]
    if as_of is not None and first and np.datetime64(first[0]) > today:
        yield f"No version is as early as {today}, so these are the counts known on {first[0]}."
    if assessment.misled.any():
        yield "The feed may be broken. If its low counts are right, say --last complete."
    if observed.unwatched:
        yield (
            f"Left out the {plural(observed.unwatched, unit)} before the first case, in "
            f"{periods.label(0)}: the disease was new then, or not yet under surveillance."
        )
    if observed.waiting:
        hint = "" if observed.corrected else " If all reports are in, read with --last complete."
        yield f"Left out {plural(observed.waiting, unit)} after {latest} as incomplete.{hint}"
    if doubted.any():
        whole = doubted[-1] and (observed.has_total or observed.regions == 1)
        since = periods.label(
            len(periods) - (assessment.doubted[-1] if whole else assessment.doubted.max())
        )
        yield (
            f"{'In' if since == latest else 'Since'} {since}, "
            f"{'the total' if whole else named(doubted)} fell far more than expected, "
            "so reports may be missing. The phase is that from "
            "before the fall, and the forecast allows for both readings. If the fall is real, "
            "say --last complete."
        )
    if observed.silenced.any():
        yield (
            f"Took the zeros that end {named(observed.silenced)} for missing reports. "
            "If they are real, say --last complete."
        )
    yield from feed.feed_warnings(observed)
    lags = np.where(observed.absorbed[: observed.regions], 0, lags)
    if (stale := lags > LATEST_LAG).any():
        left = " and are not in the total" * (observed.has_total and not observed.by_onset)
        yield (
            f"Regions with no complete {unit} among the last {LATEST_LAG + 1} get no outlook"
            f"{left}: {named(stale)}."
        )
    if (late := (lags > 0) & ~stale).any():
        yield f"Judged by an earlier {unit}, for lack of {latest}: {named(late)}."
    panel = observed.panel
    for collapse in record_of(panel).collapses:
        if collapse.last < len(periods) - _REMEMBERED_YEARS * periods.calendar.per_year:
            continue  # It lies before the years behind the bounds.
        if not collapse.ended:
            effect = "They have not come back, so the bounds take the low level for usual."
        elif assessment.plan.alarms == "farrington":
            effect = (
                "Farrington's bounds take that for usual and are too low; --exclude leaves it out."
            )
        else:
            effect = "The bounds for an unusual count leave that time out."
        yield f"Cases collapsed in {panel.periods[collapse.first : collapse.last + 1]}. {effect}"
