"""A season review without its small counts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from epirhythm.analyses.review.values import Figures, History, Range, Review, Reviews, Window
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Curve, Hidden
from epirhythm.output.bulletin.findings.diseases import Disease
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


class _Shown(NamedTuple):
    """What may be shown of one season, and of any window on it."""

    size: Amount
    height: Amount
    share: Callable[[Window], Amount]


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
    spans = {one.name: one.periods for one in review.total.seasons}
    curves: dict[str, Curve] = {}

    def total(one: Figures) -> _Shown:
        scope = Scope(review.labels, one.periods)
        size = ledger.shown(one.size, review.unit, scope, _SIZE, tables=("regions", "ages"))
        if (curve := review.curves.get(one.name)) is None:
            return _without_curve(one, size, review.unit, scope, ledger)
        curves[one.name], shown = _with_curve(one, size, curve, review.unit, scope, ledger)
        return shown

    def part(history: History, table: str) -> History:
        regions, age = ((history.name,), None) if table == "regions" else ((), history.name)

        def season(one: Figures) -> _Shown:
            # A region's season is taken for the total's of that name, wherever it is cut.
            scope = Scope(review.labels, spans.get(one.name, one.periods), regions, age, table)
            size = ledger.shown(one.size, review.unit, scope, _PART)
            return _without_curve(one, size, review.unit, scope, ledger)

        if not ledger.is_open:  # Many windows a period apart would tell the curve behind them.
            return _history(replace(history, tried={}), season)
        for one in history.seasons:  # Only the sizes are entered, and there may be very many.
            season(one)
        return history

    if review.unit == "cases":
        _enter_differences(review, ledger)
    whole, last = review.total, review.curves.get(review.total.this.name)
    if last is None or any(map(ledger.is_small, last.amounts)):
        whole = replace(whole, tried={})  # They would cost many more of the curve's periods.
    return replace(
        review,
        total=_history(whole, total),
        regions=tuple(part(one, "regions") for one in review.regions),
        ages=tuple(part(one, "ages") for one in review.ages),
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
    one: Figures, size: Amount, curve: Curve, unit: str, scope: Scope, ledger: Ledger
) -> tuple[Curve, _Shown]:
    """Its height and windows are sums of its curve, which is published too."""
    top, most = int(np.nan_to_num(curve.values).argmax()), None
    highest, peak = float(curve.values[top]), scope._replace(periods=curve.periods[top : top + 1])
    if unit == "cases" and highest >= ledger.below:  # A reader can tell that none is higher.
        most = np.where(np.arange(len(curve.values)) == top, np.inf, highest)
        ledger.shown(highest, unit, peak, _PEAK, least=highest)
    shown = ledger.shown_curve(curve, unit, scope, most)

    def share(window: Window) -> Amount:
        rows = _rows(window.periods, curve.periods)
        inside = scope._replace(periods=curve.periods[rows])
        held = ledger.shown(float(np.nansum(curve.values[rows])), unit, inside, _WINDOW)
        return following(window.share, held, size)

    height = one.height if math.isnan(_number(one.height)) else shown.amounts[top]
    return shown, _Shown(size, height, share)


def _without_curve(one: Figures, size: Amount, unit: str, scope: Scope, ledger: Ledger) -> _Shown:
    """Its height and its windows' shares go if they hold few cases, or few less than another."""
    whole, highest, height = _number(one.size), _number(one.height), one.height
    told = [(range(len(one.periods)), whole)]

    def behind(rows: range, value: float) -> float:
        periods = one.periods[rows.start : rows.stop]
        if unit == "cases" or not periods:
            return value
        return float(ledger.cases_in(scope._replace(periods=periods)).sum())

    def telling(periods: Periods, value: float) -> bool:
        rows = range(len(one.periods))[_rows(periods, one.periods)]
        own = behind(rows, value)
        nested = (
            abs(behind(others, theirs) - own)
            for others, theirs in told
            if (others.start - rows.start) * (others.stop - rows.stop) <= 0
        )
        if isinstance(size, Hidden) or ledger.is_small(own) or any(map(ledger.is_small, nested)):
            return True
        told.append((rows, value))
        return False

    def share(window: Window) -> Amount:
        held = np.rint(_number(window.share) * whole)
        return Hidden() if telling(window.periods, held) else window.share

    if highest > 0 and not ledger.is_open:
        if unit == "cases" and ledger.is_small(highest):
            # So many cases in so few periods could only be if one had the most that is small.
            crowded = whole > (ledger.below - 2) * len(one.periods)
            height = Hidden() if crowded else Hidden(ledger.below)
        elif unit != "cases" and one.peak is None:
            each = ledger.cases_in(scope._replace(periods=one.periods))
            height = Hidden() if any(map(ledger.is_small, each)) else following(height, size)
        elif telling(one.peak or one.periods, highest) or ledger.repeats(highest, scope.labels):
            height = Hidden()
    return _Shown(size, height, share)


def _history(history: History, season: Callable[[Figures], _Shown]) -> History:
    seasons, changes = [], dict[str, Any]()
    for one in history.seasons:
        size, height, share = season(one)
        windows: dict[str, Any] = {
            name: Window(own.periods, share(own))
            for name in _WINDOWS
            if (own := getattr(one, name))
        }
        # The share that is lacking comes from the counts beside a gap.
        lacking = round(one.lacking, 1 if isinstance(size, Hidden) else 2)
        seasons.append(replace(one, size=size, height=height, lacking=lacking, **windows))
    for name in ("size", "height"):
        earlier = [getattr(one, name) for one in seasons if one.name in history.usual.seasons]
        earlier = [one for one in earlier if isinstance(one, Hidden) or not math.isnan(one)]
        if any(isinstance(one, Hidden) for one in earlier):
            changes[name] = Range(*median_and_range(earlier))
        if isinstance(getattr(seasons[-1], name), Hidden) or Hidden() in earlier:
            changes[f"{name}_rank"] = None
    return replace(
        history,
        seasons=tuple(seasons),
        usual=replace(history.usual, **changes),
        tried={name: Window(own.periods, share(own)) for name, own in history.tried.items()},
    )


def _rows(inside: Periods, periods: Periods) -> slice:
    start = inside.first - periods.first
    return slice(max(start, 0), max(start + len(inside), 0))


def _number(amount: Amount) -> float:
    return math.nan if isinstance(amount, Hidden) else amount
