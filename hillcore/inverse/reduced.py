"""A target as the fits see it: on the half zone, at period 2π, and on few points."""

from typing import NamedTuple

import numpy as np

from ..arrays import TINY, Reals


class ReducedTarget(NamedTuple):
    """A target on the half zone, in the energy unit of its period.

    For any even bands ε in that unit, the cost is
    ``unit² · (sum(weights · (ε - energies)²) + scatter)``.
    """

    q: Reals  # distinct, ascending, in [0, 1/2]
    energies: Reals  # the weighted mean of the target at q and -q; 0 where unweighted
    weights: Reals  # one for each energy; they sum to the number of bands
    scatter: float  # of the data about those means: the cost that no bands can remove

    @property
    def n_bands(self) -> int:
        return self.energies.shape[1]

    @property
    def span(self) -> float:
        """From the lowest energy that has weight to the highest."""
        known = self.energies[self.weights > 0]
        return float(known.max() - known.min())

    def edges(self) -> tuple[Reals, Reals]:
        """The lowest and the highest energy of each band; NaN for one with no weight."""
        known = np.where(self.weights > 0, self.energies, np.nan)
        return np.fmin.reduce(known), np.fmax.reduce(known)

    def scaled(self, factor: float) -> "ReducedTarget":
        """The same target with every energy multiplied by `factor`."""
        return self._replace(energies=factor * self.energies, scatter=factor**2 * self.scatter)

    def thinned(self, count: int) -> "ReducedTarget":
        """About `count` points of each band, spread over its range; itself if it is small."""
        if len(self.q) <= count:
            return self
        chosen = np.arange(count) * (len(self.q) - 1) // (count - 1)
        if not self.weights[chosen].all():
            # A band with holes gets the nearest points that it has.
            picks = [
                known[np.searchsorted(known, chosen).clip(max=len(known) - 1)]
                for known in map(np.flatnonzero, self.weights.T)
                if len(known)
            ]
            chosen = np.unique(picks)
        weights = self.weights[chosen]
        weights *= self.weights.sum(axis=0) / np.maximum(weights.sum(axis=0), TINY)
        return ReducedTarget(self.q[chosen], self.energies[chosen], weights, 0.0)

    def bins(self, count: int) -> tuple[Reals, np.ndarray]:
        """Runs of neighbouring points: their mean q, and the index at which each starts."""
        # The two ends stand alone, since that is where bands have their corners.
        starts = np.append(0, np.linspace(1, len(self.q) - 1, count - 1).astype(int))
        weights = self.weights.sum(axis=1) + TINY
        centres = np.add.reduceat(weights * self.q, starts) / np.add.reduceat(weights, starts)
        return centres, starts

    def condensed(self, count: int, fitted: Reals, at_bins: Reals) -> "ReducedTarget":
        """`count` points that stand for all of them, near one potential.

        That potential has the bands `fitted` at all points, and `at_bins` at the `bins`.
        Its residuals are averaged over each bin, and their variance joins the scatter. So
        the cost is exact for it, and nearly so for bands that differ from it smoothly.
        """
        q, starts = self.bins(count)
        residuals = self.energies - fitted
        weights = np.add.reduceat(self.weights, starts)
        means = np.add.reduceat(self.weights * residuals, starts) / (weights + TINY)
        variance = np.vdot(self.weights, residuals**2) - np.vdot(weights, means**2)
        return ReducedTarget(
            q, at_bins + means, weights, self.scatter + max(float(variance), 0)
        )
