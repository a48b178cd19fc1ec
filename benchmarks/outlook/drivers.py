"""How often the outlook uses a driver, and what that gains. Name the parts: simulated, real."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import epirhythm as er
from epirhythm.analyses.outlook.with_drivers import with_drivers
from epirhythm.methods.outlook.scores import interval_score
from epirhythm.reading.side_tables.drivers import drivers_of
from simulators.driven_forecasts import weather_and_cases

DATA = Path(os.environ.get("EPIRHYTHM_DATA", "../shared/data")) / "drivers"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def simulated():
    """The last column scores the forecasts that were issued, on periods that were held back."""
    row("Driver", "Panels", "Used", "Gain in the back-test", "Gain on the next four periods")
    for name, count, effect, how in (
        ("Unrelated", 100, 0, {}),
        ("Unrelated, with a trend; one region", 100, 0, {"warming": 0.3, "regions": 1}),
        ("Unrelated, weekly", 30, 0, {"monthly": False, "years": 8}),
        ("0.1", 40, 0.1, {}),
        ("0.4", 40, 0.4, {}),
        ("0.4, weekly", 20, 0.4, {"monthly": False, "years": 8}),
    ):
        gains, scores = [], np.zeros(2)
        for seed in range(2000, 2000 + count):
            panel, heat, future = weather_and_cases(seed, effect, **how)
            plain = er.outlook(panel, jobs=1)._assessment
            helped, trial = with_drivers(plain, drivers_of(panel, (), heat), None)
            gains.append(trial.gain)
            for at, one in enumerate((plain, helped)):
                forecast = np.log1p(one.forecast[: len(panel.regions)])
                scores[at] += interval_score(forecast, np.log1p(future.T)).sum()
        share = np.median([one.share for one in gains])
        used = sum(one.clear for one in gains)
        row(name, count, used, f"{share:.1%}", f"{1 - scores[1] / scores[0]:.1%}")


def real():
    """Temperature and rain together; then each moved by whole years, which leaves no link."""
    row("Dengue", "Periods tested", "Gain", "p", "Used", "Used with the weather of other years")
    files = ("vietnam", "laos", "nicaragua", "san_juan_iquitos")
    for name, only in [
        *((one, ()) for one in files[:3]),
        (files[3], "San Juan"),
        (files[3], "Iquitos"),
    ]:
        panel = er.read(DATA / f"{name}_dengue.csv", only=only)
        plain = er.outlook(panel, jobs=1)._assessment
        weather = drivers_of(panel, ["temperature", "rainfall"], None, fill=False)
        gain, moved = with_drivers(plain, weather, None)[1].gain, []
        for years in range(2, 8):
            rows = round(years * panel.calendar.per_year)
            other = [replace(one, values=np.roll(one.values, rows, axis=0)) for one in weather]
            moved += filter(None, [with_drivers(plain, other, None)[1].gain])
        used = f"{sum(one.clear for one in moved)} of {len(moved)}"
        row(
            only or name, gain.origins, f"{gain.share:.1%}", f"{gain.p_value:.2g}", gain.clear, used
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (simulated, real)}
    for part in sys.argv[1:] or parts:
        parts[part]()
