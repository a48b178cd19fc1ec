"""False links and planted effects in real dengue, with the weather moved by whole years.

Run: python benchmarks/drivers/calibration.py [SCENARIO ...]
"""

import sys

import numpy as np
import pandas as pd
from panels import FOLDER, NAMES, Dengue, planted, read

from epirhythm.methods.drivers.model import fit_lags
from epirhythm.methods.drivers.terms import Term, default_lags

BOX = np.array([0, 1, 1, 1, 1]) / 4
SCENARIOS = {  # The driver, the effect at each lag, and whether it is planted by thinning.
    "none-temperature": ("temperature", 0 * BOX, False),
    "none-rain": ("rainfall", 0 * BOX, False),
    "none-el-nino": ("oni", 0 * BOX, False),
    "0.8": ("temperature", 0.8 * BOX, False),
    "0.8-thinned": ("temperature", 0.8 * BOX, True),
    "0.2-one-lag": ("temperature", np.array([0, 0, 0.2]), False),
    "rain-fading": ("rainfall", -0.3 * np.array([8, 4, 2, 1]) / 15, True),
    "el-nino": ("oni", 0.4 * BOX, False),
}
"""Effects are for one degree, and for one standard deviation of the anomaly of rain."""


def el_nino(dengue: Dengue, years: int) -> np.ndarray:
    index = pd.read_csv(FOLDER / "el_nino.csv", parse_dates=["date"])
    time = index["date"].dt.year + (index["date"].dt.month - 0.5) / 12
    return np.interp(dengue.time - 2 * years - 1, time, index["oni"])[:, None]


def trials(name: str, scenarios: list[str]) -> list[dict[str, object]]:
    dengue, rng, rows = read(name), np.random.default_rng(0), []
    years = int(np.isfinite(dengue.counts).sum(axis=0).min() / dengue.per_year)
    for scenario in scenarios:
        driver, by_lag, thin = SCENARIOS[scenario]
        for shift in range(1, 17 if driver == "oni" else max(years, 10)):
            values = el_nino(dengue, shift) if driver == "oni" else dengue.moved(driver, shift)
            anomaly = dengue.anomaly(values)
            unit = anomaly[np.isfinite(values)].std() if driver == "rainfall" else 1
            counts = planted(dengue.counts, anomaly / unit, by_lag, thin, rng)
            term = Term(values / unit, default_lags(dengue.per_year))
            (link,) = fit_lags(counts, dengue.time, [term])
            truth = by_lag.sum()
            for i, effect in enumerate((link.pooled, *link.regions)):
                if effect.reason is None:
                    bent = link.curve.p_bend < 0.05 if link.curve and not i else np.nan
                    rows.append({
                        "scenario": scenario,
                        "level": "region" if i else "pooled",
                        "data": name,
                        "error": effect.effect - truth,
                        "covered": effect.low <= truth <= effect.high,
                        "found": effect.p_value < 0.05 and effect.effect * truth >= 0,
                        "bent": float(bent),
                        "lag": np.isin(effect.lag, np.flatnonzero(by_lag)) if truth else np.nan,
                    })  # fmt: skip
    return rows


def main() -> None:
    scenarios = sys.argv[1:] or list(SCENARIOS)
    table = pd.DataFrame([row for name in NAMES for row in trials(name, scenarios)])
    figures = {
        "fits": ("error", "size"),
        "median_error": ("error", "median"),
        **{
            name: (name, lambda x: x.astype(float).mean())
            for name in ("covered", "found", "bent", "lag")
        },
    }
    print(table.groupby(["level", "scenario"]).agg(**figures).round(3).to_string())
    main_ones = table[table["scenario"].isin(["none-temperature", "none-rain", "0.8"])]
    main_ones = main_ones.assign(planted=main_ones["scenario"] == "0.8")
    print(main_ones.groupby(["level", "planted", "data"]).agg(**figures).round(3).to_string())


if __name__ == "__main__":
    main()
