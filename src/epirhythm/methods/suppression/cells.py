"""Counts as sums of cells, and what is left when some are taken from another.

A count is given by a box: on each axis, such as time or region, the members that it adds up. A
cell holds all that lies in exactly the same boxes, so there are no more cells than a reader could
tell apart. Every relation between the counts follows from the cells, and none has to be listed.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from epirhythm.core.arrays import Ints

Box = tuple[Collection[Hashable] | None, ...]
"""Its members on each axis. None is all of them, also those that no box names."""


def cells_of(boxes: Sequence[Box]) -> csr_array:
    """A row for each box, with 1 in the columns of its cells."""

    def split(rows: list[int], axis: int) -> Iterator[tuple[int, ...]]:
        if len(rows) == 1 or axis == len(boxes[0]):
            yield tuple(sorted(rows))
            return
        everywhere, holding = [], defaultdict(list)
        for row in rows:
            if (members := boxes[row][axis]) is None:
                everywhere.append(row)
            for member in members or ():
                holding[member].append(row)
        for own in {(), *map(tuple, holding.values())}:
            if everywhere or own:
                yield from split([*everywhere, *own], axis + 1)

    cells = sorted(set(split(list(range(len(boxes))), 0)))
    rows = np.fromiter(chain.from_iterable(cells), np.int64)
    columns = np.repeat(np.arange(len(cells)), [len(cell) for cell in cells])
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(boxes), len(cells)))


def sides_of(boxes: Sequence[Box]) -> Ints:
    """By box and axis, a number that is the same where the members are."""
    numbers: dict[object, int] = {}
    return np.array([[numbers.setdefault(side, len(numbers)) for side in box] for box in boxes])


def remainders(sums: csr_array, sides: Ints) -> csr_array:
    """The cells of each count less all its parts, less those of a kind, and less any subtotal.

    Parts are of one kind if they are narrower than the count on the same axes, as age groups are.
    A subtotal has parts of its own kind, as a signal in several regions has.
    """
    sizes, shared = sums.sum(axis=1), (sums @ sums.T).tocoo()
    inside = (shared.data == sizes[shared.col]) & (sizes[shared.col] < sizes[shared.row])
    whole, part = shared.row[inside].astype(np.int64), shared.col[inside]
    axes = sides.shape[1]
    narrower = (sides[whole] != sides[part]) @ 2 ** np.arange(axes)
    kind = whole * 2**axes + narrower
    subtotal = np.flatnonzero(np.isin(part.astype(np.int64) * 2**axes + narrower, kind))
    taken = np.r_[np.arange(len(part)), np.arange(len(part)), subtotal]
    keys = np.r_[whole * 2**axes, kind, -1 - subtotal]
    _, first, row = np.unique(keys, return_index=True, return_inverse=True)
    parts = csr_array((np.ones(len(row)), (row, part[taken])), shape=(len(first), len(sizes)))
    left = csr_array(sums[whole[taken[first]]] - (parts @ sums).sign())
    return left[np.flatnonzero(left.sum(axis=1))]
