"""What `report` returns for one series."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from epirhythm.core.frozen import FrozenMap
from epirhythm.core.panel import Panel
from epirhythm.core.result import Result
from epirhythm.core.text import printable
from epirhythm.output.ownership import PAGE
from epirhythm.output.sections import SECTIONS, Done, questions


@dataclass(frozen=True)
class Glance:
    """A series in a list of many: where it stands now, its season, and all its warnings."""

    now: str
    season: str
    unusual: bool
    warnings: tuple[str, ...]
    alert: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `report` wrote.

    Attributes:
        path: The page.
        results: The result of each analysis that ran, by its name.
        left_out: The reason for each that did not.
    """

    path: Path
    results: Mapping[str, Result]
    left_out: Mapping[str, str]
    _answers: Mapping[str, list[str]]
    _quality: pd.DataFrame
    _glance: Glance = Glance("", "", False, ())  # Made only for a series among many.

    def summary(self) -> str:
        """The questions and their answers."""
        asked = [s for s in questions(self.results) if s.name in self._answers]
        blocks = ("\n  ".join([s.question, *self._answers[s.name]]) for s in asked)
        return printable("\n".join(blocks))

    def _findings(self) -> list[str]:
        return [f"{self._glance.now} Season: {self._glance.season}"]

    def _in_brief(self) -> str:
        return self._glance.now

    def _alert(self) -> str:
        return self._glance.alert

    def _warnings(self) -> tuple[str, ...]:
        return self._glance.warnings

    def _tables_by_analysis(self) -> dict[str, Mapping[str, pd.DataFrame] | str]:
        tables = {name: result._tables() for name, result in self.results.items()}
        return {"data": {"quality": self._quality}, **tables, **self.left_out}

    def __repr__(self) -> str:
        warnings = [
            printable(f"Warning ({name}): {text}")
            for name, result in self.results.items()
            for text in result._cautions()
        ]
        return "\n".join([self.summary(), *warnings, printable(f"The page is {self.path}")])

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>'


def report_of(panel: Panel, done: Mapping[str, Done]) -> Report:
    """The report of these sections, with a path that has no folder yet."""
    from epirhythm.output.overview import quality_table

    outcomes = {s.name: done[s.name].outcome for s in SECTIONS if s.name in done}
    return Report(
        Path(PAGE),
        FrozenMap({name: one for name, one in outcomes.items() if isinstance(one, Result)}),
        FrozenMap({name: one for name, one in outcomes.items() if isinstance(one, str)}),
        FrozenMap({s.name: s.answer(outcomes) for s in questions({}) if s.name in done}),
        quality_table(panel),
    )


def glance_at(panel: Panel, report: Report) -> Glance:
    from epirhythm.output.overview import collapse_warnings

    results = report.results
    now, season = (
        results[name]._in_brief() if name in results else f"Left out. {report.left_out[name]}"
        for name in ("outlook", "seasons")
    )
    unusual = "outlook" in results and bool(results["outlook"].to_frame()["unusual"].any())
    warnings = (text for result in results.values() for text in result.warnings)
    alert = max((result._alert() for result in results.values()), default="")
    return Glance(
        now, season, unusual or bool(alert), (*collapse_warnings(panel), *warnings), alert
    )


def as_python(options: Mapping[str, Any], data: str = "panel") -> str:
    """The call that repeats the report."""
    names = (
        "split",
        "keep_collapses",
        "max_lag",
        "method",
        "model",
        "seed",
        "onset_threshold",
        "thresholds",
        "driver",
        "drivers",
    )
    given = {n: "<a table>" if hasattr(options[n], "columns") else options[n] for n in names}
    keywords = (f"{n}={v!r}" for n, v in given.items() if v is not None and v is not False)
    return f"epirhythm.report({data}, {str(options['out'])!r}, {', '.join(keywords)})"
