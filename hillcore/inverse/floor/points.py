"""A lower bound on a weighted sum of squares at any points of the half zone.

Up to a constant, every first band ε is a convex combination, over h in [0, ∞], of

    χ_h(q) = Σ (-1)ⁿ (1 + 2πnh) exp(-2πnh) (cos 2πnq - 1) / (πn)².

Hence, for every unit vector r orthogonal to the constants, a target b has

    ‖b - ε‖ ≥ ⟨r, b⟩ - max over h of ⟨r, χ_h⟩.

The best r is the direction of the residual from the nearest convex combination, which
non-negative least squares finds. Nothing is assumed between the points.

See "A floor for data points" in the chapter "Which curves are bands?".

References
----------
Johnson and Moser (1982), Commun. Math. Phys. 84, 403: the quasi-momentum is Herglotz.
Ivanenko and others (2019), "Passive approximation and optimization using B-splines".
"""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.polynomial.legendre import leggauss
from scipy.optimize import nnls

from ...checks import EPS, Reals
from .relaxation import NNLS_STEPS_PER_COLUMN, family_minimum

# Values of h: geometric from where the shape is a parabola to rounding, then evenly spaced
# to where it is a cosine.
HEIGHTS = np.logaddexp(0, np.linspace(-32, 36, 1701)) / (2 * np.pi)
# On panels that halve towards the singularities at q = 1/2 ± ih, polynomials of this degree
# give a shape to within `_SHAPE_ERROR` times its width.
_PANELS = 50
_DEGREE = 17
_SHAPE_ERROR = 1e-13
# Gauss points between neighbouring values of h, in `damped_parabolas`.
_GAUSS_POINTS = 3
# The multipliers tried for the constraint on the norm, in `_distance_to_hull`.
_MULTIPLIERS = np.append(0, np.logspace(-14, -1, 27))


def damped_parabolas(q: Reals) -> Reals:
    """One column for each h of `HEIGHTS`. They run from q² at h = 0 to 0 at h = ∞.

    The series converges slowly, so χ_h is computed as an integral over y > h, whose
    integrand is positive.
    """
    points, weights = leggauss(_GAUSS_POINTS)
    halves = np.diff(HEIGHTS)[:, None] / 2
    y = HEIGHTS[:-1, None] + halves * (points + 1)
    cosine = np.sin(np.pi * (0.5 - q))[:, None, None]
    kernel = np.tanh(np.pi * y) / (np.sinh(np.pi * y) ** 2 + cosine**2)
    cells = (kernel * (y * halves)) @ weights
    last = 2 * np.pi * HEIGHTS[-1]
    tail = np.full(len(q), (1 + last) * np.exp(-last) / np.pi**2)
    integrals = np.column_stack([cells, tail])[:, ::-1].cumsum(axis=1)[:, ::-1]
    return 2 * np.sin(np.pi * q)[:, None] ** 2 * integrals


def floor_at_points(q: Reals, energies: Reals, weights: Reals) -> float:
    """A lower bound on Σ weights · (energies - ε(q))², for weights that add up to 1."""
    constant, shapes, target, remainder = _compress(q, energies - weights @ energies, weights)
    shapes -= np.outer(constant, constant @ shapes)
    target -= constant * (constant @ target)
    return _distance_to_hull(shapes, target) ** 2 + remainder


def _compress(q: Reals, energies: Reals, weights: Reals) -> tuple[Reals, Reals, Reals, float]:
    """The constant 1, the shapes and the target in an orthonormal basis of panel polynomials.

    However many the points, this leaves few rows. Last comes the squared norm of the part of
    the target that the basis differences.
    """
    nodes = chebpts1(_DEGREE + 1)
    to_series = np.linalg.inv(chebvander(nodes, _DEGREE))
    borders = np.append(0.5 - 0.5 ** np.arange(1, _PANELS + 1), 0.5)
    panels = np.searchsorted(borders[1:-1], q)
    blocks = []
    remainder = 0.0
    for panel in np.unique(panels):
        inside = panels == panel
        low = borders[panel]
        half = (borders[panel + 1] - low) / 2
        sqrt_weights = np.sqrt(weights[inside])
        Q, R = np.linalg.qr(
            sqrt_weights[:, None] * chebvander((q[inside] - low) / half - 1, _DEGREE)
        )
        target = sqrt_weights * energies[inside]
        coordinates = target @ Q
        remainder += float(np.sum((target - Q @ coordinates) ** 2))
        series = to_series @ damped_parabolas(low + half * (nodes + 1))
        blocks.append(np.column_stack([R[:, 0], R @ series, coordinates]))
    rows = np.vstack(blocks)
    return rows[:, 0], rows[:, 1:-1], rows[:, -1], remainder


def _distance_to_hull(shapes: Reals, target: Reals) -> float:
    """A lower bound on the distance from `target` to the convex hull of 0 and the family."""
    norm = float(np.linalg.norm(target))
    free_norm = float(np.linalg.norm(shapes[:, 0]))
    if norm == 0 or free_norm <= EPS:
        return max(norm - free_norm - _SHAPE_ERROR, 0)
    normal = _residual(shapes / norm, target / norm)
    # For a unit normal, |target - ε| ≥ normal · target - normal · ε, and for a convex
    # combination the last term is at most the largest of the shapes'.
    widths = damped_parabolas(np.array([0.5]))[0]
    projections = normal @ shapes + _SHAPE_ERROR * widths
    # The allowances for wide shapes would swamp a narrow target. But 0 is in the hull, so the
    # nearest point is no longer than the target, and that constraint may have a multiplier.
    lengths = shapes[:, 0] @ shapes / free_norm
    support = min(
        max(-family_minimum(multiplier * lengths - projections), 0) + multiplier * norm
        for multiplier in _MULTIPLIERS
    )
    return max(float(normal @ target - support), 0)


def _residual(shapes: Reals, target: Reals) -> Reals:
    """The unit vector to `target` from the convex hull of 0 and the columns, or 0."""
    # The misfit is homogeneous in the weights, so one more row keeps them from vanishing.
    differences = target[:, None] - np.column_stack([shapes, 0 * target])
    system = np.vstack([differences, np.ones(differences.shape[1])])
    system /= np.linalg.norm(system, axis=0)
    rhs = np.append(0 * target, 1)
    try:
        weights = nnls(system, rhs, maxiter=NNLS_STEPS_PER_COLUMN * system.shape[1])[0]
    except RuntimeError:  # It has reached its cap, and any direction gives a valid bound.
        return target
    # A small residual is mostly rounding, until what the weights could remove is gone.
    active = np.linalg.qr(system[:, weights > 0]).Q
    residual = system @ weights - rhs
    residual = (residual - active @ (active.T @ residual))[:-1]
    return residual / (np.linalg.norm(residual) or 1)
