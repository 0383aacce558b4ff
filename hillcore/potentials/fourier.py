"""Potentials given by a finite Fourier series."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from ..arrays import TWO_PI, Complexes, Reals
from ..checks import (
    MAX_P,
    MAX_VALUES,
    real_array,
    real_number,
    real_vector,
    valid_period,
    whole_number,
)
from ..record import brief
from .base import Kind
from .sampling import series_of_function, series_of_samples


@dataclass(frozen=True, init=False, repr=False, eq=False)
class FourierPotential(Kind):
    """A real trigonometric polynomial.

    ``V(x) = mean + sum(cos[k-1] cos(2πkx/period) + sin[k-1] sin(2πkx/period))``

    Parameters
    ----------
    mean : float
        The average over one period, an energy.
    cos, sin : array_like, shape (p,)
        The amplitudes of the modes k = 1, 2, ..., which are energies. At most 1,024 of
        each; the shorter list is padded with zeros.
    period : float
        A length, from 1e-20 to 1e20.

    Examples
    --------
    >>> import hillcore as hc
    >>> V = hc.FourierPotential(mean=1.0, cos=[2.0], sin=[0.0, 0.5])
    >>> V.p, float(V(0.0))
    (2, 3.0)
    """

    mean: float
    cos: Reals
    sin: Reals
    period: float

    def __init__(
        self,
        mean: float = 0.0,
        cos: ArrayLike = (),
        sin: ArrayLike = (),
        period: float = TWO_PI,
    ) -> None:
        cos = real_vector("cos", cos, max_size=MAX_P)
        sin = real_vector("sin", sin, max_size=MAX_P)
        if len(cos) < len(sin):
            cos = np.concatenate([cos, np.zeros(len(sin) - len(cos))])
        elif len(sin) < len(cos):
            sin = np.concatenate([sin, np.zeros(len(cos) - len(sin))])
        mean = real_number("mean", mean)
        self._store(mean=mean, cos=cos, sin=sin, period=valid_period(period))

    @classmethod
    def from_function(cls, f: Callable[[Any], Any], period: float = TWO_PI) -> Self:
        """Expand the periodic function that equals `f` on [0, period).

        The series is cut where it matches `f` to about twelve digits. If 256 modes
        fall short of eight, a `ResolutionWarning` gives the misfit and a remedy.

        Parameters
        ----------
        f : callable
            Gives the energy V at a position x. It may take an array, or one number at a time.
        period : float
            The period, a length.

        Returns
        -------
        FourierPotential
            With as few modes as that accuracy allows.

        Examples
        --------
        >>> import numpy as np, hillcore as hc
        >>> hc.FourierPotential.from_function(lambda x: np.cos(x) ** 2)
        FourierPotential(mean=0.5, cos=[0, 0.5], period=6.283)
        """
        return cls(*real_form(series_of_function(f, valid_period(period))), period)

    @classmethod
    def from_samples(cls, x: ArrayLike, values: ArrayLike, period: float = TWO_PI) -> Self:
        """The series through samples of one period, in any order and from any origin.

        Evenly spaced samples are interpolated; uneven ones are fitted by least squares
        with as many modes as their widest gap supports. A point given twice, such as
        both ends of the period, counts once. A `ResolutionWarning` says when the
        samples are too rough for the series to be trusted between them.

        Parameters
        ----------
        x : array_like, shape (n,)
            Positions, in the unit of `period`.
        values : array_like, shape (n,)
            The energy V at each.
        period : float
            The period, a length.

        Returns
        -------
        FourierPotential
            With at most 256 modes.

        Examples
        --------
        >>> import numpy as np, hillcore as hc
        >>> x = np.linspace(0, 2 * np.pi, 16)
        >>> hc.FourierPotential.from_samples(x, np.cos(x))
        FourierPotential(mean=0, cos=[1], period=6.283)
        """
        return cls(*real_form(series_of_samples(x, values, valid_period(period))), period)

    @property
    def p(self) -> int:
        """The number of modes, so that the potential lies in Y_p."""
        return len(self.cos)

    def __call__(self, x: ArrayLike) -> Reals:
        """Evaluate the potential.

        Parameters
        ----------
        x : array_like
            Positions, of any shape, in the unit of the period.

        Returns
        -------
        ndarray or float
            Energies, in the shape of `x`.

        Examples
        --------
        >>> import numpy as np, hillcore as hc
        >>> hc.FourierPotential(cos=[2.0])([0, np.pi])
        array([ 2., -2.])
        """
        turn = np.exp(1j * TWO_PI * (real_array("x", x) / self.period % 1))
        return polyval(turn, np.append(self.mean, self.cos - 1j * self.sin)).real

    def coefficients(self, p: int) -> Complexes:
        """The coefficients V_k in ``V(x) = Σ V_k exp(2πikx/period)``.

        Parameters
        ----------
        p : int
            The highest k, below 20,000,000.

        Returns
        -------
        ndarray of complex, shape (p + 1,)
            Energies, for k = 0, ..., p. Those for -k are their conjugates.

        Examples
        --------
        >>> import hillcore as hc
        >>> hc.FourierPotential(3.0, cos=[2.0], sin=[1.0]).coefficients(2)
        array([3.+0.j , 1.-0.5j, 0.+0.j ])
        """
        p = whole_number("p", p, 0, MAX_VALUES - 1)
        series = np.zeros(max(p, self.p) + 1, complex)
        series[0] = self.mean
        series[1 : self.p + 1] = (self.cos - 1j * self.sin) / 2
        return series[: p + 1]

    def modes_on(self, s: int) -> int:
        return self.p

    @cached_property
    def lower_bound(self) -> float:
        """A number that is certainly not above min V, and close to it."""
        size = np.hypot(self.cos, self.sin)
        count = 32 * (self.p + 1)
        lowest_sample = np.fft.irfft(self.coefficients(self.p), count).min() * count
        # The minimum is within half a step of a sample, and V' vanishes there.
        sag = size @ np.arange(1, self.p + 1) ** 2 * (np.pi / count) ** 2 / 2
        return float(max(lowest_sample - sag, self.mean - size.sum()))

    def __repr__(self) -> str:
        parts = [f"mean={self.mean:z.4g}"]
        for name, values in (("cos", self.cos), ("sin", self.sin)):
            if values.any():
                parts.append(f"{name}={brief(values)}")
        return f"FourierPotential({', '.join(parts)}, period={self.period:.4g})"


def real_form(series: Complexes) -> tuple[float, Reals, Reals]:
    """The mean and the amplitudes of the cosines and sines, from V_0, ..., V_p."""
    return series[0].real, 2 * series[1:].real, -2 * series[1:].imag
