"""A season review as a document."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any, TypeVar

from epirhythm.analyses.review.values import (
    Caveat,
    History,
    Range,
    Review,
    Reviews,
    Window,
    per_head,
)
from epirhythm.core.periods import Periods
from epirhythm.output.bulletin.review import charts
from epirhythm.output.bulletin.review.sentences import (
    account,
    duration,
    in_full,
    missed,
    recent,
    review_messages,
    shown,
    size_figure,
)
from epirhythm.output.bulletin.weekly import notes
from epirhythm.output.bulletin.weekly.sections import House
from epirhythm.output.bulletin.writing.chart_parts import tick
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
from epirhythm.output.bulletin.writing.figures import figure, joined
from epirhythm.output.bulletin.writing.language import UNKNOWN, Language

T = TypeVar("T")

_MOST_REGIONS, _MOST_MISSED = 16, 4
_VAGUE, _PARTIAL = "~", "†"


def review_document(reviews: Reviews, house: House, language: Language) -> Document:
    say, diseases = language.say, reviews.diseases
    blocks = (
        Heading(say("Key messages")),
        Bullets(tuple(review_messages(reviews, language)), boxed=True),
        *([Paragraph(house.introduction)] if house.introduction else []),
        *(_overview(diseases, language) if diseases[1:] else ()),
        *notes.hiding_note(reviews.hide_below, reviews.unprotected, language),
        *(block for one in in_full(reviews) for block in _disease(one, reviews, language)),
        *_methods(reviews, language),
        *([Paragraph(house.closing)] if house.closing else []),
    )
    seasons = language.listing(sorted({one.total.this.name for one in diseases}), 3)
    subtitle = say("Season review: {seasons}", seasons=seasons)
    title = house.title or say("Epidemiological bulletin")
    return Document(title, subtitle, language.code, blocks, house.logo)


def _table(rows: Sequence[T], columns: Mapping[str, Callable[[T], str]]) -> Table:
    """Without the columns that are empty in all rows. All but the first hold figures."""
    cells = {title: [cell(row) for row in rows] for title, cell in columns.items()}
    cells = {title: column for title, column in cells.items() if set(column) != {UNKNOWN}}
    numbers = frozenset(range(1, len(cells)))
    return Table(tuple(cells), tuple(zip(*cells.values(), strict=True)), numbers)


def _in_year(periods: Periods | None, language: Language) -> str:
    """The first and the last, without their years."""
    if periods is None:
        return UNKNOWN
    first, last = (tick(one, language)[0] for one in (periods[:1], periods[-1:]))
    if first == last:
        return first
    return (
        f"{first}–{int(periods.label(len(periods) - 1)[-2:]) if periods.calendar.weeks else last}"
    )


def _window(window: Window | None, language: Language) -> str:
    return (
        f"{_in_year(window.periods, language)} ({_share(window, language)})" if window else UNKNOWN
    )


def _share(window: Window | None, language: Language) -> str:
    return language.percent(window.share) if window else UNKNOWN


def _rank(rank: int | None, history: History, language: Language) -> str:
    return f"{rank}/{len(history.usual.seasons) + 1}" if rank else UNKNOWN


def _comparison(
    title: str, rows: Sequence[tuple[str, History, str]], language: Language
) -> Iterator[Block]:
    """A table of diseases, regions or ages, from each row's name, history and unit."""
    say = language.say

    def size(one: History, unit: str) -> str:
        partial = {Caveat.INCOMPLETE, Caveat.GAPS, Caveat.CUT} & set(one.this.caveats)
        return size_figure(one.this.size, unit, language) + _PARTIAL * bool(partial)

    def median(one: History, unit: str) -> str:
        return size_figure(one.usual.size.median, unit, language) if one.usual.size else UNKNOWN

    def peak(one: History) -> str:
        if Caveat.NO_EPIDEMIC in one.this.caveats:
            return say("no epidemic")
        vague = one.this.peak and {Caveat.FLAT, Caveat.TWO_PEAKS} & set(one.this.caveats)
        return _VAGUE * bool(vague) + _in_year(one.this.peak, language)

    def shift(one: History) -> str:
        if (by := one.shift) is None:
            return UNKNOWN
        return "−" * (by < 0) + "+" * (by > 0) + duration(abs(by), one, language)

    counts = all(unit == "cases" for _, _, unit in rows)
    table = _table(
        rows,
        {
            title: lambda row: row[0],
            say("Cases") if counts else say("Sum"): lambda row: size(*row[1:]),
            say("Per 100,000"): lambda row: language.number(per_head(row[1])),
            say("Earlier median"): lambda row: median(*row[1:]),
            say("Rank"): lambda row: _rank(row[1].usual.size_rank, row[1], language),
            say("Epidemic"): lambda row: _in_year(row[1].this.epidemic, language),
            say("Peak"): lambda row: peak(row[1]),
            say("Against usual"): lambda row: shift(row[1]),
            say("Best five months"): lambda row: _window(row[1].this.best, language),
            say("% in typical window"): lambda row: _share(row[1].this.typical, language),
        },
    )
    yield table
    marks = {
        _VAGUE: say("The peak was flat, or there were two."),
        _PARTIAL: say("Periods are missing or still to come, or a wave is counted in part."),
    }
    cells = "".join(cell for row in table.rows for cell in row[1:])
    used = [f"{mark} {text}" for mark, text in marks.items() if mark in cells]
    used += [say("In brackets: the share of the season's cases.")] * ("(" in cells)
    if used:
        yield Paragraph(joined(*used), note=True)


def _overview(diseases: Sequence[Review], language: Language) -> Iterator[Block]:
    apart = len({one.total.this.name for one in diseases}) > 1
    rows = [
        (joined(one.name, f"({one.total.this.name})" * apart), one.total, one.unit)
        for one in diseases
    ]
    yield Heading(language.say("Overview"))
    yield from _comparison(language.say("Disease"), rows, language)


def _disease(review: Review, reviews: Reviews, language: Language) -> Iterator[Block]:
    say, name = language.say, review.total.this.name
    alone = say("Season {season}", season=name) if review.seasonal else name
    yield Heading(joined(review.name, name) if review.name else alone)
    yield Paragraph(account(review, reviews, language))
    if review.seasonal:
        caption = say("Season {season} and earlier seasons.", season=name)
        yield from pictured("season", charts.course_chart(review, language), caption)
        yield _figures(review, language)
        yield from _timing(review, language)
    else:
        yield from pictured("years", charts.years_chart(review, language), say("By year."))
    if review.regions:
        yield Heading(say("Regions"), 2)
        yield from _regions(review, language)
    if review.ages:
        yield Heading(say("Age groups"), 2)
        yield from pictured("ages", charts.ages_chart(review, language), say("Age groups"))
        rows = [(one.name, one, review.unit) for one in review.ages]
        yield from _comparison(say("Age group"), rows, language)


def _figures(review: Review, language: Language) -> Table:
    """The total's season beside the earlier ones."""
    say, history, unit = language.say, review.total, review.unit
    this, usual = history.this, history.usual

    def cells(own: Any, others: Range[Any] | None, write: Callable[[Any], str]) -> tuple[str, ...]:
        if others is None:
            return write(own), UNKNOWN, UNKNOWN
        ends = dict.fromkeys(map(write, (others.least, others.most)))
        return write(own), write(others.median), " – ".join(ends) if len(ends) > 1 else UNKNOWN

    def times(own: Periods | None, others: Range[Periods] | None) -> tuple[str, ...]:
        return *cells(own, others, lambda one: _in_year(one, language)), UNKNOWN

    size = cells(this.size, usual.size, lambda one: size_figure(one, unit, language))
    height = cells(this.height, usual.height, lambda one: figure(one, unit, language))
    rows = [
        (
            say("Cases") if unit == "cases" else say("Sum"),
            *size,
            _rank(usual.size_rank, history, language),
        ),
        (say("Height of the peak"), *height, _rank(usual.height_rank, history, language)),
        (say("Start"), *times(this.epidemic and this.epidemic[:1], usual.start)),
        (say("Peak"), *times(this.peak, usual.peak)),
        (say("End"), *times(this.epidemic and this.epidemic[-1:], usual.end)),
    ]
    titles = ("", this.name, say("Earlier median"), say("Earlier range"), say("Rank"))
    rows = [row for row in rows if set(row[1:]) != {UNKNOWN}]
    return _table(rows, {title: itemgetter(at) for at, title in enumerate(titles)})


def _timing(review: Review, language: Language) -> Iterator[Block]:
    say, history = language.say, review.total
    if not (seasons := [one for one in recent(history) if one.best]):
        return

    yield Heading(say("Timing and windows"), 2)
    caption = say("The timing of each season, laid on the year of the last.")
    yield from pictured("timing", charts.timing_chart(review, language), caption)
    yield _table(
        seasons,
        {
            say("Season"): lambda one: one.name,
            say("Best five months"): lambda one: _window(one.best, language),
            say("Their share of {season}", season=history.this.name): lambda one: _share(
                history.tried.get(one.name), language
            ),
            say("Shortest run with 75%"): lambda one: _window(one.shortest, language),
            say("Typical window"): lambda one: _window(one.typical, language),
        },
    )
    following = ""
    if history.next_window:
        when = language.during(history.next_window)
        following = say("The typical window for the next season lies {when}.", when=when)
    yield Paragraph(joined(say("In brackets: the share of the season's cases."), following))


def _regions(review: Review, language: Language) -> Iterator[Block]:
    """Of a long list, the largest and those that their typical window served worst."""
    say, regions = language.say, review.regions
    maps = [pictured("map", *one) for one in charts.region_maps(review, language)]
    if maps:
        yield SideBySide(maps[0], maps[1] if maps[1:] else ())
    largest = sorted(regions, key=lambda one: shown(one.this.size), reverse=True)
    kept = [*dict.fromkeys(one.name for one in (*missed(review)[:_MOST_MISSED], *largest))]
    names = set(kept[:_MOST_REGIONS] if len(kept) > _MOST_REGIONS + _MOST_MISSED else kept)
    rows = [(one.name, one, review.unit) for one in largest if one.name in names]
    yield from _comparison(say("Region"), rows, language)
    if len(rows) < len(regions):
        text = say(
            "{shown} of {all} regions are shown: the largest, and any that the typical window "
            "served worst. All are in the file season_review.csv.",
            shown=len(rows),
            all=len(regions),
        )
        yield Paragraph(text, note=True)


def _methods(reviews: Reviews, language: Language) -> Iterator[Block]:
    say = language.say
    said = [
        say(
            "Each figure is compared with up to ten earlier years. Rank 1 is the largest; none is "
            "given in a tie, or where missing periods could change it."
        )
    ]
    if any(one.seasonal for one in reviews.diseases):
        said += [
            say(
                "A season runs from one low point of the cases to the next. Each region has its "
                "own, so the regions need not add up to the total."
            ),
            say(
                "The peak is the highest week, or longer period, as reported. Start and end follow "
                "the Moving Epidemic Method; of two waves they may be those of one alone."
            ),
            say(
                "The best five months are the 22 weeks, or five months, in a row with most cases, "
                "known only afterwards. The typical window is as long, and held the largest mean "
                "share in up to five epidemic seasons before the one on which it is tried."
            ),
        ]
    if any(one.unit != "cases" for one in reviews.diseases):
        said.append(say("Of rates and percentages, sizes and shares are those of the values' sum."))
    if reviews.source:
        said.append(say("Source: {source}.", source=reviews.source))
    yield Heading(say("Methods"))
    yield Paragraph(joined(*said), note=True)
