"""Array types, numerical constants, and small helpers for arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

TWO_PI = 2 * math.pi
EPS = float(np.finfo(float).eps)
# Added to a divisor that may be zero, where the quotient is then of no account.
TINY = 1e-300
# Array elements that one batch of work may hold, which keeps memory flat in q.
BATCH_ELEMENTS = 250_000


def wrapped(x: float, period: float) -> float:
    """x modulo the period, in [0, period)."""
    remainder = x % period
    # For a tiny negative x, the remainder rounds up to the period itself.
    return 0.0 if remainder == period else remainder


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Mark an array that we own as read-only, and return it."""
    array.setflags(write=False)
    return array


def batches(count: int, elements_each: int) -> list[slice]:
    """Cut `count` items into runs that each fit in `BATCH_ELEMENTS`."""
    step = max(1, BATCH_ELEMENTS // max(1, elements_each))
    return [slice(start, start + step) for start in range(0, count, step)]


def largest_fall(values: Reals) -> tuple[float, int, int]:
    """The largest values[i] - values[j] with i <= j, and those two indices."""
    j = int((np.maximum.accumulate(values) - values).argmax())
    i = int(values[: j + 1].argmax())
    return float(values[i] - values[j]), i, j
