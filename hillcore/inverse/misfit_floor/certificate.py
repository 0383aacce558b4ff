"""A proof that no potential comes within δ of some points, and the check of that proof.

A certificate is a test function φ on [E_L, ∞), with the Hilbert transform Hφ and with
T(t) = ∫ φ(E)/√(E - E_L) dE from t to ∞. It is valid if

1. Hφ ≥ 0 on [E_L, ∞), except where the points force a band;
2. T ≤ 0 above the least energy that the last point can have;
3. ∫ φ > Σ (Kᵢ - Kᵢ₋₁) max T, each maximum over the energies from point i - 1 to point i.

If the spectrum may reach below E_L, then Hφ must also be at most 0 there, or at most some p in
a strip [E_L - w, E_L], which adds 2 K₁ p √w to the right side of (3). The proof is in the
chapter "Which curves are bands?". `verify` checks all this on whole intervals, and uses
nothing of how φ was found.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import EPS, Reals
from ...checks import real_vector
from .points import Points, is_inside

# A sum counts as positive only if it exceeds this fraction of the sum of its terms' moduli.
_ROUNDING = 4096 * EPS
# A sign that bisection has not settled within these limits counts as wrong.
_MAX_BISECTIONS = 80
_MAX_INTERVALS = 4000


class Certificate(NamedTuple):
    """A test function φ that proves a floor; `find_certificate` makes one.

    Its energies are in units of (2π/period)², and are measured from the target's first point:
    of the lowest band with data, the datum nearest to that band's lower end.

    Attributes
    ----------
    delta : float
        The error that it claims every potential to exceed.
    nodes : ndarray
        Ascending energies, from E_L.
    values, masses : ndarray
        At each node, the value of φ, which is linear between them, and a Dirac mass.
    peak : float
        For a target without band 1, the most that Hφ may be just below E_L.
    """

    delta: float
    nodes: Reals
    values: Reals
    masses: Reals
    peak: float = 0.0

    def transforms(self, energies: ArrayLike) -> tuple[Reals, Reals]:
        """The two functions on which the proof puts its conditions.

        Parameters
        ----------
        energies : array_like, shape (n,)
            From the first node up.

        Returns
        -------
        hilbert, primitive : ndarray, shape (n,)
            The Hilbert transform Hφ, and the weighted primitive T.

        Examples
        --------
        >>> import hillcore as hc
        >>> proof = hc.find_certificate(hc.Target.from_functions([lambda q: q**4]), 0.005)
        >>> hilbert, primitive = proof.transforms([1.0])  # far above the band
        >>> bool(hilbert[0] >= 0 >= primitive[0])
        True
        """
        t = real_vector("energies", energies)
        ends, primitive = self.primitive(t)
        above = np.append(primitive[:, 0], 0)[ends.searchsorted(t)]
        return self.hilbert_terms(t).sum(axis=1), above

    def integrals(self) -> Reals:
        """The terms of ∫ φ: one for each hat, and one for each mass."""
        hats = self.values[1:-1] * (self.nodes[2:] - self.nodes[:-2]) / 2
        return np.concatenate([hats, self.masses])

    def hilbert_terms(self, t: Reals) -> Reals:
        """The terms of Hφ, a row for each t. Between two nodes each is convex or concave."""
        has_mass = self.masses != 0
        hats = hilbert_of_hats(self.nodes, t) * self.values[1:-1]
        masses = hilbert_of_masses(self.nodes[has_mass], t) * self.masses[has_mass]
        return np.hstack([hats, masses])

    def primitive(self, cuts: Reals) -> tuple[Reals, Reals]:
        """Energies, `cuts` among them, between which T is monotone; and T at those ends.

        T jumps at a mass, so each interval has its own row of two values.
        """
        _, nodes, values, masses, _ = self
        crosses = np.sign(values[:-1]) * np.sign(values[1:]) < 0
        zeros = nodes[:-1][crosses] - (
            values[:-1][crosses] * np.diff(nodes)[crosses] / np.diff(values)[crosses]
        )
        t = np.unique(np.r_[nodes, zeros, cuts].clip(min=nodes[0]))
        phi = np.interp(t, nodes, values)
        rising, falling = ramp_integrals(t)
        declines = phi[1:] * rising + phi[:-1] * falling
        jumps = np.zeros(len(t))
        jumps[np.searchsorted(t, nodes[1:])] = masses[1:] / np.sqrt(nodes[1:] - nodes[0])
        steps = np.column_stack([declines, jumps[1:]])
        return t, np.cumsum(steps.ravel()[::-1])[::-1].reshape(-1, 2)


def verify(points: Points, certificate: Certificate) -> bool:
    """Whether `certificate` proves that no potential comes within its δ of all the points."""
    delta, nodes, values, masses, peak = certificate
    origin = nodes[0]
    interiors = points.interiors(delta)
    may_have_mass = np.r_[False, is_inside(nodes[1:], interiors)]
    if (np.diff(nodes) <= 0).any() or values[[0, -1]].any() or masses[~may_have_mass].any():
        return False

    left, right = sides(points, certificate)
    size = abs(certificate.integrals()).sum()
    left -= _ROUNDING * size
    if not (left > right and left > 0 and peak >= 0):
        return False

    # Further than this from the nodes, Hφ has the sign of its leading term, ∫ φ / πt.
    reach = (nodes[-1] - origin) * size / left
    ends = np.r_[origin, interiors.ravel(), nodes[-1] + reach].clip(min=origin).reshape(-1, 2)
    if not all(_stays_above(certificate, 1, 0, start, stop) for start, stop in ends):
        return False
    width = nodes[1] - origin
    return bool(origin <= points.bottom(delta)) or (
        bool(origin < points.limits(delta)[0][0])
        and _stays_above(certificate, -1, -peak, origin - width, origin)
        and _stays_above(certificate, -1, 0, origin - width - reach, origin - width)
    )


def sides(points: Points, certificate: Certificate) -> tuple[float, float]:
    """The two sides of the inequality (3). The right one is infinite if (2) fails."""
    lower, upper = points.limits(certificate.delta)
    t, primitive = certificate.primitive(np.r_[lower, upper])
    highest = primitive.max(axis=1)
    total = float(certificate.integrals().sum())
    if (highest[t[1:] > lower[-1]] > 0).any():
        return total, np.inf
    windows = zip(np.diff(points.K, prepend=0), np.r_[t[0], lower[:-1]], upper, strict=True)
    from_points = sum(
        step * highest[(start < t[1:]) & (t[:-1] < stop)].max(initial=-np.inf)
        for step, start, stop in windows
        if step > 0
    )
    width = certificate.nodes[1] - certificate.nodes[0]
    from_strip = 2 * points.K[0] * certificate.peak * width**0.5
    rounding = _ROUNDING * points.K[-1] * abs(primitive).max()
    return total, float(from_points + from_strip + rounding)


def _stays_above(
    certificate: Certificate, sign: int, level: float, start: float, stop: float
) -> bool:
    """Whether sign · Hφ ≥ level on the whole of [start, stop], by bisection.

    Between two nodes, a concave term lies above its chord, and a convex one sinks below it
    by at most twice as much as it does in the middle.
    """
    ends = np.unique(np.r_[start, certificate.nodes.clip(start, stop), stop])
    terms = sign * certificate.hilbert_terms(ends)
    lefts, at_left = ends[:-1], terms[:-1]
    rights, at_right = ends[1:], terms[1:]
    for _ in range(_MAX_BISECTIONS):
        middles = (lefts + rights) / 2
        at_middle = sign * certificate.hilbert_terms(middles)
        dips = np.maximum(at_left + at_right - 2 * at_middle, 0)
        dips += _ROUNDING * (abs(at_left) + abs(at_right))
        least = np.minimum(at_left.sum(axis=1), at_right.sum(axis=1))
        unsettled = ~(least - dips.sum(axis=1) >= level)
        if not unsettled.any():
            return True
        if least.min() < level or unsettled.sum() > _MAX_INTERVALS:
            break
        lefts = np.r_[lefts[unsettled], middles[unsettled]]
        rights = np.r_[middles[unsettled], rights[unsettled]]
        at_left = np.r_[at_left[unsettled], at_middle[unsettled]]
        at_right = np.r_[at_middle[unsettled], at_right[unsettled]]
    return False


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
