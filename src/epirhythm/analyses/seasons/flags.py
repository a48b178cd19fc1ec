"""What goes beside the findings: the warnings, and the paragraph on the method."""

from collections.abc import Mapping
from typing import Any

from epirhythm.analyses.seasons.sentences import of_several
from epirhythm.analyses.seasons.study import Study
from epirhythm.analyses.seasons.tables import Outcomes, fitted
from epirhythm.core.text import listing, plural
from epirhythm.methods.epidemics.bump.checks import IRREGULAR
from epirhythm.methods.epidemics.bump.estimates import THIN, Estimates, main_reason
from epirhythm.methods.epidemics.bump.nuts import CHAINS

_REMEDIES = {
    THIN: "Add regions together, or let them borrow from their neighbours with --joint.",
    IRREGULAR: "The cycles analysis looks for other rhythms.",
    "intervals are too narrow": "The standard model allows for that.",
    "the approximation is poor": "Use --method nuts.",
    "sampling did not converge": "Try --draws 4000, or more.",
}


def fit_warnings(study: Study, outcomes: Outcomes, settings: Mapping[str, Any]) -> list[str]:
    fits = fitted(outcomes, study.regions)
    flagged: dict[str, list[str]] = {}
    for name in study.regions:
        reason = main_reason(fits[name].estimates.flags[0]) if name in fits else str(outcomes[name])
        flagged.setdefault(reason, []).append(name)
    sound = flagged.pop("", [])
    warnings = [
        f"{listing(names, 3)}: {of_several(reason, len(names))}. {_REMEDIES.get(reason, '')}"
        for reason, names in flagged.items()
    ]
    unsure = [name for name in sound if fits[name].estimates.onset_probability[0] < 0.5]
    if unsure:
        warnings.append(
            f"{listing(unsure, 3)}: cases probably never reach twice the low-season level, so "
            "there is no onset. --onset-rule half-height always gives one."
        )
    if waves := [name for name in sound if fits[name].estimates.checks["autocorrelation"] > 0.6]:
        warnings.append(
            f"{listing(waves, 3)}: counts leave the curve for weeks on end (autocorrelation over "
            "0.6). The typical season allows for that, but a single year's highest counts can lie "
            "outside its peak's interval, and well above its curve. Look at the chart before "
            "quoting one year."
        )
    if settings["onset_rule"] == "double" and (
        early := [name for name in sound if _starts_early(fits[name].estimates)]
    ):
        warnings.append(
            f"{listing(early, 3)}: cases are over twice the low-season level for most of the year, "
            "so the onset comes long before the main rise. --onset-rule half-height dates that."
        )
    if settings["joint"] and set(settings["correlate"]) - set(settings["region_covariate"]):
        warnings.append(
            "The joint fit makes neighbours alike, which inflates rank correlations with place. "
            "Test such a link with --region-covariate."
        )
    return [warning.strip() for warning in warnings]


def _starts_early(estimates: Estimates) -> bool:
    return bool(
        estimates.features["duration"][0, 0] > 0.5 and estimates.features["ratio"][0, 0] > 5
    )


def method(study: Study, settings: Mapping[str, Any]) -> str:
    options = study.options
    counts = "Poisson" if options.likelihood == "poisson" else "negative binomial"
    start = f"week {options.season_start}" if options.season_start else "each region's trough"
    terms = {
        "a skew that lets it rise and fall at different speeds": options.skew,
        f"calendar effects ({listing(study.calendar_effects, 12)})": study.calendar_effects,
        f"the seasonal anomaly of {listing(study.covariates)} at a lag of "
        f"{plural(settings['covariate_lag'], study.periods.calendar.unit)}": study.covariates,
        "the population as an offset": study.population is not None,
        "a share of the previous period's count": options.contagion,
    }
    added = listing(term for term, used in terms.items() if used)
    acting = settings["region_covariate"]
    onset = (
        "twice the baseline"
        if settings["onset_rule"] == "double"
        else "half way from baseline to peak"
    )
    parts = [
        f"Counts were modelled as {counts}, with the seasonal curve of Lindbäck and Svensson "
        "(2001): one bump a year on a piecewise linear log baseline, whose amplitude, sharpness "
        "and phase vary between years around the region's typical values, under weakly informative "
        f"priors. Seasons begin in {start}.",
        added and f"The model also had {added}.",
        settings["joint"]
        and "Regions were fitted jointly by expectation propagation, with a Leroux spatial prior "
        f"on their typical values{f' and a regression on {listing(acting)}' if acting else ''}.",
        options.widen
        and "Where residuals were autocorrelated, the log likelihood was divided by their "
        "integrated autocorrelation time, which widens the intervals.",
        f"The posterior was sampled by NUTS (nutpie), in {CHAINS} chains of {options.draws:,}."
        if options.method == "nuts"
        else "The posterior was found by a Laplace approximation that integrates over the yearly "
        f"effects, and summarised from {options.draws:,} draws.",
        "Estimates are posterior medians with central 95% intervals. The onset is when the curve "
        f"reaches {onset}.",
    ]
    return " ".join(part for part in parts if part)
