"""The results in words."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.seasons import year_sentences
from epirhythm.analyses.seasons.flags import (
    IRREGULAR,
    LOW_SEASON_DOUBTS,
    NOT_FITTED,
    flag_text,
    heading,
    topic,
)
from epirhythm.analyses.seasons.tables import of_regions, typical_rows
from epirhythm.core.flags import Flag, Flags
from epirhythm.core.text import listing, plural
from epirhythm.methods.epidemics.covariates import Unseen, why_unseen
from epirhythm.methods.epidemics.crude import WEEKS, WINDOW
from epirhythm.methods.epidemics.flags import Reason
from epirhythm.methods.epidemics.regions import Outcomes
from epirhythm.methods.epidemics.study import PER, Study
from epirhythm.methods.epidemics.weeks import around, whole_week

_FEATURES = {
    "peak_week": ("a later", "an earlier", "peak"),
    "onset_week": ("a later", "an earlier", "start"),
    "ratio": ("a higher", "a lower", "peak"),
    "duration_weeks": ("a longer", "a shorter", "season"),
}
ONSETS = {
    "double": "reach twice the low-season level (onset rule: double)",
    "half-height": "are half way from the low season to that year's peak (onset rule: half-height)",
    "threshold": "reach the given threshold for three weeks, or up to the peak "
    "(onset rule: threshold)",
}
_UNSEEN = {
    Unseen.STEP: "which is a step: each year's own level takes that up. Use `impact` with its date",
    Unseen.SLOW: "which changes slowly: each year's own curve takes that up. Use `drivers`",
    Unseen.OTHER_LAGS: "which acts at other lags than the one that was fitted. Use `drivers`",
}
_LEVELS = {
    "double": "at twice that level",
    "half-height": "half way up to the peak",
    "threshold": "at the threshold",
}


def unit_of_values(study: Study) -> str:
    """What the data is charted in."""
    if study.denominator is not None:
        return "percent of the denominator"
    return "rate as given" if study.rates else f"cases a {study.periods.calendar.unit}"


def unit_of_heights(study: Study) -> str:
    """What peaks' heights and thresholds are measured in."""
    return unit_of_values(study) + f" per {PER:,} people" * (study.population is not None)


def extremes(sound: pd.DataFrame) -> list[str]:
    """Of these typical rows, the regions with the earliest and the latest peak."""
    weeks = around(sound["peak_week"].to_numpy(), 52.18)
    return list(sound["region"].iloc[np.argsort(weeks)[[0, -1]]]) if len(sound) > 1 else []


def findings(
    outcomes: Outcomes, frames: Mapping[str, pd.DataFrame], settings: Mapping[str, Any]
) -> list[str]:
    """The summary: first the typical season of the total, or of the region that stands in."""
    study, seasons = outcomes.study, frames["seasons"]
    rows, whole = of_regions(typical_rows(seasons), study), typical_rows(seasons).iloc[-1]
    sound, count, clear = rows[rows["clear_peak"]], len(rows), whole["clear_peak"]
    reasons = Counter(topic(flags[0]) for flags in rows["flags"][~rows["clear_peak"]])
    unsuited = reasons[Flag(IRREGULAR[0])]
    irregular = 2 * unsuited > count
    flexible, featured = study.options.flexible, study.total
    noun = "rates" if study.rates else "cases" if study.denominator is None else "percentages"
    said = []
    if count == 1 and clear:
        said += _typical_season(noun.capitalize(), whole, settings)
    elif count == 1:
        said.append(_why_no_season(whole["flags"]) + _crude_guide(frames) * irregular)
    elif irregular:
        said.append(
            f"One peak a year does not describe {unsuited:,} of the {count:,} regions, "
            f"where epidemics skip years, come twice or shift in time.{_crude_guide(frames)}"
        )
    elif clear:
        together = "Averaged over the regions" if study.rates else "In all regions together"
        said += _typical_season(f"{together}, {noun}", whole, settings)
    elif len(sound):
        cases = frames["season_fit"].set_index("region")["cases"][sound["region"]]
        largest = sound.iloc[int(cases.fillna(0).argmax())]
        featured, which = largest["region"], "one" if study.rates else "the largest"
        subject = f"In {largest['region']}, {which} region with a clear season, {noun}"
        # The sum often lacks a season because the regions differ, so one cannot speak for all.
        others = _range_of_peaks(sound) if len(sound) > 1 else []
        said += _typical_season(subject, largest, settings)
        said[0] = " ".join([*others, said[0]])
    elif reasons[Flag(Reason.NO_SEASON)] == count:
        said.append(f"None of the {count:,} regions shows a clear season.")
    else:
        culprit = _what_cannot_say(reasons.most_common(1)[0][0])
        said.append(f"{culprit} cannot say when the season is in any of the {count:,} regions.")
    if flexible and (own := outcomes.estimates.get(featured)):
        story = study, seasons[seasons["region"] == featured], own
        varied = year_sentences.variation(*story)
        # The typical peak's interval is for a mean, and alone would pass for the range of years.
        said[0] = " ".join([said[0], *varied[:1], *year_sentences.exceptions(*story)])
        said += varied[1:]
    said[0] = " ".join([said[0], *year_sentences.still_running(seasons, featured)])
    if count > 1:
        said += _range_of_peaks(sound) if clear and not irregular else []
        said += year_sentences.among_regions(outcomes) if flexible else []
        if reasons and not (irregular and len(reasons) == 1):
            counted = "; ".join(
                heading(reason, n) + f" ({n:,})" * (len(reasons) > 1)
                for reason, n in reasons.most_common()
            )
            flagged = plural(reasons.total(), "region is", "regions are")
            said.append(f"{flagged} flagged and should not be quoted: {counted}.")
    if whole["sound"] and not (irregular or flexible):
        said += _shape(study, frames["season_parameters"])
    if not irregular:
        said += _effects(study, frames) + _correlations(frames, settings)
    trusted = bool(whole["sound"]) and not irregular
    said += _covariates(study, frames, settings["covariate_lag"], trusted)
    if len(variants := frames.get("season_variants", pd.DataFrame())):
        said.append(_best_variant(variants))
    if of_regions(seasons, study)["onset_week"].notna().any():
        said.append(f"The onset, where a season starts, is when {noun} {ONSETS[outcomes.rule]}.")
    how = "sampling (NUTS)" if study.options.method == "nuts" else "the Laplace approximation"
    return [*said, f"Ranges in brackets are 95% intervals, found by {how}."]


def in_brief(study: Study, frames: Mapping[str, pd.DataFrame]) -> str:
    """When the total typically peaks, or why that cannot be said."""
    typical = typical_rows(frames["seasons"])
    rows, whole = of_regions(typical, study), typical.iloc[-1]
    sound, unclear = rows[rows["clear_peak"]], rows["flags"][~rows["clear_peak"]]
    if 2 * sum(topic(flags[0]) == Flag(IRREGULAR[0]) for flags in unclear) > len(rows):
        return f"One peak a year does not describe {'most regions' if len(rows) > 1 else 'it'}."
    if whole["clear_peak"]:
        twice = np.isfinite(whole.get("second_peak_week", np.nan))
        again = f", and again in {_weeks(whole, 'second_peak_week')}" if twice else ""
        return f"Typically peaks in {_weeks(whole, 'peak_week')}, {_time_of_year(whole)}{again}."
    if len(sound):
        return f"The total has no clear season. {_range_of_peaks(sound)[0]}"
    return _why_no_season(whole["flags"])


def _time_of_year(row: "pd.Series[Any]") -> str:
    day = row["peak_date"]
    return f"{('early ', 'mid-', 'late ')[min((day.day - 1) // 10, 2)]}{day.month_name()}"


def _weeks(row: "pd.Series[Any]", name: str, kind: str = "") -> str:
    middle, low, high = _estimate(row, name)
    first, last = whole_week(low), whole_week(high)
    span = f"{low:.1f} to {high:.1f}" if first == last else f"{first} to {last}"
    return f"week {whole_week(middle)} ({kind}{span})"


def _amount(middle: float, low: float, high: float, unit: str = "") -> str:
    digits = 0 if abs(middle) >= 10 else 1 if abs(middle) >= 0.5 and high - low >= 0.2 else 2
    return f"{middle:,.{digits}f}{unit} ({low:,.{digits}f} to {high:,.{digits}f})"


def _estimate(row: "pd.Series[Any]", name: str) -> tuple[float, float, float]:
    return row[name], row[f"{name}_low"], row[f"{name}_high"]


def _typical_season(subject: str, row: "pd.Series[Any]", settings: Mapping[str, Any]) -> list[str]:
    """The typical season's dates, and then its ratio unless the dates needed that."""
    if settings["contagion"]:
        subject += " not caught from earlier ones"
    peak = f"in {_weeks(row, 'peak_week', '95% interval ')}, {_time_of_year(row)}"
    if row["flags"]:
        reason = LOW_SEASON_DOUBTS[row["flags"][0].kind]
        return [f"{subject} peak {peak}; {reason}, so no ratio or onset can be given."]
    known = np.isfinite(row["ratio"])
    ratio = f"{_amount(*_estimate(row, 'ratio'), ' times')} the low-season level"
    with_ratio = peak + f", at {ratio}" * bool(known)
    if np.isfinite(row.get("second_peak_week", np.nan)):
        second = _weeks(row, "second_peak_week")
        return [f"{subject} peak twice a year: highest {with_ratio}, and again in {second}."]
    sure = 0.5 if settings["model"] == "flexible" else 0.95
    if row["onset_probability"] < sure or np.isnan(row["onset_week"] + row["duration_weeks"]):
        return [f"{subject} peak {with_ratio}."]
    rule, length = settings["onset_rule"], _amount(*_estimate(row, "duration_weeks"), " weeks")
    level = "at twice the low-season level" if rule == "double" and not known else _LEVELS[rule]
    span = f"The season starts in {_weeks(row, 'onset_week')}, {level}, and lasts {length}."
    if rule == "double" or not known:
        return [f"{subject} peak {with_ratio}. {span}"]
    return [f"{subject} peak {peak}. {span}", f"The typical peak is {ratio}."]


def _crude_guide(frames: Mapping[str, pd.DataFrame]) -> str:
    peak = frames["season_crude"]["crude_peak_week"].iloc[-1]
    if pd.isna(peak):
        return ""
    first, last = ((peak - 1 + way * (WINDOW // 2)) % WEEKS + 1 for way in (-1, 1))
    return (
        f" As a crude guide, with all years added up, cases are highest in weeks {first} to {last}."
    )


def _why_no_season(flags: Flags) -> str:
    if flags[0].kind is Reason.NO_SEASON:
        return "The data shows no clear season."
    return f"{_what_cannot_say(flags[0])} cannot say when the season is: {flag_text(flags)}."


def _what_cannot_say(flag: Flag) -> str:
    of_the_data = Reason.FEW_CASES, Reason.NO_SEASON, Reason.FEW_SEASONS, *NOT_FITTED
    return "The data" if flag.kind in of_the_data else "This fit"


def _range_of_peaks(sound: pd.DataFrame) -> list[str]:
    if len(sound) < 2:
        return [
            f"{row['region']} peaks in {_weeks(row, 'peak_week')}." for _, row in sound.iterrows()
        ]
    early, late = (sound[sound["region"] == name].iloc[0] for name in extremes(sound))
    return [
        f"Among the {len(sound):,} regions with a clear season, estimates of the peak run from "
        f"{_weeks(early, 'peak_week')} in {early['region']} to {_weeks(late, 'peak_week')} in "
        f"{late['region']}."
    ]


def _shape(study: Study, parameters: pd.DataFrame) -> list[str]:
    """What the parameters of the paper's curve say of the total."""
    rows = typical_rows(parameters[parameters["region"] == study.total]).set_index("parameter")
    values = {name: np.array(_estimate(row, "value")) for name, row in rows.iterrows()}
    middle, low, high = values["phase_spread"] * study.weeks / (2 * np.pi)
    moves = _amount(middle, low, high, " weeks")
    said = [f"The peak of a single year's curve typically lies {moves} from the usual one."]
    if "skew" in values and values["skew"][1] * values["skew"][2] > 0:
        pace = "faster" if values["skew"][0] > 0 else "more slowly"
        said.append(f"The season rises {pace} than it falls.")
    if "contagion" in values:
        share, unit = _amount(*values["contagion"]), study.periods.calendar.unit
        said.append(
            f"Each case is followed by {share} more in the next {unit}, through spread or "
            "anything else that lasts."
        )
    return said


def _effects(study: Study, frames: Mapping[str, pd.DataFrame]) -> list[str]:
    if "season_effects" not in frames:
        return []
    said = []
    for _, row in frames["season_effects"].query("region == @study.total").iterrows():
        term, effect = row["term"], np.array(_estimate(row, "effect"))
        clear = effect[1] * effect[2] > 0
        if row["feature"] == "peak_week":
            size = "{:+.2g} weeks ({:+.2g} to {:+.2g})".format(*effect)
            verdict = "moves with" if clear else "has no clear link with"
            said.append(f"The peak {verdict} {term}: {size} for each unit.")
    return said


def _covariates(
    study: Study, frames: Mapping[str, pd.DataFrame], lag: int, sound: bool
) -> list[str]:
    """A number only for a clear effect at one lag, which is all that the model can measure."""
    unit, said = study.periods.calendar.unit, []
    when = f"{plural(lag, unit)} later" if lag else f"in the same {unit}"
    effects = frames.get("season_effects", pd.DataFrame(columns=["region", "term", "feature"]))
    for name in study.covariates:
        rows = effects[(effects["region"] == study.total) & (effects["term"] == name)]
        effect = np.array(_estimate(rows.iloc[-1], "effect")) if len(rows) else np.full(3, np.nan)
        if unseen := why_unseen(study, name):
            said.append(
                f"This model cannot measure the effect of {name}, {_UNSEEN[unseen]}, and do not "
                "quote its row in season_effects."
            )
        elif sound and effect[1] * effect[2] > 0:
            size = "{}% ({}% to {}%)".format(*map(_percent, 100 * np.expm1(effect)))
            said.append(
                f"Cases move with {name} {when}: {size} for each unit above the usual for the time "
                "of year. `drivers` gives the effect summed over lags."
            )
        else:
            said.append(
                f"Whether cases follow {name} is left open: this model looks only for a brief "
                f"effect {when}. Use `drivers`, which looks over many lags."
            )
    return said


def _percent(value: float) -> str:
    return f"{value:+,.0f}" if abs(value) >= 10 else f"{value:+.2g}"


def _correlations(frames: Mapping[str, pd.DataFrame], settings: Mapping[str, Any]) -> list[str]:
    """The joint fit makes neighbours alike, so its correlations are not put into words."""
    if "season_correlations" not in frames or settings["joint"]:
        return []
    said = []
    table = frames["season_correlations"]
    for name, rows in table[table["feature"].isin(_FEATURES)].groupby("attribute", sort=False):
        best = rows.iloc[int(rows["p_value"].argmin())]
        low, high = best["correlation_low"], best["correlation_high"]
        if best["p_value"] * len(rows) >= 0.05 or low * high <= 0:
            said.append(f"No feature of the season clearly goes with {name}.")
            continue
        up, down, noun = _FEATURES[best["feature"]]
        said.append(
            f"Regions of higher {name} tend to have {up if low > 0 else down} {noun}: rank "
            f"correlation {best['correlation']:.2f} ({low:.2f} to {high:.2f})."
        )
    return said


def _best_variant(variants: pd.DataFrame) -> str:
    place = int(variants["gain"].argmax())
    best = variants.iloc[place]
    if best["gain_low"] <= 0:
        return "No variant clearly predicts left-out counts better than the paper's model."
    return (
        f"Left-out counts are best predicted with {listing(variants['variant'][1 : place + 1])}, "
        f"which beats the paper's model by {_amount(*_estimate(best, 'gain'))} in log probability."
    )
