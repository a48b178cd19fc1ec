"""How rhythms change over time, and whether they travel: wavelet power, coherence and phase."""

from collections import ChainMap
from collections.abc import Iterable
from functools import partial
from itertools import chain

from epirhythm.analyses.rhythms.eras import gap_warnings, largest_regions, read_eras
from epirhythm.analyses.waves import flags, references, tables
from epirhythm.analyses.waves.result import WavesResult
from epirhythm.core.charts import stacked
from epirhythm.core.checks import checked_band
from epirhythm.core.commands import WAVES
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.names import as_names
from epirhythm.core.panel import Panel, check_panel, level_notes
from epirhythm.core.text import verbatim
from epirhythm.core.workers.parallel import parallel_map
from epirhythm.each.analysis import analysis
from epirhythm.methods.cycles.find_cycle import BAND, Method, find_cycle, years_needed
from epirhythm.methods.spectral.preparation import Preparation
from epirhythm.methods.wavelets.fields import WaveMethod, compare, surrogate_groups
from epirhythm.reading.files.sources import Source, file_of
from epirhythm.reading.side_tables.drivers import alignment_notes, drivers_of

_BLOCK = 200


@analysis(WAVES)
def waves(
    panel: Panel,
    *,
    reference: str | None = None,
    driver: str | Iterable[str] = (),
    drivers: Source | None = None,
    band: tuple[float, float] | None = None,
    transform: str = WAVES.defaults["transform"],
    level: float = WAVES.defaults["level"],
    surrogates: int = WAVES.defaults["surrogates"],
    detail: int = WAVES.defaults["detail"],
    seed: int = SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> WavesResult:
    """Follow each region's rhythms through time, and measure its lead over a reference region.

    Args:
        panel: Counts or rates over at least six years, in quarters or finer steps.
        reference: The region that the others are compared with; the largest by default. With
            several drivers, the one to use.
        driver, drivers: A column beside the counts, or a table over time, as for `drivers`. The
            driver is then the reference, untransformed, and leads are its own over each region.
        band: The shortest and longest period, in years, in which leads are measured. By default
            an octave around the reference's long cycle, or the annual cycle if it has none.
        transform: "log" or "sqrt".
        level: The confidence level at which local power and coherence count as significant.
        surrogates: How many red-noise series coherence is tested against.
        detail: How many of the largest regions get their whole power and coherence as tables.
        seed: Seeds the surrogates.
        jobs: Cores to use; all by default.
        scheduler: The address of a Dask scheduler to work on.
        progress: Whether to draw a progress bar.
    """
    check_panel(panel)
    per_year = panel.calendar.per_year
    if per_year < 4:
        raise UnsuitableDataError(
            "Yearly counts are too coarse for wavelets.", "Use monthly or weekly counts, or cycles."
        )
    (era,) = read_eras(panel, (), transform, years_needed(BAND, per_year))
    largest = largest_regions(panel, [era])[:detail]
    own, chosen = None, None
    if (names := as_names(driver)) or drivers is not None:
        chosen = references.chosen_driver(drivers_of(panel, names, drivers), reference)
        base, own = references.driver_series(chosen, panel, era)
    else:
        base = references.region_series(panel, era, largest[0] if reference is None else reference)
    driven = chosen is not None
    cycle = find_cycle(base, Method(Preparation(), "red-noise", BAND, (), seed))
    band = references.default_band(base, cycle, driven) if band is None else band
    band = checked_band(band, max(0.5, 3 / per_year))
    if driven and band[0] > 1 and references.seasonal_share(base) > 0.9999:
        raise UnsuitableDataError(
            f"'{base.region}' is the same every year, so it has no longer cycle.",
            "Leave --band out, or give values that differ between years.",
        )
    how = WaveMethod(base, band, level, surrogates, seed, driven, own)
    if not how.in_band(how.morlet(base.periods)).any():
        raise InputError(
            f"The {base.periods.years:.0f} years of {verbatim(base.region)} cannot show periods of "
            f"{how.band[0]:g} years or more.",
            "Choose a --band below a third of that.",
        )
    run = partial(parallel_map, jobs=jobs, scheduler=scheduler, progress=progress, threads=True)
    series = list(era.series.values())
    groups = surrogate_groups(series, era.periods, how)
    compared = run(partial(compare, method=how), groups, label="Coherence")
    found = dict(ChainMap(*compared))
    series += [base] * driven
    blocks = [series[start : start + _BLOCK] for start in range(0, len(series), _BLOCK)]
    leads, lead_flags = tables.lead_table(panel, era, base.region, found)
    yearly = [*chain(*run(partial(tables.yearly_rows, how=how), blocks, label="Wavelets"))]
    noise = {rows["region"]: background for background, rows in yearly}
    detailed = [base, *(era.series[region] for region in largest if region != base.region)]
    frames = {
        "waves": leads,
        "wave_speed": tables.speed_table(panel, base.region, leads),
        "dominant_periods": stacked(rows for _, rows in yearly),
    } | tables.field_tables(detailed, noise, found, how)
    settings = {
        "reference": base.region,
        "band": how.band,
        "transform": transform,
        "level": level,
        "surrogates": surrogates,
        "detail": detail,
    }
    if chosen is not None:
        table = None if drivers is None else file_of(drivers) or "a table"
        settings |= {"driver": chosen.name, "drivers": table}
    return WavesResult(
        panel=panel,
        settings=settings,
        seed=seed,
        warnings=(
            *level_notes(panel),
            *(alignment_notes([chosen], panel) if chosen else ()),
            *flags.driver_warnings(how, era.periods),
            *flags.collapse_warnings(panel),
            *gap_warnings([era]),
            *flags.surrogate_warnings(leads, surrogates),
        ),
        _frames=frames,
        _era=era,
        _flags=lead_flags,
        _noise=noise,
        _found=found,
        _how=how,
        _cycle=cycle,
    )
