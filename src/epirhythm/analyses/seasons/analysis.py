"""When is the season? The entry point."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

from epirhythm.analyses.seasons.calendar_effects import with_effects_to_compare
from epirhythm.analyses.seasons.flags import flag_text
from epirhythm.analyses.seasons.inputs import study_of, ties_of
from epirhythm.analyses.seasons.options import (
    check_suitable,
    chosen_method,
    chosen_model,
    chosen_rule,
)
from epirhythm.analyses.seasons.posterior.resume import Checkpoint, fingerprint, saved_by_bump
from epirhythm.analyses.seasons.result import SeasonsResult
from epirhythm.analyses.seasons.thresholds import thresholds
from epirhythm.analyses.seasons.warnings import data_warnings, fit_warnings
from epirhythm.core.checks import check_posterior_name, checked
from epirhythm.core.commands import SEASONS
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.frozen import FrozenMap
from epirhythm.core.geography import has_map
from epirhythm.core.panel import Panel, check_panel
from epirhythm.core.text import verbatim
from epirhythm.methods.epidemics.bump.joint import pooled_priors
from epirhythm.methods.epidemics.bump.variants import compare_variants
from epirhythm.methods.epidemics.regions import fit_regions, fitted, flags_of
from epirhythm.methods.epidemics.study import Options
from epirhythm.methods.epidemics.workers import Workers
from epirhythm.reading.files.sources import Source, file_of, is_one_source
from epirhythm.reading.places.attributes import numeric_attribute


@checked(SEASONS)
def seasons(
    panel: Panel,
    *,
    method: str = SEASONS.defaults["method"],
    model: str | None = None,
    likelihood: str | None = None,
    skew: bool | None = None,
    widen: bool | None = None,
    season_start: int | None = None,
    onset_rule: str | None = None,
    onset_threshold: Source | float | None = None,
    calendar_effect: str | Iterable[str] = (),
    contagion: bool = False,
    covariate: Source | Iterable[Source] = (),
    covariate_lag: int = SEASONS.defaults["covariate_lag"],
    offset: Source | None = None,
    joint: bool = False,
    neighbours: Source | None = None,
    region_covariate: str | Iterable[str] = (),
    correlate: str | Iterable[str] | None = None,
    compare: bool = False,
    draws: int = SEASONS.defaults["draws"],
    posterior: str | PathLike[str] | None = None,
    seed: int = SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> SeasonsResult:
    """The peak, height, onset, end and size of each region's season, typically and in each year.

    By default each season is read from a smooth curve that follows the counts, and that leans on
    the region's typical year where they are thin.

    Args:
        panel: Counts, rates or shares, monthly or finer, over at least two years.
        method: "nuts" samples the posterior of the paper's curve; "laplace" approximates it, much
            faster; "auto" chooses by the size of the panel. The flexible model is always Laplace's.
        model: "flexible", or the curve of Lindbäck and Svensson (2001), one bump a year: "standard"
            with negative binomial counts, skew and widening, "paper" with Poisson counts and
            neither. None is "flexible", unless an option that only that curve has is given.
        likelihood: "negative-binomial" or "poisson".
        skew: Whether the season may rise and fall at different speeds.
        widen: Whether to widen intervals where residuals are autocorrelated.
        season_start: The week in which seasons begin; each region's trough if None.
        onset_rule: "double" is when cases reach twice the baseline; "half-height" is when they are
            half way from it to the peak. None is "half-height" for sharp epidemics under the
            flexible model, and otherwise "double".
        onset_threshold: An agency's own level for the onset: a number, or a file or table by region
            and season.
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
    effects, sources, acting = _many(calendar_effect), _many(covariate), _many(region_covariate)
    path = None if posterior is None else check_posterior_name(posterior)
    for_bump = {
        "--method nuts": method == "nuts",
        "--likelihood poisson": likelihood == "poisson",
        # Saying no to these chooses among the bump's forms too, unless the model is named.
        "--no-skew" if skew is False else "--skew": bool(skew) or (skew is not None and not model),
        "--no-widen" if widen is False else "--widen": bool(widen)
        or (widen is not None and not model),
        "--contagion": bool(contagion),
        "--joint": bool(joint),
        "--neighbours": neighbours is not None,
        "--region-covariate": bool(acting),
        "--compare": bool(compare),
        "the fit saved in --posterior": not model and saved_by_bump(path),
    }
    model, warnings = chosen_model(model, [flag for flag, given in for_bump.items() if given])
    rule = chosen_rule(onset_rule, onset_threshold is not None, model)
    standard, flexible = model == "standard", model == "flexible"
    options = Options(
        likelihood=likelihood or ("poisson" if model == "paper" else "negative-binomial"),
        skew=standard if skew is None else bool(skew),
        widen=standard if widen is None else bool(widen),
        contagion=bool(contagion),
        season_start=season_start,
        method=chosen_method(method, panel, flexible=flexible),
        draws=draws,
        flexible=flexible,
    )
    check_suitable(panel, flexible=flexible)
    if covariate_lag and not sources:
        raise InputError("There is a --covariate-lag but no --covariate.", "Give both or neither.")
    related = ("latitude",) * has_map(panel) if correlate is None else _many(correlate)
    attributes = {name: numeric_attribute(panel, name) for name in related}
    study = study_of(panel, effects, sources, covariate_lag, offset, options, int(seed), warnings)
    if onset_threshold is not None:
        levels, notes = thresholds(onset_threshold, study)
        study, warnings = replace(study, thresholds=levels), [*warnings, *notes]
    joint = bool(joint or acting or neighbours is not None)
    ties = ties_of(panel, neighbours, acting, warnings) if joint else None
    warnings += data_warnings(panel, study)

    identity = fingerprint(study, ties)
    checkpoint = Checkpoint(path, identity)
    with checkpoint.held():
        finished = checkpoint.open()
        workers = Workers(jobs, scheduler, progress)
        priors, shared = pooled_priors(study, ties, workers) if ties else ({}, None)
        outcomes, rule = fit_regions(study, workers, finished, priors, rule, checkpoint.keep)
        if not fitted(outcomes, study.regions):
            checkpoint.close()
            first = study.regions[0]
            why = flag_text(flags_of(outcomes[first]))
            raise UnsuitableDataError(
                f"No region can be fitted. {verbatim(first)} was {why}.",
                "Give at least two years of counts with some cases.",
            )

        settings = asdict(options) | {
            "model": model,
            "onset_rule": rule,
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
        del settings["flexible"]
        if flexible:
            number = isinstance(onset_threshold, int | float)
            settings["onset_threshold"] = onset_threshold if number else _named(onset_threshold)
        variants = compare_variants(with_effects_to_compare(study), workers) if compare else None
        result = SeasonsResult(
            panel=panel,
            settings=FrozenMap(settings),
            seed=study.seed,
            warnings=(*warnings, *fit_warnings(study, outcomes, settings)),
            _study=study,
            _outcomes=outcomes,
            _shared_effects=shared,
            _variants=variants,
            _attributes=attributes,
            _fingerprint=identity,
        )
        if posterior is not None:
            result.save(posterior)
            checkpoint.close()
    return result


def load_seasons(path: str | PathLike[str]) -> SeasonsResult:
    """The result that was saved in a posterior file, with the same tables. Nothing is refitted."""
    from epirhythm.analyses.seasons.posterior.storage import read_posterior

    saved = read_posterior(Path(path))
    rule = saved.settings["onset_rule"]
    outcomes, _ = fit_regions(saved.study, Workers(1, None, False), saved.fits, {}, rule)
    return SeasonsResult(
        panel=saved.panel,
        settings=saved.settings,
        seed=saved.study.seed,
        warnings=saved.warnings,
        _study=saved.study,
        _outcomes=outcomes,
        _shared_effects=saved.shared_effects,
        _variants=saved.variants,
        _attributes={
            name: numeric_attribute(saved.panel, name) for name in saved.settings["correlate"]
        },
        _fingerprint=saved.fingerprint,
    )


def _many(given: Any) -> tuple[Any, ...]:
    return (given,) if is_one_source(given) else tuple(given)


def _named(source: object) -> str | None:
    if source is None:
        return None
    return file_of(source) or "a table"
