"""Simulated epidemics with known peaks and onsets. None is drawn from a model that is fitted here.

Each kind gives a mean for every day. Counts are its sums over periods, with noise in reporting.

    seirs      Infections of a forced SEIRS model whose transmission differs from year to year.
    sharp      Bells about 7 weeks wide and 20 to 300 times their floor, moving by 3 weeks.
    lopsided   Bells with one side nearly three times as long as the other.
    double     Two bells a year, the second typically 55% as high.
    absent     Bells that fail in a quarter of the years.
    mild       Broad bells, 3 to 5 times their floor.
    steady     The same cosine or von Mises bump every year, 1.5 to 4 times its floor.
    shifted    Such a bump, moving by one or two weeks.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import minimum_filter1d, uniform_filter1d
from scipy.signal import lfilter

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.calendars import DAYS_A_YEAR, ISO_WEEKS, Calendar
from epirhythm.core.periods import Periods

SEASONAL = ("seirs", "sharp", "lopsided", "double", "absent", "mild")
SMOOTH = ("steady", "shifted")
SEASONLESS = ("flat", "red", "smooth", "drift", "outbreaks")
_FIRST_DAY = np.datetime64("2008-01-01")


@dataclass(frozen=True)
class Epidemics:
    """A daily `mean` from the day `first`, and the days on which its seasons begin and end."""

    first: np.datetime64
    mean: Floats
    cuts: list[int]
    absent: list[bool]

    def periods(self, calendar: Calendar = ISO_WEEKS) -> Periods:
        first, last = calendar.numbers(self.first + np.array([0, len(self.mean) - 1], "m8[D]"))
        return Periods(calendar, int(first) + 1, int(last - first) - 1)

    def counts(
        self,
        rng: np.random.Generator,
        cases: float,
        noise: float = 0.1,
        calendar: Calendar = ISO_WEEKS,
        *,
        late: bool = False,
    ) -> Floats:
        """Counts that average `cases` a week.

        With `late`, 40% of the cases from 24 December to 1 January are reported a week later, and
        once a year on average two weeks' reports are held back until the third.
        """
        periods, daily = self.periods(calendar), self.mean * cases / 7 / self.mean.mean()
        if late:
            days = pd.date_range(self.first, periods=len(daily))
            held = 0.4 * daily * ((days.day_of_year >= 358) | (days.day_of_year == 1))
            daily = daily - held + np.roll(held, 7)
        total = np.append(0, daily.cumsum())
        starts, ends = ((days - self.first).astype(int) for days in (periods.starts, periods.ends))
        mean = np.maximum(total[ends + 1] - total[starts], 0)
        counts: Floats = rng.poisson(mean * rng.gamma(noise**-2, noise**2, len(mean))).astype(float)
        for row in rng.integers(2, len(counts), late * round(periods.years)):
            counts[row - 2 : row + 1] = 0, 0, counts[row - 2 : row + 1].sum()
        return counts

    def truth(self, rule: str = "half-height") -> pd.DataFrame:
        """Each season's `peak` and `onset` (instants) and `ratio`, in the seven-day mean."""
        weekly, rows = uniform_filter1d(self.mean, 7), []
        low = minimum_filter1d(uniform_filter1d(self.mean, 63), 121)
        for start, end, absent in zip(self.cuts, self.cuts[1:], self.absent, strict=False):
            peak = start + int(weekly[start:end].argmax())
            baseline = np.sqrt(low[start] * low[end])
            level = 2 * baseline if rule == "double" else (baseline + weekly[peak]) / 2
            below = np.flatnonzero(weekly[start : peak + 1] < level)
            onset = np.nan
            if below.size and level < weekly[peak]:
                day = start + below[-1]
                onset = day + (level - weekly[day]) / (weekly[day + 1] - weekly[day])
            before, top, after = weekly[np.clip(peak + np.arange(-1, 2), 0, len(weekly) - 1)]
            vertex = peak + np.clip(
                (after - before) / (4 * top - 2 * (before + after) + 1e-12), -1, 1
            )
            rows.append((vertex + 0.5, onset + 0.5, top / baseline, absent))
        table = pd.DataFrame(rows, columns=["peak", "onset", "ratio", "absent"])
        for name in ("peak", "onset"):
            table[name] = pd.Timestamp(self.first) + pd.to_timedelta(table[name], unit="D")
        return table


def epidemics(kind: str, years: int, rng: np.random.Generator) -> Epidemics:
    """`years` seasons of one of the kinds in `SEASONAL`, `SMOOTH` or `SEASONLESS`."""
    days = np.arange(round(years * DAYS_A_YEAR) + 1, dtype=np.float64)
    absent = np.zeros(years, dtype=bool)
    if kind == "absent":
        absent[rng.choice(years, max(years // 4, 1), replace=False)] = True
    if kind in SEASONLESS:
        mean = _seasonless(kind, days, rng)
    elif kind in SMOOTH:
        mean = _smooth(days, rng.normal(0, rng.uniform(7, 14), years) * (kind == "shifted"), rng)
    else:
        mean = (
            _seirs(years, rng)[: len(days)] if kind == "seirs" else _waves(kind, days, absent, rng)
        )
    cuts = [round(year * DAYS_A_YEAR) for year in range(years + 1)]
    first = _FIRST_DAY + np.timedelta64(int(rng.integers(365)), "D")
    return Epidemics(first, mean, cuts, absent.tolist())


def _waves(kind: str, days: Floats, absent: Bools, rng: np.random.Generator) -> Floats:
    """Bells on a drifting floor, each with its own day, height and widths before and after."""
    rise, fall, height, jitter = {
        "sharp": (18, 22, 10 ** rng.uniform(1.3, 2.5), 21),
        "lopsided": (*rng.permutation([18, 50]), 10 ** rng.uniform(0.8, 1.8), 14),
        "double": (25, 25, rng.uniform(3, 8), 10),
        "absent": (22, 28, 10 ** rng.uniform(1, 2), 18),
        "mild": (45, 60, rng.uniform(2, 4), 10),
    }[kind]
    waves = [(0.28, 1.0), (0.76, 0.55)] if kind == "double" else [(0.5, 1.0)]
    mean = np.ones(len(days))
    for year in np.flatnonzero(~absent):
        for when, share in waves:
            away = days - (year + when) * DAYS_A_YEAR - rng.normal(0, jitter)
            before, after, size = np.exp(rng.normal(0, [0.2, 0.2, 0.15 if kind == "mild" else 0.3]))
            width = np.where(away < 0, rise * before, fall * after)
            mean += height * share * size * np.exp(-((away / width) ** 2) / 2)
    knots = np.arange(0, len(days) + 730, 730)
    return np.asarray(mean * np.exp(np.interp(days, knots, rng.normal(0, 0.2, len(knots)))))


def _smooth(days: Floats, shifts: Floats, rng: np.random.Generator) -> Floats:
    """A yearly cosine or von Mises bump, with each year's peak late by its `shifts`, in days."""
    peaks = (np.arange(len(shifts)) + 0.5) * DAYS_A_YEAR + shifts
    late = PchipInterpolator(np.r_[-200, peaks, days[-1] + 200], np.r_[0, shifts, 0])(days)
    cosine = (1 - np.cos(2 * np.pi * (days - late) / DAYS_A_YEAR)) / 2
    ratio, concentration = rng.uniform(1.5, 4), rng.uniform(1, 4)
    shapes = (
        1 + (ratio - 1) * cosine,
        ratio**cosine,
        1 + (ratio - 1) * np.expm1(concentration * cosine) / np.expm1(concentration),
    )
    return np.asarray(shapes[rng.integers(len(shapes))])


def _seirs(years: int, rng: np.random.Generator) -> Floats:
    """Daily infections of a forced SEIRS model whose transmission differs from year to year."""
    burn = 6
    r0, waning, forcing = rng.uniform(1.5, 2), rng.uniform(0.7, 1.2), rng.uniform(0.2, 0.3)
    time = np.arange(round((years + burn + 1) * DAYS_A_YEAR)) / DAYS_A_YEAR
    knots = np.arange(0, time[-1] + 1, 0.5)
    luck = np.exp(np.interp(time, knots, rng.normal(0, 0.05, len(knots))))
    contacts = r0 / 3 * (1 + forcing * np.cos(2 * np.pi * time)) * luck
    s, e, i, new = 1 / r0, 1e-4, 1e-4, []
    for contact in contacts.tolist():
        new.append(contact * s * (i + 2e-5))
        s += (1 - s - e - i) * waning / DAYS_A_YEAR - new[-1]
        e, i = e / 2 + new[-1], i + e / 2 - i / 3
    daily = np.array(new)[round(burn * DAYS_A_YEAR) :]
    turn = np.angle(np.log(daily) @ np.exp(2j * np.pi * np.arange(len(daily)) / DAYS_A_YEAR))
    return daily[int((turn / (2 * np.pi) + 0.5) % 1 * 360) :]


def _seasonless(kind: str, days: Floats, rng: np.random.Generator) -> Floats:
    if kind == "outbreaks":
        starts = rng.uniform(0, len(days), (rng.poisson(len(days) / 365) + 1, 1))
        heights = rng.lognormal(2, 0.5, starts.shape)
        return np.asarray(1 + (heights * np.exp(-(((days - starts) / 25) ** 2) / 2)).sum(axis=0))
    memories = {"flat": (), "red": (20,), "smooth": (40, 40), "drift": (1000,)}[kind]
    noise = rng.standard_normal(len(days) + 3000)
    for memory in memories:
        noise = lfilter([1], [1, -np.exp(-1 / memory)], noise)
    return np.asarray(np.exp(0.4 * bool(memories) * noise[3000:] / noise.std()))
