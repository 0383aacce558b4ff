"""`cost_floor` against true bands, best fits and closed forms."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import lsq_linear, nnls

import hillcore as hc
from hillcore.examples import random_potential

POINTS, WEIGHTS = np.polynomial.legendre.leggauss(48)
Q = (POINTS + 1) / 4


def walls(n, strength):
    deltas = [(2 * np.pi * j / n, n * strength) for j in range(n)]
    return hc.PiecewisePotential([2 * np.pi], [0], deltas)


def layers(seed):
    rng = np.random.default_rng(seed)
    widths = 2 * np.pi * rng.dirichlet([3] * 4)
    return hc.PiecewisePotential(widths, rng.uniform(-1, 1, 4), [(1.0, rng.uniform(-1, 2))])


def seeded_target(seed):
    a, b, c = np.random.default_rng(seed).uniform(-1, 1, 3)
    return lambda q: (0.15 + 0.1 * a) * q + 0.2 * b * q**2 + 0.02 * c * np.sin(15 * q)


POTENTIALS = [
    hc.FourierPotential(),
    *(random_potential(3, seed, amplitude=a) for seed in range(3) for a in (0.1, 0.7)),
    *(hc.dirac_comb(strength) for strength in (-1, 0.1, 1, 30)),
    *(layers(seed) for seed in range(3)),
    *(walls(n, strength) for n in (2, 8) for strength in (4, 12)),
]
TARGETS = {
    "|q|": abs,
    "|q|/4": lambda q: q / 4,
    "|q|/10": lambda q: q / 10,
    "q⁴": lambda q: q**4,
    "cosine": lambda q: -0.025 * np.cos(2 * np.pi * q),
    **{f"seed {seed}": seeded_target(seed) for seed in range(2)},
}


@cache
def floor(name):
    return hc.cost_floor(TARGETS[name])


@cache
def true_bands():
    return np.array([hc.bands(V, Q, 1).energies[:, 0] for V in POTENTIALS])


@pytest.mark.parametrize("name", TARGETS)
def test_no_band_costs_less_and_the_best_fit_is_not_far_above(name):
    b = TARGETS[name](Q)
    misses = true_bands() - b
    misses -= (misses @ WEIGHTS / 2)[:, None]  # each potential takes its best constant
    fitted = hc.fit(hc.Target(Q, b, WEIGHTS), max_p=4).cost
    assert 0.6 * fitted < floor(name) <= min(fitted, (misses**2 @ WEIGHTS / 2).min())


def test_a_true_band_as_a_function_has_no_floor():
    assert hc.cost_floor(lambda q: hc.bands(hc.dirac_comb(1), q, 1).energies[:, 0]) == 0


def test_a_narrow_target_keeps_its_floor():
    narrow = hc.cost_floor(lambda q: 1e-7 * q)
    scaled = hc.fit(hc.Target(Q, 1e-2 * Q, WEIGHTS), max_p=4).cost * 1e-10
    assert 0.7 * scaled < narrow < 1.1 * scaled


def test_a_parabola_just_too_steep_gets_the_cost_of_the_free_band():
    assert 0.997 < hc.cost_floor(lambda q: 1.001 * q**2) / (1e-6 / 180) <= 1


def test_a_ripple_between_the_gauss_points_is_not_aliased():
    free_cost = 1e-4**2 / 2
    found = hc.cost_floor(lambda q: q**2 - 1e-4 * np.sin(200 * np.pi * q))
    assert 0.5 * free_cost < found <= free_cost


@pytest.mark.parametrize("name, infimum", [("|q|", 1 / 180), ("q⁴", 1 / 210**2)])
def test_closed_forms(name, infimum):
    """A constant potential is best for |q|, and the parabola 3q²/14 - 3/560 for q⁴."""
    assert 0.997 * infimum < floor(name) <= infimum


@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
def test_a_falling_target_gives_its_variance(scale):
    variance = scale**2 / 180
    assert (1 - 1e-4) * variance < hc.cost_floor(lambda q: -scale * q**2) <= variance


def test_a_constant_target_has_no_floor():
    assert hc.cost_floor(lambda q: 3.0) == 0


@pytest.mark.parametrize("name", ["|q|/4", "|q|/10", "cosine"])
def test_the_floor_is_the_distance_to_the_hull_of_the_damped_parabolas(name):
    """The primal problem, with the parabolas from their Fourier series."""
    n = np.arange(1, 2001)[:, None]
    decay = 2 * np.pi * n * np.r_[0, np.geomspace(1e-3, 5, 3000)]
    amplitudes = (-1) ** n * (1 + decay) * np.exp(-decay) / (np.pi * n) ** 2
    columns = np.column_stack([np.cos(2 * np.pi * n * Q).T @ amplitudes, TARGETS[name](Q)])
    columns = (columns - WEIGHTS @ columns / 2) * np.sqrt(WEIGHTS / 2)[:, None]
    system = np.vstack([columns, np.full(columns.shape[1], 100)])  # The weights add up to 1.
    distance = nnls(system[:, :-1], system[:, -1], maxiter=50_000)[1]
    assert floor(name) == pytest.approx(distance**2, rel=2e-3)


def test_scales_with_the_period_and_ignores_a_constant():
    unit = (2 * np.pi / 3) ** 2
    found = hc.cost_floor(lambda q: unit * (q + 7), period=3)
    assert found == pytest.approx(unit**2 * floor("|q|"), rel=3e-3)


def test_a_target_brings_its_period_and_its_zero_weights():
    q, unit = np.linspace(-0.5, 0.5, 41), (2 * np.pi / 3) ** 2
    energies, weights = unit * abs(q), np.ones(41)
    energies[[7, 33]], weights[[7, 33]] = 99, 0
    found = hc.cost_floor(hc.Target(q, energies, weights, period=3))
    free_cost = np.var((abs(q) - q**2)[weights > 0])
    assert found == pytest.approx(unit**2 * free_cost, rel=1e-6)


GRIDS = {
    "part of the zone": lambda rng: np.linspace(0, 0.4, 81),
    "random": lambda rng: rng.uniform(-0.5, 0.5, 200),
    "few": lambda rng: rng.uniform(-0.5, 0.5, rng.integers(1, 6)),
    "a hole": lambda rng: np.r_[0:0.05:9j, 0.45:0.5:9j],
    "both halves": lambda rng: np.linspace(-0.5, 0.5, 21),
    "at the edge": lambda rng: 0.5 - np.logspace(-7, -0.4, 30),
    "a cluster": lambda rng: 0.3 + 1e-9 * rng.normal(size=30),
}


@pytest.mark.parametrize("grid", GRIDS)
def test_no_potential_costs_less_than_the_floor_on_its_own_data(grid):
    rng = np.random.default_rng(0)
    for V in [*POTENTIALS[::2], *(hc.FourierPotential(cos=[c]) for c in (0.05, 0.3, 8))]:
        q = GRIDS[grid](rng)
        exact = hc.bands(V, q, 1).energies[:, 0]
        weights = rng.choice([0, 1e-9, 0.3, 1], len(q)) ** rng.integers(2)
        weights[0] = 1
        assert hc.cost_floor(hc.Target(q, exact, weights)) == 0
        noise = 10 ** rng.uniform(-8, -1) * rng.normal(size=len(q))
        target = hc.Target(q, exact + noise / np.sqrt(weights + 1e-12), weights)
        assert hc.cost_floor(target) <= hc.cost(V, target)


@pytest.mark.parametrize("count", [81, 20_000])
def test_the_floor_of_noisy_data_is_nearly_all_of_the_noise(count):
    V, q = hc.FourierPotential(cos=[0.3]), np.linspace(0, 0.4, count)
    noise = 1e-3 * np.random.default_rng(0).normal(size=count)
    target = hc.Target(q, hc.bands(V, q, 1).energies[:, 0] + noise)
    assert 1 - 10 / count < hc.cost_floor(target) / np.mean(noise**2) <= 1


@pytest.mark.parametrize("name", TARGETS)
def test_the_floor_of_25_points_is_below_their_fit_and_near_it(name):
    target = hc.Target.from_functions([lambda q: TARGETS[name](abs(q))])
    fitted = hc.fit(target, max_p=4).cost
    assert 0.6 * fitted < hc.cost_floor(target) <= fitted


@pytest.mark.parametrize("name", TARGETS)
def test_the_floor_of_gauss_points_is_near_that_of_the_function(name):
    found = hc.cost_floor(hc.Target(Q, TARGETS[name](Q), WEIGHTS))
    assert found == pytest.approx(floor(name), rel=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_on_impossible_data_the_floor_is_between_the_slope_rule_and_a_fit(seed):
    rng = np.random.default_rng(seed)
    q, weights = np.sort(rng.uniform(0, 0.5, 9)), rng.dirichlet([1] * 9)
    energies = seeded_target(seed)(q) + 0.01 * rng.normal(size=9)
    target = hc.Target(q, energies, weights)
    # The unknowns are the first value and the rises, each between 0 and the free band's.
    limits = np.r_[-np.inf, np.zeros(8)], np.r_[np.inf, np.diff(q**2)]
    roots = np.sqrt(weights)
    slope_rule = lsq_linear(roots[:, None] * np.tri(9), roots * energies, limits, "bvls")
    assert 2 * slope_rule.cost < hc.cost_floor(target) <= hc.fit(target, max_p=4).cost


@pytest.mark.parametrize(
    "q, energies, least",
    [
        ([0.2], [5], 0),
        ([-0.2, 0.2], [1, 3], 1),  # bands are even,
        ([0.1, 0.3], [0.2, 0], 0.01),  # they rise,
        ([0.1, 0.3], [0, 0.1], 0.01**2),  # and no faster than q²
    ],
)
def test_closed_forms_for_points(q, energies, least):
    assert (1 - 1e-6) * least <= hc.cost_floor(hc.Target(q, energies)) <= least


def test_the_floor_of_narrow_data_scales_with_them():
    wide, narrow = (hc.cost_floor(hc.Target(Q, s * Q, WEIGHTS)) / s**2 for s in (1e-3, 1e-6))
    assert narrow == pytest.approx(wide, rel=0.02) and wide > 2e-4


@pytest.mark.parametrize(
    "band, options, message",
    [
        (hc.Target.from_potential(hc.dirac_comb(1), 2), {}, "one band"),
        (hc.Target(Q, Q), {"period": 3}, "period"),
        (abs, {"period": -1}, "period"),
        (lambda q: q * np.nan, {}, "band"),
        (lambda q: 1j * q, {}, "band"),
        ([0, 0.1, 0.2], {}, "band"),
    ],
)
def test_bad_input(band, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hc.cost_floor(band, **options)
