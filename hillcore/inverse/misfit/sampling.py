"""Where the linear program looks at the sign of Hφ, which it cannot impose everywhere."""

import numpy as np

from ...checks import Reals
from .mesh import Mesh
from .points import Points
from .transform import hilbert_of_hats, hilbert_of_masses

# Linear interpolation leaves a ripple in Hφ, whose extremes lie here in each interval.
_RIPPLE = np.array([1 / 6, 5 / 6])
# An interval this many times as long as a neighbour is irregular, and gets more samples.
_IRREGULAR = 3
_MORE = np.array([0.02, 0.33, 0.5, 0.67, 0.98])
# The intervals beyond the nodes end at these multiples of the mesh's length.
_BEYOND = np.r_[0, np.geomspace(0.25, 1e4, 8)]
_INTERVALS_BELOW = 30
# The condition changes at each end of the strip, so samples keep this fraction of it away.
_APART = 1e-9
# A dip is located by sampling at these fractions, several times over, of an ever shorter range.
_ZOOM = np.linspace(0, 1, 7)
_ZOOMS = 4


def samples(points: Points, mesh: Mesh) -> Reals:
    """The energies at which the sign of Hφ is imposed from the start."""
    intervals = _intervals(points, mesh)
    widths = np.diff(mesh.nodes)
    neighbours = np.minimum(np.r_[0, widths[:-1]], np.r_[widths[1:], np.inf])
    starts = mesh.nodes[:-1][widths > _IRREGULAR * neighbours]
    irregular = intervals[np.isin(intervals[:, 0], starts)]
    return np.r_[mesh.nodes[0], _at(intervals, _RIPPLE).ravel(), _at(irregular, _MORE).ravel()]


def minimisers(points: Points, mesh: Mesh, coefficients: Reals) -> Reals:
    """Where the signed transform is least, in each half of each interval."""
    ends = _at(_intervals(points, mesh), np.array([0, 0.5, 0.5, 1])).reshape(-1, 2)
    for _ in range(_ZOOMS):
        t = _at(ends, _ZOOM)
        hilbert = (signed_hilbert(mesh, t.ravel()) @ coefficients).reshape(t.shape)
        best = hilbert.argmin(axis=1)[:, None]
        ends = np.take_along_axis(t, (best + np.array([-1, 1])).clip(0, len(_ZOOM) - 1), axis=1)
    return np.take_along_axis(t, best, axis=1).ravel()


def signed_hilbert(mesh: Mesh, t: Reals) -> Reals:
    """The map from the coefficients to Hφ(t); below E_L, to -Hφ(t), plus p in the strip."""
    nodes, is_interior, _, _ = mesh
    matrix = hilbert_of_hats(nodes, t)
    matrix[:, is_interior[1:-1]] = hilbert_of_masses(nodes[is_interior], t)
    matrix[t < nodes[0]] *= -1
    return np.column_stack([matrix, (2 * nodes[0] - nodes[1] < t) & (t < nodes[0])])


def _intervals(points: Points, mesh: Mesh) -> Reals:
    """The intervals on which Hφ must have a sign, one in each row."""
    nodes, is_interior, _, _ = mesh
    beyond = np.ptp(nodes) * _BEYOND
    intervals = [
        _pairs(nodes)[~(is_interior[:-1] | is_interior[1:])],
        _pairs(nodes[-1] + beyond),
    ]
    if points.band[0] > 1:
        width = nodes[1] - nodes[0]
        depths = np.geomspace(beyond[-1], (1 + _APART) * width, _INTERVALS_BELOW)
        strip = width * np.array([1 - _APART, _APART])
        intervals += [_pairs(nodes[0] - depths), _pairs(nodes[0] - strip)]
    return np.vstack(intervals)


def _pairs(ends: Reals) -> Reals:
    return np.column_stack([ends[:-1], ends[1:]])


def _at(intervals: Reals, fractions: Reals) -> Reals:
    return intervals @ np.array([1 - fractions, fractions])
