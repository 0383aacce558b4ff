"""The potentials and the stored runs that the book's experiments share."""

import csv
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .arrays import TWO_PI
from .checks import MAX_P, real_number, valid_period, whole_number
from .forward.zone import energy_unit
from .potentials import FourierPotential
from .potentials.fourier import real_form

__all__ = [
    "Run",
    "appendix_potential",
    "comparison_runs",
    "hydrogen_chain",
    "random_potential",
    "Entrant",
    "Finish",
    "Progress",
    "best_entrant",
    "race_curves",
    "race_finishes",
]


def hydrogen_chain() -> Path:
    """The folder of a Quantum ESPRESSO calculation: H₂ units in a period of 3.6 Å.

    Returns
    -------
    Path
        It holds the inputs, the bands `chain.bands.gnu`, whose zone ends at 1.3889, and
        `kohn_sham.dat`, the potential averaged across the chain.

    Examples
    --------
    >>> from hillcore.examples import hydrogen_chain
    >>> (hydrogen_chain() / "chain.bands.gnu").read_text().split()[:2]
    ['0.0000', '-9.0285']
    """
    return Path(__file__).parent / "data" / "hydrogen_chain"


def random_potential(
    p: int, seed: int, *, amplitude: float = 1.0, period: float = TWO_PI
) -> FourierPotential:
    """A potential whose Fourier coefficients are uniform in [-1, 1] (2π/period)².

    Parameters
    ----------
    p : int
        The number of modes.
    seed : int
        Not negative. The same `p` and `seed` always give the same draw.
    amplitude : float
        A factor on all the coefficients but the mean.
    period : float
        The period, a length.

    Returns
    -------
    FourierPotential
        With a mean, p cosines and p sines.

    Examples
    --------
    >>> from hillcore.examples import random_potential
    >>> random_potential(2, seed=0) == random_potential(2, seed=0)
    True
    """
    p, seed = whole_number("p", p, 0, MAX_P), whole_number("seed", seed, 0, 2**63)
    # NumPy promises to keep this stream of bits, but not what a Generator makes of it.
    bits = np.random.PCG64([p, seed]).random_raw(2 * p + 1)
    draws = (bits >> 11) / 2.0**52 - 1
    draws *= energy_unit(valid_period(period))
    modes = real_number("amplitude", amplitude) * draws[1:]
    return FourierPotential(draws[0], modes[:p], modes[p:], period)


def appendix_potential() -> FourierPotential:
    """The potential on which the article tests its estimator.

    Against exp(ikx)/√(2π), its coefficients are 2 for k = 0 and 1 + i/2 for k = 1, 2.

    Returns
    -------
    FourierPotential
        With two modes, and the period 2π.

    Examples
    --------
    >>> from hillcore.examples import appendix_potential
    >>> appendix_potential().cos.round(4)
    array([0.7979, 0.7979])
    """
    return FourierPotential(*real_form(np.array([2, 1 + 0.5j, 1 + 0.5j]) / TWO_PI**0.5))


class Run(NamedTuple):
    """One stored fit, to three bands of ``random_potential(p_t, seed)`` at 25 points.

    Attributes
    ----------
    p_t : int
    seed : int
    algorithm : {"naive", "adaptive", "control"}
        The naive algorithm has s = 20. The control is the same algorithm with s = 8.
    descent : {"sd", "pr", "bfgs"}
    seconds : float
        Processor time.
    nit : int
    eigensolves : int
    s : int
    p : int
    cost : float
        With converged bands.
    status : {"converged", "capped", "stalled"}
    """

    p_t: int
    seed: int
    algorithm: str
    descent: str
    seconds: float
    nit: int
    eigensolves: int
    s: int
    p: int
    cost: float
    status: str


def comparison_runs(*, controls: bool = False) -> tuple[list[Run], str]:
    """The runs behind the book's comparison table, and a note on how they were made.

    Parameters
    ----------
    controls : bool
        Whether to add the 60 runs of the naive algorithm at s = 8. Their `algorithm` is
        "control", and they were timed together with the others.

    Returns
    -------
    runs : list of Run
        The 120 naive and adaptive runs, target by target, and then any controls.
    note : str
        The command, the settings and the machine.

    Examples
    --------
    >>> from hillcore.examples import comparison_runs
    >>> len(comparison_runs()[0]), len(comparison_runs(controls=True)[0])
    (120, 180)
    """
    if not isinstance(controls, bool | np.bool_):
        raise TypeError(f"controls must be True or False, got {controls!r}")
    table, note = parse_table(_stored("comparison.csv"), Run)
    # The table is in the order in which the runs were timed.
    runs = [run for run in table if run.algorithm != "control"]
    runs.sort(key=lambda run: (run.p_t, run.seed, run.algorithm == "adaptive"))
    if controls:
        runs += [run for run in table if run.algorithm == "control"]
    return runs, note


class Entrant(NamedTuple):
    """An algorithm with its settings, in the comparison at equal accuracy."""

    algorithm: str  # "naive", or the adaptive algorithm's estimator: "article", "guaranteed"
    descent: str
    s: int  # the adaptive algorithm starts from s and p
    p: int  # 0 stands for the hidden potential's p_t
    gtol: float
    eta: float  # 0 for the naive algorithm, which has none


class Finish(NamedTuple):
    """When an entrant first had a cost of at most `goal`, both in X_s and with exact bands."""

    entrant: Entrant
    p_t: int
    seed: int
    goal: float
    nit: int
    seconds: float  # processor time
    wall: float  # elapsed time, which exceeds `seconds` if the machine was busy


class Progress(NamedTuple):
    """One iterate of an entrant, with its cost for exact bands."""

    entrant: Entrant
    p_t: int
    seed: int
    seconds: float
    cost: float


def race_finishes() -> tuple[list[Finish], str]:
    """The stored race at equal accuracy.

    Returns
    -------
    finishes : list of Finish
        One for each goal that an entrant reached on a target.
    note : str
        How the race was run.

    Examples
    --------
    >>> from hillcore.examples import race_finishes
    >>> max(finish.goal for finish in race_finishes()[0])
    0.0001
    """
    return parse_table(_stored("race.csv"), Finish)


def race_curves() -> list[Progress]:
    """The cost against time for the leading entrants, on one typical target.

    Returns
    -------
    list of Progress
        Each entrant's iterates, in order.

    Examples
    --------
    >>> from hillcore.examples import race_curves
    >>> len({(step.p_t, step.seed) for step in race_curves()})
    1
    """
    return parse_table(_stored("race_curves.csv"), Progress)[0]


def best_entrant(finishes: list[Finish]) -> Entrant:
    """The entrant with the most finishes, and among those the least geometric mean time.

    Parameters
    ----------
    finishes : list of Finish
        Any part of the race.

    Returns
    -------
    Entrant
        The winner of that part.

    Examples
    --------
    >>> from hillcore.examples import best_entrant, race_finishes
    >>> best_entrant(race_finishes()[0]).descent
    'bfgs'
    """
    times: dict[Entrant, list[float]] = {}
    for finish in finishes:
        times.setdefault(finish.entrant, []).append(finish.seconds)
    return min(times, key=lambda each: (-len(times[each]), np.log(times[each]).mean()))


def parse_table(text: str, record: type) -> tuple[list[Any], str]:
    """The rows of a CSV table as named tuples of the type `record`, and its comments."""
    lines = text.splitlines()
    note = "\n".join(line[2:] for line in lines if line.startswith("#"))
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return [_parse_row(row, record) for row in rows], note


def _parse_row(row: dict[str, str], record: type) -> Any:
    fields = record.__annotations__.items()
    return record(
        *(
            _parse_row(row, kind) if kind is Entrant else kind(row[name])
            for name, kind in fields
        )
    )


def _stored(name: str) -> str:
    return (files("hillcore") / "data" / name).read_text("utf-8")
