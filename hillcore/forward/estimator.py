"""The shift estimator of Bakhta, Ehrlacher and Gontier, from their appendix A."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import solve_banded

from ..arrays import Reals, batches
from ..checks import MAX_BANDS, MAX_VALUES, real_number, whole_number
from ..potentials import FourierPotential, require_fourier
from .planewave import (
    assemble,
    kinetic_energies,
    limit_eigensolves,
    multiplication_matrix,
    reduced_series,
    valid_s,
)
from .zone import energy_unit, half_zone, valid_q

MAX_S_REF = 5000


def shift_estimate(
    V: FourierPotential,
    q: ArrayLike,
    n_bands: int,
    s: int,
    *,
    theta: float = 0.01,
    kappa: float | None = None,
    s_ref: int = 250,
    lower: str = "kappa",
) -> Reals:
    """Estimate how far the Galerkin bands in X_s lie above those in X_s_ref.

    With A the fibre in X_s_ref, (ε, u) an eigenpair in X_s and r = (A - ε)u, this is
    ``<r, (A - c)⁻¹ (A - d) (A - c)⁻¹ r>``, where c = ε + δ, d = λ + δ and δ = θ(ε - κ).
    It is a heuristic: it can fall below the error, and even below zero, when δ is too
    large or s too small. `Bands.error` is the guaranteed alternative.

    Parameters
    ----------
    V : FourierPotential
        The potential.
    q : float or array_like, shape (n_q,)
        Quasi-momenta, in units of 2π/period.
    n_bands : int
        The number of bands, from the lowest. At most 500.
    s : int
        The cutoff of the plane waves whose error is wanted.
    theta : float
        The size θ of the shift, not negative.
    kappa : float, optional
        An energy κ below the lowest eigenvalue. The default is just below min V.
    s_ref : int
        The cutoff of the reference space: above s, and at most 5,000.
    lower : {"kappa", "trace"}
        The lower bound λ of the eigenvalue: κ itself, or the bound from the traces of
        A and A². The second makes the estimate thousands of times too large.

    Returns
    -------
    ndarray, shape (n_q, n_bands)
        The estimated error of each Galerkin value, an energy.

    Examples
    --------
    >>> import hillcore as hc
    >>> V = hc.FourierPotential(cos=[1.0, 0.5])
    >>> error = hc.bands(V, 0.2, 1, s=5).energies - hc.bands(V, 0.2, 1, s=30).energies
    >>> (hc.shift_estimate(V, 0.2, 1, s=5) / error).round(1)
    array([[1.]])
    """
    require_fourier(V)
    points, where = half_zone(valid_q(q))
    n_bands = whole_number("n_bands", n_bands, 1, MAX_BANDS)
    s = valid_s(s, n_bands)
    s_ref = whole_number("s_ref", s_ref, s + 1, MAX_S_REF)
    if max(len(where), (3 * V.p + 1) * (2 * s_ref + 1)) * n_bands > MAX_VALUES:
        raise ValueError(f"q, V, n_bands and s_ref ask for over {MAX_VALUES:,} numbers")
    limit_eigensolves(len(points), s)
    if (theta := real_number("theta", theta)) < 0:
        raise ValueError(f"theta must not be negative, got {theta:g}")
    if lower not in ("kappa", "trace"):
        raise ValueError(f"lower must be 'kappa' or 'trace', got {lower!r}")
    unit = energy_unit(V.period)
    kappa = ((V.lower_bound if kappa is None else real_number("kappa", kappa)) - V.mean) / unit

    series = reduced_series(V, s)[: 2 * s_ref + 1]
    reach = s_ref - s
    multiplication = multiplication_matrix(series, s, reach)
    inside = slice(reach, reach + 2 * s + 1)
    estimate = np.empty((len(points), n_bands))
    for batch in batches(len(points), (n_bands * len(series) + s) * (2 * s_ref + 1)):
        kinetic = kinetic_energies(points[batch], s_ref)
        values, vectors = np.linalg.eigh(assemble(multiplication[inside], kinetic[:, inside]))
        values = values[:, :n_bands]
        residuals = (multiplication @ vectors[:, :, :n_bands]).mT
        residuals[..., inside] = 0  # Galerkin orthogonality

        shifts = values + theta * (values - kappa)
        floors = kappa if lower == "kappa" else _trace_bounds(series, kinetic, n_bands)
        y = _solve_shifted(series, kinetic[:, None] - shifts[..., None], residuals)
        # A - d = (A - c) + (ε - λ), so one solve gives both terms.
        estimate[batch] = (np.vecdot(y, residuals) + (values - floors) * np.vecdot(y, y)).real
    return unit * estimate[where]


def _trace_bounds(series: NDArray[Any], kinetic: Reals, n_bands: int) -> Reals:
    """μ - σ sqrt((N - m)/m), from the mean and the variance of all N eigenvalues."""
    size, m = kinetic.shape[1], np.arange(1, n_bands + 1)
    off_diagonal = 2 * (size - np.arange(len(series))) @ abs(series) ** 2
    spread = np.sqrt(kinetic.var(axis=1, keepdims=True) + off_diagonal / size)
    return kinetic.mean(axis=1, keepdims=True) - spread * np.sqrt((size - m) / m)


def _solve_shifted(series: NDArray[Any], diagonals: Reals, right: NDArray[Any]) -> NDArray[Any]:
    """Solve many systems with V off the diagonal, as the blocks of one banded matrix."""
    solution = np.zeros_like(right)
    # An exact eigenpair has no error, and its shifted matrix may be singular.
    wanted = right.any(axis=-1)
    if not wanted.any():
        return solution
    p, size = len(series) - 1, right.shape[-1]
    block = np.zeros((2 * p + 1, size), series.dtype)
    for k in range(1, p + 1):
        block[p + k, : size - k] = series[k]
        block[p - k, k:] = series[k].conjugate()
    banded = np.tile(block, int(wanted.sum()))
    banded[p] = diagonals[wanted].ravel()
    solution[wanted] = solve_banded((p, p), banded, right[wanted].ravel()).reshape(-1, size)
    return solution
