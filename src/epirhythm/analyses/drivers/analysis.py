"""What goes with the cases: weather or any other series, over lags and season by season."""

from collections.abc import Iterable

import numpy as np

from epirhythm.analyses.drivers import flags
from epirhythm.analyses.drivers.findings import Finding
from epirhythm.analyses.drivers.options import ByDriver, as_setting, shape_text, terms_of
from epirhythm.analyses.drivers.result import DriversResult
from epirhythm.analyses.drivers.seasons import compare_seasons
from epirhythm.core.commands import DRIVERS
from epirhythm.core.errors import OptionError
from epirhythm.core.panel import Panel, check_panel, level_notes
from epirhythm.each.analysis import analysis
from epirhythm.methods.drivers.model import fit_lags
from epirhythm.reading.files.sources import Source
from epirhythm.reading.side_tables.drivers import alignment_notes, drivers_of
from epirhythm.record.record import record_of

_TIME_DF = 7.0


@analysis(DRIVERS)
def drivers(
    panel: Panel,
    *,
    driver: str | Iterable[str] | None = None,
    drivers: Source | None = None,
    lags: ByDriver | None = None,
    lag_shape: ByDriver | None = None,
    value_df: ByDriver | None = None,
    quasi_poisson: bool = False,
    time_df: float | None = None,
    keep_gaps: bool = False,
    keep_collapses: bool = False,
) -> DriversResult:
    """Find whether unusual values of a driver, such as temperature, are followed by unusual counts.

    All drivers are fitted together, beyond season and trend, in each region and pooled. `lags`,
    `lag_shape` and `value_df` take one value for all drivers, or a mapping from their names.

    Args:
        panel: Counts or rates over several years.
        driver: The columns to use, of the counts' own table or of `drivers`.
        drivers: A file or DataFrame of values over time, national or by region, in any step.
        lags: The longest lag, in periods; by default 6 months, 16 weeks or 21 days.
        lag_shape: "spline", "spline:DF", "polynomial:DEGREE", or "strata:" and the first lag of
            each stratum after the first, as in "strata:1,4".
        value_df: The degrees of freedom of a natural spline over the values; 1 is a straight line.
        quasi_poisson: Fit the textbook model of time-series studies, whose intervals assume
            independent periods. It suits daily deaths, and not an infectious disease.
        time_df: The degrees of freedom a year of that model's spline of time; 7 by default.
        keep_gaps: Whether to leave short gaps in the drivers, and lose the counts that follow them.
        keep_collapses: Whether to keep a collapse of the cases, such as that of 2020 to 2022.

    Example:
        >>> drivers(read("dengue.csv"), driver=["temperature", "rainfall"])  # doctest: +SKIP
    """
    check_panel(panel)
    if time_df is not None and not quasi_poisson:
        raise OptionError(
            "--time-df belongs to the textbook model.", "Add --quasi-poisson, or leave it out."
        )
    given = drivers_of(panel, driver, drivers, fill=not keep_gaps)
    terms = terms_of(given, panel, lags, lag_shape, value_df)
    collapsed = np.zeros(len(panel.periods), bool) if keep_collapses else record_of(panel).collapsed
    levels = np.where(collapsed[:, None], np.nan, panel.levels)
    links = fit_lags(
        levels,
        panel.periods.middles,
        terms,
        offset=np.log(panel.periods.lengths)[:, None],
        rates=panel.rates,
        quasi_poisson=quasi_poisson,
        time_df=time_df or _TIME_DF,
    )
    found = tuple(
        Finding.of(one.name, term, link)
        for one, link, term in zip(given, links, terms, strict=True)
    )
    usable = [one for one, finding in zip(given, found, strict=True) if finding.fitted]
    if not usable:
        raise flags.refusal(found)
    settings = {
        "driver": [finding.name for finding in found],
        "drivers": drivers,
        "lags": as_setting({one.name: one.lags for one in found}),
        "lag_shape": as_setting({one.name: shape_text(one.lag_shape) for one in found}),
        "value_df": as_setting({one.name: one.value_df for one in found}),
        "quasi_poisson": quasi_poisson,
        "time_df": (time_df or _TIME_DF) if quasi_poisson else None,
        "keep_gaps": keep_gaps,
        "keep_collapses": keep_collapses,
    }
    return DriversResult(
        panel=panel,
        settings=settings,
        seed=None,
        warnings=(*level_notes(panel), *flags.warnings(found, panel, collapsed, quasi_poisson)),
        _found=found,
        _comparisons=tuple(compare_seasons(panel, levels, usable)),
        _alignment=tuple(alignment_notes(usable, panel)),
    )
