"""What an analysis returns for a `Panels`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from html import escape
from typing import Any, Protocol, TypeVar

import pandas as pd

from epirhythm.core.errors import with_keywords
from epirhythm.core.names import as_names
from epirhythm.core.panels import Labels, Panels, SeriesKey, as_key, series_name
from epirhythm.core.provenance import data_used
from epirhythm.core.result import Result, choose
from epirhythm.core.text import listing, plural, printable, verbatim
from epirhythm.each.line_lists import analysed
from epirhythm.each.running import Series, each_outcome
from epirhythm.each.tables import ByAnalysis, Tables

_IN_FULL, _MOST_SERIES, _MOST_REASONS, _MOST_WARNINGS = 6, 60, 10, 10


class Outcome(Protocol):
    """What `Results` needs of the result of one series."""

    def _warnings(self) -> tuple[str, ...]: ...
    def _findings(self) -> list[str]: ...
    def _in_brief(self) -> str: ...
    def _alert(self) -> str: ...
    def _tables_by_analysis(self) -> ByAnalysis: ...


V = TypeVar("V", bound=Outcome, covariant=True)


class Results(Mapping[SeriesKey, V]):
    """An ordered, immutable mapping from the key of each series that was analysed to its result.

    Every analysis returns one when it is given a `Panels`, and the keys are those of the `Panels`.

    Example:
        >>> results = outlook(read_each("cases.csv", "disease"))  # doctest: +SKIP
        >>> results.to_frame("forecast")  # doctest: +SKIP
        >>> results["Measles"].plot()  # doctest: +SKIP
    """

    def __init__(self, panels: Panels, outcomes: Iterable[tuple[Labels, V | str]]) -> None:
        found = dict(outcomes)
        self._panels = panels
        self._results = {k: one for k, one in found.items() if not isinstance(one, str)}
        self._left_out = {k: one for k, one in found.items() if isinstance(one, str)}

    def __getitem__(self, key: SeriesKey) -> V:
        labels = as_names(key)
        if labels not in self._results:
            self._panels[key]  # It says why there is no such series.
            why = with_keywords(self._left_out[labels])
            raise KeyError(f"{series_name(labels)} was left out. {why}")
        return self._results[labels]

    def __iter__(self) -> Iterator[SeriesKey]:
        return map(as_key, self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def panels(self) -> Panels:
        """The series that were given, with their key `columns` and `totals`."""
        return self._panels

    @property
    def left_out(self) -> Mapping[SeriesKey, str]:
        """The reason for each series that could not be read or analysed."""
        return {as_key(labels): reason for labels, reason in self._left_out.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each warning once, after the series that have it. Those of most series come first."""
        pairs = (
            (labels, text) for labels, one in self._results.items() for text in one._warnings()
        )
        return tuple(_by_text(pairs, len(self)))

    def summary(self) -> str:
        """The main finding of each series, in brief if they are many, and why any were left out."""
        every, totals = len(self) + len(self._left_out), self._panels._totals
        some = f"{len(self):,} of " * bool(self._left_out)
        lines = alerts({labels: one._alert() for labels, one in self._results.items()})
        lines.append(f"Analysed {some}{every:,} series by {listing(self._panels.columns)}.")
        for labels, one in list(self._results.items())[:_MOST_SERIES]:
            finding = one._findings()[0] if len(self) <= _IN_FULL else one._in_brief()
            name = _on_one_line(labels) + " (total)" * (labels in totals)
            lines.append(f"  {name}: {finding}")
        if len(self) > _MOST_SERIES:
            lines.append(f"  The tables also hold the other {len(self) - _MOST_SERIES:,}.")
        if reasons := _by_text(self._left_out.items(), 0):
            lines += ["Left out:", *(f"  {reason}" for reason in reasons[:_MOST_REASONS])]
        if len(reasons) > _MOST_REASONS:
            lines.append(f"  The table of series gives all {len(self._left_out):,} reasons.")
        return printable("\n".join(lines))

    def methods(self) -> str:
        """A paragraph for a paper, or one for each group of series that were treated alike."""
        pairs = [
            (labels, result)
            for labels, one in self._results.items()
            for result in self._analyses(one)
        ]
        if not pairs:
            return "No series could be analysed."
        ways = _names_by_text((labels, result._procedure()) for labels, result in pairs)
        opening = (
            f"{data_used(result.panel for _, result in pairs)} Each of {len(self):,} series by "
            f"{listing(self._panels.columns)} was analysed by itself."
        )
        paragraphs = [
            way if len(names) == len(self) else f"For {listing(names, len(names))}: {way}"
            for way, names in ways.items()
        ]
        return printable((" " if len(ways) == 1 else "\n\n").join([opening, *paragraphs]))

    def _analyses(self, outcome: Any) -> Iterable[Result]:
        """The results that the outcome of one series holds."""
        return [outcome]

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """The main table of all series with the key columns first, or another table by name.

        In the main table, a series that was left out has one row, with the reason as its `flag`.
        The table "series" has a row for every series, with `is_total`, `cases` and that `flag`.
        """
        frame: pd.DataFrame = choose(self._tables(), table, "table")
        return frame

    def _tables(self) -> Tables:
        tables = Tables(self._panels)
        for labels, one in self._results.items():
            tables.add(labels, one._tables_by_analysis())
        for labels, reason in self._left_out.items():
            tables.add(labels, reason)
        return tables

    def _first_warnings(self, where: str) -> list[str]:
        """As many warnings as can be read at once, and `where` the others are."""
        every = self.warnings
        rest = [f"There are {len(every) - _MOST_WARNINGS:,} more. {where}"]
        return [*every[:_MOST_WARNINGS], *rest] if len(every) > _MOST_WARNINGS + 1 else [*every]

    def _cautions(self) -> list[str]:
        return list(map(with_keywords, self._first_warnings("`warnings` has them all.")))

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"Warning: {printable(w)}" for w in self._cautions())])

    def _repr_html_(self) -> str:
        table = printable(self.to_frame().to_html(max_rows=12, index=False, na_rep=""))
        return f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>{table}'


def _on_one_line(labels: Labels) -> str:
    return " ".join(series_name(labels).split())


def _names_by_text(pairs: Iterable[tuple[Labels, str]]) -> dict[str, list[str]]:
    names: defaultdict[str, list[str]] = defaultdict(list)
    for labels, text in dict.fromkeys(pairs):
        names[text].append(_on_one_line(labels))
    return names


def _by_text(pairs: Iterable[tuple[Labels, str]], every: int) -> list[str]:
    """Each text once, after the names of its series unless it is of `every` one."""
    return [
        f"{'Every series' if len(own) == every > 1 else _some(own)}: {text}"
        for text, own in sorted(_names_by_text(pairs).items(), key=lambda one: -len(one[1]))
    ]


def alerts(clauses: Mapping[Labels, str]) -> list[str]:
    """A sentence for each alert that some series have, with their names."""
    names = _names_by_text(clauses.items())
    return [f"{clause} in {_some(own)}." for clause, own in names.items() if clause]


def _some(names: list[str]) -> str:
    if len(names) <= 4:
        return listing(names)
    return f"{', '.join(map(verbatim, names[:3]))} and {plural(len(names) - 3, 'other')}"


def results_of(
    function: Callable[..., Result], panels: Panels, keywords: Mapping[str, Any]
) -> Results[Result]:
    """The results of a public analysis on every series."""
    outcomes: dict[Labels, Result | str] = {}
    for labels, outcome in each_outcome(partial(_whole, function), panels, function, keywords):
        if isinstance(outcome, str):
            outcomes[labels] = outcome
            continue
        outcomes[labels], of_the_panel = outcome
        if of_the_panel:  # Not the copy that came back from another process.
            object.__setattr__(outcomes[labels], "panel", panels[labels])
    return Results(panels, outcomes.items())


def _whole(
    function: Callable[..., Result], series: Series, keywords: dict[str, Any]
) -> tuple[Result, bool]:
    result = analysed(function, series.panel, series.cases, series.counting, keywords)
    # Some are made on first use. A fault in them must be this series's, and not stop a summary.
    result._tables(), result._findings(), result._in_brief()
    return result, result.panel is series.panel
