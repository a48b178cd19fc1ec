"""How much of a target a curve in the source explains, for many pairs at once.

Series are rows. An estimator turns each source into a few `features`, and needs nothing from a
pair but sums over time of a feature times the target. Those sums are matrix products, and they add
up over years, so the same code serves gaps, resampled years and sliding windows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints

FEWEST_SHARED = 20
"""A pair that shares fewer periods than this at a lag has no h there."""

Total = Callable[[Floats, Floats], Floats]
"""Sums over time: (feature, source, time) and (target, time) to (feature, ..., source, target)."""


def plain_total(features: Floats, targets: Floats) -> Floats:
    """Every period counts once."""
    sums = features.reshape(-1, features.shape[-1]) @ targets.T
    return sums.reshape(*features.shape[:2], -1)


@dataclass(frozen=True)
class Targets:
    """Series about their means with zero in the gaps, and `seen`: 1 outside the gaps.

    `seen` has a single row when all series have the same gaps, which saves most of the work.
    `precision` is that of a polynomial's sums with the values, the largest arrays of the work.
    """

    values: Floats
    seen: Floats
    precision: type = np.float64

    @classmethod
    def of(cls, series: Floats) -> "Targets":
        seen = ~np.isnan(series)
        values = np.where(seen, series, 0.0)
        values -= values.sum(1, keepdims=True) / np.maximum(seen.sum(1, keepdims=True), 1)
        values *= seen
        return cls(values, (seen[:1] if (seen == seen[0]).all() else seen).astype(float))


class Estimator(ABC):
    """A way to fit the target as a function of the source.

    `size` is its number of features, and `fewest` the periods that a pair must share.
    """

    size: int
    fewest = FEWEST_SHARED

    @abstractmethod
    def features(self, sources: Floats) -> Floats:
        """Feature by source by time, zero in the gaps. The first is 1 outside the gaps."""

    @abstractmethod
    def fitted(self, source: Floats, target: Floats) -> Floats:
        """The curve's value at each period of one pair without gaps."""

    @abstractmethod
    def _explained(
        self, features: Floats, targets: Targets, total: Total, count: Floats, mean: Floats
    ) -> Floats:
        """The fall in the sum of squares from the target's mean to the curve."""

    def share(self, features: Floats, targets: Targets, total: Total) -> Floats:
        """h squared. NaN where a pair shares too few periods or the target is constant in them."""
        count, mean, variation = self._moments(features, targets, total)
        share = self._explained(features, targets, total, count, mean)
        share /= variation.astype(share.dtype, copy=False)
        return np.clip(share, 0, 1, out=share)

    def share_and_r(self, sources: Floats, targets: Targets) -> tuple[Floats, Floats]:
        """h squared and Pearson's r, source by target, with every period counting once."""
        _, r = Polynomial(1).share_and_r(sources, targets)
        return self.share(self.features(sources), targets, plain_total), r

    def _moments(
        self, features: Floats, targets: Targets, total: Total
    ) -> tuple[Floats, Floats, Floats]:
        present = features[:1]
        if (present == present[:, :1]).all():
            present = present[:, :1]
        count = np.maximum(total(present, targets.seen)[0], 1)
        mean = total(present, targets.values)[0] / count
        squares = total(present, targets.values**2)[0]
        variation = squares - count * mean**2
        usable = (count >= self.fewest) & (variation > 1e-11 * squares)
        return count, mean, np.where(usable, variation, np.nan)


class Polynomial(Estimator):
    """Least squares on the powers of the source, as in Cáceres and others."""

    def __init__(self, degree: int = 3) -> None:
        self.degree, self.size = degree, degree + 1
        self.fewest = max(FEWEST_SHARED, 5 * self.size)

    def features(self, sources: Floats) -> Floats:
        """After the first, orthonormal polynomials, each the source times the one before.

        Powers of skewed counts are nearly collinear, so they are never formed. A source with k
        distinct values supports only k - 1 polynomials; the others are zero.
        """
        basis = np.empty((self.size, *sources.shape))
        gaps = np.isnan(sources)
        basis[0] = ~gaps
        x = np.where(gaps, 0.0, sources) if gaps.any() else sources
        count = np.maximum(basis[0].sum(1), 1)
        scratch = np.empty(sources.shape)
        for k in range(1, self.size):
            new = np.multiply(basis[k - 1], x, out=basis[k])
            before = np.vecdot(new, new)
            earlier = basis[:k].transpose(1, 0, 2)
            for _ in range(1 if k <= 3 else 2):  # rounding errors build up in high degrees
                overlap = np.vecdot(earlier, new[:, None])
                overlap[:, 0] /= count
                np.einsum("sk,skt->st", overlap, earlier, out=scratch)
                new -= scratch
            after = np.vecdot(new, new)
            new *= (np.where(after > 1e-18 * before, after, np.inf) ** -0.5)[:, None]
            if k == 1:
                x = new
        return basis

    def fitted(self, source: Floats, target: Floats) -> Floats:
        basis = self.features(source[None])[1:, 0]
        return np.asarray(target.mean() + (basis @ target) @ basis)

    def share_and_r(self, sources: Floats, targets: Targets) -> tuple[Floats, Floats]:
        features = self.features(sources)
        count, mean, variation = self._moments(features, targets, plain_total)
        if targets.seen.all():
            parts = plain_total(features[1:], targets.values)
        else:
            parts, doubtful = self._parts(features, targets, plain_total, count, mean)
            self._refit(parts, np.argwhere(doubtful & ~np.isnan(variation)), features, targets)
        share = np.einsum("k...,k...->...", parts, parts) / variation
        return np.minimum(share, 1, out=share), parts[0] / np.sqrt(variation)

    def _explained(
        self, features: Floats, targets: Targets, total: Total, count: Floats, mean: Floats
    ) -> Floats:
        parts, _ = self._parts(features, targets, total, count, mean)
        return np.asarray(np.einsum("k...,k...->...", parts, parts))

    def _refit(self, parts: Floats, pairs: Ints, features: Floats, targets: Targets) -> None:
        """Redo `parts` for some pairs, with polynomials made for the periods that each shares."""
        seen = np.broadcast_to(targets.seen, targets.values.shape)
        for start in range(0, len(pairs), 256):
            i, j = pairs[start : start + 256].T
            shared = np.where(features[0, i] * seen[j] > 0, features[1, i], np.nan)
            parts[:, i, j] = np.vecdot(self.features(shared)[1:], targets.values[j])

    def _parts(
        self, features: Floats, targets: Targets, total: Total, count: Floats, mean: Floats
    ) -> tuple[Floats, Bools]:
        """The target's components along polynomials made orthonormal on the periods that count.

        A Cholesky factorisation for each pair, written out so that it runs on all at once and can
        skip a polynomial that adds nothing on those periods. Also gives the pairs for which
        rounding matters, as when the source's one great spike falls in a gap of the target.
        """
        basis = features[1:]
        sums = total(basis, targets.seen)
        parts = total(basis, targets.values.astype(targets.precision, copy=False))
        like = partial(np.asarray, dtype=parts.dtype)
        factor: list[list[Floats]] = []
        inverses: list[Floats] = []
        doubtful = np.zeros(sums.shape[1:], bool)
        for i, part in enumerate(parts):
            products = total(basis[: i + 1] * basis[i], targets.seen)
            gram = products - sums[: i + 1] * (sums[i] / count)
            part -= like(sums[i]) * like(mean)
            row: list[Floats] = []
            for j in range(i):
                known = sum(a * b for a, b in zip(row, factor[j], strict=True))
                row.append((gram[j] - known) * inverses[j])
                part -= like(row[j]) * parts[j]
            pivot = gram[i] - sum(entry**2 for entry in row)
            inverses.append(1 / np.sqrt(np.where(pivot > 1e-10 * products[i], pivot, np.inf)))
            doubtful |= pivot < 1e-3 * products[i]
            factor.append(row)
            part *= like(inverses[i])
        return parts, doubtful


class _Smoother(Estimator):
    """Straight lines between nodes, the height of each being a weighted mean of the target."""

    nodes: int

    def __init__(self) -> None:
        self.size = 1 + 2 * self.nodes

    @abstractmethod
    def _place(self, source: Floats) -> tuple[Floats, Floats, Floats]:
        """The source on the axis of the lines, the nodes on it, and each node's weights."""

    def features(self, sources: Floats) -> Floats:
        """After the first, each node's weights, then each node's share in the line at a period."""
        features = np.zeros((self.size, *sources.shape))
        for source, own in zip(sources, features.transpose(1, 0, 2), strict=True):
            times = np.flatnonzero(~np.isnan(source))
            own[0, times] = 1
            if times.size == 0 or np.ptp(source[times]) == 0:
                own[1] = own[1 + self.nodes] = own[0]
                continue
            x, nodes, weights = self._place(source[times])
            own[1 : 1 + len(nodes), times] = weights
            left = np.clip(np.searchsorted(nodes, x) - 1, 0, len(nodes) - 2)
            along = (x - nodes[left]) / (nodes[left + 1] - nodes[left])
            own[1 + self.nodes + left, times] = 1 - along
            own[2 + self.nodes + left, times] = along
        return features

    def fitted(self, source: Floats, target: Floats) -> Floats:
        weights, lines = np.split(self.features(source[None])[1:, 0], 2)
        heights = weights @ (target - target.mean()) / np.maximum(weights.sum(1), 1e-300)
        return np.asarray(target.mean() + heights @ lines)

    def _explained(
        self, features: Floats, targets: Targets, total: Total, count: Floats, mean: Floats
    ) -> Floats:
        weights, lines = np.split(features[1:], 2)
        mass = total(weights, targets.seen)
        # About the target's mean, so that a node without any period rests at that mean.
        heights = (total(weights, targets.values) - mass * mean) / np.maximum(mass, 1e-300)
        terms = 2 * (total(lines, targets.values) - total(lines, targets.seen) * mean)
        terms -= heights * total(lines**2, targets.seen)
        terms[:-1] -= 2 * heights[1:] * total(lines[:-1] * lines[1:], targets.seen)
        return np.asarray(np.einsum("k...,k...->...", heights, terms))


class Piecewise(_Smoother):
    """Pijn's estimator: straight lines through the means of bins of the source.

    The bins are equally wide in the square root of the count. From the top down, a bin with fewer
    than five periods joins the one below. The outer lines run on beyond the outer means.
    """

    nodes = 10

    def _place(self, source: Floats) -> tuple[Floats, Floats, Floats]:
        root = np.sqrt(source)
        bins = np.minimum((root - root.min()) / np.ptp(root) * self.nodes, self.nodes - 1)
        bins = bins.astype(int)
        sizes = np.bincount(bins)
        joined = np.zeros(self.nodes, int)
        group = held = 0
        for number in range(self.nodes - 1, 0, -1):
            joined[number] = group
            held += sizes[number]
            if held >= 5:
                group, held = group + 1, 0
        joined[0] = max(group, 1)
        weights = (joined[bins] == np.arange(joined[0], -1, -1)[:, None]).astype(float)
        return source, weights @ source / weights.sum(1), weights


class Kernel(_Smoother):
    """Nadaraya-Watson regression on the square root of the source, evaluated at up to 32 nodes.

    The kernel is Gaussian, with the bandwidth 1.06 sd n^(-1/5).
    """

    nodes = 32

    def _place(self, source: Floats) -> tuple[Floats, Floats, Floats]:
        root = np.sqrt(source)
        nodes = np.unique(root)
        if len(nodes) > self.nodes:
            nodes = np.linspace(nodes[0], nodes[-1], self.nodes)
        bandwidth = 1.06 * root.std(ddof=1) * len(root) ** -0.2
        distances = (root - nodes[:, None]) / bandwidth
        return root, nodes, np.exp(-0.5 * np.minimum(distances**2, 200))
