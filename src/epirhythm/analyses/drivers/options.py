"""The options of the lag model, each for all drivers or by driver, as the model's terms."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from epirhythm.core.drivers import Driver
from epirhythm.core.errors import OptionError
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, name_key, verbatim
from epirhythm.methods.drivers.terms import LagShape, Term, default_lags

V = TypeVar("V")

ByDriver = int | str | Iterable[int | str] | Mapping[str, int | str]
"""A value for all drivers, "NAME=VALUE" for one, a list of those, or a mapping from names."""

_LONGEST_LAG = 1000
_MOST_DF = 10


def terms_of(
    drivers: Sequence[Driver],
    panel: Panel,
    lags: ByDriver | None,
    lag_shape: ByDriver | None,
    value_df: ByDriver | None,
) -> list[Term]:
    """A term for each driver, with the defaults filled in."""
    names = [driver.name for driver in drivers]
    longest = _by_driver("--lags", lags, names, _whole(0, _LONGEST_LAG))
    shapes = _by_driver("--lag-shape", lag_shape, names, _lag_shape)
    bends = _by_driver("--value-df", value_df, names, _whole(1, _MOST_DF))
    terms = []
    for driver in drivers:
        name, shape = driver.name, shapes.get(driver.name, LagShape())
        reach = longest.get(name, default_lags(panel.calendar.per_year))
        try:
            shape.basis(reach)
        except ValueError:
            raise OptionError(
                f"--lag-shape {shape_text(shape)} does not fit the lags 0 to {reach} of "
                f"{verbatim(name)}.",
                "Give a simpler shape, or more --lags.",
            ) from None
        terms.append(Term(driver.values, reach, shape, bends.get(name, 1)))
    return terms


def shape_text(shape: LagShape) -> str:
    """A shape over lags as --lag-shape takes it."""
    return f"{shape.kind}:{','.join(map(str, shape.numbers))}".rstrip(":")


def as_setting(by_driver: Mapping[str, V]) -> V | list[str]:
    """An option's shortest form: one value if all drivers have it."""
    first, *others = dict.fromkeys(by_driver.values())
    return [f"{name}={value}" for name, value in by_driver.items()] if others else first


def _by_driver(
    flag: str, given: Any, names: Sequence[str], parsed: Callable[[str], V]
) -> dict[str, V]:
    """The value of each driver that has one. Its own goes before one for all."""
    if isinstance(given, Mapping):
        given = [f"{name}={value}" for name, value in given.items()]
    elif isinstance(given, str) or not isinstance(given, Iterable):
        given = [] if given is None else [given]
    found: dict[str, V] = {}
    for text in sorted(map(str, given), key=lambda text: "=" in text):
        name, named, value = text.rpartition("=")
        meant = [name] if name in names else [n for n in names if name_key(n) == name_key(name)]
        if named and not meant:
            raise OptionError(
                f"{flag} names '{name}', which is no driver.", f"The drivers are {listing(names)}."
            )
        try:
            found |= dict.fromkeys(meant if named else names, parsed(value.strip()))
        except ValueError as remedy:
            raise OptionError(f"{flag} cannot be '{text}'.", str(remedy)) from None
    return found


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parsed(text: str) -> int:
        if not (re.fullmatch(r"[0-9]{1,9}", text) and least <= int(text) <= most):
            raise ValueError(f"Give a whole number from {least} to {most:,}, or DRIVER=NUMBER.")
        return int(text)

    return parsed


def _lag_shape(text: str) -> LagShape:
    number = "[0-9]{1,4}"
    if not re.fullmatch(
        f"spline(:{number})?|polynomial:{number}|strata:{number}(,{number})*", text
    ):
        raise ValueError("Write it like spline:4, polynomial:3 or strata:1,4, or DRIVER=SHAPE.")
    kind: Any = text.partition(":")[0]
    return LagShape(kind, tuple(map(int, re.findall(number, text))))
