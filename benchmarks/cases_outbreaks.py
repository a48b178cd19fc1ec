"""How often `outbreaks` suggests one where there is none, and how large one must be to be found."""

from dataclasses import replace

import numpy as np

import epirhythm as er
from epirhythm.examples.line_lists import simulated_sporadic_counts

MEANS = (0.5, 3, 30)
SEEDS = range(2000, 2200)


def false_alarms():
    for dispersion in (0, 0.05, 0.3, 1):
        panels = (simulated_sporadic_counts(MEANS, dispersion=dispersion, seed=s) for s in SEEDS)
        share = np.mean([len(er.outbreaks(panel).to_frame()) > 0 for panel in panels])
        print(f"Dispersion {dispersion}: {share:.1%} of {len(SEEDS)} panels get a suggestion")


def power():
    """Extra cases over three weeks at a random time, in one of the three regions."""
    for column, mean in enumerate(MEANS):
        for extra in (22, 64, 200):
            found = []
            for seed in SEEDS[:100]:
                rng, panel = (
                    np.random.default_rng(seed),
                    simulated_sporadic_counts(MEANS, seed=seed),
                )
                counts, start = panel.counts.copy(), rng.integers(10, len(panel.periods) - 10)
                counts[start : start + 3, column] += rng.multinomial(extra, [0.3, 0.5, 0.2])
                cleaned = er.outbreaks(replace(panel, counts=counts), mask="suggested").cleaned
                found.append(np.isnan(cleaned.counts[start : start + 3, column]).any())
            print(f"{extra} extra cases on {mean} a week: {np.mean(found):.0%} found")


if __name__ == "__main__":
    false_alarms()
    power()
