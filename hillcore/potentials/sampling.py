"""From a function, or from samples, to the Fourier coefficients V_0, ..., V_p."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import EPS, TWO_PI, Complexes, Reals
from ..checks import real_array, real_vector
from ..errors import ResolutionWarning, warn
from .base import require_support

MAX_AUTOMATIC_MODES = 256
MAX_UNEVEN_SAMPLES = 10_000
# Odd, so that no high harmonic of a power of two is aliased to the mean.
_GRID = 8191
_REMEDY = "For steps or Dirac masses use PiecewisePotential, which is solved exactly"


def evaluate(name: str, f: Callable[[Any], Any], points: Reals) -> Reals:
    """Call a user's function at `points`, whether or not it accepts arrays."""
    if not callable(f):
        raise TypeError(f"{name} must be a function, got {type(f).__name__}")
    try:
        result = f(points.copy())
    except (TypeError, ValueError):
        result = None
    # A lone number for an array of points may be a constant, or a sum over them.
    if np.ndim(result) == 0:
        result = [f(point) for point in points.tolist()]
    values = real_array(f"the values of {name}", result)
    if values.shape != points.shape:
        raise ValueError(
            f"{name} must give one value a point, but gave shape {values.shape} "
            f"for {len(points)} points"
        )
    return values


def series_of_function(f: Callable[[Any], Any], period: float) -> Complexes:
    """Expand `f`, then measure the misfit at points that the expansion did not use."""
    require_support(f, "samples", "f", "use it as it is")
    index = np.arange(_GRID)
    values = evaluate("f", f, period * (index + 0.5) / _GRID)
    series = _within_limit("f", _interpolate(values, 0.5 / _GRID), values)

    offset = (3 - 5**0.5) / 8
    between = evaluate("f", f, period * (index + offset) / _GRID)
    misfit = abs(_on_grid(series, _GRID, offset / _GRID) - between)
    if misfit.max() > 1e-8 * np.ptp(values) + _rounding(values) * (4 + len(series)):
        warn(
            f"a Fourier series resolves f poorly: {len(series) - 1} modes miss it by up "
            f"to {misfit.max():.1e} ({np.sqrt(np.mean(misfit**2)):.1e} rms) on a range "
            f"of {np.ptp(values):.3g}, and Bands.error will not include this. Check "
            f"that f is smooth and has period {period:.6g}. {_REMEDY}.",
            ResolutionWarning,
            stacklevel=3,
        )
    return series


def series_of_samples(x: ArrayLike, values: ArrayLike, period: float) -> Complexes:
    """Interpolate even samples, or fit uneven ones, and warn if they are rough."""
    turns, values = _one_period(real_vector("x", x), real_vector("values", values), period)
    count = len(turns)
    drift = turns - np.arange(count) / count
    if np.ptp(drift) < _blur(count):
        full = _interpolate(values, drift.mean())
        series = _within_limit("values", full, values)
        misfit = abs(_on_grid(series, count, drift.mean()) - values).max()
    else:
        full, misfit = _least_squares(turns, values)
        series = _without_noise(full, values)

    # The top quarter of the modes stands in for those that the samples cannot see.
    doubt = max(misfit, 2 * abs(full[max(2, 3 * len(full) // 4) :]).sum())
    if doubt > 1e-4 * np.ptp(values) + _rounding(values) * (4 + len(full)):
        warn(
            f"a Fourier series resolves these {count} samples poorly: it may be off by "
            f"about {doubt:.1e} on a range of {np.ptp(values):.3g}. Sample a smooth "
            f"potential more finely, and check period={period:.6g}. {_REMEDY}.",
            ResolutionWarning,
            stacklevel=3,
        )
    return series


def _within_limit(name: str, series: Complexes, values: Reals) -> Complexes:
    """The modes that are allowed, unless they are the lesser part of the function."""
    series = _without_noise(series, values)
    powers = abs(series) ** 2
    if powers[MAX_AUTOMATIC_MODES + 1 :].sum() > powers[1 : MAX_AUTOMATIC_MODES + 1].sum():
        raise ValueError(
            f"{name} varies mostly in modes above the limit of {MAX_AUTOMATIC_MODES}; check "
            f"the period, or give FourierPotential the modes themselves. {_REMEDY}"
        )
    return _without_noise(series[: MAX_AUTOMATIC_MODES + 1], values)


def _blur(count: int) -> float:
    """How far, in periods, rounding for a table may have moved one of `count` positions."""
    return min(max(1e-3 / count, 3e-6), 0.25 / count)


def _one_period(x: Reals, values: Reals, period: float) -> tuple[Reals, Reals]:
    """Positions as sorted fractions of a period, with repeated points merged."""
    if len(x) != len(values) or not len(x):
        raise ValueError(
            f"x and values must have the same nonzero length, got {len(x)} and {len(values)}"
        )
    same = min(_blur(len(x)), 2e-5)
    turns = (x / period + same) % 1 - same
    order = np.argsort(turns)
    turns, values = turns[order], values[order]
    group = np.append(0, np.cumsum(np.diff(turns) > same))
    sizes = np.bincount(group)
    merged = np.bincount(group, values) / sizes
    clash = abs(merged[group] - values)
    if clash.max() > 1e-4 * np.ptp(values) + _rounding(values):
        warn(
            f"values disagree by up to {2 * clash.max():.1e} at x = "
            f"{x[order][clash.argmax()]:.6g}, which is given more than once modulo the "
            f"period, and were averaged. Check period={period:.6g}. {_REMEDY}.",
            ResolutionWarning,
            stacklevel=4,
        )
    return np.bincount(group, turns) / sizes, merged


def _least_squares(turns: Reals, values: Reals) -> tuple[Complexes, float]:
    if len(turns) > MAX_UNEVEN_SAMPLES:
        raise ValueError(
            f"x has {len(turns):,} points that are not spread evenly over the period; "
            f"the limit for uneven points is {MAX_UNEVEN_SAMPLES:,}"
        )
    widest_gap = np.diff(turns, append=turns[0] + 1).max()
    # Two samples to the shortest wavelength, even in the widest gap, keep the fit stable.
    p = min(int(0.499 / widest_gap), MAX_AUTOMATIC_MODES)
    if p == 0:
        raise ValueError(
            f"x leaves {widest_gap:.0%} of the period without a sample; "
            "give samples across the whole period, or pass the right period"
        )
    phase = TWO_PI * np.outer(turns, np.arange(p + 1))
    design = np.hstack([np.cos(phase), np.sin(phase[:, 1:])])
    fitted = np.linalg.lstsq(design, values)[0]
    series = np.append(fitted[0], (fitted[1 : p + 1] - 1j * fitted[p + 1 :]) / 2)
    return series, float(abs(design @ fitted - values).max())


def _interpolate(values: Reals, first_turn: float) -> Complexes:
    series = np.fft.rfft(values - values[0]) / len(values)  # An offset would cost digits.
    series[0] += values[0]
    if len(values) % 2 == 0:
        series[-1] /= 2  # The modes +n/2 and -n/2 share this coefficient.
    return series * np.exp(-1j * TWO_PI * first_turn * np.arange(len(series)))


def _on_grid(series: Complexes, count: int, first_turn: float) -> Reals:
    shifted = series * np.exp(1j * TWO_PI * first_turn * np.arange(len(series)))
    return 2 * count * np.fft.ifft(shifted, count).real - series[0].real


def _rounding(values: Reals) -> float:
    return 8 * EPS * float(abs(values).max())


def _without_noise(series: Complexes, values: Reals) -> Complexes:
    """Zero what is only rounding, so that an even function gets no sines."""
    floor = max(1e-14 * np.ptp(values), _rounding(values) / 4)
    real = np.where(abs(series.real) > floor, series.real, 0.0)
    imaginary = np.where(abs(series.imag) > floor, series.imag, 0.0)
    cleaned = real + 1j * imaginary
    return cleaned[: np.flatnonzero(cleaned).max(initial=0) + 1]
