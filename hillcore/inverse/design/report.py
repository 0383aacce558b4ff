"""The verdict on a design: its flags, its message and its tables.

No sentence says more than was observed, and the tables hold what is needed to check it.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Reals
from .goals import OBJECTIVES
from .optimum import Flaw
from .result import DesignResult, FrozenDict, Table
from .scaling import DesignProblem
from .solvers import End
from .uncertainty import Uncertainty

_RELATIONS = {"equal": "=", "at_least": "≥", "at_most": "≤"}
_EXTREMA = {"maximize": "maximum", "minimize": "minimum"}
_FLAWS = {
    "improving": "it was still improving with {} when the search ended",
    "jump": "it is unbounded, jumps or is lost in rounding near this value of {}",
    "kink": "the search ended on a kink, where slopes cannot tell whether it could go on",
    "flat": "no parameter had any effect on it near the best point",
}
# A parameter within this many scales of a bound is at it.
_AT_BOUND = 1e-6
_ENTRIES_SHOWN = 3
# A χ² below this prints as 0.00.
_ZERO_CHI_SQUARED = 0.005


class Findings(NamedTuple):
    """All that is known about the end of a search."""

    end: End
    free: list[int]  # the undetermined parameters
    flaw: Flaw | None = None
    uncertainty: Uncertainty | None = None
    has_scatter: bool = True  # whether every unknown deviation could be estimated
    stop: str = ""  # why the search was cut short


def design_result(findings: Findings, quantities: Mapping[str, Any]) -> DesignResult:
    """The result, for the `quantities` that the model returns at the end."""
    problem, point, _ = findings.end
    model = problem.model
    matched, success = _matched_and_success(findings)
    errors = _errors(findings)
    return DesignResult(
        FrozenDict(model.parameters(point)),
        FrozenDict(quantities),
        matched,
        success,
        " ".join(filter(None, [*_verdict(findings, matched), *_remarks(findings, matched)])),
        None if errors is None else FrozenDict(model.parameters(errors)),
        tuple(model.names[j] for j in findings.free),
        (_parameter_table(findings, errors), _goal_table(findings)),
    )


def _matched_and_success(findings: Findings) -> tuple[bool, bool]:
    """`matched` and `success`."""
    problem, point, converged = findings.end
    rows = problem.rows
    is_feasible = problem.is_feasible(point)
    if findings.stop:
        return is_feasible and bool(rows.constraint.all()), False
    if rows.objective.any():
        is_optimum = is_feasible and findings.flaw is None
        return is_optimum, is_optimum
    matched = is_feasible and (findings.uncertainty is None or findings.uncertainty.agrees)
    if np.isnan(rows.sigma).any():
        matched = matched and converged  # No test of χ² vouches for this least squares.
    return matched, matched or converged


def _errors(findings: Findings) -> Reals | None:
    if findings.uncertainty is None:
        return None
    errors = findings.uncertainty.errors.copy()
    errors[findings.free if findings.has_scatter else slice(None)] = np.inf
    return errors


def _verdict(findings: Findings, matched: bool) -> list[str]:
    """What was achieved, with any failure first."""
    problem, point, _ = findings.end
    rows = problem.rows
    measured = _on_measurements(findings)
    if not problem.is_feasible(point):
        misses = [_miss(problem, point, index) for index in range(len(rows.goals))]
        unmet = [
            f"{goal.name} is {miss}"
            for goal, miss in zip(rows.goals, misses, strict=True)
            if miss and not goal.sigma.any()
        ]
        failure = f"Goals not met: at the best point found, {'; '.join(unmet)}."
        return [findings.stop, failure, *measured]
    if findings.stop:
        return [
            findings.stop,
            "All goals met." if matched else "This is the best point so far.",
        ]
    if rows.objective.any():
        return [_on_objective(findings)]
    is_exact = findings.uncertainty and findings.uncertainty.chi_squared < _ZERO_CHI_SQUARED
    says_met = (
        matched and (rows.constraint.any() or is_exact) and not np.isnan(rows.sigma).any()
    )
    return ["All goals met." if says_met else "", *measured]


def _on_objective(findings: Findings) -> str:
    problem, point, _ = findings.end
    objective = problem.rows.goals[-1]
    what = f"{_EXTREMA[objective.kind]} of {objective.name}"
    flaw = findings.flaw
    if flaw is None:
        others = ", with all goals met" if problem.rows.constraint.any() else ""
        return f"Found a local {what}{others}."
    j = flaw.parameter
    text = f"No {what} was found: {_FLAWS[flaw.kind].format(problem.model.names[j])}."
    ahead = problem.high if point[j] > problem.model.start[j] else problem.low
    if flaw.kind == "improving" and np.isinf(ahead[j]):
        text += " If that has run away, give it bounds."
    if flaw.kind in ("kink", "improving") and len(point) > 1:
        text += (
            " If a quantity is the least or the largest of several, return those as an array."
        )
    return text


def _on_measurements(findings: Findings) -> list[str]:
    uncertainty = findings.uncertainty
    sigma = findings.end.problem.rows.sigma
    if uncertainty is None:
        return []
    sentences = [_chi_squared(uncertainty)] if (sigma > 0).any() else []
    if not findings.has_scatter:
        sentences.append("No measured value is left over to estimate the errors.")
    elif np.isnan(sigma).any():
        sentences.append(
            "Fitted by least squares, with errors from the scatter; the model is not tested."
        )
    return sentences


def _chi_squared(uncertainty: Uncertainty) -> str:
    degrees = uncertainty.degrees
    test = f"χ² = {uncertainty.chi_squared:.2f}"
    if degrees:
        test += f" for {degrees} degree{'' if degrees == 1 else 's'} of freedom"
    if not uncertainty.agrees:
        return f"Goals not met: the model disagrees with the measured values, with {test}."
    if degrees or uncertainty.chi_squared >= _ZERO_CHI_SQUARED:
        return f"The model agrees with the measured values, with {test}."
    return "No measured value is left over to test the model."


def _remarks(findings: Findings, matched: bool) -> list[str]:
    problem, _, converged = findings.end
    model = problem.model
    sentences = []
    if not (matched or converged or findings.flaw or findings.stop):
        sentences.append("The search ended before it converged.")
    if findings.free:
        names = ", ".join(model.names[j] for j in findings.free)
        sentences.append(f"The goals do not determine {names}: other values do as well.")
    if findings.uncertainty is not None and findings.has_scatter:
        infinite = np.flatnonzero(np.isinf(findings.uncertainty.errors))
        if names := ", ".join(model.names[j] for j in infinite if j not in findings.free):
            sentences.append(
                f"There is no first-order error for {names}: the slopes vanish or jump here."
            )
    if model.failure is not None and not matched:
        failure = f"{type(model.failure).__name__}: {model.failure}"
        sentences.append(f"The model failed at some points, first with {failure}")
    return sentences


def _miss(problem: DesignProblem, point: Reals, index: int) -> str:
    """By how much a goal's worst entry is missed, or nothing if it is met."""
    rows = problem.rows
    goal = rows.goals[index]
    misses = problem.misses(point)[rows.owner == index]
    is_missed = abs(misses) > problem.tolerance[rows.owner == index]
    if goal.kind in OBJECTIVES or not is_missed.any():
        return ""
    if np.isnan(goal.sigma).any():
        return ""  # Its residuals are the scatter.
    is_measured = goal.sigma.any()
    worst = np.argmax(is_missed * abs(misses) / (goal.sigma.ravel() if is_measured else 1))
    amount = abs(misses[worst])
    text = f"too {'high' if misses[worst] > 0 else 'low'} by {amount:.3g}"
    if is_measured:
        text += f" ({amount / goal.sigma.flat[worst]:.1f} σ)"
    elif goal.value.flat[worst]:
        text += f" ({100 * amount / abs(goal.value.flat[worst]):.3g}%)"
    if goal.value.size > 1:
        entry = ", ".join(map(str, np.unravel_index(worst, goal.value.shape)))
        text += f" at [{entry}], the worst entry"
    return text


def _parameter_table(findings: Findings, errors: Reals | None) -> Table:
    problem, point, _ = findings.end
    lines = [("parameter", "value", "standard error", "note")]
    for j, name in enumerate(problem.model.names):
        notes = {
            "undetermined": j in findings.free,
            "at its lower bound": point[j] - problem.low[j] <= _AT_BOUND * problem.scale[j],
            "at its upper bound": problem.high[j] - point[j] <= _AT_BOUND * problem.scale[j],
        }
        error = "" if errors is None else f"{errors[j]:.2g}"
        note = ", ".join(text for text, applies in notes.items() if applies)
        value = _numbers(point[j : j + 1], np.inf if errors is None else errors[j])
        lines.append((name, value, error, note))
    return _without_empty_columns(lines)


def _goal_table(findings: Findings) -> Table:
    problem, point, _ = findings.end
    lines = [("quantity", "goal", "obtained", "miss")]
    for index, goal in enumerate(problem.rows.goals):
        own = problem.rows.owner == index
        values = problem.model(point)[own]
        wanted = goal.kind
        if goal.kind in _RELATIONS:
            wanted = f"{_RELATIONS[goal.kind]} {_numbers(goal.value.ravel())}"
        if (is_zero := own & problem.rows.constraint & (problem.rows.value == 0)).any():
            which = "" if is_zero[own].all() else "0 "
            wanted += f" ({which}within {problem.tolerance[is_zero].max():.1e})"
        if (goal.sigma > 0).any():
            wanted += f" ± {_numbers(goal.sigma.ravel())}"
        elif goal.sigma.any() and findings.uncertainty and findings.has_scatter:
            wanted += f" ± {problem.sigma[own][0]:.2g} (estimated)"
        obtained = _numbers(values)
        if goal.kind in OBJECTIVES and len(values) > 1:
            word, worst = ("least", min) if goal.kind == "maximize" else ("largest", max)
            obtained = f"{_numbers(np.array([worst(values)]))}, the {word} of {len(values)}"
        lines.append((goal.name, wanted, obtained, _miss(problem, point, index)))
    return _without_empty_columns(lines)


def _numbers(values: Reals, error: float = np.inf) -> str:
    """Five digits, or as many as a standard error calls for."""
    digits = 5
    if 0 < error < abs(values[0]):
        digits = max(digits, int(np.log10(abs(values[0]) / error)) + 2)
    rounded = [float(f"{value:.{digits}g}") for value in values[:_ENTRIES_SHOWN]]
    shown = [f"{value:z.{digits + 1}g}" for value in rounded]  # 100000, and not 1e+05
    if (values == values[0]).all():
        return shown[0]
    return ", ".join(shown + ["…"] * (len(values) > _ENTRIES_SHOWN))


def _without_empty_columns(lines: list[tuple[str, str, str, str]]) -> Table:
    columns = [column for column in zip(*lines, strict=True) if any(column[1:])]
    return tuple(zip(*columns, strict=True))
