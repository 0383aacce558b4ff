"""The warnings and errors of hillcore, as classes that a program can catch."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_quiet = ContextVar("is_quiet", default=False)


class ResolutionWarning(UserWarning):
    """A series or a basis falls short of the accuracy that was asked for."""


class TargetWarning(UserWarning):
    """A target was changed on the way in: its bands sorted, or a point left out."""


class ClosedGapError(ValueError):
    """The quantity asked for is undefined, because the band touches another."""


def warn(message: str, category: type[Warning], stacklevel: int) -> None:
    """`warnings.warn`, unless this thread is within `quietly`."""
    if not _is_quiet.get():
        warnings.warn(message, category, stacklevel=stacklevel + 1)


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back hillcore's warnings. `warnings.catch_warnings` would affect every thread."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)
