"""Arrays and mappings that cannot be changed."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

V = TypeVar("V")


def read_only(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """A copy that refuses writes. An array that is already such a copy is shared."""
    if isinstance(values, np.ndarray) and values.base is None and not values.flags.writeable:
        array = np.asarray(values, dtype=dtype, order="C")
    else:
        array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


class FrozenMap(Mapping[str, V]):
    """A read-only dict which, unlike `types.MappingProxyType`, can be pickled."""

    def __init__(self, items: Mapping[str, V]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)
