"""`fit` with an accuracy, and with bounds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import hillcore as hc
from hillcore.examples import random_potential
from tests.inverse.test_search import noisy
from tests.references import superlattice_target

F = hc.FourierPotential
STEPS = hc.Target.from_potential(hc.PiecewisePotential([4, 2], [1, 3]), n_q=12)


def values(V):
    return V(np.linspace(0, V.period, 200_001))


def misfit(V, target):
    return (hc.cost(V, target) / target.n_bands) ** 0.5


def test_a_looser_accuracy_gives_a_gentler_potential_and_no_more():
    target, spans = superlattice_target(), []
    for meV in (3, 0.3, 0.1):
        accuracy = target.units.to_hill(meV)
        result = hc.fit(target, accuracy=accuracy)
        assert result.matched and 0.9 < misfit(result.potential, target) / accuracy <= 1
        spans.append(target.units.from_hill(np.ptp(values(result.potential))))
    assert spans == sorted(spans) and spans[1] < 700 and spans[2] < 1800


@pytest.mark.parametrize("n_q", [11, 100, 2500])
def test_noisy_data_are_fitted_to_their_noise(n_q):
    result = hc.fit(target := noisy(n_q), accuracy=1.2e-3)
    assert result.matched and 1.1e-3 < misfit(result.potential, target) <= 1.2e-3
    assert np.ptp(values(result.potential)) < 4.5


def noisy_band(V, n_bands, sigma, seed):
    q = np.linspace(0, 0.5, 21)
    true = hc.bands(V, q, n_bands).energies
    return hc.Target(q, true + sigma * np.random.default_rng(seed).normal(size=true.shape))


def test_the_default_fit_does_not_chase_noise_but_the_plain_one_does():
    target = noisy_band(F(cos=[0.6]), 1, 0.01, 0)
    result, plain = hc.fit(target), hc.fit(target, smoothness=0)
    assert np.ptp(values(result.potential)) == pytest.approx(1.2, rel=0.3)
    assert np.ptp(values(plain.potential)) > 20 and plain.cost < result.cost
    assert result.success and "smoothness=0" in result.message
    assert "local minimum" not in result.message and "local minimum" in plain.message


def test_noisy_bands_give_potentials_of_about_the_true_size_and_bands_within_the_noise():
    errors = []
    for seed in range(12):
        V, n_bands, sigma = random_potential(2, seed, amplitude=0.6), 1 + seed % 2, 0.003
        target = noisy_band(V, n_bands, sigma, seed)
        found = hc.fit(target).potential
        assert np.ptp(values(found)) < 3 * np.ptp(values(V))
        errors.append(misfit(found, noisy_band(V, n_bands, 0, 0)) / sigma)
    assert np.median(errors) < 0.4


def test_a_few_points_are_not_all_put_down_to_noise():
    energies = [
        [-20.28, -18.10],
        [-26.31, -6.17],
        [-29.35, 10.08],
        [-26.29, -6.51],
        [-20.07, -18.18],
    ]
    target = hc.Target(np.linspace(-0.5, 0.5, 5), energies, period=1)
    assert hc.band_gaps(hc.fit(target).potential, 1)[0] == pytest.approx(2.1, abs=0.5)


def test_a_band_that_no_potential_has_gets_no_huge_one_for_a_tiny_gain():
    target = superlattice_target(21)
    result, plain = hc.fit(target), hc.fit(target, smoothness=0)
    assert np.ptp(values(result.potential)) < np.ptp(values(plain.potential)) / 2
    widest = np.ptp(target.energies, axis=0).max()
    assert misfit(result.potential, target) < misfit(plain.potential, target) + widest / 100


def test_a_miss_with_no_smaller_rival_keeps_its_minimiser():
    target = hc.Target.from_functions([lambda q: abs(q) / 4])
    assert hc.fit(target).potential == hc.fit(target, smoothness=0).potential


def test_residuals_are_the_bands_less_the_target():
    q = np.array([0.1, -0.3, 0.5])
    target = hc.Target(q, (1 - abs(q)) ** 2 + [0.1, 0.2, 0.6], [1, 0, 3], first_band=2)
    result = hc.fit(target, initial=F(), max_iter=0, max_p=1)
    expected = hc.bands(result.potential, q, 2).energies[:, 1] - target.energies[:, 1]
    assert np.isnan(result.residuals[:, 0]).all()
    assert_allclose(result.residuals[:, 1], expected * [1, np.nan, 1])
    assert_allclose(np.nansum(target.shares * result.residuals**2), result.cost)


def test_a_constant_is_returned_if_it_will_do():
    assert np.ptp(values(hc.fit(STEPS, accuracy=10).potential)) < 1e-3


def test_an_accuracy_out_of_reach_says_so():
    result = hc.fit(target := noisy(11), accuracy=1e-5)
    assert result.success and not result.matched and "not reached" in result.message
    assert result.cost < 1.15 * hc.fit(target, smoothness=0).cost


@pytest.mark.parametrize("bounds", [(0.8, 3.2), (None, 2.5), (1.2, None), (1.5, 2.5)])
@pytest.mark.parametrize(
    "initial", [None, random_potential(4, 0, period=6)], ids=["even", "sines"]
)
def test_bounds_hold_everywhere_and_are_named_on_a_miss(bounds, initial):
    result = hc.fit(STEPS, bounds=bounds, initial=initial)
    V, (low, high) = values(result.potential), bounds
    assert (low is None or V.min() >= low) and (high is None or V.max() <= high)
    assert result.success and ("V rests on" in result.message) == (not result.matched)
    assert result.matched or bounds != (0.8, 3.2)


def test_a_bounded_minimum_is_that_of_scipy():
    x = np.linspace(0, 3, 400)
    waves = np.cos(np.outer(x, np.arange(4)) * np.pi / 3)
    inside = {"type": "ineq", "fun": lambda c: np.append(waves @ c - 1.2, 2.6 - waves @ c)}
    rival = minimize(
        lambda c: hc.cost(F(c[0], c[1:], period=6), STEPS),
        [1.7, 0.5, 0.2, 0],
        constraints=inside,
        tol=1e-12,
    )
    assert_allclose(hc.fit(STEPS, bounds=(1.2, 2.6), max_p=3).cost, rival.fun, rtol=2e-3)


def test_a_floor_above_the_target_is_named_in_the_users_units():
    target = superlattice_target(11)
    result = hc.fit(target, bounds=target.units.to_hill([100, 400]), max_p=4)
    assert "lower bound, 100 meV" in result.message
    top = 100 + 38.09982111 / 0.067 * (np.pi / 12) ** 2  # of the free band, lifted to the bound
    assert (
        f"at least {top:.4g} meV at q = 0.5, where the target has 66.78 meV" in result.message
    )


def test_accuracy_and_bounds_together():
    target = superlattice_target(51)
    bounds, accuracy = target.units.to_hill([-10, 600]), target.units.to_hill(1.5)
    result = hc.fit(target, bounds=bounds, accuracy=accuracy)
    assert result.matched and misfit(result.potential, target) > 0.9 * accuracy
    assert bounds[0] <= values(result.potential).min()


def test_once_the_answer_is_complete_only_the_user_can_stop_the_fit():
    """The last iterations serve only the remark on a slightly larger accuracy."""
    whole = hc.fit(STEPS, accuracy=0.01)
    spent = hc.fit(STEPS, accuracy=0.01, max_iter=whole.nit - 1)
    assert spent.success and spent.potential == whole.potential
    steps = iter(range(whole.nit - 1, -1, -1))
    stopped = hc.fit(STEPS, accuracy=0.01, callback=lambda _: next(steps) == 0)
    assert not stopped.success and "callback" in stopped.message
