"""`read_bands`: a band table from a spreadsheet or an electronic-structure code."""

import math
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..arrays import TWO_PI, Reals
from ..checks import MAX_BANDS, MAX_POINTS, real_vector, same_period, valid_period, whole_number
from ..errors import TargetWarning, warn
from ..inverse.target import Target
from ..units import Units, require_units
from .blocks import refuse_clashes, side_by_side, with_holes_filled
from .cells import is_number, split_rows, to_number
from .layout import Columns, Layout, arrange
from .momenta import Q_UNITS, reduced_q, refuse_second_leg, within_zone
from .stated_units import check_energy_unit, check_q_unit
from .table import Table, find_table
from .text import TableError, read_lines

# How `write_bands` heads its q column. Version 0.1 wrote no mass.
_DECIMAL = r"(\d[\d.,e+-]*)"
_OWN_HEADER = re.compile(
    rf"q ?\(period={_DECIMAL}(?: (\w+))?(?: mass={_DECIMAL} (\w+))?\)", re.I
)
# So many lines above the numbers are the header. All other words are notes.
_HEADER_LINES = 4
_MAX_COLUMN = 10**6


@dataclass(frozen=True)
class _Meaning:
    """What the caller says of the numbers in a table."""

    period: float | None
    q_unit: str | None
    units: Units | None
    zone: tuple[float, float] | None
    bands: list[int] | None


def read_bands(
    path: str | os.PathLike[str],
    *,
    period: float | None = None,
    q_unit: str | None = None,
    units: Units | None = None,
    zone: tuple[float, float] | None = None,
    bands: int | Iterable[int] | None = None,
    first_band: int = 1,
    usecols: Iterable[int] | None = None,
    delimiter: str | None = None,
    skiprows: int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> Target:
    """Read target bands from a text table or an .xlsx workbook, of at most 20 MB.

    The table has q and then one column a band, or one two-column block a band, or one
    pair of columns a band. The separator, decimal mark, titles, comments, headers
    and an index column are recognised. Columns headed "weight", or w1, w2, ..., are
    weights. The rows are sorted by q. An empty cell gets weight 0, with a `TargetWarning`.
    An unnamed column that looks like something else is kept as a band, with a warning too.
    Whatever is broken raises a ValueError that names the line and the cause.

    Parameters
    ----------
    path : path-like
        The file.
    period : float, optional
        The default is that of `units`, or of a file from `write_bands`, or else 2π.
    q_unit : {"reduced", "wavenumber", "pi/a"}, optional
        The zone's edge is at 1/2, π/period or 1. The default is "reduced", but it
        refuses a column that looks like one of the others.
    units : Units, optional
        The file's energies are in ``units.energy``, and are converted. Without it they
        are taken as they stand, as eigenvalues of -d²/dx² + V.
    zone : (centre, edge), optional
        In place of `q_unit`: the first column's values at q = 0 and at q = 1/2. Either
        may be the larger. Rows outside are dropped, so this picks one segment of a path.
    bands : int or sequence of int, optional
        The bands to keep, counted from 1. They become the target's bands from
        `first_band` up, whatever their numbers in the table.
    first_band : int
        The number that the lowest band kept has in the target, as for `Target`.
    usecols : sequence of int, optional
        The columns to read, counted from 0, with q first. This and the next two are as in
        `numpy.loadtxt`, for when the layout is misjudged.
    delimiter : str, optional
        The one character that parts the columns.
    skiprows : int, optional
        The number of lines to pass over at the top.
    sheet : str or int, optional
        The name of a workbook's sheet, or its number from 0. The default is the first that
        holds a table. Workbooks need openpyxl, which the extra ``excel`` brings.
    encoding : str, optional
        That of a text file which is not in UTF-8, UTF-16, UTF-32 or Windows-1252.

    Returns
    -------
    Target
        With q in units of 2π/period, and energies of shape (n_q, n_bands) as eigenvalues
        of -d²/dx² + V.

    See Also
    --------
    write_bands : Writes a table that comes back whole.

    Examples
    --------
    Two of three bands, from a table whose wavenumber reaches the zone's edge at 0.8:

    >>> import pathlib, tempfile, hillcore as hc
    >>> lines = ["k,E1,E2,E3", "0,0.1,1.0,1.2", "0.4,0.2,0.7,1.6", "0.8,0.3,0.5,2.2"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "bands.csv")
    ...     _ = path.write_text("\\n".join(lines))
    ...     target = hc.read_bands(path, zone=(0, 0.8), bands=[1, 2])
    >>> target.q.tolist(), target.energies.shape
    ([0.0, 0.25, 0.5], (3, 2))
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, got {type(path).__name__}")
    if delimiter is not None and not (isinstance(delimiter, str) and len(delimiter) == 1):
        raise ValueError(f"delimiter must be one character, got {delimiter!r}")
    meaning = _valid_meaning(period, q_unit, units, zone, bands)
    first_band = whole_number("first_band", first_band, 1, MAX_BANDS)
    chosen = _numbers("usecols", usecols, -_MAX_COLUMN, 2)
    skipped = whole_number("skiprows", 0 if skiprows is None else skiprows, 0, 10**9)

    file = Path(path)
    try:
        lines, other_sheets = read_lines(file, encoding, sheet)
        rows = split_rows(lines, skipped, delimiter, chosen)
        table = find_table(rows, keep_all=chosen is not None)
        columns, period, doubts = _interpret(table, meaning, is_chosen=chosen is not None)
        energies, weights, holes = _without_holes(columns)
        weights = _shaped_weights(weights, energies.shape[1], table.names or [])
    except TableError as error:
        raise ValueError(f"{file.name}: {error}") from None

    for doubt in filter(None, [other_sheets, *doubts, holes]):
        warn(f"{file.name}: {doubt}", TargetWarning, stacklevel=2)
    energies = units.to_hill(energies) if units else energies
    return Target(columns.q, energies, weights, period, units=units, first_band=first_band)


def _valid_meaning(
    period: float | None,
    q_unit: str | None,
    units: Units | None,
    zone: tuple[float, float] | None,
    bands: int | Iterable[int] | None,
) -> _Meaning:
    if q_unit is not None and q_unit not in Q_UNITS:
        raise ValueError(f"q_unit must be one of {', '.join(Q_UNITS)}; got {q_unit!r}")
    if zone is not None:
        ends = real_vector("zone", zone).tolist()
        if len(ends) != 2 or ends[0] == ends[1] or q_unit is not None:
            raise ValueError(
                "zone must be two different numbers, (centre, edge), with no q_unit"
            )
        zone = (ends[0], ends[1])
    if period is not None:
        period = valid_period(period)
    require_units(units, period)
    if units is not None:
        period = units.period
    return _Meaning(period, q_unit, units, zone, _numbers("bands", bands, 1, 1))


def _interpret(
    table: Table, meaning: _Meaning, *, is_chosen: bool
) -> tuple[Columns, float, list[str | None]]:
    """The bands that were asked for, on reduced q; the period; and what is in doubt."""
    own = _OWN_HEADER.search(" ".join(table.heading))
    header = ", ".join([*table.heading[-_HEADER_LINES:], *(table.names or [])])
    notes = ", ".join(["", *table.heading[:-_HEADER_LINES], *table.notes])
    # Another program may have put an index before the columns of `write_bands`, or moved them.
    is_as_written = own is not None and not any(map(_OWN_HEADER.match, (table.names or [])[1:]))
    layout = arrange(table, meaning.zone, is_chosen=is_chosen or is_as_written)
    period = _own_period(own, meaning) if own else (meaning.period or TWO_PI)
    names = _kept_names(layout, meaning.bands)
    doubts = [
        _first_doubt(layout, meaning.bands),
        check_energy_unit(names, header, notes, table.later_headers, meaning.units),
    ]
    if own:
        # What `write_bands` wrote comes back as it was, in its order, however odd.
        columns, _ = _selected(layout.columns, meaning)
        return (_sorted(columns) if meaning.zone else columns), period, doubts

    _refuse_stand_ins(layout.columns)
    columns, doubt = _selected(side_by_side(layout.columns), meaning)
    doubts.append(doubt)
    refuse_clashes(columns)
    if meaning.zone is None:
        unknown_unit = check_q_unit(header, notes, meaning.q_unit, meaning.units)
        q, doubt = reduced_q(columns, meaning.q_unit, period)
        refuse_second_leg(columns, np.ones(len(q), bool))
        columns = columns._replace(q=q)
        doubts.append(doubt or unknown_unit)
    return _sorted(columns), period, doubts


def _kept_names(layout: Layout, bands: list[int] | None) -> list[str]:
    """The headers of the bands that are kept. In blocks, one header stands for all."""
    if bands is None or max(bands) > len(layout.names):
        return layout.names
    return [layout.names[band - 1] for band in bands]


def _first_doubt(layout: Layout, bands: list[int] | None) -> str | None:
    """A column that is no band also shifts the numbers of those to its right."""
    for m, doubt in layout.doubts.items():
        if bands is None or m < max(bands):
            return doubt
    return None


def _selected(columns: Columns, meaning: _Meaning) -> tuple[Columns, str | None]:
    columns = _only(meaning.bands, columns)
    doubt = None
    if meaning.zone is not None:
        columns, doubt = within_zone(columns, *meaning.zone)
    n_q, n_bands = columns.energies.shape
    if n_bands > MAX_BANDS:
        raise TableError(f"it has {n_bands} bands, and the limit is {MAX_BANDS}; choose bands")
    if n_q > MAX_POINTS:
        raise TableError(f"it has {n_q:,} points q, and the limit is {MAX_POINTS:,}")
    return columns, doubt


def _sorted(columns: Columns) -> Columns:
    return columns.take(columns.q.argsort(kind="stable"))


def _numbers(
    name: str, value: int | Iterable[int] | None, low: int, few: int
) -> list[int] | None:
    if value is None:
        return None
    given = value if isinstance(value, Iterable) else [value]
    numbers = [whole_number(name, number, low, _MAX_COLUMN) for number in given]
    if len(set(numbers)) < max(len(numbers), few):
        raise ValueError(f"{name} must hold at least {few} numbers, all different: {numbers}")
    return numbers


def _only(bands: list[int] | None, columns: Columns) -> Columns:
    if bands is None:
        return columns
    q, energies, weights, lines = columns
    if max(bands) > energies.shape[1]:
        raise TableError(f"bands asks for band {max(bands)}, but it has {energies.shape[1]}")
    kept = np.sort(bands) - 1
    weights = weights if weights is None or weights.shape[1] == 1 else weights[:, kept]
    return Columns(q, energies[:, kept], weights, lines[:, kept])


def _own_period(header: re.Match[str], meaning: _Meaning) -> float:
    """The period in a header from `write_bands`, which must agree with the caller."""
    if not all(map(is_number, filter(None, header.group(1, 3)))):
        raise TableError(f"the header {header[0]!r} holds a mistyped number")
    stated = to_number(header[1])
    length, mass, mass_unit = (part and part.lower() for part in header.groups()[1:])
    period = meaning.period
    q_unit = meaning.q_unit
    units = meaning.units
    if period is not None and not same_period(period, stated):
        raise TableError(f"the header gives period={stated:.10g}, not {period:.10g}")
    if q_unit not in (None, "reduced"):
        raise TableError(f"its q is reduced, so q_unit={q_unit!r} does not apply")
    if length != (units.length if units else None):
        needs = f"units with length={length!r}" if length else "no units"
        raise TableError(f"it was written with {needs}, and must be read likewise")
    if mass and units:
        written = replace(units, mass=to_number(mass), mass_unit=mass_unit)
        if not math.isclose(written.kilograms, units.kilograms, rel_tol=1e-6):
            raise TableError(
                f"it was written with mass={mass} ({mass_unit}), but units has "
                f"mass={units.mass:g} ({units.mass_unit})"
            )
    return stated


def _refuse_stand_ins(columns: Columns) -> None:
    energies = columns.energies
    suspect = np.isin(abs(energies), (999, 9999, 99999))
    suspect &= np.nanmax(abs(energies), axis=0, where=~suspect, initial=0) < 300
    if suspect.any():
        i, j = np.argwhere(suspect)[0]
        cause = (
            f"'{energies[i, j]:g}' looks like a stand-in for a missing value; leave it empty"
        )
        raise TableError(cause, columns.lines[i, j])


def _shaped_weights(weights: Reals | None, n_bands: int, names: list[str]) -> Reals | None:
    """One column of weights is for all the bands, unless it is headed w1."""
    if weights is None or weights.shape[1] > 1:
        return weights
    if "w1" not in names:
        return weights[:, 0]
    if n_bands > 1:
        raise TableError("only band 1 has weights; add w2, ..., or rename 'w1' to 'weight'")
    return weights


def _without_holes(columns: Columns) -> tuple[Reals, Reals | None, str | None]:
    """Energies and weights, with weight 0 and a harmless value in each hole; and a warning."""
    q, energies, weights, lines = columns
    if not (missing := np.isnan(energies)).any():
        return energies, weights, None
    if missing.all():
        raise TableError("every energy is missing")
    if weights is None:
        weights = np.ones(1)
    lost = lines[missing & (weights > 0)]
    where = ", ".join(map(str, np.unique(lost)[:5])) + (", ..." if len(set(lost)) > 5 else "")
    doubt = (
        f"{len(lost)} missing value(s) given weight 0, on line {where}" if len(lost) else None
    )
    return with_holes_filled(q, energies), np.where(missing, 0.0, weights), doubt
