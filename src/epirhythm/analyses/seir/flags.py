"""What a reader must know before quoting a run of the SEIR model."""

from enum import Enum, auto

import pandas as pd

from epirhythm.reading.side_tables.schedules import Schedule


class Reason(Enum):
    DIES_OUT = auto()
    NO_SWINGS = auto()


WORDING = {
    Reason.DIES_OUT: "the infection dies out",
    Reason.NO_SWINGS: "it settles without oscillating",
}


def early_vaccination(coverage: Schedule, start: int) -> tuple[str, ...]:
    """Warn if a schedule's first coverage is carried back to earlier years."""
    if coverage.years.size == 0 or start >= coverage.years[0] or coverage.values[0] == 0:
        return ()
    first = int(coverage.years[0])
    return (
        f"The coverage of {first}, {coverage.values[0]:.0%}, is also used for the years before it. "
        f"If vaccination began then, add a coverage of 0 for {first - 1}.",
    )


def fade_out(states: pd.DataFrame, population: float, endemic: bool) -> tuple[str, ...]:
    """Warn if less than one person is infected at some time, which no real disease survives."""
    infected = population * (states["exposed"] + states["infectious"])
    if endemic and infected.tail(len(infected) // 4 + 1).max() < 1:
        return (
            "Nobody is infected at the end, although the infection could persist: the model has no "
            "imported cases. Raise --population, or lower --forcing or the first vaccination.",
        )
    gone = (infected < 1) & (infected[::-1].cummax()[::-1] >= 1)
    if not gone.any():
        return ()
    return (
        f"Fewer than one person is infected in {states['date'][gone].iloc[0]:%Y}, yet epidemics "
        "return. In a real population they would have to be imported. Raise --population or lower "
        "--forcing.",
    )
