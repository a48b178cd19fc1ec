"""What `impact` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from epirhythm.analyses.impact import sentences, tables
from epirhythm.analyses.impact.findings import Findings
from epirhythm.core.charts import Figure
from epirhythm.core.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImpactResult(Result):
    """The cases after an intervention against those expected without it.

    Its tables are `impact`, `impact_years` and `placebos`. Its charts are `impact`, `placebos`
    and, with several regions, `impact_regions` and `impact_by_region`.

    `impact` has a row for "All regions" and one for each region: `ratio` (seen over expected),
    `averted`, `peak_shift_weeks` (positive is later) and `years_between_shift`, each with `_low`
    and `_high`; `p_value`, `q_value`, `start`, `cases`, `expected`, `years_between_before`,
    `years_between_after` and `flag`.
    """

    _found: Findings

    def _findings(self) -> list[str]:
        return sentences.findings(self._found)

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return {
            "impact": tables.impact_table(self._found),
            "impact_years": tables.year_table(self._found),
            "placebos": tables.placebo_table(self._found),
        }

    def _notable(self) -> list[str]:
        places = sorted(self._found.regions, key=lambda p: -p.effect.expected if p.effect else 0)
        return [place.name for place in places]

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.impact.charts import figures

        return figures(self._found, regions)

    def _method(self) -> str:
        return sentences.method(self._found)

    def _sources(self) -> tuple[str, ...]:
        controlled = ("Bruhn and others (2017)",) * bool(self._found.controls)
        return ("Lopez Bernal and others (2017)", *controlled)
