"""Compiling with Numba, and elementary functions that the compiler can vectorise.

The C library's exp and log take one number at a time, which makes a loop that calls them several
times slower than one that uses these polynomials. Both are good to about 1e-13, and `log_gamma`
to 1e-8.
"""

import ast
import hashlib
import math
import sys
from collections.abc import Callable
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

# No fast maths. With it, rounding depends on which kernels came from the cache and which were just
# compiled, and a sampler turns that into other draws for the same seed.
_OPTIONS = {"error_model": "numpy"}
_LN2 = math.log(2)
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def _cached(decorator: Callable[..., Any], function: Callable[..., Any], **options: Any) -> Any:
    """Compile with a cache on disk that depends on every file that the function may use.

    Numba checks only the function's own file, yet builds helpers and constants from other files
    into the stored code. It names its files after the function, so the name carries their digest.
    """
    try:
        function.__qualname__ += f"_{_digest(function.__module__)}"
        return decorator(cache=True, **_OPTIONS, **options)(function)
    except (OSError, RuntimeError):  # There is no source, or no folder that can be written.
        return decorator(**_OPTIONS, **options)(function)


def _digest(module: str) -> str:
    """A digest of a module and all that it imports from its own package, however indirectly."""
    used, waiting = {__name__}, [module]
    while waiting:
        used.add(name := waiting.pop())
        waiting += _imported(name) - used
    return hashlib.sha256("".join(map(_source, sorted(used))).encode()).hexdigest()[:12]


@cache
def _source(module: str) -> str:
    return Path(getattr(sys.modules.get(module), "__file__", None) or "").read_text("utf-8")


@cache
def _imported(module: str) -> frozenset[str]:
    names: list[str] = []
    for node in ast.parse(_source(module)).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name(
                "." * node.level + (node.module or ""), sys.modules[module].__package__
            )
            names += [home, *(f"{home}.{alias.name}" for alias in node.names)]
    package = module.partition(".")[0]
    return frozenset(n for n in names if n in sys.modules and n.partition(".")[0] == package)


def kernel(function: F) -> F:
    """Compile a function on its first call, keep it on disk, and run it without the GIL."""
    return cast(F, _cached(numba.njit, function, nogil=True, no_cfunc_wrapper=True))


def inner(function: F) -> F:
    """Compile a function that only kernels call, into the code of its caller."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(forceinline=True, **wrappers, **_OPTIONS)(function))


def callback(signature: str, function: Callable[..., Any]) -> Any:
    """Compile a function that C or Rust can call at its `address`."""
    return _cached(lambda **options: numba.cfunc(signature, **options), function)


def _reinterpreted(source: Any, target: Any) -> Callable[[Any], Any]:
    def typed(_context: Any, _value: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            pointer = isinstance(target, numba.types.CPointer)
            convert = builder.inttoptr if pointer else builder.bitcast
            return convert(arguments[0], context.get_value_type(target))

        return target(source), generate

    return cast(Callable[[Any], Any], intrinsic(typed))


_bits = _reinterpreted(numba.float64, numba.int64)
_from_bits = _reinterpreted(numba.int64, numba.float64)
floats_at = _reinterpreted(numba.int64, numba.types.CPointer(numba.float64))


@inner
def exp(x: float) -> float:
    """exp(x) as 2**n exp(r), with x held between -300 and 300."""
    x = min(max(x, -300.0), 300.0)
    n = np.floor(x / _LN2 + 0.5)
    r = x - n * _LN2
    q = r * r
    even = 1 + q * (1 / 2 + q * (1 / 24 + q * (1 / 720 + q * (1 / 40320 + q / 3628800))))
    odd = 1 + q * (1 / 6 + q * (1 / 120 + q * (1 / 5040 + q * (1 / 362880 + q / 39916800))))
    scale: float = _from_bits((np.int64(np.int32(n)) + 1023) << 52)
    return float((even + r * odd) * scale)


@inner
def log(x: float) -> float:
    """log(x) for positive x, as n log(2) + 2 artanh(s)."""
    bits = _bits(x)
    n = (bits - _ROOT_HALF_BITS) >> 52
    m = _from_bits(bits - (n << 52))
    s = (m - 1) / (m + 1)
    q = s * s
    tail = 1 / 9 + q * (1 / 11 + q * (1 / 13 + q / 15))
    return float(
        np.int32(n) * _LN2 + 2 * s * (1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * tail))))
    )


@inner
def log_gamma(x: float) -> tuple[float, float]:
    """lgamma(x) - log(2 pi) / 2 and its slope, digamma(x), by Stirling's series at x + 4."""
    low, high, up = x * (x + 3), (x + 1) * (x + 2), x + 4
    r = 1 / up
    q = r * r
    ln = log(up)
    series = r * (1 / 12 - q * (1 / 360 - q * (1 / 1260 - q / 1680)))
    value = (up - 0.5) * ln - up + series - log(low * high)
    series = r / 2 + q * (1 / 12 - q * (1 / 120 - q * (1 / 252 - q / 240)))
    return value, ln - series - (2 * x + 3) * (low + high) / (low * high)
