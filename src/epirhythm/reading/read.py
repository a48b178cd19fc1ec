"""Reading counts and line lists from files as agencies publish them."""

import inspect
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import IO, Any, Literal, Protocol, TypeVar

from epirhythm.core.account import Doubt
from epirhythm.core.errors import DoubtWarning, InputError, with_keywords
from epirhythm.core.linelist import LineList
from epirhythm.core.merging import Merge
from epirhythm.core.options import flag
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Panels
from epirhythm.core.periods import When
from epirhythm.core.text import printable
from epirhythm.reading.files.sources import Source
from epirhythm.reading.options import Names, Where
from epirhythm.reading.pipeline import read_again
from epirhythm.reading.run import job_of, reading_of, reusable

Data = TypeVar("Data", Panel, Panels, LineList)


class GeoInterface(Protocol):
    """A map of GeoPandas, or of any other library that can show itself as GeoJSON."""

    @property
    def __geo_interface__(self) -> Mapping[str, Any]: ...


Map = str | os.PathLike[str] | Mapping[str, Any] | GeoInterface | IO[str] | IO[bytes]
Path = str | os.PathLike[str]


def read(
    source: Source | Iterable[Source] | Panel,
    *,
    time: Names = (),
    region: str | None = None,
    count: str | None = None,
    denominator: str | None = None,
    driver: Names = (),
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
    merge: Merge = (),
    parent: str | None = None,
    partial_sums: bool = False,
    layout: Literal["long", "wide", "cases"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    dates_mark: Literal["first", "last"] | None = None,
    decimal: Literal[".", ","] | None = None,
    year: int | None = None,
    cumulative: bool | None = None,
    rates: bool | None = None,
    keep_totals: bool = False,
    last: Literal["complete", "partial"] | None = None,
    negative: Literal["subtract", "missing"] | None = None,
    repeats: Literal["sum", "last"] | None = None,
    as_of: When | None = None,
    revisions: Literal["whole", "changes"] | None = None,
    by: Literal["onset", "report"] | None = None,
    onset: str | None = None,
    report: str | None = None,
    sex: str | None = None,
    age: str | None = None,
    recipe: Path | None = None,
    save_recipe: Path | None = None,
    strict: bool = False,
    accept: Names = (),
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
        driver: Columns that are drivers, and so no count, region or stratum. The other columns of
            numbers are kept for `drivers` too, unless the table has over two million cells.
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
        merge: Regions that were merged, split or renamed, to be summed under one name over the
            whole record: ``{"Ash": ["Ash", "Birch"]}`` or ``"Ash=Ash+Birch"``.
        parent: Sum to the regions in this column of `regions`.
        partial_sums: Let a sum with a missing part be the sum of the rest, marked partial.
        layout: One column of counts (long), one a region (wide), or one row a case (cases).
        date_order: The order of day, month and year in dates like 03/04/2020.
        dates_mark: Whether each date is the first or the last day of its week or longer period.
        decimal: The decimal mark.
        year: The first year of a table that gives none, or only two digits.
        cumulative, rates: Whether the values are running totals; whether they are rates.
        keep_totals: Keep regions that are sums of others.
        last: Whether the last period is complete.
        negative: Whether a negative count withdraws earlier cases, or is missing.
        repeats: Whether rows for the same region and period are added up, or the last one counts.
        as_of: Of a table, files or a Panel with several versions, the one at this time.
        revisions: Whether each version is a whole table, or lists changes. In a reporting
            triangle, whether the count under a delay includes the earlier ones, or adds to them.
        by: The date by which to count a line list.
        onset, report, sex, age: The columns of a line list.
        recipe: A file of choices and guesses to read by. Other options come before its own.
        save_recipe: Write such a file of this reading.
        strict: Stop at a doubt about the count, the regions or the dates.
        accept: The names of such doubts on which the reading is right. The error gives them.

    Raises:
        InputError: The input is faulty or ambiguous, or an option does not apply to it.

    Example:
        >>> read("cases.csv", where={"disease": "Measles"}, sum_over="sex")  # doctest: +SKIP
    """
    options = dict(locals())
    del options["source"]
    if isinstance(source, Panel):
        if files := [name for name in ("recipe", "save_recipe") if options.pop(name) is not None]:
            cause = f"{flag(files[0])} does not apply: this Panel has been read already."
            raise InputError(cause, "Leave it out.")
        return read_again(source, job_of(reusable(options)))
    return _only(Panel, reading_of(source, **options).data)


def read_each(source: Source | Iterable[Source], each: Names = (), **options: Any) -> Panels:
    """Read a table of many diseases, age groups or the like, as one Panel for each.

    The file is read once. The other options are those of `read`. A series that cannot be read is in
    the result's `left_out`, and series that are sums of others are in its `totals`.

    Args:
        each: The key columns, unless a recipe names them. Where the series stand across the
            columns, a word for what they are, such as "disease". "sheet" and "file" make a series
            of each sheet, or of the files whose names are the same but for a date.

    Example:
        >>> panels = read_each("cases.csv", ["disease", "age"], absent="zero")  # doctest: +SKIP
        >>> panels["Measles", "0-4"]  # doctest: +SKIP
    """
    inspect.signature(read).bind(source, **options)
    return _only(Panels, reading_of(source, each=each, **options).data)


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
    merge: Merge = (),
    parent: str | None = None,
    recipe: Path | None = None,
    save_recipe: Path | None = None,
    strict: bool = False,
    accept: Names = (),
) -> LineList:
    """Read a table with one row a case. The options are those of `read`.

    Only the dates of onset and report, the region, the sex and the age are kept. A row stands for
    as many cases as its `count` says. Every case that is left out is counted, with its reason, in
    the result's `excluded`.
    """
    options = dict(locals())
    return _only(LineList, reading_of(options.pop("source"), cases=True, **options).data)


def _only(kind: type[Data], data: object) -> Data:
    """The data, with a warning for each of its doubts, if it is what the function returns."""
    if not isinstance(data, kind):
        if kind is Panels:
            raise InputError("No column tells the series apart.", "Name one with --each.")
        raise InputError("This recipe reads many series.", "Give it to epirhythm.read_each.")
    for note in data.notes:
        if isinstance(note, Doubt):
            warnings.warn(printable(with_keywords(note)), DoubtWarning, stacklevel=3)
    return data
