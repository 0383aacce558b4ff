"""The Fourier problem with V kept between two values.

The constraint low <= V(x) <= high is linear in the modes, but holds at every x. A step obeys
it on a grid and at the present extrema; only the quick Gauss–Newton trial ignores it. Whatever
is overstepped, `at` removes by shrinking the potential, so every iterate is feasible. See "How
`fit` works", in the chapter "What a few bands determine", and `leastsquares.constraints`.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...checks import TWO_PI, Reals
from ..leastsquares.constraints import LinearConstraints
from ..leastsquares.problem import Point, best_shift, weighted
from .model import FourierModel

# V stays this fraction of its range inside the bounds, so that rounding cannot cross them.
_CLEARANCE = 1e-12
# Points to a wavelength of the highest mode: for finding the extrema, and for the constraints.
_SEARCH_POINTS = 32
_CONSTRAINT_POINTS = 8
_NEWTON_STEPS = 5


@dataclass(frozen=True)
class BoundedModel(FourierModel):
    """The mean comes first among the unknowns, since the bounds tie it to the modes.

    It enters as a change, always 0 at a point, so that a far-off energy zero does not widen
    the trust radius.
    """

    is_bounded: ClassVar[bool] = True

    low: float = -np.inf
    high: float = np.inf

    def unknowns(self, cos: Reals, sin: Reals | None = None) -> Reals:
        return np.append(0.0, super().unknowns(cos, sin))

    def modes(self, unknowns: Reals) -> NDArray[Any]:
        return super().modes(unknowns[1:])

    def at(self, unknowns: Reals, near: Point | None = None) -> Point:
        x, values = _samples_and_extrema(self.modes(unknowns), self.sines)
        clearance = _CLEARANCE * (np.ptp(values) + 1)
        shrink = min(1.0, (self.high - self.low) / (np.ptp(values) + 4 * clearance))
        unknowns = np.append(0.0, shrink * unknowns[1:])
        values = shrink * values
        energies, slopes, s = self.solve(self.modes(unknowns), near)

        lowest_mean = self.low - values.min() + clearance
        highest_mean = self.high - values.max() - clearance
        mean = float(min(max(best_shift(self.target, energies), lowest_mean), highest_mean))
        slopes = np.concatenate([np.ones((*energies.shape, 1)), slopes], axis=-1)
        residual, jacobian = weighted(self.target, energies + mean, slopes)
        point = self.penalised(unknowns, mean, residual, jacobian, s)
        return point._replace(constraints=self._constraints(x, values + mean, point.p))

    def _constraints(self, x: Reals, values: Reals, p: int) -> LinearConstraints:
        phases = np.outer(x, np.arange(1, p + 1))
        waves = np.cos(phases)
        if self.sines:
            waves = np.stack([waves, np.sin(phases)], axis=-1)
        change_in_V = np.column_stack([np.ones(len(x)), waves.reshape(len(x), -1)])
        A_ub = np.vstack([change_in_V, -change_in_V])
        b_ub = np.concatenate([self.high - values, values - self.low])
        is_finite = np.isfinite(b_ub)
        return LinearConstraints(A_ub[is_finite], b_ub[is_finite].clip(min=0))


def _samples_and_extrema(modes: NDArray[Any], sines: bool) -> tuple[Reals, Reals]:
    """Points that include every extremum of the series, and its values there."""
    k = np.arange(1, len(modes) + 1)
    count = _SEARCH_POINTS * len(modes)
    spacing = TWO_PI / count
    samples = np.fft.irfft(np.append(0, modes), count)
    rises = np.roll(samples, -1) - samples
    is_turning = rises * np.roll(rises, 1) <= 0

    index = np.arange(count if sines else count // 2 + 1)  # An even V needs half the cell.
    extrema = spacing * index[is_turning[index]]
    for _ in range(_NEWTON_STEPS):
        terms = modes * np.exp(1j * np.outer(extrema, k))
        slope = -terms.imag @ k
        curvature = -terms.real @ k**2
        step = np.divide(slope, curvature, out=np.zeros_like(slope), where=curvature != 0)
        extrema -= step.clip(-spacing, spacing)

    grid = spacing * index[:: _SEARCH_POINTS // _CONSTRAINT_POINTS]
    x: Reals = np.concatenate([grid, extrema])
    return x, (np.exp(1j * np.outer(x, k)) @ modes).real
