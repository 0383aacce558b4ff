"""One band under a magnifying glass: Δ as a precise polynomial across it.

A narrow band is a small difference of large energies, and next to a closed gap its
curvature is a small difference of large terms. Neither is a problem for the relation
Δ(ε) = cos 2πq, if ε is measured from the middle of the band and Δ has digits to spare.

If the band stands well apart from its neighbours, double precision is enough. Δ is entire, so
its values on a circle of complex energies give its Taylor series by Cauchy's formula, and the
circle may be far larger than the band. Otherwise Δ is interpolated in 60-digit arithmetic.
"""

import math
from collections.abc import Callable
from decimal import Decimal, localcontext
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import EPS, TWO_PI, Reals
from ...potentials import FourierPotential, Potential
from ..discriminant import complex_discriminant
from ..precise import DIGITS, cut_cell, precise_half_trace
from ..solver import Bands
from ..zone import band_scale

# The points at which `magnify` needs the bands.
LANDMARKS = np.array([0, 0.25, 0.5])
_MOST_NODES = 48
_NEGLIGIBLE = Decimal("1e-30")
# Double precision serves if the error of the bands, magnified by a small gap, stays below this,
_APART = 1e-10
# and the last terms of the series, which show both truncation and rounding, below the second.
_LAST_TERMS = 4
_NOISE = 1e-13
# Points on the upper half of the circle. The lower half follows by symmetry.
_CIRCLE = np.exp(2j * np.pi * np.arange(13) / 24).astype(complex)
_RADII = (1, 1 / 4, 1 / 32)
# In the energy unit. Beyond this the discriminant of a Fourier potential overflows.
_DEEPEST = 2e4


class MagnifiedBand(NamedTuple):
    """±Δ(centre + unit · x) as a polynomial in x, signed so as to rise through 0 at x = 0."""

    centre: Decimal
    coefficients: list[Decimal]
    rises: bool  # whether the band does, from q = 0 to 1/2
    number: type  # Decimal, or float if that is enough for a value of the polynomial
    unit: Decimal  # the energy in which x is measured

    def width(self) -> float:
        with localcontext(DIGITS):
            low, high = self._offsets(self._numbers([-1, 1]))
            return float(Decimal(high - low) * self.unit)

    def derivatives(self, q: Reals) -> tuple[Reals, Reals]:
        """dε/dq and d²ε/dq², for q in the zone."""
        sign = 1 if self.rises else -1
        with localcontext(DIGITS):
            rate = self.number(TWO_PI)
            # Measured from the nearer end of the zone, cos 2πq keeps its digits.
            drop = 2 * self._numbers(np.sin(np.pi * np.minimum(abs(q), 0.5 - abs(q)))) ** 2
            level = sign * np.where(abs(q) < 0.25, drop - 1, 1 - drop)
            _, first, second = self._at(self._offsets(level))
            speed = rate * np.sqrt(drop * (2 - drop)) / first
            curvature = -(rate**2 * level + second * speed**2) / first
            slope, curvature = self.number(self.unit) * np.array([sign * speed, curvature])
        return np.sign(q) * slope.astype(float), curvature.astype(float)

    def density(self, energy: Reals) -> Reals:
        """2 / |dε/dq| at energies inside the band; infinite at one that is not."""
        result = np.full(len(energy), np.inf)
        with localcontext(DIGITS):
            centre, unit = self.number(self.centre), self.number(self.unit)
            level, first, _ = self._at((self._numbers(energy) - centre) / unit)
            inside = abs(level) < 1
            result[inside] = abs(first[inside]) / np.sqrt(1 - level[inside] ** 2) / unit
        return result / np.pi

    def cosine_series(self, count: int, most_cells: int) -> Reals:
        """c_1, ..., c_count in ε = c_0 + 2 Σ c_n cos 2πnq; 0 where under 1e-24 of c_1."""
        # Each term is a small difference of the values, whatever the polynomial's own digits.
        precise = self._replace(number=Decimal)
        with localcontext(DIGITS):
            # The cosines of an even grid on [0, π], refined by halving its angles.
            cosines = [Decimal(1), Decimal(0), Decimal(-1)]
            while True:
                cosines = _refined(cosines)
                if 2 * len(cosines) < min(4 * count, most_cells):
                    continue
                levels = np.array(cosines) * (-1 if self.rises else 1)
                offsets = list(self.unit * precise._offsets(levels))
                first, last = (_mode(offsets, cosines, n) for n in (1, len(cosines) - 1))
                if abs(last / first) < 1e-26 or 2 * len(cosines) > most_cells:
                    break
            series = [_mode(offsets, cosines, n) for n in range(1, count + 1)]
            return np.array([float(c) if abs(c / first) > 1e-24 else 0.0 for c in series])

    def _offsets(self, levels: NDArray[Any]) -> NDArray[Any]:
        """The x at which the polynomial reaches some levels in [-1, 1].

        Δ - level has only real roots, so Laguerre's steps never pass the nearest one,
        not even the double root at a closed gap.
        """
        negligible = _NEGLIGIBLE if self.number is Decimal else 8 * EPS
        x = 0 * levels
        going = np.arange(len(x))
        for _ in range(100):
            value, first, second = self._at(x[going])
            short = levels[going] - value
            square = first**2 + short * second
            moves = (abs(short) >= negligible) & (square > 0)
            going = going[moves]
            if not len(going):
                break
            x[going] += short[moves] / np.sqrt(square[moves])
        return x

    def _at(self, x: NDArray[Any]) -> tuple[Any, Any, Any]:
        return _evaluate(list(map(self.number, self.coefficients)), x)

    def _numbers(self, values: Any) -> NDArray[Any]:
        floats = np.asarray(values, float)
        return floats if self.number is float else np.array([*map(Decimal, floats)], object)


def magnify(V: Potential, landmarks: Bands, band: int) -> MagnifiedBand | None:
    """A band of V, given its bands at the `LANDMARKS` up to the next one.

    None if rounding cannot tell the band from a neighbour, or V is too deep.
    """
    energies, error = landmarks.energies, float(landmarks.error[:, band - 1].max())
    middle = energies[1, band - 1]
    apart = np.diff(energies[1], prepend=-np.inf)[band - 1 : band + 1].min()
    # The pieces of a Fourier potential are rounded, which must not detune its wells.
    if apart < (1000 if isinstance(V, FourierPotential) else 10) * error:
        return None
    low, high = np.sort(energies[::2, band - 1])
    gap = nearest_gap(landmarks, band)
    is_apart = gap > 0 and error / gap * (1 + (high - low) / gap) < _APART
    with localcontext(DIGITS):
        series = _from_circle(V, low, high, gap) if is_apart else None
        number = Decimal if series is None else float
        centre = (Decimal(low) + Decimal(high)) / 2
        if series is None:
            if (pieces := cut_cell(V, middle)) is None:
                return None
            radius = Decimal(high - low) / 2 + 2 * Decimal(error)
            series = (
                radius,
                _interpolate(lambda t: precise_half_trace(pieces, centre + radius * t)),
            )

        # From here on x is measured from the middle of the band, in about half its width.
        rises = band % 2 == 1
        radius, coefficients = series[0], [-c if rises else c for c in series[1]]
        root = (Decimal(middle) - centre) / radius
        for _ in range(12):
            value, first, _ = _evaluate(coefficients, root)
            root -= value / first
        scaled = [c / first**n for n, c in enumerate(_shifted(coefficients, root))]
        kept = scaled[1:]
        while abs(kept[-1]) < _NEGLIGIBLE**2:
            kept.pop()
        return MagnifiedBand(
            centre + radius * root, [Decimal(0), *kept], rises, number, radius / first
        )


def nearest_gap(landmarks: Bands, band: int) -> float:
    """The smaller of the gaps below and above a band."""
    spacings = np.diff(np.sort(landmarks.energies[::2], axis=None), prepend=-np.inf)
    return float(spacings[2 * band - 2 :: 2][:2].min())


def _from_circle(
    V: Potential, low: float, high: float, gap: float
) -> tuple[Decimal, list[Decimal]] | None:
    """A radius, and Δ in powers of the distance from the band's centre in radii; or None."""
    # Under a barrier, Δ changes by a factor e over about the square root of its height.
    unit = band_scale(V)
    largest = min(gap / 2, (unit * (abs(low - V.mean) + unit)) ** 0.5 / 4)
    if (
        isinstance(V, FourierPotential)
        and abs(V.cos).sum() + abs(V.sin).sum() > _DEEPEST * unit
    ):
        return None
    for radius in dict.fromkeys(max(largest * part, 0.6 * (high - low)) for part in _RADII):
        values = complex_discriminant(V, (low + high) / 2 + radius * _CIRCLE)
        if not np.isfinite(values).all():
            return None
        series = np.fft.irfft(values.conj())
        if abs(series[-_LAST_TERMS:]).max() < _NOISE * abs(series[1]):
            return Decimal(radius), list(map(Decimal, series[:-_LAST_TERMS]))
    return None


def _interpolate(f: Callable[[Decimal], Decimal]) -> list[Decimal]:
    """A polynomial for f on [-1, 1]: Newton's form, with nodes added until they add nothing."""
    nodes: list[Decimal] = []
    differences: list[Decimal] = []
    while len(nodes) < _MOST_NODES:
        # Steps of the golden angle spread like Chebyshev points, however many there are.
        node = Decimal(math.cos(len(nodes) * math.pi * (3 - 5**0.5)))
        value = f(node)
        for earlier, difference in zip(nodes, differences, strict=True):
            value = (value - difference) / (node - earlier)
        nodes.append(node)
        differences.append(value)
        if len(nodes) > 3 and max(map(abs, differences[-2:])) < _NEGLIGIBLE * abs(
            differences[1]
        ):
            break
    powers: list[Decimal] = []
    for node, difference in zip(nodes[::-1], differences[::-1], strict=True):
        powers = [difference, *powers]
        for n in range(len(powers) - 1):
            powers[n] -= node * powers[n + 1]
    return powers


def _evaluate(coefficients: list[Any], x: Any) -> tuple[Any, Any, Any]:
    """A polynomial and its first two derivatives, by Horner's rule."""
    value = first = half_second = 0 * x
    for c in reversed(coefficients):
        value, first, half_second = value * x + c, first * x + value, half_second * x + first
    return value, first, 2 * half_second


def _shifted(coefficients: list[Decimal], x: Decimal) -> list[Decimal]:
    """The same polynomial in powers of the distance from x."""
    result = list(coefficients)
    for done in range(len(result)):
        for n in range(len(result) - 2, done - 1, -1):
            result[n] += x * result[n + 1]
    return result


def _refined(cosines: list[Decimal]) -> list[Decimal]:
    twice_half_step = (2 + 2 * cosines[1]).sqrt()
    finer = [cosines[0]]
    for before, after in zip(cosines, cosines[1:], strict=False):
        finer += [(before + after) / twice_half_step, after]
    return finer


def _mode(values: list[Decimal], cosines: list[Decimal], n: int) -> Decimal:
    """The mean over the zone of an even function times cos 2πnq."""
    values, cosines = values + values[-2:0:-1], cosines + cosines[-2:0:-1]
    terms = (value * cosines[n * j % len(values)] for j, value in enumerate(values))
    return sum(terms, Decimal(0)) / len(values)
