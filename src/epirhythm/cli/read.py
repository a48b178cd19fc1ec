"""`epirhythm read`."""

from collections.abc import Iterator
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING

from epirhythm.cli.inputs import Inputs
from epirhythm.cli.terminal import say, tell
from epirhythm.core.errors import InputError
from epirhythm.core.text import listing

if TYPE_CHECKING:
    from epirhythm.core.panel import Panel


def run_read(inputs: Inputs, out: Path | None = None, json: bool = False) -> None:
    """Say what was read, and write it as a tidy table if a file was named."""
    from epirhythm.output.folder import write_file

    if out is not None and out.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError("`read` writes one file.", "End its name with .csv or .xlsx.", str(out))
    panel = inputs.panel()
    if out is not None:
        write_file(out, _content(panel, out))
        tell(f"Wrote {out}")
    if json:
        print(dumps(_facts(panel), indent=2))
        return
    say(panel.summary())
    say(f"Periods: {panel.calendar.describe()}.")
    say(f"Regions: {listing(panel.regions, 20)}.")
    if panel.account is not None:
        say("\n  ".join(["Cases:", *panel.account.lines()]))


def _facts(panel: "Panel") -> dict[str, object]:
    account = panel.account
    return {
        "regions": len(panel.regions),
        "periods": len(panel.periods),
        "total": _number(panel.total),
        "missing": panel.missing,
        "step": panel.step,
        "first": str(panel.periods.starts[0]),
        "last": str(panel.periods.starts[-1]),
        "notes": panel.notes,
        "doubts": panel.doubts,
        "account": account
        and {
            "in_file": _number(account.in_file),
            "left_out": {why: _number(amount) for why, amount in account.left_out.items()},
        },
    }


def _content(panel: "Panel", out: Path) -> Iterator[bytes]:
    from epirhythm.output.csv_tables import table_chunks
    from epirhythm.output.workbook import MOST_ROWS, workbook_chunks
    from epirhythm.reading.counts.tidy_table import tidy

    if out.suffix.lower() == ".csv":
        return table_chunks(tidy(panel))
    if panel.counts.size > MOST_ROWS:
        raise InputError("There are more rows than a sheet holds.", "Name a .csv file.", str(out))
    return workbook_chunks({"cases": tidy(panel, as_text=False)})


def _number(value: float) -> float:
    return int(value) if float(value).is_integer() else round(value, 6)
