"""When to enlarge the plane-wave space X_s, and when the space of potentials Y_p.

These are the criteria 𝒮 and 𝒫 of [1]. See the chapters on estimators and on the comparison.

References
----------
.. [1] A. Bakhta, V. Ehrlacher and D. Gontier, "Numerical reconstruction of the first band(s) in
   an inverse Hill's problem", arXiv:1709.07023, 2017.
"""

from collections.abc import Callable

import numpy as np

from ..checks import MAX_P, Reals, real_array, whole_number
from ..errors import ResolutionWarning, warn
from ..forward.estimator import shift_estimate
from ..forward.solver import bands
from ..forward.zone import energy_unit
from ..potentials import FourierPotential
from .cost import require_comparable
from .gradient import cost_gradient
from .target import Target

Estimator = Callable[[FourierPotential, Reals, int, int], Reals]

# An estimate this far below zero, relative to the energies, may be only rounding.
_ROUNDING = 1e-10


def _guaranteed(V: FourierPotential, q: Reals, n_bands: int, s: int) -> Reals:
    return bands(V, q, n_bands, s=s).error


def named_estimator(estimator: str | Estimator) -> Estimator:
    """The function behind an `estimator` argument."""
    if callable(estimator):
        return estimator
    if estimator not in ("article", "guaranteed"):
        raise ValueError(
            f"estimator must be 'article', 'guaranteed' or a function, got {estimator!r}"
        )
    return shift_estimate if estimator == "article" else _guaranteed


def basis_criterion(
    V: FourierPotential, target: Target, s: int, estimator: str | Estimator = "article"
) -> float:
    """The criterion 𝒮: how far the cost in X_s may be from the true cost.

    It is the mean over q of ``Σ (2 |target - band| + e) e``, where e estimates the error
    of each Galerkin eigenvalue.

    Parameters
    ----------
    V : FourierPotential
        The potential, with the target's period.
    target : Target
        The bands that are wanted.
    s : int
        The cutoff of the plane waves.
    estimator : {"article", "guaranteed"} or callable
        "article" is `shift_estimate` with its defaults, and 𝒮 can then be too small
        without any warning. "guaranteed" is `Bands.error`, and makes 𝒮 a true bound. A
        function takes ``(V, q, n_bands, s)``, and gives e in the shape (n_q, n_bands).

    Returns
    -------
    float
        𝒮, a squared energy like the cost.

    Warns
    -----
    ResolutionWarning
        If some e is negative beyond rounding. No Galerkin eigenvalue lies below the true
        one, so the estimator has failed. 𝒮 is then computed from ``abs(e)``, lest terms
        cancel, but it need not bound anything.

    Examples
    --------
    >>> import hillcore as hc
    >>> V, target = hc.FourierPotential(cos=[1.0]), hc.Target.from_functions([abs])
    >>> gap = abs(hc.cost(V, target, s=2) - hc.cost(V, target))
    >>> gap <= hc.basis_criterion(V, target, s=2, estimator="guaranteed")
    True
    """
    require_comparable(V, target)
    energies = bands(V, target.q, target.n_bands, s=s).energies
    misfit = abs(energies - target.energies)
    estimate = named_estimator(estimator)(V, target.q, target.n_bands, s)
    error = real_array("the result of estimator", estimate)
    if error.shape != misfit.shape:
        raise ValueError(f"estimator must give shape {misfit.shape}, got {error.shape}")
    if (error < -_ROUNDING * (abs(energies) + energy_unit(V.period))).any():
        # The text holds no numbers, so that Python shows it once in a loop such as a fit's.
        warn(
            "the estimator gave a negative error, so it has failed and the criterion may be "
            "too small: use estimator='guaranteed', a larger s or a smaller shift",
            ResolutionWarning,
            stacklevel=2,
        )
    error = abs(error)
    return float(np.vdot(target.shares, (2 * misfit + error) * error))


def mode_criterion(V: FourierPotential, target: Target, s: int, p: int) -> float:
    """The criterion 𝒫: the norm of the cost's gradient on the modes p < k <= 2p.

    The article takes the norm over all of Y_2p. That includes the gradient on Y_p,
    which no new mode can reduce, so its adaptive loop need not end.

    Parameters
    ----------
    V : FourierPotential
        The potential, with the target's period.
    target : Target
        The bands that are wanted.
    s : int
        The cutoff of the plane waves.
    p : int
        The highest mode in use, at least 1.

    Returns
    -------
    float
        𝒫, an energy like the gradient.

    Examples
    --------
    >>> import hillcore as hc
    >>> target = hc.Target.from_potential(hc.FourierPotential(cos=[1.0, 0.5]))
    >>> V = hc.FourierPotential(cos=[1.0])  # the second mode is missing
    >>> print(f"{hc.mode_criterion(V, target, s=10, p=1):.3f}")
    0.164
    """
    return float(np.linalg.norm(new_mode_slopes(V, target, s, p)))


def new_mode_slopes(V: FourierPotential, target: Target, s: int, p: int) -> Reals:
    """The derivatives of the cost in d_k (first row) and c_k, for k = p + 1, ..., 2p."""
    p = whole_number("p", p, 1, MAX_P)
    gradient = cost_gradient(V, target, s, 2 * p)
    return np.array([gradient[:p][::-1], gradient[-p:]])
