"""Two ways to give up a little misfit for a gentler potential.

The problem is ill-posed: the last few per cent of the misfit can cost a potential many times
larger. Tikhonov regularisation minimises J + ρ Ω instead, where the roughness Ω is the mean of
V'², and the cost J at the minimum grows with ρ.

Given an accuracy, `meet_accuracy` takes the largest ρ for which J stays within it
[1, 2], by bisection in log ρ. Given none, `prefer_smaller` lowers ρ from a large value, in
search of a much smaller potential that is *nearly as good*: noise could explain the difference.
The noise is estimated from each residual's distance to the line through its neighbours [3]. If
the residuals are smooth instead, the model is at fault, and a hundredth of a band's width is no
loss. See the chapter "What a few bands determine".

References
----------
.. [1] V. A. Morozov, "On the solution of functional equations by the method of regularization",
   Dokl. Akad. Nauk 167, 510–512, 1966.
.. [2] H. W. Engl, M. Hanke and A. Neubauer, Regularization of Inverse Problems, Kluwer, 1996.
.. [3] T. Gasser, L. Sroka and C. Jennen-Steinmetz, "Residual variance and residual pattern in
   nonlinear regression", Biometrika 73, 625–633, 1986.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Reals
from ..forward.solver import bands
from .fourier_model import FourierModel, span
from .least_squares import Point, Stall, iterate, levenberg_marquardt
from .messages import large_for_its_bands, large_for_its_gain
from .multistart import Candidate, Multistart
from .reduced import ReducedTarget
from .starts import LEAST_SEED, few_modes, starting_modes

# On a miss, a smoother or an even potential may cost this much more than the best.
SLACK = 1.1
# To see whether `accuracy` lies within the noise, the fit is smoothed for this multiple too.
_LARGER_ACCURACY = 1.03
# Aim at this fraction of the allowed cost, since the fine grid only stands for the target.
_MARGIN = 0.995
# With the first ρ, the penalty is this fraction of the allowance.
_FIRST_SHARE = 0.3
# The factor by which ρ moves until it is bracketed.
_BRACKETING = 6
# The bisection ends with this fraction of the allowance unused, or with ρ known to this factor.
_UNUSED = 0.05
_NARROW_BRACKET = 1.1
_MOST_BISECTIONS = 16
_PATH_STALL = Stall(steps=12, gain=0.01)


def meet_accuracy(search: Multistart) -> Candidate | None:
    """Give up the accuracy that was not asked for. Returns what a little more slack gives."""
    monitor, found = search.monitor, search.outcome()
    assert found is not None
    monitor.begin_stage(1)
    allowed = monitor.tol if found.cost <= monitor.tol else SLACK * found.cost
    search.answer = found = _discrepancy_principle(search, found, allowed)
    if found.cost <= monitor.tol and monitor.has_room():
        with monitor.optional():
            return _discrepancy_principle(search, found, _LARGER_ACCURACY**2 * monitor.tol)
    return None


def _discrepancy_principle(search: Multistart, found: Candidate, allowed: float) -> Candidate:
    """From a point whose cost is within `allowed`, the smoothest nearby that still is."""
    found = _smoothest_local_minimum(search, found, allowed)
    smoother = _regularisation_path(search, found.point, allowed)
    for point in reversed(smoother):
        candidate = search.with_true_cost(point)
        if candidate.cost <= allowed:
            return candidate
    return found


def _smoothest_local_minimum(search: Multistart, found: Candidate, allowed: float) -> Candidate:
    """Another start may have ended well enough, and at a smoother potential."""
    reduced = allowed / search.monitor.unit**2
    good_enough = [point for point in search.local_minima if point.cost <= reduced]
    smoothest = min([found.point, *good_enough], key=partial(_roughness, search))
    if smoothest is found.point:
        return found
    rival = search.with_true_cost(smoothest)
    return rival if rival.cost <= allowed else found


def _regularisation_path(search: Multistart, start: Point, allowed: float) -> list[Point]:
    """The minima of J + ρ Ω that fit well enough, for ever larger ρ."""
    monitor = search.monitor
    grid = search.fine_grid(start)
    model = search.model.on(grid)
    assert isinstance(model, FourierModel)
    goal = _MARGIN * allowed / monitor.unit**2
    allowance = goal - grid.scatter
    roughness = _roughness(search, start)
    if allowance <= 0 or roughness == 0:
        return []

    path = [start]
    rho = _FIRST_SHARE * allowance / roughness
    too_small = 0.0
    too_large = np.inf
    for _ in range(_MOST_BISECTIONS):
        penalised = replace(model, smoothness=rho)
        *_, end = iterate(
            levenberg_marquardt,
            penalised,
            path[-1].unknowns,
            monitor,
            goal=0,
            stall=_PATH_STALL,
        )
        if end.cost > goal:
            too_large = rho
        else:
            too_small = rho
            path.append(end)
            if goal - end.cost < _UNUSED * allowance:
                break
        if too_large < _NARROW_BRACKET * too_small or not monitor.has_room():
            break
        rho = _between(too_small, too_large)
    return path[1:]


def _between(too_small: float, too_large: float) -> float:
    if too_large == np.inf:
        return too_small * _BRACKETING
    if too_small == 0:
        return too_large / _BRACKETING
    return (too_small * too_large) ** 0.5


def _roughness(search: Multistart, point: Point) -> float:
    assert isinstance(search.model, FourierModel)
    modes = search.model.modes(point.unknowns)
    return float(np.arange(1, point.p + 1) ** 2 @ abs(modes) ** 2) / 2


# A potential is large beside an energy if its values span this many times that energy.
_LARGE = 10
# The width of the first free band. Flat bands count as spanning that much.
_LEAST_BAND_SPAN = 0.25
# A potential is much smaller by the first factor, and of about the same size within the second.
_MUCH_SMALLER = 2
_SAME_SIZE = 1.5
# Fitting noise with five more unknowns gains fewer variances than this, 99 times in 100.
_VARIANCES = 15
# Residuals are mostly noise if that makes up this part of their cost.
_MOSTLY_NOISE = 0.5
# Otherwise a gain in the rms misfit is tiny below this part of itself, or of the widest band.
_TINY_PART = 0.05
_TINY_WIDTH = 0.01
# The first penalty is this many times the allowance. It falls by the second factor, so often.
_FIRST_PENALTY = 10
_EASING = 6
_MOST_EASINGS = 10
_EASING_STALL = Stall(steps=8, gain=0.01)


def prefer_smaller(search: Multistart) -> Candidate | None:
    """After a miss, answer with a much smaller V that is nearly as good. Returns the larger."""
    found = search.outcome()
    assert found is not None
    if found.cost <= search.monitor.tol:
        return None
    with search.monitor.optional():
        search.monitor.begin_stage(1)
        search.answer = _modest_rival(search, found)
    return found if search.answer and found.cost < search.answer.cost else None


def _modest_rival(search: Multistart, found: Candidate) -> Candidate | None:
    """If a much smaller potential is nearly as good, the best of about that size."""
    unit = search.monitor.unit
    allowance = _allowance(search, found)
    if allowance == 0 or not _exceeds_its_misfit(search, found):
        return None
    allowed = found.cost / unit**2 + allowance
    grid = search.fine_grid(found.point)
    model = search.model.on(grid)
    assert isinstance(model, FourierModel)

    def size(point: Point) -> float:
        return span(model.potential(point))

    small = span(found.potential) / _MUCH_SMALLER
    rivals = [
        model.at(point.unknowns)
        for point in search.local_minima
        if point.cost <= _MUCH_SMALLER * allowed and size(point) < small
    ]
    rivals = [point for point in rivals if point.cost <= allowed]
    for start in _smooth_starts(model, found.point.p):
        for point in _easing_path(search, model, start, allowance):
            if size(point) > min([small, *(_SAME_SIZE * size(rival) for rival in rivals)]):
                break
            if point.cost <= allowed:
                rivals.append(point)
    if not rivals:
        return None
    limit = _SAME_SIZE * min(map(size, rivals))
    best = min(
        (point for point in rivals if size(point) <= limit), key=lambda point: point.cost
    )
    return search.with_true_cost(best)


def size_remark(search: Multistart, found: Candidate, smoother: Candidate | None) -> str:
    """A sentence if V is far larger than its bands, or than `smoother`."""
    monitor = search.monitor
    if not search.local_minima and not monitor.has_accuracy:
        return ""  # True bands, matched at once.
    size = span(found.potential)
    rival = smoother or found
    if _MUCH_SMALLER * span(rival.potential) < size and _exceeds_its_misfit(search, found):
        return large_for_its_gain(monitor, size, span(rival.potential), rival.cost)
    assert isinstance(search.model, FourierModel)
    is_large = _is_large(search, found) and not search.model.is_bounded
    return large_for_its_bands(monitor, size) if is_large else ""


def _is_large(search: Multistart, found: Candidate) -> bool:
    band_span = search.monitor.unit * max(search.whole.span, _LEAST_BAND_SPAN)
    return span(found.potential) >= _LARGE * band_span


def _exceeds_its_misfit(search: Multistart, found: Candidate) -> bool:
    """A potential no larger than its own misfit may well halve, and that is no news."""
    return span(found.potential) > _LARGE * (found.cost / search.whole.n_bands) ** 0.5


def _allowance(search: Multistart, found: Candidate) -> float:
    """How much more a potential that is nearly as good may cost, at period 2π."""
    target = search.whole
    fitted = bands(found.potential, target.q, target.n_bands).energies / search.monitor.unit
    residuals = fitted - target.energies
    variance = _noise_variance(target, residuals)
    misfit = float(np.vdot(target.weights, residuals**2))
    # From a few points the variance is poorly known, so the cost may at most double.
    noise = min(_VARIANCES * variance, misfit + target.scatter)
    if variance * np.count_nonzero(target.weights) >= _MOSTLY_NOISE * misfit:
        return noise
    if not _is_large(search, found):
        return 0.0
    bottoms, tops = target.edges()
    rms = (found.cost / target.n_bands) ** 0.5 / search.monitor.unit
    tiny = max(_TINY_PART * rms, _TINY_WIDTH * np.nanmax(tops - bottoms))
    return max(noise, target.n_bands * tiny * (2 * rms + tiny))


def _noise_variance(target: ReducedTarget, residuals: Reals) -> float:
    """The share of the cost that the noise of one point makes, or 0 if that cannot be told."""
    scores = []
    for weights, band in zip(target.weights.T, residuals.T, strict=True):
        q, r, w = (values[weights > 0] for values in (target.q, band, weights))
        left = (q[2:] - q[1:-1]) / (q[2:] - q[:-2])
        off_line = left * r[:-2] + (1 - left) * r[2:] - r[1:-1]
        scores.extend(off_line**2 / (left**2 / w[:-2] + (1 - left) ** 2 / w[2:] + 1 / w[1:-1]))
    return float(np.mean(scores)) if scores else 0.0


def _smooth_starts(model: FourierModel, p: int) -> Iterator[Reals]:
    """The one cosine that the target suggests, and the first ordinary start, with p modes."""
    for starts in (few_modes, starting_modes):
        modes = next(starts(model.target, p))
        yield model.unknowns(np.pad(modes, (0, p - len(modes)), constant_values=LEAST_SEED))


def _easing_path(
    search: Multistart, model: FourierModel, start: Reals, allowance: float
) -> Iterator[Point]:
    """The minima of J + ρ Ω, for ever smaller ρ."""
    rho = _FIRST_PENALTY * allowance / float(abs(model.modes(start)).max()) ** 2
    for _ in range(_MOST_EASINGS):
        penalised = replace(model, smoothness=rho)
        *_, end = iterate(
            levenberg_marquardt, penalised, start, search.monitor, goal=0, stall=_EASING_STALL
        )
        yield end
        start = end.unknowns
        rho /= _EASING
