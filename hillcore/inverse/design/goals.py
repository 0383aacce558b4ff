"""The arguments of `design`, checked, and its goals laid out with one row for each number."""

import difflib
import inspect
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Reals
from ...checks import real_array, real_number, valid_bounds

MAX_PARAMETERS = 50
MAX_ENTRIES = 10_000

# The side of its value on which a goal wants the quantity.
SENSE = {"equal": 0, "at_least": 1, "at_most": -1, "maximize": 1, "minimize": -1}
OBJECTIVES = ("maximize", "minimize")


class Goal(NamedTuple):
    """What one argument of `design` asks of one quantity."""

    kind: str  # a key of SENSE
    name: str
    value: Reals  # 0 for an objective
    sigma: Reals  # 0 unless the value was measured, and NaN if its error is unknown


class Rows:
    """The goals as vectors. An objective, if there is one, has the last rows."""

    def __init__(self, goals: list[Goal], quantities: Mapping[str, Any]) -> None:
        self.goals = [_broadcast(goal, quantities) for goal in goals]
        _refuse_contradictions(self.goals)
        sizes = [goal.value.size for goal in self.goals]
        kinds = np.repeat([goal.kind for goal in goals], sizes)
        self.owner = np.repeat(np.arange(len(goals)), sizes)
        self.value = np.concatenate([goal.value.ravel() for goal in self.goals])
        self.sigma = np.concatenate([goal.sigma.ravel() for goal in self.goals])
        self.sense = np.array([SENSE[kind] for kind in kinds])
        self.objective = np.isin(kinds, OBJECTIVES)
        self.measured = self.sigma != 0
        self.constraint = ~self.objective & ~self.measured
        self.has_value = self.constraint & (self.value != 0)
        self.all_zero = ~self.objective & (self.largest_in_goal(abs(self.value)) == 0)
        self.exact = self.constraint & (self.sense == 0)

    def largest_in_goal(self, values: Reals) -> Reals:
        """Give each row the largest value among the rows of its goal."""
        largest = np.zeros(len(self.goals))
        np.fmax.at(largest, self.owner, values)
        return largest[self.owner]


def require_known(name: str, known: Collection[str], argument: str, what: str) -> None:
    """Refuse a name that is not among the known ones, and suggest the nearest."""
    if name in known:
        return
    spellings = {str(word).lower(): word for word in known}
    nearest = difflib.get_close_matches(name.lower(), spellings, n=1, cutoff=0.5)
    hint = f" Did you mean {spellings[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(map(repr, known)) or "none"
    raise ValueError(f"{argument} names {name!r}, which is not among {what} ({listed}).{hint}")


def require_signature(model: Any, names: list[str]) -> None:
    """Refuse a model that cannot be called with these parameters."""
    if not callable(model):
        raise TypeError(f"model must be a function, got {model!r:.60}")
    try:
        signature = inspect.signature(model)
    except ValueError:  # A compiled function may have none.
        return
    if all(entry.kind != entry.VAR_KEYWORD for entry in signature.parameters.values()):
        for name in names:
            require_known(name, signature.parameters, "start", "the model's parameters")
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        raise ValueError(f"start does not fit the model: {error}") from None


def read_parameters(start: Any, bounds: Any) -> tuple[list[str], Reals, Reals, Reals]:
    """The names of the parameters, their starting values, and their lower and upper bounds."""
    start = _named("start", start)
    bounds = _named("bounds", bounds)
    if not 1 <= len(start) <= MAX_PARAMETERS:
        raise ValueError(f"start must have 1 to {MAX_PARAMETERS} parameters, got {len(start)}")
    for name in bounds:
        require_known(name, start, "bounds", "the parameters in start")
    columns = []
    for name, given in start.items():
        value = real_number(f"start[{name!r}]", given)
        try:
            low, high = valid_bounds(bounds.get(name))
        except (TypeError, ValueError) as error:
            raise type(error)(f"for {name!r}, {error}") from None
        if not low <= value <= high:
            raise ValueError(
                f"start[{name!r}] is {value:g}, outside its bounds ({low:g}, {high:g})"
            )
        columns.append((value, low, high))
    values, lows, highs = np.array(columns).T
    return list(start), values, lows, highs


def read_goals(arguments: Mapping[str, Any], sigma: Any) -> list[Goal]:
    """The goals in `arguments`, whose keys are those of SENSE, with any objective last."""
    sigma = _named("sigma", sigma)
    for name in sigma:
        require_known(name, _named("equal", arguments["equal"]), "sigma", "the goals in equal")
    zero = np.zeros(())
    goals = []
    for kind in ("equal", "at_least", "at_most"):
        for name, given in _named(kind, arguments[kind]).items():
            value = real_array(f"{kind}[{name!r}]", given, max_size=MAX_ENTRIES)
            deviation = zero
            if kind == "equal" and name in sigma and sigma[name] is None:
                deviation = np.full((), np.nan)
            elif kind == "equal" and name in sigma:
                deviation = real_array(f"sigma[{name!r}]", sigma[name], max_size=MAX_ENTRIES)
                if (deviation <= 0).any():
                    raise ValueError(
                        f"sigma[{name!r}] must be positive, got {deviation.min():g}"
                    )
            goals.append(Goal(kind, name, value, deviation))

    objectives = [kind for kind in OBJECTIVES if arguments[kind] is not None]
    if len(objectives) > 1:
        raise ValueError(
            "give maximize or minimize, not both; limit the other quantity instead"
        )
    for kind in objectives:
        name = arguments[kind]
        if not isinstance(name, str):
            raise TypeError(f"{kind} must be the name of one quantity, got {name!r:.60}")
        if sigma:
            raise ValueError(
                f"give sigma or {kind}, not both: fit the measured values first, then {kind}"
            )
        if name in _named("equal", arguments["equal"]):
            raise ValueError(f"{kind} and equal contradict each other: both name {name!r}")
        goals.append(Goal(kind, name, zero, zero))
    if not goals:
        raise ValueError("give a goal: equal, at_least, at_most, maximize or minimize")
    return goals


def _named(argument: str, value: Any) -> Mapping[str, Any]:
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise TypeError(f"{argument} must be a dict whose keys are names, got {value!r:.60}")
    return value


def _broadcast(goal: Goal, quantities: Mapping[str, Any]) -> Goal:
    """The goal with its value and sigma in the shape of its quantity."""
    kind, name, value, sigma = goal
    require_known(name, quantities, kind, "the model's quantities")
    shape = np.shape(quantities[name])
    size = np.size(quantities[name])
    if not 1 <= size <= MAX_ENTRIES:
        raise ValueError(f"{name!r} must have 1 to {MAX_ENTRIES:,} entries, got {size:,}")

    def shaped(argument: str, array: Reals) -> Reals:
        # An axis of length 1, such as that of a lone q, need not be written out.
        if array.squeeze().shape == np.squeeze(quantities[name]).shape:
            return array.reshape(shape)
        try:
            return np.broadcast_to(array, shape)
        except ValueError:
            raise ValueError(
                f"{argument}[{name!r}] has the shape {array.shape}, but the model gives {shape}"
            ) from None

    return Goal(kind, name, shaped(kind, value), shaped("sigma", sigma))


def _refuse_contradictions(goals: list[Goal]) -> None:
    # A measured value may well lie beyond a limit that the true one obeys.
    values = {(goal.kind, goal.name): goal.value for goal in goals if not goal.sigma.any()}
    for name in dict.fromkeys(goal.name for goal in goals):
        for lower, upper in (
            ("at_least", "at_most"),
            ("at_least", "equal"),
            ("equal", "at_most"),
        ):
            if np.any(values.get((lower, name), -np.inf) > values.get((upper, name), np.inf)):
                raise ValueError(
                    f"the goals contradict each other: {lower}[{name!r}] is above "
                    f"{upper}[{name!r}]"
                )
