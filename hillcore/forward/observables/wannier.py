"""Wannier functions, hopping amplitudes and the Zak phase of an isolated band."""

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike

from ...arrays import TWO_PI, Complexes, Reals, batches
from ...checks import MAX_BANDS, MAX_VALUES, real_array, whole_number
from ...errors import ResolutionWarning, warn
from ...potentials import FourierPotential, PiecewisePotential, Potential
from ..bloch import bloch_functions, eigenvector_s
from ..matching import limit_segments
from .edges import (
    LOST,
    ROUGH,
    band_edges,
    fine_bands,
    isolated_landmarks,
    valid_band,
    warn_flat,
)
from .magnified import magnify, nearest_gap

MAX_CELLS = 4096
# A band below this part of its gaps has hoppings that fall too fast for a transform of it.
_NARROW = 0.01
_ENDS = np.array([0, 0.5])
MAX_WANNIER_POINTS = 100_000
# Positions times the band's number. The other half is left for the quadrature points.
MAX_WANNIER_VALUES = MAX_VALUES // 2


def hopping(V: Potential, band: int = 1, n_neighbours: int = 3) -> Reals:
    """The tight-binding amplitudes t_1, ..., t_n in ``ε(q) = mean - 2 Σ t_n cos 2πnq``.

    t_n is minus the matrix element of the operator between Wannier functions n cells
    apart. Each keeps its relative accuracy however narrow the band is, with the
    exceptions of `band_widths`.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential.
    band : int
        The band, counted from 1.
    n_neighbours : int
        The number of amplitudes, at most 1,024.

    Returns
    -------
    ndarray, shape (n_neighbours,)
        Energies, from t_1 on. One below 1e-24 t_1 is given as 0.

    Raises
    ------
    ClosedGapError
        If the band touches another.

    Examples
    --------
    >>> import hillcore as hc
    >>> hc.hopping(hc.FourierPotential(cos=[1.0]), n_neighbours=2).round(5)
    array([ 0.0077 , -0.00016])
    """
    n_neighbours = whole_number("n_neighbours", n_neighbours, 1, MAX_CELLS // 4)
    found = isolated_landmarks(V, _ENDS, valid_band(band), "the hopping")
    error = found.error[:, band - 1].max()
    amplitudes = None
    if np.ptp(found.energies[:, band - 1]) > _NARROW * nearest_gap(found, band):
        series, error = _band_series(V, band, 4 * n_neighbours)
        amplitudes = series[1 : n_neighbours + 1]
    # The later amplitudes are far smaller than the first, and may have fewer digits.
    if amplitudes is None or error > min(
        ROUGH * abs(amplitudes[0]), 1e-5 * abs(amplitudes).min()
    ):
        if (magnified := magnify(V, found, band)) is not None:
            return 0.0 - magnified.cosine_series(n_neighbours, MAX_CELLS)
        if amplitudes is None:
            amplitudes = _band_series(V, band, 4 * n_neighbours)[0][1 : n_neighbours + 1]
        if error > LOST * abs(amplitudes[0]):
            warn_flat(band, "its hopping", stacklevel=3)
    return 0.0 - amplitudes  # A bare minus would turn each 0 into -0.


def zak_phase(V: Potential, band: int = 1) -> float:
    """The Berry phase of a band across the zone.

    It is 2π/period times the centre of the band's Wannier function, so it moves with
    the origin of x. For light, ``effective_masses=n**2`` gives that of the magnetic field; in
    a symmetric cell, the electric field's differs from it by π in band 1.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential, with at most 256 layers and Dirac masses.
    band : int
        The band, counted from 1.

    Returns
    -------
    float
        An angle in (-π, π].

    Raises
    ------
    ClosedGapError
        If the band touches another.

    Examples
    --------
    >>> import hillcore as hc
    >>> round(hc.zak_phase(hc.FourierPotential(sin=[-2.0])), 6)
    1.570796
    """
    return _Gauge(V, band, "the Zak phase").zak


def wannier_function(V: Potential, x: ArrayLike, band: int = 1) -> Reals:
    """The most localised Wannier function of a band.

    It is real, has norm 1 on the line, and is centred in (-period/2, period/2]. Of its
    large lobes, the one furthest to the right is positive.

    Parameters
    ----------
    V : FourierPotential or PiecewisePotential
        The potential, with at most 256 layers and Dirac masses.
    x : array_like
        At most 100,000 positions, of any shape, in the unit of the period.
    band : int
        The band, counted from 1.

    Returns
    -------
    ndarray or float
        Its values, in units of 1/√length and in the shape of `x`.

    Raises
    ------
    ClosedGapError
        If the band touches another.

    Warns
    -----
    ResolutionWarning
        If it nearly does, so that the function spreads over thousands of cells.

    Examples
    --------
    >>> import numpy as np, hillcore as hc
    >>> x, step = np.linspace(-30, 30, 601, retstep=True)
    >>> w = hc.wannier_function(hc.FourierPotential(cos=[-1.0]), x)
    >>> float((w @ w * step).round(8))
    1.0
    """
    x = real_array("x", x, max_size=MAX_WANNIER_POINTS)
    if x.size * valid_band(band) > MAX_WANNIER_VALUES:
        raise ValueError(
            f"the size of x × band is {x.size * band:,}; the limit is {MAX_WANNIER_VALUES:,}"
        )
    gauge = _Gauge(V, band, "the Wannier function")
    if len(gauge.q) == MAX_CELLS:
        warn(
            f"band {band} nearly touches another, so its Wannier function reaches beyond "
            f"the {MAX_CELLS} cells used, and may be off in the fourth digit",
            ResolutionWarning,
            stacklevel=2,
        )
    # A sum over n points of the zone repeats every n cells; beyond that, w has died out.
    near = abs(x) < len(gauge.q) / 2 * V.period
    values = np.zeros(x.shape)
    values[near] = gauge.wannier(x[near])
    return values[()]


def _band_series(V: Potential, band: int, least: int = 0) -> tuple[Reals, float]:
    """The band's Fourier coefficients in q, on a grid on which they die out, and its error."""
    count = 64
    while True:
        if count >= least:
            result = fine_bands(V, np.arange(count) / count, band)
            energies, error = result.energies[:, -1], float(result.error[:, -1].max())
            series = np.fft.rfft(energies - energies[0]).real / count
            tail = abs(series[-count // 8 :]).max()
            if tail < 1e-10 * np.ptp(energies) + error or count == MAX_CELLS:
                return series, error
        count *= 2


class _Gauge:
    """The Bloch functions of one band, with the phases that localise their average."""

    def __init__(self, V: Potential, band: int, quantity: str) -> None:
        if isinstance(V, PiecewisePotential):
            limit_segments(V)
        isolated_landmarks(V, _ENDS, valid_band(band), quantity)
        count = 2 * (len(_band_series(V, band)[0]) - 1)
        self.V, self.band = V, band
        # Midpoints, which stay off the edges where a small gap turns the states fastest.
        self.q = (np.arange(count) + 0.5) / count - 0.5
        self.nodes, self.weights = _cell_quadrature(V, band)
        waves = np.concatenate([self._waves(self.q[b], self.nodes) for b in self._batches(0)])
        self.zak, phases = parallel_transport_gauge(
            waves, self.q, self.nodes / V.period, self.weights
        )
        self.waves = waves * phases[:, None]

    def wannier(self, x: Reals) -> Reals:
        """The average over q, with the one constant phase that makes it real."""
        total = np.zeros(len(x), complex)
        for batch in self._batches(len(x)):
            waves = self._waves(self.q[batch], np.concatenate([self.nodes, x]))
            known, wanted = np.split(waves, [len(self.nodes)], axis=1)
            total += np.vecdot(known, self.waves[batch] * self.weights) @ wanted
        around = np.exp(1j * TWO_PI * np.outer([-2, -1, 0, 1], self.q)) @ self.waves
        lobe = around[abs(around) > 0.7 * abs(around).max()][-1]
        return (total * abs(lobe) / lobe).real / len(self.q)

    def _waves(self, q: Reals, x: Reals) -> Complexes:
        return bloch_functions(self.V, q, x, self.band)[:, -1]

    def _batches(self, extra: int) -> list[slice]:
        return batches(len(self.q), self.band * (len(self.nodes) + extra) // 8)


def parallel_transport_gauge(
    waves: Complexes, q: Reals, turns: Reals, weights: Reals
) -> tuple[float, Complexes]:
    """The Zak phase, and factors that undo whatever phases the `waves` came with.

    `waves` holds one Bloch function for each q of an even grid across the zone, at the
    quadrature points `turns` · period. Each is turned to be parallel to the one before;
    the angle left over after a whole circuit is then shared out evenly.
    """
    count = len(q)

    def angles(stride: int) -> Reals:
        ahead = np.roll(waves, -stride, axis=0) * np.exp(-1j * TWO_PI * stride / count * turns)
        return np.angle(np.vecdot(waves, ahead * weights))

    # One long stride and two short ones differ by six times the error of a short one.
    short = angles(1)
    excess = np.angle(np.exp(1j * (angles(2) - short - np.roll(short, -1))))
    short -= (excess + np.roll(excess, 1)) / 12
    # The small offset keeps a phase of π from rounding to -π.
    zak = np.pi + 1e-7 - (np.pi + 1e-7 + short.sum()) % TWO_PI
    turned = np.append(0, short.cumsum()[:-1]) + zak * np.arange(count) / count
    return min(float(zak), np.pi), np.exp(-1j * turned)


def _cell_quadrature(V: Potential, band: int) -> tuple[Reals, Reals]:
    """Gauss points on one period, in panels short enough for the band's Bloch functions."""
    if isinstance(V, FourierPotential):
        borders = np.linspace(0, V.period, eigenvector_s(V, band) // 2 + 3)
    else:
        starts, widths, heights, _, masses = V.segments
        rates = np.sqrt(masses * abs(band_edges(V, band)[-1, :, None] - heights)).max(axis=0)
        panels = [
            start + width * _panel_borders(rate * width)
            for start, width, rate in zip(starts, widths, rates, strict=True)
        ]
        borders = np.append(np.concatenate(panels), V.period)
    points, weights = leggauss(12)
    half = np.diff(borders)[:, None] / 2
    return (borders[:-1, None] + half * (points + 1)).ravel(), (half * weights).ravel()


def _panel_borders(phase: float) -> Reals:
    """Starts of panels in [0, 1) for a wave that turns or decays by `phase` across it."""
    if phase < np.pi * MAX_BANDS:
        return np.linspace(0, 1, int(phase / 3) + 1, endpoint=False)
    # Only a decaying wave is this fast, and it lives near the two ends.
    near_end = 3 * np.arange(14) / phase
    return np.concatenate([near_end, 1 - near_end[:0:-1]])
