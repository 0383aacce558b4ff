"""Algorithm 2 of [1]: a descent that raises s and p.

The criterion 𝒮 says when to enlarge the plane-wave space X_s, and 𝒫 when to enlarge the space
of potentials Y_p. See the chapters on estimators and on the comparison.

References
----------
.. [1] A. Bakhta, V. Ehrlacher and D. Gontier, "Numerical reconstruction of the first band(s) in
   an inverse Hill's problem", arXiv:1709.07023, 2017.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Reals
from ..checks import MAX_P, positive_number, real_array, whole_number
from ..errors import ResolutionWarning, warn
from ..forward.estimator import shift_estimate
from ..forward.planewave import valid_s
from ..forward.solver import bands
from ..forward.zone import energy_unit
from ..potentials import FourierPotential
from .cost import cost_gradient, require_comparable
from .descent import Descent
from .messages import MAX_S_REACHED, NO_DESCENT, SMALL_CRITERIA
from .monitor import Callback, Monitor
from .result import FitResult
from .target import Target

Estimator = Callable[[FourierPotential, Reals, int, int], Reals]

MAX_ADAPTIVE_S = 200


def fit_adaptive(
    target: Target,
    *,
    descent: str = "bfgs",
    initial: FourierPotential | None = None,
    gtol: float = 1e-5,
    eta: float = 1e-6,
    estimator: str | Estimator = "article",
    s0: int = 1,
    p0: int = 1,
    max_s: int = 64,
    nudge: float = 0.05,
    max_iter: int = 100_000,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> FitResult:
    """Descend in small spaces, and enlarge them on demand: the article's Algorithm 2.

    It departs from the printed algorithm in two ways. The criterion 𝒫 looks only at
    the new modes p < k <= 2p, without which the loop need not end. And s is kept at
    least p, so that all those modes act on X_s.

    Parameters
    ----------
    target : Target
        As for `fit`.
    descent : {"bfgs", "pr", "sd"}
        BFGS, Polak–Ribière conjugate gradients, or steepest descent.
    initial : FourierPotential, optional
        The start. The default is 0.
    gtol : float
        The article's ν: a descent ends when the gradient's norm is at most
        gtol (2π/period)².
    eta : float
        The article's η. The fit ends when 𝒮 <= eta (2π/period)⁴ and 𝒫 <= eta
        (2π/period)², at a point where the gradient is below `gtol`.
    estimator : {"article", "guaranteed"} or callable
        The eigenvalue error inside 𝒮; see `basis_criterion`.
    s0, p0 : int
        The first sizes. They are raised to hold the target's bands and `initial`.
    max_s : int
        Give up rather than take s, and so p, beyond this. At most 200.
    nudge : float
        The size of the first step away from a constant, as for `fit_naive`.
    max_iter, max_time : int, float
        The budget, in iterations and seconds, as for `fit`.
    callback : callable, optional
        Called with each `Iteration`. Return True to stop.
    progress : bool
        Show a progress bar, with tqdm.

    Returns
    -------
    FitResult
        Its `potential` is a `FourierPotential`. Its `s` and `p` are the last sizes, and
        its `history` shows how they grew.

    Examples
    --------
    >>> import hillcore as hc
    >>> target = hc.Target.from_potential(hc.FourierPotential(0.2, cos=[0.7]))
    >>> result = hc.fit_adaptive(target)
    >>> result.success, result.cost < 1e-6, result.s < 8
    (True, True, True)
    """
    monitor = Monitor(
        target, max_iter=max_iter, max_time=max_time, callback=callback, progress=progress
    )
    gtol = positive_number("gtol", gtol)
    eta = positive_number("eta", eta)
    max_s = whole_number("max_s", max_s, 1, MAX_ADAPTIVE_S)
    p = max(whole_number("p0", p0, 1, max_s), min(getattr(initial, "p", 0), max_s))
    s = max(whole_number("s0", s0, 1, max_s), p, target.n_bands // 2)
    valid_s(max_s, target.n_bands, "max_s")
    estimate = _named_estimator(estimator)

    W = Descent(monitor, descent, initial, p, s)
    converged = False
    rule = ""
    with monitor:
        W.break_symmetry(nudge)
        converged, rule = _adapt(W, gtol, eta, estimate, max_s)
    return W.result(rule, converged)


def _adapt(
    W: Descent, gtol: float, eta: float, estimate: Estimator, max_s: int
) -> tuple[bool, str]:
    monitor = W.monitor
    n_q = len(monitor.reduced.q)
    while True:
        converged = W.descend(gtol)
        s = W.s
        p = W.p
        monitor.count(2 * n_q)  # The bands, and their estimated errors.
        if basis_criterion(W.potential, monitor.target, s, estimate) / monitor.unit**2 > eta:
            s += 1
        else:
            monitor.count(n_q)
            slopes = _new_mode_slopes(W.potential, monitor.target, s, p) / monitor.unit
            if np.linalg.norm(slopes) <= eta:
                return converged, SMALL_CRITERIA if converged else NO_DESCENT
            p += 1 + int(abs(slopes).max(axis=0).argmax())
        if max(s, p) > max_s:
            return False, MAX_S_REACHED.format(max_s)
        W.enlarge(s=max(s, p), p=p)


# An estimate this far below zero, relative to the energies, may be only rounding.
_ROUNDING = 1e-10


def _guaranteed(V: FourierPotential, q: Reals, n_bands: int, s: int) -> Reals:
    return bands(V, q, n_bands, s=s).error


def _named_estimator(estimator: str | Estimator) -> Estimator:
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
    estimate = _named_estimator(estimator)(V, target.q, target.n_bands, s)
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
    return float(np.linalg.norm(_new_mode_slopes(V, target, s, p)))


def _new_mode_slopes(V: FourierPotential, target: Target, s: int, p: int) -> Reals:
    """The derivatives of the cost in d_k (first row) and c_k, for k = p + 1, ..., 2p."""
    p = whole_number("p", p, 1, MAX_P)
    gradient = cost_gradient(V, target, s, 2 * p)
    return np.array([gradient[:p][::-1], gradient[-p:]])
