"""The outlook in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.outlook.inputs import LATEST_LAG, Watched
from epirhythm.analyses.outlook.tables import coming, quantiles
from epirhythm.analyses.outlook.work import HORIZONS, Answers, Plan, weekly
from epirhythm.core.panel import level_notes
from epirhythm.core.periods import Periods
from epirhythm.core.text import listing, plural
from epirhythm.methods.outlook.bounds import FEWEST_CASES, FEWEST_YEARS, RECENT
from epirhythm.methods.outlook.scores import HALF, MEDIAN, MOST
from epirhythm.methods.outlook.standing import FEWEST_SEASONS, INTENSITIES, Standing

_FEWEST_ORIGINS = 10
_NO_THRESHOLD = {
    "few seasons": f"An epidemic threshold needs {FEWEST_SEASONS} earlier seasons with an epidemic",
    "few cases": "There are too few cases for an epidemic threshold",
    "broad": "The season is too broad for an epidemic threshold",
}


def findings(
    watched: Watched, plan: Plan, answers: Answers, tables: Mapping[str, pd.DataFrame]
) -> list[str]:
    regions = tables["outlook"][int(watched.has_total) :]
    many = watched.regions > 1
    headed = (watched.has_total or not many) and watched.lags[-1] <= LATEST_LAG
    phases = _phases(regions, answers, watched.regions) if many else ""
    alarms = _alarms(regions, plan) if many else ""
    alarms = f"{alarms} {_past_alarms(tables['alarms'], watched, plan)}".strip()
    if headed:
        lead = [*_lead(watched, plan, answers, tables["outlook"].iloc[0])]
        rest = [f"{phases} {alarms}".strip(), _later(watched, answers)]
    else:
        phases = phases or "There is no recent value."
        lead = [f"{_when(watched, 0)},", phases[0].lower() + phases[1:], _trends(watched, answers)]
        rest = [alarms]
    verdict, failed = _backtest(tables["backtest"].iloc[0], watched, plan)
    if failed:
        lead.append("The forecasts did not beat repeating the last value in the back-test.")
    notes = level_notes(watched.panel) if watched.panel.denominator is None else ()
    return [text for text in (" ".join(filter(None, lead)), *rest, verdict, *notes) if text]


def _number(value: float, watched: Watched) -> str:
    if watched.whole or value >= 100:
        text = f"{value:,.0f}"
    else:
        text = np.format_float_positional(value, 3, fractional=False, trim="-")
    return f"{text}%" if watched.unit == "percent" else text


def _rough(value: float, watched: Watched) -> str:
    """A forecast, to as many digits as it can mean."""
    return _number(float(f"{value:.3g}" if value >= 1 else f"{value:.2g}"), watched)


def _when(watched: Watched, lag: int) -> str:
    periods = watched.periods
    row = len(periods) - 1 - lag
    label, unit = periods.label(row), periods.calendar.unit
    if unit in ("day", "month"):
        return f"{'On' if unit == 'day' else 'In'} {label}"
    return f"In the {unit} ending {periods.ends[row]}" + f" ({label})" * ("W" in label)


def _during(periods: Periods, row: int) -> str:
    label = periods.label(row)
    if periods.calendar.step == "day":
        return f"on {periods.starts[row].item():%A} {label}"
    dated = label == str(periods.starts[row])
    return f"in the {periods.calendar.unit} to {periods.ends[row]}" if dated else f"in {label}"


def _lead(watched: Watched, plan: Plan, answers: Answers, row: "pd.Series[Any]") -> list[str]:
    value = _number(row["observed"], watched)
    summed = int(watched.in_total.sum())
    where = (
        " in all regions"
        if summed == watched.regions
        else f" in {summed:,} of {watched.regions:,} regions"
    )
    where *= watched.has_total
    if not watched.whole:
        size = f"the {'rate' if watched.unit == 'rate' else 'share'}{where} was {value}"
    elif "corrected for delay" in row["flag"]:
        low, high = (end[-1 - watched.lags[-1], -1] for end in (watched.low, watched.high))
        size = (
            f"there were about {plural(row['observed'], 'case')}{where} "
            f"({low:,.0f} to {high:,.0f}), of which "
            f"{row['cases']:,.0f} are reported"
        )
    else:
        about = "about " * ("scaled up" in row["flag"] or "suppressed" in row["flag"])
        verb = "was" if value == "1" else "were"
        size = f"there {verb} {about}{plural(row['observed'], 'case')}{where}"
    if answers.doubted[-1]:
        size += ", which may be incomplete"
    values = watched.values[:, -1]
    known = np.count_nonzero(~np.isnan(values)) >= FEWEST_YEARS * watched.periods.calendar.per_year
    if record := known and np.count_nonzero(values >= row["observed"]) == 1:
        size += ", the highest in the record"
    if row["unusual"] is not pd.NA and not np.isnan(row["upper_bound"]):
        expected, bound = _rough(row["expected"], watched), _number(row["upper_bound"], watched)
        if row["unusual"]:
            size += f", unusually high for the time of year (expected {expected}, bound {bound})"
        elif row["observed"] > row["upper_bound"]:
            size += f", perhaps above the alarm bound of {bound}"
        elif not (answers.doubted[-1] or record or "high" in row["intensity"]):
            size += f", within the alarm bound of {bound}"
    ahead = ""
    if not np.isnan(row["next"]):
        low, middle, high = (_rough(row[f"next{end}"], watched) for end in ("_low", "", "_high"))
        ahead = f"Expect about {middle} ({low} to {high}) {_during(coming(watched.periods), 0)}."
    when = _when(watched, int(watched.lags[-1]))
    return [f"{when} {size}.", _phase(watched, plan, answers.standings[-1], row), ahead]


def _phase(watched: Watched, plan: Plan, standing: Standing, row: "pd.Series[Any]") -> str:
    if standing.obstacle:
        have = f", and there {'is' if standing.used == 1 else 'are'} {standing.used or 'none'}"
        return f"{_NO_THRESHOLD[standing.obstacle]}{have * (standing.obstacle == 'few seasons')}."
    periods = watched.periods
    daily = periods.calendar.step == "day"
    threshold = _number(standing.limits.epidemic, watched) + " a day over a week" * daily
    if standing.began is None:
        return f"This season's epidemic has not begun; its threshold is {threshold}."

    def named(at: int) -> str:
        return "the week ending " * daily + periods.label(int(plan.sampled[at]))

    if standing.ended is not None:
        first, last = named(standing.began), named(standing.ended - 1)
        return f"The epidemic is over; it ran from {first} to {last}."
    unit, past = "week" if daily else periods.calendar.unit, len(plan.sampled) - 1 - standing.began
    since = (
        f"{plural(past, unit)} earlier, in {named(standing.began)}," if past else f"in this {unit}"
    )
    levels = weekly(watched.values[:, -1:], periods)[plan.sampled[standing.began :], 0]
    top = standing.intensity(np.nanmax(levels))
    now = (
        "has just fallen below it"
        if row["intensity"] == INTENSITIES[0]
        else f"is of {row['intensity']} intensity"
    )
    if top != row["intensity"]:
        now += (
            f", after reaching {top} intensity"
            if row["intensity"] == INTENSITIES[0]
            else f", down from {top}"
        )
    return f"The epidemic began {since} on passing the threshold of {threshold}, and {now}."


def _phases(regions: pd.DataFrame, answers: Answers, number: int) -> str:
    judged = regions[regions["phase"] != ""]
    obstacles = [one.obstacle for one in answers.standings[:number] if one.obstacle]
    commonest = max(sorted(set(obstacles)), key=obstacles.count, default="few seasons")
    if judged.empty:
        if len(answers.standings) > number and answers.standings[-1].obstacle:
            return "No region has a threshold either."
        return f"{_NO_THRESHOLD[commonest]}, and no region has one."
    inside = judged[judged["phase"] == "epidemic"]
    among = plural(len(judged), "region") + " with a threshold" * (len(judged) < number)
    over = int((judged["phase"] == "post-epidemic").sum())
    ended = f" In {over:,} it is over." * bool(over)
    if len(judged) == 1:
        name, phase = judged.iloc[0][["region", "phase"]]
        return f"Only one region has a threshold: {name}, whose phase is {phase}."
    if inside.empty:
        return f"None of the {among} is in an epidemic.{ended}"
    top = max(inside["intensity"], key=INTENSITIES.index)
    worst = listing(inside["region"][inside["intensity"] == top], 3)
    verb = "is" if len(inside) == 1 else "are"
    share = "all are" if len(inside) == len(judged) > 1 else f"{len(inside):,} {verb}"
    return (
        f"Of the {among}, {share} in an epidemic; "
        f"the highest intensity is {top}, in {worst}.{ended}"
    )


def _alarms(regions: pd.DataFrame, plan: Plan) -> str:
    if regions["unusual"].isna().all():
        return f"To call a count unusual needs {FEWEST_YEARS} years of history."
    raised = regions["region"][regions["unusual"].fillna(False)]
    chance = plan.alpha * regions["upper_bound"].notna().sum()
    found = (
        f"{plural(len(raised), 'region is', 'regions are')} unusually high: {listing(raised)}."
        if len(raised)
        else "No region is unusually high."
    )
    if not chance:
        return found
    number = plural(regions["upper_bound"].notna().sum(), "region")
    expected = f"{chance:,.0f}" if chance >= 10 else f"{chance:.2g}"
    return f"{found} By chance alone, expect up to {expected} alarms among {number} with a bound."


def _past_alarms(table: pd.DataFrame, watched: Watched, plan: Plan) -> str:
    """Said only where alarms have been too common to mean an outbreak."""
    past = table["unusual"][table["region"].isin(watched.panel.regions)]
    if past.sum() < 5 or past.mean() < 3 * plan.alpha:
        return ""
    return (
        f"Since {watched.periods.label(int(plan.rows[0]))}, {past.mean():.0%} of the values were "
        "unusual, so this time differs from the years before it."
    )


def _trends(watched: Watched, answers: Answers) -> str:
    """For rates, which have no total: where the forecast points."""
    last, ahead = watched.values[-1], quantiles(watched, answers)[:, -1]
    known = ~np.isnan(last + ahead[:, 0])
    # A move from 0 to a trace, or by a few percent, is neither.
    margin = 0.05 * last + 0.01 * np.fmax.reduce(watched.values)
    up = int((ahead[:, HALF[0]] > last + margin).sum())
    down = int((ahead[:, HALF[1]] < last - margin).sum())
    if not known.any():
        return ""
    span = plural(HORIZONS, watched.periods.calendar.unit)
    return (
        f"Over the next {span} a rise is likely (3 chances in 4) in {up or 'none'} of "
        f"{plural(known.sum(), 'region')}, and a fall in {down or 'none'}."
    )


def _later(watched: Watched, answers: Answers) -> str:
    values, periods = quantiles(watched, answers)[-1], coming(watched.periods)
    if np.isnan(values).any():
        return ""
    parts = [
        f"{_rough(q[MEDIAN], watched)} ({_rough(q[MOST[0]], watched)} to "
        f"{_rough(q[MOST[1]], watched)}) {_during(periods, at)}"
        for at, q in enumerate(values)
    ]
    return (
        f"The forecast{' of the total' * watched.has_total}, with 95% intervals: {listing(parts)}."
    )


def _backtest(row: "pd.Series[Any]", watched: Watched, plan: Plan) -> tuple[str, bool]:
    """The sentence, and whether the baseline was as good."""
    unit = watched.periods.calendar.unit
    if plan.origins < _FEWEST_ORIGINS or not row["forecasts"]:
        return "The record is too short to test the forecasts on, so trust them little.", False
    ratio = row["relative_wis_log"]
    failed = not ratio < 0.995
    score = (
        "did not beat repeating the last value" + f" (relative score {ratio:.2f})" * bool(ratio > 0)
        if failed
        else f"had {ratio:.2f} of the error of repeating the last value"
    )
    return (
        f"In a back-test from each of the last {plural(plan.origins - 1, unit)}, the "
        + "regions' " * (watched.regions > 1)
        + f"forecasts {score}. Their 95% intervals held {row['coverage_95']:.0%} of the time, "
        f"and their 50% intervals {row['coverage_50']:.0%}."
    ), failed


def method(watched: Watched, plan: Plan) -> str:
    alarms = (
        "the improved Farrington algorithm (Noufaily and others 2013)"
        if plan.alarms == "farrington"
        else "a negative binomial regression on five earlier years, after Farrington's, with a "
        "trend, a smooth season, holiday effects learnt from the data, old outbreaks cut "
        "down, and allowance for the error of the fit"
    )
    return (
        "Epidemic thresholds and intensity levels are by the Moving Epidemic Method (Vega and "
        f"others 2013, 2015), from up to {plan.seasons} earlier seasons that had an epidemic. "
        f"A value is unusual above the upper {plan.alpha * 100:g}% point of {alarms}"
        + f"; no alarm is raised on under {FEWEST_CASES} cases in {RECENT} periods"
        * watched.whole
        + ". Forecasts average two ridge regressions of the change in log(1 + count), fitted "
        "across regions, and take their spread from their own past errors. The back-test refits "
        "them at each period and scores them by the weighted interval score of log(1 + count), "
        "beside a random walk from the last value. It uses the counts as they are now, so it "
        "flatters the forecasts if recent counts are usually revised."
        + " Recent counts by onset were corrected for reporting delays, and the forecasts include "
        "that uncertainty." * watched.corrected
    )
