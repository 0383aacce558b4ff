"""Whether the end of a search is an optimum, and which parameters the goals leave free.

No solver's word is taken. An optimum must be better than its neighbours, and must meet the
first-order conditions: a linear program finds no step that gains, within the linearised goals
[1]. That test means nothing at a jump or a kink, so those are looked for first.

To *profile* a parameter is to hold it at another value, and solve again for the rest [2]. If
the goals are then met as well as before, they leave it undetermined. Unlike the rank of a
Jacobian, this allows for bounds, inequalities and double roots. See the chapter "Designs".

References
----------
.. [1] J. Nocedal and S. J. Wright, Numerical Optimization, 2nd ed., Springer, 2006.
.. [2] A. Raue and others, "Structural and practical identifiability analysis of partially
   observed dynamical models by exploiting the profile likelihood", Bioinformatics 25,
   1923–1929, 2009.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from ...arrays import EPS, Reals
from .scaling import CENTRAL_STEP, NEIGHBOUR_STEP, DesignProblem
from .solvers import End, converge, local_search, loss_unit

# Fractions of `loss_unit`. Losses within the first are the same, and a neighbour must gain the
# second. The linear program and a profile have errors of their own, and must gain the third;
# a tenth of that is enough against a solver that has reported a failure.
_SAME = 1e-6
_GAIN = 1e-5
_CLEAR_GAIN = 1e-2
# Between the two sides of a central difference, a smooth slope changes by about 2 such units.
_KINK = 10
# The slack of the linearised equalities, which may be dependent, as a part of their slopes.
_SLACK = 1e-6
# A profile that rises only faintly is tried again, so many times further out.
_FURTHER = 100
# How often a search goes on from a better neighbour.
_CONTINUATIONS = 3
# A parameter needs no profile if the equalities hold it to this many times their own error.
_WELL_CONDITIONED = 1e3
_REGULARISATION = 1e-8


class Flaw(NamedTuple):
    """Why a point cannot be called an optimum, and a parameter that shows it."""

    kind: str  # "improving", "jump", "kink" or "flat"
    parameter: int = 0
    resume_from: Reals | None = None  # where a further search may gain


def settle(end: End) -> tuple[End, Flaw | None, list[int]]:
    """Go on from any better neighbour. Returns the end, its flaw, and what is undetermined."""
    for remaining in reversed(range(_CONTINUATIONS)):
        problem, point, _ = end
        flaw = _flaw(end)
        if flaw is None:
            profiles = list(_profiles(problem, point))
            # A saddle passes every test of first order.
            threshold = _threshold(problem, point, -_CLEAR_GAIN)
            better = [(j, other) for j, other in profiles if problem.rank(other) < threshold]
            if not better:
                return end, None, _as_good(problem, point, iter(profiles))
            flaw = Flaw("improving", *better[0])
        is_far = abs(point - problem.model.start) > (1 - NEIGHBOUR_STEP) * problem.horizon
        if (
            flaw.resume_from is None
            or not remaining
            or (is_far & _is_open(problem, point)).any()
        ):
            break
        end = converge(problem, flaw.resume_from)
    return end, flaw, []


def undetermined(problem: DesignProblem, point: Reals) -> list[int]:
    """The parameters that can move by a hundredth of their scale at no loss."""
    return _as_good(problem, point, _profiles(problem, point))


def _flaw(end: End) -> Flaw | None:
    problem, point, converged = end
    rows = problem.rows
    unit = loss_unit(problem, point)
    losses = problem.losses(point)
    if better := _better_neighbour(problem, point):
        return better
    if unit <= _rounding(losses.max()):
        # A plateau is an optimum if the search climbed to it, and a bound lies ahead.
        has_climbed = problem.rank(problem.model.start) > _threshold(problem, point, 0)
        return None if has_climbed and not _is_open(problem, point).any() else Flaw("flat")

    sides = problem.sides(point, CENTRAL_STEP)
    worst = np.flatnonzero(rows.objective)[losses.argmax()]
    near = CENTRAL_STEP * abs(sides[:, worst])
    far = NEIGHBOUR_STEP * abs(problem.sides(point, NEIGHBOUR_STEP)[:, worst])
    if (jumps := (near > np.maximum(far, unit) / 2).any(axis=0)).any():
        return Flaw("jump", int(jumps.argmax()))

    gain, step, weights = _linear_gain(problem, point, sides.mean(axis=0), unit)
    if (weights @ abs(sides[0] - sides[1]) > _KINK * unit).any():
        # With one parameter, the neighbours have shown every direction.
        return Flaw("kink") if len(point) > 1 else None
    is_stationary = gain <= (_CLEAR_GAIN if converged else _CLEAR_GAIN / 10)
    return None if is_stationary else Flaw("improving", int(abs(step).argmax()), point)


def _better_neighbour(problem: DesignProblem, point: Reals) -> Flaw | None:
    threshold = _threshold(problem, point, -_GAIN)
    # A short step could otherwise gain by using up the tolerance of a goal.
    allowed = np.maximum(_violations(problem, point), _CLEAR_GAIN / 10 * problem.tolerance)
    for j, scale in enumerate(problem.scale):
        for step in (NEIGHBOUR_STEP, -NEIGHBOUR_STEP, CENTRAL_STEP, -CENTRAL_STEP):
            other = problem.moved(point, j, step * scale)
            if other is None or problem.rank(other) >= threshold:
                continue
            if (_violations(problem, other) <= allowed).all():
                return Flaw("improving", j, other)
    return None


def _violations(problem: DesignProblem, point: Reals) -> Reals:
    excess = problem.excess(point)
    return np.where(
        problem.rows.constraint & (problem.rows.sense * excess <= 0), abs(excess), 0
    )


def _linear_gain(
    problem: DesignProblem, point: Reals, jacobian: Reals, unit: float
) -> tuple[float, Reals, Reals]:
    """The most that a neighbour gains to first order, its step, and the rows' multipliers."""
    rows = problem.rows
    n = len(point)
    # Each row becomes -sense · (change) <= slack, and an equality two such rows.
    index = np.concatenate([np.arange(len(rows.value)), np.flatnonzero(rows.exact)])
    sense = np.concatenate([np.where(rows.exact, 1, rows.sense), -np.ones(rows.exact.sum())])
    changes = -sense[:, None] * NEIGHBOUR_STEP * jacobian[index]
    is_loss = rows.objective[index]
    norms = np.where(is_loss, unit, abs(changes).max(axis=1))
    norms[norms == 0] = np.inf
    slack = (sense * problem.excess(point)[index]).clip(min=0) * ~rows.exact[index]
    slack[is_loss] = problem.losses(point).max() - problem.losses(point)
    reach = (np.array([problem.low, problem.high]) - point) / (NEIGHBOUR_STEP * problem.scale)
    found = linprog(
        np.append(np.zeros(n), -1),
        A_ub=np.column_stack([changes / norms[:, None], is_loss]),
        b_ub=np.minimum(slack / norms + _SLACK * ~is_loss, 1 / _SLACK),
        bounds=[*reach.clip(-1, 1).T, (None, None)],
    )
    if not found.success:
        return np.inf, np.ones(n), np.zeros(len(rows.value))
    weights = np.bincount(index, unit * abs(found.ineqlin.marginals) / norms).astype(float)
    return -found.fun, found.x[:n] * abs(weights @ abs(jacobian)), weights


def _is_open(problem: DesignProblem, point: Reals) -> np.ndarray:
    """For each parameter, whether no bound lies ahead on its way from the start."""
    travel = point - problem.model.start
    return np.isinf(np.where(travel > 0, problem.high, problem.low)) & (travel != 0)


def _profiles(problem: DesignProblem, point: Reals) -> Iterator[tuple[int, Reals]]:
    """For each parameter that may be free, the best points with it moved either way."""
    indices, valley = np.arange(len(point)), np.zeros(len(point))
    for j in _loose(problem, point):
        for sign in (1, -1):
            moved = problem.moved(point, j, sign * NEIGHBOUR_STEP * problem.scale[j])
            if moved is None:
                continue
            # A valley is nearly straight, so the last profile points the way for this one.
            start = moved
            if valley[j] and not problem.rows.objective.any():
                along = moved + valley * (moved - point)[j] / valley[j] * (indices != j)
                start = min(moved, along.clip(problem.low, problem.high), key=problem.rank)
            other = local_search(problem.holding(moved, j), start).point
            valley = other - point
            yield j, other


def _loose(problem: DesignProblem, point: Reals) -> list[int]:
    """The parameters that the equalities alone may not determine."""
    rows = problem.rows
    is_equality = rows.sense == 0
    if not is_equality.any():
        return list(range(len(point)))
    jacobian = problem.jacobian(point)[is_equality] / problem.entry_sizes[is_equality, None]
    jacobian *= problem.stride / problem.scale
    regularised = np.vstack([jacobian, _REGULARISATION * np.eye(len(point))])
    amplification = np.linalg.norm(np.linalg.pinv(regularised, rcond=0), axis=1)
    return np.flatnonzero(amplification > _WELL_CONDITIONED).tolist()


def _as_good(
    problem: DesignProblem, point: Reals, profiles: Iterator[tuple[int, Reals]]
) -> list[int]:
    threshold = _threshold(problem, point, _SAME)
    return sorted(
        {
            j
            for j, other in profiles
            if problem.rank(other) <= threshold and not _is_parabola(problem, point, other, j)
        }
    )


def _is_parabola(problem: DesignProblem, point: Reals, near: Reals, j: int) -> bool:
    """Whether an objective does rise with parameter j, whose scale was only too small."""
    moved = problem.moved(point, j, _FURTHER * (near[j] - point[j]))
    rise = problem.rank(near)[1] - problem.rank(point)[1]
    if moved is None or rise <= 0 or not problem.rows.objective.any():
        return False
    far = local_search(problem.holding(moved, j), moved).point
    further = problem.rank(far)[1] - problem.rank(point)[1]
    is_worse = problem.rank(far) > _threshold(problem, point, _SAME)
    return is_worse and problem.is_feasible(far) and further < 2 * _FURTHER**2 * rise


def _threshold(problem: DesignProblem, point: Reals, units: float) -> tuple[int, float]:
    """The rank of a point that is worse by so many units, beyond rounding."""
    status, loss = problem.rank(point)
    unit = NEIGHBOUR_STEP * loss if status else loss_unit(problem, point)
    return status, loss + units * unit + np.copysign(_rounding(loss), units)


def _rounding(loss: float) -> float:
    return 16 * EPS * abs(loss)
