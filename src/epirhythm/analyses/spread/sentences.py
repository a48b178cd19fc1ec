"""A spread result in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from epirhythm.analyses.spread.flags import WORDING, Reason
from epirhythm.analyses.spread.plan import Plan
from epirhythm.analyses.spread.tables import Tables, leaders, pairs_from
from epirhythm.core.text import chance, listing, plural
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.spatial.estimators import Kernel, Polynomial
from epirhythm.methods.spatial.years import FEWEST_YEARS

WAVES = (
    "`waves` asks a third question: how far each place runs behind one reference place, in one "
    "rhythm. A place can be behind that one and still be earlier than the typical region."
)


def details(
    plan: Plan, tables: Tables, pair: "pd.Series[Any]", settings: Mapping[str, Any]
) -> list[str]:
    """The findings after the first. What `settings` do not name of `pair` gets fewer words."""
    source, named = pair["source"], settings["source"] is not None
    return [
        *_association(plan, tables),
        *_by_the_paper(plan, tables, source, named),
        *(_pair(plan, pair) if settings["target"] is not None else ()),
        *_speed(tables, source, named),
        "Leading is not causing: a place can be earlier because it reports sooner, or because "
        "something else reaches it first.",
    ]


def rhythm(plan: Plan) -> str:
    """What the tests take out. The wave is a precaution, so it is not called a cycle."""
    cycle = f" and any {round(plan.cycle, 1):g}-year wave" if plan.cycle else ""
    return f"{'the' if plan.period else 'any'} shared season{cycle}"


def _places(number: int) -> str:
    return plural(number, "place") if number else "none"


def _span(low: int, high: int, unit: str) -> str:
    return plural(low, unit) if low == high else f"{low} to {high} {unit}s"


def surprises(plan: Plan, tables: Tables, alone: bool) -> str:
    """Whose surprises come first. Unless it stands `alone`, another kind of lead was shown."""
    question = "any place leads"
    if not alone:
        question = "any place's surprises, its ups and downs beyond the season, come first"
    if not plan.can_test or len(plan.years) < FEWEST_YEARS:
        text = f"{question}{' beyond the shared season' * alone}: that takes {FEWEST_YEARS} years"
        return f"The data cannot say whether {text}{_unconfirmed(plan, tables) * alone}."
    if not (plan.surrogates and plan.resamples):
        return f"Whether {question} was not tested: that takes both surrogates and resamples."
    if not tables["pairs"]["p_value"].count():
        return f"The data cannot say whether {question}: no two share enough periods to test."
    shown = leaders(tables)
    if shown.empty and not alone:
        return (
            f"Surprises, the ups and downs beyond {rhythm(plan)}, are another matter: no place's "
            "are shown to come first."
        )
    if shown.empty:
        once = f"once {rhythm(plan)} {'are' if plan.cycle else 'is'} allowed for"
        return f"No place is shown to lead the others, {once}{_unconfirmed(plan, tables)}."
    first = shown.iloc[0]
    rows = pairs_from(plan, tables, first["region"])
    rows = rows[rows["ahead"].fillna(False)]
    lags = _span(rows["adjusted_lag"].min(), rows["adjusted_lag"].max(), plan.unit)
    others = list(shown["region"][1:])
    also = f"; {listing(others, 3)} {'is' if len(others) == 1 else 'are'} also more often ahead"
    return (
        f"{first['region']} leads: beyond {rhythm(plan)} it is ahead of "
        f"{listing(rows['target']) if len(rows) < 3 else _places(len(rows))} by {lags} and behind "
        f"{_places(first['behind'])}, at a false-discovery rate of {LEVEL:.0%}"
        f"{f'{also} than behind' if others else ''}. That is a lead in surprises, the ups and "
        "downs that the calendar does not foretell."
    )


def _unconfirmed(plan: Plan, tables: Tables) -> str:
    """A clause on the paper's first forerunner, unless most of its links are fragile."""
    first = _forerunners(tables)["region"]
    if first.empty:
        return ""
    rows = pairs_from(plan, tables, first.iloc[0]).query("link")
    fragile = (rows["flag"] == Reason.ONE_YEAR) | (rows["lag_low"] < 0).fillna(False)
    if fragile.mean() > 0.5:
        return ""
    return (
        f"; with the season left in, {first.iloc[0]} runs ahead of {_places(len(rows))} by "
        f"{_span(rows['lag'].min(), rows['lag'].max(), plan.unit)} and behind none, but that is "
        "not confirmed as a lead"
    )


def _forerunners(tables: Tables) -> pd.DataFrame:
    roles = tables["roles"]
    return roles[(roles["leads"] > 0) & (roles["follows"] == 0)].sort_values(
        "leads", ascending=False, kind="stable"
    )


def _association(plan: Plan, tables: Tables) -> Iterator[str]:
    pairs = tables["pairs"]
    if not plan.surrogates or not (tested := int(pairs["p_value"].count())):
        return
    lags = pairs["adjusted_lag"][pairs["associated"].fillna(False)]
    rate = f"at a false-discovery rate of {LEVEL:.0%}"
    if lags.empty:
        yield (
            f"No pair of places is shown to move together beyond {rhythm(plan)}, with a delay of "
            f"up to {plural(plan.max_lag, plan.unit)}, {rate}."
        )
        return
    at_once = int((lags == 0).sum())
    yield (
        f"{len(lags):,} of {tested:,} pairs of places, counting each direction, move together "
        f"beyond {rhythm(plan)}, {rate}"
        f"{f'; {at_once:,} of them most closely with no delay' if at_once else ''}."
    )


def _by_the_paper(plan: Plan, tables: Tables, source: str, named: bool) -> Iterator[str]:
    roles, links = tables["roles"], tables["links"]
    rule = (
        f"By the rule of Cáceres and others (a nonlinear correlation, h, above {plan.threshold:g} "
        f"and highest with the other place's counts {_span(1, plan.max_lag, plan.unit)} later)"
    )
    if links.empty:
        yield f"{rule} there is no link between any two places."
        return
    text = f"{rule}, which a shared season alone can meet, "
    text += "there is 1 link" if len(links) == 1 else f"there are {len(links):,} links"
    if plan.surrogates:
        text += f"; beyond {rhythm(plan)} {_holding(plan, links)}"
    first = _forerunners(tables)
    if not first.empty and list(first["region"]) != [source]:
        names = (f"{row['region']} (leads {row['leads']:,})" for _, row in first.iterrows())
        text += f". Forerunners, which lead and never follow: {listing(names, 3)}"
    yield f"{text}."
    row = roles[roles["region"] == source].iloc[0]
    text = (
        f"By that rule {source} leads {_places(row['leads'])} and follows {_places(row['follows'])}"
        f", and ranks {row['rank']:,} of {len(roles):,}"
    )
    if plan.resamples:
        text += f" (95% interval {row['rank_low']:,} to {row['rank_high']:,})"
    if named and plan.surrogates and row["leads"]:
        text += f"; of the links that it leads, {_holding(plan, links[links['source'] == source])}"
    if plan.window:
        ranks = tables["rank_windows"]["rank"][tables["rank_windows"]["region"] == source]
        span = f"{ranks.min():,}" + (f" to {ranks.max():,}" if ranks.nunique() > 1 else " in all")
        text += f". Over {len(ranks)} sliding windows of {plan.window} years it ranks {span}"
    yield f"{text}."


def _holding(plan: Plan, links: pd.DataFrame) -> str:
    associated, ahead = (int(links[name].sum()) for name in ("associated", "ahead"))
    if not associated:
        return "none holds"
    lead = f" and the lead in {f'{ahead:,}' if ahead else 'none'}" if plan.resamples else ""
    return f"the association holds in {associated:,}{lead}"


def _pair(plan: Plan, pair: "pd.Series[Any]") -> Iterator[str]:
    if pd.isna(pair["lag"]):
        return
    spans = f"95% interval {pair['lag_low']} to {pair['lag_high']}; " if plan.resamples else ""
    text = (
        f"From {pair['source']} to {pair['target']} the counts match best at a lag of "
        f"{plural(pair['lag'], plan.unit)} ({spans}h = {pair['h']:.2f}, r = {pair['r']:.2f})"
    )
    q = "" if pd.isna(pair["q_value"]) else chance(pair["q_value"], "q")
    if pair["flag"] != Reason.NONE:
        text += f", but the pair is flagged: {WORDING[pair['flag']]}"
    elif not q:
        text += ", which was not tested"
    elif pair["q_value"] >= LEVEL:
        text += f", but {rhythm(plan)} could explain that ({q})"
    else:
        text += f"; beyond {rhythm(plan)} ({q}) the lag is {pair['adjusted_lag']}"
        if plan.resamples:
            text += f" ({pair['adjusted_lag_low']} to {pair['adjusted_lag_high']})"
    yield f"{text}."


def _speed(tables: Tables, source: str, named: bool) -> Iterator[str]:
    shown = source in set(leaders(tables)["region"])
    if "speeds" not in tables or not (shown or named):
        return
    for _, row in tables["speeds"][tables["speeds"]["region"] == source].iterrows():
        whose = f"The lags of the {row['followers']:,} followers of {source}"
        if row["flag"] == Reason.NO_TREND:
            yield f"{whose} are not shown to grow with distance, so they give no speed."
        elif row["flag"] == Reason.NONE:
            doubt = "" if shown else f", though {source} is not shown to lead"
            yield (
                f"{whose} grow with distance as if at {row['km_per_week']:,.0f} km a week (95% "
                f"interval {row['km_per_week_low']:,.0f} to {row['km_per_week_high']:,.0f}){doubt}."
            )


def all_copies(plan: Plan) -> str:
    return (
        f"No place is shown to lead: {listing(plan.regions)} are copies of one series, exact or "
        "scaled, so there is nothing to compare."
    )


def method_paragraph(plan: Plan) -> str:
    if isinstance(plan.estimator, Polynomial):
        curve = f"a polynomial of degree {plan.estimator.degree}"
    elif isinstance(plan.estimator, Kernel):
        curve = "a Gaussian kernel regression"
    else:
        curve = "Pijn's straight lines through bin means"
    text = (
        f"For each ordered pair of {len(plan.regions):,} regions and each lag up to "
        f"{plural(plan.max_lag, plan.unit)} either way, the target's counts were fitted by "
        f"{curve} in the source's, over the periods that they share; h is the square root of the "
        "share of variance explained (Cáceres and others). A link has its largest h above "
        f"{plan.threshold:g}, at a positive lag, and the reverse pair has its own at a negative "
        "lag. Regions were ranked by links led less links followed."
    )
    if (chance := plan.noise_threshold) is not None:
        text += f" For white noise, the Bonferroni threshold at the 1% level is h = {chance:.2f}."
    if plan.surrogates:
        text += (
            f" For the tests, the trend and {rhythm(plan)} were removed from the logarithms, with "
            "ties broken at random, and the residuals were scaled by their seasonal spread, partly "
            "whitened and turned into normal scores. Each pair's largest cubic h over the lags was "
            f"compared with the same search on {plan.surrogates:,} phase-randomised copies of the "
            "target, standardised and pooled over like pairs, with an exponential tail, after "
            "discounting it for autocorrelation that varies with the season or over the years. "
            "q-values are Benjamini and Hochberg's."
        )
    if plan.resamples:
        text += f" The 95% intervals come from {plan.resamples:,} resamples of whole years."
    if plan.surrogates and plan.resamples:
        text += (
            " A place is ahead of another if they are associated, their scores correlate better at "
            "a positive lag than at the opposite one (a z-test with Bartlett's variance; both q "
            f"below {LEVEL:g}), and that lag's interval lies above zero. A leader is ahead of more "
            "places than it is behind."
        )
    if plan.window:
        text += f" Links and ranks were found again in sliding windows of {plan.window} years."
    return text
