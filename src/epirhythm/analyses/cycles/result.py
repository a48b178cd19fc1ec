"""What `cycles` and `moran` return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from epirhythm.analyses.cycles import sentences
from epirhythm.analyses.cycles.tables import established, published
from epirhythm.analyses.cycles.together_tables import Together
from epirhythm.analyses.rhythms.eras import Era
from epirhythm.core.charts import Figure
from epirhythm.core.provenance import CLEUR
from epirhythm.core.result import Result
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.spatial.moran import PERMUTATIONS

if TYPE_CHECKING:
    import altair as alt


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CyclesResult(Result):
    """The cycles of each region and era. The main table is `cycles`; see docs/cycles.md.

    An era is named by its first and last year. A star marks a column with a 95% interval in `_low`
    and `_high`. Simulated p-values have a floor: 0.0002 in `cycles`, 0.001 in `cycle_changes`, and
    in `shared_cycles` 0.00125 for the spectrum and 0.0005 for alternation.

    Tables:
        shared_cycles: era, test, regions, period_years*, in_step, ratio, regions_showing, p_value,
            q_value, flag (also "carried by few of the regions", or what the data lacks).
        alternation: region, era, seasons, ratio, p_value, q_value, flag.
        detectable_cycles: era, test, region, period_years, ratio (empty beyond 100).
        cycle_changes: With `split`, for a region with a period in two successive eras: era_before,
            era, change_years*, p_value, q_value, flag.
        coherency: source, target, era, cycle (annual, long), period_years, coherency (not squared),
            strong (above 0.7), lead_years* (known only up to a whole period; no interval if the
            phase could be anything), degrees_of_freedom, p_value (that one of the two is mere noise
            at that period), q_value, link_p_value, neighbours (with a map), distance_km, flag.
        synchrony: By era and class of distance: distance_km (median), nearest_km, farthest_km,
            pairs, synchrony* (the mean correlation without trend and season).
        moran: By era and feature (long period, annual share, and those asked for): regions,
            weights, moran_i, expected, z, p_value.
        spectra: region, era, series (detrended, deseasonalised), truncation_years,
            frequency_per_year, period_years, density*.
        autocorrelation: Of the detrended series: region, era, lag (steps), lag_years,
            autocorrelation.
        fisher_peaks: region, era, rank (to 10, or the first not significant), period_years, g,
            p_value (against white noise). Like `unit_roots` it needs three unbroken years.
        unit_roots: Of the detrended series: region, era, test (Dickey-Fuller, Phillips-Perron,
            KPSS), null_hypothesis, statistic, lags, p_value, p_value_bound (below or above, if it
            is only a bound), verdict.
        predicted_periods: region, era, age_at_infection, predicted_period_years,
            long_period_years*, flag.

    Charts, where there is something to draw: periods, shared_spectrum, season_sizes, spectrum,
    autocorrelation, preparations, variance_shares, predicted_periods, coherency_map and synchrony.
    With no period to quote, the main chart is a spectrum.
    """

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

    @cached_property
    def _published(self) -> Mapping[str, pd.DataFrame]:
        return {name: published(table) for name, table in self._frames.items()}

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._published

    def _findings(self) -> list[str]:
        return sentences.findings(self.panel, self._frames, self._eras, self._how)

    def _sources(self) -> tuple[str, ...]:
        return (CLEUR,)

    def _method(self) -> str:
        return sentences.method_paragraph(self._how, self.settings["transform"], self._frames)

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
        sure = established(sentences.largest_first(self.panel, self._frames["cycles"]))
        return list(sure.drop_duplicates("era")["region"])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MoranResult(Result):
    """Moran's I of one regional feature. Its tables are `moran` and `moran_regions`.

    The second has each region's `value` and `neighbour_mean`.
    """

    _frames: Mapping[str, pd.DataFrame]

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _findings(self) -> list[str]:
        return [sentences.moran_sentence(self._frames["moran"].iloc[0])]

    def _method(self) -> str:
        weights = self._frames["moran"]["weights"].iloc[0]
        return (
            f"Moran's I was computed with row-standardised weights on {weights}, and tested on "
            f"both sides against {PERMUTATIONS} permutations of the values among the regions."
        )

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.cycles.charts import moran_figure

        return [moran_figure(self._frames["moran_regions"], self.settings["feature"])]
