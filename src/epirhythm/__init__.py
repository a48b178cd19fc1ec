"""Seasons, cycles and spread from infectious-disease notifications.

    import epirhythm as er

    panel = er.read("cases.csv")
    print(er.seasons(panel).summary())
    er.report(panel, "out")

The names in ``__all__`` are the public interface. The modules behind them are not.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from epirhythm.core.defaults import VERSION as _VERSION

__version__ = _VERSION

if TYPE_CHECKING:
    from epirhythm.analyses.cycles.analysis import cycles, moran
    from epirhythm.analyses.delays.analysis import delays
    from epirhythm.analyses.incidence.analysis import incidence
    from epirhythm.analyses.outbreaks.analysis import outbreaks
    from epirhythm.analyses.outlook.analysis import outlook
    from epirhythm.analyses.seasons.analysis import load_seasons, seasons
    from epirhythm.analyses.seir.analysis import seir
    from epirhythm.analyses.spread.analysis import spread
    from epirhythm.analyses.waves.analysis import waves
    from epirhythm.core.errors import DoubtWarning, EpirhythmError, InputError, UnsuitableDataError
    from epirhythm.core.linelist import LineList
    from epirhythm.core.panel import Panel
    from epirhythm.core.result import Result
    from epirhythm.methods.spatial.pair import bonferroni_threshold
    from epirhythm.output.files import to_excel
    from epirhythm.output.report import Report, report
    from epirhythm.reading.read import read, read_cases

__all__ = [
    "DoubtWarning",
    "EpirhythmError",
    "InputError",
    "LineList",
    "Panel",
    "Report",
    "Result",
    "UnsuitableDataError",
    "bonferroni_threshold",
    "cycles",
    "delays",
    "incidence",
    "load_seasons",
    "moran",
    "outbreaks",
    "outlook",
    "read",
    "read_cases",
    "report",
    "seasons",
    "seir",
    "spread",
    "to_excel",
    "waves",
]

# Each name is imported on first use, so that `epirhythm --help` does not wait for pandas.
_HOMES = {
    "DoubtWarning": "core.errors",
    "EpirhythmError": "core.errors",
    "InputError": "core.errors",
    "UnsuitableDataError": "core.errors",
    "Panel": "core.panel",
    "LineList": "core.linelist",
    "Result": "core.result",
    "read": "reading.read",
    "read_cases": "reading.read",
    "seasons": "analyses.seasons.analysis",
    "load_seasons": "analyses.seasons.analysis",
    "cycles": "analyses.cycles.analysis",
    "waves": "analyses.waves.analysis",
    "moran": "analyses.cycles.analysis",
    "seir": "analyses.seir.analysis",
    "spread": "analyses.spread.analysis",
    "bonferroni_threshold": "methods.spatial.pair",
    "incidence": "analyses.incidence.analysis",
    "delays": "analyses.delays.analysis",
    "outbreaks": "analyses.outbreaks.analysis",
    "outlook": "analyses.outlook.analysis",
    "report": "output.report",
    "Report": "output.report",
    "to_excel": "output.files",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
