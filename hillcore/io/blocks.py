"""From one block of rows for each band to one column for each."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Reals
from ..checks import MAX_VALUES
from .layout import USECOLS, Columns
from .text import TableError


def side_by_side(columns: Columns) -> Columns:
    """Stand the blocks of a two-column table side by side, if it has any."""
    q, energies, weights, lines = columns
    if energies.shape[1] > 1:
        return columns
    has_clashes = len(_clashes(columns)[0]) > 0
    if has_clashes and (rows := _like_blocks(q, energies[:, 0])) is not None:
        stacked = None if weights is None else weights[rows.T, 0]
        return Columns(q[rows[0]], energies[rows.T, 0], stacked, lines[rows.T, 0])
    if (band := _bands_on_their_own_q(q, energies[:, 0])) is None:
        if has_clashes:
            _refuse_unequal_counts(q, lines[:, 0])
        return columns
    return _on_one_grid(columns, band)


def _on_one_grid(columns: Columns, band: NDArray[np.intp]) -> Columns:
    """Blocks that have their own q, on the union of those, given the band of each row."""
    q, energies, weights, lines = columns
    grid, first, place = np.unique(q, return_index=True, return_inverse=True)
    if len(grid) * (band[-1] + 1) > MAX_VALUES:
        raise TableError(f"its blocks on one grid would hold over {MAX_VALUES:,} energies")
    # Unlike a hole, a point that was never given has weight 0 and needs no warning,
    # unless another band has every point.
    has_full_band = np.bincount(band).max() == len(grid)
    values = np.full((len(grid), band[-1] + 1), np.nan)
    shares = np.full(values.shape, 1.0 if has_full_band else 0.0)
    values[place, band] = energies[:, 0]
    shares[place, band] = 1 if weights is None else weights[:, 0]
    return Columns(grid, values, shares, np.broadcast_to(lines[first], values.shape))


def with_holes_filled(q: Reals, energies: Reals) -> Reals:
    """Harmless values for NaN: interpolated, or in an empty band those of the next above."""
    filled = energies.copy()
    above = np.zeros(len(q))
    for band in filled.T[::-1]:
        holes = np.isnan(band)
        if holes.all():
            band[:] = above
        elif holes.any():
            order = abs(q[~holes]).argsort()
            band[holes] = np.interp(abs(q[holes]), abs(q[~holes])[order], band[~holes][order])
        above = band
    return filled


def refuse_clashes(columns: Columns) -> None:
    """Refuse a q that is given twice with other energies."""
    earlier, later = _clashes(columns)
    if not len(later):
        return
    first = earlier[later.argmin()]
    second = later.min()
    band = (abs(columns.energies[second] - columns.energies[first]) > 0).argmax()
    raise TableError(
        f"q = {columns.q[second]:g} was given other energies on line "
        f"{columns.lines[first, band]}. If that is a corner of a path, pick one segment with "
        f"zone=(centre, edge). If the bands come in blocks, each needs two columns. {USECOLS}",
        columns.lines[second, band],
    )


def _refuse_unequal_counts(q: Reals, lines: NDArray[np.intp]) -> None:
    """Refuse a row for each mode, if some q have more: any of the modes may be the lost one."""
    points, first, counts = np.unique(q, return_index=True, return_counts=True)
    fewest = counts.argmin()
    most = counts.argmax()
    if np.median(counts) > 1 and counts[fewest] < counts[most]:
        raise TableError(
            f"q = {points[fewest]:g} has {counts[fewest]} row(s), but q = {points[most]:g} has "
            f"{counts[most]}. With one row for each mode and unequal counts, the bands cannot "
            "be numbered. Give every q the same number of rows, with nan for a missing energy",
            lines[first[fewest]],
        )


def _clashes(columns: Columns) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The earlier and the later row of each pair that has one q and other energies."""
    order = np.argsort(columns.q, kind="stable")
    # Rows that repeat exactly, like the joint of two paths, do no harm.
    differs = (np.nan_to_num(np.diff(columns.energies[order], axis=0)) != 0).any(axis=1)
    clashes = (np.diff(columns.q[order]) == 0) & differs
    return order[:-1][clashes], order[1:][clashes]


def _like_blocks(q: Reals, energy: Reals) -> NDArray[np.intp] | None:
    """The rows of each band in ascending q, if the table parts into blocks on one grid."""
    counts = np.unique(q, return_counts=True)[1]
    if len(counts) < 2:
        return None
    by_q = np.argsort(q, kind="stable")
    # A corner that is listed twice starts again from its lowest band; extra modes do not.
    ascends = np.diff(energy[by_q])[np.diff(q[by_q]) == 0] >= 0
    if np.ptp(counts) > 0 and (np.diff(q) == 0).sum() == len(ascends) and ascends.all():
        return None
    common = int(np.gcd.reduce(counts))
    for n_bands in (n for n in range(common, 1, -1) if common % n == 0):
        # One block after another, or else the bands in turn at each q.
        for rows in (np.arange(len(q)).reshape(n_bands, -1), by_q.reshape(-1, n_bands).T):
            # Equal blocks are degenerate bands, unless they are one path there and back.
            in_step = (q[rows] == q[rows[0]]).all() and np.ptp(np.diff(rows)) == 0
            rows = np.take_along_axis(rows, q[rows].argsort(axis=1, kind="stable"), 1)
            distinct = len(np.unique(np.nan_to_num(energy[rows]), axis=0)) == n_bands
            if in_step or (distinct and (q[rows] == q[rows[0]]).all()):
                return rows
    return None


def _bands_on_their_own_q(q: Reals, energy: Reals) -> NDArray[np.intp] | None:
    """The band of each row, if q starts over a few times, and each time on another curve."""
    steps = np.diff(q)
    starts = np.flatnonzero(steps * np.sign(np.sign(steps).sum()) < 0) + 1
    runs = [run[~np.isnan(energy[run])] for run in np.split(np.arange(len(q)), starts)]
    if len(runs) < 2 or min(map(len, runs)) < 3:
        return None
    for lower, upper in zip(runs, runs[1:], strict=False):
        order = lower[abs(q[lower]).argsort()]
        below = np.interp(abs(q[upper]), abs(q[order]), energy[order], np.nan, np.nan)
        distance = (energy[upper] - below)[~np.isnan(below)]
        width = max(np.ptp(energy[lower]), np.ptp(energy[upper]))
        if len(distance) < 2 or abs(distance.mean()) < max(0.2 * width, distance.std()):
            return None
    return np.searchsorted(starts, np.arange(len(q)), "right")
