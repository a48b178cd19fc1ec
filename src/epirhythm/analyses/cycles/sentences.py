"""The findings of `cycles`, in words."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.cycles import together_sentences as whole
from epirhythm.analyses.cycles.findings import Finding, Verdict, alternation, long_cycle
from epirhythm.analyses.cycles.flags import WORDING, Reason
from epirhythm.analyses.cycles.pair_tables import STRONG
from epirhythm.analyses.cycles.tables import Frames, established, unflagged
from epirhythm.analyses.rhythms.eras import Era
from epirhythm.core.flags import has
from epirhythm.core.panel import Panel
from epirhythm.core.text import plural
from epirhythm.methods.cycles.cycle_test import SIMULATIONS
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.methods.significance import LEVEL, q_values


def findings(panel: Panel, frames: Frames, eras: Sequence[Era], method: Method) -> list[str]:
    table = largest_first(panel, frames["cycles"])
    usable = [era for era in eras if era.series]
    answers, rest = [], []
    for era in usable:
        rows = table[(table["era"] == era.name) & table["long_p_value"].notna()]
        opening = f"In {era.name}, " if len(eras) > 1 else ""
        (first, *further), aside = _answers(frames, rows, era, method, len(panel.regions) > 1)
        answers += [_sentence(opening, first), *(_sentence("", clause) for clause in further)]
        clauses = [*aside, _doubtful(rows), _dominance(rows) if _true_shares(method) else ""]
        if era is usable[0]:
            clauses += [
                _in_step(frames["coherency"], era),
                _synchrony(frames.get("synchrony"), era),
            ]
        rest += [_sentence(opening, clause) for clause in clauses if clause]
    more = [*_changes(panel, frames.get("cycle_changes")), *_predicted(frames)]
    clustering = frames.get("moran", pd.DataFrame(columns=["era"]))
    rest += [moran_sentence(row) for _, row in clustering[clustering["era"] == ""].iterrows()]
    return [" ".join(answers), *more, *rest]


def largest_first(panel: Panel, table: pd.DataFrame) -> pd.DataFrame:
    """The table with the rows of the regions that have the most cases first."""
    totals = pd.Series(np.nansum(panel.counts, axis=0), index=panel.regions)
    return table.iloc[np.argsort(-totals[table["region"]].to_numpy(), kind="stable")]


def _true_shares(method: Method) -> bool:
    """First differences shrink long cycles, so their shares do not say which rhythm is stronger."""
    return method.preparation.trend != "difference"


def _sentence(opening: str, clause: str) -> str:
    return f"{opening}{clause}." if opening else f"{clause[0].upper()}{clause[1:]}."


def _with_interval(row: "pd.Series[Any]", column: str) -> str:
    low, high = row[f"{column}_low"], row[f"{column}_high"]
    interval = "" if np.isnan(low) else f" (95% interval {low:.2f} to {high:.2f})"
    return f"{row[column]:.2f} years{interval}"


def _answers(
    frames: Frames, rows: pd.DataFrame, era: Era, method: Method, several: bool
) -> tuple[list[str], list[str]]:
    """The clauses of an era's answer, the panel's first, and those that matter less."""
    cycle = long_cycle(frames, rows, era.name)
    where = rows["region"].iloc[0] if len(rows) == 1 else f"any of the {len(rows):,} regions"
    search = max((method.search(s) for s in era.series.values()), key=lambda one: one.longest)
    nothing = (
        f"no cycle of {search.shortest:.2g} to {search.longest:.2g} years stands out from chance"
    )
    regional, alone = _regional(cycle, method, several), f" in {where}" * several
    if cycle.row is None:
        return [regional or f"{nothing}{alone}, though a weak one could be missed"], []
    turns, seasons = alternation(frames, era.name), frames["alternation"]
    alternate = Verdict.FOUND in (turns.together, turns.alone)
    shared = cycle.together in (Verdict.FOUND, Verdict.DOUBTFUL)
    pooled = cycle.together is not Verdict.UNTESTED
    if shared:
        regional = regional or "none shows a clear cycle alone"
        clauses = [whole.shared_cycle(cycle.row), f"region by region, {regional}"]
    elif cycle.alone is not Verdict.NOTHING:
        none = f"the {len(rows):,} regions taken together show no clear cycle"
        clauses = ["in the spectrum, " * alternate + none] * pooled
        clauses.append("region by region, " * pooled + regional)
    else:
        both = f" in the {len(rows):,} regions taken together, or in any one of them"
        clauses = ["in the spectrum, " * alternate + nothing + (both if pooled else alone)]
    high_and_low = whole.alternation(turns, seasons.loc[seasons["era"] == era.name, "seasons"])
    aside = [whole.too_few_regions(cycle.row)]
    of_all = not shared and turns.row["q_value"] <= LEVEL
    if alternate and (of_all or cycle.clear.empty):
        clauses.insert(int(cycle.together is Verdict.FOUND), high_and_low)
        return clauses, aside
    if cycle.alone is Verdict.NOTHING and (limit := whole.limit(frames, era.name, several)):
        clauses.append(limit)
    return clauses, [high_and_low, *aside]


def _regional(cycle: Finding, method: Method, several: bool) -> str:
    """A clause on what the regions show one by one; empty if that is nothing."""
    if cycle.alone is Verdict.DOUBTFUL:
        return "there are signs of a cycle longer than a year, but no period is safe to quote"
    if cycle.alone is Verdict.NOTHING:
        return ""
    rows, sure = cycle.tested, cycle.clear
    largest = sure.iloc[0]
    every = f"every {_with_interval(largest, 'long_period_years')}"
    weak = ", on top of a stronger annual cycle," * bool(
        (sure["dominant"] == "annual").mean() > 0.5 and _true_shares(method)
    )
    epidemics = f"larger epidemics{weak}" if weak else "epidemics"
    if not several:
        return f"{epidemics} return {every}"
    if len(sure) == 1:
        others = f"; no other of the {len(rows):,} regions shows a clear cycle" * (len(rows) > 1)
        return f"in {largest['region']}, {epidemics} return {every}{others}"
    shares = [0.1, 0.5, 0.9] if len(sure) >= 10 else [0, 0.5, 1]
    low, middle, high = (f"{value:.1f}" for value in sure["long_period_years"].quantile(shares))
    spread = f" ({'most' if len(sure) >= 10 else 'all'} between {low} and {high})" * (low != high)
    return (
        f"{epidemics} return about every {middle} years{spread} in {len(sure):,} of "
        f"{len(rows):,} regions; in {largest['region']}, {every}"
    )


def _doubtful(rows: pd.DataFrame) -> str:
    """A clause on the regions whose period is flagged, with the commonest reason."""
    flags = rows.loc[rows["long_period_years"].notna() & ~unflagged(rows), "flags"]
    if flags.empty:
        return ""
    lucky = sum(has(own, Reason.BY_CHANCE) for own in flags)
    reason = f"about {LEVEL * len(rows):.0f} in {len(rows):,} would pass by chance"
    if lucky < len(flags) or not 0.5 < LEVEL * len(rows) >= lucky / 2:
        ((commonest, _),) = Counter(flag for own in flags for flag in own).most_common(1)
        reason = f"{'mostly: ' * (flags.nunique() > 1)}{commonest.worded(WORDING)}"
    return f"{plural(len(flags), 'region')} had a possible cycle, not safe to quote ({reason})"


def _dominance(rows: pd.DataFrame) -> str:
    long = int((established(rows)["dominant"] == "long").sum())
    annual = int(
        ((rows["dominant"] == "annual") & (q_values(rows["annual_p_value"]) <= LEVEL)).sum()
    )
    if rows["annual_share"].isna().all() or not long + annual:
        return ""
    name = "long" if long else "annual"
    if len(rows) == 1:
        share = rows[f"{name}_share"].iloc[0]
        return f"the {name} cycle is the strongest rhythm, with {share:.0%} of the variation"
    if not long or not annual:
        return f"the {name} cycle is the strongest rhythm in {plural(long + annual, 'region')}"
    return (
        f"the long cycle is the strongest rhythm in {plural(long, 'region')} and the annual one "
        f"in {annual:,}"
    )


def _in_step(pairs: pd.DataFrame, era: Era) -> str:
    pairs = pairs[(pairs["era"] == era.name) & (pairs["cycle"] == "long") & (pairs["flag"] == "")]
    close = int((pairs["strong"] & (pairs["q_value"] <= LEVEL)).sum())
    if not close:
        return ""
    return (
        f"the long cycle keeps a steady lead or lag in {close:,} of {plural(len(pairs), 'pair')} "
        f"of regions that have one (coherency above {STRONG}), which alone does not show that "
        "they are linked"
    )


def _synchrony(table: pd.DataFrame | None, era: Era) -> str:
    if table is None or (rows := table[table["era"] == era.name]).empty:
        return ""
    near, far = (
        f"{row['synchrony']:.2f} ({row['synchrony_low']:.2f} to {row['synchrony_high']:.2f}) at "
        f"about {row['distance_km']:,.0f} km"
        for row in (rows.iloc[0], rows.iloc[-1])
    )
    return f"the correlation between regions, season aside, is {near} and {far}"


def _changes(panel: Panel, table: pd.DataFrame | None) -> list[str]:
    if table is None:
        return []
    table = table[unflagged(table) & table["p_value"].notna()]
    sentences = []
    for era, rows in largest_first(panel, table).groupby("era"):
        clear, first = rows[rows["q_value"] <= LEVEL], rows.iloc[0]
        change = _with_interval(first, "change_years")
        opening = f"From {first['era_before']} to {era} "
        if len(rows) == 1:
            verdict = "changed, by" if len(clear) else "shows no clear change:"
            sentences.append(f"{opening}the period in {first['region']} {verdict} {change}.")
            continue
        longer = int((clear["change_years"] > 0).sum())
        verdict = (
            f"the period clearly lengthened in {longer:,} and shortened in {len(clear) - longer:,}"
            if len(clear)
            else f"no single change of period is beyond chance, though the estimate rose in "
            f"{(rows['change_years'] > 0).sum():,}"
        )
        sentences.append(
            f"{opening}{verdict} of the {len(rows):,} regions with a cycle in both; taken alone, "
            f"the estimate for {first['region']} is a change of {change}."
        )
    return sentences


def _predicted(frames: Frames) -> list[str]:
    if "predicted_periods" not in frames:
        return []
    sentences = []
    for era, rows in frames["predicted_periods"].dropna(subset="age_at_infection").groupby("era"):
        sure = established(rows).dropna(subset="long_period_years_low")
        inside = sure["predicted_period_years"].between(
            sure["long_period_years_low"], sure["long_period_years_high"]
        )
        agreement = (
            f", which lies within the observed interval in {inside.sum():,} of "
            f"{plural(len(sure), 'region')} with a cycle"
        )
        sentences.append(
            f"From the age at infection in {era}, the SEIR model expects a period of about "
            f"{rows['predicted_period_years'].median():.1f} years{agreement * (len(sure) > 0)}."
        )
    return sentences


def method_paragraph(method: Method, transform: str, frames: Frames) -> str:
    preparation = method.preparation
    transformed = {"log": "logged, after adding one case", "sqrt": "square-rooted"}
    trend = "first differences" if preparation.trend == "difference" else None
    season = {"harmonics": "up to six annual harmonics", "difference": "yearly differences"}
    test = {
        "red-noise": "was tested, on the residuals of trend and harmonics (with yearly shifts of "
        "the season shrunk where they stood out), by the likelihood ratio "
        "of a spectral peak to a fitted background of red noise, white noise and drift, averaged "
        f"over periods and widths and compared with at least {SIMULATIONS:,} draws of red noise. "
        "Its period is the summit of the Parzen spectrum within the 95% posterior interval of the "
        "peak",
        "fisher": "was tested with Fisher's g, and its period read from the Parzen spectrum",
    }
    spatial = (
        " Synchrony is the mean correlation by distance, with a bootstrap of regions and of blocks "
        "of time; Moran's I was tested by permutation."
    )
    gaps = (
        "Longer gaps, excluded periods and any collapse named in the warnings were left out of the "
        "regression and bridged with red noise's expected value. "
    ) * ("shared_cycles" in frames)
    return (
        f"Following Cleur, Manfredi and Williams (2003), counts were adjusted for step length and "
        f"{transformed[transform]}. The trend was removed by "
        f"{trend or f'a {preparation.trend} regression'} and the season by "
        f"{season[preparation.season]}. Gaps of up to three months (or one step) were "
        f"interpolated. {gaps}"
        f"A cycle of {method.band[0]:g} to {method.band[1]:g} years, and at most a "
        f"third of the series, {test[method.test]}. The false discovery rate over regions was held "
        "at 5% (Benjamini-Hochberg). Spectra and coherency use the Parzen window."
        f"{whole.METHOD * ('shared_cycles' in frames)}{spatial * ('synchrony' in frames)}"
    )


def moran_sentence(row: "pd.Series[Any]") -> str:
    numbers = (
        f"Moran's I {row['moran_i']:.2f}, p = {row['p_value']:.2g}, {row['regions']:,} regions"
    )
    if row["p_value"] > LEVEL:
        return f"There is no clear sign that neighbours are alike in {row['feature']} ({numbers})."
    how = "more alike" if row["z"] > 0 else "less alike"
    return f"Neighbours are {how} in {row['feature']} than chance would make them ({numbers})."
