"""The result of `spread`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from epirhythm.analyses.spread import sentences, timing_sentences
from epirhythm.analyses.spread.flags import WORDING
from epirhythm.analyses.spread.graphml import graphml
from epirhythm.analyses.spread.plan import Plan
from epirhythm.analyses.spread.tables import Tables, focus_tables, leaders, pairs_from
from epirhythm.analyses.spread.timing import Timing
from epirhythm.core.arrays import Floats
from epirhythm.core.charts import Figure
from epirhythm.core.errors import InputError, OptionError
from epirhythm.core.flags import with_worded_flags
from epirhythm.core.frozen import FrozenMap
from epirhythm.core.panel import Panel, find_regions
from epirhythm.core.result import Result, shown_regions
from epirhythm.core.text import verbatim

if TYPE_CHECKING:
    import altair as alt


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpreadResult(Result):
    """Who leads whom.

    docs/spread.md has the columns of `roles`, `pairs`, `links` and `timing`. The other tables are
    there where they apply. A star marks a column with a 95% interval in `_low` and `_high`.

    Tables:
        timing_seasons: season, first and last day, regions timed, flag (no epidemic, incomplete),
            running, timed_group.
        timing_by_season: region, season, weeks_ahead.
        sweep: regions, km_per_week*, bearing* (whose ends may pass 0 or 360), explained (its share
            of the variance between regions), p_value, flag.
        timing_attributes: attribute, per (text with up to 12 values gives kinds), regions,
            weeks_ahead*, p_value, q_value, flag (too few regions; neighbours not allowed for).
        groups: region, group (from 1, by size), stability (with two or more groups, the share of
            resampled years in which it stays there), flag.
        speeds: region, followers, km_per_week* (from the slope of lag on distance),
            crude_km_per_week (the mean of distance over lag), flag (too few followers, under 3; lag
            does not grow with distance; no interval).
        rank_windows: first and last day, region, leads, follows, role, rank; at most 30 windows.
        left_out: region, flag (constant, nearly empty, too few values, a copy of another region).
        followers: The rows of `pairs` for places that the source in `focus` leads or is ahead of.
        pair_curve: source, target, lag, h, r, for the pair in focus, both ways.
        pair_coefficients: At its best lag: power, estimate, standard_error and p_value as in the
            paper, and robust_standard_error and robust_p_value, which allow for autocorrelation and
            unequal variance.

    A pair "rests on one year" if without that year h squared halves and it is no longer strong.
    That is not checked in a single year, or with tests, intervals and windows all off.

    Charts:
        timing, timing_map, sweep: Habitual leads: with intervals, on a map, and along the sweep.
        groups, group_map: With two or more groups, their typical years and places.
        ranks, rank_windows: Ranks with intervals, leaders in blue; and over time.
        followers, follower_map, follower_distance: One place's followers.
        links, nonlinearity: Who leads whom, as a matrix; and h against r. A link is dark blue if
            its lead is shown, light blue if only its association is, and grey otherwise.
        pair_series, pair_curve, pair_fit: One pair: overlaid, h by lag, and the fitted curve.

    Without a link, those of timing and of the pair remain, and `ranks` if there is a leader.
    `plot()` gives the first chart of the lagged analysis.
    """

    _plan: Plan
    _frames: Tables
    _timing: Timing

    def focus(self, source: str, target: str | None = None) -> "SpreadResult":
        """The same result with another place, or pair, shown in detail. Nothing is run again."""
        named = named_pair(self.panel, self._plan, source, target)
        settings = {**self.settings, "source": named[0], "target": named[1]}
        return replace(self, settings=FrozenMap(settings))

    def to_graphml(self) -> bytes:
        """The links as a directed graph, with the columns of `roles` and `links` as attributes."""
        return b"".join(self._graphml())

    def plot(self, chart: str | None = None, *, region: str | None = None) -> "alt.TopLevelMixin":
        """The main chart, or another by name. Its `save` method writes SVG, PNG or PDF.

        A chart of one place or pair has `region` as its source, or else the one in focus.
        """
        result = self if region is None else self.focus(region)
        if chart is None:
            chart = result._lagged_figures(shown_regions(self.panel, result._notable()))[0].name
        return Result.plot(result, chart)

    def _findings(self) -> list[str]:
        return [*self._account(sentences.WAVES), *self._details()]

    def _account(
        self, waves: str = "", *, shows_lead: bool = False, peaks: str | None = None
    ) -> list[str]:
        """A paragraph for each kind of lead, those that were found first.

        `waves` is what that analysis found, if it ran, and `shows_lead` whether that is a lead.
        `peaks` is what to add to the habits about the peak weeks of `seasons`, if that ran.
        """
        if self._plan.all_copies:
            return [sentences.all_copies(self._plan)]
        habitual = timing_sentences.has_habit(self._frames)
        alone = not (habitual or shows_lead)
        surprises = sentences.surprises(self._plan, self._frames, alone)
        habit = timing_sentences.habit(self.panel, self._timing, self._frames, peaks)
        if alone or not leaders(self._frames).empty:
            return [surprises, habit, *filter(None, [waves])]
        return [habit, surprises, *filter(None, [waves])] if habitual else [waves, habit, surprises]

    def _details(self) -> list[str]:
        if self._plan.all_copies:
            return []
        return [
            *timing_sentences.copies(self._frames),
            *timing_sentences.details(self.panel, self._timing, self._frames),
            *sentences.details(self._plan, self._frames, self._row, self.settings),
        ]

    def _sources(self) -> tuple[str, ...]:
        lagged = "the nonlinear association analysis of measles by Cáceres and others"
        return (lagged, "Smyth (2004)") if self._frames["timing"]["p_value"].count() else (lagged,)

    def _method(self) -> str:
        lagged = sentences.method_paragraph(self._plan)
        return lagged + timing_sentences.method_paragraph(self._timing)

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._worded_tables

    def _files(self) -> Mapping[str, Iterable[bytes]]:
        return {"links.graphml": self._graphml()}

    def _graphml(self) -> Iterator[bytes]:
        places = self.panel.attribute_frame().filter(["longitude", "latitude"]).astype(float)
        return graphml(self._frames["roles"].join(places, on="region"), self._tables()["links"])

    def _found_nothing(self) -> bool:
        tables = self._frames
        groups = tables["groups"]["group"].nunique() if "groups" in tables else 0
        divided = max(groups, len(self._timing.timed_groups)) > 1
        return not (divided or timing_sentences.has_habit(tables)) and leaders(tables).empty

    def _notable(self) -> list[str]:
        first = self._frames["roles"]["region"][:15]
        shown = leaders(self._frames)["region"][:6]
        timing = self._frames["timing"]
        habitual = [*timing.query("early")["region"][:4], *timing.query("late")["region"][::-1][:3]]
        pair = [self._row["source"], self._row["target"]]
        return list(dict.fromkeys([*pair, *shown, *habitual, *first]))

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.spread.timing_charts import timing_figures

        lagged = self._lagged_figures(regions)
        timing = timing_figures(self.panel, self._timing, self._tables(), regions)
        if not timing_sentences.has_habit(self._frames):
            return [*lagged, *timing]
        if leaders(self._frames).empty:
            return [*timing, *lagged]
        return [*lagged[:2], *timing[:2], *lagged[2:], *timing[2:]]

    def _lagged_figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.spread.charts import overview_figures
        from epirhythm.analyses.spread.pair_charts import pair_figures
        from epirhythm.analyses.spread.source_charts import source_figures

        plan, tables, row = self._plan, self._tables(), self._row
        shown = [region for region in regions if region not in plan.left_out]
        sources = list(dict.fromkeys([row["source"], *shown]))
        overview = overview_figures(plan, tables, shown)
        return [
            *overview[:1],
            *source_figures(self.panel, plan, tables, sources),
            *overview[1:],
            *pair_figures(self.panel, plan, tables["pair_curve"], self._pair, row),
        ]

    @cached_property
    def _worded_tables(self) -> Tables:
        tables = {**self._frames, **focus_tables(self._plan, self._frames, self._row, self._pair)}
        return {name: with_worded_flags(table, WORDING) for name, table in tables.items()}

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
            why = WORDING[plan.left_out[region]]
            raise InputError(
                f"{verbatim(region)} is left out of the analysis: {why}.", "Name another."
            )
        return region

    source, target = find(source), find(target)
    if target is not None and source in (None, target):
        raise OptionError(
            f"--target {verbatim(target)} needs a source that is another place.",
            "Name one with --source.",
        )
    return source, target
