"""The private parts behind `tests/forward/test_limits.py`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hillcore as hc
from hillcore.forward.observables import density
from tests.forward.test_limits import F, P, forbid, sliced


@pytest.mark.parametrize(
    "V",
    [
        P([2, 1], [0, 1.5], [(0.7, -0.4)]),
        P([7, 3], [0, 0.44], effective_masses=[0.7, 1.0]),
    ],
)
def test_many_layers_have_the_density_of_few_without_extra_digits(V, monkeypatch):
    energy = np.append(np.linspace(-0.3, 6, 50), V.heights)
    expected = hc.density_of_states(V, energy)
    forbid(monkeypatch, f"{density.__name__}.magnify")
    assert_allclose(hc.density_of_states(sliced(V, 100), energy), expected, rtol=1e-10)


def test_the_density_on_wide_bands_needs_no_search_in_q(monkeypatch):
    V = F(2.0, cos=[0.5, 0.2], sin=[0, 0.3], period=4.0)
    q = np.array([0.01, 0.2, 0.45])
    energy = hc.bands(V, q, 2).energies[:, 1]
    slope = hc.group_velocity(V, q, 2) * 2 * np.pi / V.period
    forbid(monkeypatch, f"{density.__name__}._invert")
    assert_allclose(hc.density_of_states(V, energy), 2 / abs(slope), rtol=1e-7)
    assert_allclose(hc.integrated_density_of_states(V, energy), 2 - 2 * q, rtol=1e-9)
