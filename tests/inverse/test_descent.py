import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hillcore as hc
from hillcore.examples import appendix_potential, random_potential

TARGET = hc.Target.from_potential(random_potential(4, 0))


def test_the_degenerate_gradient_alone_leaves_zero_but_stays_even():
    target = hc.Target.from_potential(random_potential(2, 0))
    even, free = (hc.fit_naive(target, 2, 8, nudge=nudge) for nudge in (0, 0.05))
    assert abs(even.potential.sin).max() < 1e-4 < 0.1 < abs(even.potential.cos[0])
    assert free.cost < even.cost / 100


def test_the_reported_cost_is_not_the_coarse_one():
    result = hc.fit_naive(TARGET, 2, 1)
    assert result.cost == hc.cost(result.potential, TARGET) > result.history[-1].cost + 1e-3


def test_other_units_behave_the_same():
    plain, scaled = (
        hc.fit_adaptive(hc.Target.from_potential(random_potential(1, 0, period=period)))
        for period in (2 * np.pi, 2 * np.pi / 8)
    )
    assert (plain.nit, plain.s, plain.p) == (scaled.nit, scaled.s, scaled.p)
    assert_allclose(scaled.cost, 8**4 * plain.cost, rtol=1e-3)


def test_adaptive_gives_up_at_max_s():
    result = hc.fit_adaptive(TARGET, max_s=2)
    assert not result.success and "max_s=2" in result.message


def test_a_negative_estimate_warns_and_counts_by_its_size():
    V, failing = appendix_potential(), partial(hc.shift_estimate, theta=5, kappa=0)
    estimate = failing(V, TARGET.q, 3, 2)
    assert estimate.min() < 0 < estimate.max()
    with pytest.warns(hc.ResolutionWarning, match="negative") as caught:
        criterion = hc.basis_criterion(V, TARGET, 2, failing)
    assert [warning.filename for warning in caught] == [__file__]
    assert criterion == hc.basis_criterion(V, TARGET, 2, lambda *_: abs(estimate))


@pytest.mark.parametrize("period", [2 * np.pi, 1e-4, 1e4])
def test_only_an_estimate_negative_beyond_rounding_warns(period):
    V = random_potential(2, 0, period=period)
    target = hc.Target.from_potential(V)
    scale = np.full(target.energies.shape, (2 * np.pi / period) ** 2)
    with warnings.catch_warnings(action="error"):
        hc.basis_criterion(V, target, 12, lambda *_: -1e-13 * scale)
    with pytest.warns(hc.ResolutionWarning, match="negative"):
        hc.basis_criterion(V, target, 12, lambda *_: -1e-8 * scale)


def test_negative_estimates_warn_once_in_a_fit_and_leave_its_result_alone():
    with warnings.catch_warnings(record=True, action="default") as caught:
        negated = hc.fit_adaptive(TARGET, estimator=lambda *args: -hc.shift_estimate(*args))
    assert [warning.category for warning in caught] == [hc.ResolutionWarning]
    plain = hc.fit_adaptive(TARGET)
    assert (negated.potential, negated.s, negated.nit) == (plain.potential, plain.s, plain.nit)


@pytest.mark.parametrize("descent", ["sd", "pr", "bfgs"])
def test_naive_leaves_zero_and_stops(descent):
    result = hc.fit_naive(TARGET, 4, 8, descent=descent)
    assert result.success and result.cost < 1e-4
    assert np.linalg.norm(hc.cost_gradient(result.potential, TARGET, 8)) <= 1e-5
    assert_allclose(result.history[0].cost, hc.cost(hc.FourierPotential(), TARGET))
    assert (np.diff(result.history.cost[1:]) < 0).all()


@pytest.mark.parametrize("descent", ["sd", "pr", "bfgs"])
@pytest.mark.parametrize("estimator", ["article", "guaranteed"])
def test_adaptive_leaves_zero_and_meets_all_three_criteria(descent, estimator):
    result = hc.fit_adaptive(TARGET, descent=descent, estimator=estimator)
    V, s, p = result.potential, result.s, result.p
    assert result.success and result.cost < 1e-4
    assert np.linalg.norm(hc.cost_gradient(V, TARGET, s)) <= 1e-5
    assert hc.basis_criterion(V, TARGET, s, estimator) <= 1e-6
    assert hc.mode_criterion(V, TARGET, s, p) <= 1e-6
    assert (result.history[0].s, result.history[0].p) == (1, 1)
    assert (result.history[-1].s, result.history[-1].p) == (s, p)
