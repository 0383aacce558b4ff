"""Light and sound in periodic layers.

A wave of angular frequency ω obeys -(p u')' = ω² w u, and has the speed c = √(p/w) and the
impedance Z = √(p w) [1]. With dy = w dx this is -(Z² u_y)_y = ω² u: the equation of a
`PiecewisePotential` of height 0, with the masses 1/Z² and the widths Z d/c. Only the ratios of
the impedances matter, and those of the travel times d/c. See the chapter "Designs".

A wavenumber κ along the layers only adds the heights (cκ)². The field that obeys this equation
is the magnetic one for TM light, and the displacement for shear waves. For TE light it is the
electric field, and in a fluid the pressure, and for those Z is replaced by 1/Z.

The solver finds ω² to a fixed absolute error, which leaves few digits of a small ω. Long waves
therefore come from sin² πq = -tr(T - I)/4, for the monodromy matrix T, in which T - I is
accumulated without cancellation.

References
----------
.. [1] L. Brillouin, Wave Propagation in Periodic Structures, McGraw-Hill, 1946.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import TWO_PI, Complexes, Reals, batches
from ..checks import MAX_CROSSINGS, MAX_LAYERS, MAX_POINTS, real_array, real_number, real_vector
from ..potentials import PiecewisePotential
from .solver import bands
from .transfer import layered_momentum, reduced_segments
from .zone import band_scale, fold

# The largest ratio of impedances whose masses lie in the solver's range.
MAX_CONTRAST = 1e6
# The power of the impedance that each kind of wave has in its equation.
_POWERS = {"TE": -1, "TM": 1, "fluid": -1, "shear": 1}
# Waves are long below this phase across a period. The iteration then gains two digits a step.
_LONG_WAVE = 0.3
_ITERATIONS = 9
# Below this q the frequency is proportional to q, to rounding.
_LINEAR = 1e-9


class _Stack(NamedTuple):
    """Layers, with time in units of `duration`, the travel time across one period."""

    times: Reals
    impedances: Reals  # those of the equation, centred on 1
    speeds: Reals
    duration: float

    def heights(self, k_parallel: Reals | float) -> Reals:
        """(cκ)², with a row for each layer."""
        return np.multiply.outer(self.speeds * self.duration, k_parallel) ** 2

    def potential(self, heights: Reals) -> PiecewisePotential:
        masses = np.clip(self.impedances**-2, 1 / MAX_CONTRAST, MAX_CONTRAST)
        return PiecewisePotential(
            self.times * self.impedances, heights, effective_masses=masses
        )

    @property
    def slowness(self) -> float:
        """2πq/ω for long waves at right angles."""
        return float(
            np.sqrt((self.times @ self.impedances) * (self.times @ (1 / self.impedances)))
        )

    def squared_sine(self, excess: Reals) -> Reals:
        """sin² πq, where `excess` has a row of ω² - (cκ)² for each layer."""
        total = np.zeros((excess.shape[1], 2, 2))
        for time, impedance, square in zip(self.times, self.impedances, excess, strict=True):
            phase = time * np.sqrt(square + 0j)
            odd = time * np.sinc(phase / np.pi).real
            diagonal = -2 * (np.sin(phase / 2) ** 2).real
            entries = [diagonal, odd / impedance, -square * odd * impedance, diagonal]
            layer = np.stack(entries, axis=1).reshape(-1, 2, 2)
            total += layer + layer @ total
        return -np.trace(total, axis1=1, axis2=2) / 4


def wave_bands(
    widths: ArrayLike,
    speeds: ArrayLike,
    impedances: ArrayLike,
    q: ArrayLike,
    n_bands: int = 3,
    *,
    k_parallel: float = 0,
    wave: str | None = None,
) -> Reals:
    """The frequencies of light or sound in periodic layers.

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
    k_parallel : float
        The wavenumber along the layers, in radians per unit length. The default is a wave that
        crosses them at right angles.
    wave : {"TE", "TM", "fluid", "shear"}, optional
        Needed if `k_parallel` is not 0: light whose electric (TE) or magnetic (TM) field lies
        in the layers, sound in fluids, or horizontally polarised shear waves in solids.
        The impedances are the physical ones in every case.

    Returns
    -------
    ndarray, shape (n_q, n_bands)
        Frequencies in cycles per unit time, such as hertz, ascending along the last axis.
        At right angles, the lowest is exactly 0 at q = 0.

    See Also
    --------
    wave_momentum : Its inverse.
    design : Finds the widths that put a stop band where you want it.

    Examples
    --------
    The first stop band of 5 mm of steel and 5 mm of epoxy, in hertz:

    >>> import hillcore as hc
    >>> hc.wave_bands([5e-3, 5e-3], [5064, 1722], [39.5e6, 2.03e6], 0.5, 2).round(-2)
    array([[ 41500., 168900.]])
    """
    k_parallel = real_number("k_parallel", k_parallel)
    stack = _valid_stack(widths, speeds, impedances, wave, is_oblique=k_parallel != 0)
    heights = stack.heights(k_parallel)
    solved = bands(stack.potential(heights), q, n_bands)
    omega = np.sqrt(solved.energies.clip(min=0))

    reduced = abs(fold(solved.q))
    is_long = np.maximum(TWO_PI * reduced, stack.slowness * heights.max() ** 0.5) < _LONG_WAVE
    if is_long.any():
        # A tiny q would underflow in its square.
        used = reduced[is_long].clip(min=0 if k_parallel else _LINEAR)
        squares = np.zeros(len(used))
        for _ in range(_ITERATIONS):
            short = np.sin(np.pi * used) ** 2 - stack.squared_sine(squares - heights[:, None])
            squares += 4 * short / stack.slowness**2
        omega[is_long, 0] = np.sqrt(squares) * (1 if k_parallel else reduced[is_long] / used)
    return omega / (TWO_PI * stack.duration)


def wave_momentum(
    widths: ArrayLike,
    speeds: ArrayLike,
    impedances: ArrayLike,
    frequency: ArrayLike,
    *,
    k_parallel: ArrayLike = 0,
    wave: str | None = None,
) -> Complexes:
    """The Bloch phase and the decay of light or sound of a given frequency in periodic layers.

    The layers are lossless and go on for ever. For the reflection from a finite or a lossy
    stack, use the package tmm.

    Parameters
    ----------
    widths, speeds, impedances : array_like, shape (n_layers,)
        As for `wave_bands`.
    frequency : array_like
        At most 1,000,000, of any shape, in cycles per unit time.
    k_parallel : float or array_like
        The wavenumber along the layers, in radians per unit length, or one for each frequency.
        A wave that arrives at the angle θ with the speed c has ``2π frequency sin(θ) / c``.
    wave : {"TE", "TM", "fluid", "shear"}, optional
        As for `wave_bands`.

    Returns
    -------
    ndarray or complex
        k as in `quasi_momentum`, in the shape of `frequency`. Over one period the wave gains
        the phase 2π Re k, and its amplitude falls by the factor exp(-2π Im k).

    Examples
    --------
    In the middle of its stop band, a quarter-wave stack damps light by the ratio of its
    indices:

    >>> import numpy as np, hillcore as hc
    >>> n = np.array([1.5, 2.5])
    >>> k = hc.wave_momentum(1 / (4 * n), 1 / n, 1 / n, 1.0)
    >>> print(k.real, np.exp(-2 * np.pi * k.imag).round(9))
    0.5 0.6
    """
    frequency = real_array("frequency", frequency, max_size=MAX_POINTS)
    along = real_array("k_parallel", k_parallel, max_size=MAX_POINTS)
    if (frequency < 0).any():
        raise ValueError(f"frequency must not be negative, got {frequency.min():g}")
    try:
        frequency, along = np.broadcast_arrays(frequency, along)
    except ValueError:
        shapes = f"{along.shape}, and frequency {frequency.shape}"
        raise ValueError(
            f"k_parallel needs one value or one a frequency; it has {shapes}"
        ) from None
    stack = _valid_stack(widths, speeds, impedances, wave, is_oblique=bool(along.any()))
    if frequency.size > MAX_POINTS or frequency.size * len(stack.times) > MAX_CROSSINGS:
        raise ValueError(
            f"frequency and k_parallel give {frequency.size:,} waves; the limit is "
            f"{MAX_POINTS:,}, and {MAX_CROSSINGS:,} for waves × layers"
        )
    V = stack.potential(0 * stack.times)
    segments, _ = reduced_segments(V)
    k = np.empty(frequency.size, complex)
    for batch in batches(len(k), 4 * len(stack.times)):
        heights = stack.heights(along.flat[batch])
        squares = (TWO_PI * stack.duration * frequency.flat[batch]) ** 2
        own = segments._replace(heights=heights / band_scale(V))
        part = layered_momentum(own, squares / band_scale(V))
        is_long = stack.slowness**2 * abs(squares - heights).max(axis=0) < _LONG_WAVE**2
        if is_long.any():
            square = stack.squared_sine((squares - heights)[:, is_long])
            root = np.sqrt(abs(square))
            part[is_long] = np.where(square > 0, np.arcsin(root), 1j * np.arcsinh(root)) / np.pi
        k[batch] = part
    return k.reshape(frequency.shape)[()]


def _valid_stack(
    widths: ArrayLike,
    speeds: ArrayLike,
    impedances: ArrayLike,
    wave: object,
    *,
    is_oblique: bool,
) -> _Stack:
    if (is_oblique or wave is not None) and not (isinstance(wave, str) and wave in _POWERS):
        needed = ", since k_parallel is not 0" if is_oblique else ""
        raise ValueError(f"wave must be one of {', '.join(_POWERS)}{needed}; got {wave!r:.60}")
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
    duration = float(np.sum(widths / speeds))
    relative = (impedances / impedances.min() / np.sqrt(contrast)) ** _POWERS.get(str(wave), 1)
    return _Stack(widths / speeds / duration, relative, speeds, duration)


def _positive(name: str, value: ArrayLike) -> Reals:
    values = real_vector(name, value, max_size=MAX_LAYERS)
    if not len(values):
        raise ValueError(f"{name} must hold at least one layer")
    if values.min() <= 0:
        raise ValueError(f"{name} must be positive, got {values.min():g}")
    return values
