"""A season review without its small counts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epirhythm.analyses.review.values import Figures, History, Range, Review, Reviews, Window
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Curve, Hidden
from epirhythm.output.bulletin.diseases import Disease
from epirhythm.output.bulletin.hiding.ledger import (
    Ledger,
    Scope,
    following,
    median_and_range,
    without_reasons,
)

# How much each would be missed, where one period of a chart is 1.
_PEAK, _SIZE, _WINDOW, _PART = 1000, 30, 10, 1.5
_WINDOWS = ("best", "shortest", "typical")


def hidden_reviews(reviews: Reviews, diseases: Sequence[Disease]) -> Reviews:
    """Without the counts under `hide_below`, if it is set, and all that would give one away."""
    if reviews.hide_below is None:
        return reviews
    every = ((k, data) for one in diseases for k, data in one.series.items())
    panels = {labels: data for labels, data in every if isinstance(data, Panel)}

    def rewritten(ledger: Ledger) -> Reviews:
        own = tuple(_review(one, ledger) for one in reviews.diseases)
        return replace(
            reviews,
            diseases=own,
            left_out=without_reasons(reviews.left_out),
            unprotected=ledger.unprotected(),
        )

    return Ledger(reviews.hide_below, diseases, panels).applied(rewritten)


def _review(review: Review, ledger: Ledger) -> Review:
    totals = {one.name: one for one in review.total.seasons}
    curves, seasons = {}, []
    for name, one in totals.items():
        scope = Scope(review.labels, one.periods)
        size = ledger.shown(one.size, review.unit, scope, _SIZE, tables=("regions", "ages"))
        if name in review.curves:
            own, curves[name] = _with_curve(one, size, review.curves[name], review, ledger)
        else:
            own = _without_curve(one, size, review.unit, scope, ledger)
        seasons.append(own)

    def parts(histories: Sequence[History], table: str) -> Iterator[History]:
        for history in histories:
            regions, age = ((history.name,), None) if table == "regions" else ((), history.name)
            own = []
            for one in history.seasons:
                span = totals.get(one.name, one).periods  # A region's may be cut elsewhere.
                scope = Scope(review.labels, span, regions, age, table)
                size = ledger.shown(one.size, review.unit, scope, _PART)
                own.append(_without_curve(one, size, review.unit, scope, ledger))
            yield replace(_history(history, own), tried={})

    if review.unit == "cases":
        _enter_differences(review, ledger)
    # Windows that lie a period apart tell its cases, so they are tried only on a curve in view.
    last = curves.get(review.total.this.name)
    in_view = last is not None and (last.hidden is None or not last.hidden.any())
    return replace(
        review,
        total=replace(_history(review.total, seasons), tried=review.total.tried if in_view else {}),
        regions=tuple(parts(review.regions, "regions")),
        ages=tuple(parts(review.ages, "ages")),
        curves=curves,
    )


def _enter_differences(review: Review, ledger: Ledger) -> None:
    """What regions that are cut elsewhere lack of the total is no count, and protects none."""
    left = {one.name: _number(one.size) for one in review.total.seasons}
    spans, uneven = {one.name: one.periods for one in review.total.seasons}, set()
    for one in (one for region in review.regions for one in region.seasons if one.name in left):
        left[one.name] -= _number(one.size)
        if one.periods != spans[one.name]:
            uneven.add(one.name)
    for name in sorted(uneven):
        rest = max(round(np.nan_to_num(left[name])), 0)
        ledger.bounded(Scope(review.labels, spans[name], ("",), table="regions"), rest, rest)


def _with_curve(
    one: Figures, size: Amount, curve: Curve, review: Review, ledger: Ledger
) -> tuple[Figures, Curve]:
    """Its height and windows are sums of its curve, which is published too."""
    scope, unit = Scope(review.labels, one.periods), review.unit
    top, most = int(np.nan_to_num(curve.values).argmax()), None
    highest, peak = float(curve.values[top]), scope._replace(periods=curve.periods[top : top + 1])
    if unit == "cases" and highest >= ledger.below:  # A reader can tell that none is higher.
        most = np.where(np.arange(len(curve.values)) == top, np.inf, highest)
        ledger.shown(highest, unit, peak, _PEAK, least=highest)
    shown = ledger.shown_curve(curve, unit, scope, most)

    def window(own: Window | None) -> Window | None:
        if own is None:
            return None
        start = own.periods.first - curve.periods.first
        rows = slice(max(start, 0), max(start + len(own.periods), 0))
        inside = scope._replace(periods=curve.periods[rows])
        held = ledger.shown(float(np.nansum(curve.values[rows])), unit, inside, _WINDOW)
        return replace(own, share=following(own.share, held, size))

    windows = {name: window(getattr(one, name)) for name in _WINDOWS}
    height = one.height if math.isnan(_number(one.height)) else shown.amounts[top]
    return _figures(one, size, height, windows), shown


def _without_curve(one: Figures, size: Amount, unit: str, scope: Scope, ledger: Ledger) -> Figures:
    """Its height and its windows' shares go if they hold few cases, or leave few over."""
    if ledger.is_open:
        return one
    whole, height = _number(one.size), one.height

    def behind(value: float, periods: Periods) -> float:
        return value if unit == "cases" else ledger.cases_in(scope._replace(periods=periods)).sum()

    def telling(value: float, periods: Periods) -> bool:
        own = behind(value, periods)
        rest = behind(whole, one.periods) - own
        return isinstance(size, Hidden) or ledger.is_small(own) or ledger.is_small(rest)

    if (highest := _number(height)) > 0:
        if unit == "cases" and ledger.is_small(highest):
            # So many cases in so few periods could only be if one had the most that is small.
            crowded = whole > (ledger.below - 2) * len(one.periods)
            height = Hidden() if crowded else Hidden(ledger.below)
        elif unit != "cases" and one.peak is None:
            each = ledger.cases_in(scope._replace(periods=one.periods))
            height = Hidden() if any(map(ledger.is_small, each)) else following(height, size)
        elif telling(highest, one.peak or one.periods) or ledger.repeats(highest, scope.labels):
            height = Hidden()
    windows = {
        name: replace(own, share=Hidden())
        for name in _WINDOWS
        if (own := getattr(one, name)) and telling(round(own.share * whole), own.periods)
    }
    return _figures(one, size, height, windows)


def _figures(one: Figures, size: Amount, height: Amount, windows: dict[str, Any]) -> Figures:
    """The share that is `lacking` comes from the counts beside a gap, so it is rounded."""
    lacking = round(one.lacking, 1 if isinstance(size, Hidden) else 2)
    if not windows and (size, height, lacking) == (one.size, one.height, one.lacking):
        return one
    return replace(one, size=size, height=height, lacking=lacking, **windows)


def _history(history: History, seasons: Sequence[Figures]) -> History:
    usual, changes = history.usual, dict[str, Any]()
    for name in ("size", "height"):
        earlier = [getattr(one, name) for one in seasons if one.name in usual.seasons]
        earlier = [one for one in earlier if isinstance(one, Hidden) or not math.isnan(one)]
        if any(isinstance(one, Hidden) for one in earlier):
            changes[name] = Range(*median_and_range(earlier))
        if isinstance(getattr(seasons[-1], name), Hidden) or Hidden() in earlier:
            changes[f"{name}_rank"] = None
    return replace(history, seasons=tuple(seasons), usual=replace(usual, **changes))


def _number(amount: Amount) -> float:
    return math.nan if isinstance(amount, Hidden) else amount
