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
    from epirhythm.cases.delays import delays
    from epirhythm.cases.incidence import incidence
    from epirhythm.cases.outbreaks import outbreaks
    from epirhythm.core.errors import EpirhythmError, InputError, UnsuitableDataError
    from epirhythm.core.linelist import LineList
    from epirhythm.core.panel import Panel
    from epirhythm.core.result import Result
    from epirhythm.cycles.analysis import cycles
    from epirhythm.cycles.moran import moran
    from epirhythm.cycles.waves import waves
    from epirhythm.reading.read import read, read_cases
    from epirhythm.report.build import Report, report
    from epirhythm.seasons.analysis import seasons
    from epirhythm.seasons.storage import load_seasons
    from epirhythm.spread.analysis import spread
    from epirhythm.spread.pair import bonferroni_threshold
    from epirhythm.transmission.seir import seir

__all__ = [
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
    "read",
    "read_cases",
    "report",
    "seasons",
    "seir",
    "spread",
    "waves",
]

# Each name is imported on first use, so that `epirhythm --help` does not wait for pandas.
_HOMES = {
    "EpirhythmError": "core.errors",
    "InputError": "core.errors",
    "UnsuitableDataError": "core.errors",
    "Panel": "core.panel",
    "LineList": "core.linelist",
    "Result": "core.result",
    "read": "reading.read",
    "read_cases": "reading.read",
    "seasons": "seasons.analysis",
    "load_seasons": "seasons.storage",
    "cycles": "cycles.analysis",
    "waves": "cycles.waves",
    "moran": "cycles.moran",
    "seir": "transmission.seir",
    "spread": "spread.analysis",
    "bonferroni_threshold": "spread.pair",
    "incidence": "cases.incidence",
    "delays": "cases.delays",
    "outbreaks": "cases.outbreaks",
    "report": "report.build",
    "Report": "report.build",
}

# Four functions share their package's name. Python binds a package to its parent only on its first
# import, so importing these (empty) packages now and unbinding them leaves the names to the
# functions for good.
for _package in ("cycles", "spread", "seasons", "report"):
    _import_module(f"{__name__}.{_package}")
    del globals()[_package]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
