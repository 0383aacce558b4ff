"""One band under a magnifying glass: Δ as a precise polynomial across it.

A narrow band is a small difference of large energies, and next to a closed gap its
curvature is a small difference of large terms. Neither is a problem for the relation
Δ(ε) = cos 2πq, if ε is measured from the middle of the band and Δ has digits to spare.
"""

import math
from collections.abc import Callable
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np

from ...arrays import TWO_PI, Reals
from ...potentials import FourierPotential, Potential
from ..precise import DIGITS, cut_cell, precise_half_trace
from ..solver import Bands

# The points at which `magnify` needs the bands.
LANDMARKS = np.array([0, 0.25, 0.5])
_MOST_NODES = 48
_NEGLIGIBLE = Decimal("1e-30")


class MagnifiedBand(NamedTuple):
    """±Δ(centre + x) as a polynomial in x, signed so as to rise through 0 at x = 0."""

    centre: Decimal
    coefficients: list[Decimal]
    rises: bool  # whether the band does, from q = 0 to 1/2

    def width(self) -> float:
        with localcontext(DIGITS):
            return float(self._offset(Decimal(1)) - self._offset(Decimal(-1)))

    def derivatives(self, q: Reals) -> tuple[Reals, Reals]:
        """dε/dq and d²ε/dq², for q in the zone."""
        slope, curvature = np.empty((2, len(q)))
        sign = 1 if self.rises else -1
        with localcontext(DIGITS):
            rate = Decimal(TWO_PI)
            for i, point in enumerate(abs(q).tolist()):
                # Measured from the nearer end of the zone, cos 2πq keeps its digits.
                drop = 2 * Decimal(math.sin(math.pi * min(point, 0.5 - point))) ** 2
                level = sign * (drop - 1 if point < 0.25 else 1 - drop)
                _, first, second = _evaluate(self.coefficients, self._offset(level))
                speed = rate * (drop * (2 - drop)).sqrt() / first
                slope[i] = sign * speed
                curvature[i] = -(rate**2 * level + second * speed**2) / first
        return np.sign(q) * slope, curvature

    def density(self, energy: Reals) -> Reals:
        """2 / |dε/dq| at energies inside the band; infinite at one that is not."""
        result = np.full(len(energy), np.inf)
        with localcontext(DIGITS):
            for i, value in enumerate(energy.tolist()):
                level, first, _ = _evaluate(self.coefficients, Decimal(value) - self.centre)
                if abs(level) < 1:
                    result[i] = abs(first) / (1 - level**2).sqrt()
        return result / np.pi

    def cosine_series(self, count: int, most_cells: int) -> Reals:
        """c_1, ..., c_count in ε = c_0 + 2 Σ c_n cos 2πnq; 0 where under 1e-24 of c_1."""
        with localcontext(DIGITS):
            # The cosines of an even grid on [0, π], refined by halving its angles.
            cosines = [Decimal(1), Decimal(0), Decimal(-1)]
            while True:
                cosines = _refined(cosines)
                if 2 * len(cosines) < min(4 * count, most_cells):
                    continue
                offsets = [self._offset(-c if self.rises else c) for c in cosines]
                first, last = (_mode(offsets, cosines, n) for n in (1, len(cosines) - 1))
                if abs(last / first) < 1e-26 or 2 * len(cosines) > most_cells:
                    break
            series = [_mode(offsets, cosines, n) for n in range(1, count + 1)]
            return np.array([float(c) if abs(c / first) > 1e-24 else 0.0 for c in series])

    def _offset(self, level: Decimal) -> Decimal:
        """The x at which the polynomial reaches a level in [-1, 1].

        Δ - level has only real roots, so Laguerre's steps never pass the nearest one,
        not even the double root at a closed gap.
        """
        x = Decimal(0)
        for _ in range(100):
            value, first, second = _evaluate(self.coefficients, x)
            short = level - value
            if abs(short) < _NEGLIGIBLE or (square := first**2 + short * second) <= 0:
                break
            x += short / square.sqrt()
        return x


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
    if (pieces := cut_cell(V, middle)) is None:
        return None

    rises = band % 2 == 1
    with localcontext(DIGITS):
        low, high = map(Decimal, sorted(energies[::2, band - 1]))
        centre, radius = (low + high) / 2, (high - low) / 2 + 2 * Decimal(error)
        scaled = _interpolate(lambda t: precise_half_trace(pieces, centre + radius * t))
        coefficients = [(-c if rises else c) / radius**n for n, c in enumerate(scaled)]
        root = Decimal(middle) - centre
        for _ in range(12):
            value, first, _ = _evaluate(coefficients, root)
            root -= value / first
        return MagnifiedBand(
            centre + root, [Decimal(0), *_shifted(coefficients, root)[1:]], rises
        )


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


def _evaluate(coefficients: list[Decimal], x: Decimal) -> tuple[Decimal, Decimal, Decimal]:
    """A polynomial and its first two derivatives, by Horner's rule."""
    value = first = half_second = Decimal(0)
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
