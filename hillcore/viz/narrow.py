"""A second layout of each figure, with its panels stacked, for the site on a phone."""

import os
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.offsetbox import HPacker

# Set to "static" by the book's build, where no kernel will stand behind the page.
MODE_VARIABLE = "HILLCORE_EXPLORERS"
NARROW_SCREEN = "screen and (max-width: 540px)"
# In inches. A phone shows this at nine tenths of its size, and up to three panels at once.
NARROW_WIDTH = 4.1
_TALLEST_OF_TWO = 2.7
_TALLEST_OF_MORE = 2.2
# Of a figure's width, what the labels leave for the axes.
_AXES_SHARE = 0.85


def is_for_site() -> bool:
    return os.environ.get(MODE_VARIABLE) == "static"


def narrow_size(count: int, height: float) -> tuple[float, float]:
    """The size of a figure in which `count` panels of this height stand in a column."""
    tallest = _TALLEST_OF_TWO if count == 2 else _TALLEST_OF_MORE
    return NARROW_WIDTH, count * min(height, tallest) if count > 1 else height


def draw_figures_twice(shell: Any) -> None:
    """Make each figure that this kernel shows carry its narrow form in its metadata."""
    formatter = shell.display_formatter.formatters["image/png"]
    draw = formatter.lookup_by_type(Figure)

    def draw_both(figure: Figure) -> Any:
        if (drawn := draw(figure)) is None:
            return None
        picture, metadata = drawn
        stack(figure)
        return picture, metadata | {"narrow": draw(figure)[0]}

    formatter.for_type(Figure, draw_both)


def stack(figure: Figure) -> None:
    """Move the panels of a finished figure into one column, in reading order."""
    panels: dict[int, list[Axes]] = {}
    for ax in figure.axes:
        if (room := ax.get_subplotspec()) is not None:
            panels.setdefault(room.get_topmost_subplotspec().num1, []).append(ax)
    figure.set_size_inches(narrow_size(len(panels), figure.get_figheight()))
    column = figure.add_gridspec(max(len(panels), 1), hspace=0.06)
    for row, place in enumerate(sorted(panels)):
        _move(panels[place], column[row])
    fit_text(figure)


def fit_text(figure: Figure) -> None:
    """Break the titles and legends that are too wide for a narrow figure."""
    for text in (*figure.texts, *(ax.title for ax in figure.axes)):
        text.set_wrap(True)
    for legend in figure.legends:
        _fit_legend(legend, figure.bbox.width)
    for ax in figure.axes:
        if ax.get_legend() is not None:
            _fit_legend(ax.get_legend(), _AXES_SHARE * figure.bbox.width)


def _move(panel: list[Axes], room: Any) -> None:
    """A panel is one Axes, with its twin or the strip below it if it has one."""
    inner = None
    for ax in panel:
        old: Any = ax.get_subplotspec()
        if old.get_topmost_subplotspec() is old:
            ax.set_subplotspec(room)
        else:
            grid = old.get_gridspec()
            inner = inner or room.subgridspec(
                *grid.get_geometry(), height_ratios=grid.get_height_ratios()
            )
            ax.set_subplotspec(inner[old.num1])
        # Side by side, only the first of the panels that share an axis labels it.
        sharing = ax.get_shared_y_axes().get_siblings(ax)
        if (first := min(sharing, key=ax.figure.axes.index)) not in panel:
            ax.tick_params(labelleft=True)
            ax.set_ylabel(ax.get_ylabel() or first.get_ylabel())


def _fit_legend(legend: Any, width: float) -> None:
    """Matplotlib lays a legend out only once, so its columns are regrouped here."""
    box = legend.findobj(HPacker)[-1]  # The outermost holds the columns.
    columns = box.get_children()
    entries = [entry for column in columns for entry in column.get_children()]
    while len(columns) > 1 and legend.get_window_extent().width > width:
        columns.pop()
        rows = -(-len(entries) // len(columns))
        for index, column in enumerate(columns):
            column.get_children()[:] = entries[index * rows : (index + 1) * rows]
        columns[:] = [column for column in columns if column.get_children()]
