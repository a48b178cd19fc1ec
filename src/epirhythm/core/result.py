"""What every analysis returns."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epirhythm.core.charts import Figure
from epirhythm.core.errors import InputError, with_keywords
from epirhythm.core.panel import Panel, find_regions
from epirhythm.core.provenance import data_used, procedure, span
from epirhythm.core.text import listing, plural, printable, verbatim

if TYPE_CHECKING:
    import altair as alt

MOST_SHOWN = 60


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """The outcome of one analysis.

    Attributes:
        panel: The counts that were analysed.
        settings: The keywords that repeat the analysis, with the defaults filled in.
        seed: The seed of its random numbers, or None if it used none.
        warnings: What a reader must know before quoting it.
    """

    panel: Panel
    settings: Mapping[str, Any]
    seed: int | None
    warnings: tuple[str, ...]

    @abstractmethod
    def _findings(self) -> list[str]:
        """The answer in a few plain sentences with their uncertainty, the main one first."""

    @abstractmethod
    def _tables(self) -> Mapping[str, pd.DataFrame]:
        """The tables by file name without ".csv", the main one first."""

    @abstractmethod
    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        """The charts, the main one first.

        `regions` are those to show, at most 60 and the largest first. A chart with a row or a view
        for each region keeps to them; maps and scatter plots may show all.
        """

    def _in_brief(self) -> str:
        """The answer as it stands in a list of many series."""
        return self._findings()[0]

    def _alert(self) -> str:
        """A clause that must precede every finding wherever this result is shown; mostly none."""
        return ""

    def _warnings(self) -> tuple[str, ...]:
        return self.warnings

    def _tables_by_analysis(self) -> Mapping[str, Mapping[str, pd.DataFrame]]:
        """The tables in the form that a report, which has several analyses, gives them too."""
        return {"": self._tables()}

    def _files(self) -> Mapping[str, bytes | Iterable[bytes]]:
        """Files to write beside the tables that are neither table nor chart, by name."""
        return {}

    def _found_nothing(self) -> bool:
        """Whether there is no pattern to show, so that the page folds the section away."""
        return False

    def _notable(self) -> list[str]:
        """The few regions that the findings name, which charts should show however small."""
        return []

    @abstractmethod
    def _method(self) -> str:
        """A paragraph on how the numbers were made, fit for a paper's methods section."""

    def _sources(self) -> tuple[str, ...]:
        """The published works that the method draws on, each without a full stop."""
        return ()

    def _procedure(self) -> str:
        return procedure(self._method(), self._sources(), self.settings, self.seed)

    def _where(self) -> str:
        """The regions that a chart of all of them shows."""
        names = self.panel.regions
        return listing(names) if len(names) <= 3 else plural(len(names), "region")

    def _picture(self, figure: Figure) -> "alt.TopLevelMixin":
        return figure.themed(self._where(), span(self.panel.periods, self.panel.periods))

    def methods(self) -> str:
        """A paragraph for a paper: the data, the method and its sources, version and settings."""
        return printable(f"{data_used([self.panel])} {self._procedure()}")

    def summary(self) -> str:
        """The findings in plain sentences."""
        return printable("\n".join(self._findings()))

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """A copy of the main table, or of another by the name of its file without ".csv"."""
        frame: pd.DataFrame = choose(self._tables(), table, "table")
        return frame.copy()

    def plot(self, chart: str | None = None, *, region: str | None = None) -> "alt.TopLevelMixin":
        """The main chart, or another by name. Its `save` method writes SVG, PNG or PDF.

        A chart of one region shows `region`, or else the largest. Charts combine with `|` and `&`.
        """
        regions = shown_regions(self.panel, self._notable())
        if region is not None:
            region = self.panel.regions[find_regions(region, self.panel.regions)[0]]
            regions = [region, *(other for other in regions if other != region)][:MOST_SHOWN]
        figure: Figure = choose({f.name: f for f in self._figures(regions)}, chart, "chart")
        if region is not None and figure.regions and region not in figure.regions:
            raise InputError(
                f"This chart has nothing for {verbatim(region)}.", "The warnings say why."
            )
        return self._picture(figure)

    def _cautions(self) -> list[str]:
        """The warnings as Python shows them, with keywords for flags."""
        return [with_keywords(warning) for warning in self.warnings]

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"Warning: {printable(w)}" for w in self._cautions())])

    def _repr_html_(self) -> str:
        findings = "".join(f"<p>{escape(sentence)}</p>" for sentence in self._findings())
        warnings = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in self._cautions())
        table = self.to_frame().to_html(max_rows=12, index=False, na_rep="")
        return printable(findings + warnings + table)


def shown_regions(panel: Panel, notable: Sequence[str]) -> list[str]:
    """The regions that charts show, the largest first: the notable, then as many as fit."""
    by_size = [panel.regions[i] for i in np.argsort(-np.nansum(panel.counts, 0), kind="stable")]
    chosen = set(list(dict.fromkeys([*notable[: MOST_SHOWN // 2], *by_size]))[:MOST_SHOWN])
    return [region for region in by_size if region in chosen]


def choose(options: Mapping[str, Any], name: str | None, kind: str) -> Any:
    """The table or chart of this name, or else the first."""
    if not options:
        raise InputError(f"This result has no {kind}.", "Its summary says why.")
    if name is not None and name not in options:
        raise InputError(f"There is no {kind} '{name}'.", f"Choose one of {', '.join(options)}.")
    return options[name or next(iter(options))]
