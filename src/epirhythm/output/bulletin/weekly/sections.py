"""The weekly bulletin as a document, from its findings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from epirhythm.analyses.signals.signal import Signal
from epirhythm.core.periods import shifted
from epirhythm.methods.outlook.growth import Trend
from epirhythm.output.bulletin.findings.values import Findings, Standing
from epirhythm.output.bulletin.weekly import charts, notes
from epirhythm.output.bulletin.weekly.sentences import (
    course,
    forecast,
    is_misled,
    key_messages,
    told_first,
)
from epirhythm.output.bulletin.weekly.signal_sentences import label, signal_sentence, subject
from epirhythm.output.bulletin.writing.document import (
    Block,
    Bullets,
    Document,
    Heading,
    Paragraph,
    SideBySide,
    Table,
    pictured,
)
from epirhythm.output.bulletin.writing.figures import expected_figure, figure, joined
from epirhythm.output.bulletin.writing.language import UNKNOWN, Language, capitalised, known, marked

_MOST_IN_FULL = 10
_MOST_WITH_RANGES = 10  # diseases; ranges would double the length of a longer table
_MISLED = "†"
_TRENDS = {
    Trend.RISING: marked("rising"),
    Trend.LIKELY_RISING: marked("likely rising"),
    Trend.STABLE: marked("stable"),
    Trend.LIKELY_FALLING: marked("likely falling"),
    Trend.FALLING: marked("falling"),
}


@dataclass(frozen=True)
class House:
    """What the agency adds. `logo` is a picture file's content."""

    title: str | None = None
    logo: bytes | None = None
    introduction: str | None = None
    closing: str | None = None


def weekly_document(findings: Findings, house: House, language: Language) -> Document:
    say, period = language.say, findings.period
    details = [block for one in findings.diseases for block in _detail(one, findings, language)]
    blocks = (
        Heading(say("Key messages")),
        Bullets(tuple(key_messages(findings, language)), boxed=True),
        *([Paragraph(house.introduction)] if house.introduction else []),
        *_signals(findings, language),
        *_overview(findings, language),
        *notes.hiding_note(findings.hide_below, findings.unprotected, language),
        *([Heading(say("In detail")), *details] if details else []),
        *notes.data_quality(findings, language),
        *notes.revisions(findings, language),
        *notes.methods(findings, language),
        *([Paragraph(house.closing)] if house.closing else []),
    )
    subtitle = capitalised(language.period(period))
    if period.calendar.step == "week" and language.period(period) != language.days(period):
        subtitle = f"{subtitle} ({language.days(period)})"
    title = house.title or say("Epidemiological bulletin")
    return Document(title, subtitle, language.code, blocks, house.logo)


def _signals(findings: Findings, language: Language) -> Iterator[Block]:
    say = language.say
    if findings.signals:
        yield Heading(say("Signals"))
    for rank, signal in enumerate(findings.signals[:_MOST_IN_FULL], 1):
        which = subject(signal, findings, language)
        lead = f"{label(signal, language)}."
        text = Paragraph(signal_sentence(signal, findings, language), lead)
        described = say("Reported and expected values: {subject}", subject=which)
        chart = pictured("signal", charts.signal_chart(signal, language), described, caption=False)
        yield Heading(f"{rank}. {which}", 2)
        yield SideBySide((text,), chart)
    if rest := findings.signals[_MOST_IN_FULL:]:
        yield Heading(say("Further signals"), 2)
        yield _signal_table(rest, findings, language)


def _signal_table(signals: Sequence[Signal], findings: Findings, language: Language) -> Table:
    say = language.say
    header = (say("Signal"), say("Kind"), say("Period"), say("Reported"), say("Expected"))
    rows = (
        (
            f"{rank}. {subject(one, findings, language)}",
            label(one, language),
            language.short(one.periods),
            figure(one.cases, one.unit, language),
            expected_figure(one.expected, one.unit, language),
        )
        for rank, one in enumerate(signals, _MOST_IN_FULL + 1)
    )
    return Table(header, tuple(rows), frozenset({3, 4}))


def _overview(findings: Findings, language: Language) -> Iterator[Block]:
    """The table of all diseases, without the columns that are empty for all."""
    say, period, diseases = language.say, findings.period, findings.diseases
    ranges = len(diseases) <= _MOST_WITH_RANGES

    def name(one: Standing) -> str:
        own = f"({language.short(one.period)})" if one.period != period else ""
        return joined(one.name or say("Total"), own, _MISLED * is_misled(one, findings))

    def earlier(one: Standing) -> str:
        if (years := one.earlier_years) is None:
            return UNKNOWN
        middle, low, high = (
            figure(amount, one.unit, language) for amount in (years.middle, years.low, years.high)
        )
        return (
            f"{middle} ({low}–{high})" if ranges and low != high and known(years.middle) else middle
        )

    def nowcast(one: Standing) -> str:
        if one.nowcast is None or is_misled(one, findings):
            return UNKNOWN
        return figure(one.nowcast.middle, one.unit, language)

    def trend(one: Standing) -> str:
        return say(_TRENDS[one.trend]) if one.trend and not is_misled(one, findings) else UNKNOWN

    columns: dict[str, Callable[[Standing], str]] = {
        say("Disease"): name,
        language.short(period): lambda one: figure(one.cases, one.unit, language),
        say("Nowcast"): nowcast,
        language.short(shifted(period, -1)): lambda one: figure(one.previous, one.unit, language),
        say("Expected"): lambda one: expected_figure(one.expected, one.unit, language),
        say("Year to date"): lambda one: figure(one.year_to_date, one.unit, language),
        say("Earlier years"): earlier,
        say("Per 100,000"): lambda one: language.number(one.rate),
        say("Trend"): trend,
    }
    cells = {title: list(map(cell, diseases)) for title, cell in columns.items()}
    cells = {title: column for title, column in cells.items() if set(column) != {UNKNOWN}}
    numbers = (at for at, title in enumerate(cells) if columns[title] not in (name, trend))
    yield Heading(say("Overview"))
    yield Table(tuple(cells), tuple(zip(*cells.values(), strict=True)), frozenset(numbers))
    remarks = []
    if say("Earlier years") in cells:
        remarks.append(
            say("Earlier years: the median (and range) of the same part of up to five years.")
            if ranges
            else say("Earlier years: the median of the same part of up to five years.")
        )
    if any(one.period != period for one in diseases):
        remarks.append(say("A row that names a period gives that period and the one before."))
    if any(one.misled for one in diseases):
        remarks += [_MISLED, say("Reports may be missing, so the figures may be far too low.")]
    if remarks:
        yield Paragraph(joined(*remarks), note=True)


def _detail(standing: Standing, findings: Findings, language: Language) -> Iterator[Block]:
    """What the key messages have not said of a disease, and its charts."""
    if (detail := standing.detail) is None:
        return
    say, when = language.say, language.during(standing.period)
    warning = say("Reports may be missing.") if is_misled(standing, findings) else ""
    if warning:
        text = say(
            "The data feed may be broken and the figures far too low, so phase, intensity and "
            "trend are not assessed."
        )
    else:
        told = any(one is standing for one in told_first(findings))
        text = joined("" if told else course(standing, language), forecast(standing, language))
    if detail.earlier:
        season = say("Season {season} and earlier seasons.", season=detail.season_name)
    else:
        season = say("The course so far.")
    if detail.nowcast or detail.forecast:
        season = joined(season, say("Bands are 95% intervals."))
    over_time = pictured("season", charts.season_chart(standing, language), joined(season, warning))
    if standing.name and (text or over_time):
        yield Heading(standing.name, 2)
    if text:
        yield Paragraph(text)
    yield from over_time
    by_region = say("By region {when}.", when=when)
    if not charts.mapped(detail):
        by_region = say("The regions with the highest values {when}.", when=when)
    by_age = joined(say("By age group {when}.", when=when), warning)
    left = pictured("map", charts.map_chart(standing, language), joined(by_region, warning))
    right = pictured("ages", charts.age_chart(standing, language), by_age)
    if left or right:
        yield SideBySide(left or right, right if left else ())
