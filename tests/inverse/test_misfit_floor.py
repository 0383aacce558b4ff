"""`misfit_floor` against true potentials, minimax fits and closed forms."""

import numpy as np
import pytest
from scipy.optimize import minimize

import hillcore as hc
from hillcore.examples import random_potential

Q = np.linspace(0, 0.5, 13)
WAVE = np.cos(2 * np.pi * Q)
BANDS = hc.bands(hc.FourierPotential(cos=[0.5, 0.3]), Q, 3).energies
IMPOSSIBLE = {
    "band 2 raised": hc.Target(Q, BANDS[:, :2] + [0, 0.3]),
    "band 3 raised": hc.Target(Q, BANDS + np.array([0, 0, 0.5])),
    "two cosines": hc.Target(Q, np.c_[-0.075 * WAVE, 1 + 0.25 * WAVE]),
    "linear": hc.Target(Q, Q / 4),
    "upper band": hc.Target(Q, 0.25 * WAVE, first_band=2),
    "cosine": hc.Target(Q, -0.025 * WAVE),
}
# These need the samples in irregular intervals, and the grading towards E_L.
SHARPNESS = {"band 2 raised": 0.925, "upper band": 0.925}


def residuals(V, target):
    found = hc.bands(V, target.q, target.n_bands).energies
    return (found - target.energies)[target.shares > 0]


def minimax_misfit(target, p=6):
    """The largest error of a potential with p cosines, lowered by SLSQP from a fit."""
    start = hc.fit(target, max_p=3).potential
    scale = abs(residuals(start, target)).max()
    modes = start.coefficients(p).real

    def errors(x):
        return residuals(hc.FourierPotential(x[0], cos=x[1:-1]), target) / scale

    def room(x):
        error = errors(x)
        return np.r_[x[-1] - error, x[-1] + error]

    best = minimize(
        lambda x: x[-1],
        np.r_[modes[0], 2 * modes[1:], 1],
        method="SLSQP",
        constraints={"type": "ineq", "fun": room},
        options={"maxiter": 40},
    )
    return scale * min(abs(errors(best.x)).max(), 1)


@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_it_comes_within_a_tenth_of_a_minimax_fit(name):
    target = IMPOSSIBLE[name]
    assert SHARPNESS.get(name, 0.9) < hc.misfit_floor(target) / minimax_misfit(target) <= 1


def test_the_quartic_comes_close_to_the_error_of_its_best_parabola():
    # Bands are concave in u = q², and a line misses u² on [0, 1/4] by 1/128, at 0, 1/8 and 1/4.
    q = np.append(Q, 8**-0.5)
    assert 0.96 < 128 * hc.misfit_floor(hc.Target(q, q**4)) <= 1


def layers(seed):
    rng = np.random.default_rng(seed)
    return hc.PiecewisePotential(rng.dirichlet([2] * 4), rng.uniform(-90, 90, 4), [(0.3, -9)])


# A potential, the first band with data, the number of such bands, and the size of the errors.
TRUE = {
    "free": (hc.FourierPotential(), 1, 2, 1e-3),
    "closed gap": (hc.FourierPotential(cos=[0, 1]), 1, 2, 1e-4),
    "weak": (random_potential(3, 0, amplitude=0.05), 1, 1, 1e-5),
    "random": (random_potential(4, 1, amplitude=0.6), 1, 2, 1e-3),
    "deep well": (hc.FourierPotential(cos=[4]), 1, 2, 1e-7),
    "very deep well": (hc.FourierPotential(-300, cos=[60]), 1, 3, 1e-4),
    "comb": (hc.dirac_comb(3), 1, 1, 1e-4),
    "strong comb": (hc.dirac_comb(200, period=40), 1, 1, 1e-9),
    "attractive comb": (hc.dirac_comb(-2), 1, 2, 1e-4),
    "above a very deep band": (hc.dirac_comb(-40), 2, 1, 1e-4),
    "layers": (layers(2), 1, 1, 1e-3),
    "upper band of layers": (layers(3), 3, 1, 1e-2),
}


@pytest.mark.parametrize("name", TRUE)
def test_it_never_exceeds_the_misfit_of_a_true_potential(name):
    V, first, count, size = TRUE[name]
    rng = np.random.default_rng(list(TRUE).index(name))
    q = rng.uniform(-0.5, 0.5, 14)
    exact = hc.bands(V, q, first + count - 1).energies[:, first - 1 :]
    # Errors that alternate along the zone are the hardest to absorb, so the floor is tight.
    alternating = (-1.0) ** abs(q).argsort().argsort()
    errors = size * alternating[:, None] * rng.uniform(0.9, 1, exact.shape)
    weights = rng.random(exact.shape) > 0.1
    options = {"period": V.period, "first_band": first}
    floor = hc.misfit_floor(hc.Target(q, exact + errors, weights, **options))
    assert 0.6 * size < floor <= abs(errors[weights]).max()
    assert hc.misfit_floor(hc.Target(q, exact, weights, **options)) == 0


@pytest.mark.parametrize(
    ("target", "exact"),
    [
        (hc.Target([0, 0.5], [0, 0.45]), 0.1),
        (hc.Target(Q, -Q), 0.25),
        (hc.Target([-0.2, 0.2], [1.0, 1.5]), 0.25),
        (hc.Target([0.5, 0], [[1, 1], [1, 0.6]], [[1, 0], [0, 1]]), 0.2),
        (hc.Target([0.5, 0], [0, 1.75], first_band=2), 0.5),
        (hc.Target([0.3], [7.0]), 0),
        (hc.Target(Q, np.ones((13, 2))), 0),
    ],
    ids=["wide", "falling", "uneven", "overlap", "wide band 2", "one point", "flat"],
)
def test_two_points_give_the_exact_answer(target, exact):
    assert exact - 1e-9 <= hc.misfit_floor(target) <= exact


def test_period_order_offset_and_size_of_weights_do_not_matter():
    unit = (2 * np.pi / 0.37) ** 2
    weights = np.r_[np.geomspace(1e-9, 1, 13), 0]
    moved = hc.Target(np.r_[3 - Q, 0.1], unit * np.r_[Q / 4 + 1e3, -1e9], weights, period=0.37)
    expected = unit * hc.misfit_floor(IMPOSSIBLE["linear"])
    assert hc.misfit_floor(moved) == pytest.approx(expected, rel=0.02)


def test_limits():
    nine = hc.Target(Q, np.arange(9) - 0.1 * Q[:, None])
    with pytest.raises(ValueError, match=r"data on 9 bands; the limit .* is 8.*weight 0"):
        hc.misfit_floor(nine)
    with pytest.raises(TypeError, match="must be a Target"):
        hc.misfit_floor(abs)
    assert hc.misfit_floor(hc.Target([0, 0.5], [0, 1], first_band=500)) == pytest.approx(0.5)


@pytest.mark.parametrize(
    "fit",
    [
        lambda target: hc.fit(target, max_p=2),
        lambda target: hc.fit(target, accuracy=1e-3, max_p=2),
        lambda target: hc.fit_layers(target, hc.PiecewisePotential([3, 2 * np.pi - 3], [0, 1])),
        lambda target: hc.fit_naive(target, s=6, p=1),
    ],
)
def test_a_fit_that_misses_points_to_it(fit):
    assert "misfit_floor" in fit(IMPOSSIBLE["two cosines"]).message


def test_a_fit_does_not_point_to_it_where_it_cannot_help():
    assert "misfit_floor" not in hc.fit(hc.Target(Q, BANDS)).message
    stack = hc.PiecewisePotential([3, 2 * np.pi - 3], [0, 1], effective_masses=[1, 2])
    result = hc.fit_layers(IMPOSSIBLE["two cosines"], stack)
    assert not result.matched and "floor" not in result.message


@pytest.mark.parametrize("period", [2 * np.pi, 0.7])
def test_a_certificate_proves_its_own_claim_and_no_other(period):
    unit, q = (2 * np.pi / period) ** 2, np.linspace(0, 0.5, 13)
    quartic, free = (hc.Target(q, unit * (7 + q**n), period=period) for n in (4, 2))
    proof = hc.find_certificate(quartic, 0.007 * unit)
    assert proof.delta == pytest.approx(0.007) and hc.verify_certificate(quartic, proof)
    assert not hc.verify_certificate(free, proof)
    # Bands approach the parabola that misses by 5/648.
    assert not hc.verify_certificate(quartic, proof._replace(delta=0.0078))
    assert hc.find_certificate(quartic, 0.0078 * unit) is None
    with pytest.raises(ValueError, match="one length"):
        hc.verify_certificate(quartic, proof._replace(values=[0, 0]))


def test_the_transforms_of_a_dirac_mass():
    proof = hc.Certificate(0.1, np.array([0.0, 4, 9]), np.zeros(3), np.array([0.0, 1, 0]))
    hilbert, primitive = proof.transforms([1, 5, 20])
    assert hilbert == pytest.approx(1 / (np.pi * np.array([-3, 1, 16])))
    assert primitive == pytest.approx([0.5, 0, 0])


def test_a_delta_that_two_points_prove_is_raised_or_given_up():
    assert hc.find_certificate(hc.Target([0, 0.5], [0, 0.45]), 0.09) is None
    ramp = hc.Target.from_functions([lambda q: abs(q) / 4], n_q=24)
    assert hc.find_certificate(ramp, 0.001).delta > 1 / 128
