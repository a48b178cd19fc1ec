"""The warnings that go beside the findings."""

from collections.abc import ItemsView, Iterator, Mapping
from typing import Any

import numpy as np

from epirhythm.analyses.seasons.flags import IRREGULAR, NOT_FITTED, flag_text, heading, topic
from epirhythm.core.flags import Flag
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing
from epirhythm.methods.epidemics.estimates import Estimates
from epirhythm.methods.epidemics.flags import Reason
from epirhythm.methods.epidemics.regions import Outcomes

_REMEDIES: dict[Any, str] = {
    Reason.FEW_CASES: "Add regions together, or let them borrow from neighbours with --joint.",
    IRREGULAR[0]: "The cycles analysis looks for other rhythms.",
    Reason.OVERDISPERSED: "The standard model allows for that.",
    Reason.POOR_APPROXIMATION: "Use --method nuts.",
    Reason.NOT_CONVERGED: "Try --draws 4000, or more.",
}
_NO_ONSET = {
    "double": "cases probably never reach twice the low-season level, so there is no typical "
    "onset. --onset-rule half-height always gives one.",
    "half-height": "the rise of most seasons was not seen, so there is no typical onset.",
    "threshold": "most seasons stay under the threshold, or are over it from the start, so there "
    "is no typical onset.",
}


def fit_warnings(panel: Panel, outcomes: Outcomes, settings: Mapping[str, Any]) -> Iterator[str]:
    """How suppressed counts were used, the flagged regions by reason, and cautions on the rest."""
    flexible = outcomes.study.options.flexible
    if hidden := int(panel.suppressed.sum()):
        middle = "are taken at the middle of their range, which the flexible model need not do"
        use = "enter the fit as ranges" if flexible else middle
        yield f"Suppressed counts ({hidden:,}) {use}."
    flagged: dict[Flag, list[str]] = {}
    for name in panel.regions:
        for flag in outcomes.flags(name)[:1]:
            flagged.setdefault(flag if flag.kind in NOT_FITTED else topic(flag), []).append(name)
    for flag, names in flagged.items():
        count = len(names)
        words = flag_text([flag], count) if flag.kind in NOT_FITTED else heading(flag, count)
        yield f"{listing(names, 3)}: {words}. {_REMEDIES.get(flag.kind, '')}".strip()
    sound = outcomes.sound.items()
    for names, caution in (_lacking if flexible else _bump_cautions)(sound, outcomes.rule):
        if names:
            yield f"{listing(names, 3)}: {caution}"
    if settings["joint"] and set(settings["correlate"]) - set(settings["region_covariate"]):
        yield (
            "The joint fit makes neighbours alike, which inflates rank correlations with place. "
            "Test such a link with --region-covariate."
        )


def _lacking(sound: ItemsView[str, Estimates], rule: str) -> Iterator[tuple[list[str], str]]:
    """The regions with a clear season that lack one of its features, and why."""
    yield [n for n, one in sound if np.isnan(one.features["onset"][0, 0])], _NO_ONSET[rule]
    yield (
        [name for name, one in sound if np.isnan(one.features["ratio"][0, 0])],
        "the low season has almost no cases or is not reported, so there is no ratio.",
    )
    yield (
        [name for name, one in sound if one.unfinished],
        "the latest season is not over. Its peak is the highest so far, and it has no size yet.",
    )


def _bump_cautions(sound: ItemsView[str, Estimates], rule: str) -> Iterator[tuple[list[str], str]]:
    """The regions of which the paper's curve may mislead though they have no flag, and how."""
    yield (
        [name for name, one in sound if one.onset_probability[0] < 0.5],
        "cases probably never reach twice the low-season level, so there is no onset. "
        "--onset-rule half-height always gives one.",
    )
    yield (
        [name for name, one in sound if one.checks["autocorrelation"] > 0.6],
        "counts leave the curve for weeks on end (autocorrelation over 0.6). The typical season "
        "allows for that, but a single year's highest counts can lie outside its peak's interval, "
        "and well above its curve. Look at the chart before quoting one year.",
    )
    if rule == "double":
        long = [(name, one) for name, one in sound if one.features["duration"][0, 0] > 0.5]
        yield (
            [name for name, one in long if one.features["ratio"][0, 0] > 5],
            "cases are over twice the low-season level for most of the year, so the onset comes "
            "long before the main rise. --onset-rule half-height dates that.",
        )
