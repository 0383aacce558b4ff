"""The choice of s: guess it from the decay of the coefficients, then check it."""

from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Reals
from ..checks import MAX_S
from .bounds import bounded_galerkin
from .planewave import kinetic_energies, lowest_eigenpairs, multiplication_matrix
from .sweep import swept_bands

# A sweep pays for its anchors from this many points on.
_SWEEP_ABOVE = 40
# The guess is generous to a deep potential. Above this, trying smaller bases costs less.
TRUSTED_S = 32
# A fit checks its result afterwards, and so takes a guess up to this size on trust.
_UNCHECKED_S = 20
_ZONE_ENDS = np.array([0.0, 0.5])


def guess_s(series: NDArray[Any], n_bands: int, tol: float) -> int:
    """A cheap estimate of the s that reaches `tol`.

    Beyond the occupied modes the eigenvalue equation gives each coefficient of an
    eigenvector from those before it. Cutting at s costs about the sum of k² |u_k|²
    over k > s.
    """
    sizes = abs(series[1:]).tolist()
    energy = n_bands**2 / 4
    recent, losses = [1.0], []
    quiet = 0
    for k in range(n_bands // 2 + 1, MAX_S + 1):
        stiffness = (k - 0.25) ** 2 - energy + 1
        amplitude = min(1.0, sum(map(mul, sizes, recent)) / stiffness)
        recent.insert(0, amplitude)
        losses.append(stiffness * amplitude**2)
        quiet = quiet + 1 if losses[-1] < tol / 10 else 0
        if quiet >= len(sizes):
            break
    tail = 0.0
    while losses and tail + losses[-1] < tol:
        tail += losses.pop()
    return min(n_bands // 2 + max(len(losses), 1), MAX_S)


def estimated_s(series: NDArray[Any], q: Reals, n_bands: int, tol: float, least: int) -> int:
    """The s for a fit, from `least` up. A fit checks its result, so an estimate will do.

    The guess is taken if it is small. Otherwise s grows until second-order perturbation theory
    puts the error at the one point q below `tol`, which costs far less than a bound.
    """
    # An odd top band mixes with the next at the zone's edge, and needs the same waves.
    paired = n_bands + n_bands % 2
    enough = MAX_S if least > _UNCHECKED_S else max(guess_s(series, paired, tol), least)
    s = max(min(enough, _UNCHECKED_S), least)
    p = len(series) - 1
    while s < enough:
        multiplication = multiplication_matrix(series, s, reach=p)
        energies, vectors = lowest_eigenpairs(multiplication[p : p + 2 * s + 1], q, n_bands)
        residuals = vectors[0] @ multiplication.T
        residuals[:, p : p + 2 * s + 1] = 0
        distances = kinetic_energies(q, s + p) - energies.T.clip(min=0)
        if (abs(residuals) ** 2 / distances.clip(min=1)).sum(axis=1).max() <= tol:
            break
        s = min(s + 1 + s // 6, enough)
    return s


def converged_galerkin(
    series: NDArray[Any], lower_bound: float, q: Reals, n_bands: int, tol: float
) -> tuple[Reals, Reals, int]:
    """Eigenvalues and error bounds that reach `tol`, and the largest s that was used."""
    s = guess_s(series, n_bands, tol)
    doubtful = s > TRUSTED_S + n_bands // 2
    if doubtful:
        s = TRUSTED_S + n_bands // 2
        if len(q) > 2:
            ends, end_error, s = _grow(series, lower_bound, _ZONE_ENDS, n_bands, tol, s)
            # A band lies between its edges, so flat ones need no more work.
            widths, error = abs(ends[1] - ends[0]), end_error.max(axis=0)
            if (widths <= np.maximum(tol - error, error / 4)).all():
                energies = ends[0] + np.outer(np.sin(np.pi * q) ** 2, ends[1] - ends[0])
                return energies, np.tile(widths + error, (len(q), 1)), s
    if len(q) <= _SWEEP_ABOVE:
        return _grow(series, lower_bound, q, n_bands, tol, s)

    edges, edge_error, _ = _grow(series, lower_bound, _ZONE_ENDS, n_bands + 1, tol, s + 1)
    # The bound of the sweep sees the whole residual, so it needs a larger basis.
    wide = guess_s(series, n_bands, 1e-4 * tol)
    wide = min(wide, 3 * s // 2) if doubtful else wide
    energies, error = swept_bands(series, q, wide, edges, edge_error)
    goal = np.maximum(tol, 4 * edge_error.max())
    left = np.flatnonzero((error > goal).any(axis=1))
    # What is left lies beside a small gap, and gets anchors of its own, and more
    # plane waves, for as long as that helps.
    for side in (left[q[left] < 0.25], left[q[left] >= 0.25]):
        before = 2 * len(q)
        while _SWEEP_ABOVE < len(side) < 0.6 * before:
            wide = min(wide + 2 + wide // 8, MAX_S)
            energies[side], error[side] = swept_bands(series, q[side], wide, edges, edge_error)
            before, side = len(side), side[(error[side] > goal).any(axis=1)]
        if len(side):
            energies[side], error[side], s = _grow(
                series, lower_bound, q[side], n_bands, tol, s
            )
    return energies, error, max(s, wide)


def _grow(
    series: NDArray[Any], lower_bound: float, q: Reals, n_bands: int, tol: float, s: int
) -> tuple[Reals, Reals, int]:
    """Raise s until `tol` is met, or rounding outweighs truncation, or s hits its limit."""
    while True:
        s = min(s, MAX_S)
        energies, truncation, rounding = bounded_galerkin(series, lower_bound, q, n_bands, s)
        excess = (truncation / np.maximum(tol - rounding, rounding / 4)).max()
        if excess <= 1 or s == MAX_S:
            return energies, truncation + rounding, s
        s += 1 + s // (16 if excess < 30 else 4)
