"""Outbreaks in sentences."""

import pandas as pd

from epirhythm.core.panel import Panel
from epirhythm.core.text import plural
from epirhythm.methods.outbreaks.scan import LEAST_EXCESS, LEAST_RATIO


def findings(suggestions: pd.DataFrame | None, changes: pd.DataFrame, panel: Panel) -> list[str]:
    sentences = [] if changes.empty else [changed(changes, panel)]
    if suggestions is None:
        return sentences or ["The named periods have no counts, so nothing was changed."]
    found = suggestions[suggestions["flag"].isna()]
    if found.empty:
        return [*sentences, "No period clearly stands out as an outbreak."]
    sentences.append(
        f"{plural(len(found), 'likely outbreak stands', 'likely outbreaks stand')} out from "
        "the periods around. Up to 1 in 20 such suggestions may be chance, and a batch of late "
        "reports can look the same."
    )
    sentences += [
        f"{row['name']} has {plural(row['cases'], 'case')} where about "
        f"{row['expected']:,.{int(row['expected'] < 10)}f} would be usual."
        for row in found[:3].to_dict("records")
    ]
    if changes.empty:
        sentences.append("Nothing was changed: check them, then name them to --replace or --mask.")
    return sentences


def treatment(panel: Panel) -> list[str]:
    """What was done with a denominator, suppressed counts and excluded periods."""
    sentences = []
    if panel.denominator is not None:
        sentences.append(
            "Each count was judged as a share of its denominator, so more testing is no outbreak."
        )
    if withheld := int(panel.suppressed.sum()):
        sentences.append(
            f"Took {plural(withheld, 'suppressed count')} at the middle of the range as "
            "neighbours, and at the least within a suggested outbreak."
        )
    if panel.excluded.any():
        sentences.append(f"Treated {panel.periods.describe(panel.excluded)} as not observed.")
    return sentences


def changed(changes: pd.DataFrame, panel: Panel) -> str:
    """One sentence on what was replaced and what was masked."""
    parts = []
    for action, rows in changes.groupby("action", sort=False):
        size = plural(len(rows), "value" if panel.rates else "count")
        if panel.rates:
            parts.append(f"{action} {size}")
        else:
            now = f", now {rows['cases'].sum():,.0f}" * bool(rows["cases"].notna().any())
            formerly = plural(rows["original"].sum(), "case")
            if withheld := int(rows["original"].isna().sum()):
                formerly += f" and {plural(withheld, 'suppressed count')}"
            parts.append(f"{action} {size} (formerly {formerly}{now})")
    regions = plural(changes["region"].nunique(), "region")
    return f"{' and '.join(parts).capitalize()} in {regions}, as outbreaks."


def method(panel: Panel, around: int) -> str:
    side = plural(around, panel.calendar.unit)
    text = (
        "Short runs of periods were compared with the counts just before and after, raised "
        "where the same run is high in other years, by a beta-binomial test. Those with at "
        f"least {LEAST_RATIO} times and {LEAST_EXCESS} more than the cases expected from the "
        "higher side were suggested as outbreaks at a false discovery rate of 5%. Named "
        f"outbreaks were masked, or replaced by the mean of the {side} before and after "
        "(Lindbäck and Svensson 2001), rounded to whole cases."
    )
    return " ".join([text, *treatment(panel)])
