"""Eigenfunctions of steps and masses, by matching local solutions at every interface.

Shooting across a thick barrier drowns a decaying solution in rounding. Solving for all
the segments at once, each in a basis that stays bounded, does not.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import EPS, TWO_PI, Complexes, Reals, batches
from ..potentials.piecewise import PiecewisePotential, Segments
from .transfer import reduced_segments
from .zone import band_scale

MAX_SEGMENTS = 256


class LayeredStates(NamedTuple):
    """Eigenfunctions at period 2π, normalised on the cell."""

    segments: Segments
    kinetic: Reals  # (n_q, n_bands, n_segments): mass · (energy - height)
    amplitudes: Complexes  # (n_q, n_bands, n_segments, 2): of the even and odd solution

    def __call__(self, x: Reals) -> tuple[Complexes, Complexes]:
        """Values and right-hand slopes at points of [0, 2π], each (n_q, n_bands, len(x))."""
        starts, widths, *_ = self.segments
        j = np.searchsorted(starts[1:], x, "right")
        half, kinetic = widths[j] / 2, self.kinetic[..., j]
        even, odd = local_solutions(kinetic, half, x - starts[j] - half)
        a, b = self.amplitudes[:, :, j, 0], self.amplitudes[:, :, j, 1]
        return a * even + b * odd, b * even - a * kinetic * odd

    def shares(self) -> Reals:
        """The integral of |ψ|² over each segment: (n_q, n_bands, n_segments)."""
        norms = _squared_norms(self.kinetic, self.segments.widths / 2)
        return (norms * abs(self.amplitudes) ** 2).sum(axis=-1)


def local_solutions(kinetic: Reals, half: Reals, t: Reals) -> tuple[Reals, Reals]:
    """The even and odd solutions at a distance t from the middle of a segment.

    They are cos kt and sin(kt)/k, or their hyperbolic forms divided by cosh(k·half).
    """
    k = np.maximum(np.sqrt(abs(kinetic)), 1e-100)
    scale = np.exp(k * np.minimum(abs(t) - half, 0)) / (1 + np.exp(-2 * k * half))
    fall = np.expm1(-2 * k * abs(t))
    even = np.where(kinetic > 0, np.cos(k * t), scale * (2 + fall))
    odd = np.where(kinetic > 0, np.sin(k * t), -np.sign(t) * scale * fall) / k
    return even, odd


def _squared_norms(kinetic: Reals, half: Reals) -> Reals:
    even, odd = local_solutions(kinetic, half, half)
    centre = local_solutions(kinetic, half, np.zeros_like(half))[0] ** 2
    z = kinetic * half**2
    small = abs(z) < 1e-3
    series = centre * 2 * half**3 / 3 * (1 - z / 5 + 2 * z**2 / 105 - z**3 / 945)
    closed = (half * centre - even * odd) / np.where(small, 1, kinetic)
    return np.stack([half * centre + even * odd, np.where(small, series, closed)], axis=-1)


def limit_segments(V: PiecewisePotential, remedy: str = "use fewer of them") -> None:
    """Refuse a potential that has too many segments for its eigenfunctions."""
    if (count := len(V.segments.widths)) > MAX_SEGMENTS:
        raise ValueError(
            f"the layers and Dirac masses of V cut its period into {count:,} pieces, and the "
            f"limit for Bloch functions is {MAX_SEGMENTS}; {remedy}"
        )


def layered_states(V: PiecewisePotential, q: Reals, energies: Reals) -> LayeredStates:
    """The eigenfunctions that go with exact `energies` at `q`.

    Bands closer than 1e-9, relative to their height, get an orthonormal basis of the
    space that they span.
    """
    limit_segments(V)
    segments, level = reduced_segments(V)
    count = len(segments.widths)
    reduced = (energies - level) / band_scale(V)
    blur = 1e-9 * (1 + abs(reduced)) + 1e-14 * abs(level) / band_scale(V)
    rank = np.zeros(reduced.shape, int)  # place within a cluster of touching bands
    for m in range(1, reduced.shape[1]):
        touches = reduced[:, m] - reduced[:, m - 1] < blur[:, m]
        rank[:, m] = np.where(touches, rank[:, m - 1] + 1, 0)
    kinetic = segments.masses * (reduced[:, :, None] - segments.heights)

    amplitudes = np.empty((*kinetic.shape, 2), complex)
    norms = _squared_norms(kinetic, segments.widths / 2)
    for m in range(reduced.shape[1]):
        for batch in batches(len(q), 16 * count):
            place = rank[batch, m]
            null = _null_vectors(segments, q[batch], kinetic[batch, m], place.max() + 1)
            amplitudes[batch, m] = _new_state(
                null, amplitudes[batch, :m], place, norms[batch, m]
            )
    return LayeredStates(segments, kinetic, amplitudes)


def _null_vectors(segments: Segments, q: Reals, kinetic: Reals, wanted: int) -> Complexes:
    """The `wanted` amplitudes that best satisfy the matching conditions, best first."""
    count = len(segments.widths)
    half = segments.widths / 2
    even, odd = local_solutions(kinetic, half, half)
    # The odd solution is rescaled so that its value and the slopes are of like size.
    k = np.sqrt(1 + abs(kinetic))
    value = np.stack([even, k * odd], axis=-1)
    slope = np.stack([-kinetic * odd, k * even], axis=-1) / segments.masses[:, None]
    mirror = np.array([1, -1])

    j = np.arange(count)
    bloch = np.where(j == 0, np.exp(-1j * TWO_PI * q)[:, None], 1)[..., None]
    strengths, flux = segments.strengths[:, None], k / segments.masses
    size = (np.maximum(flux, flux[:, j - 1]) + abs(segments.strengths))[..., None]
    # Interface j joins the end of segment j - 1 to the start of segment j, by one condition
    # on the value and one on ψ'/m. Axes: q, interface, condition, segment, amplitude.
    ends = -bloch[..., None] * np.stack([value[:, j - 1], slope[:, j - 1] / size], axis=2)
    starts = mirror * np.stack([value, -(slope + strengths * value) / size], axis=2)
    entries = np.stack([ends, starts], axis=3)
    index = np.arange(len(q) * count * 2).reshape(len(q), count, 2)
    rows = index[..., None, None]
    columns = np.stack([index[:, j - 1], index], axis=2)[:, :, None]
    rows, columns = (np.broadcast_to(a, entries.shape).ravel() for a in (rows, columns))
    system = sparse.csc_array((entries.ravel(), (rows, columns)))

    null = _least_singular_vectors(system, len(q), wanted).reshape(len(q), wanted, count, 2)
    null[..., 1] *= k[:, None]
    return null


def _least_singular_vectors(system: sparse.csc_array, blocks: int, wanted: int) -> Complexes:
    """For each diagonal block of a nearly singular matrix, by inverse iteration."""
    size, random = system.shape[0] // blocks, np.random.default_rng(0)
    jitter = sparse.diags_array(np.tile(np.exp(1j * random.uniform(0, TWO_PI, size)), blocks))
    for amount in EPS * 8.0 ** np.arange(8):
        try:
            factors = splu(system + amount * jitter)
            break
        except RuntimeError:  # A block is singular to the last bit, and needs more jitter.
            continue
    start = random.normal(size=(size, wanted)) + 1j * random.normal(size=(size, wanted))
    vectors = np.tile(start, (blocks, 1, 1))
    for _ in range(2):
        for matrix in ("H", "N"):  # SuperLU's names for the adjoint and the matrix itself
            images = factors.solve(vectors.reshape(-1, wanted), trans=matrix)
            vectors = np.linalg.qr(images.reshape(blocks, size, wanted)).Q
    return vectors.mT.copy()


def _new_state(
    candidates: Complexes, earlier: Complexes, place: np.ndarray, norms: Reals
) -> Complexes:
    """The unit null vector that is orthogonal to the `place` bands just below."""
    is_null = np.arange(candidates.shape[1]) <= place[:, None]
    candidates = np.where(is_null[..., None, None], candidates, 0)
    for back in range(1, place.max() + 1):
        other = np.where((back <= place)[:, None, None], earlier[:, -back], 0)
        overlap = np.einsum("qjc,qnjc->qn", other.conj() * norms, candidates)
        candidates = candidates - overlap[..., None, None] * other[:, None]
    lengths = np.einsum("qjc,qnjc->qn", norms, abs(candidates) ** 2)
    rows, best = np.arange(len(place)), lengths.argmax(axis=1)
    return candidates[rows, best] / np.sqrt(lengths[rows, best])[:, None, None]
