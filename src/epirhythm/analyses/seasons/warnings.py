"""The warnings that go beside the findings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epirhythm.analyses.seasons.flags import IRREGULAR, NOT_FITTED, flag_text, heading, topic
from epirhythm.core.flags import Flag
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing
from epirhythm.methods.epidemics.estimates import Estimates
from epirhythm.methods.epidemics.flags import Reason
from epirhythm.methods.epidemics.regions import Outcomes, fitted, flags_of
from epirhythm.methods.epidemics.study import Study

_REMEDIES: dict[Any, str] = {
    Reason.FEW_CASES: "Add regions together, or let them borrow from neighbours with --joint.",
    IRREGULAR[0]: "The cycles analysis looks for other rhythms.",
    Reason.OVERDISPERSED: "The standard model allows for that.",
    Reason.POOR_APPROXIMATION: "Use --method nuts.",
    Reason.NOT_CONVERGED: "Try --draws 4000, or more.",
}


def data_warnings(panel: Panel, study: Study) -> list[str]:
    """What was done with values that are not plain counts."""
    warnings = []
    if hidden := int(panel.suppressed.sum()):
        use = (
            "enter the fit as ranges"
            if study.options.flexible
            else "are taken at the middle of their range, which the flexible model need not do"
        )
        warnings.append(f"Suppressed counts ({hidden:,}) {use}.")
    return warnings


def fit_warnings(study: Study, outcomes: Outcomes, settings: Mapping[str, Any]) -> list[str]:
    """The flagged regions by their main reason, and then cautions about the others."""
    fits = fitted(outcomes, study.regions)
    sound = [name for name, one in fits.items() if not flags_of(one)]
    flagged: dict[Flag, list[str]] = {}
    for name in study.regions:
        for flag in flags_of(outcomes[name])[:1]:
            flagged.setdefault(flag if flag.kind in NOT_FITTED else topic(flag), []).append(name)
    warnings = []
    for flag, names in flagged.items():
        words = (
            flag_text([flag], len(names)) if flag.kind in NOT_FITTED else heading(flag, len(names))
        )
        warnings.append(f"{listing(names, 3)}: {words}. {_REMEDIES.get(flag.kind, '')}")
    if study.options.flexible:
        said = _lacking({name: fits[name].estimates for name in sound}, settings["onset_rule"])
        return [warning.strip() for warning in warnings + said]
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


def _lacking(sound: Mapping[str, Estimates], rule: str) -> list[str]:
    """Why regions with a clear season lack some of its features."""
    no_onset = {
        "double": "cases probably never reach twice the low-season level, so there is no typical "
        "onset. --onset-rule half-height always gives one.",
        "half-height": "the rise of most seasons was not seen, so there is no typical onset.",
        "threshold": "most seasons stay under the threshold, or are over it from the start, so "
        "there is no typical onset.",
    }[rule]
    lacks = {
        no_onset: [n for n, one in sound.items() if np.isnan(one.features["onset"][0, 0])],
        "the low season has almost no cases or is not reported, so there is no ratio.": [
            n for n, one in sound.items() if np.isnan(one.features["ratio"][0, 0])
        ],
        "the latest season is not over. Its peak is the highest so far, and it has no size yet.": [
            n for n, one in sound.items() if one.unfinished
        ],
    }
    return [f"{listing(names, 3)}: {reason}" for reason, names in lacks.items() if names]


def _starts_early(estimates: Estimates) -> bool:
    return bool(
        estimates.features["duration"][0, 0] > 0.5 and estimates.features["ratio"][0, 0] > 5
    )
