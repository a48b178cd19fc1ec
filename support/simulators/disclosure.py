"""Small simulated bulletins, and a reader who tries to work out their hidden counts.

The reader's integer program has a variable for every disease, age, region and week, and shares no
code with the hiding.
"""

import math
from datetime import date

import numpy as np
from scipy.optimize import LinearConstraint, milp

from epirhythm.analyses.review.values import Figures, History, Review, Reviews, Usual, Window
from epirhythm.analyses.signals.signal import Reason, Signal
from epirhythm.core.calendars import calendar_named
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.published import Curve, Hidden
from epirhythm.methods.outlook.mem import Thresholds
from epirhythm.output.bulletin.findings.diseases import Disease
from epirhythm.output.bulletin.findings.values import Detail, Findings, Part, Revised, Standing
from epirhythm.output.bulletin.hiding.reviews import hidden_reviews
from epirhythm.output.bulletin.hiding.weekly import hidden

WEEKS = Periods.starting(calendar_named("week", "iso"), "2024-12-16", 6)
NEW_YEAR = 2
DISEASES, AGES, REGIONS = {"A": [0], "B": [1], "Total": [0, 1]}, "xyz", "pqrs"
SHAPE = 2, len(AGES), len(REGIONS), len(WEEKS)


class Feed:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        means = math.prod(np.ix_(*(rng.lognormal(0, 0.8, size) for size in SHAPE)))
        self.cube = rng.poisson(means / means.mean() * rng.choice([0.1, 0.4, 1, 3]))
        self.below = int(rng.choice([3, 5, 5, 10]))
        self.diseases = []
        for name, own in DISEASES.items():
            panel = Panel(self.cube[own].sum(axis=(0, 1)).T, WEEKS, tuple(REGIONS))
            self.diseases.append(Disease(name, (name,), panel, panel, is_sum=len(own) > 1))

    def cells(self, disease, periods, regions=(), age=None):
        chosen = np.zeros(SHAPE, dtype=bool)
        ages = [AGES.index(one) for one in age or AGES]
        places = [REGIONS.index(one) for one in regions or REGIONS]
        chosen[np.ix_(DISEASES[disease], ages, places, periods.numbers - WEEKS.first)] = True
        return chosen.ravel()

    def cases(self, *where, **more):
        return float(self.cube.ravel() @ self.cells(*where, **more))

    def curve(self, disease, periods, regions=()):
        return Curve(periods, np.array([self.cases(disease, p, regions) for p in each(periods)]))

    def standing(self, name):
        now, year, revised = WEEKS[-1:], WEEKS[NEW_YEAR:], WEEKS[-3:-2]
        detail = Detail(
            season_name="now",
            season=self.curve(name, WEEKS[1:]),
            earlier={"before": self.curve(name, WEEKS[:2])},
            **dict.fromkeys(["nowcast", "forecast", "places"]),
            thresholds=Thresholds(),
            regions=tuple(Part(one, self.cases(name, now, one), 1.0) for one in REGIONS),
            ages=tuple(Part(one, self.cases(name, now, age=one), 1.0) for one in AGES),
        )
        return Standing(
            labels=(name,),
            name=name,
            unit="cases",
            period=now,
            cases=self.cases(name, now),
            previous=self.cases(name, WEEKS[-2:-1]),
            year_to_date=self.cases(name, year),
            year_sums=((year, self.cases(name, year)),),
            **dict.fromkeys(["change", "expected", "rate"], 0.1),
            **dict.fromkeys(["nowcast", "next", "earlier_years", "trend", "phase", "intensity"]),
            began=None,
            years=0,
            misled=False,
            quality=(),
            revised=Revised(date(2025, 1, 1), revised, 0.0, self.cases(name, revised), 0),
            detail=detail if self.rng.random() < 0.7 else None,
        )

    def signal(self):
        rng = self.rng
        name, periods = str(rng.choice(["A", "B"])), WEEKS[-rng.integers(1, 4) :]
        regions = tuple(rng.permutation(list(REGIONS))[: rng.integers(0, 4)].tolist())
        ages = [(age, self.cases(name, periods, regions, age)) for age in AGES[: rng.integers(3)]]
        return Signal(
            labels=(name,),
            reason=Reason.SHORTFALL,
            regions=regions,
            periods=periods,
            cases=self.cases(name, periods, regions),
            unit="cases",
            **dict.fromkeys(["expected", "p_value", "by_chance"], 0.1),
            counts=self.curve(name, WEEKS[1:], regions),
            usual=Curve(WEEKS[1:], np.full(len(WEEKS) - 1, 0.1)),
            ages=tuple(age for age in ages if age[1]),
        )

    def findings(self):
        return Findings(
            columns=("disease",),
            period=WEEKS[-1:],
            diseases=tuple(map(self.standing, DISEASES)),
            signals=tuple(self.signal() for _ in range(self.rng.integers(4))),
            names={},
            left_out={},
            watched=1,
            false_signals=1,
            hide_below=self.below,
            source="",
        )

    def reviews(self):
        def history(disease, name, **part):
            size, facts = self.cases(disease, WEEKS, **part), {}
            if not part and size:
                facts["height"] = self.curve(disease, WEEKS).values.max()
                facts["best"] = Window(WEEKS[1:4], self.cases(disease, WEEKS[1:4]) / size)
            one = Figures(name="now", periods=WEEKS, size=size, lacking=0, caveats=(), **facts)
            return History(name=name, seasons=(one,), usual=Usual())

        every = tuple(
            Review(
                labels=(name,),
                name=name,
                unit="cases",
                seasonal=True,
                regular=True,
                total=history(name, "all"),
                regions=tuple(history(name, one, regions=one) for one in REGIONS),
                ages=tuple(history(name, one, age=one) for one in AGES),
                began_late=False,
                curves={"now": self.curve(name, WEEKS)},
                places=None,
            )
            for name in DISEASES
        )
        return Reviews(
            columns=("d",), diseases=every, left_out={}, hide_below=self.below, source=""
        )


def each(periods):
    return [periods[at : at + 1] for at in range(len(periods))]


def points(feed, name, curve, regions=()):
    cells = (feed.cells(name, one, regions) for one in each(curve.periods))
    return zip(cells, curve.amounts, strict=True)


def of_findings(feed, findings):
    """The cells and the amount of every published count; and with None, those of remainders."""
    for one in findings.diseases:
        name, now = one.name, one.period
        yield feed.cells(name, now), one.cases
        yield feed.cells(name, WEEKS[-2:-1]), one.previous
        yield feed.cells(name, WEEKS[NEW_YEAR:]), one.year_to_date
        yield feed.cells(name, one.revised.period), one.revised.after
        yield feed.cells(name, WEEKS[NEW_YEAR : NEW_YEAR + 1]), None
        if detail := one.detail:
            for curve in (detail.season, *detail.earlier.values()):
                yield from points(feed, name, curve)
            yield from ((feed.cells(name, now, part.name), part.cases) for part in detail.regions)
            yield from ((feed.cells(name, now, age=part.name), part.cases) for part in detail.ages)
    for one in findings.signals:
        name = one.labels[0]
        yield (own := feed.cells(name, one.periods, one.regions)), one.cases
        yield from points(feed, name, one.counts, one.regions)
        for age, amount in one.ages:
            yield (part := feed.cells(name, one.periods, one.regions, age)), amount
            own = own & ~part
        yield own, None
    for name in "AB":
        outside = ~feed.cells(name, WEEKS[:0])
        for one in (one for one in findings.signals if one.labels == (name,) and one.regions):
            outside = outside & ~feed.cells(name, WEEKS, one.regions)
        yield from ((outside & feed.cells(name, week), None) for week in each(WEEKS))


def of_reviews(feed, reviews):
    for one in reviews.diseases:
        name, total = one.name, one.total.this
        yield feed.cells(name, WEEKS), total.size
        yield from points(feed, name, one.curves["now"])
        yield from ((feed.cells(name, WEEKS, part.name), part.this.size) for part in one.regions)
        yield from ((feed.cells(name, WEEKS, age=part.name), part.this.size) for part in one.ages)
        if total.best:
            inside, share = feed.cells(name, total.best.periods), total.best.share
            yield inside, None if isinstance(share, Hidden) else round(share * total.size)
            yield feed.cells(name, WEEKS) & ~inside, None
            top = each(WEEKS)[feed.curve(name, WEEKS).values.argmax()]
            yield feed.cells(name, top), total.height


def recovered(feed, published):
    """How many small counts and remainders can have no other value, knowing the large stars."""
    sums, amounts = zip(*published, strict=True)
    sums, below = np.array(sums, dtype=float), feed.below
    truth, bounds = sums @ feed.cube.ravel(), []
    for amount, true in zip(amounts, truth, strict=True):
        if amount is None:
            bounds.append((0, np.inf))
        elif isinstance(amount, Hidden):
            assert 0 < true < (amount.below or np.inf)
            bounds.append(
                (1, below - 1) if amount.below else (below if true >= below else 1, np.inf)
            )
        else:
            assert amount == true
            assert not 0 < amount < below
            bounds.append((true, true))
    sums = np.unique(sums, axis=1)
    known, found = LinearConstraint(sums, *np.transpose(bounds)), 0
    open_ = (truth > 0) & (truth < below)
    while open_.any():
        row = open_.argmax()
        for other in ((truth[row] + 1, np.inf), (0, truth[row] - 1)):
            rules = [known, LinearConstraint(sums[row], *other)]
            if (cells := milp(0 * sums[row], constraints=rules, integrality=1).x) is not None:
                open_ &= np.rint(sums @ cells) == truth
                break
        else:
            found, open_[row] = found + 1, False
    return found


def weekly(feed):
    return of_findings(feed, hidden(feed.findings(), feed.diseases, {}))


def review(feed):
    return of_reviews(feed, hidden_reviews(feed.reviews(), feed.diseases))
