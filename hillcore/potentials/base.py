"""What each kind of potential says about itself, so that others need not ask its type."""

from ..record import Record


class Kind(Record):
    """The base of the potentials. The defaults are those of a smooth function."""

    period: float

    @property
    def typical_mass(self) -> float:
        return 1.0

    @property
    def obstacles(self) -> dict[str, str]:
        """For "samples" and "plane waves", what this potential has that they would lose."""
        return {}

    def modes_on(self, s: int) -> int:
        """How many Fourier modes to take for work in the plane waves |k| <= s."""
        raise NotImplementedError

    def limit_crossings(self, name: str, count: int) -> None:
        """Refuse `count` passes through the layers, if there are any and that is too many."""


def require_support(V: object, form: str, name: str, remedy: str) -> None:
    """Refuse a potential that "samples" or "plane waves" would misrepresent."""
    if isinstance(V, Kind) and form in V.obstacles:
        raise ValueError(f"{name} has {V.obstacles[form]}, which {form} would lose; {remedy}")
