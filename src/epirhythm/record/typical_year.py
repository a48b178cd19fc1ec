"""The typical year of each series: where it begins, its one or two peaks, and if it is real."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.ndimage import gaussian_filter1d

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.record.curves import WEEKS, Curves, at, running_mean

_UNWATCHED_WEEKS = 9
_LEAST_APART = 10  # weeks between two peaks
_LEAST_PROMINENCE = 0.1  # of the year's range
_SECOND_EVIDENCE = 2.3  # standard errors
_LEVELS = 0.01, 0.0025
"""Of the tests for one wave a year and for two."""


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


def typical_years(curves: Curves, start: int | None) -> TypicalYears:
    """The mean over years of the logs, less their trend. `start` fixes where seasons begin."""
    logs = curves.logs(curves.roots)
    trend = _trend(logs)
    years = (logs - trend).reshape(len(logs), -1, WEEKS)
    typical = _mean(years)
    unseen = np.asarray(~curves.seen.reshape(years.shape).any(axis=1))
    lowest = np.nan_to_num(np.fmin.reduce(typical, axis=1, keepdims=True))
    typical = np.where(np.isnan(typical) | unseen, lowest, typical)
    starts = _starts(typical, unseen) if start is None else np.full(len(logs), start)
    order = (starts[:, None] + np.arange(WEEKS)) % WEEKS
    year = np.exp(at(typical, order))
    return TypicalYears(
        starts,
        year.argmax(axis=1),
        _valleys(year, np.take_along_axis(years, order[:, None], axis=2)),
        year / year.sum(axis=1, keepdims=True),
        _regular(curves.logs(curves.raw), curves.first, curves.last),
    )


def _mean(values: Floats) -> Floats:
    """Over the second axis, of what is known."""
    count = np.isfinite(values).sum(axis=1)
    return np.asarray(np.nansum(values, axis=1) / np.where(count > 0, count, np.nan))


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


def _valleys(year: Floats, years: Floats) -> Ints:
    """The week that parts the highest peak from a second one, if there clearly is one, or else 0.

    The second must be broader than the catching up after a holiday, lie at least ten weeks from the
    first, and stand over both valleys by a tenth of the year's range and by 2.3 standard errors.
    """
    broad = np.exp(gaussian_filter1d(np.log(year), 1.5, mode="wrap"))
    weeks, top = np.arange(WEEKS), broad.argmax(axis=1)[:, None]
    order = (top + weeks) % WEEKS
    around = at(broad, order)
    before = np.minimum.accumulate(around, axis=1)
    after = np.minimum.accumulate(around[:, ::-1], axis=1)[:, ::-1]
    apart = np.minimum(weeks, WEEKS - weeks) >= _LEAST_APART
    prominence = (around - np.maximum(before, after)) * apart
    away = prominence.argmax(axis=1)[:, None]
    clear = prominence.max(axis=1) > _LEAST_PROMINENCE * np.ptp(broad, axis=1)
    second = (top + away) % WEEKS
    for side in (weeks <= away, weeks >= away):
        floor = (top + np.where(side, around, np.inf).argmin(axis=1)[:, None]) % WEEKS
        high, low = (np.take_along_axis(years, w[:, None], axis=2)[..., 0] for w in (second, floor))
        count = np.isfinite(high - low).sum(axis=1)
        scatter = _mean((high - low - _mean(high - low)[:, None]) ** 2)
        error = np.sqrt(scatter / np.where(count > 1, count - 1, np.nan))
        needed = special.stdtrit(np.maximum(2 * count, 1), special.ndtr(_SECOND_EVIDENCE))
        clear &= np.log(at(broad, second) / at(broad, floor))[:, 0] > needed * error
    between = (weeks > np.minimum(top, second)) & (weeks < np.maximum(top, second))
    return np.where(clear, np.where(between, broad, np.inf).argmin(axis=1), 0)


def _regular(logs: Floats, first: int, last: int) -> Bools:
    """Whether the mean of the years has more of the first or second harmonic than chance gives.

    The logs are taken by four weeks and less a straight line. Chance is the larger of two measures
    of the rest's power at that frequency: the mean periodogram close by, and the spectrum of an
    autoregression of order 2.
    """
    blocks = logs[:, first : first + (last + 1 - first) // 4 * 4].reshape(len(logs), -1, 4)
    values = _mean(blocks.transpose(0, 2, 1))
    known, time = np.isfinite(values), np.arange(values.shape[1]) * 4 / WEEKS
    years = known.sum(axis=1) * 4 / WEEKS
    if len(time) < 20:
        return np.zeros(len(logs), dtype=bool)
    waves = np.exp(2j * np.pi * np.outer(time, [1, 2, 3]))
    design = np.column_stack([waves.real, waves.imag, np.ones(len(time)), time - time.mean()])
    products = (design[:, :, None] * design[:, None]).reshape(len(time), -1)
    inverse = np.linalg.inv((known @ products).reshape(-1, 8, 8) + 1e-6 * np.eye(8))
    fitted = np.matmul(inverse, (np.nan_to_num(values) @ design)[..., None])[..., 0]
    rest = np.nan_to_num(values - fitted @ design.T)
    size = np.maximum(known.sum(axis=1) - 8, 1)
    c0, c1, c2 = ((rest[:, k:] * rest[:, : len(time) - k]).sum(axis=1) / size for k in range(3))
    c0 = c0 + 1e-9
    b = (c0 * c2 - c1**2) / (c0**2 - c1**2)
    a = c1 / c0 * (1 - b)
    found = np.zeros(len(logs), dtype=bool)
    for wave, level in enumerate(_LEVELS):
        turn = np.exp(-2j * np.pi * (wave + 1) * 4 / WEEKS)
        spectrum = (c0 - a * c1 - b * c2) / np.abs(1 - a * turn - b * turn**2) ** 2
        close = wave + 1 + np.array([-0.5, -0.4, -0.3, -0.2, 0.2, 0.3, 0.4, 0.5])
        nearby = (np.abs(rest @ np.exp(2j * np.pi * np.outer(time, close))) ** 2).mean(axis=1)
        pair = [wave, wave + 3]
        weighted = np.linalg.solve(inverse[:, pair][:, :, pair], fitted[:, pair, None])[..., 0]
        strength = (weighted * fitted[:, pair]).sum(axis=1) / 2
        least = special.fdtri(2, np.maximum(3 * years - 2, 1), 1 - level)
        found |= strength > least * np.maximum(spectrum, nearby / size)
    return found
