"""The transfer matrices of a Fourier potential, by Gauss collocation on panels.

On a panel of length h, write u = u(0) + u'(0) x + ∫∫ f, where f = (V - E) u. Asking this at n
Gauss points gives a small linear system for f. Its values at the panel's end have the order 2n,
and their matrix has determinant 1 [1]. All panels and energies are solved in one batch.

The error is about the square of what a polynomial through the points leaves of f. So the last
Legendre coefficients of f check the panels, which are halved if they fail.

References
----------
.. [1] E. Hairer, C. Lubich and G. Wanner, Geometric Numerical Integration, 2nd ed., Springer,
   2006: the Gauss methods.
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ..arrays import BATCH_ELEMENTS, TWO_PI, Reals
from ..potentials import FourierPotential
from .zone import energy_unit

_NODES = 12
# No solution turns by more radians than this in a panel. Below π, it has one zero there at
# most.
_PHASE = 3
# The last coefficients of h² f must be below this.
_TAIL = 2e-7
_MOST_PANELS = 2**15


def _gauss_method() -> tuple[Reals, Reals, Reals]:
    """On [0, 1]: the points, the double integral at them, and the sums taken of f."""
    points, weights = legendre.leggauss(_NODES)
    to_series = np.linalg.inv(legendre.legvander(points, _NODES - 1))
    integral = legendre.legval(points, legendre.legint(to_series, lbnd=-1)).T / 2
    x = (points + 1) / 2
    return (
        x,
        integral @ integral,
        np.vstack([weights / 2 * (1 - x), weights / 2, to_series[-2:]]),
    )


_X, _DOUBLE_INTEGRAL, _SUMS = _gauss_method()
_IDENTITY = np.eye(_NODES)
_LINES = np.column_stack([np.ones(_NODES), _X])
_FREE_FLIGHT = np.array([[1.0, 1.0], [0.0, 1.0]])


def passages(V: FourierPotential, reduced: NDArray[Any]) -> tuple[NDArray[Any], Reals]:
    """The monodromy matrices, and the zeros in (0, period] of the solution with u(0) = 0.

    `reduced` holds energies above the mean of V, in the energy unit, and they may be complex.
    Each matrix carries (u, h u') across the cell, for some length h.
    """
    modes = (V.cos - 1j * V.sin) / energy_unit(V.period)
    sizes = abs(modes).tolist()
    # A faint mode needs fewer panels to its wavelength than a strong one.
    ripples = (k * min(size / k**2, 1) ** (1 / _NODES) for k, size in enumerate(sizes, 1))
    rates = np.sqrt(abs(reduced) + sum(sizes)) + 2 * max(ripples, default=0)
    counts = (TWO_PI / _PHASE * rates).astype(int) + 1

    matrices = np.empty((len(reduced), 2, 2), reduced.dtype)
    zeros = np.empty(len(reduced))
    # Energies that need about as many panels go together, the most demanding first.
    waiting = (-counts).argsort()
    while len(waiting):
        count = int(counts[waiting[0]])
        size = 1 + 4 * BATCH_ELEMENTS // (count * _NODES**2)
        batch, waiting = waiting[:size], waiting[size:]
        steps = _panel_matrices(modes, reduced[batch], count)
        # Doubling the reach each time gives the products from the start to every panel's end.
        reach = 1
        while reach < steps.shape[1]:
            steps[:, reach:] = steps[:, reach:] @ steps[:, :-reach]
            reach *= 2
        is_negative = steps[:, :, 0, 1].real < 0
        matrices[batch] = steps[:, -1]
        zeros[batch] = (is_negative[:, 1:] != is_negative[:, :-1]).sum(axis=1)
    return matrices, zeros


def _panel_matrices(modes: NDArray[Any], energies: NDArray[Any], count: int) -> NDArray[Any]:
    """One 2 × 2 matrix for each energy and each of at least `count` panels."""
    while True:
        h = TWO_PI / count
        phases = 1j * h * np.arange(1, len(modes) + 1)
        at_starts = modes * np.exp(np.arange(count)[:, None] * phases)
        heights = (at_starts @ np.exp(phases[:, None] * _X)).real
        excess = h * h * (heights - energies[:, None, None])[..., None]
        sums = _SUMS @ np.linalg.solve(_IDENTITY - excess * _DOUBLE_INTEGRAL, excess * _LINES)
        if abs(sums[..., 2:, :]).max() <= _TAIL or count > _MOST_PANELS:
            return _FREE_FLIGHT + sums[..., :2, :]
        count *= 2
