"""Which cells are numbers, and what they are worth with either decimal mark."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from epirhythm.core.arrays import Bools, Floats

Codes = NDArray[np.integer[Any]]

# What a cell holds. ABSENT is for the cells of a grid that no row of the file fills.
ABSENT, BLANK, DASH, MARK, NUMBER, TEXT = range(6)

_DASH = r"^[-–—‐−－]+$"
_MARK = (
    r"(?i)^(na|n/a|n\.a\.?|nan|nat|<na>|null|none|nd|n\.d\.?|nr|nn|np|nc|k\.a\.?|s/d|x|u|n|\?|"
    r"\.+|…|\*+|:( ?[a-z]{1,2})?|#[a-z/0!?]+|\[[a-z]{1,3}\]|missing|unknown|suppressed|"
    r"not available|not reported|no data|[†‡^~§]|masked|redacted|withheld|confidential|"
    r"(<|<=|≤|＜) ?\d{1,2}([.,]\d+)?)$"
)
_SMALL_SPAN = r"^[01] ?(-|–|to) ?([2-9]|10)$"
_TYPOGRAPHY = str.maketrans("０１２３４５６７８９．，−\u00a0\u202f\u2009’", "0123456789.,-   '")
# Footnote stars, a per cent sign, or status letters as statistical offices append them.
_SUFFIX = r"(\d)(\*+| ?%| [bdeprsu]{1,2})$"


@dataclass(frozen=True, eq=False)
class Lexicon:
    """The distinct texts of a table's cells. A cell is a position in it, and 0 is the empty one."""

    texts: pa.Array

    def __getitem__(self, code: Any) -> str:
        return str(self.texts[int(code)].as_py())

    def take(self, codes: Codes) -> list[str]:
        return list(self.texts.take(pa.array(codes)).to_pylist())

    def matching(self, pattern: str) -> Bools:
        return _matching(self.texts, pattern)

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Each text's value by decimal mark; NaN where it is no number with that mark."""
        texts = self.texts
        if (odd := self.matching(r"[０-９]|\d[^\x00-\x7f]|^−")).any():
            mended = [text.translate(_TYPOGRAPHY) for text in self.take(np.flatnonzero(odd))]
            texts = pc.replace_with_mask(texts, pa.array(odd), pa.array(mended, texts.type))
        texts = pc.replace_substring_regex(texts, _SUFFIX, r"\1")
        return {".": _values(texts, ".", ","), ",": _values(texts, ",", ".")}

    @cached_property
    def rough(self) -> Floats:
        """Each text's value with whichever mark makes it the larger."""
        return np.asarray(np.fmax(self.values["."], self.values[","]))

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        kinds = np.full(len(self.texts), TEXT, np.uint8)
        kinds[self.matching(_MARK)] = MARK
        kinds[self.matching(_DASH)] = DASH
        kinds[np.isfinite(self.values["."]) | np.isfinite(self.values[","])] = NUMBER
        kinds[0] = BLANK
        return kinds

    @cached_property
    def spans(self) -> Bools:
        """Texts like 1-4: a suppressed count among counts, though an age group elsewhere."""
        return self.matching(_SMALL_SPAN)

    def present(self, codes: Codes) -> Codes:
        """The distinct codes among these."""
        seen = np.zeros(len(self.texts), bool)
        for piece in np.array_split(codes.ravel(order="K"), codes.size // 2**16 + 1):
            seen[piece.astype(np.intp)] = True
        return np.flatnonzero(seen)

    def decimal_mark(self, codes: Codes, separator: str) -> tuple[str | None, Codes]:
        """The decimal mark of these distinct cells, and those whose value depends on it.

        The mark is None when 1.234 may be a little over one or over a thousand.
        """
        point, comma = self.values["."][codes], self.values[","][codes]
        by_point, by_comma = np.isfinite(point), np.isfinite(comma)
        either = by_point & by_comma & (point != comma)
        doubtful = codes[either]
        points, commas = (by_point & ~by_comma).sum(), (by_comma & ~by_point).sum()
        if points or commas or not doubtful.size:
            return "." if points >= commas else ",", doubtful
        dotted = point[either] < comma[either]
        if dotted.any() != dotted.all():
            return None, doubtful
        written, other = (".", ",") if dotted.all() else (",", ".")
        largest = np.abs(point[point == comma]).max(initial=0)
        if not largest and (self.values[written][doubtful] % 1 == 0).all():
            return written, doubtful
        if 100 <= largest < 1000:
            return other, doubtful
        if separator == "," and (written == "," or not largest):
            return ".", doubtful
        return None, doubtful


def _matching(texts: pa.Array, pattern: str) -> Bools:
    return np.asarray(pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False))


def _values(texts: pa.Array, decimal: str, group: str) -> Floats:
    d, g = re.escape(decimal), re.escape(group)
    whole = rf"(\d+|[1-9]\d{{0,2}}([{g} ']\d{{3}})+|[1-9]\d?({g}\d\d)+{g}\d{{3}})"
    valid = _matching(texts, rf"^[+-]?({whole}({d}\d*)?|{d}\d+)([eE][+-]?\d{{1,3}})?$")
    digits = pc.replace_substring_regex(texts.filter(pa.array(valid)), rf"[{g} ']|^\+", "")
    values = np.full(len(texts), np.nan)
    values[valid] = pc.replace_substring(digits, decimal, ".").cast(pa.float64()).to_numpy()
    values[np.isinf(values)] = np.nan
    return values


def number_texts(values: Floats) -> pa.Array:
    """Numbers as text that reads back exactly: 1.234 gets a zero, lest it pass for thousands."""
    texts = pa.array(values, from_pandas=True).cast(pa.string()).fill_null("")
    return pc.replace_substring_regex(texts, r"^(-?[1-9]\d{0,2}\.\d{3})$", r"\10")
