"""Rules that all Hill bands obey, checked on a target. The Bloch chapter proves them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import EPS, Reals, largest_fall
from ..checks import positive_number
from ..forward.zone import energy_unit, free_bands, half_zone
from .target import Target, energy_text, require_target

Show = Callable[[float], str]

_DEFAULT_TOL = 1e-6
_ROUNDING = 8 * EPS


class Finding(NamedTuple):
    """One rule of Hill bands that a target breaks.

    Attributes
    ----------
    rule : str
        "even", "monotone", "overlap", "width" or "slope". The last two depend on the mass.
    band : int
        Counted from 1. An overlap is between this band and the next.
    size : float
        By how much the rule is broken, as an energy like those of `bands`.
    message : str
        The same in words, and in the target's `units` if it has any.
    """

    rule: str
    band: int
    size: float
    message: str

    def __str__(self) -> str:
        return self.message


def diagnose(target: Target, *, tol: float | None = None) -> list[Finding]:
    """Reasons why no potential with this constant mass can have exactly these bands.

    The bands of a Hill operator are even in q; on [0, 1/2] the odd ones rise and the
    even ones fall; they do not overlap; and none is wider, or anywhere steeper, than the
    free band of the same number. An empty list does not prove that the target can be matched.

    Parameters
    ----------
    target : Target
        The bands to examine.
    tol : float, optional
        Ignore faults up to this energy. The default is 1e-6 (2π/period)². Noise alone
        makes faults of up to about eight standard deviations.

    Returns
    -------
    list of Finding
        One for each rule and band that fails, except that a band which is too wide is not
        also called too steep. Printed, each is a sentence.

    See Also
    --------
    misfit_floor : A sharper test, which bounds the largest error of every potential.

    Examples
    --------
    >>> import hillcore as hc
    >>> print(*hc.diagnose(hc.Target.from_functions([abs], n_q=24)))
    band 1 is 0.5 wide, but with this constant mass none is wider than the free one, 0.25
    """
    require_target(target)
    unit = energy_unit(target.period)
    tol = _DEFAULT_TOL * unit if tol is None else positive_number("tol", tol)
    q, reduced, weights, _ = target.reduced
    energies = np.where(weights > 0, reduced * unit, np.nan)
    tol += _ROUNDING * np.nanmax(abs(energies))
    show = partial(energy_text, target)
    findings = (
        *_uneven(target, show),
        *_misshapen(q, energies, unit, tol, show),
        *_overlapping(energies, show),
    )
    return [finding for finding in findings if finding.size > tol]


def _uneven(target: Target, show: Show) -> Iterator[Finding]:
    q, where = half_zone(target.q)
    known = target.shares > 0
    highest = np.full((len(q), target.n_bands), -np.inf)
    lowest = -highest
    np.maximum.at(highest, where, np.where(known, target.energies, -np.inf))
    np.minimum.at(lowest, where, np.where(known, target.energies, np.inf))
    for m, spread in enumerate((highest - lowest).T, 1):
        size = float(spread.max(initial=0))
        at = q[spread.argmax()]
        text = f"band {m} is not even: its values at q = ±{at:.3g} differ by {show(size)}"
        yield Finding("even", m, size, text)


def _misshapen(
    q: Reals, energies: Reals, unit: float, tol: float, show: Show
) -> Iterator[Finding]:
    n_bands = energies.shape[1]
    # With the even bands turned over, all must rise.
    signs = (-1) ** np.arange(n_bands)
    free = unit * free_bands(q, n_bands) * signs
    is_lowest = True
    for m, band in enumerate((energies * signs).T, 1):
        known = ~np.isnan(band)
        if not known.any():
            continue
        yield _not_monotone(m, q[known], band[known], show, is_lowest)
        is_lowest = False
        too_wide = _too_wide(m, band[known], unit, show)
        if too_wide.size > tol:
            yield too_wide
        else:
            yield _too_steep(m, q[known], band[known], free[known, m - 1], show)


def _not_monotone(m: int, q: Reals, rising: Reals, show: Show, is_lowest: bool) -> Finding:
    size, i, j = largest_fall(rising)
    should, does = ("rise", "falls") if m % 2 else ("fall", "rises")
    text = (
        f"band {m} is not monotone as it must be: it should {should} from q = 0 to "
        f"1/2, but {does} by {show(size)} before q = {q[j]:.3g}"
    )
    runs_backwards = rising[0] - rising[-1] > np.ptp(rising) / 2
    if is_lowest and runs_backwards:
        text += f" (if it is an upper band, such as a hole band, give first_band={m + 1})"
    return Finding("monotone", m, size, text)


def _too_wide(m: int, rising: Reals, unit: float, show: Show) -> Finding:
    width = float(np.ptp(rising))
    free_width = unit * (2 * m - 1) / 4
    text = (
        f"band {m} is {show(width)} wide, but with this constant mass none is wider than "
        f"the free one, {show(free_width)}"
    )
    return Finding("width", m, width - free_width, text)


def _too_steep(m: int, q: Reals, rising: Reals, free: Reals, show: Show) -> Finding:
    size, i, j = largest_fall(free - rising)
    text = (
        f"band {m} is steeper than the free one with this constant mass: from q = {q[i]:.3g} "
        f"to {q[j]:.3g} it {'rises' if m % 2 else 'falls'} by {show(size)} more"
    )
    return Finding("slope", m, size, text)


def _overlapping(energies: Reals, show: Show) -> Iterator[Finding]:
    overlaps = np.nan_to_num(np.fmax.reduce(energies)[:-1] - np.fmin.reduce(energies)[1:])
    for m, size in enumerate(overlaps.tolist(), 1):
        yield Finding("overlap", m, size, f"bands {m} and {m + 1} overlap by {show(size)}")
