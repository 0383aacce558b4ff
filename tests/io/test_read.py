"""The files in data/ are synthetic: three bands of one potential, saved in several ways."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hillcore as hc

DATA = Path(__file__).parent / "data"
CLEAN = (DATA / "clean.csv").read_text()
HEADER, *LINES = CLEAN.splitlines()
CELLS = [line.split(",") for line in LINES]
NUMBERS = np.loadtxt(DATA / "clean.csv", delimiter=",", skiprows=1)
BLOCKS = [[f"{row[0]} {row[m]}" for row in CELLS] for m in (1, 2, 3)]


def text(*parts):
    return "\n".join(
        line for part in parts for line in ([part] if isinstance(part, str) else part)
    )


def rows(template):
    return [template.format(*row, i=i) for i, row in enumerate(CELLS)]


def rescaled(factor, header="k,E1,E2,E3"):
    return text(header, (f"{float(q) * factor:.6f},{','.join(rest)}" for q, *rest in CELLS))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "bands.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return hc.read_bands(path, **options)

    return read


def assert_clean(target):
    assert_array_equal(np.column_stack([target.q, target.energies]), NUMBERS)
    assert_array_equal(target.weights, np.ones(11))


@pytest.mark.parametrize(
    "name",
    [
        "clean.csv",
        "spreadsheet-semicolon.csv",
        "spreadsheet-utf16.txt",
        "row-index.csv",
        "blocks.dat.gnu",
    ],
)
def test_sample_files(name):
    assert_clean(hc.read_bands(DATA / name))


def test_the_samples_are_the_bands_of_their_potential():
    V = hc.FourierPotential(0.3, [0.8, -0.4, 0.2], [0.1, 0.3])
    assert hc.cost(V, hc.read_bands(DATA / "clean.csv")) < 1e-19


def test_wavenumbers_are_converted_and_never_folded():
    target = hc.read_bands(DATA / "blocks-wavenumber.dat", period=3, q_unit="wavenumber")
    assert_allclose(target.q, NUMBERS[:, 0], atol=1e-10)
    assert_allclose(target.energies, NUMBERS[:, 1:] * (2 * np.pi / 3) ** 2, atol=1e-9)
    for options in ({}, {"period": 3}, {"q_unit": "reduced"}, {"q_unit": "wavenumber"}):
        with pytest.raises(ValueError, match="q_unit"):
            hc.read_bands(DATA / "blocks-wavenumber.dat", **options)


def test_a_missing_value_gets_weight_zero():
    with pytest.warns(hc.TargetWarning, match="line 6"):
        target = hc.read_bands(DATA / "missing-value.csv")
    known = target.weights > 0
    assert known.sum() == 32 and not known[4, 1]
    assert_array_equal(target.energies[known], NUMBERS[:, 1:][known])


def test_a_typo_names_its_line():
    with pytest.raises(ValueError, match=r"line 8.*0\.1O4"):
        hc.read_bands(DATA / "typo.csv")


SAME = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "shift-jis title": ("バンド\n" + CLEAN).encode("shift-jis"),
    "en dash in cp1252": CLEAN.replace("-", "–").encode("cp1252"),
    **{
        f"line end {end!r}": CLEAN.replace("\n", end)
        for end in ("\r", "\r\n", "\r\r\n", "\n\n")
    },
    **{
        f"separator {mark!r}": CLEAN.replace(",", mark)
        for mark in ("\t", ";", "|", " ", ", ", " \t\t")
    },
    **{
        f"decimal comma, {mark!r}": CLEAN.replace(",", mark).replace(".", ",")
        for mark in ("\t", ";", " ")
    },
    "quoted decimal commas": text(
        HEADER, (",".join(f'"{c.replace(".", ",")}"' for c in r) for r in CELLS)
    ),
    "no header": text(LINES),
    "titles with numbers": text(
        "3 bands at 11 points", "2026-01-31", "Temperature,300", "a,5.43", "", CLEAN
    ),
    "title without header": text("Bands, measured", LINES),
    "excel hint": text("sep=,", CLEAN),
    "comments": text("# q E1 E2 E3", "% 0.1 0.2", rows("{} {} {} {}  # point {i}"), "! end"),
    **{
        f"names {names}": text(names, LINES)
        for names in (
            "q,a,b,c",
            "q,ground band,band 2,band 3",
            "k,sigma,pi,delta",
            "q,low,E2,E3",
        )
    },
    "numbered header": text("q,1,2,3", LINES),
    "pandas array": text("0,1,2,3", LINES),
    "pandas array with index": text(",0,1,2,3", rows("{i},{},{},{},{}")),
    "R row names": text('"q" "E1" "E2" "E3"', rows('"{i}" {} {} {} {}')),
    "index without header": text(rows("{i},{},{},{},{}")),
    "index last": text("q,E1,E2,E3,", rows("{},{},{},{},{i}")),
    "q last": text("E1,E2,E3,q", rows("{1},{2},{3},{0}")),
    "pairs of columns": text(rows("{0},{1},{0},{2},{0},{3}")),
    "named pairs": text("q,E1,q,E2,q,E3", rows("{0},{1},{0},{2},{0},{3}")),
    "three axes": text("kx,ky,kz,E1,E2,E3", rows("{},0,0,{},{},{}")),
    "labels": text(
        "point,q,E1,E2,E3", "Γ," + LINES[0], rows(",{},{},{},{}")[1:-1], "X," + LINES[-1]
    ),
    "padding": text(",,,,,", ",q,E1,E2,E3,", rows(",{},{},{},{},"), ",,,,,"),
    "markdown": text(
        "| q | E1 | E2 | E3 |", "|---|---|---|---|", rows("| {} | {} | {} | {} |")
    ),
    "footer": text(CLEAN, "Source: synthetic"),
    "repeated header": text(HEADER, LINES[:5], HEADER, LINES[5:]),
    "shuffled": text(HEADER, LINES[1::2], LINES[::-2]),
    "blocks with labels": text(
        *(text(f"Band {m}", block) for m, block in enumerate(BLOCKS, 1))
    ),
    "blocks with no gaps": text(*BLOCKS),
    "blocks back and forth": text(BLOCKS[0], "", BLOCKS[1][::-1], "&", BLOCKS[2]),
    "blocks with decimal commas": text(BLOCKS[0], "", BLOCKS[1], "", BLOCKS[2]).replace(
        ".", ","
    ),
    "blocks sorted by q": text(*zip(*BLOCKS, strict=True)),
}


@pytest.mark.parametrize("name", SAME)
def test_an_ordinary_file_reads_as_the_clean_one(read, name):
    assert_clean(read(SAME[name]))


BROKEN = {
    "typo in the first row": (text("O.0" + LINES[0][1:], LINES[1:]), "line 1: 'O.0'"),
    "typo in the last row": (text(LINES[:-1], "O.5" + LINES[-1][3:]), "line 11: 'O.5'"),
    "words for numbers": (text(LINES[:3], "0.15,bad,bad,bad", LINES[4:]), "line 4: 'bad'"),
    "another separator in one row": (
        text(LINES[:3], LINES[3].replace(",", ";"), LINES[4:]),
        "line 4",
    ),
    "summary row": (text(CLEAN + "mean,0.1,1.0,2.0"), "line 13: 'mean'"),
    "short row": (text(LINES[:3], "0.15,1.1,1.7", LINES[4:]), "line 4: it has 3 cells"),
    "long row": (text(LINES[:3], LINES[3] + ",2.0", LINES[4:]), "line 4: it has 5 cells"),
    "decimal commas among commas": (CLEAN.replace(".", ","), "line 2.*decimal commas"),
    "both decimal marks": (
        CLEAN.replace(",", ";").replace("1.1744298987", "1,174"),
        "line 4.*decimal marks",
    ),
    "infinity": (CLEAN.replace("1.1744298987", "inf"), "line 4: 'inf'"),
    "stand-in": (CLEAN.replace("-0.0590509451", "-999"), "line 4: '-999'"),
    "no q": (CLEAN.replace("\n0.1,", "\n,"), "line 4: q is missing"),
    "q twice": (text(CLEAN + "0.1,0.0,1.0,2.0"), "line 13: q = 0.1 .* line 4"),
    "temperature": (text("q,lower,upper,T", rows("{},{},{},300")), "'T'.*usecols"),
    "a constant": (text("q,lower,upper,field", rows("{},{},{},4.5")), "'field'.*usecols"),
    "a reading": (
        text(
            "q,lower,upper,load", (f"{r}{9 + i % 3}" for i, r in enumerate(rows("{},{},{},")))
        ),
        "'load'.*usecols",
    ),
    "half a pair": (text("X,Y,X", rows("{0},{1},{i}.01")), "'X'.*usecols"),
    "a deviation": (text("q,E1,sigma", rows("{},{},0.01")), "'sigma'.*usecols"),
    "a mass": (text("q,E1,mass", rows("{},{},1.{i}")), "'mass'.*usecols"),
    "blocks with weights": (
        text(rows("{0} {1} 0.5"), "", rows("{0} {2} 0.5")),
        "line 13.*two columns",
    ),
    "long form": (text("q,band,E", rows("{0},1,{1}"), rows("{0},2,{2}")), "'band'"),
    "error column above a comment": (text("q,E1,err", "# run 7", rows("{},{},0.01")), "'err'"),
    "unmatched header": (text("# q, energies, weight", rows("{} {} {} {} 5.0")), "line 1"),
    "vaspkit": (text("#K-Path(1/A) Energy(eV)", "# Band 1", BLOCKS[0]), "q_unit"),
    "error column": (text("q,E1,error", rows("{},{},0.01")), "'error'"),
    "index but no q": (text(rows("{i},{1},{2},{3}")), "counts the rows"),
    "transposed": (text(map(",".join, zip(*CELLS, strict=True))), "line 1: q runs along"),
    "pi/a": (rescaled(2), "line 12.*q_unit"),
    "just past the edge": (rescaled(1.1), "q_unit"),
    "small wavenumbers": (rescaled(0.6), "turns flat.*q_unit"),
    "wavenumber header": (rescaled(0.95, "k (1/Å),E1,E2,E3"), "q_unit"),
    "one column": (text(rows("{}")), "column of q"),
    "empty": ("", "no rows"),
    "xlsx": (b"PK\x03\x04" + bytes(99), "workbook.*CSV"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(99), "workbook.*CSV"),
    "binary": (bytes(range(256)), "not text"),
    "too large": (b"0 1\n" * 5_000_001, "size limit of 20 MB"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_names_the_cause(read, name):
    content, cause = BROKEN[name]
    with pytest.raises(ValueError, match=f"bands.csv: .*{cause}"):
        read(content)


def test_other_units_of_q(read):
    assert_clean(read(rescaled(2), q_unit="pi/a"))
    with pytest.raises(ValueError, match="π/period"):
        read(rescaled(2 * np.pi / 6.5), period=6.5)


@pytest.mark.parametrize("mirror", [lambda q: -q, lambda q: 1 - q])
def test_the_whole_zone(read, mirror):
    other_half = (f"{mirror(float(q)):.2f},{','.join(rest)}" for q, *rest in CELLS[1:-1])
    target = read(text(CLEAN, other_half))
    assert len(target.q) == 20
    assert hc.cost(hc.FourierPotential(0.3, [0.8, -0.4, 0.2], [0.1, 0.3]), target) < 1e-19


def test_part_of_the_zone_is_no_error(read):
    assert_array_equal(read(text(LINES[2:8])).q, NUMBERS[2:8, 0])


def test_weights_and_an_empty_band(read):
    assert_array_equal(
        read(text("q,E1,weight", rows("{},{},{i}.5"))).weights, np.arange(11) + 0.5
    )
    with pytest.warns(hc.TargetWarning, match="11 missing"):
        assert not read(text(HEADER, rows("{},{},{},"))).weights[:, 2].any()


def test_the_header_must_agree_with_the_units(read):
    content = text("q,E1 (eV),E2 (eV),E3 (eV)", LINES)
    units = hc.Units(0.5, energy="eV")
    assert_allclose(units.from_hill(read(content, units=units).energies), NUMBERS[:, 1:])
    with pytest.raises(ValueError, match="is in eV"):
        read(content, units=hc.Units(0.5, energy="meV"))


@pytest.mark.parametrize(
    "source", [CLEAN, text(LINES), text(BLOCKS[0], "", BLOCKS[1])], ids=len
)
def test_a_stray_character_never_gives_a_silent_misread(read, source):
    """Whatever is read must be the clean numbers, all of them."""
    random, expected = np.random.default_rng(0), read(source)
    intact = 0
    for _ in range(300):
        at = int(random.integers(len(source)))
        damaged = source[:at] + random.choice(list("xO;,\t '\"/()|:%")) + source[at:]
        if re.search(r"(?m)^%|\d[ \t]\d+$", damaged):
            continue  # A comment mark, or a new last column, is a change of meaning.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                target = read(damaged)
            except ValueError:
                continue
        assert caught or target == expected, damaged
        intact += not caught
    assert intact >= 10  # A space beside a separator, for one, does no harm.


@pytest.mark.parametrize(
    "header", ["# q E1 E2 E3 weight", "# q  band 1  band 2  band 3  weight"]
)
def test_a_header_may_use_another_separator(read, header):
    target = read(text(header, rows("{},{},{},{},5.0")))
    assert target.n_bands == 3 and (target.weights == 5).all()


def test_a_labelled_row_of_whole_numbers_is_kept(read):
    target = read("label,q,E1,E2\nG,0,-12,340\n,0.25,5,280\nX,0.5,41,215")
    assert_array_equal(target.energies[:, 0], [-12, 5, 41])


@pytest.mark.parametrize(
    "header, cause",
    [
        ("k (1/Å),E1,E2,E3", "angstrom"),
        ("k (pi/a),E1,E2,E3", "pi/a"),
        ("k,E1 (mev),E2 (mev),E3 (mev)", "meV"),
        ("k,Energy (keV),,", "does not know"),
    ],
)
def test_stated_units_must_be_the_given_ones(read, header, cause):
    with pytest.raises(ValueError, match=cause):
        read(text(header, LINES), units=hc.Units(0.5), q_unit="wavenumber")


@pytest.mark.parametrize(
    "q", [np.linspace(-0.6, 0.6, 25), np.linspace(0.5, 1, 11), (np.arange(13) + 0.25) / 13]
)
def test_true_bands_beyond_the_zone_are_accepted(read, q):
    table = np.column_stack([q, hc.bands(hc.FourierPotential(cos=[0.3, 0.1]), q).energies])
    content = text(",".join(map(str, row)) for row in table)
    assert_array_equal(read(content, q_unit="reduced").energies, table[:, 1:])


def test_a_note_below_a_written_header_keeps_the_period(read):
    assert read(text("q (period=5.0),E1,E2,E3", "# checked", LINES)).period == 5


@pytest.mark.parametrize(
    "content",
    [
        text(HEADER, "(2pi/a),(eV),(eV),(eV)", LINES),
        text("k (2pi/a)  E1 (eV)  E2 (eV)  E3 (eV)", rows("{} {} {} {}")),
    ],
)
def test_a_stated_unit_that_is_not_converted_warns(read, content):
    with pytest.warns(hc.TargetWarning, match="in eV.*units="):
        assert_clean(read(content))


@pytest.mark.parametrize("header", ["q,a,b", "q,ground band,band 2", "k,sigma,pi"])
def test_two_bands_may_have_any_names(read, header):
    assert_array_equal(read(text(header, rows("{},{},{}"))).energies, NUMBERS[:, 1:3])


def test_a_block_that_lacks_a_point_warns(read):
    with pytest.warns(hc.TargetWarning, match="1 missing"):
        target = read(text(BLOCKS[0], "", BLOCKS[1][:-1]))
    assert target.weights.sum() == 21 and not target.weights[-1, 1]


def test_one_band_measured_in_two_passes_stays_one_band(read):
    assert_array_equal(
        read(text(BLOCKS[0][::2], "", BLOCKS[0][1::2])).energies, NUMBERS[:, 1:2]
    )


def test_equal_blocks_are_degenerate_bands_but_a_way_back_is_not(read):
    assert read(text(BLOCKS[0], BLOCKS[1], BLOCKS[1])).n_bands == 3
    assert read(text(*(text(block, block[::-1]) for block in BLOCKS))).n_bands == 3
