"""The search for a certificate at one δ: a linear program, with cutting planes.

The mesh is dense where a band may end, and the sign of Hφ is imposed at samples of it.
On each interval of the mesh, T has one level, its coefficient as a spline. The change of level
at a node is a point mass of φ inside a band, and a hat function elsewhere. The levels are a
step function less some slack, and the steps are the multipliers of Re k ≤ K at the lower limit
of each point, and of Re k ≥ K at the upper. Hence all the unknowns z are non-negative.

The conditions on a certificate are homogeneous: Gz ≥ 0, and a gain gᵀz > 0. By Farkas's lemma
they can be met exactly when the projection of g on that cone is not 0. The projection is a
non-negative least-squares problem, which `nnls` solves to rounding. That matters, because the
gain can be smaller than the tolerances of `linprog`.

References
----------
Lawson and Hanson (1974), Solving Least Squares Problems: least distance programming.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ...arrays import EPS, Reals
from .certificate import Certificate, hilbert_of_hats, hilbert_of_masses, ramp_integrals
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
_DENSITY_SAMPLES = 200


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
    at_ends = np.r_[firsts, lasts]
    ends = points.energy[at_ends]
    unknown = at_ends[np.isnan(ends)]
    ends = np.r_[ends[~np.isnan(ends)], lower[unknown], upper[unknown]]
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
    offsets = np.geomspace(_GRID * delta, np.ptp(limits), _DENSITY_SAMPLES)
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


_MAX_ROUNDS = 10
# A cutting plane lifts a dip of Hφ above 0 by this fraction of its depth, which gives the
# check room when δ is tiny.
_OVERSHOOT = 0.3
# A projection shorter than this fraction of the gain is rounding.
_NEGLIGIBLE = 1e3 * EPS
# `nnls` tries long rows first, so this factor gives it a warm start.
_PRIORITY = 100
_STEPS_PER_ROW = 20


class _Program(NamedTuple):
    """Linear maps from the unknowns."""

    coefficients: Reals  # to the hat's height or the mass at each inner node, and then to p
    gain: Reals  # to the left side of the certificate's inequality, less the right
    rows: Reals  # to all else that must be positive, with Hφ at samples


def seems_feasible(points: Points, fineness: float, delta: float) -> bool:
    """Whether there is a certificate for `delta` if Hφ needs its sign only at samples."""
    program = _make_program(points, make_mesh(points, delta, fineness))
    z, _ = _project(program.gain, program.rows, np.zeros(len(program.rows), bool))
    return z is not None


def find_candidate(points: Points, delta: float) -> Certificate | None:
    """A φ that meets the conditions, and whose transform shows no dip; it is not verified."""
    mesh = make_mesh(points, delta)
    coefficients, gain, rows = _make_program(points, mesh)
    is_active = np.zeros(len(rows), bool)
    for _ in range(_MAX_ROUNDS):
        z, is_active = _project(gain, rows, is_active)
        if z is None:
            return None
        found = coefficients @ z
        cuts = signed_hilbert(mesh, minimisers(points, mesh, found)) @ coefficients
        cuts = cuts[cuts @ z <= 0]
        if not len(cuts):
            at_nodes = np.pad(found[:-1], 1)
            masses = at_nodes * mesh.is_interior
            return Certificate(delta, mesh.nodes, at_nodes - masses, masses, found[-1])
        rows = np.vstack([rows, cuts + _OVERSHOOT * np.outer(cuts @ z, z / (z @ z))])
        is_active = np.r_[is_active, np.ones(len(cuts), bool)]
    return None


def _make_program(points: Points, mesh: Mesh) -> _Program:
    nodes, is_interior, lower, upper = mesh
    # Of the points that share a limit, only the one with the strictest K counts.
    has_lower = (np.diff(lower, prepend=-np.inf) > 0) & (lower > nodes[0])
    has_upper = np.diff(upper, append=np.inf) > 0
    signs = np.r_[np.ones(has_lower.sum()), -np.ones(has_upper.sum())]
    steps = signs * (nodes[:-1, None] < np.r_[lower[has_lower], upper[has_upper]])
    has_slack = ~(is_interior[:-1] & is_interior[1:])
    has_slack[-1] = False  # T ends at 0
    slack = np.eye(len(has_slack))[:, has_slack]
    levels = np.hstack([steps, -slack])
    ceiling = np.hstack([steps, 0 * slack])
    costs = np.r_[signs * np.r_[points.K[has_lower], points.K[has_upper]], 0 * slack[0]]

    is_mass = is_interior[1:-1]
    rising, falling = ramp_integrals(nodes)
    weights = np.where(is_mass, (nodes[1:-1] - nodes[0]) ** -0.5, rising[:-1] + falling[1:])
    coefficients = (levels[:-1] - levels[1:]) / weights[:, None]
    total = np.where(is_mass, 1, (nodes[2:] - nodes[:-2]) / 2) @ coefficients

    # T at a node lies between two levels, and where the ceiling steps it must be below both.
    at_nodes = levels[1:] + falling[1:, None] * coefficients
    rise = np.diff(ceiling, axis=0)
    below_left = (ceiling[:-1] - at_nodes)[(rise > 0).any(axis=1) & ~is_mass]
    below_right = (ceiling[1:] - at_nodes)[(rise < 0).any(axis=1) & ~is_mass]
    rows = np.vstack([below_left, below_right, total])
    gain = total - costs
    coefficients = np.vstack([coefficients, 0 * gain])
    if points.band[0] > 1:  # One more unknown sets p.
        gain = np.append(gain, -2 * points.K[0] * (nodes[1] - nodes[0]) ** 0.5)
        rows = np.pad(rows, ((0, 0), (0, 1)))
        coefficients = np.pad(coefficients, ((0, 0), (0, 1)))
        coefficients[-1, -1] = 1
    hilbert = signed_hilbert(mesh, sign_samples(points, mesh)) @ coefficients
    return _Program(coefficients, gain, np.vstack([np.eye(len(gain)), rows, hilbert]))


def _project(gain: Reals, rows: Reals, expected: Flags) -> tuple[Reals | None, Flags]:
    """The z nearest to `gain` at which every row is at least the gain; None if that is 0.

    This margin leaves room for rounding and for small dips. It excludes no δ, because a
    certificate's gain can be traded for margin. Also returned are the rows that are active,
    and it saves time to name those that are `expected` to be.
    """
    gain = gain / np.linalg.norm(gain)
    rows = rows / np.linalg.norm(rows, axis=1)[:, None] - gain
    rows[expected] *= _PRIORITY
    try:
        multipliers, length = nnls(rows.T, -gain, maxiter=_STEPS_PER_ROW * len(rows))
    except RuntimeError:  # Giving up can only lower the floor.
        return None, expected
    is_active = multipliers > 0
    if length <= _NEGLIGIBLE or is_active.sum() >= len(gain):
        return None, is_active
    z = gain + multipliers @ rows
    # A short z has lost digits to cancellation, which one more projection restores.
    basis, _ = np.linalg.qr(rows[is_active].T)
    return z - basis @ (z @ basis), is_active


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


def sign_samples(points: Points, mesh: Mesh) -> Reals:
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
