"""Which diseases each sum of diseases adds up."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from epirhythm.core.arrays import Floats
from epirhythm.core.panels import Labels
from epirhythm.output.bulletin.findings.diseases import Disease
from epirhythm.reading.vocabulary import words

_MOSTLY_EXACT = 0.8  # of the periods with cases


def members_of(diseases: Sequence[Disease]) -> dict[Labels, frozenset[Labels]]:
    """Each disease with those in it. A sum's own labels stand for its cases that no part has."""
    members = {one.labels: frozenset([one.labels]) for one in diseases}
    sums = sorted((one for one in diseases if one.is_sum), key=lambda one: one.panel.total)
    for at, whole in enumerate(sums):
        others = [one for one in diseases if not one.is_sum] + sums[:at]
        others = [one for one in others if one.panel.calendar == whole.panel.calendar]
        parts = _by_values(whole, others) or _by_names(whole, others) or others
        own = frozenset([whole.labels]).union(*(members[one.labels] for one in parts))
        inner = [k for k in (one.labels for one in sums[:at]) if members[k] - {k} <= own]
        members[whole.labels] = own.union(inner)
    return members


def _by_values(whole: Disease, others: Sequence[Disease]) -> list[Disease]:
    """Those that add up to it exactly in most periods, if any do."""

    def cases(disease: Disease) -> Floats:
        rows = whole.panel.periods.numbers - disease.panel.periods.first
        sums = np.nansum(disease.panel.counts, axis=1)
        return np.where((rows >= 0) & (rows < len(sums)), sums.take(rows, mode="clip"), 0)

    total = cases(whole)
    if not others or (some := total > 0).sum() <= len(others):
        return []
    table = np.column_stack([cases(one)[some] for one in others])
    chosen = (nnls(table, total[some], maxiter=100 * len(others))[0] > 0.5) | ~table.any(axis=0)
    exact = np.mean(table @ chosen == total[some]) >= _MOSTLY_EXACT
    return [one for one, own in zip(others, chosen, strict=True) if own and exact]


def _by_names(whole: Disease, others: Sequence[Disease]) -> list[Disease]:
    """Those whose names say more, as Hepatitis A does than Hepatitis, and any than Total."""

    def said(disease: Disease) -> set[str]:
        labels = (label for label in disease.name.split(" / ") if not words.is_plain_total(label))
        return {word for label in labels for word in words.tokens(label)}

    return [one for one in others if said(whole) < said(one)]
