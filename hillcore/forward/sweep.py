"""Bands at many q from a few eigen-solves, with a guaranteed bound at every point.

An eigenvector is analytic in q, so its Taylor series about one anchor serves all the
points nearby. The Kato–Temple inequality then judges each trial vector on its own: if
(α, β) holds one eigenvalue ε and the Rayleigh quotient ρ, and r is the residual, then
|ε - ρ| <= |r|² / min(ρ - α, β - ρ). Bands do not overlap, so the edges of the
neighbouring bands are an α and a β for the whole zone.

The trial vector is a polynomial in q, and so are the inner products behind ρ and |r|.
The work for one more point therefore does not depend on the number of plane waves.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import EPS, Reals, batches
from .bounds import rayleigh_rounding
from .planewave import eigenpairs, multiplication_matrix

_CELLS = 7
_ORDER = 14
# Narrow near the two ends, where a small gap shortens the reach of the series.
_SPACING = np.sin(np.linspace(0, np.pi / 2, _CELLS + 1)) ** 2
# The image of a trial vector has two more powers, from the kinetic energy.
_POWERS = np.arange(_ORDER + 3)
# Sends the products of two polynomials' coefficients to the coefficients of their product.
_COLLECT = np.eye(2 * len(_POWERS) - 1)[np.add.outer(_POWERS, _POWERS).ravel()]


def swept_bands(
    series: NDArray[Any], q: Reals, s: int, edges: Reals, edge_error: Reals
) -> tuple[Reals, Reals]:
    """Energies and error bounds at ascending q in [0, 1/2].

    `edges` holds the values at q = 0 and 1/2 of one band more than is wanted.
    """
    n_bands, p = edges.shape[1] - 1, len(series) - 1
    borders = q[0] + (q[-1] - q[0]) * _SPACING
    anchors, radii = (borders[1:] + borders[:-1]) / 2, np.diff(borders) / 2
    multiplication = multiplication_matrix(series, s, reach=p)
    parts = [
        _inner_products(multiplication, anchors[batch], radii[batch], n_bands)
        for batch in batches(_CELLS, multiplication.size)
    ]
    centres, polynomials, envelopes = map(np.concatenate, zip(*parts, strict=True))

    cell = np.searchsorted(borders[1:-1], q)
    offsets = (q - anchors[cell]) / radii[cell]
    values, sizes = np.empty((2, len(q), 3 * n_bands))
    firsts = np.searchsorted(cell, np.arange(_CELLS + 1))
    for batch in batches(len(q), _COLLECT.shape[1]):
        powers = np.vander(offsets[batch], _COLLECT.shape[1], increasing=True)
        cuts = (firsts - batch.start).clip(min=0).tolist()
        for j, here in enumerate(map(slice, cuts, cuts[1:])):
            values[batch][here] = powers[here] @ polynomials[j]
            sizes[batch][here] = abs(powers[here]) @ envelopes[j]
    norms, shifts, squares = values.reshape(len(q), 3, n_bands).swapaxes(0, 1)
    norms = norms.clip(min=1)  # True but for rounding: the corrections are orthogonal to u₀.
    energies = centres[cell] + shifts / norms
    # Where a series diverges its terms are large, and so is their rounding.
    growth = sizes.reshape(len(q), 3, n_bands).swapaxes(0, 1)
    rounding = (growth[0] + growth[1]) * rayleigh_rounding(energies, series, 2 * s + 1)
    variance = abs(squares / norms - (shifts / norms) ** 2) + 64 * EPS * growth[0] * growth[2]
    residual = np.sqrt(variance) + rounding * (s + 1)

    bottoms, tops = (edges - edge_error).min(axis=0), (edges + edge_error).max(axis=0)
    room = np.minimum(energies - np.append(-np.inf, tops[:-2]), bottoms[1:] - energies)
    room -= rounding
    error = np.divide(residual**2, room, out=np.full_like(room, np.inf), where=room > residual)
    # A band lies between its own edges, which is all that a flat one needs.
    enclosed = np.maximum(energies - bottoms[:-1], tops[:-1] - energies)
    return energies, np.minimum(error + rounding, enclosed + rounding)


def _inner_products(
    multiplication: NDArray[Any], anchors: Reals, radii: Reals, n_bands: int
) -> tuple[Reals, Reals, Reals]:
    """The eigenvalues ε at the anchors, and polynomials in (q - anchor) / radius.

    With u the trial vector and w = (A - ε) u, they are <u, u>, <u, w> and <w, w>, in the
    shape (anchor, power, product × band). Last come the same with no cancellation.
    """
    size = multiplication.shape[1]
    s, p = size // 2, (len(multiplication) - size) // 2
    inside = slice(p, p + size)
    centres, terms = _taylor_terms(multiplication[inside], anchors, radii, n_bands)

    # Axes: anchor, band, power, plane wave.
    u = np.zeros((*terms.shape[:2], len(_POWERS), size), terms.dtype)
    u[:, :, :-2] = terms
    w = (u.reshape(-1, size) @ multiplication.T).reshape(*u.shape[:3], -1)
    k, step = np.arange(-s, s + 1) + anchors[:, None, None, None], radii[:, None, None, None]
    w[..., inside] += (k**2 - centres[..., None, None]) * u
    w[:, :, 1:-1, inside] += 2 * k * step * terms
    w[:, :, 2:, inside] += step**2 * terms

    grams = np.stack([u.conj() @ u.mT, u.conj() @ w[..., inside].mT, w.conj() @ w.mT], 1).real
    grams = grams.reshape(len(anchors), 3 * n_bands, -1)
    return centres, (grams @ _COLLECT).mT, (abs(grams) @ _COLLECT).mT


def _taylor_terms(
    multiplication: NDArray[Any], anchors: Reals, radii: Reals, n_bands: int
) -> tuple[Reals, NDArray[Any]]:
    """Eigenvalues, and Rayleigh–Schrödinger series of the eigenvectors in offset / radius."""
    s = len(multiplication) // 2
    values, basis = eigenpairs(multiplication, anchors)
    slope = 2 * (np.arange(-s, s + 1) + anchors[:, None]) * radii[:, None]
    coupling = (basis.mT * slope[:, None]) @ basis.conj()
    distance = values[:, :n_bands, None] - values[:, None, :]
    resolvent = distance / (distance**2 + 1e-14)

    terms = np.zeros((_ORDER + 1, *distance.shape), basis.dtype)
    shifts = np.zeros((_ORDER + 1, len(anchors), n_bands, 1))
    terms[0] = np.eye(n_bands, 2 * s + 1)
    for n in range(1, _ORDER + 1):
        pushed = terms[n - 1] @ coupling
        shifts[n, ..., 0] = pushed.diagonal(axis1=1, axis2=2).real
        terms[n] = resolvent * (pushed - (shifts[n - 1 : 0 : -1] * terms[1:n]).sum(axis=0))
    return values[:, :n_bands], terms.transpose(1, 2, 0, 3) @ basis.mT[:, None]
