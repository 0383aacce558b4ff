import numpy as np
import pytest
from numpy.testing import assert_allclose

import hillcore as hc


def test_an_electron_in_a_one_nanometre_box_has_0_376_ev():
    units = hc.Units(1, length="nm", energy="eV")
    walls = hc.dirac_comb(1e12, period=units.period)
    assert_allclose(units.from_hill(hc.bands(walls, 0, 1).energies), 0.376030, rtol=1e-5)


def test_a_delta_atom_has_half_a_hartree():
    units = hc.Units(50, length="bohr", energy="hartree")
    atom = hc.dirac_comb(units.to_hill(-1.0), period=units.period)
    energy = hc.bands(atom, 0, 1).energies
    assert_allclose(units.from_hill(energy), -0.5, rtol=1e-9)
    assert_allclose(units.from_hill(energy, "eV"), -13.605693, rtol=1e-7)


def test_the_recoil_of_rubidium_on_its_d2_line():
    units = hc.Units(780.241 / 2, energy="recoil", mass=86.909, mass_unit="u")
    assert_allclose(units.convert(1, "recoil", "kHz"), 3.7710, rtol=1e-4)
    assert_allclose(units.to_hill(1), (np.pi / units.period) ** 2)
    assert_allclose(units.convert(1, "bohr", "angstrom"), 0.529177, rtol=1e-6)


def test_temperatures_and_frequencies():
    """The ALPS tutorial's lattice of 8 recoils, and two conversions from CODATA."""
    units = hc.Units(843 / 2, energy="nK", mass=86.99, mass_unit="u")
    V = hc.FourierPotential(cos=[units.to_hill(4, "recoil")], period=units.period)
    assert units.from_hill(hc.hopping(V)[0]) == pytest.approx(4.77051, rel=2e-5)
    assert units.convert(1, "K", "GHz") == pytest.approx(20.83661912)
    assert units.convert(1, "µeV", "MHz") == pytest.approx(241.7989242)
    assert units.convert(1, "eV", "1/cm") == pytest.approx(8065.543937)


@pytest.mark.parametrize("micro", ["u", "\u00b5", "\u03bc"])
def test_every_sign_for_micro_converts_both_ways(micro):
    units = hc.Units(1, length=f"{micro}m", energy=f"{micro}K")
    assert units.convert(1, f"{micro}m", "nm") == pytest.approx(1000)
    assert units.convert(1000, "nm", f"{micro}m") == pytest.approx(1)
    assert units.convert(1, f"{micro}K", "nK") == pytest.approx(1000)
    assert units.to_hill(1000, "nK") == pytest.approx(units.to_hill(1))


def test_millimetres_and_centimetres():
    units = hc.Units(2, length="cm")
    assert units.convert(3, "cm", "mm") == pytest.approx(30)
    assert units.from_hill(1) == pytest.approx(
        1e-14 * hc.Units(2, length="nm").from_hill(1), abs=0
    )
