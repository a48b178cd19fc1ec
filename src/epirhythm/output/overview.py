"""The data before any analysis: how much is missing, and when cases collapsed."""

import numpy as np
import pandas as pd

from epirhythm.core.aggregate import middles
from epirhythm.core.panel import Panel, beside_of
from epirhythm.core.text import listing, plural
from epirhythm.record.record import record_of


def quality_table(panel: Panel) -> pd.DataFrame:
    """For each region: how much there is, and how much is missing, zero or partial.

    Columns on suppressed values, excluded periods and the denominator are added if there are any.
    """
    known = ~np.isnan(panel.counts) | panel.suppressed
    missing = ~known & ~panel.excluded[:, None]
    rows = np.arange(len(known))[:, None]
    first = np.where(known, rows, len(known)).min(axis=0)
    last = np.where(known, rows, -1).max(axis=0)
    since_known = rows - np.maximum.accumulate(np.where(missing, -1, rows), axis=0)
    starts = np.append(panel.periods.starts, np.datetime64("NaT", "D"))
    table = pd.DataFrame(
        {
            "region": panel.regions,
            "total": np.nansum(panel.counts, axis=0),
            "first": starts[first],
            "last": starts[last],
            "missing": missing.sum(axis=0),
            "longest_gap": np.where(rows < last, since_known * (rows > first), 0).max(axis=0),
            "zeros": (panel.counts == 0).sum(axis=0),
            "partial": (panel.partial & known).sum(axis=0),
        }
    )
    if panel.suppressed.any():
        table["suppressed"] = panel.suppressed.sum(axis=0)
        for name, end in {"least": panel.suppressed_low, "most": panel.suppressed_high}.items():
            table[f"total_at_{name}"] = table["total"] + np.nansum(end, axis=0)
    if panel.excluded.any():
        table["excluded"] = int(panel.excluded.sum())
    if panel.denominator is not None:
        parts = middles(panel.counts, beside_of(panel))
        both = ~np.isnan(parts + panel.denominator)
        part, whole = (np.where(both, one, 0).sum(axis=0) for one in (parts, panel.denominator))
        table["denominator"] = whole
        table["percent"] = 100 * part / np.where(whole > 0, whole, np.nan)
    return table


def collapse_warnings(panel: Panel) -> list[str]:
    """For each time in which most regions collapsed together, what was seen and what to do."""
    warnings = []
    for found in record_of(panel).collapses:
        periods = panel.periods[found.first : found.last + 1]
        where = f", and under half of it in {found.fallen:,} of {found.judged:,} regions"
        lasting = " They have not come back, so the change may last." * (not found.ended)
        warnings.append(
            f"From {periods}, {values_noun(panel)} collapsed to {_share(found.left)} of the usual "
            f"level for the time of year{where * (found.judged > 1)}.{lasting} If something "
            "unusual caused that, such as pandemic measures or a break in reporting, it can "
            f"distort the analyses: --exclude {periods.as_span()} treats that time as not observed."
        )
    return warnings


def quality_findings(panel: Panel, quality: pd.DataFrame) -> list[str]:
    """Sentences on what is missing, suppressed, zero or partial, from the `quality_table`."""
    cells = panel.counts[~panel.excluded].size
    sentences = [f"The periods are {panel.calendar.describe()}."]
    if (account := panel.account) and account.left_out and account.kept == round(panel.total, 6):
        reasons = "; ".join(f"{amount:,.0f} {why}" for why, amount in account.left_out.items())
        sentences.append(
            f"The file's counts add up to {account.in_file:,.0f}, and {account.kept:,.0f} were "
            f"read. Left out: {reasons}."
        )
    if panel.missing:
        worst = quality.iloc[int(quality["missing"].argmax())]
        sentences.append(
            f"{panel.missing:,} of {cells:,} values ({_share(panel.missing / cells)}) are missing, "
            "and none is taken for zero."
        )
        if len(unknown := quality.loc[quality["first"].isna(), "region"]):
            sentences.append(f"There is no value at all for {listing(unknown)}.")
        elif len(quality) > 1:
            most = plural(quality["missing"].max(), panel.calendar.unit)
            sentences.append(f"{worst['region']} lacks the most: {most}.")
    else:
        sentences.append("No value is missing.")
    if withheld := int(panel.suppressed.sum()):
        sentences.append(
            f"{withheld:,} of {cells:,} values ({_share(withheld / cells)}) are suppressed: "
            "each is known only to lie in a range."
        )
    if panel.excluded.any():
        size = plural(panel.excluded.sum(), f"excluded {panel.calendar.unit}")
        sentences.append(f"The analyses treat the {size} as not observed.")
    if panel.denominator is not None:
        sentences.append("Each count has a denominator, so the charts show shares.")
    if zeros := int(quality["zeros"].sum()):
        sentences.append(
            f"Of the known values, {_share(zeros / (cells - panel.missing))} are zero."
        )
    if partial := int(quality["partial"].sum()):
        sentences.append(
            f"{plural(partial, 'value covers', 'values cover')} only part of a "
            f"{panel.calendar.unit}; the analyses leave such values out."
        )
    nothing = (quality.get("total_at_most", quality["total"]) == 0) & quality["first"].notna()
    if len(empty := quality.loc[nothing, "region"]):
        sentences.append(f"Every known value is zero in {listing(empty)}.")
    return sentences


def values_noun(panel: Panel) -> str:
    return "rates" if panel.rates else "cases" if panel.denominator is None else "shares"


def _share(share: float) -> str:
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
