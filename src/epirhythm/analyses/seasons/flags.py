"""The wording of the flags, and the groups of them that the findings tell apart."""

from collections.abc import Iterable
from typing import Any

from epirhythm.core.flags import Flag, Flags, Wording
from epirhythm.core.text import plural
from epirhythm.methods.epidemics.flags import LEAST_DRAWS, Reason

NOT_FITTED = (
    Reason.SHORT_RECORD,
    Reason.NO_CASES,
    Reason.NO_POPULATION,
    Reason.NO_SEASON_OBSERVED,
    Reason.FAILED,
)
IRREGULAR = (Reason.SKIPS_YEARS, Reason.MISSED_PEAK, Reason.SECOND_PEAK, Reason.WANDERING_PEAK)
_TOO_NARROW = (Reason.OVERDISPERSED, Reason.AUTOCORRELATED)
LOW_SEASON_DOUBTS: dict[Any, str] = {
    Reason.UNSEEN_LOW: "the low season is never reported",
    Reason.EMPTY_LOW: "the low season has almost no cases",
    Reason.BRIEF_LOW: "there is no steady low season",
}
"""The flags that leave the peak standing."""

_HEADINGS: dict[Any, str] = {
    **dict.fromkeys(NOT_FITTED, "not fitted"),
    **dict.fromkeys(IRREGULAR, "one peak a year does not describe it"),
    **dict.fromkeys(_TOO_NARROW, "intervals are too narrow"),
    **{
        kind: f"{doubt}, so the ratio and onset are extrapolated"
        for kind, doubt in LOW_SEASON_DOUBTS.items()
    },
    Reason.FEW_CASES: "too few cases",
    Reason.FEW_SEASONS: "too few seasons",
    Reason.NO_SEASON: "no clear season",
    Reason.START_AT_PEAK: "seasons begin close to their peak",
    Reason.FEW_DRAWS: "too few draws",
    Reason.UNSETTLED: "the approximation did not settle",
    Reason.UNSETTLED_BUMP: "the approximation did not settle",
    Reason.POOR_APPROXIMATION: "the approximation is poor",
    Reason.NOT_CONVERGED: "sampling did not converge",
    Reason.DIVERGED: "sampling is unreliable",
    Reason.NO_EPIDEMIC: "no epidemic",
    Reason.NO_PEAK_YET: "this season is still running and has no peak yet",
    Reason.MISSING_PEAK: "counts are missing around this season's peak",
    Reason.UNPLACED: "this season's peak cannot be placed",
    Reason.HIGHER_ELSEWHERE: (
        "this season's counts are highest outside the interval of its curve's peak"
    ),
}
_DETAILS: Wording = {
    Reason.SHORT_RECORD: "it has under two years of counts",
    Reason.NO_CASES: "it has no cases",
    Reason.NO_POPULATION: "its population is not known",
    Reason.NO_SEASON_OBSERVED: "none of its seasons has enough counts",
    Reason.FAILED: "the computation failed ({error})",
    Reason.FEW_CASES: lambda cases: plural(cases, "case"),
    Reason.FEW_SEASONS: "{seasons} with an epidemic whose peak was seen",
    Reason.START_AT_PEAK: "move --season-start to the trough",
    Reason.FEW_DRAWS: f"{{draws:.0f}}, where {LEAST_DRAWS} are needed",
    Reason.UNSETTLED_BUMP: "use --method nuts",
    Reason.POOR_APPROXIMATION: "use --method nuts",
    Reason.NOT_CONVERGED: "R-hat {r_hat:.3f}, {draws:.0f} effective draws",
    Reason.DIVERGED: "{percent:.1f}% of draws diverged",
    Reason.SKIPS_YEARS: "epidemics skip years, one season having {fold:.0f} times the next",
    Reason.MISSED_PEAK: "the average year has a peak or dip that the curve misses",
    Reason.SECOND_PEAK: "the average year has a second peak",
    Reason.WANDERING_PEAK: "the peak moves by {weeks:.0f} weeks from year to year",
    Reason.OVERDISPERSED: "counts vary {dispersion:.1f} times as much as Poisson counts",
    Reason.AUTOCORRELATED: "the autocorrelation is {autocorrelation:.2f}",
}
_DETAILS_OF_SEVERAL: Wording = {
    **_DETAILS,
    Reason.SHORT_RECORD: "they have under two years of counts",
    Reason.NO_CASES: "they have no cases",
    Reason.NO_POPULATION: "their population is not known",
    Reason.NO_SEASON_OBSERVED: "none of their seasons has enough counts",
}


def heading(flag: Flag, regions: int = 1) -> str:
    """A flag's first words, without its figures, as said of so many regions."""
    if regions > 1 and flag.kind in IRREGULAR:
        return "one peak a year does not describe them"
    return _HEADINGS[flag.kind]


def flag_text(flags: Iterable[Flag], regions: int = 1) -> str:
    """The text of a `flag` column, or the same said of several regions."""
    details = _DETAILS if regions == 1 else _DETAILS_OF_SEVERAL
    return "; ".join(
        heading(flag, regions) + (f": {flag.worded(details)}" if flag.kind in details else "")
        for flag in flags
    )


def brief_text(flags: Flags) -> str:
    """The headings alone, which are enough for a chart's tooltip."""
    return "; ".join(map(heading, flags))


def topic(flag: Flag) -> Flag:
    """The flag that stands for all with the same heading, under which regions are counted."""
    groups = NOT_FITTED, IRREGULAR, _TOO_NARROW
    return Flag(next((kinds[0] for kinds in groups if flag.kind in kinds), flag.kind))
