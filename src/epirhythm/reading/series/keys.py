"""Parting tables into the series that --each asks for."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import pairwise, product

import numpy as np

from epirhythm.core.errors import InputError
from epirhythm.core.panels import Labels
from epirhythm.reading.columns.regions_and_strata import UNKNOWN, is_stratum, is_subject
from epirhythm.reading.counts.sheet_choice import BY_SHEET
from epirhythm.reading.files.cells import code_type, threads
from epirhythm.reading.options import Job, check_series
from epirhythm.reading.tables.table import COLUMNS, Key, Table, combined, comparable, filtered
from epirhythm.reading.time.time_columns import time_columns
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.column_roles import role
from epirhythm.reading.vocabulary.file_names import date_in_name
from epirhythm.reading.vocabulary.numbers import Codes

BY_FILE = "file"
_MOST_KEYS = 100
_ROWS_AT_ONCE = 2**17
_HEADER = words.Words("heading* header* column*")


@dataclass(frozen=True)
class Header:
    """The columns of counts of a table that has one for each series."""

    name: str
    columns: list[str]


KeySource = int | Key | Header | str
"""Where a table has a key's labels: in a column, a header row or its columns' names; or its one."""


@dataclass
class Series:
    """Where one series stands in the tables.

    Attributes:
        parts: Its rows of each table, with its labels under the key columns.
        count: Its column of counts, if the series stand across the columns.
    """

    labels: Labels
    parts: list[tuple[Table, list[tuple[str, str]]]] = field(default_factory=list)
    count: str | None = None

    @property
    def size(self) -> int:
        return sum(len(table) for table, _ in self.parts)

    @property
    def variety(self) -> int:
        """How many different cells some of its rows have. A rare disease's are mostly alike."""
        table = self.parts[0][0]
        cells = table.codes[:: len(table) // 500 + 1]
        columns = slice(50) if self.count is None else table.find(self.count, "--each")
        return int(np.unique(cells[:, columns]).size)

    def tables(self) -> list[Table]:
        """Its own tables, which know the labels that they were chosen by."""
        return [filtered(table, Job(where=tuple(conditions))) for table, conditions in self.parts]


def key_sources(table: Table, job: Job) -> list[KeySource]:
    """Where the table has each of the keys of --each."""
    sources = [_source(table, name, job) for name in job.each]
    others = replace(job, each=(), sex=None, age=None)
    for name, source in zip(job.each, sources, strict=True):
        if isinstance(source, int) and others.names(name):
            raise InputError(
                f"'{name}' is given to --each and to another option.", "Give it to only one."
            )
    if sum(isinstance(source, Header) for source in sources) > 1:
        raise InputError("--each names the header twice.", "Name it once.")
    return sources


def key_names(table: Table, job: Job) -> Labels:
    """The names of the key columns, as the file writes them."""
    sources = zip(job.each, key_sources(table, job), strict=True)
    return tuple(table.name_of(at) if isinstance(at, int) else name for name, at in sources)


def _source(table: Table, name: str, job: Job) -> KeySource:
    if table.has(name):
        return table.find(name, "--each")
    if words.same(name) == BY_SHEET and table.origin.part:
        return table.origin.part
    by_file = job.files_name_diseases and words.ILLNESS.covers(name)
    if (by_file or words.same(name) == BY_FILE) and table.origin.name:
        return _file_label(table)
    worded = any(kind.covers(name) for kind in (words.SUBJECT, words.AGE, words.SEX, _HEADER))
    if len(table.levels) > 1:
        kinds = [level for level in table.levels if is_subject(level) or is_stratum(level)]
        if level := table.level(name) or (kinds[0] if worded and len(kinds) == 1 else None):
            return level
    elif (worded or table.level(name)) and job.count is None:
        times = {field.position for field in time_columns(table, job)}
        columns = [
            table.name_of(column)
            for column, own in enumerate(table.names)
            if column not in times and table.has_numbers(column) and not job.names(own)
            if role(own) not in ("label", "aside")
        ]
        # Beside a column named like "cases", the others are measures of the same disease.
        plain = any(words.CASES.covers(column) for column in columns)
        if len(columns) > 1 and (_HEADER.covers(name) or table.level(name) or not plain):
            job.note(f"Took each column of counts as a series, under the name '{name}'.")
            return Header(name, columns)
    for kind in (words.AGE, words.SEX):  # The user's "age" is the table's Altersgruppe.
        meant = [at for at in table.columns[:_MOST_KEYS] if kind.within(table.names[at])]
        if kind.covers(name) and len(meant) == 1 and not job.names(table.names[meant[0]]):
            return meant[0]
    try:
        return table.find(name, "--each")
    except InputError as error:
        hint = " If each file is a disease, give --each file." * words.ILLNESS.covers(name)
        raise table.error(error.cause, error.remedy + hint) from None


def _file_label(table: Table) -> str:
    return date_in_name(table.origin.name).rest or table.origin.name.partition(".")[0]


def name_diseases(tables: list[Table]) -> bool:
    """Whether diseases are told apart by the files' names, and not by their headers."""
    labels = set(map(_file_label, tables))
    headers = (label for level in tables[0].levels for label in level.labels[:_MOST_KEYS])
    headed = any(
        map((words.DISEASE | words.ILLNESS).within, [*headers, *tables[0].names[:_MOST_KEYS]])
    )
    return len(labels) > 1 and any(map(words.DISEASE.within, labels)) and not headed


def series_in(tables: list[Table], job: Job) -> list[Series]:
    """The series of tables of counts, in order of appearance, once --where has chosen its rows."""
    found: dict[Labels, Series] = {}
    for whole in tables:
        table = replace(filtered(whole, job), left_out=(), left_aside={})
        sources = key_sources(table, job)
        keys = {at: table.key(one) for at, one in enumerate(sources) if isinstance(one, int)}
        choices = [_labels(source) for source in sources]
        others = int(np.prod([len(labels) for labels in choices]))
        tidied = [key.tidied(comparable) for key in keys.values()]
        for part, own in _groups(table, tidied, others, job):
            for chosen in product(*choices):
                labels = list(chosen)
                for at, label in zip(keys, own, strict=True):
                    labels[at] = label
                conditions = [
                    (table.name_of(one) if isinstance(one, int) else one.name, label)
                    for one, label in zip(sources, labels, strict=True)
                    if isinstance(one, int | Key)
                ]
                shown = tuple(" ".join(label.split()) or UNKNOWN for label in labels)
                series = found.setdefault(tuple(map(comparable, shown)), Series(shown))
                series.parts.append((part, conditions))
                counts = (t for s, t in zip(sources, labels, strict=True) if isinstance(s, Header))
                series.count = next(counts, None)
        check_series(len(found), job)
    return list(found.values())


def _labels(source: KeySource) -> list[str]:
    """The labels that a key has in every row. A column's are filled in later."""
    if isinstance(source, Key):
        assert source.axis == COLUMNS
        return [label for label in source.tidied(comparable).labels if label]
    if isinstance(source, Header):
        return source.columns
    return [source if isinstance(source, str) else ""]


def _groups(table: Table, keys: list[Key], each: int, job: Job) -> Iterator[tuple[Table, Labels]]:
    """The rows with each combination of labels. Each will make `each` series."""
    if not keys:
        yield table, ()
        return
    codes, size = keys[0].codes, len(keys[0].labels)
    if len(keys) > 1:
        codes, size = combined(*(key.codes for key in keys))
    check_series(size * each, job)
    for part, row in _parted(table, codes.astype(code_type(size), copy=False), size):
        yield part, tuple(key.labels[key.codes[row]] for key in keys)


def _parted(table: Table, groups: Codes, size: int) -> Iterator[tuple[Table, int]]:
    """The rows of each group in their order, and the position of its first in the table.

    They are sorted a piece at a time. Picking one group's rows would pass over the whole table.
    """
    starts = range(0, len(table), _ROWS_AT_ONCE)
    sizes = np.array(
        [np.bincount(groups[at : at + _ROWS_AT_ONCE], minlength=size) for at in starts]
    )
    totals = sizes.sum(axis=0)
    edges = np.r_[0, totals.cumsum()]
    shifts = edges[:-1] + sizes.cumsum(axis=0) - sizes.cumsum(axis=1)
    sources = [*table.codes.T, table.lines]
    codes, lines = np.empty_like(table.codes, order="F"), np.empty_like(table.lines)
    first_pieces, first_rows = (sizes > 0).argmax(axis=0), np.zeros(size, np.int64)

    def move(piece: int) -> None:
        rows = slice(starts[piece], starts[piece] + _ROWS_AT_ONCE)
        order = np.argsort(groups[rows], kind="stable")  # Linear in time for small integers.
        places = np.arange(order.size) + shifts[piece].repeat(sizes[piece])
        for source, target in zip(sources, [*codes.T, lines], strict=True):
            target[places] = source[rows].take(order)
        new = first_pieces == piece
        first_rows[new] = rows.start + order[(sizes[piece].cumsum() - sizes[piece])[new]]

    with ThreadPoolExecutor(threads()) as pool:
        list(pool.map(move, range(len(starts))))
    for (start, stop), row in zip(pairwise(edges), first_rows.tolist(), strict=True):
        yield replace(table, codes=codes[start:stop], lines=lines[start:stop]), row
