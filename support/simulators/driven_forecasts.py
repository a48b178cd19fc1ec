"""Seasonal counts that follow the weather of some periods before, for the outlook."""

import numpy as np
import pandas as pd

import epirhythm as er


def weather_and_cases(seed, effect, *, years=12, regions=6, monthly=True, warming=0.0):
    """A panel, a table of its national `heat`, and the counts of the next four periods.

    Log cases have a season, slow noise that the regions share and their own. They rise by
    `effect` for one standard deviation of heat two periods before. `warming` is a year's.
    """
    rng, year = np.random.default_rng(seed), 12 if monthly else 52.1775
    size = int(years * year) + 4
    dates = pd.date_range("2001-01-01", periods=size, freq="MS" if monthly else "W-MON")
    time = np.arange(size)[:, None] / year

    def slow(columns, memory):
        noise = rng.normal(size=(size, columns))
        for row in range(1, size):
            noise[row] = memory * noise[row - 1] + np.sqrt(1 - memory**2) * noise[row]
        return noise

    anomaly = slow(1, 0.5)
    logs = 4 + np.cos(2 * np.pi * time) + 0.4 * slow(1, 0.9) + 0.3 * slow(regions, 0.8)
    means = np.exp(logs + effect * np.roll(anomaly, 2, axis=0))
    counts = rng.negative_binomial(30, 30 / (30 + means))
    frame = pd.DataFrame(counts, dates, [f"Town {n}" for n in range(regions)])
    heat = 20 + 5 * np.sin(2 * np.pi * time) + anomaly + warming * time
    table = pd.DataFrame({"date": dates, "heat": heat[:, 0]})
    return er.Panel.from_frame(frame[:-4]), table[:-4], counts[-4:]
