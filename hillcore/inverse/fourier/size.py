"""Whether a fitted potential is larger than its target calls for.

The problem is ill-posed: the last few per cent of the misfit can cost a potential many times
larger. See "What noise does", in the chapter "What a few bands determine".
"""

import numpy as np

from ...potentials import FourierPotential, Potential
from .. import verdict
from ..leastsquares.search import Found, Search
from .model import FourierModel

# A potential is large beside an energy if its values span this many times that energy.
_LARGE = 10
# The width of the first free band. Flat bands count as spanning that much.
_LEAST_BAND_SPAN = 0.25
# A gain in the rms misfit is tiny below this fraction of what the bands span.
_TINY_GAIN = 0.01
# Samples to a wavelength of the highest mode, which give the range to about three digits.
_SAMPLES = 64


def extremes(V: Potential) -> tuple[float, float]:
    """The minimum and the maximum of a Fourier series."""
    assert isinstance(V, FourierPotential)
    count = _SAMPLES * (V.p + 1)
    values = count * np.fft.irfft(V.coefficients(V.p), count)
    return float(values.min()), float(values.max())


def size_remark(search: Search, found: Found, smoother: Found | None) -> str:
    """A sentence if V is far larger than its bands, or than a nearly as good potential.

    `smoother` may be one such, and the search's local minima are others.
    """
    monitor = search.monitor
    if not search.local_minima and not monitor.has_accuracy:
        return ""  # True bands, matched at once.
    span = _span(found.potential)
    band_span = monitor.unit * max(monitor.reduced.span, _LEAST_BAND_SPAN)
    assert isinstance(search.model, FourierModel)
    is_large = not search.model.is_bounded and span >= _LARGE * band_span

    rivals = [smoother or found]
    if is_large:
        rivals += _smallest_nearly_as_good(search, found)
    rival = min(rivals, key=lambda rival: _span(rival.potential))
    rival_span = _span(rival.potential)
    # A potential no larger than its own misfit may well halve, and that is no cause for alarm.
    misfit = (found.cost / monitor.target.n_bands) ** 0.5
    if rival_span < span / 2 and span > _LARGE * misfit:
        return verdict.large_for_its_gain(monitor, span, rival_span, rival.cost)
    if is_large and (monitor.has_accuracy or search.match is None):
        return verdict.large_for_its_bands(monitor, span)
    return ""


def _smallest_nearly_as_good(search: Search, found: Found) -> list[Found]:
    """The smallest local minimum over which `found` gains only a tiny amount, if any."""
    monitor = search.monitor
    tiny = _TINY_GAIN * monitor.reduced.span * monitor.unit
    allowed = (found.cost**0.5 + tiny * monitor.target.n_bands**0.5) ** 2
    minima = [point for point in search.local_minima if point.cost * monitor.unit**2 <= allowed]
    if not minima:
        return []
    smallest = min(minima, key=lambda point: _span(search.model.potential(point)))
    rival = search.with_true_cost(smallest)
    return [rival] if rival.cost <= allowed else []


def _span(V: Potential) -> float:
    minimum, maximum = extremes(V)
    return maximum - minimum
