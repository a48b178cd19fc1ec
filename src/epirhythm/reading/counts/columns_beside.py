"""Keeping the other numbers of a table of counts, which may be wanted as drivers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.drivers import ColumnsBeside, Measured
from epirhythm.core.panel import Panel
from epirhythm.core.text import name_key
from epirhythm.reading.counts.grid import Layout, layout_again
from epirhythm.reading.counts.parsed_table import ParsedTable
from epirhythm.reading.options import Job
from epirhythm.reading.tables.table import Table
from epirhythm.reading.time.time_columns import is_time_name
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.column_roles import role
from epirhythm.reading.vocabulary.numbers import NUMBER, TEXT

MOST_KEPT = 2_000_000
"""A table with more cells keeps only the columns that --driver names, and then its population."""
_MOST_COLUMNS = 100
_TRUTHS = {"false": 0.0, "true": 1.0}


def with_columns_beside(panel: Panel, tables: list[ParsedTable], job: Job) -> Panel:
    """The panel with the other columns of its tables. Rows for one period are averaged."""
    parsed = tables[-1]
    table = parsed.table
    if parsed.timing.columns:
        return panel
    asked = [table.find(name, "--driver") for name in job.driver]
    free = set(table.columns) - set(parsed.columns)
    others = [c for c in sorted(free)[:_MOST_COLUMNS] if _may_be_measured(table.names[c], parsed)]
    others = [column for column in others if column not in asked]
    if not job.small or len(others) * panel.counts.size > MOST_KEPT:
        asked += [c for c in others if asked and words.PEOPLE.covers(table.names[c])]
        unkept, others = [table.names[c] for c in others if c not in asked], []
    else:
        unkept = []
    found, texts = {}, {}
    for column in (*asked, *others):
        name = table.names[column]
        if (text := first_text(table, column)) is not None:
            texts[name] = text
        else:
            found[name] = [_by_cell(one, name, job) for one in tables]
    numbers = {}
    if found and (layout := layout_again(tables, job) or layout_again(tables, job, daily=True)):
        periods, regions = layout.periods, _regions_of(layout, tables, panel, job)
        starts, ends, unit = periods.starts, periods.ends, periods.calendar.unit
        for name, cells in found.items():
            values = _by_region(layout, cells, regions, len(panel.regions), name)
            numbers[name] = Measured(starts, ends, panel.regions, values, unit)
    counted = [table.names[c] for c in parsed.columns if len(parsed.columns) == 1]
    beside = ColumnsBeside(numbers, texts, tuple(counted), tuple(unkept))
    return replace(panel, _beside=beside) if numbers or texts or unkept else panel


def _may_be_measured(name: str, parsed: ParsedTable) -> bool:
    used = [key.name for key in (parsed.region, *parsed.strata, *parsed.timing.keys)]
    used += [chosen for chosen, _ in parsed.table.chosen]
    return is_variable(name) and name not in used and name not in parsed.table.versions


def is_variable(name: str) -> bool:
    """Whether a column may hold measurements, and no time, code, coordinate or row number."""
    numbering = words.ROW_NUMBER.covers(name) or is_time_name(name)
    placing = words.COORDINATE.covers(name) or role(name) == "label"
    return len(name) == 1 or (bool(name) and not numbering and not placing)


def first_text(table: Table, column: int) -> str | None:
    """The column's first cell that is neither a number nor a mark for a missing one."""
    codes = table.codes[:, column]
    texts = table.lexicon.kinds[codes] == TEXT
    if not texts.any() or _truths(table, column) is not None:
        return None
    return table.lexicon[codes[texts.argmax()]]


def _truths(table: Table, column: int) -> Floats | None:
    """A column of true and false as 1 and 0; None if it holds anything else."""
    codes = table.codes[:, column]
    if table.lexicon[codes[(table.lexicon.kinds[codes] == TEXT).argmax()]].lower() not in _TRUTHS:
        return None
    key = table.key(column)
    values = np.array([_TRUTHS.get(label.lower(), np.nan) for label in key.labels])[key.codes]
    return None if np.isnan(values[table.lexicon.kinds[codes] >= NUMBER]).any() else values


def measurements(table: Table, column: int, decimal: str | None = None) -> Floats:
    """The column's numbers; NaN where it has none. If 1.234 could be either, it has decimals."""
    if (truths := _truths(table, column)) is not None:
        return truths
    codes, lexicon = table.codes[:, column], table.lexicon
    mark, doubtful = lexicon.decimal_mark(pd.unique(codes), table.origin.separator)
    mark = decimal or mark or ("," if "," in lexicon[doubtful[0]] else ".")
    return np.asarray(lexicon.values[mark][codes])


def _by_cell(parsed: ParsedTable, name: str, job: Job) -> Floats:
    """The column's number for each of the table's counts, in the order of `Layout.cells`."""
    table = parsed.table
    if name not in table.names:
        return np.full(parsed.values.size, np.nan)
    return np.tile(measurements(table, table.names.index(name), job.decimal), len(parsed.columns))


def _regions_of(layout: Layout, tables: list[ParsedTable], panel: Panel, job: Job) -> Ints:
    """The panel's column for each series, which may have had an older name; -1 for a total."""
    codes = {name: code for one in tables for name, code in one.region_codes.items()}
    exact = {name: at for at, name in enumerate(panel.regions)}
    coded = {codes[name]: at for name, at in exact.items() if name in codes}
    alike = {name_key(name): at for name, at in exact.items()}
    totals = set(job.guesses.found.get("totals") or ())
    return np.array(
        [
            exact.get(name, coded.get(codes.get(name, ""), alike.get(name_key(name), -1)))
            if totals.isdisjoint(strata)
            else -1
            for name, *strata in layout.series
        ]
    )


def _by_region(layout: Layout, cells: list[Floats], regions: Ints, size: int, name: str) -> Floats:
    """The mean of each period and region; but populations that differ by stratum are added up."""
    values = np.concatenate(cells)
    rows, series = np.divmod(np.concatenate(layout.cells), len(layout.series))
    rows, columns = layout.rows[rows], regions[series]
    known = (rows >= 0) & (columns >= 0) & np.isfinite(values)
    at, values = (rows * size + columns)[known], values[known]
    sums, counts = (np.bincount(at, w, len(layout.periods) * size) for w in (values, None))
    means = sums / np.where(counts, counts, np.nan)
    if len(layout.series[0]) > 1 and words.PEOPLE.covers(name):
        means = means if np.allclose(means[at], values) else means * counts
    return means.reshape(-1, size)
