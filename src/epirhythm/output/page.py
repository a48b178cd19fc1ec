"""The HTML page: one file that holds its scripts, charts and data."""

import json
import platform
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata, resources
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from epirhythm.analyses.spread.result import SpreadResult
from epirhythm.core.charts import Figure, unchecked
from epirhythm.core.defaults import VERSION
from epirhythm.core.panel import Panel
from epirhythm.core.result import Result, shown_regions
from epirhythm.output import vega
from epirhythm.output.exhibits import Exhibits, exhibits_of, specified
from epirhythm.output.leaders import account
from epirhythm.output.overview import at_a_glance, collapse_warnings, quality_findings, series
from epirhythm.output.recurrence import how_often

_TITLES = {
    "incidence": "Incidence",
    "delays": "Reporting delays",
    "seasons": "Seasons",
    "cycles": "Cycles",
    "waves": "Waves",
    "spread": "Spread",
    "outlook": "Outlook",
}
QUESTIONS = {
    "seasons": "When is the season?",
    "cycles": "How often do epidemics return?",
    "spread": "Which places lead?",
    "outlook": "Where are we now?",
}
_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "nutpie", "arviz", "arch", "altair")
_FILE_LIST = re.compile(r'<meta name="epirhythm-files" content="([^"]*)">')


@dataclass(frozen=True)
class _Section:
    name: str
    title: str
    left_out: str = ""
    found_nothing: bool = False
    findings: Sequence[str] = ()
    warnings: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    tables: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    method: str = ""
    settings: Mapping[str, str] = field(default_factory=dict)


@unchecked()
def render(
    panel: Panel,
    quality: pd.DataFrame,
    outcomes: Mapping[str, Result | str],
    *,
    title: str,
    command: str,
    seed: int,
    files: Sequence[str],
    drawn: Mapping[str, Exhibits | None] | None = None,
) -> str:
    """The page. An outcome is an analysis's result, or the reason why it was left out.

    `drawn` has the exhibits of any results for which they are already made.
    """
    results = [outcome for outcome in outcomes.values() if isinstance(outcome, Result)]
    notable = [region for result in results for region in result._notable()[:10]]
    regions = shown_regions(panel, [region for region in notable if region in panel.regions])
    own = Exhibits.of(
        [series(panel, regions)] if len(regions) > 1 else [], {"quality": quality}, regions
    )
    data = _Section(
        "data",
        "The data",
        findings=[" ".join(quality_findings(panel, quality))],
        warnings=collapse_warnings(panel),
        figures=own.figures,
        tables=own.tables,
    )
    sections = [data, *(_section(name, outcomes, regions, drawn or {}) for name in outcomes)]
    glance = specified(at_a_glance(panel, regions))
    figures = {glance.name: glance} | {f"{s.name}-{f.name}": f for s in sections for f in s.figures}
    content = {
        "charts": {
            key: {"spec": figure.chart, "regions": figure.regions}
            for key, figure in figures.items()
        },
        "tables": {name: table for section in sections for name, table in section.tables.items()},
    }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(_asset("report.html")).render(
        title=title,
        panel=panel,
        questions=QUESTIONS,
        answers={name: answer(name, outcomes) for name in QUESTIONS},
        sections={section.name: section for section in sections},
        glance=glance,
        regions=regions,
        command=command,
        seed=seed,
        versions=_versions(),
        files=files,
        style=Markup(_asset("report.css")),
        content=Markup(json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")),
        scripts=[
            Markup(code) for code in (vega.script(), _asset("charts.js"), _asset("tables.js"))
        ],
    )


def files_listed(page_head: str) -> list[str]:
    """The files that were written with a page, so that a later run can clear what it outdates."""
    found = _FILE_LIST.search(page_head)
    names = found[1].split() if found else []
    return [name for name in names if re.fullmatch(r"tables/\w+\.\w+", name)]


def answer(name: str, outcomes: Mapping[str, Result | str]) -> list[str]:
    """The short answer to one of the `QUESTIONS`, in paragraphs."""
    if name == "cycles":
        return [how_often(outcomes)]
    outcome = outcomes[name]
    if isinstance(outcome, str):
        return [f"Left out. {outcome}"]
    return account(outcomes) if isinstance(outcome, SpreadResult) else outcome._findings()[:1]


def _section(
    name: str,
    outcomes: Mapping[str, Result | str],
    regions: Sequence[str],
    drawn: Mapping[str, Exhibits | None],
) -> _Section:
    outcome = outcomes[name]
    if isinstance(outcome, str):
        return _Section(name, _TITLES[name], left_out=outcome)
    exhibits = drawn.get(name) or exhibits_of(outcome, regions)
    findings = outcome._findings()
    if isinstance(outcome, SpreadResult):
        findings = [*account(outcomes), *outcome._details()]
    return _Section(
        name,
        _TITLES[name],
        found_nothing=outcome._found_nothing(),
        findings=findings,
        warnings=outcome.warnings,
        figures=exhibits.figures,
        tables=exhibits.tables,
        method=outcome._method(),
        settings={key: _setting(value) for key, value in outcome.settings.items()},
    )


def _setting(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value)) or "none"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _versions() -> str:
    versions = {"epirhythm": VERSION, "Python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _asset(name: str) -> str:
    return resources.files("epirhythm.output").joinpath("assets", name).read_text("utf-8")
