"""The choices that decide a fit, checked."""

from epirhythm.core.checks import check_choice
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.panel import Panel
from epirhythm.methods.epidemics.study import LEAST_YEARS

_NUTS_SEASONS = 700
"""`auto` samples up to this many region-seasons of weekly data, about half a minute of one core."""


def chosen_method(method: str, panel: Panel) -> str:
    """NUTS for a small problem and Laplace for a large one, unless the user chose."""
    check_choice("--method", method, ("nuts", "laplace", "auto"))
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
