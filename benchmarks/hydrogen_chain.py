"""Recompute the hydrogen chain of "Fitting your own bands": ``make hydrogen-chain``.

It needs Quantum ESPRESSO and its pseudopotentials, which on Debian are the packages
quantum-espresso and quantum-espresso-data. The stored files are from version 6.7.
"""

import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.constants import physical_constants

from hillcore.arrays import Reals

FOLDER = Path(__file__).parents[1] / "hillcore" / "data" / "hydrogen_chain"
# The run for the bands overwrites the ground state, so the grids are written before it.
STEPS = {
    "scf": "pw.x",
    "potential": "pp.x",
    "density": "pp.x",
    "nscf": "pw.x",
    "bands": "bands.x",
}
RYDBERG = physical_constants["Rydberg constant times hc in eV"][0]
BOHR = 1e10 * physical_constants["Bohr radius"][0]


def _grid(path: Path) -> tuple[float, Reals]:
    """The period in ångström, and the values from `pp.x`, with a row for each plane of z."""
    _, sizes, cell, *lines = path.read_text().splitlines()
    *_, nx, ny, nz, _, _ = map(int, sizes.split())
    _, alat, _, ratio, *_ = map(float, cell.split())
    values = np.array(" ".join(lines).split()[-nx * ny * nz :], float)
    return BOHR * alat * ratio, values.reshape(nz, -1)


def main() -> None:
    if missing := sorted({tool for tool in STEPS.values() if not shutil.which(tool)}):
        raise SystemExit(f"{', '.join(missing)} not found.\n{__doc__}")
    env = {
        "ESPRESSO_PSEUDO": "/usr/share/espresso/pseudo",
        "OMP_NUM_THREADS": "1",
        **os.environ,
    }
    with TemporaryDirectory() as scratch:
        for name, tool in STEPS.items():
            command = [tool, "-in", shutil.copy(FOLDER / f"{name}.in", scratch)]
            subprocess.run(command, cwd=scratch, env=env, check=True)
        shutil.copy(Path(scratch, "chain.bands.gnu"), FOLDER)
        period, potential = _grid(Path(scratch, "potential.dat"))
        _, density = _grid(Path(scratch, "density.dat"))
    # Only band 1 is occupied, so the density's profile across the wire is that band's.
    average = RYDBERG * np.average(potential, axis=1, weights=density.mean(axis=0))
    z = np.linspace(0, period, len(average), endpoint=False)
    np.savetxt(
        FOLDER / "kohn_sham.dat", np.c_[z, average], "%.4f", header="z (angstrom), U (eV)"
    )


if __name__ == "__main__":
    main()
