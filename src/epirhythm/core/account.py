"""The reader's doubts, and its account of what became of every case in the file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from epirhythm.core.frozen import FrozenMap


class Doubt(str):
    """A note on a guess that could change the answer."""

    __slots__ = ()


def doubts_first(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(notes, key=lambda note: not isinstance(note, Doubt)))


@dataclass(frozen=True)
class Account:
    """The sum of a file's counts, and how much of it was left out, by reason."""

    in_file: float
    left_out: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        amounts = {why: round(float(n), 6) for why, n in self.left_out.items()}
        object.__setattr__(self, "left_out", FrozenMap({k: n for k, n in amounts.items() if n}))

    @property
    def kept(self) -> float:
        return round(self.in_file - sum(self.left_out.values()), 6)

    def after(self, reason: str, total: float) -> "Account":
        """The account once a step has left `total` cases."""
        amount = self.left_out.get(reason, 0) + self.kept - total
        return Account(self.in_file, {**self.left_out, reason: amount})

    def lines(self) -> list[str]:
        """The account as aligned lines of text, for `epirhythm read`."""
        rows = [
            (self.in_file, "in the file"),
            *((-amount, reason) for reason, amount in self.left_out.items()),
            (self.kept, "read"),
        ]
        sums = [f"{amount:,.2f}".removesuffix(".00") for amount, _ in rows]
        width = max(map(len, sums))
        return [f"{text:>{width}}  {row[1]}" for text, row in zip(sums, rows, strict=True)]
