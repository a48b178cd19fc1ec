"""A result's tables, charts and workbook as files."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epirhythm.core.charts import as_dict, unchecked
from epirhythm.core.errors import InputError
from epirhythm.core.result import Result, shown_regions
from epirhythm.output.csv_tables import table_chunks
from epirhythm.output.folder import Content, Delivery, write_file
from epirhythm.output.ownership import Plan, unshared_name
from epirhythm.output.workbook import workbook_chunks

if TYPE_CHECKING:
    from epirhythm.each.results import Results

METHODS = "methods.txt"


def table_files(result: Result, jobs: int | None = 1) -> dict[str, Content]:
    tables = {f"{name}.csv": table_chunks(frame, jobs) for name, frame in result._tables().items()}
    return {**tables, **result._files()}


def chart_files(result: Result) -> dict[str, Content]:
    import vl_convert

    return {
        f"{figure.name}.svg": vl_convert.vegalite_to_svg(
            as_dict(result._picture(figure)), allowed_base_urls=[]
        ).encode()
        for figure in result._figures(shown_regions(result.panel, result._notable()))
    }


def methods_text(results: Iterable[Result]) -> bytes:
    """The file of methods, with a paragraph for each result."""
    return "\n".join(f"{result.methods()}\n" for result in results).encode()


def write_result(result: Result, folder: Path, *, excel: bool) -> Plan:
    """Write a command's tables and charts."""
    command = type(result).__module__.split(".")[-2]
    with unchecked():
        files = table_files(result) | chart_files(result)
    files[unshared_name(folder, command, METHODS)] = methods_text([result])
    if excel:
        files[f"{command}.xlsx"] = workbook_chunks(result._tables())
    with Delivery(folder, command) as delivery:
        for name, content in files.items():
            delivery.add(name, content)
        return delivery.finish()


def to_excel(result: "Result | Results[Any]", path: str | os.PathLike[str]) -> None:
    """Write all tables of a result in one Excel workbook, a sheet for each.

    Text stays text and is never run as a formula. Dates before March 1900, which Excel lacks, and
    infinities are text too. A table of more rows than a sheet holds is left out with a warning.
    A workbook that has been edited since this wrote it is not replaced. The `Results` of many
    series give their tables with the key columns.

    Example:
        >>> to_excel(seasons(panel), "seasons.xlsx")  # doctest: +SKIP
    """
    from epirhythm.each.results import Results

    if not isinstance(result, Result | Results):
        raise InputError(
            f"This takes the result of an analysis, not a {type(result).__name__}.",
            "For a report's tables, give `report` excel=True.",
        )
    file = Path(path).expanduser()
    if file.suffix.lower() != ".xlsx":
        raise InputError("This is not a workbook's name.", "End it with .xlsx.", str(file))
    write_file(file, workbook_chunks(result._tables()))
