import numpy as np
import pytest

import epirhythm as er
from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.periods import Periods
from simulators.seasonal import Season


@pytest.fixture(scope="session")
def simulated():
    """simulated(A=Season(...), ...) is a panel, by default of six years of ISO weeks."""

    def simulated(calendar=ISO_WEEKS, years=6, seed=0, effect=0.0, **seasons):
        periods = Periods.starting(calendar, "2015-01-05", round(years * calendar.per_year))
        rng, seasons = np.random.default_rng(seed), seasons or {"A": Season()}
        counts = [season.simulate(periods, rng, effect)[0] for season in seasons.values()]
        return er.Panel(np.column_stack(counts), periods, tuple(seasons))

    return simulated


@pytest.fixture(scope="session")
def typical():
    """The typical rows of a result, or of a standard Laplace fit of a panel, by region."""

    def typical(given, **options):
        if isinstance(given, er.Panel):
            given = er.seasons(
                given, **{"model": "standard", "method": "laplace", "jobs": 1} | options
            )
        return given.to_frame().query("season == 'typical'").set_index("region")

    return typical
