"""A table: named columns over rows of data."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.errors import InputError
from epirhythm.core.text import name_key, plural
from epirhythm.reading.files.cells import Origin, code_type, looked_up
from epirhythm.reading.options import Answer, ChoiceError, Job, quoted, shortened
from epirhythm.reading.tables.editions import Edition
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.column_roles import role
from epirhythm.reading.vocabulary.numbers import MARK, NUMBER, TEXT, Codes, Lexicon

ROWS, COLUMNS = 0, 1
FILTERED = "not matching --where"
TOTALS = "in totals"
_FEWEST_SHOWN = 5
_EARLY = 2**15


@dataclass(frozen=True, eq=False)
class Key:
    """Labels along one axis of a table: those of a column, or those of a header row."""

    name: str
    axis: int
    codes: Codes
    labels: list[str]

    @classmethod
    def of(cls, name: str, axis: int, cells: list[str]) -> "Key":
        positions: dict[str, int] = {}
        codes = [positions.setdefault(cell, len(positions)) for cell in cells]
        return cls(name, axis, np.array(codes, np.int32), list(positions))

    @property
    def spread(self) -> Codes:
        """The codes, shaped to broadcast over the table's values."""
        return np.expand_dims(self.codes, 1 - self.axis)

    def has(self, test: Callable[[str], object]) -> Bools:
        """Whether the label of each row or column passes the test."""
        return np.array([bool(test(label)) for label in self.labels], bool)[self.codes]

    def renamed(self, labels: list[str]) -> "Key":
        """With each label replaced; those that become equal are merged."""
        new = Key.of(self.name, self.axis, labels)
        same = len(new.labels) == len(labels)
        return replace(new, codes=self.codes if same else new.codes[self.codes])

    def tidied(self, form: Callable[[str], str] = words.same) -> "Key":
        """With labels that differ only in case or spacing merged under the commonest spelling."""
        alike = [form(label) for label in self.labels]
        if len(set(alike)) == len(alike):
            return self
        spelling: dict[str, str] = {}
        for position in np.argsort(-np.bincount(self.codes), kind="stable"):
            spelling.setdefault(alike[position], self.labels[position])
        return self.renamed([spelling[label] for label in alike])

    def kept(self, mask: Bools) -> "Key":
        """The key of some of the rows or columns, without the labels that they do not have."""
        codes, found = pd.factorize(self.codes[mask])
        return replace(self, codes=codes, labels=[self.labels[position] for position in found])


def combined(*codes: Codes) -> tuple[Ints, int]:
    """One code for each combination that occurs, in order of appearance, and how many there are."""
    joint, size = np.zeros(1, np.int64), 1
    for more in codes:
        joint = joint * (int(more.max(initial=0)) + 1) + more
        found, distinct = pd.factorize(joint.ravel())
        joint, size = found.reshape(joint.shape), len(distinct)
    return joint, size


def firsts(codes: Codes, size: int) -> Ints:
    """Where each code first appears."""
    first = np.zeros(size, np.int64)
    first[codes[::-1]] = np.arange(codes.size - 1, -1, -1)
    return first


@dataclass(frozen=True, eq=False)
class Table:
    """The data rows of a sheet.

    Attributes:
        levels: The header rows, top first, with the gaps under merged cells filled.
        title: What stands above the header.
        remarks: The title, and what stands below the rows.
        tags: The HXL tag under each name, if the file has a row of them.
        split: The levels were made from the parts of the columns' names.
        titled: If it has no times, its period may stand in its title.
        versions: The names of the columns that date a row's version, and not its period.
        edition: When its rows were published, if it has versions or is one.
        chosen: The conditions by which --where and --each chose its rows or columns.
        left_out: The cells of the rows that were left out, by reason.
        left_aside: The sums of the columns that were left out, by reason.
    """

    origin: Origin
    lexicon: Lexicon
    codes: Codes
    lines: Codes
    names: list[str]
    levels: list[Key]
    header_line: int
    title: str
    remarks: str
    tags: dict[str, str]
    split: bool = False
    titled: bool = False
    versions: tuple[str, ...] = ()
    edition: Edition | None = None
    chosen: tuple[tuple[str, str], ...] = ()
    left_out: tuple[tuple[str, Codes], ...] = ()
    left_aside: dict[str, float] = field(default_factory=dict)
    _keys: dict[int, Key] = field(default_factory=dict, init=False)
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)
    _tallies: dict[int, Ints] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def columns(self) -> range:
        return range(len(self.names))

    def key(self, column: int) -> Key:
        """The column as its distinct labels, in order of appearance, and a code for each row."""
        if column not in self._keys:
            cells = self.codes[:, column]
            # Most labels come early, and only the rest of them need hashing.
            found = pd.unique(cells[:_EARLY])
            if found.size == 1 and (cells == found[0]).all():
                codes, labels = np.zeros(cells.size, np.uint16), self.lexicon.take(found)
                return self._keys.setdefault(column, Key(self.names[column], ROWS, codes, labels))
            if cells.size > _EARLY:
                late = np.ones(len(self.lexicon.texts), bool)
                late[found] = False
                fresh = np.r_[True, cells[1:] != cells[:-1]] & looked_up(late, cells)
                found = np.r_[found, pd.unique(cells[fresh])]
            positions = np.zeros(int(found.max()) + 1, code_type(found.size + 1))
            positions[found] = np.arange(found.size)
            labels = self.lexicon.take(found)
            self._keys[column] = Key(self.names[column], ROWS, looked_up(positions, cells), labels)
        return self._keys[column]

    def tally(self, column: int) -> Ints:
        """How many of the column's cells are of each kind."""
        if column not in self._tallies:
            kinds = looked_up(self.lexicon.kinds, self.codes[:, column])
            counts = [int(np.count_nonzero(kinds == kind)) for kind in range(TEXT + 1)]
            mixed = 0 < counts[TEXT] < len(self)
            if mixed and self._suppresses(column, kinds == TEXT, counts[NUMBER]):
                counts[MARK], counts[TEXT] = counts[MARK] + counts[TEXT], 0
            self._tallies[column] = np.array(counts)
        return self._tallies[column]

    def _suppresses(self, column: int, texts: Bools, numbers: int) -> bool:
        """Whether the column's only text is one span such as 1-4. Age groups come in sets."""
        if not self.lexicon.spans.any() or (words.AGE.within(self.names[column]) and not numbers):
            return False
        codes = self.codes[texts, column]
        return bool(self.lexicon.spans[codes[0]] and (codes == codes[0]).all())

    def is_text(self, column: int) -> bool:
        some = self.codes[:: max(len(self) // 1009, 101), column]
        if len(self) > 10**5 and (self.lexicon.kinds[some] == TEXT).all():
            return True
        texts, numbers = self.tally(column)[[TEXT, NUMBER]]
        return bool(texts > numbers and not (numbers and self._breaks_off(column)))

    def _breaks_off(self, column: int) -> bool:
        """Whether counts give way to one word, such as "pending", for the rest of the column."""
        if role(self.names[column]) not in ("cases", "unknown"):
            return False
        codes = self.codes[:, column]
        codes = codes[self.lexicon.kinds[codes] >= NUMBER]
        texts = self.lexicon.kinds[codes] == TEXT
        return bool(np.count_nonzero(np.diff(texts)) == 1 and np.ptp(codes[texts]) == 0)

    def has_numbers(self, column: int) -> bool:
        return not self.is_text(column) and bool(self.tally(column)[NUMBER])

    def ascends(self, column: int) -> bool:
        """Whether the column's numbers hardly ever fall, as row numbers do not."""
        steps = np.diff(self.lexicon.values["."][self.codes[:, column]])
        return bool((steps > 0).any() and (steps >= 0).sum() >= 0.98 * steps.size)

    def sample(self, column: int) -> list[str]:
        """Some of the column's distinct labels, from its top and from all over it."""
        if column not in self._samples:
            self._samples[column] = self._sample(self.codes[:, column])
        return self._samples[column]

    def _sample(self, codes: Codes) -> list[str]:
        some = pd.unique(np.concatenate([codes[:100], codes[:: len(codes) // 211 + 1]]))
        some = some[self.lexicon.kinds[some] >= NUMBER]
        if some.size < 5:
            distinct = codes[:1] if (codes == codes[:1]).all() else pd.unique(codes)
            some = distinct[self.lexicon.kinds[distinct] >= NUMBER][:300]
        return self.lexicon.take(some)

    def rows(self, mask: Bools, reason: str | None = None) -> "Table":
        """Some of the rows. With a reason, the others are kept for the account of the cases."""
        if mask.all():
            return self
        out = () if reason is None else ((reason, self.codes.T[:, ~mask].T),)
        codes, lines = self.codes.T[:, mask].T, self.lines[mask]
        return replace(self, codes=codes, lines=lines, left_out=self.left_out + out)

    def take(self, rows: Ints) -> "Table":
        """The rows at these rising positions."""
        run = rows[-1] - rows[0] + 1 == rows.size
        at = slice(rows[0], rows[-1] + 1) if run else rows
        return replace(self, codes=np.asfortranarray(self.codes.T[:, at].T), lines=self.lines[at])

    def without(self, columns: Bools) -> "Table":
        return replace(
            self,
            codes=self.codes[:, ~columns],
            names=[name for name, out in zip(self.names, columns, strict=True) if not out],
            levels=[level.kept(~columns) for level in self.levels],
            left_out=tuple((reason, codes[:, ~columns]) for reason, codes in self.left_out),
        )

    def rough(self, columns: int | list[int], rows: slice | Codes = slice(None)) -> Floats:
        """These cells' numbers, to judge them by. Where 1.234 could be either, it is whole."""
        return looked_up(self.lexicon.rough, self.codes[rows][:, columns])

    def error(self, cause: str, remedy: str, row: int | None = None) -> InputError:
        line = None if row is None else int(self.lines[row])
        return self.origin.error(cause, remedy, line)

    def error_anywhere(self, _: int, cause: str, remedy: str) -> InputError:
        """An `ErrorAt` that names no line."""
        return self.error(cause, remedy)

    def which_column(self, could: str, names: list[str], flag: str, most: int = 5) -> ChoiceError:
        cause = f"More than one column could {could}: {quoted(names, most)}."
        return self.origin.choice(cause, f"Choose with {flag}.")

    def line_of(self, row: int | np.integer) -> str:
        """Where a row stands in its file, in words for a note."""
        return self.origin.line(int(self.lines[row]))

    def level(self, name: str) -> Key | None:
        """The header row that has this name, unless a column has it."""
        if any(words.same(name) == words.same(column) for column in self.names):
            return None
        return next((key for key in self.levels if words.same(key.name) == words.same(name)), None)

    def name_of(self, column: int) -> str:
        """A name by which `find` finds the column: its own, or else "column 3"."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else f"column {column + 1}"

    def name_for(self, key: Key) -> str:
        """The name by which an option finds the key's column or header row."""
        alike = [c for c in self.columns if self.names[c] == key.name] if key.axis == ROWS else []
        own = (c for c in alike if len(alike) == 1 or np.array_equal(self.key(c).codes, key.codes))
        return next(map(self.name_of, own), key.name)

    def has(self, name: str) -> bool:
        return any(name_key(name) == name_key(own) for own in self.names)

    def find(self, name: str, option: str) -> int:
        """The column that the user means, despite case and punctuation."""
        for form in (str, words.same, name_key):
            found = [column for column in self.columns if form(self.names[column]) == form(name)]
            if len(found) == 1:
                return found[0]
        if numbered := [c for c in self.columns[:1000] if self.name_of(c) == name]:
            return numbered[0]
        close = get_close_matches(name, self.names, n=3)
        remedy = (
            f"The nearest: {quoted(close)}."
            if close and len(self.names) > 20
            else f"The columns are {quoted(self.names, 20)}."
        )
        if option == "--region":
            remedy += " To keep one region, use --only."
        if option == "--driver":
            remedy += " A table of its own is given with --drivers."
        raise self.error(
            f"There is {'more than one' if found else 'no'} column '{name}' for {option}.", remedy
        )

    def numbers(
        self, columns: list[int], job: Job, mark: str | None = None
    ) -> tuple[Floats, Codes, Floats]:
        """These columns' values, their distinct cells and the value of every text.

        Each cell must be a number or missing.
        """
        codes = self.codes[:, columns]
        present = self.lexicon.present(codes)
        kinds = self.lexicon.kinds[present]
        guess, doubtful = self.lexicon.decimal_mark(present[kinds == NUMBER], self.origin.separator)
        given = job.decimal or mark
        if guess is None and given is None:
            row, _ = np.argwhere(codes == doubtful[0])[0]
            raise self.origin.choice(
                f"The mark in '{self.lexicon[doubtful[0]]}' may be for decimals or for thousands.",
                "Name the decimal mark with --decimal . or --decimal ,",
                int(self.lines[row]),
            ).of("decimal", ".,", "<MARK>")
        values = self.lexicon.values[given or guess or "."]
        spans = self.lexicon.spans[present]
        if (bad := present[(kinds >= NUMBER) & np.isnan(values[present]) & ~spans]).size:
            self._check_words(columns, bad, job)
        if doubtful.size and not given and abs(values[doubtful[0]]) >= 1000:
            job.unsure(
                "decimal",
                f"Read '{self.lexicon[doubtful[0]]}' as {values[doubtful[0]]:.0f}. If that mark is "
                "for decimals, name it with --decimal.",
                Answer("it is for decimals", {"decimal": "," if guess == "." else "."}),
            )
        return looked_up(values, codes), present, values

    def _check_words(self, columns: list[int], bad: Codes, job: Job) -> None:
        """Ask before taking as missing the cells that are no numbers, such as "pending"."""
        codes = self.codes[:, columns]
        odd = bad[self.lexicon.kinds[bad] == NUMBER]
        cells = np.argwhere(np.isin(codes, odd if odd.size else bad))
        row, column = cells[0]
        text, name = shortened(self.lexicon[codes[row, column]]), self.names[columns[column]]
        cause = f"'{text}' under '{name}' is not a number"
        if odd.size:
            raise self.error(f"{cause} like the others.", "Write all with one decimal mark.", row)
        if "words" not in job.accept:
            error = self.origin.choice(
                f"{cause}.",
                "Correct it, or give --accept words to read every such cell as missing.",
                int(self.lines[row]),
            )
            error.local = True
            raise error.among([Answer("the value is not known", {"accept": ["words"]})])
        job.doubt(
            f"Took {plural(len(cells), 'cell')} with words for missing, the first on "
            f"{self.line_of(row)}."
        )


def mostly_located(names: list[str], job: Job) -> bool:
    """Whether the table of regions or the map knows most of these names."""
    return job.located is not None and job.located(names) > len(names) / 2


def filtered(table: Table, job: Job, private: bool = False, reason: str = FILTERED) -> Table:
    """The rows, or the columns under a header row, that --where keeps.

    With `private`, a message shows only values that several rows share.
    """
    wanted: dict[str, list[str]] = {}
    conditions = _conditions(table, job)
    for name, value in conditions:
        wanted.setdefault(words.same(name), []).append(value)
    for name, values in wanted.items():
        key = table.level(name) or table.key(table.find(name, "--where"))
        labels = [comparable(label) for label in key.labels]
        for value in values:
            if comparable(value) not in labels:
                common = np.bincount(key.codes) >= (_FEWEST_SHOWN if private else 0)
                shown = [label for label, show in zip(key.labels, common, strict=True) if show]
                close = get_close_matches(value, shown[:5000], n=5) if len(shown) > 20 else []
                raise table.error(
                    f"No row has '{value}' under '{key.name}'.",
                    f"Give --where one of its values: {quoted(close or shown, 20) or 'none fits'}.",
                )
        keep = np.isin(labels, [comparable(value) for value in values])[key.codes]
        if key.axis == ROWS:
            table = table.rows(keep, reason)
        else:
            out = ~keep & key.has(bool)
            blocks = [table.codes, *(codes for _, codes in table.left_out)]
            aside = sum(np.nansum(table.lexicon.rough[codes[:, out]]) for codes in blocks)
            sums = {reason: table.left_aside.get(reason, 0) + aside}
            table = replace(table.without(out), left_aside=table.left_aside | sums)
    if conditions and reason == FILTERED:
        table = replace(table, chosen=(*table.chosen, *conditions))
    return table


def _conditions(table: Table, job: Job) -> list[tuple[str, str]]:
    """The conditions of --where. Each was parted at its first "=", which may belong to the name."""
    conditions = []
    for name, value in job.where:
        text = f"{name}={value}"
        cuts = (at for at in range(len(name), len(text)) if text[at] == "=")
        exact = (at for at in cuts if words.same(text[:at]) in map(words.same, table.names))
        at = next(exact, len(name))
        conditions.append((text[:at], text[at + 1 :]))
    return conditions


def comparable(label: str) -> str:
    """What is left of a label for --where and --each, to which 5.0 is 5 and case is nothing."""
    return re.sub(r"^(\d+)\.0+$", r"\1", words.same(label)).rstrip(".")
