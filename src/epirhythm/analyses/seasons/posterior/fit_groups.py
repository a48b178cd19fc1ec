"""Each model's fits as groups of the posterior file, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from epirhythm.analyses.seasons.posterior.stored_flags import (
    restored,
    with_restored_flags,
    with_stored_flags,
)
from epirhythm.core.arrays import Floats
from epirhythm.methods.epidemics.bump.fit import Fit
from epirhythm.methods.epidemics.bump.model import EFFECTS
from epirhythm.methods.epidemics.estimates import RANKED
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.flexible.model import SETTINGS
from epirhythm.methods.epidemics.regions import AnyFit, Outcomes
from epirhythm.methods.epidemics.study import Study

_YEARLY = ("log_baseline", "log_amplitude", "log_sharpness", "phase")
_GENERAL = (
    *_YEARLY,
    *("skew", "logit_contagion"),
    *("log_baseline_spread", "log_amplitude_spread", "log_sharpness_spread", "log_phase_spread"),
    "log_noise",
)
_NOTES = ("origin", "inflation", "r_hat", "ess_bulk", "trouble", "misfit")
_DRAWS = ("chain", "draw", "region")
_ARRAYS = {
    "curve": ("step",),
    "trust": ("step",),
    "unrest": ("shock",),
    "settings": ("setting",),
    "points": ("point", "setting"),
    "shares": ("point",),
}


def notes(fit: AnyFit) -> dict[str, Any]:
    """What of a fit goes in the file's record."""
    names = _NOTES if isinstance(fit, Fit) else ("holidays", "trouble")
    return with_stored_flags({name: getattr(fit, name) for name in names})


def groups(outcomes: Outcomes) -> dict[str, xr.Dataset]:
    fits = outcomes.fits
    if bumps := {name: fit for name, fit in fits.items() if isinstance(fit, Fit)}:
        posterior = _posterior(bumps, outcomes.study)
        diverging = {"diverging": (_DRAWS, np.stack([fit.diverging for fit in bumps.values()], -1))}
        stats = xr.Dataset(diverging, {name: posterior[name] for name in _DRAWS})
        return {"posterior": posterior, "sample_stats": stats}
    # Draws of whole curves would take gigabytes, so the file holds what they are drawn from.
    arrays = {
        name: (("region", *axes), _stacked([getattr(fit, name) for fit in fits.values()]))
        for name, axes in _ARRAYS.items()
    }
    typical = [one.typical for one in outcomes.estimates.values()]
    draws = {name: (_DRAWS, np.stack([one[name] for one in typical], -1)[None]) for name in RANKED}
    labels = {"chain": [0], "draw": range(draws["peak"][1].shape[1]), "region": list(fits)}
    return {
        "posterior": xr.Dataset(draws, labels),
        "approximation": xr.Dataset(arrays, {"region": list(fits), "setting": list(SETTINGS)}),
    }


def _stacked(arrays: list[Floats]) -> Floats:
    """Fits resumed from an earlier release have more points. The others' are padded with zeros."""
    stacked = np.zeros((len(arrays), *max(array.shape for array in arrays)))
    for row, array in zip(stacked, arrays, strict=True):
        row[: len(array)] = array
    return stacked


def fits(tree: Any, record: Mapping[str, Any]) -> dict[str, AnyFit]:
    if record["settings"]["model"] != "flexible":
        return _bump_fits(tree, record)
    arrays = {name: tree["approximation"][name].values for name in _ARRAYS}
    return {
        region: FlexibleFit(
            holidays=np.array(own["holidays"], dtype=float),
            trouble=restored(own["trouble"]),
            **{name: values[i].copy() for name, values in arrays.items()},
        )
        for i, (region, own) in enumerate(record["fits"].items())
    }


def _posterior(fits: Mapping[str, Fit], study: Study) -> xr.Dataset:
    """Deviations are laid out by the year of the season's middle, with NaN where there is none."""
    general = EFFECTS + len(study.effect_scales)
    shared = np.stack([fit.draws[..., :general] for fit in fits.values()], axis=2)
    firsts = np.array([int(np.floor(fit.origin + 0.5)) for fit in fits.values()])
    lengths = np.array([(fit.draws.shape[-1] - general) // 4 for fit in fits.values()])
    years = np.arange(firsts.min(), (firsts + lengths).max() + 1)
    yearly = np.full((4, *shared.shape[:3], len(years)), np.nan, dtype=np.float32)
    for i, fit in enumerate(fits.values()):
        first, n = firsts[i] - years[0], lengths[i]
        blocks = np.split(fit.draws[..., general:], np.arange(1, 4) * n + 1, axis=-1)
        for feature, block in enumerate(blocks):
            yearly[feature, :, :, i, first : first + block.shape[-1]] = block
    unused = {
        "skew": not study.options.skew,
        "logit_contagion": not study.options.contagion,
        "log_noise": study.options.likelihood == "poisson",
    }
    variables: dict[str, Any] = {
        name: (_DRAWS, shared[..., i]) for i, name in enumerate(_GENERAL) if not unused.get(name)
    }
    variables |= {f"{n}_deviation": ((*_DRAWS, "year"), yearly[i]) for i, n in enumerate(_YEARLY)}
    chains, draws = shared.shape[:2]
    labels = {"chain": range(chains), "draw": range(draws), "region": list(fits), "year": years}
    if study.effect_scales:
        variables["effect"] = ((*_DRAWS, "term"), shared[..., EFFECTS:])
        labels["term"] = list(study.effect_scales)
    return xr.Dataset(variables, labels)


def _bump_fits(tree: Any, record: Mapping[str, Any]) -> dict[str, AnyFit]:
    posterior, diverging = tree["posterior"], tree["sample_stats"]["diverging"].values
    zeros = np.zeros(diverging.shape, dtype=np.float32)
    blocks = [np.stack([posterior[n].values if n in posterior else zeros for n in _GENERAL], -1)]
    blocks += [posterior["effect"].values] if "effect" in posterior else []
    blocks += [posterior[f"{name}_deviation"].values for name in _YEARLY]
    fits: dict[str, AnyFit] = {}
    for i, (name, notes) in enumerate(record["fits"].items()):
        draws = np.concatenate([block[:, :, i] for block in blocks], axis=-1)
        kept = np.ascontiguousarray(draws[..., np.isfinite(draws[0, 0])])
        fits[name] = Fit(kept, diverging[:, :, i].astype(bool), **with_restored_flags(notes))
    return fits
