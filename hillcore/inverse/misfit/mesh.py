"""The nodes of a test function: dense where a band may end, and sparse far from there."""

from typing import NamedTuple

import numpy as np

from ...checks import Reals
from .points import Flags, Points, is_inside

# The number of graded nodes, and how many more each band gets.
_NODES = 120
_NODES_PER_BAND = 30
# Nodes are multiples of about this fraction of δ, which merges those that nearly coincide.
_GRID = 2.0**-9
# The nodes end this many spans of the points above them. Without band 1 they begin one span
# below them, and are also graded towards an energy a little lower still.
_HEIGHT = 20
_BELOW_START = 0.01
# The density of nodes falls faster beyond this distance from a band's end.
_FAR = 0.4
# It is integrated with this many samples on each side of each end.
_SAMPLES = 200


class Mesh(NamedTuple):
    """Nodes from E_L upwards. They include the points' limits, which are rounded outwards."""

    nodes: Reals
    is_interior: Flags  # for each node, whether it must lie inside a band
    lower: Reals
    upper: Reals


def make_mesh(points: Points, delta: float, fineness: float = 1) -> Mesh:
    """A mesh for a certificate of this δ, with a fraction `fineness` of the usual nodes."""
    grid = _GRID * 2.0 ** np.floor(np.log2(delta))
    lower, upper = points.limits(delta)
    lower = np.floor(lower / grid) * grid
    upper = np.ceil(upper / grid) * grid
    firsts, lasts = np.array([(run.start, run.stop - 1) for run in points.runs()]).T
    interiors = np.column_stack([upper[firsts], lower[lasts]])
    interiors = interiors[interiors[:, 0] < interiors[:, 1]]

    span = upper[-1] - lower[0] + points.K[-1] ** 2
    stop = upper[-1] + _HEIGHT * span
    ends = points.energy[np.r_[firsts, lasts]]
    if points.band[0] == 1:
        start = np.floor(points.bottom(delta) / grid) * grid
    else:
        start = lower[0] - span
        ends = np.append(ends, start - _BELOW_START * span)

    count = round(fineness * (_NODES + _NODES_PER_BAND * len(firsts)))
    graded = _graded(ends, interiors, (start, stop), delta, count)
    graded = np.round(_clear_of(graded, np.r_[lower, upper]) / grid) * grid
    # A mass just inside an interior stands for one at its end, where none is allowed.
    just_inside = (interiors + np.array([grid, -grid]) / 4).ravel()
    nodes = np.unique(np.r_[start, lower, upper, graded, just_inside, stop].clip(min=start))
    return Mesh(nodes, is_inside(nodes, interiors), lower, upper)


def _graded(
    ends: Reals, interiors: Reals, limits: tuple[float, float], delta: float, count: int
) -> Reals:
    """Nodes outside the interiors, with a density like d^(-2/3) at the distance d from an end.

    There the best φ is like d^(-1/2) and Im k like d^(1/2), and this density spreads the
    loss from linear interpolation evenly.
    """
    offsets = np.geomspace(_GRID * delta, np.ptp(limits), _SAMPLES)
    t = np.r_[ends, interiors.ravel()][:, None] + np.r_[0, offsets, -offsets]
    t = np.unique(t.clip(*limits))
    middles = (t[:-1] + t[1:]) / 2
    distance = delta + abs(ends[:, None] - middles).min(axis=0)
    density = (distance * (_FAR + distance)) ** (-2 / 3) * ~is_inside(middles, interiors)
    counted = np.r_[0, np.cumsum(density * np.diff(t))]
    return np.interp(np.linspace(0, counted[-1], count)[1:-1], counted, t)


def _clear_of(nodes: Reals, fixed: Reals) -> Reals:
    """The nodes that would leave no sliver of an interval beside a fixed one."""
    spacing = np.minimum(np.diff(nodes, prepend=-np.inf), np.diff(nodes, append=np.inf))
    return nodes[abs(fixed[:, None] - nodes).min(axis=0) > spacing / 2]
