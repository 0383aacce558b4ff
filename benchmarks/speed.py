"""hillcore beside its peers: the same work, the same accuracy, in the same run."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.stats import gmean

import hillcore as hc
from hillcore.arrays import Reals
from hillcore.examples import random_potential

from .peers import ScipyFit, eigvalsh_half_zone, eigvalsh_plain, pyslise_edges, pyslise_roots

GOAL = 1e-10
SEEDS = range(5)
_EXACT_S = 40

Work = Callable[[], object]


class Contest(NamedTuple):
    work: str
    peer: str
    seconds: Reals  # ours and theirs
    remark: str = ""


def best_time(work: Work, repeats: int) -> float:
    """The least of several timings, which is the one least disturbed."""
    times = []
    for _ in range(repeats):
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return min(times)


def race(ours: Work, theirs: Work, rounds: int) -> Reals:
    """Both times, taken in turns so that a slow spell of the machine hits both."""
    return np.min([(best_time(ours, 3), best_time(theirs, 3)) for _ in range(rounds)], axis=0)


def _fresh_bands(V: hc.FourierPotential, q: Reals) -> hc.Bands:
    """A new potential each time, so that nothing it caches is free."""
    return hc.bands(hc.FourierPotential(V.mean, V.cos, V.sin), q)


def _fresh_fit(target: hc.Target) -> hc.FitResult:
    return hc.fit(hc.Target(target.q, target.energies))


def _require(condition: bool, what: str) -> None:
    if not condition:
        raise RuntimeError(f"the timing is void: {what}")


def _least_s(V: hc.FourierPotential, q: Reals, error: float) -> int:
    exact = eigvalsh_plain(V, q, _EXACT_S)
    return next(
        s for s in range(1, _EXACT_S) if abs(eigvalsh_plain(V, q, s) - exact).max() <= error
    )


def _best_peer(
    V: hc.FourierPotential, target: hc.Target, methods: Iterable[str], s: int
) -> Work:
    """The fastest of SciPy's `methods`, each at the least cutoff >= s that suffices."""

    def attempt(method: str, cutoff: int) -> hc.FourierPotential:
        return ScipyFit(target, V.p, cutoff, 0.7 * GOAL).run(method)

    first, entries = max(s, (V.p + 1) // 2), []
    for method in methods:
        for cutoff in range(first, first + 10):
            if hc.cost(attempt(method, cutoff), target) <= GOAL:
                work = partial(attempt, method, cutoff)
                entries.append((best_time(work, 2), work))
                break
    _require(bool(entries), "SciPy missed its goal")
    return min(entries, key=lambda entry: entry[0])[1]


def _fit_times(p_t: int, methods: Iterable[str], band_error: float) -> Reals:
    times = np.zeros(2)
    for seed in SEEDS:
        V = random_potential(p_t, seed)
        target = hc.Target.from_potential(V)
        _require(hc.cost(hc.fit(target).potential, target) <= GOAL, "fit missed its goal")
        peer = _best_peer(V, target, methods, _least_s(V, target.q, band_error))
        times += race(partial(_fresh_fit, target), peer, 3)
    return times


def fits() -> Iterator[Contest]:
    degrees, remark = (1, 4, 8, 12), "geometric mean over $p_t$"
    best = [_fit_times(p_t, ScipyFit.METHODS, 1e-4) for p_t in degrees]
    yield Contest("`fit` to a cost of 1e-10", "SciPy, tuned", gmean(best), remark)
    for p_t, times in zip(degrees, best, strict=True):
        yield Contest(f"… $p_t = {p_t}$, 5 targets", "", times)
    safe = [_fit_times(p_t, ("trf", "BFGS"), GOAL) for p_t in degrees]
    yield Contest("`fit` to a cost of 1e-10", "SciPy, plain", gmean(safe), remark)


def dense_bands() -> Contest:
    q, times = np.linspace(-0.5, 0.5, 1001), np.zeros(2)
    for seed in SEEDS:
        V = random_potential(4, seed)
        peer, result = (
            partial(eigvalsh_half_zone, V, q, _least_s(V, q[::25], GOAL)),
            hc.bands(V, q),
        )
        _require(result.error.max() <= GOAL, "the bound is above 1e-10")
        _require(abs(result.energies - peer()).max() <= 2 * GOAL, "the bands differ")
        times += race(partial(_fresh_bands, V, q), peer, 7)
    return Contest(
        "3 bands at 1,001 points, 5 potentials", "`eigvalsh`", times, "it gives no bound"
    )


def edges(p: int) -> Iterator[Contest]:
    """A potential on which pyslise's search goes wrong is left out of that row, and counted."""
    q, searched = np.array([0, 0.5]), []
    plain, search, roots = np.zeros((3, 2))
    for seed in range(10):
        V = random_potential(p, seed)
        exact, ours = eigvalsh_plain(V, q, _EXACT_S), partial(_fresh_bands, V, q)
        _require(abs(ours().energies - exact).max() <= GOAL, "the edges differ")
        plain += race(ours, partial(eigvalsh_plain, V, q, _least_s(V, q, GOAL)), 20)

        peer, error = _loosest(partial(pyslise_edges, V), exact)
        if error < 1e-6:
            searched.append(error)
            search += race(ours, peer, 7)
        brackets = exact[..., None] + [-1e-5, 1e-5]
        peer, error = _loosest(partial(pyslise_roots, V, brackets=brackets), exact)
        _require(error <= GOAL, "the roots from pyslise differ")
        roots += race(ours, peer, 7)

    work = f"edges of 3 bands, $p = {p}$, 10 potentials"
    yield Contest(work, "`eigvalsh`", plain, "it gives no bound")
    yield Contest("… the same", "pyslise, `brentq`", roots, "it is given brackets")
    remark = f"its error was {max(searched):.0e}; wrong on the others"
    yield Contest(f"… {len(searched)} of them", "pyslise's search", search, remark)


def _loosest(solve: Callable[[float], Reals], exact: Reals) -> tuple[Work, float]:
    """The solver at the loosest tolerance that reaches the goal, or else its own best."""
    errors = {}
    for tolerance in np.logspace(-6, -12, 7):
        try:
            errors[tolerance] = float(abs(solve(tolerance) - exact).max())
        except ValueError:  # At a loose tolerance, a root may leave its bracket.
            continue
    good = max(GOAL, 1.2 * min(errors.values()))
    tolerance = next(t for t in errors if errors[t] <= good)
    return partial(solve, tolerance), errors[tolerance]
