"""The diseases among a table's series, each with its whole and its age groups."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np

from epirhythm.core.errors import InputError
from epirhythm.core.linelist import LineList
from epirhythm.core.panel import Panel, check_panel
from epirhythm.core.panels import Labels, Panels, series_name
from epirhythm.core.strata import joined_lists, summed_panels
from epirhythm.reading.counts.totals import all_ages, wider_ages
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.ages import age_groups

ALL = "All"
"""The label of the sum of age groups or sexes, where the file has none."""

UNKNOWN = "?"
"""The region or age group of a line list's cases that have none."""

Data = Panel | LineList
Groups = Mapping[Labels, tuple[str, Data]]
"""By the labels of each series: the name of its group of people, and its data."""


@dataclass(frozen=True, eq=False)
class Disease:
    """The series of one disease. One is a line list only if its delays can correct its counts.

    Attributes:
        name: Its labels but those of age and sex; empty if there are no others.
        labels, whole: Its series of all ages and sexes: the file's own, or else their sum.
        panel: The whole as counts.
        ages: Groups that do not overlap, the youngest first and unknown ages last. They may have
            other regions than the whole, such as only the nation.
        sexes: Of all ages.
        is_sum: Whether it is a total of other diseases.
        cases: The line list behind the whole, if there is one.
    """

    name: str
    labels: Labels
    whole: Data
    panel: Panel
    ages: Groups = field(default_factory=dict)
    sexes: Groups = field(default_factory=dict)
    is_sum: bool = False
    cases: LineList | None = None

    @property
    def series(self) -> dict[Labels, Data]:
        """The whole, then the age groups and sexes."""
        groups = {**self.ages, **self.sexes}
        return {self.labels: self.whole} | {labels: data for labels, (_, data) in groups.items()}

    def name_of(self, labels: Labels) -> str:
        """How people call one of its series."""
        group = {**self.ages, **self.sexes}.get(labels, ("",))[0]
        return series_name(tuple(filter(None, (self.name, group))))


@dataclass(frozen=True)
class _Series:
    panel: Panel
    cases: LineList | None


def as_panels(data: Data | Panels, step: str | None = None) -> Panels:
    """A lone series as the only one of a table without key columns."""
    if isinstance(data, Panels):
        return data
    if isinstance(data, LineList):
        return Panels((), {(): data.to_panel(step=step)}, cases={(): data})
    check_panel(data)
    return Panels((), {(): data})


def diseases_of(data: Data | Panels) -> list[Disease]:
    """In the order of the file. Groups that cannot be summed, as of rates, each stand alone."""
    panels = as_panels(data)
    every = {
        k: _with_unplaced(_Series(panel, panels._cases.get(k)), panels._counting.get("by"))
        for k, panel in panels._panels.items()
    }
    columns = [list(dict.fromkeys(labels)) for labels in zip(*every, strict=True)]
    keys = list(enumerate(zip(panels.columns, columns, strict=True)))
    age = next((at for at, key in keys if _are_ages(*key)), None)
    sex = next((at for at, key in keys if at != age and _are_sexes(*key)), None)
    families = defaultdict[Labels, dict[Labels, _Series]](dict)
    for labels, series in every.items():
        own = tuple(label for at, label in enumerate(labels) if at not in (age, sex))
        families[own][labels] = series
    by_onset, found = panels._counting.get("by") != "report", []
    for own, family in families.items():
        try:
            found.append(_disease(series_name(own), family, age, sex, panels._totals, by_onset))
        except InputError:
            found += [
                _disease(series_name(labels), {labels: series}, None, None, (), by_onset)
                for labels, series in family.items()
            ]
    return found


def _with_unplaced(series: _Series, by: Any) -> _Series:
    """A line list's counts leave out the cases of no known region. Here they have one, "?"."""
    panel, cases = series.panel, series.cases
    if cases is None or not (unplaced := cases._regions().isna()).any():
        return series
    days = cases._dates(cases._by(by))[unplaced.to_numpy()]
    rows = panel.calendar.numbers(days[~np.isnat(days)]) - panel.periods.first
    own = np.bincount(rows[(rows >= 0) & (rows < len(panel.periods))], minlength=len(panel.periods))
    counts, partial = np.c_[panel.counts, own], np.c_[panel.partial, panel.partial[:, 0]]
    blank = np.array(np.nan)
    wider = replace(
        panel,
        counts=counts,
        regions=(*panel.regions, UNKNOWN),
        partial=partial,
        suppressed_low=blank,
        suppressed_high=blank,
    )
    return _Series(wider, cases)


def _are_ages(column: str, labels: Sequence[str]) -> bool:
    named = [label for label in labels if not (words.is_total(label) or words.is_unknown(label))]
    ranges = any(map(words.is_stratum, named)) and len(age_groups(named)) == len(named)
    return ranges or (words.AGE.within(column) and not words.SEX.within(column))


def _are_sexes(column: str, labels: Sequence[str]) -> bool:
    named = [label for label in labels if not (words.is_total(label) or words.is_unknown(label))]
    both = set(map(words.sex_of, named)) == {"female", "male"}
    return both or words.are_sexes(named) or words.SEX.within(column)


def _disease(
    name: str,
    family: Mapping[Labels, _Series],
    age: int | None,
    sex: int | None,
    totals: Collection[Labels],
    by_onset: bool,
) -> Disease:
    def data(series: _Series) -> Data:
        cases = series.cases
        dated = by_onset and cases is not None and {"onset", "report"} <= set(cases._extents)
        return cases if cases is not None and dated else series.panel

    by_age, by_sex = _over(family, sex, totals), _over(family, age, totals)
    ((labels, whole),) = _over(by_age, age, totals).items()

    def groups(series: Mapping[Labels, _Series], at: int | None) -> Groups:
        if at is None:
            return {}
        parts = {k[at]: k for k in series if k[at] != labels[at]}
        chosen = _apart({label: series[k] for label, k in parts.items()}) if at == age else parts
        return {parts[label]: (label, data(series[parts[label]])) for label in chosen}

    is_sum = all(one in totals for one in family)
    ages, sexes = groups(by_age, age), groups(by_sex, sex)
    return Disease(name, labels, data(whole), whole.panel, ages, sexes, is_sum, whole.cases)


def _over(
    family: Mapping[Labels, _Series], at: int | None, totals: Collection[Labels]
) -> Mapping[Labels, _Series]:
    """The totals over the key column at this place: the file's own, or else sums."""
    if at is None:
        return family
    alike = defaultdict[Labels, dict[str, _Series]](dict)
    for labels, series in family.items():
        alike[labels[:at] + labels[at + 1 :]][labels[at]] = series
    names = list(dict.fromkeys(labels[at] for labels in family))
    # A total may be known only by its values, and is then one wherever its label stands.
    summing = [n for n in names if all(k in totals for k in family if k[at] == n)]
    summing = [n for n in summing if len(summing) < len(names) and not age_groups([n])]
    total = all_ages(names) or next(filter(words.is_total, names), None) or next(iter(summing), ALL)
    total, found = names[0] if len(names) == 1 else total, {}
    for rest, group in alike.items():
        whole = group[total] if total in group else _sum(group)
        found[(*rest[:at], total, *rest[at:])] = whole
    return found


def _sum(group: Mapping[str, _Series]) -> _Series:
    lists = [one.cases for one in group.values() if one.cases is not None]
    if len(group) == 1:
        return next(iter(group.values()))
    labels = list(group) if lists else _apart(group)  # A case of a list is in only one series.
    spans = sorted(span for label, span in age_groups(group).items() if label in labels)
    if not lists and any(one.end > other.start + 1e-6 for one, other in pairwise(spans)):
        raise InputError("The age groups overlap, so they cannot be summed.")
    unplaced = [group[label].panel for label in labels if words.is_unknown(label)]
    parts = [group[label].panel for label in labels if not words.is_unknown(label)]
    return _Series(summed_panels(parts, unplaced), joined_lists(lists) if lists else None)


def _apart(group: Mapping[str, _Series]) -> list[str]:
    """The labels in order of age. Of a group and those within it, one or the other is left out.

    The narrower ones stay if they fill it, and are known in as many regions and as lately.
    """
    spans, kept = age_groups(group), set(group)
    filled = wider_ages(list(group))

    def reach(label: str) -> tuple[int, int]:
        panel = group[label].panel
        return min(len(panel.regions), 2), panel.periods.first + len(panel.periods)

    known = [label for label in group if label in spans]
    for wide in sorted(known, key=lambda label: spans[label].end - spans[label].start):
        start, end, _ = spans[wide]
        inner = [
            label
            for label in known
            if label in kept - {wide} and start <= spans[label].start and spans[label].end <= end
        ]
        if not inner or wide not in kept:
            continue
        cases = sum(group[label].panel.total for label in inner)
        whole = cases >= 0.95 * group[wide].panel.total and max(map(reach, inner)) >= reach(wide)
        kept -= {wide} if wide in filled and whole else set(inner)
    ordered = sorted(group, key=lambda label: spans[label].start if label in spans else inf)
    return [label for label in ordered if label in kept]
