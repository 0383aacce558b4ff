"""Three rules for a descent direction, and the one line search that follows them [1].

The search brackets, and then interpolates by cubics. It looks for a step t that meets the
strong Wolfe conditions, f(t) <= f(0) + c₁ t f'(0) and |f'(t)| <= c₂ |f'(0)|. See the chapter
that compares the algorithms.

References
----------
.. [1] J. Nocedal and S. J. Wright, Numerical Optimization, second edition, Springer, 2006.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..arrays import Reals


class SteepestDescent:
    """Go against the gradient."""

    def __init__(self) -> None:
        self.last_drop: float | None = None

    def direction(self, gradient: Reals) -> Reals:
        """A direction in which the objective falls."""
        return -gradient

    def first_trial(self, slope: float) -> float:
        """The step to try first: the one that would gain as much as the last did."""
        return 0.2 if self.last_drop is None else self.last_drop / slope

    def learn(self, step: Reals, before: Reals, after: Reals) -> None:
        """Take note of a step, and of the gradients at its two ends."""
        self.last_drop = float(step @ before)


class PolakRibiere(SteepestDescent):
    """Conjugate gradients, restarted whenever the formula would point backwards."""

    def __init__(self) -> None:
        super().__init__()
        self.previous: Reals | None = None
        self.beta = 0.0

    def direction(self, gradient: Reals) -> Reals:
        direction = -gradient
        if self.previous is not None:
            direction += self.beta * self.previous
        self.previous = direction if direction @ gradient < 0 else -gradient
        return self.previous

    def learn(self, step: Reals, before: Reals, after: Reals) -> None:
        super().learn(step, before, after)
        self.beta = max(0.0, float(after @ (after - before) / (before @ before)))


class BFGS(SteepestDescent):
    """Quasi-Newton: learn the inverse Hessian from the change of the gradient."""

    def __init__(self, inverse_hessian: Reals | None = None) -> None:
        super().__init__()
        self.inverse_hessian = inverse_hessian

    def direction(self, gradient: Reals) -> Reals:
        if self.inverse_hessian is not None:
            direction = -self.inverse_hessian @ gradient
            if direction @ gradient < 0:
                return direction
            self.inverse_hessian = None
        return -gradient

    def first_trial(self, slope: float) -> float:
        return super().first_trial(slope) if self.inverse_hessian is None else 1.0

    def learn(self, step: Reals, before: Reals, after: Reals) -> None:
        change = after - before
        if (curvature := step @ change) <= 0:
            return
        identity = np.eye(len(step))
        known = identity if self.inverse_hessian is None else self.inverse_hessian
        shear = identity - np.outer(step, change) / curvature
        self.inverse_hessian = shear @ known @ shear.T + np.outer(step, step) / curvature


DESCENTS = {"sd": SteepestDescent, "pr": PolakRibiere, "bfgs": BFGS}


_MOST_TRIALS = 30
_WOLFE_C1 = 1e-4


class Evaluated(Protocol):
    """What the line search needs to know about a point."""

    @property
    def objective(self) -> float: ...
    @property
    def gradient(self) -> Reals: ...


P = TypeVar("P", bound=Evaluated)


class _Trial(NamedTuple):
    t: float
    value: float
    slope: float


def line_search(
    at: Callable[[float], P],
    start: P,
    direction: Reals,
    t: float,
    *,
    c2: float = 0.1,
    kinks: bool = False,
    longest: float = math.inf,
) -> tuple[float, P] | None:
    """A step near the first minimum along `direction`, or None if none goes down.

    `at(t)` evaluates the point at step t, and `t` is the first step to try. A step is
    taken when it lowers the objective and the slope has shrunk to the fraction
    `c2` (the strong Wolfe conditions). With `kinks`, any rising slope will do,
    since at a kink the slope jumps over zero. No step goes beyond `longest`.
    """
    origin = low = _Trial(0.0, start.objective, float(start.gradient @ direction))
    high = None
    best = None
    for _ in range(_MOST_TRIALS):
        point = at(t)
        trial = _Trial(t, point.objective, float(point.gradient @ direction))
        went_down = trial.value < min(low.value, origin.value + _WOLFE_C1 * t * origin.slope)
        if went_down:
            steepness = max(-trial.slope, 0) if kinks else abs(trial.slope)
            if steepness <= -c2 * origin.slope:
                return t, point
            if best is None or trial.value < best[1].objective:
                best = t, point
        if went_down and trial.slope < 0:
            low = trial
        else:
            high = trial
        if high is None:
            if t >= longest:
                break
            t = min(_extrapolate(origin, low), longest)
        elif (high.t - low.t) * -origin.slope > 1e-15 * origin.value:
            t = _interpolate(low, high)
        else:
            break  # What is left to gain is below rounding.
    return best


def _extrapolate(origin: _Trial, low: _Trial) -> float:
    """Where the slope would reach zero, but at most ten times further out."""
    lost = 1 - low.slope / origin.slope
    return low.t / min(max(lost, 0.1), 0.9)


def _interpolate(low: _Trial, high: _Trial) -> float:
    """The minimum of the cubic through both ends, kept away from them."""
    width = high.t - low.t
    bend = low.slope + high.slope - 3 * (high.value - low.value) / width
    root = math.sqrt(max(bend**2 - low.slope * high.slope, 0))
    span = high.slope - low.slope + 2 * root
    fraction = 1 - (high.slope + root - bend) / span if span > 0 else 0.5
    return low.t + width * min(max(fraction, 0.05), 0.95)
