"""Parsing the tables of one series that has versions. Columns are judged only once."""

from dataclasses import replace

from epirhythm.core.errors import InputError, with_flags
from epirhythm.core.panel import Panel
from epirhythm.reading.columns.hxl_tags import with_tagged_columns
from epirhythm.reading.columns.versions import SUPERSEDED, issue_days, latest_rows
from epirhythm.reading.counts.columns_beside import with_columns_beside
from epirhythm.reading.counts.panel import panel_of
from epirhythm.reading.counts.parsed_table import ParsedTable, parse_table
from epirhythm.reading.counts.rate_column import with_inhabitants
from epirhythm.reading.counts.replay import panel_with_versions
from epirhythm.reading.guesses import Guesses, decided
from epirhythm.reading.options import Job
from epirhythm.reading.tables.headings import with_count_as_measure
from epirhythm.reading.tables.table import Table, filtered


def versioned_panel(tables: list[Table], job: Job) -> Panel:
    """The one series in tables that have an `edition`."""
    tables = _with_rows(tables, job)
    newest_first = sorted(tables, key=lambda table: -issue_days(table)[0])
    latest: dict[Table, ParsedTable] = {}
    decisions: dict[Table, Guesses] = {}
    leads: dict[str, Guesses] = {}
    for table in sorted(newest_first, key=lambda table: -table.codes.size):
        assert table.edition is not None
        here = replace(_for_table(table, job), guesses=job.guesses.afresh())
        lead = leads.get(table.edition.family) if table.edition.day is not None else None
        if lead is None or not (parsed := _as_lent(table, lead, here, table is newest_first[0])):
            rows = latest_rows(filtered(table, here)) if table.versions else table
            parsed = parse_table(rows, replace(here, where=()) if table.versions else here)
            leads.setdefault(table.edition.family, here.guesses)
            job.guesses.absorb(here.guesses)
        latest[table], decisions[table] = parsed, here.guesses
    panel = _joined(tables, latest, decisions, job)
    oldest_first = [latest[table] for table in reversed(newest_first)]
    return with_columns_beside(with_inhabitants(panel, oldest_first, job), oldest_first, job)


def _joined(
    tables: list[Table], latest: dict[Table, ParsedTable], decisions: dict[Table, Guesses], job: Job
) -> Panel:
    """The latest counts, with the earlier versions if those can be read."""
    judged = [latest[table] for table in tables]
    if any(map(_lost_its_delays, judged)):
        return panel_of(judged, job)
    try:
        every = [_all_rows(table, latest[table], decisions[table], job) for table in tables]
    except InputError as error:
        job.doubt(
            "Took the latest row for each region and period, and kept no earlier version, because "
            f"of a fault in one: {with_flags(error)}"
        )
        return panel_of(judged, job)
    return panel_with_versions(list(latest.values()), every, job)


def _for_table(table: Table, job: Job) -> Job:
    return with_count_as_measure(table, with_tagged_columns(table, job))


def _with_rows(tables: list[Table], job: Job) -> list[Table]:
    """Without the exports that have nothing of what --where asks for, as long as one has."""
    kept = []
    for table in tables if job.where and len(tables) > 1 else ():
        try:
            filtered(table, job)
        except InputError:
            if table.edition and table.edition.day is not None:
                continue
        kept.append(table)
    return kept or tables


def _lent(decisions: Guesses, job: Job, binding: bool) -> Job:
    known = decided(decisions.found)
    own = job.guesses
    return replace(
        job, notes=[], guesses=Guesses({**own.known, **known}, binding, own.largest, own.seen)
    )


def _as_lent(table: Table, lead: Guesses, job: Job, noted: bool) -> ParsedTable | None:
    """An export read as the largest of its family was, if it can be."""
    own = _lent(lead, job, job.guesses.binding)
    try:
        parsed = parse_table(table, own)
    except InputError:
        return None
    for note in own.notes if noted else ():
        job.note(note)
    return parsed


def _all_rows(table: Table, latest: ParsedTable, decisions: Guesses, job: Job) -> ParsedTable:
    """The rows of all the versions in a column, which are parsed as if those were strata."""
    if not table.versions or not _has_others(latest):
        return latest
    name = table.versions[0]
    own = _lent(decisions, _for_table(table, job), True)
    own = replace(own, sum_over=(*job.sum_over, name), negative=job.negative or "subtract")
    parsed = parse_table(table, own)
    return replace(parsed, strata=[key for key in parsed.strata if key.name != name])


def _has_others(latest: ParsedTable) -> bool:
    return any(reason == SUPERSEDED for reason, _ in latest.table.left_out)


def _lost_its_delays(parsed: ParsedTable) -> bool:
    """Whether another column than a triangle's was taken as the count."""
    delays = parsed.table.edition and parsed.table.edition.delays
    return bool(delays and [parsed.table.names[c] for c in parsed.columns] != [delays.column])
