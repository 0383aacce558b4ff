"""The playground: the inverse problem, solved in the browser while the reader drags."""

import html
import io
import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from ..checks import whole_number
from ..forward.observables.edges import band_edges
from ..forward.solver import bands
from ..inverse.target import Target
from ..potentials import FourierPotential
from .assets import asset, data_url
from .plots import plot_bands
from .style import DPI, INK, STYLE, WIDTH, band_colour

# The mean and six cosines, as the script takes a potential.
PRESETS: dict[str, list[float]] = {
    "free": [0, 0, 0, 0, 0, 0, 0],
    "cosine": [0.2, -0.7, 0, 0, 0, 0, 0],
    "near-comb": [0.7, 1.35, 1.2, 1.0, 0.75, 0.5, 0.25],
    "double well": [0.2, 0.25, 1.2, 0, 0, 0, 0],
}
# Each script uses only those before it.
_SCRIPTS = ("rules", "solver", "chart", "challenges", "listing", "playground")
_DESCRIPTION = "Bands with three handles each, beside the potential that has them"


class Playground:
    """What `playground` returns. End a notebook cell with it."""

    def __init__(self, start: str, n_bands: int) -> None:
        self.start = start
        self.n_bands = n_bands

    def html(self) -> str:
        """A page fragment that needs no kernel and no other file."""
        return asset("playground.html").format(
            presets=html.escape(json.dumps(PRESETS)),
            starts=_options(PRESETS, self.start),
            counts=_options(range(1, 4), self.n_bands),
            still=data_url(Image.open(io.BytesIO(self.still)).convert("RGB")),
            alt=_DESCRIPTION,
            width=round(WIDTH * DPI),
            style=asset("playground.css"),
            script="\n".join(asset(f"{name}.js") for name in _SCRIPTS),
        )

    @cached_property
    def still(self) -> bytes:
        """The PNG that stands in where no script runs."""
        mean, *cos = PRESETS[self.start]
        V = FourierPotential(mean, cos)
        x = np.linspace(-np.pi, np.pi, 200)
        with mpl.rc_context(STYLE):
            figure = Figure((WIDTH, 3.1))
            left, right = figure.subplots(1, 2)
            plot_bands(bands(V, np.linspace(0, 0.5, 41), self.n_bands), left)
            for q, marker in (([0, 0.5], "o"), ([0.25], "D")):
                handles = Target(q, bands(V, q, self.n_bands).energies)
                plot_bands(handles, left, ms=8, marker=marker)
            for band, edges in enumerate(band_edges(V, self.n_bands), 1):
                right.axhspan(*edges, color=band_colour(band), alpha=0.22)
            right.plot(x, V(x), color=INK)
            right.set(xlabel="x", ylabel="V")
            right.set_xticks([-np.pi, 0, np.pi], ["−π", "0", "π"])
            buffer = io.BytesIO()
            figure.savefig(buffer, format="png", dpi=2 * DPI)
        return buffer.getvalue()

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        return {"text/plain": repr(self), "text/html": self.html(), "image/png": self.still}

    def __repr__(self) -> str:
        return f"Playground({self.start})"


def playground(start: str = "cosine", n_bands: int = 3) -> Playground:
    """Drag some bands and watch the potential refit, or drag the potential.

    A small solver runs in the browser, so it works in a notebook and on a static page alike.
    It shades the range that the rules of `diagnose` allow to a handle, and sets three
    challenges.

    Parameters
    ----------
    start : {"free", "cosine", "near-comb", "double well"}
        The potential shown first.
    n_bands : {1, 2, 3}
        The number of bands shown first.

    Returns
    -------
    Playground
        It shows itself as the last line of a notebook cell. Its method ``html()`` gives a
        fragment for any web page.

    Examples
    --------
    >>> from hillcore import viz
    >>> viz.playground("double well")
    Playground(double well)
    """
    if not isinstance(start, str) or start not in PRESETS:
        raise ValueError(f"start must be one of {', '.join(PRESETS)}; got {start!r}")
    return Playground(start, whole_number("n_bands", n_bands, 1, 3))


def _options(values: Iterable[object], chosen: object) -> str:
    return "".join(f"<option{' selected' if v == chosen else ''}>{v}</option>" for v in values)
