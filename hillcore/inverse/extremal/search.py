"""The plan of the search, at period 2π and between 0 and `Objective.depth`.

It assumes no shape: it climbs over the heights of equal cells, from several starts. Maxima
tend to take only the two bounds as values [1], so the best few are rounded to such potentials,
and their jumps are moved with the exact solver. The least of several entries has many more
local maxima, and so has a constrained problem; for those, random layers are tried as well.
Unless the winner is clearly a maximum, a staircase on the cells competes with it. See
the chapter on extremal potentials.

References
----------
.. [1] C.-Y. Kao and B. Osting, "Extremal spectral gaps for periodic Schrödinger operators",
   ESAIM: COCV 25, 40, 2019.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ...checks import TWO_PI, Reals
from ...potentials import PiecewisePotential
from .cells import Cells
from .jumps import exact_edges, merged, polished, rounded, with_sliver
from .objective import FEASIBLE, Objective
from .optimality import STAIRCASE_TOLERANCE, TOLERANCE, Optimality, optimality

T = TypeVar("T")

# So many of the best climbs are taken further.
_FINALISTS = 3
# Climbs whose edges agree to this part of `Objective.sizes` have found the same maximum.
_SAME_EDGES = 1e-2
# A potential that rounds to more layers than this, for each band, is not nearly two-valued.
_LAYERS_PER_BAND = 6
_RANDOM_STARTS = 48
# Their widths are log-normal. Wells take turns at these medians, in units of 1/√depth.
_SPREAD = 0.7
_WELLS = (9, 2, 5)
# Steps that are enough to rank random starts on the cells, and finalists with the exact solver.
_TRIAL_STEPS = 14
_RANKING_STEPS = 6
_INSERTIONS = 3
# Values that agree to this fraction tie.
_TIE = 1e-4
# The tangent planes of curved pieces are renewed at most so often, or until the edges rest.
_RENEWALS = 6
_AT_REST = 1e-6


def search(objective: Objective) -> tuple[PiecewisePotential, Optimality]:
    """The best potential found, and its test."""

    rank = partial(_rank, objective)
    cells = Cells(objective)
    sketches = sorted(map(cells.sketch, cells.starts()), key=lambda sketch: -sketch[0])
    ends = [(cells.edges(levels)[0], levels) for _, levels in sketches]
    finalists = _distinct(objective, ends)
    near, best_levels = ends[0]
    pieces = objective.in_pieces(near)

    starts = [V for levels in finalists if (V := _two_valued(objective, levels)) is not None]
    if not pieces.is_smooth(near):
        others = [V for _, levels in ends if (V := _two_valued(objective, levels.round()))]
        others = [V for V in others if len(V.widths) > 1]
        others += _random_layers(objective)
        trials = [cells.move_jumps(pieces, V, _TRIAL_STEPS) for V in others]
        trials.sort(key=lambda trial: objective.rank(trial[0]), reverse=True)
        starts = _distinct(objective, trials)
    layered = [_polished(objective, V, renewals=1, steps=_RANKING_STEPS) for V in starts]

    # A constant closes every gap: a kink that a climb approaches only slowly.
    candidates = [PiecewisePotential([TWO_PI], [t * objective.depth]) for t in (0.5, 0, 1)]
    if layered:
        V, test = _refined(objective, max(layered, key=rank))
        rivals = [*candidates, cells.potential(best_levels)]
        if test.holds(TOLERANCE) and not test.singular and rank(V) > max(map(rank, rivals)):
            return V, test
        candidates.append(V)
    candidates.extend(cells.corrected(best_levels))
    ranked = sorted(((rank(V), V) for V in candidates), key=lambda pair: pair[0], reverse=True)
    # Of those that tie, one that passes the test is the better answer.
    (violation, value), _ = ranked[0]
    tested = []
    for own, V in ranked:
        if own >= (violation, value - _TIE * abs(value)):
            tested.append((V, optimality(objective, V)))
            if tested[-1][1].holds(
                STAIRCASE_TOLERANCE if len(set(V.heights)) > 2 else TOLERANCE
            ):
                return tested[-1]
    return tested[0]


def _rank(objective: Objective, V: PiecewisePotential) -> tuple[float, float]:
    return objective.rank(exact_edges(V, objective.n_bands))


def _distinct(objective: Objective, ends: list[tuple[Reals, T]]) -> list[T]:
    """The first few of these ends of climbs that differ in their edges."""
    kept: list[tuple[Reals, T]] = []
    for edges, end in ends:
        blur = _SAME_EDGES * objective.sizes(edges)[0]
        if len(kept) < _FINALISTS and all(abs(edges - other).max() > blur for other, _ in kept):
            kept.append((edges, end))
    return [end for _, end in kept]


def _random_layers(objective: Objective) -> Iterator[PiecewisePotential]:
    """Up to one well for each gap. Most stand in a cluster, where thin barriers couple them."""
    random = np.random.default_rng(0)
    for index in range(_RANDOM_STARTS):
        count = 1 + index // 3 % max(objective.n_bands - 1, 2)
        barriers, wells = random.lognormal(
            0, _SPREAD, (2, count + (count == 1 and index % 3 > 0))
        )
        wells *= _WELLS[index % 3] / objective.depth**0.5
        wells *= min(1, np.pi / wells.sum())
        if index % 3:
            barriers[1:] *= min(objective.depth**-0.5, 1 / count)
            barriers[0] = max(TWO_PI - wells.sum() - barriers[1:].sum(), 1)
        else:
            barriers *= (TWO_PI - wells.sum()) / barriers.sum()
        heights = np.tile([objective.depth, 0], len(wells))
        yield merged(np.column_stack([barriers, wells]).ravel(), heights)


def _two_valued(objective: Objective, levels: Reals) -> PiecewisePotential | None:
    """A potential of a few layers at the bounds that is close to `levels`, if there is one."""
    # No wave reaches the inside of a high barrier, so a climb leaves it uneven.
    for nearby in (levels, levels.round(), np.ceil(levels)):
        V = rounded(nearby, objective.depth)
        if len(V.widths) <= _LAYERS_PER_BAND * objective.n_bands:
            return V
    return None


def _refined(
    objective: Objective, start: PiecewisePotential
) -> tuple[PiecewisePotential, Optimality]:
    """Polish a two-valued potential, adding layers where the switching function asks."""
    best = _polished(objective, start)
    test = optimality(objective, best)
    for _ in range(_INSERTIONS):
        if test.residual <= TOLERANCE or not test.feasible:
            break
        trial = _polished(objective, with_sliver(best, test.worst, objective.depth))
        if _rank(objective, trial) <= _rank(objective, best):
            break
        best, test = trial, optimality(objective, trial)

    def is_inside(V: PiecewisePotential) -> bool:
        return bool((objective.terms(exact_edges(V, objective.n_bands))[1] >= 0).all())

    # An active constraint should hold strictly, in spite of rounding.
    if test.feasible and objective.subject_to is not None:
        pieces = objective.in_pieces(exact_edges(best, objective.n_bands))
        if is_inside(inside := polished(pieces, best, _RANKING_STEPS, margin=FEASIBLE / 10)):
            return inside, optimality(objective, inside)
    return best, test


def _polished(
    objective: Objective, V: PiecewisePotential, renewals: int = _RENEWALS, **options: Any
) -> PiecewisePotential:
    """`polished`, for an objective that may have to be taken in pieces."""
    ends = [V]
    edges = exact_edges(V, objective.n_bands)
    for _ in range(renewals):
        pieces = objective.in_pieces(edges)
        ends.append(polished(pieces, ends[-1], **options))
        if pieces is objective:
            return ends[-1]
        before, edges = edges, exact_edges(ends[-1], objective.n_bands)
        if abs(edges - before).max() <= _AT_REST * objective.sizes(edges)[0]:
            break
    return max(ends, key=partial(_rank, objective))
