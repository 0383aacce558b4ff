"""Many bracketed roots at once, for a function whose every call has a large fixed cost.

A sweep through a few layers takes as long for two hundred energies as for one. So each step
tries several points in every bracket, and keeps the first change of sign. Most of them cluster
about the secant's zero, whose error is C (x - a)(b - x) on the bracket [a, b]; the last step
shows the constant C. The bracket then shrinks quadratically. A few even points make sure that
it at least halves, and a second cluster serves a root like that of x |x|, as at a closed gap.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import EPS, TINY, Reals

# So many roots are few, and get the larger pattern of points.
_FEW = 24
# Of each pattern: the even points, and the offsets from each estimate in units of its error.
_LEAN = np.array([0.5]), np.array([-2.0, 2.0]), np.zeros(0)
_SIDE = np.array([1e-3, 0.03, 0.15, 0.3, 0.5, 0.75, 1, 1.4, 2.5, 15])
_RICH = (
    np.arange(1, 6) / 6,
    np.r_[-_SIDE[::-1], _SIDE],
    np.array([-0.03, -1e-3, -1e-5, 1e-5, 1e-3, 0.03]),
)
_FIRST_ERROR = 0.02


def bracketed_roots(f: Callable[[Reals, np.ndarray], Reals], x: Reals, values: Reals) -> Reals:
    """A root for each row of ascending x, along which `values` go from negative to positive.

    ``f(x, rows)`` evaluates the functions of some rows, at a row of points each. Every root
    ends in a bracket that is a few roundings of ``|root| + 1/4`` wide.
    """
    roots = np.empty(len(x))
    rows = np.arange(len(x))
    last = span = None
    while True:
        index, after = np.arange(len(rows)), (values >= 0).argmax(axis=1)
        a, b = x[index, after - 1], x[index, after]
        fa, fb = values[index, after - 1], values[index, after]
        width = b - a
        secant = a + width * fa / (fa - fb)
        product = (secant - a) * (b - secant)
        error = _FIRST_ERROR * width if last is None else abs(secant - last) * product / span

        roots[rows] = secant
        tolerance = 4 * EPS * (abs(secant) + 0.25)
        going = width > 2 * tolerance
        if not going.any():
            return roots
        state = np.array([a, b, fa, fb, width, secant, product, error, tolerance])[
            :, going, None
        ]
        a, b, fa, fb, width, secant, product, error, tolerance = state
        rows, last, span = rows[going], secant[:, 0], product[:, 0] + TINY

        even, offsets, around_double = _RICH if len(rows) <= _FEW else _LEAN
        double = a + width / (1 + np.sqrt(fb) / np.sqrt(-fa))
        # At the least, the points lie almost one final bracket apart.
        cluster = error * offsets + 1.8 * tolerance * (
            np.arange(len(offsets)) - (len(offsets) - 1) / 2
        )
        trials = np.concatenate(
            [a + width * even, secant + cluster, double + width * around_double], 1
        )
        trials = np.sort(trials.clip(a, b))
        x, values = (
            np.concatenate([a, trials, b], 1),
            np.concatenate([fa, f(trials, rows), fb], 1),
        )
