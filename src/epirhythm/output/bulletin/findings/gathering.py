"""From the diseases to the `Findings`. Each is one piece of work, which may fail alone."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import chain, zip_longest
from typing import Any, TypeVar

from epirhythm.analyses.outlook.assessment import Assessment
from epirhythm.analyses.outlook.flags import is_old
from epirhythm.analyses.signals.lows import silence
from epirhythm.analyses.signals.ranking import ranked
from epirhythm.analyses.signals.signal import Signal
from epirhythm.analyses.signals.watched import Search
from epirhythm.core.errors import EpirhythmError, with_flags
from epirhythm.core.flags import Flag, flags_where, has
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels, Panels
from epirhythm.core.periods import Periods, shifted
from epirhythm.core.text import listing
from epirhythm.core.workers.parallel import parallel_map
from epirhythm.each.running import attempt, failure_of_all
from epirhythm.methods.outlook.phase import Intensity, Phase
from epirhythm.output.bulletin.findings.assessing import Assessor
from epirhythm.output.bulletin.findings.detail import completed, detail_of
from epirhythm.output.bulletin.findings.diseases import Data, Disease
from epirhythm.output.bulletin.findings.parts import listed_ages
from epirhythm.output.bulletin.findings.standing import standing_of
from epirhythm.output.bulletin.findings.values import Detail, Findings, Quality, Standing
from epirhythm.output.bulletin.findings.watching import disease_signals, searches
from epirhythm.record.total import LATEST_LAG

T = TypeVar("T")
V = TypeVar("V")

_MOST_DETAILS, _VERY_FEW = 8, 3


@dataclass(frozen=True)
class Examined:
    """One disease.

    Attributes:
        ahead: The periods to forecast; None if it can have no forecast.
        panels: Each of its series that was assessed, as it stood on the day.
        errors: Of its age groups and sexes, or of the search for signals.
    """

    standing: Standing
    detail: Detail
    signals: Sequence[Signal]
    ahead: Periods | None
    watched: int
    panels: Mapping[Labels, Panel]
    doubts: tuple[str, ...]
    errors: Mapping[Labels, EpirhythmError]


@dataclass(frozen=True)
class Gathered:
    """The findings before anything is hidden, the panels behind them, and warnings in English."""

    findings: Findings
    panels: Mapping[Labels, Panel]
    warnings: tuple[str, ...]


def each_disease(
    work: Callable[[T], V], items: Mapping[Labels, T], how: Mapping[str, Any]
) -> tuple[dict[Labels, V], dict[Labels, EpirhythmError]]:
    """By the diseases' labels: what `work` made of each item, and why it failed on the others."""
    outcomes = parallel_map(partial(attempt, work), list(items.values()), label="Diseases", **how)
    pairs = list(zip(items, outcomes, strict=True))
    errors = {labels: one for labels, one in pairs if isinstance(one, EpirhythmError)}
    return {labels: one for labels, one in pairs if not isinstance(one, EpirhythmError)}, errors


def reasons(panels: Panels, errors: Mapping[Labels, EpirhythmError]) -> dict[Labels, str]:
    """Why series are left out: by the reader, or for these errors."""
    return panels._left_out | {labels: with_flags(error) for labels, error in errors.items()}


def gathered(
    panels: Panels,
    diseases: Sequence[Disease],
    assessor: Assessor,
    *,
    named: Set[Labels],
    false_signals: float,
    hide_below: int | None,
    how: Mapping[str, Any],
) -> Gathered:
    """`named` are the diseases of which one case is a signal. `how` shares out the work."""
    by_labels = {disease.labels: disease for disease in diseases}
    plans = searches(diseases, false_signals, named, assessor.seed)
    items = dict(zip(by_labels, zip(diseases, plans, strict=True), strict=True))
    keeping = hide_below is not None
    examined, errors = each_disease(partial(_examined, assessor, keeping), items, how)
    if not examined:
        raise failure_of_all(errors)
    periods = Counter(one.standing.period for one in examined.values())
    period = max(periods, key=lambda one: (periods[one], one.ends[0]))
    signals = ranked(signal for one in examined.values() for signal in _signals_in(period, one))
    standings = {labels: _beside(one.standing, period) for labels, one in examined.items()}
    current = {k: one for k, one in standings.items() if _is_current(one.period, period)}
    owners = {k: disease for disease in diseases for k in disease.series}
    chosen = _that_matter(current, [owners[signal.labels].labels for signal in signals])
    ready = {k: by_labels[k] for k in chosen if examined[k].ahead and not standings[k].misled}
    forecasts, failed = each_disease(assessor.forecast, ready, how)
    for k in chosen:
        one = examined[k]
        panel = by_labels[k].panel
        standings[k] = completed(one.standing, one.detail, panel, one.ahead, forecasts.get(k))
    errors |= {k: error for one in examined.values() for k, error in one.errors.items()}
    doubts = len(panels.doubts or (() if panels.columns else diseases[0].panel.doubts))
    quality = {
        Flag.of(Quality.OLD, last=period.ends[0].item()): is_old(period, assessor.as_of),
        Flag.of(Quality.DOUBTS, number=doubts): doubts,
    }
    findings = Findings(
        columns=panels.columns,
        period=period,
        diseases=tuple(standings.values()),
        signals=signals,
        names={k: owners[k].name_of(k) for one in signals for k in (one.labels, *one.also_in)},
        left_out=reasons(panels, errors),
        watched=sum(one.watched for one in examined.values()),
        false_signals=false_signals,
        hide_below=hide_below,
        source=source_of(diseases),
        quality=flags_where(quality),
    )
    warned = defaultdict[str, list[str]](list)
    for k, one in examined.items():
        lost = [f"There is no forecast. {with_flags(failed[k])}"] if k in failed else []
        for text in dict.fromkeys([*one.doubts, *lost]):
            warned[text].append(one.standing.name)
    warnings = (
        f"{listing(names, 3)}: {text}" if len(names) < len(examined) else text
        for text, names in warned.items()
    )
    known = {k: panel for one in examined.values() for k, panel in one.panels.items()}
    return Gathered(findings, known, tuple(warnings))


def source_of(diseases: Sequence[Disease]) -> str:
    return ", ".join(dict.fromkeys(filter(None, (disease.panel.source for disease in diseases))))


def _examined(assessor: Assessor, keeping: bool, item: tuple[Disease, Search]) -> Examined:
    disease, search = item
    every = {disease.labels: assessor.seen(disease, disease.labels, assessor.as_of)}
    errors: dict[Labels, EpirhythmError] = {}
    for labels in list(disease.series)[1:]:
        if isinstance(
            one := attempt(assessor.seen, disease, labels, assessor.as_of), EpirhythmError
        ):
            errors[labels] = one
        else:
            every[labels] = one

    def assessed(data: Data, day: date) -> Assessment | Panel:
        labels = next(k for k, own in disease.series.items() if own is data)
        return assessor.seen(disease, labels, day).searched

    def listed(periods: Periods, regions: Sequence[str]) -> dict[str, float]:
        groups = listed_ages(disease, every[disease.labels].observed, assessor, periods, regions)
        return {name: float(cases.sum()) for name, cases, _ in groups}

    now = {labels: one.searched for labels, one in every.items()}
    signals = attempt(disease_signals, disease, search, now, assessed, listed)
    if isinstance(signals, EpirhythmError):
        cause = f"It could not be searched for signals. {signals.cause}"
        errors[disease.labels], signals = EpirhythmError(cause, signals.remedy), []
    seen = every[disease.labels]
    whole = seen.mean or seen
    return Examined(
        standing_of(disease, seen),
        detail_of(disease, every, assessor),
        signals,
        whole.observed.ahead if whole.assessment else None,
        0 if disease.is_sum else sum(one.observed.regions for one in every.values()),
        {labels: one.observed.panel for labels, one in every.items() if keeping},
        (*seen.doubts, *(seen.mean.doubts if seen.mean else ())),
        errors,
    )


def _that_matter(standings: Mapping[Labels, Standing], signalled: Sequence[Labels]) -> list[Labels]:
    """Broken feeds; then by turns those with the most urgent signal and the strongest epidemic."""
    own = {k: one for k, one in standings.items() if not one.is_sum}
    levels = [None, *Intensity]
    epidemics = [k for k, one in own.items() if one.phase is Phase.EPIDEMIC]
    epidemics.sort(key=lambda k: -levels.index(own[k].intensity))
    by_turns = chain.from_iterable(zip_longest(dict.fromkeys(signalled), epidemics))
    chosen = [
        *(k for k in own if own[k].misled),
        *by_turns,
        *(own if len(own) <= _VERY_FEW else ()),
    ]
    return [k for k in dict.fromkeys(chosen) if k is not None][:_MOST_DETAILS]


def _signals_in(period: Periods, examined: Examined) -> Sequence[Signal]:
    """A disease's signals, unless they are old news; and its silence, if it is behind the rest."""
    standing, own = examined.standing, examined.standing.period
    due = Periods(
        own.calendar, own.first + 1, int(own.calendar.numbers(period.ends[0] + 1)) - own.first - 1
    )
    now = int(own.calendar.numbers(period.ends[0]))
    signals = [one for one in examined.signals if now - one.periods.numbers[-1] <= LATEST_LAG]
    if (
        due.size > 0
        and _is_current(own, period)
        and not (standing.is_sum or standing.misled or has(standing.quality, Quality.LEFT_OUT))
    ):
        signals += filter(
            None, [silence(standing.labels, standing.unit, examined.detail.season, due)]
        )
    return signals


def _is_current(periods: Periods, period: Periods) -> bool:
    """False if they ended half a year and some periods before the bulletin's `period` did."""
    behind = int(periods.calendar.numbers(period.ends[0])) - int(periods.numbers[-1])
    return behind <= max(periods.calendar.per_year / 2, LATEST_LAG)


def _beside(standing: Standing, period: Periods) -> Standing:
    """With a flag if a further period of its own had ended by the end of the bulletin's.

    Of a disease that ended long ago, no phase or doubt is news.
    """
    own = standing.period
    if shifted(own, 1).ends[0] > period.ends[0]:
        return standing
    behind = Flag.of(Quality.BEHIND, periods=own)
    if _is_current(own, period):
        return replace(standing, quality=(behind, *standing.quality))
    return replace(
        standing, quality=(behind,), misled=False, phase=None, intensity=None, began=None
    )
