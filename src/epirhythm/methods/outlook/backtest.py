"""How past forecasts fared beside the last-value baseline."""

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.outlook.scores import HALF, MOST, flat_steps, interval_score

SUMS = ("forecasts", "wis_log", "baseline_wis_log", "coverage_50", "coverage_95")
_GROWTH = 1.05


def backtest(counts: Floats, quantiles: Floats) -> Floats:
    """The `SUMS` over all origins, by region and horizon. Scores are of log(1 + count).

    `quantiles` are origins by regions by horizons by levels, and the origins are the last rows of
    `counts`. The baseline learns its changes afresh whenever the record has grown by a twentieth.
    """
    origins, regions, horizons, _ = quantiles.shape
    truths = np.pad(counts, ((0, horizons), (0, 0)), constant_values=np.nan)
    sums, learnt, steps = np.zeros((regions, horizons, len(SUMS))), 0, np.zeros(())
    for row, forecast in enumerate(quantiles[:-1], len(counts) - origins):
        if row >= learnt * _GROWTH:
            learnt, steps = row, flat_steps(counts[: row + 1], horizons)
        truth = truths[row + 1 : row + 1 + horizons].T
        flat = np.maximum(counts[row][:, None, None] + steps, 0)
        scores = [interval_score(np.log1p(q), np.log1p(truth)) for q in (forecast, flat)]
        held = [(forecast[..., a] <= truth) & (truth <= forecast[..., b]) for a, b in (HALF, MOST)]
        found = np.stack([np.ones(truth.shape), *scores, *held], axis=-1)
        sums += np.where(np.isnan(scores[0])[..., None], 0, found)
    return sums
