"""The order of the reader's steps, from sources to a Panel or a line list."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from epirhythm.core.account import Doubt
from epirhythm.core.aggregate import to_step
from epirhythm.core.calendars import WeekSystem
from epirhythm.core.commands import READING
from epirhythm.core.errors import InputError
from epirhythm.core.linelist import EXCLUDED, UNSELECTED, LineList
from epirhythm.core.merging import looked_up, lookup_names, merged, merged_cases
from epirhythm.core.panel import Panel, versions_of
from epirhythm.core.parents import cases_to_parents, places_of_parents, to_parents
from epirhythm.core.periods import Periods, check_enough_left
from epirhythm.core.text import name_key, plural, verbatim
from epirhythm.reading.columns.cases_or_counts import is_line_list
from epirhythm.reading.columns.exports import with_editions
from epirhythm.reading.columns.hxl_tags import with_tagged_columns
from epirhythm.reading.columns.triangles import with_delays_summed
from epirhythm.reading.columns.versions import SUPERSEDED, with_version_column
from epirhythm.reading.counts.columns_beside import MOST_KEPT, with_columns_beside
from epirhythm.reading.counts.panel import INCOMPLETE, panel_of
from epirhythm.reading.counts.parsed_table import ParsedTable, parse_table, prepared
from epirhythm.reading.counts.rate_column import with_inhabitants
from epirhythm.reading.counts.sheet_choice import tables_in
from epirhythm.reading.counts.suppression import why_unused
from epirhythm.reading.counts.versioned import versioned_panel
from epirhythm.reading.files.sources import Held, load
from epirhythm.reading.options import Job, Question
from epirhythm.reading.places.attributes import Places, best_column, read_places
from epirhythm.reading.side_tables.table import read_frame
from epirhythm.reading.tables.headings import with_count_as_measure
from epirhythm.reading.tables.table import Table

T = TypeVar("T")
Data = TypeVar("Data", Panel, LineList)


def tables_of(sources: list[Held], job: Job, cases: bool) -> tuple[list[Table], bool]:
    """The tables in the sources, and whether they are line lists. `cases` favours those."""
    if job.regions is not None or job.map is not None:
        job.located = partial(_known_places, job)
    several = len(sources) > 1
    tables = [table for one in sources for table in tables_in(load(one, job), several, job)]
    job.small = sum(table.codes.size for table in tables) <= MOST_KEPT
    if not cases:
        tables = _each_decided(tables, job, with_delays_summed)
    listed = [
        table.edition is None
        and is_line_list(table, job if cases else with_tagged_columns(table, job), cases)
        for table in tables
    ]
    file = tables[0].origin.file
    if all(listed):
        if job.driver:
            raise InputError(
                "--driver names a column beside counts, but each row is one case.",
                "Give the drivers as a table over time, with --drivers.",
                file,
            )
        counting = "sum_over cumulative rates keep_totals last decimal negative partial_sums"
        job.used |= {"repeats"} if len(tables) > 1 else set()
        job.refuse(
            f"{counting} denominator suppressed repeats revisions", "each row is one case", file
        )
        return tables, True
    if any(listed):
        counts = tables[listed.index(False)].origin.place
        raise tables[listed.index(True)].error(
            f"This has one row a case, but {verbatim(counts)} has counts.",
            "Read them separately, or say what all of them are with --layout.",
        )
    tables = [prepared(table, with_tagged_columns(table, job)) for table in tables]
    return with_editions(_each_decided(tables, job, with_version_column), job), False


def _each_decided(tables: list[Table], job: Job, step: Callable[[Table, Job], T]) -> list[T]:
    """What a step makes of each table, whose decisions are its own until they are compared."""
    done = []
    for table in tables:
        here = replace(with_tagged_columns(table, job), guesses=job.guesses.afresh())
        done.append(step(table, here))
        job.guesses.absorb(here.guesses)
    return done


def _parsed(table: Table, job: Job) -> ParsedTable:
    return parse_table(table, with_count_as_measure(table, job))


def panel_in(tables: list[Table], job: Job) -> Panel:
    """The one series in these tables of counts, before any region or period is chosen."""
    parsed = [] if tables[0].edition else _each_decided(tables, job, _parsed)
    file = tables[0].origin.file
    job.refuse("by onset report sex age", "this is a table of counts, not a line list", file)
    if parsed:
        panel = with_inhabitants(panel_of(parsed, job), parsed, job)
        panel = with_columns_beside(panel, parsed, job)
    else:
        panel = versioned_panel(tables, job)
    job.used |= _used_by_sums(panel, job)
    return panel


def refuse_unused(job: Job, file: str | None) -> None:
    """Stop at an option that nothing in the files needed."""
    for option, reason in {
        "suppressed": why_unused(job),
        "sheet": "there are no sheets",
        "encoding": "this is not a text file",
        "weeks": "there are no weeks, unless --step week makes them",
        "dates_mark": "no date stands for a week or a longer period",
        "date_order": "no date leaves the order open",
        "year": "the times have their years",
        "as_of": "no column or file name dates versions of this table",
        "partial_sums": "nothing is summed",
    }.items():
        job.refuse(option, reason, file)
    if not job.guesses.known:  # A recipe for several exports also reads one.
        job.refuse("revisions", "this table has no versions", file)


def finished(data: Data, tables: list[Table], job: Job) -> Data:
    """With its source and notes, and the options that choose and sum regions and periods."""
    names = ", ".join(dict.fromkeys(table.origin.name for table in tables if table.origin.name))
    notes = (Doubt(note) if isinstance(note, Question) else note for note in job.notes)
    data = replace(data, source=names, notes=tuple(notes))
    if isinstance(data, LineList):
        data = _placed(data, job)
        return data._without(job.exclude, job.by) if job.exclude else data
    return _shaped(data, job)


def counted(cases: LineList, job: Job) -> Panel:
    by: Any = job.by
    panel = accounted(cases.to_panel(by=by, step=job.step), INCOMPLETE)
    if job.absent == "missing":
        return replace(panel, counts=np.where(panel.counts > 0, panel.counts, np.nan))
    return panel


def read_again(panel: Panel, job: Job) -> Panel:
    """A Panel with the options that place, sum and select. The others are about files."""
    job.used |= {
        "only",
        "drop",
        "from_",
        "to",
        "exclude",
        "step",
        "regions",
        "map",
        "parent",
        "merge",
    }
    job.used |= _used_by_sums(panel, job) | {"as_of"}
    options = [name for name in READING.options if hasattr(job, name) and name != "strict"]
    job.refuse(" ".join(options), "this Panel has been read already")
    panel = accounted(panel, "in earlier selections")
    if job.as_of is not None:
        panel = accounted(panel.as_of(job.as_of), SUPERSEDED)
    return _shaped(panel, job)


def _used_by_sums(panel: Panel, job: Job) -> set[str]:
    """The options that --step, --merge, --parent and --sum-over will put to use."""
    weekly = job.step in ("week", "fortnight", "four-week") and panel.step == "day"
    uses = {"weeks": weekly, "partial_sums": job.step or job.parent or job.sum_over or job.merge}
    return {option for option, used in uses.items() if used}


def _shaped(panel: Panel, job: Job) -> Panel:
    """Apply the options that choose and sum regions and periods."""
    panel = _placed(panel, job)
    # The spans name the file's own periods, so that no sum keeps an excluded part.
    hidden = panel.periods.runs(panel.periods.within(job.exclude))
    if job.step is not None:
        system: WeekSystem = "mmwr" if job.weeks == "mmwr" else "iso"
        panel = to_step(panel, job.step, system, partial_sums=job.partial_sums)
        panel = accounted(panel, INCOMPLETE)
    if job.from_ is not None or job.to is not None:
        panel = accounted(panel.select(from_=job.from_, to=job.to), "outside --from and --to")
    return accounted(_without(panel, hidden), EXCLUDED) if hidden else panel


def accounted(data: Data, reason: str) -> Data:
    """With the cases that the last step lost entered in the account. A list keeps its own."""
    if isinstance(data, LineList) or data.account is None:
        return data
    account = data.account.after(reason, data.total)
    return data if account == data.account else replace(data, account=account)


def _known_places(job: Job, names: Sequence[str]) -> int:
    """How many of the names the table of regions or the map has. Their faults are told later."""
    found = 0
    with suppress(InputError):
        if job.regions is not None:
            found = len(best_column(names, read_frame(job.regions, names, Job()))[1].found)
        if job.map is not None:
            found = max(found, len(read_places(names, None, job.map, "").boundaries))
    return found


def _without(panel: Panel, hidden: list[Periods]) -> Panel:
    """With every period excluded that holds the middle of a hidden one."""
    middles = np.concatenate([run.starts + (run.ends - run.starts) // 2 for run in hidden])
    excluded = np.isin(panel.periods.numbers, panel.calendar.numbers(middles))
    if not excluded.any():
        return panel
    check_enough_left(panel.periods, excluded | panel.excluded)
    cases = plural(np.nansum(panel.counts[excluded]), "case")
    size = plural(excluded.sum(), panel.calendar.unit) + f" with {cases}" * (not panel.rates)
    note = f"Excluded {panel.periods.describe(excluded)}: {size}."
    panel = replace(panel, excluded=excluded | panel.excluded, notes=(*panel.notes, note))
    if np.isnan(panel.counts).all() and not panel.suppressed.any():
        raise InputError("--exclude leaves no known value.", "Exclude a shorter span.")
    return panel


def _placed(data: Data, job: Job) -> Data:
    """Merge and choose the regions, look them up, and sum them to their parents."""
    table, file = None, ""
    if job.regions is not None:
        if "table" not in job.places:
            job.places["table"] = read_frame(job.regions, data.regions, reader := Job())
            job.places["notes"] = reader.notes
        table = job.places["table"]
        data = replace(data, notes=tuple(dict.fromkeys((*data.notes, *job.places["notes"]))))
        file = "" if isinstance(job.regions, pd.DataFrame) else Path(str(job.regions)).name
    if job.merge:
        known = job.elsewhere | job.guesses.seen
        if isinstance(data, Panel):
            data = accounted(merged(data, job.merge, known, job.partial_sums), INCOMPLETE)
        else:
            data = merged_cases(data, job.merge, known)
    shapes, located = job.map, partial(_located, file=file, job=job)
    if job.parent is None:
        return located(_selected(data, job.only, job.drop), table, shapes)
    parents: set[str] = set()
    for column, names in table.items() if table is not None else ():
        if name_key(str(column)) == name_key(job.parent):
            parents = {name_key(str(name)) for name in names.dropna()}
    only, drop = (
        [n for n in names if name_key(n) not in parents] for names in (job.only, job.drop)
    )
    data = _selected(data, only, drop)
    if table is None:
        data, shapes = located(data, None, shapes), None
    else:
        data = located(data, table, None)
    options = []
    for of_parts in (False, True) if shapes is not None else (False,):
        # The map may be of the parents or of their parts.
        parts = located(data, table, shapes) if of_parts else data
        if isinstance(parts, Panel):
            former = _former_places(parts, table)
            summed = to_parents(parts, job.parent, partial_sums=job.partial_sums, former=former)
            summed = accounted(summed, INCOMPLETE)
        else:
            summed = cases_to_parents(parts, job.parent)
        options.append(summed if of_parts else located(summed, None, shapes))
        if len(options[0].boundaries) == len(summed.regions):
            break
    data = max(options, key=lambda option: len(option.boundaries))
    return _selected(data, set(job.only) - set(only), set(job.drop) - set(drop))


def _former_places(panel: Panel, table: pd.DataFrame | None) -> Mapping[str, Mapping[str, Any]]:
    """The attributes of the regions of all versions, if some are gone from the latest."""
    versions = versions_of(panel)
    if versions and table is not None and set(versions.regions) - set(panel.regions):
        with suppress(InputError):
            return read_places(versions.regions, table, None, "").attributes
    return {}


def _selected(data: Data, only: Iterable[str], drop: Iterable[str]) -> Data:
    chosen = data.select(only=tuple(only), drop=drop) if only or drop else data
    return data if chosen is data else accounted(chosen, UNSELECTED)


def _located(data: Data, table: pd.DataFrame | None, shapes: Any, file: str, job: Job) -> Data:
    if table is None and shapes is None:
        return data
    asked = data.regions, tuple(data._eras.items()), table is None, shapes is None
    if asked not in job.places:
        job.places[asked] = _places(data, table, shapes, file)
    places: Places = job.places[asked]
    return replace(
        data,
        attributes={**places.attributes, **({} if table is not None else data.attributes)},
        boundaries=places.boundaries or data.boundaries,
        outlines=places.outlines or data.outlines,
        neighbours=places.neighbours or data.neighbours,
        notes=tuple(dict.fromkeys((*data.notes, *places.notes))),
    )


def _places(data: Panel | LineList, table: pd.DataFrame | None, shapes: Any, file: str) -> Places:
    """Look the regions up. A sum of --merge may be listed under its name, or as its parts."""
    places = read_places(lookup_names(data.regions, data._eras), table, shapes, file)
    if not data._eras:
        return places
    found = {*places.boundaries, *(name for by in places.attributes.values() for name in by)}
    names = looked_up(data.regions, data._eras, found)
    places = read_places(list(names), table, shapes, file)
    return replace(places, **places_of_parents(places, names))
