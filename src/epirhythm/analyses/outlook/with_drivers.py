"""Moving the forecasts by the drivers, if that would have helped in the past."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epirhythm.analyses.outlook.assessment import Assessment, forecast_lags, groups_of
from epirhythm.analyses.outlook.feed import without_closed_days
from epirhythm.analyses.outlook.forecasting import made_possible, past_forecasts, start_of
from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.core.drivers import Driver
from epirhythm.core.periods import Periods
from epirhythm.methods.outlook.driver_shifts import Gain, features, gain, lag_edges
from epirhythm.methods.outlook.scores import MEDIAN


@dataclass(frozen=True)
class Trial:
    """What came of trying some drivers together.

    Attributes:
        delays: For each driver that was tried, by how many periods it was taken to be known late.
        outdated: The drivers that end too long before the counts to say anything of the future.
        flat: Those that never depart from their usual season.
        gain: None if none could be tried.
    """

    delays: dict[str, int]
    outdated: list[str]
    flat: list[str]
    gain: Gain | None = None


def with_drivers(
    assessment: Assessment, drivers: Sequence[Driver], people: Floats | None
) -> tuple[Assessment, Trial]:
    observed, trial, parts = assessment.observed, Trial({}, [], []), []
    periods, per_year = observed.periods, observed.periods.calendar.per_year
    for driver in drivers:
        values, delay = _as_known(driver, periods)
        if delay >= lag_edges(per_year)[-1]:
            trial.outdated.append(driver.name)
        elif (found := features(values, per_year, delay)) is None:
            trial.flat.append(driver.name)
        else:
            trial.delays[driver.name] = delay
            parts.append(found[-len(periods) :])
    if not parts:
        return assessment, trial
    known, lags = np.concatenate(parts, axis=-1), forecast_lags(observed)
    columns = groups_of(observed)[0]  # Each group mirrors the whole.
    counts, past = past_forecasts(
        start_of(observed, columns, lags, assessment.plan.origins, False, None)
    )
    tried = gain(counts, past, known[-len(counts) :, columns])
    if tried.clear:
        # A series whose last value is late or doubted starts from an origin that was not tested.
        fresh = ((lags == 0) & (assessment.doubted == 0))[: observed.regions, None]
        shifts = np.nan_to_num(known[-1]) @ tried.slopes.T * fresh
        forecast = made_possible(_shifted(assessment, shifts), observed, people)
        assessment = replace(assessment, forecast=without_closed_days(forecast, observed))
    return assessment, replace(trial, gain=tried)


def _as_known(driver: Driver, periods: Periods) -> tuple[Floats, int]:
    """The values up to the last of the `periods`, and how many periods late they become known.

    That is as late as they are now. The mean of a longer step is known only once that is over.
    """
    values = driver.values[: max(periods.first + len(periods) - driver.periods.first, 0)]
    before = max(driver.periods.first - periods.first, 0)
    after = max(periods.first + len(periods) - driver.periods.first - len(values), 0)
    values = np.pad(values, ((before, after), (0, 0)), constant_values=np.nan)
    seen = np.flatnonzero(~np.isnan(values).all(axis=1))
    longer = driver.days * periods.calendar.per_year / DAYS_A_YEAR
    late = len(values) - 1 - seen[-1] if seen.size else np.iinfo(np.int32).max
    return values, max(int(late), int(np.ceil(longer)) if longer > 1.1 else 0)


def _shifted(assessment: Assessment, shifts: Floats) -> Floats:
    """The forecasts with `shifts` in logs by region and horizon. The total follows its regions."""
    observed, forecast = assessment.observed, assessment.forecast
    factors, one = np.exp(shifts), float(observed.whole)
    if observed.has_total:
        weights = np.nan_to_num(forecast[:-1, :, MEDIAN]) * observed.in_total[:, None] + 1e-9
        factors = np.vstack([factors, np.average(factors, axis=0, weights=weights)])
    moved = np.maximum((forecast + one) * factors[..., None] - one, 0)
    return np.asarray(np.rint(moved) if observed.whole else moved)
