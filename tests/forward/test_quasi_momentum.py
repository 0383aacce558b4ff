"""`quasi_momentum`, and the discriminant of a Fourier potential in extended precision."""

import mpmath
import numpy as np
import pytest

import hillcore as hc

F, P = hc.FourierPotential, hc.PiecewisePotential
POTENTIALS = [
    F(mean=3, cos=[0.8, -0.3], sin=[0.1, 0.5, 0.2], period=4),
    P([2, 1, 0.5], [0, 3, -1], effective_masses=[1, 0.3, 2]),
    hc.dirac_comb(-1.5),
]


@pytest.mark.parametrize(
    ("depth", "energy"), [(0.8, 0.7), (0.8, -3), (0.8, 25), (30, -26), (30, 31), (300, -200)]
)
def test_the_discriminant_against_a_taylor_series_in_30_digits(depth, energy):
    with mpmath.workdps(30):
        # For an even potential, Δ = 1 + 2 u₁' u₂ at half the period.
        def slope(x, y):
            excess = depth * mpmath.cos(x) - energy
            return [y[1], excess * y[0], y[3], excess * y[2]]

        _, du, v, _ = mpmath.odefun(slope, 0, [1, 0, 0, 1])(mpmath.pi)
        exact = float(1 + 2 * du * v)
    found = hc.discriminant(F(cos=[depth]), energy)
    assert found == pytest.approx(exact, rel=1e-12, abs=1e-13)


def test_below_the_spectrum_in_a_gap_and_in_two_bands():
    k = hc.quasi_momentum(F(cos=[0.8]), [-0.5, 0, 0.7, 1.6])
    expected = [0.60944541j, 0.5 + 0.36438678j, 0.75987478, 1.23814795]
    np.testing.assert_allclose(k, expected, atol=1e-8)


@pytest.mark.parametrize("V", POTENTIALS)
def test_it_inverts_the_bands_and_stands_still_in_the_gaps(V):
    q, band = np.array([[0.05], [0.3], [0.45]]), np.arange(4)
    k = hc.quasi_momentum(V, hc.bands(V, q.ravel(), 4, tol=1e-12).energies)
    np.testing.assert_allclose(k, band / 2 + np.where(band % 2, 0.5 - q, q), atol=1e-9)

    edges = hc.band_edges(V, 4)
    middles = (edges[:-1, 1] + edges[1:, 0]) / 2
    k = hc.quasi_momentum(V, middles)
    np.testing.assert_allclose(k.real, [0.5, 1, 1.5], atol=1e-15)
    assert (k.imag > 0).all()
    np.testing.assert_allclose(np.cos(2 * np.pi * k), hc.discriminant(V, middles), rtol=1e-12)


@pytest.mark.parametrize("V", [F(), P([1, 2 * np.pi - 1], [0, 0])])
def test_closed_gaps_lose_no_digits(V):
    k = (np.arange(1, 9)[:, None] / 2 + [-1e-9, 0, 1e-12, 1e-6]).ravel()
    np.testing.assert_allclose(hc.quasi_momentum(V, k**2), k, atol=1e-13, rtol=0)
    assert hc.quasi_momentum(V, -9) == pytest.approx(3j, rel=1e-13)


def test_a_barrier_whose_discriminant_overflows_has_a_decay_rate():
    V, kappa = P([1, 5], [0, 1e6 + 1]), 1000
    # Δ is exp(5κ)/2 times this factor, to rounding.
    factor = np.cos(1) + (kappa - 1 / kappa) / 2 * np.sin(1)
    assert np.isinf(hc.discriminant(V, 1))
    decay = (5 * kappa + np.log(factor)) / (2 * np.pi)
    assert hc.quasi_momentum(V, 1) == pytest.approx(1j * decay, rel=1e-13)


def test_a_paul_trap_follows_the_series_for_small_q():
    q = 0.05
    beta = 2 * hc.quasi_momentum(F(cos=[2 * q], period=np.pi), 0).real
    assert beta**2 == pytest.approx(q**2 / 2 + 25 * q**4 / 128, abs=q**6)
