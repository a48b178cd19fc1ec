"""Fitting every region, in parallel, so that one failure loses nothing else."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.core.flags import Flag, Flags
from epirhythm.methods.epidemics.bump import estimates as bump_estimates
from epirhythm.methods.epidemics.bump import fit as bump_fit
from epirhythm.methods.epidemics.bump import fitted_curve as bump_curve
from epirhythm.methods.epidemics.bump import series as bump_series
from epirhythm.methods.epidemics.bump.fit import Fit, Prior
from epirhythm.methods.epidemics.estimates import Estimates
from epirhythm.methods.epidemics.flags import NotFittedError, Reason
from epirhythm.methods.epidemics.flexible import estimates, fit, fitted_curve, series
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.study import Study
from epirhythm.methods.epidemics.workers import FAILURES, Workers

AnyFit = Fit | FlexibleFit

_SHARP_RATIO, _MILD_RATIO, _SHARP_YEARS = 10, 3, 0.25


@dataclass(frozen=True)
class Outcomes:
    """What came of fitting a study. The mappings go by the names of its series, in their order.

    Attributes:
        rule: The rule by which `estimates` date the onsets.
        unfitted: For each series that has no fit and no estimates, the flag that says why.
    """

    study: Study
    rule: str
    fits: Mapping[str, AnyFit]
    estimates: Mapping[str, Estimates]
    unfitted: Mapping[str, Flag]

    def flags(self, name: str) -> Flags:
        """The flags of a series' typical season."""
        return (self.unfitted[name],) if name in self.unfitted else self.estimates[name].flags[0]

    @property
    def sound(self) -> dict[str, Estimates]:
        """The estimates of the regions whose typical season has no flag."""
        return {name: self.estimates[name] for name in self.study.regions if not self.flags(name)}

    def curve(self, name: str) -> pd.DataFrame:
        """See `SeasonsResult.curve`."""
        if isinstance(own := self.fits[name], FlexibleFit):
            return fitted_curve.curve_frame(self.study, name, own)
        return bump_curve.curve_frame(self.study, name, own, 4000, predict=True)

    def drawn(self, name: str) -> Floats:
        """Rows for charts: the counts, the curve that seasons are read from, and its interval."""
        if isinstance(own := self.fits[name], Fit):
            frame = bump_curve.curve_frame(self.study, name, own, 300, predict=False)
            return frame[["cases", "mean", "mean_low", "mean_high"]].to_numpy().T
        band = self.estimates[name].band
        assert band is not None
        return np.vstack([self.study.exact(self.study.names.index(name)), band])


def fit_regions(
    study: Study,
    workers: Workers,
    finished: Mapping[str, AnyFit | Flag],
    priors: Mapping[str, Prior],
    rule: str | None,
    keep: Callable[[str, AnyFit], None] | None = None,
) -> Outcomes:
    """Fit each series that is not `finished`. Without a `rule` for onsets, the seasons choose it.

    Each new fit is handed to `keep` as soon as it is done.
    """
    tasks = [(finished.get(name), priors.get(name), rule) for name in study.names]
    fits, by_rule, unfitted = {}, {}, {}
    results = workers.map(_fit_region, study, tasks, "Fitting seasons")
    for name, result in zip(study.names, results, strict=True):
        if isinstance(result, Flag):
            unfitted[name] = result
        else:
            fits[name], by_rule[name] = result
            if keep and name not in finished:
                keep(name, fits[name])
    rule = rule or _suited_rule(by_rule[n]["half-height"] for n in study.regions if n in fits)
    return Outcomes(study, rule, fits, {name: by_rule[name][rule] for name in fits}, unfitted)


def _suited_rule(regions: Iterable[Estimates]) -> str:
    """Half-height if most seasons are sharp epidemics, where twice the baseline is still tiny."""
    sharp: list[bool] = []
    for region in regions:
        rows = [i for i, flag in enumerate(region.flags) if i and not flag]
        ratio, duration = (region.features[name][rows, 0] for name in ("ratio", "duration"))
        mild = (ratio <= _MILD_RATIO) | ((ratio <= _SHARP_RATIO) & (duration > _SHARP_YEARS))
        sharp += list(~mild)
    return "half-height" if 2 * np.sum(sharp) > len(sharp) else "double"


def _fit_region(
    study: Study, task: tuple[AnyFit | Flag | None, Prior | None, str | None]
) -> tuple[AnyFit, dict[str, Estimates]] | Flag:
    """Fit the study's only series, unless that is `done`, and read its estimates by rule."""
    done, prior, rule = task
    if isinstance(done, Flag):
        return done
    try:
        if study.options.flexible:
            own = series.series_of(study, 0)
            flexible = done if isinstance(done, FlexibleFit) else fit.fit_series(study, 0, own)
            return flexible, estimates.estimate(study, 0, own, flexible)
        data = bump_series.series_of(study, 0, done.origin if isinstance(done, Fit) else None)
        bump = done if isinstance(done, Fit) else bump_fit.fit_series(study, 0, data, prior)
        half_height = rule == "half-height"
        return bump, {str(rule): bump_estimates.estimate(study, 0, data, bump, half_height)}
    except NotFittedError as error:
        return Flag(*error.args)
    except FAILURES as error:
        return Flag.of(Reason.FAILED, error=str(error))
