"""Bloch functions, for either kind of potential."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import TWO_PI, Complexes, Reals, batches
from ..checks import MAX_BANDS, MAX_S, MAX_VALUES, real_vector, whole_number
from ..potentials import PiecewisePotential, Potential, require_potential
from .matching import layered_states, limit_segments
from .planewave import (
    limit_eigensolves,
    lowest_eigenpairs,
    multiplication_matrix,
    reduced_series,
    valid_s,
)
from .solver import bands
from .zone import fold, valid_q


def bloch_functions(
    V: Potential, q: ArrayLike, x: ArrayLike, n_bands: int = 3, *, s: int | None = None
) -> Complexes:
    """The Bloch waves ψ of the lowest bands.

    Each solves ``-ψ'' + Vψ = εψ`` with ``ψ(x + period) = exp(2πiq) ψ(x)``, and has norm
    1 on one period. Its overall phase is arbitrary. Where bands touch, the functions
    are some orthonormal basis of their common eigenspace.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        Layers and Dirac masses, up to 256 of them, are solved exactly.
    q : float or array_like, shape (n_q,)
        Quasi-momenta, in units of 2π/period.
    x : float or array_like, shape (n_x,)
        Positions anywhere on the line, in the unit of the period.
    n_bands : int
        The number of bands, from the lowest. At most 500.
    s : int, optional
        Give the Galerkin eigenfunctions in the plane waves ``|k| <= s`` instead, for
        either kind of potential.

    Returns
    -------
    ndarray of complex, shape (n_q, n_bands, n_x)
        The values ψ(x), in units of 1/√length.

    See Also
    --------
    wannier_function : Their localised average over the zone.

    Examples
    --------
    >>> import numpy as np, hillcore as hc
    >>> psi = hc.bloch_functions(hc.dirac_comb(1.0), 0.25, [1.0, 1.0 + 2 * np.pi])
    >>> bool(np.isclose(psi[0, 0, 1] / psi[0, 0, 0], 1j))
    True
    """
    require_potential(V)
    q, x = fold(valid_q(q)), real_vector("x", x)
    n_bands = whole_number("n_bands", n_bands, 1, MAX_BANDS)
    if len(q) * n_bands * len(x) > MAX_VALUES:
        raise ValueError(f"len(q) × n_bands × len(x) is over the limit of {MAX_VALUES:,}")
    turns = x / V.period
    if s is None and isinstance(V, PiecewisePotential):
        if "plane waves" in V.obstacles:
            limit_segments(V)
        else:
            limit_segments(V, "use fewer of them, or pass s to use plane waves")
        V.limit_crossings("len(q) × n_bands", len(q) * n_bands)
        values = _layered_waves(V, q, turns, n_bands)
    else:
        s = eigenvector_s(V, n_bands) if s is None else valid_s(s, n_bands)
        limit_eigensolves(len(q), s)
        values = _plane_waves(V, q, turns, n_bands, s)
    return values * np.sqrt(TWO_PI / V.period)


def eigenvector_s(V: Potential, n_bands: int) -> int:
    """An s at which the eigenvectors of a Fourier potential have converged.

    An eigenvalue has twice the digits of its eigenvector, so this doubles the modes
    that the eigenvalues need beyond the occupied ones.
    """
    s = bands(V, [0, 0.5], n_bands).s
    assert s is not None
    return min(MAX_S, 2 * s + 2 - n_bands // 2)


def _layered_waves(V: PiecewisePotential, q: Reals, turns: Reals, n_bands: int) -> Complexes:
    cells, inside = np.divmod(turns, 1)
    values = np.empty((len(q), n_bands, len(turns)), complex)
    for batch in batches(len(q), n_bands * (len(turns) + len(V.widths) + len(V.deltas))):
        states = layered_states(V, q[batch], bands(V, q[batch], n_bands).energies)
        phases = np.exp(1j * TWO_PI * np.outer(q[batch], cells))
        values[batch] = states(TWO_PI * inside)[0] * phases[:, None]
    return values


def _plane_waves(V: Potential, q: Reals, turns: Reals, n_bands: int, s: int) -> Complexes:
    multiplication = multiplication_matrix(reduced_series(V, s), s)
    values = np.empty((len(q), n_bands, len(turns)), complex)
    for batch in batches(len(q), multiplication.size):
        vectors = lowest_eigenpairs(multiplication, q[batch], n_bands)[1]
        for part in batches(len(turns), 2 * s + 1):
            waves = np.exp(1j * TWO_PI * np.outer(np.arange(-s, s + 1), turns[part] % 1))
            phases = np.exp(1j * TWO_PI * np.outer(q[batch], turns[part]))
            values[batch, :, part] = vectors @ waves * phases[:, None]
    return values / np.sqrt(TWO_PI)
