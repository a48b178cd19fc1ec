"""Delays in sentences."""

import numpy as np
import pandas as pd

from epirhythm.analyses.delays.flags import WORDING, Reason, incomplete
from epirhythm.analyses.delays.tables import extremes
from epirhythm.core.calendars import DAILY, DAYS_A_YEAR, Calendar
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.text import plural


def _days(row: pd.Series, column: str, label: str = "") -> str:
    low, high = row[f"{column}_low"], row[f"{column}_high"]
    span = f"at least {low:,.0f}" if np.isnan(high) else f"{low:,.0f} to {high:,.0f}"
    return f"{plural(row[column], 'day')} ({label}{span})"


def _after(days: float, recorded: Calendar) -> str:
    number = round(days * recorded.per_year / DAYS_A_YEAR)
    if not number:
        return f"in the {recorded.unit} of onset"
    return f"by {plural(number, recorded.unit)} after that of onset"


def delay_sentences(table: pd.DataFrame, recorded: Calendar) -> list[str]:
    whole = table.iloc[0]
    lead = (
        "Half" if pd.isna(whole["flag"]) else f"Uncertain ({WORDING[whole['flag']]}): so far half"
    )
    coarse = f" Dates are given by the {recorded.unit}, so delays are whole {recorded.unit}s."
    sentences = [
        f"{lead} of the cases are reported within {_days(whole, 'median_days', '95% interval ')} "
        f"of onset, and 95% within {_days(whole, 'p95_days')}.",
        f"That rests on {plural(whole['cases'], 'case')}, the slowest after "
        f"{plural(whole['longest_days'], 'day')}."
        f"{coarse * (recorded != DAILY)}",
    ]
    if recorded.per_year < 50:
        # A median of "0 days" would only mean the same month.
        sentences[0] = (
            f"{lead} of the cases are reported {_after(whole['median_days'], recorded)}, and 95% "
            f"{_after(whole['p95_days'], recorded)}."
        )
    own = table["region"] == whole["region"]
    overall = table["year"] == "all"
    for column, rows in (("region", ~own & overall), ("year", own & ~overall)):
        if pair := extremes(table[rows]):
            fast, slow = pair
            sentences.append(
                f"By {column}, the median runs from {_days(fast, 'median_days')} in {fast[column]} "
                f"to {_days(slow, 'median_days')} in {slow[column]}."
            )
    return sentences


def nowcast_sentences(whole: pd.DataFrame, periods: Periods, as_of: str) -> list[str]:
    waiting = np.flatnonzero(incomplete(whole))
    if not waiting.size:
        return [f"As of {as_of}, every {periods.calendar.unit} should have 95% of its reports."]
    sentences = [
        f"As of {as_of}, the counts from {periods.label(int(waiting[0]))} on are incomplete: do "
        "not read them as a fall."
    ]
    usable = np.flatnonzero(whole["flag"].isin([Reason.INCOMPLETE]) & whole["estimate"].notna())
    if usable.size:
        row = whole.iloc[usable[-1]]
        sentences.append(
            f"{periods.label(int(usable[-1]))} has {plural(row['reported'], 'case')} so far, and "
            f"should end near {row['estimate']:,.0f} ({row['estimate_low']:,.0f} to "
            f"{row['estimate_high']:,.0f})."
        )
    return sentences


def left_out(panel: Panel, undated: int, excluded: pd.DataFrame) -> list[str]:
    """What was done about excluded periods, cases without an onset date, and unusable rows."""
    sentences = []
    if unobserved := panel.periods.describe(panel.excluded):
        sentences.append(f"Treated {unobserved} as not observed: there is no count for that time.")
    if undated:
        sentences.append(
            f"The onset of {plural(undated, 'case')} is unknown, and was back-calculated from the "
            "report date where enough delays are known."
        )
    if len(excluded):
        reasons = "; ".join(f"{rows:,} ({reason})" for reason, rows in excluded.to_numpy())
        sentences.append(f"Rows left out: {reasons}.")
    return sentences


def method(drop_miscoded: bool) -> str:
    rule = (
        "Cases with a delay under one day or over one year were left out as miscoded (Lindbäck and "
        "Svensson 2001). "
        if drop_miscoded
        else "Negative delays were ignored. "
    )
    return (
        f"The reporting delay is the time from onset to report. {rule}Its distribution was "
        "estimated by the product-limit method in reversed time, which allows for right "
        "truncation; intervals of quantiles come from order statistics. Missing onset dates were "
        "imputed repeatedly, by a Bayesian bootstrap of the delays of cases reported at about the "
        "same time. The share of each recent period's cases already reported was estimated by "
        "chain-ladder ratios weighted towards recent reports, with a beta-distributed error fitted "
        "to the list's own past forecasts. Final counts were modelled as negative binomial around "
        "a random walk on the log scale, and are given as posterior medians with 95% intervals."
    )
