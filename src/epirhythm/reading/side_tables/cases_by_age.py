"""A table of cases by age group, from which `cycles` takes the age at infection."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from epirhythm.core.arrays import STRINGS, Floats
from epirhythm.core.text import listing, plural
from epirhythm.reading.files.sources import Source
from epirhythm.reading.side_tables.table import SideTable
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.ages import age_groups, as_range, not_a_unit, unknown_word

_NO_AGE = re.compile(r"unk|missing|not |total|^all(?!e ?\d)|^n/?a(?!d)|^$")
_WEEK = 0.02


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
    ageless = labels.map(_is_ageless)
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
        groups = _groups(list(cases.columns), table)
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


def _is_ageless(label: str) -> bool:
    """Whether a row holds a total, or the cases of unknown age."""
    return bool(_NO_AGE.search(label.lower())) or words.is_total(label) or words.is_unknown(label)


def _groups(labels: list[str], table: SideTable) -> dict[str, tuple[float, float]]:
    """Each label's first age and the age at which it ends, in order of age."""
    found = age_groups(labels)
    for label in labels:
        if as_range(label) != label or re.search(r"\d/\d", label):
            raise table.error(
                f"The age group '{label}' looks like a date, as spreadsheets make of 5-9.",
                "Write it like 5 to 9.",
            )
        if label not in found:
            if word := unknown_word(label):
                raise table.error(*not_a_unit(word))
            raise table.error(
                f"'{label}' is not an age group.", "Write them like <1, 1-4, 5 and 15+."
            )
    if len(labels) < 2:
        raise table.error("There is only one age group.", "Give cases in at least two.")
    names = sorted(labels, key=found.__getitem__)
    groups = [found[name] for name in names]
    singles = [one.start / one.step for one in groups if one.is_single]
    if len(singles) >= max(len(groups) - 1, 3) and np.median(np.diff(singles)) >= 4:
        raise table.error(
            f"The ages {listing(names, 4)} look like the starts or middles of groups.",
            "Write each group as a range, like 0-4, 5-9 and 10+.",
        )
    for name, following in pairwise(names):
        one, other = found[name], found[following]
        # Weeks and days do not add up to whole months: 0-30 days may come before 1-11 months.
        slack = _WEEK if one.step < min(other.step, _WEEK) and one.start < other.start else 1e-6
        if one.end > other.start + slack:
            raise table.error(
                f"The age groups {name} and {following} overlap.",
                "Use the same groups, without subtotals, in every year of a region.",
            )
    return {name: (one.start, one.end) for name, one in zip(names, groups, strict=True)}
