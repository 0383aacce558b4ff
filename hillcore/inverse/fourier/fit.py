"""`fit`: the recommended way from bands to a potential. `search` has its stages."""

import numpy as np

from ...checks import real_number, valid_bounds, whole_number
from ...potentials import FourierPotential
from .. import verdict
from ..cost import cost, require_fourier_start
from ..leastsquares.search import Found
from ..monitor import Callback, Monitor
from ..obstacles import Bounds
from ..result import FitResult
from ..target import Target
from .bounded import BoundedModel
from .model import FourierModel
from .search import FourierSearch
from .size import extremes, size_remark, span

DEFAULT_MAX_P = 64
MAX_FIT_P = 256
# Against a bound, ever more modes only sharpen a step. So the default is this many, or this
# many more than there are bands.
_BOUNDED_MAX_P = 24
_BOUNDED_SPARE_MODES = 8


def fit(
    target: Target,
    *,
    tol: float | None = None,
    accuracy: float | None = None,
    bounds: tuple[float | None, float | None] | None = None,
    initial: FourierPotential | None = None,
    max_p: int | None = None,
    smoothness: float | None = None,
    max_iter: int = 100_000,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> FitResult:
    """Find a potential whose lowest bands match `target`, or come closest.

    Many potentials share any given bands. By default this returns an even one with few
    modes, and it tries one cosine and two before any more; the arguments below steer the
    choice. If it finds no match, it returns the closest potential that its local searches
    have found, with ``matched=False``. But it passes that over for one of less than half its
    range that is nearly as good: within the noise that the residuals show, or, if they are
    smooth and V is large, within 5% of the rms misfit or 1% of the widest band. The message
    then gives both.

    Parameters
    ----------
    target : Target
        At most 40 bands, spanning at most 5,000 times (2π/period)².
    tol : float, optional
        Stop once the `cost` is at most this squared energy. The default is
        1e-10 (2π/period)⁴.
    accuracy : float, optional
        In place of `tol`: the root mean square misfit of an energy that is good enough,
        such as the noise of the data or the error of the model. The result is a smooth
        potential that only just reaches it. If none does, it is a smooth one whose
        misfit is within 5% of the least found. Choose it a little above the noise: the
        message says when a slightly larger value would give a much smaller V.
    bounds : (low, high), optional
        Keep V between these values everywhere. Either may be None. Like `accuracy`, they
        are energies as `bands` gives them: convert yours with `Units.to_hill`. Sines are
        fitted too if the best even potential misses, and rests on a bound.
    initial : FourierPotential, optional
        Start here, and nowhere else. Sines are fitted too if it has any.
    max_p : int, optional
        The most modes to use, up to 256. The default allows 64 (with `bounds`, about 24),
        or those of `initial`.
    smoothness : float, optional
        Minimise ``cost + smoothness · sum(k² (cos[k-1]² + sin[k-1]²)) / 2`` instead. The
        sum is the mean of V'² with x scaled to period 2π, so `smoothness` has no unit.
        The result's `cost` leaves the penalty out. With 0, as with `initial` or `max_p`, the
        result is the plain least-squares minimiser, however large.
    max_iter, max_time : int, float
        The budget, in iterations and seconds. When it is spent, and after a keyboard
        interrupt, the best point so far comes back with ``success=False``. Without
        `max_time`, the fit limits its work to what takes about five seconds, and gives
        up small gains to stay within it.
    callback : callable, optional
        Called with each `Iteration`. Return True to stop.
    progress : bool
        Show a progress bar, with tqdm.

    Returns
    -------
    FitResult
        Its `potential` is a `FourierPotential`, and `matched` says whether the target
        was met.

    See Also
    --------
    fit_layers : For a potential made of layers.
    fit_measure : For the best potential above a lower bound, Dirac masses allowed.
    isospectral : The other potentials with the same bands.

    Examples
    --------
    >>> import hillcore as hc
    >>> V = hc.FourierPotential(0.3, cos=[0.8, -0.4], sin=[0.1, 0.3])
    >>> result = hc.fit(hc.Target.from_potential(V))
    >>> result.matched, result.cost <= 1e-10
    (True, True)
    """
    is_plain = smoothness is not None or max_p is not None
    smoothness = 0.0 if smoothness is None else real_number("smoothness", smoothness)
    if smoothness < 0:
        raise ValueError(f"smoothness must not be negative, got {smoothness:g}")
    if accuracy is not None and (tol is not None or smoothness):
        raise ValueError("accuracy decides tol and smoothness, so give neither with it")
    monitor = Monitor(
        target,
        tol=tol,
        accuracy=accuracy,
        max_iter=max_iter,
        max_time=max_time,
        callback=callback,
        progress=progress,
    )
    limits = valid_bounds(bounds)
    model = _model(monitor, max_p, initial, smoothness, limits)

    search = FourierSearch(model, monitor, initial, limits, is_plain=is_plain)
    with monitor:
        search.run()
    return _result(search)


def _model(
    monitor: Monitor,
    max_p: int | None,
    initial: FourierPotential | None,
    smoothness: float,
    bounds: Bounds,
) -> FourierModel:
    target = monitor.target
    is_bounded = np.isfinite(bounds).any()
    if max_p is not None:
        cap = whole_number("max_p", max_p, 1, MAX_FIT_P)
    elif is_bounded:
        cap = max(_BOUNDED_MAX_P, target.n_bands + _BOUNDED_SPARE_MODES)
    else:
        cap = DEFAULT_MAX_P
    if initial is not None:
        require_fourier_start(initial, target, MAX_FIT_P if max_p is None else cap)
        cap = max(cap, initial.p)

    sines = initial is not None and bool(initial.sin.any())
    settings = (monitor.reduced, target.period, monitor.reduced_tol, cap, sines, smoothness)
    if not is_bounded:
        return FourierModel(*settings)
    low, high = bounds
    return BoundedModel(*settings, low=low / monitor.unit, high=high / monitor.unit)


def _result(search: FourierSearch) -> FitResult:
    monitor = search.monitor
    outcome = search.outcome()
    if outcome is None:
        start = _start(search)
        return verdict.conclude(monitor, start, cost(start, monitor.target), p=start.p)

    multistart, found = outcome
    model = multistart.model
    assert isinstance(model, FourierModel)
    found = _no_worse_than_the_start(search, found)
    assert isinstance(found.potential, FourierPotential)
    V = found.potential

    def explain_miss() -> str:
        return verdict.fourier_miss(
            monitor,
            V.p,
            extremes(V),
            bounds=search.bounds,
            max_p=model.max_p,
            is_even=not model.sines,
            is_penalised=bool(model.smoothness),
            declined=search.declined
            and (span(search.declined.potential), search.declined.cost),
        )

    return verdict.conclude(
        monitor,
        V,
        found.cost,
        explain_miss=explain_miss,
        remark="" if monitor.stopped else size_remark(multistart, found, search.smoother),
        s=found.point.s,
        p=V.p,
    )


def _no_worse_than_the_start(search: FourierSearch, found: Found) -> Found:
    """The search sees truncated bands at some points, and so may leave a start that is best."""
    model = search.model
    minimises_cost_alone = not (
        model.is_bounded or model.smoothness or search.monitor.has_accuracy
    )
    if search.initial is None or not minimises_cost_alone:
        return found
    initial_cost = cost(search.initial, search.monitor.target)
    if initial_cost < found.cost:
        return found._replace(potential=search.initial, cost=initial_cost)
    return found


def _start(search: FourierSearch) -> FourierPotential:
    """What a fit returns if it is interrupted before its first point."""
    if search.initial is not None and not search.model.is_bounded:
        return search.initial
    mean = float(np.clip(0, *search.bounds))
    return FourierPotential(mean, period=search.monitor.target.period)
