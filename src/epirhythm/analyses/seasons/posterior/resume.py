"""Keeping each finished region on disk, so that an interrupted run need not fit it again.

A resumed joint fit first repeats its quick exchange between regions, and the comparison of variants
starts afresh. A file that holds the paper's curve selects that model.
"""

import hashlib
import json
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import partial
from io import BytesIO
from pathlib import Path

import numpy as np

from epirhythm.analyses.seasons.posterior.stored_flags import with_restored_flags, with_stored_flags
from epirhythm.core.errors import InputError, UnsuitableDataError, unwritable
from epirhythm.core.workers.locks import alone_in
from epirhythm.methods.epidemics.bump.fit import Fit
from epirhythm.methods.epidemics.bump.joint import Ties
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.regions import AnyFit
from epirhythm.methods.epidemics.study import Study


def fingerprint(study: Study, ties: Ties | None) -> str:
    """A digest of everything that the draws depend on."""
    arrays = [study.middles, study.population, ties and ties.pairs]
    named = [study.calendar_effects, study.covariates, ties.covariates if ties else {}]
    arrays += [values for group in named for values in group.values()]
    # What is absent adds nothing, so that files of format version 1 keep their fingerprints.
    arrays += [values for values in (study.ranges, study.denominator) if values is not None]
    options = {k: v for k, v in asdict(study.options).items() if k != "flexible" or v}
    words = [
        study.names,
        options | ({"rates": True} if study.rates else {}),
        study.seed,
        [list(group) for group in named],
    ]
    digest = hashlib.sha256(json.dumps(words, default=int).encode())
    digest.update(np.nan_to_num(study.counts, nan=-1).astype("<f8").tobytes())
    for array in arrays:
        # Single precision, because another machine may round a covariate's anomaly otherwise.
        values = np.nan_to_num(np.asarray(array, dtype=float), nan=-1).astype("<f4")
        digest.update(repr(values.shape).encode() + values.tobytes())
    return digest.hexdigest()


def saved_by_bump(path: Path | None) -> bool:
    """Whether an earlier run left fits of the paper's curve here, which only that can resume."""
    if path is None:
        return False
    if path.exists():
        from epirhythm.analyses.seasons.posterior.storage import stored_model

        return stored_model(path) != "flexible"
    for part in _folder(path).glob("*.npz"):
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(part) as archive:
            return "draws.npy" in archive.namelist()
    return False


@contextmanager
def resumable(
    path: Path | None, identity: str
) -> Iterator[tuple[dict[str, AnyFit], Callable[[str, AnyFit], None] | None]]:
    """Give the fits of an earlier run with this fingerprint, and a function that keeps a new one.

    They are kept in `FILE.partial` until the run ends, or finds that the data cannot be fitted.
    A second run with this file, which would replace the first one's fits, is refused meanwhile.
    """
    if path is None:
        yield {}, None
        return
    with alone_in(path, Path(f"{path}.lock")):
        fits = _earlier_fits(path, identity)
        try:
            _folder(path).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise unwritable("The posterior", path, error) from None
        try:
            yield fits, partial(_keep, path, identity)
        except UnsuitableDataError:
            _remove(_folder(path))
            raise
        _remove(_folder(path))


def _folder(path: Path) -> Path:
    return Path(f"{path}.partial")


def _earlier_fits(path: Path, identity: str) -> dict[str, AnyFit]:
    def check(found: str, place: Path) -> None:
        if found != identity:
            raise InputError(
                "This holds a fit of other data, or with other settings or another seed.",
                "Repeat that run exactly, delete it, or name another file with --posterior.",
                str(place),
            )

    fits: dict[str, AnyFit] = {}
    if path.exists():
        from epirhythm.analyses.seasons.posterior.storage import stored_fits

        found, fits = stored_fits(path)
        check(found, path)
    for part in filter(zipfile.is_zipfile, sorted(_folder(path).glob("*.npz"))):
        # A damaged part is fitted again.
        with suppress(OSError, EOFError, KeyError, zipfile.BadZipFile), part.open("rb") as file:
            content = np.load(file, allow_pickle=False)
            stored = {name: v if v.ndim else v.item() for name, v in content.items()}
            check(stored.pop("identity"), part.parent)
            name = stored.pop("name")
            kind = Fit if "draws" in stored else FlexibleFit
            fits[name] = kind(**with_restored_flags(stored))
    return fits


def _keep(path: Path, identity: str, name: str, fit: AnyFit) -> None:
    content = BytesIO()
    np.savez(content, name=name, identity=identity, **with_stored_flags(vars(fit)))
    part = _folder(path) / hashlib.sha256(name.encode(errors="replace")).hexdigest()[:20]
    try:
        part.with_suffix(".new").write_bytes(content.getvalue())
        part.with_suffix(".new").replace(part.with_suffix(".npz"))
    except OSError as error:
        raise unwritable("The posterior", path, error) from None


def _remove(folder: Path) -> None:
    with suppress(OSError):
        for part in [*folder.glob("*.npz"), *folder.glob("*.new")]:
            part.unlink()
        folder.rmdir()
