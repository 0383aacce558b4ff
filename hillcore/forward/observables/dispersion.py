"""Derivatives of a band in the wavenumber k = 2πq/period, with no differences in q."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import TWO_PI, Reals, batches
from ...errors import ResolutionWarning, warn
from ...potentials import FourierPotential, Potential, require_potential
from ..bloch import eigenvector_s
from ..planewave import eigenpairs, limit_eigensolves, multiplication_matrix, reduced_series
from ..zone import energy_unit, fold, valid_q
from .edges import LOST, ROUGH, isolated_landmarks, valid_band
from .magnified import magnify


def group_velocity(V: Potential, q: ArrayLike, band: int = 1) -> Reals:
    """The slope dε/dk of one band, where k = 2πq/period is the wavenumber.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential.
    q : float or array_like, shape (n_q,)
        Quasi-momenta, in units of 2π/period.
    band : int
        The band, counted from 1.

    Returns
    -------
    ndarray or float
        Slopes, each an energy times a length, in the shape of `q`.

    Raises
    ------
    ClosedGapError
        If the band touches another at one of the points, and so has a corner there.

    Examples
    --------
    >>> import hillcore as hc
    >>> float(hc.group_velocity(hc.FourierPotential(), 0.2).round(12))
    0.4
    """
    return _checked_derivative(V, q, band, "the group velocity", order=1) * (TWO_PI / V.period)


def band_curvature(V: Potential, q: ArrayLike, band: int = 1) -> Reals:
    """The second derivative d²ε/dk² of one band, where k = 2πq/period.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential.
    q : float or array_like, shape (n_q,)
        Quasi-momenta, in units of 2π/period.
    band : int
        The band, counted from 1.

    Returns
    -------
    ndarray or float
        Curvatures, each an energy times a squared length, in the shape of `q`. A free
        band has the curvature 2.

    Raises
    ------
    ClosedGapError
        If the band touches another at one of the points, and so has a corner there.

    Examples
    --------
    >>> import hillcore as hc
    >>> float(hc.band_curvature(hc.FourierPotential(cos=[0.1]), 0.5).round(2))
    -18.06
    """
    return _checked_derivative(V, q, band, "the curvature", order=2)


def effective_mass(V: Potential, q: ArrayLike, band: int = 1) -> Reals:
    """The effective mass 2 / (d²ε/dk²) of one band, where k = 2πq/period.

    It is negative near the top of a band, and passes through infinity between top and
    bottom.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential.
    q : float or array_like, shape (n_q,)
        Quasi-momenta, in units of 2π/period.
    band : int
        The band, counted from 1.

    Returns
    -------
    ndarray or float
        Masses in units of the particle's own, in the shape of `q`.

    Raises
    ------
    ClosedGapError
        If the band touches another at one of the points, and so has a corner there.
    ValueError
        If the band is so narrow that not even `band_widths` resolves it.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.effective_mass(hc.FourierPotential(cos=[0.1]), [0, 0.5]).round(2)
    array([ 1.02, -0.11])
    """
    with np.errstate(divide="ignore"):
        return 2 / _checked_derivative(
            V, q, band, "the effective mass", order=2, refuse_flat=True
        )


def _checked_derivative(
    V: Potential,
    q: ArrayLike,
    band: int,
    quantity: str,
    *,
    order: int,
    refuse_flat: bool = False,
) -> Reals:
    """The first or second derivative, or a word on why not to trust `quantity`."""
    points, band = fold(valid_q(q)), valid_band(band)
    require_potential(V)
    V.limit_crossings("len(q) × band", len(points) * band)
    found, unit = isolated_landmarks(V, points, band, quantity), energy_unit(V.period)
    width, error = np.ptp(found.energies[:, band - 1]), found.error[:, band - 1].max()
    results, doubt = np.zeros((2, len(points))), np.full(len(points), np.inf)
    if isinstance(V, FourierPotential) and error < width:
        slope, curvature, apart = from_eigenvectors(V, points, band)
        results = np.array([slope, curvature])
        # Rounding mixes the band with its neighbour, by the angle error / distance.
        mixing = error / np.minimum(unit * apart, width).clip(min=1e-300)
        doubt = mixing if order == 1 else mixing + mixing**3 * width / error

    rough = doubt > ROUGH
    magnified = magnify(V, found, band) if rough.any() else None
    if magnified is not None:
        results[:, rough] = np.array(magnified.derivatives(points[rough])) / unit
        # The curvature may pass through zero, but not together with the slope.
        doubt = np.where(abs(results).max(axis=0) < 1e-300, np.inf, 0)
    if doubt.max() > LOST:
        trouble = f"band {band} so nearly touches another that {quantity} has few digits"
        if error > LOST * width:
            trouble = f"band {band} of V is flat to rounding, so {quantity} is lost in it"
            if refuse_flat:
                raise ValueError(trouble)
        warn(trouble, ResolutionWarning, stacklevel=3)
    return results[order - 1].reshape(np.shape(q))[()]  # [()] unwraps a single number


def from_eigenvectors(V: FourierPotential, q: Reals, band: int) -> tuple[Reals, Reals, Reals]:
    """dε/dq, d²ε/dq² and the distance to the nearest other band, in the energy unit.

    The first two are first- and second-order perturbation theory in q: the k·p formulas.
    """
    s, m = eigenvector_s(V, band + 1), band - 1
    limit_eigensolves(len(q), s)
    multiplication = multiplication_matrix(reduced_series(V, s), s)
    slope, curvature, apart = np.empty((3, len(q)))
    for batch in batches(len(q), multiplication.size):
        values, vectors = eigenpairs(multiplication, q[batch])
        velocity = 2 * (np.arange(-s, s + 1) + q[batch, None])
        couplings = np.vecdot(vectors.mT, (velocity * vectors[:, :, m])[:, None])
        distances = values[:, m, None] - values
        distances[distances == 0] = np.inf
        slope[batch] = couplings[:, m].real
        curvature[batch] = 2 + 2 * (abs(couplings) ** 2 / distances).sum(axis=1)
        apart[batch] = abs(distances).min(axis=1)
    return slope, curvature, apart
