"""Checks for "Which curves are bands?"."""

import numpy as np
from numpy.typing import ArrayLike

import hillcore as hc

from .grading import Exercise


def _inverse_band() -> ArrayLike:
    """k at the middle of the first band of cos(x)/2, from the discriminant alone."""
    V = hc.FourierPotential(cos=[0.5])
    return np.arccos(hc.discriminant(V, hc.band_edges(V, 1).mean())) / (2 * np.pi)


def _comb_heights(strength: float) -> ArrayLike:
    """The first three teeth, from the comb's closed form for the discriminant."""
    omega = np.arange(1, 4)[:, None] / 2 + np.linspace(0, 0.5, 2001)
    delta = np.cos(2 * np.pi * omega) + strength / 2 * np.sin(2 * np.pi * omega) / omega
    return np.arccosh(abs(delta).max(axis=1)) / (2 * np.pi)


EXERCISES = {
    "floor-cauchy": Exercise(
        _inverse_band,
        "Keep the 1 and the factor 1/π in R, and multiply R by √(E - E₀).",
    ),
    "floor-teeth": Exercise(
        _comb_heights,
        "A height is the largest arcosh |Δ| in its gap, divided by 2π.",
        cases=[(1.0,), (4.0,)],
        rtol=0.02,
    ),
}
