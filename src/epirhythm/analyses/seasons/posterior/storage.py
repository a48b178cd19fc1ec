"""The posterior file: NetCDF in ArviZ's layout, with all that is needed to rebuild the result.

Every later release must open every version. `SeasonsResult.save` describes the layout; to change
it, raise `VERSION` and keep the reader of the old one.
"""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epirhythm.analyses.seasons.inputs import recorded_seasons
from epirhythm.analyses.seasons.posterior import fit_groups
from epirhythm.analyses.seasons.posterior.stored_flags import restored, stored
from epirhythm.core import defaults
from epirhythm.core.calendars import DayCalendar, FixedCalendar, MonthCalendar
from epirhythm.core.errors import EpirhythmError, InputError, unwritable
from epirhythm.core.frozen import FrozenMap
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.result import Result
from epirhythm.core.seasons import Season, Seasons
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.regions import AnyFit, Outcomes, fit_regions
from epirhythm.methods.epidemics.study import Options, Study
from epirhythm.methods.epidemics.workers import Workers
from epirhythm.record.seasons import find_seasons

VERSION = 3
_FORMAT = "epirhythm seasons posterior"
_CALENDARS: dict[str, Any] = {"days": DayCalendar, "months": MonthCalendar, "fixed": FixedCalendar}
_BY_SERIES = ("population", "denominator", "thresholds")
_RANGES = ("suppressed_low", "suppressed_high")
_CELLS = ("date", "series")
_OF_PANEL = (
    *("regions", "attributes", "boundaries", "neighbours"),
    *("source", "notes", "rates", "outlines"),
)


def write_posterior(
    result: Result, outcomes: Outcomes, tables: Mapping[str, Any], fingerprint: str, path: Path
) -> None:
    """`tables` are those that cannot be made again from the fits, or None where there is none."""
    panel, study = result.panel, outcomes.study
    kind = next(name for name, kind in _CALENDARS.items() if isinstance(panel.calendar, kind))
    record = {
        "settings": result.settings,
        "seed": study.seed,
        "warnings": result.warnings,
        "fingerprint": fingerprint,
        "calendar": [kind, vars(panel.calendar)],
        "first_period": panel.periods.first,
        "panel": {name: getattr(panel, name) for name in _OF_PANEL},
        "series": study.names,
        "seasons": [vars(one) | {"each": [*map(vars, one.each)]} for one in study.seasons],
        "calendar_effects": list(study.calendar_effects),
        "covariates": list(study.covariates),
        "fits": {name: fit_groups.notes(fit) for name, fit in outcomes.fits.items()},
        "unfitted": {n: stored((why,)) for n, why in outcomes.unfitted.items()},
        "tables": {name: t.to_dict("list") for name, t in tables.items() if t is not None},
    }
    constant: dict[str, Any] = {
        f"calendar_effect_{i}": ("date", v) for i, v in enumerate(study.calendar_effects.values())
    }
    constant |= {f"covariate_{i}": (_CELLS, v) for i, v in enumerate(study.covariates.values())}
    constant["counts"] = (_CELLS, study.counts)
    constant["partial"] = (("date", "reporting_region"), panel.partial.astype(np.int8))
    constant |= {n: (_CELLS, v) for n in _BY_SERIES if (v := getattr(study, n)) is not None}
    dates, cells = {"date": panel.periods.starts.astype(str)}, ("date", "reporting_region")
    cases: dict[str, Any] = {"cases": (cells, panel.counts)}
    if panel.denominator is not None:
        cases["denominator"] = (cells, panel.denominator)
    if panel.suppressed.any():
        cases |= {name: (cells, getattr(panel, name)) for name in _RANGES}
    if study.ranges is not None:
        constant["ranges"] = (("bound", *_CELLS), study.ranges)
    cases["excluded"] = ("date", panel.excluded.astype(np.int8))
    about = {"format": _FORMAT, "format_version": VERSION, "epirhythm_version": defaults.VERSION}
    groups = {
        "/": xr.Dataset(attrs=about | {"record": json.dumps(record, default=_plain)}),
        **fit_groups.groups(outcomes),
        "observed_data": xr.Dataset(cases, dates | {"reporting_region": list(panel.regions)}),
        "constant_data": xr.Dataset(constant, dates),
    }
    # Made in memory, because HDF5 crashes the interpreter after a write that fails.
    content = BytesIO()
    xr.DataTree.from_dict(groups).to_netcdf(content, engine="h5netcdf")
    staged = path.with_name(f"{path.name}.{os.getpid()}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with staged.open("wb") as file:
            file.write(content.getbuffer())
            file.flush()
            os.fsync(file.fileno())
        staged.replace(path)
    except OSError as error:
        raise unwritable("The posterior", path, error) from None
    finally:
        with suppress(OSError):
            staged.unlink()


def read_posterior(path: Path) -> dict[str, Any]:
    """The fields of the `SeasonsResult` that was saved."""
    with _opened(path) as (tree, record):
        kind, rule = record["calendar"]
        counts, constant = tree["observed_data"]["cases"].values, tree["constant_data"]
        periods = Periods(_CALENDARS[kind](**rule), record["first_period"], len(counts))
        # Version 1 has no outlines, and nothing but the cases.
        given = {n: v.values for n, v in tree["observed_data"].data_vars.items() if n != "cases"}
        given |= record["panel"] | {"outlines": tuple(record["panel"].get("outlines", ()))}
        panel = Panel(counts, periods, partial=constant["partial"].values > 0, **given)
        settings: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in record["settings"].items()
        }
        chosen = settings | {"flexible": settings["model"] == "flexible"}
        options = Options(**{field.name: chosen[field.name] for field in fields(Options)})
        optional: dict[str, Any] = {
            n: constant[n].values if n in constant else None for n in (*_BY_SERIES, "ranges")
        }
        fits = fit_groups.fits(tree, record)
        if "seasons" in record:
            seasons = tuple(map(_stored_seasons, record["seasons"]))
        else:
            seasons = _seasons_of_old_file(panel, options, [*map(fits.get, record["series"])])
        effects, covariates = (
            {name: constant[f"{kind}_{i}"].values for i, name in enumerate(record[f"{kind}s"])}
            for kind in ("calendar_effect", "covariate")
        )
        study = Study(
            periods,
            tuple(record["series"]),
            constant["counts"].values,
            effects,
            covariates,
            options=options,
            seed=record["seed"],
            seasons=seasons,
            rates=panel.rates,
            **optional,
        )
        unfitted = {name: restored(why)[0] for name, why in record["unfitted"].items()}
        tables = {name: pd.DataFrame(columns) for name, columns in record["tables"].items()}
    here = Workers(1, None, False)
    return {
        "panel": panel,
        "settings": FrozenMap(settings),
        "seed": study.seed,
        "warnings": tuple(record["warnings"]),
        "_outcomes": fit_regions(study, here, fits | unfitted, {}, settings["onset_rule"]),
        "_shared_effects": tables.get("shared_effects"),
        "_variants": tables.get("variants"),
        "_fingerprint": record["fingerprint"],
    }


def _stored_seasons(stored: dict[str, Any]) -> Seasons:
    each = tuple(Season(**one) for one in stored.pop("each"))
    return Seasons(each, shares=np.array(stored.pop("shares")), **stored)


def _seasons_of_old_file(
    panel: Panel, options: Options, fits: list[AnyFit | None]
) -> tuple[Seasons, ...]:
    """The record's seasons, for versions 1 and 2, which hold none.

    Version 2 cut flexible fits at their own low points. The edges move there, to keep its tables.
    """
    found, periods = list(recorded_seasons(panel, options.season_start)), panel.periods
    for column, fit in enumerate(fits):
        if not isinstance(fit, FlexibleFit) or options.season_start:
            continue
        # The curve is given twice: as the only region, and as the total.
        curve = np.exp(fit.curve[-len(periods) :, None].repeat(2, axis=1))
        own = find_seasons(curve, periods, np.zeros(2), None)[0]
        lows = np.array([season.first for season in own.each])
        each = list(found[column].each)
        for n in range(1, len(each)):
            low = int(lows[np.abs(lows - each[n].first).argmin()])
            near = abs(low - each[n].first) < periods.calendar.per_year / 3
            if near and each[n - 1].first < low < each[n].stop:
                each[n - 1 : n + 1] = replace(each[n - 1], stop=low), replace(each[n], first=low)
        found[column] = replace(found[column], each=tuple(each))
    return tuple(found)


def stored_fits(path: Path) -> tuple[str, dict[str, AnyFit]]:
    """A file's fingerprint and fits."""
    with _opened(path) as (tree, record):
        return record["fingerprint"], fit_groups.fits(tree, record)


def stored_model(path: Path) -> str:
    with _opened(path) as (_, record):
        return str(record["settings"]["model"])


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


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
