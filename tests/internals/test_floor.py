"""The private parts behind `tests/inverse/test_floor.py`."""

import numpy as np

from hillcore.inverse.cost_floor import HEIGHTS, damped_parabolas


def test_damped_parabolas_have_their_fourier_series():
    q, n = np.array([0, 0.1, 0.37, 0.4999, 0.5]), np.arange(1, 2001)[:, None]
    smooth = HEIGHTS > 0.01
    decay = 2 * np.pi * n * HEIGHTS[smooth]
    amplitudes = (-1) ** n * (1 + decay) * np.exp(-decay) / (np.pi * n) ** 2
    series = (np.cos(2 * np.pi * n * q) - 1).T @ amplitudes
    np.testing.assert_allclose(damped_parabolas(q)[:, smooth], series, rtol=1e-12)
    np.testing.assert_allclose(damped_parabolas(q)[:, 0], q**2, rtol=1e-13)
