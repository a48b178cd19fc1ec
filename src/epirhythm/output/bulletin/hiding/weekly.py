"""The findings of a weekly bulletin without their small counts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from epirhythm.analyses.signals.highs import FEWEST_CASES
from epirhythm.analyses.signals.ranking import urgency
from epirhythm.analyses.signals.signal import Kind, Reason, Signal
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods, shifted
from epirhythm.core.published import Amount, Curve, Hidden
from epirhythm.methods.outlook.mem import Thresholds
from epirhythm.output.bulletin.findings.diseases import Disease
from epirhythm.output.bulletin.findings.values import (
    Detail,
    Estimate,
    Findings,
    Part,
    Revised,
    Standing,
)
from epirhythm.output.bulletin.hiding.ledger import (
    Ledger,
    Scope,
    following,
    median_and_range,
    without_reasons,
)

# How much each would be missed, where one period of a chart is 1.
_HEADLINE, _SIGNAL, _IN_TABLE, _PART = 30, 20, 5, 1.5


def hidden(
    findings: Findings, diseases: Sequence[Disease], panels: Mapping[Labels, Panel]
) -> Findings:
    """Without the counts under `hide_below`, if it is set, and all that would give one away.

    `panels` has each series as it was assessed, for the cases behind rates and percentages.
    """
    if findings.hide_below is None:
        return findings

    def rewritten(ledger: Ledger) -> Findings:
        signals = (_signal(one, ledger) for one in findings.signals)
        return replace(
            findings,
            diseases=tuple(_standing(one, ledger) for one in findings.diseases),
            signals=tuple(sorted(signals, key=_place)),
            left_out=without_reasons(findings.left_out),
            unprotected=ledger.unprotected(),
        )

    return Ledger(findings.hide_below, diseases, panels).applied(rewritten)


def _standing(one: Standing, ledger: Ledger) -> Standing:
    now = Scope(one.labels, one.period)
    before = Scope(one.labels, shifted(one.period, -1))
    cases = ledger.shown(one.cases, one.unit, now, _HEADLINE)
    previous = ledger.shown(one.previous, one.unit, before, _IN_TABLE)
    years = [
        ledger.shown(size, "cases", Scope(one.labels, span), _IN_TABLE)
        for span, size in one.year_sums
    ]

    def estimate(own: Estimate | None) -> Estimate | None:
        return Estimate(Hidden(), Hidden(), Hidden()) if own and isinstance(cases, Hidden) else own

    return replace(
        one,
        cases=cases,
        previous=previous,
        change=following(one.change, cases, previous),
        expected=math.nan if ledger.repeats(one.expected, one.labels) else one.expected,
        nowcast=estimate(one.nowcast),
        next=estimate(one.next),
        rate=following(one.rate, cases),
        year_to_date=years[0] if years else one.year_to_date,
        earlier_years=Estimate(*median_and_range(years[1:])) if years[1:] else None,
        revised=one.revised and _revised(one.revised, one.labels, ledger),
        detail=one.detail and _detail(one.detail, one, cases, ledger),
        year_sums=(),
    )


def _revised(revised: Revised, labels: Labels, ledger: Ledger) -> Revised:
    """What came in late, or was struck off, is a count too."""
    scope = Scope(labels, revised.period)
    after = ledger.shown(revised.after, "cases", scope)
    before = ledger.shown(revised.before, "cases", scope._replace(table=revised.since))
    if before and not isinstance(before, Hidden):
        close = not isinstance(after, Hidden) and ledger.is_small(abs(after - before))
        before = Hidden() if close or after == Hidden() else before
    return replace(revised, before=before, after=after)


def _detail(detail: Detail, standing: Standing, cases: Amount, ledger: Ledger) -> Detail:
    now, unit = Scope(standing.labels, standing.period), standing.unit

    def part(one: Part, scope: Scope) -> Part:
        own = ledger.shown(one.cases, unit, scope, _PART)
        return Part(one.name, own, following(one.rate, own))

    def bounds_a_count(level: float) -> bool:
        """The phase says on which side of a threshold the count lies."""
        if unit != "cases" or not isinstance(standing.cases, float):
            return False
        near = isinstance(cases, Hidden) and abs(level - standing.cases) < ledger.below
        return near or ledger.is_small(level)

    nowcast, forecast = detail.nowcast, detail.forecast
    if nowcast:  # Its low end is often the count so far.
        scopes = [now._replace(periods=one) for one in _each(nowcast[0].periods)]
        gone = [
            ledger.hides(scope) or ledger.is_few(low, unit, scope)
            for scope, low in zip(scopes, nowcast[0].values, strict=True)
        ]
        nowcast = _three_without(nowcast, gone)
    if forecast and isinstance(cases, Hidden):
        forecast = _three_without(forecast, [True] * len(forecast[0].periods))
    return replace(
        detail,
        season=ledger.shown_curve(detail.season, unit, now),
        earlier={k: ledger.shown_curve(curve, unit, now) for k, curve in detail.earlier.items()},
        nowcast=nowcast,
        forecast=forecast,
        thresholds=Thresholds(*(math.nan if bounds_a_count(x) else x for x in detail.thresholds)),
        regions=tuple(part(one, now._replace(regions=(one.name,))) for one in detail.regions),
        ages=tuple(part(one, now._replace(age=one.name)) for one in detail.ages),
    )


def _signal(one: Signal, ledger: Ledger) -> Signal:
    scope = Scope(one.labels, one.periods, one.regions)
    least = FEWEST_CASES if one.reason is Reason.EXCESS else 0
    cases = ledger.shown(one.cases, one.unit, scope, _SIGNAL, least=least)
    counts = ledger.shown_curve(one.counts, one.unit, scope)
    ages = [
        (name, ledger.shown(own, "cases", scope._replace(age=name), _PART))
        for name, own in one.ages
        # A group is named for having a large part of the cases, which would bound a small count.
        if ledger.is_small(one.cases) or not ledger.is_small(own)
    ]
    if one.kind is Kind.SINGLE and one.regions[1:]:  # It names the regions that have a case.
        for region in one.regions:
            ledger.bounded(scope._replace(regions=(region,)), 1)
    ordered = not any(isinstance(own, Hidden) for _, own in ages)
    expected, usual = _expected(one, ledger)
    latest = Scope(one.labels, one.periods[-1:])
    # To be among the most affected is to have more than others, whose counts may be shown.
    unranked = any(ledger.hides(latest._replace(regions=(name,))) for name in one.most_in)
    found = replace(
        one,
        regions=tuple(sorted(one.regions)),
        cases=cases,
        expected=expected,
        counts=counts,
        usual=usual,
        most_in=() if unranked else tuple(sorted(one.most_in)),
        ages=tuple(ages if ordered else sorted(ages, key=lambda age: age[0])),
    )
    if not isinstance(cases, Hidden):
        return found
    return replace(found, p_value=math.nan, by_chance=math.nan, most_in=(), silent=0)


def _expected(one: Signal, ledger: Ledger) -> tuple[float, Curve]:
    """An expected value may repeat a count, or be in proportion to that of the other regions."""
    each = _each(one.usual.periods)
    follows = [
        one.adjusted and any(ledger.hides(Scope(one.labels, at, own)) for own in (one.regions, ()))
        for at in each
    ]
    gone = follows | np.array([ledger.repeats(value, one.labels) for value in one.usual.values])
    expected = math.nan if ledger.repeats(one.expected, one.labels) else one.expected
    if gone[-len(one.periods) :].any():
        expected = float(f"{expected:.1g}")
    return expected, replace(one.usual, values=np.where(gone, np.nan, one.usual.values))


def _place(signal: Signal) -> tuple[int, int, Labels, tuple[str, ...]]:
    """One whose count is hidden comes first or last among those of its kind, by its names."""
    if not isinstance(signal.cases, Hidden):
        return urgency(signal)[0], 0, (), ()
    return urgency(signal)[0], 1 if signal.cases.below else -1, signal.labels, signal.regions


def _each(periods: Periods) -> list[Periods]:
    return [periods[at : at + 1] for at in range(len(periods))]


def _three_without(curves: Sequence[Curve], gone: Sequence[bool]) -> tuple[Curve, Curve, Curve]:
    low, middle, high = (
        Curve.of(
            one.periods, [Hidden() if g else x for x, g in zip(one.amounts, gone, strict=True)]
        )
        for one in curves
    )
    return low, middle, high
