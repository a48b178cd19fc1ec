"""Every count of a bulletin with what it adds up, and then what may be shown of it."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from statistics import median
from typing import NamedTuple, TypeVar

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import Calendar
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Curve, Hidden
from epirhythm.methods.suppression.cells import Box
from epirhythm.methods.suppression.protection import Count, to_withhold
from epirhythm.output.bulletin.findings.diseases import Disease
from epirhythm.output.bulletin.hiding.sums import members_of
from epirhythm.record.record import record_of

T = TypeVar("T")

_MANY = 1000  # cases, taken to be behind a rate that does not show its own
_OF_A_SUM = 0.25  # A count of a sum of diseases is missed less than that of a disease.
_CALENDARS_APART = 10**7
_NO_REASON = "The reason may quote a count. A run without --hide-below gives it."


class Scope(NamedTuple):
    """The cases of a series in some periods: in all regions and ages, unless it names some.

    Those with a `table` are related only to others of that table and of the very same periods.
    """

    labels: Labels
    periods: Periods
    regions: tuple[str, ...] = ()
    age: str | None = None
    table: Hashable = None


class Ledger:
    """It is shown the values twice: to enter the counts, and once all are in, to hide them."""

    def __init__(
        self, below: int, diseases: Sequence[Disease], panels: Mapping[Labels, Panel]
    ) -> None:
        self.below, self._panels = below, panels
        self._members = members_of(diseases)
        self._diseases = {k: one for one in diseases for k in one.series}
        self._calendars: dict[Calendar, int] = {}
        self._counts: dict[tuple[Box, float | None], Count] = {}
        self._withheld: set[tuple[Box, float | None]] = set()
        self._withheld_values = defaultdict[object, set[float]](set)
        self._hidden: set[Box] = set()
        self.is_open = True

    def applied(self, rewrite: Callable[["Ledger"], T]) -> T:
        """What `rewrite` makes of the values, once it has told of them all."""
        rewrite(self)
        self.is_open = False
        withheld = to_withhold(list(self._counts.values()), self.below)
        for (box, value), goes in zip(self._counts, withheld, strict=True):
            if goes and value is not None:
                self._withheld.add((box, value))
                self._withheld_values[box[1]].add(value)
            if goes or self.is_small(value or 0):
                self._hidden.add(box)
        return rewrite(self)

    def shown(
        self,
        value: Amount,
        unit: str,
        scope: Scope,
        weight: float = 1,
        *,
        least: float = 0,
        most: float = math.inf,
        tables: Sequence[Hashable] = (),
    ) -> Amount:
        """What may be shown of a count, or of the rate or percentage that it makes.

        The keywords are those of a `Count`. It is also the total of each of the `tables`.
        """
        if isinstance(value, Hidden):  # The source withheld it.
            self.bounded(scope, 0, value.below - 1 if value.below else math.inf)
            return value
        if not 0 <= value < math.inf:
            return value
        cases = value if unit == "cases" or not value else self.cases_in(scope).sum() or _MANY
        small = self.is_small(cases)
        cases = min(math.ceil(cases), self.below - 1) if small else round(cases)
        key = self._box(scope), cases
        if self.is_open:
            weight *= _OF_A_SUM if self._diseases[scope.labels].is_sum else 1
            boxes = key[0], *(self._box(scope._replace(table=table)) for table in tables)
            new = Count(cases, boxes, weight, min(least, cases), max(most, cases))
            if old := self._counts.get(key):
                boxes, weight = max(old.boxes, boxes, key=len), max(old.weight, weight)
                new = Count(
                    cases, boxes, weight, max(old.least, new.least), min(old.most, new.most)
                )
            self._counts[key] = new
        if key in self._withheld or (small and unit != "cases"):  # "<5" would be read as 5%.
            return Hidden()
        return Hidden(self.below) if small else value

    def shown_curve(
        self, curve: Curve, unit: str, scope: Scope, most: Floats | None = None
    ) -> Curve:
        """`shown`, in each of the curve's own periods."""
        most = np.full(len(curve.periods), np.inf) if most is None else most
        amounts = [
            self.shown(one, unit, scope._replace(periods=curve.periods[at : at + 1]), most=most[at])
            for at, one in enumerate(curve.amounts)
        ]
        return Curve.of(curve.periods, amounts)

    def bounded(self, scope: Scope, least: float, most: float = math.inf) -> None:
        """Enter a count that is not published, but of which a reader can tell this much."""
        if self.is_open:
            box = self._box(scope)
            self._counts[box, None] = Count(math.nan, (box,), least=least, most=most)

    def is_small(self, cases: Amount) -> bool:
        return not isinstance(cases, Hidden) and 0 < cases < self.below

    def is_few(self, value: float, unit: str, scope: Scope) -> bool:
        """Whether a value that is no sum of the ledger's stands for a small count."""
        return self.is_small(value if unit == "cases" else self.cases_in(scope).sum())

    def hides(self, scope: Scope) -> bool:
        return self._box(scope) in self._hidden

    def repeats(self, value: float, labels: Labels) -> bool:
        """Whether an estimate may be just a hidden count of the disease, or the mean of two."""
        withheld = self._withheld_values[self._members[self._diseases[labels].labels]]
        return value in withheld or (self.is_small(value) and not 2 * value % 1)

    def cases_in(self, scope: Scope) -> Floats:
        """By period of the data, the cases behind a rate or a percentage."""
        labels = scope.labels
        if scope.age is not None:
            ages = self._diseases[labels].ages
            labels = next((k for k in ages if ages[k][0] == scope.age), labels)
        panel = self._panels[labels]
        first, last = panel.periods.rows_between(scope.periods.starts[0], scope.periods.ends[-1])
        columns = np.isin(panel.regions, scope.regions) | (not scope.regions)
        values = np.nan_to_num(panel.counts[max(first, 0) : max(last + 1, 0), columns])
        if panel.rates:
            worth = record_of(panel).case_worth[columns]
            cases = np.rint(values / np.where(worth > 0, worth, np.inf)).clip(1)
            values = np.where(worth > 0, cases, _MANY) * (values > 0)
        return np.asarray(values.sum(axis=1))

    def unprotected(self) -> tuple[str, ...]:
        """The names of the diseases with rates that do not show how many cases they are."""
        blind = (
            self._diseases[labels].name
            for labels, panel in self._panels.items()
            if panel.rates and ((record_of(panel).case_worth == 0) & (panel.counts > 0)).any()
        )
        return tuple(dict.fromkeys(blind))

    def _box(self, scope: Scope) -> Box:
        labels, periods, regions, age, table = scope
        disease = self._diseases[labels]
        order = self._calendars.setdefault(periods.calendar, len(self._calendars))
        first = periods.first + order * _CALENDARS_APART
        span = range(first, first + periods.size)
        labels = labels if age is None else disease.labels  # A group that is named is all of it.
        age = disease.ages[labels][0] if labels in disease.ages else age
        return (
            span if table is None else ((table, span),),
            self._members[disease.labels],
            frozenset(regions) or None,
            None if age is None else (age,),
            (disease.sexes[labels][0],) if labels in disease.sexes else None,
        )


def without_reasons(left_out: Mapping[Labels, str]) -> dict[Labels, str]:
    """Why a series could not be read may be told with its counts."""
    return dict.fromkeys(left_out, _NO_REASON)


def following(derived: Amount, *sources: Amount) -> Amount:
    """A number such as a rate, which is hidden if one that it comes from is."""
    gone = any(isinstance(one, Hidden) for one in sources)
    return (
        Hidden() if gone and (isinstance(derived, Hidden) or not math.isnan(derived)) else derived
    )


def median_and_range(amounts: Sequence[Amount]) -> tuple[Amount, Amount, Amount]:
    """The median, least and most of what is shown. A count without a bound could be any of them."""
    if Hidden() in amounts:
        return Hidden(), Hidden(), Hidden()
    ordered = sorted(amounts, key=lambda one: 0.5 if isinstance(one, Hidden) else one)
    lower, upper = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
    if isinstance(lower, Hidden) or isinstance(upper, Hidden):
        return upper if lower == upper else Hidden(), ordered[0], ordered[-1]
    return median([lower, upper]), ordered[0], ordered[-1]
