"""Where bands begin and end."""

import numpy as np

from ...arrays import Reals
from ...checks import MAX_BANDS, whole_number
from ...errors import ClosedGapError, ResolutionWarning, warn
from ...potentials import FourierPotential, Potential, require_potential
from ..bloch import eigenvector_s
from ..solver import Bands, bands
from ..zone import band_scale, energy_unit
from .magnified import LANDMARKS, magnify

# A gap narrower than this, in units of (2π/period)², cannot be told from a closed one.
CLOSED = 1e-9
# A result whose rounding error may exceed this fraction is computed again with more digits,
ROUGH = 1e-9
# and where that cannot be done, one beyond this fraction comes with a warning.
LOST = 1e-3


def fine_bands(V: Potential, q: Reals, n_bands: int) -> Bands:
    """Bands converged to rounding, since widths and gaps are small differences of them."""
    require_potential(V)
    n_bands = whole_number("n_bands", n_bands, 1, MAX_BANDS)
    s = eigenvector_s(V, n_bands) if isinstance(V, FourierPotential) else None
    return bands(V, q, n_bands, s=s)


def band_edges(V: Potential, n_bands: int = 3) -> Reals:
    """The bottom and the top of each band.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential.
    n_bands : int
        The number of bands, from the lowest. At most 500.

    Returns
    -------
    ndarray, shape (n_bands, 2)
        Energies. Row m - 1 holds the bottom and then the top of band m.

    See Also
    --------
    band_widths : Their differences, with more digits than a subtraction leaves.
    band_gaps : The distances between the bands.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.band_edges(hc.dirac_comb(1.0), 2).round(4)
    array([[0.1019, 0.25  ],
           [0.487 , 1.    ]])
    """
    return np.sort(fine_bands(V, np.array([0, 0.5]), n_bands).energies.T)


def band_widths(V: Potential, n_bands: int = 3) -> Reals:
    """The width of each band, to about ten digits however narrow it is.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential.
    n_bands : int
        The number of bands, from the lowest. At most 500.

    Returns
    -------
    ndarray, shape (n_bands,)
        Energies: the top of each band minus its bottom.

    Warns
    -----
    ResolutionWarning
        If a width is lost in rounding all the same. That takes a cluster of bands that
        rounding cannot tell apart, or a Fourier potential deeper than about
        1e4 (2π/period)².

    Examples
    --------
    >>> import hillcore as hc
    >>> print(f"{hc.band_widths(hc.FourierPotential(cos=[-50]), 1)[0]:.5e}")
    8.38515e-16
    """
    n_bands = whole_number("n_bands", n_bands, 1, MAX_BANDS)
    found = landmarks(V, n_bands)
    widths, error = np.ptp(found.energies, axis=0)[:n_bands], found.error.max(axis=0)[:n_bands]
    lost = []
    for m in np.flatnonzero(error > ROUGH * widths).tolist():
        if (magnified := magnify(V, found, m + 1)) is not None:
            widths[m] = magnified.width()
        elif error[m] > LOST * widths[m]:
            lost.append(m + 1)
    if lost:
        warn_flat(lost[0], "its width", stacklevel=3)
    return widths


def landmarks(V: Potential, band: int) -> Bands:
    """The ends and the middle of the bands up to one above `band`, as `magnify` takes them."""
    return fine_bands(V, LANDMARKS, min(band + 1, MAX_BANDS))


def warn_flat(band: int, quantity: str, stacklevel: int) -> None:
    message = f"band {band} of V is flat to rounding, so {quantity} is lost in it"
    warn(message, ResolutionWarning, stacklevel=stacklevel)


def band_gaps(V: Potential, n_bands: int = 3) -> Reals:
    """The gap above each of the lowest bands.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential.
    n_bands : int
        The number of bands, from the lowest. At most 499.

    Returns
    -------
    ndarray, shape (n_bands,)
        Energies: the bottom of the next band minus the top of this one. A closed gap
        gives 0, to rounding.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.band_gaps(hc.FourierPotential(cos=[0.0, 0.1]), 2).round(3)
    array([0. , 0.1])
    """
    edges = band_edges(V, whole_number("n_bands", n_bands, 1, MAX_BANDS - 1) + 1)
    return np.maximum(edges[1:, 0] - edges[:-1, 1], 0)


def valid_band(band: int) -> int:
    """Return a band's number, counted from 1."""
    return whole_number("band", band, 1, MAX_BANDS - 1)


def isolated_landmarks(V: Potential, q: Reals, band: int, quantity: str) -> Bands:
    """The `landmarks`, or a ClosedGapError if `band` touches another at any of the q."""
    found = landmarks(V, band)
    # Two bands are closest at an end of the zone, so open gaps there settle every point.
    for points in (LANDMARKS, q):
        result = found if points is LANDMARKS else fine_bands(V, q, band + 1)
        blur = CLOSED * band_scale(V) + 2 * result.error.max()
        closed = np.diff(result.energies, prepend=-np.inf)[:, band - 1 :] < blur
        if not closed.any():
            return found
    i = int(closed.any(axis=1).argmax())
    neighbour = band + 1 if closed[i, 1] else band - 1
    raise ClosedGapError(
        f"{quantity} of band {band} is undefined: its gap to band {neighbour} is "
        f"closed at q = {q[i]:g} (below {blur / energy_unit(V.period):.2g} in units of "
        "(2π/period)²)"
    )
