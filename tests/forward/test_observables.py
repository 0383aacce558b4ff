import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ellipe, ellipk

import hillcore as hc
from hillcore.examples import random_potential
from tests.references import lame, mathieu

F = hc.FourierPotential
SMOOTH = random_potential(3, 1, amplitude=2, period=3)
LAYERED = hc.PiecewisePotential([2, 1, 1], [0, 5, 1], [(0.5, 2.0)])
FREE = [F(period=3), hc.dirac_comb(0, period=3)]


@pytest.mark.parametrize("V", FREE)
def test_free_particle(V):
    q, energy = np.array([-0.4, 0.0, 0.2]), np.array([0.3, (np.pi / 3) ** 2, 5, 40])
    assert_allclose(hc.group_velocity(V, q), 2 * q * 2 * np.pi / 3, atol=1e-11)
    assert_allclose(hc.effective_mass(V, q), 1, rtol=1e-8)
    assert_allclose(hc.integrated_density_of_states(V, energy), 3 * np.sqrt(energy) / np.pi)
    assert_allclose(hc.density_of_states(V, energy), 3 / (2 * np.pi * np.sqrt(energy)), 1e-5)
    assert_allclose(hc.band_widths(V), (np.pi / 3) ** 2 * np.array([1, 3, 5]))
    assert hc.band_gaps(V).max() < 1e-13


@pytest.mark.parametrize("V", [SMOOTH, LAYERED])
@pytest.mark.parametrize("band", [1, 2, 3])
def test_derivatives_agree_with_differences(V, band):
    step, k = 1e-3, 2 * np.pi / V.period
    values = hc.bands(V, -0.3 + step * np.arange(-2, 3), band, tol=1e-11).energies[:, -1]
    slope = values @ [1, -8, 0, 8, -1] / (12 * step * k)
    curvature = values @ [-1, 16, -30, 16, -1] / (12 * (step * k) ** 2)
    assert_allclose(hc.group_velocity(V, -0.3, band), slope, rtol=1e-7)
    assert_allclose(hc.band_curvature(V, -0.3, band), curvature, rtol=1e-5)


@pytest.mark.parametrize("q", [[0.5], np.linspace(0, 0.5, 6), np.linspace(0.4, 0.5, 101)])
def test_curvature_at_a_narrow_gap_ignores_the_grid(q):
    assert round(hc.band_curvature(F(cos=[0.1]), q)[-1], 2) == -18.06


def test_lame_density_of_states():
    m, energy = 0.6, np.array([0.61, 0.8, 0.99, 1.7, 3.0, 9.0])
    centre = m + ellipe(m) / ellipk(m)
    root = np.sqrt((energy - m) * (energy - 1) * (energy - 1 - m))
    expected = ellipk(m) / np.pi * abs(energy - centre) / root
    assert_allclose(hc.density_of_states(lame(m), energy), expected, rtol=1e-8)
    assert not hc.density_of_states(lame(m), [0.5, 1.3]).any()


@pytest.mark.parametrize("V", [SMOOTH, LAYERED])
def test_density_integrates_to_the_count(V):
    low, high = hc.band_edges(V, 2)[1] @ [[0.8, 0.3], [0.2, 0.7]]
    nodes, weights = np.polynomial.legendre.leggauss(16)
    density = hc.density_of_states(V, low + (high - low) * (nodes + 1) / 2)
    count = np.diff(hc.integrated_density_of_states(V, [low, high]))
    assert_allclose(density @ weights * (high - low) / 2, count, rtol=1e-8)


def test_deep_lattice_hopping_approaches_its_asymptote():
    """Band 1 of Mathieu's equation has a width that tends to 32 sqrt(2/π) h^¾ e^(-4√h)."""
    for h in (9, 16, 25, 36):
        width = 32 * np.sqrt(2 / np.pi) * h**0.75 * np.exp(-4 * np.sqrt(h))
        ratio = hc.hopping(mathieu(h))[0] / (width / 4)
        assert abs(ratio - (1 - 7 / (32 * np.sqrt(h)))) < 0.1 / h


@pytest.mark.parametrize("origin", [0, np.pi / 2, np.pi, -1.0])
def test_zak_phase_follows_the_origin(origin):
    V = F(cos=[-2 * np.cos(origin)], sin=[-2 * np.sin(origin)])
    assert_allclose(hc.zak_phase(V), origin, atol=1e-9)


def test_zak_phase_of_a_comb_and_of_a_narrow_gap():
    assert_allclose(hc.zak_phase(hc.dirac_comb(2.0)), np.pi)
    assert abs(hc.zak_phase(hc.dirac_comb(-2.0))) < 1e-9
    assert_allclose(hc.zak_phase(F(sin=[-1e-3])), np.pi / 2)


@pytest.mark.parametrize("V, band", [(SMOOTH, 1), (SMOOTH, 2), (LAYERED, 1)])
def test_wannier_functions_are_orthonormal_and_centred_at_the_zak_phase(V, band):
    x, step = np.linspace(-25 * V.period, 25 * V.period, 20_001, retstep=True)
    w = hc.wannier_function(V, x, band)
    assert_allclose([w @ w * step, w[400:] @ w[:-400] * step], [1, 0], atol=2e-5)
    centre = hc.zak_phase(V, band) / (2 * np.pi) * V.period
    assert_allclose(x @ w**2 * step, centre, atol=1e-4)


def test_hopping_is_the_matrix_element_between_wannier_functions():
    x, step = np.linspace(-60, 60, 2000, endpoint=False, retstep=True)
    w, k = hc.wannier_function(SMOOTH, x), 2 * np.pi * np.fft.fftfreq(2000, step)
    image = np.fft.ifft(k**2 * np.fft.fft(w)).real + SMOOTH(x) * w
    elements = [np.roll(w, 50 * n) @ image * step for n in (1, 2, 3)]
    assert_allclose(-hc.hopping(SMOOTH), elements, atol=1e-9)


def test_a_deep_wannier_function_is_the_bound_state():
    x = np.linspace(-2, 2, 41)
    assert_allclose(
        hc.wannier_function(hc.dirac_comb(-10.0), x), 5**0.5 * np.exp(-5 * abs(x)), atol=1e-9
    )


@pytest.mark.parametrize("V", [*FREE, F(cos=[0, 1])])
@pytest.mark.parametrize(
    "quantity",
    [
        hc.zak_phase,
        hc.hopping,
        lambda V: hc.wannier_function(V, [0]),
        lambda V: hc.group_velocity(V, [0.1, 0.5]),
        lambda V: hc.effective_mass(V, -0.5, band=2),
    ],
)
def test_a_closed_gap_gives_a_clear_error(V, quantity):
    with pytest.raises(hc.ClosedGapError, match="gap to band . is closed at q"):
        quantity(V)


@pytest.mark.parametrize("wells, barrier", [(4, 250), (6, 150), (8, 100)])
def test_a_cell_of_identical_wells_has_the_mass_of_one(wells, barrier):
    one, many = (hc.PiecewisePotential([1, 1] * n, [0, barrier] * n) for n in (1, wells))
    q = np.array([0, 0.2, 0.4])
    assert_allclose(hc.effective_mass(many, q), hc.effective_mass(one, q / wells), rtol=1e-4)
    assert_allclose(
        hc.group_velocity(many, 0.2), hc.group_velocity(one, 0.2 / wells), rtol=1e-5
    )


def test_a_high_closed_gap_has_states():
    V = hc.PiecewisePotential([1, 2 * np.pi - 1], [0, 0])
    assert_allclose(hc.density_of_states(V, 141**2 / 4), 2 / 141, rtol=1e-2)
