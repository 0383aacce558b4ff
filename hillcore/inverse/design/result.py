"""What `design` returns, and how it prints."""

import re
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from ...arrays import frozen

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
        return "\n\n".join([self.message, *map(_plain, self._tables)])

    def _repr_markdown_(self) -> str:
        return "\n\n".join([_escaped(self.message), *map(_markdown, self._tables)])


def _plain(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [table[0], ["-" * width for width in widths], *table[1:]]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _markdown(table: Table) -> str:
    header, *body = ([*map(_escaped, line)] for line in table)
    return "\n".join(
        f"| {' | '.join(line)} |" for line in (header, [":--"] * len(header), *body)
    )


def _escaped(text: str) -> str:
    return re.sub(r"[\\|*_<`$\[]", r"\\\g<0>", text)
