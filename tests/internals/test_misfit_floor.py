"""The private parts behind `tests/inverse/test_misfit_floor.py`."""

import numpy as np
import pytest
from scipy.optimize import nnls

import hillcore as hc
from hillcore.inverse.misfit_floor import cases, program
from hillcore.inverse.misfit_floor.points import floor_of_pairs, thinned, unfold
from tests.inverse.test_misfit_floor import IMPOSSIBLE


def test_thinning_keeps_the_outliers_of_a_long_table():
    q = np.linspace(0, 0.5, 100_000)
    noise = np.random.default_rng(0).uniform(-0.002, 0.002, len(q))
    target = hc.Target(q, q**4 + noise)
    assert len(thinned(unfold(target)).K) <= 26
    assert 0.9 < hc.misfit_floor(target) / (1 / 128 + 0.002) <= 1


def test_a_candidate_that_fails_the_check_is_not_returned(monkeypatch):
    target = IMPOSSIBLE["linear"]
    monkeypatch.setattr(cases, "verify", lambda points, candidate: candidate.delta < 0.009)
    assert 0.0085 < hc.misfit_floor(target) < 0.009
    monkeypatch.setattr(cases, "verify", lambda points, candidate: False)
    assert hc.misfit_floor(target) == pytest.approx(floor_of_pairs(unfold(target)))


def test_a_solver_that_gives_up_leaves_the_floor_of_two_points(monkeypatch):
    def gives_up(*args, **options):
        raise RuntimeError("Maximum number of iterations reached.")

    monkeypatch.setattr(program, "nnls", gives_up)
    assert hc.misfit_floor(IMPOSSIBLE["linear"]) == pytest.approx(1 / 128)


def first_program(target, delta):
    points = unfold(target)
    return program._make_program(points, program.make_mesh(points, delta))


def test_a_short_projection_keeps_its_margin():
    gain = np.array([1, 1e-9])
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    rows = np.array([[-1.0, 0]]) @ turn
    z, _ = program._project(gain @ turn, rows, np.zeros(1, bool))
    assert rows @ z == pytest.approx(gain @ turn @ z, rel=1e-4, abs=0) and rows @ z > 0


def test_the_warm_start_saves_steps(monkeypatch):
    _, gain, rows = first_program(IMPOSSIBLE["two cosines"], 0.06)
    z, is_active = program._project(gain, rows, np.zeros(len(rows), bool))
    monkeypatch.setattr(program, "nnls", lambda A, b, **_: nnls(A, b, maxiter=2 * len(gain)))
    assert program._project(gain, rows, np.zeros(len(rows), bool))[0] is None
    assert program._project(gain, rows, is_active)[0] == pytest.approx(z)


def test_slivers_would_enlarge_the_program(monkeypatch):
    lean = first_program(IMPOSSIBLE["two cosines"], 0.06).rows.size
    monkeypatch.setattr(program, "_clear_of", lambda nodes, fixed: nodes)
    assert first_program(IMPOSSIBLE["two cosines"], 0.06).rows.size > 1.3 * lean
