"""What `design` returns, and how it prints."""

from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from ...arrays import frozen
from ...tables import escaped, markdown_table, plain_table

Table = tuple[tuple[str, ...], ...]


class FrozenDict(dict[str, Any]):
    """A dict that cannot be changed, of numbers and of read-only copies of arrays."""

    def __init__(self, entries: Any) -> None:
        super().__init__({name: _frozen(value) for name, value in dict(entries).items()})

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a result cannot be changed; copy this with dict(...) first")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def _frozen(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray | list | tuple):
        try:
            array = np.array(value)
        except ValueError:  # A ragged list, which no goal can name.
            return tuple(map(_frozen, value))
        return frozen(array) if array.ndim else array.item()
    return value


@dataclass(frozen=True, repr=False)
class DesignResult:
    """The outcome of `design`, whose documentation describes the attributes."""

    parameters: dict[str, float] = field(hash=False)
    quantities: dict[str, Any] = field(compare=False)
    matched: bool
    success: bool
    message: str
    errors: dict[str, float] | None = field(hash=False)
    undetermined: tuple[str, ...]
    _tables: tuple[Table, ...]

    def __repr__(self) -> str:
        tables = (plain_table(table, str.ljust) for table in self._tables)
        return "\n\n".join([self.message, *tables])

    def _repr_markdown_(self) -> str:
        tables = (markdown_table(table, [":--"] * len(table[0])) for table in self._tables)
        return "\n\n".join([escaped(self.message), *tables])
