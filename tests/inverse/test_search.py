"""True bands of awkward potentials, and targets on which a search could go on for ever."""

import numpy as np
import pytest

import hillcore as hc
from benchmarks import families
from hillcore.examples import random_potential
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


def test_a_slow_search_winds_up_before_its_budget_stops_it():
    """Without the stricter stall rule of a low budget, this fit runs into the hard limit."""
    found = hc.fit(superlattice_target())
    assert found.success and not found.matched and "cut short" in found.message
    for words in ("was preferred", "meV", "smoothness=0"):
        assert words in found.message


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
