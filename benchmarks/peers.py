"""What a capable user of SciPy or pyslise would write, with none of hillcore's code.

Each solves only the half zone, in one batched call, at a cutoff s that the caller tunes.
"""

import contextlib
import math
from collections.abc import Callable

import numpy as np
import pyslise
from scipy.linalg import toeplitz
from scipy.optimize import brentq, least_squares, minimize

from hillcore import FourierPotential, Target
from hillcore.arrays import Reals


class _Reached(Exception):
    """Stops a SciPy optimiser at the very evaluation that meets the goal."""


def _multiplication(mean: float, cos: Reals, sin: Reals, s: int) -> np.ndarray:
    column = np.zeros(2 * s + 1 + len(cos), complex)
    column[0], column[1 : len(cos) + 1] = mean, (cos - 1j * sin) / 2
    return toeplitz(column[: 2 * s + 1])


def _kinetic(q: Reals, s: int) -> Reals:
    return (np.arange(-s, s + 1) + q[:, None])[:, :, None] ** 2 * np.eye(2 * s + 1)


def _half_zone(q: Reals) -> tuple[Reals, np.ndarray, np.ndarray, np.ndarray]:
    return np.unique(
        abs(q).round(13), return_index=True, return_inverse=True, return_counts=True
    )


def eigvalsh_half_zone(V: FourierPotential, q: Reals, s: int) -> Reals:
    """Three bands at any points of the zone."""
    half, _, where, _ = _half_zone(q)
    return eigvalsh_plain(V, half, s)[where]


def eigvalsh_plain(V: FourierPotential, q: Reals, s: int) -> Reals:
    """Three bands, solving every point."""
    return np.linalg.eigvalsh(_kinetic(q, s) + _multiplication(V.mean, V.cos, V.sin, s))[:, :3]


def _height(V: FourierPotential) -> Callable[[float], float]:
    terms = list(zip(range(1, V.p + 1), V.cos.tolist(), V.sin.tolist(), strict=True))
    return lambda x: (
        V.mean + sum(c * math.cos(k * x) + d * math.sin(k * x) for k, c, d in terms)
    )


def pyslise_edges(V: FourierPotential, tolerance: float) -> Reals:
    """Three periodic and three antiperiodic eigenvalues, by pyslise's own search."""
    edges = []
    for sign in (1, -1):
        problem = pyslise.PyslisePeriodic(_height(V), 0, V.period, tolerance, sign * np.eye(2))
        found = problem.eigenvaluesByIndex(0, 3)
        edges.append([value for _, value, count in found for _ in range(count)][:3])
    return np.array(edges)


def pyslise_roots(V: FourierPotential, tolerance: float, brackets: Reals) -> Reals:
    """The same as roots of the discriminant from pyslise's `propagate`, in given brackets."""
    problem, start = pyslise.PyslisePeriodic(_height(V), 0, V.period, tolerance), np.eye(2)

    def excess(energy: float, trace: int) -> float:
        (a, _), (_, d) = problem.propagate(energy, start, 0, V.period)
        return a + d - trace

    return np.array(
        [
            [brentq(excess, low, high, (trace,), xtol=3e-11) for low, high in row]
            for trace, row in zip((2, -2), brackets, strict=True)
        ]
    )


class ScipyFit:
    """A fit in Y_p with analytic derivatives and one batched `eigh` an evaluation."""

    MOST_EVALUATIONS = 1000
    METHODS = ("trf", "lm", "BFGS")

    def __init__(self, target: Target, p: int, s: int, goal: float) -> None:
        self.p, self.s, self.goal = p, s, goal
        q, first, _, counts = _half_zone(target.q)
        self._wanted, self._kinetic = target.energies[first], _kinetic(q, s)
        self._roots = np.sqrt(counts / len(target.q)).repeat(3)
        self._last: tuple[bytes, Reals, Reals] | None = None
        self._evaluations, self._cost = 0, math.inf
        # Zero is a stationary point for these methods, so they start from a seeded guess.
        self._best = np.random.default_rng(0).uniform(-0.3, 0.3, 2 * p + 1)

    def run(self, method: str) -> FourierPotential:
        def value_and_gradient(x: Reals) -> tuple[float, Reals]:
            residual, jacobian = self._at(x)
            return float(residual @ residual), 2 * residual @ jacobian

        with contextlib.suppress(_Reached):
            if method == "BFGS":
                minimize(value_and_gradient, self._best, jac=True, options={"gtol": 1e-15})
            else:
                residual, jacobian = (lambda x: self._at(x)[0]), (lambda x: self._at(x)[1])
                tight = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "x_scale": 1.0}
                least_squares(residual, self._best, jacobian, method=method, **tight)
        x, p = self._best, self.p
        return FourierPotential(x[0], x[1 : p + 1], x[p + 1 :])

    def _at(self, x: Reals) -> tuple[Reals, Reals]:
        if self._last is None or self._last[0] != x.tobytes():
            p, size = self.p, 2 * self.s + 1
            matrices = self._kinetic + _multiplication(x[0], x[1 : p + 1], x[p + 1 :], self.s)
            values, vectors = np.linalg.eigh(matrices)
            u = vectors[:, :, :3]
            sums = [(u[:, k:].conj() * u[:, : size - k]).sum(axis=1) for k in range(p + 1)]
            density = self._roots[:, None] * np.stack(sums, axis=-1).reshape(-1, p + 1)
            residual = self._roots * (values[:, :3] - self._wanted).ravel()
            self._last = x.tobytes(), residual, np.hstack([density.real, density.imag[:, 1:]])
            self._evaluations += 1
            if (cost := float(residual @ residual)) < self._cost:
                self._cost, self._best = cost, x.copy()
            if cost <= self.goal or self._evaluations == self.MOST_EVALUATIONS:
                raise _Reached
        return self._last[1:]
