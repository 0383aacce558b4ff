"""The one object that counts a fit's work, keeps its history, and says why it stopped.

A fit may go on for so many iterations or seconds, or by default for a fixed amount of work.
Work is counted and not timed, so a default fit ends at the same point on every run, and on a
busy machine too. Its unit is about a microsecond of one core. The coefficients at the end of
this file were fitted to timings, and need only be right within a factor of two or so.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

from ..arrays import EPS, Reals
from ..checks import positive_number, whole_number
from ..forward.zone import energy_unit
from .cost import MATCHED
from .reduced import ReducedTarget
from .result import Iteration
from .target import Target, require_target, require_within_limits

if TYPE_CHECKING:
    from .least_squares import Model, Point

Callback = Callable[[Iteration], object]

DEFAULT_WORK = 5e6
# An optional stage may add this fraction to the default work.
_OVERTIME = 0.2
# Beyond this fraction of its budget a search starts nothing new, so that it can finish.
_LOW = 0.7
# Before this much work is done, the clock says little about the time that work takes.
_WARM_UP_WORK = 1e5
# Complex arithmetic costs this many times real.
_COMPLEX = 3
# Converged bands take all the eigenvectors in a larger basis: this many times a fit's fibre.
_CONVERGED_FIBRE = 6
# However many points there are, `bands` costs about this many fibres at most.
_MOST_FIBRES = 30


class _Stopped(Exception):
    """Unwinds a fit as far as its monitor, with the cause as its argument."""


class Monitor:
    """Watches one fit, so that the algorithm itself reads like its pseudo-code.

    Run the fit inside ``with monitor:``. A spent budget, a callback that returns True or raises
    StopIteration, and a keyboard interrupt each end the block quietly, and set `stopped` to a
    key of `messages.STOPS`. The fit then hands its best point to `messages.conclude`.

    The algorithms work at period 2π and mass 1, on the target `reduced`. Their energies
    times `unit` are the user's. `tol`, and the costs in `records`, are the user's.
    """

    def __init__(
        self,
        target: Target,
        *,
        max_iter: int,
        max_time: float | None,
        callback: Callback | None,
        progress: bool,
        tol: float | None = None,
        accuracy: float | None = None,
        mass: float = 1.0,
    ) -> None:
        require_target(target)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, got {type(callback).__name__}")
        self.max_iter = whole_number("max_iter", max_iter, 0, 10**9)
        self.max_time = None if max_time is None else positive_number("max_time", max_time)
        self._started = time.perf_counter()
        require_within_limits(target, mass)
        self.target = target
        self.reduced = target.reduced if mass == 1 else target.reduced.scaled(mass)
        self.unit = energy_unit(target.period) / mass

        self.has_accuracy = accuracy is not None
        if accuracy is not None:
            tol = target.n_bands * positive_number("accuracy", accuracy) ** 2
        self.tol = MATCHED * self.unit**2 if tol is None else positive_number("tol", tol)

        self.records: list[Iteration] = []
        self.nfev = 0
        self.eigensolves = 0
        self.stopped: str | None = None
        self.was_short = False  # whether anything was left untried for lack of room
        self._work = 0.0
        self._most_work = DEFAULT_WORK
        self._reserve = 0.0  # the work of checking the result, for which room must be left
        self._stage_start = 0.0
        self._stage_length = 1.0
        self._callback = callback
        self._progress = progress
        self._bar: Any = None

    @property
    def reduced_tol(self) -> float:
        return self.tol / self.unit**2

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def __enter__(self) -> Self:
        if self._progress:
            self._bar = progress_bar("fitting", " iterations")
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if self._bar is not None:
            self._bar.close()
        if isinstance(error, _Stopped | KeyboardInterrupt):
            self.stopped = str(error) if isinstance(error, _Stopped) else "interrupt"
        return self.stopped is not None

    @contextmanager
    def optional(self) -> Iterator[None]:
        """A last stage that the answer can do without. A spent budget ends only the stage."""
        self._most_work = (1 + _OVERTIME) * DEFAULT_WORK
        try:
            yield
        except _Stopped as stop:
            if str(stop) == "callback":
                raise

    def begin_stage(self, fraction: float) -> None:
        """Let `has_room` pace the next search to this fraction of what is left."""
        self._stage_start = self._spent()
        self._stage_length = fraction * max(1 - self._stage_start, EPS)

    def has_room(self) -> bool:
        """Whether optional work may be done. Ask only if a refusal leaves something untried."""
        is_low = self._spent() - self._stage_start > _LOW * self._stage_length
        self.was_short |= is_low
        return not is_low

    def begin_iteration(self) -> None:
        """Call before each iteration; ends the fit if there is no room for one."""
        if len(self.records) > self.max_iter:
            raise _Stopped("max_iter")
        self._stop_if_spent()

    def count(self, fibres: int) -> None:
        """Call before each evaluation of the bands, at `fibres` points of the zone."""
        if self.records:  # The starting point is evaluated whatever the budget.
            self._stop_if_spent()
        self.nfev += 1
        self.eigensolves += fibres

    def evaluate(self, model: "Model", unknowns: Reals, near: "Point | None" = None) -> "Point":
        """`model.at`, counted and charged."""
        self.count(len(model.target.q))
        point = model.at(unknowns, near)
        self._work += _linearisation(point, model.target)
        self._reserve = _converged_bands(point, self.reduced)
        return point

    def charge_converged_bands(self, point: "Point", *, counted_as: int) -> None:
        """Call before computing a point's converged bands, as so many fibres in the history."""
        self.count(counted_as)
        self._work += _converged_bands(point, self.reduced)

    def charge_comb(self, n_q: int) -> None:
        """Call before computing the first band of a Dirac comb."""
        self.count(n_q)
        self._work += _transfer_matrices(1, n_q)

    def record(self, cost: float, gradient_norm: float, s: int, p: int) -> None:
        """Note the starting point or an iteration, given in the units of period 2π."""
        step = self._iteration(cost, gradient_norm, s, p)
        self.records.append(step)
        if len(self.records) == 1:
            return
        if self._bar is not None:
            self._bar.set_postfix_str(f"cost={step.cost:.2e}, s={s}, p={p}", refresh=False)
            self._bar.update()
        if self._callback is not None:
            try:
                wants_stop = bool(self._callback(step))
            except StopIteration:
                wants_stop = True
            if wants_stop:
                raise _Stopped("callback")

    def amend(self, cost: float, gradient_norm: float, s: int, p: int) -> None:
        """Rewrite the last record, for a point that was evaluated again in larger spaces."""
        self.records[-1] = self._iteration(cost, gradient_norm, s, p)

    def _iteration(self, cost: float, gradient_norm: float, s: int, p: int) -> Iteration:
        return Iteration(
            cost=float(cost) * self.unit**2,
            gradient_norm=float(gradient_norm) * self.unit,
            s=s,
            p=p,
            eigensolves=self.eigensolves,
            time=self.seconds,
        )

    def _spent(self) -> float:
        """The fraction of the budget that is gone, the reserve included."""
        if self.max_time is None:
            return (self._work + self._reserve) / self._most_work
        with_reserve = 1 + self._reserve / (self._work + _WARM_UP_WORK)
        return self.seconds * with_reserve / self.max_time

    def _stop_if_spent(self) -> None:
        if self._spent() >= 1:
            raise _Stopped("work" if self.max_time is None else "max_time")


def progress_bar(activity: str, unit: str) -> Any:
    try:
        from tqdm.auto import tqdm
    except ImportError:
        raise ImportError(
            "progress=True needs tqdm: install it, or hillcore's `progress` extra"
        ) from None
    return tqdm(desc=activity, unit=unit)


def _linearisation(point: "Point", target: ReducedTarget) -> float:
    n_q, n_bands = target.energies.shape
    if point.s == 0:
        layers = _layers(point)
        eigenfunctions = n_bands * (600 + 2 * n_q * layers)
        return _transfer_matrices(layers, n_q * n_bands) + eigenfunctions
    # One more fibre goes to checking the cutoff.
    work = 150 + (n_q + 1) * _fibre(point, n_bands)
    if point.constraints is not None:
        work += 800 + 0.02 * point.constraints.A_ub.size * len(point.unknowns)
    return work


def _converged_bands(point: "Point", target: ReducedTarget) -> float:
    n_q, n_bands = target.energies.shape
    if point.s == 0:
        return _transfer_matrices(_layers(point), n_q * n_bands)
    return _CONVERGED_FIBRE * min(n_q + 4, _MOST_FIBRES) * _fibre(point, n_bands)


def _fibre(point: "Point", n_bands: int) -> float:
    """One fibre in plane waves: its eigenvectors, and its rows' share of the step."""
    size = 2 * point.s + 1
    eigenvectors = 15 + 0.03 * size**2 + 3e-5 * size**3 + 0.45 * size * n_bands
    step = 0.006 * n_bands * point.p**2
    has_sines = len(point.unknowns) > point.p + 1
    return (eigenvectors + step) * (_COMPLEX if has_sines else 1)


def _transfer_matrices(layers: int, energies: int) -> float:
    return 3500 + 150 * layers + energies * (5 + 1.5 * layers)


def _layers(point: "Point") -> int:
    """A stack has p layers. A measure has p masses, with two unknowns each, among its steps."""
    return max(point.p, len(point.unknowns) - point.p)
