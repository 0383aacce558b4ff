"""Two families of potentials to climb over: two-valued layers, and heights on equal cells.

The unknowns of the first are the widths of layers that lie at the two bounds in turn. Their
edges are exact, by transfer matrices, and `layer_slopes` has their derivatives.

Those of the second are the *levels* of the cells, from 0 at the lower bound to 1 at the upper.
The edges are the periodic and antiperiodic eigenvalues of Numerov's difference scheme, and the
derivative of one with respect to a cell's height is the square of its eigenvector there.
L-BFGS-B [1] is quick but stalls at a kink or a constraint, which `Objective.climb` can follow.
The scheme's error is removed afterwards: by `polished` for a two-valued potential, and by
defect correction [2] for any other. See the chapter on extremal potentials.

References
----------
.. [1] R. H. Byrd, P. Lu, J. Nocedal and C. Zhu, "A limited memory algorithm for bound
   constrained optimization", SIAM J. Sci. Comput. 16, 1190–1208, 1995.
.. [2] H. J. Stetter, "The defect correction principle and discretization methods", Numer.
   Math. 29, 425–443, 1978.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import Bounds, minimize

from ...arrays import TWO_PI, Reals
from ...forward.transfer import exact_bands
from ...potentials import PiecewisePotential
from ..layers import THINNEST, layer_slopes
from .objective import Objective, on_spacings

# The quasi-momenta at which bands have their edges.
ENDS = np.array([0, 0.5])
# A layer that the search leaves thinner than this is dropped.
_VANISHED = 100 * THINNEST
# The width of a new layer, as a part of the layer that it splits.
_SLIVER = 0.01
_MAX_STEPS = 60
_THIN = 0.2
# The search ends when a step gains less than this part of the objective's scale.
_LEAST_GAIN = 1e-11


def exact_edges(V: PiecewisePotential, n_bands: int) -> Reals:
    return np.sort(exact_bands(V, ENDS, n_bands)[0], axis=None)


def merged(widths: Reals, heights: Reals) -> PiecewisePotential:
    """The potential of these layers, with equal neighbours joined and a jump at x = 0."""
    kept = widths > _VANISHED
    widths = widths[kept] * TWO_PI / widths[kept].sum()
    heights = heights[kept]
    firsts = np.flatnonzero(heights != np.roll(heights, 1))
    if not len(firsts):
        return PiecewisePotential([TWO_PI], heights[:1])
    joined = np.add.reduceat(np.roll(widths, -firsts[0]), firsts - firsts[0])
    return PiecewisePotential(joined, heights[firsts])


def rounded(levels: Reals, depth: float) -> PiecewisePotential:
    """Split each cell between the bounds, with its barrier towards the higher neighbour."""
    shares = np.column_stack([levels, 1 - levels])
    heights = np.tile([depth, 0.0], (len(levels), 1))
    rising = np.roll(levels, -1) > np.roll(levels, 1)
    shares[rising] = shares[rising, ::-1]
    heights[rising] = heights[rising, ::-1]
    return merged(shares.ravel(), heights.ravel())


def with_sliver(V: PiecewisePotential, x: float, depth: float) -> PiecewisePotential:
    """A two-valued V with a thin layer of the other bound inserted at x."""
    j = np.searchsorted(V.segments.starts[1:], x, "right")
    before = x - V.segments.starts[j]
    pieces = [before, _SLIVER * V.widths[j], V.widths[j] - before]
    widths = np.concatenate([V.widths[:j], pieces, V.widths[j + 1 :]])
    return merged(widths, np.insert(V.heights, j, [V.heights[j], depth - V.heights[j]]))


def climb_widths(
    objective: Objective,
    solve: Callable[[Reals], tuple[Reals, Callable[[], Reals]]],
    start: Reals,
    **options: Any,
) -> Reals:
    """`Objective.climb` over positive widths that add up to the period."""
    # A narrow well between high walls needs small steps, and a thin barrier smaller ones.
    units = start.clip(_THIN * min(1, objective.depth**-0.5), 1)

    def scaled(x: Reals) -> tuple[Reals, Callable[[], Reals]]:
        edges, slopes = solve(units * x)
        return edges, lambda: units * slopes()

    box = THINNEST / units, np.full(len(start), np.inf)
    return units * objective.climb(scaled, start / units, box, total=units, **options)


def polished(
    objective: Objective,
    start: PiecewisePotential,
    steps: int = _MAX_STEPS,
    margin: float = 0.0,
) -> PiecewisePotential:
    """Move the jumps of `start` to a local maximum."""
    count = len(start.widths)
    if count == 1:
        return start

    def solve(widths: Reals) -> tuple[Reals, Callable[[], Reals]]:
        V = PiecewisePotential(widths, start.heights)
        energies, _ = exact_bands(V, ENDS, objective.n_bands)
        order = energies.argsort(axis=None)

        def slopes() -> Reals:
            return layer_slopes(V, ENDS, energies).reshape(len(order), -1)[order, :count]

        return energies.ravel()[order], slopes

    options = {"tol": _LEAST_GAIN, "steps": steps, "margin": margin}
    return merged(climb_widths(objective, solve, start.widths, **options), start.heights)


_LEAST_CELLS = 64
_CELLS_PER_BAND = 12
_RANDOM_STARTS = 12
# Noise in a cosine start, which opens the gaps that its symmetry would keep closed.
_ASYMMETRY = 0.05
# The steps of each defect correction. The last are few, so that they change the defect little.
_CORRECTIONS = (50, 25, 6, 2, 2)
# Constraints are kept by this part of their scales, which covers what is left of the defect.
_MARGIN = 1e-7
# The tolerance is on the gain of a step, with the largest first slope scaled to 1.
_SKETCH = {"maxfun": 50, "ftol": 1e-13, "gtol": 0}
# In a sketch, a violated constraint outweighs the objective by this factor.
_PENALTY = 3


class Cells:
    """The objective as a function of the levels."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.count = max(_LEAST_CELLS, _CELLS_PER_BAND * objective.n_bands)
        self.kinetic = [_numerov(self.count, sign) for sign in (1, -1)]
        self.modes = np.arange(1, self.count // 2)
        self.waves = np.exp(
            1j * np.outer(np.arange(self.count), self.modes) * TWO_PI / self.count
        )

    def starts(self) -> Iterator[Reals]:
        """A cosine for each gap, and then random sums of the modes that act on the gaps."""
        random = np.random.default_rng(0)
        n_bands = self.objective.n_bands
        modes = np.arange(1, n_bands + 2)
        angles = np.outer(modes, np.arange(self.count)) * TWO_PI / self.count
        for cosine in np.cos(angles[:n_bands]):
            noise = _ASYMMETRY * random.normal(size=self.count)
            yield ((1 + cosine) / 2 + noise).clip(0, 1)
        for _ in range(_RANDOM_STARTS):
            phases = random.uniform(0, TWO_PI, (len(modes), 1))
            wave = random.normal(size=len(modes)) @ np.cos(angles + phases)
            yield (1 + wave / abs(wave).max()) / 2

    def edges(self, levels: Reals) -> tuple[Reals, Reals]:
        """The edges, and their derivatives with respect to the levels."""
        depth = self.objective.depth
        wanted = (0, self.objective.n_bands - 1)
        potential = np.diag(depth * levels)
        pairs = [
            eigh(kinetic + potential, subset_by_index=wanted, check_finite=False)
            for kinetic in self.kinetic
        ]
        energies = np.concatenate([values for values, _ in pairs])
        states = np.vstack([vectors.T for _, vectors in pairs])
        order = energies.argsort()
        return energies[order], depth * states[order] ** 2

    def sketch(self, start: Reals, defect: Reals | float = 0.0) -> tuple[float, Reals]:
        """A quick climb, with a penalty for the constraints: its merit, and its levels."""
        objective = self.objective
        first, _ = self._solve(start, defect)
        on_entries, on_constraints = (
            objective.scales(first, J) for J in objective.jacobians(first)
        )
        weights = (
            _PENALTY
            * (on_entries.max() or 1)
            / np.where(on_constraints, on_constraints, np.inf)
        )

        def merit(levels: Reals) -> tuple[float, Reals]:
            edges, slopes = self._solve(levels, defect)
            entries, constraints = objective.terms(edges)
            of_entries, of_constraints = objective.jacobians(edges)
            penalties = weights * (constraints < 0)
            gradient = of_entries[entries.argmin()] + penalties @ of_constraints
            return entries.min() + penalties @ constraints, gradient @ slopes()

        offset, gradient = merit(start)
        scale = abs(gradient).max()
        if scale == 0:
            return offset, start

        def loss(levels: Reals) -> tuple[float, Reals]:
            value, gradient = merit(levels)
            return (offset - value) / scale, -gradient / scale

        found = minimize(
            loss, start, jac=True, method="L-BFGS-B", bounds=Bounds(0, 1), options=_SKETCH
        )
        levels = found.x.clip(0, 1)
        return merit(levels)[0], levels

    def move_jumps(
        self, objective: Objective, start: PiecewisePotential, steps: int
    ) -> tuple[Reals, PiecewisePotential]:
        """Climb over the widths of a two-valued potential, cheaply: its edges, and itself.

        The levels are its Fourier series, cut off where the cells no longer resolve it.
        """
        levels = start.heights / objective.depth
        falls = levels - np.roll(levels, -1)

        def solve(widths: Reals) -> tuple[Reals, Callable[[], Reals]]:
            phases = falls * np.exp(-1j * np.outer(self.modes, widths.cumsum()))
            series = -(self.waves @ (phases.sum(axis=1) / self.modes)).imag / np.pi
            edges, slopes = self.edges(widths @ levels / TWO_PI + series)
            on_jumps = slopes @ (self.waves @ phases).real / np.pi
            on_mean = np.outer(slopes.sum(axis=1), levels) / TWO_PI
            return edges, lambda: on_mean + on_spacings(on_jumps)

        widths = climb_widths(objective, solve, start.widths, tol=1e-5, steps=steps)
        return solve(widths)[0], merged(widths, start.heights)

    def potential(self, levels: Reals) -> PiecewisePotential:
        return merged(np.full(self.count, TWO_PI / self.count), self.objective.depth * levels)

    def corrected(self, levels: Reals) -> Iterator[PiecewisePotential]:
        """Climb repeatedly, each time without the scheme's error at the last point."""
        for steps in _CORRECTIONS:
            exact = exact_edges(self.potential(levels), self.objective.n_bands)
            defect = exact - self.edges(levels)[0]
            pieces = self.objective.in_pieces(exact)
            if pieces.is_smooth(exact):
                _, levels = self.sketch(levels, defect)
            else:
                solve = partial(self._solve, defect=defect)
                box = np.zeros(self.count), np.ones(self.count)
                levels = pieces.climb(solve, levels, box, margin=_MARGIN, tol=1e-9, steps=steps)
            yield self.potential(levels)

    def _solve(self, levels: Reals, defect: Reals | float) -> tuple[Reals, Callable[[], Reals]]:
        edges, slopes = self.edges(levels)
        return np.maximum.accumulate(edges + defect), lambda: slopes


def _numerov(count: int, sign: int) -> Reals:
    """-d²/dx² to fourth order, for functions that are periodic (+1) or antiperiodic (-1)."""
    shift = np.eye(count, k=1)
    shift[-1, 0] = sign
    second = shift + shift.T - 2 * np.eye(count)
    return -np.linalg.solve(np.eye(count) + second / 12, second) * (count / TWO_PI) ** 2
