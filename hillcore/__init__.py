"""Bands from a periodic potential, and a periodic potential from bands.

**Units.** The operator is -d²/dx² + V, and its period is 2π unless you give another.
Lengths are in the unit of the period. An "energy" is always an eigenvalue of that operator,
or a value of V, and so is in units of 1/length². `Units` converts it to and from yours. Only
messages use your own units, if the target has any. The quasi-momentum `q` is in units of
2π/period, so the zone is always [-1/2, 1/2].

**Shapes.** Arrays of bands have the shape (n_q, n_bands), and ascend along the last axis.

**A scalar q.** Where a result holds several bands, a lone number counts as a list of one
and the axis of q stays: ``bands(V, 0.2).energies`` has the shape (1, 3). That is so for
`bands`, `wave_bands`, `bloch_functions`, `shift_estimate` and `Target`. Elsewhere a lone number
gives a lone result: one number from `group_velocity`, `band_curvature` or `effective_mass`, and
one matrix from `fibre_matrix`.

**Tolerances.** All are absolute. The defaults scale with the energy unit (2π/period)², so a
problem behaves the same in any units.

- `tol` in `bands` is an energy: the largest error of any one eigenvalue.
- `tol` in `diagnose` is an energy: the largest breach of a rule that is passed over.
- `tol` in `fit`, `fit_layers` and `fit_measure` is a squared energy: the `cost` that counts
  as a match. At period 2π, the default of 1e-10 is a misfit of about 1e-5.
- `accuracy` in `fit` says the same as an energy: ``tol = n_bands · accuracy²``.
- `gtol` and `eta` in `fit_naive` and `fit_adaptive` are pure numbers. They limit the norm of
  the cost's gradient and the two criteria, as these would be at period 2π.

**Values.** Potentials, targets and results are immutable, and the same input gives the same
result.
"""

from .errors import ClosedGapError, ResolutionWarning, TargetWarning
from .forward.bloch import bloch_functions
from .forward.comb import comb_omega
from .forward.discriminant import discriminant, quasi_momentum
from .forward.estimator import shift_estimate
from .forward.observables.density import density_of_states, integrated_density_of_states
from .forward.observables.dispersion import band_curvature, effective_mass, group_velocity
from .forward.observables.edges import band_edges, band_gaps, band_widths
from .forward.observables.wannier import hopping, wannier_function, zak_phase
from .forward.planewave import fibre_matrix
from .forward.solver import Bands, bands
from .forward.waves import wave_bands, wave_momentum
from .forward.zone import zone_grid
from .inverse.adaptive import basis_criterion, fit_adaptive, mode_criterion
from .inverse.cost import cost, cost_gradient
from .inverse.cost_floor import cost_floor
from .inverse.descent import fit_naive
from .inverse.design import design
from .inverse.diagnosis import Finding, diagnose
from .inverse.extremal import extremal
from .inverse.fourier import fit
from .inverse.layers import fit_layers
from .inverse.measure import fit_measure
from .inverse.misfit_floor import find_certificate, misfit_floor, verify_certificate
from .inverse.misfit_floor.certificate import Certificate
from .inverse.result import FitResult, History, Iteration
from .inverse.target import Target
from .inverse.torus import isospectral
from .io.read import read_bands
from .io.write import write_bands, write_potential
from .potentials import FourierPotential, PiecewisePotential, dirac_comb
from .potentials.alignment import Alignment, align
from .units import Units

__version__ = "0.4.0"

__all__ = [
    "Alignment",
    "Bands",
    "Certificate",
    "ClosedGapError",
    "Finding",
    "FitResult",
    "FourierPotential",
    "History",
    "Iteration",
    "PiecewisePotential",
    "ResolutionWarning",
    "Target",
    "TargetWarning",
    "Units",
    "align",
    "band_curvature",
    "band_edges",
    "band_gaps",
    "band_widths",
    "bands",
    "basis_criterion",
    "bloch_functions",
    "comb_omega",
    "cost",
    "cost_floor",
    "cost_gradient",
    "density_of_states",
    "design",
    "diagnose",
    "dirac_comb",
    "discriminant",
    "effective_mass",
    "extremal",
    "fibre_matrix",
    "find_certificate",
    "fit",
    "fit_adaptive",
    "fit_layers",
    "fit_measure",
    "fit_naive",
    "group_velocity",
    "hopping",
    "integrated_density_of_states",
    "isospectral",
    "misfit_floor",
    "mode_criterion",
    "quasi_momentum",
    "read_bands",
    "shift_estimate",
    "verify_certificate",
    "wannier_function",
    "wave_bands",
    "wave_momentum",
    "write_bands",
    "write_potential",
    "zak_phase",
    "zone_grid",
]
