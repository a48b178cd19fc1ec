"""The data files of Stata, SPSS and R. They are only parsed: no code in them is run."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.reading import options
from epirhythm.reading.files.cells import Data, Origin
from epirhythm.reading.options import check_cells

_SIGNS = {
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00",
    "SPSS": rb"\$FL[23]",
    "R": rb"(RD[XAB][23]\n)?([XB]\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n)",
}


def program_of(data: Data) -> str | None:
    return next((name for name, sign in _SIGNS.items() if re.match(sign, data[:32])), None)


def frames_of(data: Data, program: str, origin: Origin) -> dict[str, pd.DataFrame]:
    """The file's tables by name, with labels in the place of their codes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if program == "R":
            return _r(data[:], origin)
        return {"": _labelled(data[:], program, origin)}


def _labelled(data: bytes, program: str, origin: Origin) -> pd.DataFrame:
    import pyreadstat

    read: Any = pyreadstat.read_dta if program == "Stata" else pyreadstat.read_sav
    about = read(io.BytesIO(data), metadataonly=True)[1]
    check_cells((about.number_rows or 0) * about.number_columns, "The table", origin.place)
    # Some programs leave the number of rows out. One past the limit is enough to be refused.
    most = 0 if about.number_rows else options.MOST_CELLS // max(about.number_columns, 1) + 1
    frame, about = read(io.BytesIO(data), row_limit=most)
    for name, labels in about.variable_value_labels.items():
        # A column with only some labels, such as 99 for unknown, keeps its other numbers.
        frame[name] = frame[name].astype(object).replace(labels)
    for name, form in about.original_variable_types.items():
        if unit := re.match(r"%-?t([wmq])", form or ""):
            frame[name] = frame[name].map(partial(_stata_period, unit=unit[1]), "ignore")
    return pd.DataFrame(frame)


def _stata_period(number: float, unit: str) -> str:
    """Stata counts weeks, always 52 a year, months and quarters from 1960."""
    year, part = divmod(int(number), {"w": 52, "m": 12, "q": 4}[unit])
    if unit == "w":
        return str(np.datetime64(f"{1960 + year}-01-01") + 7 * part)
    return f"{1960 + year}{unit.upper()}{part + 1}"


def _r(data: bytes, origin: Origin) -> dict[str, pd.DataFrame]:
    from rdata.conversion import DEFAULT_CLASS_MAP, SimpleConverter, dataframe_constructor
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    lengths: list[int] = []

    def bounded(expand: Any, state: Any) -> Any:
        """R stores 1:1000000000 as three numbers."""
        lengths.append(abs(int(state.value[0])))
        check_cells(sum(lengths), "The table", origin.place)
        return expand(state)

    def frame(columns: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
        table = pd.DataFrame(dataframe_constructor(columns, attributes))
        numbered = pd.api.types.is_integer_dtype(table.index)
        return table.reset_index(drop=True) if numbered else table

    sequences = {
        name: partial(bounded, expand)
        for name, expand in DEFAULT_ALTREP_MAP.items()
        if name.startswith(b"compact")
    }
    parsed = parse_data(data, altrep_constructor_dict={**DEFAULT_ALTREP_MAP, **sequences})
    classes = {"Date": _r_dates, "POSIXct": _r_times, "data.frame": frame}
    converter = SimpleConverter({**DEFAULT_CLASS_MAP, **classes}, default_encoding="utf-8")
    frames = {}
    for name, part in _objects(parsed.object):
        # Functions, models and the like are passed over unconverted.
        if part.info.type.name == "VEC" and part.info.object:
            with suppress(NotImplementedError):
                found = converter.convert(replace(parsed, object=part))
                if isinstance(found, pd.DataFrame):
                    frames[name] = found
    if not frames:
        raise origin.error("This R file holds no data frame.", "Save one with saveRDS() or save().")
    return frames


def _objects(node: Any) -> Iterator[tuple[str, Any]]:
    """The one object of saveRDS(), or each of a workspace's with its name."""
    if node.info.type.name != "LIST":
        yield "", node
    while node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        part, node = node.value
        yield symbol.value.value.decode(errors="replace"), part


def _numbers(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _r_dates(days: Any, _: Mapping[str, Any]) -> Any:
    return pd.to_datetime(_numbers(days), unit="D")


def _r_times(seconds: Any, attributes: Mapping[str, Any]) -> Any:
    """In their own zone. Without one they are written in UTC, where local midnights show."""
    times = pd.to_datetime(_numbers(seconds), unit="s", utc=True)
    zone = next(iter(attributes.get("tzone", ())), "")
    return times.tz_convert(str(zone)) if zone else times.strftime("%Y-%m-%dT%H:%M:%SZ")
