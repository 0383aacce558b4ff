"""From a table's first column to reduced q, without ever folding a wavenumber."""

from decimal import Decimal

import numpy as np

from ..arrays import TWO_PI, Reals
from .layout import Columns, are_bands, is_evenly_spaced
from .stated_units import CHOICES
from .text import TableError

Q_UNITS = ("reduced", "wavenumber", "pi/a")
_ALONG_A_PATH = " Band 1 turns on the way, as along a path; pick one segment."
# An end of the zone and a row are one point only within this share of the zone.
_SAME_POINT = 2e-3
_ROUNDING = 1e-12
# A band is steep at this part of its largest slope. Two slopes join smoothly if their
# difference is below the second part of their sum.
_STEEP = 0.25
_SMOOTH = 0.25
# Rows that turn more often than once in so many are shuffled.
_SHORTEST_LEG = 5
_LEAP = 3
# A row is on a leg's curve within so many times the leg's bend, plus this part of its range.
_OFF_THE_CHORD = 1.5
_SAME_CURVE = 0.01


def within_zone(columns: Columns, centre: float, edge: float) -> tuple[Columns, str | None]:
    """The rows from the centre to the edge, with their reduced q; and a doubt, if any."""
    k = columns.q
    span = abs(edge - centre)
    k, centre = _reconciled(k, centre, span)
    k, edge = _reconciled(k, edge, span)
    q = (k - centre) / (edge - centre) / 2 + 0.0  # Adding 0 turns -0 into 0.
    kept = (q >= 0) & (q <= 0.5)
    if kept.sum() < 2:
        raise TableError(
            f"zone holds under two rows, for k runs from {k.min():g} to {k.max():g}"
        )
    refuse_second_leg(columns, kept)
    # A corner of a path may be listed twice. The row that is nearer to the segment counts.
    middle = np.flatnonzero(kept).mean()
    for corner in map(np.flatnonzero, (q == 0, q == 0.5)):
        kept[corner[abs(corner - middle).argsort()[1:]]] = False
    doubts = (
        f"the bands run on smoothly through k = {given:g}, so that is probably not the zone's "
        f"{name}. {CHOICES}"
        for name, given, end in (("edge", edge, 0.5), ("centre", centre, 0.0))
        if _runs_on(q - end, columns.energies, kept)
    )
    return columns._replace(q=q).take(kept), next(doubts, None)


def _runs_on(beyond: Reals, energies: Reals, kept: np.ndarray) -> bool:
    """Whether every band keeps its slope through 0, and one is steep. At an end they turn."""
    points, first = np.unique(beyond, return_index=True)
    left, right = points.searchsorted(0, "right") - 1, points.searchsorted(0, "left")
    if left < 1 or right > len(points) - 2:
        return False
    slopes = np.diff(energies[first], axis=0) / np.diff(points)[:, None]
    before, after = slopes[left - 1], slopes[right]
    steepest = np.fmax.reduce(abs(slopes[kept[first][1:] & kept[first][:-1]]), initial=0)
    is_steep = abs(before) > _STEEP * steepest
    is_smooth = abs(after - before) < _SMOOTH * abs(after + before)
    return bool(is_steep.any() and is_smooth[is_steep].mean() > 0.5)


def refuse_second_leg(columns: Columns, kept: np.ndarray) -> None:
    """Refuse a path that comes back over the same k with other bands, as |k| may."""
    order = columns.lines[:, 0].argsort(kind="stable")
    k, energies, _, lines = columns.take(order)
    main = _longest_leg(k, kept[order])
    if len(main) < 3:
        return
    # A leap, as to where a second sweep begins, is no part of the leg.
    steps = np.diff(k[main])
    beside = steps[(k[main].searchsorted(k) - 1).clip(0, len(steps) - 1)]
    others = kept[order] & (beside <= _LEAP * np.median(steps))
    others[main.min() : main.max() + 1] = False
    for band in energies.T:
        if (is_off := others & _is_off_curve(k, band, main)).any():
            raise TableError(
                f"k = {k[is_off.argmax()]:g} lies on another leg of a path than lines "
                f"{lines[main, 0].min()} to {lines[main, 0].max()}, which pass the same k with "
                "other energies. Keep the rows of one leg, or give the distance along the path",
                lines[is_off.argmax(), 0],
            )


def _longest_leg(k: Reals, kept: np.ndarray) -> np.ndarray:
    """Its kept rows, in ascending k. Empty if there is one leg, or the rows are in no order."""
    moves = np.flatnonzero(np.diff(k))
    turns = moves[1:][np.diff(np.sign(np.diff(k)[moves])) != 0]
    if not 0 < len(turns) <= max(2, len(k) / _SHORTEST_LEG):
        return turns[:0]
    leg = max((leg[kept[leg]] for leg in np.split(np.arange(len(k)), turns + 1)), key=len)
    return leg[np.unique(k[leg], return_index=True)[1]]


def _is_off_curve(k: Reals, band: Reals, leg: np.ndarray) -> np.ndarray:
    """Which rows are further from the leg's chords than its own bend explains."""
    known = leg[~np.isnan(band[leg])]
    if len(known) < 3:
        return np.zeros(len(k), bool)
    x, y = k[known], band[known]
    chords = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    allowed = _OFF_THE_CHORD * abs(y[1:-1] - chords).max() + _SAME_CURVE * np.ptp(y)
    return abs(band - np.interp(k, x, y, np.nan, np.nan)) > allowed


def _reconciled(k: Reals, end: float, span: float) -> tuple[Reals, float]:
    """The column and an end of the zone, made to agree where one is the other, rounded."""
    points = np.unique(k)
    step = np.diff(points).max(initial=0)
    neighbours = points[abs(points - end).argsort()[:3]]
    nearest = neighbours[0]
    miss = abs(nearest - end) - _ROUNDING * span
    if miss > min(_SAME_POINT * span, step / 3):
        return k, end
    if miss <= (_last_digit(end) if end else 0):
        return k, nearest  # The end was typed with few digits.
    # On a grid such as 0.002, 0.004, ... the digits are few because they are exact.
    digit = min(map(_last_digit, neighbours))
    if miss <= digit / 2 and digit < step / 10:
        return np.where(k == nearest, end, k), end
    return k, end


def _last_digit(number: float) -> float:
    """The place value of the last digit that is not zero: 0.01 for 1.25."""
    return 10.0 ** int(Decimal(repr(float(number))).normalize().as_tuple().exponent)


def reduced_q(columns: Columns, q_unit: str | None, period: float) -> tuple[Reals, str | None]:
    """Convert the q column, and refuse or doubt one that is not what it is said to be."""
    q = columns.q * {"wavenumber": period / TWO_PI, "pi/a": 0.5}.get(q_unit or "", 1.0)
    furthest = int(abs(q).argmax())
    said = f"the q column reaches {columns.q[furthest]:.6g}"
    # A rounded π/period may overshoot the edge a little.
    fault_of = _fault_beyond_edge if abs(q[furthest]) > 0.5005 else _fault_short_of_edge
    if fault := fault_of(q, columns.energies, q_unit, period):
        raise TableError(f"{said}, {fault} {CHOICES}", columns.lines[furthest, 0])
    if q_unit != "reduced" and _stops_short(q, columns.energies):
        return q, f"{said}, and so stops short of the zone's edge. {CHOICES}"
    return q, None


def _fault_beyond_edge(q: Reals, energies: Reals, q_unit: str | None, period: float) -> str:
    folded = abs(q - np.rint(q))
    # A point or two just past the edge would fold well whatever their unit.
    is_evident = q_unit is not None or folded[abs(q) > 0.5005].min() < 0.35
    if is_evident and are_bands(folded, energies):
        return ""
    slopes = _slopes(q, energies[:, 0])
    turns = min((slopes > 0).sum(), (slopes < 0).sum()) > 2
    return (
        f"which as q_unit={q_unit or 'reduced'!r} and period={period:.6g} is outside the zone, "
        f"and does not clearly fold onto bands.{_ALONG_A_PATH if turns else ''}"
    )


def _fault_short_of_edge(q: Reals, energies: Reals, q_unit: str | None, period: float) -> str:
    reach, slopes = abs(q).max(), _slopes(q, energies[:, 0])
    if q_unit is not None or reach >= 0.499 or not len(slopes):
        return ""
    if abs(reach * period / np.pi - 1) < 2e-3:
        return "which is π/period: a wavenumber?"
    turns_flat = len(slopes) > 3 and 0 < slopes.min() <= slopes[-1] < 0.4 * slopes.max()
    return "and band 1 turns flat as at an edge." if reach < 0.44 and turns_flat else ""


def _stops_short(q: Reals, energies: Reals) -> bool:
    """Whether the points run from the centre, but not as far as the edge."""
    reach, steps = abs(q).max(), len(_slopes(q, energies[:, 0]))
    if reach >= 0.499 or steps <= 2:
        return False
    step = (reach - abs(q).min()) / steps
    # A grid of midpoints ends half a step short, and digitised points end anywhere.
    is_whole = abs(reach + step / 2 - 0.5) < 1e-3 if is_evenly_spaced(q) else reach > 0.47
    return bool(not is_whole and abs(q).min() < step)


def _slopes(q: Reals, band: Reals) -> Reals:
    known = ~np.isnan(band)
    points, first = np.unique(abs(q[known]).round(9), return_index=True)
    return np.diff(band[known][first]) / np.diff(points)
