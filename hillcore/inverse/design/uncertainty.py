"""Measured values: whether the model agrees with them, and the errors that they leave.

Let J be the Jacobian of the measured quantities, each divided by its standard deviation. To
first order the parameters have the covariance (JᵀJ)⁻¹. The *leverage* of a value is its entry
on the diagonal of J (JᵀJ)⁻¹ Jᵀ, and what is left of 1 is its share of the degrees of freedom.
The least χ² has the chi-squared distribution, and a variance that is not given is estimated as
the sum of the squared residuals over their degrees of freedom [1]. Exact goals restrict J to
the null space of their own Jacobian. See the chapter "Designs".

References
----------
.. [1] G. A. F. Seber and C. J. Wild, Nonlinear Regression, Wiley, 1989.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.special import chdtri

from ...arrays import EPS, TINY, Reals
from .scaling import CENTRAL_STEP, DesignProblem
from .solvers import End, converge

# The chance that a true model is declared to disagree with its measurements.
SIGNIFICANCE = 1e-3
# The step of a difference is this part of the parameter's error, with the others held. It
# stays within a range of scales, to keep clear of rounding and of the model's curvature.
_STEP = 0.01
_STEP_RANGE = (1e-5, 3e-3)
# If the slopes on the two sides differ by this fraction, no first-order error exists.
_KINK = 0.1
# Singular values below this fraction of the largest are the error of the differences.
_RANK_TOL = 1e-7
# A parameter with this much of a direction that no value sees has no finite error.
_UNSEEN = 1e-3
# Estimated deviations are used as weights again, until they change by less than this fraction.
_SETTLED = 1e-6
_REWEIGHTINGS = 30


class Uncertainty(NamedTuple):
    """What the measured values say, to first order."""

    errors: Reals  # of each parameter; infinite if it has none of first order
    freedom: Reals  # each row's share of the degrees of freedom
    chi_squared: float  # of the values whose sigma was given
    degrees: int  # of freedom of that χ²

    @property
    def agrees(self) -> bool:
        # With no degree of freedom, χ² is 0 unless a bound or a turning point takes one away.
        return bool(self.chi_squared <= chdtri(max(self.degrees, 1), SIGNIFICANCE))


def linearise(problem: DesignProblem, point: Reals) -> Uncertainty:
    """The errors and the test of χ², for the deviations in `problem.sigma`."""
    rows = problem.rows
    weights = 1 / problem.sigma[rows.measured, None]
    slopes = weights * abs(problem.sides(point, CENTRAL_STEP)[:, rows.measured]).mean(axis=0)
    steps = _STEP / (np.linalg.norm(slopes, axis=0) + TINY)
    sides = problem.sides(point, steps.clip(*_STEP_RANGE)) * (problem.stride / problem.scale)
    jacobian = sides.mean(axis=0)

    # Ranks are judged on the rows relative to their values or slopes, not their deviations.
    sizes = np.maximum(abs(rows.value), abs(sides).max(axis=(0, 2)))
    relative = jacobian / (sizes[:, None] + TINY)
    allowed = null_space(relative[rows.exact], rcond=_RANK_TOL)
    _, S, Vt = np.linalg.svd(relative[rows.measured] @ allowed, full_matrices=False)
    seen = allowed @ Vt[_RANK_TOL * abs(relative[rows.measured]).max() < S].T
    U, S, Vt = np.linalg.svd(weights * jacobian[rows.measured] @ seen, full_matrices=False)
    errors = problem.stride * np.linalg.norm(seen @ Vt.T / S, axis=1)

    forward, backward = weights * sides[:, rows.measured]
    bend = np.linalg.norm(forward - backward, axis=0)
    is_kinked = bend > _KINK * np.linalg.norm(abs(forward) + abs(backward), axis=0)
    is_unseen = np.sum(allowed**2, axis=1) - np.sum(seen**2, axis=1) > _UNSEEN**2
    errors[is_unseen | (is_kinked & (np.linalg.norm(allowed, axis=1) > _UNSEEN))] = np.inf

    freedom = np.zeros(len(rows.value))
    freedom[rows.measured] = 1 - np.sum(U**2, axis=1)
    is_given = rows.sigma > 0
    scores = problem.misses(point)[is_given] / rows.sigma[is_given]
    return Uncertainty(errors, freedom, float(scores @ scores), round(freedom[is_given].sum()))


def with_scatter(end: End) -> tuple[End, bool]:
    """Estimate the unknown deviations, and fit with them. False if too few values are left."""
    groups = _groups(end.problem)
    is_alone = len(groups) == 1 and not (end.problem.rows.sigma > 0).any()
    for _ in range(_REWEIGHTINGS):
        problem, point, converged = end
        freedom = linearise(problem, point).freedom
        sigma = problem.sigma.copy()
        for group in groups:
            if freedom[group].sum() < _UNSEEN:
                return end, False
            variance = np.sum(problem.misses(point)[group] ** 2) / freedom[group].sum()
            sigma[group] = max(variance**0.5, EPS * problem.size[group].max())
        if np.allclose(sigma, problem.sigma, rtol=_SETTLED, atol=0):
            break
        has_one_weight = is_alone and np.ptp(problem.sigma[groups[0]]) == 0
        problem = replace(problem, sigma=sigma)
        if has_one_weight:  # A common factor does not move the least squares.
            return End(problem, point, converged), True
        end = converge(problem.rescaled(point), point)
    return end, True


def _groups(problem: DesignProblem) -> list[np.ndarray]:
    """The rows that share an unknown deviation.

    A quantity has its own if it has more entries than the parameters could fit exactly.
    """
    rows = problem.rows
    is_unknown = np.isnan(rows.sigma)
    counts = np.bincount(rows.owner)[rows.owner]
    labels = np.where(counts > len(problem.scale), rows.owner, -1)
    return [is_unknown & (labels == label) for label in np.unique(labels[is_unknown])]
