"""The public calls beside pycwt and SciPy, in processor time on one thread.

    python benchmarks/cycles/speed.py wavelets|coherency

`wavelets` needs pycwt. Each call is the first of its process, so it finds nothing remembered.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

from epirhythm import cycles, read, waves
from epirhythm.methods.wavelets.morlet import PERIOD_OF_SCALE, VOICES

CLEAN = Path(os.environ.get("EPIRHYTHM_DATA", "../shared/data")) / "clean"


def timed(function):
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def wavelets(surrogates=300):
    """One pair's coherence and its test, over the same periods, with pycwt's number of surrogates.

    Ours also gives each series' power, and tests the reference for a long cycle.
    """
    import pycwt

    panel = read(CLEAN / "measles_60_cities.csv", only=["London", "Manchester"])
    ours, result = timed(lambda: waves(panel, surrogates=surrogates, jobs=1))
    periods = result.to_frame("wavelet_power")["period_years"].unique()
    theirs, _ = timed(
        lambda: pycwt.wct(
            *np.log1p(panel.counts.T),
            dt=1 / panel.calendar.per_year,
            dj=1 / VOICES,
            s0=periods.min() / PERIOD_OF_SCALE,
            J=periods.size - 1,
            mc_count=surrogates,
            progress=False,
            cache=False,
        )
    )
    print(f"waves {ours:.2f} s, pycwt {theirs:.1f} s: {theirs / ours:.1f} times faster")


def coherency():
    """SciPy takes all later regions in one call, and gives every frequency without a test.

    Ours gives two frequencies with their tests, and each region's cycle, spectra and unit roots.
    """
    panel = read(CLEAN / "measles_354_districts.csv.gz")
    ours, result = timed(lambda: cycles(panel, jobs=1))
    series = np.log1p(np.nan_to_num(panel.counts.T))

    def loop():
        power = signal.welch(series, nperseg=512)[1]
        for i in range(1, len(series)):
            cross = signal.csd(series[i - 1], series[i:], nperseg=512)[1]
            yield np.abs(cross) ** 2 / (power[i - 1] * power[i:])

    theirs, pairs = timed(lambda: sum(map(len, loop())))
    print(
        f"cycles {ours:.1f} s ({len(result.to_frame('coherency')):,} rows of coherency), SciPy "
        f"{theirs:.1f} s ({pairs:,} pairs): {ours / theirs:.1f} times as long"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        {"wavelets": wavelets, "coherency": coherency}[sys.argv[1]]()
