"""From lines to cells, and from cells to numbers."""

import csv
import re
from typing import NamedTuple

from .text import TableError

MAX_LINE_LENGTH = 50_000
HINTS = "If the layout was misjudged, give skiprows, delimiter or usecols"

_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eEdD][+-]?\d+)?")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "?"}
_COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])|[%!@&]|//)+')
_TRAILING_COMMENT = re.compile(r"(?<=\d)\s+(#(?!N/A|[A-Z/0]+[!?])|!|//).*")
# None stands for runs of white space. On a tie the earlier one wins.
_SEPARATORS = ("\t", ";", ",", "|", None)
# A line of nothing but numbers needs no scrutiny cell by cell, which is the slow part.
_ONLY_NUMBERS = {
    separator: re.compile(rf" *{number}(?:{between}{number})* *")
    for separator, between, number in (
        ("\t", r" *\t *", _NUMBER.pattern),
        (";", " *; *", _NUMBER.pattern),
        (",", " *, *", _NUMBER.pattern.replace("[.,]", r"\.")),
        (None, r"[ \t]+", _NUMBER.pattern),
    )
}
# The separator is judged from a sample of about this size.
_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 100_000


class Row(NamedTuple):
    """One line of the file."""

    line: int  # counted from 1
    cells: list[str]
    is_comment: bool
    text: str  # all the cells, also those that `usecols` leaves out, and any comment
    is_plain: bool = False  # known to hold nothing but numbers


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def to_numbers(cells: str) -> list[float]:
    """The values of numbers parted by spaces; Fortran's D exponents are understood."""
    return list(map(float, cells.lower().replace(",", ".").replace("d", "e").split()))


def to_number(cell: str) -> float:
    return to_numbers(cell)[0]


def split_rows(
    lines: list[str], skiprows: int, delimiter: str | None, usecols: list[int] | None
) -> list[Row]:
    """Cut every line at the delimiter, or at the one that makes the most sense of the file."""
    lines = lines[skiprows:]
    if max(map(len, lines), default=0) > MAX_LINE_LENGTH:
        number = skiprows + 1 + lines.index(max(lines, key=len))
        raise TableError(f"it is over {MAX_LINE_LENGTH:,} characters long", number)
    separator = None if delimiter == " " else delimiter or _likeliest_separator(lines)
    only_numbers = _ONLY_NUMBERS.get(separator)
    rows = []
    for number, line in enumerate(lines, skiprows + 1):
        if only_numbers and only_numbers.fullmatch(line):
            cells = line.replace(separator or " ", " ").split()
            row = Row(number, cells, False, " ".join(cells), is_plain=True)
        elif line:
            text, is_comment = _uncommented(line)
            cells = _split(text, separator)
            remark = "" if is_comment else line[len(text) :]
            row = Row(number, cells, is_comment, " ".join(cells) + remark)
        else:
            continue
        rows.append(_chosen_cells(row, usecols, line) if usecols else row)
    return rows


def _uncommented(line: str) -> tuple[str, bool]:
    """A line without its comment mark or its trailing comment, and whether it is a comment."""
    if mark := _COMMENT.match(line):
        return line[mark.end() :], True
    return _TRAILING_COMMENT.sub("", line), False


def _likeliest_separator(lines: list[str]) -> str | None:
    content = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    stride = max(len(content) // _SAMPLE_LINES, sum(map(len, content)) // _SAMPLE_CHARACTERS)
    sample = [_uncommented(line)[0] for line in content[:: stride + 1]]
    return max(_SEPARATORS, key=lambda candidate: _sense(sample, candidate))


def _chosen_cells(row: Row, usecols: list[int], line: str) -> Row:
    """The row with only the chosen cells. Words that are too few for that become a comment."""
    width = len(row.cells)
    if -width <= min(usecols) and max(usecols) < width:
        cells = [row.cells[j] for j in usecols]
        return Row(row.line, cells, row.is_comment, row.text, row.is_plain)
    if not row.is_comment and sum(map(is_number, row.cells)) > width / 2:
        raise TableError(f"it has {width} cells, too few for usecols. {HINTS}", row.line)
    return Row(row.line, [_uncommented(line)[0].strip()], True, row.text)


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        # A unit in brackets belongs to the name before it.
        cells = re.findall(
            r'"[^"]*"|\S+(?:\s+[(\[][^\d.)\]][^)\]]*[)\]]|\s+[(\[][12]\S*/[^)\]]*[)\]])?',
            line,
        )
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = line.split(separator)
    return [cell.strip().removeprefix('="').strip("\"' ") for cell in cells]


def _sense(lines: list[str], separator: str | None) -> tuple[int, int]:
    """A score for the lines that split into numbers; then, how even their widths are."""
    score = 0
    widths = set()
    for line in lines:
        cells = _split(line, separator)
        if len(cells) > 1 and (numbers := sum(map(is_number, cells))):
            # Counting lines, not cells, keeps decimal commas from outvoting the spaces.
            text = sum(map(is_text, cells))
            score += 2 if not text else 1 if numbers > text else 0
            widths.add(len(cells) if not text else 0)
    return score, -len(widths - {0})
