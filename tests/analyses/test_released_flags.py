"""The released wording of the `flag` columns of the line-list analyses and of `seir`."""

from importlib import import_module

import pytest

RELEASED = {
    "delays": {
        "TOO_FEW": "fewer than 5 cases",
        "FEW_CASES": "few cases",
        "RECENT": "too recent for long delays to show",
        "EXCLUDED": "excluded",
        "NO_ONSETS": "too few known delays to back-calculate",
        "INCOMPLETE": "incomplete",
        "MOSTLY_UNREPORTED": "incomplete: under a quarter reported",
        "NOTHING_YET": "incomplete: nothing reported yet",
        "UNCORRECTED": "incomplete: too few past cases to correct",
        "SHORT_LIST": "incomplete: the list is short beside its delays",
    },
    "incidence": {
        "NO_POPULATION": "no population",
        "MOSTLY_SUPPRESSED": "too much is suppressed",
        "FEW_CASES": "few cases",
    },
    "outbreaks": {
        "LULL": "beside a lull: may be late reports",
        "CHANCE": "may be chance among so many regions",
        "NO_NEIGHBOURS": "masked: no neighbour has a count",
        "ONE_SIDE": "neighbours on one side only",
        "RAISED": "raised: the neighbours are higher",
    },
    "seir": {"DIES_OUT": "the infection dies out", "NO_SWINGS": "it settles without oscillating"},
}


@pytest.mark.parametrize("analysis", RELEASED)
def test_every_flag_has_words_and_the_released_ones_keep_theirs(analysis):
    flags = import_module(f"epirhythm.analyses.{analysis}.flags")
    words = {reason.name: flags.WORDING[reason] for reason in flags.Reason}
    assert words.items() >= RELEASED[analysis].items()
