"""The Brillouin zone, and the energy unit in which every period looks like 2π."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import TWO_PI, Reals
from ..checks import MAX_POINTS, real_vector, whole_number
from ..potentials.base import Kind


def energy_unit(period: float) -> float:
    """The factor (2π/period)² between energies at this period and at period 2π."""
    return (TWO_PI / period) ** 2


def band_scale(V: Kind) -> float:
    """The energy unit of V's own bands: that of its period, over its typical mass."""
    return energy_unit(V.period) / V.typical_mass


def zone_grid(n_q: int) -> Reals:
    """The regular grid -1/2 + j/n_q, for j = 0, ..., n_q - 1.

    Parameters
    ----------
    n_q : int
        The number of points, at most 1,000,000.

    Returns
    -------
    ndarray, shape (n_q,)
        Quasi-momenta, in units of 2π/period. The centre, 0, is among them if `n_q` is even.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.zone_grid(4).tolist()
    [-0.5, -0.25, 0.0, 0.25]
    """
    n_q = whole_number("n_q", n_q, 1, MAX_POINTS)
    # This form makes opposite points opposite to the last bit.
    return (2 * np.arange(n_q) - n_q) / (2 * n_q)


def valid_q(q: ArrayLike) -> Reals:
    """Return `q` as a vector of at least one finite number."""
    points = real_vector("q", q)
    if not len(points):
        raise ValueError("q must hold at least one point")
    return points


def fold(q: Reals) -> Reals:
    """Bring each q into [-1/2, 1/2]."""
    return q - np.rint(q)


def half_zone(q: Reals) -> tuple[Reals, NDArray[np.intp]]:
    """The distinct points of [0, 1/2] among `q`, ascending, and where each q went.

    Bands are even, so each is solved once. Points that agree to rounding, as the two
    halves of a `linspace` do, count as one; the error bounds allow for that.
    """
    reduced = abs(fold(q))
    order = reduced.argsort()
    ascending = reduced[order]
    is_new = np.ones(len(q), bool)
    cell = np.rint(ascending * 2.0**48)
    is_new[1:] = cell[1:] != cell[:-1]
    where = np.empty(len(q), np.intp)
    where[order] = is_new.cumsum() - 1
    return ascending[is_new], where


def free_bands(q: Reals, n_bands: int) -> Reals:
    """The bands of V = 0 at period 2π, for q in the zone."""
    m = np.arange(1, n_bands + 1)
    return (m // 2 + np.where(m % 2, 1, -1) * abs(q)[:, None]) ** 2
