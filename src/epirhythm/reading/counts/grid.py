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
from epirhythm.reading.columns.own_columns import RANGE
from epirhythm.reading.counts.table_facts import Facts
from epirhythm.reading.files.cells import looked_up
from epirhythm.reading.options import ChoiceError, Job, check_cells
from epirhythm.reading.tables.table import combined, firsts
from epirhythm.reading.time.calendar import timeline
from epirhythm.reading.time.week_numbers import Timeline
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.column_roles import role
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
        alive: The periods that the file shows to have happened.
        beside: As in `Facts`.
    """

    periods: Periods
    values: Floats
    kinds: Codes
    partial: Bools
    series: list[tuple[str, ...]]
    alive: Bools
    beside: dict[str, Floats]

    def head(self, size: int) -> "Grid":
        """The first periods."""
        if size == len(self.values):
            return self
        arrays = {n: getattr(self, n)[:size] for n in ("values", "kinds", "partial", "alive")}
        beside = {name: array[:size] for name, array in self.beside.items()}
        return replace(self, periods=self.periods[:size], beside=beside, **arrays)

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


def grid_of(tables: list[Facts], job: Job, daily: bool = False) -> Grid:
    """With `daily`, dates stand for days, however far apart they are."""
    line, edges = _timeline(tables, job, daily)
    void = line.void if line.void is not None else np.zeros(line.numbers.size, bool)
    if void.all():
        raise tables[0].table.error("No row has a real period.", "Check the weeks.")
    first = int(line.numbers[~void].min())
    periods = Periods(line.calendar, first, int(line.numbers[~void].max()) - first + 1)
    # Labels that join another's period get rows of their own below the rest, until they are added.
    rows = line.numbers - first
    added = np.flatnonzero(line.added & ~void) if line.added is not None else np.zeros(0, int)
    joins, own = np.unique(rows[added], return_inverse=True)
    rows[added] = len(periods) + own
    height = len(periods) + joins.size + int(void.any())
    rows[void] = height - 1
    places = [rows[start:stop] for start, stop in pairwise(edges)]
    series, columns = _series(_named(tables, places, job))
    check_cells(
        height * len(series),
        f"{plural(len(periods), line.calendar.unit)} ({periods}) by {len(series):,} series",
        tables[0].table.origin.place,
    )
    shape = (height, len(series))
    grid = Grid(
        periods,
        np.full(shape, np.nan),
        np.full(shape, ABSENT, np.uint8),
        np.zeros(shape, bool),
        series,
        np.zeros(height, bool),
        {name: np.full(shape, np.nan) for facts in tables for name in facts.beside},
    )
    cells = []
    for facts, place, column in zip(tables, places, columns, strict=True):
        starts = (place * len(series)).astype(np.int32)
        times = np.broadcast_to(facts.moments.codes, column.shape)
        for top in range(0, len(column), _ROWS_AT_ONCE):
            column[top : top + _ROWS_AT_ONCE] += starts.take(times[top : top + _ROWS_AT_ONCE])
        cells.append(column.ravel(order="F"))
        grid.alive[place[facts.alive]] = True
    real = (len(periods) + joins.size) * len(series)
    if job.repeats is None:
        _fill(grid, tables, cells, real, job)
        _fill_beside(grid, tables, cells, real)
    else:
        _fill_repeated(grid, tables, cells, job)
    for row, target in enumerate(joins, len(periods)):
        _join(grid, row, target)
    return _respelled(grid.head(len(periods)), job)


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


def _timeline(tables: list[Facts], job: Job, daily: bool) -> tuple[Timeline, Ints]:
    """One calendar for the labels of all the tables, and where each table's labels begin."""
    stamps = [stamp for facts in tables for stamp in facts.moments.stamps]
    edges = np.cumsum([0, *(len(facts.moments.stamps) for facts in tables)])
    idle = np.zeros(len(stamps), bool)
    for facts, start in zip(tables, edges, strict=False):
        kinds = (facts.moments.stamps[0].kind, stamps[0].kind)
        if kinds[0] != kinds[1]:
            raise facts.table.error(
                f"Its times are {kinds[0]}s, and those of "
                f"{verbatim(tables[0].table.origin.place)} are {kinds[1]}s.",
                "Read files together only if they tell time in the same way.",
            )
        crossed = len(facts.moments.keys) > 1
        suspects = [
            at
            for at, stamp in enumerate(facts.moments.stamps)
            if 53 in (stamp.week, stamp.slot) or (crossed and (stamp.day or 0) > 28)
        ]
        if suspects:
            codes = np.broadcast_to(facts.moments.codes, facts.values.shape)
            busy = np.zeros(len(facts.moments.stamps), bool)
            busy[codes[middles(facts.values, facts.beside) > 0]] = True
            idle[start + np.array(suspects)] = ~busy[suspects]

    def blame(at: int, cause: str, remedy: str) -> InputError:
        number = int(np.searchsorted(edges, at, "right")) - 1
        return tables[number].moments.blame(at - int(edges[number]), cause, remedy)

    line = timeline(stamps, idle, tables[0].moments.hint, blame, job, daily)
    numbers = np.unique(line.numbers if line.void is None else line.numbers[~line.void])
    gaps = np.diff(numbers)
    for end in (0, -1) if gaps.size > 10 else ():
        if gaps[end] > max(line.calendar.per_year / 2, 5 * gaps[1:-1].max()):
            lone = blame(int((line.numbers == numbers[end]).argmax()), "", "")
            job.doubt(
                f"{Periods(line.calendar, int(numbers[end]), 1).label(0)}"
                f"{f', on line {lone.line},' * bool(lone.line)} lies far from all other periods. "
                "Check its year; --from or --to leaves it out."
            )
    return line, edges


def _named(tables: list[Facts], places: list[Ints], job: Job) -> list[Facts]:
    """Files without regions that cover the same periods are a region each."""
    names = [f.table.origin.part or PurePath(f.table.origin.name).stem for f in tables]
    if len(set(names)) < max(len(tables), 2) or any(
        f.region.labels != [ONE_REGION] for f in tables
    ):
        return tables
    spans = [np.unique(place) for place in places]
    if np.unique(np.concatenate(spans)).size > 0.6 * sum(span.size for span in spans):
        return tables
    job.note("The files cover the same periods and name no regions, so each became a region.")
    return [
        replace(facts, region=facts.region.renamed([name]))
        for facts, name in zip(tables, names, strict=True)
    ]


def _series(tables: list[Facts]) -> tuple[list[tuple[str, ...]], list[Codes]]:
    """The distinct series of all the tables, and the series of each table's values."""
    positions: dict[tuple[str, ...], int] = {}
    series: list[tuple[str, ...]] = []
    columns: list[Codes] = []
    for facts in tables:
        keys = [facts.region, *facts.strata]
        codes = keys[0].spread
        labels: list[tuple[str, ...]] = [(label,) for label in keys[0].labels]
        if facts.strata:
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
        spread = np.broadcast_to(codes, facts.values.shape)
        columns.append(np.asfortranarray(looked_up(np.array(found, np.int32), spread)))
    if len({len(label) for label in series}) > 1:
        raise tables[-1].table.error("The files are split in different ways.", "Give --count.")
    return series, columns


def _fill(grid: Grid, tables: list[Facts], cells: list[Codes], real: int, job: Job) -> None:
    """Put the values in their cells. Two that meet must be equal, and then count once.

    Cells from `real` on take the values of labels that name no period.
    """
    values, kinds, partial = (a.reshape(-1) for a in (grid.values, grid.kinds, grid.partial))
    for facts, where in zip(tables, cells, strict=True):
        given, sorts = facts.values.ravel(order="F"), facts.kinds.ravel(order="F")
        for top in range(0, where.size, _ROWS_AT_ONCE):
            piece = slice(top, top + _ROWS_AT_ONCE)
            at = where[piece].astype(np.intp)
            values[at], kinds[at] = given[piece], sorts[piece]
        if facts.partial is not None:
            partial[where] = np.broadcast_to(facts.partial, facts.values.shape).ravel(order="F")
    if np.count_nonzero(kinds) == sum(where.size for where in cells):
        return
    where = np.concatenate(cells)
    given = np.concatenate([facts.values.ravel(order="F") for facts in tables])
    sorts = np.concatenate([facts.kinds.ravel(order="F") for facts in tables])
    for kind in range(BLANK, MARK + 1):
        kinds[where[sorts == kind]] = kind
    known = np.flatnonzero(~np.isnan(given) & (where < real))[::-1]
    values[where[known]], kinds[where[known]] = given[known], NUMBER
    if (clashes := known[values[where[known]] != given[known]]).size:
        earlier = known[where[known] == where[clashes[-1]]][-1]
        error = _clash(grid, tables, int(where[earlier]), (int(earlier), int(clashes[-1])), given)
        if len(tables) > 1 or np.unique(where[clashes]).size < _FEWEST_REPEATS:
            raise error
        first = np.unique(where[known[::-1]], return_index=True)[1]
        again = np.delete(known[::-1], first)
        raise _which_repeats(error, tables[0], given[again], grid.values.flat[where[again]])
    seen = np.zeros(values.size, bool)
    repeats = 0
    for facts, here in zip(tables, cells, strict=True):
        # The rows in which every cell had been given before.
        fresh = np.zeros(here.size, bool)
        fresh[np.unique(here, return_index=True)[1]] = True
        fresh = (fresh & ~seen[here]) | (here >= real)
        repeats += int((~fresh.reshape(facts.values.shape, order="F").any(axis=1)).sum())
        seen[here] = True
    if repeats:
        job.doubt(
            f"Left out {plural(repeats, 'duplicate row')}; if they are further cases, give "
            "--repeats sum."
        )


def _which_repeats(error: InputError, facts: Facts, later: Floats, first: Floats) -> ChoiceError:
    """Rows that mostly come close to the first may be its revisions, and not further cases."""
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
    table = facts.table
    others = [
        table.names[c] for c in table.columns if c not in facts.columns and table.has_numbers(c)
    ]
    unknown = any(role(name) == "unknown" and not unit_named(name) for name in others)
    unsure = unknown or close.sum() > 0.4 * close.size
    return choice.of("repeats", ("sum", "last"), "<sum|last>" * bool(unsure))


def _fill_repeated(grid: Grid, tables: list[Facts], cells: list[Codes], job: Job) -> None:
    """Put the values in their cells: of those that meet their sum, or the last."""

    def joined(arrays: Iterable[Any]) -> Any:
        """In the order of the files' rows."""
        shaped = zip(arrays, (facts.values.shape for facts in tables), strict=True)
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
    np.maximum.at(kinds, groups, joined(facts.kinds for facts in tables)[::-1])
    partial = joined(False if f.partial is None else f.partial for f in tables)
    grid.values.flat[distinct] = values
    grid.kinds.flat[distinct] = np.where(np.isnan(values), np.minimum(kinds, MARK), NUMBER)
    grid.partial.flat[distinct] = add(partial.astype(float)) > 0
    for name, array in beside.items():
        grid.beside[name].flat[distinct] = array
    done = "Added up" if job.repeats == "sum" else "Kept the last of"
    repeats = plural(where.size - distinct.size, "repeat")
    job.note(f"{done} the counts for the same region and period: {repeats}.")


def _fill_beside(grid: Grid, tables: list[Facts], cells: list[Codes], real: int) -> None:
    """Put denominators and ranges in their cells. Here too, two that meet must be equal."""
    for name, array in grid.beside.items():
        where, flat = np.concatenate(cells), array.reshape(-1)
        parts = [f.beside.get(name, np.full(f.values.shape, np.nan)) for f in tables]
        given = np.concatenate([part.ravel(order="F") for part in parts])
        known = np.flatnonzero(~np.isnan(given) & (where < real))[::-1]
        flat[where[known]] = given[known]
        if name != "excluded" and (clashes := known[flat[where[known]] != given[known]]).size:
            earlier = known[where[known] == where[clashes[-1]]][-1]
            positions = (int(earlier), int(clashes[-1]))
            raise _clash(grid, tables, int(where[earlier]), positions, given, f"The {name} of ")
        if name != "denominator":
            array[~np.isnan(grid.values)] = np.nan if name in RANGE else 0


def _clash(
    grid: Grid,
    tables: list[Facts],
    cell: int,
    positions: tuple[int, int],
    given: Floats,
    what: str = "",
) -> InputError:
    edges = np.cumsum([0, *(facts.values.size for facts in tables)])
    found = []
    for position in positions:
        number = int(np.searchsorted(edges, position, "right")) - 1
        facts = tables[number]
        row = (position - int(edges[number])) % len(facts.values)
        found.append((facts.table, row, given[position]))
    (one, first, old), (other, second, new) = found
    row, column = divmod(cell, len(grid.series))
    when = f" in {grid.periods.label(row)}" if row < len(grid.periods) else ""
    return other.error(
        f"{what}{verbatim(', '.join(grid.series[column]))}{when} is given twice: {new:.12g} "
        f"here, and {old:.12g} on {one.origin.line(int(one.lines[first]))}.",
        "Remove one of them, or add them up with --repeats sum. If another column tells them "
        "apart, name it with --sum-over, --where or --region.",
        second,
    )


def _respelled(grid: Grid, job: Job) -> Grid:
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
