"""Why a season, or a whole region, must not be quoted."""

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.text import plural
from epirhythm.methods.epidemics import estimates as shared
from epirhythm.methods.epidemics.estimates import joined
from epirhythm.methods.epidemics.flexible import yearly
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.flexible.rows import Row
from epirhythm.methods.epidemics.flexible.typical_year import TypicalYear
from epirhythm.methods.epidemics.flexible.yearly import Record, Season
from epirhythm.methods.epidemics.study import Study

_WIDEST = 0.5
_UNDER_WAY = 0.1
_BOLD_RATIO = 4.0
_SHORT_RECORD, _SHORT_LEVEL = 4, 0.25


def season_flag(
    record: Record, season: Season, covered: float, quiet: Bools, usual_rise: float
) -> str | None:
    """The season's own flag, or None if too little of it was seen for a row.

    `covered` is the share of the weeks round the typical peak that have counts. Without them, only
    a large wave that was seen to rise and fall counts as the season's peak.
    """
    if quiet[season.number]:
        return shared.NO_EPIDEMIC
    wave = season.wave
    if wave and record.seen_share(record.times[wave.top], 3) >= 0.6:
        top = record.best[wave.top]
        whole = 2 * max(record.best[wave.first], record.best[wave.last]) < top
        inside = (
            record.seen[wave.first : wave.top].any()
            and record.seen[wave.top + 1 : wave.last + 1].any()
        )
        if inside and (covered >= 0.6 or (whole and 2 * wave.rise > usual_rise)):
            low, high = np.quantile(wave.peaks[1:], [0.025, 0.975])
            vague = (high - low) / record.per_year > _WIDEST
            two = season.pair or yearly.two_waves(record, wave)
            return shared.UNPLACED * bool(vague and not two)
    if covered >= 0.6 and not wave:
        return shared.UNPLACED
    enough = covered > 0.25 or record.seen[season.first : season.last].sum() >= record.per_year / 2
    under_way = wave is not None and wave.rise > _UNDER_WAY * usual_rise
    return shared.MISSING_PEAK if enough or under_way else None


def region_flag(
    study: Study,
    fit: FlexibleFit,
    year: TypicalYear,
    rows: list[Row],
    peak: Floats,
    cases: float,
    seasonal: bool,
) -> str:
    """`peak` is the typical peak with its interval."""
    trouble = fit.trouble or shared.too_few_draws(study.options.draws)
    if cases < shared.LEAST_CASES:
        return joined(f"{shared.THIN}: {plural(cases, 'case')}", trouble)
    if (count := sum(bool(row.usual) for row in rows)) < 2:
        return joined(
            f"{shared.FEW_SEASONS}: {count} with an epidemic whose peak was seen", trouble
        )
    _, low, high = peak
    if not seasonal or high - low > _WIDEST:
        return joined(shared.NO_SEASON, trouble)
    close = study.options.season_start and abs((year.peak + 0.5) % 1 - 0.5) < shared.NEAR
    return joined(trouble, shared.START_AT_PEAK * bool(close))


def _bold(record: Record, row: Row) -> bool:
    wave = row.season.wave
    return bool(wave and np.quantile(yearly.contrast(record, wave), 0.025) > np.log(_BOLD_RATIO))


def plainly_seasonal(record: Record, rows: list[Row]) -> bool:
    """Whether a record too short for the test has one bold epidemic a year, at about one time."""
    entered = [row for row in rows if row.usual]
    if not 2 <= (count := len(entered)) <= _SHORT_RECORD or len(rows) > count + 1:
        return False
    single = all(_bold(record, row) and np.isnan(row.own["second_peak"][0]) for row in entered)
    by_chance = count * np.ptp([row.own["peak"][0] for row in entered]) ** (count - 1)
    return single and bool(by_chance < _SHORT_LEVEL)


def inherited(flag: str, record: Record, row: Row) -> str:
    """The region's flag as a season has it. A bold epidemic has a peak, pattern or none."""
    if flag.startswith((shared.NO_SEASON, shared.FEW_SEASONS)) and (
        row.flag == shared.NO_EPIDEMIC or _bold(record, row)
    ):
        return flag.partition("; ")[2]
    return flag
