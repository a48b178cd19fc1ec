"""Adding up series that divide the same cases, such as the age groups of one disease."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from epirhythm.core.aggregate import add_up, refuse_rates
from epirhythm.core.errors import InputError
from epirhythm.core.inhabitants import Inhabitants
from epirhythm.core.linelist import LineList
from epirhythm.core.panel import Panel, fields_of, inhabitants_of, sheet_of, versions_of
from epirhythm.core.versions import Recorder, Sheet, reframed, spanning

_THIN = 3  # With so few cases as a rule, a period without any is likely.


def summed_panels(parts: Sequence[Panel], unplaced: Sequence[Panel] = ()) -> Panel:
    """The sum of the series in every version, with its ranges, denominators and inhabitants.

    The `unplaced` hold cases of no known group. They add what they have, and no people.
    """
    every = [*parts, *unplaced]
    for one in every:
        refuse_rates(one)
    if len({(one.calendar, one.denominator is None) for one in every}) > 1:
        raise InputError("These series differ in step or unit, so they cannot be summed.")
    optional = [False] * len(parts) + [True] * len(unplaced)
    sheet, versions = _summed(list(map(sheet_of, every)), optional), None
    stores = [versions_of(one) for one in every]
    if all(stores[: len(parts)]):
        recorder = Recorder(next(filter(None, stores)).kind, sheet)
        days = sorted({day for one in every for day in one.versions})
        for day in days[:-1]:
            known = [one.known_by(np.datetime64(day)) if one else 0 for one in stores]
            then = [at for at, number in enumerate(known) if number]
            sheets = [one.sheet(n - 1) for one, n in zip(stores, known, strict=True) if one and n]
            recorder.add(day, _summed(sheets, [optional[at] for at in then]))
        recorder.add(days[-1], sheet)
        versions = recorder.versions()
    excluded = np.concatenate([one.periods.numbers[one.excluded] for one in every])
    return replace(
        max(every, key=lambda one: len(one.regions)),
        **fields_of(sheet),
        excluded=np.isin(sheet.periods.numbers, excluded),
        account=None,
        _versions=versions,
        _inhabitants=_all_inhabitants([inhabitants_of(one) for one in parts]),
    )


def joined_lists(parts: Sequence[LineList]) -> LineList:
    """The cases of lists that were parted from one."""
    return replace(parts[0], cases=pd.concat([one.cases for one in parts], ignore_index=True))


def _summed(sheets: Sequence[Sheet], optional: Sequence[bool]) -> Sheet:
    """A sum with a missing part is missing, unless that part's rows are absent for being 0."""
    periods = reduce(spanning, (one.periods for one in sheets))
    regions = tuple(dict.fromkeys(name for one in sheets for name in one.regions))
    framed = [reframed(one, periods, regions) for one in sheets]
    blank = np.full((len(periods), len(regions)), np.nan)
    layers = {
        name: np.stack([one.get(name, blank) for one in framed])
        for name in {name for one in framed for name in one}
    }
    counts, marks = layers.pop("counts"), layers.pop("partial", blank[None])
    gaps = np.isnan(counts) & np.isnan(layers.get("suppressed_low", np.nan))
    for at in np.flatnonzero(gaps.any(axis=(1, 2))).tolist():
        thin = ~(pd.DataFrame(counts[at]).median().to_numpy() > _THIN)
        zero = gaps[at] & ~gaps.all(axis=0) & (optional[at] | (thin & ~(counts[at] == 0).any()))
        counts[at][zero] = 0
        if "denominator" in layers:
            layers["denominator"][at][zero & np.isnan(layers["denominator"][at])] = 0
    sums, beside = add_up(counts, layers, lambda values: values.sum(axis=0), False)
    return Sheet(periods, regions, {"counts": sums, **beside, "partial": np.fmax.reduce(marks)})


def _all_inhabitants(parts: Sequence[Inhabitants | None]) -> Inhabitants | None:
    known = [one for one in parts if one]
    if not known or len(known) < len(parts):
        return None
    years = np.unique(np.concatenate([one.years for one in known]))
    regions = list(dict.fromkeys(name for one in known for name in one.by_region))
    covered = frozenset(name for one in known for name in one.covered)
    names = [*regions, *covered]
    each = np.array([sum(one.of(names, year)[0] for one in known) for year in years])
    whole = np.array([sum(one.of(names, year)[1] for one in known) for year in years])
    return Inhabitants(years, dict(zip(regions, each.T, strict=False)), whole, covered)
