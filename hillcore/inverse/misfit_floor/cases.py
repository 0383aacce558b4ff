"""The largest δ that can be proved: bisection in δ, and branch and bound on unknown energies.

Where the data leave out the end of a band, its energy is known only within wide limits, and no
one test function serves them all. So the proof splits into two cases, that the energy is at
most some c or at least c. These cover every potential, whatever c is, and so do the leaves of
any tree of such splits. The floor is a δ at which each leaf, or a case above it, is either
impossible by order and slope, or has a certificate that `verify` accepts.

The tree grows where a coarse mesh finds the least δ, until a fixed amount of work is spent.
"""

from dataclasses import dataclass, field

import numpy as np

from .certificate import Certificate, verify
from .points import Points
from .program import find_candidate, seems_feasible

# No certificate is sought for a δ below this fraction of the range of the energies and of K².
_RESOLUTION = 1e-8
# The search runs on a mesh with this fraction of the nodes, and then on the whole mesh, and
# each time stops at this ratio of its bounds.
_COARSE_MESH = 0.4
_COARSE_RATIO = 1.03
_FINE_RATIO = 1.008
# Fractions of the δ so found, for which certificates are sought until they pass.
_RETREATS = (0.997, 0.985, 0.965, 0.93, 0.88, 0.8, 0.5, 0.1)
# Below this ratio of the two meshes' values, the coarse one gets its own retreats.
_DISAGREEMENT = 0.8
# An energy is not split once its limits are within so many δ.
_NARROW = 1.0
# Two cases overlap by this part of the width, which is far more than their rounding.
_OVERLAP = 1e-3
# The most splits; and the most of them times the squared number of bands, a measure of work.
_MOST_SPLITS = 14
_WORK = 100


@dataclass
class _Case:
    """Limits on the unknown energies, and a bracket of the δ that seems provable for them."""

    points: Points
    low: float
    high: float
    step: float = _COARSE_RATIO
    parts: list["_Case"] = field(default_factory=list)

    def leaves(self) -> list["_Case"]:
        return [leaf for part in self.parts for leaf in part.leaves()] or [self]

    def bisect(self, fineness: float) -> None:
        """One step in log δ. Steps up from `low` start at the factor `step`, and grow."""
        trial = min(self.step * self.low, (self.low * self.high) ** 0.5)
        if _is_empty(self.points, trial) or seems_feasible(self.points, fineness, trial):
            self.low = trial
            self.step *= self.step
        else:
            self.high = trial


def proved_floor(points: Points, known: float) -> float:
    """A verified δ above `known`, which is at least `floor_of_pairs`; or else `known`."""
    span = float(np.nanmax(points.energy) - np.nanmin(points.energy))
    least = max(known, _RESOLUTION * (span + points.K[-1] ** 2))
    most = span / 2  # Flat bands at one energy come this close.
    root = _Case(points, least, most, np.inf)
    splits = min(_MOST_SPLITS, _WORK // len(points.runs()) ** 2)
    while True:
        worst = min(root.leaves(), key=lambda case: case.low)
        if worst.high > _COARSE_RATIO * worst.low:
            worst.bisect(_COARSE_MESH)
        elif splits and (halves := _halves(worst.points, worst.high)):
            worst.parts = [_Case(half, worst.low, most) for half in halves]
            splits -= 1
        else:
            break

    fine = _Case(worst.points, worst.low, most)
    while fine.high > _FINE_RATIO * fine.low:
        fine.bisect(1)
    # Both meshes judge by samples, and either may promise far too much.
    deltas = [retreat * fine.low for retreat in _RETREATS]
    if worst.low < _DISAGREEMENT * fine.low:
        deltas += [retreat * worst.low for retreat in _RETREATS[2:]]
    deltas = sorted((delta for delta in deltas if delta > least), reverse=True)
    return _prove(root, deltas, worst.low) or known


def _prove(case: _Case, deltas: list[float], level: float) -> float | None:
    """The first of `deltas` that is proved for this case. The others are dropped from them."""
    if case.parts and case.low < level:
        proved = [_prove(part, deltas, level) for part in case.parts]
        return deltas[0] if all(proved) else None
    while deltas and not (
        _is_empty(case.points, deltas[0]) or verified(case.points, deltas[0])
    ):
        del deltas[0]  # The cases so far are proved for a larger δ, and so for the next.
    return deltas[0] if deltas else None


def verified(points: Points, delta: float) -> Certificate | None:
    candidate = find_candidate(points, delta)
    return candidate if candidate and verify(points, candidate) else None


def _is_empty(points: Points, delta: float) -> bool:
    lower, upper = points.limits(delta)
    return bool((lower > upper).any())


def _halves(points: Points, delta: float) -> list[Points]:
    """Two cases that cover this one, split at the middle of its widest unknown energy."""
    lower, upper = points.limits(delta)
    widths = np.where(np.isnan(points.energy), upper - lower, 0)
    is_split = np.arange(len(widths)) == widths.argmax()
    if widths.max() <= _NARROW * delta:
        return []
    middle, overlap = (lower + upper) / 2, _OVERLAP * widths
    return [
        points._replace(most=np.where(is_split, middle + overlap, points.most)),
        points._replace(least=np.where(is_split, middle - overlap, points.least)),
    ]
