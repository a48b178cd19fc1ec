"""What a bulletin quotes of each series: its rate, its change, and its growth."""

import numpy as np
import pandas as pd

from epirhythm.analyses.outlook.assessment import Assessment
from epirhythm.analyses.outlook.inputs import Observations
from epirhythm.analyses.outlook.trend import growth_of
from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.core.inhabitants import PER
from epirhythm.methods.outlook.growth import Trend
from epirhythm.record.total import LATEST_LAG

_SUDDEN = 0.5  # of the period before


def reported_figures(observed: Observations, people: Floats) -> tuple[Floats, dict[str, Floats]]:
    """By series, the latest value as reported; and its `previous`, `change` and `rate`."""
    live = observed.lags <= min(LATEST_LAG, len(observed.periods) - 1)
    rows, columns = -1 - np.where(live, observed.lags, 0), np.arange(len(observed.names))
    reported = np.where(observed.whole & ~observed.caught_up, observed.cases, observed.values)
    reported = np.vstack([np.full(len(columns), np.nan), reported])
    latest, previous = (np.where(live, reported[rows - back, columns], np.nan) for back in (0, 1))
    cases = np.where(live, observed.cases[rows, columns], np.nan)
    return latest, {
        "previous": previous,
        "change": latest / np.where(previous > 0, previous, np.nan) - 1,
        "rate": np.where(cases == 0, 0 * np.fmax.reduce(people), PER * cases / people),
    }


def quoted_figures(assessment: Assessment, people: Floats) -> pd.DataFrame:
    """A row for each series. `change` and `growth` are shares: 0.2 is 20% more.

    The rate and the change are of the reported counts, and the growth is of their nowcasts.
    """
    observed = assessment.observed
    live, (latest, reported) = observed.lags <= LATEST_LAG, reported_figures(observed, people)
    found = growth_of(observed, assessment.plan.holidays, assessment.doubted)
    # A fall may be one of reports, unless it began before the values that are in doubt.
    falls = np.isin(found.trend, (Trend.FALLING, Trend.LIKELY_FALLING))
    dropped = assessment.lows.now & (latest < _SUDDEN * reported["previous"]) & ~observed.closed[-1]
    dropped &= (assessment.doubted == 0) & (not assessment.plan.trust_last)
    usable = live & ~assessment.misled & ~(dropped & falls) & (falls | (assessment.doubted == 0))
    rate, low, high = (np.where(usable, one, np.nan) for one in found[:3])
    trend = np.where(usable, found.trend, "").astype(object)
    days = DAYS_A_YEAR / observed.periods.calendar.per_year
    return pd.DataFrame(
        {
            **reported,
            "growth": np.expm1(rate),
            "growth_low": np.expm1(low),
            "growth_high": np.expm1(high),
            "growth_periods": pd.Series(found.steps, dtype="Int64").where(~np.isnan(rate)),
            "doubling_days": days * np.log(2) / np.where(trend == Trend.RISING, rate, np.nan),
            "trend": pd.Series(trend, dtype=object),
        }
    )
