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

if TYPE_CHECKING:  # "as" tells a type checker that the name is public.
    from epirhythm.analyses.cycles.analysis import cycles as cycles
    from epirhythm.analyses.cycles.analysis import moran as moran
    from epirhythm.analyses.delays.analysis import delays as delays
    from epirhythm.analyses.drivers.analysis import drivers as drivers
    from epirhythm.analyses.impact.analysis import impact as impact
    from epirhythm.analyses.incidence.analysis import incidence as incidence
    from epirhythm.analyses.outbreaks.analysis import outbreaks as outbreaks
    from epirhythm.analyses.outlook.analysis import outlook as outlook
    from epirhythm.analyses.seasons.analysis import load_seasons as load_seasons
    from epirhythm.analyses.seasons.analysis import seasons as seasons
    from epirhythm.analyses.seir.analysis import seir as seir
    from epirhythm.analyses.spread.analysis import spread as spread
    from epirhythm.analyses.waves.analysis import waves as waves
    from epirhythm.core.errors import DoubtWarning as DoubtWarning
    from epirhythm.core.errors import EpirhythmError as EpirhythmError
    from epirhythm.core.errors import InputError as InputError
    from epirhythm.core.errors import UnsuitableDataError as UnsuitableDataError
    from epirhythm.core.linelist import LineList as LineList
    from epirhythm.core.panel import Panel as Panel
    from epirhythm.core.panels import Panels as Panels
    from epirhythm.core.result import Result as Result
    from epirhythm.each.results import Results as Results
    from epirhythm.methods.spatial.pair import bonferroni_threshold as bonferroni_threshold
    from epirhythm.output.bulletin.result import Bulletin as Bulletin
    from epirhythm.output.bulletin.run import bulletin as bulletin
    from epirhythm.output.files import to_excel as to_excel
    from epirhythm.output.report import report as report
    from epirhythm.output.reports import Reports as Reports
    from epirhythm.output.written import Report as Report
    from epirhythm.reading.read import read as read
    from epirhythm.reading.read import read_cases as read_cases
    from epirhythm.reading.read import read_each as read_each

# Each name is imported on first use, so that `epirhythm --help` does not wait for pandas.
_HOMES = {
    "DoubtWarning": "core.errors",
    "EpirhythmError": "core.errors",
    "InputError": "core.errors",
    "UnsuitableDataError": "core.errors",
    "Panel": "core.panel",
    "Panels": "core.panels",
    "LineList": "core.linelist",
    "Result": "core.result",
    "Results": "each.results",
    "read": "reading.read",
    "read_cases": "reading.read",
    "read_each": "reading.read",
    "seasons": "analyses.seasons.analysis",
    "load_seasons": "analyses.seasons.analysis",
    "cycles": "analyses.cycles.analysis",
    "waves": "analyses.waves.analysis",
    "moran": "analyses.cycles.analysis",
    "seir": "analyses.seir.analysis",
    "spread": "analyses.spread.analysis",
    "bonferroni_threshold": "methods.spatial.pair",
    "impact": "analyses.impact.analysis",
    "incidence": "analyses.incidence.analysis",
    "delays": "analyses.delays.analysis",
    "outbreaks": "analyses.outbreaks.analysis",
    "outlook": "analyses.outlook.analysis",
    "drivers": "analyses.drivers.analysis",
    "bulletin": "output.bulletin.run",
    "Bulletin": "output.bulletin.result",
    "report": "output.report",
    "Report": "output.written",
    "Reports": "output.reports",
    "to_excel": "output.files",
}
__all__ = sorted(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
