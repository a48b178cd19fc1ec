"""Whether hidden counts can be worked out, how much more is withheld, and how long that takes.

    python benchmarks/bulletin/hiding.py [--seeds 200]

A reader with an integer program attacks small simulated bulletins and reviews. Then the hiding is
timed on diseases from very rare to common in 400 districts, beside their total.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from epirhythm.core.panels import Panels
from epirhythm.core.published import Hidden
from epirhythm.output.bulletin import run
from simulators.disclosure import Feed, recovered, review, weekly
from simulators.signals import quiet_feed, with_thin_outbreak


def attack(published, seeds):
    found = np.zeros(4, dtype=int)
    for feed in map(Feed, seeds):
        every = list(published(feed))
        amounts = [amount for _, amount in every if amount is not None]
        small, stars = amounts.count(Hidden(feed.below)), amounts.count(Hidden())
        found += len(amounts), small, stars, recovered(feed, every)
    print(
        "{}: {} counts, {} small, {} more withheld, {} worked out".format(
            published.__name__, *found
        )
    )


def timed(step, levels, years, **options):
    rng, hide = np.random.default_rng(1), getattr(run, step)
    feeds = (quiet_feed(rng, 400, years=years, level=level) for level in levels)
    panels = [with_thin_outbreak(feed, rng, 6)[0].panel for feed in feeds]
    every = {(f"D{at}",): replace(panels[0], counts=one.counts) for at, one in enumerate(panels)}
    every["Total",] = replace(panels[0], counts=sum(one.counts for one in panels))

    def timing(*values):
        start = time.process_time()
        found = hide(*values)
        print(f"{step}: {len(levels)} diseases, {years} years, {time.process_time() - start:.1f} s")
        return found

    with tempfile.TemporaryDirectory() as out, patch.object(run, step, timing):
        data = Panels(["disease"], every, totals=[("Total",)])
        run.bulletin(data, out, hide_below=5, jobs=1, **options)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds = range(1000, 1000 + parser.parse_args().seeds)
    attack(weekly, seeds)
    attack(review, seeds)
    timed("hidden", [0.001, 0.005, 0.02, 0.1, 0.5, 2, 10, 40], 3, watch=["D0", "D1"])
    timed("hidden_reviews", [0.001, 0.02, 0.3, 5], 6, season_review=True)
