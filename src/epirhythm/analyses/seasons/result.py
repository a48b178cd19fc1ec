"""What `seasons` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike

import pandas as pd

from epirhythm.analyses.seasons import sentences, tables, year_sentences
from epirhythm.analyses.seasons.flags import flag_text
from epirhythm.analyses.seasons.method_sentences import method
from epirhythm.core.charts import Figure
from epirhythm.core.checks import check_posterior_name
from epirhythm.core.errors import InputError
from epirhythm.core.panel import find_regions
from epirhythm.core.provenance import LINDBACK
from epirhythm.core.result import Result
from epirhythm.core.text import verbatim
from epirhythm.methods.epidemics.regions import Outcomes
from epirhythm.reading.places.attributes import numeric_attribute


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeasonsResult(Result):
    """The seasons of every region.

    `to_frame` gives the tables `seasons`, `season_fit`, `season_parameters`, `season_crude` and
    `season_average_year`, and where they apply `season_total`, `season_total_fit`,
    `season_effects`, `season_correlations` and `season_variants`.

    In `seasons`, `peak_height` leaves out a holiday's spike, but is no higher than a holiday's dip
    left the reports. A season that has no peak yet has at most an onset, and does not enter the
    typical season. Several reasons in a `flag` are joined by ";".

    `season_fit` has `method`, `cases`, `season_start`, `flag` and these checks:

        dispersion        Pearson's statistic over the number of periods; empty for rates.
        coverage          The share of counts inside their 90% predictive interval, one on its edge
                          counting in part. It is over 0.9 where the curve follows them closely.
        autocorrelation   Of residuals one period apart.
        holidays          How many recurring dips or spikes were found.
        stray_counts      How many counts were set aside as out of line.
        r_hat, ess_bulk,  For NUTS, the worst over the parameters.
        divergences
        widening          How many times wider the counts' own uncertainty was made for
                          autocorrelation; 1 if it was not.

    `season_parameters` has a `value` for each `parameter`. By season these are the `baseline`
    (cases a period) and the paper's `amplitude`, `sharpness` and `phase` (radians from the season's
    start); for the flexible model, those of the bump with the same peak, ratio and width. Typical
    rows add their `_spread` between years (on the log scale, but for the phase), and if used
    `skew`, `noise` and `contagion`.

    `season_crude` has `crude_peak_week` and `crude_start_week`. `season_average_year` has each
    `week`'s mean `cases` and their nine-week `moving_average`.

    `season_effects` has the `effect` of each `term` on a `feature`: `log_cases`, or for a region
    covariate `peak_week`, `log_amplitude` and `log_sharpness`. Weekdays are compared with
    Wednesday. In a joint fit, covariates under `All regions` are the shared effects.

    `season_correlations` has, for each `attribute` and `feature`, the number of `regions`, the
    `correlation` with an interval for the uncertainty of these regions' seasons, and a `p_value`
    from shuffling the regions.

    In `season_variants` each `variant` adds to the one before. It has `elpd` (the log probability
    of left-out counts), its `gain` over the paper's model, and the share of counts whose estimate
    is `unreliable`.

    The charts are `season_peaks`, `season_overlay` (the seasons laid over each other),
    `season_timeline` (onset, peak and end by year), `season_curve`, `season_years`,
    `season_average_year` and `season_total_curve`. Where a quarter of the regions have a sound
    value there are also `season_map_peak_week`, `season_map_ratio`, `season_map_onset_week` and
    `season_map_duration_weeks`; above 500 regions only the peak is mapped.
    """

    _outcomes: Outcomes
    _shared_effects: pd.DataFrame | None
    _variants: pd.DataFrame | None
    _fingerprint: str

    def curve(self, region: str | None = None) -> pd.DataFrame:
        """The fit of one region, or else of all cases together, with a row for each period.

        Beside `date` and `cases` it has the posterior `mean` with its 95% interval, the curve of
        the posterior mean parameters (`plug_in`), and the 90% interval of a new count
        (`predicted_5`, `predicted_95`). The flexible model's `mean` is the most probable one,
        and its `curve` is that without holidays and other effects of the calendar.
        """
        names = self._outcomes.study.names
        name = names[-1 if region is None else find_regions(region, names)[0]]
        if why := self._outcomes.unfitted.get(name):
            raise InputError(f"{verbatim(name)} was {flag_text([why])}.", "Name another region.")
        return self._outcomes.curve(name)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the posterior as NetCDF, which `load_seasons` and ArviZ open.

        The attribute `format_version` is 3. Earlier ones open too, and a file newer than the
        release is refused. The root's attribute `record` has the settings, the regions, their
        seasons and each fit's notes, as JSON.

        The group `posterior` goes by `chain`, `draw` and `region`. For the flexible model it has
        the typical `peak` and `onset` (decimal years), `duration` (years) and `ratio`. For the
        paper's curve it has `log_baseline` (over the mean count), `log_amplitude`, `log_sharpness`
        and `phase`; each one's `_deviation` by the `year` of the season's middle; the four
        `log_..._spread`; and if used `skew`, `log_noise`, `logit_contagion`, and `effect` by `term`
        (for a covariate, per standard deviation). `sample_stats` then has `diverging`.

        The flexible model's `approximation` has, by `region`, the most probable log `curve`, the
        `settings` of its smoothness with weighted `points` around them, each count's `trust` and
        each step's `unrest`. The draws are made again from these and the seed.

        `observed_data` and `constant_data` have the counts as read and as fitted, with any
        denominator, ranges, exclusions, calendar effects, covariates, population and thresholds.
        """
        from epirhythm.analyses.seasons.posterior.storage import write_posterior

        extra = {"shared_effects": self._shared_effects, "variants": self._variants}
        write_posterior(self, self._outcomes, extra, self._fingerprint, check_posterior_name(path))

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        related = {name: numeric_attribute(self.panel, name) for name in self.settings["correlate"]}
        frames = tables.all_tables(self._outcomes, related, self._shared_effects)
        return frames if self._variants is None else frames | {"season_variants": self._variants}

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return tables.for_users(self._frames, self._outcomes.study)

    def _findings(self) -> list[str]:
        return sentences.findings(self._outcomes, self._frames, self.settings)

    def _in_brief(self) -> str:
        return sentences.in_brief(self._outcomes.study, self._frames)

    def _peaks_seen(self) -> tuple[int, int, bool]:
        rows = self._frames["seasons"]
        return year_sentences.peaks_seen(rows[rows["region"] == self._outcomes.study.total])

    def _found_nothing(self) -> bool:
        return not self._frames["seasons"]["clear_peak"].any()

    def _notable(self) -> list[str]:
        rows = tables.of_regions(tables.typical_rows(self._frames["seasons"]), self._outcomes.study)
        return sentences.extremes(rows[rows["clear_peak"]])

    def _sources(self) -> tuple[str, ...]:
        return (LINDBACK,)

    def _method(self) -> str:
        return method(self._outcomes.study, self.settings)

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.seasons.charts import figures

        return figures(self.panel, self._outcomes, self._frames, regions)
