import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import hillcore as hc
from hillcore.examples import random_potential
from tests.references import lame, precise_bands, target_on

F = hc.FourierPotential


def assert_matched(target):
    result = hc.fit(target)
    exact = precise_bands(result.potential, target.q, target.n_bands, s=max(40, result.s + 15))
    cost, tol = ((exact - target.energies) ** 2).sum(1).mean(), (2 * np.pi / target.period) ** 4
    assert result.success and result.matched and "matched" in result.message
    assert cost <= 1e-10 * tol and abs(result.cost - cost) < 1e-13 * tol


@pytest.mark.parametrize("p", [1, 4, 8, 12])
@pytest.mark.parametrize("n_bands", range(1, 7))
def test_random_targets(p, n_bands):
    assert_matched(hc.Target.from_potential(random_potential(p, n_bands), n_bands))


@pytest.mark.parametrize("n_bands", [1, 2, 4, 6])
@pytest.mark.parametrize(
    "V",
    [
        F(),
        F(cos=[0, 1]),
        lame(0.9),
        F(cos=[5]),
        F(cos=[200]),
        F(cos=[0.1, -20]),
        F(cos=[3, 8], sin=[0.5]),
        F(1e6, [1, 0.5]),
        random_potential(4, 0, period=1e-9),
        random_potential(4, 0, period=500),
        hc.dirac_comb(3.0),
    ],
    ids=repr,
)
def test_hard_targets(V, n_bands):
    assert_matched(hc.Target.from_potential(V, n_bands, n_q=8))


@pytest.mark.parametrize("q", [[0.25], np.linspace(0.1, 0.4, 7), np.linspace(2.05, 2.45, 60)])
def test_points_that_miss_the_edge(q):
    assert_matched(target_on(random_potential(8, 0), q))


def test_a_problem_in_other_units_behaves_the_same():
    plain, scaled = (
        hc.fit(hc.Target.from_potential(random_potential(4, 0, period=period)))
        for period in (2 * np.pi, 2 * np.pi / 10)
    )
    assert plain.nfev == scaled.nfev
    assert_allclose(scaled.potential.cos, 100 * plain.potential.cos, rtol=1e-5)


def test_a_tighter_tolerance_is_met():
    assert hc.fit(hc.Target.from_potential(random_potential(4, 0)), tol=1e-16).cost <= 1e-16


def test_ignores_what_has_no_weight():
    whole = hc.Target.from_potential(random_potential(4, 0))
    energies, weights = whole.energies.copy(), np.ones((25, 3))
    energies[::3, 1], weights[::3, 1] = 99, 0
    assert hc.cost(hc.fit(hc.Target(whole.q, energies, weights)).potential, whole) < 1e-9


@pytest.mark.parametrize(
    "functions",
    [
        [lambda q: abs(q) / 4],
        [abs],
        [lambda q: 1.3 * q**2, lambda q: 0.3 + 1.3 * (1 - abs(q)) ** 2],
        [lambda q: 0.1 * q**2 + 0.01 * np.sin(40 * q), lambda q: 1 - abs(q) / 2],
    ],
)
def test_an_impossible_target_ends_at_a_minimum_and_says_so(functions):
    target = hc.Target.from_functions(functions)
    result = hc.fit(target, smoothness=0)
    assert result.success and "approached" in result.message and "minimum" in result.message
    assert not result.matched
    # The last target has a minimum as low at twice this size, which must be passed over.
    assert np.ptp(result.potential(np.linspace(0, 2 * np.pi, 200))) < 30
    start = np.append(result.potential.mean, result.potential.cos)
    options = {"maxfev": 200, "initial_simplex": start + 1e-3 * np.eye(len(start) + 1)[:, 1:]}
    rival = minimize(
        lambda c: hc.cost(F(c[0], c[1:]), target), start, method="Nelder-Mead", options=options
    )
    assert rival.fun > result.cost * (1 - 1e-5)


def test_starts_where_it_is_told():
    V = random_potential(4, 0)
    target = hc.Target.from_potential(V)
    near = hc.fit(target, initial=F(V.mean, V.cos + 0.02, V.sin - 0.02))
    assert near.cost <= 1e-10 and hc.align(near.potential, V).distance < 0.1
    assert hc.align(hc.fit(target).potential, V).distance > 0.3
    assert hc.align(hc.fit(target, initial=V).potential, V).distance < 1e-9
    assert hc.fit(target, initial=F()).cost <= 1e-10


def test_respects_the_cap_on_p():
    result = hc.fit(hc.Target.from_potential(random_potential(8, 0)), max_p=2)
    assert result.p == result.potential.p == 2 and "cap on p" in result.message


def test_smoothness_trades_cost_for_slope_at_the_stated_rate():
    target, weight = hc.Target.from_potential(random_potential(8, 0)), 1e-3
    V = hc.fit(target, smoothness=weight).potential
    gradient = hc.cost_gradient(V, target, 25)[V.p + 1 :]
    assert_allclose(gradient, -weight * np.arange(1, V.p + 1) ** 2 * V.cos, atol=1e-6)
    assert abs(gradient).max() > 1e-4


def test_same_input_same_result():
    target = hc.Target.from_functions([lambda q: abs(q) / 4])
    first, second = hc.fit(target), hc.fit(target)
    assert first == second and hash(first) == hash(second)
    assert first != hc.fit(target, max_iter=5)


@pytest.mark.parametrize("cos", [[0, -20.3], [0.39, 0.29, 27.85], [0, 0, 0, 52.5]])
def test_all_but_the_last_band_of_a_cluster(cos):
    assert_matched(hc.Target.from_potential(F(cos=cos), len(cos) - 1, n_q=15))


@pytest.mark.parametrize("n_bands", [1, 2, 3, 6])
@pytest.mark.parametrize("amplitude", [0.05, 0.8, 3])
def test_the_bands_of_a_cosine_give_back_the_cosine(amplitude, n_bands):
    V = hc.fit(hc.Target.from_potential(F(0.3, [amplitude]), n_bands), tol=1e-16).potential
    assert V.p == 1
    assert_allclose([V.mean, abs(V.cos[0])], [0.3, amplitude], atol=1e-4)


@pytest.mark.parametrize("n_bands", [2, 3, 5])
@pytest.mark.parametrize(
    "cos", [[0.8, 0.3], [0.5, -0.4], [0, 1], [0.1, -2], [3, 0.5], [3, 8], [2.2, -3], [12, -6]]
)
def test_two_modes_are_returned_if_they_match(cos, n_bands):
    result = hc.fit(hc.Target.from_potential(F(cos=cos), n_bands))
    assert result.matched and result.p <= 2
    if n_bands > 2:
        assert_allclose(abs(result.potential.cos), np.abs(cos), atol=0.02)
    else:  # Two bands may leave a choice of potential, so the bands are what must agree.
        assert_allclose(
            hc.band_edges(result.potential, 2), hc.band_edges(F(cos=cos), 2), atol=1e-4
        )
