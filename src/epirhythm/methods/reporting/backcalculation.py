"""Onset dates for the cases that have only a report date.

Each borrows the delay of a case reported at about the same time. Looking back from the report in
this way needs no allowance for truncation, and follows both drifting delays and the epidemic: while
it grows, more of a day's reports have a short delay.

Given the report date r, the onset t has a probability in proportion to curve(t) f(r - t), and the
delays of cases reported at about r are a sample of exactly that. Subtracting delays drawn from f
alone would flatten the curve. A block has at least 30 cases with both dates.
"""

from collections.abc import Iterator

import numpy as np

from epirhythm.core.arrays import Dates, Ints
from epirhythm.core.calendars import DAY

FEWEST_DONORS = 30
_BATCH_CELLS = 200_000


def draw_onsets(
    reports: Dates, donor_reports: Dates, donor_delays: Ints, draws: int, rng: np.random.Generator
) -> Iterator[Dates]:
    """Batches of draws (rows) of the onsets of the cases reported on `reports`, sorted.

    Cases of one block of report dates draw from a Polya urn that starts with its donors. That is
    the Bayesian bootstrap, so the spread includes the doubt about the block's own delays.
    """
    order = np.lexsort((donor_delays, donor_reports))
    donor_reports, donor_delays = donor_reports[order], donor_delays[order]
    edges = _blocks(donor_reports)
    reports = np.sort(reports)
    block = np.maximum(np.searchsorted(donor_reports[edges[:-1]], reports, "right") - 1, 0)
    first_donor, donors = edges[block], np.diff(edges)[block]
    own = np.arange(reports.size)
    first_case = np.searchsorted(block, block)
    batch = _BATCH_CELLS // own.size + 1
    for done in range(0, draws, batch):
        chances = rng.random((min(batch, draws - done), own.size))
        ball = (chances * (donors + own - first_case)).astype(np.int64)
        copied = np.where(ball < donors, own, first_case + ball - donors)
        while ((further := np.take_along_axis(copied, copied, 1)) != copied).any():
            copied = further
        yield reports - DAY * donor_delays[first_donor + np.take_along_axis(ball, copied, 1)]


def _blocks(reports: Dates) -> Ints:
    """The edges of runs of whole report dates that each hold enough donors."""
    edges = [0]
    while edges[-1] + FEWEST_DONORS <= reports.size:
        edges.append(int(np.searchsorted(reports, reports[edges[-1] + FEWEST_DONORS - 1], "right")))
    return np.array([*(edges[:-1] or [0]), reports.size])
