"""What `seir` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from epirhythm.analyses.seir import sentences
from epirhythm.core.charts import Figure
from epirhythm.core.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeirResult(Result):
    """A run of the SEIR model. `panel` holds the simulated reports; the main table is `seir`."""

    _frames: Mapping[str, pd.DataFrame]

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _findings(self) -> list[str]:
        return sentences.findings(self._frames["seir"], self.settings, self.panel)

    def _method(self) -> str:
        return sentences.method_paragraph()

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.seir.charts import figures

        return figures(self._frames, self.panel.calendar.unit)
