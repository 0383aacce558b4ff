"""`cost_floor`: a lower bound on the cost of the first band, over all potentials of a period.

A `Target` gets the bound of `points`, which is linear in the band. A function is interpolated
(`curve`), and gets the larger of that bound and the one in the inverse of the band
(`relaxation`, `edges`). Allowances for errors are subtracted from the root mean square misfit.

See the chapter "Which curves are bands?". Neither bound has been refereed.

References
----------
Angeris, Vučković and Boyd (2019), ACS Photonics 6, 1232: bounds on a design by duality.
"""

from collections.abc import Callable
from typing import Any

from ...checks import EPS, TWO_PI, Reals, same_period, valid_period
from ...errors import ResolutionWarning, warn
from ...forward.solver import DEFAULT_TOL
from ...forward.zone import energy_unit
from ..target import Target
from .curve import IsotonicCurve, gauss_rule, spline_of_function
from .edges import Bracket, branch_and_bound
from .points import floor_at_points

# Allowances for rounding, taken off the root mean square misfit: a fraction of itself,
# and a fraction of the largest energy.
_MISFIT_ROUNDING = 1e-9
_ENERGY_ROUNDING = 64 * EPS
# A duality gap below this fraction of the best flat band's cost is not worth closing.
_NEGLIGIBLE_GAP = 1e-7


def cost_floor(band: Callable[[Any], Any] | Target, *, period: float = TWO_PI) -> float:
    """A cost that no potential of this period, with a constant mass, can beat with band 1.

    If a fit comes close to it, the target is to blame, and not the search. The converse
    does not hold: the floor may be loose, and a floor of 0 does not make a target a band.
    Another period, another mass, or layers with `effective_masses` may cost less.

    Parameters
    ----------
    band : callable or Target
        The target b, as a function of q on [0, 1/2]. Or a `Target` with one band, at any
        points and with any weights; nothing is assumed between its points.
    period : float
        The period of the potentials. A `Target` brings its own.

    Returns
    -------
    float
        A squared energy. For a `Target`, a lower bound on `cost` on that target, noise
        included. For a function, a lower bound on the mean of (b - ε₁)² over the zone. That
        is an integral, and the `cost` on samples of b can be below it.

    Warns
    -----
    ResolutionWarning
        If the search for a function's floor stops at its limit of work. The result is still
        a lower bound, but may be less sharp.

    See Also
    --------
    misfit_floor : A lower bound on the largest error, for several bands.

    Notes
    -----
    The bounds are those of convex relaxations, certified by duality. One is linear in the
    band, and serves for any points. A function also gets a second, in the inverse of the band,
    which is slower and often a little sharper. Not proved are their quadrature, the sampling
    of their families of curves, the interpolation of a function, and rounding. Allowances are
    taken off for the last three.

    Examples
    --------
    >>> import hillcore as hc
    >>> print(f"{180 * hc.cost_floor(abs):.2f}")  # a constant potential costs 1/180
    1.00
    >>> steep = hc.Target([0, 0.5], [0, 0.45])  # a first band is at most 1/4 wide
    >>> print(f"{hc.cost_floor(steep):.4f}")  # so the best misses each point by 0.1
    0.0100
    """
    period = valid_period(period)
    if not isinstance(band, Target):
        return _floor_of_function(band, energy_unit(period))
    if period != TWO_PI and not same_period(period, band.period):
        raise ValueError(f"period is {period:.10g}, but band has period {band.period:.10g}")
    if band.n_bands != 1:
        raise ValueError(f"band must be a Target with one band, but has {band.n_bands}")
    reduced = band.reduced
    counted = reduced.weights[:, 0] > 0
    energies = reduced.energies[counted, 0]
    # No band can remove the scatter among points with the same |q|.
    scatter = band.reduced.scatter
    floor = scatter + floor_at_points(reduced.q[counted], energies, reduced.weights[counted, 0])
    # `cost` judges computed bands, which may be off by the solver's tolerance.
    return _subtract_allowance(
        floor, DEFAULT_TOL + _rounding(energies), energy_unit(band.period)
    )


def _floor_of_function(band: Callable[[Any], Any], unit: float) -> float:
    spline, allowance = spline_of_function(band, unit)
    q, weights = gauss_rule()
    energies = spline(q)
    allowance += _rounding(energies)
    known = Bracket(floor_at_points(q, energies, weights), _parabola_cost(q, energies, weights))
    variance = weights @ (energies - weights @ energies) ** 2
    atol = _NEGLIGIBLE_GAP * variance + _rounding(energies) ** 2
    bracket = branch_and_bound(IsotonicCurve(spline), known, atol)
    floor = _subtract_allowance(bracket.low, allowance, unit)
    if not bracket.is_sharp(atol):
        warn(
            f"cost_floor stopped at its limit of work. {floor:.3g} is a lower bound, but a "
            f"full search might have raised it as far as {bracket.high * unit**2:.3g}",
            ResolutionWarning,
            stacklevel=3,
        )
    return floor


def _parabola_cost(q: Reals, energies: Reals, weights: Reals) -> float:
    """The minimum cost of c + sq² with 0 ≤ s ≤ 1. Bands approach it, so no floor is higher."""
    parabola = q**2 - weights @ q**2
    centred = energies - weights @ energies
    scale = (weights @ (parabola * centred) / (weights @ parabola**2)).clip(0, 1)
    return float(weights @ (centred - scale * parabola) ** 2)


def _rounding(energies: Reals) -> float:
    return _ENERGY_ROUNDING * float(abs(energies).max())


def _subtract_allowance(floor: float, allowance: float, unit: float) -> float:
    """Lower the root mean square misfit, and return the cost in the period's own unit."""
    misfit = (1 - _MISFIT_ROUNDING) * max(floor, 0) ** 0.5 - allowance
    return float(max(misfit, 0) * unit) ** 2
