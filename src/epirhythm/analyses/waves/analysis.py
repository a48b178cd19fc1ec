"""How rhythms change over time, and whether they travel: wavelet power, coherence and phase."""

from collections import ChainMap, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from epirhythm.analyses.cycles.eras import Era, gap_warnings, largest_regions, read_eras
from epirhythm.analyses.cycles.options import checked_band
from epirhythm.analyses.cycles.tables import stacked
from epirhythm.analyses.waves import fields as wave_fields
from epirhythm.analyses.waves import sentences as wave_sentences
from epirhythm.analyses.waves import tables as wave_tables
from epirhythm.analyses.waves.fields import Comparison, WaveMethod
from epirhythm.core.charts import Figure
from epirhythm.core.checks import check_choice, check_number, check_whole
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.panel import Panel, check_panel, find_regions
from epirhythm.core.periods import Periods
from epirhythm.core.result import Result
from epirhythm.core.workers.parallel import parallel_map
from epirhythm.methods.spectral.find_cycle import BAND, Cycle, Method, find_cycle, years_needed
from epirhythm.methods.spectral.preparation import TRANSFORMS, Preparation, Series, shared_periods

_ANNUAL_BAND = (0.8, 1.25)
_BLOCK = 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WavesResult(Result):
    """Wavelet power of each region, and its lead over a reference. The main table is `waves`."""

    _frames: Mapping[str, pd.DataFrame]
    _era: Era
    _found: Mapping[str, Comparison]
    _how: WaveMethod
    _cycle: Cycle

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _findings(self) -> list[str]:
        return wave_sentences.findings(self._frames, self._how, self._cycle)

    def _method(self) -> str:
        return wave_sentences.method_paragraph(self._how, self.settings["transform"])

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.waves import charts as wave_charts

        series = [self._era.series[region] for region in regions if region in self._era.series]
        return [
            *wave_charts.region_figures(series, self._found, self._frames, self._how),
            *wave_charts.lead_figures(self.panel, self._frames["waves"], self._how, regions),
        ]

    def _notable(self) -> list[str]:
        return [self._how.reference.region]


def waves(
    panel: Panel,
    *,
    reference: str | None = None,
    band: tuple[float, float] | None = None,
    transform: str = "log",
    level: float = 0.95,
    surrogates: int = 499,
    detail: int = 10,
    seed: int = SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> WavesResult:
    """Follow each region's rhythms through time, and measure its lead over a reference region.

    Args:
        panel: Counts or rates over at least six years, in quarters or finer steps.
        reference: The region that the others are compared with; the largest by default.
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
    check_choice("--transform", transform, TRANSFORMS)
    check_number("--level", level, above=0, most=0.9999)
    check_whole("--surrogates", surrogates, 39, 100_000)
    check_whole("--detail", detail, 1)
    per_year = panel.calendar.per_year
    if per_year < 4:
        raise UnsuitableDataError(
            "Yearly counts are too coarse for wavelets.", "Use monthly or weekly counts, or cycles."
        )
    (era,) = read_eras(panel, (), transform, years_needed(BAND, per_year))
    largest = largest_regions(panel, [era], detail)
    base = _reference(panel, era, largest[0] if reference is None else reference)
    cycle = find_cycle(base, Method(Preparation(transform), "red-noise", BAND, (), seed))
    cyclic = bool(np.isfinite(cycle.period)) and not cycle.flags
    if band is None:
        octave = round(max(cycle.period / 2**0.5, 1.2), 2), round(cycle.period * 2**0.5, 2)
        band = octave if cyclic else _ANNUAL_BAND
    how = WaveMethod(base, checked_band(band, max(0.5, 3 / per_year)), level, surrogates, seed)
    if not how.in_band(how.morlet(base.periods)).any():
        raise InputError(
            f"The {base.periods.years:.0f} years of {base.region} cannot show periods of "
            f"{how.band[0]:g} years or more.",
            "Choose a --band below a third of that.",
        )
    run = partial(parallel_map, jobs=jobs, scheduler=scheduler, progress=progress, threads=True)
    compared = run(partial(wave_fields.compare, method=how), _groups(era, how), label="Coherence")
    found = dict(ChainMap(*compared))
    series = list(era.series.values())
    blocks = [series[start : start + _BLOCK] for start in range(0, len(series), _BLOCK)]
    leads = wave_tables.lead_table(panel, era, base.region, found)
    frames = {
        "waves": leads,
        "wave_speed": wave_tables.speed_table(panel, base.region, leads),
        "dominant_periods": stacked(run(partial(_yearly, how=how), blocks, label="Wavelets")),
    } | _field_tables([era.series[r] for r in dict.fromkeys([base.region, *largest])], found, how)
    settings = {
        "reference": base.region,
        "band": how.band,
        "transform": transform,
        "level": level,
        "surrogates": surrogates,
        "detail": detail,
    }
    return WavesResult(
        panel=panel,
        settings=settings,
        seed=seed,
        warnings=(*gap_warnings([era]), *wave_sentences.surrogate_warnings(leads, surrogates)),
        _frames=frames,
        _era=era,
        _found=found,
        _how=how,
        _cycle=cycle,
    )


def _reference(panel: Panel, era: Era, name: str) -> Series:
    region = panel.regions[find_regions([name], panel.regions)[0]]
    if region not in era.series:
        raise InputError(
            f"{region} cannot be the reference ({era.skipped[region]}).",
            "Name another with --reference.",
        )
    return era.series[region]


def _groups(era: Era, how: WaveMethod) -> list[tuple[Periods, float, list[Series]]]:
    """The regions that can be compared with the reference, by the surrogates that they need."""
    groups = defaultdict(list)
    for series in era.series.values():
        if series is not how.reference:
            shared = shared_periods(series.periods, how.reference.periods, era.periods)
            groups[shared, wave_fields.rounded_lag_one(series)].append(series)
    return [
        (shared, lag_one, members)
        for (shared, lag_one), members in groups.items()
        if shared.years > 5 and how.in_band(how.morlet(shared)).any()
    ]


def _yearly(block: Sequence[Series], how: WaveMethod) -> pd.DataFrame:
    return _by_region(
        {s.region: wave_fields.yearly_periods(wave_fields.power_field(s, how)) for s in block}
    )


def _field_tables(
    chosen: Sequence[Series], found: Mapping[str, Comparison], how: WaveMethod
) -> dict[str, pd.DataFrame]:
    power = {s.region: wave_fields.power_field(s, how).to_frame("power") for s in chosen}
    coherence = {}
    for series in chosen:
        if series.region in found:
            field, lead = wave_fields.coherence_field(series, found[series.region], how)
            coherence[series.region] = field.to_frame("coherence").assign(lead_years=lead.T.ravel())
    fields = {"wavelet_power": power, "wavelet_coherence": coherence}
    return {name: _by_region(parts) for name, parts in fields.items() if parts}


def _by_region(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, names=["region"]).reset_index("region").reset_index(drop=True)
