"""Each heuristic of the search, on a target that is missed, or slow, without it.

Every test runs the fit twice, the second time with the heuristic switched off. So a heuristic
that has stopped mattering fails its test, and can be deleted.
"""

import pytest

import hillcore as hc
from benchmarks import families
from hillcore.examples import random_potential
from hillcore.inverse import fourier_model, least_squares, multistart, starts

F = hc.FourierPotential
CLUSTER = hc.Target.from_potential(F(cos=[0, 0, 0, 52.5]), 3)
DEEP_COMB = hc.Target.from_potential(hc.dirac_comb(-10.0), 3)
STRONG_COMB = hc.Target.from_potential(hc.dirac_comb(50.0), 5)
DIRAC_WELLS = families.draw(families.unlike_dirac_wells, 10)


def nothing(*_):
    return iter(())


def first_only(self, minima):
    return False


@pytest.mark.parametrize(
    "target, owner, name, off",
    [
        (DIRAC_WELLS, least_squares, "_UPHILL_STEPS", 1),
        (DEEP_COMB, starts, "_narrow_wells", nothing),
        (CLUSTER, starts, "_similar_wells", nothing),
        (CLUSTER, multistart.Multistart, "_should_go_on", first_only),
        (STRONG_COMB, fourier_model, "_SEED_EFFECT", 0),
    ],
    ids=["uphill steps", "narrow wells", "similar wells", "multistart", "seeds of added modes"],
)
def test_is_matched_in_far_fewer_steps(target, owner, name, off, monkeypatch):
    result = hc.fit(target)
    monkeypatch.setattr(owner, name, off)
    assert result.matched and not hc.fit(target, max_iter=2 * result.nit).matched


def test_modes_are_added_to_a_start_that_has_too_few(monkeypatch):
    target = hc.Target.from_potential(random_potential(4, 0))
    assert hc.fit(target, initial=F(cos=[0.5])).matched
    monkeypatch.setattr(fourier_model.FourierModel, "enlarged", lambda *_: None)
    assert not hc.fit(target, initial=F(cos=[0.5])).matched


def test_the_coarse_grid_saves_most_eigen_solves(monkeypatch):
    target = hc.Target.from_potential(random_potential(8, 0))
    solves = hc.fit(target).history.eigensolves[-1]
    monkeypatch.setattr(multistart, "_COARSE_POINTS", 16)
    assert hc.fit(target).history.eigensolves[-1] > 2 * solves


def test_the_polish_finds_the_last_digits_of_a_minimum(monkeypatch):
    functions = [lambda q: 1.3 * q**2, lambda q: 0.3 + 1.3 * (1 - abs(q)) ** 2]
    target = hc.Target.from_functions(functions)
    cost = hc.fit(target, max_p=4).cost
    monkeypatch.setattr(multistart, "bfgs", nothing)
    assert hc.fit(target, max_p=4).cost > (1 + 4e-4) * cost
