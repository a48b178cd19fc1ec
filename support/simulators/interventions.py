"""Seasonal counts whose years differ in known ways, and a fall planted in any counts."""

from dataclasses import replace

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import calendar_named
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods

# Of a year's log size: the noise's deviation and correlation, the drift's deviation, the trend.
KINDS = {
    "steady": (0.1, 0.0, 0.0, 0.0),
    "epidemic": (0.7, 0.0, 0.0, 0.0),
    "persistent": (0.3, 0.6, 0.0, 0.0),
    "biennial": (0.7, -0.9, 0.0, 0.0),
    "drifting": (0.1, 0.0, 0.1, 0.0),
    "rising": (0.2, 0.0, 0.0, 0.06),
    "falling": (0.1, 0.0, 0.0, -0.06),
}


def log_sizes(kind: str, years: int, rng: np.random.Generator) -> Floats:
    deviation, correlation, drift, trend = KINDS[kind]
    noise = rng.normal(0, deviation, years)
    for year in range(1, years):
        noise[year] = correlation * noise[year - 1] + np.sqrt(1 - correlation**2) * noise[year]
    return noise + np.cumsum(rng.normal(trend, drift, years))


def seasonal_panel(
    sizes: Floats,
    rng: np.random.Generator,
    *,
    cases: float = 2000,
    step: str = "month",
    late_weeks: Floats | float = 0,
) -> Panel:
    """From 2000 on, with a peak in July. `sizes` are logs by year, or by year and region."""
    calendar, sizes = calendar_named(step), np.reshape(sizes, (len(sizes), -1))
    periods = Periods.starting(calendar, "2000-01-03", round(len(sizes) * calendar.per_year))
    year = np.clip(periods.middles - 2000, 0, len(sizes) - 1).astype(int)
    peaks = 0.5 + np.broadcast_to(late_weeks, len(sizes))[year] / 52.18
    shape = np.exp(1.5 * np.cos(2 * np.pi * (periods.middles - peaks))) * periods.lengths
    means = cases / calendar.per_year * (shape / shape.mean())[:, None] * np.exp(sizes[year])
    return Panel(rng.poisson(means), periods, tuple("ABCDEFGHIJKL"[: sizes.shape[1]]))


def thinned(panel: Panel, row: int, share: float | Floats, rng: np.random.Generator) -> Panel:
    """From `row` on, each case is kept with the probability `share`."""
    counts = panel.counts.copy()
    later = counts[row:]
    later[:] = rng.binomial(np.nan_to_num(later).astype(int), share) + 0 * later
    return replace(panel, counts=counts)
