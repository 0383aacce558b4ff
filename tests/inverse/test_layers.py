import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar

import hillcore as hc
from tests.references import superlattice_target

P = hc.PiecewisePotential
BOTH = ("widths", "heights")


def test_recovers_the_widths_of_a_real_superlattice():
    target = superlattice_target(101)
    heights, masses = target.units.to_hill([0, 334.1965]), [1, 0.1002 / 0.067]
    V = hc.fit_layers(target, P([8, 4], heights, effective_masses=masses)).potential
    assert_allclose(V.widths, 6, atol=1e-4)
    assert_array_equal([V.heights, V.effective_masses], [heights, masses])
    assert V.period == 12


@pytest.mark.parametrize("vary", ["widths", "heights", BOTH])
@pytest.mark.parametrize("count", [3, 6, 20])
def test_matches_a_stack_from_a_rough_guess(vary, count):
    random = np.random.default_rng(count)
    widths, heights = random.uniform(0.5, 1.5, count) / count, random.uniform(0, 150, count)
    masses, deltas = random.uniform(0.5, 2, count), [(0.01, 3.0)]
    target = hc.Target.from_potential(
        P(widths, heights, deltas, effective_masses=masses), n_q=8
    )
    if "widths" in vary:
        rough = widths * random.uniform(0.8, 1.2, count)
        widths = rough * widths.sum() / rough.sum()
    if "heights" in vary:
        heights = heights * random.uniform(0.8, 1.2, count) + 1000
    initial = P(widths, heights, deltas, effective_masses=masses)
    result = hc.fit_layers(target, initial, vary=vary)
    assert result.matched and result.cost == hc.cost(result.potential, target)
    assert result.potential.deltas == initial.deltas
    for name in BOTH:
        assert np.array_equal(getattr(result.potential, name), getattr(initial, name)) == (
            name not in vary
        )


def test_leaves_a_symmetric_start():
    target = hc.Target.from_potential(P([1.3, 0.5, 0.7, 0.5], [0, 20, 0, 20]), 2, n_q=8)
    assert hc.fit_layers(target, P([1, 0.5, 1, 0.5], [0, 20, 0, 20])).matched


def test_the_energy_zero_is_not_fitted_with_the_widths():
    target = hc.Target.from_potential(P([2, 1], [0.3, 5.3]), 2, n_q=8)
    result = hc.fit_layers(target, P([1.5, 1.5], [0, 5]))
    best = minimize_scalar(lambda w: hc.cost(P([w, 3 - w], [0, 5]), target), bounds=(1, 2.9))
    assert result.success and not result.matched
    assert_allclose(result.cost, best.fun, rtol=1e-6)


def test_a_least_width_and_bounds_hold_and_are_named():
    target = hc.Target.from_potential(P([2.8, 0.2], [0, 30]), n_q=8)
    result = hc.fit_layers(target, P([2.9, 0.1], [0, 30]), min_width=0.5)
    assert_allclose(result.potential.widths, [2.5, 0.5])
    assert (
        result.potential.widths.min() >= 0.5
        and "Layer 2 is held at min_width" in result.message
    )

    result = hc.fit_layers(target, P([2, 1], [0, 30]), vary=BOTH, bounds=(None, 10))
    assert_allclose(result.potential.heights.max(), 10)
    assert result.potential.heights.max() <= 10 and "the upper bound, 10" in result.message
