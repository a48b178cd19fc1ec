"""Giving each column of a table of counts its part, and taking the values out of it."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from epirhythm.core.arrays import Bools, Floats
from epirhythm.reading.columns.count_columns import Measures, find_measures
from epirhythm.reading.columns.header_regions import (
    is_guessed,
    without_non_counts,
)
from epirhythm.reading.columns.levels import one_breakdown, one_level
from epirhythm.reading.columns.regions_and_strata import (
    UNKNOWN,
)
from epirhythm.reading.columns.series_keys import SeriesKeys, region_codes, series_keys
from epirhythm.reading.counts.cell_values import counts_in, read_beside
from epirhythm.reading.counts.denominators import (
    check_one_count,
    denominators_in,
    no_denominator_across,
)
from epirhythm.reading.counts.several_series import to_one_series
from epirhythm.reading.counts.tidy_table import RANGE, own_columns
from epirhythm.reading.files.cells import looked_up
from epirhythm.reading.options import Answer, Job, quoted
from epirhythm.reading.tables.headings import Told, with_split_headings
from epirhythm.reading.tables.table import ROWS, Key, Table, combined, filtered
from epirhythm.reading.time.row_times import Timing, filled_down, timing_of, written_as
from epirhythm.reading.time.time_columns import TimeLayout, find_time_layout, time_columns
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.conventions import respelled
from epirhythm.reading.vocabulary.numbers import MARK, NUMBER, Codes

_PARTS = "in strata whose total was read"
_REPEATING = {"other_levels": "at other levels of place", "other_breakdowns": "in other breakdowns"}
_TIME_OF_DAY = re.compile(r"(?<![\d:+-])(?!0?0:00)\d\d?:\d\d")


@dataclass(frozen=True, eq=False)
class ParsedTable:
    """The counts of one table, each with its time, its region and its strata.

    Attributes:
        values: The table's rows by its columns of counts. Keys broadcast over it.
        kinds: What each value's cell held.
        strata: The keys to sum over.
        partial: The rows that the file calls incomplete, if it has a column for that.
        measure: The words that say what is counted.
        past: The stamps for which the file has a number, in a row that --where left out.
        columns, marks: The table's columns of counts, and their distinct cells with no number.
        left_out: The sum of the counts that are not among the values, by reason.
        beside: What goes with each value, under the names of the Panel's fields: its denominator,
            the ends of its range if it is suppressed, and 1 if it is excluded.
        guessed: The columns were taken for regions only because nothing spoke against it.
        set_aside: The columns beside those of the regions whose numbers are no counts.
        unplaced: As in `SeriesKeys`.
        region_codes: The code of each region that has one.
    """

    timing: Timing
    values: Floats
    kinds: Codes
    region: Key
    strata: list[Key]
    partial: Bools | None
    measure: str
    past: Codes
    columns: list[int]
    marks: Codes
    left_out: dict[str, float]
    beside: dict[str, Floats] = field(default_factory=dict)
    guessed: bool = False
    set_aside: tuple[int, ...] = ()
    unplaced: bool = False
    region_codes: dict[str, str] = field(default_factory=dict)

    @property
    def table(self) -> Table:
        return self.timing.table

    def with_range(self, low: Floats, high: Floats) -> "ParsedTable":
        """With these ranges for the values that are not known. A range of one number is a value."""
        unknown = np.isnan(self.values)
        exact, ranged = unknown & (low == high), unknown & (low < high)
        whole = self.beside.get("denominator", np.nan)
        if (above := unknown & (low > whole)).any():
            raise self.table.error(
                f"The suppressed count is at least {low[above][0]:g}, above its denominator.",
                "Correct the row, or give the right range with --suppressed.",
                int(above.any(axis=1).argmax()),
            )
        ends = {
            name: np.where(ranged, end, self.beside.get(name, np.nan))
            for name, end in zip(RANGE, (low, high), strict=True)
        }
        return replace(
            self,
            values=np.where(exact, low, self.values),
            kinds=np.where(exact, NUMBER, np.where(ranged, MARK, self.kinds)).astype(np.uint8),
            beside=self.beside | ends,
        )


def prepared(table: Table, job: Job) -> Table:
    """The table with every label in its own cell or header row, ready to be parted or parsed."""
    table = _unpacked(table)
    fields = time_columns(table, job)
    table = filled_down(table, fields, job)
    told: Told = "year" if any(field.has_year for field in fields) else "less"
    told = "all" if any(field.is_complete for field in fields) else told
    return with_split_headings(table, {field.position for field in fields}, told, job)


def parse_table(whole: Table, job: Job) -> ParsedTable:
    """Read one `prepared` table of counts."""
    table = filtered(whole, job)
    parsed = _parse(_narrowed(table, job.guesses.known, job), job)
    if (
        parsed.timing.columns
        and all(key.axis != ROWS for key in parsed.timing.keys)
        and whole.names == table.names
        and not (job.wants_version or "as_of" in job.used)
    ):
        cells = whole.lexicon.kinds[whole.codes[:, parsed.timing.columns]]
        parsed = replace(parsed, past=parsed.timing.codes[0, (cells == NUMBER).any(axis=0)])
    return parsed


def _unpacked(table: Table) -> Table:
    """Split a first column that holds several, as in "unit,sex,geo\\time"."""
    packed, backslash, _ = table.names[0].partition("\\")
    names = packed.split(",")
    if not backslash or len(names) < 2:
        return table
    key = table.key(0)
    parts = [label.split(",") for label in key.labels]
    if any(len(part) != len(names) for part in parts):
        return table
    texts = table.lexicon.texts
    added = pa.array([cell.strip() for part in parts for cell in part], texts.type)
    encoded = pa.concat_arrays([texts, added]).dictionary_encode()
    codes = encoded.indices.to_numpy()[len(texts) :].reshape(len(parts), -1)[key.codes]
    repeat = np.r_[np.zeros(len(names) - 1, int), np.arange(len(table.names))]
    return replace(
        table,
        lexicon=replace(table.lexicon, texts=encoded.dictionary),
        codes=np.hstack([codes, table.codes[:, 1:]]),
        names=[*names, *table.names[1:]],
        levels=[replace(level, codes=level.codes[repeat]) for level in table.levels],
    )


def _dated(table: Table, job: Job) -> tuple[TimeLayout, Timing]:
    """Find where the time stands, and check that it is written as the recipe knows it."""
    known, file = job.guesses.known, table.origin.place
    asked = job
    if not job.time and "time" in known:
        names = tuple(table.name_of(table.find(name, "--recipe")) for name in known["time"])
        table, asked = replace(table, titled=table.titled or not names), replace(job, time=names)
    layout = find_time_layout(table, time_columns(table, asked), asked)
    if job.layout is None and (layout.across or known.get("layout") == "across"):
        job.confirm("layout", "across" if layout.across else "long", "The layout", file)
    if not job.time:
        columns = [field.position for field in reversed(layout.down)]
        columns += [] if layout.end is None else [layout.end]
        job.guesses.found["time"] = list(map(table.name_of, columns))
    timing = timing_of(table, layout, job)
    job.confirm("times", written_as(timing.stamps), "The kind of time", file)
    return layout, timing


@dataclass(frozen=True)
class _Columns:
    """The parts of a table's columns, once its time is found.

    Attributes:
        free: Those that are neither time nor count, and that no option has given a part.
        no_counts: Those that stand among the regions' columns, and were left out by their numbers.
        timelike: Those that are about time, and are not needed to date the rows.
        chosen: Those that --where or --each names.
        whole: The denominator's.
    """

    measures: Measures
    free: list[int]
    no_counts: list[int]
    timelike: list[int]
    chosen: set[int]
    whole: int | None


def _parse(table: Table, job: Job) -> ParsedTable:
    """Find the time, the counts, the region and the strata. Start again if rows are to go."""
    layout, timing = _dated(table, job)
    table = timing.table
    if own := own_columns(table, job):
        usual = "denominator" if "denominator" in own else None
        job = replace(job, count=job.count or "cases", denominator=job.denominator or usual)
    columns = _columns(layout, timing, set(own.values()), job)
    keys = series_keys(layout, timing, columns.measures, columns.free, job)
    if fewer := to_one_series(timing, columns.measures.columns, keys, job):
        table = table.without(np.isin(table.columns, columns.no_counts))
        return _parse(_narrowed(table, fewer, job), job)
    _check_hours(timing, [*keys.strata, keys.region], job)
    parsed = _with_values(timing, columns, keys, job)
    if fewer := _repeating(parsed, keys, job):
        return _parse(_narrowed(table, fewer, job), job)
    _record_columns(timing, columns, keys, job)
    return _with_own_columns(_with_columns_beside(parsed, columns, job), own, job)


def _columns(layout: TimeLayout, timing: Timing, own: set[int], job: Job) -> _Columns:
    """Find the counts among the columns that have no part yet."""
    table = timing.table
    options = [(name, "--sum-over") for name in job.sum_over]
    options += [(job.region, "--region")] if job.region is not None else []
    named = {table.find(name, flag) for name, flag in options if not table.level(name)}
    if job.denominator is not None and timing.columns:
        raise no_denominator_across(table)
    whole = None if job.denominator is None else table.find(job.denominator, "--denominator")
    chosen = {table.find(name, "--where") for name, _ in table.chosen if not table.level(name)}
    drivers = {_driver_column(table, name, job) for name in job.driver}
    taken = {*layout.others, *named, *timing.columns, *own, whole, *drivers}
    free = [column for column in table.columns if column not in taken]
    if timing.columns:
        job.refuse("count", "the header holds times, not kinds of count", table.origin.place)
        measures = Measures(timing.columns, "measure")
    else:
        with job.about("count"):
            measures = find_measures(table, [c for c in free if c not in chosen], timing.keys, job)
    counted = set(measures.columns)
    if measures.heading == "regions" and job.layout is None and "layout" not in job.guesses.known:
        with job.about("layout"):
            measures = without_non_counts(measures, timing, job)
    no_counts = sorted(counted - set(measures.columns))
    job.guesses.add("aside", map(table.name_of, no_counts))
    if whole is not None:
        check_one_count(table, measures)
    timelike = sorted(layout.others - {f.position for f in layout.down} - {layout.end, *drivers})
    if measures.heading == "regions":
        _note_timelike(table, list(filter(table.has_numbers, timelike)), job)
    return _Columns(measures, sorted(set(free) - counted), no_counts, timelike, chosen, whole)


def _driver_column(table: Table, name: str, job: Job) -> int:
    if replace(job, driver=()).names(name):
        raise table.error(
            f"'{name}' is given to --driver and to another option.", "Give it to only one."
        )
    return table.find(name, "--driver")


def _note_timelike(table: Table, columns: list[int], job: Job) -> None:
    """Name the columns of a wide table that were taken for time; with a doubt if they wander."""
    if columns:
        steps = np.diff(table.rough(columns), axis=0)
        erratic = (np.minimum((steps > 0).sum(0), (steps < 0).sum(0)) > len(steps) / 4).any()
        names = list(map(table.name_of, columns))
        text = f"Took {quoted(names)} to be about time, not regions; if wrongly, rename them."
        if erratic:
            answers = (Answer(f"'{name}' is the count", {"count": name}) for name in names)
            job.unsure("time-columns", text, *answers)
        else:
            job.note(text)


def _repeating(parsed: ParsedTable, keys: SeriesKeys, job: Job) -> dict[str, Any]:
    """The decision that leaves out levels of place, or breakdowns, that repeat another's cases."""
    times, values = parsed.timing.codes, parsed.values
    if not job.guesses.binding and (
        found := one_level(keys.others, keys.region, times, values, job)
    ):
        return {"other_levels": found}
    found = one_breakdown(parsed.table, keys.others, keys.strata, times, values, job)
    return {"other_breakdowns": found} if found else {}


def _with_values(timing: Timing, columns: _Columns, keys: SeriesKeys, job: Job) -> ParsedTable:
    """The counts, as their own cells give them."""
    table, counted = timing.table, columns.measures.columns
    values, kinds, marks, text_values = counts_in(table, counted, keys.region, job)
    region = keys.region.renamed([" ".join(t.split()) or UNKNOWN for t in keys.region.labels])
    return ParsedTable(
        timing=timing,
        values=values,
        kinds=kinds,
        region=region,
        strata=keys.strata,
        partial=_partial(table, columns.free),
        measure=_measure(timing, columns),
        past=np.zeros(0, int),
        columns=counted,
        marks=marks,
        left_out=_left_out(timing, counted, text_values, job),
        unplaced=keys.unplaced,
        region_codes=region_codes(table, region, keys.others, job),
    )


def _measure(timing: Timing, columns: _Columns) -> str:
    """The words that say what is counted."""
    table, first = timing.table, columns.measures.columns[0]
    said = [table.names[first]] if columns.measures.heading == "measure" else []
    said = [] if timing.columns else said
    if table.split:
        said.append(table.levels[0].labels[table.levels[0].codes[first]])
    chosen = [value for _, value in table.chosen]
    return " ".join([*said, " ".join(chosen + _units(table, columns.free))])


def _with_columns_beside(parsed: ParsedTable, columns: _Columns, job: Job) -> ParsedTable:
    """With what the other columns say of the counts: flags, and the denominator."""
    table, measures = parsed.table, columns.measures
    first, values, kinds = measures.columns[0], parsed.values, parsed.kinds
    if measures.heading == "measure" and not parsed.timing.columns:
        read_beside(table, first, columns.free, values[:, 0], kinds[:, 0], job)
    if measures.heading == "regions" and is_guessed(table, parsed.region, job):
        parsed = replace(parsed, guessed=True, set_aside=measures.aside)
    if columns.whole is not None:
        wholes = denominators_in(table, columns.whole, first, values, job)
        # With no test there is no case, and nothing to tell whether the file shows its zeros.
        values[wholes == 0], kinds[wholes == 0] = np.nan, MARK
        parsed.beside["denominator"] = wholes
    return parsed


def _narrowed(table: Table, decisions: Mapping[str, Any], job: Job) -> Table:
    """Without the strata whose total is read, and the rows that repeat others' cases."""
    for name, labels in decisions.get("kept", {}).items():
        if not job.names(name) and not any(
            words.same(name) == words.same(n) for n, _ in table.chosen
        ):
            job.note(
                f"Kept {quoted(labels)} under '{name}'; --each, --where or --sum-over takes others."
            )
            table = filtered(table, Job(where=tuple((name, one) for one in labels)), reason=_PARTS)
    for topic, reason in _REPEATING.items():
        for name, labels in decisions.get(topic, {}).items():
            keep = ~table.key(table.find(name, "--recipe")).has(labels.__contains__)
            table = table.rows(keep, reason) if keep.any() else table
    for topic in ("kept", *_REPEATING):
        job.guesses.found[topic] = job.guesses.found.get(topic, {}) | decisions.get(topic, {})
    return table


def _is_among(name: str, keys: list[Key], table: Table) -> bool:
    return name in table.versions or any((key.name, key.axis) == (name, ROWS) for key in keys)


def _record_columns(timing: Timing, columns: _Columns, keys: SeriesKeys, job: Job) -> None:
    """Enter the layout, the counts and the unused columns among the decisions."""
    table, measures, used = timing.table, columns.measures, [keys.region, *keys.strata]
    spare = [c for c in (*columns.free, *columns.timelike) if c not in columns.chosen]
    unused = [c for c in spare if not _is_among(table.names[c], used, table)]
    job.guesses.add("aside", map(table.name_of, unused))
    if timing.columns:
        job.guesses.found["layout"] = "across"
    elif measures.heading == "regions":
        job.guesses.found["layout"] = "wide"
    else:
        job.guesses.found |= {"layout": "long", "count": list(map(table.name_of, measures.columns))}


def _left_out(
    timing: Timing, columns: list[int], text_values: Floats, job: Job
) -> dict[str, float]:
    """The sums of the counts in the rows and columns that were set aside, by reason."""
    table = timing.table
    sums: defaultdict[str, float] = defaultdict(float, table.left_aside)
    counted = [*columns, *timing.timeless]
    for reason, codes in table.left_out:
        sums[reason] += np.nansum(looked_up(text_values, codes[:, counted]))
    for column, reason in timing.timeless.items():
        sums[reason] += np.nansum(text_values[table.codes[:, column]])
    if job.negative == "missing":
        values = looked_up(text_values, table.codes[:, columns])
        sums["in negative counts"] = values[values < 0].sum()
    return dict(sums)


def _with_own_columns(parsed: ParsedTable, own: dict[str, int], job: Job) -> ParsedTable:
    """With the ranges, exclusions and rates that `epirhythm read -o` wrote."""
    table = parsed.table
    if RANGE[0] in own:
        low, high = (table.numbers([own[name]], job, ".")[0] for name in RANGE)
        if (bad := ~((low >= 0) & (low <= high)) & ~(np.isnan(low) & np.isnan(high))).any():
            raise table.error(
                f"{quoted(RANGE)} are not the ends of a range.",
                "Give both, the lower first, or leave both empty.",
                int(bad.argmax()),
            )
        parsed = parsed.with_range(low, high)
    if "excluded" in own:
        excluded = _is_true(table.key(own["excluded"]))
        parsed.beside["excluded"] = excluded.astype(float)
        parsed.kinds[excluded & np.isnan(parsed.values)] = MARK
    if "rates" in own and _is_true(table.key(own["rates"])).any():
        parsed = replace(parsed, measure="rates")
    return parsed


def _is_true(key: Key) -> Bools:
    return key.has(lambda label: label.lower() == "true")[:, None]


def _check_hours(timing: Timing, series: list[Key], job: Job) -> None:
    """Refuse rows at two times of one day: they may be further cases or corrections."""
    time = next((key for key in timing.keys if key.axis == ROWS), None)
    if time is None or not any(map(_TIME_OF_DAY.search, time.labels)):
        return
    if respelled(time.labels)[0] == time.labels:
        zoned = re.search(r"[T ](1[3-9]|2\d):\d\d.*(Z|UTC|\+00:?00)$", time.labels[0])
        (partial(job.unsure, "zone") if zoned else job.note)(
            "Took each date as written, whatever its time of day and zone."
        )
    others = [key.codes for key in series if key.axis == ROWS]
    days = time.renamed(list(map(str, timing.stamps))) if len(timing.keys) == 1 else time
    if combined(days.codes, *others)[1] < combined(time.codes, *others)[1]:
        raise timing.table.error(
            "A region has rows for several times of one day.",
            "Add them up to one row a day, or give --layout cases if each row is one case.",
        )


def _units(table: Table, free: list[int]) -> list[str]:
    """What columns such as "Indicator" or "Unit" say, where all rows agree."""
    keys = [table.key(column) for column in free if words.SUBJECT.within(table.names[column])]
    return [key.labels[0] for key in keys if len(key.labels) == 1]


def _partial(table: Table, free: list[int]) -> Bools | None:
    for column in free:
        if words.UNFINISHED.within(table.names[column]):
            key = table.key(column)
            if {label.lower() for label in key.labels} <= {"true", "false", ""}:
                return _is_true(key)
    return None
