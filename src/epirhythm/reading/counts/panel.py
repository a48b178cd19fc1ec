"""From the grid of what the files say to a Panel of counts."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from epirhythm.core.account import Account
from epirhythm.core.aggregate import add_up, lowest, middles
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.errors import InputError
from epirhythm.core.linelist import EXCLUDED
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, name_key, plural
from epirhythm.reading.columns.regions_and_strata import is_stratum
from epirhythm.reading.columns.versions import SUPERSEDED
from epirhythm.reading.counts import running_totals
from epirhythm.reading.counts.cell_values import are_rates
from epirhythm.reading.counts.changed_step import in_weeks, weekly_rows
from epirhythm.reading.counts.grid import Grid, by_group, grid_of
from epirhythm.reading.counts.guessed_regions import check_regions
from epirhythm.reading.counts.last_period import unfinished
from epirhythm.reading.counts.overlaps import check_guessed_places, repeated_strata
from epirhythm.reading.counts.parsed_table import ParsedTable
from epirhythm.reading.counts.renamed_regions import under_latest_names
from epirhythm.reading.counts.suppression import with_ranges
from epirhythm.reading.counts.totals import bracketed_total, find_totals, wider_ages
from epirhythm.reading.options import Answer, ChoiceError, Job, quoted
from epirhythm.reading.tables.table import TOTALS, Key, firsts
from epirhythm.reading.time.dates import UnevenDatesError
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.numbers import ABSENT, BLANK, DASH, NUMBER

INCOMPLETE = "in sums that lack a part"


GridMaker = Callable[[list[ParsedTable], Job, bool], Grid]


def panel_of(tables: list[ParsedTable], job: Job, make_grid: GridMaker = grid_of) -> Panel:
    """Join the tables into one Panel of new cases, and account for every case that is left out."""
    file, measure = tables[0].table.origin.place, tables[0].measure
    tables = with_ranges(tables, job)
    account = _opening_account(tables)
    named = tables[0].timing.running or words.CUMULATIVE.within(measure)
    grid = under_latest_names(_grid(tables, named, job, make_grid), tables, job)
    among_others = job.each and job.absent == "zero"  # They show which periods had no case.
    if np.isnan(grid.values).all() and not _suppressed(grid).any() and not among_others:
        raise InputError("Every count is missing.", "Check the file, --count and --where.", file)
    repeats = INCOMPLETE if job.repeats == "sum" else "in repeats"
    account = account.after(repeats if make_grid is grid_of else SUPERSEDED, _sum(grid.values))
    size = len(grid.periods)
    grid = _without_future(grid, job)
    open_ended = len(grid.periods) < size
    job.guesses.regions[:] = grid.key().labels
    job.guesses.strata[:] = dict.fromkeys(label for series in grid.series for label in series[1:])
    grid = _without_empty_unknown(grid, job)
    rates = "denominator" not in grid.beside and are_rates(grid.values, measure, job)
    running = running_totals.are_running(grid.values, grid.periods, named, measure, job)
    grid = weekly_rows(grid, running, job)
    if running:
        account = account.after("counted again in later running totals", _sum(grid.values))
    if tables[0].guessed:
        with job.about("layout"):
            check_regions(tables[0], grid, running, rates, job)
    if running:
        job.refuse("absent", "a gap in running totals cannot be told from no cases", file)
        grid = _without_ranges(grid, file, job)
        grid = _without_totals(tables[0], grid, rates, job)
        account = account.after(TOTALS, _sum(grid.values))
        new, merged, cases = running_totals.differences(grid.values, grid.periods, job)
        account = account.after("counted again in later running totals", cases)
        account = account.after("in differences that have no period", _sum(new))
        grid = in_weeks(replace(grid, partial=grid.partial | merged), job, new)
        account = account.after(INCOMPLETE, _sum(grid.values))
    else:
        grid = in_weeks(grid, job, rates=rates)
        account = account.after(INCOMPLETE, _sum(grid.values))
        treat_gaps(grid, rates, job)
        grid = _without_totals(tables[0], grid, rates, job)
        account = account.after(TOTALS, _sum(grid.values))
    if running_totals.subtract_negatives(grid.values, job):
        account = account.after("in negative counts", _sum(grid.values))
    # A period stays excluded if every row that the files have for it says so.
    excluded = np.fmin.reduce(grid.beside.pop("excluded", np.zeros((1, 1))), axis=1) > 0
    counts, beside, partial, regions = sum_strata(grid, rates, file, job)
    account = account.after(INCOMPLETE, _sum(counts))
    if excluded.any():
        account = account.after(EXCLUDED, _sum(counts[~excluded]))
    if any(parsed.partial is not None for parsed in tables) and job.last is None:
        if partial.any():
            job.note(f"Marked {plural(partial.sum(), 'count')} as partial, as the file does.")
    else:
        incomplete = incomplete_periods(middles(counts, beside), grid, open_ended, job)
        partial = partial | incomplete[:, None]
    counts.flags.writeable = False  # so that the Panel need not copy them
    fields: dict[str, Any] = {"partial": partial, "rates": rates, "excluded": excluded, **beside}
    return Panel(counts, grid.periods, regions, account=None if rates else account, **fields)


def _sum(values: Floats) -> float:
    """The sum of the known values, without the copy that np.nansum makes."""
    total = values.sum()
    return float(values.sum(where=~np.isnan(values)) if np.isnan(total) else total)


def _opening_account(tables: list[ParsedTable]) -> Account:
    left: defaultdict[str, float] = defaultdict(float)
    for reason, amount in (item for parsed in tables for item in parsed.left_out.items()):
        left[reason] += amount
    return Account(sum(_sum(parsed.values) for parsed in tables) + sum(left.values()), left)


def _grid(tables: list[ParsedTable], named: bool, job: Job, make_grid: GridMaker) -> Grid:
    """The grid. Dates that fit no even step are an error, unless they are of running totals."""
    notes = list(job.notes)
    try:
        return make_grid(tables, job, False)
    except UnevenDatesError:
        job.notes[:] = notes
        grid = make_grid(tables, job, True)
        trial = job.trial()
        if not running_totals.are_running(grid.values, grid.periods, named, "", trial):
            raise
        return grid


def _suppressed(grid: Grid) -> Bools:
    return np.asarray(~np.isnan(grid.beside.get("suppressed_low", np.full((1, 1), np.nan))))


def _without_ranges(grid: Grid, file: str | None, job: Job) -> Grid:
    """Running totals, without the ranges, which say next to nothing of a difference."""
    if "denominator" in grid.beside:
        raise InputError(
            "The counts are running totals, and a denominator needs the counts of each period.",
            "Take the differences of both columns first, or give --no-cumulative if they are not.",
            file,
        )
    if _suppressed(grid).any():
        job.note("Left the differences of suppressed running totals missing.")
    return replace(grid, beside={n: a for n, a in grid.beside.items() if n == "excluded"})


def _without_future(grid: Grid, job: Job) -> Grid:
    filled = np.flatnonzero((grid.kinds > BLANK).any(axis=1) | grid.past)
    size = int(filled.max(initial=0)) + 1
    if size == len(grid.periods):
        return grid
    periods = grid.periods
    job.note(
        f"Left out {plural(len(periods) - size, f'empty {periods.calendar.unit}')} after "
        f"{periods.label(size - 1)}, as still to come."
    )
    return grid.head(size)


def _without_empty_unknown(grid: Grid, job: Job) -> Grid:
    regions = grid.key()
    empty = np.zeros(len(grid.series), bool)
    for code, name in enumerate(regions.labels if len(regions.labels) > 1 else ()):
        if words.is_unknown(name) and not _asked(name, job):
            if (middles(grid.values, grid.beside)[:, regions.codes == code] > 0).any():
                job.note(f"Kept '{name}' as a region, since it has cases; --drop leaves it out.")
            else:
                job.note(f"Left out '{name}', which has no cases.")
                empty |= regions.codes == code
    return grid if empty.all() else grid.columns(~empty)


def _asked(name: str, job: Job) -> bool:
    """Whether --only or --drop names this region."""
    return any(name_key(name) == name_key(other) for other in job.only + job.drop)


def treat_gaps(grid: Grid, rates: bool, job: Job) -> None:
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
        if (wholes := grid.beside.get("denominator")) is not None:
            wholes[gaps & np.isnan(wholes)] = 0
        job.note(f"Read {plural(gaps.sum(), 'absent or empty count')} as 0.")
        if zeros and dashes.any():
            job.note(f"Left {plural(dashes.sum(), 'dash', 'dashes')} missing: the file has 0s too.")
    elif job.absent is None:
        # Rates that are never 0 are usual, and no sign that the zeros were left out.
        zeros |= rates
        sign = "The file has no 0 at all, so they may well" if not zeros else "If they"
        text = (
            f"Left {plural(gaps.sum(), 'absent or empty count')} missing. {sign} mean no cases"
            f"{':' if not zeros else ','} give --absent zero."
        )
        if zeros:
            job.note(text)
        else:
            job.unsure("gaps", text, Answer("they mean no cases", {"absent": "zero"}))


def _without_totals(parsed: ParsedTable, grid: Grid, rates: bool, job: Job) -> Grid:
    """Without the series whose cases are in others too."""
    if job.keep_totals:
        return grid
    # Strata come first, since a nation may have more of them than its regions have.
    for position in range(1, len(grid.series[0])):
        grid = grid.columns(~_totals(grid, position, rates, job))
    if not rates:
        grid = grid.columns(~repeated_strata(parsed, grid, job))
    grid = grid.columns(~_totals(grid, 0, rates, job))
    if parsed.unplaced and not rates and not job.drop:
        check_guessed_places(parsed, grid)
    return grid


def _totals(grid: Grid, position: int, rates: bool, job: Job) -> Bools:
    """The series that belong to a total of regions or, from `position` 1 on, of strata."""
    out = np.zeros(len(grid.series), bool)
    key = grid.key(position)
    if len(key.labels) < 2:
        return out
    alone = len(key.labels) == len(grid.series)
    values = grid.values if alone else by_group(np.nan_to_num(grid.values), key.codes)
    total, doubtful = np.zeros((2, len(key.labels)), bool)
    if not job.guesses.seen.issuperset(key.labels):
        total, doubtful = find_totals(values, key.labels, rates)
    if position:
        total |= np.isin(key.labels, list(wider_ages(key.labels)))
        doubtful &= ~total
    elif is_stratum(key):  # Age groups that were given as the regions.
        doubtful |= np.isin(key.labels, list(wider_ages(key.labels))) & ~total
    ranged = _suppressed(grid).any()
    if ranged and not rates and not total.any():
        low = lowest(grid.values, grid.beside)
        high = np.fmax(low, grid.beside["suppressed_high"])
        total = bracketed_total(by_group(low, key.codes), by_group(high, key.codes))
        doubtful &= ~total
    total, doubtful = _with_known_totals(key, total, doubtful, job)
    if position == 0:
        asked = np.array([_asked(name, job) for name in key.labels])
        total, doubtful = total & ~asked, doubtful & ~asked
    names = np.array(key.labels, object)
    if total.any() and not total.all():
        out = total[key.codes]
        if position:  # A region that has only the total keeps it.
            regions = grid.key().codes
            out = out & np.isin(regions, regions[~out])
        job.guesses.add("totals", names[total])
        job.note(
            f"Left out {quoted(names[total], 12)} as made up of the others; "
            "--keep-totals keeps such totals."
        )
        sums = np.bincount(key.codes, np.nansum(grid.values, axis=0) * (out | ~total[key.codes]))
        more = 0 if rates or job.only or job.drop else sums[total].max() - sums[~total].sum()
        if ranged and more > 0:
            hidden = np.nansum(grid.beside["suppressed_high"][:, ~total[key.codes]])
            more *= more > hidden
        if more >= 1:
            job.note(f"The total has {plural(more, 'case')} more than its parts.")
        elif total[sums.argmax()] and -more > sums.max() / (50 if position else 5):
            job.unsure(
                "subtotals",
                f"What remains has {plural(-more, 'case')} more than the total. If it includes "
                "subtotals, leave them out with --drop or --where.",
            )
    kept = [name for name in names[~total & ~doubtful] if words.TOTAL.within(name)]
    if kept := [name for name in kept if not _asked(name, job)]:
        job.unsure(
            "no-total",
            f"Kept {quoted(kept)}, whose counts are no sum of others; --drop leaves it out.",
            *_dropping(kept, position),
        )
    if doubtful.any():
        job.unsure(
            "no-total",
            f"Kept {quoted(names[doubtful])}, though equal or close to a sum of others: that "
            "may be chance. --drop leaves a total out.",
            *_dropping(list(names[doubtful]), position),
        )
    return out


def _with_known_totals(key: Key, total: Bools, doubtful: Bools, job: Job) -> tuple[Bools, Bools]:
    """What a recipe or the largest series says of a region stands."""
    guesses = job.guesses
    carried = guesses.known.get("totals", guesses.largest.get("totals", ()))
    job.guesses.add("totals", carried)
    named = np.isin(key.labels, carried)
    open_ = np.array([name not in guesses.seen for name in key.labels])
    return named | (total & open_), doubtful & open_ & ~named


def _dropping(names: list[str], position: int) -> list[Answer]:
    """The answer that leaves these out, if they are regions."""
    return [] if position else [Answer("it is a total, to be left out", {"drop": names})]


def sum_strata(
    grid: Grid, rates: bool, file: str | None, job: Job
) -> tuple[Floats, dict[str, Floats], Bools, tuple[str, ...]]:
    """Each region's strata added up. A sum with a missing part is missing."""
    regions = grid.key()
    if len(regions.labels) == len(grid.series):
        return grid.values, grid.beside, grid.partial, tuple(regions.labels)
    if rates:
        raise InputError("Rates cannot be added up.", "Choose one stratum with --where.", file)

    def add(values: Floats) -> Floats:
        if not job.partial_sums:
            return by_group(values, regions.codes)
        some = by_group(np.isfinite(values).astype(float), regions.codes) > 0
        return np.where(some, by_group(np.nan_to_num(values), regions.codes), np.nan)

    _note_shared_denominator(grid, regions, job)
    counts, beside = add_up(grid.values, grid.beside, add, job.partial_sums)
    known = lowest(grid.values, grid.beside, job.partial_sums)
    partial = by_group(grid.partial.astype(float), regions.codes) > 0
    some = by_group(np.isfinite(known).astype(float), regions.codes) > 0
    if (lost := some & np.isnan(by_group(known, regions.codes))).any():
        lacking = lost & (by_group((grid.kinds == ABSENT).astype(float), regions.codes) > 0)
        if job.partial_sums:
            job.used.add("partial_sums")
            job.note(f"Marked {plural(lost.sum(), 'sum')} as partial: some strata are missing.")
            return counts, beside, partial | lost, tuple(regions.labels)
        if job.absent is None and lacking.sum() > 0.2 * some.sum():
            raise ChoiceError(
                f"In {lacking.sum() / some.sum():.0%} of the sums, some stratum has no row.",
                "Give --absent zero if that means no cases, or --absent missing.",
                file,
            ).of("absent", ("zero", "missing"))
        job.doubt(
            f"Left {plural(lost.sum(), 'sum')} missing because a stratum is; --partial-sums adds "
            "up the rest."
        )
    return counts, beside, partial, tuple(regions.labels)


def _note_shared_denominator(grid: Grid, regions: Key, job: Job) -> None:
    """Doubt a sum of equal denominators: each virus type's row may repeat the same tests."""
    if (wholes := grid.beside.get("denominator")) is None:
        return
    first = wholes[:, firsts(regions.codes, len(regions.labels))[regions.codes]]
    if not (np.abs(wholes - first) > 0).any():
        job.doubt(
            "Added up the strata's denominators, though they are equal in every period. If each "
            "row repeats the same tests, the shares are too low: keep one stratum with --where, or "
            "add up the counts first."
        )


def incomplete_periods(counts: Floats, grid: Grid, open_ended: bool, job: Job) -> Bools:
    """The periods at the end that are not complete."""
    rows = np.arange(len(counts))
    if job.last is not None:
        return np.asarray((rows == rows[-1]) & (job.last == "partial"))
    marked = rows >= len(counts) - unfinished(counts, grid.periods, open_ended)
    if marked.any():
        job.doubt(
            f"Marked {listing(map(grid.periods.label, rows[marked].tolist()))} as partial: the "
            "counts fall so far that reports are probably still to come. --last complete "
            "undoes that."
        )
    return np.asarray(marked)
