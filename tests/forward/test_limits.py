"""Large inputs within the limits get the right answer, and those beyond get true advice."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hillcore as hc

F, P = hc.FourierPotential, hc.PiecewisePotential


def sliced(V, parts):
    """The same potential, with each layer cut into equal parts."""
    masses = None if V.effective_masses is None else V.effective_masses.repeat(parts)
    widths = V.widths.repeat(parts) / parts
    return P(widths, V.heights.repeat(parts), V.deltas, effective_masses=masses)


def forbid(monkeypatch, path):
    monkeypatch.setattr(path, lambda *_, **__: pytest.fail(f"{path} was called"))


def test_many_layers_keep_their_density_at_a_closed_gap_and_on_a_narrow_band():
    free = sliced(P([2 * np.pi], [0]), 100)
    assert_allclose(hc.density_of_states(free, [0.25, 1 + 1e-9]), [2, 1], rtol=1e-7)
    deep = P([1, 2], [0, 60])
    middle = hc.band_edges(deep, 1).mean()
    expected = 2 / (np.pi * hc.band_widths(deep, 1)[0])
    assert_allclose(hc.density_of_states(sliced(deep, 64), middle), expected, rtol=1e-9)


def test_a_high_energy_in_a_deep_well_is_not_above_the_last_band():
    """The well is nearly a box of width 1, whose levels are (πn)²."""
    V = P([1, 5], [0, 1e10])
    assert hc.integrated_density_of_states(V, (100.5 * np.pi) ** 2) == 100


def test_the_density_reaches_exactly_the_stated_band():
    free = P([2 * np.pi], [0])
    assert_allclose(hc.integrated_density_of_states(free, 248.9**2), 497.8)
    with pytest.raises(ValueError, match="above band 498"):
        hc.integrated_density_of_states(free, 249.1**2)


@pytest.mark.parametrize("masses", [None, [1, 2]])
@pytest.mark.parametrize(
    "call, takes_s",
    [
        (hc.zak_phase, False),
        (lambda V: hc.wannier_function(V, 0), False),
        (lambda V: hc.bloch_functions(V, 0, 0), True),
    ],
)
def test_too_many_layers_are_refused_before_any_solve(call, takes_s, masses, monkeypatch):
    forbid(monkeypatch, "hillcore.forward.solver.exact_bands")
    with pytest.raises(ValueError, match="258 pieces.* 256; use fewer") as caught:
        call(sliced(P([1, 1], [0, 1], effective_masses=masses), 129))
    assert ("pass s" in str(caught.value)) == (takes_s and masses is None)


def test_too_many_dirac_masses_are_counted_in_pairs():
    with pytest.raises(ValueError, match="10,001 entries; the limit is 10,000"):
        P([1], [0], [(0.5, 1.0)] * 10_001)


def test_a_gap_called_closed_is_below_the_stated_size():
    """A light mass raises the energy scale, and with it what counts as closed."""
    V = P([np.pi, np.pi], [0, 1e-6], effective_masses=[1e-4, 1e-4])
    assert 1e-7 < hc.band_gaps(V, 1)[0] < 1e-5
    with pytest.raises(hc.ClosedGapError, match="below 1e-05"):
        hc.zak_phase(V)
