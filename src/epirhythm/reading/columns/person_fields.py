"""The region, sex and age of each case in a line list."""

import re

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from epirhythm.core.text import name_key, plural
from epirhythm.reading.options import Job, quoted
from epirhythm.reading.tables.table import Key, Table
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.numbers import NUMBER

_OLDEST = 125
_ELSEWHERE = words.Words("infect* exposure expos* acqui* travel* birth origin smitt* type")
_OTHER_UNITS = words.Words("month* day* week* unit*")


def column_of(table: Table, given: str | None, kind: words.Words, flag: str) -> int | None:
    if given is not None:
        return table.find(given, flag)
    found = [c for c in table.columns if kind.within(table.names[c]) and table.sample(c)]
    found = [c for c in found if not words.DATE.within(table.names[c])]
    if kind is words.AGE:
        found = [c for c in found if not _OTHER_UNITS.within(table.names[c])]
        found = [c for c in found if table.has_numbers(c)] or found
    if kind is words.REGION:
        found = [c for c in found if not _ELSEWHERE.within(table.names[c])]
        # A column with a value for nearly every case is an address, which must not reach an output.
        found = [c for c in found if len(table.key(c).labels) <= max(len(table) / 2, 3)]
        found = [c for c in found if len(table.key(c).labels) > 1] or found[:1]
        found = [
            c for c in found if table.is_text(c) and not words.CODE.within(table.names[c])
        ] or found
        if len(found) > 1:
            names = [table.names[column] for column in found]
            raise table.choice(
                f"More than one column could be the region: {quoted(names, 10)}.",
                "Choose with --region.",
                region=names[0],
            )
    return found[0] if found else None


def as_column(key: Key, labels: list[str | None]) -> ExtensionArray:
    return pd.array(labels, dtype="str").take(key.codes)


def _is_known(label: str) -> bool:
    blank = re.fullmatch(r"(?i)|n/?a|nan|null|none|[-.?]+", label)
    return not blank and not words.is_unknown(label)


def regions_of(table: Table, column: int) -> ExtensionArray:
    key = table.key(column).tidied()
    key = key.tidied(lambda label: label if re.search(r"\d", label) else name_key(label))
    return as_column(key, [" ".join(t.split()) if _is_known(t) else None for t in key.labels])


def sexes_of(table: Table, column: int, job: Job) -> ExtensionArray:
    key = table.key(column)
    labels = [words.same(label).rstrip(".") for label in key.labels]
    # Beside H for hombre or homem, M is mujer or mulher.
    women = {"m"} if "h" in labels and "f" not in labels else set()
    sexes = [
        "female"
        if label in women or words.FEMALE.covers(label)
        else "male"
        if words.MALE.covers(label)
        else None
        for label in labels
    ]
    unread = np.array([s is None and _is_known(t) for s, t in zip(sexes, labels, strict=True)])
    if number := int(unread[key.codes].sum()):
        job.note(f"Took the sex of {plural(number, 'case')} as unknown: it is not female or male.")
    return as_column(key, sexes)


def ages_of(table: Table, column: int, job: Job) -> ExtensionArray | np.ndarray:
    key = table.key(column)
    if table.is_text(column):
        return as_column(key, [label if _is_known(label) else None for label in key.labels])
    codes = table.codes[:, column]
    ages = np.fmin(table.lexicon.values["."], table.lexicon.values[","])[codes]
    ages[(ages < 0) | (ages > _OLDEST)] = np.nan
    if number := int((np.isnan(ages) & (table.lexicon.kinds[codes] >= NUMBER)).sum()):
        job.note(f"Took {plural(number, 'age')} as unknown: not a number from 0 to {_OLDEST}.")
    return np.asarray(ages)
