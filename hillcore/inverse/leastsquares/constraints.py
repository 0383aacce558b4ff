"""Linear inequalities on a step, and the best step that obeys them.

Minimising a convex quadratic subject to A d <= b is, after a change of variables, the
least-distance problem min |z| subject to G z >= h. One non-negative least-squares problem
solves that [1].

References
----------
.. [1] C. L. Lawson and R. J. Hanson, Solving Least Squares Problems, Prentice-Hall, 1974.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ...checks import TINY, Reals

# Below these fractions of the largest change in A d, a change is rounding.
_NEGLIGIBLE_RATE = 1e-8
_FEASIBILITY_TOL = 1e-9
# The dual residual of a feasible least-distance problem is further from 0 than this.
_INFEASIBLE = 1e-14
# SciPy's default of 3 is too few when constraints are nearly parallel, as on a fine grid.
_NNLS_ITERATIONS_EACH = 30


class LinearConstraints(NamedTuple):
    """A step d is feasible if ``A_ub @ d <= b_ub``. The zero step is, where b_ub >= 0."""

    A_ub: Reals
    b_ub: Reals

    def max_step_length(self, step: Reals) -> float:
        """By how much a feasible step may be multiplied."""
        rates = self.A_ub @ step
        outwards = rates > _NEGLIGIBLE_RATE * abs(rates).max(initial=0)
        ratios = self.b_ub[outwards] / rates[outwards]
        return max(1.0, float(ratios.min(initial=np.inf)))

    def project(self, step: Reals, axes: Reals) -> Reals:
        """The feasible ``step + axes @ z`` with the least ``|z|``.

        If `step` minimises a quadratic model whose inverse Hessian is ``axes @ axes.T``,
        this minimises it under the constraints.
        """
        tolerance = _FEASIBILITY_TOL * float(abs(self.A_ub @ step).max(initial=0))
        # Few constraints are active, so they join the working set as they are violated.
        working = np.zeros(len(self.b_ub), bool)
        projected = step
        while True:
            violated = (self.A_ub @ projected > self.b_ub + tolerance) & ~working
            if not violated.any():
                return projected
            working |= violated
            A = self.A_ub[working]
            z = _least_distance(-A @ axes, A @ step - self.b_ub[working])
            if z is None:
                return np.zeros_like(step)
            projected = step + axes @ z


def _least_distance(G: Reals, h: Reals) -> Reals | None:
    """The shortest z with ``G @ z >= h``; None if rounding leaves none."""
    lengths = np.linalg.norm(G, axis=1) + TINY
    scale = (h / lengths).max()
    dual = np.vstack([G.T, h / scale]) / lengths
    last_axis = np.append(np.zeros(G.shape[1]), 1.0)
    try:
        multipliers, _ = nnls(dual, last_axis, maxiter=_NNLS_ITERATIONS_EACH * (len(h) + 4))
    except RuntimeError:  # It has reached its cap.
        return None
    residual = dual @ multipliers - last_axis
    if residual[-1] >= -_INFEASIBLE:
        return None
    return -scale * residual[:-1] / residual[-1]
