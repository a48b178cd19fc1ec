"""Writes cycles_wavelet.json beside itself. Needs pycwt (0.5.0b0 was used)."""

import json
from pathlib import Path

import numpy as np
import pycwt

years = np.arange(520) / 26
noise = np.random.default_rng(1998).normal(size=520)
series = (np.cos(2 * np.pi * years) + np.cos(years**2 / 12) + noise).round(3)
periods, rows = np.array([0.5, 1, 2, 4]), np.arange(160, 361, 40)
transform, scales, _, cone, *_ = pycwt.cwt(series, 1 / 26, freqs=1 / periods)
values = {
    "series": series,
    "periods": periods,
    "rows": rows,
    "power_over_scale_in_steps": (abs(transform) ** 2 / (26 * scales[:, None]))[:, rows],
    "phase": np.angle(transform)[:, rows],
    "cone": cone[::4].round(5),
}
text = json.dumps({name: value.tolist() for name, value in values.items()})
Path(__file__).with_suffix(".json").write_text(text + "\n", encoding="utf-8")
