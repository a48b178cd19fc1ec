"""What `seir` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from epirhythm.analyses.seir import sentences
from epirhythm.analyses.seir.flags import WORDING
from epirhythm.core.charts import Figure
from epirhythm.core.flags import with_worded_flags
from epirhythm.core.provenance import CLEUR
from epirhythm.core.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeirResult(Result):
    """A run of the SEIR model. `panel` holds the simulated reports; the main table is `seir`.

    The reports are Poisson around the reporting share of each step's onsets, in one region called
    `Simulated`. They are the only random part.

    `seir` has a row for each `scenario`: `unvaccinated`, `first year` and `last year`.
    `seir_effects` has the same columns, with `vaccination` and then `birth_rate` varied:

        vaccination, birth_rate, r0        The scenario.
        critical_vaccination               The share immunised that ends transmission.
        susceptible, exposed, infectious   Shares of the population.
        age_at_infection                   1 / force of infection.
        approximate_age_at_infection       The unvaccinated age over (1 - vaccination).
        formula_period_years,              2 pi sqrt(A K) with each of those ages.
        approximate_period_years
        jacobian_period_years              The exact period of small oscillations.
        damping_years                      The time in which they shrink by a factor e.
        flag                               The infection dies out, or settles without oscillating.

    `seir_states` has `date`, the three shares, and the true number of `onsets` in each step.
    `simulated_cases` has `region`, `date` and `cases`. The charts are `simulated_cases` and
    `seir_effects`.
    """

    _frames: Mapping[str, pd.DataFrame]

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return {name: with_worded_flags(table, WORDING) for name, table in self._frames.items()}

    def _findings(self) -> list[str]:
        return sentences.findings(self._frames["seir"], self.settings, self.panel)

    def _sources(self) -> tuple[str, ...]:
        return (CLEUR,)

    def _method(self) -> str:
        return sentences.method()

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.seir.charts import figures

        return figures(self._frames, self.panel.calendar.unit)
