"""How tightly `misfit_floor` and ``fit(norm="max")`` bracket the least largest error."""

import time
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

import hillcore as hc
from hillcore.examples import random_potential
from hillcore.potentials import Potential

from .families import FAMILIES

KINDS = ("whole bands", "with holes", "part of the zone", "a band missing", "upper bands")
DEEP = "deep wells"
_FIRST_SEED = 7000


class Bracket(NamedTuple):
    ratio: float  # of the floor to the fit's largest error
    fit_seconds: float
    floor_seconds: float


def draw(kind: str, seed: int) -> hc.Target:
    """True bands, each stretched and bent, and moved against the others."""
    random = np.random.default_rng(seed)
    V: Potential = random_potential(4, seed, amplitude=random.uniform(0.2, 1))
    if kind == DEEP:
        V = FAMILIES[seed % len(FAMILIES)](random)
    count = 3 if kind == "a band missing" else 1 + seed % 3
    first = 2 if kind == "upper bands" else 1
    start, stop = 0.0, 0.5
    if kind == "part of the zone":
        start, stop = 0.1 * (seed % 2), random.uniform(0.3, 0.45)
    q = np.linspace(start, stop, int(random.integers(9, 22)))
    true = hc.bands(V, q, first + count - 1).energies[:, first - 1 :]
    shape = true - true.mean(axis=0)
    bend = np.outer(np.cos(4 * np.pi * q), random.uniform(-0.2, 0.2, count))
    energies = true + random.uniform(-0.3, 0.3, count) * shape + bend * np.ptp(true, axis=0)
    energies += np.ptp(true) * random.uniform(0, 0.2, count).cumsum()
    energies.sort()
    weights = random.random(energies.shape) > (0.25 if kind == "with holes" else 0)
    weights[:, 1:2] &= kind != "a band missing"
    return hc.Target(q, energies, weights, period=V.period, first_band=first)


def measurements(count: int = 6) -> Iterator[tuple[str, list[Bracket]]]:
    """So many of each kind. A target that can be matched has no misfit to bracket."""
    seeds = iter(range(_FIRST_SEED, 2 * _FIRST_SEED))
    for kind in (*KINDS, DEEP):
        found = (_bracket(draw(kind, seed)) for seed in seeds)  # noqa: B023
        yield kind, list(islice(filter(None, found), count))


def _bracket(target: hc.Target) -> Bracket | None:
    started = time.perf_counter()
    result = hc.fit(target, norm="max")
    fitted = time.perf_counter()
    if result.matched or result.residuals is None:
        return None
    ratio = hc.misfit_floor(target) / np.nanmax(abs(result.residuals))
    return Bracket(float(ratio), fitted - started, time.perf_counter() - fitted)
