"""A signal in words: what and where it is, its kind, and why it was raised."""

from operator import eq

from epirhythm.analyses.signals.signal import Kind, Reason, Signal
from epirhythm.core.published import Hidden
from epirhythm.output.bulletin.findings.values import Findings, Standing
from epirhythm.output.bulletin.writing.figures import (
    against_expected,
    expected_figure,
    figure,
    joined,
)
from epirhythm.output.bulletin.writing.language import Language, capitalised, known, marked

_MOST_NAMED = 3
_MAY_BE_CHANCE = 0.1  # signals as strong in a run with nothing going on

# None says "a single case", which would give a hidden count away and be untrue of two.
_KINDS = {
    Kind.HIGH: marked("unusually high"),
    Kind.CLUSTER: marked("cluster"),
    Reason.SHORTFALL: marked("unusually low"),
    Reason.BROKEN_FEED: marked("reports may be missing"),
    Reason.NAMED: marked("watched disease"),
    Reason.RETURNED: marked("first in years"),
}


def disease_of(signal: Signal, findings: Findings) -> Standing:
    """Its series differs from its disease's in age and sex at most."""
    return max(findings.diseases, key=lambda one: sum(map(eq, one.labels, signal.labels)))


def label(signal: Signal, language: Language) -> str:
    """Its kind, and whether it is new."""
    kind = language.say(_KINDS.get(signal.reason) or _KINDS[signal.kind])
    if signal.new:
        # Translators: "new" and "continuing" must suit every {kind}, whatever its gender.
        return capitalised(language.say("{kind} (new)", kind=kind))
    return capitalised(language.say("{kind} (continuing)", kind=kind))


def subject(signal: Signal, findings: Findings, language: Language) -> str:
    """Its series and its regions."""
    name = findings.names.get(signal.labels, "")
    if signal.reason is Reason.BROKEN_FEED and len(signal.regions) > _MOST_NAMED:
        place = language.counted("{n} region", "{n} regions", len(signal.regions))
    else:
        place = language.listing(signal.regions, _MOST_NAMED)
    return " – ".join(filter(None, [name, place])) or signal.area or language.say("Whole area")


def signal_figures(signal: Signal, language: Language) -> str:
    return against_expected(signal.cases, signal.expected, signal.unit, signal.periods, language)


def missing_reports(signal: Signal, language: Language) -> str:
    """The evidence of a broken feed."""
    said = signal_figures(signal, language)
    if len(signal.regions) < 2:
        return said
    cases = signal.cases
    if signal.unit == "cases" and not isinstance(cases, Hidden) and known(cases + signal.expected):
        said = language.counted(
            "Together they reported {n} case {when}, against {expected} expected.",
            "Together they reported {n} cases {when}, against {expected} expected.",
            round(cases),
            when=language.during(signal.periods),
            expected=expected_figure(signal.expected, signal.unit, language),
        )
    regions = language.counted(
        "{n} region is silent or far too low.",
        "{n} regions are silent or far too low.",
        len(signal.regions),
    )
    return joined(regions, said)


def reason(signal: Signal, language: Language) -> str:
    """What its figures do not say by themselves."""
    match signal.reason:
        case Reason.BROKEN_FEED:
            return language.say("The counts alone cannot tell missing reports from a real fall.")
        case Reason.SHORTFALL:
            return language.say("Check whether reports are missing.")
        case Reason.NAMED:
            return language.say("Any case of this disease is a signal.")
        case _ if signal.absent_since:
            since = language.month(signal.absent_since)
            if signal.first_ever:
                return language.say(
                    "The data, which begins in {month}, has no earlier case.", month=since
                )
            return language.say("Before this, there had been no case since {month}.", month=since)
    return ""


def signal_sentence(signal: Signal, findings: Findings, language: Language) -> str:
    """Why there is this signal, with its cases, those expected, and who and where they are."""
    say, broken = language.say, signal.reason is Reason.BROKEN_FEED
    said = [(missing_reports if broken else signal_figures)(signal, language)]
    if signal.silent and len(signal.regions) > 1 and not isinstance(signal.cases, Hidden):
        said.append(
            language.counted(
                "{n} of these regions reported no case.",
                "{n} of these regions reported no case.",
                signal.silent,
            )
        )
    if signal.most_in:
        regions = language.listing(signal.most_in)
        said.append(say("Furthest from what was expected: {regions}.", regions=regions))
    if signal.ages:
        said.append(
            language.counted(
                "Age group most affected: {groups}.",
                "Age groups most affected: {groups}.",
                len(signal.ages),
                groups=language.listing(
                    f"{name} ({figure(cases, signal.unit, language)})"
                    for name, cases in signal.ages
                ),
            )
        )
    if others := [name for one in signal.also_in if (name := findings.names.get(one))]:
        said.append(say("Also low there: {series}.", series=language.listing(others, _MOST_NAMED)))
    said.append(reason(signal, language))
    if signal.adjusted:
        said.append(say("The expected value allows for what the other regions reported."))
    if signal.periods.ends[-1] > disease_of(signal, findings).period.ends[-1]:
        said.append(say("The last period is not yet complete."))
    if signal.reason in (Reason.EXCESS, Reason.SHORTFALL) and signal.by_chance >= _MAY_BE_CHANCE:
        said.append(say("Chance alone can give a signal of this strength."))
    return joined(*said)
