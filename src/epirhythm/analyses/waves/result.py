"""What `waves` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isnan

import pandas as pd

from epirhythm.analyses.rhythms.eras import Era
from epirhythm.analyses.waves import sentences
from epirhythm.core.charts import Figure
from epirhythm.core.flags import Flags
from epirhythm.core.result import Result
from epirhythm.methods.cycles.find_cycle import Cycle
from epirhythm.methods.cycles.peak_fit import Background
from epirhythm.methods.wavelets.fields import Comparison, WaveMethod


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WavesResult(Result):
    """Wavelet power of each region, and its lead over a reference. The main table is `waves`.

    A star marks a column with a 95% interval in `_low` and `_high`. If the reference is a driver,
    each lead is the driver's over the region, and the tables of power have the driver's rows too.

    Tables:
        waves: For each region but the reference: period_years, lead_years*, lead_p_value (of no
            lead or lag), coherence in the band with p_value and q_value (against red noise),
            distance_km, flag.
        wave_speed: within_km (doubling from 12.5 until lags near half a cycle), regions (unflagged,
            at least 10), lag_days_per_km*, speed_km_per_week (only for a significant outward wave),
            p_value, q_value.
        dominant_periods: region, year, period_years, significant, long_period_years (the strongest
            significant one of 1.4 years or more), longest_visible_years (the cone's limit).
        wavelet_power: region, date (about six a year), period_years, power, inside_cone (far
            enough from the ends of the series), significant.
        wavelet_coherence: The same, with coherence (not squared) and lead_years.

    Charts: wavelet_power, dominant_periods, wavelet_coherence, wave_leads and wave_map.
    """

    _frames: Mapping[str, pd.DataFrame]
    _era: Era
    _flags: Mapping[str, Flags]
    _noise: Mapping[str, Background]
    _found: Mapping[str, Comparison]
    _how: WaveMethod
    _cycle: Cycle

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _findings(self) -> list[str]:
        return sentences.findings(self._frames, self._flags, self._how, self._cycle)

    def _method(self) -> str:
        return sentences.method_paragraph(self._how, self.settings["transform"])

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.waves import charts

        series = [self._era.series[region] for region in regions if region in self._era.series]
        series += [self._how.reference] * self._how.driver
        return [
            *charts.region_figures(series, self._noise, self._found, self._frames, self._how),
            *charts.lead_figures(self.panel, self._frames["waves"], self._how, regions),
        ]

    def _found_nothing(self) -> bool:
        in_step = self._frames["waves"].dropna(subset="p_value")["flag"] == ""
        return not in_step.any() and isnan(self._cycle.period)

    def _notable(self) -> list[str]:
        return [] if self._how.driver else [self._how.reference.region]
