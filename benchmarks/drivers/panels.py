"""The real dengue panels of the benchmarks, as arrays, and what is done to them."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(os.environ["EPIRHYTHM_DATA"]) / "drivers"
NAMES = ("vietnam", "laos", "nicaragua", "san_juan_iquitos")


@dataclass(frozen=True)
class Dengue:
    """Arrays are periods x regions."""

    counts: np.ndarray
    time: np.ndarray
    weather: dict[str, np.ndarray]
    dates: pd.DatetimeIndex
    per_year: float
    regions: tuple[str, ...]

    def moved(self, driver: str, years: int) -> np.ndarray:
        """The weather of so many years before; each region's record is closed to a ring."""
        values = self.weather[driver]
        moved = np.full_like(values, np.nan)
        for region, series in enumerate(values.T):
            first, last = np.flatnonzero(np.isfinite(series))[[0, -1]]
            whole = int((last - first + 1.5) / self.per_year)
            ring = round(whole * self.per_year)
            back = round((1 + (years - 1) % (whole - 1)) * self.per_year)
            moved[first : last + 1, region] = series[
                first + (np.arange(last - first + 1) - back) % ring
            ]
        return moved

    def anomaly(self, values: np.ndarray) -> np.ndarray:
        """The departure from the mean of the calendar month, and 0 where unknown."""
        frame = pd.DataFrame(values)
        return (frame - frame.groupby(self.dates.month).transform("mean")).fillna(0).to_numpy()


def read(name: str) -> Dengue:
    table = pd.read_csv(FOLDER / f"{name}_dengue.csv", parse_dates=["date"])
    weekly = table.groupby("region")["date"].diff().median().days < 10
    table["date"] = table["date"].dt.to_period("W" if weekly else "M")
    wide = table.groupby(["date", "region"]).mean().unstack()
    wide = wide.reindex(pd.period_range(wide.index[0], wide.index[-1]))
    dates = wide.index.to_timestamp()
    time = (
        1970 + ((dates - pd.Timestamp("1970")).days.to_numpy() + (3 if weekly else 15)) / 365.2425
    )
    weather = {driver: wide[driver].to_numpy() for driver in ("temperature", "rainfall")}
    cases, per_year = wide["cases"], 365.2425 / 7 if weekly else 12
    return Dengue(cases.to_numpy(), time, weather, dates, per_year, tuple(cases.columns))


def planted(
    counts: np.ndarray,
    anomaly: np.ndarray,
    by_lag: np.ndarray,
    thin: bool,
    rng: np.random.Generator,
) -> np.ndarray:
    """Real counts with an effect put in: multiplied and rounded at random, or thinned."""
    effect = np.apply_along_axis(lambda x: np.convolve(x, by_lag)[: len(x)], 0, anomaly)
    known = np.nan_to_num(counts)
    if thin:
        chance = np.exp(effect - effect.max(axis=0))
        changed = rng.binomial(np.round(known).astype(int), chance)
    else:
        changed = np.floor(known * np.exp(effect) + rng.random(counts.shape))
    return np.where(np.isnan(counts), np.nan, changed)
