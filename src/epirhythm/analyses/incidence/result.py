"""What `incidence` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from epirhythm.analyses.incidence import sentences, tables
from epirhythm.analyses.incidence.flags import WORDING
from epirhythm.core.charts import Figure
from epirhythm.core.flags import with_worded_flags
from epirhythm.core.provenance import LINDBACK
from epirhythm.core.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IncidenceResult(Result):
    """Incidence by region, sex and age group.

    Its table is `incidence`. Its charts, where the data allows them, are `incidence_by_region`,
    `incidence_by_age` and `incidence_map`.

    The table has a row for each `region`, `sex` and `age`, with `All` and `all` for the totals:
    `cases`, `person_years`, `rate` and `standardised_rate` with intervals, and `flag`.
    `suppressed_cases` is the part of `cases` that is estimated. The flags are `few cases` (under
    10), `no population`, and `too much is suppressed` (that estimate's standard deviation is over a
    fifth of the cases).

    Each day takes the population of its year, or of the nearest year in the table. Standardised
    rates are multiplied by cases over cases of known age. The default standard is the study's own
    population, which keeps them on the scale of the crude rates. The summary names the highest and
    lowest region or age group only if their exact rate ratio differs from 1 at 5% divided by the
    number of pairs.
    """

    _rates: pd.DataFrame
    _span: str

    def _findings(self) -> list[str]:
        return sentences.findings(self._rates, self._span, self.settings["standard"])

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return {"incidence": with_worded_flags(self._rates, WORDING)}

    def _notable(self) -> list[str]:
        return [str(row["region"]) for row in tables.extreme_regions(self._rates)]

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.incidence.charts import figures

        return figures(self._rates, self.panel, regions)

    def _sources(self) -> tuple[str, ...]:
        return (LINDBACK,)

    def _method(self) -> str:
        return sentences.method(self._rates, self.settings["standard"])
