"""Checks of the data, and defaults that grow coarser with the size of the job."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epirhythm.analyses.spread.flags import WORDING, Reason
from epirhythm.core.arrays import Floats
from epirhythm.core.defaults import FEWEST_RESAMPLES, FEWEST_SURROGATES
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.flags import first_flags
from epirhythm.core.geography import coordinates
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.text import listing, plural
from epirhythm.methods.spatial.estimators import Estimator, Kernel, Piecewise, Polynomial
from epirhythm.methods.spatial.lag_range import default_max_lag
from epirhythm.methods.spatial.pair import bonferroni_threshold
from epirhythm.methods.spatial.surrogates import operations
from epirhythm.methods.spatial.years import FEWEST_YEARS, Years
from epirhythm.record.record import record_of

FEWEST_WITH_CASES = 10
SPARE_PERIODS = 4
"""A series needs so many more values than a pair must share, to leave room for a lag."""
FEWEST_TEST_YEARS = 3

_MOST_TESTED = 2000  # regions, unless tests are asked for


@dataclass(frozen=True)
class Plan:
    """The series of the lagged analysis, and every option with its value settled.

    Attributes:
        series, places: The levels, and the longitude and latitude, of each of `regions`.
        all_copies: Whether they are copies of one series, which leaves nothing to test.
        periods: The panel's, without any excluded ones at either end.
        observed: How many of those are not excluded.
        excludes: Whether any of the panel's are.
        period: The usual time between epidemics in steps, if there is one.
        cycle: The period in years of the slow wave that the tests take out, or 0.
    """

    series: Floats
    places: Floats
    regions: tuple[str, ...]
    left_out: dict[str, Reason]
    all_copies: bool
    periods: Periods
    observed: int
    excludes: bool
    years: Years
    period: float | None
    estimator: Estimator
    max_lag: int
    threshold: float
    cycle: float
    surrogates: int
    resamples: int
    window: int

    @property
    def per_year(self) -> float:
        return self.periods.calendar.per_year

    @property
    def unit(self) -> str:
        return self.periods.calendar.unit

    @property
    def can_test(self) -> bool:
        return _can_test(self.observed, self.per_year)

    @property
    def noise_threshold(self) -> float | None:
        """The paper's Bonferroni threshold for this record, which exists for polynomials."""
        if not isinstance(self.estimator, Polynomial):
            return None
        count = len(self.regions)
        comparisons = count * (count - 1) * (2 * self.max_lag + 1)
        degree = self.estimator.degree
        return bonferroni_threshold(self.observed - self.max_lag, comparisons, degree=degree)


def make_plan(
    panel: Panel,
    *,
    max_lag: int | None,
    estimator: str,
    degree: int,
    threshold: float,
    cycle: float | None,
    surrogates: int | None,
    resamples: int | None,
    window: int | None,
) -> Plan:
    """Choose the usable regions, and settle each option that is None from the data and its size."""
    method, record = _estimator(estimator, degree), record_of(panel)
    left_out, all_copies = _unusable(panel, method)
    kept = np.array([region not in left_out for region in panel.regions])
    included = np.flatnonzero(~panel.excluded)
    span, observed = slice(included[0], included[-1] + 1), included.size
    series = np.ascontiguousarray((panel.levels.T / panel.periods.lengths)[kept, span])
    periods, per_year = panel.periods[span], panel.calendar.per_year
    period = record.recurrence.years and record.recurrence.years * per_year
    if max_lag is None:
        max_lag = default_max_lag(series, observed, period or per_year, per_year, method, threshold)
    elif max_lag > (longest := min(observed - method.fewest, observed // 2)):
        raise InputError(
            f"--max-lag {max_lag} is too long for {plural(observed, panel.calendar.unit)}.",
            f"Give at most {longest}.",
        )
    starts = np.searchsorted(periods.middles, [one.start for one in record.total_seasons.each])
    years = Years.from_starts(starts, per_year, panel.excluded[span])
    if window and window >= len(years):
        raise InputError(
            f"--window {window} cannot slide in a record of {plural(len(years), 'year')}.",
            "Give a shorter one, or 0 for none.",
        )
    if all_copies or not _can_test(observed, per_year):
        surrogates = 0
    elif surrogates is None:
        surrogates = _default_surrogates(len(series), len(periods), max_lag)
    if all_copies or len(years) < FEWEST_YEARS:
        resamples = 0
    elif resamples is None:
        resamples = _default_resamples(series, max_lag, method)
    if window is None:
        window = max(len(years) // 2, 4) if resamples and len(years) >= 6 else 0
    if cycle is None:
        cycle = record.recurrence.slow_wave if surrogates else 0.0
    return Plan(
        series,
        coordinates(panel)[kept],
        tuple(region for region in panel.regions if region not in left_out),
        left_out,
        all_copies,
        periods,
        observed,
        bool(panel.excluded.any()),
        years,
        period,
        method,
        int(max_lag),
        float(threshold),
        float(cycle),
        int(surrogates),
        int(resamples),
        int(window),
    )


def _estimator(name: str, degree: int) -> Estimator:
    known = {"polynomial": Polynomial(int(degree)), "piecewise": Piecewise(), "kernel": Kernel()}
    if name != "polynomial" and degree != Polynomial.degree:
        raise InputError(
            f"--degree has no meaning for the {name} estimator.", "Leave one of the two out."
        )
    return known[name]


def named(left_out: Mapping[str, Reason], most: int = 5) -> str:
    """The regions that are left out, each with its reason."""
    return listing((f"{region} ({WORDING[why]})" for region, why in left_out.items()), most)


def _unusable(panel: Panel, estimator: Estimator) -> tuple[dict[str, Reason], bool]:
    """The regions to leave out, and whether the rest are all copies of one series.

    Copies are left out too, unless that would leave nothing to compare.
    """
    if len(panel.regions) < 2:
        raise UnsuitableDataError(
            "Spread compares places, and there is only one.", "Give counts for two or more regions."
        )
    if panel.calendar.per_year < 4:
        raise UnsuitableDataError(
            "Yearly values cannot show which place an epidemic reaches first.",
            "Give counts by month, week or day.",
        )
    needed = estimator.fewest + SPARE_PERIODS
    if (observed := int((~panel.excluded).sum())) < needed:
        cause, remedy = "There are only", "Give a longer record."
        if panel.excluded.any():
            cause, remedy = "--exclude leaves only", "Exclude less, or give a longer record."
        raise UnsuitableDataError(
            f"{cause} {plural(observed, panel.calendar.unit)}; comparing places at a lag with "
            f"this estimator needs {needed}.",
            remedy,
        )
    counts = panel.levels.T
    least = np.fmin.reduce(counts, axis=1, keepdims=True)
    known, above = (~np.isnan(counts)).sum(axis=1), (counts > least).sum(axis=1)
    rules = {
        Reason.FEW_VALUES: known < needed,
        Reason.CONSTANT: above == 0,
        Reason.NEARLY_EMPTY: above < FEWEST_WITH_CASES,
    }
    usable, originals = first_flags(rules, Reason.NONE) == Reason.NONE, record_of(panel).originals
    copies = (originals != np.arange(len(originals))) & usable[originals]
    all_copies = bool((usable & ~copies).sum() < 2)
    reasons = first_flags(rules | {Reason.COPY: copies & (not all_copies)}, Reason.NONE)
    left_out = {r: why for r, why in zip(panel.regions, reasons, strict=True) if why != Reason.NONE}
    if usable.sum() < 2:
        raise UnsuitableDataError(
            f"Fewer than two regions have enough cases to compare; left out: {named(left_out)}.",
            f"Give two or more with {needed} values and cases in {FEWEST_WITH_CASES} periods.",
        )
    return left_out, all_copies


def _can_test(observed: int, per_year: float) -> bool:
    """Whether the record is long enough to tell a season from what departs from it."""
    return observed >= max(FEWEST_TEST_YEARS * int(per_year), 36)


def _default_surrogates(count: int, periods: int, max_lag: int) -> int:
    """Enough to pool 200,000 null values, but fewer as the job grows, and none for the largest."""
    each = operations(count, periods, max_lag, 0)
    if count > _MOST_TESTED or FEWEST_SURROGATES * each > 1e13:
        return 0
    wanted = np.clip(200_000 // (count * (count - 1)), 200, 2000)
    return int(max(min(wanted, 2e11 // each), FEWEST_SURROGATES))


def _default_resamples(series: Floats, max_lag: int, estimator: Estimator) -> int:
    """As many as are cheap. Blocks of a hundred series with unlike gaps cost five times as much."""
    gaps = np.isnan(series)
    unlike = (gaps != (gaps.mean(0) > 0.5)).any(1).mean()
    each = len(series) ** 2 * (2 * max_lag + 1) * estimator.size * (1 + 4 * min(100 * unlike, 1))
    if FEWEST_RESAMPLES * each > 2e10:
        return 0
    return int(np.clip(4e8 // each, FEWEST_RESAMPLES, 200))
