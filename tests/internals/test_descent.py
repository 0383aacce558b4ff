"""The private parts behind `tests/inverse/test_descent.py`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der

from hillcore.inverse.descent import Iterate
from hillcore.inverse.line_search import DESCENTS, line_search


@pytest.mark.parametrize("name, most", [("bfgs", 40), ("pr", 80), ("sd", 30_000)])
def test_each_direction_minimises_rosenbrock(name, most):
    def at(x):
        return Iterate(x, 0, rosen(x), rosen_der(x))

    rule, here, steps = DESCENTS[name](), at(np.array([-1.2, 1.0])), 0
    while np.linalg.norm(here.gradient) > 1e-3:
        D, x = rule.direction(here.gradient), here.W
        t, there = line_search(
            lambda t, x=x, D=D: at(x + t * D), here, D, rule.first_trial(here.gradient @ D)
        )
        assert abs(there.gradient @ D) <= 0.1 * abs(here.gradient @ D)
        rule.learn(t * D, here.gradient, there.gradient)
        here, steps = there, steps + 1
    assert steps <= most
    assert_allclose(here.W, 1, atol=5e-3)


def test_the_line_search_falls_back_on_a_step_that_bfgs_must_not_learn_from():
    def at(t):
        """A concave descent that ends at a wall, so that the slope never flattens."""
        return Iterate(np.array([t]), 0, -t - t**2 if t < 1 else 1.0, np.array([-1 - 2 * t]))

    t, there = line_search(at, at(0.0), np.ones(1), 0.5)
    assert there.objective < 0 and t * (there.gradient - at(0.0).gradient) < 0
    rule = DESCENTS["bfgs"]()
    rule.learn(there.W, at(0.0).gradient, there.gradient)
    assert rule.inverse_hessian is None
