"""The Hill discriminant, for either kind of potential."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import solve_ivp

from ..arrays import TWO_PI, Complexes, Reals, batches
from ..checks import MAX_POINTS, real_array
from ..potentials import FourierPotential, Potential, require_potential
from ..potentials.piecewise import Segments
from .transfer import half_trace
from .zone import energy_unit

# In units of (2π/period)². Above, the integration is slow; below, it overflows.
_REACH = (-1e4, 1e6)
# Energies times the wavenumber √|E - V|, to which the steps are proportional.
MAX_OSCILLATIONS = 5_000_000


def discriminant(V: Potential, energy: ArrayLike) -> Reals:
    """Hill's discriminant Δ(E): half the trace of the monodromy matrix.

    E lies on a band at q exactly when Δ(E) = cos 2πq. Use `bands` to find bands, since
    a scan of Δ misses narrow ones.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        Layers and Dirac masses are crossed exactly. A Fourier potential is integrated, to
        about ten digits of the largest solution.
    energy : array_like
        At most 1,000,000 energies, of any shape. Their number times that of the layers and
        Dirac masses is at most 200,000,000. For a Fourier potential, in units of
        (2π/period)², E - V must stay between -1e4 and 1e6, and the number of energies times
        ``√|E - V|`` below 5,000,000.

    Returns
    -------
    ndarray or float
        Δ, a pure number, in the shape of `energy`. It is infinite where it overflows.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.discriminant(hc.FourierPotential(), [0.0, 1 / 36, 0.25]).round(9)
    array([ 1. ,  0.5, -1. ])
    """
    require_potential(V)
    energy = real_array("energy", energy, max_size=MAX_POINTS)
    flat = energy.reshape(-1)
    V.limit_crossings("the size of energy", len(flat))
    values = _integrated(V, flat) if isinstance(V, FourierPotential) else half_trace(V, flat)
    return values.reshape(energy.shape)[()]


def _integrated(V: FourierPotential, energy: Reals) -> Reals:
    unit = energy_unit(V.period)
    reduced = (energy - V.mean) / unit
    swing = np.hypot(V.cos, V.sin).sum() / unit
    if ((reduced - swing < _REACH[0]) | (reduced + swing > _REACH[1])).any():
        raise ValueError(
            f"energy - V must stay between {_REACH[0]:g} and {_REACH[1]:g} times "
            "(2π/period)² for the discriminant of a Fourier potential, with V taken as "
            "its mean ± the sum of its amplitudes"
        )
    if (oscillations := np.sqrt(abs(reduced) + swing).sum()) > MAX_OSCILLATIONS:
        raise ValueError(
            f"the size of energy × the typical √|energy - V|, in units of 2π/period, is "
            f"{oscillations:,.0f}; the limit is {MAX_OSCILLATIONS:,}"
        )
    a, _, _, d = integrated_monodromy(V, reduced)
    return (a + d) / 2


def integrated_monodromy(V: FourierPotential, reduced: NDArray[Any]) -> NDArray[Any]:
    """The four entries of the monodromy matrix at period 2π, row by row.

    `reduced` holds energies above the mean of V, in the energy unit. They may be complex.
    """
    unit = energy_unit(V.period)
    cos = V.cos / unit
    sin = V.sin / unit
    k = np.arange(1, V.p + 1)

    def slope(x: float, state: NDArray[Any], energies: NDArray[Any]) -> NDArray[Any]:
        u, du = state.reshape(2, 2, -1)
        height = cos @ np.cos(k * x) + sin @ np.sin(k * x)
        return np.concatenate([du, (height - energies) * u], axis=None)

    entries = np.empty((4, len(reduced)), reduced.dtype)
    for batch in batches(len(reduced), 256):
        start = np.repeat(np.eye(2, dtype=reduced.dtype), len(reduced[batch]))
        options = {"args": (reduced[batch],), "rtol": 1e-13, "atol": 1e-14}
        end = solve_ivp(slope, (0, TWO_PI), start, "DOP853", [TWO_PI], **options).y
        entries[:, batch] = end.reshape(4, -1)
    return entries


def layered_monodromy(segments: Segments, reduced: NDArray[Any]) -> Complexes:
    """The same for layers, multiplied out. Unlike `half_trace`, this suits only wide bands."""
    u, du = np.eye(2, dtype=complex)[..., None]
    for _, width, height, strength, mass in zip(*segments, strict=True):
        z = mass * width**2 * (reduced - height)
        root = np.sqrt(z)
        even = np.cos(root)
        # Near z = 0 the quotient would lose a small imaginary part in rounding.
        series = 1 - z / 6 * (1 - z / 20 * (1 - z / 42 * (1 - z / 72)))
        odd = width * np.where(abs(z) < 1e-2, series, np.sin(root) / root)
        du = du + strength * u
        u, du = even * u + mass * odd * du, even * du - (reduced - height) * odd * u
    return np.concatenate([u, du])
