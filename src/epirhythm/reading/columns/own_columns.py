"""The columns that `epirhythm read -o` adds to region, date and cases, known again on reading."""

from epirhythm.reading.tables.table import Table

RANGE = ("suppressed_low", "suppressed_high")
_ALWAYS = {"region", "date", "cases"}
_ADDED = {"denominator", *RANGE, "excluded", "rates"}


def own_columns(table: Table) -> dict[str, int]:
    """Their positions by name. In any other table these names could mean something else."""
    if not _ALWAYS <= set(table.names) <= {*_ALWAYS, "partial", *_ADDED}:
        return {}
    found = {name: column for column, name in enumerate(table.names) if name in _ADDED}
    for name in found.keys() & {"excluded", "rates"}:
        if not {label.lower() for label in table.key(found[name]).labels} <= {"true", "false"}:
            return {}
    return found if len(found.keys() & RANGE) != 1 else {}
