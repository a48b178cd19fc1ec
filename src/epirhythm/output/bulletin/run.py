"""`bulletin`: from the series to the files on disk."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from epirhythm.analyses.review.values import Reviews
from epirhythm.core.checks import checked
from epirhythm.core.commands import BULLETIN, LAST_COMPLETE
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import InputError, OptionError
from epirhythm.core.files_read import note_input
from epirhythm.core.linelist import LineList
from epirhythm.core.names import as_names
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels, Panels, as_key
from epirhythm.core.periods import When
from epirhythm.core.text import listing, name_key
from epirhythm.each.side_tables import keyed_tables, portable
from epirhythm.output.bulletin.findings.assessing import Assessor
from epirhythm.output.bulletin.findings.diseases import Disease, as_panels, diseases_of
from epirhythm.output.bulletin.findings.gathering import gathered
from epirhythm.output.bulletin.findings.reviewing import reviews_of
from epirhythm.output.bulletin.formats import files_of
from epirhythm.output.bulletin.formats.pictures import logo_image
from epirhythm.output.bulletin.hiding.reviews import hidden_reviews
from epirhythm.output.bulletin.hiding.weekly import hidden
from epirhythm.output.bulletin.result import Bulletin
from epirhythm.output.bulletin.review.sections import review_document
from epirhythm.output.bulletin.review.sentences import review_messages
from epirhythm.output.bulletin.review.tables import review_tables
from epirhythm.output.bulletin.weekly.sections import House, weekly_document
from epirhythm.output.bulletin.weekly.sentences import key_messages
from epirhythm.output.bulletin.weekly.signal_sentences import signal_sentence
from epirhythm.output.bulletin.weekly.tables import tables_of
from epirhythm.output.bulletin.writing.figures import joined
from epirhythm.output.bulletin.writing.language import Language
from epirhythm.output.csv_tables import table_chunks
from epirhythm.output.folder import Delivery, check_folder
from epirhythm.output.workbook import workbook_chunks
from epirhythm.reading.files.sources import Source
from epirhythm.reading.recipes.storage import load_recipe
from epirhythm.reading.side_tables.population import People

_FALSE_SIGNALS = 1.0


@checked(BULLETIN, LAST_COMPLETE)
def bulletin(
    data: Panel | LineList | Panels,
    out: str | PathLike[str] = BULLETIN.defaults["out"],
    *,
    excel: bool = False,
    language: str | None = None,
    season_review: bool = False,
    season: str | int | None = None,
    title: str | None = None,
    watch: str | Iterable[str] | None = None,
    false_signals: float | None = None,
    hide_below: int | None = None,
    population: People | float | None = None,
    thresholds: Source | float | None = None,
    as_of: When | None = None,
    recipe: str | PathLike[str] | None = None,
    last: str | None = None,
    step: str | None = None,
    seed: int = SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Bulletin:
    """Write the week's bulletin in `out`: bulletin.html, .docx and .md, signals.csv and tables/.

    A disease that cannot be analysed is left out with the reason, and stops no other.

    Args:
        data: From `epirhythm.read`, `read_cases` or `read_each`. Key columns of age and sex divide
            a disease into groups, and the others tell diseases apart.
        out: The folder. An earlier bulletin there is replaced, but for files that you changed.
        excel: Also write all the tables in bulletin.xlsx.
        language: en, es, fr, de or pt, with any country, as in pt-BR. By default English.
        season_review: Look back on the last finished season, or on that of the name `season`.
        watch: The diseases of which a single case is a signal.
        false_signals: How many a run may have on average when nothing is going on; 1.
        hide_below: Hide the counts from 1 to under this, and what would give them away.
        population, thresholds, as_of, last, step: As in `epirhythm.outlook`.
        recipe: A recipe whose [bulletin] section gives the title, logo and your own text, and
            any of the options above that are not given here.
    """
    given = {
        "language": language,
        "title": title,
        "watch": watch,
        "false_signals": false_signals,
        "hide_below": hide_below,
        "population": population,
        "thresholds": thresholds,
    }
    settings = dict(load_recipe(recipe).bulletin if recipe is not None else {})
    settings |= {name: value for name, value in given.items() if value is not None}
    speech, house = Language(settings.get("language", "en")), _house(settings)
    folder = Path(out).expanduser()
    check_folder(folder, "tables", "pictures")
    panels = as_panels(data, step)
    diseases = diseases_of(panels)
    side = portable({name: settings.get(name) for name in ("population", "thresholds")})
    assessor = Assessor(
        as_of,
        step=step or panels._counting.get("step"),
        trust_last=last == "complete",
        seed=seed,
        tables=side,
        keyed=keyed_tables(_with_wholes(panels, diseases), side),
    )
    how = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    if season_review or season is not None:
        name, hide_below = None if season is None else str(season), settings.get("hide_below")
        reviews = reviews_of(
            panels, diseases, assessor, season=name, hide_below=hide_below, how=how
        )
        return _review(hidden_reviews(reviews, diseases), house, speech, folder, excel)
    doubts: list[str] = []
    found = gathered(
        panels,
        diseases,
        assessor,
        named=_named(as_names(settings.get("watch")), diseases, panels._left_out, doubts),
        false_signals=settings.get("false_signals", _FALSE_SIGNALS),
        hide_below=settings.get("hide_below"),
        how=how,
    )
    findings = hidden(found.findings, diseases, found.panels)
    english = Language()
    tables = tables_of(
        findings, [signal_sentence(one, findings, english) for one in findings.signals]
    )
    path = _deliver(folder, files_of(weekly_document(findings, house, speech)), tables, excel)
    messages = tuple(joined(one.lead, one.text) for one in key_messages(findings, speech))
    left_out = {as_key(labels): why for labels, why in findings.left_out.items()}
    return Bulletin(path, (*doubts, *found.warnings), left_out, messages, tables)


def _house(settings: Mapping[str, Any]) -> House:
    """A logo that cannot be used is refused now, and not after the analysis."""
    logo = None
    if (path := settings.get("logo")) is not None:
        try:
            logo = path.read_bytes()
            logo_image(logo)
        except InputError as error:
            raise InputError(error.cause, error.remedy, str(path)) from None
        except (OSError, ValueError) as error:
            cause = f"The logo cannot be opened ({getattr(error, 'strerror', error)})."
            raise InputError(cause, "Name it from the recipe's folder.", str(path)) from None
        note_input(path)
    return House(settings.get("title"), logo, settings.get("introduction"), settings.get("closing"))


def _review(
    reviews: Reviews, house: House, language: Language, folder: Path, excel: bool
) -> Bulletin:
    tables = review_tables(reviews)
    path = _deliver(folder, files_of(review_document(reviews, house, language)), tables, excel)
    left_out = {as_key(labels): why for labels, why in reviews.left_out.items()}
    messages = (joined(one.lead, one.text) for one in review_messages(reviews, language))
    return Bulletin(path, (), left_out, tuple(messages), tables)


def _with_wholes(panels: Panels, diseases: Sequence[Disease]) -> Panels:
    """With the sums of age groups among the totals, which take all the rows of a population."""
    wholes = {disease.labels: disease.panel for disease in diseases}
    totals = {disease.labels for disease in diseases if disease.ages or disease.sexes}
    return Panels(panels.columns, panels._panels | wholes, totals=panels._totals | totals)


def _named(
    names: Sequence[str], diseases: Sequence[Disease], unread: Iterable[Labels], doubts: list[str]
) -> set[Labels]:
    """The diseases with one of these as their name or a label, despite case and punctuation."""
    if len(diseases) == 1 and not diseases[0].name:
        return {diseases[0].labels} if names else set()
    found = set()
    for name in names:
        own = [one for one in diseases if name_key(name) in map(name_key, (one.name, *one.labels))]
        own = [one for one in own if one.name == name] or own
        if not own and all(name_key(name) not in map(name_key, labels) for labels in unread):
            keys = {name_key(one.name): one.name for one in diseases}
            near = [keys[key] for key in get_close_matches(name_key(name), keys)]
            near += [keys[key] for key in keys if name_key(name) in key and keys[key] not in near]
            cause = f"--watch names '{name}', which is no disease in the data."
            if near:
                raise OptionError(cause, f"The nearest: {listing(near)}.")
            # Many exports have no row for a disease until it has a case.
            doubts.append(f"{cause} The diseases are {listing(keys.values(), 10)}.")
        found |= {one.labels for one in own}
    return found


def _deliver(
    folder: Path, files: Mapping[str, bytes], tables: Mapping[str, pd.DataFrame], excel: bool
) -> Path:
    """Write all the files or none. Returns where the page is."""
    with Delivery(folder, BULLETIN.name) as delivery:
        for name, content in files.items():
            delivery.add(name, content)
        for name, table in tables.items():
            delivery.add(f"{'tables/' * (name != 'signals')}{name}.csv", table_chunks(table))
        if excel:
            delivery.add("bulletin.xlsx", workbook_chunks(tables))
        return folder / delivery.finish().places.get("bulletin.html", "bulletin.html")
