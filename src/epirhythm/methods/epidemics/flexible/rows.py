"""One season's row of features, and what it adds to the typical season."""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.epidemics import estimates as shared
from epirhythm.methods.epidemics.crude import WEEKS
from epirhythm.methods.epidemics.flexible import yearly
from epirhythm.methods.epidemics.flexible.features import Reading
from epirhythm.methods.epidemics.flexible.typical_year import TypicalYear
from epirhythm.methods.epidemics.flexible.yearly import Season, Wave

Features = dict[str, Floats]
_LEAST_RATIO = 1.05


@dataclass(frozen=True)
class Row:
    """A season that gets a row: its flag, its features, and those that enter the typical season."""

    season: Season
    flag: str
    own: Features
    usual: Features | None


def read_season(
    reading: Reading,
    year: TypicalYear,
    season: Season,
    quiet: Bools,
    rules: tuple[str, ...],
    flag: str,
) -> Row:
    record = reading.record
    weeks = season.start + (np.arange(WEEKS) + 0.5) / WEEKS
    slack = 1 / record.per_year
    unrecorded = year.shares[(weeks < record.times[0] - slack) | (weeks > record.times[-1] + slack)]
    common = {"size": reading.size(season, float(unrecorded.sum()))}
    baseline, shown = reading.baseline(season, quiet)
    common["threshold"] = np.full_like(baseline, reading.threshold(season))
    common["baseline"] = baseline if shown else reading.nothing()

    def read(wave: Wave | None, second: Wave | None) -> Features:
        """Instants count from the season's start."""
        height = reading.height(wave) if wave else reading.nothing()
        found = common | {"height": height, "ratio": height / common["baseline"]}
        for name, one in (("peak", wave), ("second_peak", second)):
            found[name] = reading.instants(one.peaks) - season.start if one else reading.nothing()
        for rule in rules:
            onset, end, extra = reading.nothing(), reading.nothing(), 0.0
            if wave and season.wave and rule == "threshold":
                (onset, end), extra = reading.span_by_threshold(season, season.wave), slack
            elif wave:
                level = (
                    2 * common["baseline"]
                    if rule == "double"
                    else (baseline + record.values[wave.top]) / 2
                )
                onset, end = reading.span(wave, np.fmin(level, np.inf))
            found[f"onset {rule}"], found[f"end {rule}"] = onset - season.start, end - season.start
            found[f"duration {rule}"] = end - onset + extra
        return found

    if season.wave is None or flag == shared.NO_EPIDEMIC:
        return Row(season, flag, read(None, None), None)
    if pair := season.pair or yearly.two_waves(record, season.wave):
        # Which of the two is the higher may itself be unsure, and the peak's interval shows that.
        own = read(*pair) | {"peak": reading.instants(season.wave.peaks) - season.start}
    else:
        own = read(season.wave, None)
    if not flag and own["ratio"][0] < _LEAST_RATIO:
        return Row(season, shared.UNPLACED, own, None)
    if flag == shared.MISSING_PEAK:
        return Row(season, flag, own, None)
    if year.valley is None:
        return Row(season, flag, own, own | {"second_peak": reading.nothing()})
    main, other = season.parts if year.peak < year.valley else season.parts[::-1]
    return Row(season, flag, own, read(main, other) if main else None)
