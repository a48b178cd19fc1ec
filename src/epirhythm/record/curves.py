"""A quick smooth curve for each series, week by week, from which its seasons are read.

Daily, weekly and monthly counts all become 52 values a year, so the same rules serve them all.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.periods import Periods
from epirhythm.methods.epidemics.crude import WEEKS

_WIDTHS = np.array([1.0, 1.5, 2.2, 3.2])
"""The smoothing's standard deviations in weeks. Noisier series get wider ones."""
_NOISE_WEEKS = 27
_NEAR_WEEKS = 2


@dataclass(frozen=True)
class Curves:
    """Arrays have a row for each series and a column for each week of whole calendar years.

    The years reach from before the record to after it, so that every season fits inside.

    Attributes:
        year: The first of those years.
        first, last: The record's first and last week.
        raw: The square root of each week's level, or NaN if it was not observed.
        roots: `raw` smoothed, or NaN if no count lies within two weeks.
        errors: The standard error of `roots`.
        least: By series, a level that is as good as nothing.
    """

    year: int
    first: int
    last: int
    raw: Floats
    roots: Floats
    errors: Floats
    least: Floats

    @property
    def seen(self) -> Bools:
        return ~np.isnan(self.raw)

    def logs(self, roots: Floats) -> Floats:
        return np.log(roots**2 + self.least[:, None])


def smooth_curves(levels: Floats, periods: Periods, one_case: Floats) -> Curves:
    """From levels by period and series. `one_case` is the level that a single case makes."""
    edges = periods.calendar.edges(periods.first + np.arange(len(periods) + 1))
    year = int(edges[0]) - 2
    edges = (edges - year) * WEEKS
    weights = _weights(edges, (int(edges[-1] / WEEKS) + 3) * WEEKS)
    known = weights @ ~np.isnan(levels)
    raw = np.sqrt(weights @ np.nan_to_num(levels) / np.where(known >= 0.5, known, np.nan)).T
    seen = ~np.isnan(raw)
    step = max(WEEKS / periods.calendar.per_year, 1)  # weeks between independent values
    one_case = one_case * min(WEEKS / periods.calendar.per_year, 1)
    noise = np.fmax(_noise(raw, int(np.ceil(step))), 0.5 * np.sqrt(one_case)[:, None])

    count = np.maximum(seen.sum(axis=1), 1)
    mean = np.nansum(raw**2, axis=1) / count
    # The noise is that of so many Poisson cases a week.
    cases = mean * count / (4 * step * (noise**2 * seen).sum(axis=1) + 1e-300)
    wanted = np.maximum(3.5 * np.maximum(cases, 1e-9) ** -0.2, step / 3)
    widths = _WIDTHS[np.abs(np.log(wanted[:, None] / _WIDTHS)).argmin(axis=1)]
    roots = np.empty(raw.shape)
    for width in np.unique(widths):
        roots[widths == width] = _smoothed(raw[widths == width], width)
    roots[~maximum_filter1d(seen, 2 * _NEAR_WEEKS + 1, axis=1)] = np.nan
    first, last = int(edges[0] + 0.5), int(edges[-1] - 0.5)
    roots[:, :first] = roots[:, last + 1 :] = np.nan
    errors = noise / np.sqrt(np.maximum(2 * np.sqrt(np.pi) * widths / step, 1))[:, None]
    least = np.maximum(np.maximum(one_case / 2, mean / 100), 1e-300)
    return Curves(year, first, last, raw, roots, errors, least)


def running_mean(values: Floats, size: int) -> Floats:
    """Along each row, the mean of the known values among the `size` around; NaN if none is."""
    sums, known = (
        uniform_filter1d(part, size, axis=1, mode="constant")
        for part in (np.nan_to_num(values), np.isfinite(values) * 1.0)
    )
    return np.asarray(sums / np.where(known > 0.5 / size, known, np.nan))


def known_mean(values: Floats) -> Floats:
    """The mean of what is known along the second axis; NaN if nothing is."""
    count = np.isfinite(values).sum(axis=1)
    return np.asarray(np.nansum(values, axis=1) / np.where(count > 0, count, np.nan))


def at(values: Floats | Bools, weeks: Ints) -> Floats:
    """Each series' values in its own `weeks`, which have the series as their first axis."""
    flat = weeks.reshape(len(weeks), -1).clip(0, values.shape[1] - 1)
    return np.take_along_axis(np.asarray(values, float), flat, axis=1).reshape(weeks.shape)


def _weights(edges: Floats, weeks: int) -> sparse.csr_array:
    """What makes each week (a row): the mean of its days, or the period that holds its middle.

    A year has a day or two more than 52 weeks, so one week of weekly counts in 300 is passed over.
    """
    middles = (edges[1:] + edges[:-1]) / 2
    if np.diff(edges).max() < 0.5:
        rows, columns = middles.astype(np.int64), np.arange(len(middles))
        shares = np.diff(edges)
    else:
        rows = np.arange(int(edges[0] + 0.5), int(edges[-1] - 0.5) + 1)
        columns = np.searchsorted(edges[1:-1], rows + 0.5)
        shares = np.ones(len(rows))
    return sparse.csr_array((shares, (rows, columns)), shape=(weeks, len(middles)))


def _noise(raw: Floats, step: int) -> Floats:
    """The local standard deviation, from how far values lie from their two neighbours' mean."""
    bends = np.full(raw.shape, np.nan)
    bends[:, step:-step] = raw[:, 2 * step :] - 2 * raw[:, step:-step] + raw[:, : -2 * step]
    return np.asarray(running_mean(np.abs(bends), _NOISE_WEEKS) * np.sqrt(np.pi / 12))


def _smoothed(raw: Floats, width: float) -> Floats:
    sums, known = (
        gaussian_filter1d(part, width, axis=1, mode="constant")
        for part in (np.nan_to_num(raw), np.isfinite(raw) * 1.0)
    )
    return np.asarray(sums / np.maximum(known, 1e-12))
