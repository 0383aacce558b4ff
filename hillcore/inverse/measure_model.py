"""The least-squares problem over measures, and the conditions for its minimum.

A measure is a stepped density and Dirac masses that move, whose bands are exact. By the
Hellmann–Feynman formula [1], their derivative in a step's height is the integral of |ψ|² over
it, and that in a mass's strength is |ψ|² there. That in its position is the strength times the
slope of |ψ|², averaged over its two sides.

Adding a small Dirac mass at x changes the cost at the rate G(x) = Σ (∂J/∂ε) |ψ(x)|². At a
minimum G >= 0 everywhere, and G = 0 wherever there is something to remove. These are the
Karush–Kuhn–Tucker conditions for the constraint ν >= 0 [2].

Where two bands touch, |ψ|² is not defined, and the cost has a kink. At a convex kink, a
minimum needs only one convex combination of the states for which G passes. At a concave kink,
adding mass moves only the upper band, and removing it only the lower. See the chapter
"Computing the best measure".

References
----------
.. [1] R. P. Feynman, "Forces in molecules", Phys. Rev. 56, 340–343, 1939.
.. [2] J. Nocedal and S. J. Wright, Numerical Optimization, second edition, Springer, 2006.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import linprog

from ..arrays import TWO_PI, Complexes, Reals
from ..forward.bloch import bloch_functions
from ..forward.derivatives import share_touching, splitting
from ..forward.matching import layered_states
from ..forward.solver import bands
from ..forward.transfer import exact_bands
from ..forward.zone import energy_unit
from ..potentials import PiecewisePotential
from .least_squares import LinearConstraints, Point, best_shift, weighted
from .reduced import ReducedTarget

# A height this near the lower bound is on it, and a mass this light is none.
_ON_BOUND = 1e-10
_NO_MASS = 1e-12


@dataclass(frozen=True)
class MeasureModel:
    """A measure above `lowest`, which repeats `copies` times in a period.

    One copy, stretched to period 2π, has the first band ε(q / copies) / copies². So the
    gaps that the repetition closes never show, and neither do their kinks.

    The unknowns describe that stretched copy: the heights of `steps` equal steps, then the
    strengths of the Dirac masses, then their positions. The heights are measured from
    `origin` and scaled, so that their norm is a root mean square.
    """

    target: ReducedTarget
    period: float
    lowest: float
    origin: float
    steps: int = 1
    copies: int = 1

    def on(self, grid: ReducedTarget) -> Self:
        return replace(self, target=grid)

    def enlarged(self, point: Point) -> None:
        return None

    @property
    def _height_unit(self) -> float:
        """The change in a height, in the whole cell, for one unit of its unknown."""
        return self.copies**2 * self.steps**0.5

    def unknowns(self, heights: Reals | float, strengths: Reals, positions: Reals) -> Reals:
        """From heights as they are in the whole cell, and the masses of the stretched copy."""
        scaled = (np.maximum(heights, self.lowest) - self.origin) / self._height_unit
        return np.concatenate([np.broadcast_to(scaled, self.steps), strengths, positions])

    def parts(self, unknowns: Reals) -> tuple[Reals, Reals, Reals]:
        """The inverse of `unknowns`."""
        heights = self.origin + self._height_unit * unknowns[: self.steps]
        strengths, positions = unknowns[self.steps :].reshape(2, -1)
        return heights.clip(min=self.lowest), strengths.clip(min=0), positions % TWO_PI

    def potential(self, point: Point) -> PiecewisePotential:
        """The measure in the target's units, with equal steps joined and no empty mass."""
        heights, strengths, positions = self.parts(point.unknowns)
        unit = energy_unit(self.period)
        heights[heights < self.lowest + _ON_BOUND * (1 + abs(self.lowest))] = self.lowest
        if not np.ptp(heights) and len(strengths):
            positions = (positions - positions[strengths.argmax()]) % TWO_PI

        heights = np.tile(heights, self.copies)
        firsts = np.flatnonzero(np.diff(heights, prepend=np.inf))
        widths = np.diff(firsts, append=len(heights)) / len(heights) * self.period
        copy_width = self.period / self.copies
        deltas = sorted(
            ((x / TWO_PI + copy) * copy_width, strength * self.copies * unit**0.5)
            for x, strength in zip(positions, strengths, strict=True)
            for copy in range(self.copies)
            if strength > _NO_MASS
        )
        return PiecewisePotential(widths, unit * heights[firsts], deltas)

    def at(self, unknowns: Reals, near: Point | None = None) -> Point:
        heights, strengths, positions = self.parts(unknowns)
        energies, slopes = self._solve(heights, strengths, positions)
        # A constant only shifts the bands, so the best one that the bound allows is added.
        shift = max(best_shift(self.target, energies), self.lowest - heights.min())
        heights = heights + shift
        unknowns = self.unknowns(heights, strengths, positions)
        residual, jacobian = weighted(self.target, energies + shift, slopes)
        cost = float(residual @ residual) + self.target.scatter

        # No height may go below the bound, and no strength below zero.
        b_ub = np.append((heights - self.lowest) / self._height_unit, strengths).clip(min=0)
        constraints = LinearConstraints(-np.eye(len(b_ub), len(unknowns)), b_ub)
        p = len(strengths)
        return Point(unknowns, 0.0, cost, cost, residual, jacobian, 0, p, constraints)

    def _solve(self, heights: Reals, strengths: Reals, positions: Reals) -> tuple[Reals, Reals]:
        """The bands of the whole cell, and their derivatives in the unknowns."""
        stretch = self.copies**2
        q = self.target.q / self.copies
        widths = np.full(self.steps, TWO_PI / self.steps)
        V = PiecewisePotential(
            widths, heights / stretch, np.column_stack([positions, strengths])
        )
        energies, _ = exact_bands(V, q, self.target.n_bands)
        states = layered_states(V, q, energies)

        starts = states.segments.starts
        at_steps = _nearest(starts, widths.cumsum() - widths)
        at_masses = _nearest(starts, positions)
        on_heights = np.add.reduceat(states.shares(), at_steps, axis=-1) * self.steps**0.5
        psi, right_slope = states(starts[at_masses])
        density = abs(psi) ** 2
        half_jump = states.segments.strengths[at_masses] * density
        on_positions = strengths * (2 * (psi.conj() * right_slope).real - half_jump)
        slopes = np.concatenate([on_heights, density, on_positions], axis=-1)
        return stretch * energies, stretch * slopes


def _nearest(starts: Reals, x: Reals) -> np.ndarray:
    return abs(starts - x[:, None]).argmin(axis=1)


# A search leaves a gap that it means to close open by about this much.
_CLOSED = 1e-5
# The conditions are tested at this many points of the cell, and at each mass.
_GRID = 256
# A height this near the lower bound is on it.
_AT_FLOOR = 1e-9
# The linear program has an inscribed polygon with this many sides in place of each disc,
_SIDES = 32
# and its rows are magnified, so that a violation stands well above the solver's tolerance.
_MAGNIFICATION = 1e3


class Violation(NamedTuple):
    violation: float  # of the conditions, as a fraction of the largest Σ |∂J/∂ε| |ψ|²
    worst_place: float | None  # where a new mass would gain most, in periods, if anywhere


def first_order_violation(V: PiecewisePotential, target: ReducedTarget, B: float) -> Violation:
    unit = energy_unit(V.period)
    grid = (np.arange(_GRID) + 0.5) / _GRID * V.period
    x = np.append(grid, [position for position, _ in V.deltas])
    has_mass = np.ones(len(x), bool)
    has_mass[:_GRID] = V(grid) > -B + _AT_FLOOR * (unit + abs(B))

    # The cost does not depend on the band above the last, but that may touch it.
    energies = bands(V, target.q, target.n_bands + 1).energies / unit
    dJ_dE = np.zeros_like(energies)
    dJ_dE[:, :-1] = 2 * target.weights * (energies[:, :-1] - target.energies)
    psi = bloch_functions(V, target.q, x, target.n_bands + 1) * (V.period / TWO_PI) ** 0.5
    scale = np.tensordot(abs(dJ_dE), abs(psi) ** 2, 2).max()
    if not scale:
        return Violation(0.0, None)

    G, convex, concave = _rates(energies, dJ_dE / scale, psi)
    if convex:
        G = _best_subgradient(G, np.vstack(convex).T, has_mass)
    adding = G + concave
    removing = (concave - G)[has_mass]
    violation = max(0.0, -float(adding.min()), -float(removing.min(initial=0)))
    return Violation(violation, x[adding.argmin()] / V.period if adding.min() < 0 else None)


def _rates(energies: Reals, dJ_dE: Reals, psi: Complexes) -> tuple[Reals, list[Reals], Reals]:
    """G with each touching pair averaged; and what convex and concave kinks can add to it."""
    convex = []
    concave = np.zeros(psi.shape[-1])
    dJ_dE, forces = share_touching(dJ_dE, np.diff(energies) < _CLOSED)
    for i, m in zip(*np.nonzero(forces), strict=True):
        lower, upper = psi[i, m : m + 2]
        force = forces[i, m]
        if force < 0:
            concave += force * (abs(lower) ** 2 + abs(upper) ** 2)
        else:
            # The convex combinations fill a disc, since the pair has a real basis.
            axes = 2 * splitting(abs(lower) ** 2, abs(upper) ** 2, lower.conj() * upper)
            plane = np.linalg.svd(axes, full_matrices=False).U[:, :2]
            convex.append(force * plane.T @ axes)
    return np.tensordot(dJ_dE, abs(psi) ** 2, 2), convex, concave


def _best_subgradient(G: Reals, axes: Reals, has_mass: np.ndarray) -> Reals:
    """G + axes @ n with the least violation, for each pair of n within the unit disc."""
    size = axes.shape[1]
    angles = np.arange(_SIDES) * TWO_PI / _SIDES
    normals = np.kron(np.eye(size // 2), np.column_stack([np.cos(angles), np.sin(angles)]))
    apothems = np.full(len(normals), np.cos(np.pi / _SIDES))

    # The unknowns are n and the violation, which is minimised.
    on_n = _MAGNIFICATION * np.vstack([-axes, axes[has_mass], normals])
    on_violation = np.append(-np.ones(len(on_n) - len(normals)), np.zeros(len(normals)))
    found = linprog(
        c=np.append(np.zeros(size), 1),
        A_ub=np.column_stack([on_n, on_violation]),
        b_ub=_MAGNIFICATION * np.concatenate([G, -G[has_mass], apothems]),
        bounds=[(-1, 1)] * size + [(0, None)],
    )
    return G + axes @ found.x[:-1] if found.success else G
