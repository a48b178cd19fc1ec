"""How often epidemics return, from `seasons` and `cycles`: for most diseases, every year."""

from collections.abc import Mapping

from epirhythm.core.result import Result

_MOST_SEASONS = 0.75


def how_often(outcomes: Mapping[str, Result | str]) -> list[str]:
    """What `cycles` found of longer rhythms, after the yearly one unless they outweigh it."""
    from epirhythm.analyses.seasons.result import SeasonsResult

    seasons, cycles = outcomes["seasons"], outcomes["cycles"]
    fitted = seasons._peaks_seen() if isinstance(seasons, SeasonsResult) else (0, 0, False)
    peaks, judged, twice = fitted
    regular = peaks >= max(2, _MOST_SEASONS * judged)
    tally = f"{'each' if peaks == judged else peaks} of the {judged} seasons had a peak"
    if isinstance(cycles, str):
        # So short a record cannot tell yearly epidemics from major and minor years.
        seen = f"{tally.capitalize()}, but the search for a longer cycle was left out."
        return [f"{seen if regular else 'Left out.'} {cycles}"]
    table = cycles.to_frame()
    votes = (
        table["dominant"].map({"annual": 1, "long": -1}).astype(float).groupby(table["era"]).sum()
    )
    longer = cycles._findings()[0]
    spread, precaution = outcomes.get("spread"), []
    if cycles._found_nothing() and isinstance(spread, Result) and spread.settings["cycle"]:
        precaution = [
            f"The comparison of places allows for a wave of {spread.settings['cycle']:.1f} years. "
            "That is a precaution, and no sign of a cycle that this test missed."
        ]
    if not regular or (votes < 0).any():
        return [longer, *precaution]
    yearly = "Twice a year, in a typical season" if twice else f"Once a year: {tally}"
    return [f"{yearly}. Beyond that, {longer[0].lower()}{longer[1:]}", *precaution]
