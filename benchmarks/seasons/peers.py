"""The paper's model on 21 simulated counties: epirhythm beside PyMC with nutpie, and JAGS.

python benchmarks/seasons/peers.py [PEER...]

Needs pymc in this environment, and R with rjags. Each peer starts in a fresh process, has two
cores, and is timed until its draws are on disk. The measure is the smallest bulk effective sample
size of any parameter in any county, over that time. PyMC keeps nutpie's default warm-up, while
epirhythm's is 150 draws, which favours epirhythm.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

REFERENCE = Path(__file__).parents[2] / "tests" / "reference"
CORES, CHAINS, DRAWS = 2, 4, 1000
JAGS_CHAINS, JAGS_DRAWS = 2, 2000
PEERS = ("epirhythm-first-run", "epirhythm", "pymc", "jags")


def prepare(folder):
    """Write the counts, and each county's crude phase, on which every peer centres its prior."""
    from epirhythm.methods.epidemics.crude import average_year, trough_and_peak
    from simulators.sweden import PERIODS, simulate_sweden

    tables = (pd.read_csv(REFERENCE / f"sweden_{name}.csv") for name in ("counties", "seasons"))
    panel, _ = simulate_sweden(*tables, np.random.default_rng(0))
    panel.to_frame().astype(int).to_csv(folder / "counts.csv")
    peaks = np.array([trough_and_peak(year)[1] for year in average_year(panel.counts, PERIODS).T])
    np.save(folder / "crude.npy", 2 * np.pi * (peaks - 5.5) * 7 / 365.2425)
    np.save(folder / "times.npy", PERIODS.middles - 1992 - 35 / 365.2425)


def run_epirhythm(folder):
    import epirhythm as er

    panel = er.Panel.from_frame(pd.read_csv(folder / "counts.csv", index_col=0, parse_dates=True))
    result = er.seasons(panel, model="paper", method="nuts", season_start=6, jobs=CORES)
    result.to_frame()
    for i, region in enumerate(panel.regions):
        draws = result._outcomes.fits[region].draws
        np.save(folder / f"draws{i}.npy", draws[..., draws.std(axis=(0, 1)) > 0])


def run_pymc(folder):
    import nutpie
    import pymc as pm

    counts = pd.read_csv(folder / "counts.csv", index_col=0).to_numpy(float)
    season, v = np.divmod(np.load(folder / "times.npy"), 1)
    season, years = season.astype(int), 7
    feature = np.repeat(range(4), [years + 1, years, years, years])
    with pm.Model() as model:
        y, crude = pm.Data("y", counts[:, 0]), pm.Data("crude", np.zeros(4))
        centre = np.array([-1, np.log(1.2), np.log(1.5), 0])
        # The crude phase is added afterwards, so that chains start near it in every county.
        general = pm.Normal("general", centre, [2.5, 1.2, 0.8, 1.5])
        spread = pm.Normal("spread", np.log([0.3, 0.15, 0.25, 0.15]), [1.0, 0.8, 0.7, 0.9])
        z = pm.Normal("z", shape=len(feature))
        deviation = pm.Deterministic("deviation", pm.math.exp(spread)[feature] * z)
        values = (general + crude)[feature] + deviation
        b, amplitude, sharpness, phase = (values[np.flatnonzero(feature == f)] for f in range(4))
        bump = 0.001 + 0.999 * (pm.math.cos(2 * np.pi * v - phase[season]) + 1) / 2
        height = pm.math.exp(amplitude)[season] * bump ** pm.math.exp(sharpness)[season]
        log_mean = pm.math.log(y.mean()) + (1 - v) * b[season] + v * b[season + 1] + height
        pm.Potential("counts", (y * log_mean - pm.math.exp(log_mean)).sum())
    compiled = nutpie.compile_pymc_model(model)
    for i, phase in enumerate(np.load(folder / "crude.npy")):
        county = compiled.with_data(y=counts[:, i], crude=np.array([0, 0, 0, phase]))
        trace = nutpie.sample(
            county, draws=DRAWS, chains=CHAINS, cores=CORES, seed=i, progress_bar=False
        )
        parts = [trace.posterior[name].values for name in ("general", "spread", "deviation")]
        np.save(folder / f"draws{i}.npy", np.concatenate(parts, axis=-1))


def run_jags(folder):
    def county(i, phase):
        out = folder / f"draws{i}.csv"
        script = [REFERENCE / "peers/seasons_jags.R", folder / "counts.csv", i + 2, "paper", phase]
        subprocess.run(["Rscript", *map(str, [*script, JAGS_CHAINS, JAGS_DRAWS, out])], check=True)
        draws = pd.read_csv(out).to_numpy()
        np.save(folder / f"draws{i}.npy", draws.reshape(JAGS_CHAINS, JAGS_DRAWS, -1))

    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(county, range(21), np.load(folder / "crude.npy")))


def main(peers):
    import arviz

    rows = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prepare(folder)
        for peer in peers:
            # epirhythm's first run compiles into an empty cache, and its second reads that.
            cache = {"NUMBA_CACHE_DIR": str(folder / "cache")} if "epirhythm" in peer else {}
            start = time.perf_counter()
            command = [sys.executable, __file__, "--run", peer.split("-")[0], name]
            subprocess.run(command, check=True, env=os.environ | cache)
            seconds = time.perf_counter() - start
            sizes = [
                float(arviz.ess(arviz.convert_to_dataset(np.load(path)))["x"].min())
                for path in folder.glob("draws*.npy")
            ]
            rows[peer] = {
                "seconds": seconds,
                "smallest ESS": min(sizes),
                "a second": min(sizes) / seconds,
                "median county's, a second": np.median(sizes) / seconds,
            }
            print(peer, rows[peer], flush=True)
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    if sys.argv[1:2] == ["--run"]:
        runs = {"epirhythm": run_epirhythm, "pymc": run_pymc, "jags": run_jags}
        runs[sys.argv[2]](Path(sys.argv[3]))
    else:
        main(sys.argv[1:] or PEERS)
