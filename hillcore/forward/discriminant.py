"""The Hill discriminant and the quasi-momentum, for either kind of potential."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import TWO_PI, Complexes, Reals, batches
from ..checks import MAX_POINTS, real_array
from ..potentials import FourierPotential, Potential, require_potential
from ..potentials.piecewise import Segments
from .collocation import passages
from .transfer import half_trace, layered_momentum, reduced_segments
from .zone import band_scale, energy_unit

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
        about thirteen digits of the largest solution.
    energy : array_like
        At most 1,000,000 energies, of any shape. Their number times that of the layers and
        Dirac masses is at most 200,000,000. For a Fourier potential, in units of
        (2π/period)², E - V must stay between -1e4 and 1e6, and the number of energies times
        ``√|E - V|`` below 5,000,000.

    Returns
    -------
    ndarray or float
        Δ, a pure number, in the shape of `energy`. It is infinite where it overflows.

    See Also
    --------
    quasi_momentum : The q itself, unfolded, and the decay rate in a gap.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.discriminant(hc.FourierPotential(), [0.0, 1 / 36, 0.25]).round(9)
    array([ 1. ,  0.5, -1. ])
    """
    energy = _valid_energy(V, energy)
    if isinstance(V, FourierPotential):
        matrices, _ = passages(V, _within_reach(V, energy.ravel()))
        values = (matrices[:, 0, 0] + matrices[:, 1, 1]) / 2
    else:
        values = half_trace(V, energy.ravel())
    return values.reshape(energy.shape)[()]


def quasi_momentum(V: Potential, energy: ArrayLike) -> Complexes:
    """The complex k(E) with cos 2πk = Δ(E): a Bloch wave gains exp(2πik) over a period.

    Its real part is unfolded. It is 0 below the spectrum, rises from (m - 1)/2 to m/2 across
    band m, and stays at m/2 in gap m. Its imaginary part is 0 on a band. In a gap it is
    positive, and the wave decays by the factor exp(-2π Im k) in each period.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential.
    energy : array_like
        Real energies, of any shape, within the limits of `discriminant`.

    Returns
    -------
    ndarray or complex
        k in units of 2π/period, in the shape of `energy`. Like any inverse of a band, it
        keeps only half its digits at the edge of an open gap.

    See Also
    --------
    bands : Its inverse.
    wave_momentum : The same for light and sound.

    Examples
    --------
    An ion in a Paul trap obeys u'' + (a - 2q cos 2x) u = 0. At a = 0 and q = 0.5, it swings
    at this fraction of the drive's frequency:

    >>> import numpy as np, hillcore as hc
    >>> k = hc.quasi_momentum(hc.FourierPotential(cos=[2 * 0.5], period=np.pi), 0)
    >>> print(f"{k.real:.6f}")
    0.186872
    """
    energy = _valid_energy(V, energy)
    if not isinstance(V, FourierPotential):
        segments, level = reduced_segments(V)
        k = np.empty(energy.size, complex)
        for batch in batches(len(k), 4 * min(len(segments.widths), 32)):
            k[batch] = layered_momentum(segments, (energy.flat[batch] - level) / band_scale(V))
        return k.reshape(energy.shape)[()]
    matrices, zeros = passages(V, _within_reach(V, energy.ravel()))
    cosine, sine = cosine_and_sine(matrices)
    # Band m lies where the solution has m - 1 zeros.
    phase = np.arctan2(sine.real, np.where(zeros % 2, -cosine, cosine))
    return (zeros / 2 + (phase + 1j * np.arcsinh(sine.imag)) / TWO_PI).reshape(energy.shape)[()]


def cosine_and_sine(matrices: Reals) -> tuple[Reals, Complexes]:
    """Δ and √(1 - Δ²) from monodromy matrices. The second is imaginary in a gap."""
    a, b, c, d = matrices.reshape(-1, 4).T
    cosine = (a + d) / 2
    sine = np.sqrt(1 - cosine + 0j) * np.sqrt(1 + cosine + 0j)
    # Beside a small gap the matrix is nearly ±1, and this form has no cancellation.
    near = abs(a - d) + abs(b) + abs(c) < 1
    sine[near] = np.sqrt(-b[near] * c[near] - (a - d)[near] ** 2 / 4 + 0j)
    return cosine, sine


def complex_discriminant(V: Potential, energy: Complexes) -> Complexes:
    """Δ at complex energies, with no checks. It is not finite where it overflows."""
    unit = band_scale(V)
    with np.errstate(all="ignore"):
        if isinstance(V, FourierPotential):
            matrices = passages(V, (energy - V.mean) / unit)[0]
        else:
            segments, level = reduced_segments(V)
            matrices = layered_monodromy(segments, (energy - level) / unit)
        return (matrices[:, 0, 0] + matrices[:, 1, 1]) / 2


def _valid_energy(V: Potential, energy: ArrayLike) -> Reals:
    require_potential(V)
    energy = real_array("energy", energy, max_size=MAX_POINTS)
    V.limit_crossings("the size of energy", energy.size)
    return energy


def _within_reach(V: FourierPotential, energy: Reals) -> Reals:
    """The energies above the mean, in the energy unit."""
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
    return reduced


def layered_monodromy(segments: Segments, reduced: NDArray[Any]) -> Complexes:
    """The matrices of layers at complex energies. Unlike `half_trace`, these can overflow."""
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
    return np.stack([u, du]).transpose(2, 0, 1)
