"""The distance between a potential's bands and a target, and its gradient.

By the Hellmann–Feynman formula [1], ∇J = Σ (∂J/∂ε) <u, (∂V/∂W) u>. Where two bands touch, a
direction D splits them by ±|BD| for a 3-row matrix B, so J has a kink [2]. There we return the
vector of steepest descent. See the chapter on gradients.

References
----------
.. [1] R. P. Feynman, "Forces in molecules", Phys. Rev. 56, 340–343, 1939.
.. [2] T. Kato, Perturbation Theory for Linear Operators, Springer, 1995.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Reals, batches
from ..checks import MAX_S, same_period, whole_number
from ..forward.derivatives import mode_overlaps, share_touching, splitting
from ..forward.planewave import eigenpairs, multiplication_matrix, reduced_series, valid_s
from ..forward.solver import bands
from ..forward.zone import energy_unit
from ..potentials import FourierPotential, Potential, require_fourier, require_potential
from .reduced import ReducedTarget
from .target import Target, require_target

# A cost at or below this, in units of (2π/period)⁴, counts as a match.
MATCHED = 1e-10


def cost(V: Potential, target: Target, s: int | None = None) -> float:
    """The mean over the target's q points of the sum over bands of (target - band)².

    With weights w it is ``n_bands · sum(w · (target - band)²) / sum(w)``, both sums
    running over every point and band.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential, with the target's period.
    target : Target
        The bands that are wanted.
    s : int, optional
        Take the Galerkin values in the plane waves ``|k| <= s``. The default is to take
        converged bands.

    Returns
    -------
    float
        A squared energy. The root mean square misfit is ``sqrt(cost / n_bands)``.

    See Also
    --------
    cost_gradient : Its gradient.
    cost_floor : A lower bound on it over all potentials, for one band.

    Examples
    --------
    >>> import hillcore as hc
    >>> target = hc.Target.from_potential(hc.FourierPotential(cos=[1.0]))
    >>> round(hc.cost(hc.FourierPotential(mean=0.1, cos=[1.0]), target), 9)
    0.03
    """
    require_comparable(V, target)
    residuals = bands(V, target.q, target.n_bands, s=s).energies - target.energies
    return float(np.vdot(target.shares, residuals**2))


def require_comparable(V: Potential, target: Target, name: str = "V") -> None:
    """Check that `V` is a potential, `target` a target, and their periods the same."""
    require_potential(V, name)
    require_target(target)
    if not same_period(V.period, target.period):
        raise ValueError(
            f"{name} has period {V.period:.10g} but target has period {target.period:.10g}"
        )


def require_fourier_start(initial: FourierPotential, target: Target, most_p: int) -> None:
    """Check a starting point for a fit over Y_p, with p at most `most_p`."""
    require_fourier(initial, "initial")
    require_comparable(initial, target, "initial")
    if initial.p > most_p:
        raise ValueError(f"initial has {initial.p} modes, but this fit allows {most_p}")
    if abs(initial.coefficients(initial.p)[1:]).sum() > 1e7 * energy_unit(target.period):
        raise ValueError("initial is deeper than 1e7 (2π/period)²; check its units")


# Closer than this, in energy units, two eigenvalues are treated as one.
_TOUCHING = 1e-10
# Ties, such as every phase of cos(x - a) at V = 0, are broken by these biases: for the cosines.
_SINE_BIAS = 1e-17
_COSINE_BIAS = -1e-9
# A splitting matrix with a smaller squared norm is rounding.
_NO_SPLITTING = 1e-24
_MOST_SWEEPS = 200
_SWEEP_TOL = 1e-12


def cost_gradient(V: Potential, target: Target, s: int, p: int | None = None) -> Reals:
    """The gradient of ``cost(V, target, s)`` in the Fourier coefficients of V.

    Where two bands touch, the cost has a kink and no gradient. The result is then the
    vector g that plays its part: the cost falls along -g at the rate ``|g|²``, and g
    is zero only if no direction goes down.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential, with the target's period.
    target : Target
        The bands that are wanted.
    s : int
        The cutoff of the plane waves.
    p : int, optional
        The highest mode. The default is that of V, or for layers and Dirac masses the
        highest that acts, 2s.

    Returns
    -------
    ndarray, shape (2p + 1,)
        The derivatives, which are energies, in the order d_p, ..., d_1, c_0, c_1, ..., c_p,
        for V = c_0 + Σ c_k cos + d_k sin.

    Examples
    --------
    >>> import hillcore as hc
    >>> target = hc.Target.from_potential(hc.FourierPotential(cos=[1.0]))
    >>> V = hc.FourierPotential(mean=0.1, cos=[1.0])
    >>> d_1, c_0, c_1 = hc.cost_gradient(V, target, s=10)
    >>> print(f"{c_0:.6f}")  # three bands, each too high by 0.1
    0.600000
    """
    require_comparable(V, target)
    s = valid_s(s, target.n_bands)
    p = whole_number("p", V.modes_on(s) if p is None else p, 0, 2 * MAX_S)
    unit = energy_unit(target.period)
    series = reduced_series(V, s)
    return unit * cost_and_gradient(series, V.mean / unit, target.reduced, s, p)[1]


def cost_and_gradient(
    series: NDArray[Any], mean: float, target: ReducedTarget, s: int, p: int
) -> tuple[float, Reals]:
    """Both from one eigen-solve a point, at period 2π."""
    q, wanted, weights, cost = target
    n_bands = wanted.shape[1]
    multiplication = multiplication_matrix(series, s)
    gradient = np.zeros(2 * p + 1)
    kinks = []
    for batch in batches(len(q), max(multiplication.size, n_bands * p)):
        values, vectors = eigenpairs(multiplication, q[batch])
        # The band above the target's last carries no weight, but may touch it.
        values = values[:, : n_bands + 1]
        vectors = vectors.mT[:, : n_bands + 1]
        misfit = values[:, :n_bands] + (mean - wanted[batch])
        cost += float(np.vdot(weights[batch], misfit**2))
        dJ_dE = np.zeros_like(values)
        dJ_dE[:, :n_bands] = 2 * weights[batch] * misfit

        dJ_dE, forces = share_touching(dJ_dE, np.diff(values) < _TOUCHING)
        for i, m in zip(*np.nonzero(forces), strict=True):
            kinks.append((2 * forces[i, m], _mode_splittings(vectors[i, m : m + 2], p)))
        overlaps = np.tensordot(dJ_dE, mode_overlaps(vectors, vectors, p), 2)
        gradient += np.concatenate([overlaps.imag[:0:-1], overlaps.real])
    return cost, _steepest(gradient, kinks) if kinks else gradient


def _mode_splittings(pair: NDArray[Any], p: int) -> Reals:
    """The 3 × (2p + 1) matrix B for which a direction D parts the pair by ±|BD|."""
    left = pair[[0, 0, 1, 1]]
    right = pair[[0, 1, 0, 1]]
    raising = mode_overlaps(left, right, p).reshape(2, 2, -1)
    lowering = raising.swapaxes(0, 1).conj()
    sines = (raising - lowering) / 2j
    cosines = (raising + lowering) / 2
    blocks = np.concatenate([sines[..., :0:-1], cosines], axis=-1)
    return splitting(blocks[0, 0], blocks[1, 1], blocks[0, 1])


def _steepest(smooth: Reals, kinks: list[tuple[float, Reals]]) -> Reals:
    """The g for which the slope smooth·D + Σ force·|BD| is -|g|² along D = -g.

    Each kink adds force·Bᵀn to g, with |n| <= 1. A negative force makes a concave kink, and n
    picks a way down from it; a positive one makes a convex kink, and n cancels what it can.
    """
    p = len(smooth) // 2
    bias = np.append(np.full(p, _SINE_BIAS), np.full(p + 1, _COSINE_BIAS))
    bias *= max(abs(force) for force, _ in kinks)
    gradient = smooth.copy()
    choices = np.zeros((len(kinks), 3))
    for _ in range(_MOST_SWEEPS):
        before = gradient.copy()
        for n, (force, B) in zip(choices, kinks, strict=True):
            if (size := np.vdot(B, B)) < _NO_SPLITTING:
                continue
            if force < 0:
                new = -B @ (gradient + bias)
                new /= np.linalg.norm(new) or 1
            else:
                new = n - B @ gradient / (force * size)
                new /= max(1, np.linalg.norm(new))
            gradient += force * (new - n) @ B
            n[:] = new
        if abs(gradient - before).max() <= _SWEEP_TOL * abs(gradient).max():
            break
    return gradient
