"""The choices that decide a fit, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing

LEAST_YEARS = 1.95
LEAST_PERIODS = 16
_NUTS_SEASONS = 700
"""`auto` samples up to this many region-seasons of weekly data, about half a minute of one core."""


@dataclass(frozen=True)
class Options:
    """See `analysis.seasons`. `method` is never auto here."""

    likelihood: str
    skew: bool
    widen: bool
    contagion: bool
    season_start: int | None
    method: str
    draws: int

    def __post_init__(self) -> None:
        choice("--likelihood", self.likelihood, ("negative-binomial", "poisson"))
        whole("--draws", self.draws, 10, 100_000)
        if self.season_start is not None:
            whole("--season-start", self.season_start, 1, 52)


def choice(flag: str, value: object, allowed: Sequence[str]) -> None:
    if value not in allowed:
        raise InputError(f"{flag} is {value!r}.", f"Choose one of {listing(allowed)}.")


def whole(flag: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{flag} is {value!r}.", f"Give a whole number from {least} to {most:,}.")


def chosen_method(method: str, panel: Panel) -> str:
    """NUTS for a small problem and Laplace for a large one, unless the user chose."""
    choice("--method", method, ("nuts", "laplace", "auto"))
    if method != "auto":
        return method
    # A gradient costs more with more periods a season, and with the square of the seasons.
    years = panel.periods.years
    cost = 0.4 + 0.4 * panel.calendar.per_year / 52 + years / 100
    return "nuts" if len(panel.regions) * years * cost <= _NUTS_SEASONS else "laplace"


def check_suitable(panel: Panel) -> None:
    if panel.rates:
        raise UnsuitableDataError(
            "The values are rates, and the seasonal model needs numbers of cases.",
            "Give the counts, with the population as --offset.",
        )
    if panel.calendar.per_year < 12:
        raise UnsuitableDataError(
            f"With one count a {panel.calendar.unit}, a season's peak cannot be placed.",
            "Give monthly or finer counts.",
        )
    if panel.periods.years < LEAST_YEARS:
        raise UnsuitableDataError(
            f"The data spans {panel.periods.years:.1f} years, too few to tell a season from a "
            "single wave.",
            "Give at least two years.",
        )
