"""The search for a certificate at one δ: a linear program, with cutting planes.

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

from ...checks import EPS, Reals
from .certificate import Certificate
from .mesh import Mesh, make_mesh
from .points import Flags, Points
from .sampling import minimisers, samples, signed_hilbert
from .transform import ramp_integrals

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
    hilbert = signed_hilbert(mesh, samples(points, mesh)) @ coefficients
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
