"""`extremal`: the best potential between two bounds, for a function of the band edges.

`objective` calls the user's functions, `shapes` moves the potential, and `switching` tests the
answer. The plan is here. It works at period 2π, between 0 and `Objective.depth`.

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

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import TWO_PI, Reals
from ...checks import valid_bounds, valid_period, whole_number
from ...forward.observables.edges import band_edges
from ...forward.zone import energy_unit
from ...potentials import PiecewisePotential
from .objective import FEASIBLE, Objective, checked
from .result import ExtremalResult, judge_maximum
from .shapes import Cells, exact_edges, merged, polished, rounded, with_sliver
from .switching import STAIRCASE_TOLERANCE, TOLERANCE, Optimality, optimality

MAX_BANDS = 10
# Of high - low, in the energy unit. The lower limit also applies relative to the bounds.
DEPTH_RANGE = (1e-8, 1e6)


def extremal(
    objective: Callable[[Reals], ArrayLike],
    n_bands: int,
    bounds: tuple[float, float],
    *,
    period: float = TWO_PI,
    subject_to: Callable[[Reals], ArrayLike] | None = None,
) -> ExtremalResult:
    """Maximise a function of the band edges over all potentials between two bounds.

    Nothing is assumed about the shape of the potential. The search is local, from a dozen
    or more fixed starts, so it does not prove that the maximum is global.

    Parameters
    ----------
    objective : callable
        Takes an array of shape (n_bands, 2), as `band_edges` gives it, and returns a finite
        number, or up to 200 of them, of which the smallest is maximised. It may have kinks, as
        `min` and `abs` do, though an array is quicker and safer. It must not jump. It is
        called many thousands of times. To minimise a quantity, return its negative.
    n_bands : int
        The number of bands, from the lowest. Gap m needs m + 1. At most 10.
    bounds : (low, high)
        Finite energies, with ``low <= V <= high``. Their difference is from 1e-8 to 1e6 in
        units of (2π/period)², and at least 1e-8 of their size.
    period : float
        The period, a length.
    subject_to : callable, optional
        Takes the same array, and returns up to 200 numbers that must not be negative. Where
        they leave no room, as for an equality, they are met to about eight digits.

    Returns
    -------
    result
        An immutable object with these attributes.

        potential : PiecewisePotential
            The best potential found. Its translates and mirror images are as good.
        value : float
            ``objective(band_edges(potential, n_bands))``, or its smallest entry.
        two_valued : bool
            Whether the potential takes both bounds and no other value. If not, it is a constant
            or a staircase on 64 to 120 equal cells, which only approximates a smooth maximum.
        switching : callable
            ``switching(x)`` is the switching function G, for which a small change δV changes
            the objective by ∫ G δV. At a maximum, V = high where G > 0 and V = low where G < 0.
            At a kink of the objective, G is the convex combination of those on its sides
            that best meets this condition. It includes the active constraints, each times its
            Lagrange multiplier.
        optimality : float
            From 0, if that condition holds, to 1. It is the most that any potential within
            the bounds gains to first order, divided by ``(high - low) ∫|G|``. If the objective
            depends on several widths and gaps, the moduli of their terms in G are added.
        success : bool
            Whether `optimality` is below 1e-4 (for a staircase, 1e-3), and the constraints are
            met. It is False where the objective is flat, jumps or is lost in rounding.
        message : str
            The same in words.

    Raises
    ------
    ValueError
        If the objective or `subject_to` raises an error, or returns NaN or an infinity.
    TypeError
        If either returns anything but real numbers.

    See Also
    --------
    design : The best values of a few parameters of your own.
    fit : A potential with given bands.

    Examples
    --------
    The largest first gap that a potential between 0 and 1 can have:

    >>> import hillcore as hc
    >>> best = hc.extremal(lambda edges: edges[1, 0] - edges[0, 1], 2, (0, 1))
    >>> print(f"{best.value:.6f}", best.potential)
    0.638669 PiecewisePotential(widths=[3.699, 2.584], heights=[1, 0])

    The largest that the smaller of two gaps can be, if band 1 is at most 0.075 wide:

    >>> both = hc.extremal(
    ...     lambda edges: edges[1:, 0] - edges[:-1, 1],
    ...     3,
    ...     (0, 1),
    ...     subject_to=lambda edges: 0.075 - (edges[0, 1] - edges[0, 0]),
    ... )
    >>> print(both.success, hc.band_gaps(both.potential, 2).round(3))
    True [0.539 0.346]
    """
    if not callable(objective):
        raise TypeError(f"objective must be a function of the edges, got {objective!r:.60}")
    if subject_to is not None and not callable(subject_to):
        raise TypeError(f"subject_to must be a function of the edges, got {subject_to!r:.60}")
    n_bands = whole_number("n_bands", n_bands, 1, MAX_BANDS)
    period = valid_period(period)
    unit = energy_unit(period)
    low, high = _finite_bounds(bounds, unit)
    reduced = Objective(objective, subject_to, n_bands, low, unit, (high - low) / unit)

    best, test = _best_potential(reduced)

    first = best.heights.argmax()
    levels = np.roll(best.heights, -first) / reduced.depth
    heights = (low * (1 - levels) + high * levels).clip(low, high)
    V = PiecewisePotential(_scaled(np.roll(best.widths, -first), period), heights)
    value = float(checked("objective", objective, band_edges(V, n_bands)[None]).min())
    two_valued = set(heights) == {low, high}
    success, message = judge_maximum(value, len(heights), two_valued, test)
    weights = test.weights.reshape(-1, 2) / unit
    return ExtremalResult(V, value, two_valued, test.residual, success, message, weights)


def _finite_bounds(bounds: tuple[float, float], unit: float) -> tuple[float, float]:
    low, high = valid_bounds(bounds)
    if not np.isfinite(high - low):
        raise ValueError(f"bounds must be two finite numbers, got {bounds!r:.60}")
    least, most = DEPTH_RANGE
    if not least <= (high - low) / unit <= most:
        raise ValueError(
            f"bounds differ by {(high - low) / unit:.3g} in units of (2π/period)²; that must "
            f"be between {least:g} and {most:g}"
        )
    if high - low < least * abs(low):
        raise ValueError(
            f"bounds differ by less than {least:g} of their size, which rounding would hide; "
            "subtract a constant from both"
        )
    return low, high


def _scaled(widths: Reals, period: float) -> Reals:
    """The widths for another period. The widest takes up the rounding of their sum."""
    widths = widths * period / TWO_PI
    widths[widths.argmax()] -= math.fsum([*widths, -period])
    return widths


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


def _best_potential(objective: Objective) -> tuple[PiecewisePotential, Optimality]:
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
        # SLSQP may take the least margin for rounding, and not move.
        for margin in (FEASIBLE / 10, FEASIBLE, 10 * FEASIBLE):
            if is_inside(inside := polished(pieces, best, _RANKING_STEPS, margin=margin)):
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
