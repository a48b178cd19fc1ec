"""What a paper must say of a result: the method's sources, the data, the version, the settings."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from numbers import Number
from pathlib import PurePath
from typing import Any

from epirhythm.core.defaults import VERSION
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.text import plural

LINDBACK = (
    "Lindbäck and Svensson (2001), Campylobacter infections in Sweden, Research Report 2001:4, "
    "Mathematical Statistics, Stockholm University"
)
CLEUR = (
    "Cleur, Manfredi and Williams (2003), The pre- and post-vaccination regional dynamics of "
    "measles in Italy, report 244, University of Pisa"
)
_MOST_VALUES = 20


def procedure(
    method: str, sources: Sequence[str], settings: Mapping[str, Any], seed: int | None
) -> str:
    """How a result was made, with all that it takes to make it again."""
    named = {key: value for key, value in settings.items() if key != "seed"}
    given = ", ".join(f"{key}={_value(value)}" for key, value in named.items() if _is_set(value))
    parts = [
        method.strip(),
        f"The method draws on {'; '.join(sources)}." * bool(sources),
        f"The analysis was run with epirhythm {VERSION}"
        + f" and the settings {given}" * bool(given)
        + ".",
        "" if seed is None else f"The seed of the random numbers was {seed}.",
    ]
    return " ".join(filter(None, parts))


def data_used(panels: Iterable[Panel]) -> str:
    """A sentence on the kind, span and files of the data of one series or several."""
    panels = list(panels)
    first = min(panels, key=lambda one: one.periods.starts[0]).periods
    last = max(panels, key=lambda one: one.periods.ends[-1]).periods
    kinds = " and ".join(dict.fromkeys(f"{_kind(one)} by {one.calendar.unit}" for one in panels))
    files = "; ".join(dict.fromkeys(one.source for one in panels if one.source))
    version = max((day for one in panels for day in one.versions), default=None)
    excluded = max(int(one.excluded.sum()) for one in panels)
    return (
        f"The data{f' ({files})' * bool(files)} were {kinds}"
        f"{_places({name for one in panels for name in one.regions})}, "
        f"from {span(first, last)}"
        + f", in the version of {version}" * bool(version)
        + f", with {plural(excluded, first.calendar.unit)} excluded" * bool(excluded)
        + "."
    )


def span(first: Periods, last: Periods) -> str:
    """From the start of one run to the end of another. A period named by a day ends on its last."""
    end = last.label(len(last) - 1)
    return f"{first.label(0)} to {last.ends[-1] if end == str(last.starts[-1]) else end}"


def _kind(panel: Panel) -> str:
    if panel.denominator is not None:
        return "counts with their denominators"
    return "rates" if panel.rates else "counts"


def _places(regions: set[str]) -> str:
    return f" in {plural(len(regions), 'region')}" if regions - {min(regions)} else ""


def _is_set(value: Any) -> bool:
    return value is not None and not (isinstance(value, list | tuple | Mapping) and not value)


def _value(value: Any) -> str:
    """A setting as Python takes it. A table, or a long list, is only described."""
    if isinstance(value, str | date | PurePath):
        return f'"{value.name if isinstance(value, PurePath) else value}"'
    if isinstance(value, Number) or value is None:
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    if isinstance(value, Mapping | list | tuple) and len(value) > _MOST_VALUES:
        return f"({plural(len(value), 'value')})"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_value(key)}: {_value(one)}' for key, one in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return "(a table)" if getattr(value, "ndim", 0) else str(value)
