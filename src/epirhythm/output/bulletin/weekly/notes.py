"""The end of a bulletin: data quality, revisions and methods."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import Enum

from epirhythm.core.flags import Flag, has
from epirhythm.core.panels import series_name
from epirhythm.output.bulletin.findings.values import Findings, Quality
from epirhythm.output.bulletin.writing.document import Block, Bullets, Heading, Paragraph, Table
from epirhythm.output.bulletin.writing.figures import figure, joined
from epirhythm.output.bulletin.writing.language import Language, marked

_MOST_DISEASES, _MOST_REGIONS, _MOST_REVISED = 6, 4, 10

QUALITY: dict[Enum, str] = {
    Quality.BROKEN_FEED: marked("The counts are so low that the data feed may be broken."),
    Quality.INCOMPLETE: marked("The latest figures fell so sharply that reports may be missing."),
    Quality.BEHIND: marked("The latest complete period is earlier than that of this bulletin."),
    Quality.LEFT_OUT: marked("Later periods are still incomplete and were left out."),
    Quality.LATE: marked("Some regions are late with their reports."),
    Quality.SCALED_UP: marked("The analysis allows for regions that have not yet reported."),
    Quality.STALE: marked(
        "Some regions have stopped reporting and are left out of trends and forecasts."
    ),
    Quality.NEW_REGIONS: marked(
        "Some regions began to report lately and are left out of trends and forecasts."
    ),
    Quality.SILENT: marked("The latest zeros of some regions were taken for missing reports."),
    Quality.CATCHING_UP: marked("The latest figures seem to include a backlog of earlier cases."),
    Quality.BOUNDARIES: marked("Some regions seem to have been merged, split or renamed."),
    Quality.FEW_TESTS: marked("Percentages that rest on too few tests were left out."),
    Quality.SUPPRESSED: marked(
        "The source withheld some counts; each was taken at the middle of its range."
    ),
    Quality.MEAN_OF_REGIONS: marked("These figures are means of the regions."),
    Quality.BY_REPORT: marked(
        "Cases are counted by date of report, as there is too little data to correct for delays."
    ),
    Quality.BEGAN_LATE: marked("The years before reporting began are not used for comparison."),
    Quality.YEAR_GAPS: marked(
        "The year to date lacks some periods; any earlier years are compared without them."
    ),
    Quality.NO_OUTLOOK: marked(
        "The record is too short, or its periods too long, for a trend or a forecast."
    ),
}


def data_quality(findings: Findings, language: Language) -> Iterator[Block]:
    """One line for each kind of doubt, however many diseases it concerns."""
    concerned = defaultdict[tuple[Enum, str], list[str]](list)
    for standing in findings.diseases:
        for flag in standing.quality:
            concerned[flag.kind, _facts(flag, language)].append(standing.name)
    items = [
        Paragraph(
            language.say(
                "The data ends on {date}, so this bulletin describes that time.",
                date=language.date(flag["last"]),
            )
        )
        for flag in findings.quality
        if flag.kind is Quality.OLD
    ]
    for kind, message in QUALITY.items():
        if groups := {facts: names for (one, facts), names in concerned.items() if one is kind}:
            items.append(
                Paragraph(joined(language.say(message), _where(groups, findings, language)))
            )
    items += left_out(findings, language)
    if not items and has(findings.quality, Quality.DOUBTS):
        return  # Those are for the author, who has seen them. But not all is known to be well.
    yield Heading(language.say("Data quality"))
    yield (
        Bullets(tuple(items))
        if items
        else Paragraph(language.say("The automatic checks found no problem in the data."))
    )


def left_out(findings: Findings, language: Language) -> list[Paragraph]:
    if not (series := language.listing(map(series_name, findings.left_out), _MOST_DISEASES)):
        return []
    return [Paragraph(language.say("Could not be analysed: {series}.", series=series))]


def _facts(flag: Flag, language: Language) -> str:
    facts = dict(flag.facts)
    when = language.short(facts["periods"]) if facts.get("periods") else ""
    return "; ".join(
        filter(None, [when, language.listing(facts.get("regions", ()), _MOST_REGIONS)])
    )


def _where(groups: dict[str, list[str]], findings: Findings, language: Language) -> str:
    """The diseases, with their periods and regions while those are few."""
    if len(groups) > _MOST_REGIONS:
        groups = {"": [name for names in groups.values() for name in names]}
    parts = []
    for facts, repeated in groups.items():
        names = list(dict.fromkeys(repeated))
        if len(findings.diseases) == 1:
            which = ""
        elif len(names) == len(findings.diseases):
            which = language.say("all diseases")
        else:
            which = language.listing(names, _MOST_DISEASES)
        parts.append(f"{which} ({facts})" if which and facts else which or facts)
    return language.say("Affected: {which}.", which="; ".join(parts)) if any(parts) else ""


def revisions(findings: Findings, language: Language) -> Iterator[Block]:
    """Nothing unless the data has an earlier version that differs."""
    say = language.say
    if not (revised := [(one, one.revised) for one in findings.diseases if one.revised]):
        return
    days = language.listing(map(language.date, sorted({change.since for _, change in revised})))
    yield Heading(say("Revisions"))
    yield Paragraph(say("The largest changes from the data as it stood on {date}:", date=days))
    rows = (
        (
            one.name or say("Total"),
            language.short(change.period),
            figure(change.before, one.unit, language),
            figure(change.after, one.unit, language),
            language.number(change.other_periods),
        )
        for one, change in revised[:_MOST_REVISED]
    )
    header = (
        say("Disease"),
        say("Period"),
        say("Before"),
        say("Now"),
        say("Other periods revised"),
    )
    yield Table(header, tuple(rows), frozenset({2, 3, 4}))
    if others := [one.name for one, _ in revised[_MOST_REVISED:]]:
        series = language.listing(others, _MOST_DISEASES)
        yield Paragraph(say("Also revised: {series}.", series=series), note=True)


def methods(findings: Findings, language: Language) -> Iterator[Block]:
    """Only those that this bulletin used."""
    say, diseases = language.say, findings.diseases
    said = [
        say(
            "Expected values come from up to five earlier years, or from recent periods if the "
            "record is short. Signals are sought in the latest periods, in each region and in "
            "groups of neighbouring regions where their locations are known."
        ),
        language.counted(
            "On average, chance alone should give at most about {n} signal per bulletin.",
            "On average, chance alone should give at most about {n} signals per bulletin.",
            findings.false_signals,
        ),
        say("A signal is a reason to investigate, not a confirmed outbreak."),
    ]
    if any(one.phase for one in diseases):
        said.append(
            say(
                "Phase and intensity follow the Moving Epidemic Method, with thresholds from "
                "earlier seasons unless the publisher has set its own."
            )
        )
    if any(one.trend for one in diseases):
        said.append(
            say("The trend is that of several periods, so it can differ from the latest change.")
        )
    if any(one.nowcast for one in diseases):
        said.append(say("The nowcast estimates the final figure from earlier reporting delays."))
    if findings.source:
        files = language.listing(findings.source.split(", "), _MOST_DISEASES)
        said.append(say("Source: {source}.", source=files))
    yield Heading(say("Methods"))
    yield Paragraph(joined(*said), note=True)


def hiding_note(
    hide_below: int | None, unprotected: Sequence[str], language: Language
) -> Iterator[Block]:
    """`unprotected` are the names of the diseases in which nothing could be hidden."""
    if hide_below:
        text = language.say(
            "<{limit} stands for 1 to {most} cases. * marks a figure that is withheld because a "
            "small count could be worked out from it.",
            limit=hide_below,
            most=hide_below - 1,
        )
        if unprotected:
            warning = language.say(
                "Some data are rates that do not show how many cases they stand for, so no small "
                "count could be hidden in them."
            )
            names = language.listing(filter(None, unprotected), _MOST_DISEASES)
            text = joined(text, warning, names and language.say("Affected: {which}.", which=names))
        yield Paragraph(text, note=True)
