"""The wording of why a region was left out, and of the doubts about a period."""

from collections.abc import Mapping
from functools import partial

from epirhythm.core.flags import Flag, Wording
from epirhythm.core.text import listing, plural
from epirhythm.methods.cycles.find_cycle import Doubt
from epirhythm.methods.spectral.usable import LeftOut

CAUSES: Wording = {
    LeftOut.EXCLUDED: "excluded",
    LeftOut.NO_VALUES: "no values",
    LeftOut.SHORT: "only {years:.1f} years, {needed:.0f} needed",
    LeftOut.SHORT_STRETCH: "only {years:.1f} years without a long gap, {needed:.0f} needed",
    LeftOut.SELDOM_OBSERVED: "only {years:.1f} years observed, {needed:.0f} needed",
    LeftOut.MUCH_MISSING: "{share:.0%} of the values missing",
    LeftOut.MONOTONE: "constant, or only rising or falling",
    LeftOut.FEW_CASES: lambda periods, unit: f"cases in only {plural(periods, unit)}",
    LeftOut.ONLY_TREND: "nothing but a smooth trend",
}


def _left_out(kind: LeftOut, **facts: object) -> str:
    return f"left out: {Flag.of(kind, **facts).worded(CAUSES)}"


WORDING: Wording = {
    **{kind: partial(_left_out, kind) for kind in LeftOut},
    Doubt.RIPPLE: "a ripple of under {share:.1%} of the variance was ignored",
    Doubt.AT_THE_EDGE: "at the edge of the periods searched",
    Doubt.ALIASED: "the gaps leave other periods possible",
    Doubt.STRONGER_OUTSIDE: "a stronger cycle lies outside the periods searched",
    Doubt.UNCERTAIN: "the period is too uncertain",
    Doubt.FEW_SWINGS: "rests on fewer than three swings",
    Doubt.MUCH_FILLED: "{share:.0%} of the values filled in",
}


def with_causes(skipped: Mapping[str, Flag]) -> str:
    """List the regions that were left out, and why."""
    if len(causes := set(skipped.values())) == 1:
        return f"{listing(skipped, 3)} ({causes.pop().worded(CAUSES)})"
    return listing((f"{region} ({cause.worded(CAUSES)})" for region, cause in skipped.items()), 3)
