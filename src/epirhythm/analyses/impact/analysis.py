"""What changed after an intervention: the cases against those expected without it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epirhythm.analyses.impact import flags, inputs
from epirhythm.analyses.impact.findings import Findings, Place
from epirhythm.analyses.impact.inputs import At, Control, Start
from epirhythm.analyses.impact.result import ImpactResult
from epirhythm.analyses.impact.series import (
    control_series,
    falls_of,
    own_collapse,
    part_of,
    region_series,
    total_series,
)
from epirhythm.core.arrays import Bools
from epirhythm.core.commands import IMPACT
from epirhythm.core.flags import Flag
from epirhythm.core.panel import Panel, check_panel
from epirhythm.core.periods import When
from epirhythm.core.seasons import Seasons
from epirhythm.each.analysis import analysis
from epirhythm.methods.impact.effect import (
    Comparison,
    Lack,
    compare,
    likeness_of,
    placebos,
    together,
)
from epirhythm.methods.impact.timing import timing
from epirhythm.methods.impact.years import Series
from epirhythm.record.record import record_of
from epirhythm.record.total import total_name


@analysis(IMPACT)
def impact(
    panel: Panel,
    *,
    at: At = (),
    transition: When | None = None,
    control: Control = (),
    keep_collapses: bool = False,
) -> ImpactResult:
    """Compare the cases after an intervention with those expected from the years before it.

    A change is no proof that the intervention caused it. The summary says what was assumed.

    Args:
        panel: Counts, rates or shares, with about three years or more before the date.
        at: When it began: a year, month, week or date. For a start in each region give
            "REGION=WHEN" several times, a dict, or a table with the columns `region` and `start`.
        transition: The time that it took to act, which is left out: a length such as "2 years",
            a number of periods, or the last period of it.
        control: Regions that it did not touch, or a file, table or Panel of other such series.
            They guide the expectation as far as they tracked the cases before the date.
        keep_collapses: Count a collapse like that of 2020-22 as a part of the change.

    Example:
        >>> impact(read("polio.csv"), at="1955-04", transition="1 year")  # doctest: +SKIP
    """
    check_panel(panel)
    dates = inputs.dates_given(at)
    columns, others = inputs.controls_of(panel, control)
    starts = inputs.starts_of(panel, dates, transition, columns)
    sources = [part_of(panel, columns), *others] if columns else others
    found = _findings(panel, starts, sources, keep_collapses)
    undated = [r for at, r in enumerate(panel.regions) if at not in starts and at not in columns]
    found = replace(found, undated=tuple(undated))
    given = tuple(when if name is None else f"{name}={when}" for name, when in dates.items())
    return ImpactResult(
        panel=panel,
        settings={
            "at": given[0] if len(given) == 1 else given,
            "transition": transition,
            "control": inputs.as_setting(control),
            "keep_collapses": keep_collapses,
        },
        seed=None,
        warnings=(*(doubt for one in others for doubt in one.doubts), *flags.warnings(found)),
        _found=found,
    )


@dataclass(frozen=True)
class _Study:
    """What all series of one panel share: the periods that none may use, and the controls."""

    panel: Panel
    unused: Bools
    controls: list[Series]

    def usable(self, series: Series, start: Start) -> Series:
        rows = np.arange(len(self.unused))
        return series.without(self.unused | ((rows >= start.first) & (rows < start.after)))

    def compare(self, series: Series, start: Start) -> Comparison | Lack:
        if start.first <= 0:
            return Lack.YEARS_BEFORE
        return compare(self.usable(series, start), start.first, self.controls)

    def timed(self, place: Place, seasons: Seasons, multiennial: bool) -> Place:
        series, rows = (
            self.usable(place.series, place.start),
            (place.start.first, place.start.after),
        )
        peak, between = timing(series, self.panel.periods.middles, seasons, rows, multiennial)
        return replace(place, peak=peak, between=between)


def _findings(
    panel: Panel, starts: dict[int, Start], sources: Sequence[Panel], keep: bool
) -> Findings:
    size, treated = len(panel.periods), part_of(panel, list(starts))
    whole = total_series(treated)
    falls = falls_of(treated, whole, list(starts.values()), keep)
    unused = falls.left_out | (np.arange(size) < record_of(treated).late_start)
    study = _Study(panel, unused, control_series(panel, sources))

    groups = {
        start: total_series(part_of(panel, [at for at in starts if starts[at] == start]))
        for start in sorted(set(starts.values()))
    }
    compared = {start: study.compare(series, start) for start, series in groups.items()}
    parts = {start: one for start, one in compared.items() if isinstance(one, Comparison)}
    if not parts:
        start, lack = next((s, one) for s, one in compared.items() if isinstance(one, Lack))
        raise flags.refusal(lack, panel, start, falls.left_out, bool(sources))
    if len(parts) < len(groups):
        treated = part_of(panel, [at for at in starts if starts[at] in parts])
        whole = total_series(treated)
    span = Start(min(parts).first, max(start.after for start in parts))
    effect = parts[min(parts)].effect
    if len(parts) > 1:
        alike = [study.compare(groups[start], min(parts)) for start in parts]
        likeness = likeness_of(study.compare(whole, min(parts)), alike)
        effect = together([one.effect for one in parts.values()], likeness)
    largest = max(parts.values(), key=lambda part: part.effect.expected)
    total = Place(total_name(panel.regions), whole, span, effect, tuple(parts.values()))
    total = replace(total, flags=flags.of_comparison(largest, bool(sources)))

    regions, each = {}, region_series(panel)
    for at, start in starts.items():
        own = own_collapse(panel, at) & (not keep and len(starts) > 1)
        regions[at] = _region(panel.regions[at], each[at], start, own, study)
    if panel.calendar.per_year >= 12:
        multiennial = _is_multiennial(panel, study.usable(whole, span), span)
        total = study.timed(total, record_of(treated).total_seasons, multiennial)
        for at, place in regions.items():
            if place.effect:
                regions[at] = study.timed(place, record_of(panel).seasons[at], multiennial)

    duration = max(one.duration for one in parts.values())
    alone = replace(study, controls=[]).compare(study.controls[0], span) if sources else None
    return Findings(
        panel=panel,
        total=total,
        effect=effect,
        regions=tuple(regions.values()),
        starts=tuple(parts),
        falls=falls,
        placebos=placebos(whole.without(unused), span.first, study.controls, duration),
        controls=tuple(name for source in sources for name in source.regions),
        of_controls=alone.effect if isinstance(alone, Comparison) else None,
        undated=(),
    )


def _region(name: str, series: Series, start: Start, collapsed: Bools, study: _Study) -> Place:
    made = study.compare(series.without(collapsed), start)
    if isinstance(made, Lack):
        return Place(name, series, start, flags=(Flag(made),))
    found = flags.of_comparison(made, bool(study.controls))
    if collapsed.any():
        found += (Flag.of(flags.Reason.COLLAPSE, when=study.panel.periods.describe(collapsed)),)
    return Place(name, series, start, made.effect, (made,), flags=found)


def _is_multiennial(panel: Panel, total: Series, span: Start) -> bool:
    """Whether epidemics came less often than yearly, before or after."""
    levels = total.levels * np.median(total.exposure[total.seen])
    sides = (
        Panel(levels[rows, None], panel.periods[rows], ("total",))
        for rows in (slice(span.first), slice(span.after, None))
        if total.seen[rows].sum() > 5 * total.per_year
    )
    return any((record_of(side).recurrence.years or 1) > 1 for side in sides)
