"""The stages of `fit`: one or two cosines, more cosines, sines, and regularisation.

Every potential has an even one with the same bands [1], so cosines suffice, and they halve the
unknowns and make the matrices real. But the even potential may break bounds that an uneven one
obeys, so a bounded fit that misses goes on with sines. See "How `fit` works", in the chapter
"What a few bands determine".

References
----------
.. [1] H. P. McKean and E. Trubowitz, "Hill's operator and hyperelliptic function theory in the
   presence of infinitely many branch points", Comm. Pure Appl. Math. 29, 143–226, 1976.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from ...checks import Reals
from ...potentials import FourierPotential
from ..budget import Spent
from ..leastsquares.search import Found, Search
from ..monitor import Monitor
from ..obstacles import Bounds, active_bounds
from .discrepancy import discrepancy_principle
from .model import FourierModel
from .size import extremes, modest_rival
from .starts import LEAST_SEED, few_modes, first_p, starting_modes, uneven_modes

# On a miss, a smoother or an even potential may cost this much more than the best.
_SLACK = 1.1
# To see whether `accuracy` lies within the noise, the fit is smoothed for this multiple too.
_LARGER_ACCURACY = 1.03
# Within bounds, the part of the budget that goes to even potentials.
_EVEN_PART = 0.6
# Bounds flatten the later, deeper starts into the same few shapes, so only the first.
_BOUNDED_STARTS = 5


class FourierSearch:
    """The stages, and what they have found. It may be stopped at any evaluation."""

    def __init__(
        self,
        model: FourierModel,
        monitor: Monitor,
        initial: FourierPotential | None,
        bounds: Bounds,
        *,
        is_plain: bool,
    ) -> None:
        self.model = model
        self.monitor = monitor
        self.initial = initial
        self.bounds = bounds  # in the target's units
        # A coarse grid would let a given start drift, and would shift a penalised minimum.
        self._is_unguided = initial is None and not model.smoothness
        self._may_shrink = self._is_unguided and not is_plain
        self._first = Search(model, monitor, use_coarse_grid=self._is_unguided)
        self._even_miss: Found | None = None
        self._uneven: Search | None = None
        self._chosen: tuple[Search, Found] | None = None
        self.smoother: Found | None = None  # the answer for a slightly larger accuracy
        self.declined: Found | None = None  # a closer potential that was much larger

    def run(self) -> None:
        model = self.model
        if self._is_unguided:
            self._first.try_for_match(map(model.unknowns, few_modes(model.target, model.max_p)))
        if self._first.match is None:
            if self._is_unguided and model.is_bounded:
                self._within_bounds()
            else:
                self._first.run(self._starts())
        if self.monitor.has_accuracy:
            self._regularise()
        elif self._may_shrink:
            self._shrink()

    def outcome(self) -> tuple[Search, Found] | None:
        """The answer so far, with the search that it came from; None before the first."""
        if self._chosen is not None:
            return self._chosen
        first = self._even_miss or self._first.outcome()
        if first is None:
            return None
        if self._uneven is not None and (uneven := self._uneven.outcome()) is not None:
            is_clearly_closer = _SLACK * uneven.cost < first.cost
            if self._uneven.match is not None or is_clearly_closer:
                return self._uneven, uneven
        return self._first, first

    def _starts(self) -> Iterable[Reals]:
        model = self.model
        if self.initial is None:
            count = _BOUNDED_STARTS if model.is_bounded else None
            return map(model.unknowns, islice(starting_modes(model.target, model.max_p), count))
        if self.initial.cos.any() or self.initial.sin.any():
            return [model.unknowns(self.initial.cos, self.initial.sin) / self.monitor.unit]
        # At a constant potential no mode has a gradient.
        return [model.unknowns(np.full(min(first_p(model.target), model.max_p), LEAST_SEED))]

    def _within_bounds(self) -> None:
        """Cosines, and if the best of them misses and touches a bound, sines as well."""
        model = self.model
        monitor = self.monitor
        monitor.budget.begin_stage(_EVEN_PART)
        self._first.run(self._starts())
        if self._first.match is not None:
            return
        even = self._even_miss = self._first.outcome()
        assert even is not None
        if not active_bounds(monitor.target, extremes(even.potential), self.bounds):
            return

        cos, sin = uneven_modes(model.target, model.modes(even.point.unknowns))
        with_sines = replace(model, sines=True)
        monitor.budget.begin_stage(1)
        self._uneven = Search(with_sines, monitor, use_coarse_grid=True)
        self._uneven.run([with_sines.unknowns(cos, sin)])

    def _shrink(self) -> None:
        """After a miss, prefer a much smaller potential that is nearly as good."""
        self._chosen = self.outcome()
        assert self._chosen is not None
        search, found = self._chosen
        if found.cost <= self.monitor.tol:
            return
        self.monitor.budget.begin_stage(1)
        if (rival := modest_rival(search, found)) is not None:
            self._chosen = (search, rival)
            self.declined = found if found.cost < rival.cost else None

    def _regularise(self) -> None:
        """Give up the accuracy that was not asked for, and see what a little more would do."""
        self._chosen = self.outcome()
        assert self._chosen is not None
        search, found = self._chosen
        tol = self.monitor.tol
        self.monitor.budget.begin_stage(1)
        found = discrepancy_principle(
            search, found, tol if found.cost <= tol else _SLACK * found.cost
        )
        self._chosen = (search, found)
        if found.cost <= tol and self.monitor.budget.has_room():
            # The answer is complete, so a spent budget costs only the remark.
            with suppress(Spent):
                self.smoother = discrepancy_principle(search, found, _LARGER_ACCURACY**2 * tol)
