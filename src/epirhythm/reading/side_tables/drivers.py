"""`--driver` and `--drivers`: finding the drivers, and saying how they were aligned."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.core.drivers import ColumnsBeside, Driver, Measured
from epirhythm.core.errors import InputError
from epirhythm.core.names import as_names, match_names
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.text import listing, plural, verbatim
from epirhythm.reading.counts.columns_beside import is_variable
from epirhythm.reading.files.sources import Source
from epirhythm.reading.options import quoted
from epirhythm.reading.side_tables.alignment import (
    LEAST_COVER,
    fill_short_gaps,
    names_of,
    on_periods,
    on_regions,
)
from epirhythm.reading.side_tables.over_time import OverTime, not_a_number
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.column_roles import role

_YEARS_BEFORE = 5
_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999)
_NOTHING_BESIDE = ColumnsBeside({}, {})


def drivers_of(
    panel: Panel, driver: str | Iterable[str] | None, drivers: Source | None, *, fill: bool = True
) -> tuple[Driver, ...]:
    """The drivers on the panel's regions, and on its periods with up to five years before them.

    One that has no value beside any count is an error only if none has.

    Args:
        driver: Columns of the table `drivers`, or else beside the counts.
        drivers: A table over time. Unless `driver` names some of its columns, all are taken that
            hold numbers, but for populations and counts.
        fill: Whether to fill short gaps.
    """
    names = list(dict.fromkeys(as_names(driver)))
    remarks: list[str] = []
    if drivers is not None:
        found = _from_table(panel, names, drivers, remarks)
    elif names:
        found = dict(_beside(panel, name, ()) for name in names)
    else:
        kept = [n for n in (panel._beside or _NOTHING_BESIDE).numbers if not words.BASE.within(n)]
        raise InputError(
            "No driver was given.",
            "Name a column beside the counts with --driver, or give a table with --drivers."
            + f" The columns are {quoted(kept, 20)}." * bool(kept),
        )
    calendar, periods = panel.calendar, panel.periods
    earliest = min(int(calendar.numbers(one.starts.min())) for one in found.values())
    before = int(np.clip(periods.first - earliest, 0, _YEARS_BEFORE * calendar.per_year))
    periods = Periods(calendar, periods.first - before, len(periods) + before)
    aligned = tuple(_aligned(n, one, panel, periods, fill, remarks) for n, one in found.items())
    if not any(_beside_counts(one, panel).any() for one in aligned):
        raise _no_overlap(*next(iter(found.items())), panel)
    return aligned


def _beside_counts(driver: Driver, panel: Panel) -> Bools:
    """The panel's cells that have both a count and a value of the driver."""
    known = np.isfinite(driver.values[-len(panel.periods) :])
    return np.asarray(known & (np.isfinite(panel.counts) | panel.suppressed))


def _named(name: str, columns: Iterable[str]) -> str | None:
    columns = list(columns)
    at = match_names([name], columns).found.get(name)
    return None if at is None else columns[at]


def _beside(panel: Panel, name: str, others: Sequence[str]) -> tuple[str, Measured]:
    """A column beside the counts. `others` are those of the drivers' table, which lacks it."""
    beside = panel._beside or _NOTHING_BESIDE
    if column := _named(name, beside.numbers):
        return column, beside.numbers[column]
    if column := _named(name, beside.texts):
        raise not_a_number(beside.texts[column], column, panel.source or None)
    if _named(name, beside.unkept):
        raise InputError(
            f"The column '{name}' was not kept, because the table is large.",
            "Name it with --driver when the counts are read.",
        )
    if _named(name, beside.counted):
        raise InputError(f"'{name}' is the count itself.", "Name another column with --driver.")
    columns = list(dict.fromkeys([*others, *beside.numbers, *beside.unkept]))
    raise InputError(
        f"There is no column '{name}' {'among the drivers or ' * bool(others)}beside the counts.",
        f"Give --driver one of these: {quoted(columns, 20)}."
        if columns
        else "Give a table that has it with --drivers.",
    )


def _from_table(
    panel: Panel, names: list[str], source: Source, remarks: list[str]
) -> dict[str, Measured]:
    beside = panel._beside or _NOTHING_BESIDE
    unselected = (place for one in beside.numbers.values() for place in one.places)
    regions = list(dict.fromkeys([*names_of(panel), *unselected]))
    # The only region may be called after the column of counts, which makes no table wide.
    places = [region for region in regions if region not in beside.counted]
    table = OverTime.read(source, panel.calendar, places, unnamed="driver", named=names)
    foreign = [n for n in names if not _named(n, [*table.variables, *beside.numbers])]
    if len(foreign) == 1 and (table.wide or table.spans.dated):
        table = replace(table, variables={foreign[0]: next(iter(table.variables.values()))})
    remarks += filter(None, [table.spans.remark])

    def measured(name: str) -> Measured:
        one = table.measured(name)
        if not one.places or match_names(regions, one.places).found:
            return one
        if len(one.places) > 1:
            raise table.spans.table.error(
                f"The table's regions are {quoted(one.places)}, and none is among those of the "
                f"counts: {quoted(panel.regions)}.",
                "Name the regions as the counts do, or give one series for all regions.",
            )
        remarks.append(f"The drivers are those of {quoted(one.places)}, and serve all regions.")
        return replace(one, places=())

    found: dict[str, Measured] = {}
    for name in names:
        column = _named(name, table.variables)
        found.update(
            [(column, measured(column)) if column else _beside(panel, name, table.numeric())]
        )
    if any(_named(name, table.variables) for name in names):
        return found
    numeric = [name for name in table.numeric() if is_variable(name) or len(table.variables) == 1]
    rest = {n: measured(n) for n in numeric if n not in beside.counted and not _counts_people(n)}
    rest = {name: one for name, one in rest.items() if not _follows_counts(name, one, panel)}
    varying = {n: m for n, m in rest.items() if not _is_constant_or_clock(m)}
    if not (taken := varying or rest):
        raise table.spans.table.error(
            f"The table has only counts and populations: {quoted(table.variables, 20)}.",
            "Name the driver's column with --driver.",
        )
    if left := [name for name in table.numeric() if name not in taken]:
        remarks.append(f"Did not take {quoted(left, 10)} for drivers; --driver names the columns.")
    return found | taken


def _counts_people(name: str) -> bool:
    """Whether a column is called as populations or plain counts are."""
    plain = words.CASES.covers(name, words.NEW, words.TOTAL, words.OUTCOME, words.DISEASE)
    return plain or words.BASE.covers(name, words.TOTAL)


def _is_constant_or_clock(measured: Measured) -> bool:
    """Whether a column never changes, or only counts the time, as the day of the year does."""
    steps = np.diff(measured.values, axis=0)
    steps = steps[np.isfinite(steps)]
    return bool(not steps.any() or (steps == 1).mean() > 0.7)


def _follows_counts(name: str, measured: Measured, panel: Panel) -> bool:
    """Whether a column holds other counts: by its name, or as the cases' rate or a part of them."""
    known = measured.values[np.isfinite(measured.values)]
    if words.COVARIATE.within(name) or (known < 0).any():
        return False
    whole = not (known % 1).any() and known.max(initial=0) > 1
    if whole and role(name) in ("cases", "outcome", "cumulative"):
        return True
    values = on_regions(on_periods(measured, panel.periods), measured.places, panel)[0]
    own, cases = (pd.DataFrame(one).diff() for one in (values, panel.counts))
    with np.errstate(all="ignore"):
        paired = (own * cases).notna()
        own, cases = own[paired], cases[paired]
        alike = ((own * cases).sum() / np.sqrt((own**2).sum() * (cases**2).sum())).dropna()
    least = 0.15 if whole and not (values > panel.counts).any() else 0.98
    return bool(len(alike) and alike.median() > least)


def _aligned(
    name: str, measured: Measured, panel: Panel, periods: Periods, fill: bool, remarks: list[str]
) -> Driver:
    measured, codes = _without_codes(measured)
    if measured.repeated:
        remarks = [*remarks, f"Averaged the rows of '{name}' for one {measured.step} and place."]
    if codes:
        remarks = [*remarks, f"Took {listing(codes)} under '{name}' to mean unknown."]
    values, averaged = on_regions(on_periods(measured, periods), measured.places, panel)
    known = np.isfinite(values)
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    compared = known.sum(axis=1)[known.any(axis=1)] >= min(2, known.shape[1])
    national = known.any(axis=0).all() and compared.mean() > 0.5 and not (low < high).any()
    values = low[:, None].copy() if national else values
    days = float(np.median((measured.ends - measured.starts).astype(np.int64) + 1))
    filled = fill_short_gaps(values, periods, days) if fill else 0
    values = np.repeat(values, known.shape[1] if national else 1, axis=1)
    said = tuple(dict.fromkeys(remarks))
    return Driver(
        name, periods, values, bool(national), measured.step, days, filled, averaged, said
    )


def _without_codes(measured: Measured) -> tuple[Measured, list[str]]:
    """Without numbers such as -999 that lie far from all others, by which files mark a gap."""
    values = measured.values
    nines = np.isin(np.abs(values), _NINES)
    rest = values[np.isfinite(values) & ~nines]
    if not nines.any() or not rest.size:
        return measured, []
    reach = 2 * np.ptp(rest)
    # Below zero, such a number is no measurement of something that otherwise never is.
    lowest = -1 if rest.min() >= 0 else rest.min() - reach
    codes = nines & ((values < lowest) | (values > rest.max() + reach))
    said = [f"{code:g}" for code in np.unique(values[codes])]
    return replace(measured, values=np.where(codes, np.nan, values)), said


def _no_overlap(name: str, measured: Measured, panel: Panel) -> InputError:
    own = on_regions(measured.values, measured.places, panel)[0]
    if not (given := np.isfinite(own).any(axis=1)).any():
        return InputError(
            f"'{name}' has no values for {listing(panel.regions)}.",
            "Check the column, and the names of its regions.",
        )
    first, last = measured.starts[given].min(), measured.ends[given].max()
    if np.isfinite(on_periods(measured, panel.periods, 0)).any() and (
        np.isnan(on_periods(measured, panel.periods)).all()
    ):
        return InputError(
            f"'{name}' has values for less than {LEAST_COVER:.0%} of the days of every "
            f"{panel.calendar.unit} of the counts.",
            f"Give one value for each {panel.calendar.unit}, or fill its gaps first.",
        )
    return InputError(
        f"'{name}' and the counts do not overlap in time: it runs from {first} to {last}, and they "
        f"from {panel.periods}.",
        "Give values for the years of the counts, and check the dates, --from and --to.",
    )


def alignment_notes(drivers: Sequence[Driver], panel: Panel) -> tuple[str, ...]:
    """How the drivers were put on the panel's periods and regions, in sentences."""
    notes = [remark for one in drivers for remark in one.remarks]
    alike: dict[str, list[str]] = {}
    for one in drivers:
        alike.setdefault(_how(one, panel), []).append(one.name)
    notes += [f"The values of {listing(names, 10)} {how}." for how, names in alike.items()]
    counted = np.isfinite(panel.counts) | panel.suppressed
    for one in drivers:
        name, known = verbatim(one.name), _beside_counts(one, panel)
        if not known.any():
            notes.append(f"The values of {name} and the counts do not overlap in time or place.")
            continue
        has = np.asarray(known.any(axis=0) | ~counted.any(axis=0))
        if lacking := [region for region, own in zip(panel.regions, has, strict=True) if not own]:
            notes.append(
                f"{plural(len(lacking), 'region has', 'regions have')} no values of {name}: "
                f"{listing(lacking, 10)}."
            )
        if one.filled:
            notes.append(
                f"Filled {plural(one.filled, 'value')} of {name} in short gaps, from the season "
                "and the values on either side."
            )
        if (unknown := (counted & ~known)[:, has]).any():
            when = panel.periods.describe(unknown.sum(axis=1) > 0)
            notes.append(
                f"The value of {name} is unknown for {unknown.sum():,} of "
                f"{counted[:, has].sum():,} counts, in {when}."
            )
    return tuple(dict.fromkeys(notes))


def _how(driver: Driver, panel: Panel) -> str:
    unit, step = panel.calendar.unit, driver.step
    how = f"are by {step}"
    if step == unit:
        how += ", as the counts are"
    elif driver.days > DAYS_A_YEAR / panel.calendar.per_year:
        how += f": each stands for its whole {step}, and a {unit} takes the mean over its days"
    else:
        how += f": each {unit} takes their mean over its days, if {LEAST_COVER:.0%} have a value"
    if driver.averaged:
        return f"{how}. A sum of regions has the mean of its parts, weighted by their cases"
    if len(panel.regions) == 1:
        return how
    return how + (
        ". One series serves all regions" if driver.national else ". Each region has its own"
    )
