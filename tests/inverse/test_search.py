"""True bands of awkward potentials, and targets on which a search could go on for ever."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hillcore as hc
from benchmarks import families
from hillcore.examples import random_potential
from hillcore.inverse import budget
from hillcore.inverse.fourier.model import FourierModel
from hillcore.inverse.fourier.starts import reflectionless_modes
from hillcore.inverse.monitor import Monitor
from tests.references import superlattice_target

F, P = hc.FourierPotential, hc.PiecewisePotential


def noisy(n_q, sigma=1e-3):
    q = np.linspace(0, 0.5, n_q)
    noise = sigma * np.random.default_rng(0).normal(size=(n_q, 3))
    return hc.Target(q, hc.bands(random_potential(4, 0), q).energies + noise)


@pytest.mark.parametrize(
    "V, n_bands",
    [
        (F.from_function(lambda x: -60 * np.exp((np.cos(x) - 1) / 0.15**2)), 3),
        (hc.dirac_comb(-13), 3),
        (hc.dirac_comb(-20), 2),
        (hc.dirac_comb(-10), 3),
        (P([0.2, 2 * np.pi - 0.2], [-100, 0]), 3),
        (F(cos=[1.2, 0, 0, 0, 0, 0, 0, 64]), 4),
    ],
    ids=repr,
)
def test_narrow_wells_and_clusters(V, n_bands):
    target = hc.Target.from_potential(V, n_bands)
    result = hc.fit(target)
    assert result.matched and hc.cost(result.potential, target, s=result.s + 40) <= 1e-10


@pytest.mark.parametrize("family", families.FAMILIES)
@pytest.mark.parametrize("seed", range(1, 6))
def test_a_sample_of_each_family(family, seed):
    assert hc.fit(families.draw(family, seed)).matched


def test_the_reflectionless_start_has_its_levels():
    modes = reflectionless_modes(np.array([3.0, 2.0, 1.0]), 30)
    x = np.linspace(-3, 3, 50)
    well = -12 / np.cosh(x[:, None] + 2 * np.pi * np.arange(-2, 3)) ** 2
    assert_allclose(F(-24 / (2 * np.pi), modes)(x), well.sum(axis=1), atol=1e-6)


def test_a_slow_search_winds_up_before_its_budget_stops_it():
    """Without the stricter stall rule of a low budget, this fit runs into the hard limit."""
    found = hc.fit(superlattice_target())
    assert found.success and not found.matched and "cut short" in found.message
    for words in ("was preferred", "meV", "smoothness=0"):
        assert words in found.message


def test_a_spent_default_budget_says_how_to_go_on(monkeypatch):
    monkeypatch.setattr(budget, "DEFAULT_WORK", 3e4)
    target = hc.Target.from_potential(hc.dirac_comb(-13))
    result = hc.fit(target)
    assert not result.success and "give max_time" in result.message
    assert hc.fit(target, max_time=1e4).matched


@pytest.mark.parametrize("fit", [hc.fit, lambda *a, **k: hc.fit_naive(*a, p=4, s=8, **k)])
def test_max_time_is_checked_at_every_evaluation(fit, monkeypatch):
    """On a clock that takes a second for each evaluation, line searches included."""
    seconds, counted = [0.0], Monitor.count
    monkeypatch.setattr(budget.time, "perf_counter", lambda: seconds[0])

    def tick(self, fibres):
        counted(self, fibres)
        seconds[0] += 1

    monkeypatch.setattr(Monitor, "count", tick)
    result = fit(noisy(11), max_time=20)
    assert not result.success and "max_time=20" in result.message and 10 < result.nfev <= 20


def test_many_noisy_points_are_all_used_but_never_all_solved():
    target = noisy(20_000)
    result, truth = hc.fit(target), random_potential(4, 0)
    assert result.cost <= hc.cost(truth, target)
    # Forty of the points would leave 1e-7 here.
    assert hc.cost(result.potential, hc.Target.from_potential(truth)) < 2e-9
    assert np.diff(result.history.eigensolves).max() < 2000


def test_a_band_known_at_one_point_among_many_counts():
    q = np.linspace(0, 0.5, 201)
    energies = hc.bands(random_potential(4, 1), q, 2).energies
    weights = np.column_stack([np.ones(201), np.arange(201) == 77])
    assert hc.fit(hc.Target(q, energies, weights), tol=1e-14).matched


@pytest.mark.parametrize("n_bands", range(1, 6))
def test_the_cutoff_leaves_an_error_far_below_a_match(n_bands):
    random, q = np.random.default_rng(n_bands), np.array([0, 0.25, 0.5])
    for _ in range(30):
        cos = random.normal(size=random.integers(1, 7)) * np.exp(random.uniform(-5, 1.5))
        exact = hc.bands(F(cos=cos), q, n_bands).energies
        model = FourierModel(hc.Target(q, exact).reduced, 2 * np.pi, tol=1e-10, max_p=64)
        assert_allclose(model.solve(cos, None)[0], exact, rtol=0, atol=1e-6)
