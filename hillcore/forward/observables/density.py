"""The density of states and its integral, for each unit cell and without spin."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize.elementwise import find_root

from ...arrays import TWO_PI, Reals
from ...checks import MAX_BANDS, MAX_MAGNITUDE, real_array
from ...potentials import FourierPotential, PiecewisePotential, Potential, require_potential
from ..bloch import eigenvector_s
from ..collocation import passages
from ..discriminant import cosine_and_sine, layered_monodromy, quasi_momentum
from ..solver import Bands, bands
from ..transfer import monodromy, reduced_segments
from ..zone import band_scale, energy_unit
from .dispersion import from_eigenvectors
from .edges import LOST, ROUGH, fine_bands, warn_flat
from .magnified import LANDMARKS, magnify

MAX_ENERGIES = 100_000
# The monodromy matrix has about twelve digits. That is enough on a band wider than this
# share of the depth of V, at energies where |sin 2πq| is above it too.
_CLEAR = 1e-3
# With no more layers than this, it is quick enough to magnify every band.
_MANY_LAYERS = 64
_COMPLEX_STEP = 1e-20


def integrated_density_of_states(V: Potential, energy: ArrayLike) -> Reals:
    """The number of states in a unit cell below each energy, without spin.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential.
    energy : array_like
        At most 100,000 energies, of any shape, and none above band 498.

    Returns
    -------
    ndarray or float
        In the shape of `energy`: 0 below the spectrum, and m in the gap above band m.
        Divide by the period for states in a unit length.

    See Also
    --------
    density_of_states : Its derivative.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.integrated_density_of_states(hc.dirac_comb(1.0), [0.0, 0.3, 1.1])
    array([0., 1., 2.])
    """
    require_potential(V)
    energy = real_array("energy", energy, max_size=MAX_ENERGIES)
    flat = energy.ravel()
    V.limit_crossings("the size of energy", len(flat))
    places = _locate(V, flat)
    if isinstance(V, PiecewisePotential):
        share = (2 * quasi_momentum(V, flat).real - places.full).clip(0, 1)
    else:
        q = _from_monodromy(V, places, flat)[0]
        left = places.inside & np.isnan(q)
        for band in np.unique(places.full[left]) + 1:
            here = left & (places.full == band - 1)
            q[here] = _invert(V, band, flat[here])
        share = np.where(places.full % 2, 1 - 2 * q, 2 * q)
    count = places.full.astype(float) + np.where(places.inside, share, 0)
    return count.reshape(energy.shape)[()]


def density_of_states(V: Potential, energy: ArrayLike) -> Reals:
    """The derivative of `integrated_density_of_states`: 2 / ``|dε/dq|`` on a band.

    It is 0 in a gap. It grows like an inverse square root towards the edge of an open
    gap, and is infinite at every such edge, to within rounding. It stays finite across a
    closed gap.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential.
    energy : array_like
        At most 100,000 energies, of any shape, and none above band 498.

    Returns
    -------
    ndarray or float
        States in a unit cell for each unit of energy, in the shape of `energy`.

    Warns
    -----
    ResolutionWarning
        If an energy lies on a band that is flat to rounding.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.density_of_states(hc.FourierPotential(), [-1.0, 0.04, 0.25]).round(4)
    array([0., 5., 2.])
    """
    require_potential(V)
    energy = real_array("energy", energy, max_size=MAX_ENERGIES)
    flat = energy.ravel()
    V.limit_crossings("the size of energy", len(flat))
    places = _locate(V, flat)
    density = np.where(places.inside, _from_monodromy(V, places, flat)[1], 0)
    left = np.isnan(density) & ~places.on_edge
    for band in (np.unique(places.full[left]) + 1).tolist():
        here = left & (places.full == band - 1)
        # At a closed gap the band has a corner, and either side gives the same slope.
        low, high = places.edges[band - 1]
        margins = 1e-8 * (high - low) * places.closed[band - 1 : band + 1]
        clipped = flat[here].clip(low + margins[0], high - margins[1])
        density[here] = _density(V, places.landmarks, band, clipped)
    density[places.on_edge] = np.inf
    return density.reshape(energy.shape)[()]


def _density(V: Potential, found: Bands, band: int, energy: Reals) -> Reals:
    is_narrow = found.error[:, band - 1].max() > ROUGH * np.ptp(found.energies[:, band - 1])
    if is_narrow or not isinstance(V, FourierPotential):
        if (magnified := magnify(V, found, band)) is not None:
            return magnified.density(energy)
        if not isinstance(V, FourierPotential):
            return np.full(len(energy), np.inf)  # flat to rounding, as `_locate` has said
    slope = from_eigenvectors(V, _invert(V, band, energy), band)[0]
    with np.errstate(divide="ignore"):
        return 2 / abs(slope * energy_unit(V.period))


class _Places(NamedTuple):
    """Where some energies lie in the spectrum."""

    full: NDArray[np.intp]  # the number of bands wholly below each
    inside: NDArray[np.bool_]  # whether the next band holds it
    on_edge: NDArray[np.bool_]  # whether it is within rounding of the edge of an open gap
    edges: Reals  # of each band
    closed: NDArray[np.bool_]  # for the gap below each band, and above the last
    landmarks: Bands  # as `magnify` takes them


def _from_monodromy(V: Potential, places: _Places, energy: Reals) -> tuple[Reals, Reals]:
    """q, and the density |Δ'| / (π sin 2πq); NaN where they need a more careful method.

    One pass across the cell serves all the energies, and a complex step gives Δ'.
    """
    q, density = np.full((2, len(energy)), np.nan)
    unit = band_scale(V)
    widths = np.ptp(places.edges, axis=1)[places.full] / unit
    if isinstance(V, FourierPotential):
        depth = np.hypot(V.cos, V.sin).sum() / unit
        chosen = np.flatnonzero(places.inside & (widths > _CLEAR * depth))
        matrices, _ = passages(V, (energy[chosen] - V.mean) / unit + 1j * _COMPLEX_STEP)
    elif len(V.segments.widths) > _MANY_LAYERS:
        segments, level = reduced_segments(V)
        depth = np.ptp(segments.heights) + abs(segments.strengths).sum()
        chosen = np.flatnonzero(places.inside & (widths > _CLEAR * depth))
        matrices = layered_monodromy(
            segments, (energy[chosen] - level) / unit + 1j * _COMPLEX_STEP
        )
    else:
        return q, density
    cosine, sines = cosine_and_sine(matrices.real)
    slope = np.trace(matrices.imag, axis1=1, axis2=2) / (2 * _COMPLEX_STEP * unit)
    clear = sines.real > _CLEAR
    sine = sines.real[clear]
    q[chosen[clear]] = np.arctan2(sine, cosine[clear]) / TWO_PI
    density[chosen[clear]] = abs(slope[clear]) / (np.pi * sine)
    return q, density


def _landmarks_beyond(V: Potential, energy: float) -> Bands:
    """The bands at the `LANDMARKS`, up to one that lies wholly above `energy`."""
    if isinstance(V, PiecewisePotential):
        # Each gap below the energy gives the solution one zero.
        segments, level = reduced_segments(V)
        passed = monodromy(segments, np.array([energy - level]) / band_scale(V)).zeros[0]
        n_bands = int(passed) + 2
    else:
        # Band m ends at most (m/2)² above max V; Weyl's law gives the likely number.
        unit = energy_unit(V.period)
        highest = V.mean + np.hypot(V.cos, V.sin).sum()
        passed = 2 * np.sqrt(max(energy - highest, 0) / unit)
        kinetic = energy - V(np.linspace(0, V.period, 8 * V.p + 8, endpoint=False))
        n_bands = int(2 * np.sqrt(kinetic.clip(min=0) / unit).mean()) + 3
    while passed < MAX_BANDS - 1:
        n_bands = min(n_bands, MAX_BANDS - 1)
        found = fine_bands(V, LANDMARKS, n_bands)
        if found.energies[:, -1].min() > energy:
            return found
        passed = n_bands
        n_bands *= 2
    raise ValueError(f"energy lies above band {MAX_BANDS - 2}, which is the limit")


def _locate(V: Potential, energy: Reals) -> _Places:
    found = _landmarks_beyond(V, energy.max(initial=-MAX_MAGNITUDE))
    edges = np.sort(found.energies[::2].T)
    blur = 2 * found.error[::2].max(axis=0)
    is_flat = blur > LOST * (edges[:, 1] - edges[:, 0])
    # The two sides of a closed gap differ by rounding, which must not open it.
    touch = edges[1:, 0] - edges[:-1, 1] < blur[1:] + blur[:-1]
    edges[1:, 0][touch] = edges[:-1, 1][touch]
    closed = np.concatenate([[False], touch & ~is_flat[1:] & ~is_flat[:-1], [False]])

    full = np.searchsorted(edges[:, 1], energy, "right")
    inside, below = energy >= edges[full, 0], (full - 1).clip(min=0)
    on_edge, on_flat = np.zeros(len(energy), bool), []
    for band, side in ((below, 1), (full, 0), (full, 1)):
        near = abs(energy - edges[band, side]) <= blur[band]
        on_edge |= near & ~closed[band + side]
        on_flat += band[near & is_flat[band]].tolist()
    on_flat += full[inside & is_flat[full]].tolist()
    if on_flat:
        warn_flat(min(on_flat) + 1, "the number of states below an energy", stacklevel=4)
    return _Places(full, inside, on_edge, edges, closed, found)


def _invert(V: FourierPotential, band: int, energy: Reals) -> Reals:
    """The q in [0, 1/2] at which a band, which is monotone there, has each energy."""
    s = eigenvector_s(V, band)
    search = find_root(
        lambda q, level: (
            bands(V, q.ravel(), band, s=s).energies[:, -1].reshape(q.shape) - level
        ),
        (0.0, 0.5),
        args=(energy,),
        tolerances={"xatol": 1e-13, "fatol": 1e-15 * energy_unit(V.period)},
    )
    # No change of sign means an energy within rounding of an edge.
    nearer_edge = np.where(abs(search.f_bracket[0]) < abs(search.f_bracket[1]), 0.0, 0.5)
    return np.where(search.success, search.x, nearer_edge)
