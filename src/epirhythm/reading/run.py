"""One reading from start to end: its recipe, its questions, and all that it found."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from epirhythm.core.errors import InputError
from epirhythm.core.linelist import LineList
from epirhythm.core.merging import as_options
from epirhythm.core.names import as_names
from epirhythm.core.options import File, flag
from epirhythm.core.panel import Panel, only_names
from epirhythm.core.panels import Labels, Panels
from epirhythm.core.periods import Periods, span_list
from epirhythm.core.text import name_key, verbatim
from epirhythm.reading.counts.line_list import line_list_of
from epirhythm.reading.files.sources import Held, Source, as_sources, held
from epirhythm.reading.guesses import Guesses
from epirhythm.reading.options import ChoiceError, Cutoff, Job, Question, as_conditions
from epirhythm.reading.pipeline import counted, finished, panel_in, refuse_unused, tables_of
from epirhythm.reading.questions import asking_once
from epirhythm.reading.recipes.recipe import Recipe
from epirhythm.reading.recipes.storage import OPTIONS, check_place, load_recipe, save_recipe
from epirhythm.reading.series.each import panels_in, panels_of_cases
from epirhythm.reading.series.keys import name_diseases

_CHOOSING = ("each", "count", "where", "sum_over", "region", "sheet", "layout")
"""The options that make another series of the same file."""


@dataclass(frozen=True)
class Reading:
    """What was read.

    Attributes:
        data: One series or, with --each, many. It is a line list only if one was asked for.
        cases: The line list behind one series, if there is one.
        recipe: The options, with those of any recipe, and the decisions.
        remarks: Notes on the recipe that are not among those of the `data`.
    """

    data: Panel | Panels | LineList
    cases: LineList | None
    recipe: Recipe
    remarks: tuple[str, ...] = ()


def reading_of(
    source: Source | Iterable[Source], cases: bool = False, ahead: bool = True, **given: Any
) -> Reading:
    """Read with the options of `read_each`, or raise one ChoiceError that holds all the choices.

    With `cases`, only line lists will do. Without `ahead`, the error has only the first choice.
    """
    sources, options = as_sources(source), reusable(given)
    name, saved = options.pop("recipe", None), options.pop("save_recipe", None)
    recipe = None if name is None else load_recipe(_path(name, "recipe"))
    if saved is not None:
        check_place(_path(saved, "save_recipe"))
    reader = partial(_read, sources, cases, recipe)
    try:
        reading = asking_once(reader, options) if ahead else reader(options)
    except ChoiceError as error:
        error.options = given
        raise
    return reading if saved is None else replace(reading, remarks=save(reading.recipe, saved))


def save(recipe: Recipe, name: str | os.PathLike[str]) -> tuple[str, ...]:
    """Write a reading's recipe, and say so."""
    files = {k: v for k, v in recipe.options.items() if isinstance(OPTIONS[k], File)}
    lost = [keyword for keyword, value in files.items() if not isinstance(value, str)]
    options = {k: v for k, v in recipe.options.items() if k not in lost}
    earlier = save_recipe(replace(recipe, options=options), name)
    return (
        f"Saved the recipe as {verbatim(os.fspath(name))}.",
        *[f"Kept the one that was there as {verbatim(earlier)}."] * (earlier is not None),
        *(f"It does not hold {flag(keyword)}, which is no file." for keyword in lost),
    )


def _path(name: object, keyword: str) -> str | os.PathLike[str]:
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"{flag(keyword)} cannot be a {type(name).__name__}.", "Give a path.")
    return name


def _read(
    sources: list[Held], cases: bool, recipe: Recipe | None, given: dict[str, Any]
) -> Reading:
    job = job_of(given)
    recalled = None
    if recipe is not None:
        own, stored = _chosen(job), _chosen(job_of(dict(recipe.options)))
        binding = all(own[k] == stored.get(k) for k in _CHOOSING if k in own)
        options = _joined(stored, own)
        if isinstance(job.as_of, Cutoff):
            options["as_of"] = job.as_of
        job = job_of(options | {"strict": job.strict, "most_series": job.most_series})
        if recipe.guesses:
            recalled = partial(recipe.recalled, binding=binding)
            job.guesses = recalled(())
    tables, listed = tables_of(sources, job, cases)
    file = tables[0].origin.file
    job.files_name_diseases = bool(job.each) and name_diseases(tables)
    if cases and not listed:
        raise InputError(
            "This is a table of counts, not a list of cases.",
            "Give a file with one row a case, or --layout cases if its rows are cases or groups "
            "of cases.",
            file,
        )
    readings: dict[Labels, Guesses] = {(): job.guesses}
    data: Panel | Panels | LineList
    line_list = None
    if job.each and listed:
        data = panels_of_cases(tables, job)
        readings = dict.fromkeys(map(as_names, data), job.guesses)
    elif job.each:
        data, readings = panels_in(tables, job, recalled)
    else:
        one = line_list_of(tables, job)[0] if listed else panel_in(tables, job)
        refuse_unused(job, file)
        if isinstance(one, Panel):
            data = finished(one, tables, job)
        else:
            line_list = finished(one, tables, job)
            data = line_list if cases else counted(line_list, job)
    questions = [note for note in job.notes if isinstance(note, Question)]
    if job.strict and questions:
        raise questions[0].as_error(file)
    job.accept = tuple(dict.fromkeys([*job.accept, *(question.name for question in questions)]))
    periods = _periods(data)
    made = Recipe.of(_chosen(job), readings, periods)
    if recipe is not None:
        data = _with_notes(data, recipe.changes(made, periods, file))
        made = replace(made, bulletin=recipe.bulletin)
    return Reading(data, line_list, made)


def _joined(stored: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A recipe's options with those given beside it. An answer adds to the earlier answers."""
    options = stored | own
    for name in stored.keys() & own.keys() & {"accept", "sum_over", "each", "drop", "merge"}:
        options[name] = list(dict.fromkeys([*stored[name], *own[name]]))
    again = {name_key(column) for column, _ in as_conditions(own.get("where", ()))}
    kept = [
        pair for pair in as_conditions(stored.get("where", ())) if name_key(pair[0]) not in again
    ]
    return options | {"where": [*map("=".join, kept), *own.get("where", ())]}


def _periods(data: Panel | Panels | LineList) -> Periods:
    """The periods of the series that ends last."""
    if isinstance(data, LineList):
        extent = data._extents[data._by(None)]
        return Periods.covering(extent.resolution, extent.first, extent.last)
    panels = data.values() if isinstance(data, Panels) else [data]
    return max((panel.periods for panel in panels), key=lambda periods: periods.ends[-1])


def _with_notes(data: Panel | Panels | LineList, notes: list[str]) -> Panel | Panels | LineList:
    if isinstance(data, Panels):
        return data._with_notes(notes)
    return replace(data, notes=(*data.notes, *notes)) if notes else data


def _chosen(job: Job) -> dict[str, Any]:
    """The options that were given, as the command line would give them."""
    chosen = {}
    for keyword in OPTIONS:
        value = getattr(job, keyword)
        if value is None or isinstance(value, Cutoff) or value is getattr(Job, keyword):
            continue
        if keyword == "where":
            value = tuple(map("=".join, value))
        if isinstance(value, tuple):
            value = list(map(_as_text, value))
        elif keyword in ("from_", "to", "as_of") or isinstance(value, os.PathLike):
            value = _as_text(value)
        elif keyword == "year" or OPTIONS[keyword].typed_as is bool:
            value = OPTIONS[keyword].typed_as(value)
        chosen[keyword] = value
    return {keyword: value for keyword, value in chosen.items() if not _is_empty(value)}


def _is_empty(value: object) -> bool:
    return isinstance(value, list) and not value


def _as_text(value: Any) -> str:
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    timed = hasattr(value, "isoformat") or type(value).__name__ == "datetime64"
    return str(value)[:10] if timed and not isinstance(value, pd.Period) else str(value)


def reusable(options: dict[str, Any]) -> dict[str, Any]:
    """The options in forms that can be used more than once."""
    regions, shapes = options.get("regions"), options.get("map")
    if hasattr(shapes, "__geo_interface__"):
        shapes = options["map"].__geo_interface__
    elif isinstance(shapes, os.PathLike):
        shapes = os.fspath(shapes)
    elif hasattr(shapes, "read"):
        try:
            shapes = dict(json.load(options["map"]))
        except (ValueError, TypeError, RecursionError):
            raise InputError("The map is not GeoJSON.", "Give --map another file.") from None
    if not isinstance(shapes, str | Mapping | None):
        raise InputError(
            f"A {type(shapes).__name__} is no map.",
            "Give --map a path, GeoJSON as a dict, or anything with __geo_interface__.",
        )
    return options | {
        "regions": None if regions is None else held(regions),
        "map": shapes,
        "merge": list(as_options(options.get("merge"))),
        "only": only_names(options.get("only", ())),
    }


def job_of(given: Mapping[str, Any]) -> Job:
    options = dict(given)
    for name in ("time", "sum_over", "only", "drop", "accept", "driver"):
        options[name] = as_names(options.get(name))
    options["each"] = tuple(dict.fromkeys(as_names(options.get("each"))))
    # A column or a sheet may be named by a number.
    for name in (
        "region",
        "count",
        "denominator",
        "suppressed",
        "sheet",
        "onset",
        "report",
        "sex",
        "age",
    ):
        options[name] = None if options.get(name) is None else str(options[name])
    options["exclude"] = tuple(span_list(options.get("exclude") or ()))
    options["where"] = as_conditions(options.get("where", ()))
    options["merge"] = as_options(options.get("merge"))
    return Job(**options)
