"""Which factorisation is made, how often, and what happens when none can be."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from planting import solve
from reference import assert_solved
from scipy import sparse

from ave_sparse import AVESolver, LCPSolver, Status, gallery, solve_lcp
from ave_sparse._lcp.linear import factoriser
from ave_sparse._lcp.linear.steps import StepSolver
from ave_sparse._lcp.run import Run
from ave_sparse._linalg import quasi_definite, superlu
from ave_sparse._linalg.supernodal import Analysis, NumericFactor
from ave_sparse._system import memory


def spy(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)

    def recorded(*args, **kwargs):
        calls.append(original(*args, **kwargs))
        return calls[-1]

    monkeypatch.setattr(owner, name, recorded)
    return calls


def skewed(m=20):
    """A membrane with a skew part that no scaling of rows removes."""
    K = gallery.dome(m).M
    upper = sparse.triu(K, 1).tocsr()
    upper.data = np.random.default_rng(0).uniform(-0.5, 0.5, upper.nnz)
    return sparse.csr_array(K + upper - upper.T)


def test_a_solver_keeps_its_factorisation(monkeypatch):
    made, problem = spy(monkeypatch, NumericFactor, "compute"), gallery.membrane_ave(30)
    solver = AVESolver(problem.A, method="newton")
    first = solver.solve(problem.b)
    assert made
    made.clear()
    assert_allclose(solver.solve(2 * problem.b, first.x).x, 2 * first.x, atol=1e-6)
    assert not made


@pytest.mark.parametrize("method", ["newton", "interior-point"])
def test_one_analysis_serves_every_step_of_every_solve(monkeypatch, method):
    made, problem = spy(monkeypatch, Analysis, "__init__"), gallery.dome(40)
    solver = LCPSolver(problem.M, method=method)
    for lift in (0.0, 0.1):
        result = solver.solve(problem.q, bounds=(problem.lb + lift, None))
        assert result.success
        assert result.nit > 3
    assert len(made) == 1


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csr_array.toarray])
def test_dirichlet_rows_and_row_units_keep_the_symmetric_factorisation(monkeypatch, form):
    monkeypatch.setattr(superlu, "splu", None)
    K, rng = gallery.dome(20).M, np.random.default_rng(0)
    edge = np.arange(400) < 20
    M = sparse.diags_array(~edge * 10.0 ** rng.uniform(-2, 2, 400)) @ K + sparse.diags_array(
        1.0 * edge
    )
    problem = gallery.planted_lcp(M)
    result = solve_lcp(form(problem.M), problem.q, method="interior-point")
    assert_allclose(result.x, problem.solution, atol=1e-6)


def test_a_full_row_of_a_nonsymmetric_matrix_causes_no_fill(monkeypatch):
    made, n = spy(monkeypatch, superlu, "splu"), 3000
    P = sparse.diags_array([-0.12, 0.25, -0.08], offsets=[-1, 0, 1], shape=(n, n))
    M = sparse.block_array([[P, -np.ones((n, 1))], [np.ones((1, n)), None]])
    lb, q = np.r_[np.zeros(n), -np.inf], np.r_[0.01 * np.sin(np.arange(n) / 50), -n / 2]
    assert solve_lcp(M, q, bounds=(lb, None)).x[:n].sum() == pytest.approx(n / 2)
    assert max(factors.L.nnz + factors.U.nnz for factors in made) < 20 * n


def test_rows_are_exchanged_where_the_diagonal_fails():
    rng = np.random.default_rng(0)
    M = sparse.csr_array(skewed()[rng.permutation(400)])
    x = rng.standard_normal(400)
    assert_allclose(solve_lcp(M, -(M @ x), bounds=(None, None), method="newton").x, x, atol=1e-6)


def test_a_jacobian_that_is_singular_by_its_pattern_is_survived(capfd):
    M = sparse.lil_array(skewed()[np.random.default_rng(0).permutation(400)])
    M[[3, 50, 200]] = 0
    M[[3, 50, 200], 7] = 1.0
    assert solve_lcp(M, -(M @ np.ones(400)), bounds=(None, None), method="newton").success
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_factorisation_that_would_not_fit_is_not_begun(monkeypatch, symmetric):
    monkeypatch.setattr(memory, "available_memory", lambda: 1e6)
    monkeypatch.setattr(superlu, "splu", None)
    monkeypatch.setattr(quasi_definite, "NumericFactor", None)
    K = gallery.dome(30, 3).M
    K = K if symmetric else K + 0.1 * sparse.random_array(K.shape, density=1e-7, rng=0)
    problem = gallery.planted_ave(9 * sparse.eye_array(K.shape[0]) + K)
    assert_solved(problem, solve(problem, method="newton"))
    result = solve(problem, method="interior-point")
    assert result.status == Status.BREAKDOWN
    assert "GB of memory, and 0.001 GB is available" in result.message
    assert "no solution" not in result.message


@pytest.mark.parametrize(
    "error", [RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc()"), MemoryError()]
)
def test_a_failed_allocation_in_superlu_is_not_taken_for_singularity(monkeypatch, error):
    def fail(*args, **kwargs):
        raise error

    monkeypatch.setattr(superlu, "splu", fail)
    problem = gallery.planted_lcp(skewed())
    assert_solved(problem, solve(problem, method="newton"))
    message = solve(problem, method="interior-point").message
    assert "SuperLU ran out of memory" in message
    assert "no solution" not in message


def test_a_matrix_past_superlus_limit_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(superlu, "MOST_ROWS", 399)
    assert "399 rows" in solve(gallery.planted_lcp(skewed()), method="interior-point").message


def test_the_time_limit_stops_a_factorisation_part_way(monkeypatch):
    begun, finished = (
        spy(monkeypatch, NumericFactor, "__init__"),
        spy(monkeypatch, NumericFactor, "compute"),
    )
    monkeypatch.setattr(Run, "out_of_time", lambda run: bool(begun))
    assert solve(gallery.dome(28, 3), method="interior-point").status == Status.TIME_LIMIT
    assert not finished


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_a_failure_for_want_of_memory_says_how_much_is_needed(monkeypatch, method):
    monkeypatch.setattr(memory, "fits", lambda size: False)
    monkeypatch.setattr(factoriser, "fits", lambda size: False)
    # Krylov methods fail on this beam too, but take a minute to do so.
    monkeypatch.setattr(StepSolver, "iterate", lambda self, run, J, r, *_: (0 * r, 1.0))
    line = sparse.diags_array([1.0, -4, 6, -4, 1], offsets=range(-2, 3), shape=(3000, 3000))
    order = np.random.default_rng(0).permutation(3000)
    M = line.tocsr()[order][:, order]
    result = solve_lcp(M, -np.ones(3000), method=method)
    assert not result.success
    assert "The factorisation needs" in result.message
