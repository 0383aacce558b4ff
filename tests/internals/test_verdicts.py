"""The private parts behind `tests/inverse/test_verdicts.py`."""

import numpy as np
import pytest

import hillcore as hc
from benchmarks import families
from hillcore.inverse import monitor
from hillcore.inverse.messages import faults_beyond_noise, unreachable_energy
from tests.inverse.test_verdicts import noisy_cosine


def test_bounds_are_not_said_to_exclude_a_potential_that_obeys_them():
    for seed in range(8):
        target, _ = families.draw_bounded(families.staircase, seed)
        heights = families.staircase(np.random.default_rng(seed)).heights
        assert not unreachable_energy(target, 1e-20, (heights.min(), heights.max()))
        assert unreachable_energy(target, 1e-10, (heights.max(), np.inf))


def test_a_search_that_was_hurried_claims_no_minimum(monkeypatch):
    target = hc.Target.from_functions([lambda q: abs(q) / 4])
    assert "local minimum" in hc.fit(target).message
    monkeypatch.setattr(monitor, "_LOW", 0.005)
    message = hc.fit(target).message
    assert "cut short" in message and "local minimum" not in message


@pytest.mark.parametrize("weights", [None, np.geomspace(0.05, 1, 101)])
def test_noise_is_not_taken_for_a_fault_but_a_fault_above_it_is_found(weights):
    tol = 4 * 0.03**2
    for seed in range(20):
        assert not faults_beyond_noise(noisy_cosine(seed, weights), tol)
    target = noisy_cosine(0, weights)
    assert faults_beyond_noise(hc.Target(target.q, 2 * target.energies, weights), tol)
