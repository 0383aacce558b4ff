"""Local searches by SciPy's solvers, from a few starts.

A trust-region method [1] minimises the sum of the squared misses, in which an inequality that
holds counts as zero. From the feasible point so found, `minimax` improves the objective, or χ²,
subject to the other goals. Further starts are the best points of a Latin hypercube. See the
chapter "Designs".

References
----------
.. [1] M. A. Branch, T. F. Coleman and Y. Li, "A subspace, interior, and conjugate gradient
   method for large-scale bound-constrained minimization problems", SIAM J. Sci. Comput. 21,
   1–23, 1999.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.optimize import OptimizeResult, least_squares

from ...arrays import EPS, Reals
from ..minimax import Terms, minimax
from .scaling import NEIGHBOUR_STEP, RTOL, DesignProblem

_SAMPLES = 24
# Samples lie within this factor of the start, or anywhere between two finite bounds.
_SAMPLE_FACTOR = 3
_RESTARTS = 4
# Without an objective, so many samples are tried for each parameter, and as many again.
_SAMPLES_EACH = 6
# A restart's least squares ends at this gain. The restarts end once so many have come back to
# within the last fraction of a stride of the best point.
_TRIAL_FTOL = 1e-3
_ENOUGH_RETURNS = 2
_SAME_END = 0.05
# If nothing can tell that a feasible point is the best, so many restarts are made regardless.
_BLIND_RESTARTS = 2
# A later search must gain this fraction to replace one that began nearer the start.
_LEAST_GAIN = 1e-6
# A search is repeated with new scales, until it stays near its start.
_ROUNDS = 6
# A bound at which the model fails, such as a width of 0, is moved inside by this many scales.
_INSET = 1e-9

# The length of a solver's first step, in strides. A whole one could flip a parameter's sign.
_FIRST_STEP = 0.3
_GRADIENT_STEP = 1e-5
_MAX_STEPS = 100
_FTOL = 1e-10
_XTOL = 1e-12
_GTOL = 1e-15
# A goal out of reach can draw a search to infinity, where models are slow. It is stopped once
# so many steps have gained less than this fraction, over more than this length in first steps.
_DRIFT_STEPS = 10
_DRIFT_GAIN = 0.01
_DRIFT_LENGTH = 0.3
# A miss below this fraction of its tolerance counts as none.
_NEGLIGIBLE = 1e-6
# Without full rank, `least_squares` always steps to the edge of its trust region, and crawls.
_DAMPING = 1e-9
# SLSQP has one tolerance. In this unit it meets constraints to a thousandth of their own.
_CONSTRAINT_UNIT = 1e-3 / _FTOL
# It needs independent equalities, and a finite loss where the model is undefined.
_DEPENDENT = 1e-5
_UNDEFINED_LOSS = 1e10


class End(NamedTuple):
    """The end of a search, with the problem in the scales that it used."""

    problem: DesignProblem
    point: Reals
    converged: bool


def samples(start: Reals, scale: Reals, low: Reals, high: Reals) -> Reals:
    """Points around the start and across the bounds, the same in every run."""
    strata = np.tile((np.arange(_SAMPLES) + 0.5) / _SAMPLES, (len(start), 1))
    fractions = np.random.default_rng(0).permuted(strata, axis=1).T
    offsets = 2 * fractions - 1
    # Where the scale is about the magnitude, the parameter's sign probably matters.
    keeps_sign = (abs(start) <= 20 * scale) & (scale < 2 * abs(start))
    multiples = start * _SAMPLE_FACTOR**offsets
    points = np.where(keeps_sign, multiples, start + _SAMPLE_FACTOR * scale * offsets)
    finite = np.isfinite(high - low)
    is_across = (np.arange(_SAMPLES) % 2 == 1)[:, None] | (points <= low) | (points >= high)
    across = np.where(finite, low, 0) + np.where(finite, high - low, 0) * fractions
    return np.where(finite & is_across, across, points).clip(low, high)


def search_from_starts(problem: DesignProblem, is_final: Callable[[End], bool]) -> End:
    """Search from the start, and from the best samples until `is_final` accepts an end."""
    rows = problem.rows
    start = problem.model.start
    # An optimum takes many calls, so only the best is polished.
    is_polished = not rows.objective.any()
    best = converge(problem, start) if is_polished else local_search(problem, start)
    if is_final(best):
        return best
    others = samples(start, problem.stride, problem.low, problem.high)
    if not rows.objective.any():
        others = others[: _SAMPLES_EACH * (len(start) + 1)]
    starts = sorted(filter(problem.model.is_defined, others), key=problem.rank)
    is_blind = rows.objective.any() or np.isnan(rows.sigma).any()
    returns = 0
    for count, other in enumerate(starts[:_RESTARTS], 1):
        own = problem.rescaled(other) if rows.objective.any() else problem
        end = local_search(own, other, ftol=_TRIAL_FTOL)
        if (abs(end.point - best.point) < _SAME_END * best.problem.stride).all():
            returns += 1
        if _is_clearly_better(end, best):
            best = converge(own.rescaled(end.point), end.point) if is_polished else end
            if is_final(best):
                break
        is_enough = (
            is_blind and count >= _BLIND_RESTARTS and best.problem.is_feasible(best.point)
        )
        if is_enough or returns == _ENOUGH_RETURNS:
            break
    return best if is_polished else converge(best.problem.rescaled(best.point), best.point)


def converge(problem: DesignProblem, point: Reals) -> End:
    """Search from one point, and again with the scales of wherever that has led."""
    gain = np.inf
    for _ in range(_ROUNDS):
        end = local_search(problem, point)
        problem = problem.rescaled(end.point)
        # A least-squares search that converged within its first step had the right scales.
        is_fit = end.converged and not problem.rows.objective.any()
        reach = _FIRST_STEP if is_fit else NEIGHBOUR_STEP
        has_moved = (abs(end.point - point) > reach * problem.stride).any()
        (_, before), (status, after) = problem.rank(point), problem.rank(end.point)
        point, is_met = end.point, status == 0
        # On the way off a plateau the gains are small too, but they grow.
        has_drifted = before - after <= gain < _DRIFT_GAIN * before
        gain = before - after
        if not has_moved or (problem.rows.constraint.all() and (is_met or has_drifted)):
            break
    # The entries of an array share one size, which hides the misses of its small entries.
    if not problem.is_feasible(point) and (problem.entry_sizes < problem.size / 10).any():
        retried = local_search(replace(problem, size=problem.entry_sizes), point, _TRIAL_FTOL)
        if problem.is_feasible(retried.point):
            return End(problem.rescaled(retried.point), retried.point, retried.converged)
    return End(problem, point, end.converged)


def local_search(problem: DesignProblem, point: Reals, ftol: float = _FTOL) -> End:
    """Meet the goals from one start, and then improve the loss."""
    rows = problem.rows
    end = End(problem, point, True)
    if (problem.low == problem.high).all() or not problem.model.is_defined(point):
        return end
    weights = _goal_weights(problem)
    if rows.measured.any():
        inverse = rows.measured / np.where(rows.measured, problem.sigma, 1)
        end = _least_misses(
            problem, point, weights + inverse / (inverse * problem.size).max(), ftol
        )
        if end.problem.is_feasible(end.point):
            return end
    if rows.constraint.any():
        end = _least_misses(problem, end.point, weights, ftol)
    if rows.constraint.all() or not end.problem.is_feasible(end.point):
        return end
    return _least_loss(end.problem, end.point)


def loss_unit(problem: DesignProblem, point: Reals) -> float:
    """The change of the loss over a neighbour's step, which is the measure of any gain."""
    losses = problem.losses(point)
    if not problem.rows.objective.any():
        return NEIGHBOUR_STEP * max(float(losses[0]), 1)
    changes = problem.gentler_change(point, NEIGHBOUR_STEP)[problem.rows.objective]
    return float(changes[losses + changes >= losses.max()].max())


def _goal_weights(problem: DesignProblem) -> Reals:
    constraint = problem.rows.constraint
    return np.divide(1, problem.size, out=np.zeros(len(constraint)), where=constraint)


def _is_clearly_better(end: End, best: End) -> bool:
    status, loss = end.problem.rank(end.point)
    margin = (_LEAST_GAIN if status else 16 * EPS) * abs(loss)
    if status == 0:
        margin += _LEAST_GAIN * loss_unit(best.problem, best.point) / NEIGHBOUR_STEP
    return (status, loss + margin) < best.problem.rank(best.point)


class _Variables:
    """The free parameters, in units of the first step, and equal to 1 at the origin.

    `least_squares` takes the norm of its start as its first trust radius.
    """

    def __init__(self, problem: DesignProblem, origin: Reals) -> None:
        self.problem = problem
        self.origin = origin
        self.free = free = problem.low < problem.high
        self.unit = _FIRST_STEP * problem.stride[free]
        self.start = np.ones(free.sum())
        self.low = 1 + (problem.low - origin)[free] / self.unit
        self.high = 1 + (problem.high - origin)[free] / self.unit

    def point(self, x: Reals) -> Reals:
        point = self.origin.copy()
        point[self.free] += (x - 1) * self.unit
        return point.clip(self.problem.low, self.problem.high)

    def per_unit(self, jacobian: Reals) -> Reals:
        return jacobian[:, self.free] * (self.unit / self.problem.scale[self.free])


def _least_misses(
    problem: DesignProblem, point: Reals, weights: Reals, ftol: float = _FTOL
) -> End:
    variables = _Variables(problem, point)
    n = len(variables.start)

    negligible = _NEGLIGIBLE * problem.tolerance * problem.rows.constraint

    def active_weights(at: Reals) -> Reals:
        return np.where(problem.rows.sense * problem.excess(at) > 0, 0, weights)

    def residual(x: Reals) -> Reals:
        at = variables.point(x)
        excess = np.where(abs(problem.excess(at)) <= negligible, 0, problem.excess(at))
        return np.append(active_weights(at) * excess, np.zeros(n))

    def jacobian(x: Reals) -> Reals:
        at = variables.point(x)
        if not residual(x).any():  # The search is over, so spare the model.
            return np.eye(len(weights) + n, n)
        matrix = active_weights(at)[:, None] * variables.per_unit(problem.jacobian(at))
        return np.vstack([matrix, _DAMPING * abs(matrix).max() * np.eye(n)])

    if not residual(variables.start).any():
        return End(problem, point, True)
    # The solver's limit on the gradient is absolute.
    weights = weights / (RTOL * min(float(abs(residual(variables.start)).max()), 1))
    path: list[tuple[Reals, float]] = []

    def stop_a_drift(intermediate_result: OptimizeResult) -> None:
        path.append((intermediate_result.x, intermediate_result.cost))
        if len(path) > _DRIFT_STEPS and problem.rows.constraint.all():
            (earlier, before), (x, cost) = path[-_DRIFT_STEPS - 1], path[-1]
            if cost > (1 - _DRIFT_GAIN) * before and abs(x - earlier).max() > _DRIFT_LENGTH:
                raise StopIteration

    try:
        with np.errstate(all="ignore"):
            found = least_squares(
                residual,
                variables.start,
                jacobian,
                (variables.low, variables.high),
                ftol=ftol,
                xtol=_XTOL,
                gtol=_GTOL,
                max_nfev=_MAX_STEPS,
                callback=stop_a_drift,
            )
    except ValueError:  # It moves a start off its bound, and the model may fail there.
        return End(problem, point, False)
    point = variables.point(found.x)
    return End(problem.judging(point), point, found.success)


def _least_loss(problem: DesignProblem, point: Reals) -> End:
    """From a feasible point, the best feasible one on the way to the least loss."""
    rows = problem.rows
    variables = _Variables(_confined(problem, point), point)
    unit = _FIRST_STEP * loss_unit(problem, point) / NEIGHBOUR_STEP
    if unit == 0:
        return End(problem, point, True)
    tolerance = np.where(problem.tolerance > 0, problem.tolerance, RTOL * problem.size)
    factor = np.where(rows.sense < 0, -1, 1) * rows.constraint
    factor = factor / (_CONSTRAINT_UNIT * np.where(rows.constraint, tolerance, 1))
    inequalities = rows.constraint & ~rows.exact

    def central(at: Reals) -> Reals:
        # One-sided differences would move the optimum, and stall the line search near it.
        return variables.per_unit(problem.sides(at, _GRADIENT_STEP).mean(axis=0))

    equalities = np.flatnonzero(rows.exact)
    if len(equalities):
        normals = (factor[:, None] * central(point))[equalities]
        R, order = qr(normals.T, mode="r", pivoting=True)
        equalities = equalities[order[: np.sum(abs(R.diagonal()) > _DEPENDENT * abs(R[0, 0]))]]

    def values(x: Reals) -> Terms:
        at = variables.point(x)
        losses = (problem.losses(at) - problem.losses(point).max()) / unit
        excess = np.nan_to_num(factor * problem.excess(at))
        losses = np.nan_to_num(losses, nan=_UNDEFINED_LOSS)
        return Terms(losses, excess[inequalities], excess[equalities])

    def jacobians(x: Reals) -> Terms:
        at = variables.point(x)
        jacobian = central(at)
        if rows.objective.any():
            losses = (-rows.sense[:, None] * jacobian)[rows.objective]
        else:
            scores = problem.excess(at)[rows.measured] / problem.sigma[rows.measured] ** 2
            losses = 2 * np.nan_to_num(scores)[None] @ jacobian[rows.measured]
        jacobian = factor[:, None] * jacobian
        return Terms(losses / unit, jacobian[inequalities], jacobian[equalities])

    box = variables.low, variables.high
    path, converged = minimax(
        values, jacobians, variables.start, *box, tol=_FTOL, steps=_MAX_STEPS
    )
    last = variables.point(path[-1])
    judged = problem.judging(last) if problem.model.is_defined(last) else problem
    # The start may gain a little from its tolerances, which is no reason to prefer it.
    if converged and judged.is_feasible(last) and values(path[-1]).losses.max() <= _LEAST_GAIN:
        return End(judged, last, True)
    points = [at for at in map(variables.point, path) if problem.model.is_defined(at)]
    if not problem.is_feasible(points[-1]):  # SLSQP meets the goals only in the limit.
        points.append(_least_misses(problem, points[-1], _goal_weights(problem)).point)
    return End(problem, min(points, key=problem.rank), False)


def _confined(problem: DesignProblem, point: Reals) -> DesignProblem:
    """The problem with finite bounds, on which a search for an optimum can come to rest."""
    sides = []
    for sign, bounds in ((-1, problem.low), (1, problem.high)):
        side = np.where(
            np.isfinite(bounds), bounds, problem.model.start + sign * problem.horizon
        )
        for j in np.flatnonzero(np.isfinite(bounds)):
            if not problem.model.is_defined(np.where(np.arange(len(point)) == j, side, point)):
                side[j] -= sign * _INSET * problem.scale[j]
        sides.append(side)
    return replace(problem, low=np.minimum(sides[0], point), high=np.maximum(sides[1], point))
