"""The least-squares problem behind `fit`: bands as a function of Fourier modes.

For V = Σ c_k cos kx + d_k sin kx, each fibre is a matrix in the plane waves |k| <= s. By the
Hellmann–Feynman formula [1], ∂ε/∂c_k = <u, cos(kx) u>, so one eigen-solve gives the residual
and the whole Jacobian. The cutoff s follows the potential. See the chapter on gradients.

The constraint low <= V(x) <= high is linear in the modes, but holds at every x. A step obeys
it on a grid and at the present extrema; only the quick Gauss–Newton trial ignores it. Whatever
is overstepped, `BoundedModel.at` removes by shrinking V, so every iterate is feasible.

References
----------
.. [1] R. P. Feynman, "Forces in molecules", Phys. Rev. 56, 340–343, 1939.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import TWO_PI, Reals, batches
from ..checks import MAX_S
from ..forward.derivatives import mode_overlaps
from ..forward.planewave import lowest_eigenpairs, multiplication_matrix
from ..forward.resolution import estimated_s
from ..forward.zone import energy_unit
from ..potentials import FourierPotential, Potential
from .least_squares import LinearConstraints, Point, best_shift, variable_projection, weighted
from .reduced import ReducedTarget
from .starts import LEAST_SEED, first_p

# The guess of s can be ten times too hopeful, so it aims at this fraction of the misfit that
# counts as a match,
_ERROR_FRACTION = 0.005
# and at most at this error, which the polish would see as noise whenever s changes.
_LARGEST_ERROR = 5e-8
_P_GROWTH = 3 / 2
# New modes start where together they move the bands by about this fraction of the misfit,
_SEED_EFFECT = 0.09
# which for this purpose is at most this.
_SEED_MISFIT = 0.01


@dataclass(frozen=True)
class FourierModel:
    """The unknowns are c_1, ..., c_p, or with `sines`, c_1, d_1, ..., c_p, d_p."""

    is_bounded: ClassVar[bool] = False

    target: ReducedTarget
    period: float
    tol: float  # at period 2π
    max_p: int
    sines: bool = False
    smoothness: float = 0.0

    def on(self, grid: ReducedTarget) -> Self:
        return replace(self, target=grid)

    def unknowns(self, cos: Reals, sin: Reals | None = None) -> Reals:
        """The unknowns of the potential with these modes."""
        if not self.sines:
            return cos
        return np.column_stack([cos, np.zeros_like(cos) if sin is None else sin]).ravel()

    def modes(self, unknowns: Reals) -> NDArray[Any]:
        """c_k - i d_k for k = 1, ..., p; real if only cosines are fitted."""
        return unknowns[::2] - 1j * unknowns[1::2] if self.sines else unknowns

    def potential(self, point: Point) -> FourierPotential:
        unit = energy_unit(self.period)
        modes = unit * self.modes(point.unknowns)
        sines = 0.0 - modes.imag  # A bare minus would turn each 0 into -0.
        return FourierPotential(unit * point.mean, modes.real, sines, self.period)

    def enlarged(self, point: Point) -> Reals | None:
        p = min(max(int(_P_GROWTH * point.p) + 1, first_p(self.target)), self.max_p)
        if p <= point.p:
            return None
        # A high mode moves the bands by about (c / k²)², so at zero it has no gradient.
        k = np.arange(point.p + 1, p + 1)
        effect_each = _SEED_EFFECT * min(point.cost**0.5, _SEED_MISFIT) / len(k)
        seeds = LEAST_SEED + k**2 * effect_each**0.5
        return np.concatenate([point.unknowns, FourierModel.unknowns(self, seeds)])

    def at(self, unknowns: Reals, near: Point | None = None) -> Point:
        energies, slopes, s = self.solve(self.modes(unknowns), near)
        mean, residual, jacobian = variable_projection(self.target, energies, slopes)
        return self.penalised(unknowns, mean, residual, jacobian, s)

    def penalised(
        self, unknowns: Reals, mean: float, residual: Reals, jacobian: Reals, s: int
    ) -> Point:
        """The point, with a row added for the roughness k² (c² + d²) / 2 of each mode."""
        cost = float(residual @ residual) + self.target.scatter
        p = len(self.modes(unknowns))
        if not self.smoothness:
            return Point(unknowns, mean, cost, cost, residual, jacobian, s, p)

        k = np.arange(1.0, p + 1).repeat(2 if self.sines else 1)
        rows = np.zeros((len(k), len(unknowns)))
        np.fill_diagonal(rows[:, -len(k) :], k * (self.smoothness / 2) ** 0.5)
        penalty = rows @ unknowns
        objective = cost + float(penalty @ penalty)
        residual = np.concatenate([residual, penalty])
        jacobian = np.concatenate([jacobian, rows])
        return Point(unknowns, mean, objective, cost, residual, jacobian, s, p)

    def solve(self, modes: NDArray[Any], near: Point | None) -> tuple[Reals, Reals, int]:
        """The bands at mean zero, their derivatives in the modes, and the cutoff."""
        series = np.concatenate([[0], modes / 2])
        s = self._cutoff(series, near)
        energies, vectors = self._eigenpairs(series, self.target.q, s)
        slopes = mode_overlaps(vectors, vectors, len(modes))[..., 1:]
        if self.sines:
            slopes = np.stack([slopes.real, slopes.imag], axis=-1).reshape(*energies.shape, -1)
        return energies, slopes, s

    def _cutoff(self, series: NDArray[Any], near: Point | None) -> int:
        n_bands = self.target.n_bands
        allowed_error = min(_ERROR_FRACTION * self.tol**0.5, _LARGEST_ERROR)
        # Mode p acts on the top band only if X_s holds the wave that it scatters into.
        s = min(len(series) - 1 + (n_bands + 1) // 2, MAX_S)
        if near is not None:
            s = max(s, near.s)  # If s could shrink, the cost would jump about along a run.
        return estimated_s(series, self.target.q[-1:], n_bands, allowed_error, s)

    def _eigenpairs(self, series: NDArray[Any], q: Reals, s: int) -> tuple[Reals, NDArray[Any]]:
        multiplication = multiplication_matrix(series, s)
        parts = [
            lowest_eigenpairs(multiplication, q[batch], self.target.n_bands)
            for batch in batches(len(q), multiplication.size)
        ]
        energies, vectors = zip(*parts, strict=True)
        return np.concatenate(energies), np.concatenate(vectors)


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
        x, values = samples_and_extrema(self.modes(unknowns), self.sines)
        clearance = _CLEARANCE * (np.ptp(values) + 1)
        shrink = min(1.0, (self.high - self.low) / (np.ptp(values) + 4 * clearance))
        unknowns = np.append(0.0, shrink * unknowns[1:])
        values = shrink * values
        energies, slopes, s = self.solve(self.modes(unknowns), near)

        mean = self._clipped(best_shift(self.target, energies), values, clearance)
        slopes = np.concatenate([np.ones((*energies.shape, 1)), slopes], axis=-1)
        residual, jacobian = weighted(self.target, energies + mean, slopes)
        point = self.penalised(unknowns, mean, residual, jacobian, s)
        return point._replace(constraints=self.constraints(x, values + mean, point.p))

    def nearest_mean(self, unknowns: Reals, mean: float) -> float:
        """The mean nearest to this one with which a point's potential keeps the bounds."""
        _, values = samples_and_extrema(self.modes(unknowns), self.sines)
        return self._clipped(mean, values, _CLEARANCE * (np.ptp(values) + 1))

    def _clipped(self, mean: float, values: Reals, clearance: float) -> float:
        lowest = self.low - values.min() + clearance
        return float(min(max(mean, lowest), self.high - values.max() - clearance))

    def constraints(self, x: Reals, values: Reals, p: int) -> LinearConstraints:
        """On a change of the mean and of p modes, for a V with these values at x."""
        phases = np.outer(x, np.arange(1, p + 1))
        waves = np.cos(phases)
        if self.sines:
            waves = np.stack([waves, np.sin(phases)], axis=-1)
        change_in_V = np.column_stack([np.ones(len(x)), waves.reshape(len(x), -1)])
        A_ub = np.vstack([change_in_V, -change_in_V])
        b_ub = np.concatenate([self.high - values, values - self.low])
        is_finite = np.isfinite(b_ub)
        return LinearConstraints(A_ub[is_finite], b_ub[is_finite].clip(min=0))


def samples_and_extrema(modes: NDArray[Any], sines: bool) -> tuple[Reals, Reals]:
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


def extremes(V: Potential) -> tuple[float, float]:
    """The minimum and the maximum of a Fourier series, to about three digits of its range."""
    assert isinstance(V, FourierPotential)
    count = 2 * _SEARCH_POINTS * (V.p + 1)
    values = count * np.fft.irfft(V.coefficients(V.p), count)
    return float(values.min()), float(values.max())


def span(V: Potential) -> float:
    minimum, maximum = extremes(V)
    return maximum - minimum
