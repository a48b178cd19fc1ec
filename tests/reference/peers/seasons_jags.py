"""Write seasons_jags_MODEL.json: one simulated county, and its posterior according to JAGS.

python tests/reference/peers/seasons_jags.py paper|standard
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import arviz
import numpy as np
import pandas as pd

from simulators.sweden import simulate_sweden

HERE = Path(__file__).parent
CHAINS, DRAWS, CRUDE_PHASE = 2, 6000, 3.2

model = sys.argv[1]
county = {"paper": "Blekinge", "standard": "Stockholm"}[model]
tables = (pd.read_csv(HERE.parent / f"sweden_{name}.csv") for name in ("counties", "seasons"))
panel, _ = simulate_sweden(*tables, np.random.default_rng(1), overdispersed=model == "standard")
counts = panel.to_frame()[county].astype(int)
with tempfile.TemporaryDirectory() as folder:
    given, made = Path(folder, "counts.csv"), Path(folder, "draws.csv")
    counts.to_csv(given, index=False)
    arguments = [HERE / "seasons_jags.R", given, 1, model, CRUDE_PHASE, CHAINS, DRAWS, made]
    subprocess.run(["Rscript", *map(str, arguments)], check=True)
    draws = pd.read_csv(made)
posterior = {}
for name, column in draws.items():
    chains = column.to_numpy().reshape(CHAINS, DRAWS)
    of_sd = arviz.mcse((chains - chains.mean()) ** 2) / (2 * chains.std())
    values = (chains.mean(), arviz.mcse(chains), chains.std(), of_sd)
    posterior[name] = [round(float(np.squeeze(value)), 5) for value in values]
stored = {
    "county": f"{county} (simulated)",
    "counts": counts.tolist(),
    "columns": ["mean", "mcse_mean", "sd", "mcse_sd"],
    "posterior": posterior,
}
(HERE / f"seasons_jags_{model}.json").write_text(json.dumps(stored) + "\n", encoding="utf-8")
