"""The result of `spread`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from epirhythm.analyses.spread import sentences
from epirhythm.analyses.spread.graphml import graphml
from epirhythm.analyses.spread.plan import Plan
from epirhythm.analyses.spread.tables import Tables, focus_tables, leaders, pairs_from
from epirhythm.core.arrays import Floats
from epirhythm.core.charts import Figure
from epirhythm.core.errors import InputError
from epirhythm.core.frozen import FrozenMap
from epirhythm.core.panel import Panel, find_regions
from epirhythm.core.result import Result

if TYPE_CHECKING:
    import altair as alt


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpreadResult(Result):
    """Who leads whom.

    Its tables are `roles`, `pairs`, `links`, and where they apply `speeds`, `rank_windows` and
    `left_out`. `followers`, `pair_curve` and `pair_coefficients` are about the places that
    `focus` chooses.
    """

    _plan: Plan
    _frames: Tables

    def focus(self, source: str, target: str | None = None) -> "SpreadResult":
        """The same result with another place, or pair, shown in detail. Nothing is run again."""
        named = named_pair(self.panel, self._plan, source, target)
        settings = {**self.settings, "source": named[0], "target": named[1]}
        return replace(self, settings=FrozenMap(settings))

    def to_graphml(self) -> bytes:
        """The links as a directed graph, with the columns of `roles` and `links` as attributes."""
        places = self.panel.attribute_frame().filter(["longitude", "latitude"]).astype(float)
        return graphml(self._frames["roles"].join(places, on="region"), self._frames["links"])

    def plot(self, chart: str | None = None, *, region: str | None = None) -> "alt.TopLevelMixin":
        """The main chart, or another by name. Its `save` method writes SVG, PNG or PDF.

        A chart of one place or pair has `region` as its source, or else the one in focus.
        """
        return Result.plot(self if region is None else self.focus(region), chart)

    def _findings(self) -> list[str]:
        named = [self.settings[end] is not None for end in ("source", "target")]
        unit = self.panel.calendar.unit
        return sentences.findings(self._plan, self._frames, unit, self._row, *named)

    def _method(self) -> str:
        return sentences.method_paragraph(self._plan, self.panel.calendar.unit)

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return {**self._frames, **focus_tables(self._plan, self._frames, self._row, self._pair)}

    def _files(self) -> Mapping[str, bytes]:
        return {"links.graphml": self.to_graphml()}

    def _notable(self) -> list[str]:
        first = self._frames["roles"]["region"][:15]
        shown = leaders(self._frames)["region"][:6]
        return list(dict.fromkeys([self._row["source"], self._row["target"], *shown, *first]))

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.spread.charts import overview_figures
        from epirhythm.analyses.spread.pair_charts import pair_figures
        from epirhythm.analyses.spread.source_charts import source_figures

        plan, tables, row = self._plan, self._tables(), self._row
        shown = [region for region in regions if region not in plan.left_out]
        sources = list(dict.fromkeys([row["source"], *shown]))
        overview = overview_figures(self.panel, plan, tables, shown)
        return [
            *overview[:1],
            *source_figures(self.panel, plan, tables, sources),
            *overview[1:],
            *pair_figures(self.panel, plan, tables["pair_curve"], self._pair, row),
        ]

    @cached_property
    def _row(self) -> "pd.Series[Any]":
        """The pair in focus: by default the foremost place and its best-supported follower."""
        source, target = self.settings["source"], self.settings["target"]
        if source is None:
            source = pd.concat([leaders(self._frames), self._frames["roles"]])["region"].iloc[0]
        rows = pairs_from(self._plan, self._frames, source)
        rows = rows.sort_values(["ahead", "link", "associated", "h"], ascending=False)
        return rows.iloc[0 if target is None else list(rows["target"]).index(target)]

    @property
    def _pair(self) -> Floats:
        rows = [self._plan.regions.index(self._row[end]) for end in ("source", "target")]
        return self._plan.series[rows]


def named_pair(
    panel: Panel, plan: Plan, source: str | None, target: str | None
) -> tuple[str | None, str | None]:
    """The names as the panel spells them."""

    def find(name: str | None) -> str | None:
        if name is None:
            return None
        region = panel.regions[find_regions(str(name), panel.regions)[0]]
        if region in plan.left_out:
            raise InputError(
                f"{region} is left out of the analysis: {plan.left_out[region]}.", "Name another."
            )
        return region

    source, target = find(source), find(target)
    if target is not None and source in (None, target):
        raise InputError(
            f"--target {target} needs a source that is another place.", "Name one with --source."
        )
    return source, target
