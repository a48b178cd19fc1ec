"""The columns that `epirhythm read -o` adds to region, date and cases, known again on reading."""

from epirhythm.reading.options import Job
from epirhythm.reading.tables.table import Table
from epirhythm.reading.vocabulary import words

RANGE = ("suppressed_low", "suppressed_high")
_ALWAYS = {"region", "date", "cases"}
_FLAGS = {"excluded", "rates"}
_ADDED = {"denominator", *RANGE, *_FLAGS}


def own_columns(table: Table, job: Job) -> dict[str, int]:
    """Their positions by name. In another kind of table these names could mean something else."""
    names = ["_".join(words.tokens(name)) for name in table.names]
    found = {name: column for column, name in enumerate(names) if name in _ADDED}
    if not set(names) >= _ALWAYS or words.same(job.count or "cases") != "cases":
        found = {}
    for name in found.keys() & _FLAGS:
        if not {label.lower() for label in table.key(found[name]).labels} <= {"true", "false"}:
            del found[name]
    if not found.keys() >= set(RANGE):
        found = {name: column for name, column in found.items() if name not in RANGE}
    if not set(names) <= {*_ALWAYS, "partial", *_ADDED}:
        found.pop("denominator", None)
    if "denominator" in names and "denominator" not in found and job.denominator is None:
        job.note("Did not use the column 'denominator'; --denominator does, if it holds tests.")
    return found
