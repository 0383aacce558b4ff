"""`isospectral`: every potential with given bands, from Dubrovin's equations.

Each open gap contains one Dirichlet eigenvalue, which an angle places. As the origin of x
moves, the angles obey Dubrovin's equations [1], and the trace formula gives V(x) from them [2].
See the chapter on the isospectral torus.

References
----------
.. [1] B. A. Dubrovin, V. B. Matveev and S. P. Novikov, "Non-linear equations of Korteweg–de
   Vries type, finite-zone linear operators, and Abelian varieties", Russian Math. Surveys 31,
   59–146, 1976.
.. [2] H. P. McKean and E. Trubowitz, "Hill's operator and hyperelliptic function theory in the
   presence of infinitely many branch points", Comm. Pure Appl. Math. 29, 143–226, 1976.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from ..arrays import TWO_PI, Reals
from ..checks import real_vector
from ..errors import ResolutionWarning, quietly, warn
from ..forward.observables.edges import band_widths, fine_bands
from ..forward.solver import bands
from ..forward.zone import energy_unit
from ..potentials import FourierPotential, require_fourier
from ..potentials.fourier import real_form

MAX_GAPS = 200
# In units of (2π/period)².
MAX_TORUS_DEPTH = 1000
_PROMISED = 1e-9
_NARROWEST = 1e-12
_ENDS = np.array([0, 0.5])


def isospectral(V: FourierPotential, angles: ArrayLike) -> FourierPotential:
    """A potential with all the bands of `V`, built from their edges alone.

    The potentials with given bands form a torus, with one circle for each open gap. The
    result is checked with the forward solver, and a `ResolutionWarning` says if its edges
    miss those of `V` by more than 1e-9 (2π/period)². That happens in deep lattices, from
    about 30 cos x on. With a band narrower than 1e-12 in that unit, the angles are lost in
    rounding altogether; the warning then says so, and `V` itself comes back.

    Parameters
    ----------
    V : FourierPotential
        With amplitudes that sum to at most 1,000 (2π/period)², and no mode or open gap
        beyond the 200th.
    angles : array_like, shape (n,)
        ``angles[n-1]`` places the n-th Dirichlet eigenvalue of the cell that starts at
        x = 0: at 0 it is the lower edge of gap n, and at π the upper one. Each angle grows
        as the cell moves to the right. Gaps not listed take 0, and for a closed gap the
        angle makes no difference. Angles of 0 and π give the even potentials.

    Returns
    -------
    FourierPotential
        With the period and the mean of `V`, and as many modes as it needs.

    Examples
    --------
    >>> import numpy as np, hillcore as hc
    >>> V = hc.FourierPotential(cos=[1.0])
    >>> W = hc.isospectral(V, [0, np.pi])
    >>> bool(np.allclose(hc.band_edges(W, 8), hc.band_edges(V, 8), rtol=0, atol=1e-9))
    True
    """
    require_fourier(V)
    angles = real_vector("angles", angles)
    unit = energy_unit(V.period)
    shape = FourierPotential(0, V.cos / unit, V.sin / unit)
    if (depth := np.hypot(shape.cos, shape.sin).sum()) > MAX_TORUS_DEPTH:
        raise ValueError(
            f"V has amplitudes that sum to {depth:,.6g} times (2π/period)²; "
            f"the limit is {MAX_TORUS_DEPTH:,}"
        )
    edges, gaps = _open_gaps(shape)
    if not len(gaps):
        return FourierPotential(V.mean, period=V.period)

    if np.diff(edges[: len(gaps)]).min() < _NARROWEST:
        warn(
            f"V has a band narrower than about {unit * _NARROWEST:.1e}, so rounding would "
            "lose the angles; they are ignored, and V is returned as it is",
            ResolutionWarning,
            stacklevel=2,
        )
        return V

    with quietly():  # The check below says what a rough width has cost.
        widths = band_widths(shape, len(gaps))
    start = np.pad(angles[: len(gaps)] % TWO_PI, (0, max(len(gaps) - len(angles), 0)))
    # The trace formula.
    values = edges[0, 0] + gaps @ np.cos(dubrovin_angles(gaps, widths, start))
    series = np.fft.rfft(values)[: len(values) // 4] / len(values)
    # Whatever is left of the mean, or of a very high mode, is error.
    series[0] = 0
    series = series[: np.flatnonzero(abs(series) > 1e-13 * (1 + depth)).max(initial=0) + 1]
    rebuilt = FourierPotential(*real_form(series))

    miss = abs(np.sort(bands(rebuilt, _ENDS, len(edges)).energies.T) - edges).max()
    if miss > _PROMISED:
        warn(
            f"the band edges of the result miss those of V by up to {unit * miss:.1e}: "
            "rounding in V's narrow bands has spoilt it",
            ResolutionWarning,
            stacklevel=2,
        )
    return FourierPotential(V.mean, unit * rebuilt.cos, unit * rebuilt.sin, V.period)


def _open_gaps(V: FourierPotential) -> tuple[Reals, Reals]:
    """Band edges to well past the last gap that is open to rounding, and the gaps to it."""
    highest_mode = int(np.flatnonzero(np.hypot(V.cos, V.sin) > 1e-12).max(initial=0)) + 1
    margin = highest_mode + 2
    count = 2 * margin + 8
    while highest_mode <= MAX_GAPS:
        found = fine_bands(V, _ENDS, min(count, 2 * MAX_GAPS + 10))
        edges = np.sort(found.energies.T)
        gaps = edges[1:, 0] - edges[:-1, 1]
        gaps[gaps < found.error.max(axis=0)[1:]] = 0
        last = int(np.flatnonzero(gaps).max(initial=-1)) + 1
        if last > MAX_GAPS:
            break
        # A high mode opens only every so many gaps.
        if last + margin < len(edges):
            return edges[: last + 3], gaps[:last]
        count *= 2
    raise ValueError(
        f"V has a mode or an open gap beyond number {MAX_GAPS}; the limit is "
        f"{MAX_GAPS} open gaps, counting the closed ones between them"
    )


def dubrovin_angles(gaps: Reals, widths: Reals, start: Reals) -> Reals:
    """The angles at evenly spaced points of one period: one row for each gap.

    Band n has the width ``widths[n-1]`` and lies below gap n. All distances are sums of
    these lengths, so that a narrow band is not lost in a difference of its edges.
    """
    count = len(gaps)
    between = np.zeros((count, count))  # from the top of gap k to the bottom of gap n > k
    for k in range(count):
        between[k + 1 :, k] = np.cumsum(
            widths[k + 1 :] + np.append(0, gaps[k + 1 : -1])[: count - k - 1]
        )
    above_spectrum = widths[0] + np.append(0, between[1:, 0] + gaps[0])
    is_below = np.tri(count, k=-1, dtype=bool)
    between += between.T + np.eye(count)

    def rates(_: float, angles: Reals) -> Reals:
        # How far each Dirichlet eigenvalue is from the two ends of its gap.
        up = gaps * np.sin(angles / 2) ** 2
        down = gaps * np.cos(angles / 2) ** 2
        near_edge = between + np.where(is_below, up[:, None], down[:, None])
        factors = np.sqrt(near_edge * (near_edge + gaps)) / (
            near_edge + np.where(is_below, down, up)
        )
        np.fill_diagonal(factors, 1)
        return 2 * np.sqrt(above_spectrum + up) * factors.prod(axis=1)

    x = np.linspace(0, TWO_PI, min(16 * count + 64, 4096), endpoint=False)
    # An angle matters in proportion to its gap.
    atol = 1e-14 * np.clip(gaps.max() / (gaps + 1e-30), 1, 1e9)
    path = solve_ivp(rates, (0, TWO_PI), start, "DOP853", x, rtol=3e-14, atol=atol)
    if not path.success:
        raise ValueError(
            "V is too deep: its bands are so narrow that the angles cannot be followed"
        )
    return path.y
