"""The dates, the transition and the controls as the user gives them, put on the panel's rows."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.core.aggregate import to_step
from epirhythm.core.errors import InputError, OptionError, UnsuitableDataError
from epirhythm.core.names import as_name
from epirhythm.core.panel import Panel, find_regions
from epirhythm.core.periods import Periods, When, days_of
from epirhythm.core.text import name_key, verbatim
from epirhythm.reading.files.sources import Source, file_of
from epirhythm.reading.read import read
from epirhythm.reading.side_tables.table import SideTable

At = When | Iterable[When] | Mapping[str, When] | Source
Control = Source | Panel | Iterable[Source | Panel]

_IN_A_YEAR = {"day": 365.25, "week": 365.25 / 7, "month": 12, "quarter": 4, "year": 1}
_AT_REMEDY = "Give --at as a year, month, week or date; as REGION=WHEN; or as a table."


@dataclass(frozen=True, order=True)
class Start:
    """The first row that is not before the intervention, and the first after its transition."""

    first: int
    after: int


def dates_given(at: Any) -> dict[str | None, str]:
    """Each named region's date. That under None is for all the others."""
    if isinstance(at, Mapping | pd.Series):
        pairs: list[tuple[str | None, Any]] = [(as_name(name), when) for name, when in at.items()]
    else:
        pairs = [pair for one in _several(at) for pair in _pairs(one)]
    dates: dict[str | None, str] = {}
    for name, when in pairs:
        if dates.setdefault(name, _text(when)) != _text(when):
            whose = "" if name is None else f" for {verbatim(name)}"
            raise OptionError(
                f"--at has two dates{whose}, {dates[name]} and {_text(when)}.",
                "Give one. For a gradual start, add --transition.",
            )
    if not dates:
        raise OptionError("When did the intervention begin?", _AT_REMEDY)
    return dates


def _several(given: Any) -> list[Any]:
    if isinstance(given, list | tuple | set | np.ndarray | pd.Index):
        return list(given)
    return [] if given is None else [given]


def _text(when: Any) -> str:
    is_day = isinstance(when, date | np.datetime64) and not pd.isna(when)
    return f"{pd.Timestamp(when):%Y-%m-%d}" if is_day else as_name(when)


def _is_file(one: Any) -> bool:
    if not isinstance(one, str):
        return not isinstance(one, int | float | date | np.generic | pd.Period)
    return re.search(r"\.[A-Za-z]{2,8}$", one) is not None


def _pairs(one: Any) -> list[tuple[str | None, Any]]:
    if not _is_file(one):
        name, _, when = _text(one).rpartition("=")
        return [(name.strip() or None, when.strip())]
    table = SideTable.read(one)
    if table.frame.shape[1] == 2 and table.find("region") in (None, table.frame.columns[0]):
        names, dates = table.frame.columns
    else:
        names, dates = table.need("region"), table.need("start", "at", "date")
    rows = table.frame[[names, dates]].dropna()
    return [(as_name(name), when) for name, when in rows.itertuples(index=False)]


def starts_of(
    panel: Panel, dates: Mapping[str | None, str], transition: When | None, controls: list[int]
) -> dict[int, Start]:
    """The start of each region that has the intervention, by its column."""
    named = {find_regions(n, panel.regions)[0]: when for n, when in dates.items() if n is not None}
    if both := named.keys() & controls:
        raise InputError(
            f"{verbatim(panel.regions[min(both)])} has a start and is a control too.",
            "A control must be untouched: take it out of --at or --control.",
        )
    others = [column for column in range(len(panel.regions)) if column not in controls]
    whens = (dict.fromkeys(others, dates[None]) if None in dates else {}) | named
    if not whens:
        raise InputError("Every region is a control.", "Leave at least one out of --control.")
    starts = {when: _start(panel.periods, when, transition) for when in set(whens.values())}
    if not any(0 < start.first < len(panel.periods) for start in starts.values()):
        raise UnsuitableDataError(
            f"--at {min(starts)} leaves nothing on one side: it is not inside the record.",
            f"Give a date within {panel.periods}, with about three years before it.",
        )
    return {column: starts[when] for column, when in sorted(whens.items())}


def _start(periods: Periods, when: str, transition: When | None) -> Start:
    first = periods.rows(when)[0]
    # A month or a year that the date cuts in two is neither before nor after.
    late = days_of(when, periods.calendar)[0] - periods.calendar.starts(periods.first + first)
    after = first + int(late > np.timedelta64(6, "D"))
    if transition is None:
        return Start(first, after)
    text = _text(transition).lower()
    if re.match(r"\d{4}", text):
        if (stop := periods.rows(text)[1] + 1) <= first:
            raise OptionError(
                f"--transition {text} ends before the start, {when}.",
                "Give its last period, or a length such as '2 years'.",
            )
        return Start(first, max(after, stop))
    length = re.fullmatch(r"(\d+(?:\.\d+)?) *([a-z]*?)s?", text)
    units = [n for unit, n in _IN_A_YEAR.items() if length and unit.startswith(length[2])]
    if not length or not units:
        raise OptionError(
            f"--transition cannot be '{transition}'.",
            "Give a length such as '6 months' or '2 years', or its last period, such as 2016-03.",
        )
    each = periods.calendar.per_year / units[0] if length[2] else 1
    return Start(first, max(after, first + int(np.ceil(float(length[1]) * each - 0.25))))


def controls_of(panel: Panel, control: Any) -> tuple[list[int], list[Panel]]:
    """The columns of the control regions, and the other control series in the panel's step."""
    keys, columns, others = {name_key(region) for region in panel.regions}, [], []
    for one in _several(control):
        if _is_file(one) and not (isinstance(one, str) and name_key(one) in keys):
            others.append(_in_step(one if isinstance(one, Panel) else read(one), panel, one))
        else:
            columns += find_regions(as_name(one), panel.regions)
    return sorted(set(columns)), others


def _in_step(other: Panel, panel: Panel, source: Any) -> Panel:
    if other.step != panel.step:
        if other.rates or other.calendar.per_year < panel.calendar.per_year:
            raise InputError(
                f"The controls are by {other.calendar.unit}, and the cases by "
                f"{panel.calendar.unit}.",
                "Give both in the same step; --step sums the cases to a longer one.",
                file_of(source),
            )
        other = to_step(other, panel.step)
    if (rows_in(other.periods, panel.periods) < 0).all():
        raise InputError(
            f"The controls cover {other.periods}, and the cases {panel.periods}.",
            "Give controls for the years before and after the date.",
            file_of(source),
        )
    return other


def rows_in(other: Periods, periods: Periods) -> "np.ndarray[Any, Any]":
    """For each of `periods`, the row of `other` that holds its middle, or -1."""
    middles = periods.starts + (periods.ends - periods.starts) // 2
    rows = other.calendar.numbers(middles) - other.first
    return np.where((rows >= 0) & (rows < len(other)), rows, -1)


def as_setting(control: Any) -> tuple[Any, ...]:
    return tuple(str(one) if isinstance(one, Path) else one for one in _several(control))
