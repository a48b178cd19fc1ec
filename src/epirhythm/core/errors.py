"""The errors a user can cause. Each names its cause and a remedy.

Messages are written once, with flags, which `with_keywords` turns into keywords for Python. It
leaves what is in quotation marks alone, so users' text enters a message in those, or through
`listing` or `verbatim`.
"""

import re
from collections.abc import Callable

_SWITCHES = "cumulative rates keep-totals partial-sums drop-miscoded keep-collapses"
_SWITCHES += " skew widen contagion joint compare excel"
# The words after a flag that are its value, and not the rest of the sentence.
_WORDS = {
    "absent": "zero missing",
    "alarms": "calibrated farrington",
    "by": "onset report",
    "date-order": "dmy mdy ymd",
    "last": "complete partial",
    "layout": "long wide cases",
    "likelihood": "poisson negative-binomial",
    "method": "nuts laplace auto",
    "model": "flexible standard paper",
    "negative": "subtract missing",
    "onset-rule": "double half-height",
    "repeats": "sum last",
    "step": "day week fortnight four-week month quarter year",
    "test": "red-noise",
    "weeks": "iso mmwr own",
}
_OPTION = re.compile(
    r"(?<![^\s(])(?:--([a-z][a-z\d]*(?:-[a-z\d]+)*)|-o)(?![\w=-])"
    r"( [.,](?= |$)| [^\s=]+=\S*\w| \d[\w./-]*(?<!\.)| [a-zA-Z][a-zA-Z-]*)?"
)
# From the first quotation mark to the last, because those between may be the user's own.
_QUOTED = re.compile(r"((?<!\w)['\"].*['\"](?!\w))", re.DOTALL)


def with_keywords(text: str) -> str:
    """The text for a caller in Python: --absent zero becomes `absent="zero"`."""
    parts = _QUOTED.split(text)
    parts[::2] = [_OPTION.sub(_keyword, part) for part in parts[::2]]
    return "".join(parts)


def _keyword(found: re.Match[str]) -> str:
    flag, after = found[1] or "out", found[2] or ""
    switch, value = flag.removeprefix("no-"), after[1:]
    if switch in _SWITCHES.split():
        return f"`{switch.replace('-', '_')}={switch == flag}`{after}"
    name = "from_" if flag == "from" else flag.replace("-", "_")
    if re.fullmatch(r"\d+(\.\d+)?", value):
        return f"`{name}={value}`"
    if value in _WORDS.get(flag, "").split() or re.match(r"[\d.,]|.*=", value):
        return f'`{name}="{value}"`'
    return f"`{name}=`{after}"


class EpirhythmError(Exception):
    """Something the user can put right. The command prints it and exits with status 2.

    `cause` and `remedy` name options by their flags; `str` names them by their keywords.
    """

    def __init__(
        self, cause: str, remedy: str = "", file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, remedy, file, line)
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.line = line

    def __str__(self) -> str:
        return self._message(with_keywords)

    def _message(self, worded: Callable[[str], str]) -> str:
        place = [self.file] if self.file else []
        if self.line is not None:
            place.append(f"line {self.line}")
        text = f"{worded(self.cause)} {worded(self.remedy)}".strip()
        return f"{', '.join(place)}: {text}" if place else text


class InputError(EpirhythmError, ValueError):
    """A file, a table or an option cannot be used as given."""


class UnsuitableDataError(EpirhythmError, ValueError):
    """The data is sound but cannot answer this question. `report` leaves the analysis out."""


class DoubtWarning(UserWarning):
    """The reader made a guess that could change the answer. It is in `Panel.doubts` too."""


def with_flags(error: EpirhythmError) -> str:
    """The message as the shell, the page and the tables show it."""
    return error._message(str)


def unwritable(what: str, path: object, error: OSError) -> InputError:
    return InputError(
        f"{what} cannot be written ({error.strerror or error}).",
        "Free some space, or name another place.",
        str(path),
    )
