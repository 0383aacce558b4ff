"""The bands that a fit aims for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import TWO_PI, Reals, frozen
from ..checks import MAX_BANDS, MAX_VALUES, real_array, valid_period, whole_number
from ..errors import TargetWarning, warn
from ..forward.solver import bands
from ..forward.zone import energy_unit, half_zone, valid_q, zone_grid
from ..potentials import Potential
from ..potentials.sampling import evaluate
from ..record import Record
from ..units import Units, require_units
from .reduced import ReducedTarget

MAX_FIT_BANDS = 40
MAX_FIT_SPAN = 5000
MAX_FLOOR_BANDS = 8
# Bands that touch may be out of order by this fraction, which is not worth a warning.
_ROUNDING = 1e-13


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Target(Record):
    """Target bands at some points of the zone.

    Parameters
    ----------
    q : array_like, shape (n_q,)
        In units of 2π/period, in any order, on the half or the whole zone.
    energies : array_like, shape (n_q, n_bands)
        The lowest bands; a vector is one band. Where the columns cross they are
        sorted, with their weights, and a `TargetWarning` says so.
    weights : array_like, shape (n_q,) or (n_q, n_bands), optional
        Not negative; only their ratios matter. An energy of weight 0 is ignored, and
        takes no part in the sorting. The default is all ones.
    period : float
        The period of the potential to be found.
    units : Units, optional
        The units in which messages give energies; `read_bands` passes its own on. It
        converts nothing: `energies` are still those of `Units.to_hill`.
    first_band : int
        The number of the lowest band given, such as 2 for a lone band that falls from q = 0.
        The bands below it are free: the target has a column of weight 0 for each.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.Target([0, 0.25, 0.5], [[0.0, 1.0], [0.06, 0.56], [0.2, 0.3]])
    Target(n_bands=2, n_q=3, period=6.283)
    """

    q: Reals
    energies: Reals
    weights: Reals
    period: float
    units: Units | None = field(default=None, compare=False)

    def __init__(
        self,
        q: ArrayLike,
        energies: ArrayLike,
        weights: ArrayLike | None = None,
        period: float = TWO_PI,
        *,
        units: Units | None = None,
        first_band: int = 1,
    ) -> None:
        q = valid_q(q)
        period = valid_period(period)
        require_units(units, period)
        energies = real_array("energies", energies)
        if energies.ndim == 1:
            energies = energies[:, None]
        if energies.ndim != 2 or len(energies) != len(q) or not energies.size:
            raise ValueError(
                f"energies must have shape (len(q), n_bands) = ({len(q)}, n_bands), "
                f"got {energies.shape}"
            )
        if energies.shape[1] > MAX_BANDS:
            raise ValueError(
                f"energies has {energies.shape[1]} bands; the limit is {MAX_BANDS}"
            )
        weights = _valid_weights(weights, energies.shape)
        _sort_crossings(energies, weights)
        highest_first = MAX_BANDS + 1 - energies.shape[1]
        if free := whole_number("first_band", first_band, 1, highest_first) - 1:
            energies, weights = _with_free_bands(energies, weights, free)
        self._store(q=q, energies=energies, weights=weights, period=period, units=units)

    @classmethod
    def from_potential(cls, V: Potential, n_bands: int = 3, n_q: int = 25) -> Self:
        """The converged bands of `V` on the grid -1/2 + j/n_q.

        Parameters
        ----------
        V : FourierPotential or PiecewisePotential
            The potential.
        n_bands : int
            The number of bands, from the lowest. At most 500.
        n_q : int
            The number of points, as in `zone_grid`.

        Returns
        -------
        Target
            With energies of shape (n_q, n_bands), and the period of `V`.

        Examples
        --------
        >>> import hillcore as hc
        >>> hc.Target.from_potential(hc.dirac_comb(2.0), n_bands=2)
        Target(n_bands=2, n_q=25, period=6.283)
        """
        result = bands(V, zone_grid(n_q), n_bands)
        return cls(result.q, result.energies, period=V.period)

    @classmethod
    def from_functions(
        cls,
        functions: Iterable[Callable[[Any], Any]],
        n_q: int = 25,
        period: float = TWO_PI,
    ) -> Self:
        """One function of q for each band, sampled on the grid -1/2 + j/n_q.

        Parameters
        ----------
        functions : sequence of callable
            From the lowest band up. Each gives an energy for a q in [-1/2, 1/2), and may
            take an array, or one number at a time.
        n_q : int
            The number of points, as in `zone_grid`.
        period : float
            The period of the potential to be found.

        Returns
        -------
        Target
            With energies of shape (n_q, len(functions)).

        Examples
        --------
        >>> import hillcore as hc
        >>> hc.Target.from_functions([abs], n_q=4).energies.ravel().tolist()
        [0.5, 0.25, 0.0, 0.25]
        """
        if not isinstance(functions, Iterable):
            raise TypeError("functions must be a list, with one function for each band")
        q = zone_grid(n_q)
        columns = [evaluate(f"functions[{m}]", f, q) for m, f in enumerate(functions)]
        if not columns:
            raise ValueError("functions must hold at least one function")
        return cls(q, np.column_stack(columns), period=period)

    @property
    def n_bands(self) -> int:
        """The number of bands, counting any free ones below `first_band`."""
        return self.energies.shape[1]

    @cached_property
    def shares(self) -> Reals:
        """A weight for each energy, scaled so that the cost is a mean over q."""
        shares = self.weights.reshape(len(self.q), -1) * np.ones(self.n_bands)
        return frozen(shares / shares.sum() * self.n_bands)

    @cached_property
    def reduced(self) -> ReducedTarget:
        q, where = half_zone(self.q)
        given = self.energies / energy_unit(self.period)
        weights, energies = np.zeros((2, len(q), self.n_bands))
        np.add.at(weights, where, self.shares)
        np.add.at(energies, where, self.shares * given)
        np.divide(energies, weights, out=energies, where=weights > 0)
        scatter = float(np.vdot(self.shares, (given - energies[where]) ** 2))
        return ReducedTarget(frozen(q), frozen(energies), frozen(weights), scatter)

    def __repr__(self) -> str:
        return f"Target(n_bands={self.n_bands}, n_q={len(self.q)}, period={self.period:.4g})"


def energy_text(target: Target, energy: float, digits: int = 3) -> str:
    """An energy for a message, in the units that came with the target."""
    units = target.units
    value = units.from_hill(energy) if units else energy
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:g} {units.energy}" if units else f"{rounded:g}"


def require_target(value: object) -> None:
    """Raise a TypeError that says how to make a target, unless `value` is one."""
    if not isinstance(value, Target):
        raise TypeError(
            f"target must be a Target, got {type(value).__name__}; make one with "
            "Target(q, energies), Target.from_potential or read_bands"
        )


def require_within_limits(target: Target, mass: float = 1.0) -> None:
    """Refuse, at once, a target that is too large for a fit."""
    if target.n_bands > MAX_FIT_BANDS:
        raise ValueError(
            f"target has {target.n_bands} bands; the limit for a fit is {MAX_FIT_BANDS}"
        )
    if (span := target.reduced.span * min(mass, 1)) > MAX_FIT_SPAN:
        raise ValueError(
            f"target spans {span:.3g} times (2π/period)², and the limit for a fit is "
            f"{MAX_FIT_SPAN:,}. Check its period and the unit of its energies"
        )


def _valid_weights(weights: ArrayLike | None, shape: tuple[int, ...]) -> Reals:
    if weights is None:
        return np.ones(shape[0])
    weights = real_array("weights", weights)
    if weights.shape not in (shape[:1], shape):
        raise ValueError(f"weights must have shape {shape[:1]} or {shape}, got {weights.shape}")
    if weights.min() < 0:
        raise ValueError(f"weights must not be negative, got {weights.min():g}")
    if not weights.any():
        raise ValueError("weights must not all be zero")
    return weights


def _with_free_bands(energies: Reals, weights: Reals, count: int) -> tuple[Reals, Reals]:
    """Columns of weight 0 put before the others. They repeat the first, to stay in order."""
    n_q, n_bands = energies.shape
    if n_q * (count + n_bands) > MAX_VALUES:
        raise ValueError(f"first_band={count + 1} makes over {MAX_VALUES:,} energies")
    before = ((0, 0), (count, 0))
    weights = np.broadcast_to(weights.reshape(n_q, -1), energies.shape)
    return np.pad(energies, before, mode="edge"), np.pad(weights, before)


def _sort_crossings(energies: Reals, weights: Reals) -> None:
    """Sort the weighted energies of each row in place, and warn if any really crossed."""
    counted = np.broadcast_to(weights.reshape(len(energies), -1) > 0, energies.shape)
    highest_yet = np.maximum.accumulate(np.where(counted, energies, -np.inf), axis=1)
    dips = np.where(counted, highest_yet - energies, 0).max(axis=1)
    if not dips.any():
        return
    rows, columns = np.nonzero(counted)
    order = np.lexsort((energies[rows, columns], rows))
    energies[rows, columns] = energies[rows, columns][order]
    if weights.ndim == 2:
        weights[rows, columns] = weights[rows, columns][order]
    if crossed := int((dips > _ROUNDING * abs(energies[counted]).max()).sum()):
        warn(
            f"the columns of energies cross at {crossed} of {len(energies)} q points, and "
            "were sorted at each q: band m is the m-th lowest energy",
            TargetWarning,
            stacklevel=3,
        )
