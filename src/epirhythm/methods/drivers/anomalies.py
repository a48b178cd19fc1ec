"""What is left of a driver beyond its season and trend, and whether that can be used."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.drivers import bases
from epirhythm.methods.drivers.results import Reason
from epirhythm.methods.drivers.terms import Term

SLOW = 0.65
"""The autocorrelation after three months above which a driver is slow."""
LASTING = 0.8
"""The autocorrelation after a year above which a slow driver is itself a trend."""
NOTHING_LEFT = 0.002
"""The share of its variance that a driver must have beyond season and trend."""
REPEATS = 0.05
"""A driver is only the season if it changes in a year by less than this share of its spread."""
KNOWN_LAGS = 0.7
"""The share of a period's lags that must be known for the others to be filled in."""


@dataclass(frozen=True)
class Anomalies:
    """A driver as regions x periods, beginning its longest lag before the counts.

    Attributes:
        values: With gaps filled, if that was asked for.
        usable: For each period of the counts, whether enough of its lags are known.
        summed: For each period of the counts, the anomaly summed over the lags.
        reasons: Why each region's driver is of no use, if it is not.
    """

    values: Floats
    usable: Bools
    summed: Floats
    sd: Floats
    reasons: list[Reason | None]
    slow: bool


def anomalies_of(term: Term, time: Floats, counted: Bools, fill: bool) -> Anomalies:
    """Examine a driver over the time in which each region has counts (`counted`)."""
    per_year = bases.periods_a_year(time)
    time = np.concatenate([time[0] - np.arange(term.lags, 0, -1) / per_year, time])
    values = np.full((len(counted), len(time)), np.nan)
    given = term.values.reshape(len(term.values), -1)[-len(time) :].T
    values[:, len(time) - given.shape[1] :] = given
    needed = _windows(np.pad(counted, ((0, 0), (term.lags, term.lags))), term.lags).any(axis=2)
    known = np.isfinite(values) & needed
    values[~np.isfinite(values)] = np.nan

    centre = _mean(values, known)[:, None]
    centred = values - centre
    line = bases.trend(time) if len(time) > 1 else np.ones((1, 1))
    usual = bases.fitted(np.hstack([line, bases.season(time)]), centred[..., None], known)[..., 0]
    anomaly = np.where(known, centred - usual, np.nan)
    variance, left = _mean(centred**2, known), _mean(anomaly**2, known)
    drift = np.where(known, bases.fitted(line, centred[..., None], known)[..., 0], np.nan)
    slow = _autocorrelation(anomaly, max(1, round(per_year / 4))) > SLOW
    lasting = _autocorrelation(anomaly + drift, max(1, round(per_year))) > LASTING
    change = _change_in_a_year(np.where(known, centred, np.nan), per_year)
    paired = np.isfinite(change)
    change -= _mean(change, paired)[:, None]
    checks: dict[Reason, Bools] = {
        "no_overlap": ~known.any(axis=1),
        "constant": variance <= (1e-9 * centre[:, 0]) ** 2,
        "trend": (_mean((centred - drift) ** 2, known) < NOTHING_LEFT * variance)
        | (slow & lasting & (_mean((anomaly + drift) ** 2, known) > variance / 2)),
        "season": (left < NOTHING_LEFT * variance)
        | (_mean(np.abs(change), paired) < REPEATS * _mean(np.abs(centred), known)),
    }
    reasons = [next((r for r in checks if checks[r][i]), None) for i in range(len(values))]

    share = _windows(np.isfinite(values), term.lags).mean(axis=2)
    if fill:
        for i in np.flatnonzero((needed & ~known).any(axis=1) & known.any(axis=1)):
            between = np.interp(time, time[known[i]], anomaly[i, known[i]], np.nan, np.nan)
            values[i] = np.where(np.isnan(values[i]), centre[i] + usual[i] + between, values[i])
    summed = _windows(values - centre - usual, term.lags).sum(axis=2)
    fine = np.array([reason is None for reason in reasons])
    usable = np.isfinite(summed) & (share >= KNOWN_LAGS)
    return Anomalies(
        values, usable, summed, np.sqrt(left), reasons, bool(2 * slow[fine].sum() > fine.sum())
    )


def overlaps(summed: list[Floats]) -> list[tuple[float, int | None]]:
    """For each driver, the share of it that the others explain, and which is most like it."""
    if len(summed) < 2:
        return [(0.0, None)] * len(summed)
    series = np.stack([values.ravel() for values in summed], axis=1)
    series = series / np.maximum(np.linalg.norm(series, axis=0), 1e-300)
    likeness = series.T @ series
    np.fill_diagonal(likeness, 1 + 1e-9)
    shares = np.clip(1 - 1 / np.diag(np.linalg.inv(likeness)), 0, 1)
    np.fill_diagonal(likeness, 0)
    closest = np.argmax(np.abs(likeness) - np.eye(len(summed)), axis=1)
    return [(float(share), int(other)) for share, other in zip(shares, closest, strict=True)]


def _windows(values: Floats | Bools, lags: int) -> Floats:
    return sliding_window_view(values.astype(float), lags + 1, axis=1)


def _mean(values: Floats, known: Bools) -> Floats:
    """Over each region's known values; NaN if it has none."""
    count = known.sum(axis=1)
    return np.asarray(np.where(known, values, 0).sum(axis=1) / np.where(count, count, np.nan))


def _autocorrelation(values: Floats, lag: int) -> Floats:
    earlier, later = values[:, :-lag], values[:, lag:]
    both = np.isfinite(earlier + later)
    return 2 * _mean(earlier * later, both) / (_mean(earlier**2 + later**2, both) + 1e-300)


def _change_in_a_year(values: Floats, per_year: float) -> Floats:
    whole, part = divmod(per_year if per_year > 20 else max(round(per_year), 1), 1)
    before = (1 - part) * values[:, 1:] + part * values[:, :-1]
    later = values[:, int(whole) + 1 :]
    return later - before[:, : later.shape[1]]
