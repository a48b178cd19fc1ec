"""How often epidemics return, from `seasons` and `cycles`: for most diseases, every year."""

from collections.abc import Mapping

from epirhythm.analyses.seasons.result import SeasonsResult
from epirhythm.core.result import Result

_MOST_SEASONS = 0.75


def how_often(outcomes: Mapping[str, Result | str]) -> str:
    """What `cycles` found of longer rhythms, after the yearly one if that is the strongest."""
    seasons, cycles = outcomes["seasons"], outcomes["cycles"]
    peaks, judged = seasons._peaks_seen() if isinstance(seasons, SeasonsResult) else (0, 0)
    regular = peaks >= max(2, _MOST_SEASONS * judged)
    tally = f"{'each' if peaks == judged else peaks} of the {judged} seasons had a peak"
    if isinstance(cycles, str):
        # So short a record cannot tell yearly epidemics from major and minor years.
        seen = f"{tally.capitalize()}, but the search for a longer cycle was left out."
        return f"{seen if regular else 'Left out.'} {cycles}"
    tested = cycles.to_frame().dropna(subset="long_p_value")
    annual = (tested["dominant"] == "annual").groupby(tested["era"]).mean() > 0.5
    longer = cycles._findings()[0]
    if not (regular and annual.all()):
        return longer
    return f"Once a year: {tally}. Beyond that, {longer[0].lower()}{longer[1:]}"
