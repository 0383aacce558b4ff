"""`misfit_floor`: a lower bound on the largest error, over all potentials of a period.

If a potential came within δ of every point, the real part of its quasi-momentum would pass
between known limits, and the imaginary part would vanish inside the bands (`points`). A
dispersion relation ties the two parts together, so a test function can prove that no such
potential exists (`certificate`). A linear program finds the test function (`program`), and
bisection finds the largest δ, case by case where a band's end is unknown (`cases`).
A certificate counts only if `certificate.verify` accepts it.

See the chapter "Which curves are bands?". The bound has not been refereed.

References
----------
Johnson and Moser (1982), Commun. Math. Phys. 84, 403: k is a Herglotz function.
Ivanenko and others (2019): best approximation by Herglotz functions, as a convex program.
"""

import numpy as np

from ...arrays import EPS
from ...checks import positive_number, real_number, real_vector
from ...forward.solver import DEFAULT_TOL
from ...forward.zone import energy_unit
from ..target import MAX_FLOOR_BANDS, Target, require_target
from .cases import proved_floor, verified
from .certificate import Certificate, verify
from .points import Points, floor_of_pairs, thinned, unfold, with_ends

_ABOVE_PAIRS = 1.001
# An allowance for rounding in the points, as a fraction of the largest energy or K².
_ROUNDING = 256 * EPS


def misfit_floor(target: Target) -> float:
    """An energy δ by which every potential of this period misses some point of the target.

    This holds for a constant mass, and for delta barriers too. If the largest residual of a
    fit is close to δ, the target is to blame, and not the search. The converse does not
    hold: the floor may be loose, and a floor of 0 does not mean that a match exists. Another
    period, a lighter particle, or layers with `effective_masses` may come closer.

    Parameters
    ----------
    target : Target
        With data on at most 8 bands, at any points. Points of weight 0 are ignored, and all
        others count alike. Nothing is assumed between the points, or about bands without data.

    Returns
    -------
    float
        An energy like those of the target; `Units.from_hill` converts it. It bounds the
        largest error of one energy, and not the root mean square that a fit reports.

    See Also
    --------
    cost_floor : A lower bound on the mean squared error, for the first band.
    find_certificate : The proof itself.

    Notes
    -----
    The result is proved either by two of the points, or by test functions whose inequalities
    have been checked on the whole energy axis. Only rounding is left unproved, and allowances
    are taken off for it. Four bands take a few seconds, and eight several times as long.

    The test function sees at most 26 points of each band. It is sought for no δ below 1e-8 of
    the range of the energies, and is less sharp below about 1e-5 of it. Where the data
    leave out a band, or the ends of one, the proof splits into cases by those energies. Their
    number is limited, so the floor is looser when many are unknown.

    Examples
    --------
    >>> import hillcore as hc
    >>> steep = hc.Target([0, 0.5], [0, 0.45])  # a first band is at most 1/4 wide
    >>> print(f"{hc.misfit_floor(steep):.3f}")
    0.100
    >>> quartic = hc.Target.from_functions([lambda q: q**4], n_q=24)
    >>> hc.diagnose(quartic)  # it breaks no simple rule
    []
    >>> print(f"{hc.misfit_floor(quartic):.3f}")  # the best parabola misses by 5/648
    0.008
    """
    points, allowance = _points(target)
    floor = floor_of_pairs(points)
    floor = proved_floor(with_ends(thinned(points)), floor)
    return float(max(floor - allowance, 0) * energy_unit(target.period))


def find_certificate(target: Target, delta: float) -> Certificate | None:
    """A proof that every potential misses some point of the target by more than `delta`.

    Parameters
    ----------
    target : Target
        As for `misfit_floor`.
    delta : float
        An energy, somewhat below that floor.

    Returns
    -------
    Certificate or None
        One that `verify_certificate` accepts, if any is found. Its own `delta` is in units
        of (2π/period)², and may be larger. None proves nothing; it also comes back where two
        of the points prove the whole floor, as they do for a band that is only too wide,
        and near a floor whose proof needs several cases.

    Examples
    --------
    >>> import hillcore as hc
    >>> quartic = hc.Target.from_functions([lambda q: q**4])
    >>> hc.find_certificate(quartic, 0.005).delta, hc.find_certificate(quartic, 0.01)
    (0.005, None)
    """
    points = thinned(_points(target)[0])
    reduced = positive_number("delta", delta) / energy_unit(target.period)
    # The program needs limits that two points do not already contradict.
    return verified(with_ends(points), max(reduced, _ABOVE_PAIRS * floor_of_pairs(points)))


def verify_certificate(target: Target, certificate: Certificate) -> bool:
    """Check a certificate on the whole energy axis, using nothing of how it was found.

    Parameters
    ----------
    target : Target
        As for `misfit_floor`.
    certificate : Certificate
        From `find_certificate`, or of your own making. Its energies are in units of
        (2π/period)².

    Returns
    -------
    bool
        Whether it proves its claim for this target, with allowances for rounding.

    Examples
    --------
    >>> import hillcore as hc
    >>> quartic = hc.Target.from_functions([lambda q: q**4])
    >>> proof = hc.find_certificate(quartic, 0.005)
    >>> [hc.verify_certificate(quartic, proof._replace(delta=claim)) for claim in (0.005, 0.01)]
    [True, False]
    """
    if not isinstance(certificate, Certificate):
        raise TypeError(f"certificate must be a Certificate, got {type(certificate).__name__}")
    delta, *arrays, peak = certificate
    nodes, values, masses = map(real_vector, ("nodes", "values", "masses"), arrays)
    if not len(nodes) == len(values) == len(masses) > 2:
        raise ValueError("nodes, values and masses must have one length, of 3 or more")
    checked = Certificate(
        positive_number("delta", delta), nodes, values, masses, real_number("peak", peak)
    )
    return verify(with_ends(thinned(_points(target)[0])), checked)


def _points(target: Target) -> tuple[Points, float]:
    """The points, measured from the first, and the allowance for their errors."""
    require_target(target)
    weighted = np.broadcast_to(target.weights.reshape(len(target.q), -1), target.energies.shape)
    if (count := weighted.any(axis=0).sum()) > MAX_FLOOR_BANDS:
        raise ValueError(
            f"target has data on {count} bands; the limit for misfit_floor is "
            f"{MAX_FLOOR_BANDS}. Give the others weight 0: a floor for some bands holds for all"
        )
    points = unfold(target)
    # Computed bands may be off by the solver's tolerance, and should have a floor of 0.
    allowance = DEFAULT_TOL + _ROUNDING * (abs(points.energy).max() + points.K[-1] ** 2)
    return points._replace(energy=points.energy - points.energy[0]), allowance
