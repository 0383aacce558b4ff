"""Time and memory at the usual size of a problem, and at ten times that size."""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

import hillcore as hc
from hillcore.examples import random_potential

from .speed import best_time

Work = Callable[[], object]


class Growth(NamedTuple):
    work: str
    size: int
    seconds: tuple[float, float]
    megabytes: tuple[float, float]


def _layers(count: int) -> hc.PiecewisePotential:
    heights = np.random.default_rng(0).uniform(-1, 1, count)
    return hc.PiecewisePotential(np.full(count, 2 * np.pi / count), heights)


def _raised(n_q: int) -> hc.Target:
    """Four bands that no potential has, because the last is raised."""
    q = np.linspace(0, 0.5, n_q)
    bands = hc.bands(hc.FourierPotential(cos=[0.5, 0.3]), q, 4).energies
    return hc.Target(q, bands + np.array([0, 0, 0, 0.6]))


_SMOOTH, _GRID = random_potential(4, 0), hc.zone_grid
CASES: dict[str, tuple[int, Callable[[int], Work]]] = {
    "plane waves: points": (1000, lambda n: partial(hc.bands, _SMOOTH, _GRID(n))),
    "plane waves: bands": (3, lambda n: partial(hc.bands, _SMOOTH, _GRID(1000), n)),
    "transfer matrices: points": (1000, lambda n: partial(hc.bands, _layers(10), _GRID(n))),
    "transfer matrices: bands": (3, lambda n: partial(hc.bands, _layers(10), _GRID(100), n)),
    "transfer matrices: layers": (100, lambda n: partial(hc.bands, _layers(n), _GRID(100))),
    "`fit`: points": (25, lambda n: partial(hc.fit, hc.Target.from_potential(_SMOOTH, 3, n))),
    "`fit`: bands": (3, lambda n: partial(hc.fit, hc.Target.from_potential(_SMOOTH, n))),
    "`misfit_floor`: points": (13, lambda n: partial(hc.misfit_floor, _raised(n))),
}


def _peak_megabytes(work: Work) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measurements() -> Iterator[Growth]:
    for name, (size, make) in CASES.items():
        usual, large = make(size), make(10 * size)
        seconds = best_time(usual, 5), best_time(large, 3)
        yield Growth(name, size, seconds, (_peak_megabytes(usual), _peak_megabytes(large)))


def process_megabytes() -> float:
    """The peak resident memory of a new Python process that does all the usual work."""
    output = subprocess.check_output([sys.executable, "-m", "benchmarks.growth"])
    return int(output) / (1e6 if sys.platform == "darwin" else 1e3)


if __name__ == "__main__":
    import resource

    for usual_size, build in CASES.values():
        build(usual_size)()
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
