"""Keeping each finished region on disk, so that an interrupted run need not fit it again.

A resumed joint fit first repeats its quick exchange between regions, and the comparison of variants
starts afresh. A file that holds the paper's curve selects that model.
"""

import hashlib
import json
import zipfile
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import asdict, dataclass
from io import BytesIO
from pathlib import Path

import numpy as np

from epirhythm.analyses.seasons.posterior.stored_flags import with_restored_flags, with_stored_flags
from epirhythm.core.errors import InputError, unwritable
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
    for part in Path(f"{path}.partial").glob("*.npz"):
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(part) as archive:
            return "draws.npy" in archive.namelist()
    return False


@dataclass(frozen=True)
class Checkpoint:
    """The folder `FILE.partial`, with a file for each finished region. Without a path, nothing."""

    path: Path | None
    identity: str

    @property
    def _folder(self) -> Path:
        return Path(f"{self.path}.partial")

    def held(self) -> AbstractContextManager[None]:
        """Refuse a second run with this file, which would replace the first one's fits."""
        if self.path is None:
            return nullcontext()
        return alone_in(self.path, Path(f"{self.path}.lock"))

    def open(self) -> dict[str, AnyFit]:
        """The fits of an earlier run on the same data and settings."""
        if self.path is None:
            return {}
        fits: dict[str, AnyFit] = {}
        if self.path.exists():
            from epirhythm.analyses.seasons.posterior.storage import stored_fits

            identity, fits = stored_fits(self.path)
            self._check(identity, self.path)
        for part in sorted(self._folder.glob("*.npz")):
            # A damaged part is fitted again.
            with suppress(OSError, EOFError, KeyError, zipfile.BadZipFile), part.open("rb") as file:
                if not zipfile.is_zipfile(file):
                    continue
                file.seek(0)
                stored = dict(np.load(file, allow_pickle=False))
                self._check(stored.pop("identity").item(), self._folder)
                name = stored.pop("name").item()
                kind = Fit if "draws" in stored else FlexibleFit
                fields = {k: v if v.ndim else v.item() for k, v in stored.items()}
                fits[name] = kind(**with_restored_flags(fields))
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise unwritable("The posterior", self.path, error) from None
        return fits

    def keep(self, name: str, fit: AnyFit) -> None:
        if self.path is None:
            return
        content = BytesIO()
        np.savez(content, name=name, identity=self.identity, **with_stored_flags(vars(fit)))
        part = self._folder / hashlib.sha256(name.encode(errors="replace")).hexdigest()[:20]
        try:
            part.with_suffix(".new").write_bytes(content.getvalue())
            part.with_suffix(".new").replace(part.with_suffix(".npz"))
        except OSError as error:
            raise unwritable("The posterior", self.path, error) from None

    def close(self) -> None:
        if self.path is not None:
            with suppress(OSError):
                for part in [*self._folder.glob("*.npz"), *self._folder.glob("*.new")]:
                    part.unlink()
                self._folder.rmdir()

    def _check(self, identity: str, place: Path) -> None:
        if identity != self.identity:
            raise InputError(
                "This holds a fit of other data, or with other settings or another seed.",
                "Repeat that run exactly, delete it, or name another file with --posterior.",
                str(place),
            )
