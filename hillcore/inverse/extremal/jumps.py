"""Two-valued potentials, and the best places for their jumps.

The unknowns are the widths of layers that lie at the two bounds in turn. The edges are exact,
by transfer matrices, and `layer_slopes` has their derivatives. See the chapter on
extremal potentials.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...checks import TWO_PI, Reals
from ...forward.transfer import exact_bands
from ...potentials import PiecewisePotential
from ..layers.model import THINNEST, layer_slopes
from .objective import Objective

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
