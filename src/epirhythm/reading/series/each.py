"""Reading every series of a table.

The largest series is read first, as if --where had chosen it, and lends the others its decisions.
One that they do not fit is read afresh; one that cannot be read is left out with the reason.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import numpy as np

from epirhythm.core.account import Doubt
from epirhythm.core.calendars import Calendar
from epirhythm.core.errors import InputError, with_flags
from epirhythm.core.linelist import LineList
from epirhythm.core.merging import new_names
from epirhythm.core.panel import Panel, every_region, versions_of, with_versions
from epirhythm.core.panels import Labels, Panels, series_name
from epirhythm.core.periods import Periods
from epirhythm.core.text import listing, name_key, plural, verbatim
from epirhythm.core.versions import Version, spanning
from epirhythm.core.workers.parallel import parallel_results
from epirhythm.reading.counts.columns_beside import MOST_KEPT
from epirhythm.reading.counts.line_list import SERIES, UNDATED, line_list_of
from epirhythm.reading.files.cells import threads
from epirhythm.reading.guesses import Guesses, shared
from epirhythm.reading.options import (
    ChangedError,
    ChoiceError,
    GoneError,
    Job,
    Question,
    check_cells,
)
from epirhythm.reading.pipeline import counted, finished, panel_in, refuse_unused
from epirhythm.reading.series.keys import Series, key_names, key_sources, series_in
from epirhythm.reading.series.totals import repeating_series, total_series
from epirhythm.reading.tables.table import Table

_REPAYS_A_THREAD = 100_000
"""With fewer rows, reading a series is mostly Python, which threads do not share."""
_VARYING = re.compile(r"'[^']*'|\d[\d,.W-]*")
Day = tuple[date, Calendar]
Frame = tuple[Periods, tuple[str, ...]]


@dataclass
class Found:
    """The series as they are read, the largest first, with the job that read each."""

    panels: dict[Labels, Panel] = field(default_factory=dict)
    jobs: dict[Labels, Job] = field(default_factory=dict)
    errors: dict[Labels, InputError] = field(default_factory=dict)


def panels_in(
    tables: list[Table], job: Job, recalled: Callable[[Labels], Guesses] | None
) -> tuple[Panels, dict[Labels, Guesses]]:
    """The series in tables of counts, and the decisions on each, the largest's first.

    `recalled` gives what a recipe knows of a series.
    """
    every, found = series_in(tables, job), Found()
    cells = 0
    largest_first = sorted(every, key=lambda series: (-series.size, -series.variety))
    for labels, outcome in _outcomes(largest_first[: job.most_series], job, recalled):
        if isinstance(outcome, InputError):
            found.errors[labels] = outcome
        else:
            found.panels[labels], found.jobs[labels] = outcome
            check_cells(cells := cells + outcome[0].counts.size, "The series", None)
    _raise_if_none(found)
    if len(found.panels) + len(found.errors) == len(every):
        refuse_unused(job, tables[0].origin.file)
    if job.absent == "zero":
        _fill_with_zeros(found)
    columns = key_names(tables[0], job)
    order = [series.labels for series in every]
    totals = total_series(columns, {k: found.panels[k] for k in order if k in found.panels})
    carried = job.guesses.largest.get("total_series", ())
    totals = [labels for labels in order if labels in totals or series_name(labels) in carried]
    for own in found.jobs.values():
        own.guesses.found["total_series"] = list(map(series_name, totals))
    regions = {name_key(name) for panel in found.panels.values() for name in panel.regions}
    elsewhere = frozenset(name for panel in found.panels.values() for name in every_region(panel))
    regions |= set(
        map(name_key, new_names(job.merge, sorted(elsewhere), job.guesses.seen).values())
    )
    for labels, panel in list(found.panels.items()):
        try:
            own = _within(replace(found.jobs[labels], elsewhere=elsewhere), panel, regions)
            found.panels[labels] = finished(panel, tables, own)
        except InputError as error:
            found.errors[labels] = error.with_traceback(None)
            del found.panels[labels]
    guesses = {labels: own.guesses for labels, own in found.jobs.items()}
    for series in every:
        if series.count is not None and series.labels in guesses:
            guesses[series.labels].found.update(count=None, aside=[])
    return _gathered(columns, order, found, totals, job), guesses


def _outcomes(
    every: list[Series], job: Job, recalled: Callable[[Labels], Guesses] | None
) -> Iterator[tuple[Labels, tuple[Panel, Job] | InputError]]:
    """Each series, or why it cannot be read. Once one is read, large ones go side by side."""
    largest: Job | None = None

    def attempt(series: Series) -> tuple[Labels, tuple[Panel, Job] | InputError]:
        try:
            return series.labels, _read(series, job, largest, recalled)
        except InputError as error:
            if isinstance(error, ChoiceError | ChangedError) and not getattr(error, "local", False):
                raise
            return series.labels, error.with_traceback(None)

    waiting = iter(every)
    for labels, outcome in map(attempt, waiting):
        yield labels, outcome
        if not isinstance(outcome, InputError):
            largest = outcome[1]
            break
    if every[0].size < _REPAYS_A_THREAD:
        yield from map(attempt, waiting)
    else:
        yield from parallel_results(
            attempt, list(waiting), jobs=threads(), threads=True, label="Series"
        )


def _read(
    series: Series, job: Job, largest: Job | None, recalled: Callable[[Labels], Guesses] | None
) -> tuple[Panel, Job]:
    tables = series.tables()

    def read(guesses: Guesses, notes: list[str]) -> tuple[Panel, Job]:
        notes = list(dict.fromkeys([*job.notes, *notes]))
        own = replace(job, where=(), count=series.count or job.count, notes=notes, guesses=guesses)
        if series.count is not None:  # Each of the columns would keep all the others.
            own.small &= sum(one.codes.size * len(one.names) for one in tables) <= MOST_KEPT
        guesses.found |= job.guesses.found
        return panel_in(tables, own), own

    if recalled is not None:
        return read(recalled(series.labels), [])
    if largest is not None:
        lent = shared(largest.guesses.found)
        # Rates cannot show which regions are totals.
        rates = largest.rates or largest.guesses.found.get("rates")
        seen = frozenset(() if rates else largest.guesses.regions)
        said = [note for topic in lent for note in largest.guesses.said.get(topic, ())]
        try:
            return read(Guesses(lent, largest=largest.guesses.found, seen=seen), said)
        except GoneError:
            raise
        except InputError:
            pass
    return read(Guesses(), [])


def _raise_if_none(found: Found) -> None:
    if not found.panels:
        raise next(iter(found.errors.values()))


def _within(job: Job, panel: Panel, regions: set[str]) -> Job:
    """Without the names in --only and --drop that only other series have."""
    names = new_names(job.merge, panel.regions, job.elsewhere | job.guesses.seen)
    foreign = regions - {name_key(name) for name in (*panel.regions, *names.values())}
    only, drop = (
        [n for n in names if name_key(n) not in foreign] for names in (job.only, job.drop)
    )
    if job.only and not only:
        raise InputError("It has none of the regions of --only.")
    return replace(job, only=tuple(only), drop=tuple(drop))


def _fill_with_zeros(found: Found) -> None:
    """With --absent zero, give each series the periods and regions of the others."""
    totals = {name for own in found.jobs.values() for name in own.guesses.found.get("totals", ())}
    # A series that has only a total, as of the nation, says nothing of the regions.
    placed = {k: one for k, one in found.panels.items() if totals.isdisjoint(one.regions)}
    regions = tuple(dict.fromkeys(name for panel in placed.values() for name in panel.regions))
    spans: dict[Calendar, Periods] = {}
    for panel in found.panels.values():
        spans[panel.calendar] = spanning(spans.get(panel.calendar, panel.periods), panel.periods)
    size = max(map(len, spans.values()))
    check_cells(size * len(regions) * len(placed), "With --absent zero, the series", None)
    frames = _frames(found.panels, placed)
    for labels, panel in found.panels.items():
        then = [(version, *frames[version.day, panel.calendar]) for version in _steps(panel)]
        differ = any(
            one.periods != span or len(one.regions) < len(all_) for one, span, all_ in then
        )
        wider = padded(panel, spans[panel.calendar], regions if labels in placed else panel.regions)
        if wider is not panel:
            _note_zeros(panel, wider, found.jobs[labels])
        grow = partial(_padded_as_then, frames, labels in placed)
        found.panels[labels] = with_versions(wider, panel, grow, None) if differ else wider


def _frames(panels: Mapping[Labels, Panel], placed: Collection[Labels]) -> dict[Day, Frame]:
    """The periods and regions that the series had between them in each version."""
    frames: dict[Day, Frame] = {}
    for labels, panel in panels.items():
        for version in _steps(panel):
            periods, regions = frames.get((version.day, panel.calendar), (version.periods, ()))
            if labels in placed and regions != version.regions:
                regions = tuple(dict.fromkeys([*regions, *version.regions]))
            frames[version.day, panel.calendar] = spanning(periods, version.periods), regions
    return frames


def _steps(panel: Panel) -> tuple[Version, ...]:
    return versions.steps if (versions := versions_of(panel)) else ()


def _padded_as_then(frames: dict[Day, Frame], placed: bool, panel: Panel, day: date) -> Panel:
    periods, regions = frames[day, panel.calendar]
    return padded(panel, periods, regions if placed else panel.regions)


def _note_zeros(panel: Panel, wider: Panel, job: Job) -> None:
    job.note(
        f"Read {plural(wider.counts.size - panel.counts.size, 'count')} as 0 in periods and "
        "regions for which only other series have rows."
    )
    lead = panel.periods.first - wider.periods.first
    quiet = np.count_nonzero(~(panel.counts > 0).any(axis=1))
    if (
        lead > panel.calendar.per_year / 2
        and ((quiet + 1) / (len(panel.periods) + 2)) ** lead < 1e-6
    ):
        job.doubt(
            f"Its rows begin only in {panel.periods.label(0)}. If it was not under surveillance "
            "before, the zeros until then are wrong: read it alone, with --where."
        )


def padded(panel: Panel, periods: Periods, regions: tuple[str, ...]) -> Panel:
    """The panel on more periods and regions, in which it has no cases."""
    if (periods, len(regions)) == (panel.periods, len(panel.regions)):
        return panel
    rows = panel.periods.numbers - periods.first
    positions = {name: column for column, name in enumerate(regions)}
    cells = np.ix_(rows, np.array([positions[name] for name in panel.regions]))

    def wider(values: np.ndarray, fill: object) -> np.ndarray:
        grid = np.full((len(periods), len(regions)), fill, values.dtype)
        grid[cells] = values
        return grid

    excluded = np.zeros(len(periods), bool)
    excluded[rows] = panel.excluded
    marks = wider(panel.partial, False)
    marks[rows] |= np.all(panel.partial, axis=1, keepdims=True)
    ranged = panel.suppressed.any()
    return replace(
        panel,
        counts=wider(panel.counts, 0),
        periods=periods,
        regions=regions,
        partial=marks,
        excluded=excluded,
        denominator=None if panel.denominator is None else wider(panel.denominator, 0),
        suppressed_low=wider(panel.suppressed_low, np.nan) if ranged else np.array(np.nan),
        suppressed_high=wider(panel.suppressed_high, np.nan) if ranged else np.array(np.nan),
    )


def panels_of_cases(tables: list[Table], job: Job) -> Panels:
    """The series in line lists, each counted over all the list's periods and regions."""
    keys = [[_of_cases(one) for one in key_sources(table, job)] for table in tables]
    whole, undated = line_list_of(tables, job, keys)
    refuse_unused(job, tables[0].origin.file)
    whole = finished(whole, tables, job)
    groups = whole.cases.groupby(SERIES).indices
    whole = replace(whole, cases=whole.cases.drop(columns=SERIES))
    template = counted(whole, job)
    check_cells(template.counts.size * len(undated), "The series", None)
    found, lists = Found(), {}
    for number, (labels, lost) in enumerate(undated.items()):
        if number not in groups:
            found.errors[labels] = InputError("None of its cases is left.")
            continue
        cases = whole.cases.take(np.asarray(groups[number])).reset_index(drop=True)
        lists[labels] = replace(whole, cases=cases, excluded={UNDATED: lost} if lost else {})
        panel = counted(lists[labels], job)
        if job.absent != "missing" and set(panel.regions) <= set(template.regions):
            panel = padded(panel, panel.periods, template.regions)
        found.panels[labels] = panel
    return _gathered(key_names(tables[0], job), list(undated), found, [], job, lists)


def _of_cases(source: object) -> int | str:
    if not isinstance(source, int | str):
        raise InputError("--each names no column of this line list.", "Name one of its columns.")
    return source


def _gathered(
    columns: Labels,
    order: list[Labels],
    found: Found,
    totals: list[Labels],
    job: Job,
    cases: Mapping[Labels, LineList] | None = None,
) -> Panels:
    """The Panels. The questions on any series join the job's notes."""
    _raise_if_none(found)
    for labels, own in found.jobs.items():
        asked = {note.name for note in job.notes if isinstance(note, Question)}
        for note in own.notes:
            if isinstance(note, Question) and note.name not in asked and labels in found.panels:
                job.unsure(note.name, f"{verbatim(series_name(labels))}: {note}", *note.others)
    reasons = {
        labels: with_flags(found.errors[labels]) for labels in order if labels in found.errors
    }
    notes = _notes_of_all({k: found.panels[k].notes for k in order if k in found.panels})
    if reasons:
        text = (
            f"Left out {listing(map(series_name, reasons))}, which could not be read"
            f"{'. The first' * (len(reasons) > 1)}: {next(iter(reasons.values()))}"
        )
        job.unsure("unread-series", text)
        notes.append(text if "unread-series" in job.accept else Doubt(text))
    panels = {labels: found.panels[labels] for labels in order if labels in found.panels}
    parts = {labels: panel for labels, panel in panels.items() if labels not in totals}
    counting = {"by": job.by, "step": job.step, "absent": job.absent}
    return Panels(
        columns,
        panels,
        totals=totals,
        repeats=[] if cases else repeating_series(columns, parts),
        left_out=reasons,
        notes=notes,
        cases=cases,
        counting=counting,
    )


def _notes_of_all(notes: Mapping[Labels, tuple[str, ...]]) -> list[str]:
    """Each note once. Of those that differ only in their numbers and names, the first."""
    alike: defaultdict[str, dict[Labels, str]] = defaultdict(dict)
    common = set.intersection(*map(set, notes.values()))
    for labels, own in notes.items():
        for note in own:
            alike[note if note in common else _VARYING.sub("", note)].setdefault(labels, note)
    merged = []
    for group in alike.values():
        labels, note = next(iter(group.items()))
        more = f" Likewise in {plural(len(group) - 1, 'more series', 'more series')}."
        text = f"{verbatim(series_name(labels))}: {note}{more * (len(group) > 1)}"
        merged.append(note if note in common else type(note)(text))
    return merged
