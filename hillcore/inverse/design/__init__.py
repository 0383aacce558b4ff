"""`design`: the parameters of a user's model, from a few goals. See the chapter "Designs".

`goals` reads what is asked, and `scaling` calls the model and removes its units. `solvers` runs
SciPy's, `optimum` tests their answer, `uncertainty` gives standard errors, `report` gives the
verdict, and `result` holds it.
"""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Reals
from ...checks import positive_number
from ..monitor import progress_bar
from .goals import read_goals, read_parameters, require_signature
from .optimum import settle, undetermined
from .report import Findings, design_result
from .result import DesignResult, FrozenDict
from .scaling import DesignProblem, ModelFunction, OutOfTime, UserModel
from .solvers import End, samples, search_from_starts
from .uncertainty import linearise, with_scatter


def design(
    model: ModelFunction,
    start: Mapping[str, float],
    *,
    equal: Mapping[str, ArrayLike] | None = None,
    at_least: Mapping[str, ArrayLike] | None = None,
    at_most: Mapping[str, ArrayLike] | None = None,
    maximize: str | None = None,
    minimize: str | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    sigma: Mapping[str, ArrayLike | None] | None = None,
    max_time: float | None = None,
    progress: bool = False,
) -> DesignResult:
    """Find the parameters of your own model that meet a few goals, in any units.

    Parameters
    ----------
    model : callable
        ``model(**parameters)`` returns a dict of quantities, each a number or an array.
        The search steps around points at which it raises an error or returns NaN. It
        follows slopes, so do not round parameters inside the model.
    start : dict
        A first guess for each parameter, a number within its bounds. Give the right
        order of magnitude, or else 0.
    equal, at_least, at_most : dict, optional
        The value that a quantity must take, or its limit. For an array, give one number
        for each entry, or one for all.
    maximize, minimize : str, optional
        The name of one quantity to make as large, or as small, as the other goals allow.
        Of an array, the smallest entry is maximised, or the largest minimised. That works
        far better than a `min` or `max` inside the model.
    bounds : dict, optional
        ``(low, high)`` for any of the parameters, with None for an open side.
    sigma : dict, optional
        The standard deviations of those values in `equal` that were measured, with
        independent errors. They are fitted by least χ², subject to the other goals. Give
        None for an unknown deviation, which is then estimated from the residuals, as in
        SciPy's `curve_fit`. Quantities with no more entries than there are parameters share
        one estimate, and so need the same unit. Not with `maximize` or `minimize`.
    max_time : float, optional
        In seconds. Once they are spent, and after a keyboard interrupt, the best point so
        far comes back with ``success=False``.
    progress : bool
        Count the calls of the model on a progress bar, with tqdm.

    Returns
    -------
    result
        It is immutable, prints as a table, and has these attributes.

        ``parameters``, ``quantities`` : dict
            The best parameters found, and all that the model returns for them.
        ``matched`` : bool
            Whether all that was asked was achieved. A goal is met within a millionth of its
            value. A goal of 0 has a tolerance that the table prints, normally 1e-8 of the
            quantity at `start`. Values with a known sigma are met if χ² passes a test that
            a true model fails once in 1,000 times.
        ``success`` : bool
            Whether the search converged. As in `fit`, a best compromise between goals is a
            success. With `maximize` or `minimize`, it takes a point that meets the goals, is
            better than its neighbours, and satisfies the first-order conditions. A plateau
            counts only if the search has climbed to it, towards a bound.
        ``message`` : str
            The verdict, with each goal that was missed, and by how much.
        ``errors`` : dict or None
            With `sigma`, each parameter's standard error, to first order and regardless of
            bounds and inequalities. It is infinite for an undetermined parameter, and at a
            kink or a turning point. A search that was stopped has none.
        ``undetermined`` : tuple of str
            The parameters that can move by 1% of their scale, while the others follow,
            with the goals met as well as before. A parameter's scale is normally its
            magnitude, and is less if the model bends sooner.

    See Also
    --------
    fit : A potential from whole bands.

    Notes
    -----
    The search is local, from `start` and a few points around it or across the bounds. A goal
    that it misses may be within reach elsewhere, and a distant second solution is not reported.
    Where goals conflict, it minimises the sum of their squared relative misses; those of an
    array are relative to its goal's largest entry. An objective is followed for a
    thousand scales from `start`, or up to a bound. Warnings from NumPy's arithmetic and from
    hillcore are shown only for the answer. Designs may run in several threads at once.

    Examples
    --------
    >>> import hillcore as hc
    >>> def transmon(EJ, EC):
    ...     E = 4 * EC * hc.bands(hc.FourierPotential(cos=[-EJ / (4 * EC)]), 0).energies[0]
    ...     return {"f01": E[1] - E[0], "alpha": E[2] - 2 * E[1] + E[0]}
    >>> hc.design(transmon, {"EJ": 10, "EC": 0.3}, equal={"f01": 5, "alpha": -0.3})
    All goals met.
    <BLANKLINE>
    parameter  value
    ---------  -------
    EJ         13.31
    EC         0.26147
    <BLANKLINE>
    quantity  goal    obtained
    --------  ------  --------
    f01       = 5     5
    alpha     = -0.3  -0.3
    """
    started = time.perf_counter()
    seconds = np.inf if max_time is None else positive_number("max_time", max_time)
    names, guess, low, high = read_parameters(start, bounds)
    limits = {"equal": equal, "at_least": at_least, "at_most": at_most}
    goals = read_goals({**limits, "maximize": maximize, "minimize": minimize}, sigma)
    require_signature(model, names)
    around = samples(guess, np.where(guess == 0, 1, abs(guess)), low, high)
    nearest_first = np.argsort(abs((around - guess) / np.ptp(around, axis=0)).max(axis=1))
    function = UserModel(model, names, goals, np.vstack([guess, around[nearest_first]]))
    function.deadline = started + seconds

    problem = DesignProblem.unscaled(function, low, high)
    best = _BestSoFar(problem, progress)
    function.on_call = best.note
    try:
        best.problem = problem = problem.scaled_at_start()
        findings = _examine(search_from_starts(problem, _is_final))
        # This call is not silenced, so that a warning about the answer reaches the user.
        return design_result(findings, model(**function.parameters(findings.end.point)))
    except OutOfTime:
        return best.result(f"Stopped at the budget of max_time={seconds:g} seconds.")
    except KeyboardInterrupt:
        return best.result("Interrupted.")
    finally:
        best.close()


def _is_final(end: End) -> bool:
    """Whether no other start could do better."""
    problem, point, _ = end
    rows = problem.rows
    if rows.objective.any() or np.isnan(rows.sigma).any() or not problem.is_feasible(point):
        return False
    return not rows.measured.any() or linearise(problem, point).agrees


def _examine(end: End) -> Findings:
    """Test an optimum, or find the errors; and see which parameters are left free."""
    rows = end.problem.rows
    if rows.objective.any() and end.problem.is_feasible(end.point):
        end, flaw, free = settle(end)
        return Findings(end, free, flaw)

    has_scatter = True
    if np.isnan(rows.sigma).any():
        end, has_scatter = with_scatter(end)
    problem, point, converged = end
    # Beside an unfinished search, neighbours do as well merely by continuing it.
    is_settled = converged or (rows.constraint.all() and problem.is_feasible(point))
    free = undetermined(problem, point) if is_settled else []
    uncertainty = linearise(problem, point) if rows.measured.any() else None
    return Findings(end, free, uncertainty=uncertainty, has_scatter=has_scatter)


class _BestSoFar:
    """Sees every call of the model, so that a search that is stopped has an answer."""

    def __init__(self, problem: DesignProblem, progress: bool) -> None:
        self.problem = problem
        self._best = problem.model.start, problem.model.at_start
        self._bar = progress_bar("designing", " calls") if progress else None

    def note(self, point: Reals, quantities: Mapping[str, Any]) -> None:
        if self.problem.rank(point) < self.problem.rank(self._best[0]):
            self._best = point, FrozenDict(quantities)
        if self._bar is not None:
            self._bar.update()

    def result(self, cause: str) -> DesignResult:
        point, quantities = self._best
        return design_result(
            Findings(End(self.problem, point, False), [], stop=cause), quantities
        )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
