"""How often `impact` finds a change where there was none, and how well it measures a planted fall.

    python benchmarks/impact.py [simulated] [real] [vaccines] [--seed N]

Each trial is one date and one length of time after it. It is run as it is, and with the later
cases thinned to a half and to a fifth. "Width" is the median of the interval's upper end over its
lower. Real panels are tried at dates 17 months apart, with one, three and all remaining years after
them in turn. Of a panel with over 20 regions, every second, third or fourth by size is kept.
"""

import argparse
import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import epirhythm as er
from simulators.interventions import KINDS, log_sizes, seasonal_panel, thinned

DATA = Path(os.environ.get("EPIRHYTHM_DATA", Path(__file__).parents[2] / "shared" / "data"))
POLIO, MEASLES = "drivers/us_polio.csv", "clean/measles_354_districts.csv.gz"
QUIET = {
    "Dengue, Thailand": ("diseases/thailand_dengue.csv", {"to": 2019}),
    "Dengue, Sri Lanka": ("diseases/sri_lanka_dengue.csv", {"to": 2019}),
    "Dengue, Vietnam": ("drivers/vietnam_dengue.csv", {"count": "cases"}),
    "Dengue, Laos": ("drivers/laos_dengue.csv", {"count": "cases"}),
    "Dengue, Nicaragua": ("drivers/nicaragua_dengue.csv", {"count": "cases", "to": 2019}),
    "Campylobacter": ("clean/campylobacter_16_states.csv", {"to": 2019}),
    "Influenza": ("diseases/japan_influenza.csv", {"to": 2019}),
    "Hand, foot and mouth": ("diseases/japan_hand_foot_mouth.csv", {"to": 2019}),
    "Measles": ("clean/measles_60_cities.csv", {}),
    "Polio": (POLIO, {"repeats": "sum", "to": 1954}),
    "Chickenpox": ("diseases/hungary_chickenpox.csv", {}),
}
VACCINES = {
    "Polio": (POLIO, {"repeats": "sum"}, "1955-04"),
    "Measles": (MEASLES, {}, 1968),
    "Varicella": ("diseases/japan_varicella.csv", {}, "2014-10"),
}


def trial(panel, row, rng, **options):
    """A row for the total and for each region, with the verdicts as 0 or 1."""
    at = str(panel.periods.starts[row])
    touched = ~np.isin(panel.regions, options.get("control", ()))
    try:
        none, half, fifth = (
            er.impact(thinned(panel, row, np.where(touched, share, 1), rng), at=at, **options)
            .to_frame()
            .dropna(subset="ratio")
            .set_index("region")
            for share in (1, 0.5, 0.2)
        )
    except er.UnsuitableDataError as error:
        print("Refused:", error.cause)
        return pd.DataFrame()

    def moved(name):
        shown = (none[f"{name}_low"] > 0) | (none[f"{name}_high"] < 0)
        return shown.astype(float).where(none[name].notna())

    verdicts = {
        "total": none.index == "All regions",
        "false": 1.0 * (none["p_value"] < 0.05),
        "covered": 1.0 * ((half["ratio_low"] <= 0.5) & (half["ratio_high"] >= 0.5)),
        "half found": 1.0 * (half["ratio_high"] < 1),
        "fifth found": 1.0 * (fifth["ratio_high"] < 1),
        "false peak": moved("peak_shift_weeks"),
        "false gap": moved("years_between_shift"),
        "ratio": none["ratio"],
        "width": none["ratio_high"] / none["ratio_low"],
    }
    return pd.DataFrame(verdicts, index=none.index)


def show(title, rows, by):
    rows = pd.concat([rows, rows.assign(**{by: "All"})], ignore_index=True)
    groups = rows.groupby(by, sort=False)
    shares = (100 * groups[list(rows.loc[:, "false":"false gap"])].mean()).round(1)
    medians = groups[["ratio", "width"]].median().round(2)
    print(
        f"\n{title}\n{pd.concat([groups.size().rename('n'), shares, medians], axis=1).to_string()}"
    )


def simulated(rng):
    rows = []
    for kind in [*KINDS, "controlled"]:
        for number in range(48):
            before, after = (3, 5, 10, 20)[number % 4], (1, 3, 8)[number % 3]
            sizes, options = (
                log_sizes(kind.replace("controlled", "epidemic"), before + after, rng),
                {},
            )
            if kind == "controlled":  # Two controls share its years, and one does not.
                sizes = sizes[:, None] + rng.normal(0, 0.1, (len(sizes), 4))
                sizes[:, 3], options = log_sizes("epidemic", len(sizes), rng), {"control": [*"BCD"]}
            cases = 30 if number >= 36 else 2000
            panel = seasonal_panel(sizes, rng, cases=cases, late_weeks=rng.normal(0, 2, len(sizes)))
            rows.append(
                trial(panel, 12 * before, rng, **options)[:1].assign(kind=kind, years=before)
            )
    rows = pd.concat(rows)
    show("Simulated, by kind", rows, "kind")
    show("Simulated, by years before", rows, "years")


def real(rng):
    rows = []
    for name, (file, options) in QUIET.items():
        panel = er.read(DATA / file, **options)
        by_size = np.array(panel.regions)[np.argsort(-np.nansum(panel.counts, axis=0))]
        panel = panel.select(only=by_size[:: -(-len(by_size) // 20)])
        year, size = panel.calendar.per_year, len(panel.periods)
        for number, row in enumerate(np.arange(3 * year, size - year / 2, 17 / 12 * year)):
            stop = min(int(row + (1, 3, 99)[number % 3] * year), size)
            part = panel.select(to=str(panel.periods.starts[stop - 1]))
            rows.append(trial(part, int(np.ceil(row)), rng).assign(record=name))
    rows = pd.concat(rows).astype({"total": bool})
    show("Real, the total", rows[rows["total"]], "record")
    show("Real, the regions", rows[~rows["total"]], "record")


def vaccines(_):
    for name, (file, options, at) in VACCINES.items():
        panel, began = er.read(DATA / file, **options), time.process_time()
        print(f"\n{name}\n{er.impact(panel, at=at)}\n{time.process_time() - began:.1f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", er.DoubtWarning)
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=["simulated", "real", "vaccines"])
    parser.add_argument("--seed", type=int, default=2027)
    given = parser.parse_args()
    for part in given.parts:
        run = {"simulated": simulated, "real": real, "vaccines": vaccines}[part]
        run(np.random.default_rng(given.seed))
    print(f"\n{time.process_time():.0f} s of processor time")
