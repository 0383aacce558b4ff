"""Nothing that a table states is passed over: its units, its legs, its sheets."""

import sys

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hillcore as hc
from tests.io.test_read import CELLS, CLEAN, HEADER, LINES, NUMBERS, assert_clean, text
from tests.io.test_read import read as read

MEV = hc.Units(1, energy="meV")
COMMENTS = ["# made by a program", "# of some version", "# on some day", "# for someone"]


@pytest.mark.parametrize("zone", [(0, 0.6), (0.6, 0)])
def test_the_way_back_of_a_closed_path_is_refused(read, zone):
    with pytest.raises(ValueError, match="line 5: k = 0.45 lies on another leg"):
        read("0,0\n.3,.1\n.6,.2\n.7,.3\n.45,.25\n.15,.08\n0,0", zone=zone)


def test_a_second_leg_is_refused_in_reduced_q_and_in_blocks(read):
    k = np.r_[np.linspace(0, 0.5, 11), np.linspace(0.44, 0, 8)]
    band = np.sin(np.pi * k) ** 2 * np.where(np.arange(len(k)) > 10, 1.2, 1)
    for bands in ([band], [band, 3 - band]):
        content = text(*([f"{x} {E}" for x, E in zip(k, each, strict=True)] for each in bands))
        with pytest.raises(ValueError, match="another leg"):
            read(content)


def test_points_added_later_on_the_same_curve_are_kept(read):
    assert_clean(read(text(HEADER, LINES[::2], LINES[1::2])))
    assert_clean(read(text(HEADER, LINES[::2], LINES[-2::-2]), zone=(0, 0.5)))


@pytest.mark.parametrize(
    "content",
    [
        text("# unit: eV", COMMENTS, LINES),
        text("# Energies are in eV.", COMMENTS, CLEAN),
        text(CLEAN, "# unit: eV"),
        text(LINES, "All energies in electronvolts"),
        text("q,E1eV,E2eV,E3eV", LINES),
        text("q,E1_eV_,E2_eV_,E3_eV_", LINES),
        text("q,Energy.eV.,Energy.eV..1,Energy.eV..2", LINES),
        text("q,E1,E2,E3,unit", (f"{line},eV" for line in LINES)),
        text(f"{line} # eV" for line in LINES),
    ],
    ids=range(9),
)
def test_a_unit_counts_wherever_it_is_stated(read, content):
    with pytest.raises(ValueError, match="is in eV"):
        read(content, units=MEV)
    with pytest.warns(hc.TargetWarning, match="is in eV"):
        read(content)
    assert_allclose(
        hc.Units(1).from_hill(read(content, units=hc.Units(1)).energies), NUMBERS[:, 1:]
    )


def test_a_far_note_that_contradicts_the_header_is_a_doubt_but_a_quantity_is_not(read):
    with pytest.warns(hc.TargetWarning, match="says 'eV'"):
        read(text("# unit: eV", COMMENTS, "# in meV", LINES), units=MEV)
    read(text("# cutoff 30 Ry, smearing 0.1eV", COMMENTS, LINES), units=MEV)


@pytest.mark.parametrize(
    "note", ["T (K): 4.2", "Photon energy (eV): 21.2", "THz cavity", "in Hartree approximation"]
)
def test_a_unit_in_passing_is_no_reason_to_refuse(read, note):
    read(text(f"# {note}", COMMENTS, LINES), units=MEV)
    with pytest.warns(hc.TargetWarning, match="all energies are taken in meV"):
        read(text(f"# {note}", LINES), units=MEV)


@pytest.mark.parametrize("header", ["q,Ev,Ec,Ed", "K,E1,E2,E3"])
def test_names_that_only_look_like_units(read, header):
    assert_clean(read(text(header, LINES)))


@pytest.mark.parametrize("note", ["k in units of pi/a", "k is in 1/nm"])
def test_a_comment_may_state_the_unit_of_q(read, note):
    with pytest.raises(ValueError, match="suggests that q is"):
        read(text(f"# {note}", CLEAN))


@pytest.mark.parametrize("title, style", [("bands in eV", "General"), ("bands", '0.000 "eV"')])
def test_a_sheets_name_or_format_may_state_the_unit(tmp_path, title, style):
    book = openpyxl.Workbook()
    book.active.title = title
    for row in NUMBERS.tolist():
        book.active.append(row)
    book.active["B1"].number_format = style
    book.save(path := tmp_path / "bands.xlsx")
    with pytest.raises(ValueError, match="is in eV"):
        hc.read_bands(path, units=MEV)


@pytest.mark.parametrize("name", ["ka/pi", "k*a/π", "kd/pi", "k (pi/a)"])
def test_q_in_units_of_pi_over_a_must_be_read_so(read, name):
    with pytest.raises(ValueError, match="suggests that q is 'pi/a'"):
        read(text(f"{name},E1,E2,E3", LINES))


def test_a_reduced_q_is_not_read_as_anything_else(read):
    for name in ("ka/2pi", "k (2π/a)", "q (reduced)"):
        assert_clean(read(content := text(f"{name},E1,E2,E3", LINES)))
        with pytest.raises(ValueError, match="suggests that q is 'reduced'"):
            read(content, q_unit="pi/a")


@pytest.mark.parametrize("name", ["k (1/?)", "k (2π/alat)", "ka", "k [arb]"])
def test_an_unknown_unit_of_q_is_a_doubt(read, name):
    with pytest.warns(hc.TargetWarning, match="is not known"):
        read(text(f"{name},E1,E2,E3", LINES))


def test_a_rare_encoding_must_be_named(read):
    content = text("k (1/Å),E1,E2,E3", LINES).encode("mac_roman")
    options = {"q_unit": "wavenumber", "units": hc.Units(2 * np.pi)}
    with pytest.raises(ValueError, match="encoding="):
        read(content, **options)
    with pytest.raises(ValueError, match="is in angstrom"):
        read(content, **options, encoding="mac_roman")
    with pytest.raises(ValueError, match="encoding='utf-9'"):
        read(content, encoding="utf-9")


@pytest.mark.parametrize("edge", [0.2, 0.27])
def test_an_edge_that_the_bands_run_through_is_a_doubt(read, edge):
    with pytest.warns(hc.TargetWarning, match="run on smoothly.*2π/alat"):
        read(CLEAN, zone=(0, edge))


def test_a_zone_says_that_k_is_a_point_number(read):
    numbered = text(f"{i},{','.join(row[1:])}" for i, row in enumerate(CELLS))
    with pytest.raises(ValueError, match="counts the rows.*zone"):
        read(numbered)
    assert_allclose(read(numbered, zone=(0, 10)).q, NUMBERS[:, 0])
    assert_clean(read(text(f"{i},{line}" for i, line in enumerate(LINES)), zone=(0, 0.5)))


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "on 3 bands"])
    for name, shift in (("first", 0), ("second", 1)):
        sheet = book.create_sheet(name)
        for row in (["My bands"], [], [None, "q", "E1", "E2", "E3"]):
            sheet.append(row)
        for q, *energies in NUMBERS.tolist():
            sheet.append([None, q, *(energy + shift for energy in energies)])
    book.save(path := tmp_path / "bands.xlsx")
    return path


def test_a_workbook(workbook):
    assert_clean(hc.read_bands(workbook, sheet="first"))
    assert_allclose(hc.read_bands(workbook, sheet=2).energies, NUMBERS[:, 1:] + 1)
    with pytest.warns(hc.TargetWarning, match="choose one with sheet"):
        assert_clean(hc.read_bands(workbook))
    with pytest.raises(ValueError, match="no sheet 'third'.*'second'"):
        hc.read_bands(workbook, sheet="third")


def test_a_workbook_without_openpyxl_and_a_sheet_without_a_workbook(
    workbook, read, monkeypatch
):
    with pytest.raises(ValueError, match="no workbook"):
        read(CLEAN, sheet=0)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="`excel` extra"):
        hc.read_bands(workbook)


def test_no_energy_is_written_that_was_not_given(read, tmp_path):
    path = tmp_path / "out.csv"
    upper = hc.Target([0, 0.25, 0.5], [1.0, 0.6, 0.3], first_band=3)
    with pytest.warns(hc.TargetWarning, match="missing"):
        holed = read(text(HEADER, LINES[:4], f"{CELLS[4][0]},,0.5,2", LINES[5:]))
    masked = hc.Target([0, 0.25, 0.5], [0.0, 7.0, 0.3], [[1], [0], [1]])
    for target, empty in ((upper, 6), (holed, 1), (masked, 0)):
        hc.write_bands(path, target)
        assert np.isnan(np.genfromtxt(path, delimiter=",", skip_header=1)).sum() == empty
        assert hc.read_bands(path) == target


def test_a_result_is_written_in_its_targets_units(read, tmp_path):
    units = hc.Units(5, length="mm", energy="pK")
    V = hc.FourierPotential(cos=[0.8], period=5)
    true = hc.Target.from_potential(V)
    result = hc.fit(hc.Target(true.q, true.energies, period=5, units=units))
    hc.write_potential(path := tmp_path / "V.csv", result, 4)
    assert path.read_text().startswith("x (mm),V (pK)")
    x, values = np.loadtxt(path, delimiter=",", skiprows=1).T
    assert_array_equal(values, units.from_hill(result.potential(x)))
