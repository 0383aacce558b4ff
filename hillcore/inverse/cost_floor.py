"""`cost_floor`: a lower bound on the cost of the first band, over all potentials of a period.

Up to a constant, every first band ε is a convex combination, over h in [0, ∞], of

    χ_h(q) = Σ (-1)ⁿ (1 + 2πnh) exp(-2πnh) (cos 2πnq - 1) / (πn)².

Hence, for every unit vector r orthogonal to the constants, a target b has

    ‖b - ε‖ ≥ ⟨r, b⟩ - max over h of ⟨r, χ_h⟩.

The best r is the direction of the residual from the nearest convex combination, which
non-negative least squares finds. Nothing is assumed between the points. A function is
interpolated, and its integral taken by a Gauss rule. Allowances for errors are subtracted from
the root mean square misfit.

See the chapter "Which curves are bands?". The bound has not been refereed.

References
----------
Johnson and Moser (1982), Commun. Math. Phys. 84, 403: the quasi-momentum is Herglotz.
Ivanenko and others (2019), "Passive approximation and optimization using B-splines".
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.polynomial.legendre import leggauss
from scipy.interpolate import CubicSpline
from scipy.optimize import nnls

from ..arrays import EPS, TWO_PI, Reals
from ..checks import same_period, valid_period
from ..forward.solver import DEFAULT_TOL
from ..forward.zone import energy_unit
from ..potentials.sampling import evaluate
from .target import Target

# Allowances for rounding, taken off the root mean square misfit: a fraction of itself,
# and a fraction of the largest energy.
_MISFIT_ROUNDING = 1e-9
_ENERGY_ROUNDING = 64 * EPS
# A function is sampled at so many points. Four Gauss points integrate the square of a cubic.
_SAMPLES = 1025
_SPLINE_GAUSS_POINTS = 4


def cost_floor(band: Callable[[Any], Any] | Target, *, period: float = TWO_PI) -> float:
    """A cost that no potential of this period, with a constant mass, can beat with band 1.

    If a fit comes close to it, the target is to blame, and not the search. The converse
    does not hold: the floor may be loose, and a floor of 0 does not make a target a band.
    Another period, another mass, or layers with `effective_masses` may cost less.

    Parameters
    ----------
    band : callable or Target
        The target b, as a function of q on [0, 1/2]. Or a `Target` with one band, at any
        points and with any weights; nothing is assumed between its points.
    period : float
        The period of the potentials. A `Target` brings its own.

    Returns
    -------
    float
        A squared energy. For a `Target`, a lower bound on `cost` on that target, noise
        included. For a function, a lower bound on the mean of (b - ε₁)² over the zone. That
        is an integral, and the `cost` on samples of b can be below it.

    See Also
    --------
    misfit_floor : A lower bound on the largest error, for several bands.

    Notes
    -----
    The bound is that of a convex relaxation, certified by a separating hyperplane. Not proved
    are the sampling of its family of curves, the interpolation and quadrature of a function,
    and rounding. Allowances are taken off for all but the quadrature.

    Examples
    --------
    >>> import hillcore as hc
    >>> print(f"{180 * hc.cost_floor(abs):.2f}")  # a constant potential costs 1/180
    1.00
    >>> steep = hc.Target([0, 0.5], [0, 0.45])  # a first band is at most 1/4 wide
    >>> print(f"{hc.cost_floor(steep):.4f}")  # so the best misses each point by 0.1
    0.0100
    """
    period = valid_period(period)
    if not isinstance(band, Target):
        return _floor_of_function(band, energy_unit(period))
    if period != TWO_PI and not same_period(period, band.period):
        raise ValueError(f"period is {period:.10g}, but band has period {band.period:.10g}")
    if band.n_bands != 1:
        raise ValueError(f"band must be a Target with one band, but has {band.n_bands}")
    reduced = band.reduced
    counted = reduced.weights[:, 0] > 0
    energies = reduced.energies[counted, 0]
    # No band can remove the scatter among points with the same |q|.
    scatter = band.reduced.scatter
    floor = scatter + _floor_at_points(
        reduced.q[counted], energies, reduced.weights[counted, 0]
    )
    # `cost` judges computed bands, which may be off by the solver's tolerance.
    return _subtract_allowance(
        floor, DEFAULT_TOL + _rounding(energies), energy_unit(band.period)
    )


def _floor_of_function(band: Callable[[Any], Any], unit: float) -> float:
    samples = np.linspace(0, 0.5, _SAMPLES)
    values = evaluate("band", band, samples) / unit
    # The spline's error is judged from one through half of the samples.
    errors = CubicSpline(samples[::2], values[::2])(samples[1::2]) - values[1::2]
    points, weights = leggauss(_SPLINE_GAUSS_POINTS)
    cells = _SAMPLES - 1
    q = (np.arange(cells)[:, None] + (points + 1) / 2).ravel() / (2 * cells)
    energies = CubicSpline(samples, values)(q)
    floor = _floor_at_points(q, energies, np.tile(weights, cells) / (2 * cells))
    return _subtract_allowance(floor, np.mean(errors**2) ** 0.5 + _rounding(energies), unit)


def _rounding(energies: Reals) -> float:
    return _ENERGY_ROUNDING * float(abs(energies).max())


def _subtract_allowance(floor: float, allowance: float, unit: float) -> float:
    """Lower the root mean square misfit, and return the cost in the period's own unit."""
    misfit = (1 - _MISFIT_ROUNDING) * max(floor, 0) ** 0.5 - allowance
    return float(max(misfit, 0) * unit) ** 2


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
_NNLS_STEPS_PER_COLUMN = 50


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


def _floor_at_points(q: Reals, energies: Reals, weights: Reals) -> float:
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
        max(-_family_minimum(multiplier * lengths - projections), 0) + multiplier * norm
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
        weights = nnls(system, rhs, maxiter=_NNLS_STEPS_PER_COLUMN * system.shape[1])[0]
    except RuntimeError:  # It has reached its cap, and any direction gives a valid bound.
        return target
    # A small residual is mostly rounding, until what the weights could remove is gone.
    active = np.linalg.qr(system[:, weights > 0]).Q
    residual = system @ weights - rhs
    residual = (residual - active @ (active.T @ residual))[:-1]
    return residual / (np.linalg.norm(residual) or 1)


def _family_minimum(values: Reals) -> float:
    """The minimum over the sampled h, less twice the estimated interpolation error."""
    interpolation_error = np.diff(values, 2).clip(min=0) / 8
    interior = (values[1:-1] - 2 * interpolation_error).min()
    return float(min(values[0], values[-1], interior))
