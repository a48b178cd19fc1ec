"""From the grid of what the files say to a Panel of counts."""

from dataclasses import replace

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.errors import InputError
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, name_key, plural
from epirhythm.reading.counts import running_totals
from epirhythm.reading.counts.cell_values import are_rates
from epirhythm.reading.counts.grid import Grid, grid_of
from epirhythm.reading.counts.last_period import unfinished
from epirhythm.reading.counts.table_facts import Facts
from epirhythm.reading.counts.totals import find_totals
from epirhythm.reading.options import ChoiceError, Job, quoted
from epirhythm.reading.tables.table import Key
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.numbers import ABSENT, BLANK, DASH, NUMBER, Codes


def panel_of(tables: list[Facts], job: Job) -> Panel:
    file = tables[0].table.origin.place
    grid = grid_of(tables, job)
    if np.isnan(grid.values).all():
        raise InputError("Every count is missing.", "Check the file, --count and --where.", file)
    size = len(grid.periods)
    grid = _without_future(grid, job)
    grid = _without_empty_unknown(grid, job)
    measure = tables[0].measure
    rates = are_rates(grid.values, measure, job)
    named = tables[0].moments.running or words.CUMULATIVE.within(measure)
    if running_totals.cumulative(grid.values, grid.periods, named, measure, job):
        job.refuse("absent", "a gap in running totals cannot be told from no cases", file)
        totals = _totals(grid, rates, job)
        grid = grid.columns(~totals)
        grid = replace(grid, values=running_totals.differences(grid.values, grid.periods, job))
    else:
        _absent(grid, job)
        grid = grid.columns(~_totals(grid, rates, job))
    running_totals.corrected(grid.values, job)
    counts, partial, regions = _summed(grid, rates, file, job)
    if any(facts.partial is not None for facts in tables) and job.last is None:
        if partial.any():
            job.note(f"Marked {plural(partial.sum(), 'count')} as partial, as the file does.")
    else:
        partial = partial | _last(counts, grid, len(grid.periods) < size, job)[:, None]
    counts.flags.writeable = False  # so that the Panel need not copy them
    return Panel(counts, grid.periods, regions, partial=partial, rates=rates)


def _without_future(grid: Grid, job: Job) -> Grid:
    size = int(np.flatnonzero((grid.kinds > BLANK).any(axis=1) | grid.alive)[-1]) + 1
    if size == len(grid.periods):
        return grid
    periods = grid.periods
    job.note(
        f"Left out {plural(len(periods) - size, f'empty {periods.calendar.unit}')} after "
        f"{periods.label(size - 1)}, as still to come."
    )
    return grid.head(size)


def _without_empty_unknown(grid: Grid, job: Job) -> Grid:
    regions = Key.of("", 1, [labels[0] for labels in grid.series])
    empty = np.zeros(len(grid.series), bool)
    for code, name in enumerate(regions.labels if len(regions.labels) > 1 else ()):
        if words.is_unknown(name) and not _asked(name, job.only + job.drop):
            if (grid.values[:, regions.codes == code] > 0).any():
                job.note(f"Kept '{name}' as a region, since it has cases; --drop leaves it out.")
            else:
                job.note(f"Left out '{name}', which has no cases.")
                empty |= regions.codes == code
    return grid if empty.all() else grid.columns(~empty)


def _asked(name: str, names: tuple[str, ...]) -> bool:
    return bool(names) and name_key(name) in map(name_key, names)


def _absent(grid: Grid, job: Job) -> None:
    """Fill in zeros if asked to; otherwise say what was left missing."""
    gaps = grid.kinds <= DASH
    if not gaps.any():
        return
    zeros = bool((grid.values == 0).any())
    dashes = grid.kinds == DASH
    if job.absent == "zero":
        # A file that writes its zeros as 0 means something else by a dash.
        gaps &= ~dashes | (not zeros)
        grid.values[gaps], grid.kinds[gaps] = 0, NUMBER
        job.note(f"Read {plural(gaps.sum(), 'absent or empty count')} as 0.")
        if zeros and dashes.any():
            job.note(f"Left {plural(dashes.sum(), 'dash', 'dashes')} missing: the file has 0s too.")
    elif job.absent is None:
        sign = "The file has no 0 at all, so they may well" if not zeros else "If they"
        job.note(
            f"Left {plural(gaps.sum(), 'absent or empty count')} missing. {sign} mean no cases"
            f"{':' if not zeros else ','} give --absent zero."
        )


def _totals(grid: Grid, rates: bool, job: Job) -> Bools:
    """The series that belong to a total, of regions or of strata."""
    out = np.zeros(len(grid.series), bool)
    for position in range(0 if job.keep_totals else len(grid.series[0])):
        key = Key.of("", 1, [labels[position] for labels in grid.series])
        if len(key.labels) < 2:
            continue
        alone = len(key.labels) == len(grid.series)
        values = grid.values if alone else _add(np.nan_to_num(grid.values), key.codes)
        total, doubtful = find_totals(values, key.labels, rates)
        if position == 0:
            asked = np.array([_asked(name, job.only + job.drop) for name in key.labels])
            total, doubtful = total & ~asked, doubtful & ~asked
        names = np.array(key.labels, object)
        if total.any() and not total.all():
            out |= total[key.codes]
            job.note(
                f"Left out {quoted(names[total], 12)} as made up of the others; "
                "--keep-totals keeps such totals."
            )
            sums = np.nansum(values, axis=0)
            more = 0 if rates or job.only or job.drop else sums[total].max() - sums[~total].sum()
            if more >= 1:
                job.note(f"The total has {plural(more, 'case')} more than its parts.")
            elif total[sums.argmax()] and -more > sums.max() / 5:
                job.note(
                    f"What remains has {plural(-more, 'case')} more than the total. If it includes "
                    "subtotals, leave them out with --drop or --where."
                )
        if doubtful.any():
            job.note(
                f"Kept {quoted(names[doubtful])}, though equal or close to a sum of others: that "
                "may be chance. --drop leaves a total out."
            )
    return out


def _add(values: Floats, groups: Codes) -> Floats:
    order = np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], np.arange(groups.max() + 1))
    return np.add.reduceat(values[:, order], starts, axis=1)


def _summed(
    grid: Grid, rates: bool, file: str | None, job: Job
) -> tuple[Floats, Bools, tuple[str, ...]]:
    """Each region's strata added up. A sum with a missing part is missing."""
    regions = Key.of("", 1, [labels[0] for labels in grid.series])
    if len(regions.labels) == len(grid.series):
        return grid.values, grid.partial, tuple(regions.labels)
    if rates:
        raise InputError("Rates cannot be added up.", "Choose one stratum with --where.", file)
    counts = _add(grid.values, regions.codes)
    partial = _add(grid.partial.astype(float), regions.codes) > 0
    some = _add(np.isfinite(grid.values).astype(float), regions.codes) > 0
    if (lost := some & np.isnan(counts)).any():
        lacking = lost & (_add((grid.kinds == ABSENT).astype(float), regions.codes) > 0)
        if job.partial_sums:
            job.used.add("partial_sums")
            counts[lost] = _add(np.nan_to_num(grid.values), regions.codes)[lost]
            job.note(f"Marked {plural(lost.sum(), 'sum')} as partial: some strata are missing.")
            return counts, partial | lost, tuple(regions.labels)
        if job.absent is None and lacking.sum() > 0.2 * some.sum():
            raise ChoiceError(
                f"In {lacking.sum() / some.sum():.0%} of the sums, some stratum has no row.",
                "Give --absent zero if that means no cases, or --absent missing.",
                file,
            ).such_as(absent="zero")
        job.note(
            f"Left {plural(lost.sum(), 'sum')} missing because a stratum is; --partial-sums adds "
            "up the rest."
        )
    return counts, partial, tuple(regions.labels)


def _last(counts: Floats, grid: Grid, open_ended: bool, job: Job) -> Bools:
    """The periods at the end that are not complete."""
    rows = np.arange(len(counts))
    if job.last is not None:
        return np.asarray((rows == rows[-1]) & (job.last == "partial"))
    marked = rows >= len(counts) - unfinished(counts, grid.periods, open_ended)
    if marked.any():
        job.note(
            f"Marked {listing(map(grid.periods.label, rows[marked].tolist()))} as partial: the "
            "counts fall so far that reports are probably still to come. --last complete "
            "undoes that."
        )
    return np.asarray(marked)
