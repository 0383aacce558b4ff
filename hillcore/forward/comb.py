"""The bottom of the spectrum of a repulsive Dirac comb."""

import math

from scipy.optimize import brentq

from ..arrays import EPS
from ..checks import real_number


def comb_omega(strength: float) -> float:
    """The wavenumber ω at the bottom of the spectrum of a repulsive Dirac comb.

    It is the root in (0, 1/2) of ``1 = cos 2πω + (λ/2) sin 2πω / ω``, at period 2π.

    Parameters
    ----------
    strength : float
        The strength λ of each Dirac mass, not negative.

    Returns
    -------
    float
        ω, to a few units in the last place; 0 for λ = 0. The first band of
        ``dirac_comb(strength)`` starts at the energy ω².

    Examples
    --------
    >>> import hillcore as hc
    >>> round(hc.comb_omega(1.0), 14)
    0.31916113116715
    """
    strength = real_number("strength", strength)
    if strength < 0:
        raise ValueError(
            f"strength must not be negative, got {strength:g}: ω is then imaginary. "
            "Use bands(dirac_comb(strength), 0) for the energy"
        )
    if strength == 0:
        return 0.0
    # The equation is 2ω tan πω = λ, which has no cancellation at either end. Since
    # tan t >= t, the root lies below the one of 2πω² = λ.
    above = min(0.5, 2 * math.sqrt(strength) / math.sqrt(2 * math.pi))
    return brentq(
        lambda omega: math.atan2(strength, 2 * omega) / (math.pi * omega) - 1,
        above / 8,
        above,
        xtol=1e-300,
        rtol=4 * EPS,
    )
