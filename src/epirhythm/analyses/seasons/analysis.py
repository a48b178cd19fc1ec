"""When is the season? The entry point."""

from collections.abc import Iterable
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.seasons.covariates import anomalies, attribute, populations
from epirhythm.analyses.seasons.flags import fit_warnings
from epirhythm.analyses.seasons.neighbours import neighbour_pairs
from epirhythm.analyses.seasons.options import check_suitable, chosen_method
from epirhythm.analyses.seasons.result import SeasonsResult
from epirhythm.analyses.seasons.resume import Checkpoint, fingerprint
from epirhythm.analyses.seasons.tables import fitted
from epirhythm.core.arrays import Floats
from epirhythm.core.checks import check_choice, check_whole
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.frozen import FrozenMap
from epirhythm.core.geography import has_map
from epirhythm.core.panel import Panel, check_panel
from epirhythm.core.text import listing
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.epidemics.bump.joint import Ties, pooled_priors
from epirhythm.methods.epidemics.bump.variants import compare_variants
from epirhythm.methods.epidemics.calendar_effects import calendar_columns
from epirhythm.methods.epidemics.regions import Fitted, Workers, fit_regions
from epirhythm.methods.epidemics.study import Options, Study
from epirhythm.reading.files.sources import Source


def seasons(
    panel: Panel,
    *,
    method: str = "auto",
    model: str = "standard",
    likelihood: str | None = None,
    skew: bool | None = None,
    widen: bool | None = None,
    season_start: int | None = None,
    onset_rule: str = "double",
    calendar_effect: str | Iterable[str] = (),
    contagion: bool = False,
    covariate: Source | Iterable[Source] = (),
    covariate_lag: int = 0,
    offset: Source | None = None,
    joint: bool = False,
    neighbours: Source | None = None,
    region_covariate: str | Iterable[str] = (),
    correlate: str | Iterable[str] | None = None,
    compare: bool = False,
    draws: int = 1000,
    posterior: str | PathLike[str] | None = None,
    seed: int = SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> SeasonsResult:
    """The peak, height, onset and length of each region's season, typically and in each year.

    The model is that of Lindbäck and Svensson (2001): one bump a year on a drifting baseline, whose
    amplitude, sharpness and phase vary from year to year around the region's typical values.

    Args:
        panel: Counts, monthly or finer, over at least two years.
        method: "nuts" samples the posterior; "laplace" approximates it, much faster; "auto"
            chooses by the size of the panel.
        model: The defaults of the next three. "standard" has negative binomial counts, skew and
            widening; "paper" has Poisson counts and neither.
        likelihood: "negative-binomial" or "poisson".
        skew: Whether the season may rise and fall at different speeds.
        widen: Whether to widen intervals where residuals are autocorrelated.
        season_start: The week in which seasons begin; each region's trough if None.
        onset_rule: "double" is when cases reach twice the baseline; "half-height" is when they are
            half way from it to the peak.
        calendar_effect: Recurring effects: "new-year", "easter", "W52", "W51/W01", "12-24/01-01".
        contagion: Whether a share of each period's count adds to the next period's mean.
        covariate: Files or tables of values over time that act on the mean.
        covariate_lag: How many periods later they act.
        offset: The population: a region attribute's name, or a file or table of it over time.
        joint: Whether regions borrow strength from their neighbours.
        neighbours: A file or table of pairs of regions, in place of the map's. Implies `joint`.
        region_covariate: Attributes that act on the seasonal features. Implies `joint`.
        correlate: Attributes to correlate the features with; latitude, if known, when None.
        compare: Whether to also compare variants of the model by leave-one-out.
        draws: Draws in each of NUTS's four chains, or in all for Laplace.
        posterior: A file to save the posterior in. A run that was interrupted resumes from it.

    Example:
        >>> seasons(panel, calendar_effect="new-year").to_frame()  # doctest: +SKIP
    """
    check_panel(panel)
    check_choice("--model", model, ("standard", "paper"))
    check_choice("--onset-rule", onset_rule, ("double", "half-height"))
    check_whole("--covariate-lag", covariate_lag, 0, 1000)
    seeded(seed)
    standard = model == "standard"
    options = Options(
        likelihood=likelihood or ("negative-binomial" if standard else "poisson"),
        skew=standard if skew is None else bool(skew),
        widen=standard if widen is None else bool(widen),
        contagion=bool(contagion),
        season_start=season_start,
        method=chosen_method(method, panel),
        draws=draws,
    )
    check_suitable(panel)
    effects, sources, acting = _many(calendar_effect), _many(covariate), _many(region_covariate)
    if covariate_lag and not sources:
        raise InputError("There is a --covariate-lag but no --covariate.", "Give both or neither.")
    related = ("latitude",) * has_map(panel) if correlate is None else _many(correlate)
    attributes = {name: attribute(panel, name) for name in related}
    warnings: list[str] = []
    calendar = calendar_columns(effects, panel.periods)
    covariates = _covariates(sources, panel, covariate_lag, calendar, warnings)
    people = None if offset is None else populations(offset, panel)
    study = Study.of(
        panel.periods,
        panel.regions,
        panel.complete,
        calendar,
        covariates,
        people,
        options,
        int(seed),
    )
    joint = bool(joint or acting or neighbours is not None)
    ties = _ties(panel, neighbours, acting, warnings) if joint else None

    identity = fingerprint(study, ties)
    checkpoint = Checkpoint(None if posterior is None else Path(posterior), identity)
    finished = checkpoint.open()
    workers = Workers(jobs, scheduler, progress)
    priors, shared = pooled_priors(study, ties, workers) if ties else ({}, None)
    outcomes = {}
    for name, outcome in fit_regions(study, workers, finished, priors, onset_rule == "half-height"):
        outcomes[name] = outcome
        if isinstance(outcome, Fitted) and name not in finished:
            checkpoint.keep(name, outcome.fit)
    if not fitted(outcomes, study.regions):
        checkpoint.close()
        first = study.regions[0]
        raise UnsuitableDataError(
            f"No region can be fitted. {first} was {outcomes[first]}.",
            "Give at least two years of counts with some cases.",
        )

    settings = asdict(options) | {
        "model": model,
        "onset_rule": onset_rule,
        "calendar_effect": effects,
        "covariate": tuple(map(_named, sources)),
        "covariate_lag": covariate_lag,
        "offset": _named(offset),
        "joint": joint,
        "neighbours": _named(neighbours),
        "region_covariate": acting,
        "correlate": related,
        "compare": bool(compare),
    }
    result = SeasonsResult(
        panel=panel,
        settings=FrozenMap(settings),
        seed=study.seed,
        warnings=(*warnings, *fit_warnings(study, outcomes, settings)),
        _study=study,
        _outcomes=outcomes,
        _shared_effects=shared,
        _variants=compare_variants(study, workers) if compare else None,
        _attributes=attributes,
        _fingerprint=identity,
    )
    if posterior is not None:
        result.save(posterior)
        checkpoint.close()
    return result


def load_seasons(path: str | PathLike[str]) -> SeasonsResult:
    """The result that was saved in a posterior file, with the same tables. Nothing is refitted."""
    from epirhythm.analyses.seasons.storage import read_posterior

    saved = read_posterior(Path(path))
    half_height = saved.settings["onset_rule"] == "half-height"
    outcomes = fit_regions(saved.study, Workers(1, None, False), saved.fits, {}, half_height)
    return SeasonsResult(
        panel=saved.panel,
        settings=saved.settings,
        seed=saved.study.seed,
        warnings=saved.warnings,
        _study=saved.study,
        _outcomes=dict(outcomes),
        _shared_effects=saved.shared_effects,
        _variants=saved.variants,
        _attributes={name: attribute(saved.panel, name) for name in saved.settings["correlate"]},
        _fingerprint=saved.fingerprint,
    )


def _many(given: Any) -> tuple[Any, ...]:
    return (given,) if isinstance(given, str | PathLike | pd.DataFrame) else tuple(given)


def _named(source: Source | None) -> str | None:
    if source is None:
        return None
    return "a table" if isinstance(source, pd.DataFrame) else str(source)


def _covariates(
    sources: Iterable[Source], panel: Panel, lag: int, taken: Iterable[str], warnings: list[str]
) -> dict[str, Floats]:
    covariates: dict[str, Floats] = {}
    for source in sources:
        for name, values in anomalies(source, panel, lag).items():
            if name in covariates or name in taken:
                raise InputError(f"Two terms are called {name}.", "Rename one of their columns.")
            unknown = np.isnan(values[np.isfinite(panel.complete)]).mean()
            if unknown > 0.05:
                warnings.append(
                    f"{name} is unknown for {unknown:.0%} of the counts, and is taken there to be "
                    "usual for the time of year. Check its dates and region names."
                )
            covariates[name] = np.nan_to_num(values)
    return covariates


def _ties(
    panel: Panel, neighbours: Source | None, names: Iterable[str], warnings: list[str]
) -> Ties:
    pairs, notes = neighbour_pairs(panel, neighbours)
    warnings += notes
    covariates = {}
    for name in names:
        values = attribute(panel, name)
        if unknown := [panel.regions[i] for i in np.flatnonzero(np.isnan(values))]:
            raise InputError(
                f"The {name} of {listing(unknown)} is not known.",
                "Add it to the table of regions, or leave them out with --drop.",
            )
        covariates[name] = values
    return Ties(pairs, covariates)
