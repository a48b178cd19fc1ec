"""The HTML page: one file that holds its scripts, charts and data."""

import json
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata, resources
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from epirhythm.core.charts import Figure, unchecked
from epirhythm.core.defaults import VERSION
from epirhythm.core.panel import Panel
from epirhythm.core.result import Result, shown_regions
from epirhythm.core.text import printable
from epirhythm.output import vega
from epirhythm.output.exhibits import Exhibits, exhibits_of
from epirhythm.output.overview import collapse_warnings, quality_findings
from epirhythm.output.overview_charts import at_a_glance, series
from epirhythm.output.sections import SECTIONS, Done, questions

TITLE = "Seasons, cycles and spread"
_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "nutpie", "arviz", "altair")


@dataclass(frozen=True)
class _Part:
    """What the template shows of one section."""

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


@dataclass(frozen=True)
class Page:
    """All that a page shows of the analyses, as plain data that any process can make."""

    panel: Panel
    answers: Sequence[tuple[str, str, Sequence[str]]]
    sections: Mapping[str, _Part]
    glance: Figure
    regions: Sequence[str]
    content: Markup


@unchecked()
def page_of(
    panel: Panel,
    quality: pd.DataFrame,
    done: Mapping[str, Done],
    answers: Mapping[str, Sequence[str]],
) -> Page:
    """The page of the sections that are `done`, and the `answers` to their questions."""
    results = [one.outcome for one in done.values() if isinstance(one.outcome, Result)]
    notable = [region for result in results for region in result._notable()[:10]]
    regions = shown_regions(panel, [region for region in notable if region in panel.regions])
    lines = [series(panel, regions)] if len(regions) > 1 else []
    own = Exhibits([at_a_glance(panel, regions), *lines], {"quality": quality}, regions)
    glance, *lines = own.figures
    data = _Part(
        "data",
        "The data",
        findings=[" ".join(quality_findings(panel, quality))],
        warnings=collapse_warnings(panel),
        figures=lines,
        tables=own.tables,
    )
    sections, parts = [section for section in SECTIONS if section.name in done], [data]
    for section in sections:
        outcome = done[section.name].outcome
        if isinstance(outcome, str):
            parts.append(_Part(section.name, section.title, left_out=outcome))
            continue
        exhibits = done[section.name].exhibits or exhibits_of(outcome, regions)
        details = section.details
        findings = [*answers[section.name], *details(outcome)] if details else outcome._findings()
        parts.append(
            _Part(
                section.name,
                section.title,
                found_nothing=outcome._found_nothing(),
                findings=findings,
                warnings=outcome.warnings,
                figures=exhibits.figures,
                tables=exhibits.tables,
                method=outcome._method(),
                settings={key: _setting(value) for key, value in outcome.settings.items()},
            )
        )
    figures = {glance.name: glance} | {f"{s.name}-{f.name}": f for s in parts for f in s.figures}
    content = {
        "charts": {
            key: {"spec": figure.chart, "regions": [*map(printable, figure.regions)]}
            for key, figure in figures.items()
        },
        "tables": {name: table for part in parts for name, table in part.tables.items()},
    }
    asked = questions({name: one.outcome for name, one in done.items()})
    return Page(
        panel,
        [(s.name, s.question, answers[s.name]) for s in asked if s.name in done],
        {part.name: part for part in parts},
        glance,
        regions,
        Markup(json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")),
    )


def render(
    page: Page,
    *,
    title: str,
    command: str,
    seed: int,
    files: Mapping[str, str],
    keys: Mapping[str, str] | None = None,
) -> str:
    """The page's HTML. `files` says where each table was put.

    A series among many has `keys`, its label under each key column, and its `files` have the index.
    """
    return filled(
        "report.html",
        **vars(page),
        title=title,
        command=command,
        seed=seed,
        files=files,
        keys=keys,
        listed=() if keys else files.values(),
        scripts=[
            Markup(code) for code in (vega.script(), _asset("charts.js"), _asset("tables.js"))
        ],
    )


def filled(template: str, **values: Any) -> str:
    """A template of `assets` with these values as text, and with the look that all pages share."""
    style = Markup(_asset("report.css"))
    return templates().get_template(template).render(values, style=style, versions=_versions())


@cache
def templates() -> jinja2.Environment:
    """The files of `assets`, as templates in which every value is text."""
    return jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )


def _setting(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value)) or "none"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


@cache
def _versions() -> str:
    versions = {"epirhythm": VERSION, "Python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _asset(name: str) -> str:
    return resources.files("epirhythm.output").joinpath("assets", name).read_text("utf-8")
