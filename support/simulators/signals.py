"""Simulated quiet feeds, outbreaks to plant in them, and short ways to their signals."""

from collections.abc import Set
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from epirhythm.analyses.signals.ranking import ranked
from epirhythm.analyses.signals.signal import Signal
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.calendars import calendar_named
from epirhythm.core.errors import InputError
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Panels
from epirhythm.core.periods import Periods
from epirhythm.methods.signals.clusters import Reach, Scan
from epirhythm.methods.signals.noise import Expectation
from epirhythm.output.bulletin.findings.assessing import Assessor
from epirhythm.output.bulletin.findings.diseases import Data, Disease, diseases_of
from epirhythm.output.bulletin.findings.watching import Known, disease_signals, searches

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


def signals_of(
    data: Panel | Panels,
    as_of: str | None = None,
    *,
    false_signals: float = 1.0,
    named: Set[tuple[str, ...]] = frozenset(),
    status: bool = False,
) -> tuple[Signal, ...]:
    """Those of `er.bulletin`, without the document. Without `status`, all count as new."""
    assessor = Assessor(as_of, None, False, 0, {"population": None, "thresholds": None}, {})

    def assessed(disease: Disease, series: Data, day: date) -> Known:
        if not status:
            raise InputError("The period before is not needed.")
        labels = next(key for key, one in disease.series.items() if one is series)
        return assessor.seen(disease, labels, day).searched

    diseases, found = diseases_of(data), []
    for disease, search in zip(diseases, searches(diseases, false_signals, named, 0), strict=True):
        if as_of and disease.panel.periods.rows(as_of)[1] < 0:
            continue  # It had not begun.
        now = {labels: assessor.seen(disease, labels, as_of).searched for labels in disease.series}
        found += disease_signals(disease, search, now, partial(assessed, disease), lambda *_: {})
    return ranked(found)


def known_scan(counts: Floats, mean: Floats, variance: Floats, zones: Ints) -> Scan:
    """Of independent counts whose means and variances are known, over all their periods."""
    endless = np.broadcast_to(True, (10**6, 1))
    usual = Expectation(mean, variance, endless, np.zeros(mean.shape[1]), 1e-12)
    apart = np.zeros((len(mean), zones.shape[1]))
    return Scan(counts, usual, zones, Reach(len(mean), len(mean)), apart)


def new_mexico(file: Path) -> tuple[list[str], Floats, Floats, Floats]:
    """The counties, their cases of 1986 to 1989, those expected of earlier years, and their seats.

    The expected counts are a Poisson regression's on the year, with population as the offset.
    """
    table = pd.read_csv(file)
    past, design = table["year"] < 1986, np.c_[np.ones(len(table)), table["year"] - 1985]
    slope = np.array([np.log(table["count"].sum() / table["population"].sum()), 0])
    for _ in range(10):
        table["mean"] = table["population"] * np.exp(design @ slope)
        mean, count, x = table["mean"][past].to_numpy(), table["count"][past], design[past]
        slope += np.linalg.solve(x.T * mean @ x, x.T @ (count - mean))
    now = table[table["year"].between(1986, 1989)]
    counts, mean = (now.pivot_table(one, "year", "county").to_numpy() for one in ("count", "mean"))
    places = table.groupby("county")[["seat_long", "seat_lat"]].first()
    return list(places.index), counts, mean, places.to_numpy()
