"""The warnings that go beside the findings."""

from collections.abc import Mapping
from typing import Any

from epirhythm.analyses.seasons.sentences import of_several
from epirhythm.analyses.seasons.tables import Outcomes, fitted
from epirhythm.core.text import listing
from epirhythm.methods.epidemics.bump.checks import IRREGULAR
from epirhythm.methods.epidemics.bump.estimates import THIN, Estimates, main_reason
from epirhythm.methods.epidemics.study import Study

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
