"""The check of a certificate: its closed forms, its theorem, and what it must reject."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad

import hillcore as hc
from hillcore.inverse.misfit_floor import certificate as module
from hillcore.inverse.misfit_floor.certificate import (
    Certificate,
    hilbert_of_hats,
    sides,
    verify,
)
from hillcore.inverse.misfit_floor.points import is_inside, unfold
from hillcore.inverse.misfit_floor.program import find_candidate

Q = np.linspace(0, 0.5, 13)
WAVE = np.cos(2 * np.pi * Q)
CASES = {
    "two bands": (hc.Target(Q, np.c_[-0.075 * WAVE, 1 + 0.25 * WAVE]), 0.05),
    "upper band": (hc.Target(Q, 0.25 * WAVE, first_band=2), 0.012),
}
NODES = np.array([-0.5, -0.2, 0.05, 0.3, 0.9, 2.0])
SMALL = Certificate(0.1, NODES, np.array([0, 1, -2, 0.5, 3, 0]), np.array([0, 0, 0, 0.7, 0, 0]))


@cache
def certified(name):
    target, delta = CASES[name]
    points = unfold(target)
    return points, find_candidate(points, delta)


def hilbert(certificate, t):
    return certificate.hilbert_terms(np.atleast_1d(t)).sum(axis=1)


def integral(f, breaks):
    return sum(quad(f, *ends)[0] for ends in zip(breaks[:-1], breaks[1:], strict=True))


@pytest.mark.parametrize("t", [-40.0, -0.5, -0.2, 0.1, 1.9, 2.0, 2.7, 1e4])
def test_the_transform_agrees_with_quadrature(t):
    def phi(E):
        return np.interp(E, NODES, SMALL.values)

    breaks = np.unique([0, *abs(NODES - t)])
    smooth = integral(lambda s: (phi(t - s) - phi(t + s)) / s, breaks)
    assert hilbert(SMALL, t) == pytest.approx((smooth + 0.7 / (t - 0.3)) / np.pi, rel=1e-9)


def test_a_narrow_hat_looks_like_a_point_mass_to_rounding():
    t = np.array([-3.0, 1e-2, 1e6])
    found = hilbert_of_hats(np.array([-1e-12, 0, 1e-12]), t)[:, 0]
    assert found == pytest.approx(1e-12 / (np.pi * t), rel=1e-14, abs=0)


def test_the_primitive_agrees_with_quadrature_and_is_monotone_between_its_points():
    def weighted(E):
        return np.interp(E, NODES, SMALL.values) / (E + 0.5) ** 0.5

    t, primitive = SMALL.primitive(np.array([-9, 0.5, 3]))
    for i, (left, right) in enumerate(primitive):
        mass = 0.7 / 0.8**0.5 * (t[i] < 0.3)
        assert left == pytest.approx(integral(weighted, t[i:]) + mass)
        assert right == pytest.approx(integral(weighted, t[i + 1 :]) + mass)
        inside = weighted(np.linspace(t[i], t[i + 1], 9)[1:-1])
        assert (inside >= 0).all() or (inside <= 0).all()


@pytest.mark.parametrize("mean", [0.3, -0.6], ids=["E_L below the spectrum", "E_L inside it"])
def test_the_dispersion_relation_behind_the_theorem(mean):
    # ∫ φ Re R = ∫ φ + ∫ Im R · Hφ, for R = k/√(E - E_L). This V has few visible gaps.
    V = hc.FourierPotential(mean, cos=[0.3])
    edges = hc.band_edges(V, 6).ravel()
    x = np.linspace(0, 1, 201)
    steps = np.diff(x**2 * (3 - 2 * x))  # crowded at the ends, where R has square roots
    breaks = np.unique(np.r_[edges, NODES, -2])
    t = (breaks[:-1, None] + np.diff(breaks)[:, None] * (steps.cumsum() - steps / 2)).ravel()
    dt = (np.diff(breaks)[:, None] * steps).ravel()

    def R(E):
        growth = np.arccosh(np.maximum(abs(hc.discriminant(V, E)), 1)) / (2 * np.pi)
        k = hc.integrated_density_of_states(V, E) / 2 + 1j * growth
        return k / np.sqrt(E - NODES[0] + 0j)

    at = NODES == 0.9
    assert is_inside(NODES[at], edges.reshape(-1, 2))
    phi = SMALL._replace(masses=0.7 * at)
    left = np.interp(t, NODES, phi.values) * R(t).real @ dt + 0.7 * R(NODES[at]).real
    correction = R(t).imag * hilbert(phi, t) @ dt
    assert left - phi.integrals().sum() == pytest.approx(correction, rel=3e-3)


@pytest.mark.parametrize("name", CASES)
def test_a_certificate_that_passes_has_its_signs_on_a_fine_grid(name):
    points, certificate = certified(name)
    assert verify(points, certificate)
    nodes = certificate.nodes
    t = nodes[:-1, None] + np.diff(nodes)[:, None] * np.linspace(0, 1, 60)[:-1]
    t = np.r_[t.ravel(), nodes[-1] + np.geomspace(1e-3, 1e9, 200)]
    assert hilbert(certificate, t[~is_inside(t, points.interiors(certificate.delta))]).min() > 0


@pytest.mark.parametrize("name", CASES)
def test_a_certificate_is_rejected_for_a_larger_delta_and_for_true_bands(name):
    points, certificate = certified(name)
    assert not verify(points, certificate._replace(delta=1.4 * certificate.delta))
    V = hc.fit(CASES[name][0], max_p=2).potential
    true = hc.Target(Q, hc.bands(V, Q, 2).energies, CASES[name][0].weights)
    assert not verify(unfold(true), certificate)


def spiked(certificate, t, height):
    """With a zigzag added to φ, so narrow that samples would miss its effect on Hφ."""
    delta, nodes, values, masses, peak = certificate
    extra = t + 1e-9 * np.arange(4)
    at = np.searchsorted(nodes, t)
    zigzag = np.interp(extra, nodes, values) + height * np.array([0, 1, -1, 0])
    spliced = (np.insert(x, at, new) for x, new in ((nodes, extra), (values, zigzag)))
    return Certificate(delta, *spliced, np.insert(masses, at, np.zeros(4)), peak)


@pytest.mark.parametrize("t", [-0.0731, 0.4123, 3.1234])
def test_a_dip_between_any_samples_is_found(t):
    points, certificate = certified("two bands")
    assert verify(points, spiked(certificate, t, 0))
    spoilt = spiked(certificate, t, -10 * hilbert(certificate, t)[0])
    left, right = sides(points, spoilt)
    assert left > right and (hilbert(spoilt, t + np.array([-1e-7, 1e-7])) > 0).all()
    assert not verify(points, spoilt)


@pytest.mark.parametrize(
    ("first_band", "a", "zeros", "is_valid"),
    [
        (1, -1e-3, [-1, 0.33 + 1e-3j, 0.33 - 1e-3j], True),
        (1, -1e-3, [-1, 0.33 + 1e-3, 0.33 - 1e-3], False),
        (1, -1e-3, [-1, 5 + 1j, 5 - 1j], True),
        (1, -1e-3, [-1, 3, 20], False),
        (2, -2e-3, [-0.02, 0.1, 0.1], True),
        (2, -2e-3, [-1, 0.1, 0.1], False),
        (2, 0, [-0.02, 0.1, 0.1], False),
    ],
)
def test_the_sign_of_a_rational_transform(monkeypatch, first_band, a, zeros, is_valid):
    # Four masses inside a band from 0 to 1/4, which make Hφ a fraction with these zeros.
    poles = np.array([0.04, 0.09, 0.16, 0.21])
    masses = np.polyval(np.poly(zeros), poles) / np.polyval(np.polyder(np.poly(poles)), poles)
    certificate = Certificate(1e-3, np.r_[a, poles, 0.22], np.zeros(6), np.pad(masses, 1), 1e3)
    target = hc.Target([0, 0.5], [0, 0.25][:: 3 - 2 * first_band], first_band=first_band)
    monkeypatch.setattr(module, "sides", lambda *_: (masses.sum(), -1))  # only signs count
    assert verify(unfold(target), certificate) == is_valid


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


SPOILERS = {
    "negated": lambda c: c._replace(values=-c.values, masses=-c.masses),
    "zero": lambda c: c._replace(values=0 * c.values, masses=0 * c.masses, peak=0.0),
    "no masses": lambda c: c._replace(masses=0 * c.masses),
    "no hats": lambda c: c._replace(values=0 * c.values),
    "T > 0 at the end": lambda c: c._replace(values=changed(c.values, -2, 1e-30)),
    "a mass outside the bands": lambda c: c._replace(masses=changed(c.masses, 2, 1e-30)),
    "a jump at E_L": lambda c: c._replace(values=changed(c.values, 0, 1e-30)),
    "nodes out of order": lambda c: c._replace(nodes=changed(c.nodes, 3, c.nodes[1])),
    "not a number": lambda c: c._replace(values=changed(c.values, 5, np.nan)),
    "a negative peak": lambda c: c._replace(peak=-1e-30),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("spoiler", SPOILERS)
def test_a_spoilt_certificate_is_rejected(name, spoiler):
    points, certificate = certified(name)
    assert not verify(points, SPOILERS[spoiler](certificate))


def test_the_conditions_below_the_nodes_are_checked_only_where_the_spectrum_may_reach():
    points, certificate = certified("upper band")
    assert not verify(points, certificate._replace(peak=0.0))
    assert not verify(points, certificate._replace(peak=1e6 * certificate.peak))
    points, certificate = certified("two bands")
    raised = changed(certificate.nodes, 0, points.bottom(certificate.delta) + 1e-12)
    assert not verify(points, certificate._replace(nodes=raised))


def test_an_origin_on_the_first_energy_cannot_hide_the_states_below_it():
    target = hc.Target([0.5, 0.5, 0, 0], [0.375, 0.125, 1.125, 0.875], first_band=2)
    claim = Certificate(0.125, np.array([0.25, 0.5, 2]), np.zeros(3), np.array([0, 1.0, 0]))
    assert not verify(unfold(target), claim)  # V = 0 comes within 0.125
