"""One region's wavelet power, and its coherence and phase against the reference."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.periods import Periods
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.cycles import peak_fit
from epirhythm.methods.cycles.find_cycle import BAND
from epirhythm.methods.significance import simulated_p_value
from epirhythm.methods.spectral.preparation import Preparation
from epirhythm.methods.spectral.series import Series, rows_of, shared_periods
from epirhythm.methods.wavelets.morlet import (
    Complexes,
    Morlet,
    dominant_periods,
    red_noise_surrogates,
)

_BATCH_CELLS = 100_000
_MOST_POOLED = 40_000
_ANNUAL_UP_TO = 1.15

_morlet = lru_cache(maxsize=8)(Morlet)


@dataclass(frozen=True)
class WaveMethod:
    """The options of `waves`, and the series that the others are compared with.

    Attributes:
        driver: The reference is a driver. Leads are then its own over each region.
        own: Each region's own reference, where the driver differs by region.
    """

    reference: Series
    band: tuple[float, float]
    level: float
    surrogates: int
    seed: int
    driver: bool = False
    own: Mapping[str, Series] | None = None

    def reference_of(self, region: str) -> Series:
        return self.reference if self.own is None else self.own[region]

    def lead(self, cross: Any) -> Any:
        """The phase of a region's cross spectrum with the reference, as a lead."""
        return np.angle(cross) * (-1 if self.driver else 1)

    def morlet(self, periods: Periods) -> Morlet:
        return _morlet(len(periods), periods.calendar.per_year, max(BAND[1], self.band[1]))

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
    """A region against the reference within the band. The phase is that of `WaveMethod.lead`.

    `thresholds` are, for each period, the local coherence above which a cell is significant.
    """

    shared: Periods
    coherence: float
    phase: float
    period: float
    freedom: float
    p_value: float
    thresholds: Floats


def red_noise_of(series: Series) -> peak_fit.Background:
    """Fit the red noise against which a series' wavelet power is judged."""
    residuals = Preparation().residuals(series.values, series.per_year)
    search = peak_fit.search_within(residuals.size, series.per_year, BAND)
    return peak_fit.fit_background(residuals, search)


def power_field(series: Series, background: peak_fit.Background, method: WaveMethod) -> Field:
    """Compute wavelet power. It is significant above a quantile of the background's."""
    morlet = method.morlet(series.periods)
    power = morlet.power(morlet.transform(Preparation().detrended(series.values, series.per_year)))
    threshold = -np.log1p(-method.level) * morlet.expected_power(background.variance)
    return Field(morlet, series.periods, power, (power > threshold) & morlet.cone)


def coherence_field(series: Series, found: Comparison, method: WaveMethod) -> tuple[Field, Floats]:
    """Coherence with the reference, and the lead in years."""
    morlet = method.morlet(found.shared)
    own = _transform(series, found.shared, morlet, season=True)
    reference = _transform(method.reference_of(series.region), found.shared, morlet, season=True)
    coherence, cross = morlet.coherence(own, reference)
    significant = (coherence > found.thresholds[:, None]) & morlet.cone
    lead = method.lead(cross) * morlet.periods[:, None] / (2 * np.pi)
    return Field(morlet, found.shared, coherence, significant), lead


def yearly_periods(field: Field) -> dict[str, Any]:
    """The dominant period at the middle of each year, and the dominant significant long one."""
    instants = field.years
    years = np.arange(np.ceil(instants[0] - 0.5), np.floor(instants[-1] - 0.5) + 1)
    columns = np.abs(instants - (years[:, None] + 0.5)).argmin(axis=1)
    power, significant = field.values[:, columns], field.significant[:, columns]
    cone, periods = field.morlet.cone[:, columns], field.morlet.periods
    period, rows = dominant_periods(power, periods, cone)
    long, _ = dominant_periods(power, periods, significant & (periods[:, None] >= BAND[0]))
    return {
        "year": years.astype(int),
        "period_years": period,
        "significant": significant[rows, np.arange(rows.size)] & np.isfinite(period),
        "long_period_years": long,
        "longest_visible_years": np.where(cone.any(axis=0), periods[cone.sum(0) - 1], np.nan),
    }


def _rounded_lag_one(series: Series) -> float:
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
        if series is not method.reference and (method.own is None or series.region in method.own):
            shared = shared_periods(
                series.periods, method.reference_of(series.region).periods, whole
            )
            alone = None if method.own is None else series.region
            groups[shared, _rounded_lag_one(series), alone].append(series)
    return [
        (shared, lag_one, members)
        for (shared, lag_one, _), members in groups.items()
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
    base = method.reference_of(members[0].region)
    reference = _transform(base, shared, morlet, season=season)
    weights = method.in_band(morlet) / morlet.scales
    whole = _transform(base, shared, morlet, season=True)
    thresholds, by_chance = _surrogate_test(morlet, whole, reference, weights, lag_one, method)
    turn = (weights[:, 1:] * reference[:, 1:] * reference[:, :-1].conj()).sum()
    period = float(2 * np.pi * morlet.stride / morlet.per_year / max(np.angle(turn), 1e-9))
    freedom = float(2 / np.mean(by_chance**2))
    found = {}
    for series in members:
        own = _transform(series, shared, morlet, season=season)
        cross = complex(_band_coherence(own, reference, weights))
        p_value = simulated_p_value(abs(cross), by_chance)
        found[series.region] = Comparison(
            shared, abs(cross), float(method.lead(cross)), period, freedom, p_value, thresholds
        )
    return found


def _surrogate_test(
    morlet: Morlet,
    whole: Complexes,
    reference: Complexes,
    weights: Floats,
    lag_one: float,
    method: WaveMethod,
) -> tuple[Floats, Floats]:
    """Compare red-noise surrogates with the reference, to learn what chance gives.

    Returns each period's `level` quantile of local coherence with `whole`, and each surrogate's
    coherence with `reference` in the band.
    """
    rng = seeded(method.seed, "surrogates")
    batch = max(_BATCH_CELLS // whole.size, 1)
    every = max(morlet.rows.size * method.surrogates // _MOST_POOLED, 1)
    whole, reference = whole.astype(np.complex64), reference.astype(np.complex64)
    local, in_band, smooth = [], [], morlet.sampled_smoother(every)
    for start in range(0, method.surrogates, batch):
        noise = red_noise_surrogates(
            lag_one, morlet.size, min(batch, method.surrogates - start), rng
        )
        transform = morlet.transform((noise - noise.mean(axis=1)[:, None]).astype(np.float32))
        local.append(morlet.coherence(transform, whole, smooth)[0])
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
    values = prepare(series.values[rows_of(shared, series.periods)], series.per_year)
    return morlet.transform(values / max(values.std(), 1e-9))


def _band_coherence(transform: Complexes, reference: Complexes, weights: Floats) -> Complexes:
    cells = weights > 0
    own, other = (w[..., cells] * np.sqrt(weights[cells]) for w in (transform, reference))
    norms = np.linalg.norm(own, axis=-1) * np.linalg.norm(other)
    return np.asarray(own @ other.conj() / np.maximum(norms, 1e-30))
