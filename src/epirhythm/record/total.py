"""The total of the regions, and how much of it was reported in each period."""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Bools, Floats

_FITTING_ROUNDS = 10


@dataclass(frozen=True)
class Total:
    """Which regions the total holds, and what they reported.

    Attributes:
        weights: By region: 1 for counts, shares that sum to 1 for rates, and 0 if it is left out.
        covered: By period, the usual share of the total that the regions which reported have.
            It is exactly 1 where all of them did.
    """

    weights: Floats
    covered: Floats

    @property
    def members(self) -> Bools:
        return self.weights > 0

    def reported(self, values: Floats, least: float = 1) -> Floats:
        """The sum of what the members reported; NaN where under `least` of the total is covered."""
        members = self.members
        sums = np.nan_to_num(values[:, members]) @ self.weights[members]
        return np.where(self.covered >= least, sums, np.nan)

    def scaled_up(self, values: Floats, least: float) -> Floats:
        """The same, with the regions that did not report at their usual share."""
        return np.asarray(self.reported(values, least) / self.covered)


def find_total(values: Floats, weights: Floats, sized_by: slice = slice(None)) -> Total:
    """The total of `values` (periods by regions) with these weights.

    The regions' usual shares come from fitting a size to each region and a level to each of the
    periods `sized_by`, so that a region seen only in the low season does not seem small.
    """
    parts = values[:, weights > 0] * weights[weights > 0]
    absent = np.isnan(parts)
    seen, known = ~absent[sized_by], np.nan_to_num(parts[sized_by])
    sizes = np.ones(parts.shape[1])
    for _ in range(_FITTING_ROUNDS * bool(absent.any())):
        levels = known.sum(axis=1) / (seen @ sizes + 1e-12)
        sizes = known.sum(axis=0) / (levels @ seen + 1e-12) + 1e-9
    lacking = np.where(absent.any(axis=1), np.maximum(absent @ sizes / sizes.sum(), 1e-12), 0)
    return Total(weights, np.where(absent.all(axis=1), 1e-9, np.maximum(1 - lacking, 1e-9)))


def total_name(regions: tuple[str, ...]) -> str:
    """What tables call the total. Those of `outlook` and of line lists say "All"."""
    name = "All regions"
    while name in regions:
        name += " (sum)"
    return name
