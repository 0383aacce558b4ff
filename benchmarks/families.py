"""How often `fit` matches true bands, on seeded potentials of many shapes.

The search was designed on other families: von Mises and square wells, combs, random series and
random layers. The first 60 seeds of these served to decide which heuristics to keep, so the
rates are measured on other seeds.
"""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import hillcore as hc
from hillcore.arrays import TWO_PI, Reals
from hillcore.potentials import Potential

_FIRST_FRESH_SEED = 600
_SMOOTH = hc.FourierPotential.from_function


def _between(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _slabs(f: Callable[[Reals], Reals], count: int = 40) -> hc.PiecewisePotential:
    middles = (np.arange(count) + 0.5) / count
    return hc.PiecewisePotential(np.full(count, TWO_PI / count), f(middles))


def lorentzian_well(random: Generator) -> Potential:
    depth, width = _between(random, 3, 120), _between(random, 0.15, 0.8)
    return _SMOOTH(lambda x: -depth / (1 + (2 * np.sin(x / 2) / width) ** 2))


def sawtooth(random: Generator) -> Potential:
    height = _between(random, 1, 120)
    return _slabs(lambda t: height * t)


def soft_coulomb_pair(random: Generator) -> Potential:
    charges, distance = random.uniform(0.5, 8, 2), random.uniform(0.6, np.pi)
    centres = np.array([[0], [distance]])
    return _SMOOTH(lambda x: -charges @ (0.05 + 4 * np.sin((x - centres) / 2) ** 2) ** -0.5)


def unlike_dirac_wells(random: Generator) -> Potential:
    count = random.integers(2, 5)
    deltas = np.column_stack([random.uniform(0, TWO_PI, count), -random.uniform(0.5, 9, count)])
    return hc.PiecewisePotential([TWO_PI], [0], deltas)


def two_colour_lattice(random: Generator) -> Potential:
    long, short = _between(random, 0.1, 15), _between(random, 1, 40)
    wells, phase = random.integers(2, 6), random.uniform(0, TWO_PI)
    return _SMOOTH(lambda x: long * np.cos(x + phase) + short * np.cos(wells * x))


def well_in_a_barrier(random: Generator) -> Potential:
    wall, well = _between(random, 0.1, 1), _between(random, 0.2, 1.5)
    height, depth = _between(random, 2, 60), _between(random, 2, 60)
    widths = [wall, well, wall, TWO_PI - 2 * wall - well]
    return hc.PiecewisePotential(widths, [height, -depth, height, 0])


FAMILIES = (
    lorentzian_well,
    sawtooth,
    soft_coulomb_pair,
    unlike_dirac_wells,
    two_colour_lattice,
    well_in_a_barrier,
)


def draw(family: Callable[[Generator], Potential], seed: int) -> hc.Target:
    """One to six bands of one member of a family."""
    return hc.Target.from_potential(family(np.random.default_rng(seed)), 1 + seed % 6)


def three_unlike_wells(random: Generator) -> Potential:
    height = _between(random, 0.3, 4)
    widths = random.dirichlet(np.full(6, 4.0)) * TWO_PI
    return hc.PiecewisePotential(widths, [0, height] * 3)


def staircase(random: Generator) -> Potential:
    widths = random.dirichlet(np.full(4, 4.0)) * TWO_PI
    return hc.PiecewisePotential(widths, _between(random, 0.3, 6) * np.arange(4) / 3)


def skewed_well(random: Generator) -> Potential:
    depth, skew = _between(random, 0.3, 10), random.uniform(0.3, 1.5)
    return _SMOOTH(lambda x: depth * np.cos(x + skew * np.cos(x)))


def rounded_double_well(random: Generator) -> Potential:
    depth, phase = _between(random, 0.2, 4), random.uniform(0.3, 1.2)
    return _SMOOTH(lambda x: depth * np.tanh(2 * np.cos(2 * x) + np.cos(x + phase)))


UNEVEN_FAMILIES = (three_unlike_wells, staircase, skewed_well, rounded_double_well)


def draw_bounded(
    family: Callable[[Generator], Potential], seed: int
) -> tuple[hc.Target, tuple[float, float]]:
    """Two to five bands of one member, and bounds a tenth of its range away from it."""
    V = family(np.random.default_rng(seed))
    values = V(np.linspace(0, TWO_PI, 2000))
    margin = np.ptp(values) / 10
    bounds = values.min() - margin, values.max() + margin
    return hc.Target.from_potential(V, 2 + seed % 4), bounds


class Rate(NamedTuple):
    family: str
    matched: int
    tried: int
    worst_cost: float
    seconds: Reals  # the median and the longest


def measurements(count: int = 60) -> Iterator[Rate]:
    for family in FAMILIES:
        yield _rate(family, [(draw(family, seed), None) for seed in _fresh_seeds(count)])


def bounded_measurements(count: int = 20) -> Iterator[Rate]:
    for family in UNEVEN_FAMILIES:
        yield _rate(family, [draw_bounded(family, seed) for seed in _fresh_seeds(count)])


def _fresh_seeds(count: int) -> range:
    return range(_FIRST_FRESH_SEED, _FIRST_FRESH_SEED + count)


def _rate(
    family: Callable[[Generator], Potential],
    problems: list[tuple[hc.Target, tuple[float, float] | None]],
) -> Rate:
    results, times = [], []
    for target, bounds in problems:
        start = perf_counter()
        results.append(hc.fit(target, bounds=bounds))
        times.append(perf_counter() - start)
    name = family.__name__.replace("_", " ").replace("dirac", "Dirac")
    name = name.replace("lorentzian", "Lorentzian").replace("coulomb", "Coulomb")
    matched = sum(result.matched for result in results)
    worst = max(result.cost for result in results)
    return Rate(name, matched, len(problems), worst, np.quantile(times, [0.5, 1]))
