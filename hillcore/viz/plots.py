"""The standard plots. Each draws on `ax`, or on a new figure, and returns the Axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..arrays import TWO_PI, Reals
from ..checks import whole_number
from ..forward.solver import Bands, bands
from ..forward.zone import fold
from ..inverse.cost import require_comparable
from ..inverse.result import FitResult, with_units
from ..inverse.target import Target
from ..potentials import FourierPotential, PiecewisePotential, Potential, require_potential
from ..units import Units, require_units
from .style import INK, MUTED, band_colour, panels

_ALONG = {"iteration": "iteration", "time": "time (s)", "eigensolves": "eigen-solves"}
_QUANTITIES = {"cost": "cost", "gradient_norm": "gradient norm", "s": "s", "p": "p"}
_NOTE: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": "small"}


def plot_potential(
    V: Potential | FitResult,
    ax: Axes | None = None,
    *,
    cells: int = 1,
    units: Units | None = None,
    **style: Any,
) -> Axes:
    """Draw a potential against x.

    A Dirac mass is an arrow, as long as its strength spread over a sixth of the period.
    Effective masses are written on their layers, in the first cell, if there are few.

    Parameters
    ----------
    V : FourierPotential, PiecewisePotential or FitResult
        The potential. That of a result comes with its target's units.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    cells : int
        The number of periods, at most 100.
    units : Units, optional
        Label the axes, and show the energies, in these units. The default is a target's.
    **style
        Passed on to ``Axes.plot``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import hillcore as hc
    >>> from hillcore import viz
    >>> ax = viz.plot_potential(hc.PiecewisePotential([4, 2], [0, 3]), cells=2)
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('x', 'V')
    """
    V, units = with_units(V, units)
    require_potential(V)
    require_units(units, V.period)
    ax = panels() if ax is None else ax
    cells, style = whole_number("cells", cells, 1, 100), {"color": INK, **style}
    if isinstance(V, FourierPotential):
        x = np.linspace(0, cells * V.period, cells * max(200, 12 * V.p) + 1)
        ax.plot(x, _shown(V(x), units), **style)
    else:
        x = np.append(0, np.tile(V.widths, cells).cumsum()).repeat(2)[1:-1]
        ax.plot(x, _shown(np.tile(V.heights, cells).repeat(2), units), **style)
        _draw_deltas(V, ax, cells, units, style["color"])
        _label_masses(V, ax, units, style["color"])
    if V.period == TWO_PI and cells <= 3 and units is None:
        ticks = np.arange(2 * cells + 1)
        ax.set_xticks(np.pi * ticks, ["0", "π", *(f"{n}π" for n in ticks[2:])])
    ax.set(xlabel=f"x ({units.length})" if units else "x", ylabel=_label("V", units))
    return ax


def plot_bands(
    source: Potential | Bands | Target,
    ax: Axes | None = None,
    *,
    n_bands: int = 3,
    units: Units | None = None,
    **style: Any,
) -> Axes:
    """Draw bands against q, each in its own colour.

    Parameters
    ----------
    source : FourierPotential, PiecewisePotential, Bands or Target
        A target is drawn as rings, and the others as lines.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    n_bands : int
        The number of bands to compute, if `source` is a potential.
    units : Units, optional
        Label the axes, and show the energies, in these units. The default is a target's.
    **style
        Passed on to ``Axes.plot``. A colour given here serves all the bands.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import hillcore as hc
    >>> from hillcore import viz
    >>> len(viz.plot_bands(hc.dirac_comb(1.0), n_bands=4).lines)
    4
    """
    if not isinstance(source, Bands | Target):
        require_potential(source, "source")
        source = bands(source, np.arange(-60, 61) / 120, n_bands)
    if isinstance(source, Target):
        units = units or source.units
    require_units(units, source.period)
    ax = panels() if ax is None else ax
    q, energies = source.q, source.energies
    if isinstance(source, Target):
        q, energies = _in_zone(q), np.where(source.shares > 0, energies, np.nan)
        style = {"linestyle": "", "marker": "o", "markerfacecolor": "none", **style}
    _draw_bands(ax, q, _shown(energies, units), style)
    ax.set_ylabel(_label("energy", units))
    return ax


def plot_residuals(
    result: FitResult, target: Target, ax: Axes | None = None, *, units: Units | None = None
) -> Axes:
    """Draw the fitted bands minus the target, at the target's points.

    Parameters
    ----------
    result : FitResult
        The fit.
    target : Target
        The bands that it aimed for.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    units : Units, optional
        Label the axes, and show the energies, in these units. The default is a target's.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import hillcore as hc
    >>> from hillcore import viz
    >>> target = hc.Target.from_potential(hc.FourierPotential(cos=[1.0]))
    >>> viz.plot_residuals(hc.fit(target), target).get_ylabel()
    'fit − target'
    """
    V = _fitted(result)
    require_comparable(V, target, "result")
    units = units or target.units
    require_units(units, target.period)
    ax = panels() if ax is None else ax
    misfit = bands(V, target.q, target.n_bands).energies - target.energies
    ax.axhline(0, color=MUTED, linewidth=0.6)
    shown = _shown(np.where(target.shares > 0, misfit, np.nan), units)
    _draw_bands(ax, _in_zone(target.q), shown, {"marker": ".", "linewidth": 0.9})
    ax.set_ylabel(_label("fit − target", units))
    return ax


def plot_fit(
    result: FitResult,
    target: Target,
    ax: Axes | None = None,
    *,
    units: Units | None = None,
    residuals: bool = True,
) -> Axes:
    """Draw the fitted bands through the target's rings, over a strip of their residuals.

    A band that the target leaves free is grey and dotted.

    Parameters
    ----------
    result : FitResult
        The fit.
    target : Target
        The bands that it aimed for.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    units : Units, optional
        Label the axes, and show the energies, in these units. The default is a target's.
    residuals : bool
        Whether to draw the strip, which takes the lowest quarter of the room.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the bands.

    Examples
    --------
    >>> import hillcore as hc
    >>> from hillcore import viz
    >>> target = hc.Target.from_potential(hc.FourierPotential(cos=[1.0]))
    >>> ax = viz.plot_fit(hc.fit(target), target)
    >>> [each.get_ylabel() for each in ax.figure.axes]
    ['energy', 'residual']
    """
    V = _fitted(result)
    require_comparable(V, target, "result")
    units = units or target.units
    ax = plot_bands(V, ax, n_bands=target.n_bands, units=units)
    for m in np.flatnonzero(~target.shares.any(axis=0)).tolist():
        curve = ax.lines[m - target.n_bands]
        curve.set(color=MUTED, linestyle=":", linewidth=1)
        centre = 0, float(np.interp(0, *np.array(curve.get_data())))
        ax.annotate("free", centre, (0, 3), **_NOTE, color=MUTED)
    plot_bands(target, ax, units=units)
    if residuals:
        strip = _strip_below(ax)
        plot_residuals(result, target, strip, units=units)
        strip.set_ylabel(_label("residual", units))
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    return ax


def plot_convergence(
    result: FitResult,
    ax: Axes | None = None,
    *,
    quantity: str = "cost",
    along: str = "iteration",
    **style: Any,
) -> Axes:
    """Draw a column of a fit's history.

    Parameters
    ----------
    result : FitResult
        The fit.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    quantity : {"cost", "gradient_norm", "s", "p"}
        What to draw. The first two get a logarithmic axis, in the target's units.
    along : {"iteration", "time", "eigensolves"}
        What to draw it against. Time is in seconds.
    **style
        Passed on to ``Axes.plot``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import hillcore as hc
    >>> from hillcore import viz
    >>> target = hc.Target.from_potential(hc.FourierPotential(cos=[1.0]))
    >>> viz.plot_convergence(hc.fit(target), along="time").get_xlabel()
    'time (s)'
    """
    _fitted(result)
    for name, value, known in (("quantity", quantity, _QUANTITIES), ("along", along, _ALONG)):
        if value not in known:
            raise ValueError(f"{name} must be one of {', '.join(known)}; got {value!r}")
    ax = panels() if ax is None else ax
    history = result.history
    x = np.arange(len(history)) if along == "iteration" else history[along]
    label = _QUANTITIES[quantity]
    if quantity in ("s", "p"):
        ax.step(x, history[quantity], where="post", **style)
        ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    else:
        values = history[quantity]
        if units := with_units(result, None)[1]:
            is_squared = quantity == "cost"
            values = values * units.from_hill(1.0) ** (1 + is_squared)
            unit = f"({units.energy})" if is_squared and "/" in units.energy else units.energy
            label += f" ({unit}{'²' * is_squared})"
        ax.semilogy(x, values, **style)
    ax.set(xlabel=_ALONG[along], ylabel=label)
    return ax


def _in_zone(q: Reals) -> Reals:
    """Folded q, except that an edge overshot by rounding stays on its own side."""
    return np.where(abs(q) < 0.501, q, fold(q))


def _strip_below(ax: Axes) -> Axes:
    """New axes in the lowest quarter of the room that `ax` had."""
    if (room := ax.get_subplotspec()) is None:
        return ax.inset_axes((0, -0.46, 1, 0.34), sharex=ax)
    grid = room.subgridspec(2, 1, height_ratios=(3, 1))
    ax.set_subplotspec(grid[0])
    return ax.figure.add_subplot(grid[1], sharex=ax)


def _fitted(result: FitResult) -> Potential:
    if not isinstance(result, FitResult):
        raise TypeError(f"result must be a FitResult, got {type(result).__name__}")
    return result.potential


def _draw_bands(ax: Axes, q: Reals, energies: Reals, style: dict[str, Any]) -> None:
    order = q.argsort()
    for m, band in enumerate(energies[order].T, 1):
        ax.plot(q[order], band, **{"color": band_colour(m), **style})
        style = {**style, "label": None}  # one legend entry for the whole set
    ax.set_xlabel("q")


def _draw_deltas(
    V: PiecewisePotential, ax: Axes, cells: int, units: Units | None, colour: Any
) -> None:
    for position, strength in V.deltas:
        x = np.arange(position, cells * V.period * (1 + 1e-12), V.period)
        foot, tip = _shown(V(position) + np.array([0, 6 * strength / V.period]), units)
        ax.vlines(x, foot, tip, color=colour, linewidth=1.5)
        ax.plot(x, np.full(len(x), tip), "^" if strength > 0 else "v", color=colour)


def _label_masses(V: PiecewisePotential, ax: Axes, units: Units | None, colour: Any) -> None:
    if V.effective_masses is None or len(V.widths) > 6:
        return
    middles = V.widths.cumsum() - V.widths / 2
    for x, y, mass in zip(middles, _shown(V.heights, units), V.effective_masses, strict=True):
        ax.annotate(f"m = {mass:.3g}", (x, y), (0, 3), **_NOTE, color=colour)


def _shown(energies: Reals, units: Units | None) -> Reals:
    return energies if units is None else energies * units.from_hill(1.0)


def _label(name: str, units: Units | None) -> str:
    return name if units is None else f"{name} ({units.energy})"
