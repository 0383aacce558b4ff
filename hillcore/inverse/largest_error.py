"""The last stage of ``fit(norm="max")``: from least squares to the least largest error.

`minimax` descends from the minima that the least-squares search has found. Bands that are
nearly parabolas are best approached by many equal wells in one cell, which least squares may
have passed over, so those are tried too. Each start gets a short run, and the best gets more
modes for as long as they gain.

A large table is thinned, and the points that are then missed worst are added, as in Remez's
exchange algorithm [1]. See the chapter "Which curves are bands?".

References
----------
.. [1] M. J. D. Powell, Approximation Theory and Methods, Cambridge University Press, 1981.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import TWO_PI, Reals
from ..forward.solver import bands
from ..forward.zone import half_zone
from ..potentials import FourierPotential
from .fourier_model import BoundedModel, FourierModel, samples_and_extrema
from .least_squares import Point
from .minimax import Terms, minimax
from .monitor import Monitor
from .multistart import WORKING_POINTS, Multistart
from .starts import equal_wells

_MOST_MINIMA = 3
# SLSQP's steps in a trial and in a full run, and its tolerance as a part of the largest error.
_TRIAL_STEPS = 15
_STEPS = 40
_TOL = 1e-5
_ROUNDS = 6
# More modes, or a later start, must gain this fraction. Another round must gain a tenth of it.
_WORTH_ADDING = 0.01
# Bounds are imposed at so many points to a wavelength of the highest mode.
_BOUND_POINTS = 16


class Approximant(NamedTuple):
    """A potential within the bounds, and at each distinct q its largest error at period 2π."""

    point: Point
    potential: FourierPotential
    errors: Reals

    @property
    def largest(self) -> float:
        return float(self.errors.max())


class LargestError:
    """The search. It may be stopped at any evaluation, and `best` is then its answer."""

    def __init__(self, search: Multistart) -> None:
        first = search.outcome()
        assert isinstance(search.model, FourierModel) and first is not None
        self.search, self.model, self.monitor = search, search.model, search.monitor
        self.least, self.most = _envelope(self.monitor)
        whole = self.model.target
        self.is_used = np.isin(whole.q, whole.thinned(WORKING_POINTS).q)
        self.best = self._judge(first.point)

    def run(self, *, is_guided: bool) -> None:
        """Descend from the first point, and unless the user gave that, from others."""
        self.monitor.begin_stage(1)
        self.monitor.was_short = False  # The least squares had only to find starts.
        self._refine(self.best)
        if not is_guided:
            minima = sorted(self.search.local_minima, key=lambda point: point.cost)
            starts = [point.unknowns for point in minima[1:_MOST_MINIMA]]
            starts += map(self.model.unknowns, equal_wells(self.model.target, self.model.max_p))
            trials = [
                self._descend(self.monitor.evaluate(self.model, start), _TRIAL_STEPS)
                for start in starts
                if self._has_room()
            ]
            if trials and self._has_room():
                self._refine(min(trials, key=lambda trial: trial.largest))
        while self._has_room() and (more := self.model.enlarged(self.best.point)) is not None:
            before = self.best
            self._refine(self._descend(self.monitor.evaluate(self.model, more), _STEPS))
            if self.best is before:
                return

    def _has_room(self) -> bool:
        return not self._is_enough(self.best) and self.monitor.has_room()

    def _is_enough(self, found: Approximant) -> bool:
        return found.largest**2 * self.model.target.n_bands <= self.monitor.reduced_tol

    def _refine(self, found: Approximant) -> None:
        """Go on from a potential, and keep the result if it is clearly the best."""
        to_beat = np.inf if found is self.best else (1 - _WORTH_ADDING) * self.best.largest
        for _ in range(_ROUNDS):
            if self._is_enough(found):
                break
            following = self._descend(found.point, _STEPS)
            is_seen = self.is_used[following.errors.argmax()]
            self._exchange(following.errors)
            has_gained = following.largest < (1 - _WORTH_ADDING / 10) * found.largest
            found = min(found, following, key=lambda each: each.largest)
            if found.largest < to_beat:
                self.best = found
            if (is_seen and not has_gained) or not self._has_room():
                break
        if found.largest < to_beat:
            self.best = found

    def _exchange(self, errors: Reals) -> None:
        """Add the highest peaks of the error, if they exceed it at the points in use."""
        padded = np.pad(errors, 1)
        is_peak = (errors >= padded[:-2]) & (errors >= padded[2:])
        peaks = np.flatnonzero(is_peak & (errors > errors[self.is_used].max()))
        self.is_used[peaks[np.argsort(-errors[peaks])[:WORKING_POINTS]]] = True

    def _descend(self, start: Point, steps: int) -> Approximant:
        """One run of `minimax`, over the mean and the modes, on the points in use."""
        model, monitor, used = self.model, self.monitor, self.is_used.copy()
        whole = model.target
        grid = whole._replace(
            q=whole.q[used], energies=whole.energies[used], weights=whole.weights[used]
        )
        plain = _Bands(grid, model.period, model.tol, model.max_p, model.sines)
        known = (grid.weights > 0).ravel()
        least, most = self.least[used].ravel()[known], self.most[used].ravel()[known]
        origin = np.append(start.mean, start.unknowns[model.is_bounded :])
        first = monitor.evaluate(plain, origin, near=start)

        def losses(point: Point) -> Reals:
            energies = point.residual[known]
            return np.concatenate([energies - least, most - energies])

        # In these variables a unit step moves the bands by the error, or V by a trust radius.
        error = max(float(losses(first).max()), monitor.reduced_tol**0.5)
        J = first.jacobian[known] / error
        metric = J.T @ J / len(J) + np.eye(len(origin)) / start.trust_radius**2
        squares, vectors = np.linalg.eigh(metric)
        axes = vectors / np.sqrt(squares.clip(min=start.trust_radius**-2))
        A, b = self._bounds(start)
        A, b = A / start.trust_radius, b / start.trust_radius
        # A line search may try any length, and a very deep potential is slow to solve.
        reach = 2 * start.trust_radius + abs(origin[1:]).max()

        @lru_cache(maxsize=2)
        def at(key: bytes) -> Point:
            step = axes @ np.frombuffer(key)
            return monitor.evaluate(plain, origin + step.clip(-reach, reach), near=first)

        def values(z: Reals) -> Terms:
            point = at(z.tobytes())
            return Terms(losses(point) / error, b - A @ point.unknowns, np.zeros(0))

        def jacobians(z: Reals) -> Terms:
            point = at(z.tobytes())
            monitor.begin_iteration()
            gradient = (
                2
                * (grid.weights.ravel() * (point.residual - grid.energies.ravel()))
                @ point.jacobian
            )
            monitor.record(point.cost, float(np.linalg.norm(gradient)), point.s, point.p)
            slopes = point.jacobian[known] @ axes / error
            return Terms(np.vstack([slopes, -slopes]), -A @ axes, np.zeros((0, len(z))))

        far = np.full(len(origin), np.inf)
        path, _ = minimax(
            values, jacobians, np.zeros(len(far)), -far, far, tol=_TOL, steps=steps
        )
        end = at(path[-1].tobytes())
        # The search's own model brings it within the bounds everywhere.
        unknowns = np.append(np.zeros(int(model.is_bounded)), end.unknowns[1:])
        point = monitor.evaluate(model.on(grid), unknowns, near=end)
        monitor.charge_converged_bands(point, counted_as=len(whole.q))
        return self._judge(point)

    def _bounds(self, near: Point) -> tuple[Reals, Reals]:
        """A and b, where A @ (mean, modes) <= b keeps V within the bounds on a grid."""
        model, p = self.model, near.p
        if not isinstance(model, BoundedModel):
            return np.zeros((0, 1 + p * (1 + model.sines))), np.zeros(0)
        count = _BOUND_POINTS * p
        x = np.linspace(0, TWO_PI, count + 1)[: count if model.sines else count // 2 + 1]
        # With the present extrema in the grid, each round oversteps less.
        x = np.union1d(x, samples_and_extrema(model.modes(near.unknowns), model.sines)[0])
        A, b = model.constraints(x, np.full(len(x), near.mean), p)
        return A, b + A[:, 0] * near.mean

    def _judge(self, point: Point) -> Approximant:
        """With converged bands at all points, and the mean that balances the errors."""
        model, monitor = self.model, self.monitor
        V = model.potential(point)
        energies = bands(V, model.target.q, model.target.n_bands).energies / monitor.unit
        above, below = energies - self.least, self.most - energies
        mean = point.mean + (below.max() - above.max()) / 2
        if isinstance(model, BoundedModel):
            mean = model.nearest_mean(point.unknowns, mean)
        shift, point = mean - point.mean, point._replace(mean=mean)
        errors = np.maximum(above + shift, below - shift).max(axis=1).clip(min=0)
        return Approximant(point, model.potential(point), errors)


class _Bands(FourierModel):
    """The unknowns are the mean and the modes, and a point's `residual` is its bands."""

    def at(self, unknowns: Reals, near: Point | None = None) -> Point:
        energies, slopes, s = self.solve(self.modes(unknowns[1:]), near)
        energies = (energies + unknowns[0]).ravel()
        jacobian = np.column_stack([np.ones(len(energies)), slopes.reshape(len(energies), -1)])
        target = self.target
        cost = target.weights.ravel() @ (energies - target.energies.ravel()) ** 2
        p = len(self.modes(unknowns[1:]))
        return Point(unknowns, unknowns[0], cost, cost, energies, jacobian, s, p)


def _envelope(monitor: Monitor) -> tuple[Reals, Reals]:
    """The least and the greatest datum of each band at each distinct |q|; ±∞ if it has none."""
    target = monitor.target
    distinct, where = half_zone(target.q)
    least, most = np.multiply.outer([np.inf, -np.inf], np.ones((len(distinct), target.n_bands)))
    energies = np.where(target.shares > 0, target.energies / monitor.unit, np.nan)
    np.fmin.at(least, where, energies)
    np.fmax.at(most, where, energies)
    return least, most
