"""A table of cases by age group, from which `cycles` takes the age at infection."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from epirhythm.core.arrays import STRINGS, Floats
from epirhythm.core.errors import InputError
from epirhythm.core.text import listing, plural
from epirhythm.reading.files.sources import Source
from epirhythm.reading.side_tables.table import SideTable

_NUMBER = r"\d+(?:\.\d+)?"
_NO_AGE = re.compile(r"unk|missing|not |total|^all|^n/?a|^$")
_UNDER = re.compile(r"<|≤|under|less|below")
_OVER = re.compile(r"\+|>|≥|over|more|plus|above|older|\d\s*[-\u2013]$")
_MONTHS = re.compile(r"\d\s*(m|mo|mos|months?)\b")
_OTHER_UNIT = re.compile(r"\d\s*(d|days?|w|wks?|weeks?)\b")
_DATE = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|\d/\d")


@dataclass(frozen=True)
class AgeTable:
    """Cases of each region, by year (rows) and by the age at which a group begins (columns).

    Each region's table comes with the ages at which its groups end. Without a column of regions
    the one region is "", and without years the one year is 0.
    """

    regions: dict[str, tuple[pd.DataFrame, Floats]]
    dated: bool
    warnings: tuple[str, ...]

    def totals(self, years: Floats) -> dict[str, tuple[Floats, Floats, Floats]]:
        """The starts, ends and cases of the groups, for the regions with cases in those years."""
        found = {}
        for region, (cases, ends) in self.regions.items():
            totals = (cases[cases.index.isin(years)] if self.dated else cases).sum().to_numpy()
            if totals.sum() > 0:
                found[region] = cases.columns.to_numpy(float), ends, totals
        return found


def read_ages(source: Source) -> AgeTable:
    """Read a table with the columns age, cases and, if it has several, region and year."""
    table = SideTable.read(source)
    region, year = table.find("region"), table.find("year")
    labels = table.frame[table.need("age", "age_group")].fillna("").astype(str).str.strip()
    rows = pd.DataFrame(
        {
            "region": table.frame[region].astype(STRINGS) if region else "",
            "year": table.numbers(year).astype(int) if year else 0,
            "age": labels,
            "cases": table.numbers(table.need("cases", "count"), blanks=True),
        }
    )
    ageless = labels.str.lower().map(lambda label: bool(_NO_AGE.search(label)))
    warnings, regions, filled, holes = [], {}, set(), []
    if ageless.any():
        warnings.append(
            f"Rows of age {listing(map(repr, labels[ageless].unique()))} were left out."
        )
    if len(repeated := rows[rows.duplicated(["region", "year", "age"]) & ~ageless]):
        where = " ".join(str(cell) for cell in repeated.iloc[0, :2] if cell)
        raise table.error(
            f"Age {repeated['age'].iloc[0]} appears twice{f' for {where}' if where else ''}.",
            "Keep one row for each region, year and age group.",
        )
    for name, own in rows[~ageless].groupby("region", sort=False):
        cases = own.pivot(index="year", columns="age", values="cases").dropna(how="all")
        if cases.empty:
            continue
        try:
            groups = _groups(list(cases.columns))
        except InputError as error:
            raise table.error(error.cause, error.remedy) from None
        # In a year that has any rows, a group without a row had no cases; a blank is unknown.
        present = own.assign(row=1).pivot(index="year", columns="age", values="row")
        cases = cases.mask(present.loc[cases.index].isna(), 0)
        cases = cases.reindex(range(cases.index.min(), cases.index.max() + 1))[list(groups)]
        filled |= set(cases.index[cases.loc[:, cases.notna().any()].isna().any(axis=1)])
        starts, ends = np.array(list(groups.values())).T
        cases = cases.interpolate(limit_direction="both").fillna(0).set_axis(starts, axis=1)
        regions[str(name)] = cases, ends
        holes.append({(a, b) for a, b in zip(ends[:-1], starts[1:], strict=True) if b - a > 0.01})
    if holes and (everywhere := sorted(set.intersection(*holes))):
        warnings.append(
            f"No age group covers {listing((f'{a:.3g} to {b:.3g}' for a, b in everywhere), 3)} "
            "years, so no cases are counted there. Write each group as a range, like 5-9."
        )
    if filled:
        warnings.append(
            f"Cases by age were interpolated for {plural(len(filled), 'year')} with none or only "
            f"some: {listing(sorted(filled))}."
        )
    return AgeTable(regions, year is not None, tuple(warnings))


def _groups(labels: list[str]) -> dict[str, tuple[float, float]]:
    """Each label's first age and the age at which it ends, in order of age.

    "5-9" ends at 10, unless the next group is "9-12": then the labels give exact ages.
    """
    spans = dict(sorted(((label, _span(label)) for label in labels), key=lambda item: item[1]))
    if len(spans) < 2:
        raise InputError("There is only one age group.", "Give cases in at least two.")
    names, values = list(spans), list(spans.values())
    singles = [start for start, top, _ in values if start == top]
    if len(singles) >= max(len(values) - 1, 3) and np.median(np.diff(singles)) >= 4:
        raise InputError(
            f"The ages {listing(names, 4)} look like the starts or middles of groups.",
            "Write each group as a range, like 0-4, 5-9 and 10+.",
        )
    exact = all(a[1] == b[0] for a, b in pairwise(values) if a[2] and a[0] < a[1])
    exact &= any(start < top and unit for start, top, unit in values[:-1])
    groups = {}
    for place, (start, top, unit) in enumerate(values):
        end = top if exact and start < top else top + unit
        if place + 1 < len(values) and end > values[place + 1][0] + 1e-9:
            raise InputError(
                f"The age groups {names[place]} and {names[place + 1]} overlap.",
                "Use the same groups, without subtotals, in every year of a region.",
            )
        groups[names[place]] = start, end
    return groups


def _span(label: str) -> tuple[float, float, float]:
    """The lowest and highest age that a label names, and how long the highest lasts."""
    text = label.lower()
    if _DATE.search(text):
        raise InputError(
            f"The age group '{label}' looks like a date, as spreadsheets make of 5-9.",
            "Write it like 5 to 9.",
        )
    if _OTHER_UNIT.search(text):
        raise InputError(f"The age group '{label}' is in days or weeks.", "Use months or years.")
    unit = 1 / 12 if _MONTHS.search(text) else 1.0
    ages = [float(number) * unit for number in re.findall(_NUMBER, text)]
    mixed = unit < 1 and re.search(r"\d\s*y", text)
    if len(ages) == 2 and ages[0] <= ages[1] and not mixed:
        return ages[0], ages[1], 0 if _UNDER.search(text) else unit
    if len(ages) != 1:
        raise InputError(f"'{label}' is not an age group.", "Write them like <1, 1-4, 5 and 15+.")
    if _UNDER.search(text):
        return 0, ages[0], unit if re.search("≤|<=|and under|or less", text) else 0
    if _OVER.search(text):
        return ages[0] + (unit if re.match(r">(?!=)|over", text) else 0), np.inf, 0
    return ages[0], ages[0], unit
