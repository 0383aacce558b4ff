"""From a text file, or a sheet of a workbook, to its lines."""

import io
import re
import zipfile
from pathlib import Path
from typing import Any

import charset_normalizer

MAX_FILE_BYTES = 20_000_000

_SAVE_AS_CSV = "is neither text nor an .xlsx workbook; save the sheet as .xlsx or CSV"
_ZIP = b"PK\x03\x04"
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": _SAVE_AS_CSV,
    b"\x1f\x8b": "is compressed; unpack it first",
    b"%PDF": "is a PDF; copy its table into a CSV file",
    b"\x93NUMPY": "is a NumPy array; load it with numpy.load and build a Target",
}
_NATIVE = {
    r"\s*&plot\b": "Quantum ESPRESSO's bands.x; read the .gnu file that it wrote beside this",
    r" *\d+( +\d+){3} *\n(.*\n){2} *CAR\b": "VASP's EIGENVAL; export a table, as with VASPKIT",
    r" *\S+ *\n( *\S+ +\S+ *\n){2} *\d+ +\d+ +\d+ *\n": "SIESTA; export a table with gnubands",
    r"(.*\n)*(# Set \d+: \d+ special points|# +Point \d+ +Spin \d| *SET: +\d+ +TOTAL POINTS)": (
        "CP2K's .bs, which keeps k apart from the energies; export a table, as with cp2k_bs2csv"
    ),
}
# Given a free choice, a short table with one Å would pass for Japanese.
_ENCODINGS = [
    "utf_8",
    "utf_16",
    "utf_16_le",
    "utf_16_be",
    "utf_32",
    "utf_32_le",
    "utf_32_be",
    "cp1252",
]
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028")
_FULL_WIDTH = 0xFEE0  # from an ASCII character to its form on East Asian keyboards
_PLAIN = str.maketrans(
    {chr(code + _FULL_WIDTH): chr(code) for code in range(ord("!"), ord("~") + 1)}
    | dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
)


class TableError(ValueError):
    """What is wrong with a table, and on which line. `read_bands` adds the file's name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause if line is None else f"line {line}: {cause}")


def read_lines(
    path: Path, encoding: str | None, sheet: str | int | None
) -> tuple[list[str], str | None]:
    """The lines, with typographic signs and spaces made plain; and a doubt, if any."""
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    for magic, cause in _NOT_TEXT.items():
        if data.startswith(magic):
            raise TableError(f"the file {cause}")
    _require_size(len(data))
    doubt = None
    if data.startswith(_ZIP):
        text, doubt = _sheet_as_text(data, sheet)
    elif sheet is not None:
        raise TableError("the file is no workbook, so sheet does not apply")
    else:
        text = _decoded(data, encoding).rstrip("\0")
    if "\0" in text:
        raise TableError("the file is not text; save the table as CSV")
    if re.match(r"\s*<(\?xml|html|!doctype|table)", text, re.IGNORECASE):
        raise TableError(f"the file {_SAVE_AS_CSV}")
    text = text.translate(_PLAIN)
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    lines = text.split("\n")
    for opening, advice in _NATIVE.items():
        if re.match(opening, "\n".join(line[:200] for line in lines[:6])):
            raise TableError(f"the file is no table, but in the layout of {advice}")
    return lines, doubt


def _require_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise TableError(f"the file is over the size limit of {MAX_FILE_BYTES // 10**6} MB")


def _decoded(data: bytes, encoding: str | None) -> str:
    if encoding is not None:
        try:
            return data.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise TableError(f"it cannot be read with encoding={encoding!r}: {error}") from None
    # A table is all digits and punctuation, which the usual threshold takes for noise.
    matches = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=1)
    if not matches:
        raise TableError(
            "the file is not text in UTF-8, UTF-16, UTF-32 or Windows-1252. If it is in "
            "another encoding, give that, as in encoding='mac_roman'"
        )
    # Its ranking dislikes µ beside Greek letters, but only UTF-8 is ever valid as UTF-8.
    return str(min(matches, key=lambda match: match.encoding != "utf_8" or "\0" in str(match)))


def _sheet_as_text(data: bytes, sheet: str | int | None) -> tuple[str, str | None]:
    """A sheet with a line for each row, and tabs between its cells; and a doubt, if any."""
    try:
        import openpyxl
    except ImportError:
        raise ImportError(
            "reading a workbook needs openpyxl: install it, or hillcore's `excel` extra"
        ) from None
    try:
        _require_size(
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        )
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        tables = {page.title: _rows(page) for page in book.worksheets}
    except TableError:
        raise
    except Exception:  # A damaged workbook can fail in any of its parsers.
        raise TableError(
            f"the file {_SAVE_AS_CSV}, or if it is an archive, unpack it"
        ) from None

    names = list(tables)
    doubt = None
    if sheet is None:
        with_numbers = [name for name in names if re.search(r"\d\t+[-\d]", tables[name])]
        sheet = (with_numbers or names)[0]
        if len(with_numbers) > 1:
            doubt = f"of the sheets {with_numbers}, the first was read; choose one with sheet"
    elif isinstance(sheet, int) and 0 <= sheet < len(names):
        sheet = names[sheet]
    if sheet not in tables:
        raise TableError(f"it has no sheet {sheet!r}; its sheets, counted from 0, are {names}")
    return tables[sheet], doubt


def _rows(page: Any) -> str:
    page.reset_dimensions()  # Some programs state them wrongly.
    cells = list(page.iter_rows())
    rows = [
        ["" if c.value is None else " ".join(str(c.value).split()) for c in row]
        for row in cells
    ]
    width = max(map(len, rows), default=0)
    _require_size(width * len(rows))
    # The sheet's name, or a number's format, may state a unit.
    formats = " ".join({cell.number_format or "" for row in cells for cell in row})
    note = "# sheet: " + ", ".join([page.title, *sorted(re.findall(r'"([^"\n]*)"', formats))])
    return "\n".join([*("\t".join(row + [""] * (width - len(row))) for row in rows), note])
