"""What `waves` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isnan

import pandas as pd

from epirhythm.analyses.waves import sentences
from epirhythm.core.charts import Figure
from epirhythm.core.eras.cutting import Era
from epirhythm.core.result import Result
from epirhythm.methods.spectral.find_cycle import Cycle
from epirhythm.methods.spectral.wavelet_fields import Comparison, WaveMethod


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
        return sentences.findings(self._frames, self._how, self._cycle)

    def _method(self) -> str:
        return sentences.method_paragraph(self._how, self.settings["transform"])

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.waves import charts

        series = [self._era.series[region] for region in regions if region in self._era.series]
        return [
            *charts.region_figures(series, self._found, self._frames, self._how),
            *charts.lead_figures(self.panel, self._frames["waves"], self._how, regions),
        ]

    def _found_nothing(self) -> bool:
        in_step = self._frames["waves"].dropna(subset="p_value")["flag"] == ""
        return not in_step.any() and isnan(self._cycle.period)

    def _notable(self) -> list[str]:
        return [self._how.reference.region]
