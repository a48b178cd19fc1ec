"""Whether columns of counts behave like one quantity in several places.

benchmarks/reading/plain.py counts how often real and simulated places show these signs.
"""

from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations, pairwise
from statistics import NormalDist

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools, Floats

FEW = 6
"""Among more columns than this, some pair of places would show a sign by chance."""
_FEWEST_PERIODS = 12


class Weight(IntEnum):
    """How seldom separate places show a sign."""

    USUAL = 0
    UNUSUAL = 1
    RARE = 2
    NEVER = 3


@dataclass(frozen=True)
class Sign:
    """A reason to think that columns are different things. `text` has a {} for each of them."""

    weight: Weight
    text: str
    columns: tuple[int, ...]


def strongest_sign(values: Floats, totals: Bools, per_year: float) -> Sign | None:
    """The strongest sign, if there is any, that the columns are different things.

    `values` has its periods in order, and `totals` marks the columns that are sums of others.
    """
    sums = np.nansum(values, axis=0)
    order = [int(at) for at in np.argsort(-sums, kind="stable") if sums[at]]
    total = next((at for at in order if totals[at]), None)
    order, signs = [at for at in order if not totals[at]], []
    if len(order) < 2 or len(values) < 8:
        return None
    swings = _swings(values, per_year)
    if total is not None and sums[total] < sums[order[0]] and _stays_under(values, total, order[0]):
        # Subtypes add up to the positives, which stay under the tests. So may a county and a city.
        top = order[0]
        related = (
            _shared_noise(values[:, top], values[:, total]) > 1.5
            or swings[top] < swings[total] / 1.5
        )
        text = "{} is the sum of only some of them, and stays under {}"
        signs.append(Sign(Weight.NEVER if related else Weight.RARE, text, (total, top)))
    if total is not None and (outside := _outside(values, total, order)):
        # The sum stands for its parts, which could not be told from places.
        order = sorted([total, *outside], key=lambda at: -sums[at])
        signs.append(Sign(Weight.USUAL, "{} is the sum of only some of them", (total,)))
    signs += _odd_ones(values, swings, order)
    pairs = list(combinations(order, 2) if len(order) <= FEW else pairwise(order))
    signs += filter(None, (_part_of(values, swings, pair, order, len(pairs)) for pair in pairs))
    if len(order) <= 4 and not (np.diff(values[:, order]) > 0).any():
        signs.append(Sign(Weight.USUAL, "{} never exceeds {}", (order[1], order[0])))
    return max(signs, key=lambda sign: sign.weight, default=None)


def _stays_under(values: Floats, smaller: int, larger: int) -> bool:
    """Whether one column stays under another in all but one period in thirty, for errors."""
    both = np.isfinite(values[:, smaller] + values[:, larger]).sum()
    return bool(both and (values[:, smaller] > values[:, larger]).sum() <= both / 30)


def _outside(values: Floats, total: int, columns: list[int]) -> list[int]:
    """The columns that are no part of a sum; none if its parts cannot be found."""
    whole, parts = np.nan_to_num(values[:, total]), np.nan_to_num(values[:, columns])
    within = np.linalg.lstsq(parts, whole)[0] > 0.5
    exact = np.array_equal(parts @ within, whole)
    return [column for column, part in zip(columns, within, strict=True) if exact and not part]


def _part_of(
    values: Floats, swings: Floats, pair: tuple[int, int], order: list[int], tries: int
) -> Sign | None:
    """Whether the second of a pair is drawn from the first, as positives are from tests."""
    larger, smaller = pair
    whole, part, named = values[:, larger], values[:, smaller], (smaller, larger)
    scatter = _scatter(whole, part)
    if not scatter.periods:
        return None
    sure = -NormalDist().inv_cdf(0.001 / tries)
    sharing, nested = _shared_noise(whole, part), _stays_under(values, smaller, larger)
    # A column computed from the other, or a moving average, scatters less than any draw does.
    drawn = scatter.observed > scatter.thinned / 2 and min(map(_roughness, (whole, part))) > 0.6
    if drawn and scatter.shortfall > sure + 0.4:
        weight = Weight.NEVER if nested else Weight.RARE
        return Sign(weight, "{} follows {} more closely than separate counts can", named)
    if len(order) > FEW:
        return None
    if nested and sharing > sure and _is_flatter(swings[larger], swings[smaller]):
        return Sign(Weight.NEVER, "{} stays under {} and shares its noise, not its season", named)
    bounded = len(order) <= 3 and all(_stays_under(values, other, order[0]) for other in order[1:])
    if nested and sharing > sure and drawn and bounded and scatter.binomial:
        return Sign(Weight.RARE, "{} stays under {} and shares its noise", named)
    if sharing > sure - 1 and (scatter.binomial or (nested and bounded)):
        return Sign(Weight.USUAL, "{} shares the noise of {}", named)
    return None


def _odd_ones(values: Floats, swings: Floats, columns: list[int]) -> list[Sign]:
    """Columns that keep level, or scatter less than counts must, while the others do not."""
    swings, roughness = swings[columns], np.array([_roughness(values[:, c]) for c in columns])
    usual, signs = np.max if len(columns) <= 3 else np.median, []
    for at, column in enumerate(columns):
        known = values[np.isfinite(values[:, column]), column]
        if known.size < _FEWEST_PERIODS or np.median(known) < 10 or not np.ptp(known):
            continue
        if _is_flatter(swings[at], swings.max()):
            alone = _is_flatter(swings[at], usual(np.delete(swings, at)))
            text = "{} has far less of a season than others"
            signs.append(Sign(Weight.UNUSUAL if alone else Weight.USUAL, text, (column,)))
        calm = roughness[at] < 0.5 and _shortfall(roughness[at], known.size / 2.6) > 3
        if calm and usual(np.delete(roughness, at)) > 0.8:
            signs.append(Sign(Weight.UNUSUAL, "{} varies less than counts do", (column,)))
    return signs


@dataclass(frozen=True)
class _Scatter:
    """How one series's share of two differs between each period and its two neighbours.

    `observed` is the mean chi-square of those 2 x 2 tables. It is at least 1 for separate places,
    however alike their epidemics. For a fraction p drawn from the other series it is `thinned`,
    (1 - p) / (1 + p). The tables overlap, so two count as one degree of freedom.
    """

    observed: float = np.inf
    thinned: float = 1
    periods: int = 0

    @property
    def binomial(self) -> bool:
        """Whether neither series has noise of its own, beyond that of counting."""
        return bool(self.periods) and self.observed < 1 + 4 / self.periods**0.5

    @property
    def shortfall(self) -> float:
        return _shortfall(self.observed, self.periods / 2)


def _scatter(one: Floats, other: Floats) -> _Scatter:
    (own, own_near), (both, both_near) = ((x[1:-1], x[2:] + x[:-2]) for x in (other, one + other))
    hits, tries = own + own_near, both + both_near
    use = (hits >= 3) & (tries > hits) & (both > 0) & (both_near > 0)
    if use.sum() < _FEWEST_PERIODS:
        return _Scatter()
    excess = ((own * both_near - own_near * both) ** 2 * (tries - 1))[use]
    squares = excess / (both * both_near * hits * (tries - hits))[use]
    return _Scatter(squares.mean(), (1 - 2 * hits[use] / tries[use]).mean(), int(use.sum()))


def _shortfall(mean_square: float, freedom: float) -> float:
    """How many standard errors a mean chi-square lies below 1, by Wilson and Hilferty's formula."""
    variance = 2 / (9 * freedom)
    return float((1 - variance - mean_square ** (1 / 3)) / variance**0.5)


def _noise(series: Floats) -> Floats:
    """What fourth differences leave, in standard deviations of Poisson counts.

    They remove even a monthly season. Neighbours overlap, so 2.6 values count as one.
    """
    return np.asarray(np.diff(2 * np.sqrt(series + 3 / 8), 4) / 70**0.5)


def _roughness(series: Floats) -> float:
    noise = _noise(series)
    return float(np.nanmean(noise**2)) if np.isfinite(noise).any() else 1


def _shared_noise(one: Floats, other: Floats) -> float:
    """The rank correlation of two series's noise, in standard errors."""
    noise = np.array([_noise(one), _noise(other)])
    noise = noise[:, np.isfinite(noise).all(axis=0)]
    if noise.shape[1] < _FEWEST_PERIODS or not np.ptp(noise, axis=1).all():
        return 0
    correlation = np.clip(pd.DataFrame(noise.T).corr("spearman").to_numpy()[0, 1], -0.999, 0.999)
    return float(np.arctanh(correlation) * (noise.shape[1] / 2.6 - 3) ** 0.5)


def _swings(values: Floats, per_year: float) -> Floats:
    """The standard deviation of each column's log level within years.

    It is taken from the products of neighbours, which leaves the noise out.
    """
    sums, pairs = np.zeros((2, values.shape[1]))
    for year in np.array_split(values, max(int(len(values) / max(per_year, _FEWEST_PERIODS)), 1)):
        means = np.nansum(year, axis=0) / np.maximum(np.isfinite(year).sum(axis=0), 1)
        shares = year / np.where(means > 0, means, np.nan) - 1
        products = shares[1:] * shares[:-1]
        sums, pairs = sums + np.nansum(products, axis=0), pairs + np.isfinite(products).sum(axis=0)
    return np.asarray(np.log1p(np.maximum(sums, 0) / np.maximum(pairs, 1)) ** 0.5)


def _is_flatter(swing: float, other: float) -> bool:
    return other > 0.3 and swing < other / 2
