"""Explorers: one drawing function, shown live, on a static page, or as a still."""

import html
import io
import itertools
import json
import math
from collections.abc import Callable, Iterable
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from .assets import asset, data_url
from .backdrop import Backdrop
from .narrow import NARROW_SCREEN, fit_text, is_for_site, narrow_size
from .style import DPI, STYLE, WIDTH

MAX_FRAMES = 200
# For the name of each drawing function that has been displayed: its code, and its widgets.
_displayed: dict[str, tuple[object, list[Any]]] = {}


class Slider:
    """One parameter of an explorer.

    Parameters
    ----------
    label : str
        Plain Unicode, not LaTeX.
    values : iterable of float
        The positions for which a static page stores a frame.
    start : float, optional
        The first position shown, and that of the still: the nearest of `values`.
    live : iterable of float, optional
        More positions, offered when a kernel is there to compute them.

    Examples
    --------
    >>> from hillcore import viz
    >>> viz.Slider("depth", [0, 1, 2], start=1.2).start
    1
    """

    def __init__(
        self,
        label: str,
        values: Iterable[float],
        start: float | None = None,
        live: Iterable[float] = (),
    ) -> None:
        self.label, self.values = label, _tidy(values)
        if len(self.values) < 2:
            raise ValueError("values must hold at least two positions")
        wanted = self.values[0] if start is None else start
        self.start = min(self.values, key=lambda value: abs(value - wanted))
        self.live = sorted({*self.values, *_tidy(live)})


class Explorer:
    """A figure with sliders. Make one with `explorer`, and end a notebook cell with it."""

    def __init__(
        self,
        draw: Callable[..., object],
        sliders: dict[str, Slider],
        panels: int,
        height: float,
    ) -> None:
        frames = math.prod(len(slider.values) for slider in sliders.values())
        if not sliders or frames > MAX_FRAMES:
            raise ValueError(f"sliders must give 2 to {MAX_FRAMES} frames, not {frames}")
        self.draw, self.sliders = draw, sliders
        self.description = " ".join((draw.__doc__ or draw.__name__).split())
        self._panels, self._height = panels, height
        self._sheet = _Sheet(self, panels, height, is_narrow=False)

    def frame(self, **values: float) -> bytes:
        """Draw one picture.

        Parameters
        ----------
        **values : float
            A value for any of the sliders, by its keyword. The others stand at their start.

        Returns
        -------
        bytes
            A PNG file.

        Examples
        --------
        >>> from hillcore import viz
        >>> @viz.explorer(a=viz.Slider("slope", [1, 2]))
        ... def line(ax, a):
        ...     ax.plot([0, a])
        >>> line.frame(a=1.5)[1:4]
        b'PNG'
        """
        buffer = io.BytesIO()
        self._sheet.picture(values).save(buffer, "png", compress_level=1)
        return buffer.getvalue()

    def widget(self) -> Any:
        """Live ipywidgets sliders. A move swaps the picture's bytes, so nothing flickers.

        Returns
        -------
        ipywidgets.VBox
            The sliders, the picture, and a line for any error in drawing it.

        Examples
        --------
        >>> from hillcore import viz
        >>> @viz.explorer(a=viz.Slider("slope", [1, 2]))
        ... def line(ax, a):
        ...     ax.plot([0, a])
        >>> line.widget().children[0].description
        'slope'
        """
        import ipywidgets

        picture = ipywidgets.Image(value=self.frame(), format="png", width=round(WIDTH * DPI))
        picture.layout.max_width = "100%"
        problem = ipywidgets.Label()
        controls = {
            name: ipywidgets.SelectionSlider(
                options=[(_text(value), value) for value in slider.live],
                value=slider.start,
                description=slider.label,
                style={"description_width": "11em"},
                layout={"width": "34em", "max_width": "100%"},
            )
            for name, slider in self.sliders.items()
        }

        def redraw(_: object) -> None:
            # An error in a callback would otherwise leave the old picture, and no word.
            try:
                picture.value = self.frame(**{name: c.value for name, c in controls.items()})
                problem.value = ""
            except Exception as error:
                problem.value = f"{type(error).__name__}: {error}"

        for control in controls.values():
            control.observe(redraw, "value")
        return ipywidgets.VBox([*controls.values(), picture, problem])

    def html(self) -> str:
        """A page fragment whose sliders flip through stored frames, with no kernel.

        Its play button runs the first slider.

        Returns
        -------
        str
            HTML that holds its own frames, style and script.

        Examples
        --------
        >>> from hillcore import viz
        >>> @viz.explorer(a=viz.Slider("slope", [1, 2]))
        ... def line(ax, a):
        ...     ax.plot([0, a])
        >>> line.html().count('type="range"')
        1
        """
        self._sheet.views.clear()
        still, frames = self._frames(self._sheet)
        return asset("explorer.html").format(
            controls="".join(map(_control, self.sliders.values())),
            still=still,
            alt=html.escape(self.description),
            width=round(WIDTH * DPI),
            height=round(self._height * DPI),
            steady=json.dumps(len(self._sheet.views) == 1),
            frames=frames,
            narrow=self._narrow_source() if is_for_site() else "",
            style=asset("explorer.css"),
            script=asset("explorer.js"),
        )

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        bundle: dict[str, Any] = {"text/plain": repr(self), "image/png": self.frame()}
        if is_for_site() or find_spec("ipywidgets") is None:
            return bundle | {"text/html": self.html()}
        # ipywidgets 7, which Colab has, cannot be asked for this.
        view = {"model_id": self._live.model_id, "version_major": 2, "version_minor": 0}
        return {"application/vnd.jupyter.widget-view+json": view} | bundle

    @cached_property
    def _live(self) -> Any:
        """The widget of every display. A cell that is run again closes its earlier ones."""
        code = getattr(self.draw, "__code__", None)
        name = getattr(self.draw, "__qualname__", "")
        earlier, boxes = _displayed.get(name, (code, []))
        while boxes and earlier is not code and "<lambda>" not in name:
            _close(boxes.pop())
        _displayed[name] = code, [*boxes, self.widget()]
        return _displayed[name][1][-1]

    def __repr__(self) -> str:
        return f"Explorer({', '.join(slider.label for slider in self.sliders.values())})"

    def _frames(self, sheet: "_Sheet") -> tuple[str, str]:
        """The still, and all the frames with a dash in the place of the still."""
        rows = list(itertools.product(*(slider.values for slider in self.sliders.values())))
        first = rows.index(tuple(slider.start for slider in self.sliders.values()))
        frames = [
            data_url(sheet.picture(dict(zip(self.sliders, row, strict=True)))) for row in rows
        ]
        return frames[first], " ".join([*frames[:first], "-", *frames[first + 1 :]])

    def _narrow_source(self) -> str:
        sheet = _Sheet(self, self._panels, self._height, is_narrow=True)
        still, frames = self._frames(sheet)
        width, height = (round(inches * DPI) for inches in sheet.size)
        return (
            f'<source media="{NARROW_SCREEN}" srcset="{still}" width="{width}" '
            f'height="{height}" data-frames="{frames}">'
        )


class _Sheet:
    """The figure on which an explorer's frames are drawn, one after another."""

    def __init__(self, owner: Explorer, panels: int, height: float, is_narrow: bool) -> None:
        self.size = narrow_size(panels, height) if is_narrow else (WIDTH, height)
        # The limits of the axes, in every frame so far.
        self.views: set[Any] = set()
        self._draw = owner.draw
        self._starts = {name: slider.start for name, slider in owner.sliders.items()}
        self._panels = panels
        self._is_narrow = is_narrow
        self._figure: Figure | None = None
        self._rooms: list[Any] = []
        self._backdrop: Backdrop | None = None

    def picture(self, values: dict[str, float]) -> Image.Image:
        with mpl.rc_context(STYLE):
            if self._figure is None:
                self._figure = Figure(self.size, dpi=2 * DPI)
                FigureCanvasAgg(self._figure)
                shape = (self._panels, 1) if self._is_narrow else (1, self._panels)
                axes = self._figure.subplots(*shape, squeeze=False).flat
                self._rooms = [ax.get_subplotspec() for ax in axes]
                # The layout is fixed once, so that the axes do not jump between frames.
                self._figure.get_layout_engine().set(w_pad=0.1, h_pad=0.07)  # type: ignore
                self._render(self._figure, self._starts)
                if len(self._figure.axes) == self._panels:
                    self._figure.set_layout_engine("none")
                    self._backdrop = Backdrop()
            return self._render(self._figure, self._starts | values)

    def _render(self, figure: Figure, values: dict[str, float]) -> Image.Image:
        for ax in figure.axes[self._panels :]:
            ax.remove()  # added by the last frame, and added again by this one
        for ax, room in zip(figure.axes, self._rooms, strict=True):
            ax.clear()
            if ax.get_subplotspec() is not room:
                ax.set_subplotspec(room)
        self._draw(*figure.axes, **values)
        if self._is_narrow:
            fit_text(figure)
        if self._backdrop is not None and len(figure.axes) == self._panels:
            self._backdrop.draw(figure)
        else:
            figure.canvas.draw()
        self.views.add(tuple(ax.axis() for ax in figure.axes))
        pixels = figure.canvas.buffer_rgba()  # type: ignore[attr-defined]
        return Image.frombuffer("RGBA", figure.canvas.get_width_height(), pixels).convert("RGB")


def explorer(
    *, panels: int = 1, height: float = 3.1, **sliders: Slider
) -> Callable[[Callable[..., object]], Explorer]:
    """Turn a drawing function into an `Explorer`.

    Parameters
    ----------
    panels : int
        The number of axes, side by side.
    height : float
        The height of the figure, in inches.
    **sliders : Slider
        One for each parameter. Together they may give at most 200 stored frames.

    Returns
    -------
    callable
        A decorator. The function below it takes one Axes for each panel, then one keyword
        for each slider. Its docstring is the picture's alternative text.

    Examples
    --------
    >>> import hillcore as hc
    >>> from hillcore import viz
    >>> @viz.explorer(depth=viz.Slider("depth", [0, 1, 2]))
    ... def lattice(ax, depth):
    ...     "The bands of a cosine."
    ...     viz.plot_bands(hc.FourierPotential(cos=[depth]), ax)
    >>> lattice
    Explorer(depth)
    """
    for name, slider in sliders.items():
        if not isinstance(slider, Slider):
            raise TypeError(f"{name} must be a Slider, got {type(slider).__name__}")
    return lambda draw: Explorer(draw, sliders, panels, height)


def _close(box: Any) -> None:
    for widget in (*box.children, box):
        for part in filter(None, (widget.layout, getattr(widget, "style", None), widget)):
            part.close()


def _tidy(values: Iterable[float]) -> list[float]:
    """Whole numbers stay whole; the others lose the dust of `linspace`."""
    return [
        int(v) if hasattr(v, "__index__") else float(f"{round(v, 14):.10g}") for v in values
    ]


def _text(value: float) -> str:
    return f"{value:.4g}".replace("-", "−")


def _control(slider: Slider) -> str:
    texts, first = [_text(value) for value in slider.values], slider.values.index(slider.start)
    return (
        f'<label><span>{html.escape(slider.label)}</span><input type="range" min="0" '
        f'max="{len(texts) - 1}" value="{first}" autocomplete="off" '
        f'data-texts="{"|".join(texts)}"><output>{texts[first]}</output></label>'
    )
