"""The fibre operators as matrices in the plane waves |k| <= s, at period 2π."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import lapack

from ..arrays import Reals
from ..checks import MAX_S, MAX_VALUES, whole_number
from ..potentials import Potential, require_potential
from ..potentials.base import require_support
from .zone import energy_unit, fold, valid_q

# Points times the cube of the matrix size: several minutes of dense eigen-solves.
MAX_DENSE_WORK = 1e12


def reduced_series(V: Potential, s: int) -> NDArray[Any]:
    """The coefficients of V - mean in the energy unit; real if V is even.

    A Fourier potential gives all it has, any other the 2s modes that act on X_s.
    Leaving the mean out keeps a large offset from costing digits.
    """
    require_support(V, "plane waves", "V", "bands and bloch_functions take it without s")
    series = V.coefficients(V.modes_on(s))
    series[0] = 0
    series /= energy_unit(V.period)
    return series if series.imag.any() else series.real


def multiplication_matrix(series: NDArray[Any], s: int, reach: int = 0) -> NDArray[Any]:
    """The Toeplitz matrix V_(j-k), with rows |j| <= s + reach and columns |k| <= s."""
    centre = 2 * s + reach
    used = series[: centre + 1]
    diagonals = np.zeros(2 * centre + 1, series.dtype)
    diagonals[centre : centre + len(used)] = used
    diagonals[centre - len(used) + 1 : centre] = used[:0:-1].conj()
    rows = np.arange(2 * s, 2 * centre + 1)
    return diagonals[rows[:, None] - np.arange(2 * s + 1)]


def kinetic_energies(q: Reals, s: int) -> Reals:
    """(k + q)² for |k| <= s, one row for each q."""
    return (np.arange(-s, s + 1) + q[:, None]) ** 2


def assemble(multiplication: NDArray[Any], kinetic: Reals) -> NDArray[Any]:
    """One matrix for each q: the shared potential, with `kinetic` on the diagonal."""
    count, size = kinetic.shape
    matrices = np.empty((count, size * size), multiplication.dtype)
    matrices[:] = multiplication.reshape(-1)
    matrices[:, :: size + 1] += kinetic
    return matrices.reshape(count, size, size)


def eigenpairs(multiplication: NDArray[Any], q: Reals) -> tuple[Reals, NDArray[Any]]:
    """The eigenvalues of the fibre at each q, and its eigenvectors as columns."""
    kinetic = kinetic_energies(q, len(multiplication) // 2)
    return np.linalg.eigh(assemble(multiplication, kinetic))


def lowest_eigenpairs(
    multiplication: NDArray[Any], q: Reals, n_bands: int
) -> tuple[Reals, NDArray[Any]]:
    """The `n_bands` lowest eigenvalues at each q, and their eigenvectors as rows."""
    size = len(multiplication)
    if size < 6 * n_bands:
        values, vectors = eigenpairs(multiplication, q)
        return values[:, :n_bands], vectors.mT[:, :n_bands]
    # For a few of many, LAPACK's bisection takes less than half the time.
    solve = lapack.zheevx if np.iscomplexobj(multiplication) else lapack.dsyevx
    values = np.empty((len(q), n_bands))
    vectors = np.empty((len(q), n_bands, size), multiplication.dtype)
    for i, matrix in enumerate(assemble(multiplication, kinetic_energies(q, size // 2))):
        found, columns, _, _, failed = solve(matrix, range="I", iu=n_bands)
        if failed:
            found, columns = np.linalg.eigh(matrix)
        values[i], vectors[i] = found[:n_bands], columns.T[:n_bands]
    return values, vectors


def valid_s(s: int, n_bands: int, name: str = "s") -> int:
    """Return `s` if X_s is within the limit and holds `n_bands` functions."""
    s = whole_number(name, s, 0, MAX_S)
    if n_bands > 2 * s + 1:
        raise ValueError(
            f"{name}={s} gives {2 * s + 1} basis functions, too few for "
            f"n_bands={n_bands}; {name} must be at least {n_bands // 2}"
        )
    return s


def limit_eigensolves(count: int, s: int) -> None:
    """Refuse to solve the fibre in X_s at `count` points, if that is beyond the limit."""
    size = 2 * s + 1
    if count * size**3 > MAX_DENSE_WORK:
        raise ValueError(
            f"V would be solved at {count:,} points q in {size:,} plane waves; the limit "
            f"for so many plane waves is {int(MAX_DENSE_WORK / size**3):,} points"
        )


def fibre_matrix(V: Potential, q: ArrayLike, s: int) -> NDArray[Any]:
    """The Galerkin matrix of the fibre at `q`, in the plane waves ``|k| <= s``.

    At period 2π its entries are ``(k + q)² δ_jk + V_(j-k)``.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential, without effective masses.
    q : float or array_like, shape (n_q,)
        Quasi-momenta, in units of 2π/period. They are folded into the zone first.
    s : int
        The cutoff, at most 1,024.

    Returns
    -------
    ndarray, shape (2s + 1, 2s + 1) or (n_q, 2s + 1, 2s + 1)
        Hermitian matrices of energies, real if V is even. Rows and columns run over
        k = -s, ..., s.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.fibre_matrix(hc.FourierPotential(cos=[2.0]), 0.5, s=1)
    array([[0.25, 1.  , 0.  ],
           [1.  , 0.25, 1.  ],
           [0.  , 1.  , 2.25]])
    """
    require_potential(V)
    points, s = fold(valid_q(q)), valid_s(s, 1)
    if len(points) * (2 * s + 1) ** 2 > MAX_VALUES:
        raise ValueError(f"q and s={s} ask for more than {MAX_VALUES:,} matrix entries")
    unit = energy_unit(V.period)
    matrices = assemble(
        unit * multiplication_matrix(reduced_series(V, s), s),
        unit * kinetic_energies(points, s) + V.mean,
    )
    return matrices if np.ndim(q) else matrices[0]
