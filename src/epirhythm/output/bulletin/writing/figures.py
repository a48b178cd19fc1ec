"""Sentences that quote a figure, which may be a count, a rate, a percentage, hidden or unknown."""

from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Hidden
from epirhythm.output.bulletin.findings.values import Estimate
from epirhythm.output.bulletin.writing.language import Language, known

ALMOST_NONE = 0.1
"""An expected count below this is not quoted."""


def joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def figure(amount: Amount, unit: str, language: Language) -> str:
    """A value in its unit. Estimated numbers of cases are whole, like counted ones."""
    if unit == "percent" and isinstance(amount, float | int):
        return language.percent(amount / 100, 2 if 0 < amount < 1 else 1)
    return language.number(amount, 0 if unit == "cases" else None)


def expected_figure(expected: Amount, unit: str, language: Language) -> str:
    """An expected value. One of cases has a decimal only where that matters."""
    if unit != "cases" or isinstance(expected, Hidden) or expected >= 10:
        return figure(expected, unit, language)
    if expected < ALMOST_NONE:
        return f"<{language.number(ALMOST_NONE)}"
    return language.number(round(expected, 1))


def interval(estimate: Estimate, unit: str, language: Language) -> dict[str, str]:
    """The values of {middle}, {low} and {high}. Nothing if one of them cannot be shown."""
    ends = {"middle": estimate.middle, "low": estimate.low, "high": estimate.high}
    if not all(map(known, ends.values())):
        return {}
    return {name: figure(amount, unit, language) for name, amount in ends.items()}


def reported(amount: Amount, unit: str, periods: Periods, language: Language) -> str:
    """What was reported in these periods. Rates and percentages of several are means."""
    when = language.during(periods)
    if isinstance(amount, Hidden):
        if amount.below is None:
            return language.say("The figure reported {when} is withheld.", when=when)
        return language.say(
            "Fewer than {limit} cases were reported {when}.", limit=amount.below, when=when
        )
    if not known(amount):
        return language.say("No figure was reported {when}.", when=when)
    if unit != "cases":
        value = figure(amount, unit, language)
        if len(periods) > 1:
            return language.say("The mean value was {value} {when}.", value=value, when=when)
        if unit == "rate":
            return language.say("The rate was {value} {when}.", value=value, when=when)
        return language.say("The percentage was {value} {when}.", value=value, when=when)
    if not (cases := round(amount)):
        return language.say("No cases were reported {when}.", when=when)
    return language.counted(
        "{n} case was reported {when}.", "{n} cases were reported {when}.", cases, when=when
    )


def against_expected(
    amount: Amount, expected: Amount, unit: str, periods: Periods, language: Language
) -> str:
    """What was reported, and what was expected."""
    alone = reported(amount, unit, periods, language)
    if isinstance(expected, Hidden) or not known(expected):
        return alone
    if unit == "cases" and expected < ALMOST_NONE:
        return joined(alone, language.say("Almost no cases were expected."))
    value = expected_figure(expected, unit, language)
    if unit != "cases" or isinstance(amount, Hidden) or not amount >= 1:
        return joined(alone, language.say("The expected value was {value}.", value=value))
    return language.counted(
        "{n} case was reported {when}, against {expected} expected.",
        "{n} cases were reported {when}, against {expected} expected.",
        round(amount),
        when=language.during(periods),
        expected=value,
    )
