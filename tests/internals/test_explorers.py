"""The private parts behind `tests/viz/test_explorers.py`."""

import matplotlib.pyplot as plt
import pytest

from hillcore import viz
from hillcore.viz.narrow import stack


def test_stacked_panels_keep_their_order_labels_and_legend():
    first, second = viz.panels(2, sharey=True)
    for n in range(7):
        first.plot([0, n], label=f"curve number {n}")
    first.set_ylabel("energy")
    figure = first.figure
    legend = figure.legend(ncols=7, loc="outside upper center")
    stack(figure)
    figure.canvas.draw()
    plt.close(figure)
    assert first.bbox.y0 > second.bbox.y1 and first.bbox.x0 == pytest.approx(second.bbox.x0)
    assert second.get_ylabel() == "energy" and second.get_yticklabels()
    boxes = [text.get_window_extent() for text in legend.get_texts()]
    assert all(box.x0 > 0 and box.x1 < figure.bbox.width for box in boxes)
    assert not any(box.count_overlaps(boxes) > 1 for box in boxes)
