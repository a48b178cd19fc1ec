"""Complementary cell suppression, by the sequential heuristic with one linear program a count.

A reader knows each count that is shown, that a small one is from 1 to N - 1, and that no cell is
negative. To be safe, the reader is also taken to know which remainders are zero, by how much counts
that should add up fail to, and that a large count which is withheld is at least N.

A small count or remainder is safe once there is a witness: a change of the cells by whole numbers
that changes it, and nothing that the reader knows. Most have one that moves a single case between
two cells, and those are found all at once. Programs that push many counts about find most of the
rest. For each that is left, a program finds the witness that contradicts the least, and what it
contradicts is withheld. That spoils no earlier witness.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.suppression.cells import Box, cells_of, remainders, sides_of

_CELLS_AT_ONCE, _CELLS_NEAR = 2000, 600
_WORTH_A_PUSH = 4  # witnesses
_LOST_BOUND = 100  # the cost of giving a small count no bound, over that of hiding a large one


class Count(NamedTuple):
    """A whole number that is published, or NaN for one of which only the bounds are.

    Attributes:
        boxes: What it adds up. With several it is the total of tables that share nothing else,
            which spares the cells that their crossing would make.
        weight: How much it would be missed.
        least, most: What a reader knows of it even if it is withheld.
    """

    value: float
    boxes: tuple[Box, ...]
    weight: float = 1
    least: float = 0
    most: float = np.inf


def to_withhold(counts: Sequence[Count], below: int) -> Bools:
    """Which counts to withhold altogether, if those from 1 to `below` - 1 are shown as small."""
    withheld = np.zeros(len(counts), dtype=bool)
    if not counts:
        return withheld
    boxes = [box for count in counts for box in count.boxes]
    owner = np.repeat(np.arange(len(counts)), [len(count.boxes) for count in counts])
    facts = np.array([(one.value, one.weight, one.least, one.most) for one in counts])[owner]
    sums, sides, first = cells_of(boxes), sides_of(boxes), np.searchsorted(owner, owner)
    for rows, cells in _unrelated(sums + sums[first], _CELLS_AT_ONCE):
        own, same = sums[rows][:, cells], np.searchsorted(rows, first[rows])
        puzzle = _puzzle(own, sides[rows], same, facts[rows], below)
        withheld[owner[rows[puzzle.protect()[: len(rows)]]]] = True
    return withheld


@dataclass
class _Puzzle:
    """What a reader has to work with. All but `cells` have a row for each sum.

    Attributes:
        cells: Values that agree with all the counts.
        room: The least and the greatest change of the sum that the reader could not tell.
        widest: Its room if it were withheld, at its `cost`.
        exposed: Whether it is small, and has no witness yet.
    """

    sums: csr_array
    cells: Floats
    room: Floats
    widest: Floats
    cost: Floats
    exposed: Bools

    def protect(self) -> Bools:
        """Widen the room of sums until none is exposed, and say of which."""
        widened = np.zeros(len(self.room), dtype=bool)
        self.exposed &= ~self._moved_by_one_case()
        for rows, cells in _unrelated(self.sums, 1, self.exposed):
            by_row = self.room[rows], self.widest[rows], self.cost[rows], self.exposed[rows]
            part = _Puzzle(self.sums[rows][:, cells], self.cells[cells], *by_row)
            part._push_about()
            while part.exposed.any():
                widened[rows] |= part._protect(int(part.exposed.argmax()))
        return widened

    def _push_about(self) -> None:
        """Move as many exposed sums as their room allows, for as long as that finds several."""
        rng, found = np.random.default_rng(0), int(self.exposed.sum())
        while found >= _WORTH_A_PUSH:
            low, high = self.room.T
            way = np.select([low == 0, high == 0], [1, -1], rng.choice([-1, 1], len(low)))
            costs = -(way * self.exposed * rng.uniform(1, 2, len(low))) @ self.sums
            limits = Bounds(-np.minimum(self.cells, 1), 1)
            change = _cheapest(costs, LinearConstraint(self.sums, low, high), limits)
            assert change is not None
            moved = self.exposed & (self.sums @ change != 0)
            self.exposed &= ~moved
            found = int(moved.sum())

    def _protect(self, row: int) -> Bools:
        for cells in self._around(row):
            cost, change = self._cheapest_witness(row, 1, cells)
            if cost > 0 and (other := self._cheapest_witness(row, -1, cells))[0] < cost:
                cost, change = other
            if cost < np.inf:
                break
        widened = (change < self.room[:, 0]) | (change > self.room[:, 1])
        if cost == np.inf:  # Its bounds alone give it away. Let at least no count repeat it.
            widened = (self.sums @ self.sums[[row]].toarray()[0] > 0) & self.widest.any(axis=1)
        self.room[widened] = self.widest[widened]
        self.exposed &= (change == 0) & ~self._moved_by_one_case()
        self.exposed[row] = False
        return widened

    def _moved_by_one_case(self) -> Bools:
        """The sums that change if a case is added, dropped or moved, where no reader can tell."""
        size, fixed = len(self.cells), ~self.room.any(axis=1)
        may_lose = (self.sums.T @ (~fixed & (self.room[:, 0] == 0)) == 0) & (self.cells > 0)
        may_gain = self.sums.T @ (~fixed & (self.room[:, 1] == 0)) == 0
        # Cells that lie in the same fixed sums get the same mark. One more cell lies in no sum.
        marks = np.random.default_rng(0).integers(2**62, size=len(self.room)) * fixed
        group = np.unique(np.r_[self.sums.T.astype(np.int64) @ marks, 0], return_inverse=True)[1]
        # Cells that may gain are counted in the real part, and those that may lose in the other.
        able = csr_array((np.r_[may_gain + 1j * may_lose, 1 + 1j], (np.arange(size + 1), group)))
        inside = (self.sums @ able[:size]).tocoo()
        outside = able.sum(axis=0)[inside.col] - inside.data
        crossing = inside.data.real * outside.imag + inside.data.imag * outside.real > 0
        return np.isin(np.arange(len(self.room)), inside.row[crossing])

    def _around(self, row: int) -> Iterator[Ints]:
        """The cells nearest to a sum, among which its witness is sought first; and then all."""
        near, touching = np.zeros(0, dtype=np.int64), abs(self.sums)
        wider = touching[[row]].indices.astype(np.int64)
        while len(near) < min(len(wider), _CELLS_NEAR):
            near = wider
            wider = np.flatnonzero(touching[:, near].sum(axis=1) @ touching)
        yield near
        yield np.arange(len(self.cells))

    def _cheapest_witness(self, row: int, direction: int, cells: Ints) -> tuple[float, Floats]:
        """Its cost, and how it changes each sum."""
        sums, (low, high) = self.sums[:, cells], self.room.T
        rows = np.flatnonzero(np.diff(sums.indptr))
        beyond = np.abs(self.widest - np.nan_to_num(self.room, posinf=0, neginf=0))
        found = _least_excess(
            sums[np.r_[rows, row]],
            np.r_[self.room[rows], [[1, np.inf] if direction > 0 else [-np.inf, -1]]],
            np.r_[beyond[rows], [[0, 0]]],
            np.r_[self.cost[rows], 0],
            -self.cells[cells],
        )
        if found is None:
            return np.inf, np.zeros(len(low))
        change = sums @ found
        return float(self.cost @ ((change < low) | (change > high))), change


def _puzzle(sums: csr_array, sides: Ints, same: Ints, facts: Floats, below: int) -> _Puzzle:
    """Its rows are the counts, then the remainders, then the ties between a count's boxes."""
    value, weight, least, most = facts.T
    given, small = ~np.isnan(value), (value > 0) & (value < below)
    known = np.where(given[:, None], value[:, None], np.c_[least, most])
    # Where counts do not add up, the larger ones take the blame.
    cells = _least_excess(
        sums, known, np.full(known.shape, np.inf), 1 + 1 / (1 + known[:, 0]), 0 * sums.sum(axis=0)
    )
    assert cells is not None
    value = np.where(given, value, (sums @ cells).clip(least, most))
    widest = np.c_[np.maximum(least, np.where(given, np.where(small, 1, below), 0)), most]
    widest[given & (value == 0)] = 0
    room = np.where(small[:, None], widest.clip(max=below - 1), known)
    exact = np.flatnonzero(known[:, 0] == known[:, 1])
    left = remainders(sums[exact], sides[exact])
    rest = left @ cells
    free = np.where(rest[:, None] > 0, [-np.inf, np.inf], 0)
    ties = (sums - sums[same])[np.flatnonzero(same != np.arange(len(same)))]
    tied = np.zeros((ties.shape[0], 2))
    cost = weight * np.where(small, _LOST_BOUND, 1 + np.log1p(value) / 20)
    cost *= 1 + np.linspace(0, 1e-4, len(cost))  # Of two that are alike, the first goes.
    exposed = small | ((least > 0) & (least < most) & (value < below))
    return _Puzzle(
        sparse.vstack([sums, left, ties], format="csr"),
        cells,
        np.r_[room - value[:, None], free, tied],
        np.r_[widest - value[:, None], free, tied],
        np.r_[cost, np.zeros(len(free) + len(tied))],
        np.r_[exposed, (rest > 0) & (rest < below), np.zeros(len(tied), dtype=bool)],
    )


def _least_excess(
    sums: csr_array, bounds: Floats, beyond: Floats, cost: Floats, least: Floats
) -> Floats | None:
    """Whole cells of at least `least` whose sums pass their `bounds` at the least cost.

    `beyond` is how far each may fall short and how far it may exceed. None if that is too little.
    """
    each = sparse.eye_array(len(bounds))
    rule = LinearConstraint(sparse.hstack([sums, each, -each], format="csc"), *bounds.T)
    costs = np.r_[0 * least, cost, cost]
    limits = Bounds(np.r_[least, 0 * cost, 0 * cost], np.r_[least + np.inf, beyond.T.ravel()])
    found = _cheapest(costs, rule, limits)
    return None if found is None else found[: len(least)]


def _cheapest(costs: Floats, rule: LinearConstraint, limits: Bounds) -> Floats | None:
    """In whole numbers. Without that demand they are nearly always whole too, and found sooner."""
    for whole in (None, np.ones(len(costs), dtype=np.int64)):
        found = milp(costs, constraints=rule, bounds=limits, integrality=whole).x
        if found is None or np.allclose(found, np.rint(found), rtol=0, atol=1e-5):
            break
    return None if found is None else np.rint(found)


def _unrelated(
    sums: csr_array, size: int, wanted: Bools | None = None
) -> Iterator[tuple[Ints, Ints]]:
    """The rows and cells of sets of sums that share no cell, joined until they have `size` cells.

    With `wanted`, only the sets that have such a row.
    """
    (row, cell), nodes = sums.nonzero(), sum(sums.shape)
    graph = csr_array((np.ones(len(row)), (row, sums.shape[0] + cell)), shape=(nodes, nodes))
    labels = connected_components(graph, directed=False)[1]
    rows, cells = np.split(labels, [sums.shape[0]])
    batch = np.bincount(cells, minlength=labels.max() + 1).cumsum() // size
    rows, cells = batch[rows], batch[cells]
    for one in np.unique(rows if wanted is None else rows[wanted]):
        yield np.flatnonzero(rows == one), np.flatnonzero(cells == one)
