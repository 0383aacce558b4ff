"""The base of the immutable objects that hold arrays."""

from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np


class Record:
    """Mixin for frozen dataclasses: read-only arrays and comparison by value."""

    def _store(self, **values: Any) -> None:
        for value in values.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        self.__dict__.update(values)

    def _values(self: Any) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self) if field.compare]

    def __getstate__(self) -> dict[str, Any]:
        # A cache would tie the pickle to private classes.
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and copying hand back writeable arrays.
        self._store(**state)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return all(map(np.array_equal, self._values(), other._values()))

    def __hash__(self) -> int:
        # Adding zero turns -0.0 into 0.0, which compares equal to it.
        return hash(
            tuple(
                (v + 0.0).tobytes() if isinstance(v, np.ndarray) else v for v in self._values()
            )
        )


def brief(values: Any, most: int = 4) -> str:
    """A list of numbers, cut short for a repr."""
    shown = ", ".join(f"{value:z.4g}" for value in values[:most])
    return f"[{shown}, ... {len(values)} in all]" if len(values) > most else f"[{shown}]"
