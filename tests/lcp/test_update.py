"""A solver whose matrix changes."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from planting import FORMS, dominant, plant_ave, plant_lcp, solve
from reference import assert_solved
from scipy import sparse

from ave_sparse import AVESolver, LCPSolver, gallery
from ave_sparse._lcp import costs
from ave_sparse._lcp.methods.multigrid import bounded as multigrid
from ave_sparse._lcp.methods.multigrid import constrained
from ave_sparse._linalg.supernodal import Analysis


def count_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: calls.append(1) or original(*args))
    return calls


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", [0, 1])
def test_the_next_solve_is_of_the_new_matrix(form, seed):
    """With seed 0 the pattern is the same, and with seed 1 it is new."""
    first, second = dominant(30), 3 * dominant(30, seed=seed)
    lcp, ave = LCPSolver(FORMS[form](first)), AVESolver(FORMS[form](first))
    for matrix in (first, second):
        q, bounds, x = plant_lcp(matrix)
        assert_allclose(lcp.solve(q, bounds=bounds).x, x, atol=1e-6)
        b, x = plant_ave(matrix)
        assert_allclose(ave.solve(b).x, x, atol=1e-6)
        lcp.update(FORMS[form](second))
        ave.update(FORMS[form](second))


@pytest.mark.parametrize("method", ["auto", "bcd", "multigrid", "newton", "interior-point"])
@pytest.mark.parametrize("pattern", ["same", "new"])
def test_every_method_takes_a_new_matrix(method, pattern):
    K, x = gallery.dome(24).M, np.cos(np.arange(576))
    solver = AVESolver(K + 2 * sparse.eye_array(576), method=method)
    solver.solve(x)
    A = (5 * K if pattern == "same" else K @ K) + sparse.diags_array(3 + x)
    solver.update(A)
    assert_allclose(solver.solve(A @ x - abs(x)).x, x, atol=1e-6)


def test_B_stays_unless_it_is_given():
    solver = AVESolver([[3.0]], B=2)
    solver.update([[8.0]])
    assert solver.solve([10]).x == pytest.approx([1])
    solver.update([[8.0]], B=-3)
    assert solver.solve([10]).x == pytest.approx([2])


@pytest.mark.parametrize("warm", [True, False])
def test_a_growing_crack_is_coarsened_once(monkeypatch, warm):
    built, x = count_calls(monkeypatch, multigrid, "build_hierarchy"), None
    solver = LCPSolver(gallery.crack(6).M)
    for tip in (0.3, 0.32, 0.34):
        problem = gallery.crack(6, tip)
        solver.update(problem.M)
        result = solver.solve(problem.q, x if warm else None, bounds=problem.bounds)
        assert_solved(problem, result)
        assert result.nit <= 9
        x = result.x
    assert len(built) == 1


def test_a_coarsening_that_has_stopped_working_is_made_again(monkeypatch):
    built, m = count_calls(monkeypatch, multigrid, "build_hierarchy"), 80
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(m, m))
    problem, solver = (
        gallery.membrane_lcp(m),
        LCPSolver(sparse.kronsum(line, 1e-4 * line), method="multigrid"),
    )
    assert solver.solve(problem.q, bounds=problem.bounds).success
    problem = replace(problem, M=sparse.csr_array(sparse.kronsum(1e-4 * line, line)))
    solver.update(problem.M)
    result = solver.solve(problem.q, bounds=problem.bounds)
    assert_solved(problem, result)
    assert len(built) == 2
    assert result.nit <= solve(problem, method="multigrid").nit + 2


@pytest.mark.parametrize(
    "make", [lambda: gallery.plate(3), lambda: gallery.two_bodies(16).as_lcp()]
)
def test_the_analysis_is_made_once(monkeypatch, make):
    analysed, problem = count_calls(monkeypatch, Analysis, "__init__"), make()
    solver = LCPSolver(problem.M)
    for _ in range(3):
        assert_solved(problem, solver.solve(problem.q, bounds=problem.bounds))
        problem = replace(problem, M=1.5 * problem.M)
        solver.update(problem.M)
    assert len(analysed) == 1


def test_constraints_keep_their_coarsening(monkeypatch):
    monkeypatch.setattr(costs, "MULTIGRID_PER_ENTRY", 0)
    built, problem = count_calls(monkeypatch, constrained, "aggregate"), gallery.two_bodies(16)
    solver = LCPSolver(problem.as_lcp().M)
    for stiffer in (1, 2):
        lcp = replace(problem, K=stiffer * problem.K).as_lcp()
        solver.update(lcp.M)
        assert_solved(lcp, solver.solve(lcp.q, bounds=lcp.bounds))
    assert len(built) == 1


@pytest.mark.parametrize(
    ("M", "message"),
    [
        ([[np.nan, 0], [0, 1]], "M"),
        (np.eye(3), r"M must keep the shape \(2, 2\)"),
        (np.ones((2, 3)), "square"),
    ],
)
def test_a_bad_matrix_leaves_the_solver_as_it_was(M, message):
    solver = LCPSolver([[2, 1], [1, 2]])
    with pytest.raises(ValueError, match=message):
        solver.update(M)
    for same in (solver, pickle.loads(pickle.dumps(solver))):
        assert_allclose(same.solve([-4, 1]).x, [2, 0])


def test_the_new_matrix_is_copied_and_pickled():
    solver, M = LCPSolver(np.eye(2), method="lemke"), 4 * np.eye(2)
    solver.update(M)
    M[:] = 0
    result = pickle.loads(pickle.dumps(solver)).solve([-4, -8])
    assert_allclose(result.x, [1, 2])
    assert result.method == "lemke"
