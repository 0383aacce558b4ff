"""`bands`: the one entry to the forward problem."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import EPS, Reals, batches
from ..checks import MAX_BANDS, MAX_S, MAX_VALUES, positive_number, whole_number
from ..errors import ResolutionWarning, warn
from ..potentials import FourierPotential, PiecewisePotential, Potential, require_potential
from ..record import Record
from .bounds import bounded_galerkin
from .planewave import (
    assemble,
    kinetic_energies,
    limit_eigensolves,
    multiplication_matrix,
    reduced_series,
    valid_s,
)
from .resolution import converged_galerkin
from .transfer import exact_bands
from .zone import band_scale, energy_unit, fold, half_zone, valid_q

DEFAULT_TOL = 1e-10
# The largest sum of Fourier amplitudes, in energy units, whose states fit in MAX_S plane waves.
MAX_DEPTH = 1e9


@dataclass(frozen=True, repr=False, eq=False)
class Bands(Record):
    """The result of `bands`.

    Attributes
    ----------
    q : ndarray, shape (n_q,)
        The points as they were given, in units of 2π/period.
    energies : ndarray, shape (n_q, n_bands)
        Ascending along the last axis.
    error : ndarray, shape (n_q, n_bands)
        A bound on the distance to the exact bands of the potential, rounding included.
    s : int or None
        The plane waves used were those with ``|k| <= s``. None for transfer matrices.
    period : float
        The period of the potential.
    """

    q: Reals
    energies: Reals
    error: Reals
    s: int | None
    period: float

    def __post_init__(self) -> None:
        self._store(q=self.q, energies=self.energies, error=self.error)

    def __repr__(self) -> str:
        n_q, n_bands = self.energies.shape
        method = "transfer matrices" if self.s is None else f"s={self.s}"
        return f"Bands(n_bands={n_bands}, n_q={n_q}, {method}, error<={self.error.max():.0e})"


def bands(
    V: Potential,
    q: ArrayLike,
    n_bands: int = 3,
    *,
    tol: float | None = None,
    s: int | None = None,
) -> Bands:
    """The lowest bands of -d²/dx² + V, with a bound on their error.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        A Fourier series is solved by plane waves; steps and Dirac masses are solved
        exactly, by transfer matrices.
    q : float or array_like, shape (n_q,)
        Quasi-momenta in units of 2π/period. Any real number is folded into the zone.
    n_bands : int
        The number of bands, from the lowest. At most 500.
    tol : float, optional
        The largest error to allow in any one energy. The default is 1e-10 (2π/period)²,
        or rounding if that is larger. A `ResolutionWarning` says when a given `tol` is
        out of reach.
    s : int, optional
        Give the Galerkin values in the plane waves ``|k| <= s`` instead, for either
        kind of potential. Their `error` still bounds the distance to the exact bands.

    Returns
    -------
    Bands
        Its `energies` and their `error` have the shape (n_q, n_bands).

    See Also
    --------
    band_edges : Only the bottom and the top of each band.
    bloch_functions : The waves that go with the energies.

    Examples
    --------
    >>> import hillcore as hc
    >>> result = hc.bands(hc.FourierPotential(cos=[1.0]), [0, 0.5], n_bands=2)
    >>> result.energies.round(6)
    array([[-0.378489,  0.918058],
           [-0.347669,  0.5948  ]])
    >>> bool(result.error.max() < 1e-10)
    True
    """
    require_potential(V)
    given = valid_q(q)
    n_bands = whole_number("n_bands", n_bands, 1, MAX_BANDS)
    if len(given) * n_bands > MAX_VALUES:
        raise ValueError(f"q and n_bands={n_bands} ask for over {MAX_VALUES:,} energies")
    if s is not None and tol is not None:
        raise ValueError("give s or tol, not both: a fixed s decides the error")
    unit = band_scale(V)
    goal = DEFAULT_TOL * unit if tol is None else positive_number("tol", tol)
    chosen = None if s is None else valid_s(s, n_bands)

    points, where = half_zone(given)
    V.limit_crossings("len(q) × n_bands", len(points) * n_bands)
    if chosen is not None:
        limit_eigensolves(len(points), chosen)
    if isinstance(V, FourierPotential):
        energies, error, chosen = _fourier_bands(V, points, n_bands, goal, chosen)
    else:
        energies, error = _piecewise_bands(V, points, n_bands, chosen)
    energies, error = energies[where], error[where]
    if len(points) < len(given):
        # No band m is steeper than m units, and merged points differ by rounding.
        moved = abs(abs(fold(given)) - points[where])
        error += np.outer(moved, unit * np.arange(1, n_bands + 1))

    if s is None and (tol is not None or chosen == MAX_S) and error.max() > goal:
        cause = f"s is limited to {MAX_S}" if chosen == MAX_S else "rounding prevents it"
        warn(
            f"the error bound is {error.max():.1e}, above tol={goal:.1e}: {cause}",
            ResolutionWarning,
            stacklevel=2,
        )
    return Bands(given, energies, error, chosen, V.period)


def _fourier_bands(
    V: FourierPotential, q: Reals, n_bands: int, tol: float, s: int | None
) -> tuple[Reals, Reals, int]:
    unit = energy_unit(V.period)
    series = reduced_series(V, 0)
    strength = 2 * float(abs(series).sum())
    # Beside the kinetic energy at a converged cutoff, a rough bound does for a weak V.
    rough = s is None and strength < 4
    lower_bound = (
        -strength if rough else (V.lower_bound - V.mean - 4 * EPS * abs(V.mean)) / unit
    )
    if s is not None:
        energies, truncation, rounding = bounded_galerkin(series, lower_bound, q, n_bands, s)
        error = truncation + rounding
    elif strength > MAX_DEPTH:
        raise ValueError(
            f"V has amplitudes that sum to {strength:.6g} times (2π/period)², and "
            f"the limit for plane waves is {MAX_DEPTH:.0e}; check its units and period"
        )
    else:
        energies, error, s = converged_galerkin(series, lower_bound, q, n_bands, tol / unit)
    return V.mean + unit * energies, unit * error + EPS * abs(V.mean), s


def _piecewise_bands(
    V: PiecewisePotential, q: Reals, n_bands: int, s: int | None
) -> tuple[Reals, Reals]:
    if s is None:
        return exact_bands(V, q, n_bands)
    multiplication = multiplication_matrix(reduced_series(V, s), s)
    exact, error = exact_bands(V, q, n_bands)
    values = np.empty_like(exact)
    for batch in batches(len(q), multiplication.size):
        matrices = assemble(multiplication, kinetic_energies(q[batch], s))
        values[batch] = np.linalg.eigvalsh(matrices)[:, :n_bands]
    galerkin = V.mean + energy_unit(V.period) * values
    return galerkin, abs(galerkin - exact) * (1 + 4 * EPS) + error
