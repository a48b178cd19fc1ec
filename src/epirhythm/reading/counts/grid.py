"""Laying the values of all the tables on one grid of periods by series."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import PurePath
from typing import Any

import numpy as np

from epirhythm.core.aggregate import add_up, lowest, middles
from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.errors import InputError
from epirhythm.core.linelist import ONE_REGION
from epirhythm.core.periods import Periods
from epirhythm.core.text import name_key, plural, verbatim
from epirhythm.reading.counts.overlapping_files import seem_revised, which_files
from epirhythm.reading.counts.parsed_table import ParsedTable
from epirhythm.reading.counts.tidy_table import RANGE
from epirhythm.reading.files.cells import looked_up
from epirhythm.reading.guesses import decided
from epirhythm.reading.options import Answer, ChoiceError, Job, check_cells
from epirhythm.reading.tables.table import COLUMNS, Key, Table, combined, firsts
from epirhythm.reading.time.calendar import timeline
from epirhythm.reading.time.row_times import joint_clues
from epirhythm.reading.time.week_numbers import Timeline
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.column_roles import role
from epirhythm.reading.vocabulary.file_names import date_in_name
from epirhythm.reading.vocabulary.numbers import ABSENT, BLANK, MARK, NUMBER, Codes
from epirhythm.reading.vocabulary.time_labels import unit_named

_ROWS_AT_ONCE = 2**16
_FEWEST_REPEATS = 3


@dataclass(frozen=True, eq=False)
class Grid:
    """A column for each series: a region, in one stratum of each key to sum over.

    Attributes:
        kinds: What the file had in each cell.
        series: For each column, its region and then its strata.
        past: The periods that the file shows to have happened.
        beside: As in `ParsedTable`.
    """

    periods: Periods
    values: Floats
    kinds: Codes
    partial: Bools
    series: list[tuple[str, ...]]
    past: Bools
    beside: dict[str, Floats]

    def key(self, position: int = 0) -> Key:
        """The regions of the columns; from `position` 1 on, their strata."""
        return Key.of("", COLUMNS, [labels[position] for labels in self.series])

    def head(self, size: int) -> "Grid":
        """The first periods."""
        if size == len(self.values):
            return self
        arrays = {n: getattr(self, n)[:size] for n in ("values", "kinds", "partial", "past")}
        beside = {name: array[:size] for name, array in self.beside.items()}
        return replace(self, periods=self.periods[:size], beside=beside, **arrays)

    def part(self, rows: slice | Ints, columns: Ints) -> "Grid":
        """A copy of some rows and columns. Rows that are picked one by one lose their dates."""

        def cut(array: Any) -> Any:
            return array[rows].take(columns, axis=1)

        return Grid(
            self.periods[rows if isinstance(rows, slice) else slice(rows.size)],
            cut(self.values),
            cut(self.kinds),
            cut(self.partial),
            [self.series[column] for column in columns.tolist()],
            self.past[rows],
            {name: cut(array) for name, array in self.beside.items()},
        )

    def columns(self, mask: Bools) -> "Grid":
        if mask.all():
            return self
        return replace(
            self,
            values=self.values[:, mask],
            kinds=self.kinds[:, mask],
            partial=self.partial[:, mask],
            beside={name: array[:, mask] for name, array in self.beside.items()},
            series=[one for one, keep in zip(self.series, mask, strict=True) if keep],
        )


def by_group(values: Floats, groups: Codes) -> Floats:
    """The sum of the columns of each group."""
    order = np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], np.arange(groups.max() + 1))
    return np.add.reduceat(values[:, order], starts, axis=1)


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the values of some tables belong on a grid that has spare rows below its periods.

    Attributes:
        rows: The period, from 0, to which each row of the grid belongs; -1 for the row that takes
            the values of labels that name no period.
        beside: The names of the arrays that go beside the values.
        cells: For each table, the flat position of each value, column after column.
    """

    periods: Periods
    series: list[tuple[str, ...]]
    rows: Ints
    past: Bools
    beside: tuple[str, ...]
    cells: list[Codes]

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.series)

    def empty(self, height: int | None = None) -> Grid:
        shape = (height or len(self.rows), len(self.series))
        return Grid(
            self.periods,
            np.full(shape, np.nan),
            np.full(shape, ABSENT, np.uint8),
            np.zeros(shape, bool),
            list(self.series),
            self.past,
            {name: np.full(shape, np.nan) for name in self.beside},
        )

    def filled(self, tables: list[ParsedTable], cells: list[Codes], job: Job) -> Grid:
        """The grid with these values in these cells."""
        grid, real = self.empty(), int((self.rows >= 0).sum()) * len(self.series)
        if job.repeats is None:
            _fill(grid, tables, cells, real, job)
            _fill_beside(grid, tables, cells, real)
        else:
            _fill_repeated(grid, tables, cells, job)
        return grid

    def closed(self, grid: Grid, job: Job) -> Grid:
        """The grid with its spare rows added to their periods. It is changed in place."""
        for row in range(len(self.periods), int((self.rows >= 0).sum())):
            _join(grid, row, int(self.rows[row]))
        return _join_spellings(grid.head(len(self.periods)), job)


def grid_of(tables: list[ParsedTable], job: Job, daily: bool = False) -> Grid:
    """Put every value in its cell. With `daily`, dates stand for days, however far apart."""
    layout = layout_of(tables, job, daily)
    return layout.closed(layout.filled(tables, layout.cells, job), job)


def layout_of(tables: list[ParsedTable], job: Job, daily: bool) -> Layout:
    line, edges = _timeline(tables, job, daily)
    void = line.void
    if void.all():
        raise tables[0].table.error("No row has a real period.", "Check the weeks.")
    first = int(line.numbers[~void].min())
    periods = Periods(line.calendar, first, int(line.numbers[~void].max()) - first + 1)
    # Labels that join another's period get rows of their own below the rest, until they are added.
    rows = line.numbers - first
    added = np.flatnonzero(line.added & ~void)
    joins, own = np.unique(rows[added], return_inverse=True)
    rows[added] = len(periods) + own
    height = len(periods) + joins.size + int(void.any())
    rows[void] = height - 1
    places = [rows[start:stop] for start, stop in pairwise(edges)]
    series, columns = _series(_files_as_regions(tables, places, job))
    check_cells(
        height * len(series),
        f"{plural(len(periods), line.calendar.unit)} ({periods}) by {len(series):,} series",
        tables[0].table.origin.place,
    )
    cells, past = [], np.zeros(height, bool)
    for parsed, place, column in zip(tables, places, columns, strict=True):
        starts = (place * len(series)).astype(np.int32)
        times = np.broadcast_to(parsed.timing.codes, column.shape)
        for top in range(0, len(column), _ROWS_AT_ONCE):
            column[top : top + _ROWS_AT_ONCE] += starts.take(times[top : top + _ROWS_AT_ONCE])
        cells.append(column.ravel(order="F"))
        past[place[parsed.past]] = True
    own = np.r_[np.arange(len(periods)), joins, [-1] * int(void.any())].astype(np.int64)
    beside = tuple(dict.fromkeys(name for parsed in tables for name in parsed.beside))
    return Layout(periods, series, own, past, beside, cells)


def layout_again(tables: list[ParsedTable], job: Job, daily: bool = False) -> Layout | None:
    """The layout of tables that have been read, by the same decisions and with no further note."""
    trial = replace(job.trial(), used=set())
    trial.guesses.known = {**decided(job.guesses.found), **job.guesses.known}
    try:
        return layout_of(tables, trial, daily)
    except InputError:  # Running totals may have uneven dates.
        return None


def _join(grid: Grid, row: int, target: int) -> None:
    """Add a row to another, where it has anything to add."""

    def add(both: Floats) -> Floats:
        return np.where(np.isnan(both).all(axis=0), np.nan, np.nansum(both, axis=0))

    values = grid.values[[target, row]]
    beside = {name: array[[target, row]] for name, array in grid.beside.items()}
    there = ~np.isnan(lowest(values, beside)[1])
    sums, beside = add_up(values, beside, add, skips=True)
    grid.values[target, there] = sums[there]
    for name, array in beside.items():
        grid.beside[name][target, there] = array[there]
    grid.kinds[target] = np.maximum(grid.kinds[target], grid.kinds[row])


def _timeline(tables: list[ParsedTable], job: Job, daily: bool) -> tuple[Timeline, Ints]:
    """One calendar for the labels of all the tables, and where each table's labels begin."""
    stamps = [stamp for parsed in tables for stamp in parsed.timing.stamps]
    edges = np.cumsum([0, *(len(parsed.timing.stamps) for parsed in tables)])
    caseless = np.zeros(len(stamps), bool)
    for parsed, start in zip(tables, edges, strict=False):
        kinds = (parsed.timing.stamps[0].kind, stamps[0].kind)
        if kinds[0] != kinds[1]:
            raise parsed.table.error(
                f"Its times are {kinds[0]}s, and those of "
                f"{verbatim(tables[0].table.origin.place)} are {kinds[1]}s.",
                "Read files together only if they tell time in the same way.",
            )
        crossed = len(parsed.timing.keys) > 1
        suspects = [
            at
            for at, stamp in enumerate(parsed.timing.stamps)
            if 53 in (stamp.week, stamp.slot) or (crossed and (stamp.day or 0) > 28)
        ]
        if suspects:
            codes = np.broadcast_to(parsed.timing.codes, parsed.values.shape)
            busy = np.zeros(len(parsed.timing.stamps), bool)
            busy[codes[middles(parsed.values, parsed.beside) > 0]] = True
            caseless[start + np.array(suspects)] = ~busy[suspects]

    def error_at(at: int, cause: str, remedy: str) -> InputError:
        number = int(np.searchsorted(edges, at, "right")) - 1
        return tables[number].timing.error_at(at - int(edges[number]), cause, remedy)

    clues = joint_clues([(parsed.timing, parsed.values) for parsed in tables])
    line = timeline(stamps, error_at, job, tables[0].timing.hint, caseless, clues, daily)
    numbers = np.unique(line.numbers[~line.void])
    gaps = np.diff(numbers)
    for end in (0, -1) if gaps.size > 10 else ():
        if gaps[end] > max(line.calendar.per_year / 2, 5 * gaps[1:-1].max()):
            lone = error_at(int((line.numbers == numbers[end]).argmax()), "", "")
            job.unsure(
                "lone-period",
                f"{Periods(line.calendar, int(numbers[end]), 1).label(0)}"
                f"{f', on line {lone.line},' * bool(lone.line)} lies far from all other periods. "
                "Check its year; --from or --to leaves it out.",
            )
    return line, edges


def _files_as_regions(tables: list[ParsedTable], places: list[Ints], job: Job) -> list[ParsedTable]:
    """Make each file a region, if they name none and cover the same periods with other counts."""
    names = [_file_name(parsed.table) for parsed in tables]
    dated = any(parsed.table.edition and parsed.table.edition.day for parsed in tables)
    placed = any(parsed.region.labels != [ONE_REGION] for parsed in tables)
    if placed or len(set(names)) < (2 if dated else max(len(tables), 2)):
        return tables
    last = {name: at for at, name in enumerate(names)}
    spans = [np.unique(places[at]) for at in last.values()]
    if np.unique(np.concatenate(spans)).size > 0.6 * sum(span.size for span in spans):
        return tables
    size = max(int(place.max()) for place in places) + 1
    sums = [_by_period(tables[at], places[at], size) for at in last.values()]
    if all(seem_revised(*pair) for pair in pairwise(sums)):
        return tables
    job.note("The files cover the same periods and name no regions, so each became a region.")
    return [
        replace(parsed, region=parsed.region.renamed([name]))
        for parsed, name in zip(tables, names, strict=True)
    ]


def _file_name(table: Table) -> str:
    """The name of the sheet or file, without a date that is a version's."""
    name = table.origin.part or PurePath(table.origin.name).stem
    dated = table.edition and table.edition.day is not None
    return date_in_name(table.origin.part or table.origin.name).rest if dated else name


def _by_period(parsed: ParsedTable, place: Ints, size: int) -> Floats:
    """The table's sum in each row of the grid; NaN where it has none."""
    rows = np.broadcast_to(place[parsed.timing.codes], parsed.values.shape).ravel()
    sums = np.bincount(rows, parsed.values.ravel(), size)
    return np.where(np.bincount(rows, minlength=size) > 0, sums, np.nan)


def _series(tables: list[ParsedTable]) -> tuple[list[tuple[str, ...]], list[Codes]]:
    """The distinct series of all the tables, and the series of each table's values."""
    positions: dict[tuple[str, ...], int] = {}
    series: list[tuple[str, ...]] = []
    columns: list[Codes] = []
    for parsed in tables:
        keys = [parsed.region, *parsed.strata]
        codes = keys[0].spread
        labels: list[tuple[str, ...]] = [(label,) for label in keys[0].labels]
        if parsed.strata:
            codes, size = combined(*(key.spread for key in keys))
            at = np.unravel_index(firsts(codes.ravel(), size), codes.shape)
            parts = [np.array(k.labels, object)[k.codes[at[k.axis]]] for k in keys]
            labels = list(zip(*parts, strict=True))
        found = []
        for label in labels:
            alike = tuple(map(words.same, label))
            if alike not in positions:
                positions[alike] = len(series)
                series.append(label)
            found.append(positions[alike])
        spread = np.broadcast_to(codes, parsed.values.shape)
        columns.append(np.asfortranarray(looked_up(np.array(found, np.int32), spread)))
    if len({len(label) for label in series}) > 1:
        raise tables[-1].table.error("The files are split in different ways.", "Give --count.")
    return series, columns


def _fill(grid: Grid, tables: list[ParsedTable], cells: list[Codes], real: int, job: Job) -> None:
    """Put the values in their cells. Two that meet must be equal, and then count once.

    Cells from `real` on take the values of labels that name no period.
    """
    values, kinds, partial = grid.values.ravel(), grid.kinds.ravel(), grid.partial.ravel()
    for parsed, where in zip(tables, cells, strict=True):
        given, sorts = parsed.values.ravel(order="F"), parsed.kinds.ravel(order="F")
        for top in range(0, where.size, _ROWS_AT_ONCE):
            piece = slice(top, top + _ROWS_AT_ONCE)
            at = where[piece].astype(np.intp)
            values[at], kinds[at] = given[piece], sorts[piece]
        if parsed.partial is not None:
            partial[where] = np.broadcast_to(parsed.partial, parsed.values.shape).ravel(order="F")
    if np.count_nonzero(kinds) == sum(where.size for where in cells):
        return
    where = np.concatenate(cells)
    given = np.concatenate([parsed.values.ravel(order="F") for parsed in tables])
    sorts = np.concatenate([parsed.kinds.ravel(order="F") for parsed in tables])
    for kind in range(BLANK, MARK + 1):
        kinds[where[sorts == kind]] = kind
    known, clashes = _put_first(values, where, given, real)
    kinds[where[known]] = NUMBER
    if clashes.size:
        error = _clash(grid, tables, where, given, clashes[0])
        again = np.delete(known, np.unique(where[known], return_index=True)[1])
        if _overlap(cells, values.size):
            reaches = [
                (int(at.max()) // len(grid.series), f) for at, f in zip(cells, tables, strict=True)
            ]
            raise which_files(error, reaches, given[again], grid.values.flat[where[again]])
        if len(tables) > 1 or np.unique(where[clashes]).size < _FEWEST_REPEATS:
            raise error
        raise _which_repeats(error, tables[0], given[again], grid.values.flat[where[again]])
    seen = np.zeros(values.size, bool)
    repeats = 0
    for parsed, here in zip(tables, cells, strict=True):
        # The rows in which every cell had been given before.
        fresh = np.zeros(here.size, bool)
        fresh[np.unique(here, return_index=True)[1]] = True
        fresh = (fresh & ~seen[here]) | (here >= real)
        repeats += int((~fresh.reshape(parsed.values.shape, order="F").any(axis=1)).sum())
        seen[here] = True
    if repeats and _overlap(cells, values.size):
        job.note(f"Counted once {plural(repeats, 'row')} that several files have, all unchanged.")
    elif repeats:
        job.unsure(
            "duplicates",
            f"Left out {plural(repeats, 'duplicate row')}; if they are further cases, give "
            "--repeats sum.",
            Answer("they are further cases", {"repeats": "sum"}),
        )


def _overlap(cells: list[Codes], size: int) -> bool:
    """Whether some table repeats much of the others, or they much of it."""
    seen = np.zeros(size, bool)
    for here in cells:
        if seen[here].sum() > min(here.size, seen.sum()) / 4:
            return True
        seen[here] = True
    return False


def _which_repeats(
    error: InputError, parsed: ParsedTable, later: Floats, first: Floats
) -> ChoiceError:
    """Ask whether repeats are further cases or, as those close to the first may be, revisions."""
    large = np.maximum(later, first) >= 5
    close = (np.abs(later - first) <= 0.3 * np.maximum(later, first))[large]
    choice = ChoiceError(
        f"{error.cause} In all, {plural(later.size, 'count repeats', 'counts repeat')} a region "
        "and period.",
        "Give --repeats sum if they are further cases, or --repeats last if they are corrections. "
        "If another column tells them apart, name it with --sum-over, --where or --region.",
        error.file,
        error.line,
    )
    table = parsed.table
    others = [
        table.names[c] for c in table.columns if c not in parsed.columns and table.has_numbers(c)
    ]
    unknown = any(role(name) == "unknown" and not unit_named(name) for name in others)
    unsure = unknown or close.sum() > 0.4 * close.size
    return choice.of("repeats", ("sum", "last"), "<sum|last>" * bool(unsure))


def _fill_repeated(grid: Grid, tables: list[ParsedTable], cells: list[Codes], job: Job) -> None:
    """Put the values in their cells: of those that meet their sum, or the last."""

    def joined(arrays: Iterable[Any]) -> Any:
        """In the order of the files' rows."""
        shaped = zip(arrays, (parsed.values.shape for parsed in tables), strict=True)
        return np.concatenate([np.broadcast_to(array, shape).ravel() for array, shape in shaped])

    where = joined(
        at.reshape(f.values.shape, order="F") for at, f in zip(cells, tables, strict=True)
    )
    distinct, last, groups = np.unique(where[::-1], return_index=True, return_inverse=True)

    def add(values: Floats) -> Floats:
        backwards = values[::-1]
        sums = backwards[last] if job.repeats == "last" else np.bincount(groups, backwards)
        return np.asarray(sums, float)

    beside = {name: joined(f.beside.get(name, np.nan) for f in tables) for name in grid.beside}
    values, beside = add_up(joined(f.values for f in tables), beside, add, skips=False)
    kinds = np.zeros(distinct.size, np.uint8)
    np.maximum.at(kinds, groups, joined(parsed.kinds for parsed in tables)[::-1])
    partial = joined(False if f.partial is None else f.partial for f in tables)
    grid.values.flat[distinct] = values
    grid.kinds.flat[distinct] = np.where(np.isnan(values), np.minimum(kinds, MARK), NUMBER)
    grid.partial.flat[distinct] = add(partial.astype(float)) > 0
    for name, array in beside.items():
        grid.beside[name].flat[distinct] = array
    done = "Added up" if job.repeats == "sum" else "Kept the last of"
    repeats = plural(where.size - distinct.size, "repeat")
    job.note(f"{done} the counts for the same region and period: {repeats}.")


def _fill_beside(grid: Grid, tables: list[ParsedTable], cells: list[Codes], real: int) -> None:
    """Put denominators and ranges in their cells. Here too, two that meet must be equal."""
    for name, array in grid.beside.items():
        where = np.concatenate(cells)
        parts = [f.beside.get(name, np.full(f.values.shape, np.nan)) for f in tables]
        given = np.concatenate([part.ravel(order="F") for part in parts])
        clashes = _put_first(array.reshape(-1), where, given, real)[1]
        if name != "excluded" and clashes.size:
            raise _clash(grid, tables, where, given, clashes[0], f"The {name} of ")
        if name != "denominator":
            array[~np.isnan(grid.values)] = np.nan if name in RANGE else 0


def _put_first(flat: Floats, where: Codes, given: Floats, real: int) -> tuple[Ints, Ints]:
    """Give each cell its first value. Returns the positions of the known, and of the differing."""
    known = np.flatnonzero(~np.isnan(given) & (where < real))
    flat[where[known[::-1]]] = given[known[::-1]]
    return known, known[flat[where[known]] != given[known]]


def _clash(
    grid: Grid, tables: list[ParsedTable], where: Codes, given: Floats, later: int, what: str = ""
) -> InputError:
    """The error for the value at position `later`, which differs from the first for its cell."""
    cell = int(where[later])
    positions = int(((where == cell) & ~np.isnan(given)).argmax()), later
    edges = np.cumsum([0, *(parsed.values.size for parsed in tables)])
    found = []
    for position in positions:
        number = int(np.searchsorted(edges, position, "right")) - 1
        parsed = tables[number]
        row = (position - int(edges[number])) % len(parsed.values)
        found.append((parsed.table, row, given[position]))
    (one, first, old), (other, second, new) = found
    row, column = divmod(cell, len(grid.series))
    when = f" in {grid.periods.label(row)}" if row < len(grid.periods) else ""
    return other.error(
        f"{what}{verbatim(', '.join(grid.series[column]))}{when} is given twice: {new:.12g} "
        f"here, and {old:.12g} on {one.line_of(first)}.",
        "Remove one of them, or add them up with --repeats sum. If another column tells them "
        "apart, name it with --sum-over, --where or --region.",
        second,
    )


def _join_spellings(grid: Grid, job: Job) -> Grid:
    """Join series whose regions differ only in accents or punctuation, and never both report."""
    first: dict[tuple[str, ...], int] = {}
    keep = np.ones(len(grid.series), bool)
    for column, (region, *strata) in enumerate(grid.series):
        if any(map(str.isdigit, region)):
            continue
        if (target := first.setdefault((name_key(region), *strata), column)) == column:
            continue
        one, other = (grid.kinds[:, at] != ABSENT for at in (target, column))
        if not (one & other).any():
            for array in (grid.values, grid.kinds, grid.partial, *grid.beside.values()):
                array[other, target] = array[other, column]
            names = [grid.series[target], grid.series[column]]
            grid.series[target], odd = names if one.sum() >= other.sum() else names[::-1]
            job.note(f"Took '{odd[0]}' to be another spelling of '{grid.series[target][0]}'.")
            keep[column] = False
    return grid.columns(keep)
