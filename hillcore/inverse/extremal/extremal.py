"""The public function: its checks, and the change to and from the user's units."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...checks import TWO_PI, Reals, valid_bounds, valid_period, whole_number
from ...forward.observables.edges import band_edges
from ...forward.zone import energy_unit
from ...potentials import PiecewisePotential
from .objective import Objective, checked
from .result import ExtremalResult, verdict
from .search import search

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

    best, test = search(reduced)

    first = best.heights.argmax()
    levels = np.roll(best.heights, -first) / reduced.depth
    heights = (low * (1 - levels) + high * levels).clip(low, high)
    V = PiecewisePotential(_scaled(np.roll(best.widths, -first), period), heights)
    value = float(checked("objective", objective, band_edges(V, n_bands)[None]).min())
    two_valued = set(heights) == {low, high}
    success, message = verdict(value, len(heights), two_valued, test)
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
