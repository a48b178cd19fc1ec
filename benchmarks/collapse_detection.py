"""How often the report speaks of a collapse, in simulated panels with and without one.

python benchmarks/collapse_detection.py --panels 300

The share of 300 simulated panels (6 to 20 years, 1 to 40 regions, 0.5 to 100 cases a week) in which
the report speaks of a collapse. The first three rows have none. The rule was settled on other seeds
of this simulation, with the real panels below in view.

| Change | Mild season | Sharp epidemics | Erratic years | Biennial |
|---|---|---|---|---|
| None | 0.0% | 4.0% | 5.7% | 0.0% |
| Lasting decline | 3.7% | 3.0% | 5.0% | 2.3% |
| Steady growth | 0.0% | 2.3% | 8.3% | 0.3% |
| 6 months at 10% | 92.0% | 22.0% | 26.0% | 1.0% |
| 1 year at 20% | 87.3% | 34.3% | 22.3% | 4.3% |
| 2 years at 5% | 89.7% | 76.7% | 63.3% | 35.0% |

A decline in the last 15 to 42 months cannot be told from a collapse that has not ended.
The ends were off by a median of 1 week, and 90% by at most 10. A short collapse of a sharp epidemic
may fall in its off-season, where it takes few cases.

Of 32 readings of real panels longer than three years, ten have a collapse, each within 2020 to
early 2023:

| Panel | Span | Of the usual level | Regions under half |
|---|---|---|---|
| Japan, influenza | 2020-W06 to 2023-W04 | 10% | 47 of 47 |
| Japan, RSV | 2020-W14 to 2021-W04 | 10% | 45 of 47 |
| Japan, hand, foot and mouth disease | 2020-W14 to 2021-W39 | 16% | 44 of 47 |
| US RSV, detections | 2020-W15 to 2021-W13 | 1% | 10 of 10 |
| US RSV, positivity | 2020-W19 to 2021-W13 | 4% | 10 of 10 |
| ILINet, share of visits | 2020-W49 to 2021-W13 | 30% | 9 of 9 |
| InfluNet | 2020-W49 to 2021-W17 | 19% | 19 of 19 |
| Sri Lanka, dengue | April 2020 to September 2021 | 35% | 25 of 26 |
| Thailand, dengue | 2020-11 to 2022-05 | 22% | 53 of 60 |
| WHO, measles | 2020-04 to 2021-12 | 30% | 74 of 118 |

None is found in the six panels of measles in England and Wales or the US, nor in campylobacter or
pertussis. It misses the falls in Japan's varicella, in the national US percentage of influenza-like
illness, and in ILINet's plain counts.
"""

import argparse

import numpy as np

from epirhythm.record.collapses import find_collapses

WEEKS = 52
# Sharpness of the season, its shift between years (in years), and the log spread of years' sizes.
DISEASES = {
    "mild season": (0.6, 0.02, 0.15),
    "sharp epidemics": (3.0, 0.06, 0.4),
    "erratic years": (1.0, 0.06, 0.7),
    "biennial": (1.5, 0.03, 0.3),
}
CHANGES = {
    "none": None,
    "lasting decline": None,
    "steady growth": None,
    "6 months at 10%": (0.5, 0.1),
    "1 year at 20%": (1, 0.2),
    "2 years at 5%": (2, 0.05),
}


def panel(rng, disease, change):
    """Counts, their times, and the weeks of the planted collapse."""
    sharpness, shift, spread = DISEASES[disease]
    years, regions = rng.choice([6, 10, 20]), rng.choice([1, 10, 40])
    time = (np.arange(years * WEEKS) + 0.5) / WEEKS
    seasons = np.arange(-1, years + 1)
    sizes = np.exp(rng.normal(0, spread, seasons.size))
    if disease == "biennial":
        sizes[rng.integers(2) :: 2] /= rng.uniform(4, 30)
    peaks = seasons + rng.random() + rng.normal(0, shift, seasons.size)
    nearness = np.exp(-0.5 * ((time[:, None] - peaks) / 0.35) ** 2)
    nearness /= nearness.sum(axis=1, keepdims=True)
    shapes = sharpness * np.cos(2 * np.pi * (time[:, None] - peaks)) + np.log(sizes)
    mean = np.exp((nearness * shapes).sum(axis=1))
    mean /= mean.mean()
    planted = np.zeros(time.size, bool)
    if change == "lasting decline":
        since = np.maximum(time - rng.uniform(1, years - 0.5), 0)
        mean *= np.maximum(np.exp(-since / rng.choice([0.05, 1])), rng.uniform(0.01, 0.3))
    elif change == "steady growth":
        mean *= 1.3 ** (time - years / 2)
    elif CHANGES[change]:
        length, left = CHANGES[change]
        start = rng.uniform(1, years - length - 1)
        planted = (time >= start) & (time < start + length)
        mean[planted] *= left
    mean = np.outer(mean, rng.choice([0.5, 5, 100]) * rng.lognormal(0, 0.7, regions))
    return rng.poisson(mean * rng.gamma(10, 0.1, mean.shape)).astype(float), 2000 + time, planted


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    print("| Change | " + " | ".join(DISEASES) + " |\n|---|" + "---|" * len(DISEASES))
    errors = []
    for change in CHANGES:
        shares = []
        for disease in DISEASES:
            hits = 0
            for _ in range(arguments.panels):
                counts, time, planted = panel(rng, disease, change)
                found = find_collapses(counts, time, WEEKS)
                if planted.any():
                    found = [one for one in found if planted[one.first : one.last + 1].any()]
                    ends = np.flatnonzero(planted)[[0, -1]]
                    errors += [abs(ends - (one.first, one.last)) for one in found]
                hits += bool(found)
            shares.append(f"{hits / arguments.panels:.1%}")
        print(f"| {change} | " + " | ".join(shares) + " |")
    middle, most = np.quantile(errors, [0.5, 0.9])
    print(f"\nError of the ends: median {middle:.0f} weeks, 90% within {most:.0f}.")


if __name__ == "__main__":
    main()
