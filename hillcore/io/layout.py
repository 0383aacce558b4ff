"""What the columns of a table mean: which is q, which are bands, and which weights."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Reals
from .table import Table
from .text import TableError

_Q = re.compile(
    r"([qk]x?|[qk][ _-]?(points?|path|dist\w*|red\w*|x)|wave ?(number|vector))\b",
    re.I,
)
_OTHER_AXIS = re.compile(r"[qk]_?[yz]\b", re.I)
_NO_NAME = re.compile(r"|\?|unnamed.*", re.I)
_INDEX = re.compile(r"index|idx|id|i|ik|j|n|no\.?|nr\.?|row|#|.*[ _-](index|id|no)", re.I)
_WEIGHT = re.compile(r"(w|wt|weights?)[ _]?\d*", re.I)
_ENERGY = re.compile(r"(e|ε|eps\w*|b(?=\d)|band\w*|[eé]nerg\w*|eigen\w*)[ _.-]?(\d+|\b)", re.I)
_NOT_A_BAND = re.compile(
    r"err|std|uncert|±|\+/?-|occ|spin|gap|dos\b|veloc|^d_?e\d*\b|^temp|(?-i:^T\b)"
    r"|(^|[\d _.])(sd|sem?|dev|var)\b|(^|_)(sigma|σ)_?e|e\d*[ _](sigma|σ)",
    re.I,
)
_LABEL = re.compile(r"band|n|m|band[ _]?(index|no\.?)", re.I)
USECOLS = "Choose the columns with usecols=(q, band, ...), counting from 0"
# A component of k is linear in q, but for the rounding of its last digits.
_LINEAR_TO = 2e-4


class Columns(NamedTuple):
    """A band table with one row for each q, as the file gives it. A hole is NaN."""

    q: Reals
    energies: Reals
    weights: Reals | None
    lines: NDArray[np.intp]  # the line of each energy

    def take(self, rows: np.ndarray) -> "Columns":
        return Columns(*(part if part is None else part[rows] for part in self))  # type: ignore


class Layout(NamedTuple):
    """The bands of a table, and what is known of each column of energies."""

    columns: Columns
    names: list[str]  # the header of each, which may be empty
    doubts: dict[int, str]  # why some of them, counted from 0, may not be bands


def arrange(table: Table, zone: tuple[float, float] | None, *, is_chosen: bool) -> Layout:
    """Find q and the bands. If the columns were chosen, q is first and none is dropped."""
    names = table.names or [""] * table.values.shape[1]
    if not is_chosen and _is_in_pairs(table):
        return Layout(_columns(_stacked_pairs(table), 0, [1], []), names[1::2], {})

    first = 0 if is_chosen else _q_column(table, zone)
    rest = list(range(1, len(names))) if is_chosen else _beside_q(table, first, names)
    weighted = [j for j in rest if _WEIGHT.fullmatch(names[j])]
    bands = [j for j in rest if j not in weighted]
    if not bands or len(weighted) not in (0, 1, len(bands)):
        raise TableError("give a column for each band, and one column of weights or one a band")
    columns = _columns(table, first, bands, weighted)
    band_names = [names[j] for j in bands]
    if is_chosen:
        return Layout(columns, band_names, {})
    if names[first] and names[first] in band_names:
        raise TableError(f"a column {names[first]!r} has no band beside it. {USECOLS}")
    _refuse_strangers(band_names, columns.q, columns.energies)
    return Layout(columns, band_names, _doubts(band_names, columns.q, columns.energies))


def _columns(table: Table, first: int, bands: list[int], weighted: list[int]) -> Columns:
    q = table.values[:, first]
    energies = table.values[:, bands]
    weights = table.values[:, weighted]
    for wrong, cause in (
        (np.isnan(q), "q is missing"),
        (np.isnan(weights).any(axis=1), "a weight is missing"),
        ((weights < 0).any(axis=1), "a weight is negative"),
    ):
        if wrong.any():
            raise TableError(cause, table.lines[wrong.argmax()])
    lines = np.broadcast_to(table.lines[:, None], energies.shape)
    return Columns(q, energies, weights if weighted else None, lines)


def _stacked_pairs(table: Table) -> Table:
    """One pair of columns below the other, which makes blocks."""
    pairs = table.values.reshape(len(table.values), -1, 2).swapaxes(0, 1).reshape(-1, 2)
    used = ~np.isnan(pairs).all(axis=1)
    lines = np.resize(table.lines, len(pairs))
    return table._replace(values=pairs[used], lines=lines[used], names=None)


def is_evenly_spaced(values: Reals) -> bool:
    steps = np.diff(np.unique(values))
    return len(steps) > 0 and bool(np.ptp(steps) < 0.05 * steps.mean())


def are_bands(folded: Reals, energies: Reals) -> bool:
    """Whether the columns rise and fall in turn along the folded q, to 1% of their width."""
    order = folded.argsort()
    repeats = np.diff(folded[order]) < 1e-6
    for m, band in enumerate(energies[order].T):
        rising = (-1) ** m * band
        setback = np.fmax.accumulate(rising) - rising
        slack = 0.01 * (np.fmax.reduce(band) - np.fmin.reduce(band))
        if (setback > slack).any() or (abs(np.diff(band))[repeats] > slack).any():
            return False
    return len(folded) > 3


def _is_in_pairs(table: Table) -> bool:
    """Whether each band has a q column of its own, as a plot digitiser writes."""
    axes = table.values[:, ::2]
    names = (table.names or [])[::2]
    if table.values.shape[1] % 2 or axes.shape[1] < 2 or len(axes) < 3:
        return False
    if np.array_equal(axes[:, 1:], axes[:, :-1]):
        return False  # One q, which may then come in any order.
    if any(names[1:]):
        return all(re.match(r"[xqk]([ _.]?\d+|[ _]\w+)?\b", name, re.I) for name in names)
    # With no names, they must all run one way over one range, from near 0 or below.
    ends = np.array([np.fmin.reduce(axes), np.fmax.reduce(axes)])
    steps = np.diff(axes, axis=0)
    alike = max(np.ptp(ends, axis=1).max(), ends[0, 0]) < 0.25 * np.ptp(ends[:, 0])
    return bool(alike and not ((steps > 0).any() and (steps < 0).any()))


def _beside_q(table: Table, first: int, names: list[str]) -> list[int]:
    """The columns other than q, its repeats, indices, and idle components of k."""
    values = table.values
    repeats = _repeats_of_q(values, first, names)
    return [
        j
        for j, (column, name) in enumerate(zip(values.T, names, strict=True))
        if j not in repeats
        and not _is_row_index(column, name, is_left_of_q=j < first, has_header=any(names))
        and not (_OTHER_AXIS.match(name) and np.ptp(column) == 0)
    ]


def _repeats_of_q(values: Reals, first: int, names: list[str]) -> list[int]:
    """The q column, and those that equal it and are not bands such as E = |q|."""
    rows, width = values.shape
    if rows < 3:
        return [first]
    equal = [j for j in range(width) if np.array_equal(values[:, j], values[:, first])]
    # The table may be several alike, side by side, each with its own copy of q.
    for group in range(2, (width - first) // 2 + 1):
        starts = list(range(first, width, group))
        if (width - first) % group == 0 and set(starts) <= set(equal):
            return starts
    return [
        j for j in equal if j == first or not (_is_unnamed(names[j]) or _ENERGY.match(names[j]))
    ]


def _is_row_index(column: Reals, name: str, *, is_left_of_q: bool, has_header: bool) -> bool:
    """Energies may be integers too, so an index needs a name or a place that says so."""
    if not _is_index(column) or _ENERGY.match(name):
        return False
    if _INDEX.fullmatch(name):
        return True
    if is_left_of_q:
        return _is_unnamed(name) or is_evenly_spaced(column)
    return has_header and _NO_NAME.fullmatch(name) is not None and _counts_rows(column)


def _is_unnamed(name: str) -> bool:
    return name.isdecimal() or _NO_NAME.fullmatch(name) is not None


def _is_index(column: Reals) -> bool:
    return bool((column == np.rint(column)).all()) and len(set(column)) == len(column)


def _counts_rows(column: Reals) -> bool:
    return len(column) > 2 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _q_column(table: Table, zone: tuple[float, float] | None) -> int:
    """The column that is named q; or else the first, unless that is an index."""
    values, names = table.values, table.names
    if values.shape[1] > max(len(values), 4) and is_evenly_spaced(values[0]) and not names:
        raise TableError("q runs along this row; give one row for each q", table.lines[0])
    if names and (named := _column_named_q(values, names)) is not None:
        return named
    if len(values) >= 3 and _is_index(values[:, 0]):
        return _q_beside_index(table, zone)
    if names and _ENERGY.match(names[0]):
        raise TableError(f"the first column is {names[0]!r}, and none is named q. {USECOLS}")
    return 0


def _column_named_q(values: Reals, names: list[str]) -> int | None:
    named = [j for j, name in enumerate(names) if _Q.match(name) and not _INDEX.fullmatch(name)]
    repeated = all(np.array_equal(values[:, j], values[:, named[0]]) for j in named[1:])
    # A header one name short is R's only if the rows are indeed numbered.
    if named and repeated and not (names[0] == "?" and not _is_index(values[:, 0])):
        return named[0]
    if len(named) > 1 and not _is_index(values[:, named[0]]):
        raise TableError(f"more than one column is named like q. {USECOLS}")
    return None


def _q_beside_index(table: Table, zone: tuple[float, float] | None) -> int:
    """The second column if it looks like q; or the index, if the zone is in its terms."""
    index, second = table.values.T[:2]
    has_room = table.values.shape[1] > 2
    if has_room and table.names and _Q.match(table.names[1]):
        return 1
    is_like_q = has_room and is_evenly_spaced(second)
    if zone is not None and _spans(index, zone) and not (is_like_q and _spans(second, zone)):
        return 0
    if is_like_q:
        return 1
    raise TableError(
        "the first column counts the rows, and no other looks like q. If it numbers the points "
        f"k, give those at q = 0 and 1/2 as zone=(centre, edge). {USECOLS}",
        table.lines[0],
    )


def _spans(column: Reals, zone: tuple[float, float]) -> bool:
    """Whether a column reaches both ends of the zone, to within its largest step."""
    step = np.diff(np.unique(column)).max(initial=0)
    return bool(column.min() - step <= min(zone) and max(zone) <= column.max() + step)


def _refuse_strangers(names: list[str], q: Reals, energies: Reals) -> None:
    """A column must not pass for a band if its name, or its name and numbers, say otherwise."""
    order = abs(q).argsort()
    widths = np.fmax.reduce(energies) - np.fmin.reduce(energies)
    is_jagged = np.nansum(abs(np.diff(energies[order], axis=0)), axis=0) > 2.5 * widths
    is_round = (widths == 0) & (energies[0].round(2) == energies[0])
    in_order = not (np.fmax.reduce(energies)[:-1] > np.fmin.reduce(energies)[1:] + 1e-6).any()
    plainly_bands = in_order and not is_round.any() and are_bands(abs(q), energies)
    some_are_energies = any(_ENERGY.match(name) for name in names)
    for m, name in enumerate(names):
        odd_numbers = is_round[m] or is_jagged[m] > is_jagged[0] or name in ("sigma", "σ")
        is_named = not name or name.isdecimal() or any(map(_ENERGY.match, name.split()))
        doubtful = not is_named and (some_are_energies or (m > 0 and odd_numbers))
        is_label = len(names) > 1 and _LABEL.fullmatch(name)
        is_other = is_label or _NOT_A_BAND.search(name) or _OTHER_AXIS.match(name)
        if is_other or (doubtful and not plainly_bands):
            raise TableError(f"the column {name!r} does not look like a band. {USECOLS}")


def _doubts(names: list[str], q: Reals, energies: Reals) -> dict[int, str]:
    """Unnamed columns that look like something else. They may be bands, and so are kept."""
    if len(names) < 2 or len(q) < 2:
        return {}
    is_vector = len(names) > 2 and all(_is_component(q, energies[:, m]) for m in (0, 1))
    doubts = {}
    for m, column in enumerate(energies.T):
        if not _is_unnamed(names[m]):
            continue
        if np.ptp(column) == 0:
            reason = f"is {column[0]:g} throughout, like a component of k or an occupation"
        elif np.array_equal(column, q) or (is_vector and m < 2):
            reason = "is linear in q, like a component of k"
        elif _counts_rows(column):
            reason = "counts the rows, like an index"
        else:
            continue
        doubts[m] = f"the column taken for band {m + 1} has no name and {reason}. {USECOLS}"
    return doubts


def _is_component(q: Reals, column: Reals) -> bool:
    """Whether a column could be a reduced component of k, on a line through the zone."""
    if len(q) < 3 or not (abs(column) <= 1).all():
        return False
    basis = np.column_stack([np.ones(len(q)), q])
    line = basis @ np.linalg.lstsq(basis, column, rcond=None)[0]
    return bool(abs(column - line).max() < _LINEAR_TO)
