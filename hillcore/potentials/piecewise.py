"""Potentials made of constant layers and Dirac masses."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import length_hint
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import TWO_PI, Complexes, Reals, batches, frozen, wrapped
from ..checks import (
    MAX_CROSSINGS,
    MAX_LAYERS,
    MAX_VALUES,
    real_array,
    real_number,
    real_vector,
    valid_period,
    whole_number,
)
from ..record import brief
from .base import Kind

# Far beyond any material, and within what the error bounds were tested on.
MASS_RANGE = (1e-6, 1e6)
# Every float is a whole number of ticks, of which so many make 1.
_TICKS = 2**1074


class Segments(NamedTuple):
    """The period cut at every step and Dirac mass, which sits at its segment's start."""

    starts: Reals
    widths: Reals
    heights: Reals
    strengths: Reals  # of the Dirac masses
    # The effective ones. Pickles of version 0.1 hold four fields, and need the default.
    masses: Reals = np.ones(1)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class PiecewisePotential(Kind):
    """Constant layers laid side by side from x = 0, plus Dirac masses.

    Parameters
    ----------
    widths, heights : array_like, shape (n_layers,)
        A length and an energy for each layer, of at most 10,000. The period is
        ``sum(widths)``.
    deltas : sequence of (position, strength)
        At most 10,000 Dirac masses. A position is taken modulo the period. A strength is
        an energy times a length, of either sign.
    effective_masses : array_like, shape (n_layers,), optional
        One number a layer, from 1e-6 to 1e6, relative to the mass in `Units`. The operator
        is then ``-(d/dx)(1/m)(d/dx) + V``, so that ψ and ψ'/m are continuous. Bands, Bloch
        functions and all observables allow for them. Whatever needs plane waves or plain
        samples of V, such as the argument `s`, refuses them.

    Examples
    --------
    >>> import hillcore as hc
    >>> V = hc.PiecewisePotential([5, 1], [0, 6], deltas=[(2.5, 3.0)])
    >>> V.period, V.mean, float(V(5.5))
    (6.0, 1.5, 6.0)
    """

    widths: Reals
    heights: Reals
    deltas: tuple[tuple[float, float], ...]
    period: float
    effective_masses: Reals | None = None

    def __init__(
        self,
        widths: ArrayLike,
        heights: ArrayLike,
        deltas: ArrayLike = (),
        *,
        effective_masses: ArrayLike | None = None,
    ) -> None:
        widths = real_vector("widths", widths, max_size=MAX_LAYERS)
        heights = real_vector("heights", heights, max_size=MAX_LAYERS)
        if len(widths) != len(heights) or not len(widths):
            raise ValueError(
                "widths and heights must have the same nonzero length, "
                f"got {len(widths)} and {len(heights)}"
            )
        if widths.min() <= 0:
            raise ValueError(f"widths must be positive, got {widths.min():g}")
        period = valid_period(math.fsum(widths), "the sum of widths")
        given = list(deltas) if isinstance(deltas, zip) else deltas
        if (count := length_hint(given)) > MAX_LAYERS:
            raise ValueError(f"deltas has {count:,} entries; the limit is {MAX_LAYERS:,}")
        pairs = real_array("deltas", given, max_size=2 * MAX_LAYERS)
        if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
            raise ValueError(
                f"deltas must be (position, strength) pairs, got shape {pairs.shape}"
            )
        folded = tuple((wrapped(x, period), a) for x, a in pairs.reshape(-1, 2).tolist())
        self._store(widths=widths, heights=heights, deltas=folded, period=period)
        self._store(effective_masses=_valid_masses(effective_masses, len(widths)))

    @property
    def mean(self) -> float:
        """The average over one period, Dirac masses included."""
        points = sum(strength for _, strength in self.deltas)
        return float(self.widths @ self.heights + points) / self.period

    def __call__(self, x: ArrayLike) -> Reals:
        """Evaluate the layers. The Dirac masses have no value, and are left out.

        Parameters
        ----------
        x : array_like
            Positions, of any shape, in the unit of the period.

        Returns
        -------
        ndarray or float
            Heights, in the shape of `x`. On an interface, that of the layer to its right.

        Examples
        --------
        >>> import hillcore as hc
        >>> hc.PiecewisePotential([5, 1], [0, 6])([4.9, 5.0, 6.0])
        array([0., 6., 0.])
        """
        inside = real_array("x", x) % self.period
        return self.heights[np.searchsorted(np.cumsum(self.widths[:-1]), inside, "right")]

    def coefficients(self, p: int) -> Complexes:
        """The coefficients V_k in ``V(x) = Σ V_k exp(2πikx/period)``.

        Parameters
        ----------
        p : int
            The highest k, below 20,000,000. Times the number of layers and Dirac masses, it
            is at most 200,000,000.

        Returns
        -------
        ndarray of complex, shape (p + 1,)
            Energies, for k = 0, ..., p. Those for -k are their conjugates.

        Examples
        --------
        >>> import hillcore as hc
        >>> hc.dirac_comb(3.0, period=2.0).coefficients(2).real
        array([1.5, 1.5, 1.5])
        """
        p = whole_number("p", p, 0, MAX_VALUES - 1)
        self.limit_crossings("p", p)
        starts, widths, heights, strengths, _ = self.segments
        series = np.empty(p + 1, complex)
        for batch in batches(p + 1, len(starts)):
            k = np.arange(*batch.indices(p + 1))[:, None] / self.period
            layers = heights * widths * np.sinc(k * widths) * np.exp(-1j * np.pi * k * widths)
            series[batch] = ((layers + strengths) * np.exp(-1j * TWO_PI * k * starts)).sum(1)
        series /= self.period
        return series

    @cached_property
    def typical_mass(self) -> float:
        """The one mass with which the high bands would lie where they do."""
        if self.effective_masses is None:
            return 1.0
        return float(np.average(np.sqrt(self.effective_masses), weights=self.widths)) ** 2

    def modes_on(self, s: int) -> int:
        return 2 * s

    def limit_crossings(self, name: str, count: int) -> None:
        parts = len(self.widths) + len(self.deltas)
        if count * parts > MAX_CROSSINGS:
            raise ValueError(
                f"{name} × the layers and Dirac masses of V is {count:,} × {parts:,}; "
                f"the limit is {MAX_CROSSINGS:,}"
            )

    @cached_property
    def obstacles(self) -> dict[str, str]:
        found = {"samples": "Dirac masses (deltas)"} if self.deltas else {}
        if self.effective_masses is not None and (self.effective_masses != 1).any():
            found |= dict.fromkeys(("samples", "plane waves"), "effective_masses")
        return found

    @cached_property
    def segments(self) -> Segments:
        # Exact sums, so that a thin layer far from the origin keeps all its digits.
        edges = list(accumulate(map(_ticks, self.widths.tolist()), initial=0))
        masses = (
            np.ones_like(self.widths)
            if self.effective_masses is None
            else self.effective_masses
        )
        layer_from = {start: j for j, start in enumerate(edges[:-1])}
        strength_at: dict[int, float] = defaultdict(float)
        for position, strength in self.deltas:
            strength_at[_ticks(position) % edges[-1]] += strength
        cuts = sorted({*edges, *strength_at})
        rows, j = [], 0
        for start, end in zip(cuts[:-1], cuts[1:], strict=True):
            j = layer_from.get(start, j)
            width = (end - start) / _TICKS
            rows.append((start / _TICKS, width, self.heights[j], strength_at[start], masses[j]))
        return Segments(*frozen(np.array(rows).T.copy()))

    def __repr__(self) -> str:
        text = f"widths={brief(self.widths)}, heights={brief(self.heights)}"
        if self.deltas:
            pairs = [f"({x:.4g}, {strength:.4g})" for x, strength in self.deltas[:3]]
            more = [f"... {len(self.deltas)} in all"] if len(self.deltas) > 3 else []
            text += f", deltas=[{', '.join(pairs + more)}]"
        if self.effective_masses is not None:
            text += f", effective_masses={brief(self.effective_masses)}"
        return f"PiecewisePotential({text})"


def _ticks(length: float) -> int:
    numerator, denominator = length.as_integer_ratio()
    return numerator * (_TICKS // denominator)


def _valid_masses(value: ArrayLike | None, count: int) -> Reals | None:
    if value is None:
        return None
    masses = real_vector("effective_masses", value, max_size=MAX_LAYERS)
    low, high = MASS_RANGE
    if len(masses) != count:
        raise ValueError(f"effective_masses has {len(masses)} entries for {count} layers")
    if not low <= masses.min() <= masses.max() <= high:
        raise ValueError(
            f"effective_masses must be between {low:g} and {high:g}, relative to the mass in "
            f"Units; got {brief(masses)}"
        )
    return masses


def dirac_comb(strength: float, period: float = TWO_PI) -> PiecewisePotential:
    """One Dirac mass at every multiple of the period: the Kronig–Penney comb.

    Parameters
    ----------
    strength : float
        The λ in λδ(x), an energy times a length. A negative one attracts.
    period : float
        The period, a length.

    Returns
    -------
    PiecewisePotential
        One layer of height 0, with the Dirac mass at x = 0.

    See Also
    --------
    comb_omega : The bottom of its spectrum, from a closed equation.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.dirac_comb(2.0)
    PiecewisePotential(widths=[6.283], heights=[0], deltas=[(0, 2)])
    """
    delta = (0.0, real_number("strength", strength))
    return PiecewisePotential([valid_period(period)], [0.0], [delta])
