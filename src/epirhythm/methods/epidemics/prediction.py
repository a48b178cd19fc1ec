"""What a fit expects of a new count."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats


@dataclass(frozen=True)
class Prediction:
    """The distribution of a new count in each period: negative binomial, by its two moments."""

    mean: Floats
    size: Floats

    def bounds(self) -> dict[str, Floats]:
        """The 90% interval, under the names of its columns."""
        from scipy.stats import nbinom

        chance = self.size / (self.size + self.mean)
        return {
            f"predicted_{n}": np.asarray(nbinom.ppf(n / 100, self.size, chance)) for n in (5, 95)
        }

    def coverage(self, counts: Floats) -> float:
        """The share of counts inside their 90% interval. One on its edge counts in part."""
        chance = self.size / (self.size + self.mean)
        upto = special.betainc(self.size, counts + 1, chance)
        below = np.where(counts > 0, special.betainc(self.size, counts + 1e-12, chance), 0)
        inside = np.clip(upto, 0.05, 0.95) - np.clip(below, 0.05, 0.95)
        return float(np.mean(inside / np.maximum(upto - below, 1e-12)))
