"""What the profile of each parameter says about an answer.

To *profile* a parameter is to hold it at another value, and solve again for the rest [1]. If
the goals are then met as well as before, they leave it undetermined. If the objective improves,
the answer was no optimum. Unlike the rank of a Jacobian, this test allows for bounds,
inequalities, kinks and double roots. See the chapter "Designs".

References
----------
.. [1] A. Raue and others, "Structural and practical identifiability analysis of partially
   observed dynamical models by exploiting the profile likelihood", Bioinformatics 25,
   1923–1929, 2009.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...checks import Reals
from .problem import DERIVATIVE_STEP, NEIGHBOUR_STEP, Problem
from .search import local_search, polish
from .uncertainty import relative_jacobian

# Losses that differ by less than the first are the same. A gain must exceed the second.
_SAME_LOSS = 1e-7
_GAIN = 1e-5
# A parameter needs no profile if the equalities hold it to this many times their own error.
_WELL_CONDITIONED = 1e3
_REGULARISATION = 1e-8

# An objective is followed for this many scales from the start, where no bound stops it sooner.
_HORIZON = 1e3
# A bound at which the model fails, such as a width of 0, is moved inside by this many scales.
_INSET = 1e-9
# A search gains ten digits of an objective that decays, so that one may need several.
_ROUNDS = 6
_SHORT_STEP = 3e-5
_STRICT = 0.01
# An objective that changes by this fraction of its size in a derivative's step has a pole.
_JUMP = 3e-4


class Flaw(NamedTuple):
    """Why a point is no optimum, and the parameter that shows it."""

    kind: str
    parameter: int


def undetermined(problem: Problem, point: Reals) -> list[int]:
    """The parameters that can move by a hundredth of their scale at no loss."""
    return [
        j
        for j in _loose(problem, point)
        if any(_is_as_good(problem, other, point) for other in _neighbours(problem, point, j))
    ]


def confined(problem: Problem) -> Problem:
    """The problem with finite bounds, on which a search for an optimum can come to rest."""
    start = problem.model.start
    sides = []
    for sign, bounds in ((-1, problem.low), (1, problem.high)):
        side = np.where(np.isfinite(bounds), bounds, start + sign * _HORIZON * problem.scale)
        for j in np.flatnonzero(np.isfinite(bounds)):
            if not problem.model.is_defined(np.where(np.arange(len(start)) == j, side, start)):
                side[j] -= sign * _INSET * problem.scale[j]
        sides.append(side)
    return replace(problem, low=np.minimum(sides[0], start), high=np.maximum(sides[1], start))


def _runaways(given: Problem, point: Reals) -> list[int]:
    """The parameters that have reached the horizon, with no bound ahead."""
    travel = point - given.model.start
    is_open = np.isinf(np.where(travel > 0, given.high, given.low))
    return np.flatnonzero(is_open & (abs(travel) > 0.99 * _HORIZON * given.scale)).tolist()


def settle(
    given: Problem, problem: Problem, point: Reals
) -> tuple[Problem, Reals, Flaw | None]:
    """Go on from a feasible point until no profile improves on it, and judge the optimum.

    `given` has the user's bounds, and `problem` is `confined`.
    """
    for _ in range(_ROUNDS):
        if far := _runaways(given, point):
            return problem, point, Flaw("unbounded", far[0])
        gain = next(_gains(problem, point), None)
        if gain is None:
            return problem, point, _flaw(given, problem, point)
        point = polish(problem.rescaled(gain[1]), gain[1]).point
        problem = problem.rescaled(point)
    assert gain is not None
    return problem, point, Flaw("improving", gain[0])


def _gains(problem: Problem, point: Reals) -> Iterator[tuple[int, Reals]]:
    """Better feasible points nearby, each with the parameter that was moved."""
    better = (0, problem.loss(point) - _GAIN)
    # A short step could otherwise gain by using up the tolerance of a goal.
    strict = replace(problem, tolerance=_STRICT * problem.tolerance)
    for j in _loose(problem, point):
        for other in _neighbours(problem, point, j):
            if problem.rank(other) < better:
                yield j, other
        # A neighbour may lie beyond a pole. A shorter step shows the slope that leads up to it.
        for sign in (1, -1):
            step = sign * _SHORT_STEP * problem.scale[j]
            if problem.rows.exact.any():
                near = _profile(problem, point, j, step)
            else:
                near = problem.moved(point, j, step)
            if near is not None and strict.rank(near) < better:
                yield j, near


def _flaw(given: Problem, problem: Problem, point: Reals) -> Flaw | None:
    """What is wrong with a point that is better than its neighbours, if anything."""
    start = given.model.start
    free = undetermined(problem, point)
    wide = replace(problem, scale=np.maximum(problem.scale, given.scale))
    size = max(wide.objective_spread(point), problem.size[-1])
    jumps = DERIVATIVE_STEP * abs(wide.jacobian(point)[-1]) > _JUMP * size
    for j in _loose(problem, point):
        if jumps[j]:
            return Flaw("pole", j)
        if j in free:
            # An asymptote is flat here and further out, but was not where the search began.
            travel = point[j] - start[j]
            if np.isinf(given.high[j] if travel > 0 else given.low[j]):
                back = _profile(problem, point, j, -travel)
                beyond = _profile(problem, point, j, travel)
                if back is None or beyond is None or not problem.is_feasible(back):
                    continue
                has_risen = problem.loss(back) > problem.loss(point) + _GAIN
                if has_risen and _is_as_good(problem, beyond, point):
                    return Flaw("asymptote", j)
            continue
        for step in NEIGHBOUR_STEP * problem.scale[j] * np.array([1, -1]):
            beside = [problem.moved(point, j, multiple * step) for multiple in (1, 2)]
            if all(
                other is not None and not problem.model.is_defined(other) for other in beside
            ):
                return Flaw("edge", j)
    return None


def _loose(problem: Problem, point: Reals) -> list[int]:
    """The parameters that the equalities alone may not determine."""
    is_equality = problem.rows.sense == 0
    if not is_equality.any():
        return list(range(len(point)))
    jacobian = relative_jacobian(problem, point)[is_equality]
    regularised = np.vstack([jacobian, _REGULARISATION * np.eye(len(point))])
    amplification = np.linalg.norm(np.linalg.pinv(regularised, rcond=0), axis=1)
    return np.flatnonzero(amplification > _WELL_CONDITIONED).tolist()


def _neighbours(problem: Problem, point: Reals, j: int) -> Iterator[Reals]:
    for sign in (1, -1):
        other = _profile(problem, point, j, sign * NEIGHBOUR_STEP * problem.scale[j])
        if other is not None:
            yield other


def _profile(problem: Problem, point: Reals, j: int, step: float) -> Reals | None:
    """The best point with parameter j moved by `step`, or None if that is out of bounds."""
    moved = problem.moved(point, j, step)
    return None if moved is None else local_search(problem.holding(moved, j), moved).point


def _is_as_good(problem: Problem, other: Reals, point: Reals) -> bool:
    status, loss = problem.rank(point)
    if status == 0 and problem.rows.objective.any():
        return problem.rank(other) <= (0, loss + _SAME_LOSS)
    return problem.rank(other) <= (status, loss + _SAME_LOSS * (loss if status else 1 + loss))
