"""The timing in words."""

from calendar import month_name
from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.spread.flags import WORDING, Reason
from epirhythm.analyses.spread.tables import Tables, with_interval
from epirhythm.analyses.spread.timing import FEWEST_A_YEAR, Timing
from epirhythm.analyses.spread.timing_tables import per
from epirhythm.core.arrays import Bools
from epirhythm.core.geography import has_map
from epirhythm.core.panel import Panel
from epirhythm.core.text import chance, listing, plural
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.timing import gradients, groups
from epirhythm.methods.timing.habit import FEWEST_SEASONS

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def has_habit(tables: Tables) -> bool:
    """Whether any place is shown to be early or late, singly or by where it lies."""
    named = bool(tables["timing"][["early", "late"]].any(axis=None))
    return named or has_sweep(tables) or has_latitude(tables)


def has_latitude(tables: Tables) -> bool:
    """Whether timing is shown to go with latitude, allowing for the other attributes tested."""
    if (table := tables.get("timing_attributes")) is None:
        return False
    return bool((table["q_value"][table["attribute"] == "latitude"] < LEVEL).any())


def has_sweep(tables: Tables) -> bool:
    return "sweep" in tables and tables["sweep"]["p_value"].iloc[0] < LEVEL


def habit(panel: Panel, timing: Timing, tables: Tables, peaks: str | None) -> str:
    """Who is habitually early. `peaks` replaces our own remark on peaks that go the other way."""
    table = tables["timing"]
    tested = table.dropna(subset="p_value")
    if panel.calendar.per_year >= FEWEST_A_YEAR and not timing.timed_groups:
        return "There is no clear season, so there is no timing: no place is early or late."
    parts = [_half_a_year_apart(panel, timing)]
    if tested.empty:
        parts.append(f"The data cannot say who is habitually early: {_lacking(panel, timing)}.")
    for number, rows in tested.groupby("timed_group"):
        which = "first" if number == 1 else "second"
        parts.append(_named(rows, timing, f" in the {which} group" * bool(parts[0])))
    named = tested["region"][tested["early"] | tested["late"]]
    contrary = named[named.isin(list(compress(panel.regions, timing.contrary)))]
    parts.append(other_way(list(contrary), 3) if peaks is None else peaks)
    course = _sweep(tables["sweep"].iloc[0]) if has_sweep(tables) else _latitude(tables)
    parts.insert(len(parts) if len(named) else 1, course)
    return " ".join(filter(None, parts))


def copies(tables: Tables) -> Iterator[str]:
    """Which regions are copies of others."""
    table = tables["timing"].dropna(subset="copy_of")
    kinds = [
        f"{_names(rows)} {'a copy' if len(rows) == 1 else 'copies'} of {original}"
        for original, rows in table.groupby("copy_of", sort=False)
    ]
    if kinds:
        more = f"; and so are {len(kinds) - 3:,} more sets" * (len(kinds) > 3)
        yield (
            f"{'; '.join(kinds[:3])}{more}. A copy, exact or scaled, is no independent evidence, "
            "and is left out."
        )


def details(panel: Panel, timing: Timing, tables: Tables) -> Iterator[str]:
    """What was timed, geography, attributes and groups."""
    if tested := tables["timing"]["p_value"].count():
        yield " ".join(_what_was_timed(timing, tables))
        if found := [*_geography(panel, timing, tables), *_attributes(timing, tables)]:
            yield " ".join(found)
    if timing.groups:
        sets = [timing.groups.labels == number for number in (0, 1)]
        if not np.array_equal(sets, [group.members for group in timing.timed_groups]):
            yield _groups(panel, timing.groups)
    elif tested and not _half_a_year_apart(panel, timing):
        yield (
            "The data cannot say which places share a rhythm: that takes "
            f"{groups.FEWEST_REGIONS} regions with {groups.FEWEST_YEARS} whole years."
        )


def _half_a_year_apart(panel: Panel, timing: Timing) -> str:
    """The two groups, unless the second is one stray region among many, which is flagged."""
    sizes = [group.members.sum() for group in timing.timed_groups]
    if len(sizes) < 2 or sizes[1] == 1 < sizes[0]:
        return ""
    first, second = (
        f"{_largest(panel, group.members)}, highest in {month_name[int(group.peak * 12) + 1]}"
        for group in timing.timed_groups
    )
    return (
        "The places form two groups whose seasons are about half a year apart, so neither is ahead "
        f"and each is timed by itself: first {first}; second {second}."
    )


def _largest(panel: Panel, members: Bools) -> str:
    by_size = np.argsort(-np.nansum(panel.counts, axis=0), kind="stable")
    return listing((panel.regions[one] for one in by_size if members[one]), 2)


def _named(tested: pd.DataFrame, timing: Timing, where: str) -> str:
    """The early and the late among regions that were timed together."""
    early, late = tested[tested["early"]], tested[tested["late"]].iloc[::-1]
    again = f"{where}, {timing.unit} after {timing.unit}"
    if early.empty and late.empty:
        margin = (tested["weeks_ahead_high"] - tested["weeks_ahead"]).median()
        return (
            f"No single place is shown to be habitually early or late{again}; a place's timing is "
            f"typically known to within {margin:.1f} weeks.{_hint(tested, timing.unit)}"
        )
    if early.empty:
        return (
            f"{_names(late)} habitually late{again}: {_example(late, timing, len(tested))}. No "
            "place is shown to be earlier than that region."
        )
    text = f"{_names(early, 2)} habitually early{again}: {_example(early, timing, len(tested))}."
    return text if late.empty else f"{text} {_names(late, 2)} habitually late."


def other_way(names: list[str], most: int) -> str:
    """A remark on early places with a late peak, and on late ones with an early peak."""
    text = f"for {listing(names, most)} the peak week alone points the other way"
    return f"This times the whole rise and fall; {text}." if names else ""


def _lacking(panel: Panel, timing: Timing) -> str:
    if panel.calendar.per_year < FEWEST_A_YEAR:
        return "that takes counts by month or finer"
    needed = f"{FEWEST_SEASONS} whole " + (
        "seasons with an epidemic"
        if timing.years == 1
        else f"epidemics, which come about {timing.years:.1f} years apart"
    )
    whole = timing.timed_groups[0].whole.sum()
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
    name, early = row["region"], bool(row["early"])
    weeks, *ends = row[with_interval("weeks_ahead")].abs()
    return (
        f"{'its epidemic' if len(rows) == 1 else f'the epidemic of {name}'} as a whole comes "
        f"{weeks:.1f} weeks "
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
    speed, low, high = row[with_interval("km_per_week")]
    ends = f"{_figure(low)} to {_figure(high)}" if np.isfinite(high) else f"{_figure(low)} or more"
    return (
        f"Epidemics sweep {heading(row['bearing'])} at about {_figure(speed)} km a week (95% "
        f"interval {ends}; {chance(row['p_value'])})."
    )


def _latitude(tables: Tables) -> str:
    """The gradient of timing with latitude, if one is shown."""
    if not has_latitude(tables):
        return ""
    row = tables["timing_attributes"].query("attribute == 'latitude'").iloc[0]
    weeks, *ends = np.abs(row[with_interval("weeks_ahead")].to_numpy(float))
    doubt = "" if row["flag"] is Reason.NONE else f"; {WORDING[Reason.NO_NEIGHBOURS]}"
    return (
        f"Timing goes with latitude: epidemics come {_figure(weeks)} weeks later for each degree "
        f"further {'south' if row['weeks_ahead'] > 0 else 'north'} (95% interval "
        f"{_figure(min(ends))} to {_figure(max(ends))}; {chance(row['q_value'], 'q')}{doubt})."
    )


def _what_was_timed(timing: Timing, tables: Tables) -> Iterator[str]:
    seasons, table = tables["timing_seasons"], tables["timing"]
    tested = table.dropna(subset="p_value")
    seasons = seasons[seasons["timed_group"] == tested["timed_group"].min()]
    timed = seasons["season"][seasons["regions"] > 0]
    text = f"Timing rests on {plural(len(timed), timing.unit)}, {timed.iloc[0]} to {timed.iloc[-1]}"
    if timing.years > 1:
        text += f", about {timing.years:.1f} years apart"
    if len(quiet := seasons["season"][seasons["flag"] == Reason.NO_EPIDEMIC]):
        text += f"; there was no epidemic to time in {listing(quiet)}"
    yield (
        f"{text}. A lead is a shift of the whole epidemic, rise and fall included, so an early "
        "place need not have an early peak week. Places are named at a false-discovery rate of "
        f"{LEVEL:.0%}."
    )
    if timing.two_peaks and timing.years == 1:
        yield "With two peaks a year it is a shift of both, whichever is the higher."
    if tested["timed_group"].nunique() > 1 and timing.gradients:
        yield "The map and the attributes are tested in the first group only."
    untested = {
        Reason.OPPOSITE: f"often {WORDING[Reason.OPPOSITE]}, and so neither early nor late",
        Reason.NO_SEASON: "not timed, for lack of a clear season",
        Reason.FEW_SEASONS: (
            f"not tested: that takes {FEWEST_SEASONS} {timing.unit}s with a clear rise and fall"
        ),
    }
    for reason, words in untested.items():
        if len(rows := table[table["flag"] == reason]):
            yield f"{_names(rows)} {words}."


def _geography(panel: Panel, timing: Timing, tables: Tables) -> Iterator[str]:
    if has_sweep(tables):
        share = tables["sweep"]["explained"].iloc[0]
        yield f"The sweep accounts for {share:.0%} of the variance in timing between places."
        yield from filter(None, [_latitude(tables)])
    elif timing.sweep and has_latitude(tables):
        yield (
            "A sweep's direction and speed are not given, because the wider test of all "
            f"directions at once does not pass ({chance(timing.sweep.p_value)})."
        )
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


def _attributes(timing: Timing, tables: Tables) -> Iterator[str]:
    if "timing_attributes" not in tables:
        return
    table = tables["timing_attributes"].query("attribute != 'latitude'")
    clear = table[table["q_value"] < LEVEL].sort_values("p_value", kind="stable")
    for number in clear.index[:3]:
        row, gradient = clear.loc[number], timing.gradients[number]
        weeks, *ends = row[with_interval("weeks_ahead")].abs()
        by = f"{_figure(weeks)} weeks {'earlier' if row['weeks_ahead'] > 0 else 'later'}"
        text = f"Places whose {gradient.attribute} is {gradient.kind} are {by} than the rest"
        if gradient.kind is None:
            text = f"Places are {by} for each {per(gradient)} of {gradient.attribute}"
        doubt = "" if gradient.spatial else f"; {WORDING[Reason.NO_NEIGHBOURS]}"
        yield (
            f"{text} (95% interval {_figure(min(ends))} to {_figure(max(ends))}; "
            f"{chance(row['q_value'], 'q')}{doubt})."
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
    parts = []
    for group in range(count):
        names = _largest(panel, found.labels == group)
        month = np.nanargmax(found.shapes[found.labels == group].mean(axis=0)) + 1
        parts.append(f"({group + 1}) {names}, highest in {month_name[int(month)]}")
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
        f" For habitual timing, the total was cut into {unit}s at its low points. In each, a "
        "region's lead was the shift of the others' typical curve which correlated best with its "
        "values after their steady growth was taken out, less the median over regions. "
        f"The mean over {unit}s was tested with a moderated "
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
