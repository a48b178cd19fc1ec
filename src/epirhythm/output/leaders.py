"""One account of which places lead, from the timing and surprises of `spread` and from `waves`."""

from collections.abc import Iterator, Mapping

import pandas as pd

from epirhythm.analyses.seasons.tables import TYPICAL
from epirhythm.analyses.spread.result import SpreadResult
from epirhythm.analyses.spread.timing_sentences import other_way
from epirhythm.analyses.waves.result import WavesResult
from epirhythm.analyses.waves.tables import clear_leads
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.core.result import Result
from epirhythm.core.text import listing
from epirhythm.methods.epidemics.weeks import around


def account(results: Mapping[str, Result | str]) -> list[str]:
    """A paragraph for each kind of lead. None says "no place leads" while another shows one."""
    spread, waves = results.get("spread"), results.get("waves")
    if not isinstance(spread, SpreadResult):
        return []
    peaks = _against_the_peaks(spread, results.get("seasons"))
    if not isinstance(waves, WavesResult) or not waves.to_frame()["p_value"].count():
        return spread._account(peaks=peaks)
    leads = waves.to_frame()
    clear = leads[clear_leads(leads)]
    intro = (
        f"Waves compares each place with {leads['reference'].iloc[0]} alone, not with the typical "
        "region, and in one rhythm."
    )
    text = " ".join([intro, waves._findings()[0], *_differences(spread.to_frame("timing"), clear)])
    return spread._account(text, shows_lead=not clear.empty, peaks=peaks)


def _against_the_peaks(spread: SpreadResult, seasons: Result | str | None) -> str:
    """A sentence on early places to which `seasons` gives a late peak, or the other way round."""
    if not isinstance(seasons, Result) or spread._timing.years != 1 or spread._timing.two_peaks:
        return ""
    typical = seasons.to_frame().dropna(subset="peak_week")
    typical = typical[typical["season"] == TYPICAL]
    if typical.empty:
        return ""
    timing = spread.to_frame("timing").set_index("region")
    peaks = typical.set_index("region")["peak_week"].reindex(timing.index)
    groups = timing["timed_group"].fillna(0)
    weeks = peaks.groupby(groups).transform(lambda own: around(own.to_numpy(), DAYS_A_YEAR / 7))
    after = weeks - weeks.groupby(groups).transform("median")
    names = timing.index[(timing["early"] & (after > 0.5)) | (timing["late"] & (after < -0.5))]
    return other_way(list(names), 1)


def _differences(timing: pd.DataFrame, clear: pd.DataFrame) -> Iterator[str]:
    """Where the reference stands, and who the two measures put on opposite sides of it."""
    if clear.empty:
        return
    reference, timing = clear["reference"].iloc[0], timing.set_index("region")
    own, other = timing.loc[clear["region"]], timing.loc[reference]
    if pd.notna(weeks := timing["weeks_ahead"][reference]):
        yield (
            f"{reference} itself is on average {abs(weeks):.1f} weeks "
            f"{'before' if weeks > 0 else 'after'} the typical region."
        )
    ahead = clear["lead_years"].to_numpy() > 0
    verdict = timing["early"].astype(int) - timing["late"].astype(int)
    side = verdict[own.index] - verdict[reference]
    earlier = (side > 0) & (own["weeks_ahead"] > other["weeks_ahead"])
    later = (side < 0) & (own["weeks_ahead"] < other["weeks_ahead"])
    if len(names := own.index[(earlier & ~ahead) | (later & ahead)]):
        yield (
            f"For {listing(names, 3)} that rhythm and the dates of single epidemics point opposite "
            f"ways, so do not quote either as the lead over {reference}."
        )
