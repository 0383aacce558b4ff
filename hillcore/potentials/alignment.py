"""Translations and reflections, which change a potential but not its bands."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import TWO_PI, Complexes, wrapped
from ..checks import same_period
from . import FourierPotential, require_fourier
from .fourier import real_form


class Alignment(NamedTuple):
    """The result of `align`.

    Attributes
    ----------
    potential : FourierPotential
        ``V(x - shift)``, or ``V(shift - x)`` if `reflected`.
    shift : float
        A length in [0, period).
    reflected : bool
        Whether V was mirrored.
    distance : float
        The root mean square of `potential` minus the reference, an energy. It includes the
        difference of the means, d, which no move changes; the shapes alone differ by
        ``sqrt(distance² - d²)``.
    """

    potential: FourierPotential
    shift: float
    reflected: bool
    distance: float


def align(V: FourierPotential, reference: FourierPotential) -> Alignment:
    """Translate, and if it helps reflect, `V` to lie as close as it can to `reference`.

    Neither move changes the bands, so do this before you compare a fit with a known V.

    Parameters
    ----------
    V : FourierPotential
        The potential to move.
    reference : FourierPotential
        The one that stays, with the same period.

    Returns
    -------
    Alignment
        The moved potential, the move, and the distance that is left.

    Examples
    --------
    >>> import hillcore as hc
    >>> V = hc.FourierPotential(sin=[1.0])
    >>> moved = hc.align(V, hc.FourierPotential(cos=[-1.0]))
    >>> round(moved.shift, 6), moved.distance < 1e-12
    (1.570796, True)
    """
    require_fourier(V)
    require_fourier(reference, "reference")
    if not same_period(V.period, reference.period):
        raise ValueError(
            f"V has period {V.period:.10g} but reference has period {reference.period:.10g}"
        )
    p = max(V.p, reference.p)
    goal, results = reference.coefficients(p), []
    for reflected in (False, True):
        series = V.coefficients(p).conj() if reflected else V.coefficients(p)
        angle = _best_angle(series, goal)
        moved = series * np.exp(-1j * angle * np.arange(p + 1))
        squares = abs(moved - goal) ** 2
        potential = FourierPotential(*real_form(moved[: V.p + 1]), V.period)
        shift = wrapped(angle / TWO_PI * V.period, V.period)
        results.append(
            Alignment(potential, shift, reflected, math.sqrt(2 * squares.sum() - squares[0]))
        )
    plain, mirrored = results
    # An even potential does as well either way, and is then left unreflected.
    margin = 1e-10 * float(abs(goal[1:]).sum())
    return mirrored if mirrored.distance < plain.distance - margin else plain


def _best_angle(series: Complexes, goal: Complexes) -> float:
    """The peak of the correlation: found on a grid, then refined by Newton's method."""
    k, product = np.arange(len(series)), series.conj() * goal
    product[0] = 0
    count = 64 * len(series)
    correlation = np.fft.irfft(product, count)
    is_peak = (correlation >= np.roll(correlation, 1)) & (
        correlation >= np.roll(correlation, -1)
    )
    # The grid may rank peaks of nearly one height wrongly, so all of those are refined.
    peaks = np.flatnonzero(is_peak & (correlation >= 0.99 * correlation.max()))
    angles = TWO_PI / count * peaks[: len(series)]
    for _ in range(6):
        terms = product * np.exp(1j * np.outer(angles, k))
        bend = terms.real @ k**2
        angles -= np.divide(terms.imag @ k, bend, out=np.zeros_like(bend), where=bend > 0)
    return float(angles[terms.real.sum(axis=1).argmax()])
