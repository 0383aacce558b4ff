"""Bands and sampled potentials as plain CSV."""

import os
import shutil
import uuid
from pathlib import Path

import numpy as np

from ..arrays import Reals
from ..checks import MAX_POINTS, whole_number
from ..forward.solver import Bands
from ..inverse.result import FitResult, with_units
from ..inverse.target import Target
from ..potentials import Potential, require_potential
from ..potentials.base import require_support
from ..units import Units, require_units
from .blocks import with_holes_filled
from .text import MAX_FILE_BYTES

# Of a conversion of units, there and back.
_ROUNDING = 1e-14


def write_bands(
    path: str | os.PathLike[str], bands: Bands | Target, *, units: Units | None = None
) -> None:
    """Write bands as CSV, which `read_bands` gives back whole.

    The header is ``q (period=...),E1,E2,...``. A target's weights follow in a column
    "weight", or in w1, w2, ..., unless they are all 1. Every digit comes back. Holes, and
    the free bands below `first_band`, are empty cells. A table too large to be read back is
    refused.

    Parameters
    ----------
    path : path-like
        The file. One that exists is replaced once the new one is whole, and keeps its mode.
    bands : Bands or Target
        The bands. Each q becomes a row.
    units : Units, optional
        Write the energies in ``units.energy``, and record the mass in the header. The
        default is a target's own units, if it has any. The conversion there and back may
        change the last digit.

    Returns
    -------
    None
        The result is the file.

    Examples
    --------
    >>> import pathlib, tempfile, hillcore as hc
    >>> target = hc.Target.from_potential(hc.dirac_comb(1.0, period=3.0))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "comb.csv")
    ...     hc.write_bands(path, target)
    ...     hc.read_bands(path) == target
    True
    """
    if not isinstance(bands, Bands | Target):
        raise TypeError(f"bands must be a Bands or a Target, got {type(bands).__name__}")
    if units is None and isinstance(bands, Target):
        units = bands.units
    require_units(units, bands.period)
    length = f" {units.length} mass={units.mass!r} {units.mass_unit}" if units else ""
    energy = f" ({units.energy})" if units else ""
    numbers = range(1, bands.energies.shape[1] + 1)
    names = [f"q (period={bands.period!r}{length})", *(f"E{m}{energy}" for m in numbers)]
    energies = units.from_hill(bands.energies) if units else bands.energies
    if isinstance(bands, Target) and bands.weights.ndim == 2:
        energies = _without_fillings(bands.q, energies, bands.weights)
    columns = [bands.q, energies]
    if isinstance(bands, Target) and (bands.weights.ndim == 2 or (bands.weights != 1).any()):
        names += ["weight"] if bands.weights.ndim == 1 else [f"w{m}" for m in numbers]
        columns.append(bands.weights)
    # No number takes fewer than four bytes, so a hopeless table is refused unformatted.
    text = None if 4 * bands.energies.size > MAX_FILE_BYTES else _as_csv(names, columns)
    if text is None or len(text) > MAX_FILE_BYTES:
        raise ValueError(
            f"bands would take over {MAX_FILE_BYTES // 10**6} MB, the limit of read_bands; "
            "write fewer q points"
        )
    _replace(Path(path), text)


def write_potential(
    path: str | os.PathLike[str],
    V: Potential | FitResult,
    n: int | None = None,
    *,
    units: Units | None = None,
) -> None:
    """Write evenly spaced samples of one period as CSV, with the header ``x,V``.

    Parameters
    ----------
    path : path-like
        The file. One that exists is replaced once the new one is whole, and keeps its mode.
    V : FourierPotential, PiecewisePotential or FitResult
        Dirac masses and effective masses have no place in such a file, and are refused.
    n : int, optional
        The number of samples. The default is 256, or more if a Fourier potential needs them.
    units : Units, optional
        Write V in ``units.energy``, and name the units in the header. The default for a
        result is its target's units.

    Returns
    -------
    None
        The result is the file.

    See Also
    --------
    FourierPotential.from_samples : The way back.

    Examples
    --------
    >>> import pathlib, tempfile, hillcore as hc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "layers.csv")
    ...     hc.write_potential(path, hc.PiecewisePotential([1, 1], [0, 3]), n=2)
    ...     print(path.read_text(), end="")
    x,V
    0.0,0.0
    1.0,3.0
    """
    V, units = with_units(V, units)
    require_potential(V)
    require_units(units, V.period)
    require_support(V, "samples", "V", "save its widths, heights and those instead")
    n = max(256, 4 * V.modes_on(0)) if n is None else whole_number("n", n, 1, MAX_POINTS)
    x = V.period * np.arange(n) / n
    names = [f"x ({units.length})", f"V ({units.energy})"] if units else ["x", "V"]
    _replace(Path(path), _as_csv(names, [x, units.from_hill(V(x)) if units else V(x)]))


def _without_fillings(q: Reals, energies: Reals, weights: Reals) -> Reals:
    """NaN where a band's energies of weight 0 only fill its holes, as they will when read."""
    given = np.where(weights > 0, energies, np.nan)
    tolerance = _ROUNDING * abs(energies).max()
    is_filled = (abs(with_holes_filled(q, given) - energies) <= tolerance).all(axis=0)
    return np.where(is_filled, given, energies)


def _as_csv(names: list[str], columns: list[Reals]) -> str:
    rows = (
        ",".join(map(repr, row)).replace("nan", "") for row in np.column_stack(columns).tolist()
    )
    return "\n".join([",".join(names), *rows, ""])


def _replace(path: Path, text: str) -> None:
    """Write beside the file and then swap, so that a failed write leaves the old one whole."""
    path = path.resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"path: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise ValueError(f"path must name a file, and {path} is not one")
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    is_replacement = path.exists()
    try:
        # The draft of a private file must be private too.
        draft.touch(0o600 if is_replacement else 0o666, exist_ok=False)
        draft.write_text(text, encoding="utf-8")
        if is_replacement:
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
