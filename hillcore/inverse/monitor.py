"""What every fit keeps as it runs: its goal, its budget and its history."""

from collections.abc import Callable
from types import TracebackType
from typing import Any, Self

from ..checks import positive_number
from ..forward.zone import energy_unit
from .budget import Budget, Spent, Stopped
from .cost import MATCHED
from .result import Iteration
from .target import Target, require_target, require_within_limits

Callback = Callable[[Iteration], object]


class Monitor:
    """Watches one fit, so that the algorithm itself reads like its pseudo-code.

    Run the fit inside ``with monitor:``. A spent budget, a callback that returns True
    or raises StopIteration, and a keyboard interrupt each end the block quietly and
    set `stopped`. The fit then hands its best point to `verdict.conclude`.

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
        self.budget = Budget(max_iter, max_time)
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
        self._callback = callback
        self._progress = progress
        self._bar: Any = None

    @property
    def reduced_tol(self) -> float:
        return self.tol / self.unit**2

    def __enter__(self) -> Self:
        if self._progress:
            self._bar = progress_bar("fitting", " iterations")
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> bool:
        if self._bar is not None:
            self._bar.close()
        if isinstance(error, Stopped):
            self.stopped = str(error)
        elif isinstance(error, KeyboardInterrupt):
            self.stopped = "interrupt"
        return self.stopped is not None

    def count(self, fibres: int) -> None:
        """Call before each evaluation of the bands, at `fibres` points of the zone."""
        if self.records:  # The starting point is evaluated whatever the budget.
            self.budget.check()
        self.nfev += 1
        self.eigensolves += fibres

    def check_budget(self) -> None:
        """Call before each iteration; ends the fit if there is no room for one."""
        if len(self.records) > self.budget.max_iter:
            raise Spent("max_iter")
        self.budget.check()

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
                raise Stopped("callback")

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
            time=self.budget.seconds,
        )


def progress_bar(activity: str, unit: str) -> Any:
    try:
        from tqdm.auto import tqdm
    except ImportError:
        raise ImportError(
            "progress=True needs tqdm: install it, or hillcore's `progress` extra"
        ) from None
    return tqdm(desc=activity, unit=unit)
