import numpy as np

from epirhythm.methods.spatial.speed import slope_by_sector


def test_the_slope_test_holds_when_sectors_share_errors(rng):
    rejected = []
    for _ in range(300):
        distances, bearings = rng.uniform(0, 50, 64), np.sort(rng.uniform(-3, 3, 64))
        lags = np.repeat(rng.normal(size=8), 8) * distances + 10 * rng.normal(size=64)
        rejected.append(slope_by_sector(distances, lags, bearings)[2] <= 0.05)
    assert np.mean(rejected) <= 0.08
