"""A fit's message, and a finding of `diagnose`, say no more than was shown."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hillcore as hc
from hillcore.examples import random_potential

F, P = hc.FourierPotential, hc.PiecewisePotential
DOUBLE_WELL = hc.Target.from_potential(P([1.5, 4.5, 5.2, 3.3], [0, 0.42, 0, 0.42]), 5)


def noisy_cosine(seed=2, weights=None):
    q = np.linspace(-0.5, 0.5, 101)
    noise = 0.03 * np.random.default_rng(seed).normal(size=(101, 4))
    if weights is not None:
        noise *= np.sqrt(weights.mean() / weights)[:, None]
    energies = np.sort(hc.bands(F(cos=[0.15]), q, 4).energies + noise)
    return hc.Target(q, energies, weights)


def values(V):
    return V(np.linspace(0, V.period, 20_001))


def test_an_uneven_potential_is_matched_within_its_bounds():
    result = hc.fit(DOUBLE_WELL, bounds=(-0.04, 0.46))
    assert result.matched and result.potential.sin.any()
    assert values(result.potential).min() >= -0.04 and values(result.potential).max() <= 0.46


def test_a_bounded_fit_stays_even_if_sines_gain_nothing():
    result = hc.fit(hc.Target.from_potential(F(cos=[2]), 2, n_q=8), bounds=(-1, 1), max_p=5)
    assert not result.matched and not result.potential.sin.any()


def interrupt(step):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    "stop", [{"max_iter": 1}, {"callback": bool}, {"callback": interrupt}, {"max_time": 1e-9}]
)
def test_a_stopped_fit_says_only_that(stop):
    stack = P([3, 4, 4, 3.5], [0.1, 0.2, 0.1, 0.2])
    for result in (
        hc.fit(DOUBLE_WELL, bounds=(0.1, 0.2), **stop),
        hc.fit_layers(DOUBLE_WELL, stack, vary="heights", bounds=(0.1, 0.2), **stop),
    ):
        reason = result.message.split("): ")[1]
        assert reason.startswith(("stopped", "interrupted")) and ". " not in reason
        assert "minimum" not in reason and not result.success


def test_a_gain_bought_with_noise_is_told():
    tight, eased = (hc.fit(noisy_cosine(), accuracy=accuracy) for accuracy in (0.03, 0.0303))
    assert tight.matched and "fit to noise" in tight.message
    assert eased.matched and "noise" not in eased.message
    assert np.ptp(values(eased.potential)) == pytest.approx(0.3, abs=0.05)


def test_a_large_potential_is_told_even_if_the_accuracy_is_met():
    result = hc.fit(hc.Target.from_potential(F(cos=[6]), 1), accuracy=1e-7)
    assert result.matched and "V spans 12, for bands that span" in result.message


def test_faults_within_the_noise_are_not_faults():
    target = noisy_cosine()
    assert hc.diagnose(target)
    message = hc.fit(target, accuracy=0.029).message
    assert "No potential" not in message and "beyond what noise can explain" in message


def test_bands_of_another_mass_are_not_called_impossible():
    target = hc.Target.from_potential(P([7, 3], [0, 0.1], effective_masses=[0.73, 1]), n_q=8)
    assert "No potential with this constant mass" in hc.fit(target, max_p=3).message
    assert all("this constant mass" in finding.message for finding in hc.diagnose(target))


@pytest.mark.parametrize("period", [2 * np.pi, 0.3])
def test_a_band_steeper_than_the_free_one_is_found(period):
    unit = (2 * np.pi / period) ** 2
    # q/4 - q² is largest at q = 1/8, where it is 1/64.
    target = hc.Target.from_functions([lambda q: unit * abs(q) / 4], n_q=16, period=period)
    (finding,) = hc.diagnose(target)
    assert (finding.rule, finding.band) == ("slope", 1) and "0 to 0.125" in finding.message
    assert_allclose(finding.size, unit / 64)


def test_an_even_band_that_falls_too_steeply_is_found():
    target = hc.Target([0, 0.25, 0.5], [[0, 1.0], [0.01, 0.95], [0.02, 0.55]])
    (finding,) = hc.diagnose(target)
    assert (finding.rule, finding.band) == ("slope", 2)
    assert_allclose(finding.size, 0.4 - (0.75**2 - 0.5**2))


@pytest.mark.parametrize("amplitude", [1e-4, 0.1, 3])
def test_true_bands_are_never_too_steep(amplitude):
    for seed in range(5):
        V, q = random_potential(3, seed, amplitude=amplitude), np.linspace(-0.5, 1, 37)
        assert hc.diagnose(hc.Target(q, hc.bands(V, q, 5).energies), tol=1e-9) == []


@pytest.mark.parametrize("mass", [1e-5, 1, 1.58e5])
def test_the_tolerance_of_a_layer_fit_follows_the_masses(mass):
    def stack(widths):
        return P(widths, [0, 0.44 / mass], effective_masses=[mass, 1.37 * mass])

    result = hc.fit_layers(hc.Target.from_potential(stack([7, 3])), stack([6, 4]))
    assert result.matched
    assert_allclose(result.potential.widths, [7, 3], atol=1e-3)
