"""Local searches by SciPy's solvers, from a few starts.

A trust-region method [1] minimises the sum of the squared misses, in which an inequality that
holds counts as zero. From the feasible point so found, sequential quadratic programming [2]
improves the objective, or χ², subject to the other goals. Further starts are the best points
of a Latin hypercube. See the chapter "Designs".

References
----------
.. [1] M. A. Branch, T. F. Coleman and Y. Li, "A subspace, interior, and conjugate gradient
   method for large-scale bound-constrained minimization problems", SIAM J. Sci. Comput. 21,
   1–23, 1999.
.. [2] D. Kraft, "A software package for sequential quadratic programming", DFVLR-FB 88-28,
   1988.
"""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.optimize import Bounds, least_squares, minimize

from ...checks import Reals
from .problem import RTOL, Problem
from .uncertainty import is_consistent

_SAMPLES = 24
# Samples lie within this factor of the start, or anywhere between two finite bounds.
_SAMPLE_FACTOR = 3
_RESTARTS = 4
_RESTARTS_FOR_OBJECTIVE = 2
# A later search must gain this much to replace an earlier one, which began nearer the start.
_LEAST_GAIN = 1e-6

# The length of a solver's first step, in scales. A whole scale could flip a parameter's sign.
_FIRST_STEP = 0.3
_MAX_STEPS = 100
_FTOL = 1e-10
_XTOL = 1e-12
_GTOL = 1e-15
# Without full rank, `least_squares` always steps to the edge of its trust region, and crawls.
_DAMPING = 1e-9
# SLSQP has one tolerance. In this unit it meets constraints to a thousandth of their own.
_CONSTRAINT_UNIT = 1e-3 / _FTOL
# It needs independent equalities, and a finite loss where the model is undefined.
_DEPENDENT = 1e-5
_UNDEFINED_LOSS = 1e10


class Found(NamedTuple):
    """The end of a search."""

    point: Reals
    converged: bool


def samples(start: Reals, scale: Reals, low: Reals, high: Reals) -> Reals:
    """Points around the start and across the bounds, the same in every run."""
    strata = np.tile((np.arange(_SAMPLES) + 0.5) / _SAMPLES, (len(start), 1))
    fractions = np.random.default_rng(0).permuted(strata, axis=1).T
    offsets = 2 * fractions - 1
    multiples = start * _SAMPLE_FACTOR**offsets
    points = np.where(scale > abs(start), start + _SAMPLE_FACTOR * scale * offsets, multiples)
    finite = np.isfinite(high - low)
    is_across = (np.arange(_SAMPLES) % 2 == 1)[:, None] | (points <= low) | (points >= high)
    across = np.where(finite, low, 0) + np.where(finite, high - low, 0) * fractions
    return np.where(finite & is_across, across, points).clip(low, high)


def multistart(problem: Problem, others: Reals) -> Reals:
    """Search from the start, and from the best of the others while that may help."""
    has_objective = problem.rows.objective.any()

    def is_final(point: Reals) -> bool:
        return (
            not has_objective and problem.is_feasible(point) and is_consistent(problem, point)
        )

    best = local_search(problem, problem.model.start).point
    if is_final(best):
        return best
    starts = sorted(filter(problem.model.is_defined, others), key=problem.rank)
    for count, start in enumerate(starts[:_RESTARTS], 1):
        found = local_search(problem, start).point
        status, loss = problem.rank(found)
        if (status, loss + _LEAST_GAIN * (loss if status else 1)) < problem.rank(best):
            best = found
        is_enough = has_objective and count >= _RESTARTS_FOR_OBJECTIVE
        if is_final(best) or (is_enough and problem.is_feasible(best)):
            break
    return best


def polish(problem: Problem, point: Reals) -> Found:
    """Search once more, with scales that suit the point."""
    found = local_search(problem, point)
    if problem.is_feasible(found.point):
        return found
    # The entries of an array share one size, which hides the misses of its small entries.
    size = np.where(problem.rows.constraint, problem.tolerance / RTOL, problem.size)
    retried = local_search(replace(problem, size=size), found.point)
    return retried if problem.is_feasible(retried.point) else found


def local_search(problem: Problem, point: Reals) -> Found:
    """Meet the goals from one start, and then improve the loss."""
    rows = problem.rows
    found = Found(point, True)
    if (problem.low == problem.high).all() or not problem.model.is_defined(point):
        return found
    weights = rows.constraint / problem.size
    if rows.measured.any():
        inverse = rows.measured / np.where(rows.measured, rows.sigma, 1)
        found = _least_squares(
            problem, point, weights + inverse / (inverse * problem.size).max()
        )
        if problem.is_feasible(found.point):
            return found
    if rows.constraint.any():
        found = _least_squares(problem, found.point, weights)
    if rows.constraint.all() or not problem.is_feasible(found.point):
        return found

    improved, iterates = _slsqp(problem, found.point)
    if problem.rank(improved.point) <= problem.rank(found.point):
        return improved
    return Found(min([found.point, *iterates], key=problem.rank), improved.converged)


class _Variables:
    """The free parameters, in units of the first step, and equal to 1 at the origin.

    `least_squares` takes the norm of its start as its first trust radius.
    """

    def __init__(self, problem: Problem, origin: Reals, *, central: bool) -> None:
        self.differences = problem.central_jacobian if central else problem.jacobian
        self.problem = problem
        self.origin = origin
        self.free = free = problem.low < problem.high
        self.unit = _FIRST_STEP * problem.scale[free]
        self.start = np.ones(free.sum())
        low = 1 + (problem.low - origin)[free] / self.unit
        self.bounds = Bounds(low, 1 + (problem.high - origin)[free] / self.unit)

    def point(self, x: Reals) -> Reals:
        point = self.origin.copy()
        point[self.free] += (x - 1) * self.unit
        return point.clip(self.problem.low, self.problem.high)

    def excess(self, x: Reals) -> Reals:
        return self.problem.excess(self.point(x))

    def jacobian(self, x: Reals) -> Reals:
        return _FIRST_STEP * self.differences(self.point(x))[:, self.free]


def _least_squares(problem: Problem, point: Reals, weights: Reals) -> Found:
    variables = _Variables(problem, point, central=False)
    n = len(variables.start)

    def active_weights(x: Reals) -> Reals:
        return np.where(problem.rows.sense * variables.excess(x) > 0, 0, weights)

    def residual(x: Reals) -> Reals:
        return np.append(active_weights(x) * variables.excess(x), np.zeros(n))

    def jacobian(x: Reals) -> Reals:
        matrix = active_weights(x)[:, None] * variables.jacobian(x)
        return np.vstack([matrix, _DAMPING * abs(matrix).max() * np.eye(n)])

    if not residual(variables.start).any():
        return Found(point, True)
    try:
        with np.errstate(all="ignore"):
            result = least_squares(
                residual,
                variables.start,
                jacobian,
                variables.bounds,
                ftol=_FTOL,
                xtol=_XTOL,
                gtol=_GTOL,
                max_nfev=_MAX_STEPS,
            )
    except ValueError:  # It moves a start off its bound, and the model may fail there.
        return Found(point, False)
    return Found(variables.point(result.x), result.success)


def _slsqp(problem: Problem, point: Reals) -> tuple[Found, list[Reals]]:
    """The end of the search, and the points on its way, since the end may be infeasible."""
    rows = problem.rows
    # One-sided differences would move the optimum, and stall the line search near it.
    variables = _Variables(problem, point, central=True)
    unit = max(problem.loss(point), 1) if rows.measured.any() else _FIRST_STEP
    offset = problem.loss(point)

    def loss(x: Reals) -> float:
        value = (problem.loss(variables.point(x)) - offset) / unit
        return _UNDEFINED_LOSS if np.isnan(value) else value

    def gradient(x: Reals) -> Reals:
        jacobian = variables.jacobian(x) / unit
        if rows.objective.any():
            return -rows.sense[-1] * jacobian[-1] / problem.size[-1]
        excess = np.nan_to_num(variables.excess(x)[rows.measured])
        return 2 * (excess / rows.sigma[rows.measured] ** 2) @ jacobian[rows.measured]

    factor = np.where(rows.sense < 0, -1, 1) / (_CONSTRAINT_UNIT * problem.tolerance)

    def constraint(kind: str, chosen: NDArray[np.intp]) -> dict[str, object]:
        return {
            "type": kind,
            "fun": lambda x: np.nan_to_num(factor * variables.excess(x))[chosen],
            "jac": lambda x: (factor[:, None] * variables.jacobian(x))[chosen],
        }

    equalities = np.flatnonzero(rows.exact)
    if len(equalities):
        normals = RTOL * variables.jacobian(variables.start) / problem.tolerance[:, None]
        R, order = qr(normals[equalities].T, mode="r", pivoting=True)
        equalities = equalities[order[: np.sum(abs(R.diagonal()) > _DEPENDENT * abs(R[0, 0]))]]
    groups = {"eq": equalities, "ineq": np.flatnonzero(rows.constraint & ~rows.exact)}
    iterates: list[Reals] = []
    # It warns whenever it oversteps a bound by a rounding error.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        result = minimize(
            loss,
            variables.start,
            jac=gradient,
            method="SLSQP",
            bounds=variables.bounds,
            constraints=[constraint(*group) for group in groups.items() if len(group[1])],
            callback=lambda x: iterates.append(variables.point(x)),
            options={"ftol": _FTOL, "maxiter": _MAX_STEPS},
        )
    return Found(variables.point(result.x), result.nit < _MAX_STEPS), iterates
