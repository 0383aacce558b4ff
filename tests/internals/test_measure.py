"""The private parts behind `tests/inverse/test_measure.py`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hillcore as hc
from hillcore.inverse.measure_model import MeasureModel, first_order_violation
from tests.inverse.test_measure import KINKED, WIDE

P = hc.PiecewisePotential


def test_the_violation_is_the_slope_of_the_cost():
    """One mass is not the best measure, and a second lowers the cost at the stated rate."""
    V = hc.fit_measure(KINKED, B=1, n_masses=1).potential
    violation, place = first_order_violation(V, KINKED.reduced, 1)
    x, step = np.linspace(0, 2 * np.pi, 41)[1:-1], 1e-8
    slopes = [
        (hc.cost(P(V.widths, V.heights, [*V.deltas, (at, step)]), KINKED) - hc.cost(V, KINKED))
        / step
        for at in (*x, 2 * np.pi * place)
    ]
    pulls = 2 * abs(hc.bands(V, KINKED.q, 1).energies - KINKED.energies)
    scale = (pulls * abs(hc.bloch_functions(V, KINKED.q, x, 1)[:, 0]) ** 2).mean(axis=0).max()
    assert_allclose(slopes[-1], min(slopes), rtol=0.01)
    assert_allclose(violation, np.abs(slopes).max() / scale, rtol=0.05)


@pytest.mark.parametrize("shift, is_minimum", [(0, True), (0.01, False)])
def test_a_closed_gap_is_judged_by_its_one_sided_slopes(shift, is_minimum):
    """For |q| a constant is proved optimal, though a plain eigenvector says otherwise."""
    V = P([2 * np.pi], [np.mean(abs(WIDE.q) - WIDE.q**2) + shift])
    assert (first_order_violation(V, WIDE.reduced, 1).violation < 1e-8) == is_minimum


def test_a_concave_kink_is_no_minimum():
    """Here opening the gap lowers the cost, whichever way it is opened."""
    target = hc.Target.from_functions([lambda q: q**2 / 2])
    V = P([2 * np.pi], [np.mean(-(target.q**2) / 2)])
    assert first_order_violation(V, target.reduced, 1).violation > 0.05


@pytest.mark.parametrize("n_bands, copies", [(3, 1), (1, 3)])
def test_the_model_has_the_cost_and_gradient_of_its_potential(n_bands, copies):
    target = hc.Target.from_potential(hc.dirac_comb(1.0, period=3), n_bands, n_q=5)
    model = MeasureModel(target.reduced, 3, lowest=-50, origin=0.2, steps=3, copies=copies)
    point = model.at(model.unknowns(np.array([0.3, -1, 2]), [1, 0.7], [0.3, 2.5]))

    def cost(unknowns):
        return (
            hc.cost(model.potential(point._replace(unknowns=unknowns)), target)
            / (2 * np.pi / 3) ** 4
        )

    assert_allclose(cost(point.unknowns), point.cost)
    rises = [cost(point.unknowns + h) - cost(point.unknowns - h) for h in 1e-6 * np.eye(7)]
    assert_allclose(point.gradient, np.array(rises) / 2e-6, atol=1e-7)
