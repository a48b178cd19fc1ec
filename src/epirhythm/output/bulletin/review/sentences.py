"""A season review in words: its key messages, and what each disease's figures need said."""

from collections.abc import Iterator

from babel.dates import get_month_names

from epirhythm.analyses.review.figures import MOST_EARLIER
from epirhythm.analyses.review.values import Caveat, Figures, History, Review, Reviews
from epirhythm.core.calendars import MonthCalendar
from epirhythm.core.published import Amount
from epirhythm.output.bulletin.writing.document import Paragraph
from epirhythm.output.bulletin.writing.figures import figure, joined
from epirhythm.output.bulletin.writing.language import Language, known, marked

_MOST_IN_FULL, _MOST_TOLD, _MOST_NAMED = 8, 4, 3
_USUAL_WEEKS = 2
_LACKING = 0.02  # of a season's cases; less is not mentioned

_CAVEATS = {
    Caveat.INCOMPLETE: marked("So much of this period is missing that its size is not compared."),
    Caveat.COLLAPSE: marked("Reports had fallen far below their usual level at that time."),
    Caveat.NO_EPIDEMIC: marked("There was no epidemic."),
    Caveat.CUT: marked("A wave crosses the start or end of this period and is counted in part."),
    Caveat.THIN: marked("There were too few cases to date an epidemic."),
    Caveat.OPEN_START: marked("The epidemic may have begun earlier."),
    Caveat.OPEN_END: marked("The epidemic may have ended later."),
}


def in_full(reviews: Reviews) -> list[Review]:
    """The diseases that get a section: seasons that moved, then other epidemics, by their size."""

    def weight(review: Review) -> tuple[bool, bool, float]:
        this = review.total.this
        return _has_moved(review.total), this.epidemic is not None, shown(this.size)

    return sorted(reviews.diseases, key=weight, reverse=True)[:_MOST_IN_FULL]


def shown(amount: Amount) -> float:
    """For putting things in order: an amount that is hidden or unknown counts as nothing."""
    return amount if isinstance(amount, float | int) and known(amount) else 0


def _has_moved(history: History) -> bool:
    return history.drift is not None or Caveat.MOVED in history.this.caveats


def review_messages(reviews: Reviews, language: Language) -> list[Paragraph]:
    """Of one disease, a message on each matter. Of several, one message on each of the first."""
    say, first = language.say, in_full(reviews)[:_MOST_TOLD]
    messages = []
    for one in first:
        matters = [_size(one, language), _peak(one, language), _moves(one, language)]
        lead = say("{name}:", name=one.name) if one.name else ""
        if len(reviews.diseases) > 1:
            messages.append(Paragraph(joined(*matters), lead))
            continue
        matters[2:2] = [_window(one.total, language)]
        matters.append(_missed_regions(one, language))
        messages += [Paragraph(text, lead * (not at)) for at, text in enumerate(matters) if text]
    others = [one for one in reviews.diseases if not any(one is told for told in first)]
    lists = {
        say("The season also moved for:"): [one for one in others if _has_moved(one.total)],
        say("Also larger than in any year compared:"): [
            one for one in others if _extreme(one.total) == 1
        ],
    }
    for lead, which in lists.items():
        if which:
            names = language.listing((one.name for one in which), _MOST_IN_FULL)
            messages.append(Paragraph(f"{names}.", lead))
    if reviews.left_out:
        names = language.listing(map(", ".join, reviews.left_out), _MOST_IN_FULL)
        messages.append(Paragraph(say("Could not be analysed: {series}.", series=names)))
    return messages


def _extreme(history: History) -> int:
    """1 if it was larger than each of several earlier seasons, -1 if smaller, and otherwise 0."""
    rank, earlier = history.usual.size_rank, len(history.usual.seasons)
    return ((rank == 1) - (rank == earlier + 1)) * (earlier > 1)


def rounded(cases: Amount) -> Amount:
    return round(cases, 0) if isinstance(cases, float) else cases


def size_figure(size: Amount, unit: str, language: Language) -> str:
    """A sum of percentages is no percentage."""
    return language.number(size, 0 if unit == "cases" else None)


def _size(review: Review, language: Language) -> str:
    say, this, usual = language.say, review.total.this, review.total.usual
    size = rounded(this.size)
    if Caveat.ESTIMATED in this.caveats:
        said = [say("The cases of {season} are estimated at {n}.", season=this.name, n=size)]
    elif review.unit == "cases" and not review.seasonal:
        said = [
            language.counted(
                "{n} case was reported in {year}.",
                "{n} cases were reported in {year}.",
                size,
                year=this.name,
            )
        ]
    elif review.unit == "cases":
        said = [
            language.counted(
                "{n} case was reported in the season {season}.",
                "{n} cases were reported in the season {season}.",
                size,
                season=this.name,
            )
        ]
    else:
        said = [say("The values of {season} add up to {sum}.", season=this.name, sum=this.size)]
    if usual.size and Caveat.INCOMPLETE not in this.caveats:
        ends = usual.size.median, usual.size.least, usual.size.most
        median, least, most = (size_figure(one, review.unit, language) for one in ends)
        if len(usual.seasons) == 1:
            said += [say("The figure for {season} was {sum}.", season=usual.seasons[0], sum=median)]
        else:
            said.append(
                language.counted(
                    "The median of {n} earlier year was {median} (range {least} to {most}).",
                    "The median of {n} earlier years was {median} (range {least} to {most}).",
                    len(usual.seasons),
                    median=median,
                    least=least,
                    most=most,
                )
            )
        if _extreme(review.total) == 1:
            said.append(say("All of them were lower."))
        elif _extreme(review.total) == -1:
            said.append(say("All of them were higher."))
    told = (Caveat.INCOMPLETE, Caveat.COLLAPSE, Caveat.NO_EPIDEMIC, Caveat.CUT)
    said += [say(_CAVEATS[caveat]) for caveat in told if caveat in this.caveats]
    if this.lacking >= _LACKING:
        said.append(
            say(
                "Periods that are missing or still to come may hold about {share} of its cases.",
                share=language.percent(this.lacking),
            )
        )
    if Caveat.UNEVEN in this.caveats and Caveat.NO_EPIDEMIC not in this.caveats:
        said.append(
            say(
                "From one low point to the next, this season lasted {duration}.",
                duration=duration(len(this.periods), review.total, language),
            )
        )
    return joined(*said)


def duration(periods: int, history: History, language: Language) -> str:
    """So many of the history's periods, in months or else in weeks."""
    calendar = history.this.periods.calendar
    if isinstance(calendar, MonthCalendar):
        return language.counted("{n} month", "{n} months", periods)
    return language.counted("{n} week", "{n} weeks", round(periods * 52 / round(calendar.per_year)))


def _peak(review: Review, language: Language) -> str:
    say, history = language.say, review.total
    this, usual, shift = history.this, history.usual.peak, history.shift
    if this.peak is None or this.top is None:
        return say("There was no clear peak.") if Caveat.FLAT in this.caveats else ""
    value, when = figure(this.height, review.unit, language), language.during(this.peak)
    said = [say("At the peak, the value was {value} {when}.", when=when, value=value)]
    if review.unit == "cases":
        said = [
            language.counted(
                "At the peak, {n} case was reported {when}.",
                "At the peak, {n} cases were reported {when}.",
                rounded(this.height),
                when=when,
            )
        ]
    if shift is not None and usual and this.second_peak is None:
        weeks = abs(shift) * 52 / round(this.peak.calendar.per_year)
        apart = duration(abs(shift), history, language)
        if weeks <= _USUAL_WEEKS:
            said.append(say("That is about the usual time."))
        elif usual.median.first >= this.top.first + len(this.top):
            said.append(say("That is {duration} earlier than usual.", duration=apart))
        elif usual.median.first < this.top.first:
            said.append(say("That is {duration} later than usual.", duration=apart))
    if Caveat.FLAT in this.caveats:
        when = language.during(this.top)
        said.append(say("The peak was not sharp: values about as high occurred {when}.", when=when))
    if not review.regular:
        said.append(say("The waves are too few, or too irregular, to show a fixed time of year."))
    if this.second_peak:
        said.append(say("Another wave peaked {when}.", when=language.during(this.second_peak)))
    return joined(*said)


def _window(history: History, language: Language) -> str:
    """The best five months; and the typical ones, unless `_moves` tells of them."""
    say, this = language.say, history.this
    if this.best is None:
        return ""
    when, share = language.during(this.best.periods), language.percent(this.best.share)
    best = say("The best five months, {when}, held {share} of the cases.", when=when, share=share)
    return joined(best, "" if _has_moved(history) else _typical(history, language))


def _typical(history: History, language: Language) -> str:
    if (typical := history.this.typical) is None:
        return ""
    return language.say(
        "The typical window of earlier seasons, {when}, held {share} of the cases.",
        when=language.during(typical.periods),
        share=language.percent(typical.share),
    )


def _moves(review: Review, language: Language) -> str:
    say, history = language.say, review.total
    if not _has_moved(history):
        return ""
    if history.drift is None:
        return joined(
            say("The cases came at an unusual time of year."), _typical(history, language)
        )
    then, now = (
        get_month_names("wide", locale=language.locale)[int(12 * (one.middles[0] % 1)) + 1]
        for one in history.drift
    )
    said = [
        say(
            "The season has moved: its peak used to come in {then}, and has lately come in {now}.",
            then=then,
            now=now,
        ),
        _typical(history, language),
    ]
    for name, window in list(history.tried.items())[:1]:
        said.append(
            say(
                "The best five months of {season} would have held {share}.",
                season=name,
                share=language.percent(window.share),
            )
        )
    return joined(*said)


def missed(review: Review) -> list[History]:
    """The regions whose typical window held far less than the best, the worst first."""
    found = [one for one in review.regions if Caveat.MOVED in one.this.caveats]
    return sorted(found, key=lambda one: shown(one.this.typical.share) if one.this.typical else 1)


def _missed_regions(review: Review, language: Language) -> str:
    names = [
        f"{one.name} ({language.percent(typical.share)})"
        for one in missed(review)
        if (typical := one.this.typical)
    ]
    if not names:
        return ""
    return language.say(
        "In {some} of {all} regions the typical window held far fewer cases than the best: "
        "{regions}.",
        some=len(names),
        all=len(review.regions),
        regions=language.listing(names, _MOST_NAMED),
    )


def account(review: Review, reviews: Reviews, language: Language) -> str:
    """What the key messages have not said of a disease."""
    say, this = language.say, review.total.this
    said = []
    if not any(review is one for one in in_full(reviews)[:_MOST_TOLD]):
        said += [_size(review, language), _peak(review, language), _moves(review, language)]
    if not review.seasonal:
        said.append(say("The data shows no yearly season, so only calendar years are compared."))
    if this.epidemic:
        length, when = (
            duration(len(this.epidemic), review.total, language),
            language.during(this.epidemic),
        )
        said.append(say("The epidemic lasted {duration}, {when}.", duration=length, when=when))
    told = (Caveat.THIN, Caveat.OPEN_START, Caveat.OPEN_END)
    said += [say(_CAVEATS[caveat]) for caveat in told if caveat in this.caveats]
    if len(reviews.diseases) > 1:
        said += [_window(review.total, language), _missed_regions(review, language)]
    return joined(*said, *_limits(review, language))


def recent(history: History) -> tuple[Figures, ...]:
    """Its seasons, but for those too old to be compared."""
    names, compared = [one.name for one in history.seasons], history.usual.seasons
    return history.seasons[names.index(compared[0]) if len(compared) == MOST_EARLIER else 0 :]


def _limits(review: Review, language: Language) -> Iterator[str]:
    say, history = language.say, review.total
    this, compared = history.this, history.usual.seasons
    if review.seasonal:
        yield say("The season's cases were counted {when}.", when=language.during(this.periods))
    if review.began_late:
        yield say("The years before the first case are left out.")
    earlier = recent(history)[:-1]
    if fallen := [one.name for one in earlier if Caveat.COLLAPSE in one.caveats]:
        yield say(
            "Left out of the comparison, because reports had collapsed: {seasons}.",
            seasons=language.listing(fallen),
        )
    if lacking := [
        one.name for one in earlier if one.name not in (*compared, *fallen, history.seasons[0].name)
    ]:
        yield say("Left out as incomplete: {seasons}.", seasons=language.listing(lacking))
    if any(Caveat.ESTIMATED in one.caveats for one in recent(history)):
        yield say(
            "Totals are of the regions that still report; gaps and withheld counts are estimated."
        )
    if review.unit == "rate" and review.regions:
        yield say("These figures are means of the regions.")
