"""The findings of `waves`, in words."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from epirhythm.analyses.waves.flags import WORDING
from epirhythm.analyses.waves.tables import clear_leads, opposite
from epirhythm.core.calendars import WEEKS_A_YEAR
from epirhythm.core.flags import Flags, has, worded
from epirhythm.core.text import plural
from epirhythm.methods.cycles.find_cycle import Cycle, Doubt
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.wavelets.fields import WaveMethod


def findings(
    frames: Mapping[str, pd.DataFrame], flags: Mapping[str, Flags], method: WaveMethod, cycle: Cycle
) -> list[str]:
    """`cycle` is the reference's, over its whole record."""
    reference = method.reference.region
    over_time = _over_time(frames["dominant_periods"], reference, cycle)
    leads = frames["waves"].dropna(subset="p_value")
    if leads.empty and method.driver:
        return [f"No region has enough years in common with {reference}.", over_time]
    if leads.empty:
        return [over_time, "Leads and waves need a second region over the same years."]
    gappy = np.array([has(flags[region], Doubt.MUCH_FILLED) for region in leads["region"]])
    aside = (
        f"The lead over {reference} is not counted for {plural(gappy.sum(), 'region')} with many "
        "values filled in."
    )
    return [
        *([] if gappy.all() else [_leads(leads[~gappy], method)]),
        *([aside] if gappy.any() else []),
        *_wave(frames["wave_speed"], reference),
        over_time,
    ]


def _leads(leads: pd.DataFrame, method: WaveMethod) -> str:
    reference, sure = method.reference.region, leads[leads["flag"] == ""]
    low, high = method.band
    rhythm = (
        "the annual cycle" if low < 1 < high < 1.5 else f"cycles of {low:.2g} to {high:.2g} years"
    )
    if method.driver:
        return f"In {rhythm}, {_driver_leads(leads, reference)}"
    if sure.empty:
        return f"In {rhythm}, no region is shown to keep step with {reference}.{_hints(leads, low)}"
    clear, halfway = clear_leads(sure), opposite(sure)
    weeks = sure[["lead_years", "lead_years_low", "lead_years_high"]] * WEEKS_A_YEAR
    if len(sure) == 1:
        ahead = weeks["lead_years"].iloc[0] > 0
        lead, *ends = weeks.iloc[0] * (1 if ahead else -1)
        side = "ahead" if ahead else "behind"
        how = f"{lead:.1f} weeks {side} (95% interval {min(ends):.1f} to {max(ends):.1f})"
        if not clear.any():
            how = "about half a cycle apart and so " * bool(halfway.any())
            how += "neither clearly ahead nor clearly behind"
        who = f"{'only ' * (len(leads) > 1)}{sure['region'].iloc[0]}"
        return f"In {rhythm}, {who} keeps step with {reference}, {how}."
    sides = [
        f"{len(group):,} clearly {side} ({'typically ' * (len(group) > 1)}by "
        f"{plural(round(abs(group['lead_years'].median())), 'week')})"
        for side, group in (
            ("behind", weeks[clear & (weeks["lead_years"] < 0)]),
            ("ahead", weeks[clear & (weeks["lead_years"] > 0)]),
        )
        if len(group)
    ]
    if halfway.any():
        sides.append(f"{halfway.sum():,} about half a cycle apart")
    return (
        f"In {rhythm}, {len(sure):,} of {len(leads):,} regions keep step with {reference}: "
        f"{' and '.join(sides) or 'none clearly ahead or behind, allowing for their number'}."
    )


def _driver_leads(leads: pd.DataFrame, driver: str) -> str:
    sure = leads[leads["flag"] == ""]
    if sure.empty:
        return (
            f"no region is shown to keep step with {driver}. That does not rule out an effect, "
            "which `drivers` estimates."
        )
    weeks = sure[["lead_years", "lead_years_low", "lead_years_high"]] * WEEKS_A_YEAR
    clear, half = clear_leads(sure), sure["period_years"].median() * WEEKS_A_YEAR / 2
    highs = (
        f"That is from high values to many cases; low values come {half:.0f} weeks before and "
        "after the high ones. Keeping step does not show a cause."
    )
    if len(sure) == 1:
        lead, low, high = weeks.iloc[0]
        return (
            f"{'only ' * (len(leads) > 1)}{sure['region'].iloc[0]} keeps step with {driver}, which "
            f"leads it by {lead:.1f} weeks (95% interval {low:.1f} to {high:.1f}). {highs}"
        )
    sides = [
        f"clearly {side} {len(group):,} of them ({'typically ' * (len(group) > 1)}by "
        f"{plural(round(abs(group.median())), 'week')})"
        for side, sign in (("leads", 1), ("follows", -1))
        if len(group := weeks["lead_years"][clear & (sign * weeks["lead_years"] > 0)])
    ]
    if (halfway := opposite(sure)).any():
        sides.append(f"is about half a cycle from {halfway.sum():,}")
    return (
        f"{len(sure):,} of {len(leads):,} regions keep step with {driver}, which "
        f"{' and '.join(sides) or 'neither clearly leads nor follows any'}. {highs}"
    )


def _hints(leads: pd.DataFrame, shortest: float) -> str:
    """What else to say when no region stands the correction for their number."""
    alone, expected = int((leads["p_value"] <= LEVEL).sum()), LEVEL * len(leads)
    hints = ""
    if alone > 2 * expected + 2:
        hints = (
            f" Taken singly {alone:,} of {len(leads):,} would pass, where chance gives about "
            f"{expected:.0f}, so some may do so loosely."
        )
    return hints + " Try another --reference, or --band 0.8 1.25 for the annual cycle." * (
        shortest > 1
    )


def _wave(speeds: pd.DataFrame, reference: str) -> list[str]:
    if speeds.empty:
        return []
    clear = speeds[speeds["q_value"] <= LEVEL]
    if clear.empty:
        return [f"The lag does not clearly change with the distance from {reference}."]
    row = clear.iloc[0]
    days, *ends = (abs(10 * row[f"lag_days_per_km{end}"]) for end in ("", "_low", "_high"))
    outward = row["lag_days_per_km"] > 0
    wave = f", as a wave moving out at {row['speed_km_per_week']:.1f} km a week would make them"
    return [
        f"Within {row['within_km']:,.0f} km of {reference}, places are {days:.2g} days "
        f"{'later' if outward else 'earlier'} for every 10 km farther away (95% interval "
        f"{min(ends):.2g} to {max(ends):.2g}){wave * bool(outward)}."
    ]


def _over_time(yearly: pd.DataFrame, reference: str, cycle: Cycle) -> str:
    rows = yearly[(yearly["region"] == reference) & yearly["long_period_years"].notna()]
    # Near the ends the cycle is out of sight, and whatever is strongest there is something else.
    rows = rows[rows["longest_visible_years"] >= cycle.period]
    if np.isfinite(cycle.period) and cycle.flags:
        doubts = worded(cycle.flags, WORDING)
        return f"{reference} may have a long cycle, but it is in doubt ({doubts})."
    if np.isnan(cycle.period):
        return (
            f"{reference} has no clear cycle longer than a year over the whole record, so patches "
            "of wavelet power at long periods may be chance."
        )
    if rows.empty:
        return f"The long cycle of {reference} is too weak to follow from year to year."
    low, high = rows["long_period_years"].quantile([0.1, 0.9])
    span = (
        f"mostly {low:.1f} to {high:.1f}" if round(low, 1) < round(high, 1) else f"about {low:.1f}"
    )
    return (
        f"The long cycle of {reference} stands above red noise in {plural(len(rows), 'year')} "
        f"from {rows['year'].min()} to {rows['year'].max()}, with a period of {span} years."
    )


def method_paragraph(method: WaveMethod, transform: str) -> str:
    last = (
        f"The driver{'' if method.own is None else ', taken in each region itself,'} was detrended "
        "but not logged, and a positive lead means that it came first."
        if method.driver
        else "Lag was regressed on distance within doubling radii, with a jackknife over eight "
        "compass sectors."
    )
    return (
        f"Counts were {'logged' if transform == 'log' else 'square-rooted'}, detrended with a "
        "quadratic and transformed with the Morlet wavelet (Torrence and Compo 1998). Power was "
        f"divided by scale and compared, point by point at the {method.level:.0%} level, with "
        f"fitted red noise. Each region's coherence with {method.reference.region} was tested "
        f"against {method.surrogates:,} AR(1) surrogates of it, locally and over periods of "
        f"{method.band[0]:.3g} to {method.band[1]:.3g} years within the cone of influence, where "
        "the phase of the summed cross spectrum gave its lead. The false discovery rate over "
        f"regions was held at 5%. {last}"
    )
