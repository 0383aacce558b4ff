"""Whether a fitted potential is larger than its target calls for, and a smaller one if so.

The problem is ill-posed: the last few per cent of the misfit can cost a potential many times
larger. Another is *nearly as good* if noise could explain the difference. The noise is
estimated from each residual's distance to the line through its neighbours [1]. If the residuals
are smooth instead, the model is at fault, and a hundredth of a band's width is no loss.

Smaller potentials are sought along Tikhonov's path, from its smooth end. See "What noise does",
in the chapter "What a few bands determine".

References
----------
.. [1] T. Gasser, L. Sroka and C. Jennen-Steinmetz, "Residual variance and residual pattern in
   nonlinear regression", Biometrika 73, 625–633, 1986.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...checks import Reals
from ...forward.solver import bands
from ...potentials import FourierPotential, Potential
from .. import verdict
from ..leastsquares.iterate import Stall, iterate
from ..leastsquares.marquardt import levenberg_marquardt
from ..leastsquares.problem import Point
from ..leastsquares.search import Found, Search
from ..reduced import ReducedTarget
from .model import FourierModel
from .starts import LEAST_SEED, few_modes, starting_modes

# A potential is large beside an energy if its values span this many times that energy.
_LARGE = 10
# The width of the first free band. Flat bands count as spanning that much.
_LEAST_BAND_SPAN = 0.25
# A potential is much smaller by the first factor, and of about the same size within the second.
_MUCH_SMALLER = 2
_SAME_SIZE = 1.5
# Fitting noise with five more unknowns gains fewer variances than this, 99 times in 100.
_VARIANCES = 15
# Residuals are mostly noise if that makes up this part of their cost.
_MOSTLY_NOISE = 0.5
# Otherwise a gain in the rms misfit is tiny below this part of itself, or of the widest band.
_TINY_PART = 0.05
_TINY_WIDTH = 0.01
# The first penalty is this many times the allowance. It falls by the second factor, so often.
_FIRST_PENALTY = 10
_EASING = 6
_MOST_EASINGS = 10
_STALL = Stall(steps=8, gain=0.01)
# Samples to a wavelength of the highest mode, which give the range to about three digits.
_SAMPLES = 64


def extremes(V: Potential) -> tuple[float, float]:
    """The minimum and the maximum of a Fourier series."""
    assert isinstance(V, FourierPotential)
    count = _SAMPLES * (V.p + 1)
    values = count * np.fft.irfft(V.coefficients(V.p), count)
    return float(values.min()), float(values.max())


def span(V: Potential) -> float:
    minimum, maximum = extremes(V)
    return maximum - minimum


def modest_rival(search: Search, found: Found) -> Found | None:
    """If a much smaller potential is nearly as good, the best of about that size."""
    unit = search.monitor.unit
    allowance = _allowance(search, found)
    if allowance == 0 or not _exceeds_its_misfit(search, found):
        return None
    allowed = found.cost / unit**2 + allowance
    grid = search.fine_grid(found.point)
    model = search.model.on(grid)
    assert isinstance(model, FourierModel)

    def size(point: Point) -> float:
        return span(model.potential(point))

    small = span(found.potential) / _MUCH_SMALLER
    rivals = [
        model.at(point.unknowns)
        for point in search.local_minima
        if point.cost <= _MUCH_SMALLER * allowed and size(point) < small
    ]
    rivals = [point for point in rivals if point.cost <= allowed]
    for start in _smooth_starts(model, found.point.p):
        for point in _path(search, model, start, allowance):
            if size(point) > min([small, *(_SAME_SIZE * size(rival) for rival in rivals)]):
                break
            if point.cost <= allowed:
                rivals.append(point)
    if not rivals:
        return None
    limit = _SAME_SIZE * min(map(size, rivals))
    best = min(
        (point for point in rivals if size(point) <= limit), key=lambda point: point.cost
    )
    return search.with_true_cost(best)


def size_remark(search: Search, found: Found, smoother: Found | None) -> str:
    """A sentence if V is far larger than its bands, or than `smoother`."""
    monitor = search.monitor
    if not search.local_minima and not monitor.has_accuracy:
        return ""  # True bands, matched at once.
    size = span(found.potential)
    rival = smoother or found
    if _MUCH_SMALLER * span(rival.potential) < size and _exceeds_its_misfit(search, found):
        return verdict.large_for_its_gain(monitor, size, span(rival.potential), rival.cost)
    assert isinstance(search.model, FourierModel)
    is_large = _is_large(search, found) and not search.model.is_bounded
    return verdict.large_for_its_bands(monitor, size) if is_large else ""


def _is_large(search: Search, found: Found) -> bool:
    band_span = search.monitor.unit * max(search.whole.span, _LEAST_BAND_SPAN)
    return span(found.potential) >= _LARGE * band_span


def _exceeds_its_misfit(search: Search, found: Found) -> bool:
    """A potential no larger than its own misfit may well halve, and that is no news."""
    return span(found.potential) > _LARGE * (found.cost / search.whole.n_bands) ** 0.5


def _allowance(search: Search, found: Found) -> float:
    """How much more a potential that is nearly as good may cost, at period 2π."""
    target = search.whole
    fitted = bands(found.potential, target.q, target.n_bands).energies / search.monitor.unit
    residuals = fitted - target.energies
    variance = _noise_variance(target, residuals)
    noise = _VARIANCES * variance
    misfit = np.vdot(target.weights, residuals**2)
    if variance * np.count_nonzero(target.weights) >= _MOSTLY_NOISE * misfit:
        return noise
    if not _is_large(search, found):
        return 0.0
    bottoms, tops = target.edges()
    rms = (found.cost / target.n_bands) ** 0.5 / search.monitor.unit
    tiny = max(_TINY_PART * rms, _TINY_WIDTH * np.nanmax(tops - bottoms))
    return max(noise, target.n_bands * tiny * (2 * rms + tiny))


def _noise_variance(target: ReducedTarget, residuals: Reals) -> float:
    """The share of the cost that the noise of one point makes, or 0 if that cannot be told."""
    scores = []
    for weights, band in zip(target.weights.T, residuals.T, strict=True):
        q, r, w = (values[weights > 0] for values in (target.q, band, weights))
        left = (q[2:] - q[1:-1]) / (q[2:] - q[:-2])
        off_line = left * r[:-2] + (1 - left) * r[2:] - r[1:-1]
        scores.extend(off_line**2 / (left**2 / w[:-2] + (1 - left) ** 2 / w[2:] + 1 / w[1:-1]))
    return float(np.mean(scores)) if scores else 0.0


def _smooth_starts(model: FourierModel, p: int) -> Iterator[Reals]:
    """The one cosine that the target suggests, and the first ordinary start, with p modes."""
    for starts in (few_modes, starting_modes):
        modes = next(starts(model.target, p))
        yield model.unknowns(np.pad(modes, (0, p - len(modes)), constant_values=LEAST_SEED))


def _path(
    search: Search, model: FourierModel, start: Reals, allowance: float
) -> Iterator[Point]:
    """The minima of J + ρ Ω, for ever smaller ρ."""
    rho = _FIRST_PENALTY * allowance / float(abs(model.modes(start)).max()) ** 2
    for _ in range(_MOST_EASINGS):
        problem = replace(model, smoothness=rho)
        *_, end = iterate(
            levenberg_marquardt, problem, start, search.monitor, goal=0, stall=_STALL
        )
        yield end
        start = end.unknowns
        rho /= _EASING
