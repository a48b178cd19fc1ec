"""The findings of `drivers` in words."""

from collections.abc import Callable, Sequence

import numpy as np

from epirhythm.analyses.drivers import flags
from epirhythm.analyses.drivers.findings import Finding, round_step
from epirhythm.analyses.drivers.quoting import percent, plain
from epirhythm.analyses.drivers.seasons import Comparison, Outcome
from epirhythm.core.panel import Panel
from epirhythm.core.text import chance, listing, plural, verbatim
from epirhythm.methods.drivers.by_season import FEWEST_SEASONS
from epirhythm.methods.significance import LEVEL, q_values

_DIFFERENT = 0.5
"""The I² from which regions are said to differ."""
_CASES = ("fewer", "more")
ASSOCIATION = (
    "These are associations beyond season and trend, not proof of cause: anything else that "
    "changes with a driver, such as behaviour or reporting, would look the same."
)


def headlines(findings: Sequence[Finding], panel: Panel) -> list[str]:
    """A sentence or two for each driver, the clearest link first."""
    p_values = [finding.pooled.p_value for finding in findings]
    adjusted, sentences = q_values(p_values), []
    for at in np.argsort(p_values, kind="stable"):
        text = _effect(findings[at], panel)
        if findings[at].shown and adjusted[at] > LEVEL:
            text += f" Among the drivers tried, it could be chance ({chance(adjusted[at], 'q')})."
        sentences.append(text)
    return sentences


def details(
    findings: Sequence[Finding], comparisons: Sequence[Comparison], panel: Panel
) -> list[str]:
    """What follows the headlines: bends, regions and seasons."""
    fitted = [finding for finding in findings if finding.fitted]
    sentences = [_bend(finding) for finding in fitted if finding.bent]
    sentences += [_regions(finding, panel) for finding in fitted]
    for finding in findings:
        if own := [one for one in comparisons if one.driver == finding.name]:
            sentences.append(_seasons(own))
    if not comparisons:
        sentences.append(
            f"Seasons were not compared: that needs a yearly season, and {FEWEST_SEASONS} whole "
            "seasons with the driver's values before them."
        )
    return [*filter(None, sentences)]


def _later(lag: int, unit: str) -> str:
    return f"{plural(lag, unit)} later" if lag else f"within the same {unit}"


def _interval(
    low: float, high: float, size: Callable[[float], str], words: tuple[str, str], unit: str = ""
) -> str:
    """ "8% to 34%" if both ends have one direction, or else "8% fewer to 34% more"."""
    if low < 0 < high:
        return f"{size(low)}{unit} {words[0]} to {size(high)}{unit} {words[1]}"
    return " to ".join(map(size, sorted((low, high), key=abs)))


def _change(middle: float, low: float, high: float, evidence: str = "") -> str:
    """ "20% more cases (95% interval 8% to 34%)", from log rate ratios."""
    interval = _interval(low, high, percent, _CASES)
    return f"{percent(middle)} {_CASES[int(middle > 0)]} cases (95% interval {interval}{evidence})"


def _effect(finding: Finding, panel: Panel) -> str:
    if not finding.fitted:
        return " ".join(flags.no_estimate(finding))
    pooled, unit, name = finding.pooled, panel.calendar.unit, verbatim(finding.name)
    middle, low, high = np.array([pooled.effect, pooled.low, pooled.high]) * finding.step
    scope = f"summed over lags of 0 to {plural(finding.lags, unit)}"
    scope = scope if finding.lags else _later(0, unit)
    scope += " and pooled over the regions" * (len(panel.regions) > 1)
    rise = f"{plain(finding.step)} above its usual level"
    if finding.shown:
        change = _change(middle, low, high, f"; {chance(pooled.p_value)}")
        text = f"When {name} was {rise}, there were {change}, {scope}."
        if finding.lags:
            edge = ", the longest lag that was tried" * (pooled.lag == finding.lags)
            text += f" The link is strongest {_later(round(pooled.lag), unit)}{edge}."
    elif finding.vague(pooled):
        text = (
            f"The data cannot say whether cases follow {name} ({chance(pooled.p_value)}): when it "
            f"is {rise}, anything from {_interval(low, high, percent, _CASES)} cases is possible."
        )
    else:
        lag = finding.lone_lag if finding.lags else None
        text = (
            f"No {'overall ' * (finding.bent or lag is not None)}link with {name} is shown "
            f"({chance(pooled.p_value)}). When it is {rise}, the 95% interval rules out a fall in "
            f"cases of more than {percent(low)} and a rise of more than {percent(high)}, {scope}."
        )
        if lag is not None:
            ends = np.array([pooled.shape, pooled.shape_low, pooled.shape_high])[:, lag]
            change = _change(*ends * finding.step)
            text += f" One lag stands out, with {change} {_later(lag, unit)}."
    if finding.bent or finding.value_df > 1:
        text += " These figures are the mean slope of a curve over its values."
    return text + " It cannot be told apart from the other drivers." * finding.tangled


def _regions(finding: Finding, panel: Panel) -> str:
    effects = np.array([effect.effect for effect in finding.link.regions])
    if (fitted := int(np.isfinite(effects).sum())) < 2:
        return ""
    names, clear = np.array(panel.regions, object), finding.q_values < LEVEL
    shown = [
        f"{words} cases in {len(found):,} ({listing(found, 3)})"
        for words, found in (
            ("more", names[clear & (effects > 0)]),
            ("fewer", names[clear & (effects < 0)]),
        )
        if len(found)
    ]
    alone = f"it goes with {' and '.join(shown)}" if shown else "none shows a link"
    text = (
        f"For {verbatim(finding.name)}, the estimate is a rise in {(effects > 0).sum():,} of "
        f"{fitted:,} regions. Taken singly, and allowing for their number, {alone}."
    )
    if np.isnan(share := finding.link.i_squared):
        return text
    if share < _DIFFERENT:
        return f"{text} They differ little beyond their uncertainty (I² = {share:.0%})."
    return f"{text} They differ (I² = {share:.0%}), so the pooled figure is only their average."


def _bend(finding: Finding) -> str:
    """That the curve bends, and its slope on each side.

    Its ends are not quoted, since a value that far from the usual never lasts throughout the lags.
    """
    curve = finding.link.curve
    assert curve is not None
    # Kelvin need more digits than their range does.
    digits = 2 + max(int(np.log10(np.abs(curve.values).max() / np.ptp(curve.values)) + 1), 0)
    low, high = (
        f"{_change(*slope * finding.step)} near {plain(row[0], digits)}"
        for row, slope in zip(curve.slopes, curve.slopes[:, 1:], strict=True)
    )
    return (
        f"The link with {verbatim(finding.name)} bends ({chance(curve.p_bend)}): a rise of "
        f"{plain(finding.step)} goes with {low}, and with {high}."
    )


def months(span: tuple[int, int]) -> str:
    near, far = span
    return f"the {near} to {far} months" if near else f"the {far} months"


def _weeks(weeks: float) -> str:
    return f"{abs(weeks):.{1 if abs(weeks) > 0.1 else 2}f}"


def _seasons(comparisons: Sequence[Comparison]) -> str:
    """For one driver, the clearest comparison of each outcome."""
    name, sentences = verbatim(comparisons[0].driver), []
    for outcome in Outcome:
        if not (own := [one for one in comparisons if one.outcome is outcome]):
            continue
        best = min(own, key=lambda one: one.link.p_value)
        link, step = best.link, round_step(float(np.nanstd(best.link.driver)))
        middle, low, high = np.array([link.slope, link.low, link.high]) * step
        size, unit, words = _OUTCOMES[outcome]
        when = f"was {plain(step)} above usual in {months(best.span)} before the usual peak"
        change = f"{size(middle)}{unit} {words[int(middle > 0)]}"
        interval = _interval(low, high, size, words, unit)
        evidence = f"{chance(best.q_value, 'q')}; {link.seasons} seasons"
        if link.p_value >= LEVEL:
            sentences.append(
                f"The {outcome.value} of seasons shows no link with {name} ({evidence}): when it "
                f"{when}, the 95% interval is {interval}."
            )
            continue
        text = f"Seasons were {change} when {name} {when} (95% interval {interval}; {evidence})."
        if best.q_value >= LEVEL:
            text += f" Among {len(comparisons)} comparisons, that could be chance."
        shares = np.nan_to_num(link.driver * link.outcome)
        if (shares := shares / shares.sum()).max() > 0.5:
            text += f" Most of it comes from one season, {best.names[shares.argmax()]}."
        sentences.append(text)
    return " ".join(sentences)


_OUTCOMES: dict[Outcome, tuple[Callable[[float], str], str, tuple[str, str]]] = {
    Outcome.SIZE: (percent, "", ("smaller", "larger")),
    Outcome.TIMING: (_weeks, " weeks", ("earlier", "later")),
}
"""How to print a change, its unit, and the words for down and up."""
