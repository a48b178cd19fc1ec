"""Cases as arrays of their dates."""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Bools, Dates, Ints
from epirhythm.core.case_dates import LONGEST_DELAY


@dataclass(frozen=True)
class Dated:
    """Each case's dates (NaT when unknown) and region (a position; -1 when unknown).

    `reports` are as coarse as the onsets; `received` keeps their day where the list has it.
    """

    onsets: Dates
    reports: Dates
    regions: Ints
    received: Dates

    def __getitem__(self, kept: Bools | Ints) -> "Dated":
        return Dated(self.onsets[kept], self.reports[kept], self.regions[kept], self.received[kept])

    def __len__(self) -> int:
        return len(self.onsets)

    @property
    def delays(self) -> Ints:
        """In days; negative when either date is unknown."""
        return np.where(self.paired, (self.reports - self.onsets).astype(np.int64), -1)

    @property
    def paired(self) -> Bools:
        return np.asarray(~np.isnat(self.onsets) & ~np.isnat(self.reports))

    @property
    def sound(self) -> Bools:
        """The cases with a usable delay: both dates are known, in order, and within a year."""
        return (self.delays >= 0) & (self.delays <= LONGEST_DELAY)

    def by_region(self, size: int) -> list["Dated"]:
        """The cases of each of `size` regions, and last those with no region."""
        groups = self.regions % (size + 1)
        order = np.argsort(groups, kind="stable")
        edges = np.searchsorted(groups[order], np.arange(1, size + 1))
        return [self[rows] for rows in np.split(order, edges)]
