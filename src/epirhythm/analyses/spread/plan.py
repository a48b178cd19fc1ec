"""Checks of the data and the options, and defaults that grow coarser with the size of the job."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.checks import check_whole
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.text import listing, plural
from epirhythm.methods.spatial.anomalies import fixed_cycle
from epirhythm.methods.spatial.estimators import Estimator, Kernel, Piecewise, Polynomial
from epirhythm.methods.spatial.lag_range import default_max_lag, dominant_period
from epirhythm.methods.spatial.pair import bonferroni_threshold
from epirhythm.methods.spatial.surrogates import operations
from epirhythm.methods.spatial.years import FEWEST_YEARS, Years

FEWEST_WITH_CASES = 10
SPARE_PERIODS = 4
"""A series needs so many more values than a pair must share, to leave room for a lag."""
FEWEST_TEST_YEARS = 3
FEWEST_SURROGATES = 20
FEWEST_RESAMPLES = 40


@dataclass(frozen=True)
class Plan:
    """The usable series, a row for each of `regions`, and every option with its value settled.

    `periods` are the panel's without any excluded ones at either end. `observed` is how many of
    them are not excluded, and `excludes` whether any of the panel's are.
    """

    series: Floats
    regions: tuple[str, ...]
    left_out: dict[str, str]
    periods: Periods
    observed: int
    excludes: bool
    years: Years
    per_year: float
    period: float | None
    estimator: Estimator
    max_lag: int
    threshold: float
    cycle: float
    surrogates: int
    resamples: int
    window: int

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
    _check_whole("--max-lag", max_lag, 1)
    _check_whole("--degree", degree, 1)
    _check_whole("--surrogates", surrogates, FEWEST_SURROGATES, off=True)
    _check_whole("--resamples", resamples, FEWEST_RESAMPLES, off=True)
    _check_whole("--window", window, 2, off=True)
    if not (isinstance(threshold, Real) and 0 < threshold < 1):
        raise InputError(f"--threshold is {threshold!r}.", "Give a number between 0 and 1.")
    if cycle is not None and not (isinstance(cycle, Real) and (cycle == 0 or 1 < cycle < np.inf)):
        raise InputError(f"--cycle is {cycle!r}.", "Give a period of over 1 year, or 0 for none.")
    method = _estimator(estimator, degree)
    series, regions, left_out = _usable(panel, method)
    included = np.flatnonzero(~panel.excluded)
    span, observed = slice(included[0], included[-1] + 1), included.size
    series, excluded = np.ascontiguousarray(series[:, span]), panel.excluded[span]
    per_year, (count, periods) = panel.calendar.per_year, series.shape
    period = dominant_period(series, per_year, excluded)
    if max_lag is None:
        max_lag = default_max_lag(series, observed, period or per_year, per_year, method, threshold)
    elif max_lag > (longest := min(observed - method.fewest, observed // 2)):
        raise InputError(
            f"--max-lag {max_lag} is too long for {plural(observed, panel.calendar.unit)}.",
            f"Give at most {longest}.",
        )
    years = Years.from_trough(series, per_year, excluded)
    if window and window >= len(years):
        raise InputError(
            f"--window {window} cannot slide in a record of {plural(len(years), 'year')}.",
            "Give a shorter one, or 0 for none.",
        )
    if not _can_test(observed, per_year):
        surrogates = 0
    elif surrogates is None:
        surrogates = _default_surrogates(count, periods, max_lag)
    if len(years) < FEWEST_YEARS:
        resamples = 0
    elif resamples is None:
        resamples = _default_resamples(series, max_lag, method)
    if window is None:
        window = max(len(years) // 2, 4) if resamples and len(years) >= 6 else 0
    if cycle is None:
        cycle = fixed_cycle(series, per_year) if surrogates else 0.0
    return Plan(
        series,
        regions,
        left_out,
        panel.periods[span],
        observed,
        bool(panel.excluded.any()),
        years,
        per_year,
        period,
        method,
        int(max_lag),
        float(threshold),
        float(cycle),
        int(surrogates),
        int(resamples),
        int(window),
    )


def _check_whole(flag: str, value: int | None, least: int, off: bool = False) -> None:
    """None asks for the default, and 0 for nothing where the step can be turned `off`."""
    if value is not None and not (off and value == 0):
        check_whole(flag, value, least)


def _estimator(name: str, degree: int) -> Estimator:
    known = {"polynomial": Polynomial(int(degree)), "piecewise": Piecewise(), "kernel": Kernel()}
    if name not in known:
        raise InputError(f"There is no estimator {name!r}.", f"The choices are {listing(known)}.")
    if name != "polynomial" and degree != Polynomial.degree:
        raise InputError(
            f"--degree has no meaning for the {name} estimator.", "Leave one of the two out."
        )
    return known[name]


def _usable(panel: Panel, estimator: Estimator) -> tuple[Floats, tuple[str, ...], dict[str, str]]:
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
    reasons = np.select(
        [known < needed, above == 0, above < FEWEST_WITH_CASES],
        ["too few values", "constant", "nearly empty"],
        "",
    )
    left_out = {r: why for r, why in zip(panel.regions, reasons.tolist(), strict=True) if why}
    kept = [region not in left_out for region in panel.regions]
    if sum(kept) < 2:
        raise UnsuitableDataError(
            "Fewer than two regions have enough cases to compare; left out: "
            f"{listing(f'{region} ({why})' for region, why in left_out.items())}.",
            f"Give two or more with {needed} values and cases in {FEWEST_WITH_CASES} periods.",
        )
    series = counts[kept] / panel.periods.lengths
    return series, tuple(r for r in panel.regions if r not in left_out), left_out


def _can_test(observed: int, per_year: float) -> bool:
    """Whether the record is long enough to tell a season from what departs from it."""
    return observed >= max(FEWEST_TEST_YEARS * int(per_year), 36)


def _default_surrogates(count: int, periods: int, max_lag: int) -> int:
    """Enough to pool 200,000; fewer as each grows dear; none when even the fewest are too dear."""
    each = operations(count, periods, max_lag, 0)
    if FEWEST_SURROGATES * each > 1e13:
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
