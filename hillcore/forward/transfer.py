"""Exact bands of steps and Dirac masses, by transfer matrices.

Multiplying the matrices out overflows under a thick barrier, and loses half the digits
where two bands nearly touch. So the monodromy matrix is never formed. We follow one
solution across the cell, which gives the matrix as a rotation, a stretch and a shear:
three numbers that describe a matrix of determinant 1 whatever rounding does to them.
The zeros of the same solution say which band an energy belongs to.

Effective masses need no more than a change of variable. With dy = m dx, the equation
-(u'/m)' + Vu = Eu becomes u_yy = (V - E) u / m, and both u and u_y are continuous.
Below, u' stands for u_y.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import EPS, TWO_PI, Complexes, Reals, batches
from ..potentials.piecewise import PiecewisePotential, Segments
from .roots import bracketed_roots
from .zone import band_scale

# Layers are crossed in groups, so that time and memory both stay linear in them.
_GROUP = 32
# A first sweep brackets all the roots at once, with so many energies and more for each band.
_GRID = 64
_GRID_PER_BAND = 32


class Monodromy(NamedTuple):
    """The passage across one cell of the solution with u(0) = 0 and u'(0) = 1."""

    zeros: Reals  # in (0, period]
    angle: Reals  # of (u', u) at the end, modulo π
    sine: Reals  # of that angle, with the digits that it would lose near π
    log_stretch: Reals  # log of the length of (u', u) at the end
    shear: Reals  # the second column's part along the first, relative to the first


def reduced_segments(V: PiecewisePotential) -> tuple[Segments, float]:
    """The segments at period 2π and typical mass 1, and the energy that is their zero.

    Their energies are in the unit `band_scale`, and measured from the median height.
    """
    starts, widths, heights, strengths, masses = V.segments
    order = heights.argsort()
    level = float(heights[order][np.searchsorted(widths[order].cumsum(), V.period / 2)])
    k, unit = TWO_PI / V.period, band_scale(V)
    scaled = (heights - level) / unit, strengths * (k / unit), masses / V.typical_mass
    return Segments(k * starts, k * widths, *scaled), level


def monodromy(segments: Segments, energy: Reals) -> Monodromy:
    """Cross the cell at each energy of a vector. The heights may have a column for each."""
    u, du = np.zeros_like(energy), np.ones_like(energy)
    zeros, log_stretch, shear = np.zeros((3, len(energy)))
    for first in range(0, len(segments.widths), _GROUP):
        _, widths, heights, strengths, masses = (
            a.reshape(len(a), -1)[first : first + _GROUP] for a in segments
        )
        layers = _Layers(widths * masses, (energy - heights) / masses, strengths)

        path = np.empty((2, len(widths) + 1, len(energy)))
        lengths = np.empty((len(widths), len(energy)))
        path[:, 0] = u, du
        for j in range(len(widths)):
            u, du = layers.cross(u, du, j)
            lengths[j] = length = np.hypot(u, du)
            path[0, j + 1] = u = u / length
            path[1, j + 1] = du = du / length

        before, after = path[:, :-1], path[:, 1:]
        zeros += layers.count_zeros(path).sum(axis=0)
        logs = np.log(lengths) + layers.log_scale
        log_before = log_stretch + logs.cumsum(axis=0) - logs
        v, dv = layers.cross(before[1], -before[0], slice(None))
        along = (v * after[0] + dv * after[1]) / lengths
        shear += (along * np.exp(-2 * np.maximum(log_before, -200))).sum(axis=0)
        log_stretch += logs.sum(axis=0)
    angle = np.arctan2(abs(u), np.sign(np.where(u == 0, du, u)) * du)
    return Monodromy(zeros, angle, abs(u), log_stretch, shear)


class _Layers:
    """The transfer matrices of some segments (rows) at many energies (columns)."""

    def __init__(self, widths: Reals, kinetic: Reals, strengths: Reals) -> None:
        self.strengths = strengths
        self.k = k = np.maximum(np.sqrt(abs(kinetic)), 1e-100)
        self.phase = phase = k * widths
        self.waves = waves = kinetic > 0
        thick = ~waves & (phase > 1)
        thin_phase = np.minimum(phase, 1)
        even = np.where(waves, np.cos(phase), np.cosh(thin_phase))
        odd = np.where(waves, np.sin(phase), np.sinh(thin_phase)) / k
        # Under a thick barrier, part (u, u') into its growing and its decaying wave,
        # and keep the growth as a logarithm.
        self.log_scale = thick * phase
        self.parting = thick / k, thick * k
        decay = np.exp(-2 * np.minimum(phase, 100)) / 2
        self.matrix = (
            np.where(thick, 0.5, even),
            np.where(thick, -decay / k, odd),
            np.where(thick, k / 2, -kinetic * odd),
            np.where(thick, decay, even),
        )

    def cross(self, u: Reals, du: Reals, j: int | slice) -> tuple[Reals, Reals]:
        du = du + self.strengths[j] * u
        first, second = u + self.parting[0][j] * du, du - self.parting[1][j] * u
        a, b, c, d = self.matrix
        return a[j] * first + b[j] * second, c[j] * first + d[j] * second

    def count_zeros(self, path: Reals) -> Reals:
        """In each layer, from (u, u') at every interface."""
        u, du = path
        # The sign of u just to the right of an interface. A Dirac mass does not change it.
        sign = np.sign(np.where(u == 0, du, u))
        size, slope = abs(u), sign * du
        start = np.arctan2(self.k * size[:-1], slope[:-1] + self.strengths * size[:-1])
        turned = start + self.phase - np.arctan2(self.k * size[1:], slope[1:])
        return np.where(self.waves, np.rint(turned / np.pi), sign[:-1] != sign[1:])


def _scaled_trace(passage: Monodromy, angle: Reals | float) -> tuple[Reals, Reals]:
    """(-1)^zeros · trace - 2 cos(angle), as a factor and the logarithm of a scale.

    Near a closed gap every term is a product of two small numbers, so none cancels.
    """
    _, phi, sine, log_stretch, shear = passage
    size = abs(log_stretch)
    factor = (
        np.expm1(-size) ** 2 * np.cos(phi)
        - 4 * np.sin((phi + angle) / 2) * np.sin((phi - angle) / 2) * np.exp(-size)
        + shear * sine * np.exp(log_stretch - size)
    )
    return factor, size


def half_trace(V: PiecewisePotential, energy: Reals) -> Reals:
    """The discriminant at each energy of a vector; infinite where it overflows."""
    segments, level = reduced_segments(V)
    result = np.empty_like(energy)
    for batch in batches(len(energy), 4 * _GROUP):
        passage = monodromy(segments, (energy[batch] - level) / band_scale(V))
        factor, size = _scaled_trace(passage, np.pi / 2)
        with np.errstate(over="ignore", divide="ignore"):
            magnitude = np.exp(size + np.log(abs(factor) / 2))
        result[batch] = (-1) ** passage.zeros * np.sign(factor) * magnitude
    return result


def layered_momentum(segments: Segments, energy: Reals) -> Complexes:
    """The unfolded quasi-momentum at each energy of one batch."""
    return _momentum(monodromy(segments, energy))


def _momentum(passage: Monodromy) -> Complexes:
    """From ±2Δ - 2 and ±2Δ + 2, which keep their digits at a closed gap and under a barrier."""
    (above, below), size = _scaled_trace(passage, np.array([[0], [np.pi]]))
    phase = 2 * np.arctan2(np.sqrt((-above).clip(min=0)), np.sqrt(below.clip(min=0)))
    # In a gap, |Δ| - 1 = 2 sinh²(decay / 2). Where that is huge, its logarithm is enough.
    beyond = np.maximum(above, -below).clip(min=0)
    kept = np.minimum(size, 600)
    decay = 2 * np.arcsinh(np.sqrt(beyond * np.exp(kept)) / 2) + (size - kept) * (beyond > 0)
    return passage.zeros / 2 + (phase + 1j * decay) / TWO_PI


def _excess(passage: Monodromy, band: np.ndarray, q: Reals) -> Reals:
    """A function of energy that is negative below the band's value at q, positive above.

    Each gap holds one Dirichlet eigenvalue, so band m is the only one at the energies
    where the solution has m - 1 zeros, and the discriminant crosses cos 2πq once there.
    """
    factor, _ = _scaled_trace(passage, TWO_PI * np.where(passage.zeros % 2, 0.5 - q, q))
    beyond = passage.zeros - band
    # Elsewhere only the sign matters. The size joins on smoothly, to speed the search.
    outside = (beyond + passage.angle / np.pi - (beyond > 0)) ** 2 + abs(factor) + EPS**2
    return np.where(beyond == 0, -factor, np.sign(beyond) * outside)


def _roots(
    segments: Segments, grid: Reals, on_grid: Monodromy, band: np.ndarray, q: Reals
) -> Reals:
    """The energies of these bands, counted from 0, at these q. The grid spans them all."""
    wanted = band / 2 + np.where(band % 2, 0.5 - q, q)
    # The real part of k stands still in a gap, so an edge is sought from inside its band.
    wanted = wanted.clip(band / 2 + 1e-9, band / 2 + 0.5 - 1e-9)
    above = _momentum(on_grid).real.searchsorted(wanted).clip(1, len(grid) - 1)
    ends = np.array([0 * above, above - 1, above, 0 * above + len(grid) - 1]).T
    values = _excess(Monodromy(*(part[ends] for part in on_grid)), band[:, None], q[:, None])
    if not ((values[:, 0] < 0) & (values[:, -1] > 0)).all():
        raise ValueError("V spans too many orders of magnitude to bracket its bands")

    def excess(energies: Reals, rows: np.ndarray) -> Reals:
        own = (each[rows].repeat(energies.shape[1]) for each in (band, q))
        return _excess(monodromy(segments, energies.ravel()), *own).reshape(energies.shape)

    return bracketed_roots(excess, grid[ends], values)


def _spectral_floor(segments: Segments) -> float:
    """A number below the spectrum, from max |u|² <= 1/2π + 2‖u'‖ for a unit vector u."""
    _, widths, heights, strengths, masses = segments
    points = np.maximum(-strengths, 0).sum()
    wells = points + widths @ np.maximum(-heights, 0)

    def binding(area: float) -> float:
        return area / TWO_PI + masses.max() * area**2

    return float(max(heights.min() - binding(points), -binding(wells)))


def exact_bands(V: PiecewisePotential, q: Reals, n_bands: int) -> tuple[Reals, Reals]:
    """Bands at points of [0, 1/2], and a bound on their rounding error."""
    segments, level = reduced_segments(V)
    _, widths, heights, strengths, masses = segments
    floor = _spectral_floor(segments)
    # Two ceilings: confine a state to one segment, or raise every layer to the highest,
    # lighten it to the lightest, and put a node at each repulsive Dirac mass.
    order = np.arange(1, n_bands + 1)
    ceiling = np.minimum(
        (heights + (np.pi * order[:, None] / widths) ** 2 / masses).min(axis=1),
        heights.max() + ((order + (strengths > 0).sum()) / 2) ** 2 / masses.min(),
    )

    low, high = 1.1 * floor - 0.1, ceiling[-1] + 0.1 * abs(ceiling[-1]) + 0.1
    grid = low + (high - low) * np.linspace(0, 1, _GRID + _GRID_PER_BAND * n_bands) ** 2
    on_grid = monodromy(segments, grid)

    band, points = np.tile(order - 1, len(q)), np.repeat(q, n_bands)
    roots = np.empty(len(band))
    for batch in batches(len(band), 12 * min(len(widths), _GROUP)):
        roots[batch] = _roots(segments, grid, on_grid, band[batch], points[batch])

    # Rounding acts as a relative change of each width, height and strength, which moves
    # an eigenvalue in proportion to the kinetic energy of its state.
    energies = np.sort(roots.reshape(len(q), n_bands))
    error = EPS * (16 + 4 * len(widths)) * (abs(energies) + abs(floor) + 1)
    unit = band_scale(V)
    return level + unit * energies, unit * error + EPS * abs(level)
