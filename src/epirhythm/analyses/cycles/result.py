"""What `cycles` and `moran` return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from epirhythm.analyses.cycles import sentences
from epirhythm.analyses.cycles.tables import established
from epirhythm.analyses.cycles.together import Together
from epirhythm.core.charts import Figure
from epirhythm.core.eras.cutting import Era
from epirhythm.core.result import Result
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.spectral.find_cycle import Method

if TYPE_CHECKING:
    import altair as alt


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CyclesResult(Result):
    """The cycles of each region and era. The main table is `cycles`."""

    _frames: Mapping[str, pd.DataFrame]
    _eras: Sequence[Era]
    _how: Method
    _together: Mapping[str, Together]

    def plot(self, chart: str | None = None, *, region: str | None = None) -> "alt.TopLevelMixin":
        """As `Result.plot`. If no period was found, the chart `periods` is the spectrum."""
        if chart == "periods" and self._frames["cycles"]["long_period_years"].isna().all():
            chart = None
        if chart is None and region is not None and established(self._frames["cycles"]).empty:
            chart = "spectrum"
        return super().plot(chart, region=region)

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _findings(self) -> list[str]:
        return sentences.findings(self.panel, self._frames, self._eras, self._how)

    def _method(self) -> str:
        return sentences.method_paragraph(self._how, self._frames)

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.cycles import charts, region_charts, together_charts

        periods, *others = charts.figures(self.panel, self._frames, regions)
        whole = together_charts.figures(self._together, self._how)
        single = region_charts.figures(self._eras, self._how, regions)
        table = self._frames["cycles"]
        if len(established(table)):
            return [periods, *whole, *single, *others]
        # With no period to quote, a spectrum comes first: the panel's, or else a region's.
        pooled = any(one.spectrum for one in self._together.values())
        doubtful = [periods] if table["long_period_years"].notna().any() else []
        return [*(whole + single if pooled else single + whole), *doubtful, *others]

    def _found_nothing(self) -> bool:
        tests = {"shared_cycles": "p_value", "alternation": "q_value"}
        return established(self._frames["cycles"]).empty and not any(
            (self._frames[name][column] <= LEVEL).any()
            for name, column in tests.items()
            if name in self._frames
        )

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
