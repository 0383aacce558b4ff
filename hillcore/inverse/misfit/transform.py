"""Closed forms for a test function that is piecewise linear, with point masses at its nodes."""

import numpy as np

from ...checks import Reals

# Below this z, artanh(z)/z - 1 would lose digits, and its series in z² takes over.
_SERIES_BELOW = 0.005
_SERIES = (1 / 7, 1 / 5, 1 / 3, 0)


def hilbert_of_hats(nodes: Reals, t: Reals) -> Reals:
    """(1/π) PV ∫ h(E)/(t - E) dE, with a row for each t, and a column for each hat function h.

    A hat is 1 at one of the inner nodes, 0 at all the others, and linear between them.
    """
    width = np.diff(nodes)
    distance = t[:, None] - nodes
    left = distance[:, :-1]
    right = distance[:, 1:]
    is_near = abs(left + right) < 2 * width

    # Away from an interval its two logarithms nearly cancel, leaving 2 artanh z.
    z = width / np.where(is_near, np.inf, left + right)
    artanh = np.arctanh(z)
    tilt = np.polyval(_SERIES, z * z)
    np.divide(artanh - z, z, out=tilt, where=abs(z) > _SERIES_BELOW)
    rising = artanh + tilt
    falling = artanh - tilt

    left = left[is_near]
    right = right[is_near]
    log_ratio = (_log(left) - _log(right)) / np.broadcast_to(width, z.shape)[is_near]
    rising[is_near] = left * log_ratio - 1
    falling[is_near] = 1 - right * log_ratio
    return (rising[:, :-1] + falling[:, 1:]) / np.pi


def hilbert_of_masses(positions: Reals, t: Reals) -> Reals:
    """The same for unit point masses."""
    return 1 / (np.pi * (t[:, None] - positions))


def ramp_integrals(nodes: Reals) -> tuple[Reals, Reals]:
    """∫ r(E)/√(E - nodes[0]) dE over each interval, where r rises from 0 to 1, or falls."""
    u = np.sqrt(nodes - nodes[0])
    scale = 2 / 3 * np.diff(nodes) / (u[:-1] + u[1:]) ** 2
    return scale * (2 * u[:-1] + u[1:]), scale * (u[:-1] + 2 * u[1:])


def _log(x: Reals) -> Reals:
    """log |x|, or 0 at a node, where the infinities of a hat's two halves cancel."""
    return np.log(abs(x), out=np.zeros_like(x), where=x != 0)
