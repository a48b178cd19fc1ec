"""Simulated feeds with nothing going on, and outbreaks to plant in them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.calendars import calendar_named
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Panels
from epirhythm.core.periods import Periods

KINDS = {
    "plain": {},
    "Poisson": {"extra": 0.0},
    "very overdispersed": {"extra": 1.0},
    "unlike regions": {"unlike": 1.0},
    "lasting and shared": {"lasting": 0.2, "shared": 0.15},
    "households": {"extra": 0.1, "household": 1.0},
    "lognormal": {"extra": 0.5, "lognormal": True},
    "one year": {"years": 1},
}
"""Options of `quiet_feed`."""


@dataclass(frozen=True)
class Feed:
    """The counts of one disease, with their true means and variances and each region's place."""

    panel: Panel
    means: Floats
    variances: Floats
    places: Floats

    def with_counts(self, counts: Floats) -> "Feed":
        return replace(self, panel=replace(self.panel, counts=counts))


def quiet_feed(
    rng: np.random.Generator,
    regions: int,
    *,
    years: float = 6,
    step: str = "week",
    level: float | None = None,
    extra: float = 0.35,
    unlike: float = 0.0,
    lasting: float = 0.0,
    shared: float = 0.0,
    household: float = 0.0,
    lognormal: bool = False,
) -> Feed:
    """Negative binomial counts with a season and a trend, in regions of unequal size.

    Args:
        level: The cases a period in a typical region; by default anything from 0.1 to 50.
        extra: The coefficient of variation beyond a Poisson's.
        unlike: How much regions differ in their season, trend and `extra`.
        lasting: The size, in logs, of slow swings that neighbours partly share.
        shared: The same of swings that all regions share.
        household: The further cases that come with each, on average.
        lognormal: Whether the `extra` variation has that heavier tail, and not a gamma's.
    """
    calendar = calendar_named(step, "iso")
    size = round(years * calendar.per_year)
    periods = Periods.starting(
        calendar, f"{rng.integers(2005, 2015)}-{rng.integers(1, 13):02}-01", size
    )
    time, places = periods.middles[:, None] - periods.middles[-1], rng.random((regions, 2))
    level = np.exp(rng.uniform(np.log(0.1), np.log(50))) if level is None else level
    phase = rng.random() + unlike * rng.random(regions)
    trend = rng.normal(0, 0.03) + unlike * rng.normal(0, 0.05, regions)
    logs = rng.uniform(0, 0.8) * np.cos(2 * np.pi * (time - phase)) + trend * time
    means = level * np.exp(logs + rng.normal(0, 0.6, regions))
    if step == "day":
        means *= np.array([1.3, 1.3, 1.2, 1.2, 1.1, 0.5, 0.4])[periods.numbers % 7, None]
    rates = means * np.exp(shared * _swings(rng, size, 1))
    if lasting:
        near = np.exp(-((places[:, None] - places) ** 2).sum(axis=2) * regions)
        rates *= np.exp(lasting * _swings(rng, size, regions) @ (near / np.hypot.reduce(near)))
    spread = (extra * np.exp(unlike * rng.normal(0, 0.5, regions))) ** 2 + 1e-9
    noise = rng.gamma(1 / spread, spread, means.shape)
    if lognormal:
        noise = rng.lognormal(-np.log1p(spread) / 2, np.sqrt(np.log1p(spread)), means.shape)
    counts = rng.poisson(rates * noise / (1 + household))
    counts += rng.poisson(household * counts)
    names = [f"Simulated {number}" for number in range(1, regions + 1)]
    axes = {"longitude": 5 * places[:, 0], "latitude": 5 * places[:, 1]}
    attributes = {name: dict(zip(names, axis, strict=True)) for name, axis in axes.items()}
    panel = Panel(counts.astype(float), periods, tuple(names), attributes=attributes)
    return Feed(panel, means, means + spread * means**2, places)


def _swings(rng: np.random.Generator, size: int, series: int) -> Floats:
    """Of variance 1, with an autocorrelation of 0.8."""
    return signal.lfilter([0.6], [1, -0.8], rng.normal(size=(size + 20, series)), axis=0)[20:]


def as_diseases(feeds: list[Feed]) -> Panels:
    return Panels(["disease"], {(f"Simulated {n + 1}",): one.panel for n, one in enumerate(feeds)})


def with_thin_outbreak(
    feed: Feed, rng: np.random.Generator, deviations: float
) -> tuple[Feed, Ints, int]:
    """More cases in 3 to 6 neighbours over the last 2 to 4 periods; also those regions and periods.

    Each count gains so many of its standard `deviations` on average. The regions are a random
    choice among the nearest, so they need not make a circle.
    """
    number, length = rng.integers(3, 7), int(rng.integers(2, 5))
    nearest = np.argsort(((feed.places - rng.choice(feed.places)) ** 2).sum(axis=1))
    regions = np.r_[nearest[0], rng.choice(nearest[1 : number + 1], number - 1, replace=False)]
    counts = feed.panel.counts.copy()
    counts[-length:, regions] += rng.poisson(
        deviations * np.sqrt(feed.variances[-length:, regions])
    )
    return feed.with_counts(counts), regions, length
