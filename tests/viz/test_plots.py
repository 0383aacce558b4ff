import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import hillcore as hc
from hillcore import viz
from tests.references import precise_bands

V = hc.FourierPotential(cos=[1.0, 0.5], period=3)
TARGET = hc.Target.from_potential(V, 2, 8)
RESULT = hc.fit(TARGET, max_p=1)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize(
    "plot, arguments",
    [
        (viz.plot_potential, [V]),
        (viz.plot_bands, [V]),
        (viz.plot_fit, [RESULT, TARGET]),
        (viz.plot_residuals, [RESULT, TARGET]),
        (viz.plot_convergence, [RESULT]),
    ],
)
def test_takes_an_ax_or_makes_one(plot, arguments, ax):
    assert plot(*arguments, ax=ax) is ax and ax.lines and ax.get_ylabel()
    made = plot(*arguments)
    assert made.figure is not ax.figure and len(made.lines) == len(ax.lines)
    plt.close(made.figure)


def test_draws_the_data_in_the_users_units(ax):
    units = hc.Units(3, energy="meV")
    x, y = viz.plot_potential(V, ax, units=units).lines[0].get_data()
    assert_allclose(y, units.from_hill(V(x)))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x (nm)", "V (meV)")


def test_the_strip_shows_the_residuals(ax):
    strip = viz.plot_fit(RESULT, TARGET, ax).figure.axes[1]
    squares = sum(np.mean(line.get_ydata() ** 2) for line in strip.lines[1:])
    assert_allclose(squares, RESULT.cost)


def test_masses_point_up_or_down(ax):
    viz.plot_potential(hc.PiecewisePotential([3], [0], [(1, 2), (2, -1)]), ax)
    assert [line.get_marker() for line in ax.lines[1:]] == ["^", "v"]


def drawn(lines):
    """The common x of some lines, and their y as columns."""
    x = lines[0].get_xdata()
    assert all(np.array_equal(line.get_xdata(), x) for line in lines)
    return x, np.column_stack([line.get_ydata() for line in lines])


@pytest.mark.parametrize("units", [None, hc.Units(3, energy="meV", mass=0.1)])
def test_the_bands_of_a_potential_are_drawn_across_the_zone(ax, units):
    q, energies = drawn(viz.plot_bands(V, ax, n_bands=4, units=units).lines)
    scale = units.from_hill(1.0) if units else 1
    assert (q[0], q[-1]) == (-0.5, 0.5)
    assert_allclose(energies, scale * precise_bands(V, q, 4, s=15).astype(float), atol=1e-6)
    assert [line.get_color() for line in ax.lines] == [viz.band_colour(m) for m in (1, 2, 3, 4)]


def test_a_target_is_drawn_folded_sorted_and_without_its_holes(ax):
    target = hc.Target([0.9, 0.2, -0.3], [[1, 4], [2, 5], [3, 6]], [[1, 1], [1, 0], [1, 1]])
    q, energies = drawn(viz.plot_bands(target, ax).lines)
    assert_allclose(q, [-0.3, -0.1, 0.2])
    assert_allclose(energies, [[3, 6], [1, 4], [2, np.nan]])


def test_a_fit_is_drawn_as_lines_rings_and_signed_residuals(ax):
    main, strip = viz.plot_fit(RESULT, TARGET, ax).figure.axes
    q, lines = drawn(main.lines[:2])
    assert_allclose(lines, hc.bands(RESULT.potential, q, 2).energies)
    assert_allclose(drawn(main.lines[2:])[1], TARGET.energies)
    q, residuals = drawn(strip.lines[1:])
    assert_allclose(q, TARGET.q)
    assert_allclose(residuals, hc.bands(RESULT.potential, q, 2).energies - TARGET.energies)


@pytest.mark.parametrize("quantity", ["cost", "gradient_norm", "s", "p"])
@pytest.mark.parametrize("along", ["iteration", "time", "eigensolves"])
def test_convergence_draws_the_columns_asked_for(ax, quantity, along):
    x, y = drawn(viz.plot_convergence(RESULT, ax, quantity=quantity, along=along).lines)
    steps = list(RESULT.history)
    assert list(x) == [getattr(step, along, n) for n, step in enumerate(steps)]
    assert list(y[:, 0]) == [getattr(step, quantity) for step in steps]


def test_steps_and_masses_are_drawn_where_they_are(ax):
    viz.plot_potential(hc.PiecewisePotential([1, 2], [5, -1], [(2, 1.5)]), ax, cells=2)
    outline, tips = (line.get_xydata().tolist() for line in ax.lines)
    assert outline == [[0, 5], [1, 5], [1, -1], [3, -1], [3, 5], [4, 5], [4, -1], [6, -1]]
    assert tips == [[2, 2], [5, 2]]


def test_every_plot_of_a_fit_is_in_its_targets_units():
    units = hc.Units(10, energy="meV", mass=0.067)
    true = hc.bands(hc.FourierPotential(cos=[0.1], period=10), [0, 0.25, 0.5], 2)
    target = hc.Target(true.q, true.energies[:, 1], period=10, units=units, first_band=2)
    result = hc.fit(target)
    ax = viz.plot_fit(result, target)
    assert [each.get_ylabel() for each in ax.figure.axes] == ["energy (meV)", "residual (meV)"]
    free, fitted, _, rings = ax.lines
    assert np.allclose(rings.get_ydata(), units.from_hill(true.energies[:, 1]))
    assert fitted.get_ydata().max() == pytest.approx(rings.get_ydata().max(), rel=1e-3)
    assert (free.get_linestyle(), fitted.get_linestyle()) == (":", "-")
    assert viz.plot_bands(target).get_ylabel() == "energy (meV)"
    assert viz.plot_residuals(result, target).get_ylabel() == "fit − target (meV)"
    assert viz.plot_potential(result).get_ylabel() == "V (meV)"
    ax = viz.plot_convergence(result)
    assert ax.get_ylabel() == "cost (meV²)"
    assert np.allclose(
        ax.lines[0].get_ydata() ** 0.5, units.from_hill(result.history.cost**0.5)
    )
