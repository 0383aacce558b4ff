"""Objects that versions 0.1 and 0.2 pickled still open. Never regenerate the files."""

import pickle
from pathlib import Path

from numpy.testing import assert_allclose

import hillcore as hc

DATA = Path(__file__).parent / "data"
LAYERS = hc.PiecewisePotential([7, 3], [0, 0.4], effective_masses=[1, 1.4])


def test_a_potential_a_target_and_two_fits():
    V, target, match, miss = pickle.loads((DATA / "pickled-by-0.1.pickle").read_bytes())
    assert hc.PiecewisePotential([4, 2], [0, 1], [(1.0, 0.5)]) == V
    assert hc.cost(V, target) < 1e-24 and hc.fit(target).matched
    assert hc.cost(match.potential, target) <= 1e-10
    assert match.matched and not miss.matched


def test_potentials_bands_and_a_target_of_version_0_2():
    stored = pickle.loads((DATA / "pickled-by-0.2.pickle").read_bytes())
    V = hc.FourierPotential(0.1, [0.3], [0.2], period=10)
    assert stored["fourier"] == V and stored["comb"] == hc.dirac_comb(2.0)
    assert stored["layers"] == LAYERS
    assert_allclose(stored["bands"].energies, hc.bands(V, [0, 0.25, 0.5], 2).energies, 1e-9)
    target = stored["target"]
    assert target == hc.Target([0, 0.25, 0.5], stored["bands"].energies, [1, 2, 1], 10)
    assert target.units == hc.Units(10, energy="meV", mass=0.067)
    assert hc.cost(stored["fourier"], target) < 1e-20 and hc.fit(target).matched


def test_results_of_version_0_2():
    stored = pickle.loads((DATA / "pickled-by-0.2.pickle").read_bytes())
    match = stored["match"]
    assert match.matched and match.nit == 13 and "matched=True" in repr(match)
    assert_allclose(hc.cost(match.potential, stored["target"]), match.cost, rtol=1e-3)
    assert match.history.cost[-1] < 1e-10 < match.history.cost[0]
    assert not stored["miss"].matched and "max_iter=2" in stored["miss"].message
    assert_allclose(stored["layer_fit"].potential.widths, LAYERS.widths, rtol=1e-6)
    assert [finding.rule for finding in stored["findings"]] == ["monotone", "width"]


def test_everything_of_version_0_3():
    stored = pickle.loads((DATA / "pickled-by-0.3.pickle").read_bytes())
    V, target = stored["fourier"], stored["target"]
    assert stored["layers"] == LAYERS and hc.cost(V, target) < 1e-20
    assert_allclose(stored["bands"].energies, target.energies)
    assert hc.cost(V, stored["upper"]) < 1e-20 and hc.fit(stored["upper"]).matched
    assert stored["match"].matched and stored["match"].residuals is None
    assert_allclose(
        hc.cost(stored["measure"].potential, stored["ramp"]), stored["measure"].cost
    )
    assert stored["findings"] == hc.diagnose(stored["ramp"])
    assert_allclose(stored["alignment"].distance, 0.3)
    assert_allclose(stored["design"].errors["x"], 0.5 / 5**0.5)
    assert "x          2      0.22" in str(stored["design"])
    best = stored["extremal"]
    assert_allclose(best.value, hc.band_gaps(best.potential, 1)[0])
    assert best.switching(1.0) > 0 > best.switching(5.0)


def test_new_pickles_hold_no_cache():
    target = hc.Target.from_potential(LAYERS)
    result = hc.fit_layers(target, LAYERS)
    stored = pickle.dumps(result)
    assert b"ReducedTarget" not in stored and b"Segments" not in stored
    assert_allclose(pickle.loads(stored).residuals, result.residuals)
