"""Which rows of a file are its table, and what they hold."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Reals
from ..checks import MAX_MAGNITUDE
from .cells import HINTS, Row, is_missing, is_number, is_text, to_number, to_numbers
from .stated_units import is_only_a_unit
from .text import TableError

_Q_FIRST = re.compile(r"[qk]\b", re.I)
_OTHER_THAN_BANDS = re.compile(r"weight|err|sigma|uncert", re.I)


class Table(NamedTuple):
    """The numbers of a file. A missing one is NaN."""

    values: Reals  # (rows, columns)
    lines: NDArray[np.intp]  # the line of each row
    names: list[str] | None  # the header of each column, if there is one
    heading: list[str]  # the lines above the numbers, whether or not they give names
    later_headers: list[str]  # those of the blocks further down
    notes: list[str]  # all other words among the numbers and below them


def find_table(rows: list[Row], *, keep_all: bool) -> Table:
    """Set titles, headers and notes apart from the numbers, and read those."""
    data, words = _data_and_words(rows)
    above = [row for row in words if row.line < data[0].line]
    below = words[len(above) :]
    if _numbers_the_columns(data):
        above.append(data.pop(0))

    width = _with_empty_bands(_width(data), data, above)
    names = _names(above, width)
    used = list(range(width)) if keep_all and width > 1 else _used_columns(data, width, names)
    return Table(
        values=_values(data, used),
        lines=np.array([row.line for row in data]),
        names=[names[j] for j in used] if names else None,
        heading=[row.text for row in above],
        later_headers=[" ".join(row.cells) for row in below if _names_q(row.cells)],
        notes=[row.text for row in below if not _names_q(row.cells)] + _labels(data),
    )


def _data_and_words(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows of the table, and the titles, headers and notes."""
    data = []
    words = []
    for row in rows:
        if row.is_plain or (not row.is_comment and _holds_data(row.cells)):
            data.append(row)
        elif any(row.cells):
            words.append(row)
    if not data:
        raise TableError(f"no rows of numbers were found. {HINTS}")
    # Titles may hold numbers too, so the table starts below the last words above it.
    clean = next((row for row in data if _is_clean(row.cells)), data[0])
    uncommented = [row for row in words if not row.is_comment]
    top = max((row.line for row in uncommented if row.line < clean.line), default=0)
    for row in uncommented:
        if row.line >= top and _hides_data(row.cells, len(clean.cells)):
            raise TableError(_not_a_number(next(filter(is_text, row.cells))), row.line)
    return [row for row in data if row.line > top], words


def _labels(data: list[Row]) -> list[str]:
    """The distinct words in the rows of numbers."""
    words = (filter(is_text, row.text.split()) for row in data if not row.is_plain)
    return list(dict.fromkeys(map(" ".join, words)))


def _is_clean(cells: list[str]) -> bool:
    return sum(map(is_number, cells)) > 1 and not any(map(is_text, cells))


def _holds_data(cells: list[str]) -> bool:
    """Whether a row is meant as numbers, though some may be mistyped."""
    filled = [cell for cell in cells if not is_missing(cell)]
    if not any(map(is_text, filled)):
        return bool(filled)
    # A header such as "q, 1, 2, 3", or a label such as "band 2".
    if is_text(filled[0]) and _counts_up(filled[1:]) and not _is_mistyped(filled[0]):
        return False
    if sum(map(is_text, filled)) == 1 and len(filled) > 2:
        return True  # numbers with a label, such as Γ
    numeric = sum(is_number(cell) or _is_mistyped(cell) for cell in filled)
    return len(filled) > 1 and 2 * numeric >= len(filled) and any(map(_has_decimals, filled))


def _is_mistyped(cell: str) -> bool:
    """Whether a cell is mostly a number, with a stray character or three."""
    numeric = len(re.findall(r"[\d.,+-]", cell))
    return (
        2 * numeric > len(cell) and sum(map(str.isalpha, cell)) <= 3 and bool(cell.strip("-"))
    )


def _has_decimals(cell: str) -> bool:
    return re.search(r"\d[.,]\d|^-?\.\d|^-?\d+[eE][+-]?\d+$", cell) is not None


def _hides_data(cells: list[str], width: int) -> bool:
    """Whether a row of words is a damaged row of numbers, and no label or note."""
    filled = [cell for cell in cells if cell]
    if len(filled) > 1 and is_number(filled[0]) and len(cells) == width:
        return True
    joined = " ".join(filled)
    return _is_mistyped(joined) and re.search(r"\d[,;|\s]+[+-]?\d*[.,]\d", joined) is not None


def _counts_up(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and (np.diff([float(c) for c in cells]) == 1).all()


def _numbers_the_columns(data: list[Row]) -> bool:
    """Whether the first row is a header "0, 1, 2, ...", as pandas writes for an array."""
    first = [cell for cell in data[0].cells if cell]
    if len(data) < 2 or len(first) < 2 or first[0] not in ("0", "1") or not _counts_up(first):
        return False
    column = data[0].cells.index(first[0])
    below = [row.cells[column] for row in data[1:] if column < len(row.cells)]
    if _counts_up([first[0], *below]):
        return False
    q = [to_number(cell) for cell in below if is_number(cell)]
    if (first[0] == "0" and 0 in q) or (first[0] == "1" and max(q, default=0) <= 0.5):
        return True
    if len(first) > 2:
        raise TableError(
            f"'{' '.join(first)}' may be a header or a row of data; name the columns "
            "(q, E1, ...), write the numbers with decimals, or give skiprows",
            data[0].line,
        )
    return False


def _width(data: list[Row]) -> int:
    """The number of columns, after checking that every row has them all."""
    ends = [
        len(row.cells) if row.is_plain else max(j for j, c in enumerate(row.cells, 1) if c)
        for row in data
    ]
    usual = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    width = min(usual, max(ends))
    for row, end in zip(data, ends, strict=True):
        if end > width or len(row.cells) < width:
            raise TableError(
                f"it has {len(row.cells)} cells where the other rows have {width}. Leave a "
                "missing value empty or write nan; with decimal commas, part the cells by "
                f"semicolons or tabs. {HINTS}",
                row.line,
            )
    return width


def _with_empty_bands(width: int, data: list[Row], above: list[Row]) -> int:
    """A last band with no values at all is still a band, if the header numbers it."""
    if not above:
        return width
    header = above[-1].cells
    room = min(len(header), min(len(row.cells) for row in data))
    while width < room and re.search(r"\d", header[width]):
        width += 1
    return width


def _names_q(cells: list[str]) -> bool:
    return _Q_FIRST.match(next(filter(None, cells))) is not None


def _names(above: list[Row], width: int) -> list[str] | None:
    """Column names from the header line, joined with a line of units below it."""
    units: list[str] | None = None
    for depth, (line, cells, is_comment, *_) in enumerate(above[:-5:-1]):
        names_q = _names_q(cells)
        if names_q and len(cells) == width - 1 >= 2 and not is_comment:
            return ["?", *cells]  # R leaves the column of row names out of the header
        # A header in a comment need not use the separator of the numbers.
        names = _fitting(cells, width) or (
            _fitting(_respaced(cells), width) if names_q else None
        )
        is_nearest = depth == (0 if units is None else 1)
        if names and units is None and all(map(is_only_a_unit, filter(None, names[1:]))):
            units = names
        # Above a comment or a rule, only a line that names q is believed.
        elif names and (names_q or is_nearest):
            return [
                " ".join(pair).strip()
                for pair in zip(names, units or [""] * width, strict=True)
            ]
        elif names_q and _OTHER_THAN_BANDS.search(" ".join(cells)):
            raise TableError(
                f"the header names more than bands, but not one name a column. {HINTS}", line
            )
    return units


def _fitting(cells: list[str], width: int) -> list[str] | None:
    """The cells as names, if there is one for each column, bar perhaps an index."""
    words = [cell for cell in cells[:width] if cell.strip("-=: ")]
    if len(cells) < width or any(cells[width:]) or len(words) < max(width - 1, 2):
        return None
    return None if width == 2 and words[-1].isdecimal() else cells[:width]  # not "band 1"


def _respaced(cells: list[str]) -> list[str]:
    return re.findall(r"[^\s,;]+(?: \d+\b)?(?: ?[(\[][^)\]]*[)\]])?", " ".join(cells))


def _used_columns(data: list[Row], width: int, names: list[str] | None) -> list[int]:
    """Columns that are not padding, and not labels such as Γ and X."""
    used: list[int] = []
    for j in range(width):
        if any(is_number(row.cells[j]) or _is_mistyped(row.cells[j]) for row in data):
            used.append(j)
            continue
        is_numbered = names is not None and re.search(r"\d", names[j])
        if used and is_numbered and not any(is_text(row.cells[j]) for row in data):
            used.append(j)  # A band with no values still holds its place.
    if len(used) < 2:
        raise TableError(f"a table needs a column of q and one of energies. {HINTS}")
    return used


def _values(data: list[Row], used: list[int]) -> Reals:
    cells = [
        row.cells[j] if row.is_plain else _number_or_nan(row.cells[j], row.line)
        for row in data
        for j in used
    ]
    joined = " ".join(cells)
    if "," in joined and "." in joined:
        first, second = sorted(
            next(i for i, cell in enumerate(cells) if mark in cell) for mark in ",."
        )
        raise TableError(
            f"{cells[second]!r} and {cells[first]!r} on line {data[first // len(used)].line} "
            "use different decimal marks; use one throughout, with no thousands separators",
            data[second // len(used)].line,
        )
    values = np.array(to_numbers(joined))
    too_large = abs(values) > MAX_MAGNITUDE
    if too_large.any():
        i = int(too_large.argmax())
        raise TableError(f"{cells[i]!r} is too large a number", data[i // len(used)].line)
    return values.reshape(len(data), len(used))


def _number_or_nan(cell: str, line: int) -> str:
    if is_number(cell):
        return cell
    if is_missing(cell):
        return "nan"
    raise TableError(_not_a_number(cell), line)


def _not_a_number(cell: str) -> str:
    return f"{cell[:60]!r} is not a number. {HINTS}"
