import numpy as np

from epirhythm.methods.spatial.distances import distances_km
from epirhythm.methods.spatial.synchrony import synchrony_by_distance
from simulators.cyclic import filtered_noise


def test_synchrony_recovers_a_known_decay_with_distance(rng):
    places = rng.uniform(0, 3, (25, 2))
    mixing = np.linalg.cholesky(np.exp(-distances_km(places[:, None], places) / 150))
    apart, covered = distances_km(places[:, None], places)[np.triu_indices(25, 1)], []
    for _ in range(20):
        table = synchrony_by_distance(mixing @ filtered_noise(rng, 312, 25, 0.7, 1).T, places, rng)
        for row in table.itertuples():
            pairs = apart[(apart >= row.nearest_km) & (apart <= row.farthest_km)]
            covered.append(row.synchrony_low <= np.exp(-pairs / 150).mean() <= row.synchrony_high)
    assert np.mean(covered) >= 0.9
    assert table["synchrony"].iloc[0] > table["synchrony_high"].iloc[-1]
