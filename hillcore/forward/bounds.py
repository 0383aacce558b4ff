"""Galerkin eigenvalues with guaranteed error bounds, at period 2π and mean zero.

Split a fibre into the block A on X_s, the rest, and the coupling C between them. With
v <= min V, let D = diag((k + q)² + v - ε_m) on the modes outside X_s. If D > 0, the
exact eigenvalue lies between the m-th eigenvalues of A - C* D⁻¹ C and of A. The
eigenvectors of A bound the distance between those two, so one eigen-solve suffices.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import EPS, Reals, batches
from .planewave import assemble, kinetic_energies, multiplication_matrix
from .zone import free_bands


def bounded_galerkin(
    series: NDArray[Any], floor: float, q: Reals, n_bands: int, s: int
) -> tuple[Reals, Reals, Reals]:
    """Eigenvalues in X_s, a bound on their truncation error, and one on rounding.

    `floor` is at most min V, and each q is in [0, 1/2].
    """
    p, size = len(series) - 1, 2 * s + 1
    multiplication = multiplication_matrix(series, s, reach=p)
    inside = slice(p, p + size)
    energies, truncation, rounding = np.empty((3, len(q), n_bands))
    for batch in batches(len(q), size * (size + 2 * p)):
        kinetic = kinetic_energies(q[batch], s + p)
        ritz, vectors = np.linalg.eigh(assemble(multiplication[inside], kinetic[:, inside]))
        products = multiplication @ vectors

        # Rayleigh quotients carry the rounding of the low modes only, not of (s + 1)².
        wanted = vectors[:, :, :n_bands]
        images = products[:, inside, :n_bands] + kinetic[:, inside, None] * wanted
        values = np.sort(
            (np.vecdot(wanted.mT, images.mT) / np.vecdot(wanted.mT, wanted.mT)).real
        )

        # leaks[q, m, j] = |D_m^(-1/2) C u_j|²
        margins = kinetic[:, None, :] + (floor - values[:, :, None])
        margins[:, :, inside] = np.inf
        fails = values >= floor + (s + 1 - q[batch, None]) ** 2
        margins[fails] = np.inf
        leaks = (1 / margins) @ (products * products.conj()).real
        drop = _largest_drop(ritz, leaks)
        drop[fails] = np.inf
        if drop.max() > 1e-6:
            # No band lies below the free band plus the floor.
            drop = drop.clip(max=abs(values - floor - free_bands(q[batch], n_bands)))

        energies[batch], truncation[batch] = values, drop
        rounding[batch] = rayleigh_rounding(values, series, size) + _mixing(ritz, n_bands)
    return energies, truncation, rounding


def _largest_drop(ritz: Reals, leaks: Reals) -> Reals:
    """How far the m-th eigenvalue can fall when C* D⁻¹ C is taken from A.

    It falls by at most δ if the sum over j >= m of leak_j / (ε_j - ε_m + δ) is at
    most 1. Drop ε_j - ε_m from the large terms, and in the small ones replace δ by the
    large terms' leaks, which it must exceed. Then δ = (large leaks) / (1 - small terms).
    """
    n_bands, size = leaks.shape[1:]
    leaks = leaks * (np.arange(size) >= np.arange(n_bands)[:, None])
    distance = ritz[:, None, :] - ritz[:, :n_bands, None]
    large = distance <= 3 * leaks
    least = (leaks * large).sum(axis=2)
    slack = 1 - (leaks / np.where(large, np.inf, distance + least[..., None])).sum(axis=2)
    return np.divide(least, slack, out=np.full(slack.shape, np.inf), where=slack > 0)


def _noise(size: int) -> float:
    """The relative rounding of a product with, or an eigen-solve of, a matrix this big."""
    return (4 + size**0.5) * EPS


def rayleigh_rounding(values: Reals, series: NDArray[Any], size: int) -> Reals:
    """The allowance for floating point in a Rayleigh quotient."""
    return _noise(size) * (abs(values) + (2 * float(abs(series).sum()) + 1))


def _mixing(ritz: Reals, n_bands: int) -> Reals:
    """What the eigen-solver's own residual r costs: r² / gap, and never more than r."""
    residual = _noise(ritz.shape[1]) * (float(ritz.max() - ritz.min()) + 1)
    gaps = ritz[:, 1:] - ritz[:, :-1]
    nearest = np.full(ritz.shape, np.inf)
    nearest[:, 1:] = gaps
    np.minimum(nearest[:, :-1], gaps, out=nearest[:, :-1])
    return residual**2 / np.maximum(nearest[:, :n_bands] - 2 * residual, residual)
