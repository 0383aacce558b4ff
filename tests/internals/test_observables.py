"""The private parts behind `tests/forward/test_observables.py`."""

import numpy as np
from numpy.testing import assert_allclose

import hillcore as hc
from hillcore.forward.observables import wannier
from tests.forward.test_observables import SMOOTH


def test_wannier_function_ignores_the_phases_of_the_eigenvectors(monkeypatch):
    x, random = np.linspace(-6, 6, 41), np.random.default_rng(0)
    expected = hc.wannier_function(SMOOTH, x)

    def scrambled(*args):
        waves = hc.bloch_functions(*args)
        return waves * np.exp(2j * np.pi * random.random((*waves.shape[:2], 1)))

    monkeypatch.setattr(wannier, "bloch_functions", scrambled)
    assert_allclose(hc.wannier_function(SMOOTH, x), expected, atol=1e-11)
