"""The private parts behind `tests/inverse/test_layers.py`."""

import numpy as np
from numpy.testing import assert_allclose

import hillcore as hc
from hillcore.inverse.layers import layer_slopes
from tests.inverse.test_layers import P


def test_the_slopes_agree_with_differences():
    def stack(x):
        return P(x[:3], x[3:], [(0.5, 2), (2.7, -1)], effective_masses=[1, 3, 0.4])

    x, q = np.array([1.5, 0.5, 1, 0, 6, 2]), np.array([0, 0.2, 0.5])
    slopes = layer_slopes(stack(x), q, hc.bands(stack(x), q).energies)
    for move in ([1, -1, 0, 0, 0, 0], [0, 1, -1, 0, 0, 0], *np.eye(6)[3:]):
        up, down = (hc.bands(stack(x + h * np.array(move)), q).energies for h in (1e-6, -1e-6))
        assert_allclose(slopes @ move, (up - down) / 2e-6, atol=1e-6)
