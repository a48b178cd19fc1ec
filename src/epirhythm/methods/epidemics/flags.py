"""Why a series, or one of its seasons, must be read with care. Both models use these."""

from enum import Enum, auto

from epirhythm.core.flags import Flag, Flags, flags_where

LEAST_CASES = 30
LEAST_DRAWS = 400


class Reason(Enum):
    """A comment names the facts that go with a reason. Posterior files hold these names."""

    # Why a series has no fit.
    SHORT_RECORD = auto()
    NO_CASES = auto()
    NO_POPULATION = auto()
    NO_SEASON_OBSERVED = auto()
    FAILED = auto()  # error

    # Why its typical season is in doubt.
    FEW_CASES = auto()  # cases
    FEW_SEASONS = auto()  # seasons
    NO_SEASON = auto()
    START_AT_PEAK = auto()

    # Why the computation cannot be trusted.
    FEW_DRAWS = auto()  # draws
    UNSETTLED = auto()
    UNSETTLED_BUMP = auto()
    POOR_APPROXIMATION = auto()
    NOT_CONVERGED = auto()  # r_hat, draws
    DIVERGED = auto()  # percent

    # Why the paper's curve does not suit the series.
    SKIPS_YEARS = auto()  # fold
    MISSED_PEAK = auto()
    SECOND_PEAK = auto()
    WANDERING_PEAK = auto()  # weeks
    OVERDISPERSED = auto()  # dispersion
    AUTOCORRELATED = auto()  # autocorrelation
    UNSEEN_LOW = auto()
    EMPTY_LOW = auto()
    BRIEF_LOW = auto()

    # What is wrong with a single season.
    NO_EPIDEMIC = auto()
    NO_PEAK_YET = auto()
    MISSING_PEAK = auto()
    UNPLACED = auto()
    HIGHER_ELSEWHERE = auto()


class NotFittedError(ValueError):
    """A series cannot be fitted, for the `Reason` that is the only argument."""


def too_few_cases(cases: float) -> Flags:
    return (Flag.of(Reason.FEW_CASES, cases=cases),) if cases < LEAST_CASES else ()


def too_few_draws(draws: int) -> Flags:
    return flags_where({Flag.of(Reason.FEW_DRAWS, draws=draws): draws < LEAST_DRAWS})
