"""What a recipe holds, how it comes from a reading, and what it says of the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epirhythm.core.account import Doubt
from epirhythm.core.options import flag
from epirhythm.core.panels import Labels, series_name
from epirhythm.core.periods import Periods
from epirhythm.core.text import listing, plural
from epirhythm.reading.guesses import TOPICS, Guesses, decided, shared
from epirhythm.reading.options import ChangedError, quoted

_DATED = ("as_of", "to", "year", "last")
"""The options that may have been meant for one export only."""


@dataclass(frozen=True)
class Recipe:
    """One reading, as plain values.

    Attributes:
        options: The keywords of `read_each` that were given.
        guesses: The decisions by topic; with --each, those on the largest series. None stands for
            one on which the files disagreed, and which is therefore made anew. A recipe that was
            written by hand may have none, and everything is then guessed as usual.
        exceptions: By the name of a series, its decisions that differ from those.
        regions, series, strata: Those that were seen, totals included.
        last: The first day of the last period.
        bulletin: The section of that name, which is no part of the reading.
    """

    options: Mapping[str, Any]
    guesses: Mapping[str, Any]
    exceptions: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    regions: tuple[str, ...] = ()
    series: tuple[str, ...] = ()
    strata: tuple[str, ...] = ()
    last: str = ""
    bulletin: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, options: Mapping[str, Any], readings: Mapping[Labels, Guesses], periods: Periods
    ) -> "Recipe":
        """From the decisions on each series, the largest's first. A lone series has no labels."""
        largest = with_usual(next(iter(readings.values())).found)
        exceptions = {
            series_name(labels): own
            for labels, one in readings.items()
            if (own := {k: v for k, v in with_usual(one.found).items() if v != largest.get(k)})
        }
        regions = dict.fromkeys(name for one in readings.values() for name in one.regions)
        names = tuple(series_name(labels) for labels in readings if labels)
        strata = dict.fromkeys(name for one in readings.values() for name in one.strata)
        last = str(periods.starts[-1])
        return cls(options, largest, exceptions, tuple(regions), names, tuple(strata), last)

    def recalled(self, labels: Labels, binding: bool) -> Guesses:
        """What is known of a series. Of one that is new, only what holds for the whole table."""
        name, seen = series_name(labels), frozenset(self.regions)
        if binding and (name in self.series if labels else not self.series):
            known = {**self.guesses, **self.exceptions.get(name, {})}
            return Guesses(decided(known), True, seen=seen)
        return Guesses(shared(self.guesses), largest=decided(self.guesses), seen=seen)

    def changes(self, now: "Recipe", periods: Periods, file: str | None) -> list[str]:
        """Notes on what a later reading has gained or lost. A wide table may lose no column."""
        notes = []
        if self.last and (new := int((periods.starts > np.datetime64(self.last)).sum())):
            size = plural(new, f"new {periods.calendar.unit}")
            notes.append(f"There {'are' if new > 1 else 'is'} {size} since the recipe was saved.")
        kinds = {
            "regions": (self.regions, now.regions),
            "series": (self.series, now.series),
            "strata": (self.strata, now.strata),
            "unused columns": (self.guesses.get("aside") or (), now.guesses.get("aside") or ()),
        }
        for kind, (before, after) in kinds.items():
            added, gone = (_without(*pair) for pair in ((after, before), (before, after)))
            if gone and kind == "regions" and self.guesses.get("layout") == "wide":
                raise ChangedError(
                    f"There is no column {quoted(gone)}, which the recipe reads.", "", file
                )
            if added and (before or (kind == "unused columns" and self.guesses)):
                notes.append(f"New {kind} since the recipe was saved: {quoted(added, 10)}.")
            if gone:
                text = f"No longer among the {kind}: {quoted(gone, 10)}."
                summed = kind == "strata" and now.strata
                notes.append(Doubt(f"{text} The sums are without them.") if summed else text)
        dated = [f"{flag(n)} {self.options[n]}" for n in _DATED if n in self.options]
        return notes + [f"The recipe gives {listing(dated)}."] * bool(dated)


def with_usual(decisions: Mapping[str, Any]) -> dict[str, Any]:
    """With the usual value of each topic that has one and was not decided."""
    usual = {name: topic.usual for name, topic in TOPICS.items() if topic.usual is not None}
    return usual | dict(decisions)


def _without(names: Any, others: Any) -> list[str]:
    known = set(others)
    return [name for name in names if name not in known]
