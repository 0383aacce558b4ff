"""Algorithm 1 of [1]: a descent at fixed s and p. See the chapter on the comparison.

References
----------
.. [1] A. Bakhta, V. Ehrlacher and D. Gontier, "Numerical reconstruction of the first band(s) in
   an inverse Hill's problem", arXiv:1709.07023, 2017.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Reals
from ..checks import MAX_P, positive_number, real_number, whole_number
from ..forward.planewave import valid_s
from ..potentials import FourierPotential
from .cost import cost, cost_and_gradient, require_fourier_start
from .line_search import DESCENTS, SteepestDescent, line_search
from .messages import NO_DESCENT, SMALL_GRADIENT, conclude
from .monitor import Callback, Monitor
from .result import FitResult
from .target import Target


def fit_naive(
    target: Target,
    p: int,
    s: int,
    *,
    descent: str = "bfgs",
    initial: FourierPotential | None = None,
    gtol: float = 1e-5,
    nudge: float = 0.05,
    max_iter: int = 100_000,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> FitResult:
    """Minimise the cost in X_s over Y_p by a descent method: the article's Algorithm 1.

    This is here to be studied and compared. To get a potential, use `fit`.

    Parameters
    ----------
    target : Target
        As for `fit`.
    p, s : int
        The modes of the potential, and the plane-wave cutoff. Modes above 2s do not act
        on X_s, so p must not exceed 2s.
    descent : {"bfgs", "pr", "sd"}
        BFGS, Polak–Ribière conjugate gradients, or steepest descent.
    initial : FourierPotential, optional
        The start W₀, with at most p modes. The default is 0.
    gtol : float
        The article's ν: stop when the gradient's norm is at most gtol (2π/period)².
    nudge : float
        From a constant start, the first step adds ``nudge · cos(kx - k²) / k²`` for each
        mode, in the same unit. With 0, the iterates stay even for ever.
    max_iter, max_time : int, float
        The budget, in iterations and seconds, as for `fit`.
    callback : callable, optional
        Called with each `Iteration`. Return True to stop.
    progress : bool
        Show a progress bar, with tqdm.

    Returns
    -------
    FitResult
        Its `potential` is a `FourierPotential` with p modes. `success` says whether the
        gradient fell below `gtol`.

    Examples
    --------
    >>> import hillcore as hc
    >>> target = hc.Target.from_potential(hc.FourierPotential(0.2, cos=[0.7]))
    >>> result = hc.fit_naive(target, p=1, s=8)
    >>> result.success, result.cost < 1e-9
    (True, True)
    """
    monitor = Monitor(
        target, max_iter=max_iter, max_time=max_time, callback=callback, progress=progress
    )
    s = valid_s(s, target.n_bands)
    p = whole_number("p", p, 0, MAX_P)
    if p > 2 * s:
        raise ValueError(f"p={p} is above 2s={2 * s}, and such modes do not act on X_s")
    gtol = positive_number("gtol", gtol)

    W = Descent(monitor, descent, initial, p, s)
    converged = False
    with monitor:
        W.break_symmetry(nudge)
        converged = W.descend(gtol)
    return W.result(SMALL_GRADIENT if converged else NO_DESCENT, converged)


# A constant with a cost below this is the answer itself, and is not nudged.
_EXACT_FIT = 1e-24


class Iterate(NamedTuple):
    """A potential at period 2π, with its cost in X_s and the gradient on Y_p."""

    W: Reals  # d_p, ..., d_1, c_0, c_1, ..., c_p
    s: int
    objective: float
    gradient: Reals


class Descent:
    """The steps that Algorithms 1 and 2 share. `here` is always the best point so far."""

    def __init__(
        self,
        monitor: Monitor,
        descent: str,
        initial: FourierPotential | None,
        p: int,
        s: int,
    ) -> None:
        if not isinstance(descent, str) or descent not in DESCENTS:
            raise ValueError(f"descent must be 'sd', 'pr' or 'bfgs', got {descent!r}")
        self.monitor = monitor
        self._new_rule = DESCENTS[descent]
        self.rule: SteepestDescent = self._new_rule()
        W = np.zeros(1)
        if initial is not None:
            require_fourier_start(initial, monitor.target, p)
            W = np.concatenate([initial.sin[::-1], [initial.mean], initial.cos]) / monitor.unit
        self.here = self._at(np.pad(W, p - len(W) // 2), s)
        self._record()

    @property
    def s(self) -> int:
        return self.here.s

    @property
    def p(self) -> int:
        return len(self.here.W) // 2

    @property
    def gradient_norm(self) -> float:
        return float(np.linalg.norm(self.here.gradient))

    @property
    def potential(self) -> FourierPotential:
        W = self.here.W * self.monitor.unit
        p = self.p
        return FourierPotential(W[p], W[p + 1 :], W[:p][::-1], self.monitor.target.period)

    def break_symmetry(self, nudge: float) -> None:
        """Leave a constant potential, by adding nudge · cos(kx - k²) / k² for each k.

        A descent keeps every symmetry of its start, and a constant has them all. The
        phases k² leave no mirror point.
        """
        nudge = real_number("nudge", nudge)
        W = self.here.W
        k = np.arange(1, self.p + 1)
        if nudge and not np.delete(W, self.p).any() and self.here.objective > _EXACT_FIT:
            self.monitor.begin_iteration()
            push = np.concatenate([(np.sin(k**2) / k**2)[::-1], [0], np.cos(k**2) / k**2])
            self.here = self._at(W + nudge * push, self.s)
            self._record()

    def descend(self, gtol: float) -> bool:
        """Step until the gradient is at most `gtol`. False if no step goes down before."""
        while self.gradient_norm > gtol:
            self.monitor.begin_iteration()
            if not self._step():
                # What the rule has learnt may be what misleads it.
                self.rule = self._new_rule()
                if not self._step():
                    return False
        return True

    def enlarge(self, s: int, p: int) -> None:
        """Move to X_s and Y_p. The cost is a new function, so the rule starts afresh."""
        self.here = self._at(np.pad(self.here.W, p - self.p), s)
        self.rule = self._new_rule()

    def result(self, rule: str, success: bool) -> FitResult:
        """The fit's result at the present point."""
        last = self.monitor.records[-1]
        if self.monitor.records[1:] and (last.s, last.p) != (self.s, self.p):
            self.monitor.amend(self.here.objective, self.gradient_norm, self.s, self.p)
        V = self.potential
        true_cost = cost(V, self.monitor.target)
        return conclude(
            self.monitor, V, true_cost, rule=rule, success=success, s=self.s, p=self.p
        )

    def _step(self) -> bool:
        here = self.here
        D = self.rule.direction(here.gradient)
        t = min(self.rule.first_trial(float(here.gradient @ D)), self._longest_step(D))
        found = line_search(lambda t: self._at(here.W + t * D, here.s), here, D, t)
        if found is None:
            return False
        t, self.here = found
        self.rule.learn(t * D, here.gradient, self.here.gradient)
        self._record()
        return True

    def _longest_step(self, D: Reals) -> float:
        """A first trial that moves W by more than its residuals, and 1, would be wild."""
        return (1 + self.here.objective**0.5) / float(np.linalg.norm(D))

    def _at(self, W: Reals, s: int) -> Iterate:
        p = len(W) // 2
        target = self.monitor.reduced
        series = np.append(0, (W[p + 1 :] - 1j * W[:p][::-1]) / 2)
        self.monitor.count(len(target.q))
        return Iterate(W, s, *cost_and_gradient(series, W[p], target, s, p))

    def _record(self) -> None:
        self.monitor.record(self.here.objective, self.gradient_norm, self.s, self.p)
