"""The paragraph on the method."""

from collections.abc import Mapping
from typing import Any

from epirhythm.analyses.seasons.sentences import ONSETS, unit_of_heights
from epirhythm.core.text import listing, plural
from epirhythm.methods.epidemics.bump.nuts import CHAINS
from epirhythm.methods.epidemics.study import Study


def method(study: Study, settings: Mapping[str, Any]) -> str:
    """How the numbers were made, for a paper's methods section."""
    options = study.options
    counts = "Poisson" if options.likelihood == "poisson" else "negative binomial"
    start = f"week {options.season_start}" if options.season_start else "each region's trough"
    terms = {
        "a skew that lets it rise and fall at different speeds": options.skew,
        f"calendar effects ({listing(study.calendar_effects, 12)})": study.calendar_effects,
        f"the seasonal anomaly of {listing(study.covariates)} at a lag of "
        f"{plural(settings['covariate_lag'], study.periods.calendar.unit)}": study.covariates,
        "the population as an offset": study.population is not None,
        "the denominator as an offset": study.denominator is not None,
        "a share of the previous period's count": options.contagion,
    }
    added = listing(term for term, used in terms.items() if used)
    if options.flexible:
        return _flexible(study, added, settings["onset_rule"])
    acting = settings["region_covariate"]
    parts = [
        f"Counts were modelled as {counts}, with the seasonal curve of Lindbäck and Svensson "
        "(2001): one bump a year on a piecewise linear log baseline, whose amplitude, sharpness "
        "and phase vary between years around the region's typical values, under weakly informative "
        f"priors. Seasons begin in {start}.",
        added and f"The model also had {added}.",
        settings["joint"]
        and "Regions were fitted jointly by expectation propagation, with a Leroux spatial prior "
        f"on their typical values{f' and a regression on {listing(acting)}' if acting else ''}.",
        options.widen
        and "Where residuals were autocorrelated, the log likelihood was divided by their "
        "integrated autocorrelation time, which widens the intervals.",
        f"The posterior was sampled by NUTS (nutpie), in {CHAINS} chains of {options.draws:,}."
        if options.method == "nuts"
        else "The posterior was found by a Laplace approximation that integrates over the yearly "
        f"effects, and summarised from {options.draws:,} draws.",
        "Estimates are posterior medians with central 95% intervals. The onset is when fitted "
        f"values {ONSETS[settings['onset_rule']]}.",
    ]
    return " ".join(part for part in parts if part)


def _flexible(study: Study, added: str, rule: str) -> str:
    start = study.options.season_start
    parts = [
        f"{'Values were scaled and' if study.rates else 'Counts were'} modelled as negative "
        "binomial around a smooth log mean: the region's typical year, as harmonics, plus a "
        "departure whose changes follow a second-order autoregression. Its smoothness was learned "
        "from the data and allowed to vary over time. Recurring holiday effects were estimated "
        "apart from the curve, and isolated outlying counts were given little weight.",
        added and f"The model also had {added}.",
        study.ranges is not None and "Suppressed counts entered the likelihood as ranges.",
        f"Seasons begin in week {start}."
        if start
        else "Seasons run from one low point to the next.",
        "Whether each had an epidemic, and its peak, was judged from the counts before the fit.",
        "Estimates are read from the most probable curve, and 95% intervals from "
        f"{study.options.draws:,} draws of a Laplace approximation to its posterior, with less "
        "smoothing to allow for bias at peaks. The typical season is the 20% trimmed mean of the "
        f"seasons that had an epidemic. The onset is when values {ONSETS[rule]}. "
        f"The unit of heights is {unit_of_heights(study)}.",
    ]
    return " ".join(part for part in parts if part)
