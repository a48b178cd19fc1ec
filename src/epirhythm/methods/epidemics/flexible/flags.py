"""Why a season, or a whole region, must not be quoted."""

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.text import plural
from epirhythm.methods.epidemics import estimates as shared
from epirhythm.methods.epidemics.estimates import joined, quantile
from epirhythm.methods.epidemics.flexible import yearly
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.flexible.rows import Row
from epirhythm.methods.epidemics.flexible.typical_year import TypicalYear
from epirhythm.methods.epidemics.flexible.yearly import Record, Season
from epirhythm.methods.epidemics.study import Study

_WIDEST = 0.5
_UNDER_WAY, _LARGE = 0.1, 0.7
"""The shares of the usual rise that give a partly seen season a row, and a peak."""
_BOLD_RATIO = 4.0
_SHORT_RECORD = 5
_CLUSTERED = 0.005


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
    if wave and record.seen_share(record.times[wave.top], 3) >= yearly.SEEN:
        top = record.best[wave.top]
        whole = 2 * max(record.best[wave.first], record.best[wave.last]) < top
        inside = (
            record.seen[wave.first : wave.top].any()
            and record.seen[wave.top + 1 : wave.last + 1].any()
        )
        if inside and (covered >= yearly.SEEN or (whole and wave.rise > _LARGE * usual_rise)):
            low, high = (quantile(wave.peaks[1:], share) for share in (0.025, 0.975))
            vague = (high - low) / record.per_year > _WIDEST
            return shared.UNPLACED * bool(
                vague and not (season.pair or yearly.two_waves(record, wave))
            )
    if covered >= yearly.SEEN and not wave:
        return shared.UNPLACED
    enough = covered > 0.25 or record.seen[season.first : season.last].sum() >= record.per_year / 2
    under_way = wave is not None and wave.rise > _UNDER_WAY * usual_rise
    return shared.MISSING_PEAK if enough or under_way else None


def region_flag(
    study: Study,
    fit: FlexibleFit,
    year: TypicalYear,
    rows: list[Row],
    typical: Floats,
    cases: float,
    seasonal: bool,
) -> str:
    """`typical` has the estimates of the typical peak and ratio.

    There is no clear season if no yearly pattern stands out, if the typical peak's interval is over
    half a year, or if over six or more seasons the ratio may be below 1.
    """
    trouble = fit.trouble or shared.too_few_draws(study.options.draws)
    if cases < shared.LEAST_CASES:
        return joined(f"{shared.THIN}: {plural(cases, 'case')}", trouble)
    if study.options.season_start and abs((year.peak + 0.5) % 1 - 0.5) < shared.NEAR:
        return joined(shared.START_AT_PEAK, trouble)
    if (count := sum(bool(row.usual) for row in rows)) < 2:
        return joined(
            f"{shared.FEW_SEASONS}: {count} with an epidemic whose peak was seen", trouble
        )
    (_, low, high), (_, least_ratio, _) = typical
    if not seasonal or high - low > _WIDEST or (least_ratio < 1 and count > _SHORT_RECORD):
        return joined(shared.NO_SEASON, trouble)
    return trouble


def _bold(record: Record, row: Row) -> bool:
    wave = row.season.wave
    return bool(wave and quantile(yearly.contrast(record, wave), 0.025) > np.log(_BOLD_RATIO))


def plainly_seasonal(record: Record, rows: list[Row]) -> bool:
    """Whether bold epidemics come at about one time of year.

    This sees what the test of the harmonics misses: short epidemics that move by more than their
    length, and records of a few years. One epidemic in every year is itself unlikely by chance, so
    less is then asked of their dates.

    Most epidemics must surely rise fourfold. Their dates must cluster at p < 0.005, by Rayleigh's
    test or by their range; or, if every year but one has exactly one, at p < 0.25 by their range
    (0.1 for two or three).
    """
    entered = [row for row in rows if row.usual]
    bold = [row for row in entered if _bold(record, row)]
    if (count := len(bold)) < max(len(entered) / 2, 2):
        return False
    peaks = np.array([row.own["peak"][0] for row in bold])
    within = count * min(float(np.ptp(peaks)), 1) ** (count - 1)
    length = abs(np.exp(2j * np.pi * peaks).sum())
    rayleigh = np.exp(np.sqrt((1 + 2 * count) ** 2 - 4 * length**2) - 1 - 2 * count)
    single = all(np.isnan(row.own["second_peak"][0]) for row in bold)
    whole = [row for row in rows if row.flag != shared.MISSING_PEAK]
    yearly_one = single and count == len(entered) >= len(whole) - (count > 2)
    return bool(
        min(within, rayleigh) < _CLUSTERED or (yearly_one and within < (0.25 if count > 3 else 0.1))
    )


def inherited(flag: str, record: Record, row: Row) -> str:
    """The region's flag as a season has it. A bold epidemic has a peak, pattern or none."""
    if flag.startswith((shared.NO_SEASON, shared.FEW_SEASONS)) and (
        row.flag == shared.NO_EPIDEMIC or _bold(record, row)
    ):
        return flag.partition("; ")[2]
    return flag
