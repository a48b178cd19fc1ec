"""Warnings about what cutting a panel into series did to it."""

from collections.abc import Sequence

from epirhythm.analyses.rhythms.eras import Era
from epirhythm.analyses.rhythms.flags import with_causes
from epirhythm.core.text import listing, plural
from epirhythm.methods.spectral.series import rows_of


def gap_warnings(eras: Sequence[Era], across_gaps: bool = False) -> list[str]:
    """Say what was left out, cut short, filled in and read across."""
    warnings, gappy = [], []
    for era in eras:
        during, cut = f" in {era.name}" if len(eras) > 1 else "", []
        if era.periods != era.asked:
            warnings.append(
                f"Excluded periods are not filled in, so of {era.asked} only {era.periods} was "
                "used. Choose another unbroken run with --from and --to."
            )
        if era.skipped:
            warnings.append(
                f"{plural(len(era.skipped), 'region')} left out{during}: "
                f"{with_causes(era.skipped)}. Use more years or larger regions."
            )
        for series in era.series.values():
            wanted = ~era.set_aside[rows_of(series.periods, era.periods)]
            collapsed = len(series.collapse or ())
            if (wanted & ~series.observed).sum() > collapsed:
                gappy.append(series.region)
            if (~era.set_aside).sum() - wanted.sum() - collapsed > series.per_year / 2:
                cut.append(f"{series.region} ({series.periods})")
        if cut:
            what = f"Because of long gaps, only the longest unbroken stretch was used{during} for"
            warnings.append(
                f"{'Only part of the time is covered by' if across_gaps else what} "
                f"{listing(cut, 2)}. Use --from and --to to compare regions over the same years."
            )
    filled = {(s.filled / s.observed.sum(), s.region) for e in eras for s in e.series.values()}
    if total := sum(s.filled for era in eras for s in era.series.values()):
        share, region = max(filled)
        warnings.append(
            f"{plural(total, 'missing value')} in short gaps filled from the season and the values "
            f"on either side, at most {share:.1%} of a series ({region}). "
            "If they mean no cases, use --absent zero."
        )
    if gappy := list(dict.fromkeys(gappy)):
        warnings.append(
            f"{plural(len(gappy), 'region')} with long gaps ({listing(gappy, 3)}): the gaps are "
            "not filled in, and the stretches around them are read as one series."
        )
    return warnings
