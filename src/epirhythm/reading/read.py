"""From files or a DataFrame to a Panel."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.core.calendars import ISO_WEEKS, Calendar, FixedCalendar, calendar_of, week_start
from epirhythm.core.errors import InputError
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods, When

Table = str | Path | pd.DataFrame


def read_table(source: Table) -> pd.DataFrame:
    """A side table, with its header as columns."""
    if isinstance(source, pd.DataFrame):
        return source.reset_index(drop=isinstance(source.index, pd.RangeIndex))
    try:
        return pd.read_csv(source, comment="#")
    except (OSError, ValueError) as error:
        raise InputError(f"It cannot be read ({error}).", "Check the file.", str(source)) from None


def read(
    source: Table | Sequence[str | Path],
    *,
    only: str | Iterable[str] = (),
    drop: str | Iterable[str] = (),
    from_: When | None = None,
    to: When | None = None,
    regions: Table | None = None,
) -> Panel:
    """Read counts by period and region."""
    sources: list[Any] = [source] if isinstance(source, Table) else list(source)
    frame = pd.concat([read_table(one) for one in sources])
    if "region" in frame:
        time = [c for c in frame.columns[:-1] if c != "region"]
        frame = frame.pivot(index=time, columns="region", values=frame.columns[-1]).reset_index()
    calendar: Calendar
    if list(frame.columns[:2]) == ["year", "week"]:
        calendar = FixedCalendar(26)
        numbers = (frame.pop("year") * 26 + frame.pop("week") // 2 - 1).to_numpy()
    else:
        labels = frame.pop(frame.columns[0]).astype(str)
        if labels.str.contains("W").all():
            calendar = ISO_WEEKS
            dates = np.array([week_start(int(t[:4]), int(t[6:]), "iso") for t in labels])
        else:
            dates = pd.to_datetime(labels).to_numpy()
            calendar = calendar_of(dates)
        numbers = calendar.numbers(dates)
    first = int(numbers.min())
    counts = np.full((int(numbers.max()) - first + 1, frame.shape[1]), np.nan)
    counts[numbers - first] = frame.to_numpy(float)
    names = ", ".join(Path(one).name for one in sources if not isinstance(one, pd.DataFrame))
    periods = Periods(calendar, first, len(counts))
    panel = Panel(counts, periods, tuple(frame.columns), source=names)
    if regions is not None:
        table = read_table(regions)
        table = table.set_index(table.columns[0])
        attributes: Any = table.to_dict()
        panel = replace(panel, attributes=attributes)
    return panel.select(only=only, drop=drop, from_=from_, to=to)
