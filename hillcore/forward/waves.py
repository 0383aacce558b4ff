"""Light and sound in periodic layers.

A wave of angular frequency ω obeys -(p u')' = ω² w u, and has the speed c = √(p/w) and the
impedance Z = √(p w) [1]. With dy = w dx this is -(Z² u_y)_y = ω² u: the equation of a
`PiecewisePotential` of height 0, with the masses 1/Z² and the widths Z d/c. Only the ratios of
the impedances matter, and those of the travel times d/c. See the chapter "Designs".

The solver finds ω² to a fixed absolute error, which leaves few digits of a small ω. Near q = 0
the first band therefore comes from sin² πq = -tr(T - I)/4, for the monodromy matrix T, in which
T - I is accumulated without cancellation.

References
----------
.. [1] L. Brillouin, Wave Propagation in Periodic Structures, McGraw-Hill, 1946.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import TWO_PI, Reals
from ..checks import MAX_LAYERS, real_vector
from ..potentials import PiecewisePotential
from .solver import bands
from .zone import fold

# The largest ratio of impedances whose masses lie in the solver's range.
MAX_CONTRAST = 1e6
# Below this q the iteration for long waves gains two digits a step.
_LONG_WAVE = 0.05
_ITERATIONS = 7
# Below this q the frequency is proportional to q, to rounding.
_LINEAR = 1e-9


def wave_bands(
    widths: ArrayLike, speeds: ArrayLike, impedances: ArrayLike, q: ArrayLike, n_bands: int = 3
) -> Reals:
    """The frequencies of light or sound that crosses periodic layers at right angles.

    Parameters
    ----------
    widths, speeds, impedances : array_like, shape (n_layers,)
        Positive numbers for each layer of one period, in any consistent units. For sound, the
        impedance is the density times the speed. For light and the refractive index n, the
        speed is c/n and the impedance 1/n. Only the ratios of the impedances matter, and none
        may exceed 1e6.
    q : float or array_like, shape (n_q,)
        Quasi-momenta in units of 2π/period. Any real number is folded into the zone.
    n_bands : int
        The number of bands, from the lowest. At most 500.

    Returns
    -------
    ndarray, shape (n_q, n_bands)
        Frequencies in cycles per unit time, such as hertz, ascending along the last axis.
        The lowest is exactly 0 at q = 0.

    See Also
    --------
    design : Finds the widths that put a stop band where you want it.

    Examples
    --------
    The first stop band of 5 mm of steel and 5 mm of epoxy, in hertz:

    >>> import hillcore as hc
    >>> hc.wave_bands([5e-3, 5e-3], [5064, 1722], [39.5e6, 2.03e6], 0.5, 2).round(-2)
    array([[ 41500., 168900.]])
    """
    widths = _positive("widths", widths)
    speeds = _positive("speeds", speeds)
    impedances = _positive("impedances", impedances)
    if not len(widths) == len(speeds) == len(impedances):
        raise ValueError(
            "widths, speeds and impedances must have the same length, "
            f"got {len(widths)}, {len(speeds)} and {len(impedances)}"
        )
    contrast = impedances.max() / impedances.min()
    if contrast > MAX_CONTRAST:
        raise ValueError(
            f"impedances differ by a factor of {contrast:.7g}; the limit is {MAX_CONTRAST:g}"
        )

    # Time is in units of the travel time across one period.
    duration = np.sum(widths / speeds)
    times = widths / speeds / duration
    relative = impedances / impedances.min() / np.sqrt(contrast)
    masses = np.clip(relative**-2, 1 / MAX_CONTRAST, MAX_CONTRAST)
    V = PiecewisePotential(times * relative, np.zeros_like(times), effective_masses=masses)
    solved = bands(V, q, n_bands)
    omega = np.sqrt(solved.energies.clip(min=0))

    reduced = abs(fold(solved.q))
    is_long = reduced < _LONG_WAVE
    if is_long.any():
        slopes = _long_wave_slopes(times, relative, reduced[is_long].clip(min=_LINEAR))
        omega[is_long, 0] = slopes * reduced[is_long]
    return omega / (TWO_PI * duration)


def _positive(name: str, value: ArrayLike) -> Reals:
    values = real_vector(name, value, max_size=MAX_LAYERS)
    if not len(values):
        raise ValueError(f"{name} must hold at least one layer")
    if values.min() <= 0:
        raise ValueError(f"{name} must be positive, got {values.min():g}")
    return values


def _long_wave_slopes(times: Reals, impedances: Reals, q: Reals) -> Reals:
    """ω/q on the first band, by iteration from the limit of a homogeneous medium."""
    omega = TWO_PI * q / np.sqrt(np.sum(times * impedances) * np.sum(times / impedances))
    for _ in range(_ITERATIONS):
        total = np.zeros((len(q), 2, 2))
        for time, impedance in zip(times, impedances, strict=True):
            sine = np.sin(omega * time)
            diagonal = -2 * np.sin(omega * time / 2) ** 2
            entries = [diagonal, sine / impedance, -sine * impedance, diagonal]
            layer = np.stack(entries, axis=1).reshape(-1, 2, 2)
            total += layer + layer @ total
        omega *= np.sin(np.pi * q) / np.sqrt(-np.trace(total, axis1=1, axis2=2) / 4)
    return omega / q
