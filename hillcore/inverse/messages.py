"""The end of every fit: its result, and all the sentences that its message can hold.

A message reads "<matched or not>: <why the fit ended>. <remarks>". No sentence may say more
than the fit has shown, and so a fit that the user stopped says only that. The last part of this
file has what can be shown to stand between a fit and its target.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..forward.zone import energy_unit, fold, free_bands
from ..potentials import PiecewisePotential, Potential
from .diagnosis import Finding, diagnose
from .monitor import Monitor
from .result import FitResult, History
from .target import MAX_FLOOR_BANDS, Target, energy_text

Bounds = tuple[float, float]

STOPS = {
    "work": "stopped at the default budget of a few seconds; give max_time to go on",
    "max_time": "stopped at the budget of max_time={monitor.max_time:g} seconds",
    "max_iter": "stopped at the budget of max_iter={monitor.max_iter} iterations",
    "callback": "stopped by the callback",
    "interrupt": "interrupted",
}
# What `fit` may minimise.
COST = "the cost"
PENALISED_COST = "the cost plus the penalty"
LARGEST_ERROR = "the largest error"
# The stopping rules of the article's two algorithms.
SMALL_GRADIENT = "the gradient fell below gtol"
SMALL_CRITERIA = "the gradient fell below gtol, and both criteria below eta"
NO_DESCENT = (
    "the line search found no lower cost, as at a kink or at the level of rounding, but the "
    "gradient is above gtol"
)
MAX_S_REACHED = "stopped at the budget of max_s={}"

_REMEDY = "For a smaller one, give (tighter) bounds, or a larger accuracy."
_MOST_FAULTS_NAMED = 3
# A larger violation of the first-order conditions is reported as a failure of them.
_NEARLY_OPTIMAL = 1e-2


def conclude(
    monitor: Monitor,
    potential: Potential,
    cost: float,
    *,
    rule: str = "",
    explain_miss: Callable[[], str] | None = None,
    remark: str = "",
    success: bool = True,
    s: int | None = None,
    p: int | None = None,
    optimality: float | None = None,
    largest: float | None = None,
) -> FitResult:
    """The result of a fit that returns `potential`, whose `cost` is that of converged bands.

    A method with a stopping rule of its own names it in `rule`. Any other ends at `tol`, and
    gives `explain_miss` for the case that it finished without reaching it. One that minimised
    the `largest` error is judged by that.
    """
    judged = cost if largest is None else monitor.target.n_bands * largest**2
    matched = bool(judged <= monitor.tol)
    stopped = monitor.stopped
    ran_out_of_time = not matched and monitor.was_short and monitor.max_time is not None

    if stopped:
        reason = STOPS[stopped].format(monitor=monitor) + "."
    elif rule:
        reason = f"{rule}."
    elif not matched and explain_miss is not None:
        reason = explain_miss()
    elif monitor.has_accuracy:
        reason = "the misfit is within accuracy."
    else:
        reason = "the cost reached tol."
    remark = "" if stopped else remark
    is_miss = not matched and (not stopped or stopped == "work")
    floors = _floors(monitor.target, potential) if is_miss else ""
    return FitResult(
        potential=potential,
        cost=cost,
        success=success and not stopped and not ran_out_of_time,
        message=_joined(
            f"{_headline(monitor, cost, matched, largest)}:", reason, remark, floors
        ),
        nit=max(len(monitor.records) - 1, 0),
        nfev=monitor.nfev,
        s=s,
        p=p,
        history=History(monitor.records),
        matched=matched,
        optimality=optimality,
        target=monitor.target,
    )


def fourier_miss(
    monitor: Monitor,
    p: int,
    extremes: Bounds,
    *,
    bounds: Bounds,
    max_p: int,
    is_even: bool,
    objective: str,
    declined: tuple[float, float] | None,
) -> str:
    """Why `fit` ended at a potential with `p` modes and these extreme values.

    `declined` is the span and the cost of a closer potential that was passed over.
    """
    target = monitor.target
    is_bounded = bool(np.isfinite(bounds).any())
    if declined:
        size, larger = (
            energy_text(target, e, 2) for e in (extremes[1] - extremes[0], declined[0])
        )
        reason = (
            f"this V, which spans {size}, was preferred to one that spans {larger}. That has "
            f"the least rms misfit found, {_misfit(target, declined[1])}, and smoothness=0 "
            "returns it"
        )
        reason += f"; {_cut_short(monitor)}." if monitor.was_short else "."
    elif monitor.has_accuracy and objective != LARGEST_ERROR:
        reason = "accuracy was not reached, so this is a smooth V near the least misfit found"
        reason += f"; {_cut_short(monitor)}." if monitor.was_short else "."
    else:
        problem = _joined(
            objective,
            "over the even potentials" if is_even else "over the potentials",
            "with 1 mode" if p == 1 else f"with {p} modes",
            "(the cap on p)" if p == max_p else "",
            "within the bounds" if is_bounded else "",
        )
        reason = _local_minimum(
            monitor, problem, is_constrained=is_bounded or objective == LARGEST_ERROR
        )
    obstacle = _excluded(monitor, bounds)
    if not obstacle and objective != PENALISED_COST:
        obstacle = _rules_of_bands(monitor)
    return _joined(reason, _active(target, extremes, bounds), obstacle)


def layers_miss(
    monitor: Monitor,
    varied: tuple[str, ...],
    extremes: Bounds,
    *,
    bounds: Bounds,
    thinnest_layer: int | None,
    has_min_width: bool,
    has_one_mass: bool,
) -> str:
    """Why `fit_layers` ended. `thinnest_layer` is one that can get no thinner, from 1."""
    problem = f"the cost over the {' and '.join(varied)}"
    fate = "is held at min_width" if has_min_width else "has vanished"
    return _joined(
        _local_minimum(monitor, problem, is_constrained=True),
        _active(monitor.target, extremes, bounds) if "heights" in varied else "",
        f"Layer {thinnest_layer} {fate}." if thinnest_layer else "",
        _rules_of_bands(monitor) if has_one_mass else "",
    )


def measure_miss(monitor: Monitor, n_masses: int | None, violation: float | None) -> str:
    """Why `fit_measure` ended. Only a search over all measures has a `violation`."""
    conditions = "for a minimum over all measures, the first-order conditions"
    if violation is None:
        problem = f"the cost over the measures with n_masses={n_masses}"
        reason = _local_minimum(monitor, problem, is_constrained=True)
    elif violation < _NEARLY_OPTIMAL:
        reason = f"{conditions} hold to {violation:.0e}."
    else:
        ending = _cut_short(monitor) if monitor.was_short else "the search stalled"
        reason = f"{conditions} fail by {violation:.0e}, and {ending}."
    return _joined(reason, _rules_of_bands(monitor))


def theorem_remark(monitor: Monitor, B: float) -> str:
    """A sentence if `B` is too small for the article's existence theorem."""
    target = monitor.target
    weights = target.shares[:, 0]
    if not weights.any():
        return ""
    free_top = monitor.unit / 4
    threshold = free_top - np.average(target.energies[:, 0], weights=weights)
    if threshold < B:
        return ""
    symbol = "1/4" if monitor.unit == 1 else "(π/period)²"
    needed, given, top = (energy_text(target, e, 4) for e in (threshold, B, free_top - B))
    return (
        f"The article's existence theorem does not apply: it needs B > {symbol} - b* = "
        f"{needed}, but B = {given}, which holds the top of band 1 at or above {top}."
    )


def large_for_its_bands(monitor: Monitor, span: float) -> str:
    """The remark on a potential whose values span far more than its bands do."""
    size = energy_text(monitor.target, span, 2)
    band_span = energy_text(monitor.target, monitor.reduced.span * monitor.unit, 2)
    return f"V spans {size}, for bands that span {band_span}. {_REMEDY}"


def large_for_its_gain(
    monitor: Monitor, span: float, rival_span: float, rival_cost: float
) -> str:
    """The remark on a potential far larger than one that fits nearly as well."""
    size, rival_size = (energy_text(monitor.target, e, 2) for e in (span, rival_span))
    return _joined(
        f"V has grown wild for a tiny gain: it spans {size}, though one that spans "
        f"{rival_size} has an rms misfit of {_misfit(monitor.target, rival_cost)}.",
        "That gain may only be a fit to noise.",
        _REMEDY,
    )


def _headline(monitor: Monitor, cost: float, matched: bool, largest: float | None) -> str:
    outcome = "Target matched" if matched else "Target only approached"
    if largest is not None:
        return f"{outcome} (largest error {energy_text(monitor.target, largest)})"
    if monitor.has_accuracy or monitor.target.units is not None:
        return f"{outcome} (rms misfit {_misfit(monitor.target, cost)})"
    if matched:
        return f"{outcome} (cost at most {monitor.tol:.3g})"
    return f"{outcome} (cost {cost:.3g})"


def _cut_short(monitor: Monitor) -> str:
    max_time = monitor.max_time
    if max_time is None:
        return "the search was cut short to save time; give max_time for a longer one"
    return f"the search was cut short to stay within max_time={max_time:g} seconds"


def _local_minimum(monitor: Monitor, problem: str, *, is_constrained: bool) -> str:
    if monitor.was_short:
        return f"{_cut_short(monitor)}."
    # Under constraints a search ends on a small gain, and not on a small gradient.
    return f"stopped {'near' if is_constrained else 'at'} a local minimum of {problem}."


def _rules_of_bands(monitor: Monitor) -> str:
    target = monitor.target
    faults = faults_beyond_noise(target, monitor.tol)
    if not faults:
        qualifier = " beyond what noise can explain" if diagnose(target) else ""
        return f"diagnose finds no fault in the target{qualifier}; a closer V may exist."
    named = "; ".join(map(str, faults[:_MOST_FAULTS_NAMED]))
    if (others := len(faults) - _MOST_FAULTS_NAMED) > 0:
        named += f" (and {others} more: see diagnose)"
    return f"No potential with this constant mass has exactly these bands: {named}."


def _floors(target: Target, potential: Potential) -> str:
    """The functions that can tell how much of a miss is the target's fault."""
    if isinstance(potential, PiecewisePotential) and potential.effective_masses is not None:
        return ""
    if target.n_bands == 1:
        return (
            "misfit_floor gives a lower bound on the largest error, and cost_floor on the cost."
        )
    of_some = f" in any {MAX_FLOOR_BANDS} bands" if target.n_bands > MAX_FLOOR_BANDS else ""
    return f"misfit_floor gives a lower bound on the largest error{of_some}."


def _active(target: Target, extremes: Bounds, bounds: Bounds) -> str:
    named = [
        f"the {side} bound, {energy_text(target, value, 4)}"
        for side, value in active_bounds(target, extremes, bounds).items()
    ]
    return f"V rests on {', and on '.join(named)}." if named else ""


def _excluded(monitor: Monitor, bounds: Bounds) -> str:
    energy = unreachable_energy(monitor.target, monitor.tol, bounds)
    if energy is None:
        return ""
    side = "least" if energy.wanted < energy.nearest else "most"
    nearest = energy_text(monitor.target, energy.nearest, 4)
    wanted = energy_text(monitor.target, energy.wanted, 4)
    return (
        f"The bounds rule out a match: within them band {energy.band} is at {side} {nearest} "
        f"at q = {energy.q:.3g}, where the target has {wanted}."
    )


def _misfit(target: Target, cost: float) -> str:
    """A cost as the root mean square misfit of one energy, in the user's units."""
    return energy_text(target, (cost / target.n_bands) ** 0.5)


def _joined(*parts: str) -> str:
    return " ".join(part for part in parts if part)


# Gaussian noise alone is taken for a fault in at most this fraction of targets.
_FALSE_ALARMS = 0.01
# A bound is active if V comes within this fraction of its own range,
_ACTIVE_FRACTION = 1e-3
# or, for a constant V, within this many energy units.
_ACTIVE_DISTANCE = 1e-6


def faults_beyond_noise(target: Target, tol: float) -> list[Finding]:
    """The findings of `diagnose` that noise, of the size that `tol` admits, cannot explain."""
    weights = target.shares[target.shares > 0]
    # A weight is an inverse variance, so the lightest point is the noisiest.
    deviation = math.sqrt(tol / (weights.size * weights.min()))
    largest_error = deviation * math.sqrt(2 * math.log(weights.size / _FALSE_ALARMS))
    return diagnose(target, tol=2 * largest_error)  # Each rule compares two energies.


def active_bounds(target: Target, extremes: Bounds, bounds: Bounds) -> dict[str, float]:
    """The bounds, "lower" and "upper", that a potential with these extreme values touches."""
    minimum, maximum = extremes
    low, high = bounds
    near = _ACTIVE_FRACTION * (maximum - minimum)
    near += _ACTIVE_DISTANCE * energy_unit(target.period)
    active = {}
    if minimum - low <= near:
        active["lower"] = low
    if high - maximum <= near:
        active["upper"] = high
    return active


class Unreachable(NamedTuple):
    """An energy of the target that no potential within the bounds attains."""

    band: int
    q: float
    wanted: float
    nearest: float


def unreachable_energy(target: Target, tol: float, bounds: Bounds) -> Unreachable | None:
    """The worst such energy, if together they prove that the cost exceeds `tol`.

    By the min–max principle, each band lies between the free band plus the lower bound and
    the free band plus the upper. That needs a constant mass, and no Dirac masses.
    """
    low, high = bounds
    free = energy_unit(target.period) * free_bands(fold(target.q), target.n_bands)
    nearest = np.clip(target.energies, free + low, free + high)
    costs = target.shares * (target.energies - nearest) ** 2
    if costs.sum() <= tol:
        return None
    i, m = np.unravel_index(costs.argmax(), costs.shape)
    return Unreachable(int(m) + 1, target.q[i], target.energies[i, m], nearest[i, m])
