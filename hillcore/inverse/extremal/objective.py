"""The user's functions of the band edges, their derivatives, and the climb that uses them.

The search works at period 2π with the lower bound at 0, on the edges in one ascending vector.
Differences are taken in the *spacings*: the lowest edge, and then each width and gap in turn.
A step can then be small beside a narrow band, and never puts two edges out of order.

The least of several entries is climbed in its epigraph form, by `minimax`. If the user has
taken that least value inside the objective, `Objective.in_pieces` takes it apart again.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from ...arrays import EPS, TINY, Reals
from ..minimax import Terms, minimax

EdgeFunction = Callable[[Reals], Any]

MAX_ENTRIES = 200
# A constraint is met within this part of its scale.
FEASIBLE = 1e-8
# A band counts as at least so many roundings wide, so that a step in its width shows.
_NARROWEST = 16
# The sizes of gaps are generous, so with several entries the slopes are enlarged by this.
_BOLDNESS = 4
# Pieces are sought at these fractions of each spacing, and then a little further on. There the
# gradient of a piece is the same within the first fraction; another's differs by the second.
_RADII = (1e-4, 3e-3, 0.06, 0.6)
_FURTHER = 1.3
_SAME_PIECE = 0.1
_OTHER_PIECE = 0.4


@dataclass(frozen=True)
class Objective:
    """An energy E of the search is ``low + unit · E`` to the user, and 0 <= V <= `depth`.

    Its *terms* are the entries of `function`, and then those of `subject_to`.
    """

    function: EdgeFunction
    subject_to: EdgeFunction | None
    n_bands: int
    low: float
    unit: float
    depth: float

    def terms(self, edges: Reals) -> tuple[Reals, Reals]:
        """The entries and the constraints, with one row for each row of edges."""
        # Edges that coincide are parted by rounding, for the logarithm of a gap or a width.
        least = self.rounding(edges) * np.arange(edges.shape[-1])
        parted = np.maximum.accumulate(edges - least, axis=-1) + least
        given = (self.low + self.unit * parted).reshape(-1, self.n_bands, 2)
        entries = checked("objective", self.function, given)
        constraints = entries[:, :0]
        if self.subject_to is not None:
            constraints = checked("subject_to", self.subject_to, given)
        return (entries, constraints) if edges.ndim > 1 else (entries[0], constraints[0])

    def jacobians(self, edges: Reals) -> tuple[Reals, Reals]:
        """The derivatives of both with respect to each edge, by central differences."""
        forward = np.sqrt(self.rounding(edges) * self.sizes(edges))
        backward = np.minimum(forward, np.diff(edges, prepend=-np.inf) / 2)
        steps = np.append(forward, -backward)[:, None] * np.tile(_moves(edges), (2, 1))
        entries, constraints = (
            np.subtract(*np.split(values, 2)).T / (forward + backward)
            for values in self.terms(edges + steps)
        )
        return -np.diff(entries, append=0), -np.diff(constraints, append=0)

    def rounding(self, edges: Reals) -> float:
        """The least change that is sure to show in each of the user's edges."""
        return 4 * EPS * (abs(self.low) / self.unit + abs(edges.flat[-1]) + 1)

    def sizes(self, edges: Reals) -> Reals:
        """For each spacing, the change over which the objective may be expected to bend."""
        sizes = np.full(len(edges), min(self.depth, 1 + abs(edges[-1])), float)
        sizes[1::2] = np.diff(edges)[::2].clip(_NARROWEST * self.rounding(edges), sizes[0])
        return sizes

    def scales(self, edges: Reals, jacobian: Reals) -> Reals:
        """How much each term changes, to first order, if every spacing changes by its size."""
        return abs(on_spacings(jacobian)) @ self.sizes(edges)

    def is_smooth(self, edges: Reals) -> bool:
        """Whether there is one entry and no constraint."""
        return sum(map(len, self.terms(edges))) == 1

    def rank(self, edges: Reals) -> tuple[float, float]:
        """Larger is better: minus the violation of the constraints, and then the value."""
        entries, constraints = self.terms(edges)
        violation = 0.0
        if (constraints < 0).any():
            scales = self.scales(edges, self.jacobians(edges)[1])
            violations = constraints[constraints < 0]
            violation = (violations / (violations - scales[constraints < 0])).max()
        return -violation if violation > FEASIBLE else 0.0, float(entries.min())

    def climb(
        self,
        solve: Callable[[Reals], tuple[Reals, Callable[[], Reals]]],
        start: Reals,
        box: tuple[Reals, Reals],
        *,
        total: Reals | None = None,
        margin: float = 0.0,
        tol: float,
        steps: int,
    ) -> Reals:
        """The unknowns x at a local maximum, with ``total @ x`` held if that is given.

        ``solve(x)`` gives the edges, and a function for their derivatives. The constraints
        are aimed at from the inside, by `margin` of their scales.
        """
        solved = lru_cache(maxsize=None)(lambda *x: solve(np.array(x)))
        first, _ = solved(*start)
        on_entries, on_constraints = (self.scales(first, J) for J in self.jacobians(first))
        # With these units the slopes are of order one.
        unit = on_entries[self.terms(first)[0].argmin()] / len(start)
        if len(on_entries) > 1:
            unit /= _BOLDNESS
        if unit == 0 and self.rank(first)[0] == 0:
            return start
        unit = unit or 1.0
        units = np.where(on_constraints > 0, on_constraints, 1) / len(start)
        held = np.zeros((0, len(start))) if total is None else total[None]

        @lru_cache(maxsize=1)
        def values(*x: float) -> Terms:
            entries, constraints = self.terms(solved(*x)[0])
            slack = (constraints - margin * on_constraints) / units
            return Terms(-entries / unit, slack, held @ (x - start))

        @lru_cache(maxsize=1)
        def jacobians(*x: float) -> Terms:
            edges, differentiate = solved(*x)
            slopes = differentiate()
            entries, constraints = (J @ slopes for J in self.jacobians(edges))
            return Terms(-entries / unit, constraints / units[:, None], held)

        path, converged = minimax(
            lambda x: values(*x), lambda x: jacobians(*x), start, *box, tol=tol, steps=steps
        )
        if margin:
            return path[-1]
        candidates = [path[-1], start] if converged else path[::-1]
        return max(candidates, key=lambda x: self.rank(solved(*x)[0]))

    def in_pieces(self, edges: Reals) -> Self:
        """If one entry is the least of several smooth pieces near here, their tangent planes.

        Otherwise the objective itself. A piece shows as a gradient that stays the same along
        a ray, and that differs from those found nearer to `edges`.
        """
        value = self.terms(edges)[0]
        if len(value) > 1:
            return self
        alone = replace(self, subject_to=None)
        sizes = self.sizes(edges)
        lengths = np.minimum(sizes, np.diff(edges, prepend=-np.inf))
        rays = np.vstack([sign * lengths[:, None] * _moves(edges) for sign in (-1, 1)])

        def distance(gradient: Reals, other: Reals) -> float:
            change, *both = self.scales(edges, np.array([gradient - other, gradient, other]))
            return change / max(*both, TINY)

        gradients: list[Reals] = []
        heights = []
        for step in np.vstack([radius * rays for radius in _RADII]):
            gradient = alone.jacobians(edges + step)[0][0]
            if all(distance(gradient, other) > _OTHER_PIECE for other in gradients):
                further = alone.jacobians(edges + _FURTHER * step)[0][0]
                if distance(gradient, further) < _SAME_PIECE:
                    gradients.append(gradient)
                    # A plane below the objective would be a false limit, so it is mirrored.
                    at_edges = alone.terms(edges + step)[0] - gradient @ step
                    heights.append(abs(at_edges - value)[0])
        if len(gradients) < 2:
            return self
        planes = np.array(gradients)
        offsets = value + heights

        def pieces(given: Reals) -> Reals:
            return offsets + planes @ ((given.ravel() - self.low) / self.unit - edges)

        return replace(self, function=pieces)


def on_spacings(gradients: Reals) -> Reals:
    """Derivatives with respect to the edges, as derivatives with respect to the spacings."""
    return gradients[..., ::-1].cumsum(axis=-1)[..., ::-1]


def checked(name: str, function: EdgeFunction, many_edges: Reals) -> Reals:
    """A user's function as one row for each set of edges, or an error that names the cause."""
    rows = []
    for edges in many_edges:
        try:
            rows.append(function(edges.copy()))
        except Exception as error:
            raise ValueError(
                f"{name} raised {type(error).__name__} ({error}) at {_shown(edges)}"
            ) from error
    try:
        values = np.array(rows)
    except ValueError:
        values = np.array([None])
    if values.dtype.kind not in "fiu":
        raise TypeError(
            f"{name} must return a real number, or an array of them of one shape; "
            f"got {rows[0]!r:.60}"
        )
    if not 1 <= values[0].size <= MAX_ENTRIES:
        raise ValueError(
            f"{name} must return 1 to {MAX_ENTRIES} numbers, got {values[0].size:,}"
        )
    values = values.reshape(len(rows), -1)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        value = values[row, column]
        raise ValueError(
            f"{name} returned {'NaN' if np.isnan(value) else value} at "
            f"{_shown(many_edges[row])}; it must be finite for all potentials within the bounds"
        )
    return values.astype(float)


def _moves(edges: Reals) -> Reals:
    """Row j moves edge j and all those above it, which changes only spacing j."""
    return np.tri(len(edges)).T


def _shown(edges: Reals) -> str:
    rows = ", ".join(f"[{bottom:.6g}, {top:.6g}]" for bottom, top in edges)
    return f"edges = [{rows}], of shape {edges.shape}"
