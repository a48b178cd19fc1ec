"""Reading vaccination coverage and birth rates, as constants or year by year."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.core.panel import find_regions
from epirhythm.core.text import listing
from epirhythm.reading.files.sources import Source
from epirhythm.reading.side_tables.table import SideTable

Given = float | Mapping[int, float] | Source


@dataclass(frozen=True)
class Schedule:
    """Values in some years; a constant has no years. `setting` says what the user gave."""

    years: Floats
    values: Floats
    setting: object

    def at(self, years: Floats) -> Floats:
        """Straight lines between the years given, and level before the first and after the last."""
        if self.years.size == 0:
            return np.full(years.size, self.values[0])
        return np.asarray(np.interp(years, self.years, self.values))


def vaccination_schedule(given: Given, only: str | None) -> Schedule:
    """The share of newborns immunised."""
    if isinstance(given, Real):
        return Schedule(np.empty(0), np.array([float(given)]), given)
    table = _table(given, "coverage", only)
    shares = table.numbers(table.need("coverage", "vaccination"))
    if shares.max() > 1:
        raise table.error(
            f"A coverage is {shares.max():g}.", "Give shares from 0 to 1, not percent."
        )
    return _schedule(table, shares)


def birth_schedule(given: Given, only: str | None, population: float) -> Schedule:
    """Births a year for each 1,000 people."""
    if isinstance(given, Real):
        return Schedule(np.empty(0), np.array([float(given)]), given)
    table = _table(given, "birth_rate", only)
    column = table.need("birth_rate", "births")
    rates = table.numbers(column) * (1 if table.find("birth_rate") else 1000 / population)
    if not 0 < rates.min() <= rates.max() <= 1000:
        raise table.error(
            f"The birth rates run from {rates.min():g} to {rates.max():g} per 1,000.",
            "Give births above 0, and the --population that they belong to.",
        )
    return _schedule(table, rates)


def _table(given: Given, name: str, only: str | None) -> SideTable:
    source: Any = given
    if isinstance(source, Mapping | pd.Series):
        source = pd.DataFrame(list(source.items()), columns=["year", name])
    table = SideTable.read(source)
    if (column := table.find("region")) is None:
        return table
    names = table.frame[column].astype(str)
    regions = list(names.unique())
    if only is None and len(regions) > 1:
        raise table.error(f"The table has {listing(regions, 3)}.", "Choose one with --only.")
    chosen = regions[0 if only is None else find_regions(only, regions)[0]]
    return SideTable(table.frame[names == chosen], table.file)


def _schedule(table: SideTable, values: Floats) -> Schedule:
    years = table.numbers(table.need("year"))
    if np.unique(years).size < years.size or (years % 1).any():
        raise table.error("A year is repeated or not whole.", "Keep one row for each year.")
    order = np.argsort(years)
    pairs = tuple(zip(years[order].astype(int).tolist(), values[order].tolist(), strict=True))
    return Schedule(years[order], values[order], table.file or pairs)
