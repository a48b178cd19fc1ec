"""The key messages, and where a disease stands, in words."""

from epirhythm.analyses.signals.signal import Reason
from epirhythm.core.flags import has
from epirhythm.core.periods import shifted
from epirhythm.core.published import Hidden
from epirhythm.methods.outlook.growth import Trend
from epirhythm.methods.outlook.phase import Intensity, Phase
from epirhythm.output.bulletin.findings.values import Findings, Quality, Standing
from epirhythm.output.bulletin.weekly.notes import left_out
from epirhythm.output.bulletin.weekly.signal_sentences import (
    disease_of,
    missing_reports,
    reason,
    signal_figures,
    subject,
)
from epirhythm.output.bulletin.writing.document import Paragraph
from epirhythm.output.bulletin.writing.figures import figure, interval, joined, reported
from epirhythm.output.bulletin.writing.language import Language, known, marked

_MOST_BROKEN, _MOST_TOLD, _MOST_NAMED = 2, 4, 8
_FEWEST_FOR_PERCENT = 20  # cases in the period before
_NOTICED = 0.02  # of the count, for a nowcast

_PHASES = {
    Phase.BEFORE: marked("The epidemic phase has not begun."),
    Phase.EPIDEMIC: marked("The epidemic phase is under way."),
    Phase.AFTER: marked("The epidemic phase is over."),
}
_INTENSITIES = {
    Intensity.LOW: marked("Intensity is low."),
    Intensity.MEDIUM: marked("Intensity is medium."),
    Intensity.HIGH: marked("Intensity is high."),
    Intensity.VERY_HIGH: marked("Intensity is very high."),
}
_TRENDS = {
    Trend.RISING: marked("The trend is rising."),
    Trend.LIKELY_RISING: marked("The trend is likely rising."),
    Trend.STABLE: marked("The trend is stable."),
    Trend.LIKELY_FALLING: marked("The trend is likely falling."),
    Trend.FALLING: marked("The trend is falling."),
}


def key_messages(findings: Findings, language: Language) -> list[Paragraph]:
    """Broken feeds, the signals, and the epidemics; of a few diseases, where each stands."""
    messages = [*_broken_feeds(findings, language), *_signals(findings, language)]
    first = told_first(findings)
    for one in first:
        lead = language.say("{name}:", name=one.name) if one.name else ""
        messages.append(Paragraph(course(one, language), lead))
    if others := [one.name for one in _epidemics(findings)[len(first) :]]:
        lead = language.say("Also in the epidemic phase:")
        messages.append(Paragraph(f"{language.listing(others, _MOST_NAMED)}.", lead))
    return [*messages, *left_out(findings, language)]


def is_misled(standing: Standing, findings: Findings) -> bool:
    """Whether reports may be missing from it, or from a disease of which it is the sum."""
    return standing.misled or (standing.is_sum and any(one.misled for one in findings.diseases))


def told_first(findings: Findings) -> list[Standing]:
    """The diseases whose course the key messages give."""
    chosen = _epidemics(findings)
    if len(findings.diseases) <= _MOST_TOLD:
        rest = [one for one in findings.diseases if one.phase is not Phase.EPIDEMIC]
        chosen += [one for one in rest if not is_misled(one, findings)]
    return chosen[: _MOST_TOLD - any(one.misled for one in findings.diseases)]


def _epidemics(findings: Findings) -> list[Standing]:
    """The most intense first. A sum of diseases has no epidemic of its own."""
    levels = [None, *Intensity]
    found = [one for one in findings.diseases if one.phase is Phase.EPIDEMIC]
    found = [one for one in found if not (one.misled or one.is_sum)]
    return sorted(found, key=lambda one: -levels.index(one.intensity))


def _broken_feeds(findings: Findings, language: Language) -> list[Paragraph]:
    evidence = {one.name: "" for one in findings.diseases if one.misled}
    for signal in findings.signals[::-1]:
        if signal.reason is Reason.BROKEN_FEED:
            disease = disease_of(signal, findings)
            whole = signal.labels == disease.labels
            name = disease.name if whole else findings.names.get(signal.labels, "")
            total = ""
            if (
                whole
                and signal.regions
                and signal.periods == disease.period
                and known(disease.cases)
            ):
                value = figure(disease.cases, disease.unit, language)
                total = language.say("The figure for the whole area is {value}.", value=value)
            evidence[name] = joined(missing_reports(signal, language), total)
    if len(evidence) > _MOST_BROKEN:
        evidence = {language.listing(filter(None, evidence), _MOST_NAMED): ""}
    advice = language.say(
        "Do not read the low figures as a fall in cases; check the source before quoting them."
    )
    return [
        Paragraph(
            joined(text, advice),
            language.say("{name}: the data feed may be broken.", name=name)
            if name
            else language.say("The data feed may be broken."),
        )
        for name, text in evidence.items()
    ]


def _signals(findings: Findings, language: Language) -> list[Paragraph]:
    say, signals, diseases = language.say, findings.signals, findings.diseases
    if not signals:
        when = language.during(findings.period)
        text = say("Nothing reported {when} was unusual enough to raise a signal.", when=when)
        if not any(one.years or known(one.expected) or not known(one.cases) for one in diseases):
            text = joined(text, say("There are too few earlier years to compare with."))
        return [] if any(one.misled for one in diseases) else [Paragraph(text, say("No signals."))]
    if not (others := [one for one in signals if one.reason is not Reason.BROKEN_FEED]):
        return [Paragraph("", say("No other signals."))]
    new, first = sum(one.new for one in others), others[0]
    which, further = subject(first, findings, language), len(others) < len(signals)
    if len(others) == 1:
        lead = say("One new signal:") if new else say("One continuing signal:")
        if further:
            lead = say("One other signal, new:") if new else say("One other signal, continuing:")
        text = f"{which}."
    else:
        lead = language.counted("{n} signal.", "{n} signals.", len(others))
        if further:
            lead = language.counted("{n} other signal.", "{n} other signals.", len(others))
        text = say("All are new.") if new else say("None is new.")
        if 0 < new < len(others):
            text = language.counted("{n} is new.", "{n} are new.", new)
        text = joined(text, say("The most urgent: {subject}.", subject=which))
    return [Paragraph(joined(text, signal_figures(first, language), reason(first, language)), lead)]


def course(standing: Standing, language: Language) -> str:
    """Phase, intensity, count, rate, change and trend, as far as they are known."""
    say, said = language.say, []
    if standing.phase is Phase.EPIDEMIC and standing.began:
        said.append(say("The epidemic phase began {when}.", when=language.during(standing.began)))
    elif standing.phase:
        said.append(say(_PHASES[standing.phase]))
    if standing.intensity in _INTENSITIES:
        said.append(say(_INTENSITIES[standing.intensity]))
    nowcast = _nowcast(standing, language)
    said += [_count(standing, language), _change(standing, language, bool(nowcast)), nowcast]
    if has(standing.quality, Quality.INCOMPLETE):
        said.append(say("The latest figures may be incomplete."))
    elif has(standing.quality, Quality.SCALED_UP):
        said.append(say("Some regions are late with their reports."))
    if has(standing.quality, Quality.MEAN_OF_REGIONS):
        said.append(say("These figures are means of the regions."))
    if standing.trend:
        said.append(say(_TRENDS[standing.trend]))
    return joined(*said)


def _count(standing: Standing, language: Language) -> str:
    cases = standing.cases
    if isinstance(cases, Hidden) or not (
        standing.unit == "cases" and cases >= 1 and known(standing.rate)
    ):
        return reported(cases, standing.unit, standing.period, language)
    return language.counted(
        "{n} case was reported {when} ({rate} per 100,000 people).",
        "{n} cases were reported {when} ({rate} per 100,000 people).",
        round(cases),
        when=language.during(standing.period),
        rate=standing.rate,
    )


def _change(standing: Standing, language: Language, unfinished: bool) -> str:
    """As a percentage only where that does not mislead: see docs/bulletin.md."""
    previous, change = standing.previous, standing.change
    if isinstance(previous, Hidden) or not known(previous):
        return ""
    values = {
        "previous": figure(previous, standing.unit, language),
        "when": language.during(shifted(standing.period, -1)),
    }
    unfinished |= has(standing.quality, Quality.INCOMPLETE, Quality.SCALED_UP)
    if (
        not isinstance(change, Hidden)
        and abs(change) >= 0.01
        and (standing.unit, previous >= _FEWEST_FOR_PERCENT) == ("cases", True)
        and standing.period.calendar.step != "day"
        and not has(standing.quality, Quality.CATCHING_UP)
    ):
        values["change"] = language.percent(abs(change))
        if change > 0:
            return language.say("That is {change} more than {when} ({previous}).", **values)
        if not unfinished:
            return language.say("That is {change} fewer than {when} ({previous}).", **values)
    return language.say("This compares with {previous} {when}.", **values)


def _nowcast(standing: Standing, language: Language) -> str:
    """Nothing unless it differs noticeably from what was reported."""
    nowcast, cases = standing.nowcast, standing.cases
    if nowcast is None or isinstance(cases, Hidden) or isinstance(nowcast.middle, Hidden):
        return ""
    least = max(_NOTICED * cases, standing.unit == "cases")
    values = interval(nowcast, standing.unit, language)
    if not (values and abs(nowcast.middle - cases) >= least):
        return ""
    return language.say(
        "Allowing for reporting delays, the latest figure is estimated at {middle} "
        "(95% interval {low} to {high}).",
        **values,
    )


def forecast(standing: Standing, language: Language) -> str:
    if not (values := standing.next and interval(standing.next, standing.unit, language)):
        return ""
    return language.say(
        "The forecast is {middle} {when} (95% interval {low} to {high}).",
        when=language.during(shifted(standing.period, 1)),
        **values,
    )
