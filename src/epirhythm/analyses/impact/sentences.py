"""The findings and the method of `impact` in words. None of them claims a cause."""

import numpy as np

from epirhythm.analyses.impact.findings import Findings
from epirhythm.analyses.impact.tables import WEEKS_A_YEAR
from epirhythm.core.text import chance, listing, plural
from epirhythm.methods.impact.effect import ENOUGH_YEARS
from epirhythm.methods.impact.forecast import DAMPING
from epirhythm.methods.significance import LEVEL, q_values

_NOTABLE_TREND = 0.02


def findings(found: Findings) -> list[str]:
    parts = (_change, _cases, _regions, _peak, _between, _placebos, _left_out, _assumed)
    return [sentence for part in parts if (sentence := part(found))]


def _rounded(number: float, digits: int = 3) -> str:
    """A number to so many digits, written out in full."""
    places = digits - 1 - int(np.floor(np.log10(abs(number)))) if number else 0
    return f"{round(number, places):,.{max(places, 0)}f}"


def _ratio(ratio: float) -> str:
    return _rounded(ratio, 2 if ratio < 1 else 3)


def _count(number: float) -> str:
    return _rounded(number) if abs(number) >= 100 else f"{round(number):,}"


def _percent(share: float) -> str:
    """A fall is not rounded up to 100%."""
    return f"{min(share, 0.999):.1%}" if 0.99 < share < 1 else f"{share:,.0%}"


def _against(ratio: float) -> str:
    if ratio >= 3:
        return f"{_rounded(ratio, 2)} times as high"
    return f"{_percent(abs(ratio - 1))} {'lower' if ratio < 1 else 'higher'}"


def _time(years: float) -> str:
    if years < 0.95:
        return plural(round(years * WEEKS_A_YEAR), "week")
    return plural(1, "year") if years < 1.05 else f"{years:.1f} years".replace(".0", "")


def _change(found: Findings) -> str:
    panel, effect = found.panel, found.effect
    ratio, low, high = effect.ratio
    what = "rates were" if panel.rates else "cases were"
    what = what if panel.denominator is None else "the share of cases was"
    first, last = (panel.periods.label(found.starts[at].first) for at in (0, -1))
    when = f"In the {_time(found.main.duration)} compared after the start ({first})"
    if first != last:
        when = f"After each region's start, from {first} to {last}"
    figures = f"ratio {_ratio(ratio)}, 95% interval {_ratio(low)} to {_ratio(high)}"
    figures += f"; {chance(effect.p_value)}"
    if effect.p_value < LEVEL:
        than = "as" if ratio >= 3 else "than"
        return f"{when}, {what} {_against(ratio)} {than} expected ({figures})."
    return (
        f"{when}, {what} not clearly different from what was expected ({figures}). The data "
        f"allows anything from {_against(low)} to {_against(high)}."
    )


def _cases(found: Findings) -> str:
    if found.panel.rates:
        return "Rates do not say how many cases were averted."
    effect = found.effect
    averted, low, high = effect.averted
    word = "fewer" if averted >= 0 else "more"
    if averted < 0:
        averted, low, high = -averted, -high, -low
    ends = f"{_count(low)} to {_count(high)}"
    if low < 0:
        ends = (
            f"from {_count(-low)} {'more' if word == 'fewer' else 'fewer'} to {_count(high)} {word}"
        )
    return (
        f"{plural(effect.seen, 'case was', 'cases were')} reported where about "
        f"{_count(effect.expected)} were expected: {_count(averted)} {word} ({ends})."
    )


def _regions(found: Findings) -> str:
    effects = {place.name: place.effect for place in found.regions if place.effect}
    if len(effects) < 2:
        return ""
    clear = q_values([one.p_value for one in effects.values()]) < LEVEL
    ratios = np.array([one.ratio[0] for one in effects.values()])
    lower, higher = (int((clear & side).sum()) for side in (ratios < 1, ratios > 1))
    low, high = np.quantile(ratios, [0.25, 0.75])
    middle = f" Half of their ratios lie from {_ratio(low)} to {_ratio(high)}."
    return (
        f"Of {len(effects):,} regions, {lower or 'none'} lay clearly below what was expected and "
        f"{higher or 'none'} above, allowing for their number.{middle * (len(effects) >= 8)}"
    )


def _peak(found: Findings) -> str:
    shift, low, high = np.multiply(found.total.peak.change, WEEKS_A_YEAR)
    if np.isnan(shift):
        fine = found.panel.calendar.per_year >= 12
        return "There are too few seasons with a clear peak to say whether it moved." * fine
    if low <= 0 <= high:
        return f"The peak did not clearly move (from {-low:.1f} weeks earlier to {high:.1f} later)."
    near, far = sorted(np.abs([low, high]))
    way = "later" if shift > 0 else "earlier"
    return f"The peak came {abs(shift):.1f} weeks {way} than before ({near:.1f} to {far:.1f})."


def _between(found: Findings) -> str:
    between = found.total.between
    shift, low, high = between.change
    if np.isnan(shift):
        return ""
    if max(abs(between.before - 1), abs(between.after - 1)) < 0.1:
        return "Epidemics came once a year, before and after."
    verdict = "no clear change" if low <= 0 <= high else "a change"
    return (
        f"Epidemics came every {between.before:.1f} years before and every {between.after:.1f} "
        f"after: {verdict} ({shift:+.1f} years, {low:+.1f} to {high:+.1f})."
    )


def _placebos(found: Findings) -> str:
    effects = [one.effect for one in found.placebos.values()]
    if not effects:
        return "The record before the date is too short to try the method at placebo dates."
    false, ratios = sum(one.p_value < LEVEL for one in effects), [one.ratio[0] for one in effects]
    ends = dict.fromkeys(_ratio(end) for end in (min(ratios), max(ratios)))
    return (
        f"At {plural(len(effects), 'placebo date')} in earlier years, the same method found a "
        f"change at {false or 'none'}; the ratio there was {' to '.join(ends)}."
    )


def _left_out(found: Findings) -> str:
    periods, start, said = found.panel.periods, found.starts[0], []
    if len(found.starts) > 1 and any(one.after > one.first for one in found.starts):
        said.append("Each region's transition is left out.")
    elif start.after > start.first:
        rows = np.isin(np.arange(len(periods)), range(start.first, start.after))
        said.append(f"The transition, {periods.describe(rows)}, is left out.")
    if (collapsed := found.falls.left_out).any():
        said.append(
            f"Cases collapsed in {periods.describe(collapsed)}. That time is left out, and is not "
            "credited to the intervention."
        )
    return " ".join(said)


def _assumed(found: Findings) -> str:
    made = found.main
    basis = f"the pattern of the {_time(made.years.shares[made.before].sum())} before"
    if found.controls and made.forecast.tracking >= 0.5:
        basis = f"the earlier relation to {listing(found.controls, 3)}"
    basis += " would have gone on"
    if abs(trend := made.forecast.trend) >= _NOTABLE_TREND:
        way = "rise" if trend > 0 else "fall"
        basis += f", with its {way} of {abs(np.expm1(trend)):.0%} a year slowly levelling off"
    untouched = ", that the intervention did not reach the controls" * bool(found.controls)
    return (
        f"This assumes that {basis}{untouched}, and that reporting did not change. Anything else "
        "that has changed since is in the ratio too, so it is no proof of cause."
    )


def method(found: Findings) -> str:
    made = found.main
    text = (
        "Cases after the intervention were compared with a counterfactual in an interrupted time "
        "series whose units were years, counted from the start. The log level of the "
        f"{plural(made.before.sum(), 'year')} before it was modelled as a constant, a trend "
        f"(damped by {DAMPING:g} a year after the start), a random walk and first-order "
        "autoregressive noise, averaged over a grid of their variances by marginal likelihood. "
    )
    if made.before.sum() < ENOUGH_YEARS and made.forecast.freedom >= made.before.sum():
        text += "The scatter of later years about their own line also informed the variance. "
    if found.controls:
        text += (
            f"The log levels of {plural(len(found.controls), 'control series', 'control series')} "
            "entered as offsets, together and singly, weighted in the same way. "
        )
    if len(found.starts) > 1:
        text += "Regions with the same start were fitted together, and these groups were summed. "
    text += (
        "The ratio is the cases seen over the median of their predicted sum, with a 95% interval "
        f"from Student's t on {found.effect.freedom} degrees of freedom. Peaks and the times "
        "between epidemics were compared as means over seasons. The comparison was repeated at "
        f"{plural(len(found.placebos), 'placebo date')} before the start. "
    )
    return (text + _left_out(found)).strip()
