"""How nearly a potential obeys the first-order condition for a maximum.

By the Hellmann–Feynman formula the first variation of the objective is ∫ G δV, where the
*switching function* G = Σ w |ψ|² is a sum over the edges, weighted by the objective's
derivatives. To first order, the most that any admissible potential gains over V is

    ∫ max(G, 0) (high - V) + max(-G, 0) (V - low),

which vanishes exactly when V = high where G > 0 and V = low where G < 0. At a kink of the
objective, the weights may be any convex combination of the gradients near by [1]. We sample
those, and a linear program picks the combination with the least gain. It may add any positive
multiple of the gradient of a constraint, and these are the Lagrange multipliers.
An entry above the least, or a constraint with room to spare, adds that slack to the gain.

G has a term for the lowest edge, and one for each width and gap. The gain is divided by
(high - low) Σ ∫ |term|, at its largest near by, which stays positive where the terms cancel.
See the chapter on extremal potentials.

References
----------
.. [1] J. V. Burke, A. S. Lewis and M. L. Overton, "Approximating subdifferentials by random
   sampling of gradients", Math. Oper. Res. 27, 567–584, 2002.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...arrays import EPS, TINY, TWO_PI, Reals
from ...forward.derivatives import share_touching
from ...forward.matching import layered_states
from ...forward.transfer import exact_bands
from ...potentials import PiecewisePotential
from .objective import Objective, on_spacings
from .shapes import ENDS, exact_edges

# The condition is said to hold if its residual is below this.
TOLERANCE = 1e-4
# Equal cells can follow a smooth maximum only so closely.
STAIRCASE_TOLERANCE = 1e-3
# Gradients are sampled within this part of `Objective.sizes`. A smaller gap counts as closed.
_RADIUS = 1e-5
_SAMPLES_PER_BAND = 8
# The objective jumps if, within that radius, it varies by this part of what it does within so
# many radii.
_JUMP = 0.3
_WIDER = 100
# Of the trapezoidal rule: over the period, and at least in each layer.
_NODES = 400
_NODES_PER_LAYER = 4
# G counts as zero below this part of the scale.
_CANCELLED = 1e-3


class Optimality(NamedTuple):
    """`residual` and `noise` are relative to the scale that the module describes."""

    weights: Reals  # of the edges, with those of one band more than the objective takes
    residual: float  # the first-order gain
    noise: float  # the change of the objective under rounding of the edges
    worst: float  # the position at which a new layer promises most
    flat: bool  # whether every sampled gradient is zero
    singular: bool  # whether G vanishes everywhere
    jumps: bool  # whether the objective is discontinuous near by
    feasible: bool

    def holds(self, tolerance: float) -> bool:
        is_testable = self.feasible and not (self.flat or self.jumps or self.noise > TOLERANCE)
        return is_testable and self.residual <= tolerance


def edge_densities(V: PiecewisePotential, n_bands: int, x: Reals) -> Reals:
    """|ψ|² at points of the cell, with integral 1: one row an edge, in ascending order."""
    energies, _ = exact_bands(V, ENDS, n_bands)
    k = TWO_PI / V.period
    psi, _ = layered_states(V, ENDS, energies)(k * x)
    densities: Reals = k * np.abs(psi).reshape(2 * n_bands, len(x)) ** 2
    return densities[energies.argsort(axis=None)]


def optimality(objective: Objective, V: PiecewisePotential) -> Optimality:
    """Test a potential of period 2π, between 0 and `objective.depth`."""
    # The highest edge may touch the band above it.
    n_bands = objective.n_bands + 1
    edges = exact_edges(V, n_bands)
    steps = _sample_steps(objective, edges[:-2])
    of_entries, of_constraints = _nearby_gradients(objective, edges, steps)
    slacks, gradients = np.split(np.vstack([of_entries, of_constraints]), [1], axis=1)
    jumps = _jumps(objective, edges[:-2], steps)
    feasible = objective.rank(edges[:-2])[0] == 0
    x, lengths, heights = _quadrature(V)
    levels = heights / objective.depth
    # How far each edge would move if V rose from bound to bound round each node.
    moves = objective.depth * lengths * edge_densities(V, n_bands, x)
    gains = gradients @ moves
    scales = abs(on_spacings(gradients)) @ abs(np.diff(moves, axis=0, prepend=0)).sum(axis=1)
    count = len(of_entries)
    is_least = (slacks[:, 0] == 0) & (np.arange(len(slacks)) < count)
    scale = scales[is_least].max()
    if not gains[is_least].any():
        flat = not gradients[is_least].any()
        noise = 0.0 if flat else np.inf
        return Optimality(gradients[0], 0.0, noise, 0.0, flat, True, jumps, feasible)

    units = np.maximum(abs(gains).max(axis=1), TINY)
    units[:count] = units[:count].max()
    combination = _least_gain(gains / units[:, None], slacks[:, 0] / units, levels, count)
    combination *= units[0] / units
    weights = combination @ gradients
    gain = combination @ gains / scale
    shortfalls = gain.clip(min=0) - gain * levels
    residual = float(shortfalls.sum() + combination @ slacks[:, 0] / scale)
    # A new layer beside a jump would only move that jump.
    to_jump = abs(x[:, None] - np.append(V.segments.starts, TWO_PI)).min(axis=1)
    worst = float(x[(to_jump * shortfalls / lengths).argmax()])
    noise = float(objective.rounding(edges[:-2]) * abs(weights).sum() / scale)
    singular = bool(abs(gain).sum() < _CANCELLED)
    flat = not (combination[:count] @ scales[:count])
    return Optimality(weights, residual, noise, worst, flat, singular, jumps, feasible)


def _sample_steps(objective: Objective, edges: Reals) -> Reals:
    """Small changes of the spacings: each alone, either way, and then all at random."""
    radii = _RADIUS * objective.sizes(edges)
    shape = (_SAMPLES_PER_BAND * objective.n_bands, len(edges))
    random = np.random.default_rng(0).uniform(-1, 1, shape)
    return radii * np.vstack([np.eye(len(edges)), -np.eye(len(edges)), random])


def _moved(edges: Reals, steps: Reals) -> Reals:
    return edges + np.maximum(steps, -np.diff(edges, prepend=-np.inf)).cumsum(axis=1)


def _jumps(objective: Objective, edges: Reals, steps: Reals) -> bool:
    near, far = (objective.terms(_moved(edges, k * steps))[0].min(axis=1) for k in (1, _WIDER))
    return bool(np.ptp(near) > _JUMP * np.ptp(far) + _WIDER * EPS * abs(near).max())


def _nearby_gradients(objective: Objective, edges: Reals, steps: Reals) -> list[Reals]:
    """Those of the entries, and of the constraints, with each one's slack in a first column."""
    entries, constraints = objective.terms(edges[:-2])
    slacks = entries - entries.min(), constraints.clip(min=0)
    samples = [objective.jacobians(near) for near in _moved(edges[:-2], steps)]
    is_closed = np.diff(edges) < _RADIUS * objective.sizes(edges)[1:]
    is_closed[::2] = False  # Those are bands.
    groups = []
    for slack, gradients in zip(slacks, zip(*samples, strict=True), strict=True):
        rows = [np.zeros((0, 1 + len(edges)))]
        for own, sampled in zip(slack, np.swapaxes(gradients, 0, 1), strict=True):
            distinct = _with_closed_gaps(np.pad(sampled, ((0, 0), (0, 2))), is_closed)
            rows.append(np.insert(distinct, 0, own, axis=1))
        groups.append(np.vstack(rows))
    return groups


def _with_closed_gaps(gradients: Reals, is_closed: np.ndarray) -> Reals:
    """A closed gap is a kink too. If opening it does harm, its edges may share weights."""
    shared, _ = share_touching(gradients, is_closed & (np.diff(gradients) < 0))
    both = np.vstack([gradients, shared])
    # Gradients that differ only by the error of their differences would slow the program.
    digits = np.round(both / (abs(both).max(axis=1, keepdims=True, initial=0) + TINY), 6)
    return both[np.unique(digits, axis=0, return_index=True)[1]]


def _quadrature(V: PiecewisePotential) -> tuple[Reals, Reals, Reals]:
    """Nodes, weights and heights for the trapezoidal rule, with each jump from both sides."""
    columns = []
    for start, width, height in zip(V.segments.starts, V.widths, V.heights, strict=True):
        count = _NODES_PER_LAYER + int(_NODES * width / TWO_PI)
        lengths = np.full(count, width / (count - 1))
        lengths[[0, -1]] /= 2
        nodes = np.linspace(start, start + width, count)
        columns.append([nodes, lengths, np.full(count, height)])
    x, lengths, heights = np.hstack(columns)
    return x, lengths, heights


def _least_gain(gains: Reals, slacks: Reals, levels: Reals, count: int) -> Reals:
    """The combination g of the rows that minimises Σ max(g, 0) - g · levels, plus its slack.

    Its coefficients are not negative, and the first `count` of them add up to 1.
    """
    rows, nodes = gains.shape
    # The unknowns are the combination, and then an upper bound on max(g, 0) at each node.
    found = linprog(
        np.concatenate([np.minimum(slacks, 1 / TOLERANCE) - gains @ levels, np.ones(nodes)]),
        A_ub=sparse.hstack([sparse.csr_array(gains.T), -sparse.eye_array(nodes)]),
        b_ub=np.zeros(nodes),
        A_eq=[np.arange(rows + nodes) < count],
        b_eq=[1],
    )
    # Any combination gives an upper bound on the least gain.
    return found.x[:rows].clip(min=0) if found.success else (np.arange(rows) < count) / count
