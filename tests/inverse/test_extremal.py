"""`extremal` against reference values, closed forms and searches over one parameter."""

import dataclasses
import pickle
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ellipk

import hillcore as hc

TWO_PI = 2 * np.pi
shared_extremal = cache(hc.extremal)


def gaps(edges):
    return edges[1:, 0] - edges[:-1, 1]


def last_gap(edges):
    return gaps(edges)[-1]


def ratio(edges):
    return 2 * last_gap(edges) / (edges[-1, 0] + edges[-2, 1])


def flatness(edges):
    return edges[0, 0] - edges[0, 1]


def barrier(width, height=1.0):
    return hc.PiecewisePotential([width, TWO_PI - width], [height, 0])


@pytest.mark.parametrize(
    ("objective", "n_bands", "bounds", "period", "value", "share", "barriers"),
    [
        (ratio, 2, (0, 100), 1, 1.123699, 0.41649, 1),
        (ratio, 3, (0, 100), 1, 0.743906, 0.42666, 2),
        (ratio, 4, (0, 100), 1, 0.467671, 0.44935, 3),
        (last_gap, 2, (0, 1), TWO_PI, 0.6386694, 0.58872, 1),
        (flatness, 1, (-1, 1), TWO_PI, -0.01592424, 0.63510, 1),
    ],
)
def test_reference_values(objective, n_bands, bounds, period, value, share, barriers):
    best = shared_extremal(objective, n_bands, bounds, period=period)
    V = best.potential
    assert best.value == pytest.approx(value, rel=1e-6)
    assert best.value == objective(hc.band_edges(V, n_bands))
    assert V.period == period
    assert list(V.heights) == [bounds[1], bounds[0]] * barriers
    assert V.widths[::2].sum() / period == pytest.approx(share, abs=2e-5)
    assert best.success and best.two_valued and best.optimality < 1e-6


def test_a_kink_with_local_maxima_in_other_units():
    period = 1e-9
    unit = (TWO_PI / period) ** 2
    bounds = (1000 * unit, 1001 * unit)
    best = hc.extremal(lambda edges: 1e-40 * gaps(edges).min(), 3, bounds, period=period)
    assert hc.band_gaps(best.potential, 2).min() / unit > 0.4245
    assert len(best.potential.widths) == 4
    assert best.success and best.two_valued


def test_shallow_bounds_give_the_square_wave():
    best = hc.extremal(last_gap, 2, (0, 1e-6))
    assert best.value == pytest.approx(2e-6 / np.pi, rel=1e-6)
    assert best.success


def test_deep_bounds_give_the_best_single_well():
    # With the bounds 0 and 1, the wells of so long a period are as good as isolated.
    def loss(width):
        return -hc.band_gaps(hc.PiecewisePotential([width, 200], [0, 1]), 1)[0]

    well = minimize_scalar(loss, bounds=(2, 6))
    best = hc.extremal(last_gap, 2, (0, 1e6))
    assert best.value == pytest.approx(-1e6 * well.fun, rel=1e-8)


def test_the_switching_function_is_the_first_variation():
    best = shared_extremal(ratio, 2, (0, 100), period=1)
    V = best.potential
    raised = hc.PiecewisePotential(V.widths, V.heights, [(0.3, 1e-5)])
    change = ratio(hc.band_edges(raised, 2)) - best.value
    assert best.switching(1.3) == pytest.approx(change / 1e-5, rel=1e-4)
    x = np.linspace(0.01, 0.99, 50)
    assert np.array_equal(best.switching(x) > 0, V(x) == 100)


def test_a_smooth_maximum_is_lames_potential():
    # Its first band and its gap are (1 - m) β² and m β², where β = K(m)/π.
    lame = minimize_scalar(lambda m: m * (m - 1) * (ellipk(m) / np.pi) ** 4, bounds=(0, 0.99))
    best = hc.extremal(lambda edges: -flatness(edges) * last_gap(edges), 2, (0, 2))
    assert best.value == pytest.approx(-lame.fun, rel=1e-6)
    assert best.success and not best.two_valued and "not two-valued" in best.message


def test_the_edges_of_a_cosine_inside_the_bounds_are_met():
    wanted = hc.band_edges(hc.FourierPotential(cos=[0.4]), 3)
    best = hc.extremal(lambda edges: -np.sum((edges - wanted) ** 2), 3, (-1, 1))
    assert hc.band_edges(best.potential, 3) == pytest.approx(wanted, abs=1e-6)
    assert not best.two_valued and "switching function vanishes" in best.message


def test_a_constant_objective_prefers_nothing():
    best = hc.extremal(lambda edges: 3, 2, (0, 1))
    assert best.value == 3 and not best.two_valued
    assert not best.success and "does not change" in best.message


@pytest.mark.parametrize(
    "objective",
    [
        lambda edges: gaps(edges)[0] if gaps(edges)[1] < 0.01 else 0,
        lambda edges: gaps(edges)[0] if gaps(edges)[0] < 0.5 else 0,
        lambda edges: gaps(edges)[0] - 10 * (gaps(edges)[1] < 0.3),
        lambda edges: round(gaps(edges)[0], 2),
        lambda edges: [gaps(edges)[0], 0.3],
    ],
)
def test_no_success_where_the_objective_jumps_or_is_flat(objective):
    assert not hc.extremal(objective, 3, (0, 1)).success


@pytest.mark.parametrize(
    ("weights", "height", "reachable", "form"),
    [
        ([0.7, 0.9, 0.3, 0.7], 164.3, 20.228, min),
        ([0.7, 0.9, 0.3, 0.7], 164.3, 20.228, np.array),
        ([0.7, 0.5, 0.3, 1], 6.9, 0.8570, min),
    ],
)
def test_the_least_of_several_gaps(weights, height, reachable, form):
    best = hc.extremal(lambda edges: form(gaps(edges) * weights), 5, (0, height))
    assert best.success and best.value >= reachable
    assert best.value == pytest.approx(
        min(hc.band_gaps(best.potential, 4) * weights), rel=1e-12
    )


@pytest.mark.parametrize("limit", [0.01, 0.3])
def test_a_constraint_holds_strictly_and_is_met_as_by_the_best_barrier(limit):
    sign = 1 if limit < 0.1 else -1  # The unconstrained maximum has a second gap between them.
    best = hc.extremal(
        lambda edges: gaps(edges)[0],
        3,
        (0, 1),
        subject_to=lambda e: sign * (limit - gaps(e)[1]),
    )
    assert best.success and sign * (limit - hc.band_gaps(best.potential, 2)[1]) >= 0
    bracket = (3.6, 3.84) if sign > 0 else (2.5, 3.6)
    width = brentq(lambda b: hc.band_gaps(barrier(b), 2)[1] - limit, *bracket)
    assert best.value == pytest.approx(hc.band_gaps(barrier(width), 1)[0], rel=1e-7)


def test_an_impossible_constraint_is_named():
    best = hc.extremal(last_gap, 2, (0, 1), subject_to=lambda edges: [1, last_gap(edges) - 1])
    assert not best.success and "meets subject_to" in best.message
    assert best.value == pytest.approx(0.6386694, rel=1e-3)


def test_the_widest_band_is_the_free_one_although_its_gap_is_closed():
    best = hc.extremal(lambda edges: -flatness(edges), 1, (0, 1))
    assert best.value == pytest.approx(0.25, abs=1e-12)
    assert best.success and not best.two_valued


def test_a_width_below_rounding_is_no_success():
    best = hc.extremal(flatness, 1, (0, 100))
    assert not best.success and "Rounding" in best.message


def test_the_result_is_a_value():
    largest_gap = shared_extremal(last_gap, 2, (0, 1), period=TWO_PI)
    copy = pickle.loads(pickle.dumps(largest_gap))
    assert copy == largest_gap == hc.extremal(last_gap, 2, (0, 1))
    assert hash(copy) == hash(largest_gap)
    assert copy.switching(1.0) == largest_gap.switching(1.0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        copy.value = 1
    with pytest.raises(ValueError, match="read-only"):
        copy.potential.widths[0] = 1


@pytest.mark.parametrize(
    ("objective", "n_bands", "bounds", "error", "words"),
    [
        (last_gap, 1, (0, 1), ValueError, r"raised IndexError.*shape \(1, 2\)"),
        (lambda edges: np.nan, 2, (0, 1), ValueError, "returned NaN"),
        (lambda edges: -np.inf, 2, (0, 1), ValueError, "returned -inf"),
        (lambda edges: [], 3, (0, 1), ValueError, "1 to 200 numbers"),
        (lambda edges: None, 2, (0, 1), TypeError, "a real number.*got None"),
        (lambda edges: [1, [2]], 2, (0, 1), TypeError, "a real number"),
        (lambda edges: 1j, 2, (0, 1), TypeError, "a real number"),
        ("gap", 2, (0, 1), TypeError, "must be a function"),
        (last_gap, 11, (0, 1), ValueError, "n_bands"),
        (last_gap, 2, (1, 0), ValueError, "contradict"),
        (last_gap, 2, (0, np.inf), ValueError, "finite"),
        (last_gap, 2, (0, np.nan), ValueError, "finite"),
        (last_gap, 2, None, ValueError, "finite"),
        (last_gap, 2, 1, TypeError, "pair"),
        (last_gap, 2, (0, 1e7), ValueError, "must be between"),
        (last_gap, 2, (1e12, 1e12 + 1), ValueError, "subtract a constant"),
    ],
)
def test_bad_input(objective, n_bands, bounds, error, words):
    with pytest.raises(error, match=words):
        hc.extremal(objective, n_bands, bounds)
