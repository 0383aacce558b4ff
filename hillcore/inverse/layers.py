"""`fit_layers`: the widths and heights of a stack of layers, fitted to bands.

The bands are exact, by transfer matrices, with the interface conditions of [1]. Their
derivatives follow from the Hellmann–Feynman formula; `layer_slopes` states them. See the
superlattice in the chapter on designs.

References
----------
.. [1] D. J. BenDaniel and C. B. Duke, "Space-charge effects on electron tunneling", Phys. Rev.
   152, 683–692, 1966.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import block_diag, null_space

from ..arrays import TWO_PI, Reals
from ..checks import real_number, valid_bounds
from ..forward.matching import layered_states
from ..forward.transfer import exact_bands
from ..potentials import PiecewisePotential
from .cost import cost, require_comparable
from .least_squares import LinearConstraints, Point, best_shift, weighted
from .messages import conclude, layers_miss
from .monitor import Callback, Monitor
from .multistart import Multistart
from .reduced import ReducedTarget
from .result import FitResult
from .target import Target

MAX_FIT_LAYERS = 100
MAX_LAYER_VALUES = 1_000_000
# A layer within this factor of the minimum width is reported as held there.
_AT_MIN_WIDTH = 1.001


def fit_layers(
    target: Target,
    initial: PiecewisePotential,
    *,
    vary: str | Iterable[str] = ("widths",),
    min_width: float = 0.0,
    bounds: tuple[float | None, float | None] | None = None,
    tol: float | None = None,
    max_iter: int = 100_000,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> FitResult:
    """Adjust a stack of layers until its lowest bands match `target`, or come closest.

    The search starts at `initial`, and if that ends in a miss, at a few stacks near it.
    The period, the effective masses, any Dirac masses, and whatever is not varied stay
    exactly as they are. So with only the widths varied, the target's energies must be
    measured from the same zero as the heights.

    Parameters
    ----------
    target : Target
        As for `fit`, and with points × bands × layers at most 1,000,000.
    initial : PiecewisePotential
        With the target's period, and at most 100 layers and Dirac masses.
    vary : {"widths", "heights"}, or a sequence of both
        What the fit may change.
    min_width : float
        No layer becomes thinner than this length.
    bounds : (low, high), optional
        Keep the heights between these energies. Either may be None.
    tol : float, optional
        The `cost` that counts as a match. The default is that of `fit`, divided by the
        square of the stack's typical effective mass, since energies scale as 1/mass.
    max_iter, max_time : int, float
        The budget, in iterations and seconds, as for `fit`.
    callback : callable, optional
        Called with each `Iteration`. Return True to stop.
    progress : bool
        Show a progress bar, with tqdm.

    Returns
    -------
    FitResult
        Its `potential` is a `PiecewisePotential`. Its `message` says if a limit is in the way.

    Examples
    --------
    >>> import hillcore as hc
    >>> target = hc.Target.from_potential(hc.PiecewisePotential([4, 2], [0, 3]))
    >>> result = hc.fit_layers(target, hc.PiecewisePotential([3, 3], [0, 3]))
    >>> result.matched, result.potential.widths.round(3).tolist()
    (True, [4.0, 2.0])
    """
    if not isinstance(initial, PiecewisePotential):
        raise TypeError(f"initial must be a PiecewisePotential, got {type(initial).__name__}")
    monitor = Monitor(
        target,
        tol=tol,
        mass=initial.typical_mass,
        max_iter=max_iter,
        max_time=max_time,
        callback=callback,
        progress=progress,
    )
    low, high = valid_bounds(bounds)
    varied = _valid_vary(vary)
    min_width = real_number("min_width", min_width)
    _require_feasible(target, initial, varied, min_width, low, high)
    model = LayerModel(
        target=monitor.reduced,
        unit=monitor.unit,
        initial=initial,
        varied=varied,
        axes=scaled_axes(initial, varied, monitor.unit * max(1, monitor.reduced.span)),
        min_width=max(min_width, THINNEST * initial.period),
        low=low,
        high=high,
    )

    # A stack has few unknowns, and three points of the zone would leave them undetermined.
    search = Multistart(model, monitor, use_coarse_grid=False)
    with monitor:
        search.run(model.starts())
    found = search.outcome()
    V = model.stack(found.point.unknowns if found else model.feasible(np.zeros(model.size)))

    def explain_miss() -> str:
        at_limit = np.flatnonzero(V.widths <= _AT_MIN_WIDTH * model.min_width)
        return layers_miss(
            monitor,
            varied,
            (V.heights.min(), V.heights.max()),
            bounds=(low, high),
            thinnest_layer=at_limit[0] + 1 if "widths" in varied and len(at_limit) else None,
            has_min_width=min_width > 0,
            has_one_mass=V.effective_masses is None,
        )

    true_cost = found.cost if found else cost(V, target)
    return conclude(monitor, V, true_cost, explain_miss=explain_miss)


def _valid_vary(vary: str | Iterable[str]) -> tuple[str, ...]:
    names = list(vary) if isinstance(vary, Iterable) and not isinstance(vary, str) else [vary]
    if not names or any(name not in ("widths", "heights") for name in names):
        raise ValueError(
            f"vary must be 'widths', 'heights' or a list of both, got {vary!r:.60}"
        )
    return tuple(name for name in ("widths", "heights") if name in names)


def _require_feasible(
    target: Target,
    V: PiecewisePotential,
    varied: tuple[str, ...],
    min_width: float,
    low: float,
    high: float,
) -> None:
    require_comparable(V, target, "initial")
    count = len(V.widths)
    if (parts := count + len(V.deltas)) > MAX_FIT_LAYERS:
        raise ValueError(
            f"initial has {parts} layers and Dirac masses; the limit is {MAX_FIT_LAYERS}"
        )
    if target.reduced.energies.size * parts > MAX_LAYER_VALUES:
        raise ValueError(f"target's points × bands × layers is over {MAX_LAYER_VALUES:,}")
    if varied == ("widths",) and count == 1:
        raise ValueError("initial has one layer, whose width is the period; vary its height")
    if not 0 <= min_width * count < V.period:
        raise ValueError(
            f"min_width={min_width:g} must be at least 0, and leave {count} layers room in the "
            f"period {V.period:g}"
        )
    if "widths" not in varied and V.widths.min() < min_width:
        raise ValueError("initial has a layer below min_width, but its widths are not varied")
    if "heights" not in varied and not low <= V.heights.min() <= V.heights.max() <= high:
        raise ValueError("initial has a height outside the bounds, but heights are not varied")


# A layer must have some width. This much of the period is as good as none.
THINNEST = 1e-9
# One unit of an unknown, which is the trust radius, is this part of a typical width or height.
_UNIT_CHANGE = 1 / 3
# The standard deviations of the random starts, in those units.
_SPREADS = (0.2, 0.5, 1, 1, 1.5, 1.5)


def scaled_axes(V: PiecewisePotential, varied: tuple[str, ...], energy_scale: float) -> Reals:
    """One column an unknown: its change to the widths, which keeps their sum, and heights."""
    count = len(V.widths)
    widths = np.zeros((count, 0))
    heights = np.zeros((count, 0))
    if "widths" in varied:
        widths = null_space(np.ones((1, count))) * V.period / count
    if "heights" in varied:
        heights = np.eye(count) * max(energy_scale, np.ptp(V.heights))
    return _UNIT_CHANGE * block_diag(widths, heights)


@dataclass(frozen=True)
class LayerModel:
    """The widths and heights are those of `initial` plus ``axes @ unknowns``.

    The stack is in the user's units, and its energies are divided by `unit` to meet the target.
    """

    target: ReducedTarget
    unit: float
    initial: PiecewisePotential
    varied: tuple[str, ...]
    axes: Reals
    min_width: float
    low: float
    high: float

    def on(self, grid: ReducedTarget) -> Self:
        return replace(self, target=grid)

    def enlarged(self, point: Point) -> None:
        return None

    def potential(self, point: Point) -> PiecewisePotential:
        return self.stack(point.unknowns)

    @property
    def size(self) -> int:
        return self.axes.shape[1]

    def stack(self, unknowns: Reals) -> PiecewisePotential:
        V = self.initial
        widths, heights = self._moved(unknowns)
        if "widths" in self.varied:
            # Steps are feasible but for rounding, which the widest layer takes up.
            widths = widths.clip(min=self.min_width)
            widths[widths.argmax()] -= math.fsum([*widths, -V.period])
        heights = heights.clip(self.low, self.high)
        return PiecewisePotential(
            widths, heights, V.deltas, effective_masses=V.effective_masses
        )

    def feasible(self, unknowns: Reals) -> Reals:
        """The nearest unknowns that obey the constraints."""
        step = self._constraints(unknowns).project(np.zeros(self.size), np.eye(self.size))
        return unknowns + step

    def starts(self) -> Iterator[Reals]:
        start = np.zeros(self.size)
        if "heights" in self.varied:
            # First shift the whole stack to the target's energies.
            few = self.target.thinned(3)
            energies, _ = exact_bands(self.initial, few.q, few.n_bands)
            shift = self.unit * best_shift(few, energies / self.unit)
            start[-len(self.initial.widths) :] = shift / self.axes[-1, -1]
        yield self.feasible(start)
        # A symmetric stack has closed gaps, which no gradient says how to open.
        random = np.random.default_rng(0)
        for spread in _SPREADS:
            yield self.feasible(start + spread * random.normal(size=self.size))

    def at(self, unknowns: Reals, near: Point | None = None) -> Point:
        V = self.stack(unknowns)
        energies, _ = exact_bands(V, self.target.q, self.target.n_bands)
        slopes = layer_slopes(V, self.target.q, energies) @ self.axes
        residual, jacobian = weighted(self.target, energies / self.unit, slopes / self.unit)
        cost = float(residual @ residual) + self.target.scatter
        A_ub, b_ub = self._constraints(unknowns)
        constraints = LinearConstraints(A_ub, b_ub.clip(min=0))
        return Point(
            unknowns, 0.0, cost, cost, residual, jacobian, 0, len(V.widths), constraints
        )

    def _moved(self, unknowns: Reals) -> tuple[Reals, Reals]:
        """The widths and the heights, before any constraint is applied."""
        width_changes, height_changes = np.split(self.axes @ unknowns, 2)
        return self.initial.widths + width_changes, self.initial.heights + height_changes

    def _constraints(self, unknowns: Reals) -> LinearConstraints:
        widths, heights = self._moved(unknowns)
        on_widths, on_heights = np.split(self.axes, 2)
        A_ub = np.vstack([-on_widths, -on_heights, on_heights])
        b_ub = np.concatenate(
            [widths - self.min_width, heights - self.low, self.high - heights]
        )
        matters = np.isfinite(b_ub) & A_ub.any(axis=1)
        return LinearConstraints(A_ub[matters], b_ub[matters])


def layer_slopes(V: PiecewisePotential, q: Reals, energies: Reals) -> Reals:
    """∂ε/∂width for each layer, and then ∂ε/∂height, along a last axis.

    A height acts through the integral of |ψ|² over its layer. A width moves the interfaces to
    its right, the last one excepted. Moving an interface to the right swaps a sliver of the
    right layer for the left one, which costs ΔV |ψ|² - Δm |ψ'/m|² for each unit of length.
    """
    states = layered_states(V, q, energies)
    k = TWO_PI / V.period
    starts, _, heights, _, masses = V.segments
    # Dirac masses cut layers into segments. Find the first segment of each layer.
    rounding = THINNEST * V.period / 10
    firsts = np.searchsorted(starts, V.widths.cumsum() - V.widths - rounding)
    on_heights = np.add.reduceat(states.shares(), firsts, axis=-1)

    right = firsts[1:]
    psi, slope = states(states.segments.starts[right])
    density = k * abs(psi) ** 2
    flux = k**3 * abs(slope / masses[right]) ** 2
    forces = (heights[right - 1] - heights[right]) * density
    forces -= (masses[right - 1] - masses[right]) * flux
    moves = np.tri(len(right), len(V.widths))
    return np.concatenate([forces @ moves, on_heights], axis=-1)
