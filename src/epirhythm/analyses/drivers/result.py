"""What `drivers` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from epirhythm.analyses.drivers import sentences, tables
from epirhythm.analyses.drivers.findings import Finding
from epirhythm.analyses.drivers.method import method_paragraph
from epirhythm.analyses.drivers.seasons import Comparison
from epirhythm.core.charts import Figure
from epirhythm.core.result import Result
from epirhythm.methods.significance import LEVEL


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DriversResult(Result):
    """How cases follow each driver, by region and pooled. The main table is `drivers`.

    A star marks a column with a 95% interval in `_low` and `_high`.

    Tables:
        drivers: region ("All regions" is pooled), driver, effect* (log rate ratio for one unit
            more, summed over the lags), p_value, lag (where it is strongest, in periods), q_value
            (among the regions), step (near one standard deviation of the anomaly), ratio* (rate
            ratio for that step), years, i_squared, flag.
        driver_lags: region, driver, lag, effect* (at that lag alone).
        driver_values: driver, value, effect* (against the reference), reference, bend_p_value.
        driver_seasons: driver, outcome (size or timing), months_before_from and months_before_to
            (the usual peak), effect* (log ratio of size, or weeks later, for one unit more),
            p_value, q_value, seasons.
        driver_anomalies: The same four keys, season, anomaly (of the driver) and departure (of the
            outcome), both beyond their trend.

    Charts: driver_lags, driver_values, driver_regions, driver_map, driver_region_lags and
    driver_seasons.
    """

    _found: tuple[Finding, ...]
    _comparisons: tuple[Comparison, ...]
    _alignment: tuple[str, ...]

    @cached_property
    def _frames(self) -> Mapping[str, pd.DataFrame]:
        return {
            "drivers": tables.main_table(self._found, self.panel, self.settings["quasi_poisson"]),
            "driver_lags": tables.lag_table(self._found, self.panel),
            "driver_values": tables.value_table(self._found),
            **tables.season_tables(self._comparisons),
        }

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _headlines(self) -> list[str]:
        return sentences.headlines(self._found, self.panel)

    def _findings(self) -> list[str]:
        details = sentences.details(self._found, self._comparisons, self.panel)
        return [*self._headlines(), *details, *self._alignment, sentences.ASSOCIATION]

    def _method(self) -> str:
        return method_paragraph(
            self._found, bool(self._comparisons), self._alignment, self.panel, self.settings
        )

    def _sources(self) -> tuple[str, ...]:
        return ("the R packages dlnm and mixmeta (Gasparrini and others)",)

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.drivers.charts import figures

        return figures(self._found, self._comparisons, self._frames, self.panel, regions)

    def _found_nothing(self) -> bool:
        return not (
            any(one.shown or one.bent or one.lone_lag is not None for one in self._found)
            or any(one.q_value < LEVEL for one in self._comparisons)
            or self._notable()
        )

    def _notable(self) -> list[str]:
        clear = np.any([finding.q_values < LEVEL for finding in self._found], axis=0)
        return [self.panel.regions[at] for at in np.flatnonzero(clear)]
