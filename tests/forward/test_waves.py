"""`wave_bands` and `wave_momentum` against closed forms, and against tmm."""

import numpy as np
import pytest
import tmm
from scipy.optimize import brentq

import hillcore as hc

LIGHT = 299_792_458


def two_layers(times, contrast, q, n_bands):
    """Roots of the Kronig–Penney relation, written for sin² πq so that nothing cancels."""

    def excess(f):
        a, b = 2 * np.pi * f * np.array(times)[:, None]
        mixing = (contrast - 1) ** 2 / (4 * contrast) * np.sin(a) * np.sin(b)
        return np.sin((a + b) / 2) ** 2 + mixing - np.sin(np.pi * q) ** 2

    # Every gap holds a frequency at which one layer is a whole number of half waves.
    grid = np.append(
        np.linspace(0, n_bands, 20_001) / sum(times),
        np.outer(0.5 / np.array(times), range(n_bands + 1)),
    )
    grid.sort()
    starts = np.flatnonzero(np.diff(excess(grid) > 0))[:n_bands]
    return [brentq(lambda f: excess(f)[0], *grid[j : j + 2], xtol=1e-300) for j in starts]


@pytest.mark.parametrize("contrast", [1.5, 20, 1e4, 1e6])
@pytest.mark.parametrize("speed", [1e-3, LIGHT])
def test_two_layers_at_any_contrast(contrast, speed):
    widths = np.array([130e-9, 47e-9])
    speeds = speed * np.array([1, 0.61])
    q = [0.02, 0.049, 0.051, 0.3, 0.49]
    found = hc.wave_bands(widths, speeds, [400, 400 * contrast], q)
    exact = [two_layers(widths / speeds, contrast, point, 3) for point in q]
    np.testing.assert_allclose(found, exact, rtol=1e-9)


@pytest.mark.parametrize("contrast", [1, 20, 1e6])
def test_long_waves_keep_their_digits(contrast):
    q = np.array([1e-12, 1e-8, 1e-5, 1e-3, 0.04])
    found = hc.wave_bands([1, 2], [3, 5], [1, contrast], q, 1)[:, 0]
    exact = [two_layers([1 / 3, 2 / 5], contrast, point, 1)[0] for point in q]
    np.testing.assert_allclose(found, exact, rtol=1e-13)


def test_the_lowest_frequency_is_zero_at_the_centre_of_every_zone():
    found = hc.wave_bands([1, 2, 3], [3, 1, 2], [1, 1e5, 7], [0, 1, -3, 0.01, -0.01])
    assert found[:3, 0].tolist() == [0, 0, 0]
    assert (found[:, 1] > 0).all()
    assert (found[3] == found[4]).all()


def test_steel_and_epoxy():
    density = np.array([7800, 1180])
    speeds = np.sqrt([200e9, 3.5e9] / density)
    found = hc.wave_bands([5e-3, 5e-3], speeds, density * speeds, 0.5, 2)
    np.testing.assert_allclose(found, [[41_489.43, 168_963.59]], rtol=0, atol=0.005)


def test_a_quarter_wave_stack_in_nanometres_and_hertz():
    n = np.array([1.5, 2.3])
    found = hc.wave_bands(800e-9 / (4 * n), LIGHT / n, 1 / n, 0.5, 2)[0]
    half = 2 / np.pi * np.arcsin(0.8 / 3.8)
    np.testing.assert_allclose(found, LIGHT / 800e-9 * np.array([1 - half, 1 + half]), 1e-13)


@pytest.mark.parametrize(
    "layers, cause",
    [
        (([1, 0], [1, 1], [1, 1]), "widths must be positive"),
        (([1, 1], [1, -1], [1, 1]), "speeds must be positive"),
        (([1, 1], [1, 1], [1, np.nan]), "impedances must be finite"),
        (([1, 1], [1], [1, 1]), "same length"),
        (([], [], []), "at least one layer"),
        (([1, 1], [1, 1], [1, 2e6]), "impedances differ"),
    ],
)
def test_bad_layers_are_refused(layers, cause):
    with pytest.raises(ValueError, match=cause):
        hc.wave_bands(*layers, 0.5)


WIDTHS, INDICES = np.array([0.6, 0.4]), np.array([1.5, 2.5])
GLASS = WIDTHS, 1 / INDICES, 1 / INDICES


@pytest.mark.parametrize(
    ("wave", "expected"), [("TE", [0.2445088, 0.3376259]), ("TM", [0.2676882, 0.3247367])]
)
def test_the_first_stop_band_of_oblique_light(wave, expected):
    found = hc.wave_bands(*GLASS, 0.5, 2, k_parallel=1.5, wave=wave)
    np.testing.assert_allclose(found[0], expected, atol=1e-7)


def test_the_guided_mode_of_a_slab():
    def mismatch(f):
        inside = np.sqrt((7 * np.pi * f) ** 2 - 4)
        return inside * np.tan(inside / 2) - np.sqrt(4 - (2 * np.pi * f) ** 2)

    n = np.array([3.5, 1])
    found = hc.wave_bands([1, 30], 1 / n, 1 / n, 0, 1, k_parallel=2, wave="TE")
    assert found[0, 0] == pytest.approx(brentq(mismatch, 0.1, 0.16, xtol=1e-15), rel=1e-11)


@pytest.mark.parametrize("wave", ["TE", "TM", "fluid", "shear"])
@pytest.mark.parametrize("k_parallel", [0.01, 1.5, 6])
def test_each_wave_obeys_the_relation_for_two_layers(wave, k_parallel):
    speeds, impedances = np.array([1, 0.55]), np.array([1, 3.2])
    # The coefficient p of -(p u')': 1/μ, 1/ε, 1/ρ and the shear modulus.
    p = impedances * speeds if wave in ("TM", "shear") else speeds / impedances
    layers, options = (WIDTHS, speeds, impedances), {"k_parallel": k_parallel, "wave": wave}

    def cosine(f):
        k = np.sqrt((2 * np.pi * f[..., None] / speeds) ** 2 - k_parallel**2 + 0j)
        ratio = (p * k)[..., 0] / (p * k)[..., 1]
        cos, sin = np.cos(k * WIDTHS).prod(axis=-1), np.sin(k * WIDTHS).prod(axis=-1)
        return cos - (ratio + 1 / ratio) / 2 * sin

    q = np.array([0.01, 0.2, 0.45])
    f = hc.wave_bands(*layers, q, **options)
    np.testing.assert_allclose(cosine(f).T, [np.cos(2 * np.pi * q)] * 3, atol=1e-11)
    k = hc.wave_momentum(*layers, f, **options)
    np.testing.assert_allclose(k.T, [q, 1 - q, 1 + q], atol=1e-10)

    f = np.linspace(1e-4, 2, 200)
    k = hc.wave_momentum(*layers, f, **options)
    np.testing.assert_allclose(np.cos(2 * np.pi * k), cosine(f), rtol=1e-11, atol=1e-11)


def test_a_very_long_wave_sees_the_mean_permittivity():
    index = np.sqrt(WIDTHS @ INDICES**2)
    assert hc.wave_momentum(*GLASS, 1e-9) == pytest.approx(1e-9 * index, rel=1e-12, abs=0)
    f = hc.wave_bands(*GLASS, 0, 1, k_parallel=1e-8, wave="TE")[0, 0]
    assert f == pytest.approx(1e-8 / (2 * np.pi * index), rel=1e-12, abs=0)


@pytest.mark.parametrize(("wave", "polarisation"), [("TE", "s"), ("TM", "p")])
def test_the_decay_is_what_tmm_finds_through_many_periods(wave, polarisation):
    f, angle = np.array([0.27, 0.285, 0.3]), 0.7

    def transmitted(periods, frequency):
        n, d = [1, *np.tile(INDICES, periods), 1], [np.inf, *np.tile(WIDTHS, periods), np.inf]
        return tmm.coh_tmm(polarisation, n, d, angle, 1 / frequency)["T"]

    k = hc.wave_momentum(*GLASS, f, k_parallel=2 * np.pi * f * np.sin(angle), wave=wave)
    ratios = [transmitted(61, each) / transmitted(60, each) for each in f]
    np.testing.assert_allclose(np.exp(-4 * np.pi * k.imag), ratios, rtol=1e-8)


@pytest.mark.parametrize(
    ("frequency", "options", "cause"),
    [
        (1, {"k_parallel": 1}, "wave must be one of .* since k_parallel is not 0"),
        (1, {"wave": "s"}, "wave must be one of TE, TM, fluid, shear"),
        (-1, {}, "frequency must not be negative"),
        ([1, 2], {"k_parallel": [1, 2, 3], "wave": "TE"}, "one value or one a frequency"),
    ],
)
def test_wave_momentum_names_what_is_wrong(frequency, options, cause):
    with pytest.raises(ValueError, match=cause):
        hc.wave_momentum(*GLASS, frequency, **options)
