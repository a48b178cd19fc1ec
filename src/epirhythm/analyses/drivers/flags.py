"""Why a driver or a region has no number, and what a reader must know before quoting the rest."""

from collections.abc import Sequence

from epirhythm.analyses.drivers.findings import Finding
from epirhythm.core.arrays import Bools
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, plural, verbatim
from epirhythm.methods.drivers.model import MIN_YEARS
from epirhythm.methods.drivers.results import Effect

_REASONS = {
    "few_years": (
        "too few years with both cases and the driver",
        f"The model needs at least {MIN_YEARS}, and more with coarse periods or long lags. Give a "
        "longer record.",
    ),
    "few_cases": (
        "too few cases or outbreaks",
        "Sum the regions with --parent or --merge, or give a longer record.",
    ),
    "no_overlap": (
        "no overlap in time with the counts",
        "Give the driver's values for the years of the counts.",
    ),
    "constant": ("the driver is constant", "Give a driver that changes over time."),
    "season": (
        "the driver is only the season, the same every year",
        "Give each year's own values, not the averages of many years.",
    ),
    "trend": (
        "the driver is only a trend or a step",
        "For a change on a known date, such as a vaccine, use `impact`.",
    ),
    "duplicate": ("the driver repeats the other drivers", "Leave one of them out."),
}
"""For each reason why there is no estimate, its cause and a remedy."""
_TANGLED = "cannot be told apart from the other drivers"
_VAGUE = "too uncertain to quote"
_TEXTBOOK = "textbook interval: assumes independent periods"


def flag(finding: Finding, effect: Effect, quasi_poisson: bool) -> str:
    """The text of a row's `flag`."""
    if effect.reason:
        return _REASONS[effect.reason][0]
    rules = {_VAGUE: finding.vague(effect), _TANGLED: finding.tangled, _TEXTBOOK: quasi_poisson}
    return "; ".join(words for words, holds in rules.items() if holds)


def no_estimate(finding: Finding) -> tuple[str, str]:
    """Why this driver has no number, and the remedy."""
    cause, remedy = _REASONS[str(finding.pooled.reason)]
    return f"There is no estimate for {verbatim(finding.name)} ({cause}).", remedy


def refusal(findings: Sequence[Finding]) -> UnsuitableDataError:
    """The error when no driver can be used."""
    causes, remedies = zip(*map(no_estimate, findings), strict=True)
    return UnsuitableDataError(" ".join(causes), " ".join(dict.fromkeys(remedies)))


def warnings(
    findings: Sequence[Finding], panel: Panel, collapsed: Bools, quasi_poisson: bool
) -> list[str]:
    found = []
    if collapsed.any():
        found.append(
            f"Cases collapsed in {panel.periods.describe(collapsed)}, so that time is left out. "
            "To keep it, give --keep-collapses."
        )
    if tangled := [finding for finding in findings if finding.tangled]:
        found.append(cannot_be_told_apart(tangled, findings))
    lacking: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for finding in (one for one in findings if one.fitted):
        reasons = [effect.reason for effect in finding.link.regions]
        for reason in dict.fromkeys(filter(None, reasons)):
            regions = tuple(n for n, r in zip(panel.regions, reasons, strict=True) if r == reason)
            lacking.setdefault((reason, regions), []).append(finding.name)
    found += [
        f"{plural(len(regions), 'region has', 'regions have')} no estimate for {listing(names)} "
        f"({_REASONS[reason][0]}): {listing(regions)}."
        for (reason, regions), names in lacking.items()
    ]
    if quasi_poisson:
        found.append(
            "The intervals of --quasi-poisson assume that periods and regions are independent. "
            "For an infectious disease they are far too narrow, and false links are common."
        )
    return found


def cannot_be_told_apart(tangled: Sequence[Finding], findings: Sequence[Finding]) -> str:
    worst = max(tangled, key=lambda finding: finding.link.overlap)
    partners = [findings[f.link.closest] for f in tangled if f.link.closest is not None]
    names = dict.fromkeys(finding.name for finding in (*tangled, *partners))
    return (
        f"The drivers {listing(names)} cannot be told apart: the others explain "
        f"{worst.link.overlap:.0%} of the anomalies of {verbatim(worst.name)}. Either may hide or "
        "borrow the other's link, so also try each alone with --driver."
    )
