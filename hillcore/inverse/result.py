"""What every fit returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Reals, frozen
from ..forward.solver import bands
from ..potentials import Potential
from ..units import Units
from .target import Target


class Iteration(NamedTuple):
    """The state of a fit after one iteration. Callbacks receive one of these.

    Attributes
    ----------
    cost : float
        The cost as the method saw it, in the basis and on the q points then in use.
    gradient_norm : float
        The norm of that cost's gradient in the unknowns.
    s : int
        The plane-wave cutoff, or 0 for transfer matrices.
    p : int
        The number of modes or masses.
    eigensolves : int
        Fibres solved so far: one for each q point of each evaluation.
    time : float
        Seconds since the fit began.
    """

    cost: float
    gradient_norm: float
    s: int
    p: int
    eigensolves: int
    time: float


class History(tuple[Iteration, ...]):
    """The iterations of a fit, from its starting point on.

    ``history[n]`` is one `Iteration`, and a slice is a `History`. A field's name gives the
    whole column as an array: ``history.cost`` or ``history["cost"]``. Two histories are equal
    if they differ only in their times.

    Examples
    --------
    >>> import hillcore as hc
    >>> history = hc.fit(hc.Target.from_potential(hc.dirac_comb(1.0))).history
    >>> bool(history.cost[-1] < history[0].cost)
    True
    """

    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            if key not in Iteration._fields:
                raise KeyError(f"history has the columns {Iteration._fields}, not {key!r}")
            return frozen(np.array([getattr(step, key) for step in self]))
        steps = super().__getitem__(key)
        return History(steps) if isinstance(key, slice) else steps

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name not in Iteration._fields:
            raise AttributeError(f"history has the columns {Iteration._fields}, not {name!r}")
        return self[name]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, History):
            return super().__eq__(other)
        return self._untimed() == other._untimed()

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._untimed())

    def _untimed(self) -> tuple[Iteration, ...]:
        return tuple(step._replace(time=0.0) for step in self)

    def __repr__(self) -> str:
        return f"History({len(self)} records of {', '.join(Iteration._fields)})"


@dataclass(frozen=True, repr=False)
class FitResult:
    """The outcome of a fit.

    Attributes
    ----------
    potential : FourierPotential or PiecewisePotential
        The best potential found.
    cost : float
        Its cost with converged bands, whatever basis the method used.
    success : bool
        Whether the method's stopping rule was met. A minimum that misses the target is
        a success; a spent budget or an interrupt is not.
    message : str
        Which rule ended the fit, and whether the target was matched or only approached.
    nit : int
        Iterations.
    nfev : int
        Evaluations of the bands.
    s : int or None
        The last plane-wave cutoff. None for transfer matrices.
    p : int or None
        The number of Fourier modes. None for a measure.
    history : History
        One record for the starting point, and one for each iteration.
    matched : bool
        Whether the target was met: `cost` is at most the fit's `tol`, or the misfit is
        within its `accuracy`. A fit that has neither takes 1e-10 (2π/period)⁴.
    optimality : float or None
        For a miss by `fit_measure` over all measures: the fastest rate at which adding or
        removing mass anywhere lowers the cost, as a fraction of the size of that rate's
        terms. It is 0 at a minimum, and at most about 1.
    target : Target
        The target, which brings its units to the plots and files of the result.
    residuals : ndarray
        The converged bands minus the target, shaped as its `energies`, and NaN where the
        weight is 0. Like `target`, it is None in a result pickled before version 0.4.
    """

    potential: Potential
    cost: float
    success: bool
    message: str
    nit: int
    nfev: int
    s: int | None
    p: int | None
    history: History
    matched: bool = False
    optimality: float | None = None
    target: Target | None = field(default=None, compare=False)

    @property
    def residuals(self) -> Reals | None:
        target = self.target
        if target is None:
            return None
        fitted = bands(self.potential, target.q, target.n_bands).energies
        return frozen(np.where(target.shares > 0, fitted - target.energies, np.nan))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of version 0.1 give the verdict in the message alone.
        self.__dict__.update({"matched": state["message"].startswith("Target matched")} | state)

    def __repr__(self) -> str:
        sizes = "" if self.p is None else f", s={self.s}, p={self.p}"
        verdict = f"matched={self.matched}, success={self.success}"
        return f"FitResult(cost={self.cost:.3g}, {verdict}, nit={self.nit}{sizes})"


def with_units(V: Potential | FitResult, units: Units | None) -> tuple[Potential, Units | None]:
    """A result stands for its potential, in its target's units unless others are given."""
    if not isinstance(V, FitResult):
        return V, units
    return V.potential, units or (V.target.units if V.target else None)
