"""Measuring one season on the fitted curves: its peak, height, onset, end and size.

Which seasons there are, and which had an epidemic or a peak, is given. Each measure has a value for
every curve of the `CurveDraws`, and NaN for a curve that lacks it. Instants count from the season's
usual start.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from epirhythm.core.arrays import Floats
from epirhythm.core.seasons import Season, Seasons
from epirhythm.methods.epidemics.crude import WEEKS, WINDOW
from epirhythm.methods.epidemics.flags import Reason
from epirhythm.methods.epidemics.flexible.waves import (
    CurveDraws,
    Wave,
    highest_wave,
    split_wave,
    surely_rises,
)
from epirhythm.methods.epidemics.landmarks import rises

Measures = dict[str, Floats]
"""By name. What depends on the rule for onsets is named after it too, as in "end double"."""

_WIDEST_INTERVAL = 0.5  # years
_LASTING_WEEKS = 3
_LOW_POINT_WEEKS = 13
"""How far from a season's edge the fitted curve's low point may lie."""
_STAYING = 12.0
"""How much lower it must be, in logs per squared year away. A flat low's lowest spot is noise."""
_MOST_FILLED = 0.2
_LEAST_RATIO = 1.05
_SECOND_RISE = 0.1
_MOSTLY_SEEN = 0.6


@dataclass(frozen=True)
class MeasuredSeason:
    """A season that gets a row in the tables.

    Attributes:
        wave: Its highest wave; None if the curve has none.
        doubt: What is wrong with it, if anything.
        own: The measures for its row.
        usual: Those that enter the typical season, if it does.
    """

    season: Season
    wave: Wave | None
    doubt: Reason | None
    own: Measures
    usual: Measures | None = None


@dataclass(frozen=True)
class SeasonMeasurer:
    """Measures the seasons of one series. Arrays go by period, but for `blur`.

    Attributes:
        rules: The rules by which to measure onsets and ends.
        reported: What each period adds to a season's size; NaN where it is missing.
        worth: What a period adds to the size for each unit of the curve.
        cases: The counts, with each suppressed one at its expected value; 0 where missing.
        calendar: What holidays multiply the curve by.
        thresholds: See `Study`.
        blur: For each curve, by how many rows the gaps between the periods' middles misplace it.
    """

    curves: CurveDraws
    seasons: Seasons
    rules: tuple[str, ...]
    reported: Floats
    worth: Floats
    cases: Floats
    calendar: Floats
    thresholds: Floats | None
    blur: Floats

    def measure_all(self) -> list[MeasuredSeason]:
        """Every season but those that were hardly observed."""
        found = map(self._measure, range(len(self.seasons.each)))
        return [one for one in found if one]

    @cached_property
    def nothing(self) -> Floats:
        """A measure that no curve has."""
        return np.full(len(self.blur), np.nan)

    def _measure(self, number: int) -> MeasuredSeason | None:
        curves, season = self.curves, self.seasons.each[number]
        wave = highest_wave(curves, season.first, season.stop)
        if season.epidemic is None and not self._worth_a_row(season, wave):
            return None
        low, shown = self._low_season(number)
        common = {
            "baseline": low if shown else self.nothing,
            "threshold": self._threshold(season),
            "size": self.nothing if season.rising else self._size(season),
        }

        def measures(main: Wave | None, second: Wave | None = None) -> Measures:
            found = common | self._peaks(season, main, second)
            found["ratio"] = found["height"] / common["baseline"]
            for rule in self.rules:
                # An agency's threshold is for the whole season, and not for one of two waves.
                spanned = wave if main and rule == "threshold" else main
                found |= self._span(season, spanned, rule, low, common)
            return found

        if season.epidemic is False:
            return MeasuredSeason(season, wave, Reason.NO_EPIDEMIC, measures(None))
        if season.rising:
            own = measures(None) | self._onsets_so_far(season, wave, common)
            return MeasuredSeason(season, wave, Reason.NO_PEAK_YET, own)
        if wave is None:
            return MeasuredSeason(season, wave, self._why_no_peak(season, wave), measures(None))

        parts = self._either_side_of_valley(season)
        pair = _higher_and_lower(parts, wave) or split_wave(curves, wave)
        own = measures(*pair) if pair else measures(wave)
        if pair:  # Which of the two is the higher may be unsure, and the peak's interval shows it.
            own["peak"] = self._instants(wave.peaks) - season.start
        if not (season.peak_seen and wave.first < wave.top < wave.last):
            return MeasuredSeason(season, wave, self._why_no_peak(season, wave), own)
        if own["ratio"][0] < _LEAST_RATIO:
            return MeasuredSeason(season, wave, Reason.UNPLACED, own)
        doubt = Reason.UNPLACED if not pair and _too_wide(own["peak"]) else None
        if self.seasons.valley is None:
            return MeasuredSeason(season, wave, doubt, own, own | {"second_peak": self.nothing})
        main, other = parts if self.seasons.peak < self.seasons.valley else parts[::-1]
        return MeasuredSeason(season, wave, doubt, own, measures(main, other) if main else None)

    def _worth_a_row(self, season: Season, wave: Wave | None) -> bool:
        """Whether a season that cannot be judged was partly observed, or is plainly under way."""
        curves = self.curves
        return bool(
            curves.seen_share(season.start + self.seasons.peak, 6) > 0.25
            or curves.seen[season.rows].sum() >= curves.per_year / 2
            or (season.rising and wave and surely_rises(curves, replace(wave, last=wave.top), 2))
        )

    def _why_no_peak(self, season: Season, wave: Wave | None) -> Reason:
        """Whether counts are missing where the peak would be, or the curve shows none in them."""
        curves = self.curves
        times = [season.start + self.seasons.peak, *([curves.times[wave.top]] if wave else [])]
        observed = all(curves.seen_share(time, 6) >= _MOSTLY_SEEN for time in times)
        whole = season.first > 0 and season.stop < len(curves.times)
        return Reason.UNPLACED if season.epidemic and observed and whole else Reason.MISSING_PEAK

    def _either_side_of_valley(self, season: Season) -> tuple[Wave | None, Wave | None]:
        if season.valley is None:
            return None, None
        return (
            highest_wave(self.curves, season.first, season.valley),
            highest_wave(self.curves, season.valley, season.stop),
        )

    def _instants(self, rows: Floats) -> Floats:
        return self.curves.instants(rows + self.blur)

    def _peaks(self, season: Season, main: Wave | None, second: Wave | None) -> Measures:
        found = {
            name: self._instants(wave.peaks) - season.start if wave else self.nothing
            for name, wave in (("peak", main), ("second_peak", second))
        }
        return found | {"height": self._height(main) if main else self.nothing}

    def _height(self, wave: Wave) -> Floats:
        """The curves at the peak, but no higher than a holiday's dip let the reports nearby be."""
        curves, near = self.curves, self.curves.around(wave.top, 2)
        reported = (curves.best[near] * self.calendar[near]).max()
        return np.asarray(curves.values[wave.top] * min(reported / curves.best[wave.top], 1))

    def _low_season(self, number: int) -> tuple[Floats, bool]:
        """The level of the low season, and whether counts show it well enough for a ratio.

        It is the geometric mean of the nine weeks round the low point on each side. The lower of
        the two is left out if it borders on a season without an epidemic, as in a collapse.
        """
        curves, each = self.curves, self.seasons.each
        season = each[number]
        edges = {
            number - 1: (season.first, season.start),
            number + 1: (season.stop, season.start + 1),
        }
        sides = {other: rows for other, edge in edges.items() if (rows := self._trough(*edge))}
        if not sides:
            known = np.where(curves.near[season.rows], curves.best[season.rows], np.inf)
            return curves.values[season.first + known.argmin()], False
        lowest = min(sides, key=lambda other: curves.best[sides[other]].mean())
        if len(sides) == 2 and 0 <= lowest < len(each) and each[lowest].epidemic is False:
            del sides[lowest]
        weights = [(rows, curves.near[rows] / curves.near[rows].sum()) for rows in sides.values()]
        means = [shares @ curves.values[rows] for rows, shares in weights]
        shown = sum(self.cases[rows].sum() for rows in sides.values()) >= 1
        return np.sqrt(means[0] * means[-1]), bool(shown)

    @cached_property
    def _smoothed(self) -> Floats:
        """The most probable curve's five-week mean, or infinity far from any count."""
        smooth = uniform_filter1d(self.curves.best, 2 * self.curves.rows(2) + 1)
        return np.where(self.curves.near, smooth, np.inf)

    def _trough(self, edge: int, usual_time: float) -> slice | None:
        """The nine weeks round the curve's low point near a season's edge, if observed."""
        curves = self.curves
        if not curves.times[0] - 0.15 < usual_time < curves.times[-1] + 0.15:
            return None
        row = min(edge, len(curves.times) - 1)
        if curves.near[row] and curves.times[0] <= usual_time <= curves.times[-1]:
            close = curves.around(row, _LOW_POINT_WEEKS)
            moves = (curves.times[close] - curves.times[row]) ** 2
            row = close.start + int((self._smoothed[close] * np.exp(_STAYING * moves)).argmin())
        rows = curves.around(row, WINDOW // 2)
        observed = curves.seen_share(curves.times[row], WINDOW // 2) > 0.3
        return rows if observed and curves.near[rows].any() else None

    def _threshold(self, season: Season) -> Floats:
        if self.thresholds is None:
            return self.nothing
        middle = np.abs(self.curves.times - season.start - 0.5).argmin()
        return np.full(len(self.blur), self.thresholds[middle])

    def _span(
        self, season: Season, wave: Wave | None, rule: str, low: Floats, common: Measures
    ) -> Measures:
        """When each curve first rises to the rule's level, and when it last falls below it."""
        onset = end = self.nothing
        if wave:
            half_way = (low + self.curves.values[wave.top]) / 2
            level = half_way if rule == "half-height" else _fixed_level(rule, common)
            onset, end = (self._crossing(wave, rule, level, way) - season.start for way in (1, -1))
        whole_period = (rule == "threshold") / self.curves.per_year
        duration = end - onset + whole_period
        return {f"onset {rule}": onset, f"end {rule}": end, f"duration {rule}": duration}

    def _onsets_so_far(self, season: Season, wave: Wave | None, common: Measures) -> Measures:
        """The onsets of a season without a peak yet, by the rules that do not need one."""
        if wave is None:
            return {}
        last = int(np.flatnonzero(self.curves.seen)[-1])
        rise = Wave(wave.first, last, last, wave.rise, np.full(len(self.blur), np.inf))
        return {
            f"onset {rule}": self._crossing(rise, rule, _fixed_level(rule, common), 1)
            - season.start
            for rule in self.rules
            if rule != "half-height"
        }

    def _crossing(self, wave: Wave, rule: str, level: Floats, way: int) -> Floats:
        """When each curve rises to its level, or if `way` is -1, when it falls below it.

        A threshold applies to whole periods, with their holidays.
        """
        curves, rows = self.curves, slice(wave.first, wave.last + 1)
        values = curves.values[rows]
        if rule == "threshold":
            values = values * self.calendar[rows, None]
        edge, steps = wave.first if way > 0 else wave.last, np.empty(len(level))
        lasting = max(curves.rows(_LASTING_WEEKS), 1)
        rises(np.ascontiguousarray(values[::way]), level, way * (wave.peaks - edge), lasting, steps)
        if rule == "threshold":
            return curves.instants(edge + way * np.ceil(steps))
        return self._instants(edge + way * steps)

    def _size(self, season: Season) -> Floats:
        """The season's cases, with the curve's in place of missing ones, unless those are many."""
        curves, rows, slack = self.curves, season.rows, 1 / self.curves.per_year
        weeks = season.start + (np.arange(WEEKS) + 0.5) / WEEKS
        unrecorded = (weeks < curves.times[0] - slack) | (weeks > curves.times[-1] + slack)
        reported, best = self.reported[rows], curves.best[rows]
        missing = np.isnan(reported)
        filled = best[missing] @ self.worth[rows][missing]
        total = reported[~missing].sum() + filled
        if filled > _MOST_FILLED * total or self.seasons.shares @ unrecorded > _MOST_FILLED:
            return self.nothing
        sums = self.worth[rows] @ np.minimum(curves.values[rows], 20 * best[:, None])
        sums[0] = np.sort(sums[1:])[len(sums) // 2]
        return np.asarray(total * sums / sums[0])


def _fixed_level(rule: str, common: Measures) -> Floats:
    """The onset's level by a rule that does not need the peak. An unknown one is never reached."""
    level = 2 * common["baseline"] if rule == "double" else common["threshold"]
    return np.fmin(level, np.inf)


def _higher_and_lower(
    parts: tuple[Wave | None, Wave | None], highest: Wave
) -> tuple[Wave, Wave] | None:
    """The waves on either side of a valley, unless the lower is missing or negligible."""
    one, other = parts
    if not (one and other):
        return None
    higher, lower = (one, other) if one.top == highest.top else (other, one)
    return (higher, lower) if lower.rise >= _SECOND_RISE * higher.rise else None


def _too_wide(peaks: Floats) -> bool:
    ordered, tail = np.sort(peaks), len(peaks) // 40
    return bool(ordered[-1 - tail] - ordered[tail] > _WIDEST_INTERVAL)
