"""The timing in words."""

from calendar import month_name
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.spread.tables import Tables
from epirhythm.analyses.spread.timing import DOUBLING, FEWEST_A_YEAR, UNIT, Timing
from epirhythm.analyses.spread.timing_tables import OPPOSITE, TOO_FEW_SEASONS
from epirhythm.core.geography import has_map
from epirhythm.core.panel import Panel
from epirhythm.core.text import chance, listing, plural
from epirhythm.methods.epidemics.estimates import NO_EPIDEMIC
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.timing import gradients, groups
from epirhythm.methods.timing.habit import FEWEST_SEASONS

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def has_habit(tables: Tables) -> bool:
    """Whether any place is shown to be early or late, singly or as part of a sweep."""
    return bool(tables["timing"][["early", "late"]].any(axis=None)) or has_sweep(tables)


def has_sweep(tables: Tables) -> bool:
    return "sweep" in tables and not tables["sweep"]["flag"].iloc[0]


def habit(panel: Panel, timing: Timing, tables: Tables, peaks: str) -> str:
    """Who is habitually early. `peaks` follows the places that are named."""
    table, unit = tables["timing"], timing.unit
    tested = table.dropna(subset="p_value")
    if tested.empty:
        return f"The data cannot say who is habitually early: {_lacking(panel, timing)}."
    early, late = tested[tested["early"]], tested[tested["late"]].iloc[::-1]
    again = f"{unit} after {unit}"
    if early.empty and late.empty:
        margin = (tested["weeks_ahead_high"] - tested["weeks_ahead"]).median()
        text = (
            f"No single place is shown to be habitually early or late, {again}; a place's timing "
            f"is typically known to within {margin:.1f} weeks.{_hint(tested, unit)}"
        )
        if has_sweep(tables):
            return f"{_sweep(tables['sweep'].iloc[0])} {text}"
    elif early.empty:
        text = (
            f"{_names(late)} habitually late, {again}: {_example(late, timing, len(tested))}. No "
            "place is shown to be earlier than that region."
        )
    else:
        text = (
            f"{_names(early, 2)} habitually early, {again}: {_example(early, timing, len(tested))}."
        )
        if not late.empty:
            text += f" {_names(late, 2)} habitually late."
    sweep = _sweep(tables["sweep"].iloc[0]) if has_sweep(tables) else ""
    return " ".join(filter(None, [text, peaks, sweep]))


def details(panel: Panel, timing: Timing, tables: Tables) -> Iterator[str]:
    """What was timed, geography, attributes and groups."""
    if tables["timing"]["p_value"].count():
        yield _what_was_timed(timing, tables)
        if geography := " ".join([*_no_sweep(panel, timing, tables), *_attributes(tables)]):
            yield geography
    if timing.groups:
        yield _groups(panel, timing.groups)
    elif tables["timing"]["p_value"].count():
        yield (
            "The data cannot say which places share a rhythm: that takes "
            f"{groups.FEWEST_REGIONS} regions with {groups.FEWEST_YEARS} whole years."
        )


def _lacking(panel: Panel, timing: Timing) -> str:
    if panel.calendar.per_year < FEWEST_A_YEAR:
        return "that takes counts by month or finer"
    needed = f"{FEWEST_SEASONS} whole " + (
        "seasons with an epidemic"
        if timing.years == 1
        else f"epidemics, which come about {timing.years:.1f} years apart"
    )
    whole = sum(not epidemic.flag for epidemic in timing.epidemics)
    if whole < FEWEST_SEASONS:
        return f"that takes {needed}, and the record has {whole or 'none'}"
    return f"that takes 2 places that rise and fall with the rest in {needed}"


def _hint(tested: pd.DataFrame, unit: str) -> str:
    """The earliest place, if it would pass when tested alone."""
    row = tested.iloc[0]
    if not row["weeks_ahead_low"] > 0:
        return ""
    return (
        f" The earliest, {row['region']}, was ahead in {row['seasons_ahead']} of "
        f"{plural(row['seasons'], unit)}, by {row['weeks_ahead']:.1f} weeks on average, which "
        f"among {len(tested):,} places could be chance."
    )


def _names(rows: pd.DataFrame, most: int = 3) -> str:
    return f"{listing(rows['region'], most)} {'is' if len(rows) == 1 else 'are'}"


def _example(rows: pd.DataFrame, timing: Timing, tested: int) -> str:
    row = rows.iloc[0]
    early = bool(row["early"])
    weeks, *ends = (abs(row[f"weeks_ahead{end}"]) for end in ("", "_low", "_high"))
    return (
        f"{'it' if len(rows) == 1 else row['region']} comes {weeks:.1f} weeks "
        f"{'before' if early else 'after'} "
        f"{'the midpoint of the two' if tested == 2 else 'the typical region'} (95% interval "
        f"{min(ends):.1f} to {max(ends):.1f}), and was {'earlier' if early else 'later'} in "
        f"{row['seasons_ahead' if early else 'seasons_behind']} of "
        f"{plural(row['seasons'], timing.unit)}"
    )


def _figure(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}" if abs(value) < 1e5 else f"{value:,.0f}"


def heading(bearing: float) -> str:
    point = round(bearing / 45)
    return f"from the {_POINTS[(point + 4) % 8]} to the {_POINTS[point % 8]}"


def _sweep(row: "pd.Series[Any]") -> str:
    speed, low, high = (row[f"km_per_week{end}"] for end in ("", "_low", "_high"))
    ends = f"{_figure(low)} to {_figure(high)}" if np.isfinite(high) else f"{_figure(low)} or more"
    return (
        f"Epidemics sweep {heading(row['bearing'])} at about {_figure(speed)} km a week (95% "
        f"interval {ends}; {chance(row['p_value'])})."
    )


def _what_was_timed(timing: Timing, tables: Tables) -> str:
    seasons, table = tables["timing_seasons"], tables["timing"]
    timed = seasons["season"][seasons["regions"] > 0]
    text = f"Timing rests on {plural(len(timed), timing.unit)}, {timed.iloc[0]} to {timed.iloc[-1]}"
    if timing.years > 1:
        text += f", about {timing.years:.1f} years apart"
    if len(quiet := seasons["season"][seasons["flag"] == NO_EPIDEMIC]):
        text += f"; there was no epidemic to time in {listing(quiet)}"
    text += (
        ". A lead is a shift of the whole epidemic, rise and fall included, so an early place need "
        f"not have an early peak week. Places are named at a false-discovery rate of {LEVEL:.0%}."
    )
    if len(opposite := table[table["flag"] == OPPOSITE]):
        text += f" {_names(opposite)} often {OPPOSITE}, and so neither early nor late."
    if len(few := table[table["flag"] == TOO_FEW_SEASONS]):
        text += (
            f" {_names(few)} not tested: that takes {FEWEST_SEASONS} {timing.unit}s with a clear "
            "rise and fall."
        )
    return text


def _no_sweep(panel: Panel, timing: Timing, tables: Tables) -> Iterator[str]:
    if has_sweep(tables):
        share = tables["sweep"]["explained"].iloc[0]
        yield f"The sweep accounts for {share:.0%} of the variance in timing between places."
    elif timing.sweep:
        yield (
            "Timing is not shown to sweep across the map in one direction, once neighbours are "
            f"allowed to be alike ({chance(timing.sweep.p_value)})."
        )
    elif has_map(panel):
        yield (
            "The data cannot say whether timing sweeps across the map: that takes "
            f"{gradients.FEWEST_REGIONS} timed regions with coordinates, and there are "
            f"{timing.located}."
        )


def _attributes(tables: Tables) -> Iterator[str]:
    if "timing_attributes" not in tables:
        return
    table = tables["timing_attributes"].query("attribute != 'latitude'")
    clear = table[table["q_value"] < LEVEL].sort_values("p_value", kind="stable")
    for _, row in clear.head(3).iterrows():
        name, kind = row["attribute"], row["per"].partition(" ")[2]
        weeks, *ends = (abs(row[f"weeks_ahead{end}"]) for end in ("", "_low", "_high"))
        by = f"{_figure(weeks)} weeks {'earlier' if row['weeks_ahead'] > 0 else 'later'}"
        text = f"Places whose {name} is {kind} are {by} than the rest"
        if row["per"] in (DOUBLING, UNIT):
            text = f"Places are {by} for each {row['per']} of {name}"
        yield (
            f"{text} (95% interval {_figure(min(ends))} to {_figure(max(ends))}; "
            f"{chance(row['q_value'], 'q')}{'; ' * bool(row['flag'])}{row['flag']})."
        )
    tested = table["attribute"][table["p_value"].notna()]
    if len(rest := tested[~tested.isin(clear["attribute"])].unique()):
        yield f"Timing is not shown to go with {listing(rest)}."
    if len(rest := table["attribute"][~table["attribute"].isin(tested)].unique()):
        yield (
            f"The data cannot say whether it goes with {listing(rest)}: that takes "
            f"{gradients.FEWEST_REGIONS} timed regions that differ in it."
        )


def _groups(panel: Panel, found: groups.Groups) -> str:
    count = found.labels.max() + 1
    if count == 1:
        return (
            "By the shape and timing of their year the places form one group: no division is "
            "stable when the years are resampled."
        )
    by_size = np.argsort(-np.nansum(panel.counts, axis=0), kind="stable")
    parts = []
    for group in range(count):
        names = [panel.regions[one] for one in by_size if found.labels[one] == group]
        month = np.nanargmax(found.shapes[found.labels == group].mean(axis=0)) + 1
        parts.append(f"({group + 1}) {listing(names, 2)}, highest in {month_name[int(month)]}")
    graded = "" if found.distinct else " The groups grade into each other, with no gap between."
    return (
        f"By the shape and timing of their year the places form {count} groups that are stable "
        f"when the years are resampled: {'; '.join(parts)}.{graded}"
    )


def method_paragraph(timing: Timing) -> str:
    if np.isnan(timing.habits.p_value).all():
        return ""
    unit = timing.unit
    text = (
        f" For habitual timing, the regions' typical curve was cut into {unit}s at its low points. "
        "In each, a region's lead was the shift of that curve which correlated best with its "
        f"values, less the median over regions. The mean over {unit}s was tested with a moderated "
        f"t-test (Smyth 2004), allowing for carry-over from one {unit} to the next, with "
        "Benjamini and Hochberg's control of false discoveries."
    )
    if timing.sweep or any(one.slopes for one in timing.gradients):
        text += (
            " Mean leads were regressed on position and on each attribute. A slope's variance was "
            f"that between the {unit}s' own slopes plus that from lasting differences between "
            "regions, modelled as absent, independent or, with coordinates, an exponential random "
            "field, according to their restricted likelihoods."
        )
    if timing.groups:
        text += (
            " Regions were grouped by Ward's clustering of their standardised typical years, "
            "keeping only groups that, made from a random half of the years, had a Jaccard overlap "
            f"of {groups.STABLE:g} in the other half."
        )
    return text
