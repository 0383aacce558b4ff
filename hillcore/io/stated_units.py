"""Units that a file's header states, checked against those that the caller gave."""

import re

from ..units import ENERGY_UNITS, LENGTH_UNITS, Units, plain_micro
from .text import TableError

CHOICES = (
    "Say what it is with q_unit: 'reduced' (the zone's edge is at 1/2), 'pi/a' (at 1) or "
    "'wavenumber' (at π/period; give the period too). In any other unit, such as Quantum "
    "ESPRESSO's 2π/alat, give its values at q = 0 and 1/2 as zone=(centre, edge)"
)

# A name for q, and the unit that follows it.
_Q_WITH_UNIT = re.compile(
    r"\b(?:[qk]x?|k-?path|wave ?\w+) ?(?:[(\[]([^)\]]*)[)\]]|(/\S+))"
    r"|\b[qk]x?[*·_ ]?([adL] ?/ ?\(?2? ?\*?(?:pi|π)|(?<! )[ad]\b(?!_))"
    r"|\b(?:[qk]x?|wave ?\w+) (?:is |are |given )*in (?:units? of )?(\S+(?: ?/ ?\S+)?)",
    re.I,
)
_REDUCED = re.compile(
    r"2 ?\*?(pi|π)(?! ?/ ?alat)|reduced|frac|crystal|r\.?l\.?u|period=|^/?[Gb]$", re.I
)
_PI_OVER_A = re.compile(r"(?<![2*])(?<!2 )(pi|π) ?/ ?[adL]\b|[adL] ?/ ?(pi|π)", re.I)
_LENGTHS = {name: name for name in LENGTH_UNITS} | {
    "angstrom": r"A|Å|(?i:ang\w*)",
    "bohr": "(?i:bohr)",
}

# Every unit of `Units` is known by its name, and some by other spellings too.
_SPELLINGS = {
    name: f"(?i:{name})" if name.endswith(("eV", "Hz")) else name for name in ENERGY_UNITS
} | {
    "meV": "(?!MeV)(?i:mev)",
    "MHz": "(?!mHz)(?i:mhz)",
    "hartree": r"Ha|E_?h|(?i:hartrees?)|a\.u\.",
    "eV": "(?!Ev)(?i:ev|electron[ -]?volts?)",
    "rydberg": "Ryd?|(?i:rydbergs?)",
    "recoil": "E_?[rR]|E_?rec|recoils?",
    "K": "K|(?i:kelvin)",
    "J": "J|(?i:joules?)",
    "1/cm": r"cm\^?[{(]?(?:-1|⁻¹)|1/cm",
}
_OTHER_ENERGIES = (
    r"[fpnkMG]eV|(?i:kev)|[umP]Hz|fK|[um](?:Ry|Ha)|(?:k?J|k?cal)/mol|[zapnumk]J|kcal|erg|rad/s"
)
_ENERGY_UNIT = re.compile(
    r"(?:(?<![^\d _(\[{/=:.,'\"])|(?<=[Ee]nergy)|(?<=[Ee]nergy-)|(?<=\bE)(?=m?eV))"
    rf"(?:{'|'.join([_OTHER_ENERGIES, *_SPELLINGS.values()])})"
    r"(?![^ )\]},;:._'\"])"
)
# K is also a point of the zone and J a hopping, so each is a unit only after one of these.
_BEFORE_A_LETTER = re.compile(
    r"([(\[]|\bin |\d_|\b(e|energ\w*|band)[ _]?\d*( ?/ ?| )|\bk_?B ?/ ?)$", re.I
)
_BEFORE_A_QUANTITY = re.compile(r"(?<!\w)\d+ ?$")
# So is "T (K): 4.2". And in "THz cavity" or "Hartree approximation" the unit is an adjective.
_BEFORE_NO_STATEMENT = re.compile(
    r"[)\]]? ?[:=] ?[+-]?\.?\d| (?!(?:and|with|from|above|below|relative|measured|units?"
    r"|versus|along|against|throughout|here|referenced|respectively)\b)[a-z]{4}"
)
_IN_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_FACTOR = re.compile(r"\d|π|\bpi\b|milli|micro|kilo", re.I)


def is_only_a_unit(cell: str) -> bool:
    return any(form.fullmatch(plain_micro(cell)) for form in (_IN_BRACKETS, _ENERGY_UNIT))


def check_q_unit(
    header: str, notes: str, q_unit: str | None, units: Units | None
) -> str | None:
    """Refuse a q that is stated in another unit than it would be read in, or return a doubt."""
    doubt = None
    for found in _Q_WITH_UNIT.finditer(f"{header} {notes}"):
        stated = next(filter(None, found.groups()), "")
        length = _inverse_length(stated)
        kind = "pi/a" if _PI_OVER_A.search(stated) else "wavenumber" if length else None
        if kind is None and _REDUCED.search(stated):
            kind = "reduced"
        if kind and kind != (q_unit or "reduced"):
            raise TableError(f"the header {found[0]!r} suggests that q is {kind!r}. {CHOICES}")
        if length and units is not None and length != units.length:
            raise TableError(
                f"the header {found[0]!r} is in {length}, but units has length={units.length!r}"
            )
        is_settled = kind or q_unit in ("reduced", "pi/a") or found.start() > len(header)
        if not is_settled and stated.strip():
            doubt = (
                f"the unit in {found[0]!r} is not known, and q is taken as "
                f"{q_unit or 'reduced'!r}. {CHOICES}"
            )
    if q_unit is None and re.search(r"wave ?number", header, re.I):
        raise TableError(f"the header speaks of a wavenumber. {CHOICES}")
    return doubt


def check_energy_unit(
    names: list[str], header: str, notes: str, later_headers: list[str], units: Units | None
) -> str | None:
    """Refuse energies in another unit than that of `units`, or return a doubt.

    The `names` of the bands overrule the rest of the `header`, which may speak of other things.
    That overrules the `notes` further from the numbers, but not in silence.
    """
    statements = _statements(names, header, notes, later_headers)
    mentioned = statements[0] if statements else _energy_units(header)
    if units is None:
        if not mentioned:
            return None
        return (
            f"the header is in {mentioned[0]}, but the energies are taken as those of "
            "-d²/dx² + V. Give units=Units(period, energy=..., mass=...) to convert them"
        )
    for stated in statements:
        if units.energy not in stated:
            known = "" if stated[0] in ENERGY_UNITS else ", a unit that Units does not know"
            raise TableError(
                f"the header is in {stated[0]}{known}, but units has energy={units.energy!r}"
            )
    others = [unit for unit in mentioned if unit != units.energy]
    in_notes = _energy_units(notes, in_quantities=False)
    if units.energy not in in_notes and not any(map(_energy_units, names)):
        others += in_notes
    if unclear := [*filter(_has_unclear_unit, names), *others]:
        return f"the header says {unclear[0]!r}, but all energies are taken in {units.energy}"
    return None


def _statements(names: list[str], header: str, notes: str, later: list[str]) -> list[list[str]]:
    """For each text that states the unit of the bands, the units that it names."""
    if named := [name for name in names if _energy_units(name)]:
        # A unit with a factor, such as 10^-3 eV, may well be another of ours.
        found = [_energy_units(name) for name in named if not _has_unclear_unit(name)]
    else:
        near, far = (_energy_units(text, in_quantities=False) for text in (header, notes))
        found = [near or far]
    return [stated for stated in (*found, *map(_energy_units, later)) if stated]


def _energy_units(text: str, *, in_quantities: bool = True) -> list[str]:
    """The units in a text, by their names in `Units`. A quantity is such as "at 50 mK"."""
    text = plain_micro(text)
    stated = []
    for found in _ENERGY_UNIT.finditer(text):
        before = text[max(found.start() - 20, 0) : found.start()]
        if found[0] in ("K", "J") and found[0] != text and not _BEFORE_A_LETTER.search(before):
            continue
        in_passing = _BEFORE_A_QUANTITY.search(before) or _BEFORE_NO_STATEMENT.match(
            text, found.end()
        )
        if in_quantities or not in_passing:
            known = (name for name, form in _SPELLINGS.items() if re.fullmatch(form, found[0]))
            stated.append(next(known, found[0]))
    return stated


def _has_unclear_unit(name: str) -> bool:
    """Whether brackets hold a unit with a factor, or the only thing that could be a unit."""
    for inside in _IN_BRACKETS.findall(plain_micro(name)):
        if _ENERGY_UNIT.search(inside):
            if _FACTOR.search(_ENERGY_UNIT.sub("", inside)):
                return True
        elif not _energy_units(name) and not re.fullmatch(r"[kq]x?|\d*", inside):
            return True
    return False


def _inverse_length(stated: str) -> str | None:
    for length, spelling in _LENGTHS.items():
        if re.search(rf"/ ?({spelling})\b|\b({spelling})(\^?[{{(]?-1|⁻¹)", plain_micro(stated)):
            return length
    return None
