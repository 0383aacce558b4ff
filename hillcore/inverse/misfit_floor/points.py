"""A target's points in the extended zone, and what a misfit of at most δ says about them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Reals, largest_fall
from ...forward.zone import energy_unit, half_zone
from ..target import MAX_FLOOR_BANDS, Target

Flags = NDArray[np.bool_]

# A band with more points than this is thinned to its ends, and two points of each bin.
_MOST_POINTS = 26
_BINS = 10


class Points(NamedTuple):
    """Energies at period 2π, in the order in which those of every potential increase."""

    band: NDArray[np.intp]  # counted from 1
    K: Reals  # the quasi-momentum in the extended zone
    energy: Reals  # NaN at a band's end that the data leave out
    # In each case of a proof, the true energies are assumed to lie between these.
    least: Reals | float = -np.inf
    most: Reals | float = np.inf

    def runs(self) -> list[slice]:
        """The points of each band that has any."""
        starts = np.flatnonzero(np.diff(self.band, prepend=0))
        return list(map(slice, starts, [*starts[1:], len(self.band)]))

    def limits(self, delta: float) -> tuple[Reals, Reals]:
        """The least and the greatest true energy at each point, if none misses by over δ."""
        lower = np.fmax(self.energy - delta, self.least)
        upper = np.fmin(self.energy + delta, self.most)
        # Energies never fall, and within a band they rise no faster than K².
        is_complete = not np.isnan(self.energy).any()
        for run in [] if is_complete else self.runs():
            squares = self.K[run] ** 2
            upper[run] = np.minimum.accumulate(upper[run] - squares) + squares
            lower[run] = np.maximum.accumulate((lower[run] - squares)[::-1])[::-1] + squares
        return np.maximum.accumulate(lower), np.minimum.accumulate(upper[::-1])[::-1]

    def interiors(self, delta: float) -> Reals:
        """Open intervals that then lie inside bands: ascending, and one in each row."""
        lower, upper = self.limits(delta)
        ends = np.array([(upper[run][0], lower[run][-1]) for run in self.runs()])
        return ends[ends[:, 0] < ends[:, 1]]

    def bottom(self, delta: float) -> float:
        """The least energy of the spectrum then, by the slope rule; -∞ without band 1."""
        lower, _ = self.limits(delta)
        return float((lower - self.K**2)[self.band == 1].max(initial=-np.inf))


def unfold(target: Target) -> Points:
    """The points of positive weight."""
    distinct, where = half_zone(target.q)
    weights = target.weights.reshape(len(where), -1)
    rows, columns = np.nonzero(np.broadcast_to(weights > 0, target.energies.shape))
    band = columns + 1
    q = distinct[where[rows]]
    K = np.where(band % 2, (band - 1) / 2 + q, band / 2 - q)
    energy = target.energies[rows, columns] / energy_unit(target.period)
    # Repeated points descend, so that any disagreement among them counts as a fall.
    order = np.lexsort((-energy, K, band))
    return Points(band[order], K[order], energy[order])


def with_ends(points: Points) -> Points:
    """With the missing ends of every band from the lowest to the highest, at unknown energies.

    They say that the gaps lie at half-integer K, and nowhere else.
    """
    present = set(zip(points.band.tolist(), points.K.tolist(), strict=True))
    ends = {(m, K / 2) for m in range(points.band[0], points.band[-1] + 1) for K in (m - 1, m)}
    if points.band[-1] - points.band[0] >= MAX_FLOOR_BANDS:  # Too many bands are missing.
        ends = {end for end in ends if end[0] in points.band}
    added = np.array(sorted(ends - present)).reshape(-1, 2).T
    band, K = np.r_[points.band, added[0].astype(int)], np.r_[points.K, added[1]]
    order = np.lexsort((K, band))
    return Points(band[order], K[order], np.r_[points.energy, np.nan * added[1]][order])


def is_inside(t: Reals, intervals: Reals) -> Flags:
    """Whether each t lies in one of some open intervals."""
    return np.asarray(((intervals[:, :1] < t) & (t < intervals[:, 1:])).any(axis=0))


def floor_of_pairs(points: Points) -> float:
    """The misfit that two points prove: energies never fall, nor rise faster than K²."""
    shortfall = points.K**2 - points.energy
    falls = [largest_fall(shortfall[run])[0] for run in points.runs()]
    return max(largest_fall(points.energy)[0], *falls) / 2


def thinned(points: Points) -> Points:
    """At most 26 points of each band. What misses these misses the whole table."""
    kept = np.concatenate(
        [run.start + _outermost(points.K[run], points.energy[run]) for run in points.runs()]
    )
    return Points(points.band[kept], points.K[kept], points.energy[kept])


def _outermost(K: Reals, energy: Reals) -> NDArray[np.intp]:
    """A band's ends, and in each bin the points furthest above and below its trend."""
    indices = np.arange(len(K))
    if len(K) <= _MOST_POINTS:
        return indices
    kept = [0, len(K) - 1]
    for members in np.array_split(indices, _BINS):
        line = np.column_stack([np.ones(len(members)), K[members] - K[members[0]]])
        residuals = energy[members] - line @ np.linalg.lstsq(line, energy[members])[0]
        kept += [members[residuals.argmin()], members[residuals.argmax()]]
    return np.unique(kept)
