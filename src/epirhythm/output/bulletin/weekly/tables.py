"""The findings as tables, with English names and values whatever the bulletin's language."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.signals.signal import Signal
from epirhythm.core.flags import Flag
from epirhythm.core.panels import Labels, with_keys
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Hidden
from epirhythm.output.bulletin.findings.values import Estimate, Findings, Standing
from epirhythm.record.total import total_name

Row = tuple[Labels, Sequence[Any]]

_COLUMNS = {
    "signals": "regions kind status first_date cases expected p_value last_date by_chance unit "
    "ages why",
    "diseases": "date cases previous change expected nowcast nowcast_low nowcast_high next "
    "next_low next_high rate year_to_date earlier_years earlier_years_low earlier_years_high years "
    "trend phase intensity began unit is_total flag",
    "regions": "region date cases rate unit",
    "ages": "age_group date cases rate unit",
    "forecast": "date horizon forecast forecast_low forecast_high unit",
    "quality": "problem regions first_date last_date number reason",
    "revisions": "since date before after other_periods",
}
_DATES = ("date", "first_date", "last_date", "began", "since")
_DIGITS = 12


def tables_of(findings: Findings, reasons: Sequence[str]) -> dict[str, pd.DataFrame]:
    """`reasons` says why there is each signal."""
    diseases = findings.diseases
    details = [(one, one.detail) for one in diseases if one.detail]
    parts = {
        name: [
            (one.labels, (part.name, _first(one.period), part.cases, part.rate, one.unit))
            for one, detail in details
            for part in getattr(detail, name)
        ]
        for name in ("regions", "ages")
    }
    rows: dict[str, Iterable[Row]] = {
        "signals": map(_signal, findings.signals, reasons),
        "diseases": map(_disease, diseases),
        **parts,
        "forecast": (row for one, _ in details for row in _forecast(one)),
        "quality": _quality(findings),
        "revisions": (
            (one.labels, (r.since, _first(r.period), r.before, r.after, r.other_periods))
            for one in diseases
            if (r := one.revised)
        ),
    }
    return {name: table_of(name, findings.columns, own) for name, own in rows.items()}


def table_of(name: str, columns: Labels, rows: Iterable[Row] = ()) -> pd.DataFrame:
    """One of the tables, from each row's labels and other cells."""
    return keyed_table(_COLUMNS[name].split(), columns, list(rows), _DATES)


def keyed_table(
    names: Sequence[str], columns: Labels, rows: Sequence[Row], dates: Collection[str]
) -> pd.DataFrame:
    """The key `columns`, and then those of `names`, of which some hold `dates`."""
    cells = {n: _column([row[at] for _, row in rows], n in dates) for at, n in enumerate(names)}
    table = with_keys(columns, {("",) * len(columns): pd.DataFrame(cells)})
    for at in range(len(columns)):
        table[table.columns[at]] = pd.Series([labels[at] for labels, _ in rows], dtype=object)
    return table


def _column(cells: list[Any], dates: bool) -> "pd.Series[Any]":
    """One with a hidden value is of mixed type: that value is the text "<5" or "*"."""
    if dates:
        return pd.Series(cells, dtype="datetime64[s]")
    if any(isinstance(cell, Hidden) for cell in cells):
        return pd.Series([None if cell != cell else _text(cell) for cell in cells], dtype=object)
    return pd.Series(cells, dtype=object if not cells or isinstance(cells[0], str) else None)


def _text(amount: Amount) -> str:
    if isinstance(amount, Hidden):
        return f"<{amount.below}" if amount.below else "*"
    return np.format_float_positional(float(f"{amount:.{_DIGITS}g}"), trim="-")


def _first(periods: Periods | None) -> np.datetime64 | None:
    return periods.starts[0] if periods else None


def _three(estimate: Estimate | None) -> tuple[Amount, ...]:
    return (estimate.middle, estimate.low, estimate.high) if estimate else (np.nan,) * 3


def _signal(signal: Signal, reason: str) -> Row:
    return signal.labels, (
        "; ".join(signal.regions) or signal.area or total_name(()),
        str(signal.kind),
        "new" if signal.new else "continuing",
        _first(signal.periods),
        signal.cases,
        signal.expected,
        signal.p_value,
        signal.periods.ends[-1],
        signal.by_chance,
        signal.unit,
        "; ".join(name for name, _ in signal.ages),
        reason,
    )


def _disease(one: Standing) -> Row:
    return one.labels, (
        _first(one.period),
        *(one.cases, one.previous, one.change, one.expected),
        *_three(one.nowcast),
        *_three(one.next),
        *(one.rate, one.year_to_date, *_three(one.earlier_years), one.years),
        *(str(word or "") for word in (one.trend, one.phase, one.intensity)),
        *(_first(one.began), one.unit, one.is_sum),
        "; ".join(dict.fromkeys(map(_problem, one.quality))),
    )


def _forecast(standing: Standing) -> Iterator[Row]:
    if standing.detail and standing.detail.forecast:
        low, middle, high = standing.detail.forecast
        each = zip(middle.periods.starts, middle.amounts, low.amounts, high.amounts, strict=True)
        for horizon, (day, *values) in enumerate(each, 1):
            yield standing.labels, (day, horizon, *values, standing.unit)


def _problem(flag: Flag) -> str:
    return flag.kind.name.lower().replace("_", " ")


def _quality(findings: Findings) -> Iterator[Row]:
    everywhere = ("",) * len(findings.columns)
    flags = [(one.labels, flag) for one in findings.diseases for flag in one.quality]
    for labels, flag in [*flags, *((everywhere, flag) for flag in findings.quality)]:
        facts: Mapping[str, Any] = dict(flag.facts)
        periods, regions = facts.get("periods"), "; ".join(facts.get("regions", ()))
        last = periods.ends[-1] if periods else facts.get("last")
        number = facts.get("number", np.nan)
        yield labels, (_problem(flag), regions, _first(periods), last, number, "")
    for labels, reason in findings.left_out.items():
        yield labels, ("not analysed", "", None, None, np.nan, reason)
