import copy
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import iv

import hillcore as hc
from hillcore.examples import random_potential

F = hc.FourierPotential


def test_evaluates_the_plain_series_at_any_period():
    x = np.linspace(-7, 9, 12).reshape(3, 4)
    phase = 2 * np.pi * x / 3
    expected = 0.5 + 2 * np.cos(phase) - np.sin(2 * phase)
    assert_allclose(F(0.5, [2], [0, -1], period=3)(x), expected, atol=1e-13)


def test_is_immutable_and_owns_its_arrays():
    cos = np.array([1.0, 2.0])
    V = F(cos=cos)
    cos[0] = 9
    assert V.cos[0] == 1
    for twin in (V, copy.deepcopy(V), pickle.loads(pickle.dumps(V))):
        assert twin == V and hash(twin) == hash(V)
        with pytest.raises(ValueError, match="read-only"):
            twin.cos[0] = 0
    with pytest.raises(AttributeError):
        V.mean = 1
    assert F(cos=[1.0, 2.5]) != V


def test_repr_stays_short():
    assert len(repr(random_potential(500, 0))) < 200


@pytest.mark.parametrize("seed", range(10))
def test_lower_bound_is_just_below_the_minimum(seed):
    V = random_potential(1 + seed, seed)
    lowest = V(np.linspace(0, 2 * np.pi, 100_001)).min()
    assert lowest - 0.03 < V.lower_bound <= lowest


@pytest.mark.parametrize(
    "f", [lambda x: np.exp(np.cos(x)), lambda x: math.exp(math.cos(x))], ids=["array", "scalar"]
)
def test_function_gives_the_bessel_coefficients(f):
    V = F.from_function(f)
    assert 10 <= V.p <= 16 and not V.sin.any()
    assert_allclose([V.mean, *V.cos / 2], iv(np.arange(V.p + 1), 1), atol=1e-14)


def test_high_harmonics_constants_and_offsets_are_not_aliased():
    assert_allclose(F.from_function(lambda x: np.cos(128 * x)).cos[127], 1)
    assert F.from_function(lambda x: 3) == F(3.0)
    assert F.from_function(lambda x: 1e8 + np.cos(x)).p == 1


@pytest.mark.parametrize(
    "f", [lambda x: 1.0 * (x < 1), lambda x: x, lambda x: np.cos(8191 * x)]
)
def test_a_poorly_resolved_function_says_how_poorly_and_what_to_use(f):
    with pytest.warns(hc.ResolutionWarning, match=r"up to \d.*PiecewisePotential"):
        F.from_function(f)


@pytest.mark.parametrize(
    "x",
    [
        np.linspace(0, 3, 16),
        np.linspace(-1.5, 1.5, 17)[::-1],
        np.linspace(0.2, 3.2, 20, endpoint=False),
        np.linspace(0, 6, 41),
        np.random.default_rng(0).uniform(0, 3, 200),
    ],
    ids=["both ends", "centred", "offset", "two periods", "uneven"],
)
def test_samples_give_back_the_series(x):
    V, fine = random_potential(3, 0, period=3), np.linspace(0, 3, 50)
    assert_allclose(F.from_samples(x, V(x), 3)(fine), V(fine), atol=1e-11)


def test_rough_or_inconsistent_samples_warn():
    x = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    with pytest.warns(hc.ResolutionWarning, match="poorly"):
        F.from_samples(x, 1.0 * (x < 2))
    with pytest.warns(hc.ResolutionWarning, match="disagree"):
        F.from_samples([0, 2 * np.pi / 3, 4 * np.pi / 3, 2 * np.pi], [0, 1, 1, 2])


@pytest.mark.parametrize("reflect", [False, True])
def test_align_undoes_a_translation_and_a_reflection(reflect):
    V = random_potential(5, 1, period=3)
    moved = F.from_function(lambda x: V(0.7 - x if reflect else x + 0.7), 3)
    result = hc.align(moved, V)
    assert result.reflected == reflect and result.distance < 1e-12
    assert_allclose(result.shift, 0.7)
    assert_allclose(result.potential.sin, V.sin)


def test_align_reports_the_least_distance_between_different_potentials():
    V, W = random_potential(4, 1), random_potential(3, 2)
    x = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    shifts = np.linspace(0, 2 * np.pi, 4000)[:, None]
    least = min(np.sqrt(((V(s * (x - shifts)) - W(x)) ** 2).mean(1)).min() for s in (1, -1))
    assert least - 1e-5 < hc.align(V, W).distance <= least


def test_a_large_grid_saved_in_single_precision_is_even():
    x = np.linspace(0, 2 * np.pi, 20_001).astype("f4")
    assert_allclose(F.from_samples(x, np.cos(x)).cos[0], 1, rtol=1e-6)


def test_a_function_of_modes_beyond_the_limit_is_refused():
    assert hc.FourierPotential.from_function(lambda x: np.cos(256 * x)).p == 256
    with pytest.raises(ValueError, match="limit of 256"):
        hc.FourierPotential.from_function(lambda x: np.cos(257 * x))
    x = np.arange(1000) * 2 * np.pi / 1000
    with pytest.raises(ValueError, match="limit of 256"):
        hc.FourierPotential.from_samples(x, np.cos(257 * x))
