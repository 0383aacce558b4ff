from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hillcore as hc
from hillcore.inverse.measure.model import MeasureModel
from hillcore.inverse.measure.optimality import optimality

P = hc.PiecewisePotential
KINKED = hc.Target.from_functions([lambda q: abs(q) / 4])
QUARTIC = hc.Target.from_functions([lambda q: q**4])
WIDE = hc.Target.from_functions([abs])
# A search among all measures takes seconds, so the tests share their results.
best_measure = cache(hc.fit_measure)


@pytest.mark.parametrize(
    "target, B, known",
    [
        (KINKED, 1, 2.5191e-5),
        pytest.param(WIDE, 1, 5.5112e-3, marks=pytest.mark.release),
        (QUARTIC, 5, 2.661e-5),
    ],
    ids=["kinked", "wide", "quartic"],
)
def test_reaches_the_best_known_cost_and_no_series_above_the_bound_does_better(
    target, B, known
):
    result = best_measure(target, B)
    assert result.success and result.cost == hc.cost(result.potential, target) <= known
    assert result.cost <= hc.fit(target, bounds=(-B, None)).cost * (1 + 1e-6)
    assert result.optimality < 1e-4 and "first-order conditions hold to" in result.message
    assert "theorem" not in result.message and "cost_floor" in result.message
    assert result.potential.heights.min() >= -B
    assert all(strength > 0 for _, strength in result.potential.deltas)


def test_a_band_wider_than_the_free_one_gets_a_constant():
    result = hc.fit_measure(WIDE, B=1, n_masses=1)
    assert result.success and not result.potential.deltas
    assert_allclose(result.cost, np.var(abs(WIDE.q) - WIDE.q**2))


@pytest.mark.parametrize(
    "target, depths",
    [
        (KINKED, (0.05, 0.3, 1)),  # The last two costs differ only in their fifth digit.
        pytest.param(
            hc.Target.from_functions([lambda q: q**4], n_q=8),
            (0.3, 1.5, 3, 12),
            marks=pytest.mark.release,
        ),
    ],
    ids=["kinked", "quartic"],
)
def test_the_cost_never_rises_as_the_lower_bound_falls(target, depths):
    costs = [best_measure(target, B).cost for B in depths]
    assert costs == sorted(costs, reverse=True)


def test_a_density_matches_the_bands_of_a_smooth_potential():
    assert hc.fit_measure(
        hc.Target.from_potential(hc.FourierPotential(cos=[1]), 3, 8), B=2
    ).matched


@pytest.mark.parametrize("count", [1, 3])
def test_n_masses_keeps_a_constant_background_and_that_many_masses(count):
    result = hc.fit_measure(QUARTIC, B=5, n_masses=count)
    assert len(result.potential.widths) == 1 and len(result.potential.deltas) == count
    assert result.optimality is None


def test_the_violation_is_the_slope_of_the_cost():
    """One mass is not the best measure, and a second lowers the cost at the stated rate."""
    V = hc.fit_measure(KINKED, B=1, n_masses=1).potential
    violation, place = optimality(V, KINKED.reduced, 1)
    x, step = np.linspace(0, 2 * np.pi, 41)[1:-1], 1e-8
    slopes = [
        (hc.cost(P(V.widths, V.heights, [*V.deltas, (at, step)]), KINKED) - hc.cost(V, KINKED))
        / step
        for at in (*x, 2 * np.pi * place)
    ]
    pulls = 2 * abs(hc.bands(V, KINKED.q, 1).energies - KINKED.energies)
    scale = (pulls * abs(hc.bloch_functions(V, KINKED.q, x, 1)[:, 0]) ** 2).mean(axis=0).max()
    assert_allclose(slopes[-1], min(slopes), rtol=0.01)
    assert_allclose(violation, np.abs(slopes).max() / scale, rtol=0.05)


@pytest.mark.parametrize("shift, is_minimum", [(0, True), (0.01, False)])
def test_a_closed_gap_is_judged_by_its_one_sided_slopes(shift, is_minimum):
    """For |q| a constant is proved optimal, though a plain eigenvector says otherwise."""
    V = P([2 * np.pi], [np.mean(abs(WIDE.q) - WIDE.q**2) + shift])
    assert (optimality(V, WIDE.reduced, 1).violation < 1e-8) == is_minimum


def test_a_concave_kink_is_no_minimum():
    """Here opening the gap lowers the cost, whichever way it is opened."""
    target = hc.Target.from_functions([lambda q: q**2 / 2])
    V = P([2 * np.pi], [np.mean(-(target.q**2) / 2)])
    assert optimality(V, target.reduced, 1).violation > 0.05


def test_recovers_a_measure_from_three_bands_at_another_period():
    V = hc.PiecewisePotential([3], [-0.5], [(0, 2), (1, 1)])
    result = hc.fit_measure(hc.Target.from_potential(V), B=1)
    assert "matched" in result.message
    masses = sorted(mass for _, mass in result.potential.deltas)
    assert_allclose(masses[-2:], [1, 2], atol=0.01)


def test_says_when_the_theorem_does_not_apply():
    result = best_measure(KINKED, 0.05)
    assert "theorem does not apply" in result.message
    assert result.potential.heights[0] == -0.05


@pytest.mark.parametrize("n_bands, copies", [(3, 1), (1, 3)])
def test_the_model_has_the_cost_and_gradient_of_its_potential(n_bands, copies):
    target = hc.Target.from_potential(hc.dirac_comb(1.0, period=3), n_bands, n_q=5)
    model = MeasureModel(target.reduced, 3, lowest=-50, origin=0.2, steps=3, copies=copies)
    point = model.at(model.unknowns(np.array([0.3, -1, 2]), [1, 0.7], [0.3, 2.5]))

    def cost(unknowns):
        return (
            hc.cost(model.potential(point._replace(unknowns=unknowns)), target)
            / (2 * np.pi / 3) ** 4
        )

    assert_allclose(cost(point.unknowns), point.cost)
    rises = [cost(point.unknowns + h) - cost(point.unknowns - h) for h in 1e-6 * np.eye(7)]
    assert_allclose(point.gradient, np.array(rises) / 2e-6, atol=1e-7)


def test_the_theorems_threshold_follows_the_period():
    target = hc.Target.from_functions([lambda q: q**2], n_q=8, period=1)
    message = hc.fit_measure(target, B=1, n_masses=1).message
    assert f"(π/period)² - b* = {np.pi**2 - target.energies.mean():.4g}" in message


def test_many_bands_of_a_smooth_potential_are_matched_within_the_budget():
    target = hc.Target.from_potential(hc.FourierPotential(cos=[1.0]), 24)
    result = hc.fit_measure(target, 1.5)
    assert result.matched and result.success
