"""`design`: the parameters of a model that meet a few goals. See the chapter "Designs"."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .goals import read_goals, read_parameters
from .model import Function, Model
from .problem import Problem
from .profile import confined, settle
from .result import DesignResult
from .search import multistart, polish, samples
from .verdict import conclude


def design(
    model: Function,
    start: Mapping[str, float],
    *,
    equal: Mapping[str, ArrayLike] | None = None,
    at_least: Mapping[str, ArrayLike] | None = None,
    at_most: Mapping[str, ArrayLike] | None = None,
    maximize: str | None = None,
    minimize: str | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    sigma: Mapping[str, ArrayLike] | None = None,
) -> DesignResult:
    """Find the parameters of your own model that meet a few goals, in any units.

    Parameters
    ----------
    model : callable
        ``model(**parameters)`` returns a dict of quantities, each a number or an array.
        The search steps around points at which it raises an error or returns NaN. It
        follows slopes, so do not round parameters inside the model.
    start : dict
        A first guess for each parameter, a number within its bounds. The guess sets the
        parameter's scale, so give the right order of magnitude, or else 0.
    equal, at_least, at_most : dict, optional
        The value that a quantity must take, or its limit. For an array, give one number
        for each entry, or one for all.
    maximize, minimize : str, optional
        The name of one quantity to make as large, or as small, as the other goals allow.
    bounds : dict, optional
        ``(low, high)`` for any of the parameters, with None for an open side.
    sigma : dict, optional
        The standard deviations of those values in `equal` that were measured, with
        independent errors. They are fitted by least χ², subject to the other goals. It
        cannot be combined with `maximize` or `minimize`.

    Returns
    -------
    result
        It is immutable, prints as a table, and has these attributes.

        ``parameters``, ``quantities`` : dict
            The best parameters found, and all that the model returns for them.
        ``matched`` : bool
            Whether all that was asked was achieved. A goal is met within a millionth of its
            value, plus 1e-8 of the quantity's change over one scale of a parameter. Measured
            values are met if χ² passes a test that a true model fails once in 1,000 times.
        ``success`` : bool
            Whether the search converged. As in `fit`, a best compromise between goals is a
            success. With `maximize` or `minimize`, it takes an optimum that meets the goals.
        ``message`` : str
            The verdict, with each goal that was missed, and by how much.
        ``errors`` : dict or None
            With `sigma`, each parameter's standard error, to first order and regardless of
            bounds and inequalities. It is infinite for an undetermined parameter.
        ``undetermined`` : tuple of str
            The parameters that can move by 1% of their scale, while the others follow,
            with the goals met as well as before.

    See Also
    --------
    fit : A potential from whole bands.

    Notes
    -----
    The search is local, from `start` and a few points around it or across the bounds. A goal
    that it misses may be within reach elsewhere, and a distant second solution is not reported.
    Where goals conflict, it minimises the sum of their squared relative misses; those of an
    array are relative to its goal's largest entry. An objective that still improves a
    thousand scales from `start`, with no bound ahead, is reported as unbounded.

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
    names, guess, low, high = read_parameters(start, bounds)
    limits = {"equal": equal, "at_least": at_least, "at_most": at_most}
    goals = read_goals({**limits, "maximize": maximize, "minimize": minimize}, sigma)
    around = samples(guess, np.where(guess == 0, 1, abs(guess)), low, high)
    nearest_first = np.argsort(abs((around - guess) / np.ptp(around, axis=0)).max(axis=1))
    function = Model(model, names, goals, np.vstack([guess, around[nearest_first]]))

    given = Problem.at_start(function, low, high)
    has_objective = given.rows.objective.any()
    problem = confined(given) if has_objective else given
    others = samples(function.start, given.scale, low, high).clip(problem.low, problem.high)
    point = multistart(problem, others)
    problem = problem.rescaled(point)
    point, converged = polish(problem, point)
    problem = problem.rescaled(point)
    flaw = None
    if has_objective and problem.is_feasible(point):
        problem, point, flaw = settle(given, problem, point)
    if flaw:
        problem = replace(problem, low=low, high=high)
    return conclude(problem, point, converged, flaw)
