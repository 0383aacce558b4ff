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
    moves = np.flatnonzero(np.diff(k))
    turns = moves[1:][np.diff(np.sign(np.diff(k)[moves])) != 0]
    if not len(turns) or len(turns) > max(2, len(k) / _SHORTEST_LEG):
        return  # One leg, or rows in no order.
    kept = kept[order]
    legs = [leg[kept[leg]] for leg in np.split(np.arange(len(k)), turns + 1)]
    main = max(legs, key=len)
    main = main[np.unique(k[main], return_index=True)[1]]
    # A leap, as to where a second sweep begins, is no part of the leg.
    steps = np.diff(k[main])
    if len(steps) < 2:
        return
    kept &= steps[(k[main].searchsorted(k) - 1).clip(0, len(steps) - 1)] <= _LEAP * np.median(
        steps
    )
    for band in energies.T:
        known = main[~np.isnan(band[main])]
        if len(known) < 3:
            continue
        # A row of the same curve is no further from this leg's chords than its own rows are.
        x, y = k[known], band[known]
        chords = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
        allowed = _OFF_THE_CHORD * abs(y[1:-1] - chords).max() + _SAME_CURVE * np.ptp(y)
        is_off = kept & (abs(band - np.interp(k, x, y, np.nan, np.nan)) > allowed)
        is_off[main.min() : main.max() + 1] = False
        if is_off.any():
            raise TableError(
                f"k = {k[is_off.argmax()]:g} lies on another leg of a path than lines "
                f"{lines[main, 0].min()} to {lines[main, 0].max()}, which pass the same k with "
                "other energies. Keep the rows of one leg, or give the distance along the path",
                lines[is_off.argmax(), 0],
            )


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
    reach = abs(q[furthest])
    line = columns.lines[furthest, 0]
    said = f"the q column reaches {columns.q[furthest]:.6g}"
    slopes = _slopes(q, columns.energies[:, 0])

    # A rounded π/period may overshoot the edge a little.
    outside = abs(q) > 0.5005
    folded = abs(q - np.rint(q))
    if outside.any():
        # A point or two just past the edge would fold well whatever their unit.
        is_evident = q_unit is not None or folded[outside].min() < 0.35
        if not (is_evident and are_bands(folded, columns.energies)):
            turns = min((slopes > 0).sum(), (slopes < 0).sum()) > 2
            path = _ALONG_A_PATH if turns else ""
            raise TableError(
                f"{said}, which as q_unit={q_unit or 'reduced'!r} and period={period:.6g} is "
                f"outside the zone, and does not clearly fold onto bands.{path} {CHOICES}",
                line,
            )
    elif reach < 0.499 and len(slopes):
        if q_unit is None and abs(reach * period / np.pi - 1) < 2e-3:
            raise TableError(f"{said}, which is π/period: a wavenumber? {CHOICES}", line)
        turns_flat = len(slopes) > 3 and 0 < slopes.min() <= slopes[-1] < 0.4 * slopes.max()
        if q_unit is None and reach < 0.44 and turns_flat:
            raise TableError(f"{said}, and band 1 turns flat as at an edge. {CHOICES}", line)
        step = (reach - abs(q).min()) / len(slopes)
        # A grid of midpoints ends half a step short, and digitised points end anywhere.
        is_whole = abs(reach + step / 2 - 0.5) < 1e-3 if is_evenly_spaced(q) else reach > 0.47
        if q_unit != "reduced" and not is_whole and len(slopes) > 2 and abs(q).min() < step:
            return q, f"{said}, and so stops short of the zone's edge. {CHOICES}"
    return q, None


def _slopes(q: Reals, band: Reals) -> Reals:
    known = ~np.isnan(band)
    points, first = np.unique(abs(q[known]).round(9), return_index=True)
    return np.diff(band[known][first]) / np.diff(points)
