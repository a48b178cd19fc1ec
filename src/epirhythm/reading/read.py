"""Reading counts and line lists from files as agencies publish them."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import IO, Any, Literal, Protocol

import numpy as np

from epirhythm.core.account import Doubt
from epirhythm.core.errors import DoubtWarning, InputError, with_keywords
from epirhythm.core.linelist import LineList
from epirhythm.core.names import as_names
from epirhythm.core.panel import Panel, only_names
from epirhythm.core.periods import When, span_list
from epirhythm.core.text import printable
from epirhythm.reading.counts.panel import INCOMPLETE
from epirhythm.reading.files.sources import Held, Source, as_sources, held
from epirhythm.reading.options import Job, Names, Where, as_conditions
from epirhythm.reading.pipeline import accounted, read_again, read_any
from epirhythm.reading.questions import asking_once


class GeoInterface(Protocol):
    """A map of GeoPandas, or of any other library that can show itself as GeoJSON."""

    @property
    def __geo_interface__(self) -> Mapping[str, Any]: ...


Map = str | os.PathLike[str] | Mapping[str, Any] | GeoInterface | IO[str] | IO[bytes]
_CASE_COLUMNS = ("onset", "report", "sex", "age")


def read(
    source: Source | Iterable[Source] | Panel,
    *,
    time: Names = (),
    region: str | None = None,
    count: str | None = None,
    denominator: str | None = None,
    suppressed: str | None = None,
    where: Where = (),
    sum_over: Names = (),
    sheet: str | None = None,
    encoding: str | None = None,
    weeks: Literal["iso", "mmwr", "own"] | None = None,
    absent: Literal["zero", "missing"] | None = None,
    only: Names = (),
    drop: Names = (),
    from_: When | None = None,
    to: When | None = None,
    exclude: When | Iterable[When] = (),
    regions: Source | None = None,
    map: Map | None = None,
    step: str | None = None,
    parent: str | None = None,
    partial_sums: bool = False,
    layout: Literal["long", "wide", "cases"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    year: int | None = None,
    cumulative: bool | None = None,
    rates: bool | None = None,
    keep_totals: bool = False,
    last: Literal["complete", "partial"] | None = None,
    negative: Literal["subtract", "missing"] | None = None,
    repeats: Literal["sum", "last"] | None = None,
    as_of: When | None = None,
    by: Literal["onset", "report"] | None = None,
    onset: str | None = None,
    report: str | None = None,
    sex: str | None = None,
    age: str | None = None,
) -> Panel:
    """Read counts by period and region from paths, an open file or a table.

    The table may be a DataFrame, or have Arrow's stream interface as those of Polars do. A Panel
    is summed, selected or given its places.

    Every option is guessed when absent, and the guesses are in the result's `notes`. Those that
    could change the answer are its `doubts`, each also a `DoubtWarning`. Its `account` says what
    became of every case. A line list is recognised and counted.

    Args:
        time: The time column; two for year, then week or month.
        region, count: The columns of a long table.
        denominator: The column of tests or visits, of which the count is a part.
        suppressed: The range of the counts that a mark such as * hides, as "1-4" or "<5"; for
            another mark, as "..=1-4".
        where: The rows to keep, as ``{"disease": "Measles"}`` or ``"disease=Measles"``.
        sum_over: Columns of strata to add up, such as age or sex.
        sheet, encoding: Which sheet of a workbook or file of a zip; which text encoding.
        weeks: The week system; "own" keeps a numbering that is neither ISO nor MMWR.
        absent: What an absent row or an empty cell means. Missing, unless you say otherwise.
        only, drop: Regions to keep, or to leave out.
        from_, to: The first and last year, month, week or date to keep.
        exclude: Spans to treat as not observed, each like "2020-03/2022-06". Both ends count.
        regions, map: A table of region attributes; boundaries as GeoJSON or a GeoDataFrame.
        step: Sum to this step: week, fortnight, four-week, month, quarter or year.
        parent: Sum to the regions in this column of `regions`.
        partial_sums: Let a sum with a missing part be the sum of the rest, marked partial.
        layout: One column of counts (long), one a region (wide), or one row a case (cases).
        date_order: The order of day, month and year in dates like 03/04/2020.
        decimal: The decimal mark.
        year: The first year of a table that gives none, or only two digits.
        cumulative, rates: Whether the values are running totals; whether they are rates.
        keep_totals: Keep regions that are sums of others.
        last: Whether the last period is complete.
        negative: Whether a negative count withdraws earlier cases, or is missing.
        repeats: Whether rows for the same region and period are added up, or the last one counts.
        as_of: Of a table that holds several versions, the one at this time and not the latest.
        by: The date by which to count a line list.
        onset, report, sex, age: The columns of a line list.

    Raises:
        InputError: The input is faulty or ambiguous, or an option does not apply to it.

    Example:
        >>> read("cases.csv", where={"disease": "Measles"}, sum_over="sex")  # doctest: +SKIP
    """
    options = dict(locals())
    del options["source"]
    if isinstance(source, Panel):
        return read_again(source, _job(_reusable(options)))
    panel = read_both(source, **options)[0]
    _warn(panel.notes)
    return panel


def read_cases(
    source: Source | Iterable[Source],
    *,
    onset: str | None = None,
    report: str | None = None,
    region: str | None = None,
    sex: str | None = None,
    age: str | None = None,
    count: str | None = None,
    time: Names = (),
    where: Where = (),
    sheet: str | None = None,
    encoding: str | None = None,
    weeks: Literal["iso", "mmwr"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    year: int | None = None,
    layout: Literal["cases"] | None = None,
    only: Names = (),
    drop: Names = (),
    from_: When | None = None,
    to: When | None = None,
    exclude: When | Iterable[When] = (),
    regions: Source | None = None,
    map: Map | None = None,
    parent: str | None = None,
) -> LineList:
    """Read a table with one row a case. The options are those of `read`.

    Only the dates of onset and report, the region, the sex and the age are kept. A row stands for
    as many cases as its `count` says. Every case that is left out is counted, with its reason, in
    the result's `excluded`.
    """
    options = dict(locals())
    cases = read_line_list(options.pop("source"), **options)
    _warn(cases.notes)
    return cases


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        if isinstance(note, Doubt):
            warnings.warn(printable(with_keywords(note)), DoubtWarning, stacklevel=3)


def read_line_list(source: Source | Iterable[Source], **options: Any) -> LineList:
    """`read_cases` without its warnings, for the commands, which print the doubts."""
    sources = as_sources(source)

    def cases(options: dict[str, Any]) -> LineList:
        data = read_any(sources, _job(options), cases=True)
        if isinstance(data, Panel):
            raise InputError(
                "This is a table of counts, not a list of cases.",
                "Give a file with one row a case, or --layout cases if its rows are cases or "
                "groups of cases.",
                data.source,
            )
        return data

    return asking_once(cases, _reusable(options))


def read_both(source: Source | Iterable[Source], **options: Any) -> tuple[Panel, LineList | None]:
    """The Panel, and the line list behind it if there is one."""
    sources = as_sources(source)
    return asking_once(lambda chosen: _counted(sources, _job(chosen)), _reusable(options))


def _counted(sources: list[Held], job: Job) -> tuple[Panel, LineList | None]:
    data = read_any(sources, job)
    if isinstance(data, Panel):
        return data, None
    by: Any = job.by
    panel = accounted(data.to_panel(by=by, step=job.step), INCOMPLETE)
    if job.absent == "missing":
        panel = replace(panel, counts=np.where(panel.counts > 0, panel.counts, np.nan))
    return panel, data


def _reusable(options: dict[str, Any]) -> dict[str, Any]:
    """The options in forms that can be used more than once."""
    regions, shapes = options.get("regions"), options.get("map")
    if hasattr(shapes, "__geo_interface__"):
        shapes = options["map"].__geo_interface__
    elif isinstance(shapes, os.PathLike):
        shapes = os.fspath(shapes)
    elif hasattr(shapes, "read"):
        try:
            shapes = dict(json.load(options["map"]))
        except (ValueError, TypeError, RecursionError):
            raise InputError("The map is not GeoJSON.", "Give --map another file.") from None
    if not isinstance(shapes, str | Mapping | None):
        raise InputError(
            f"A {type(shapes).__name__} is no map.",
            "Give --map a path, GeoJSON as a dict, or anything with __geo_interface__.",
        )
    return options | {
        "regions": None if regions is None else held(regions),
        "map": shapes,
        "only": only_names(options.get("only", ())),
    }


def _job(options: dict[str, Any]) -> Job:
    for name in ("time", "sum_over", "only", "drop"):
        options[name] = as_names(options.get(name))
    # A column or a sheet may be named by a number.
    for name in ("region", "count", "denominator", "suppressed", "sheet", *_CASE_COLUMNS):
        options[name] = None if options.get(name) is None else str(options[name])
    options["exclude"] = tuple(span_list(options.get("exclude") or ()))
    options["where"] = as_conditions(options.get("where", ()))
    return Job(**options)
