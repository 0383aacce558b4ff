"""Every public function at its smallest ordinary size, as a user's model would call it."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, least_squares, minimize

import hillcore as hc
from hillcore.arrays import TWO_PI, Reals

from .speed import Contest, best_time, race

F, P = hc.FourierPotential, hc.PiecewisePotential
# Each call makes its potential anew, so that nothing it caches is free.
POTENTIALS: dict[str, Callable[[], Any]] = {
    "shallow": lambda: F(cos=[0.8, 0.2]),
    "deep": lambda: F(cos=[30]),
    "layered": lambda: P([2, 1, 1.5, TWO_PI - 4.5], [0, 3, 0.5, 2]),
}
_Q = np.linspace(0, 0.5, 5)
_STACK = [0.6, 0.4], [1 / 1.5, 1 / 2.5], [1 / 1.5, 1 / 2.5]

# Each takes a potential, and three of its bands at five points, a little too steep.
Call = Callable[[Any, hc.Target], object]
CALLS: dict[str, Call] = {
    "band_edges": lambda V, _: hc.band_edges(V),
    "bands": lambda V, _: hc.bands(V, 0.2),
    "band_gaps": lambda V, _: hc.band_gaps(V, 1),
    "band_widths": lambda V, _: hc.band_widths(V, 1),
    "hopping": lambda V, _: hc.hopping(V),
    "group_velocity": lambda V, _: hc.group_velocity(V, 0.2),
    "band_curvature": lambda V, _: hc.band_curvature(V, 0),
    "effective_mass": lambda V, _: hc.effective_mass(V, 0),
    "discriminant": lambda V, _: hc.discriminant(V, 2.1),
    "quasi_momentum": lambda V, _: hc.quasi_momentum(V, 2.1),
    "density_of_states": lambda V, _: hc.density_of_states(V, 2.1),
    "integrated_density_of_states": lambda V, _: hc.integrated_density_of_states(V, 2.1),
    "bloch_functions": lambda V, _: hc.bloch_functions(V, 0.2, 1.0),
    "zak_phase": lambda V, _: hc.zak_phase(V),
    "wannier_function": lambda V, _: hc.wannier_function(V, 0.0),
    "fibre_matrix": lambda V, _: hc.fibre_matrix(V, 0.2, 8),
    "cost": hc.cost,
    "cost_gradient": lambda V, target: hc.cost_gradient(V, target, 8),
    "diagnose": lambda _, target: hc.diagnose(target),
    "cost_floor": lambda _, target: hc.cost_floor(hc.Target(target.q, target.energies[:, 0])),
    "misfit_floor": lambda _, target: hc.misfit_floor(target),
    "fit": lambda _, target: hc.fit(target),
    "fit_layers": lambda _, target: hc.fit_layers(
        target, P([4, TWO_PI - 4], [0, 3]), vary="heights"
    ),
    "fit_measure": lambda _, target: hc.fit_measure(target, 40),
    "fit_naive": lambda _, target: hc.fit_naive(target, 2, 8),
    "fit_adaptive": lambda _, target: hc.fit_adaptive(target, max_iter=200),
}
FOURIER_CALLS: dict[str, Call] = {
    "shift_estimate": lambda V, _: hc.shift_estimate(V, 0.2, 3, 8),
    "basis_criterion": lambda V, target: hc.basis_criterion(V, target, 8, "guaranteed"),
    "mode_criterion": lambda V, target: hc.mode_criterion(V, target, 8, 2),
    "align": lambda V, _: hc.align(V, V),
    "isospectral": lambda V, _: hc.isospectral(V, [1.0]),
}


class Row(NamedTuple):
    name: str
    seconds: list[float | None]  # for each of POTENTIALS


def rows() -> Iterator[Row]:
    """The first row is the baseline: a bare solve for the edges, in 21 plane waves."""
    targets = {}
    for kind, make in POTENTIALS.items():
        energies = hc.bands(make(), _Q).energies
        centres = energies.mean(axis=0)
        targets[kind] = hc.Target(_Q, centres + 1.02 * (energies - centres))
    kinetic = (np.arange(-10, 11) + np.array([[0], [0.5]]))[..., None] ** 2 * np.eye(21)
    coupling = np.eye(21, k=1) + np.eye(21, k=-1)
    bare = best_time(lambda: np.linalg.eigvalsh(kinetic + coupling), 50)
    yield Row("bare eigvalsh", [bare] * 3)
    for name, call in (CALLS | FOURIER_CALLS).items():
        kinds = [kind for kind in POTENTIALS if name in CALLS or kind != "layered"]
        times = {kind: _time(partial(_fresh, call, kind, targets[kind])) for kind in kinds}
        yield Row(name, [times.get(kind) for kind in POTENTIALS])

    quartic = hc.Target(_Q, _Q**4)
    proof = hc.find_certificate(quartic, 0.005)
    assert proof is not None
    with TemporaryDirectory() as folder:
        path = Path(folder, "bands.csv")
        others: dict[str, Callable[[], object]] = {
            "wave_bands": lambda: hc.wave_bands(*_STACK, 0.5, 2, k_parallel=1.5, wave="TE"),
            "wave_momentum": lambda: hc.wave_momentum(*_STACK, 0.3, k_parallel=1.5, wave="TE"),
            "dirac_comb": lambda: hc.dirac_comb(1),
            "comb_omega": lambda: hc.comb_omega(1),
            "zone_grid": lambda: hc.zone_grid(25),
            "find_certificate": lambda: hc.find_certificate(quartic, 0.005),
            "verify_certificate": lambda: hc.verify_certificate(quartic, proof),
            "write_potential": lambda: hc.write_potential(path, POTENTIALS["layered"]()),
            "write_bands": lambda: hc.write_bands(path, quartic),
            "read_bands": lambda: hc.read_bands(path),
        }
        for name, work in others.items():
            yield Row(name, [None, None, _time(work)])


def _fresh(call: Call, kind: str, target: hc.Target) -> object:
    return call(POTENTIALS[kind](), target)


def _time(work: Callable[[], object]) -> float:
    once = best_time(work, 1)
    return min(once, best_time(work, 15)) if once < 0.05 else once


def discriminants() -> Iterator[Contest]:
    """Beside DOP853 at the loosest tolerance that agrees to eleven digits."""
    for kind in ("shallow", "deep"):
        V = POTENTIALS[kind]()
        ours = float(hc.discriminant(V, 2.1))
        peers = (
            partial(_by_solve_ivp, V, 2.1, 10.0**-digits) for digits in (9, 10, 11, 12, 13)
        )
        peer = next(peer for peer in peers if abs(peer() - ours) < 1e-11 * max(abs(ours), 1))
        seconds = race(partial(hc.discriminant, V, 2.1), peer, 15)
        yield Contest(f"discriminant, {kind}", "`solve_ivp`", seconds, "one energy")


def _by_solve_ivp(V: hc.FourierPotential, energy: float, rtol: float) -> float:
    k = np.arange(1, V.p + 1)

    def slope(x: float, y: Reals) -> list[float]:
        excess = V.cos @ np.cos(k * x) - energy
        return [y[1], excess * y[0], y[3], excess * y[2]]

    end = solve_ivp(slope, (0, TWO_PI), [1, 0, 0, 1], "DOP853", rtol=rtol, atol=rtol).y[:, -1]
    return (end[0] + end[3]) / 2


class Problem(NamedTuple):
    name: str
    baseline: str
    seconds: Reals  # ours and the baseline's
    calls: tuple[int, int] | None
    verdict: str


def _ion_trap(a: float, q: float) -> dict[str, Any]:
    betas = [hc.quasi_momentum(F(cos=[2 * q * s], period=np.pi), a).real for s in (0.6, 0.8, 1)]
    return {"y": 2 * np.array(betas)}


def _fluxonium(EJ: float, EL: float, EC: float) -> dict[str, Any]:
    """At half a flux quantum, in a periodic box of eight wells."""
    V = F.from_function(
        lambda x: (EL / 2 * (16 * np.sin(x / 16)) ** 2 + EJ * np.cos(x)) / (4 * EC), 16 * np.pi
    )
    levels = 4 * EC * hc.bands(V, 0, 4).energies[0]
    return {"y": levels[1:] - levels[0]}


def _stack(d1: float, d2: float) -> dict[str, Any]:
    return {"y": hc.wave_bands([d1, d2], *_STACK[1:], 0.5, 2)[0]}


def problems() -> Iterator[Problem]:
    """Whole designs. Each baseline gets the same model and start, and tests nothing."""
    yield _calibration("an ion trap", _ion_trap, {"a": 0.02, "q": 0.4}, _ion_trap(0.01, 0.5))
    start = {"EJ": 3.5, "EL": 0.9, "EC": 1.1}
    yield _calibration("a fluxonium", _fluxonium, start, _fluxonium(4, 1, 1))
    yield _calibration(
        "a stack that cannot match", _stack, {"d1": 0.6, "d2": 0.4}, {"y": [0.1, 0.4]}
    )

    def width(c: float) -> dict[str, float]:
        return {"width": hc.band_widths(F(cos=[c]), 1)[0]}

    yield _optimum(
        "the narrowest band of a cosine up to 300",
        "`minimize` of its logarithm",
        lambda: hc.design(width, {"c": 1}, minimize="width", bounds={"c": (0, 300)}),
        lambda: minimize(lambda c: np.log(width(c[0])["width"]), [1], bounds=[(0, 300)]),
    )

    def gaps(edges: Reals) -> Reals:
        return edges[1:, 0] - edges[:-1, 1]

    def slope(b: float) -> float:
        wider, narrower = (P([b + h, TWO_PI - b - h], [1, 0]) for h in (1e-5, -1e-5))
        return float(hc.band_gaps(wider, 1)[0] - hc.band_gaps(narrower, 1)[0])

    yield _optimum(
        "`extremal`: the first gap",
        "`brentq` over one barrier",
        lambda: hc.extremal(gaps, 2, (0, 1)),
        lambda: brentq(slope, 2, 5, xtol=1e-6),
    )
    weights = np.array([0.7, 0.5, 0.3, 1])

    def least_gap(widths: Reals) -> float:
        V = P(TWO_PI * abs(widths) / abs(widths).sum(), [6.9, 0] * 3)
        return -float((weights * hc.band_gaps(V, 4)).min())

    yield _optimum(
        "`extremal`: the least of four gaps",
        "Nelder–Mead from one start",
        lambda: hc.extremal(lambda edges: weights * gaps(edges), 5, (0, 6.9)),
        lambda: minimize(least_gap, [2, 1, 0.5, 1, 0.3, 1.5], method="Nelder-Mead"),
    )


def _calibration(
    name: str, model: Callable[..., Any], start: dict[str, float], goal: dict[str, Any]
) -> Problem:
    calls = []

    def counted(**parameters: float) -> Any:
        calls.append(parameters)
        return model(**parameters)

    def residual(x: Reals) -> Reals:
        return (counted(**dict(zip(start, x, strict=True)))["y"] - goal["y"]) / np.max(
            goal["y"]
        )

    ours = partial(hc.design, counted, start, equal=goal)
    theirs = partial(least_squares, residual, [*start.values()], bounds=(0, np.inf))
    verdict = "matched" if ours().matched else "missed"
    own = len(calls)
    theirs()
    counts = own, len(calls) - own
    seconds = np.array([best_time(ours, 2), best_time(theirs, 2)])
    return Problem(name, "`least_squares`", seconds, counts, verdict)


def _optimum(
    name: str, baseline: str, ours: Callable[[], Any], theirs: Callable[[], Any]
) -> Problem:
    verdict = "success" if ours().success else "no success"
    return Problem(
        name, baseline, np.array([best_time(ours, 1), best_time(theirs, 1)]), None, verdict
    )
