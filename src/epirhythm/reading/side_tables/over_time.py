"""Side tables of values over time, such as temperature or population.

The time is written in any way that the reader knows. Then comes a column for each variable, with a
column of regions if they differ by region; or, for one variable, a column for each region.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import Calendar
from epirhythm.core.drivers import Measured
from epirhythm.core.errors import InputError
from epirhythm.core.merging import looked_up, lookup_names
from epirhythm.core.names import match_names
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.text import listing, name_key
from epirhythm.reading.counts.columns_beside import first_text, measurements
from epirhythm.reading.files.sources import Source, file_of, held
from epirhythm.reading.options import Job, quoted, shortened
from epirhythm.reading.places.attributes import numeric_attribute
from epirhythm.reading.side_tables.alignment import on_periods
from epirhythm.reading.side_tables.spans import Spans, spans_in
from epirhythm.reading.side_tables.table import read_table
from epirhythm.reading.tables.table import Key, combined
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.column_roles import role


@dataclass(frozen=True, eq=False)
class OverTime:
    """A table of values over time.

    Attributes:
        region: Its column of regions, if it has one.
        variables: The column of each variable; or, of the only one, all columns.
        wide: Whether the columns are regions.
    """

    spans: Spans
    region: Key | None
    variables: dict[str, list[int]]
    wide: bool = False

    @classmethod
    def read(
        cls,
        source: Source,
        calendar: Calendar,
        regions: Sequence[str],
        *,
        unnamed: str,
        named: Sequence[str] = (),
        instants: bool = False,
    ) -> "OverTime":
        """Find the time, the regions and the variables.

        A variable that fills the table is called as its file is, or else `unnamed`. Columns that
        are `named` are neither time nor regions. For `instants` see `spans_in`.
        """
        frame = held(source)
        if isinstance(frame, pd.DataFrame):
            numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
            frame = frame.reset_index(drop=True) if numbered else frame
        table, job = read_table(frame), Job(driver=tuple(named))
        if twice := [name for name in table.names if name and table.names.count(name) > 1]:
            raise table.error(f"Two columns are called '{twice[0]}'.", "Rename or remove one.")
        spans = spans_in(table, calendar, job, instants)
        table, timed = spans.table, {*spans.timelike, *spans.dated}
        free = [c for c in table.columns if c not in timed or job.names(table.names[c])]
        unasked = [c for c in free if not job.names(table.names[c])]
        place = _region_column(spans, unasked, regions)
        free = [column for column in free if column != place and table.names[column]]
        region = None if place is None else table.key(place).tidied()
        if not free and not spans.dated:
            raise table.error(
                "The table needs a column of times and a column of values.", "Add them."
            )
        name = Path(file).name.partition(".")[0] if (file := file_of(source)) else unnamed
        if spans.dated:
            return cls(spans, region, {name: list(spans.dated)})
        headers = [table.names[column] for column in free if column in unasked]
        if region is None and match_names(regions, headers).found:
            return cls(spans, None, {name: list(filter(table.has_numbers, free))}, wide=True)
        return cls(spans, region, {table.names[column]: [column] for column in free})

    def numeric(self) -> list[str]:
        """The variables that hold more numbers than text; or all, if none does."""
        table = self.spans.table
        found = [
            name
            for name, columns in self.variables.items()
            if any(
                table.has_numbers(c) or (table.is_text(c) and not first_text(table, c))
                for c in columns
            )
        ]
        return found or list(self.variables)

    def measured(self, name: str) -> Measured:
        """One variable. Rows for the same time and place, such as a day's hours, are averaged."""
        spans, table, columns = self.spans, self.spans.table, self.variables[name]
        for column in columns:
            if (text := first_text(table, column)) is not None:
                raise not_a_number(text, table.names[column], table.origin.file)
        values = np.column_stack([measurements(table, column) for column in columns])
        places: Sequence[str] = self.region.labels if self.region else ()
        where = self.region.spread if self.region else np.zeros((1, 1), np.int64)
        if self.wide:
            places, where = [table.names[c] for c in columns], np.arange(len(columns))[None]
        distinct, rows = np.unique(np.c_[spans.starts, spans.ends], axis=0, return_inverse=True)
        width = max(len(places), 1)
        cells = np.broadcast_to(rows.ravel()[spans.codes] * width + where, values.shape)
        known = np.isfinite(values) & (spans.codes >= 0)
        size = len(distinct) * width
        sums, counts = (np.bincount(cells[known], w, size) for w in (values[known], None))
        means = sums / np.where(counts, counts, np.nan)
        if repeated := not np.allclose(means[cells[known]], values[known]):
            self._check_repeats(name)
        starts, ends = distinct.T
        return Measured(starts, ends, tuple(places), means.reshape(-1, width), spans.step, repeated)

    def _check_repeats(self, name: str) -> None:
        """Refuse to average rows that a column of text tells apart."""
        table, rows = self.spans.table, [self.spans.codes[:, 0] + 1]
        rows += [self.region.codes.astype(np.int64)] if self.region else []
        for column in set(filter(table.is_text, table.columns)) - self.spans.timelike:
            if combined(*rows, table.key(column).codes)[1] > 1.1 * combined(*rows)[1]:
                raise table.error(
                    f"'{name}' has several values for one time, under '{table.names[column]}': "
                    f"{quoted(table.key(column).labels)}.",
                    "Give each variable a column of its own, name the regions as the counts do, "
                    "and average any stations first.",
                )


def not_a_number(text: str, column: str, file: str | None) -> InputError:
    return InputError(
        f"'{shortened(text)}' in the column '{column}' is not a number.",
        "Leave unknown values blank, and write categories as 0 and 1.",
        file,
    )


def _region_column(spans: Spans, free: list[int], regions: Sequence[str]) -> int | None:
    """The column that names most of the regions, or else one that is called as regions are."""
    table, merits = spans.table, {}
    for column in free:
        name = table.names[column]
        if table.is_text(column) or role(name) == "label":
            found = len(match_names(regions, table.key(column).tidied().labels).found)
            merits[column] = found, words.REGION.within(name)
    best = max(merits, key=merits.__getitem__, default=None)
    return best if best is not None and any(merits[best]) else None


def read_over_time(
    source: Source, periods: Periods, regions: tuple[str, ...], *, middle_only: bool = False
) -> dict[str, Floats]:
    """Read each variable of a table as an array of periods by regions; NaN where it is unknown.

    A period has the mean over those of its days that have values. With `middle_only` a value for a
    longer span goes only to the period in its middle.
    """
    table = OverTime.read(
        source, periods.calendar, regions, unnamed="covariate", instants=middle_only
    )
    found = {}
    for name in table.numeric():
        measured = table.measured(name)
        values = on_periods(_at_middles(measured, periods) if middle_only else measured, periods, 0)
        columns = match_names(regions, measured.places).found
        picks = [columns.get(region, -1) if measured.places else 0 for region in regions]
        found[name] = np.c_[values, np.full(len(periods), np.nan)][:, picks]
        if np.isnan(found[name]).all():
            raise table.spans.table.error(
                f"The table has no values for these regions from {periods}.",
                "Give the time, perhaps a column 'region', and a column for each variable.",
            )
    return found


def _at_middles(measured: Measured, periods: Periods) -> Measured:
    """With each value on one day: in the middle of those of the `periods` that it covers."""
    spans = zip(measured.starts, measured.ends, strict=True)
    first, last = np.array([periods.rows_between(*span) for span in spans]).T
    inside = (last >= 0) & (first < len(periods))
    rows = (np.maximum(first, 0) + np.minimum(last, len(periods) - 1) + 1) // 2
    days = periods.starts[rows[inside]]
    return replace(measured, starts=days, ends=days, values=measured.values[inside])


def population_by_period(source: Source, panel: Panel) -> Floats:
    """The population by period and region: an attribute, a column beside the counts, or a table."""
    if isinstance(source, str) and (not Path(source).suffix or source in panel.attributes):
        attribute = name_key(source) in map(name_key, panel.attributes)
        if attribute or (people := population_beside(panel, source)) is None:
            people = np.tile(numeric_attribute(panel, source), (len(panel.periods), 1))
    else:
        names = tuple(lookup_names(panel.regions, panel._eras))
        variables = read_over_time(source, panel.periods, names, middle_only=True)
        if len(variables) > 1:
            raise InputError(
                f"The offset's table has the columns {listing(variables)}.", "Keep one of them."
            )
        people = _interpolated(_with_sums(next(iter(variables.values())), names, panel))
    if (people <= 0).any():
        raise InputError(f"A population is {np.nanmin(people):g}.", "Give positive numbers.")
    return people


def population_beside(panel: Panel, column: str | None = None) -> Floats | None:
    """The population in a column beside the counts, by period and region; None if there is none.

    Gaps are interpolated, and a region that has no positive value is NaN.
    """
    for name, measured in panel._beside.numbers.items() if panel._beside else ():
        if name_key(name) == name_key(column) if column else words.PEOPLE.covers(name):
            positive = np.where(measured.values > 0, measured.values, np.nan)
            listed = on_periods(replace(measured, values=positive), panel.periods, 0)
            own = dict(zip(measured.places, listed.T, strict=True))
            people = np.full(panel.counts.shape, np.nan)
            for sums, region in zip(people.T, panel.regions, strict=True):
                parts = [own.get(part, sums) for part in panel._parts.get(region, [region])]
                if region in panel._eras:  # Its parts may have succeeded one another.
                    spanned = pd.DataFrame(np.column_stack(parts)).interpolate(limit_area="inside")
                    sums[:] = spanned.sum(axis=1, min_count=1)
                else:
                    sums[:] = _interpolated(np.column_stack(parts)).sum(axis=1)
            return None if np.isnan(people).all() else _interpolated(people)
    return None


def _interpolated(people: Floats) -> Floats:
    rows = np.arange(len(people))
    for column in people.T:
        if (seen := np.isfinite(column)).any():
            column[:] = np.interp(rows, rows[seen], column[seen])
    return people


def _with_sums(listed: Floats, names: tuple[str, ...], panel: Panel) -> Floats:
    """From a column for each of `names`, one a region. The parts of --merge are added up."""
    people, columns = (
        listed[:, : len(panel.regions)].copy(),
        {name: at for at, name in enumerate(names)},
    )
    for region in panel._eras:
        own = lookup_names([region], panel._eras)
        for row, values in enumerate(listed):
            found = [name for name in own if np.isfinite(values[columns[name]])]
            parts = looked_up([region], panel._eras, found)
            people[row, columns[region]] = sum(values[columns[part]] for part in parts)
    return people
