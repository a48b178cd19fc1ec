"""The usual time between epidemics, and the epidemics that it cuts the record into.

Most diseases return every year, and each season is then one epidemic. Where they return more
seldom, as measles did, an epidemic is a run of whole seasons.
Series are rows, with NaN in the gaps.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft, special
from scipy.ndimage import minimum_filter1d

from epirhythm.core.arrays import Floats
from epirhythm.core.seasons import Season, Seasons
from epirhythm.methods.spatial.anomalies import Regressors, log_residuals
from epirhythm.methods.timing.shifts import smoothed

_MOST_SERIES = 500
_FEWEST_WITH_CASES = 10
_FEWEST_RETURNS = 4
_LEAST_ALIKE = 0.3  # the total's correlation with itself one cycle later
_FASTER = 1.25  # cycles a year, from which a rhythm is not the yearly one


@dataclass(frozen=True)
class Recurrence:
    """How often a panel's epidemics come.

    Attributes:
        years: The usual time between them, or None if there is none. It is over 1 only if the
            `slow_wave` outweighs the season in the total, and under 1 if a faster rhythm does.
        epidemics: The total's seasons, joined into runs if `years` is over 1.
        slow_wave: The period in years of a wave that tests between regions must take out, or 0.
            It is a precaution and no finding: its rule errs towards seeing one, and it counts waves
            that are out of step and cancel in the total. `cycles` tests whether there is a cycle.
    """

    years: float | None
    epidemics: tuple[Season, ...]
    slow_wave: float


def find_recurrence(
    series: Floats, total: Floats, per_year: float, seasons: Seasons, seasonal: bool
) -> Recurrence:
    """`seasons` are the total's, and `seasonal` is whether it or most regions follow the year."""
    lowest = np.fmin.reduce(series, axis=1, keepdims=True)
    series = series[(series > lowest).sum(axis=1) >= _FEWEST_WITH_CASES]
    if not len(series):
        return Recurrence(1.0 if seasonal else None, seasons.each, 0.0)
    observed = np.flatnonzero(np.isfinite(series).any(axis=0))
    series = series[:: -(-len(series) // _MOST_SERIES), observed[0] : observed[-1] + 1]
    wave = slow_wave(series, per_year)
    if wave and _outweighs_the_season(total, per_year, wave):
        return Recurrence(wave, _runs(seasons.each, total, per_year, wave), wave)
    years = _faster_rhythm(series, per_year) or (1.0 if seasonal else None)
    return Recurrence(years, seasons.each, wave)


def slow_wave(series: Floats, per_year: float) -> float:
    """The period in years, from 1.4 to 6, of a wave that stands out in the rows together, or 0.

    It is the peak of their mean periodogram, without trend and season. It must hold 40% of their
    variance, or else pass the band's median by a factor of 2 and by more than chance would at the
    5% level, rows that move together counting as fewer. A period that the record cannot tell from
    two years is taken as two.
    """
    length = series.shape[1] / per_year
    if length < 2.9:
        return 0.0
    years = np.arange(series.shape[1]) / per_year
    rhythm = Regressors(years, 2, np.arange(1, min(per_year // 2, 4) + 1))
    frequencies = np.arange(max(1 / 6.5, 1.2 / length), 0.76, 0.02 / length)
    left = np.array([log_residuals(values, rhythm) for values in series])
    left /= np.maximum(np.linalg.norm(left, axis=1, keepdims=True), 1e-9)
    band = _fourier_sums(left, frequencies / per_year)
    power = (np.abs(band) ** 2).mean(0)
    peak = int(power.argmax())
    overlaps = np.abs(band @ band.conj().T)
    independent = np.trace(overlaps) ** 2 / ((overlaps**2).sum() + 1e-300)
    searched = 2 * np.ptp(frequencies) * length
    chance, middle = special.gammainccinv(max(independent, 1), [0.05 / searched, 0.5])
    stands_out = power[peak] > max(2, chance / middle) * np.median(power)
    stands_out |= 2 * power[peak] / len(years) > 0.4
    if not (stands_out and peak > 0 and 1.4 <= 1 / frequencies[peak] <= 6):
        return 0.0
    if abs(frequencies[peak] - 0.5) * length < 0.15:
        return 2.0
    return round(float(1 / frequencies[peak]), 3)


def _fourier_sums(rows: Floats, frequencies: Floats) -> NDArray[np.complex128]:
    """Each row's sum of x[t] exp(2 pi i f t), at evenly spaced frequencies in cycles a period.

    This is the chirp z-transform. A table of all the waves would grow as the square of the record.
    """
    size, count = rows.shape[1], len(frequencies)
    chirp = np.exp(1j * np.pi * np.ptp(frequencies) / (count - 1) * np.arange(1 - size, count) ** 2)
    turned = rows * np.exp(2j * np.pi * frequencies[0] * np.arange(size)) * chirp[size - 1 :: -1]
    length = fft.next_fast_len(len(chirp))
    sums = fft.ifft(fft.fft(turned, length) * fft.fft(chirp.conj(), length))
    return np.asarray(sums[:, size - 1 : len(chirp)] * chirp[size - 1 :])


def _outweighs_the_season(total: Floats, per_year: float, years: float) -> bool:
    """Whether the total resembles itself after so many `years`, and hardly after one."""
    if np.isfinite(total).sum() < _FEWEST_RETURNS * years * per_year:
        return False
    roots = pd.Series(np.sqrt(smoothed(total, per_year / 52))).where(np.isfinite(total))
    swings = roots - roots.rolling(round(6 * per_year), 1, center=True).mean()
    after_one, after_all = (
        (swings * swings.shift(round(lag * per_year))).mean() for lag in (1, years)
    )
    return bool(after_all > max(_LEAST_ALIKE * swings.var(), 4 * after_one))


def _faster_rhythm(series: Floats, per_year: float) -> float | None:
    """The period of the mean periodogram's highest peak, if that is well under a year.

    It must hold a tenth of the variance, and last at least a month and four periods.
    """
    periods = series.shape[1]
    swings = np.nan_to_num(series - np.nanmean(series, axis=1, keepdims=True))
    line = np.linalg.qr(np.vander(np.linspace(-1, 1, periods), 2))[0]
    power = np.abs(fft.rfft(swings - swings @ line @ line.T, 4 * periods)) ** 2
    power = (power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)).mean(axis=0)
    frequencies = fft.rfftfreq(4 * periods, 1 / per_year)
    peak = int((power * (frequencies <= min(per_year / 4, 12))).argmax())
    clear = peak >= 7 and frequencies[peak] > _FASTER and power[peak - 4 : peak + 5].sum() >= 0.1
    return float(1 / frequencies[peak]) if clear else None


def _runs(
    seasons: tuple[Season, ...], total: Floats, per_year: float, years: float
) -> tuple[Season, ...]:
    """Join seasons into runs, each of which begins near a low point of the slow cycle.

    Among the seasons' starts, a cut moves a quarter of a cycle for a level that is lower by half
    the usual swing. A run takes its verdicts from the season that holds its highest point.
    """
    length = years * per_year
    level, slow = smoothed(total, max(length / 35, 0.5)), smoothed(np.sqrt(total), length / 7)
    logs = np.log(level + 0.02 * np.median(level) + 1e-9 * level.max())
    lows = np.flatnonzero(slow == minimum_filter1d(slow, round(1.2 * length)))
    firsts = np.array([season.first for season in seasons])
    costs = logs[firsts] + 16 * max(logs.std(), 0.2) * ((firsts - lows[:, None]) / length) ** 2
    runs = []
    for first, stop in pairwise(np.union1d(costs.argmin(axis=1), [0, len(seasons)])):
        run = seasons[first:stop]
        major = max(run, key=lambda season: level[season.rows].max())
        # A few weeks of a year do not put it in the name.
        begins, ends = int(run[0].start + 0.2), int(run[-1].start + 0.8)
        name = f"{begins}/{ends % 100:02}" if len(run) > 1 else major.name
        joined = replace(major, name=name, start=run[0].start, first=run[0].first, valley=None)
        if len(run) == 1 and (first == 0 or stop == len(seasons)) and years >= 2:
            joined = replace(joined, epidemic=None, peak_seen=False)  # It may be the minor year.
        runs.append(replace(joined, stop=run[-1].stop, running=run[-1].running))
    return tuple(runs)
