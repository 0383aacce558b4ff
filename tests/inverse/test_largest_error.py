"""``fit(norm="max")`` against closed forms, another optimiser, and the floor."""

import numpy as np
import pytest
from scipy.optimize import minimize

import hillcore as hc
from tests.inverse.test_misfit_floor import BANDS, IMPOSSIBLE, Q, minimax_misfit

PART = np.linspace(0, 0.35, 13)
PART_BANDS = hc.bands(hc.FourierPotential(cos=[0.5, 0.3]), PART, 2).energies
INCOMPLETE = {
    "part of the zone": hc.Target(PART, PART_BANDS + np.array([0, 0.5])),
    "bands 1 and 3": hc.Target(Q, BANDS + np.array([0, 0, 0.8]), np.tile([1, 0, 1], (13, 1))),
    "upper band": IMPOSSIBLE["upper band"],
}


def largest(result):
    return np.nanmax(abs(result.residuals))


@pytest.mark.parametrize("name", INCOMPLETE)
def test_it_equals_slsqp_on_differences_and_the_floor_is_within_five_per_cent(name):
    target = INCOMPLETE[name]
    error = largest(hc.fit(target, norm="max"))
    assert error <= 1.005 * minimax_misfit(target)
    assert 0.95 * error < hc.misfit_floor(target) <= error


def test_the_quartic_needs_many_wells_to_approach_its_best_parabola():
    q = np.append(Q, 8**-0.5)
    assert 1 < 128 * largest(hc.fit(hc.Target(q, q**4), norm="max")) < 1.05


def test_points_that_disagree_are_split_evenly_whatever_their_weights():
    target = hc.Target([-0.2, 0.2, 0.4], [1.0, 1.5, 9], [100, 1, 0])
    residuals = hc.fit(target, norm="max").residuals
    np.testing.assert_allclose(residuals[:2, 0], [0.25, -0.25], atol=1e-9)


def test_one_bad_row_of_a_long_table_is_seen():
    q = np.linspace(0, 0.5, 1001)
    band = hc.bands(hc.FourierPotential(cos=[0.5]), q, 1).energies.copy()
    band[417] += 0.002
    assert largest(hc.fit(hc.Target(q, band), norm="max")) == pytest.approx(0.001, rel=0.02)


def test_bounds_and_max_p_hold():
    target, options = IMPOSSIBLE["band 2 raised"], {"bounds": (-0.5, 0.7), "max_p": 5}
    result = hc.fit(target, norm="max", **options)
    values = result.potential(np.linspace(0, 2 * np.pi, 20_001))
    assert values.min() >= -0.5 and values.max() <= 0.7 and result.p <= 5

    waves = np.cos(np.outer(np.linspace(0, np.pi, 400), range(6)))

    def room(x):  # the mean, five cosines, and a limit on every error
        V = hc.FourierPotential(x[0], cos=x[1:-1])
        errors = (hc.bands(V, Q, 2).energies - target.energies).ravel()
        return np.r_[x[-1] - errors, x[-1] + errors, waves @ x[:-1] + 0.5, 0.7 - waves @ x[:-1]]

    V = hc.fit(target, **options).potential
    start = np.r_[V.mean, V.cos, np.zeros(5 - V.p), 1]
    even = minimize(lambda x: x[-1], start, constraints={"type": "ineq", "fun": room})
    assert even.success and largest(result) <= 1.01 * even.fun


@pytest.mark.parametrize("zero", [-40, 7])
def test_the_zero_of_energy_does_not_matter_within_bounds(zero):
    def error(shift):
        target = hc.Target(Q, BANDS[:, :2] + [shift, shift + 0.3])
        return largest(hc.fit(target, norm="max", bounds=(shift - 0.5, shift + 0.7), max_p=5))

    assert error(zero) == pytest.approx(error(0), rel=0.005)


def test_accuracy_and_the_message_speak_of_the_largest_error():
    units = hc.Units(2 * np.pi, length="angstrom", energy="eV")
    target = hc.Target(Q, BANDS[:, :2] + [0, 0.3], units=units)
    # Least squares has an rms misfit below both.
    met, missed = (hc.fit(target, norm="max", accuracy=a) for a in (0.025, 0.022))
    assert met.matched and largest(met) <= 0.025 and not missed.matched
    assert f"largest error {units.from_hill(largest(missed)):.3g} eV" in missed.message


def test_true_bands_are_matched_at_every_point():
    result = hc.fit(hc.Target.from_potential(hc.dirac_comb(2)), norm="max")
    assert result.matched and result.success and 3 * largest(result) ** 2 <= 1e-10


@pytest.mark.parametrize("max_iter", [0, 3, 150])
def test_a_stopped_fit_reports_its_own_error(max_iter):
    result = hc.fit(IMPOSSIBLE["band 3 raised"], norm="max", max_iter=max_iter)
    assert not result.success and result.nit <= max_iter
    assert f"largest error {largest(result):.3g}" in result.message


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"norm": np.inf}, "norm must be"), ({"norm": "max", "smoothness": 1}, "needs norm")],
)
def test_bad_choices(options, cause):
    with pytest.raises(ValueError, match=cause):
        hc.fit(IMPOSSIBLE["linear"], **options)


@pytest.mark.parametrize("seed", range(4))
def test_the_cases_of_the_floor_leave_out_no_potential(seed):
    rng = np.random.default_rng(seed)
    V = hc.FourierPotential(cos=rng.normal(size=3), sin=rng.normal(size=3))
    q = np.linspace(0.1, 0.4, 7)
    errors = 0.003 * (-1.0) ** np.arange(7)[:, None]
    weights = np.tile([[1, 0, 1], [0, 1, 0]][seed % 2], (7, 1))
    target = hc.Target(q, hc.bands(V, q).energies + errors, weights)
    assert 0.002 < hc.misfit_floor(target) <= 0.003
