"""The typical year of each series: where it begins, its one or two peaks, and if it is real."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.ndimage import gaussian_filter1d

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.epidemics.crude import WEEKS
from epirhythm.record.curves import Curves, at, known_mean, running_mean
from epirhythm.record.yearly_wave import has_yearly_wave

_UNWATCHED_WEEKS = 9
_LEAST_APART = 10  # weeks between two peaks
_LEAST_PROMINENCE = 0.1  # of the year's range
_SECOND_EVIDENCE, _IF_SHARED = 2.3, 1.0  # standard errors
_SAME_TIME = 5  # weeks


@dataclass(frozen=True)
class TypicalYears:
    """By series. Places are whole weeks.

    Attributes:
        start: Where seasons begin, from 1 January.
        peak: The highest point, from the start.
        valley: What parts two peaks, from the start; 0 if there is one.
        shares: Each week's share of the year's cases, from the start.
        regular: Whether a yearly wave stands out from the differences between years.
    """

    start: Ints
    peak: Ints
    valley: Ints
    shares: Floats
    regular: Bools


def typical_years(curves: Curves, start_week: int | None) -> TypicalYears:
    """The mean over years of the logs, less their trend. `start_week` fixes where seasons begin."""
    logs = curves.logs(curves.roots)
    trend = _trend(logs)
    years = (logs - trend).reshape(len(logs), -1, WEEKS)
    typical = known_mean(years)
    unseen = np.asarray(~curves.seen.reshape(years.shape).any(axis=1))
    lowest = np.nan_to_num(np.fmin.reduce(typical, axis=1, keepdims=True))
    typical = np.where(np.isnan(typical) | unseen, lowest, typical)
    starts = _starts(typical, unseen) if start_week is None else np.full(len(logs), start_week - 1)
    order = (starts[:, None] + np.arange(WEEKS)) % WEEKS
    year = np.exp(at(typical, order))
    return TypicalYears(
        starts,
        year.argmax(axis=1),
        _valleys(year, np.take_along_axis(years, order[:, None], axis=2), starts),
        year / year.sum(axis=1, keepdims=True),
        has_yearly_wave(curves),
    )


def _trend(logs: Floats) -> Floats:
    """The mean of the year around each week. It goes on flat in a series' outer half years."""
    known, weeks = np.isfinite(logs), np.arange(logs.shape[1])
    first, last = known.argmax(axis=1), weeks[-1] - known[:, ::-1].argmax(axis=1)
    inner = np.minimum(WEEKS // 2, (last - first) // 2)
    return at(
        running_mean(logs, WEEKS), weeks.clip((first + inner)[:, None], (last - inner)[:, None])
    )


def _starts(typical: Floats, unseen: Bools) -> Ints:
    """The lowest week or, if part of the year is never reported, the week farthest from reports."""
    # The broader mean keeps the start away from the peak when the low season is flat.
    smooth = sum(gaussian_filter1d(typical, width, mode="wrap") for width in (2.5, 8))
    watched = gaussian_filter1d(1.0 - unseen, 8, mode="wrap")
    paused = unseen.sum(axis=1, keepdims=True) >= _UNWATCHED_WEEKS
    return np.asarray(np.where(paused, watched, smooth).argmin(axis=1))


def _valleys(year: Floats, years: Floats, starts: Ints) -> Ints:
    """The week that parts the highest peak from a second one, if there clearly is one, or else 0.

    The second must be broader than the catching up after a holiday, lie at least ten weeks from the
    first, and stand over both valleys by a tenth of the year's range and by 2.3 standard errors.
    One standard error will do if the total, which is the first series, peaks at the same two times.
    """
    broad = np.exp(gaussian_filter1d(np.log(year), 2, mode="wrap"))
    weeks, top = np.arange(WEEKS), broad.argmax(axis=1)[:, None]
    order = (top + weeks) % WEEKS
    around = at(broad, order)
    before = np.minimum.accumulate(around, axis=1)
    after = np.minimum.accumulate(around[:, ::-1], axis=1)[:, ::-1]
    apart = np.minimum(weeks, WEEKS - weeks) >= _LEAST_APART
    prominence = (around - np.maximum(before, after)) * apart
    away = prominence.argmax(axis=1)[:, None]
    evidence = np.where(
        prominence.max(axis=1) > _LEAST_PROMINENCE * np.ptp(broad, axis=1), np.inf, 0
    )
    second = (top + away) % WEEKS
    for side in (weeks <= away, weeks >= away):
        floor = (top + np.where(side, around, np.inf).argmin(axis=1)[:, None]) % WEEKS
        high, low = (np.take_along_axis(years, w[:, None], axis=2)[..., 0] for w in (second, floor))
        rise, error, count = _trimmed_mean(high - low)
        # More than one degree of freedom a year, or a few years could never show a second peak.
        chance = special.stdtr(np.maximum(3 * count, 1), rise / np.maximum(error, 1e-9))
        evidence = np.minimum(evidence, special.ndtri(chance))
    peaks = np.c_[top, second] + starts[:, None]
    distances = np.abs((peaks[:, :, None] - peaks[0] + WEEKS // 2) % WEEKS - WEEKS // 2)
    shared = (distances.min(axis=1) <= _SAME_TIME).all(axis=1) & (evidence[0] > _SECOND_EVIDENCE)
    clear = evidence > np.where(shared, _IF_SHARED, _SECOND_EVIDENCE)
    between = (weeks > np.minimum(top, second)) & (weeks < np.maximum(top, second))
    return np.where(clear, np.where(between, broad, np.inf).argmin(axis=1), 0)


def _trimmed_mean(values: Floats) -> tuple[Floats, Floats, Ints]:
    """Each row's mean without its outer fifths, Yuen's standard error, and how many are left."""
    count = np.isfinite(values).sum(axis=1, keepdims=True)
    ordered, cut, place = np.sort(values), count // 5, np.arange(values.shape[1])
    kept = (count - 2 * cut)[:, 0]
    mean = known_mean(np.where((place >= cut) & (place < count - cut), ordered, np.nan))
    pulled_in = np.where(place < count, at(ordered, place.clip(cut, count - cut - 1)), np.nan)
    squares = np.nansum((pulled_in - known_mean(pulled_in)[:, None]) ** 2, axis=1)
    return mean, np.sqrt(squares / np.where(kept > 1, kept * (kept - 1), np.nan)), kept
