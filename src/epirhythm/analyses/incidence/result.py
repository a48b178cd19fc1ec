"""What `incidence` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from epirhythm.analyses.incidence import sentences
from epirhythm.core.charts import Figure
from epirhythm.core.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IncidenceResult(Result):
    """Incidence by region, sex and age group.

    Its table is `incidence`. Its charts, where the data allows them, are `incidence_by_region`,
    `incidence_by_age` and `incidence_map`.
    """

    _rates: pd.DataFrame
    _span: str

    def _findings(self) -> list[str]:
        return sentences.findings(self._rates, self._span, self.settings["standard"])

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return {"incidence": self._rates}

    def _notable(self) -> list[str]:
        return [str(row["region"]) for row in sentences.extremes(self._rates)]

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.incidence.charts import figures

        return figures(self._rates, self.panel, regions)

    def _method(self) -> str:
        return sentences.method(self._rates, self.settings["standard"])
