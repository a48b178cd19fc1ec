"""Opening files: archives, workbooks, Parquet and text, told apart by their first bytes."""

import bz2
import gzip
import io
import lzma
import mmap
import os
import re
import zipfile
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pandas as pd
import pyarrow as pa

from epirhythm.core.errors import InputError
from epirhythm.reading.files.cells import (
    Cells,
    Data,
    Origin,
    block_of,
    cells_of_frame,
    stack,
    text_of,
)
from epirhythm.reading.files.decoding import as_utf8, starts_as_utf8
from epirhythm.reading.files.delimited import cells_of_text
from epirhythm.reading.files.markup import cells_of_markup, is_markup
from epirhythm.reading.files.statistical import frames_of, program_of
from epirhythm.reading.options import MOST_BYTES, Job, check_cells, quoted
from epirhythm.reading.vocabulary.words import same

Source = str | os.PathLike[str] | pd.DataFrame

_PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MAPPED_BYTES = 2**24
_TABLES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xls", ".ods", ".parquet", ".gz"}
_TABLES |= {".dta", ".sav", ".zsav", ".rds", ".rda", ".rdata"}


def as_sources(source: Source | Iterable[Source]) -> list[Source]:
    single = isinstance(source, str | os.PathLike | pd.DataFrame | pd.Series)
    found: list[Any] = [source] if single or not isinstance(source, Iterable) else list(source)
    found = [one.to_frame() if isinstance(one, pd.Series) else one for one in found]
    if not found or not all(isinstance(one, str | os.PathLike | pd.DataFrame) for one in found):
        raise InputError("There is nothing to read.", "Give a path, several paths or a DataFrame.")
    return found


def load(source: Source, job: Job) -> list[Cells]:
    """The cells of a file: of each sheet of a workbook, or each table in a zip."""
    if isinstance(source, pd.DataFrame):
        return [cells_of_frame(source, Origin(None))]
    origin = Origin(os.fspath(source))
    try:
        path = Path(source).expanduser()
        _check_size(path.stat().st_size, origin)
        if path.is_dir():
            raise origin.error(InputError, "This is a folder.", "Name the files in it.")
        with path.open("rb") as stream:
            large = path.stat().st_size > _MAPPED_BYTES
            data: Data = (
                mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
                if large
                else _drain(stream, origin)
            )
    except InputError:
        raise
    except FileNotFoundError:
        raise origin.error(InputError, "There is no such file.", "Check its name.") from None
    except (OSError, ValueError, RuntimeError) as error:
        cause = f"The file cannot be opened ({getattr(error, 'strerror', None) or error})."
        raise origin.error(InputError, cause, "Check its name and permissions.") from None
    return _unpack(data, origin, job)


def _unpack(data: Data, origin: Origin, job: Job, packed: bool = False) -> list[Cells]:
    for magic, opener in _PACKERS.items():
        if data[:8].startswith(magic):
            with _undamaged("compressed file", origin):
                data = _drain(opener(io.BytesIO(data)), origin)
    if data[:8].startswith(b"PK\x03\x04"):
        with _undamaged("zip or workbook", origin):
            archive = zipfile.ZipFile(io.BytesIO(data))
        _check_size(sum(member.file_size for member in archive.infolist()), origin)
        if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            return _sheets(data, origin, job, archive)
        if not packed:
            return _members(archive, origin, job)
    if data[:8].startswith(b"\xd0\xcf\x11\xe0"):
        return _sheets(data, origin, job, None)
    if data[:8].startswith(b"PAR1"):
        return [_parquet(data, origin)]
    if program := program_of(data):
        with _undamaged(f"{program} file", origin):
            frames = frames_of(data, program, origin)
            names = _chosen(list(frames), origin, job) if len(frames) > 1 else list(frames)
            return [
                cells_of_frame(frames[name], replace(origin, part=name or origin.part))
                for name in names
            ]
    if (
        job.encoding is None
        and starts_as_utf8(data)
        and not is_markup(data[: 2**13].lstrip(BOM_UTF8))
    ):
        with suppress(UnicodeDecodeError):
            cells = cells_of_text(data, origin)
            if not cells.lexicon.matching(r"[\x00\x1a]").any():
                return [cells]
    text = as_utf8(data, origin, job)
    if not re.search(rb"\S", text):
        if packed:
            return []
        raise origin.error(InputError, "The file is empty.", "Export or download it again.")
    if is_markup(text):
        tables = cells_of_markup(text, origin)
        names = [cells.origin.part for cells in tables]
        names = _chosen(names, origin, job) if len(tables) > 1 else names
        return [cells for cells in tables if cells.origin.part in names]
    return [cells_of_text(text, origin)]


@contextmanager
def _undamaged(kind: str, origin: Origin) -> Iterator[None]:
    """Whatever another library raises on bad bytes becomes our error, a Rust panic included."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise origin.error(
            InputError,
            f"This {kind} is damaged or locked with a password ({error}).",
            "Export or download it again.",
        ) from None


def _drain(stream: IO[bytes], origin: Origin) -> bytes:
    held = io.BytesIO()
    while piece := stream.read(2**24):
        held.write(piece)
        _check_size(held.tell(), origin)
    return held.getvalue()


def _check_size(size: int, origin: Origin) -> None:
    if size > MOST_BYTES:
        raise origin.error(
            InputError,
            f"Unpacked, this is over the limit of {MOST_BYTES / 2**30:g} GiB.",
            "Leave out the columns that are not needed, or split it by years.",
        )


def _chosen(names: list[str], origin: Origin, job: Job) -> list[str]:
    if job.sheet is None:
        return names
    job.used.add("sheet")
    if found := [name for name in names if same(name) == same(job.sheet)]:
        return found
    raise origin.error(
        InputError, f"There is no sheet '{job.sheet}'.", f"Choose among {quoted(names, 20)}."
    )


def _members(archive: zipfile.ZipFile, origin: Origin, job: Job) -> list[Cells]:
    names = [
        name
        for name in archive.namelist()
        if (path := PurePosixPath(name)).suffix.lower() in _TABLES and path.name[0] != "."
    ]
    if job.sheet is None or not any(name.endswith((".xlsx", ".xls", ".ods")) for name in names):
        names = _chosen(names, origin, job)
    found = []
    for name in names:
        with _undamaged("zip", origin), archive.open(name) as stream:
            data = _drain(stream, origin)
        found += _unpack(data, replace(origin, part=name), job, packed=True)
    if not found:
        raise origin.error(InputError, "This zip holds no table.", "Give a CSV file or a workbook.")
    return found


def _sheets(data: Data, origin: Origin, job: Job, archive: zipfile.ZipFile | None) -> list[Cells]:
    from python_calamine import CalamineWorkbook

    found = []
    with _undamaged("workbook", origin):
        if archive is not None:
            _check_extent(archive, origin)
            data = _with_errors_as_text(data, archive)
        origin = replace(origin, from_1904=_counts_from_1904(data, archive))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in _chosen(book.sheet_names, origin, job):
            sheet = book.get_sheet_by_name(name)
            rows = [[text_of(cell) for cell in row] for row in sheet.to_python()]
            if rows and sheet.start is not None:
                here = replace(origin, part=name)
                lines = range(sheet.start[0] + 1, sheet.start[0] + 1 + len(rows))
                found.append(stack([block_of(rows, lines, here)], here))
    if not found:
        raise origin.error(InputError, "The workbook is empty.", "Export or download it again.")
    return found


def _with_errors_as_text(data: Data, archive: zipfile.ZipFile) -> Data:
    """The workbook library gives #N/A as an empty cell, which --absent zero would make 0."""
    sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
    if not any(b' t="e"' in archive.read(name) for name in sheets):
        return data
    held = io.BytesIO()
    with zipfile.ZipFile(held, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            xml = archive.read(name)
            copy.writestr(name, xml.replace(b' t="e"', b' t="str"') if name in sheets else xml)
    return held.getvalue()


def _counts_from_1904(data: Data, archive: zipfile.ZipFile | None) -> bool:
    """Whether the workbook's serial numbers count days from 1904, as old Macs' did."""
    if archive is None:
        # In xls, the record DATEMODE holds 1 and is followed by PRECISION.
        return data.find(b"\x22\0\x02\0\x01\0\x0e\0\x02\0", 0) >= 0
    settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return re.search(rb'date1904="(1|true)"', settings) is not None


def _check_extent(archive: zipfile.ZipFile, origin: Origin) -> None:
    """One stray cell far down and to the right would make the workbook library fill the memory."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            xml = archive.read(name)
            columns = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml))
            last = max(columns, key=lambda letters: (len(letters), letters), default=b"Z")
            width = sum((c - ord("@")) * 26**power for power, c in enumerate(reversed(last)))
            row = re.compile(rb'<row r="(\d+)"').match(xml, max(xml.rfind(b"<row r="), 0))
            check_cells(width * int(row[1] if row else 0), "A sheet", origin.place)


def _parquet(data: Data, origin: Origin) -> Cells:
    from pyarrow.parquet import ParquetFile

    with _undamaged("Parquet file", origin):
        file = ParquetFile(pa.BufferReader(pa.py_buffer(data)))
        check_cells(file.metadata.num_rows * file.metadata.num_columns, "The table", origin.place)
        return cells_of_frame(file.read().to_pandas(), origin)
