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
class Fitted:
    """A series that could be fitted, with what is read from its fit."""

    fit: AnyFit
    estimates: Estimates

    def curve(self, study: Study, name: str) -> pd.DataFrame:
        """See `SeasonsResult.curve`."""
        if isinstance(self.fit, FlexibleFit):
            return fitted_curve.curve_frame(study, name, self.fit)
        return bump_curve.curve_frame(study, name, self.fit, 4000, predict=True)

    def drawn(self, study: Study, name: str) -> Floats:
        """Rows for charts: the counts, the curve that seasons are read from, and its interval."""
        if isinstance(self.fit, Fit):
            frame = bump_curve.curve_frame(study, name, self.fit, 300, predict=False)
            return frame[["cases", "mean", "mean_low", "mean_high"]].to_numpy().T
        assert self.estimates.band is not None
        return np.vstack([study.exact(study.names.index(name)), self.estimates.band])


Outcomes = Mapping[str, Fitted | Flag]
"""By each series' name, its fit or the flag that says why it has none."""
_ByRule = tuple[AnyFit, dict[str, Estimates]]


def fitted(outcomes: Outcomes, names: Iterable[str] | None = None) -> dict[str, Fitted]:
    """Those of the named series that have a fit."""
    return {n: one for n in names or outcomes if isinstance(one := outcomes[n], Fitted)}


def flags_of(outcome: Fitted | Flag) -> Flags:
    """The flags of a series' typical season."""
    return (outcome,) if isinstance(outcome, Flag) else outcome.estimates.flags[0]


def fit_regions(
    study: Study,
    workers: Workers,
    finished: Mapping[str, AnyFit | Flag],
    priors: Mapping[str, Prior],
    rule: str | None,
    keep: Callable[[str, AnyFit], None] | None = None,
) -> tuple[Outcomes, str]:
    """Every series' outcome, and the rule for onsets, which is chosen here if `rule` is None.

    Each new fit is handed to `keep` as soon as it is done.
    """
    tasks = [(finished.get(name), priors.get(name), rule) for name in study.names]
    done: dict[str, _ByRule | Flag] = {}
    results = workers.map(_fit_region, study, tasks, "Fitting seasons")
    for name, one in zip(study.names, results, strict=True):
        done[name] = one
        if keep and not isinstance(one, Flag) and name not in finished:
            keep(name, one[0])
    rule = rule or _suited_rule(
        one[1]["half-height"] for name in study.regions if not isinstance(one := done[name], Flag)
    )
    outcomes = {
        name: one if isinstance(one, Flag) else Fitted(one[0], one[1][rule])
        for name, one in done.items()
    }
    return outcomes, rule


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
) -> _ByRule | Flag:
    """Fit the study's only series, unless that is `done`, and read its estimates."""
    done, prior, rule = task
    if isinstance(done, Flag):
        return done
    try:
        own = _series(study, done)
        done = done or fit_series(study, 0, own, prior)
        if isinstance(own, series.Series) and isinstance(done, FlexibleFit):
            return done, estimates.estimate(study, 0, own, done)
        assert isinstance(own, bump_series.Series)
        assert isinstance(done, Fit)
        found = bump_estimates.estimate(study, 0, own, done, rule == "half-height")
        return done, {str(rule): found}
    except NotFittedError as error:
        return Flag(*error.args)
    except FAILURES as error:
        return Flag.of(Reason.FAILED, error=str(error))


def _series(study: Study, done: AnyFit | None) -> series.Series | bump_series.Series:
    if study.options.flexible:
        return series.series_of(study, 0)
    return bump_series.series_of(study, 0, done.origin if isinstance(done, Fit) else None)


def fit_series(
    study: Study, column: int, own: series.Series | bump_series.Series, prior: Prior | None
) -> AnyFit:
    if isinstance(own, series.Series):
        return fit.fit_series(study, column, own)
    return bump_fit.fit_series(study, column, own, prior)
