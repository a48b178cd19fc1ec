"""Simulated counts with a season, noise of several kinds and, if wanted, a long cycle."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import MONTHLY, Calendar
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods

_WARM_UP = 1000


def filtered_noise(
    rng: np.random.Generator, size: int, regions: int, roots: ArrayLike, spread: float
) -> Floats:
    """Autoregressive noise, a column a region, with those roots and that standard deviation.

    One root is the lag-1 correlation of red noise; a complex pair makes a wandering cycle.
    """
    coefficients = np.real(np.poly(np.atleast_1d(np.asarray(roots))))
    shocks = rng.standard_normal((size + _WARM_UP, regions))
    impulse = signal.lfilter([1], coefficients, np.eye(1, size + _WARM_UP)[0])
    noise = signal.lfilter([1], coefficients, shocks, axis=0)[_WARM_UP:]
    return np.asarray(noise * spread / np.linalg.norm(impulse))


def sine_cycles(years: Floats, periods: ArrayLike, leads: ArrayLike, amplitude: float) -> Floats:
    """A column for each period and lead, both in years."""
    return np.asarray(
        amplitude * np.cos(2 * np.pi * (years[:, None] + np.asarray(leads)) / np.asarray(periods))
    )


def outbreak_rates(years: Floats, peaks: Floats, sizes: ArrayLike, width: float) -> Floats:
    """Log rates of a steady trickle plus bell-shaped outbreaks, `sizes` times the trickle at their
    `peaks`. Those are in years, like `width`, with a row an outbreak and a column a region.
    """
    bells = np.exp(-(((years[:, None, None] - peaks) / width) ** 2) / 2)
    return np.asarray(np.log1p((bells * sizes).sum(axis=1)))


def shifting_seasons(
    rng: np.random.Generator, years: Floats, regions: int, weeks: float, sizes: float
) -> Floats:
    """Log rates of a winter epidemic each year. Its date varies by `weeks` and its log size by
    `sizes`, both standard deviations, with no memory from year to year.
    """
    winters = np.arange(-1, years[-1] + 2)[:, None] + 0.1
    peaks = winters + rng.normal(0, weeks / 52, (winters.size, regions))
    return outbreak_rates(years, peaks, 100 * rng.lognormal(0, sizes, peaks.shape), 0.15)


def cyclic_panel(
    rng: np.random.Generator,
    log_rates: Floats,
    *,
    mean: float = 50,
    season: float = 1,
    calendar: Calendar = MONTHLY,
) -> Panel:
    """Poisson counts from 1951 around `mean`, times exp(`log_rates` + an annual cosine)."""
    periods = Periods.starting(calendar, "1951-01-01", len(log_rates))
    usual = mean * periods.lengths * np.exp(season * np.cos(2 * np.pi * periods.middles))
    counts = rng.poisson(usual[:, None] * np.exp(log_rates)).astype(float)
    regions = tuple(f"Simulated {number + 1}" for number in range(counts.shape[1]))
    return Panel(counts, periods, regions, notes=("These cases are simulated, not observed.",))


def correlated_noise(
    rng: np.random.Generator, size: int, regions: int, root: float, spread: float, shared: float
) -> Floats:
    """Red noise with the correlation `shared` between any two regions."""
    noise = filtered_noise(rng, size, regions + 1, root, spread)
    return np.asarray(np.sqrt(shared) * noise[:, :1] + np.sqrt(1 - shared) * noise[:, 1:])
