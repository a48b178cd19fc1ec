"""The series of one table: a Panel for each disease, age group or the like."""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from difflib import get_close_matches
from typing import Any

import pandas as pd

from epirhythm.core.account import Doubt, doubts_first
from epirhythm.core.errors import InputError
from epirhythm.core.linelist import LineList
from epirhythm.core.names import as_names
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, plural, printable

Labels = tuple[str, ...]
"""A series's label under each key column."""
SeriesKey = str | Labels


class Panels(Mapping[SeriesKey, Panel]):
    """An ordered, immutable mapping from a key to a `Panel`. Get one from `epirhythm.read_each`.

    With one key column a key is its label, as in ``panels["Measles"]``; with several it is a tuple
    of labels, as in ``panels["Measles", "0-4"]``.
    """

    def __init__(
        self,
        columns: Iterable[str],
        panels: Mapping[Labels, Panel],
        *,
        totals: Iterable[Labels] = (),
        repeats: Iterable[Labels] = (),
        left_out: Mapping[Labels, str] | None = None,
        notes: Iterable[str] = (),
        cases: Mapping[Labels, LineList] | None = None,
        counting: Mapping[str, Any] | None = None,
    ) -> None:
        self._columns = tuple(columns)
        self._panels = dict(panels)
        self._totals = frozenset(totals)
        self._repeats = frozenset(repeats)
        self._left_out = dict(left_out or {})
        self._notes = doubts_first(notes)
        self._cases = dict(cases or {})
        self._counting = dict(counting or {})  # The options by which those cases were counted.

    def __getitem__(self, key: SeriesKey) -> Panel:
        labels = as_names(key)
        if labels in self._panels:
            return self._panels[labels]
        names = [series_name(one) for one in self._panels]
        near = get_close_matches(series_name(labels), names[:1000]) or names
        why = self._left_out.get(labels, f"There are {listing(near)}.")
        raise KeyError(f"There is no series {series_name(labels)}. {why}")

    def __contains__(self, key: object) -> bool:
        return as_names(key) in self._panels

    def __iter__(self) -> Iterator[SeriesKey]:
        return map(as_key, self._panels)

    def __len__(self) -> int:
        return len(self._panels)

    @property
    def columns(self) -> tuple[str, ...]:
        """The key columns, under the file's own names."""
        return self._columns

    @property
    def totals(self) -> tuple[SeriesKey, ...]:
        """The keys of the series that are sums of others, such as all ages together."""
        return tuple(as_key(labels) for labels in self._panels if labels in self._totals)

    @property
    def left_out(self) -> Mapping[SeriesKey, str]:
        """Why each series that could not be read is absent."""
        return {as_key(labels): reason for labels, reason in self._left_out.items()}

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader says of the whole table, doubts first. Each panel has its own too."""
        return self._notes

    @property
    def doubts(self) -> tuple[str, ...]:
        """The notes on guesses that could change the answer."""
        return tuple(note for note in self._notes if isinstance(note, Doubt))

    @property
    def total(self) -> float:
        """The cases in all series, without `totals`, further breakdowns of them, and rates."""
        return sum(panel.total for panel in self._parts())

    def to_frame(self, *, marks: bool = False) -> pd.DataFrame:
        """The key columns, then region, date and cases. `marks` is as in `Panel.to_frame`."""
        frames = {k: panel.to_frame(long=True, marks=marks) for k, panel in self._panels.items()}
        return with_keys(self._columns, frames)

    def summary(self) -> str:
        """What the series hold, in a sentence or two."""
        regions = {region for panel in self._panels.values() for region in panel.regions}
        size = f", with {plural(self.total, 'case')}" * bool(self._parts())
        text = (
            f"{plural(len(self), 'series', 'series')} by {listing(self._columns)} in "
            f"{plural(len(regions), 'region')}{size}."
        )
        if totals := [series_name(key) for key in self.totals]:
            text += f" Not added to the others, being their total: {listing(totals)}."
        if repeats := [series_name(labels) for labels in self._panels if labels in self._repeats]:
            text += f" Not added, since they break down the same cases again: {listing(repeats)}."
        if self._left_out:
            text += f" Could not be read: {listing(map(series_name, self._left_out))}."
        return text

    def __repr__(self) -> str:
        return printable(f"<Panels: {self.summary()}>")

    def _with_notes(self, notes: Iterable[str]) -> "Panels":
        more = copy(self)
        more._notes = doubts_first((*self._notes, *notes))
        return more

    def _parts(self) -> list[Panel]:
        twice = self._totals | self._repeats
        return [one for k, one in self._panels.items() if k not in twice and not one.rates]


def as_key(labels: Labels) -> SeriesKey:
    return labels[0] if len(labels) == 1 else labels


def series_name(key: SeriesKey) -> str:
    """A key as people read it: "Measles / 0-4"."""
    return " / ".join(as_names(key))


def with_keys(columns: Labels, frames: Mapping[Labels, pd.DataFrame]) -> pd.DataFrame:
    """The series' tables one under another, after the key columns.

    A key column that has the name of one of the tables' gets "series_" before it.
    """
    if not frames:
        raise InputError("There is no series.", "Read at least one.")
    table = pd.concat(frames.values(), ignore_index=True)
    sizes = [len(frame) for frame in frames.values()]
    for at, name in enumerate(columns):
        while name in table.columns:
            name = f"series_{name}"
        table.insert(at, name, pd.Index([labels[at] for labels in frames]).repeat(sizes))
    for flag in table.columns[len(columns) :]:
        # A column of marks that only some series have is false in the others.
        kinds = {frame[flag].dtype for frame in frames.values() if flag in frame}
        if all(kind == bool for kind in kinds) and table[flag].dtype != bool:  # noqa: E721
            table[flag] = table[flag].eq(True)
    return table
