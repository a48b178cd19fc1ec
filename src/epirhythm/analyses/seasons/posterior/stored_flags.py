"""Flags as posterior files and checkpoints hold them.

Format versions 1 and 2 held a flag's text. This is the only place that reads such a text.
"""

import json
import re
from collections.abc import Mapping
from typing import Any

from epirhythm.core.flags import Flag, Flags
from epirhythm.methods.epidemics.flags import Reason

_FLAG_FIELDS = ("trouble", "misfit")
_OLD_TEXTS = {
    "it has under two years of counts": Reason.SHORT_RECORD,
    "it has no cases": Reason.NO_CASES,
    "its population is not known": Reason.NO_POPULATION,
    "none of its seasons has enough counts": Reason.NO_SEASON_OBSERVED,
    r"^not fitted: the computation failed \((?P<error>.*)\)$": Reason.FAILED,
    "no clear season": Reason.NO_SEASON,
    r"too few draws: (?P<draws>\d+)": Reason.FEW_DRAWS,
    "did not settle$": Reason.UNSETTLED,
    "did not settle: use": Reason.UNSETTLED_BUMP,
    r"R-hat (?P<r_hat>\S+), (?P<draws>\S+) effective": Reason.NOT_CONVERGED,
    r"(?P<percent>\S+)% of draws diverged": Reason.DIVERGED,
    r"one season having (?P<fold>\d+) times": Reason.SKIPS_YEARS,
    "a peak or dip that the curve misses": Reason.MISSED_PEAK,
    "has a second peak": Reason.SECOND_PEAK,
    r"the peak moves by (?P<weeks>\d+) weeks": Reason.WANDERING_PEAK,
}


def stored(flags: Flags) -> str:
    """JSON, with the name and the facts of each flag."""
    return json.dumps([[flag.kind.name, dict(flag.facts)] for flag in flags], default=float)


def restored(text: str) -> Flags:
    """The flags of what `stored` wrote, or of an earlier version's text."""
    if not text or text.startswith("["):
        return tuple(Flag.of(Reason[name], **facts) for name, facts in json.loads(text or "[]"))
    for pattern, kind in _OLD_TEXTS.items():
        if found := re.search(pattern, text, re.DOTALL):
            facts = {n: v if n == "error" else float(v) for n, v in found.groupdict().items()}
            return (Flag.of(kind, **facts),)
    raise ValueError(f"it has an unknown flag, '{text}'")


def with_stored_flags(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A fit's fields, ready to be written."""
    return {name: stored(v) if name in _FLAG_FIELDS else v for name, v in fields.items()}


def with_restored_flags(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that were read, ready to make a fit."""
    return {name: restored(v) if name in _FLAG_FIELDS else v for name, v in fields.items()}
