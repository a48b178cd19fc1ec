"""The posterior file: NetCDF in ArviZ's layout, with all that is needed to rebuild the result.

Every later release must open every version. docs/seasons.md describes the layout; to change it,
raise `VERSION` and keep the reader of the old one.
"""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epirhythm.core import defaults
from epirhythm.core.calendars import DayCalendar, FixedCalendar, MonthCalendar
from epirhythm.core.errors import EpirhythmError, InputError, unwritable
from epirhythm.core.frozen import FrozenMap
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.methods.epidemics.bump.fit import Fit
from epirhythm.methods.epidemics.bump.model import EFFECTS
from epirhythm.methods.epidemics.study import Options, Study

VERSION = 1
_FORMAT = "epirhythm seasons posterior"
_CALENDARS: dict[str, Any] = {"days": DayCalendar, "months": MonthCalendar, "fixed": FixedCalendar}
_YEARLY = ("log_baseline", "log_amplitude", "log_sharpness", "phase")
_GENERAL = (
    *_YEARLY,
    *("skew", "logit_contagion"),
    *("log_baseline_spread", "log_amplitude_spread", "log_sharpness_spread", "log_phase_spread"),
    "log_noise",
)
_NOTES = ("origin", "inflation", "r_hat", "ess_bulk", "trouble", "misfit")
_DRAWS = ("chain", "draw", "region")
_CELLS = ("date", "series")


@dataclass(frozen=True)
class Saved:
    """What a file holds. `fits` has each series's fit, or the flag that says why it has none."""

    panel: Panel
    settings: Mapping[str, Any]
    warnings: tuple[str, ...]
    study: Study
    fits: Mapping[str, Fit | str]
    shared_effects: pd.DataFrame | None
    variants: pd.DataFrame | None
    fingerprint: str


def write_posterior(saved: Saved, path: Path) -> None:
    study, panel = saved.study, saved.panel
    fits = {name: fit for name, fit in saved.fits.items() if not isinstance(fit, str)}
    tables = {"shared_effects": saved.shared_effects, "variants": saved.variants}
    kind = next(name for name, kind in _CALENDARS.items() if isinstance(panel.calendar, kind))
    record = {
        "settings": saved.settings,
        "seed": study.seed,
        "warnings": saved.warnings,
        "fingerprint": saved.fingerprint,
        "calendar": [kind, vars(panel.calendar)],
        "first_period": panel.periods.first,
        "panel": {
            name: getattr(panel, name)
            for name in ("regions", "attributes", "boundaries", "neighbours", "source", "notes")
        },
        "series": study.names,
        "calendar_effects": list(study.calendar_effects),
        "covariates": list(study.covariates),
        "fits": {name: {note: getattr(fit, note) for note in _NOTES} for name, fit in fits.items()},
        "unfitted": {name: why for name, why in saved.fits.items() if isinstance(why, str)},
        "tables": {name: t.to_dict("list") for name, t in tables.items() if t is not None},
    }
    constant: dict[str, Any] = {
        f"calendar_effect_{i}": ("date", v) for i, v in enumerate(study.calendar_effects.values())
    }
    constant |= {f"covariate_{i}": (_CELLS, v) for i, v in enumerate(study.covariates.values())}
    constant["counts"] = (_CELLS, study.counts)
    constant["partial"] = (("date", "reporting_region"), panel.partial.astype(np.int8))
    if study.population is not None:
        constant["population"] = (_CELLS, study.population)
    dates = {"date": panel.periods.starts.astype(str)}
    cases = {"cases": (("date", "reporting_region"), panel.counts)}
    posterior = _posterior(fits, study)
    diverging = {"diverging": (_DRAWS, np.stack([fit.diverging for fit in fits.values()], -1))}
    about = {"format": _FORMAT, "format_version": VERSION, "epirhythm_version": defaults.VERSION}
    groups = {
        "/": xr.Dataset(attrs=about | {"record": json.dumps(record, default=_plain)}),
        "posterior": posterior,
        "sample_stats": xr.Dataset(diverging, {name: posterior[name] for name in _DRAWS}),
        "observed_data": xr.Dataset(cases, dates | {"reporting_region": list(panel.regions)}),
        "constant_data": xr.Dataset(constant, dates),
    }
    staged = path.with_name(f"{path.name}.{os.getpid()}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        xr.DataTree.from_dict(groups).to_netcdf(staged, engine="h5netcdf")
        staged.replace(path)
    except OSError as error:
        raise unwritable("The posterior", path, error) from None
    finally:
        with suppress(OSError):
            staged.unlink()


def read_posterior(path: Path) -> Saved:
    with _opened(path) as (tree, record):
        kind, rule = record["calendar"]
        counts, constant = tree["observed_data"]["cases"].values, tree["constant_data"]
        periods = Periods(_CALENDARS[kind](**rule), record["first_period"], len(counts))
        panel = Panel(counts, periods, partial=constant["partial"].values > 0, **record["panel"])
        settings: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in record["settings"].items()
        }
        options = Options(**{field.name: settings[field.name] for field in fields(Options)})
        study = Study(
            periods,
            tuple(record["series"]),
            constant["counts"].values,
            {
                n: constant[f"calendar_effect_{i}"].values
                for i, n in enumerate(record["calendar_effects"])
            },
            {n: constant[f"covariate_{i}"].values for i, n in enumerate(record["covariates"])},
            constant["population"].values if "population" in constant else None,
            options,
            record["seed"],
        )
        finished = _fits(tree, record) | record["unfitted"]
        tables = {name: pd.DataFrame(columns) for name, columns in record["tables"].items()}
    return Saved(
        panel,
        FrozenMap(settings),
        tuple(record["warnings"]),
        study,
        finished,
        tables.get("shared_effects"),
        tables.get("variants"),
        record["fingerprint"],
    )


def stored_fits(path: Path) -> tuple[str, dict[str, Fit]]:
    """A file's fingerprint and fits."""
    with _opened(path) as (tree, record):
        return record["fingerprint"], _fits(tree, record)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _posterior(fits: Mapping[str, Fit], study: Study) -> xr.Dataset:
    """Deviations are laid out by the year of the season's middle, with NaN where there is none."""
    general = EFFECTS + len(study.effect_scales)
    shared = np.stack([fit.draws[..., :general] for fit in fits.values()], axis=2)
    firsts = np.array([int(np.floor(fit.origin + 0.5)) for fit in fits.values()])
    lengths = np.array([(fit.draws.shape[-1] - general) // 4 for fit in fits.values()])
    years = np.arange(firsts.min(), (firsts + lengths).max() + 1)
    yearly = np.full((4, *shared.shape[:3], len(years)), np.nan, dtype=np.float32)
    for i, (fit, first, n) in enumerate(
        zip(fits.values(), firsts - years[0], lengths, strict=True)
    ):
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


def _fits(tree: Any, record: Mapping[str, Any]) -> dict[str, Fit]:
    posterior, diverging = tree["posterior"], tree["sample_stats"]["diverging"].values
    zeros = np.zeros(diverging.shape, dtype=np.float32)
    blocks = [np.stack([posterior[n].values if n in posterior else zeros for n in _GENERAL], -1)]
    blocks += [posterior["effect"].values] if "effect" in posterior else []
    blocks += [posterior[f"{name}_deviation"].values for name in _YEARLY]
    fits = {}
    for i, (name, notes) in enumerate(record["fits"].items()):
        draws = np.concatenate([block[:, :, i] for block in blocks], axis=-1)
        kept = np.ascontiguousarray(draws[..., np.isfinite(draws[0, 0])])
        fits[name] = Fit(kept, diverging[:, :, i].astype(bool), **notes)
    return fits


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, dict[str, Any]]]:
    remedy = "Name a file that `seasons` wrote with --posterior."
    if not path.is_file():
        raise InputError("There is no such file.", remedy, str(path))
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            if tree.attrs.get("format") != _FORMAT:
                raise InputError("This is not a posterior of seasons.", remedy, str(path))
            if (version := int(tree.attrs["format_version"])) > VERSION:
                raise InputError(
                    f"This posterior has format version {version}, and this epirhythm "
                    f"({defaults.VERSION}) reads up to version {VERSION}.",
                    f"Upgrade to epirhythm {tree.attrs.get('epirhythm_version')} or later.",
                    str(path),
                )
            yield tree, json.loads(tree.attrs["record"])
    except EpirhythmError:
        raise
    except (OSError, KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(
            f"This is not a posterior of seasons, or it is damaged ({error}).", remedy, str(path)
        ) from None
