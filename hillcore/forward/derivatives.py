"""Hellmann–Feynman: how an eigenvalue moves with the potential, also where two touch.

A function J of the eigenvalues has the derivative Σ (∂J/∂ε) <u, δV u>. Where two eigenvalues
touch, u is not defined, and J has a kink. The pair's mean still moves smoothly, and the two
part by ±|b|, where b is the `splitting` of the 2 × 2 matrix of δV on their states [1]. So J
changes as if both had the mean of their derivatives, plus 2 |b| times the *force*, which is
half the upper derivative less the lower.

References
----------
.. [1] T. Kato, Perturbation Theory for Linear Operators, Springer, 1995.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from ..arrays import Reals


def mode_overlaps(left: NDArray[Any], right: NDArray[Any], p: int) -> NDArray[Any]:
    """<left, exp(ikx) right> for k = 0, ..., p, along a new last axis.

    The vectors hold plane-wave coefficients along their last axis. For an eigenvector
    on both sides, the real part is ∂ε/∂c_k and the imaginary part is ∂ε/∂d_k.
    """
    size = left.shape[-1]
    padded = np.zeros((*left.shape[:-1], size + p), left.dtype)
    padded[..., :size] = left
    # Row k is the vector moved by k places: a view, so it costs no memory.
    # `sliding_window_view` gives the same, but its checks cost a tenth of a small fit.
    strides = (*padded.strides, padded.itemsize)
    shifted = as_strided(padded, (*left.shape[:-1], p + 1, size), strides)
    return np.vecdot(shifted, right[..., None, :])


def share_touching(dJ_dE: Reals, touching: NDArray[np.bool_]) -> tuple[Reals, Reals]:
    """Give each touching pair the mean of its derivatives. Also returns each pair's force.

    Along the last axis, `touching` says whether each eigenvalue touches the next.
    """
    touching = touching.copy()
    touching[..., 1:] &= ~touching[..., :-1]  # disjoint pairs only
    forces = touching * np.diff(dJ_dE) / 2
    shared = dJ_dE.copy()
    shared[..., :-1] += forces
    shared[..., 1:] -= forces
    return shared, forces


def splitting(lower: NDArray[Any], upper: NDArray[Any], cross: NDArray[Any]) -> Reals:
    """The vector b of a Hermitian 2 × 2 matrix, from its diagonal and its upper corner."""
    return np.array([(lower - upper).real / 2, cross.real, cross.imag])
