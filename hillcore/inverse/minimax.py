"""The least value of the largest of several smooth functions, under constraints.

The largest of the f_i has a kink wherever two of them cross, and its minimum tends to lie on
one. The *epigraph form* has none: minimise t over (x, t), subject to f_i(x) <= t for every i
[1]. Sequential quadratic programming solves that [2].

References
----------
.. [1] J. Nocedal and S. J. Wright, Numerical Optimization, 2nd ed., Springer, 2006.
.. [2] D. Kraft, "A software package for sequential quadratic programming", DFVLR-FB 88-28,
   1988.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..arrays import Reals


class Terms(NamedTuple):
    """The values of a problem's functions at a point, or their Jacobians."""

    losses: Reals
    inequalities: Reals  # must not be negative
    equalities: Reals  # must vanish


def minimax(
    values: Callable[[Reals], Terms],
    jacobians: Callable[[Reals], Terms],
    start: Reals,
    low: Reals,
    high: Reals,
    *,
    tol: float,
    steps: int,
) -> tuple[list[Reals], bool]:
    """The iterates from `start` on, and whether they converged. The last may be infeasible.

    The variables and the slopes should be of order one. `tol` limits both the gain of the last
    step and the violation of the constraints.
    """
    n = len(start)
    first = values(start)
    offset = first.losses.max()
    # A lone loss has no kink to remove, and SLSQP needs fewer steps without t.
    has_level = len(first.losses) > 1
    # The bounds go in as constraints, since SLSQP warns if it oversteps one by rounding.
    limits = np.concatenate([low, -high])
    sides = np.vstack([np.eye(n), -np.eye(n)])[np.isfinite(limits)]
    limits = limits[np.isfinite(limits)]

    def x(z: Reals) -> Reals:
        return z[:n].clip(low, high)

    def padded(matrix: Reals, on_level: float = 0.0) -> Reals:
        return np.column_stack([matrix, np.full((len(matrix), int(has_level)), on_level)])

    def loss(z: Reals) -> float:
        return z[n] if has_level else values(x(z)).losses[0] - offset

    def gradient(z: Reals) -> Reals:
        return np.append(np.zeros(n), 1.0) if has_level else jacobians(x(z)).losses[0].copy()

    def slack(z: Reals) -> Reals:
        losses, inequalities, _ = values(x(z))
        below_level = z[n] - (losses - offset) if has_level else []
        return np.concatenate([below_level, inequalities, sides @ z[:n] - limits])

    def slack_jacobian(z: Reals) -> Reals:
        losses, inequalities, _ = jacobians(x(z))
        below_level = [padded(-losses, 1.0)] if has_level else []
        return np.vstack([*below_level, padded(inequalities), padded(sides)])

    equalities = {
        "type": "eq",
        "fun": lambda z: values(x(z)).equalities,
        "jac": lambda z: padded(jacobians(x(z)).equalities),
    }
    path = [start]
    found = minimize(
        loss,
        padded(start[None])[0],
        jac=gradient,
        method="SLSQP",
        constraints=[equalities, {"type": "ineq", "fun": slack, "jac": slack_jacobian}],
        callback=lambda z: path.append(x(z)),
        options={"ftol": tol, "maxiter": steps},
    )
    return [*path, x(found.x)], bool(found.success)
