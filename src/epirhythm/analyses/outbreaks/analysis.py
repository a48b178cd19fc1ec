"""Suggesting outbreaks, and taking named ones out of the counts."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from epirhythm.analyses.outbreaks.replacement import from_neighbours, named_cells, runs
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.charts import Figure
from epirhythm.core.checks import check_panel, check_whole
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.panel import Panel
from epirhythm.core.result import Result
from epirhythm.core.text import plural
from epirhythm.methods.counts.outbreak_scan import (
    LEAST_EXCESS,
    LEAST_RATIO,
    joined,
    scan,
    search_for,
)

_FEWEST_PERIODS = 15
_LEVEL = 0.05
_LULL = "beside a lull: may be late reports"
_CHANCE = "may be chance among so many regions"
_SUGGESTION = ["region", "first", "last", "cases", "expected", "p_value", "q_value", "name", "flag"]


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OutbreaksResult(Result):
    """Likely outbreaks, and the counts without the named ones.

    Its tables are `outbreaks`, `outbreak_changes` and `cleaned`. Its charts are `outbreaks`
    and, with several regions, `outbreaks_by_region`.

    Attributes:
        panel: The original counts.
        cleaned: The counts after the changes, for any other analysis.
    """

    cleaned: Panel
    _suggestions: pd.DataFrame | None
    _suggested: Bools
    _changes: pd.DataFrame

    def _findings(self) -> list[str]:
        sentences = [] if self._changes.empty else [_changed(self._changes, self.panel)]
        if self._suggestions is None:
            return sentences or ["The named periods have no counts, so nothing was changed."]
        found = self._suggestions[self._suggestions["flag"] == ""]
        if found.empty:
            return [*sentences, "No period clearly stands out as an outbreak."]
        sentences.append(
            f"{plural(len(found), 'likely outbreak stands', 'likely outbreaks stand')} out from "
            "the periods around. Up to 1 in 20 such suggestions may be chance, and a batch of late "
            "reports can look the same."
        )
        sentences += [
            f"{row['name']} has {plural(row['cases'], 'case')} where about "
            f"{row['expected']:,.{int(row['expected'] < 10)}f} would be usual."
            for row in found[:3].to_dict("records")
        ]
        if self._changes.empty:
            sentences.append(
                "Nothing was changed: check them, then name them to --replace or --mask."
            )
        return sentences

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        usable = dataclasses.replace(self.cleaned, counts=self.cleaned.complete)
        found = (
            pd.DataFrame(columns=_SUGGESTION) if self._suggestions is None else self._suggestions
        )
        return {
            "outbreaks": found,
            "outbreak_changes": self._changes,
            "cleaned": usable.to_frame(long=True),
        }

    def _notable(self) -> list[str]:
        found = self._suggestions
        suggested: Iterable[str] = () if found is None else found["region"][found["flag"] == ""]
        return list(dict.fromkeys([*self._changes["region"], *suggested]))

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.outbreaks.charts import figures

        return figures(self.panel, self._suggested, self._changes, self._notable(), regions)

    def _method(self) -> str:
        side = plural(self.settings["around"], self.panel.calendar.unit)
        return (
            "Short runs of periods were compared with the counts just before and after, raised "
            "where the same run is high in other years, by a beta-binomial test. Those with at "
            f"least {LEAST_RATIO} times and {LEAST_EXCESS} more than the cases expected from the "
            "higher side were suggested as outbreaks at a false discovery rate of 5%. Named "
            f"outbreaks were masked, or replaced by the mean of the {side} before and after "
            "(Lindbäck and Svensson 2001), rounded to whole cases."
        )


def outbreaks(
    panel: Panel,
    *,
    replace: str | Iterable[str] = (),
    mask: str | Iterable[str] = (),
    around: int = 2,
) -> OutbreaksResult:
    """Suggest likely outbreaks, and take the named ones out of the counts.

    An outbreak is named "REGION:FROM..TO", as in "Uppsala:1994-W20..1994-W23". Without a region it
    is in all of them, and without "..TO" it is one period. "suggested" names all the suggestions
    that have no flag.

    Args:
        panel: The counts. They are kept as they are; the result's `cleaned` has the changes.
        replace: Outbreaks whose counts become the mean of the periods before and after.
        mask: Outbreaks whose counts become missing. This wins over `replace`.
        around: How many periods on each side make that mean.
    """
    check_panel(panel)
    check_whole("--around", around, 1)
    replace, mask = (
        (names,) if isinstance(names, str) else tuple(names) for names in (replace, mask)
    )
    suggested, found, warnings = np.zeros(panel.counts.shape, dtype=bool), None, []
    if obstacle := _obstacle(panel):
        if not replace and not mask:
            raise UnsuitableDataError(obstacle, "Name any known ones with --replace or --mask.")
        warnings.append(obstacle)
    else:
        found, suggested = _suggest(panel)
        if late := int((found["flag"] == _LULL).sum()):
            warnings.append(
                f"{plural(late, 'rise lies', 'rises lie')} beside unusually low counts and may "
                "be late reports: flagged in the table, and not part of 'suggested'."
            )
        if weak := int((found["flag"] == _CHANCE).sum()):
            warnings.append(
                f"{plural(weak, 'rise')} could be chance among so many regions: flagged in the "
                "table to check against what you know, and not part of 'suggested'."
            )
        if (share := panel.counts[suggested].sum() / max(panel.total, 1)) > 0.15:
            warnings.append(
                f"The suggested outbreaks hold {share:.0%} of all cases. If the disease comes in "
                "epidemics, they are its rhythm and should stay."
            )
    masked = named_cells(panel, mask, suggested)
    counts, changes = _change(
        panel, named_cells(panel, replace, suggested) & ~masked, masked, around
    )
    if flagged := int((changes["flag"] != "").sum()):
        warnings.append(f"Check the {plural(flagged, 'change')} that outbreak_changes flags.")
    notes = () if changes.empty else (_changed(changes, panel),)
    return OutbreaksResult(
        panel=panel,
        settings={"replace": replace, "mask": mask, "around": around},
        seed=None,
        warnings=tuple(warnings),
        cleaned=dataclasses.replace(panel, counts=counts, notes=(*panel.notes, *notes)),
        _suggestions=found,
        _suggested=suggested,
        _changes=changes,
    )


def _obstacle(panel: Panel) -> str:
    if panel.rates:
        return "Outbreaks can be suggested from numbers of cases only, and these are rates."
    if panel.calendar.per_year < 12 or len(panel.periods) < _FEWEST_PERIODS:
        return (
            f"Suggesting outbreaks takes {_FEWEST_PERIODS} periods of a month or less, and here "
            f"are {plural(len(panel.periods), panel.calendar.unit)}."
        )
    return ""


def _suggest(panel: Panel) -> tuple[pd.DataFrame, Bools]:
    periods = panel.periods
    search, lengths = search_for(panel.calendar.per_year, len(periods)), periods.lengths
    scans = [scan(counts, lengths, search) for counts in panel.complete.T]
    found = [(column, window) for column, (windows, _) in enumerate(scans) for window in windows]
    found.sort(key=lambda pair: pair[1].p_value)
    # Benjamini and Hochberg's rule, counting every window tried and not only the candidates.
    scaled = np.array([window.p_value for _, window in found]) * sum(tests for _, tests in scans)
    q_values = np.minimum.accumulate((scaled / np.arange(1, len(found) + 1))[::-1])[::-1]
    likely = defaultdict(list)
    for (column, window), q_value in zip(found, q_values, strict=True):
        if min(q_value, window.p_value * scans[column][1]) <= _LEVEL:
            likely[column].append(dataclasses.replace(window, q_value=min(q_value, 1)))
    cells, rows = np.zeros(panel.counts.shape, dtype=bool), []
    starts, ends = periods.starts, periods.ends
    for column, w in [(at, w) for at, windows in likely.items() for w in joined(windows)]:
        region, last = panel.regions[column], w.start + w.width - 1
        flag = _LULL if w.lull else _CHANCE * bool(w.q_value > _LEVEL)
        cells[w.start : last + 1, column] = not flag
        name = f"{region}:{'..'.join(dict.fromkeys(map(periods.label, (w.start, last))))}"
        evidence = w.cases, w.expected, w.p_value, w.q_value
        rows.append((region, starts[w.start], ends[last], *evidence, name, flag))
    rows.sort(key=lambda row: (row[-1], row[4] - row[3]))
    return pd.DataFrame(rows, columns=_SUGGESTION), cells


def _change(
    panel: Panel, replaced: Bools, masked: Bools, around: int
) -> tuple[Floats, pd.DataFrame]:
    """The new counts, and a row for each that was named. A missing count stays missing."""
    counts, lengths = np.where(masked, np.nan, panel.counts), panel.periods.lengths
    usable = np.where(replaced | masked, np.nan, panel.complete)
    flags = np.full(counts.shape, "", dtype=object)
    for column in np.flatnonzero(replaced.any(axis=0)):
        for run in runs(replaced[:, column]):
            counts[run, column], flags[run, column] = from_neighbours(
                usable[:, column], lengths, run, around, whole=not panel.rates
            )
    counts[np.isnan(panel.counts)] = np.nan
    flags[(counts > panel.counts) & (flags == "")] = "raised: the neighbours are higher"
    columns, rows = np.nonzero(((replaced | masked) & ~np.isnan(panel.counts)).T)
    return counts, pd.DataFrame(
        {
            "region": pd.Index(panel.regions)[columns],
            "date": panel.periods.starts[rows],
            "original": panel.counts[rows, columns],
            "cases": counts[rows, columns],
            "action": np.where(np.isnan(counts[rows, columns]), "masked", "replaced"),
            "flag": pd.array(flags[rows, columns], dtype="str"),
        }
    )


def _changed(changes: pd.DataFrame, panel: Panel) -> str:
    parts = []
    for action, rows in changes.groupby("action", sort=False):
        size = plural(len(rows), "value" if panel.rates else "count")
        if panel.rates:
            parts.append(f"{action} {size}")
        else:
            now = f", now {rows['cases'].sum():,.0f}" * (action == "replaced")
            parts.append(
                f"{action} {size} (formerly {plural(rows['original'].sum(), 'case')}{now})"
            )
    regions = plural(changes["region"].nunique(), "region")
    return f"{' and '.join(parts).capitalize()} in {regions}, as outbreaks."
