"""Argument checks and size limits, shared so that every error reads alike."""

import math
import numbers
from typing import Any

import numpy as np

from .arrays import Reals

MAX_POINTS = 1_000_000
MAX_VALUES = 20_000_000
MAX_BANDS = 500
MAX_S = 1024
MAX_P = 1024
MAX_LAYERS = 10_000
# Layers and Dirac masses, times the energies or modes for which each is visited.
MAX_CROSSINGS = 200_000_000
# Far beyond any physical use, and small enough that fourth powers cannot overflow.
MAX_MAGNITUDE = 1e60
PERIOD_RANGE = (1e-20, 1e20)


def real_array(name: str, value: Any, *, max_size: int = MAX_VALUES) -> Reals:
    """Return a finite float copy of `value`, or raise an error that names it."""
    if isinstance(value, list | tuple | range) and len(value) > max_size:
        raise ValueError(f"{name} has {len(value):,} entries; the limit is {max_size:,}")
    if _is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them first")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of numbers") from None
    if array.size > max_size:
        raise ValueError(f"{name} has {array.size:,} entries; the limit is {max_size:,}")
    kind = array.dtype.kind
    if kind == "c":
        raise TypeError(f"{name} must be real, but holds complex numbers")
    boxed = kind == "O" and all(isinstance(v, numbers.Real) for v in array.flat)
    if kind not in "fiub" and not boxed:
        raise TypeError(f"{name} must hold real numbers, got {value!r:.60}")
    try:
        array = array.astype(float)
    except OverflowError:  # A Python integer can be larger than any float.
        raise ValueError(f"{name} must not exceed {MAX_MAGNITUDE:g} in magnitude") from None
    if array.size and not abs(array).max() <= MAX_MAGNITUDE:
        if np.isfinite(array).all():
            raise ValueError(f"{name} must not exceed {MAX_MAGNITUDE:g} in magnitude")
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def _is_masked(value: Any) -> bool:
    """Whether anything is masked, even inside lists, which would lose their masks."""
    if isinstance(value, list | tuple):
        return any(_is_masked(entry) for entry in value if not isinstance(entry, float | int))
    return isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value)


def real_vector(name: str, value: Any, *, max_size: int = MAX_POINTS) -> Reals:
    """Like `real_array`, for one axis; a lone number counts as one entry."""
    array = real_array(name, value, max_size=max_size)
    if array.ndim > 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}")
    return array.reshape(-1)


def real_number(name: str, value: Any) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, float) and abs(value) <= MAX_MAGNITUDE:
        return float(value)
    array = real_array(name, value)
    if array.ndim:
        raise TypeError(f"{name} must be a single number, got shape {array.shape}")
    return float(array)


def positive_number(name: str, value: Any) -> float:
    """Return `value` as a finite float above zero."""
    number = real_number(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {number:g}")
    return number


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer, got {value!r:.60}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be between {low:,} and {high:,}, got {value:,}")
    return int(value)


def valid_period(value: Any, name: str = "period") -> float:
    """Return `value` as a period whose energy unit is safe to square."""
    period = positive_number(name, value)
    low, high = PERIOD_RANGE
    if not low <= period <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, got {period:g}")
    return period


def valid_bounds(bounds: Any) -> tuple[float, float]:
    """Return (low, high), with an infinity for a side that is None."""
    if bounds is None:
        return -math.inf, math.inf
    try:
        low, high = bounds
    except (TypeError, ValueError):
        raise TypeError(f"bounds must be a pair (low, high), got {bounds!r:.60}") from None
    low = -math.inf if low is None or low == -math.inf else real_number("bounds", low)
    high = math.inf if high is None or high == math.inf else real_number("bounds", high)
    if low >= high:
        raise ValueError(f"bounds contradict each other: {low:g} is not below {high:g}")
    return low, high


def same_period(first: float, second: float) -> bool:
    """Whether two periods agree, but for the rounding of a sum or of a file."""
    return math.isclose(first, second, rel_tol=1e-9)
