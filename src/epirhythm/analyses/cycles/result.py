"""What `cycles` and `moran` return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from epirhythm.analyses.cycles import sentences
from epirhythm.core.charts import Figure
from epirhythm.core.eras.cutting import Era
from epirhythm.core.result import Result
from epirhythm.methods.spectral.find_cycle import Method


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CyclesResult(Result):
    """The cycles of each region and era. The main table is `cycles`."""

    _frames: Mapping[str, pd.DataFrame]
    _eras: Sequence[Era]
    _how: Method

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _findings(self) -> list[str]:
        return sentences.findings(self.panel, self._frames, self._eras, self._how)

    def _method(self) -> str:
        return sentences.method_paragraph(self._how, self._frames)

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.cycles import charts, region_charts

        periods, *others = charts.figures(self.panel, self._frames, regions)
        return [periods, *region_charts.figures(self._eras, self._how, regions), *others]

    def _notable(self) -> list[str]:
        return sentences.examples(self.panel, self._frames["cycles"])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MoranResult(Result):
    """Moran's I of one regional feature. Its tables are `moran` and `moran_regions`."""

    _frames: Mapping[str, pd.DataFrame]

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _findings(self) -> list[str]:
        return [sentences.moran_sentence(self._frames["moran"].iloc[0])]

    def _method(self) -> str:
        return sentences.moran_method(self._frames["moran"].iloc[0])

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.cycles.charts import moran_figure

        return [moran_figure(self._frames["moran_regions"])]
