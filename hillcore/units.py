"""Physical units: between -ħ²/2m d²/dx² + V and hillcore's -d²/dx² + V."""

import math
from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike
from scipy import constants

from .arrays import Reals
from .checks import positive_number, real_array, same_period, valid_period

__all__ = ["Units"]

_METRES = {
    "m": 1.0,
    "cm": constants.centi,
    "mm": constants.milli,
    "um": constants.micro,
    "nm": constants.nano,
    "pm": constants.pico,
    "angstrom": constants.angstrom,
    "bohr": constants.value("Bohr radius"),
}
_JOULES = {
    "J": 1.0,
    "eV": constants.eV,
    "meV": constants.milli * constants.eV,
    "ueV": constants.micro * constants.eV,
    "hartree": constants.value("Hartree energy"),
    "rydberg": constants.value("Hartree energy") / 2,
    "Hz": constants.h,
    "kHz": constants.kilo * constants.h,
    "MHz": constants.mega * constants.h,
    "GHz": constants.giga * constants.h,
    "THz": constants.tera * constants.h,
    "K": constants.k,
    "mK": constants.milli * constants.k,
    "uK": constants.micro * constants.k,
    "nK": constants.nano * constants.k,
    "pK": constants.pico * constants.k,
    "1/cm": constants.h * constants.c / constants.centi,
}
_KILOGRAMS = {"electron": constants.m_e, "u": constants.atomic_mass, "kg": 1.0}
LENGTH_UNITS = tuple(_METRES)
ENERGY_UNITS = (*_JOULES, "recoil")


@dataclass(frozen=True)
class Units:
    """A lattice, a particle, and the units in which you speak of them.

    Lengths stay in your unit: give potentials and targets ``period=units.period``.
    Energies are divided by ħ²/(2m · length²) on the way in, by `to_hill`, and
    multiplied by it on the way out, by `from_hill`.

    Parameters
    ----------
    period : float
        The lattice period, in the unit `length`.
    length : {"nm", "pm", "um", "mm", "cm", "m", "angstrom", "bohr"}
        The unit of every length.
    energy : str
        "eV", "meV", "ueV", "hartree", "rydberg" or "J". Or a frequency f, which means hf:
        "Hz", "kHz", "MHz", "GHz", "THz" or "1/cm". Or a temperature T, which means k_B T:
        "K", "mK", "uK", "nK" or "pK". Or "recoil", which is ħ²π²/(2m · period²).
    mass : float
        The particle's mass, in the unit `mass_unit`.
    mass_unit : {"electron", "u", "kg"}
        The electron's mass, the atomic mass unit, or the kilogram.

    Examples
    --------
    >>> import hillcore as hc
    >>> gaas = hc.Units(period=10, length="nm", energy="meV", mass=0.067)
    >>> float(gaas.convert(1, "recoil", "meV").round(2))
    56.12
    >>> float(hc.Units(1, length="bohr", energy="hartree").from_hill(1).round(9))
    0.5
    """

    period: float
    _: KW_ONLY
    length: str = "nm"
    energy: str = "eV"
    mass: float = 1.0
    mass_unit: str = "electron"

    def __post_init__(self) -> None:
        self.__dict__.update(
            period=valid_period(self.period), mass=positive_number("mass", self.mass)
        )
        self._joules(self.energy, "energy")
        self.__dict__.update(length=plain_micro(self.length), energy=plain_micro(self.energy))
        if not 1e-40 < (kilograms := self.kilograms) < 1e-15:
            raise ValueError(
                f"mass={self.mass:g} with mass_unit={self.mass_unit!r} is {kilograms:.1e} kg, "
                "which is no particle's; check mass_unit"
            )

    def to_hill(self, energy: ArrayLike, unit: str | None = None) -> Reals:
        """Your energies as the numbers that hillcore takes.

        Parameters
        ----------
        energy : array_like
            Of any shape, in the unit `unit`.
        unit : str, optional
            Any unit of energy that `Units` knows. The default is your own.

        Returns
        -------
        ndarray or float
            Eigenvalues of -d²/dx² + V, in units of 1/length², in the same shape.

        Examples
        --------
        >>> import hillcore as hc
        >>> gaas = hc.Units(period=10, length="nm", energy="meV", mass=0.067)
        >>> gaas.to_hill([100, 200]).round(4)
        array([0.1759, 0.3517])
        """
        return real_array("energy", energy) * self._joules(unit, "unit") / self._hill_joules

    def from_hill(self, energy: ArrayLike, unit: str | None = None) -> Reals:
        """The energies that hillcore gives, in your unit.

        Parameters
        ----------
        energy : array_like
            Of any shape, as `bands` gives them.
        unit : str, optional
            Any unit of energy that `Units` knows. The default is your own.

        Returns
        -------
        ndarray or float
            Energies in `unit`, in the same shape.

        Examples
        --------
        >>> import hillcore as hc
        >>> gaas = hc.Units(period=10, length="nm", energy="meV", mass=0.067)
        >>> free = hc.band_edges(hc.FourierPotential(period=gaas.period), 2)
        >>> gaas.from_hill(free[1]).round(1)
        array([ 56.1, 224.5])
        """
        return real_array("energy", energy) * self._hill_joules / self._joules(unit, "unit")

    def convert(self, value: ArrayLike, old: str, new: str) -> Reals:
        """An energy or a length, from one unit to another.

        Parameters
        ----------
        value : array_like
            Of any shape, in the unit `old`.
        old, new : str
            Two units of energy, or two of length.

        Returns
        -------
        ndarray or float
            The same in the unit `new`.

        Examples
        --------
        >>> import hillcore as hc
        >>> print(f"{hc.Units(period=1).convert(1, 'meV', 'K'):.3f}")
        11.605
        """
        values = real_array("value", value)
        if plain_micro(old) in _METRES:
            return values * _look_up(_METRES, old, "old") / _look_up(_METRES, new, "new")
        return values * self._joules(old, "old") / self._joules(new, "new")

    @property
    def kilograms(self) -> float:
        return self.mass * _look_up(_KILOGRAMS, self.mass_unit, "mass_unit")

    @property
    def _hill_joules(self) -> float:
        return constants.hbar**2 / (
            2 * self.kilograms * _look_up(_METRES, self.length, "length") ** 2
        )

    def _joules(self, unit: str | None, name: str) -> float:
        recoil = self._hill_joules * (math.pi / self.period) ** 2
        return _look_up(
            {**_JOULES, "recoil": recoil}, self.energy if unit is None else unit, name
        )


def plain_micro(unit: str) -> str:
    """Either of Unicode's two signs for micro stands for u."""
    return str(unit).replace("µ", "u").replace("μ", "u")


def _look_up(table: dict[str, float], unit: str, name: str) -> float:
    if not isinstance(unit, str) or plain_micro(unit) not in table:
        raise ValueError(f"{name} must be one of {', '.join(table)}; got {unit!r}")
    return table[plain_micro(unit)]


def require_units(units: object, period: float | None) -> None:
    """Check an optional `units` argument against the period of what it describes."""
    if units is None:
        return
    if not isinstance(units, Units):
        raise TypeError(f"units must be a Units, got {type(units).__name__}")
    if period is not None and not same_period(units.period, period):
        raise ValueError(f"units has period {units.period:.10g}, not {period:.10g}")
