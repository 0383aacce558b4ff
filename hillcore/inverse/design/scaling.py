"""The user's model, and the design problem with its units removed.

A solver's steps mean something only if its variables and residuals are of order one [1]. So
each miss is divided by a *size*, normally that of its goal, and each parameter by a *scale*: a
distance over which the quantities change appreciably, and not much more than linearly. A
solver moves it by a *stride*, which is less if a whole scale would overshoot the goals. The
scales steer the search. Whether a goal is met does not depend on them, unless that goal is 0.

References
----------
.. [1] J. Nocedal and S. J. Wright, Numerical Optimization, 2nd ed., Springer, 2006.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ...arrays import Reals
from ...checks import real_array
from ...errors import quietly
from .goals import Goal, Rows
from .result import FrozenDict

ModelFunction = Callable[..., Mapping[str, Any]]

# A goal is met within this fraction of its value.
RTOL = 1e-6
# A goal of 0 is met within this fraction of the quantity at the start. That is kept between the
# quantity's change over the step of a derivative, and the second fraction of that change.
_ZERO_RTOL = 1e-8
_LEAST_ZERO_TOL = 1e-4
# Among other entries, a 0 is allowed the rounding of the largest.
_ROUNDING = 1e-13
# Inequalities are aimed inside by this fraction of the tolerance, so that they hold strictly.
_MARGIN = 0.01

# Steps, in scales. The first two allow for a model that is good to only ten digits.
FORWARD_STEP = 1e-6
CENTRAL_STEP = 1e-4
NEIGHBOUR_STEP = 1e-2
# An objective is followed for this many scales. Further out, a model may take very long.
_HORIZON = 1e3
# No step is shorter than so many roundings of its parameter.
_LEAST_ROUNDINGS = 1e3

# The *effect* of a step is the largest change of a quantity, over its size. A neighbour's step
# grows if its effect is below the first of these, towards the second; below the third it may
# be rounding. It stays within this range of its first value.
_WEAK_EFFECT = 1e-5
_AMPLE_EFFECT = 1e-3
_FAINT_EFFECT = 1e-7
_PROBE_RANGE = 1e28
# A step shrinks if the model departs from a line by this part of its change, plus an ample one.
_BEND = 0.2
# A stride has at most this effect.
_LARGEST_EFFECT = 3
# A model that is linear over this many first steps has a start that is as good as 0.
_FAR = 500
# Rounding error is a staircase: over a step longer by this fraction it stays put, or jumps.
_STRETCH = 1e-3


class UserModel:
    """The user's function, as a map from a vector of parameters to the rows of the goals.

    It is called once at each point. Where it raises, or gives anything but finite real numbers,
    every row is NaN, and the solvers shorten their step. `start` is the first of the given
    points at which it is defined. From then on it raises `OutOfTime` after the deadline.
    """

    def __init__(
        self, function: ModelFunction, names: list[str], goals: list[Goal], points: Reals
    ) -> None:
        self.function = function
        self.names = names
        self.failure: Exception | None = None  # the first
        self.deadline = np.inf
        self.on_call: Callable[[Reals, Mapping[str, Any]], None] = lambda *_: None
        self._known: dict[bytes, Reals] = {}
        for point in points:
            try:
                quantities = self._quantities(point)
            except Exception as error:
                self.failure = self.failure or error
                continue
            if not isinstance(quantities, Mapping):
                raise TypeError(
                    f"model must return a dict of quantities, got {quantities!r:.60}"
                )
            self.rows = Rows(goals, quantities)
            try:
                self._known[point.tobytes()] = self._rows_of(quantities)
            except (TypeError, ValueError) as error:
                self.failure = self.failure or error
                continue
            self.start: Reals = point
            self.at_start = FrozenDict(quantities)
            return
        raise ValueError(
            f"model fails at start, and at {len(points) - 1} points around it: "
            f"{type(self.failure).__name__}: {self.failure}"
        ) from self.failure

    def __call__(self, point: Reals) -> Reals:
        key = point.tobytes()
        if key not in self._known:
            if time.perf_counter() > self.deadline:
                raise OutOfTime
            try:
                quantities = self._quantities(point)
                self._known[key] = self._rows_of(quantities)
            except Exception as error:
                self.failure = self.failure or error
                self._known[key] = np.full(len(self.rows.value), np.nan)
            else:
                self.on_call(point, quantities)
        return self._known[key]

    def is_defined(self, point: Reals) -> bool:
        return not np.isnan(self(point)[0])

    def parameters(self, point: Reals) -> dict[str, float]:
        return dict(zip(self.names, point.tolist(), strict=True))

    def _quantities(self, point: Reals) -> Mapping[str, Any]:
        # A warning about a trial point says nothing about the answer.
        with quietly(), np.errstate(all="ignore"):
            return self.function(**self.parameters(point))

    def _rows_of(self, quantities: Mapping[str, Any]) -> Reals:
        parts = []
        for goal in self.rows.goals:
            values = real_array(repr(goal.name), quantities[goal.name])
            if values.shape != goal.value.shape:
                raise ValueError(f"{goal.name!r} changed its shape to {values.shape}")
            parts.append(values.ravel())
        return np.concatenate(parts)


class OutOfTime(Exception):
    """Unwinds a search that has reached `max_time`."""


@dataclass(frozen=True)
class DesignProblem:
    """The model, the bounds and the scales. A parameter with equal bounds is held fixed."""

    model: UserModel
    low: Reals
    high: Reals
    scale: Reals  # of each parameter
    stride: Reals  # of each parameter
    size: Reals  # of each row
    tolerance: Reals  # of each row
    sigma: Reals  # of each row, as given or as estimated; 0 unless it was measured
    horizon: Reals  # how far from the start an objective is followed, where no bound stops it

    @classmethod
    def unscaled(cls, model: UserModel, low: Reals, high: Reals) -> Self:
        """The problem as far as it is known from one call of the model."""
        rows = model.rows
        size = rows.largest_in_goal(abs(rows.value))
        tolerance = np.where(rows.value == 0, _ROUNDING * size, RTOL * abs(rows.value))
        size = np.where(size > 0, size, rows.largest_in_goal(abs(model(model.start))))
        scale = np.minimum(np.where(model.start == 0, 1, abs(model.start)), high - low)
        # Until the residuals tell, unknown errors need only weigh the quantities alike.
        sigma = np.where(np.isnan(rows.sigma), np.where(size > 0, size, 1), rows.sigma)
        return cls(
            model, low, high, scale, scale, size, tolerance, sigma, np.full(len(scale), np.inf)
        )

    def scaled_at_start(self) -> Self:
        """The problem with scales, and with a size for each goal of 0."""
        rows = self.rows
        start = self.model.start
        problem = self.rescaled(start)
        if rows.all_zero.any():
            slopes = abs(problem.jacobian(start, NEIGHBOUR_STEP)).max(axis=1)
            size = np.maximum(self.size, rows.largest_in_goal(slopes))
            size = np.where(rows.all_zero, np.where(size > 0, size, 1), self.size)
            problem = replace(problem, size=size).rescaled(start)
        return (
            replace(problem, horizon=_HORIZON * problem.scale)
            if rows.objective.any()
            else problem
        )

    def rescaled(self, point: Reals) -> Self:
        """The problem with the scales that suit this point."""
        rows = self.rows
        values = abs(self.model(point))
        size = np.maximum(
            self.entry_sizes, np.where(rows.has_value, values, rows.largest_in_goal(values))
        )
        if rows.all_zero.any():
            # Such a size comes from the start, which may be far away.
            local = rows.largest_in_goal(np.maximum(values, self.gentler_change(point, 1)))
            size = np.where(rows.all_zero & (local > 0), np.minimum(size, local), size)
        guesses = np.minimum(np.maximum(abs(point), self.scale), self.high - self.low)
        scale = np.array(
            [self._probe(point, j, guess, size) for j, guess in enumerate(guesses)]
        )
        problem = replace(self, scale=np.minimum(scale, self.high - self.low))

        has_goal = ~rows.all_zero & ~rows.objective
        size = np.maximum(size, abs(self.model(self.model.start)))[has_goal, None]
        effects = (abs(problem.jacobian(point, NEIGHBOUR_STEP))[has_goal] / size).max(
            0, initial=0
        )
        stride = problem.scale / np.maximum(effects / _LARGEST_EFFECT, 1)
        return replace(problem, stride=stride).judging(point)

    def judging(self, point: Reals) -> Self:
        """The problem with the tolerances that its goals of 0 have at this point."""
        rows = self.rows
        is_zero = rows.constraint & (rows.value == 0)
        if not is_zero.any():
            return self
        change = self.gentler_change(point, FORWARD_STEP)
        wanted = _ZERO_RTOL * abs(self.model(self.model.start))
        tolerance = wanted.clip(_LEAST_ZERO_TOL * change, change)
        tolerance += _ROUNDING * rows.largest_in_goal(abs(rows.value))
        return replace(self, tolerance=np.where(is_zero, tolerance, self.tolerance))

    def holding(self, point: Reals, j: int) -> Self:
        """The problem with parameter j fixed at its value in `point`."""
        held = np.arange(len(point)) == j
        low = np.where(held, point, self.low)
        return replace(self, low=low, high=np.where(held, point, self.high))

    @property
    def rows(self) -> Rows:
        return self.model.rows

    @property
    def entry_sizes(self) -> Reals:
        """`size`, but with each entry of an array on its own, as its tolerance has it."""
        return np.where(self.rows.has_value, abs(self.rows.value), self.size)

    def excess(self, point: Reals) -> Reals:
        """The quantities less the values that the solvers aim at."""
        rows = self.rows
        return self.model(point) - rows.value - _MARGIN * rows.sense * self.tolerance

    def misses(self, point: Reals) -> Reals:
        """The quantities less their goals, and 0 for an inequality that holds."""
        difference = self.model(point) - self.rows.value
        return np.where(self.rows.sense * difference > 0, 0, difference)

    def is_feasible(self, point: Reals) -> bool:
        """Whether the model is defined, and meets every goal that is not a measurement."""
        met = abs(self.misses(point)) <= self.tolerance
        return self.model.is_defined(point) and bool(met[self.rows.constraint].all())

    def losses(self, point: Reals) -> Reals:
        """A feasible point should make the largest of these small: the objective's, or χ²."""
        rows = self.rows
        if rows.objective.any():
            return (-rows.sense * self.model(point))[rows.objective]
        scores = self.misses(point)[rows.measured] / self.sigma[rows.measured]
        return np.array([scores @ scores])

    def rank(self, point: Reals) -> tuple[int, float]:
        """Orders points: feasible by their loss, infeasible by their misses, then undefined."""
        if self.is_feasible(point):
            return 0, float(self.losses(point).max())
        if self.model.is_defined(point):
            constraint = self.rows.constraint
            size = np.where(self.size > 0, self.size, 1)
            return 1, float(np.sum((self.misses(point) / size)[constraint] ** 2))
        return 2, 0.0

    def moved(self, point: Reals, j: int, step: float) -> Reals | None:
        """The point with `step` added to parameter j, or None if that is out of bounds."""
        moved = point.copy()
        moved[j] += np.copysign(max(abs(step), _least_step(point[j])), step)
        return moved if self.low[j] <= moved[j] <= self.high[j] else None

    def slope(self, point: Reals, j: int, step: float) -> Reals:
        """The rows' difference quotient in parameter j; NaN out of bounds, or if undefined."""
        moved = self.moved(point, j, step)
        if moved is None:
            return np.full(len(self.size), np.nan)
        return (self.model(moved) - self.model(point)) / (moved[j] - point[j])

    def sides(self, point: Reals, step: float | Reals) -> Reals:
        """The forward and the backward Jacobian, per scale. Each stands in for the other."""
        steps = step * self.scale
        forward, backward = (
            np.column_stack([self.slope(point, j, sign * h) for j, h in enumerate(steps)])
            for sign in (1, -1)
        )
        both = np.array([forward, backward])
        return np.nan_to_num(np.where(np.isnan(both), both[::-1], both)) * self.scale

    def jacobian(self, point: Reals, step: float = FORWARD_STEP) -> Reals:
        """One-sided differences of the rows, per scale of each parameter."""
        columns = [self._change(point, j, step * scale) for j, scale in enumerate(self.scale)]
        return np.nan_to_num(np.column_stack(columns)) / step

    def gentler_change(self, point: Reals, step: float) -> Reals:
        """Each row's largest change over a step, on the side that crosses no jump."""
        return step * abs(self.sides(point, step)).min(axis=0).max(axis=1)

    def _change(self, point: Reals, j: int, step: float) -> Reals:
        """The rows' change over a step forwards; failing that, minus that backwards."""
        slope = self.slope(point, j, step)
        return step * (self.slope(point, j, -step) if np.isnan(slope[0]) else slope)

    def _probe(self, point: Reals, j: int, guess: float, size: Reals) -> float:
        """The scale of parameter j. It is `guess`, unless the model shows that to be wrong.

        A neighbour's step shrinks while the model bends within it. If it did not have to, and
        it hardly changes the quantities, it grows instead.
        """
        first = step = NEIGHBOUR_STEP * guess
        while step and not self._is_linear(point, j, step, size):
            step /= 10
            if step < max(10 * _least_step(point[j]), first / _PROBE_RANGE):
                return guess
        if step < first or not step or not self._effect(point, j, step, size) < _WEAK_EFFECT:
            return step / NEIGHBOUR_STEP
        return (self._grown(point, j, first, size) or first) / NEIGHBOUR_STEP

    def _grown(self, point: Reals, j: int, first: float, size: Reals) -> float | None:
        """A longer step with a real effect, or None if there is none to be trusted."""
        effect = partial(self._effect, point, j, size=size)
        step = first
        longest = min(_PROBE_RANGE * first, NEIGHBOUR_STEP * (self.high[j] - self.low[j]))
        while effect(step) < _AMPLE_EFFECT and step < longest:
            if effect(step) >= _FAINT_EFFECT and not self._is_proportional(point, j, step):
                break
            step = min(step * (10 if effect(step) > _ROUNDING else 1e3), longest)
        if not effect(step) >= _FAINT_EFFECT or step >= _PROBE_RANGE * first:
            return None
        # If an objective did respond to the first step, only a far longer one is news.
        if self.rows.objective.any() and effect(first) >= _FAINT_EFFECT and step < _FAR * first:
            return None
        change = abs(self._change(point, j, step))
        stretch = abs(abs(self._change(point, j, (1 + _STRETCH) * step)) - change) / _STRETCH
        return step if ((change / 10 < stretch) & (stretch < 10 * change)).any() else None

    def _effect(self, point: Reals, j: int, step: float, size: Reals) -> float:
        """The largest change of a row over its size. That of an objective counts as faint."""
        change = abs(self._change(point, j, step))
        effects = np.divide(change, size, out=np.sign(change), where=size > 0)
        has_size = (size > 0) & ~self.rows.objective
        return float(np.where(has_size, effects, effects.clip(max=_FAINT_EFFECT)).max())

    def _is_linear(self, point: Reals, j: int, step: float, size: Reals) -> bool:
        """Whether the model is nearly a line over this step, on one side at least."""
        # A small feature on a large background matters if it stands out from the errors.
        negligible = _AMPLE_EFFECT * size
        negligible = np.where(
            self.rows.measured, np.minimum(negligible, self.sigma), negligible
        )
        for side in (step, -step):
            slope = self.slope(point, j, side)
            bend = abs(slope - self.slope(point, j, side / 10))
            if (
                bend <= _BEND * self.rows.largest_in_goal(abs(slope)) + negligible / step
            ).all():
                return True
        return False

    def _is_proportional(self, point: Reals, j: int, step: float) -> bool:
        """Whether ten times the step gives about ten times the change."""
        longer = self._change(point, j, 10 * step)
        bend = abs(longer - 10 * self._change(point, j, step))
        return bool((bend <= _BEND * self.rows.largest_in_goal(abs(longer))).all())


def _least_step(value: float) -> float:
    return _LEAST_ROUNDINGS * float(np.spacing(abs(value)))
