"""The private parts behind `tests/inverse/test_extremal.py`."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import hillcore as hc
from hillcore.inverse import extremal as search
from hillcore.inverse.extremal.objective import Objective
from hillcore.inverse.extremal.result import judge_maximum
from hillcore.inverse.extremal.switching import optimality
from tests.inverse.test_extremal import TWO_PI, barrier, last_gap, shared_extremal


def test_a_maximum_on_the_brink_of_a_jump_is_called_so():
    V = shared_extremal(last_gap, 2, (0, 1), period=TWO_PI).potential
    brink = hc.band_edges(V, 1)[0, 0] + 1e-6
    objective = Objective(lambda e: last_gap(e) - (e[0, 0] > brink), None, 2, 0, 1, 1)
    success, message = judge_maximum(0.6, 2, True, optimality(objective, V))
    assert not success and "jumps" in message


def test_the_residual_of_a_wrong_potential_is_its_first_order_gain():
    V = barrier(2.0)
    x = (np.arange(4000) + 0.5) * TWO_PI / 4000
    lower, upper = abs(hc.bloch_functions(V, 0.5, x, 2)[0]) ** 2
    G = upper - lower
    test = optimality(Objective(last_gap, None, 2, 0, 1, 1), V)
    assert test.residual == pytest.approx((G.clip(0) - G * V(x)).sum() / abs(G).sum(), rel=1e-2)
    success, message = judge_maximum(0.5, 2, True, test)
    assert not success and "fails" in message


def test_the_search_inserts_a_missing_layer_where_the_condition_fails(monkeypatch):
    objective = Objective(last_gap, None, 3, 0, 1, 1)
    double, _ = search._refined(objective, barrier(1.5))
    monkeypatch.setattr(search, "_INSERTIONS", 0)
    single, _ = search._refined(objective, barrier(1.5))
    assert optimality(objective, single).residual > 0.1
    # Two equal cells of half the period are one cell with a quarter of the height.
    half = minimize_scalar(lambda b: -hc.band_gaps(barrier(b, 0.25), 1)[0], bounds=(1, 5))
    assert hc.band_gaps(double, 2)[1] == pytest.approx(-4 * half.fun, rel=1e-7)
