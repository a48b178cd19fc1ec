"""Why a row of a table must be read with care, or is empty.

A row has at most one flag. The `flag` columns hold `Reason`s until the user is given the table.
"""

from enum import Enum, auto


class Reason(Enum):
    NONE = auto()
    # Pairs
    EDGE = auto()
    ONE_YEAR = auto()
    UNSHARED = auto()
    # Speeds
    FEW_FOLLOWERS = auto()
    NO_TREND = auto()
    NO_INTERVAL = auto()
    # Regions
    FEW_VALUES = auto()
    CONSTANT = auto()
    NEARLY_EMPTY = auto()
    COPY = auto()
    NO_SEASON = auto()
    OPPOSITE = auto()
    FEW_SEASONS = auto()
    FEW_YEARS = auto()
    FEW_REGIONS = auto()  # also of attributes
    # Seasons
    NO_EPIDEMIC = auto()
    INCOMPLETE = auto()
    # Sweeps and attributes
    NO_SWEEP = auto()
    NO_NEIGHBOURS = auto()


WORDING = {
    Reason.NONE: "",
    Reason.EDGE: "lag at the edge",
    Reason.ONE_YEAR: "rests on one year",
    Reason.UNSHARED: "too few shared periods",
    Reason.FEW_FOLLOWERS: "too few followers",
    Reason.NO_TREND: "lag does not grow with distance",
    Reason.NO_INTERVAL: "no interval",
    Reason.FEW_VALUES: "too few values",
    Reason.CONSTANT: "constant",
    Reason.NEARLY_EMPTY: "nearly empty",
    Reason.COPY: "a copy of another region",
    Reason.NO_SEASON: "no clear season",
    Reason.OPPOSITE: "about half a cycle from the rest",
    Reason.FEW_SEASONS: "too few seasons",
    Reason.FEW_YEARS: "too few whole years",
    Reason.NO_EPIDEMIC: "no epidemic",
    Reason.INCOMPLETE: "incomplete",
    Reason.NO_SWEEP: "no sweep is shown",
    Reason.FEW_REGIONS: "too few regions",
    Reason.NO_NEIGHBOURS: "neighbours not allowed for",
}
PAIR_FLAGS = [Reason.NONE, Reason.EDGE, Reason.ONE_YEAR, Reason.UNSHARED]
"""The flag of a pair is kept as its position here, in one byte."""
