import pytest
from ipywidgets.widgets import widget

from hillcore import viz


@pytest.fixture
def explorer():
    @viz.explorer(
        a=viz.Slider("slope <a>", [0, 1, 2], 1, live=[0.5, 3]), b=viz.Slider("b", [0, 1])
    )
    def line(ax, a, b):
        """A line."""
        ax.plot([0, 1], [b, b + a / (3 - a)])
        ax.set_ylim(0, 3)

    return line


def test_a_frame_depends_on_its_values_alone(explorer):
    first, other = explorer.frame(), explorer.frame(a=2)
    assert first != other and explorer.frame(a=1, b=0) == first


def test_the_static_page_gets_frames_and_a_still_but_no_widget(explorer, monkeypatch):
    monkeypatch.setenv("HILLCORE_EXPLORERS", "static")
    bundle = explorer._repr_mimebundle_()
    assert set(bundle) == {"text/plain", "text/html", "image/png"}
    assert bundle["text/html"].count("data:image/png") == 2 * 6  # wide and narrow
    assert "slope &lt;a&gt;" in bundle["text/html"]


def test_a_live_slider_redraws_and_shows_its_errors(explorer):
    assert "application/vnd.jupyter.widget-view+json" in explorer._repr_mimebundle_()
    slider, _, picture, problem = explorer.widget().children
    slider.value = 0.5
    assert bytes(picture.value) == explorer.frame(a=0.5) and not problem.value
    slider.value = 3
    assert "ZeroDivisionError" in problem.value


def test_displays_share_their_widgets_and_a_rerun_closes_the_old_ones():
    cell = "@viz.explorer(a=viz.Slider('a', [1, 2]))\ndef rerun(ax, a): ax.plot([0, a])"
    counts = []
    for _ in range(3):
        exec(cell, names := {"viz": viz})
        for _ in range(2):
            names["rerun"]._repr_mimebundle_()
            counts.append(len(widget._instances))
    assert len(set(counts)) == 1


def test_too_many_frames_are_refused():
    with pytest.raises(ValueError, match="frames"):
        viz.explorer(a=viz.Slider("a", range(1000)))(print)


def test_the_page_says_whether_the_axes_stand_still(explorer):
    moving = viz.explorer(a=viz.Slider("a", [1, 2]))(lambda ax, a: ax.plot([0, a]))
    assert 'data-steady="true"' in explorer.html() and 'data-steady="false"' in moving.html()


def test_kept_ticks_are_redrawn_when_they_change():
    def draw(ax, a):
        ax.plot([0, 1], [0, a])
        ax.set(ylim=(0, 3 if a < 3 else 9), xlabel="odd" if a % 2 else "even")

    slider = viz.Slider("a", [0, 2, 1, 3])
    used = viz.explorer(a=slider)(draw)
    for a in slider.values:
        assert used.frame(a=a) == viz.explorer(a=slider)(draw).frame(a=a)
