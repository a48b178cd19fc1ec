"""What `seasons` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd

from epirhythm.analyses.seasons import sentences, tables
from epirhythm.analyses.seasons.method_sentences import method
from epirhythm.core.arrays import Floats
from epirhythm.core.charts import Figure
from epirhythm.core.errors import InputError
from epirhythm.core.panel import find_regions
from epirhythm.core.result import Result
from epirhythm.methods.epidemics.regions import Outcomes, fitted
from epirhythm.methods.epidemics.study import Study


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeasonsResult(Result):
    """The seasons of every region.

    `to_frame` gives the tables `seasons`, `season_fit`, `season_parameters`, `season_crude` and
    `season_average_year`, and where they apply `season_total`, `season_total_fit`,
    `season_effects`, `season_correlations` and `season_variants`.
    """

    _study: Study
    _outcomes: Outcomes
    _shared_effects: pd.DataFrame | None
    _variants: pd.DataFrame | None
    _attributes: Mapping[str, Floats]
    _fingerprint: str

    def curve(self, region: str | None = None) -> pd.DataFrame:
        """The fit of one region, or else of all cases together, with a row for each period.

        Beside `date` and `cases` it has the posterior `mean` with its 95% interval, the curve of
        the posterior mean parameters (`plug_in`), and the 90% interval of a new count
        (`predicted_5`, `predicted_95`). The flexible model's `mean` is the most probable one,
        and its `curve` is that without holidays and other effects of the calendar.
        """
        names = self._study.names
        name = names[-1 if region is None else find_regions(region, names)[0]]
        if isinstance(outcome := self._outcomes[name], str):
            raise InputError(f"{name} was {outcome}.", "Name another region.")
        return outcome.curve(self._study, name, 4000, predict=True)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the posterior as NetCDF, which `load_seasons` and ArviZ open."""
        from epirhythm.analyses.seasons.storage import Saved, write_posterior

        fits = {n: one if isinstance(one, str) else one.fit for n, one in self._outcomes.items()}
        saved = Saved(
            self.panel,
            self.settings,
            self.warnings,
            self._study,
            fits,
            self._shared_effects,
            self._variants,
            self._fingerprint,
        )
        typical = {n: one.estimates.typical for n, one in fitted(self._outcomes).items()}
        write_posterior(saved, typical, Path(path))

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        study, outcomes = self._study, self._outcomes
        labels, crude = tables.season_labels(study, outcomes), tables.crude_table(study)
        rule = self.settings["onset_rule"]
        frames = {
            "seasons": tables.seasons_table(study, outcomes, study.regions, labels, rule),
            "season_fit": tables.fit_table(study, outcomes, study.regions),
        }
        if len(study.names) > 1:
            frames["season_total"] = tables.seasons_table(
                study, outcomes, [study.total], labels, rule
            )
            frames["season_total_fit"] = tables.fit_table(study, outcomes, [study.total])
        frames["season_parameters"] = tables.parameter_table(outcomes, labels)
        frames["season_crude"] = crude
        frames["season_average_year"] = tables.average_year_table(study)
        if len(effects := tables.effect_table(study, outcomes, self._shared_effects)):
            frames["season_effects"] = effects
        if self._attributes:
            frames["season_correlations"] = tables.correlation_table(
                study, outcomes, crude, self._attributes
            )
        if self._variants is not None:
            frames["season_variants"] = self._variants
        return frames

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _findings(self) -> list[str]:
        return sentences.findings(self._study, self._outcomes, self._frames, self.settings)

    def _notable(self) -> list[str]:
        return sentences.extremes(self._frames["seasons"])

    def _method(self) -> str:
        return method(self._study, self.settings)

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.seasons.charts import figures

        return figures(self.panel, self._study, self._outcomes, self._frames, regions)
