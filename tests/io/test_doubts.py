"""Tables that could be misread: each is read rightly, or the reader says what is wrong."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hillcore as hc
from tests.io.test_read import BLOCKS, LINES, NUMBERS, rows, text
from tests.io.test_read import read as read

pytestmark = pytest.mark.filterwarnings("error")

Q = NUMBERS[:, 0]


def lines(table):
    return text(" ".join(map(str, row)) for row in table)


def slashed(table):
    return table.replace(" / ", "\n")


@pytest.mark.parametrize(
    "table, usecols",
    [
        ([(q, 0, 0, q * q - 6) for q in Q], (0, 3)),
        ([(q, q, q, q * q - 6) for q in Q], (0, 3)),
        ([(q, 0.3333, q * q - 6) for q in Q], (0, 2)),
        ([(q, round(q / 3, 4), 0.5 - q, q * q - 6) for q in Q], (0, 3)),
        ([(i, q, 0, 0, 2, q * q - 6, 0, 4 - q) for i, q in enumerate(Q, 1)], (1, 5)),
        ([(q, i, q * q - 6) for i, q in enumerate(Q)], (0, 2)),
        ([range(4), *((q, 0, 0, q * q - 6) for q in Q)], (0, 3)),
    ],
    ids=["k00", "kkk", "kx ky", "oblique", "FHI-aims", "index", "pandas"],
)
def test_an_unnamed_column_that_looks_like_no_band_is_told(read, table, usecols):
    with pytest.warns(hc.TargetWarning, match="band 1 has no name.*usecols"):
        read(lines(table), bands=[1])
    skiprows = len(table) - len(Q)
    target = read(lines(table), usecols=usecols, skiprows=skiprows)
    assert_allclose(target.energies[:, 0], Q**2 - 6)


def test_a_flat_band_that_is_alone_named_or_left_out_raises_no_doubt(read):
    assert (read(text(rows("{} 2"))).energies == 2).all()
    assert (read(text("q,E1,E2", rows("{0},-2,{2}"))).energies[:, 0] == -2).all()
    assert_array_equal(read(text(rows("{},{},7")), bands=[1]).energies, NUMBERS[:, 1:2])


def test_a_named_component_of_k_that_varies_is_refused(read):
    with pytest.raises(ValueError, match="'ky'.*usecols"):
        read(text("kx ky E", lines((q, q / 2, 1 - q * q) for q in Q)))


@pytest.mark.parametrize("header", ["", "q,,", "q,,E2", "q,Unnamed: 1,E2"])
def test_integer_energies_are_no_index(read, header):
    table = slashed("0,10,60 / .125,11,52 / .25,12,44 / .375,13,37 / .5,14,35")
    assert read(text(header, table)).energies.T.tolist() == [
        [10, 11, 12, 13, 14],
        [60, 52, 44, 37, 35],
    ]


@pytest.mark.parametrize("header", ["E1,E2,q", "lower,upper,q"])
def test_integer_energies_to_the_left_of_q_are_kept(read, header):
    target = read(slashed(f"{header} / 10,60,0 / 11,52,.2 / 13,44,.4 / 14,41,.5"))
    assert target.energies.T.tolist() == [[10, 11, 13, 14], [60, 52, 44, 41]]


def test_a_band_may_equal_q(read):
    assert_array_equal(read(text(rows("{0},{0}"))).energies[:, 0], Q)
    assert_array_equal(read(text("q,E1,E2", rows("{0},{0},{2}"))).energies[:, 0], Q)


def test_tables_side_by_side_may_each_repeat_q(read):
    target = read(text(rows("{0},{1},{2},{0},{3},1{3}")))
    assert target.n_bands == 4
    assert_array_equal(target.energies[:, :3], NUMBERS[:, 1:])


@pytest.mark.parametrize(
    "unit",
    re.findall(r'"(\S+)"', hc.Units.__doc__.split("energy : str")[1].split("mass : ")[0]),
)
@pytest.mark.parametrize("form", ["q,E1 ({})", "q,E1/{}", "q,E1_{}", "q,E1\n(2pi/a),{}"])
def test_every_unit_of_energy_is_recognised(read, unit, form):
    content = text(form.format(unit), rows("{},{}"))
    units = hc.Units(1, energy=unit)
    assert_allclose(units.from_hill(read(content, units=units).energies), NUMBERS[:, 1:2])
    with pytest.raises(ValueError, match=f"is in {unit}, but"):
        read(content, units=hc.Units(1, energy="pK" if unit == "nK" else "nK"))
    with pytest.warns(hc.TargetWarning, match=f"is in {unit}, but"):
        read(content)


@pytest.mark.parametrize(
    "header, cause",
    [
        ("q,E1 (neV),E2 (neV)", "neV.*does not know"),
        ("q,E1 (kJ/mol),E2 (kJ/mol)", "kJ/mol.*does not know"),
        ("q,E1 (MeV),E2 (MeV)", "MeV.*does not know"),
        ("q,E1 (meV),E2 (eV)", "is in eV"),
        ("q,E1 (µeV),E2 (μeV)", "is in ueV"),
        ("Gap 3 meV\nq,E1 [eV],E2 [eV]", "is in eV"),
        ("# energies in K.\nq,E1,E2", "is in K"),
    ],
)
def test_another_unit_is_refused(read, header, cause):
    with pytest.raises(ValueError, match=cause):
        read(text(header, rows("{},{},{}")), units=hc.Units(1, energy="meV"))


@pytest.mark.parametrize("header", ["q,E (10^-3 eV)", "q,E (arb. units)", "At 50 mK\nq,E"])
def test_a_unit_that_is_unclear_warns(read, header):
    with pytest.warns(hc.TargetWarning, match="taken in eV"):
        read(text(header, rows("{},{}")), units=hc.Units(1))


def test_a_unit_with_a_factor_is_not_taken_for_the_plain_one(read):
    with pytest.warns(hc.TargetWarning, match=r"10\^-3 eV.*taken in meV"):
        read(text("q,E (10^-3 eV)", rows("{},{}")), units=hc.Units(1, energy="meV"))


@pytest.mark.parametrize(
    "header, options",
    [
        ("At 50 mK\nq,E1 (eV),E2 (eV)", {"bands": 1}),
        ("Path G/M/K at 4 K, J = 1\nq,E1(k),E2(k)", {"bands": 1}),
        ("q,E1 (eV),E2 (meV)", {"bands": 1}),
        ("q,E1 (eV),T (K)", {"usecols": (0, 1)}),
    ],
)
def test_the_units_of_other_things_do_not_count(read, header, options):
    units = hc.Units(1)
    target = read(text(header, rows("{},{},{}")), units=units, **options)
    assert_allclose(units.from_hill(target.energies), NUMBERS[:, 1:2])


def test_a_later_block_in_another_unit_is_refused(read):
    with pytest.raises(ValueError, match="is in meV"):
        read(text("# k E(eV)", BLOCKS[0], "# k E(meV)", BLOCKS[1]), units=hc.Units(1))


@pytest.mark.parametrize("stop", [np.pi / 10, 0.4])
@pytest.mark.parametrize("edge", [np.pi / 10, 0.31372549])
@pytest.mark.parametrize("digits", [3, 17])
def test_an_exact_end_of_the_zone_stretches_nothing(read, stop, edge, digits):
    k = np.arange(0, stop, 0.002)
    lines = (f"{x:.{digits}f} {-np.cos(np.pi * x / edge)}" for x in k)
    target = read(text(lines), period=10, zone=(0, edge))
    assert_allclose(target.q, k[k <= edge] / edge / 2, rtol=1e-13)


def test_a_centre_of_zero_is_exact(read):
    assert read(slashed(".0005 1 / .25 2 / .5 3"), zone=(0, 0.5)).q[0] == 0.0005


@pytest.mark.parametrize("edge", [np.pi / 10, np.pi / 5], ids=["rounded up", "rounded down"])
@pytest.mark.parametrize("in_file, typed", [(4, 17), (17, 3), (4, 6)])
def test_a_rounded_end_is_the_edge(read, edge, in_file, typed):
    content = text(f"{2 * q * edge:.{in_file}f} {q * q}" for q in Q)
    target = read(content, zone=(0, round(edge, typed)))
    assert target.q[-1] == 0.5
    assert_allclose(target.q, Q, atol=1e-4)


@pytest.mark.parametrize(
    "table",
    [
        "k,E / 0,0 / 0,1.1 / .25,.06 / .25,.6 / .25,1.6 / .5,.2 / .5,.3",
        "k,E / 0,1.1 / 0,0 / .25,.6 / .25,.06 / .25,1.6 / .5,.2 / .5,.3",
        "0,0 / 0,1.1 / 0,1.2 / 0,4 / .25,.06 / .25,.6 / .5,.2 / .5,.3",
    ],
    ids=["ascending", "in any order", "twice as many at a corner"],
)
@pytest.mark.parametrize("options", [{}, {"bands": [1, 2]}, {"zone": (0, 0.5)}], ids=str)
def test_unequal_counts_of_modes_are_named(read, table, options):
    with pytest.raises(
        ValueError, match=r"has 2 row\(s\), but q = .* has [34].*unequal counts"
    ):
        read(slashed(table), **options)


def test_modes_padded_as_the_error_advises(read):
    table = "0,0 / 0,1.1 / 0,nan / .25,.06 / .25,.6 / .25,1.6 / .5,.2 / .5,.3 / .5,nan"
    target = read(slashed(table), bands=[1, 2])
    assert target.energies.tolist() == [[0, 1.1], [0.06, 0.6], [0.2, 0.3]]


def test_a_row_for_each_mode_with_a_corner_listed_twice(read):
    modes = list(zip(*BLOCKS, strict=True))
    target = read(text(*modes[:5], *modes[4:]))
    assert_array_equal(target.energies, np.insert(NUMBERS, 4, NUMBERS[4], axis=0)[:, 1:])


def test_a_repeated_corner_cites_the_lines_that_differ(read):
    blocks = "0 0 / .5 1 / .5 1 / 1 0 /  / 0 4 / .5 2 / .5 3 / 1 4"
    with pytest.raises(ValueError, match=r"line 8: q = 0.5 .* line 7\. .*zone=.*usecols"):
        read(slashed(blocks))
    assert read(slashed(blocks), zone=(0, 0.5)).energies.tolist() == [[0, 4], [1, 2]]


CP2K = [
    "# Set 1: 2 special points, 2 k-points, 2 bands",
    "#  Special point 1   0.0 0.0 0.0  GAMMA",
    "#  Special point 2   0.5 0.0 0.0  X",
    "#  Point 1      Spin 1:   0.0 0.0 0.0   0.5",
    "#   Band    Energy [eV]     Occupation",
    "       1     -6.1      2.0",
    "       2      1.4      0.0",
]


@pytest.mark.parametrize("start", [0, 1, 3])
def test_cp2k_is_refused_by_name(read, start):
    with pytest.raises(ValueError, match="CP2K.*export"):
        read(text(CP2K[start:]))


def test_the_limits_of_a_table(read, monkeypatch):
    wide = text(f"{q} {m + q}" for m in range(501) for q in (0, 0.5))
    with pytest.raises(ValueError, match="501 bands, and the limit is 500; choose bands"):
        read(wide)
    assert read(wide, bands=501).energies.tolist() == [[500], [500.5]]
    with pytest.raises(ValueError, match="line 2: it is over 50,000 characters"):
        read(text(LINES[0], "1," * 25_001))
    monkeypatch.setattr("hillcore.io.read.MAX_POINTS", 10)
    with pytest.raises(ValueError, match="11 points q, and the limit is 10"):
        read(text(LINES))


@pytest.mark.parametrize(
    "content",
    [
        text(",q (period=3.0),E1,E2,E3", rows("{i},{},{},{},{}")),
        text("E1,E2,E3,q (period=3.0)", rows("{1},{2},{3},{0}")),
        text("Q (PERIOD=3.0),E1,E2,E3", LINES),
        text("q （period=3.0）,E1,E2,E3", LINES),
        text("q (period=3.0);E1;E2;E3", rows("{};{};{};{}")).replace(".", ","),
    ],
    ids=["index", "q last", "capitals", "full-width brackets", "decimal commas"],
)
def test_a_written_file_that_another_program_saved_keeps_its_q_and_period(read, content):
    assert read(content) == hc.Target(Q, NUMBERS[:, 1:], period=3)


def test_weights_for_the_first_band_alone_are_refused(read):
    with pytest.raises(ValueError, match="bands.csv: only band 1 has weights"):
        read(text("q,E1,E2,w1", rows("{},{},{},2.5")))


def test_a_mistyped_period_is_refused(read):
    with pytest.raises(ValueError, match="bands.csv: .*period=3..0.*mistyped"):
        read(text("q (period=3..0),E1,E2,E3", LINES))
