"""One region's wavelet power, and its coherence and phase against the reference."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.periods import Periods
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.cycles import peak_fit
from epirhythm.methods.cycles.find_cycle import BAND
from epirhythm.methods.spectral.preparation import Preparation
from epirhythm.methods.spectral.series import Series, shared_periods
from epirhythm.methods.wavelets.morlet import (
    Complexes,
    Morlet,
    dominant_periods,
    red_noise_surrogates,
)

_BATCH_CELLS = 100_000
_MOST_POOLED = 40_000
_ANNUAL_UP_TO = 1.15


@dataclass(frozen=True)
class WaveMethod:
    """How every series is analysed."""

    reference: Series
    band: tuple[float, float]
    level: float
    surrogates: int
    seed: int

    def morlet(self, periods: Periods) -> Morlet:
        return Morlet(len(periods), periods.calendar.per_year, max(BAND[1], self.band[1]))

    def in_band(self, morlet: Morlet) -> Bools:
        """The cells within the band and the cone."""
        periods = morlet.periods[:, None]
        return np.asarray((periods >= self.band[0]) & (periods <= self.band[1]) & morlet.cone)


@dataclass(frozen=True)
class Field:
    """Values by period and instant, and where they beat red noise."""

    morlet: Morlet
    periods: Periods
    values: Floats
    significant: Bools

    @property
    def years(self) -> Floats:
        return self.periods.middles[self.morlet.rows]


@dataclass(frozen=True)
class Comparison:
    """A region against the reference within the band. A positive phase means that it is earlier."""

    shared: Periods
    coherence: float
    phase: float
    period: float
    freedom: float
    p_value: float
    thresholds: Floats


def power_field(series: Series, method: WaveMethod) -> Field:
    """Power is significant above a quantile of the fitted red noise's, which is exponential."""
    morlet = method.morlet(series.periods)
    power = morlet.power(morlet.transform(Preparation().detrended(series.values, series.per_year)))
    background = peak_fit.fit_background(
        Preparation().residuals(series.values, series.per_year),
        peak_fit.search_within(series.values.size, series.per_year, BAND),
    )
    threshold = -np.log1p(-method.level) * morlet.expected_power(background.variance)
    return Field(morlet, series.periods, power, (power > threshold) & morlet.cone)


def coherence_field(series: Series, found: Comparison, method: WaveMethod) -> tuple[Field, Floats]:
    """Coherence with the reference, and the region's lead in years."""
    morlet = method.morlet(found.shared)
    coherence, cross = morlet.coherence(
        *(_transform(s, found.shared, morlet, season=True) for s in (series, method.reference))
    )
    significant = (coherence > found.thresholds[:, None]) & morlet.cone
    lead = np.angle(cross) * morlet.periods[:, None] / (2 * np.pi)
    return Field(morlet, found.shared, coherence, significant), lead


def yearly_periods(field: Field) -> pd.DataFrame:
    """The dominant period at the middle of each year, and the dominant significant long one."""
    years = np.arange(np.ceil(field.years[0] - 0.5), np.floor(field.years[-1] - 0.5) + 1)
    columns = np.abs(field.years - (years[:, None] + 0.5)).argmin(axis=1)
    power, significant = field.values[:, columns], field.significant[:, columns]
    cone, periods = field.morlet.cone[:, columns], field.morlet.periods
    period, rows = dominant_periods(power, periods, cone)
    long, _ = dominant_periods(power, periods, significant & (periods[:, None] >= BAND[0]))
    return pd.DataFrame(
        {
            "year": years.astype(int),
            "period_years": period,
            "significant": significant[rows, np.arange(rows.size)] & np.isfinite(period),
            "long_period_years": long,
            "longest_visible_years": np.where(cone.any(axis=0), periods[cone.sum(0) - 1], np.nan),
        }
    )


def rounded_lag_one(series: Series) -> float:
    """The lag-1 correlation without trend and season, rounded so that regions share surrogates."""
    residuals = Preparation().residuals(series.values, series.per_year)
    lag_one = residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300)
    return float(np.tanh(np.round(np.arctanh(np.clip(lag_one, 0, 0.999)) * 3) / 3))


def surrogate_groups(
    regions: Iterable[Series], whole: Periods, method: WaveMethod
) -> list[tuple[Periods, float, list[Series]]]:
    """The regions that can be compared with the reference, by the surrogates that they need."""
    groups = defaultdict(list)
    for series in regions:
        if series is not method.reference:
            shared = shared_periods(series.periods, method.reference.periods, whole)
            groups[shared, rounded_lag_one(series)].append(series)
    return [
        (shared, lag_one, members)
        for (shared, lag_one), members in groups.items()
        if shared.years > 5 and method.in_band(method.morlet(shared)).any()
    ]


def compare(
    group: tuple[Periods, float, Sequence[Series]], method: WaveMethod
) -> dict[str, Comparison]:
    """Compare regions that have the same lag-1 correlation, and the same periods in common with
    the reference, and so can share one set of surrogates.
    """
    shared, lag_one, members = group
    morlet = method.morlet(shared)
    # A season that is left in leaks into the band, and every region shares the season.
    season = method.band[0] <= _ANNUAL_UP_TO
    reference = _transform(method.reference, shared, morlet, season=season)
    weights = method.in_band(morlet) / morlet.scales
    whole = _transform(method.reference, shared, morlet, season=True)
    thresholds, by_chance = surrogate_test(morlet, whole, reference, weights, lag_one, method)
    turn = (weights[:, 1:] * reference[:, 1:] * reference[:, :-1].conj()).sum()
    period = float(2 * np.pi * morlet.stride / morlet.per_year / max(np.angle(turn), 1e-9))
    freedom = float(2 / np.mean(by_chance**2))
    found = {}
    for series in members:
        own = _transform(series, shared, morlet, season=season)
        cross = complex(_band_coherence(own, reference, weights))
        p_value = (np.count_nonzero(by_chance >= abs(cross)) + 1) / (by_chance.size + 1)
        found[series.region] = Comparison(
            shared, abs(cross), float(np.angle(cross)), period, freedom, float(p_value), thresholds
        )
    return found


def surrogate_test(
    morlet: Morlet,
    whole: Complexes,
    reference: Complexes,
    weights: Floats,
    lag_one: float,
    method: WaveMethod,
) -> tuple[Floats, Floats]:
    """Red noise against the reference as it is: for each period the `level` quantile of local
    coherence with `whole`, and for each surrogate its coherence with `reference` in the band.
    """
    rng = seeded(method.seed, "surrogates")
    batch = max(_BATCH_CELLS // whole.size, 1)
    every = max(morlet.rows.size * method.surrogates // _MOST_POOLED, 1)
    whole, reference = whole.astype(np.complex64), reference.astype(np.complex64)
    local, in_band = [], []
    for start in range(0, method.surrogates, batch):
        noise = red_noise_surrogates(
            lag_one, morlet.size, min(batch, method.surrogates - start), rng
        )
        transform = morlet.transform((noise - noise.mean(axis=1)[:, None]).astype(np.float32))
        local.append(morlet.coherence(transform, whole)[0][..., ::every].copy())
        in_band.append(np.abs(_band_coherence(transform, reference, weights)))
    thresholds = [
        np.quantile(values[:, inside], method.level) if inside.any() else 1.0
        for values, inside in zip(
            np.concatenate(local).swapaxes(0, 1), morlet.cone[:, ::every], strict=True
        )
    ]
    return np.array(thresholds, float), np.concatenate(in_band)


def _transform(series: Series, shared: Periods, morlet: Morlet, *, season: bool) -> Complexes:
    prepare = Preparation().detrended if season else Preparation().residuals
    values = prepare(series.part(series.values, shared), series.per_year)
    return morlet.transform(values / max(values.std(), 1e-9))


def _band_coherence(transform: Complexes, reference: Complexes, weights: Floats) -> Complexes:
    cells = weights > 0
    own, other = (w[..., cells] * np.sqrt(weights[cells]) for w in (transform, reference))
    norms = np.linalg.norm(own, axis=-1) * np.linalg.norm(other)
    return np.asarray(own @ other.conj() / np.maximum(norms, 1e-30))
