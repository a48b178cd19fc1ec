"""NUTS by nutpie, which calls the compiled density directly, with no Python in between."""

import atexit
import math
import sys
import threading
from contextlib import suppress
from dataclasses import fields
from functools import cache
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from numba import carray

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.compiled import callback, floats_at, inner
from epirhythm.methods.epidemics.bump.density import Coordinates, log_density
from epirhythm.methods.epidemics.bump.model import Data, Model

CHAINS = 4
_LOADING = threading.Lock()
_EXITING = threading.Event()
_RUNNING: set[Any] = set()


def sample(
    model: Model, space: Coordinates, draws: int, tune: int, accept: float, rng: np.random.Generator
) -> tuple[Floats, Bools]:
    """Run `CHAINS` chains, one after another, from scattered points.

    Returns parameter vectors by chain and draw, and which draws ended in a divergence.
    """
    with _LOADING:
        nutpie, density, copy = _load()
    data, size = model.data, len(space.axes)
    arrays = [
        np.ascontiguousarray(array, dtype=np.float64)
        for array in (
            *(data.rows, data.bounds, data.tally, [data.contagious, data.weight]),
            *(model.prior_mean, model.prior_precision, *space),
        )
    ]
    table = np.array([(a.ctypes.data, len(a), a.shape[-1]) for a in arrays], dtype=np.int64)

    # nutpie takes C callbacks only through its class for PyMC models, which needs no PyMC. The
    # fields that its versions do not share are ones that sampling does not read.
    kind = nutpie.compile_pymc.CompiledPyMCModel
    given = {
        "compiled_logp_func": density,
        "compiled_expand_func": copy,
        "initial_point_func": lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
        "user_data": SimpleNamespace(ctypes=table.ctypes, keep_alive=(table, arrays)),
        "n_expanded": size,
        "shape_info": (["z"], None, [(size,)]),
        "_n_dim": size,
    }
    points, statistics = _run(
        nutpie,
        kind(**{field.name: None for field in fields(kind)} | given),
        draws=draws,
        tune=tune,
        chains=CHAINS,
        cores=1,
        seed=int(rng.integers(2**62)),
        target_accept=accept,
        maxdepth=8,
    )
    z = np.vstack([_column(chain, "z").reshape(tune + draws, size)[tune:] for chain in points])
    diverging = np.stack([_column(chain, "diverging")[tune:] for chain in statistics])
    return space.moved(z @ space.axes).reshape(CHAINS, draws, -1), diverging


def _run(nutpie: Any, model: Any, **settings: Any) -> Any:
    """The whole trace or nothing. Left to block, nutpie returns a part of it when interrupted."""
    busy = threading.Lock()
    with busy:
        _RUNNING.add(busy)
        sampler = None
        try:
            while not _EXITING.is_set():
                sampler = sampler or nutpie.sample(
                    model, progress_bar=False, return_raw_trace=True, blocking=False, **settings
                )
                with suppress(TimeoutError):
                    trace, sampler = sampler.wait(timeout=0.2), None
                    return trace.get_arrow_trace()
            raise KeyboardInterrupt
        finally:
            if sampler is not None:
                with suppress(RuntimeError, ValueError):  # It has already failed.
                    sampler.cancel()
            _RUNNING.discard(busy)


@atexit.register
def _stop_sampling() -> None:
    """After Ctrl-C, other threads' samplers would outlive the interpreter and crash it."""
    _EXITING.set()
    for busy in _RUNNING.copy():
        busy.acquire()


def _column(batch: Any, name: str) -> Any:
    import pyarrow

    column = pyarrow.array(batch.column(name))
    return (column.flatten() if hasattr(column, "flatten") else column).to_numpy(False)


class _ArviZWhenUsed(ModuleType):
    """What nutpie gets for ArviZ, which it imports at once but needs only to convert a trace.

    Importing ArviZ takes a second or more, and fails unless it can write in the home folder.
    """

    InferenceData = object  # In nutpie's annotations.

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module("arviz"), name)


@cache
def _load() -> tuple[Any, Any, Any]:
    """Import nutpie, and compile the two callbacks that it needs."""
    stand_in = _ArviZWhenUsed("arviz")
    sys.modules.setdefault("arviz", stand_in)
    try:
        import nutpie.compile_pymc
    finally:
        if sys.modules["arviz"] is stand_in:
            del sys.modules["arviz"]

    array, table = "CPointer(float64)", "CPointer(int64)"
    density = callback(f"int64(uint64, {array}, {array}, {array}, {table})", _density)
    return nutpie, density, callback(f"int64(uint64, uint64, {array}, {array}, voidptr)", _copy)


@inner
def _vector(table: Any, row: int) -> Any:
    return carray(floats_at(table[3 * row]), table[3 * row + 1])


@inner
def _matrix(table: Any, row: int) -> Any:
    return carray(floats_at(table[3 * row]), (table[3 * row + 1], table[3 * row + 2]))


def _density(size: int, point: Any, gradient: Any, result: Any, table: Any) -> int:
    switches = _vector(table, 3)
    data = Data(
        _matrix(table, 0), _vector(table, 1), _matrix(table, 2), switches[0] > 0, switches[1]
    )
    space = Coordinates(_vector(table, 6), _matrix(table, 7), _vector(table, 8), _vector(table, 9))
    slope = carray(gradient, size)
    total = log_density(
        carray(point, size), data, _vector(table, 4), _matrix(table, 5), space, slope
    )
    result[0] = total
    for i in range(size):
        total += slope[i]
    return 0 if math.isfinite(total) else 4  # nutpie treats a positive code as a divergence.


def _copy(size: int, _expanded: int, point: Any, result: Any, _table: Any) -> int:
    for i in range(size):
        result[i] = point[i]
    return 0
