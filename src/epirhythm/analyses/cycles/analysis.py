"""How often do epidemics return? Spectra, long cycles and coherency of every region."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

import pandas as pd

from epirhythm.analyses.cycles import flags, tables
from epirhythm.analyses.cycles.moran_tables import moran_tables
from epirhythm.analyses.cycles.pair_tables import between_regions
from epirhythm.analyses.cycles.prediction_tables import ATTRIBUTE, prediction_table
from epirhythm.analyses.cycles.records import read_records
from epirhythm.analyses.cycles.result import CyclesResult, MoranResult
from epirhythm.analyses.cycles.together import together
from epirhythm.core.arrays import Floats
from epirhythm.core.checks import (
    check_choice,
    check_number,
    check_whole,
    checked_band,
    positive_years,
)
from epirhythm.core.defaults import SEED
from epirhythm.core.panel import Panel, check_panel, level_notes
from epirhythm.core.periods import When
from epirhythm.core.workers.parallel import parallel_map, seeded
from epirhythm.methods.cycles.find_cycle import (
    BAND,
    TESTS,
    Cycle,
    Method,
    find_cycle,
)
from epirhythm.methods.cycles.peak_fit import SHORTEST_PERIOD
from epirhythm.methods.spectral.preparation import (
    SEASONS,
    TRANSFORMS,
    TRENDS,
    Preparation,
)
from epirhythm.methods.spectral.series import Series
from epirhythm.reading.files.sources import Source, file_of
from epirhythm.reading.side_tables.cases_by_age import read_ages
from epirhythm.record.era_warnings import gap_warnings
from epirhythm.record.eras import largest_regions, split_dates

_BLOCK = 100


def cycles(
    panel: Panel,
    *,
    split: When | Iterable[When] | None = None,
    transform: str = "log",
    trend: str = "quadratic",
    season: str = "harmonics",
    test: str = "red-noise",
    band: tuple[float, float] = BAND,
    truncation: float | Iterable[float] = (),
    ages: Source | None = None,
    latent_days: float = 8,
    infectious_days: float = 6,
    moran: str | Iterable[str] = (),
    detail: int = 400,
    keep_collapses: bool = False,
    seed: int = SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> CyclesResult:
    """Find whether, and how often, epidemics return at intervals longer than a year.

    Args:
        panel: Counts or rates over at least six years.
        split: When each new era begins, such as the start of vaccination.
        transform: "log" or "sqrt".
        trend: "quadratic", "linear" or "difference".
        season: Removed by "harmonics" or by a yearly "difference".
        test: "red-noise", or "fisher" for the procedure of Cleur, Manfredi and Williams (2003),
            which assumes white noise and finds cycles that are not there.
        band: The shortest and longest period to look for, in years: from 1.2 up, and at least 15%
            apart. It is cut to two steps and to a third of the series.
        truncation: Truncation points of the Parzen spectra, in years. By default an eighth, a
            quarter and a half of the series. Coherency uses the middle one.
        ages: Cases by region, year and age group, for the period that the SEIR model predicts.
            Each era uses its own years, and ages without years belong to the first. A missing year
            or blank count is interpolated, rows of unknown age and totals are left out, and a last
            group over 30 years wide counts as open.
        latent_days: The disease's mean latent time, for that prediction.
        infectious_days: Its mean infectious time.
        moran: Region attributes to test for spatial clustering.
        detail: How many of the largest regions get spectra, unit-root tests and pairs.
        keep_collapses: Whether to analyse a collapse, such as that of 2020-22, like other times.
            By default it counts as not observed.
        seed: Seeds the red-noise draws, the bootstrap and the permutations.
        jobs: Cores to use; all by default.
        scheduler: The address of a Dask scheduler to work on.
        progress: Whether to draw a progress bar.
    """
    check_panel(panel)
    check_choice("--transform", transform, TRANSFORMS)
    check_choice("--trend", trend, TRENDS)
    check_choice("--season", season, SEASONS)
    check_choice("--test", test, TESTS)
    check_whole("--detail", detail, 1)
    check_number("--latent-days", latent_days, above=0)
    check_number("--infectious-days", infectious_days, above=0)
    how = Method(
        Preparation(transform, trend, season),
        test,
        checked_band(band, SHORTEST_PERIOD),
        positive_years("--truncation", truncation),
        seed,
    )
    seeded(seed)
    splits, features = split_dates(split), (moran,) if isinstance(moran, str) else tuple(moran)
    by_age = None if ages is None else read_ages(ages)
    attributes = [moran_tables(panel, name, seed)["moran"].assign(era="") for name in features]
    eras, collapsed = read_records(panel, splits, how, keep_collapses=keep_collapses)
    largest = set(largest_regions(panel, eras, detail))
    items = [(e.name, e.series[r]) for r in panel.regions for e in eras if r in e.series]
    blocks = parallel_map(
        partial(_analyse_block, how=how, detailed=largest),
        [items[start : start + _BLOCK] for start in range(0, len(items), _BLOCK)],
        jobs=jobs,
        label="Cycles",
        scheduler=scheduler,
        progress=progress,
        threads=True,
    )
    outcomes = list(chain.from_iterable(blocks))
    found = {
        (s.region, era): cycle for (era, s), (cycle, _, _) in zip(items, outcomes, strict=True)
    }
    details = [frames for _, _, frames in outcomes if frames]

    table = tables.cycle_table(panel.regions, eras, found)
    frames, across_gaps = {"cycles": table}, test != "fisher"
    warnings = [*level_notes(panel), *flags.collapse_warnings(panel, collapsed, eras)]
    warnings += gap_warnings(eras, across_gaps)
    if across_gaps:
        warnings += flags.gap_notes(eras, collapsed | panel.excluded, panel.periods.first)
    if keep_collapses or not across_gaps:
        warnings += flags.kept_collapse_warnings(panel)
    sure = tables.established(table)
    for era in eras:
        warnings += flags.shift_warnings(
            panel, era, set(sure.loc[sure["era"] == era.name, "region"])
        )
    by_size, wholes = largest_regions(panel, eras, len(panel.regions)), {}
    for era in (era for era in eras if era.series and across_gaps):
        steady = {
            s.region: one[1] for (e, s), one in zip(items, outcomes, strict=True) if e == era.name
        }
        example = next(region for region in by_size if region in era.series)
        wholes[era.name] = together(
            era, steady, how, None if era.name in set(sure["era"]) else example
        )
    for name in next(iter(wholes.values())).tables if wholes else ():
        frames[name] = tables.stacked([whole.tables[name] for whole in wholes.values()])
    if splits:
        frames["cycle_changes"] = tables.change_table(table, eras, found)
    if by_age is not None or ATTRIBUTE in panel.attributes:
        days = latent_days + infectious_days
        frames["predicted_periods"] = prediction_table(panel, eras, table, by_age, days)
        warnings += by_age.warnings if by_age else ()
        warnings += flags.age_warnings(panel.regions, frames["predicted_periods"])
    between = partial(between_regions, panel=panel, table=table, detailed=largest, how=how)
    by_era = parallel_map(between, eras, jobs=1, label="Pairs")
    frames["coherency"] = tables.stacked([era["coherency"] for era in by_era])
    for name, first in (("synchrony", []), ("moran", attributes)):
        if parts := [*(era[name] for era in by_era if name in era), *first]:
            frames[name] = tables.stacked(parts)
    frames["fisher_peaks"] = tables.fisher_table(found)
    frames |= {name: tables.stacked([part[name] for part in details]) for name in details[0]}
    settings = {
        "split": tuple(map(str, splits)),
        "transform": transform,
        "trend": trend,
        "season": season,
        "test": test,
        "band": how.band,
        "truncation": how.truncation,
        "ages": None if ages is None else file_of(ages) or "a table",
        "latent_days": latent_days,
        "infectious_days": infectious_days,
        "moran": features,
        "detail": detail,
        "keep_collapses": keep_collapses,
    }
    warnings += flags.option_warnings(how, detail, len({s.region for _, s in items}))
    return CyclesResult(
        panel=panel,
        settings=settings,
        seed=seed,
        warnings=tuple(warnings),
        _frames=frames,
        _eras=eras,
        _how=how,
        _together=wholes,
    )


def moran(
    panel: Panel, feature: "str | Mapping[str, float] | pd.Series[Any]", *, seed: int = SEED
) -> MoranResult:
    """Test whether neighbouring regions have similar values of a feature.

    Args:
        panel: Gives the neighbours: shared borders if it was read with a map, otherwise each
            region's four nearest by coordinates.
        feature: The name of a region attribute, or values by region. Regions without one are
            left out.
        seed: Seeds the permutations behind the two-sided p-value.

    I is near 0 for values scattered at random, and up to about 1 when neighbours are alike.
    """
    check_panel(panel)
    frames = moran_tables(panel, feature, seed)
    return MoranResult(
        panel=panel,
        settings={"feature": frames["moran"]["feature"].iloc[0]},
        seed=seed,
        warnings=tuple(flags.moran_warnings(panel.regions, frames["moran_regions"])),
        _frames=frames,
    )


def _analyse_block(
    items: Sequence[tuple[str, Series]], how: Method, detailed: set[str]
) -> list[tuple[Cycle, Floats, dict[str, pd.DataFrame]]]:
    """Each series' cycle, the residuals that were tested, and its rows of the detailed tables."""
    outcomes = []
    for era, series in items:
        steady = how.steady(series)
        details = tables.detail_tables(era, series, how) if series.region in detailed else {}
        outcomes.append((find_cycle(series, how, steady), steady, details))
    return outcomes
