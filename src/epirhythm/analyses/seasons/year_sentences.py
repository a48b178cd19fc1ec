"""How the seasons of one series differ from year to year, in words."""

import numpy as np
import pandas as pd

from epirhythm.analyses.seasons.tables import TYPICAL, flagged
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.core.text import listing
from epirhythm.methods.epidemics.estimates import Estimates
from epirhythm.methods.epidemics.flags import Reason
from epirhythm.methods.epidemics.regions import Outcomes
from epirhythm.methods.epidemics.study import Study
from epirhythm.methods.epidemics.weeks import typical_week, whole_week


def exceptions(study: Study, rows: pd.DataFrame, estimates: Estimates) -> list[str]:
    """What must be said with the typical season. `rows` are the series' own, the typical first."""
    said = []
    if shift := estimates.shift:
        instants = estimates.origin + np.array([shift.before, shift.after])
        before, after = map(whole_week, typical_week(study.periods.calendar, instants))
        said.append(
            f"The timing has shifted: the peak came round week {before} at first, and round week "
            f"{after} from {rows['season'].iloc[shift.season]} on."
        )
    if len(quiet := rows["season"][flagged(rows, Reason.NO_EPIDEMIC)]) and rows["sound"].any():
        said.append(f"There was no epidemic in {listing(quiet)}.")
    return said


def still_running(rows: pd.DataFrame, featured: str) -> list[str]:
    """Where the latest season has no peak yet: in the `featured` series, or else in which."""
    rising = rows[flagged(rows, Reason.NO_PEAK_YET)].set_index("region")
    if featured in rising.index:
        season, onset = rising.loc[[featured], ["season", "onset_week"]].iloc[0]
        began = f"; its onset was in week {whole_week(onset)}" if np.isfinite(onset) else ""
        return [f"The {season} season is still running and has no peak yet{began}."]
    if rising.empty:
        return []
    return [
        f"The latest season is still running and has no peak yet in {listing(rising.index, 3)}."
    ]


def peaks_seen(rows: pd.DataFrame) -> tuple[int, int, bool]:
    """How many seasons had a peak, how many were seen well enough to tell, and if two are typical.

    None counts without a typical season, or for the paper's curve, which gives every year a peak.
    """
    typical, yearly = rows.iloc[0], rows.iloc[1:]
    if typical["flags"] or pd.isna(typical.get("peak_height")):
        return 0, 0, False
    twice = bool(pd.notna(typical["second_peak_week"]))
    judged = ~flagged(yearly, Reason.MISSING_PEAK, Reason.NO_PEAK_YET)
    return int(yearly["sound"].sum()), int(judged.sum()), twice


def variation(study: Study, rows: pd.DataFrame, estimates: Estimates) -> list[str]:
    """How the timing varies, the main sentence first, and then how the size does."""
    yearly = rows.assign(place=estimates.features["peak"][:, 0] - np.append(0, estimates.seasons))
    yearly = yearly[yearly["sound"] & (yearly["season"] != TYPICAL)]
    if len(yearly) < 2:
        return []
    early, late = (row for _, row in yearly.sort_values("place").iloc[[0, -1]].iterrows())
    weeks = (yearly["place"] - yearly["place"].median()).abs().median() * study.weeks
    if np.isfinite(rows["second_peak_week"].iloc[0]):
        usual = [
            estimates.features[name][0, 0] - estimates.seasons[-1]
            for name in ("peak", "second_peak")
        ]
        main = int(((yearly["place"] - usual[0]).abs() < (yearly["place"] - usual[1]).abs()).sum())
        said = [
            f"The peak round week {whole_week(rows['peak_week'].iloc[0])} was the higher one in "
            f"{main} of {len(yearly)} seasons, and {yearly['second_peak_week'].count()} had both."
        ]
    else:
        reach = (
            early["peak_date_high"] - early["peak_date"] + late["peak_date"] - late["peak_date_low"]
        )
        overlap = reach > pd.Timedelta(days=DAYS_A_YEAR * (late["place"] - early["place"]))
        rest = ", though even these two may differ by chance" * bool(overlap)
        said = [
            f"Over {len(yearly)} seasons the peak has come as early as week "
            f"{whole_week(early['peak_week'])} ({early['season']}) and as late as week "
            f"{whole_week(late['peak_week'])} ({late['season']}){rest}."
        ]
        if len(yearly) > 5 and not overlap:
            said.append(
                f"Half of the yearly peaks came within {max(weeks, 0.1):.1f} weeks of the median."
            )
    # A sum of rates or shares means little to a reader, so those are compared by their height.
    scaled = study.rates or study.denominator is not None
    name = "peak_height" if scaled else "size"
    if len(sized := yearly.dropna(subset=name).sort_values(name)) > 1:
        unit = "%" if study.denominator is not None else "" if scaled else " cases"
        least, most = (
            f"{_figure(row[name])}{unit} ({row['season']})"
            for _, row in sized.iloc[[0, -1]].iterrows()
        )
        what = "The height of the peak has run" if scaled else "A season has had"
        usual = rows[name].iloc[0]
        typical = f", typically {_figure(usual)}{unit}" if np.isfinite(usual) else ""
        said.append(f"{what} from {least} to {most}{typical}.")
    return said


def among_regions(outcomes: Outcomes) -> list[str]:
    """How many regions have two peaks, or a shift in timing."""
    sound, count = outcomes.sound, len(outcomes.study.regions)
    twice = [name for name, one in sound.items() if np.isfinite(one.features["second_peak"][0, 0])]
    kinds = {"Two peaks a year are typical": twice}
    moves = {name: one.shift.after - one.shift.before for name, one in sound.items() if one.shift}
    for way, sign in (("earlier", -1), ("later", 1)):
        moved = [name for name, move in moves.items() if np.sign(move) == sign]
        if len(moved) > 0.05 * len(sound):  # Among many regions a few seem to shift by chance.
            kinds[f"The peak has moved {way}"] = moved
    return [
        f"{words} in {len(names):,} of the {count:,} regions: {listing(names, 3)}."
        for words, names in kinds.items()
        if names
    ]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
