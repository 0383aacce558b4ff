"""How long a fit may go on: iterations, seconds, or by default a fixed amount of work.

Work is counted, in `leastsquares.work`, and not timed. A default fit therefore ends at the
same point on every run, and on a busy machine too.
"""

import time

from ..checks import EPS, positive_number, whole_number

# One unit of work takes about a microsecond of one core.
DEFAULT_WORK = 5e6
# Beyond this fraction of its budget a search starts nothing new, so that it can finish.
_LOW = 0.7
# Before this much work is done, the clock says little about the time that work takes.
_WARM_UP_WORK = 1e5


class Stopped(Exception):
    """Unwinds a fit. Its argument names the cause, as a key of `verdict.STOPS`."""


class Spent(Stopped):
    """A stop for lack of budget, and not at the user's wish."""


class Budget:
    """The limits of one fit, and what it has spent."""

    def __init__(self, max_iter: int, max_time: float | None) -> None:
        self.max_iter = whole_number("max_iter", max_iter, 0, 10**9)
        self.max_time = None if max_time is None else positive_number("max_time", max_time)
        self.work = 0.0
        self.reserve = 0.0  # the work of checking the result, for which room must be left
        self.was_short = False  # whether anything was left untried for lack of room
        self._started = time.perf_counter()
        self._stage_start = 0.0
        self._stage_length = 1.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def spent(self) -> float:
        """The fraction of the budget that is gone, the reserve included."""
        if self.max_time is None:
            return (self.work + self.reserve) / DEFAULT_WORK
        with_reserve = 1 + self.reserve / (self.work + _WARM_UP_WORK)
        return self.seconds * with_reserve / self.max_time

    def check(self) -> None:
        """End the fit if the budget is spent."""
        if self.spent >= 1:
            raise Spent("work" if self.max_time is None else "max_time")

    def begin_stage(self, fraction: float) -> None:
        """Let `has_room` pace the next search to this fraction of what is left."""
        self._stage_start = self.spent
        self._stage_length = fraction * max(1 - self._stage_start, EPS)

    def has_room(self) -> bool:
        """Whether optional work may be done. Ask only if a refusal leaves something untried."""
        is_low = self.spent - self._stage_start > _LOW * self._stage_length
        self.was_short |= is_low
        return not is_low
