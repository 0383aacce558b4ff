"""What `extremal` returns, and its wording."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ...arrays import Reals
from ...checks import real_array
from ...potentials import PiecewisePotential
from ...record import Record
from .switching import STAIRCASE_TOLERANCE, TOLERANCE, Optimality, edge_densities


@dataclass(frozen=True, repr=False, eq=False)
class ExtremalResult(Record):
    """The outcome of `extremal`, whose documentation describes the attributes."""

    potential: PiecewisePotential
    value: float
    two_valued: bool
    optimality: float
    success: bool
    message: str
    _weights: Reals

    def __post_init__(self) -> None:
        self._store(_weights=self._weights)

    def switching(self, x: ArrayLike) -> Reals:
        """The switching function at positions of any shape, in the unit of the period."""
        inside = real_array("x", x) % self.potential.period
        densities = edge_densities(self.potential, len(self._weights), inside.ravel())
        return (self._weights.ravel() @ densities).reshape(inside.shape)[()]

    def __repr__(self) -> str:
        return f"{self.message}\n{self.potential!r}"


def judge_maximum(
    value: float, layers: int, two_valued: bool, test: Optimality
) -> tuple[bool, str]:
    """Whether the optimality condition holds, and the message."""
    tolerance = TOLERANCE
    if layers == 1:
        shape = "a constant potential"
    elif two_valued:
        shape = f"a two-valued potential of {layers} layers"
    else:
        tolerance = STAIRCASE_TOLERANCE
        shape = f"a potential of {layers} layers that is not two-valued"
    opening = f"The best value found is {value:z.6g}, for {shape}."
    if not test.feasible:
        return False, (
            "No potential was found that meets subject_to. The closest has the value "
            f"{value:z.6g}, and is {shape}."
        )
    if test.jumps and test.noise <= TOLERANCE:
        return False, (
            f"{opening} The objective jumps near this potential, so the optimality condition "
            "says nothing. Give a limit as subject_to, and not as a penalty."
        )
    if test.flat:
        return False, (
            f"{opening} The objective does not change near this potential, so the optimality "
            "condition says nothing, and a better one may lie elsewhere."
        )
    if test.noise > TOLERANCE:
        return False, (
            f"{opening} Rounding of the band edges hides the changes of the objective, so the "
            "optimality condition cannot be tested. Narrower bounds may help."
        )
    if test.residual > tolerance:
        return False, (
            f"{opening} The optimality condition fails by {test.residual:.1e}, on a scale "
            "from 0 to 1, so a better potential may lie near by. Give the least of several "
            "terms as an array, and any limit as subject_to."
        )
    # The residual's own digits depend on the processor, and are left to `optimality`.
    holds = f"{opening} The optimality condition holds to within {tolerance:g}"
    if test.singular:
        return True, (
            f"{holds}, because the switching function vanishes: nothing forces the potential "
            "to its bounds, and others may be as good."
        )
    return True, f"{holds}; that does not prove the maximum global."
