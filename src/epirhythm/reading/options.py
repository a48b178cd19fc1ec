"""What the user asked for, and what the reader tells them in return."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from epirhythm.core.account import Doubt
from epirhythm.core.commands import READING
from epirhythm.core.errors import InputError
from epirhythm.core.names import as_names
from epirhythm.core.options import Choice, flag
from epirhythm.core.periods import When
from epirhythm.core.text import listing, name_key
from epirhythm.reading.guesses import Guesses

T = TypeVar("T")
Names = str | Iterable[str]
Where = Mapping[str, Any] | str | Iterable[str]

MOST_CELLS = 200_000_000
MOST_BYTES = 2 * 2**30
MOST_SERIES = 5_000
MOST_VERSIONS = 5_000
MOST_VERSION_CELLS = 5_000_000_000
MOST_SHOWN = 20
SAVE_AGAIN = (
    "Check that this is the right file. If the export has changed for good, read it without "
    "--recipe and save the recipe again."
)


@dataclass(frozen=True)
class Answer:
    """One way to settle a choice: what it is called, its keywords, and a glimpse of its data."""

    label: str
    options: Mapping[str, Any]
    glimpse: str = ""


class ChoiceError(InputError):
    """The file can be read in more than one way.

    Attributes:
        answers: The ways, the likeliest first.
        example: The keywords to recommend. Without evidence for one way they hold a placeholder.
        later: The choices that are still open once this one is made.
        conditional: This later choice depends on how an earlier placeholder is filled in.
        each: The columns with which --each would read all the series, in place of choosing one.
        options: The keywords with which the reading met it.
        local: It is about some cells, so it need not stop the series that do not have them.
        doubt: This is a `Question`, and its first answer goes on with the file as it was read.
    """

    answers: Sequence[Answer] = ()
    example: Mapping[str, Any] = {}
    blank: bool = False
    conditional: bool = False
    later: Sequence["ChoiceError"] = ()
    each: Sequence[str] = ()
    local: bool = False
    doubt: bool = False
    options: Mapping[str, Any] = {}

    def among(self, answers: Iterable[Answer], **placeholder: Any) -> "ChoiceError":
        """The first answer is recommended, unless a placeholder is given."""
        self.answers = tuple(answers)
        self.example, self.blank = placeholder or self.answers[0].options, bool(placeholder)
        return self

    def of(self, keyword: str, values: Iterable[Any], placeholder: str = "") -> "ChoiceError":
        """A choice among the values of one option."""
        answers = [Answer(str(value), {keyword: value}) for value in values]
        return self.among(answers, **({keyword: placeholder} if placeholder else {}))

    def _message(self, worded: Callable[[str], str]) -> str:
        lines = [super()._message(worded), *self._glimpses()]
        for choice in self.later:
            lead = "After some answers" if choice.conditional else "Also"
            lines += [f"{lead}: {worded(choice.cause)} {worded(choice.remedy)}"]
            lines += choice._glimpses()
        return "\n".join(lines)

    def certain(self) -> list["ChoiceError"]:
        """This choice, and the later ones that arise whatever its answer."""
        return [self, *(choice for choice in self.later if not choice.conditional)]

    def _glimpses(self) -> list[str]:
        lines = [f"    {shortened(a.label)}: {a.glimpse}" for a in self.answers if a.glimpse]
        if len(lines) > MOST_SHOWN:
            lines[MOST_SHOWN:] = [f"    and {len(lines) - MOST_SHOWN:,} more"]
        return lines


class Question(Doubt):
    """A doubt about the count, the regions or the dates, which --strict and a terminal ask.

    Attributes:
        name: What --accept and a recipe call it.
        others: The other ways to read the file.
    """

    name: str
    others: Sequence[Answer]

    def as_error(self, file: str | None) -> ChoiceError:
        accept = Answer("yes, that is right", {"accept": [self.name]})
        error = ChoiceError(
            str(self), f"If this reading is right, give --accept {self.name}.", file
        )
        error.doubt = True
        return error.among([accept, *self.others])


class ChangedError(InputError):
    """The table is not like the one that the recipe, or the largest series, was made from."""

    def __init__(
        self, cause: str, remedy: str = "", file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, remedy or SAVE_AGAIN, file, line)


class GoneError(InputError):
    """The latest version of the table has nothing of this series."""


class Cutoff(str):
    """An --as-of that picks a version if the table has any, and is otherwise the caller's."""


class NoTableError(InputError):
    """There are no cases by time here. Another sheet of the same file may have them."""


@dataclass
class Job:
    """One call of the reader: its options, as in `read`, and the notes made so far.

    `located` tells how many of some names the table of regions or the map knows, and `places`
    keeps what was looked up in those for the series that follow. A trial of --each reads only the
    `most_series` largest, and `elsewhere` are the regions of the other series. `latest_version`
    is the date of the version that was read, in days since 1970.
    With `files_name_diseases`, "--each disease" means the files if it is no column. Tables that
    are `small` keep their other columns unasked.
    """

    time: tuple[str, ...] = ()
    region: str | None = None
    count: str | None = None
    denominator: str | None = None
    driver: tuple[str, ...] = ()
    suppressed: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    sum_over: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    weeks: str | None = None
    absent: str | None = None
    only: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    from_: When | None = None
    to: When | None = None
    exclude: tuple[When, ...] = ()
    regions: Any = None
    map: Any = None
    step: str | None = None
    merge: tuple[str, ...] = ()
    parent: str | None = None
    layout: str | None = None
    date_order: str | None = None
    dates_mark: str | None = None
    decimal: str | None = None
    year: int | None = None
    cumulative: bool | None = None
    rates: bool | None = None
    keep_totals: bool = False
    partial_sums: bool = False
    last: str | None = None
    negative: str | None = None
    repeats: str | None = None
    as_of: When | None = None
    revisions: str | None = None
    by: str | None = None
    onset: str | None = None
    report: str | None = None
    sex: str | None = None
    age: str | None = None
    each: tuple[str, ...] = ()
    strict: bool = False
    most_series: int | None = None
    accept: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    guesses: Guesses = field(default_factory=Guesses)
    latest_version: int | None = None
    places: dict[object, Any] = field(default_factory=dict)
    elsewhere: frozenset[str] = frozenset()
    files_name_diseases: bool = False
    small: bool = True
    used: set[str] = field(default_factory=set)
    located: Callable[[Sequence[str]], int] | None = None

    def __post_init__(self) -> None:
        for name, option in READING.options.items():
            if isinstance(option, Choice) and (value := getattr(self, name)) is not None:
                if not option.allows(str(value).lower()):
                    words = quoted(option.words, 9)
                    raise InputError(
                        f"{option.flag} cannot be '{value}'.", f"Choose one of {words}."
                    )
                setattr(self, name, value.lower())
        if self.year is not None and self.year not in range(1000, 3000):
            raise InputError(f"--year cannot be {self.year}.", "Write it with four digits.")

    @property
    def wants_version(self) -> bool:
        return self.as_of is not None and not isinstance(self.as_of, Cutoff)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def doubt(self, text: str) -> None:
        """Note a doubt about some cells or periods, or about what no option could settle."""
        self.note(Doubt(text))

    def unsure(self, name: str, text: str, *others: Answer, first: bool = False) -> None:
        """Note a `Question`. It must not recur once it is accepted, or one of `others` given."""
        if name in self.accept:
            self.note(text)
        elif text not in self.notes:
            question = Question(text)
            question.name, question.others = name, others
            self.notes.insert(0 if first else len(self.notes), question)

    def settle(self, topic: str, guess: Callable[[], T]) -> T:
        """The decision on one of `guesses.TOPICS`: the known one, or else the guess."""
        value: T
        if topic in self.guesses.known:
            value = self.guesses.known[topic]
        else:
            with self.about(topic):
                value = guess()
        self.guesses.found[topic] = value
        return value

    def confirm(self, topic: str, value: T, what: str, file: str | None) -> None:
        """Record a fact that is plain from the table, and refuse it if another is known."""
        known = self.settle(topic, lambda: value)
        if known != value:
            now, then = (
                quoted(v if isinstance(v, list) else [v]) or "none" for v in (value, known)
            )
            raise ChangedError(
                f"{what} has changed: {now} here, and {then} in the recipe.", "", file
            )

    @contextmanager
    def about(self, topic: str) -> Iterator[None]:
        """The notes made within are about this topic, and go wherever its decision is lent."""
        before = set(self.notes)
        yield
        self.guesses.said.setdefault(topic, []).extend(n for n in self.notes if n not in before)

    def trial(self) -> "Job":
        """The same job, for a try that is to leave no note or decision behind."""
        return replace(self, notes=[], guesses=self.guesses.afresh())

    def names(self, column: str) -> bool:
        """Whether an option has given this column its part, so that it is offered for no other."""
        fields = (self.region, self.count, self.denominator, self.onset, self.report, self.sex)
        given = (*fields, self.age, *self.time, *self.sum_over, *self.each, *self.driver)
        return any(name is not None and name_key(name) == name_key(column) for name in given)

    def refuse(self, names: str, reason: str, file: str | None = None) -> None:
        """Stop if one of these options was given and has not been put to use."""
        for name in names.split():
            value = getattr(self, name)
            if name not in self.used and value != getattr(Job, name) and type(value) is not Cutoff:
                raise InputError(f"{flag(name)} does not apply: {reason}.", "Leave it out.", file)


def quoted(names: Iterable[object], most: int = 5) -> str:
    return listing((f"'{shortened(str(name))}'" for name in names), most)


def shortened(text: str) -> str:
    return text if len(text) <= 80 else f"{text[:77]}..."


def as_conditions(where: Where) -> tuple[tuple[str, str], ...]:
    if isinstance(where, Mapping):
        return tuple((str(key), one) for key, value in where.items() for one in as_names(value))
    conditions = []
    for text in as_names(where):
        column, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--where '{text}' has no '='.", "Write it as COLUMN=VALUE.")
        conditions.append((column, value))
    return tuple(conditions)


def check_series(series: int, job: Job) -> None:
    if series > MOST_SERIES:
        raise InputError(
            f"--each would make {series:,} series of {quoted(job.each)}, and the limit is "
            f"{MOST_SERIES:,}.",
            "Keep some with --where, or add up a column with --sum-over. A column of places is "
            "given to --region.",
        )


def check_versions(versions: int, cells: int, file: str | None) -> None:
    """Refuse too many versions, or too many of a table of so many `cells`."""
    if versions > MOST_VERSIONS:
        cause = f"There are {versions:,} versions, and the limit is {MOST_VERSIONS:,}."
    elif versions * cells > MOST_VERSION_CELLS:
        cause = (
            f"{versions:,} versions of {cells:,} counts make {versions * cells:,} cells, and the "
            f"limit is {MOST_VERSION_CELLS:,}."
        )
    else:
        return
    raise InputError(cause, "Keep fewer, such as one a week, or only the recent ones.", file)


def check_cells(cells: int, what: str, file: str | None) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"{what} would take {cells:,} cells, and the limit is {MOST_CELLS:,}.",
            "Split the data by region or by years.",
            file,
        )
