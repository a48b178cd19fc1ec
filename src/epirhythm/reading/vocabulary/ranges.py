"""What "<5", "1-4" and a footnote's "fewer than five" say about a count that was withheld."""

import re
from typing import NamedTuple

from epirhythm.reading.vocabulary import words

_NUMBER = r"(?<![\w.,/-])(\d+(?:\.\d+)?)(?![.,/-]?\d)"
_TO = r" ?(?:-|–|to) ?(\d+)(?![.,/-]?\d)"
_BELOW = re.compile(rf"(?:<|(?:less|fewer|smaller|lower) than|under|below) ?{_NUMBER}")
_AT_MOST = re.compile(rf"(?:<=|≤|at most|up to|than or equal to) ?{_NUMBER}")
_OR_FEWER = re.compile(rf"{_NUMBER}(?: cases)? or (?:fewer|less)")
_FROM_TO = re.compile(rf"(?<![\w.,/-])(\d+){_TO}")
_BETWEEN = re.compile(r"between (\d+) and (\d+)")
_NUMERALS = "zero one two three four five six seven eight nine ten eleven"

_WITHHELD = words.Words("suppress* confidential* withheld mask* redact* censor* disclos* privacy")
_FURTHER = words.Words("secondary complementary")
_OF_PEOPLE = words.Words("child* infant* old older younger")
_OTHER_UNITS = (words.YEAR, words.MONTH, words.WEEK, words.DAY, words.BASE, words.RATE)
_SIGN = re.compile(r"(?i)\*+|[†‡^~§x]|\[c\]|: ?c|np")


class Range(NamedTuple):
    """`low` is None where only a limit is stated. With `strict`, `high` itself is not included."""

    low: float | None
    high: float
    strict: bool = False

    def ends(self, zeros_shown: bool, rates: bool) -> tuple[float, float]:
        """Both ends, included. A file that shows its zeros has not hidden any."""
        high = self.high - (self.strict and not rates and self.high % 1 == 0)
        if self.low is not None:
            return self.low, high
        return float(zeros_shown and not rates and high >= 1), high


def _found(text: str) -> list[tuple[Range, re.Match[str]]]:
    found = [(Range(None, float(m[1]), strict=True), m) for m in _BELOW.finditer(text)]
    for pattern in (_AT_MOST, _OR_FEWER):
        found += [(Range(None, float(m[1])), m) for m in pattern.finditer(text)]
    for pattern in (_FROM_TO, _BETWEEN):
        found += [(Range(float(m[1]), float(m[2])), m) for m in pattern.finditer(text)]
    return [(one, match) for one, match in found if one.high > (one.low or 0)]


def range_of(cell: str) -> Range | None:
    """The range that is the whole of this text."""
    text = words.same(cell).replace(",", ".")
    return next((one for one, match in _found(text) if match[0] == text), None)


def withholds(mark: str) -> bool:
    """Whether agencies write this for a withheld count, and not just for an unknown one."""
    return _SIGN.fullmatch(mark) is not None or _WITHHELD.within(mark)


def stated_range(mark: str, remarks: str) -> Range | None:
    """The range that a table's title or footnotes give to a mark, if they give exactly one."""
    if _FURTHER.within(remarks):
        return None  # The same mark then also hides large counts, which would give small ones away.
    sign = re.escape(words.same(mark))
    explains = re.compile(
        rf"^(# |notes?: )?{sign}(?![*.-])(?!(?<=\w)\w)|[('\"]{sign}[)'\"]| {sign} ?="
    )
    stated = set()
    for line in map(words.same, remarks.splitlines()):
        secret = _WITHHELD.within(line)
        if not (explains.search(line) or (secret and withholds(mark))):
            continue
        for value, numeral in enumerate(_NUMERALS.split()):
            line = re.sub(rf"\b{numeral}\b", str(value), line)
        for one, match in _found(line):
            before = " ".join(words.tokens(line[: match.start()])[-2:])
            after = " ".join(words.tokens(line[match.end() :])[:1])
            aged = words.AGE.within(before) or _OF_PEOPLE.within(before)
            timed = any(unit.within(text) for unit in _OTHER_UNITS for text in (before, after))
            counted = secret or not before or words.CASES.within(f"{before} {after}")
            if counted and not aged and not timed and (one.low or 0) <= 1:
                stated.add(one)
    return stated.pop() if len(stated) == 1 else None
