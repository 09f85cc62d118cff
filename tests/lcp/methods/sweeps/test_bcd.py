import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from planting import by_columns, solve
from reference import assert_never_rises, assert_solved, ave_by_cases, lcp_by_cases, residual
from scipy import io, sparse

from ave_sparse import AVESolver, ColumnOperator, Status, gallery, minimize_ave, solve_lcp

whole = st.integers(-4, 4)
pairs = st.tuples(whole, whole)
PAIRINGS = ["consecutive", "coloured", [(3, 40), (11, 12), (0, 48)]]
ONE_SWEEP = {"method": "bcd", "options": {"maxiter": 1}}


@given(pairs, pairs, pairs, pairs)
def test_one_block_update_solves_any_solvable_pair(first, second, b, x0):
    A = np.add([first, second], [[0.3, 0.1], [0.2, 0.4]])  # No case is singular.
    exact = ave_by_cases(A, -np.eye(2), np.array(b, float))
    assert minimize_ave(A, b, x0, **ONE_SWEEP).success == (exact is not None)


@given(pairs, pairs, pairs, pairs, pairs)
def test_one_block_update_solves_a_pair_with_bounds(first, second, q, lb, width):
    G = np.array([first, second])
    M, q, lb = G @ G.T + G - G.T + np.eye(2), np.array(q, float), np.array(lb, float)
    ub = np.where(np.array(width) < 0, np.inf, lb + width)
    lb = np.where(lb == -4, -np.inf, lb)
    result = solve_lcp(M, q, bounds=(lb, ub), **ONE_SWEEP)
    assert_allclose(result.x, lcp_by_cases(M, q, lb, ub), atol=1e-7)


@pytest.mark.parametrize("pairing", PAIRINGS, ids=str)
@pytest.mark.parametrize("problem", [gallery.membrane_ave(7), gallery.torsion(7)])
def test_no_block_update_raises_the_objective(problem, pairing):
    points = []
    x0 = np.random.default_rng(0).standard_normal(49)
    solve(problem, x0, "bcd", callback=points.append, pairing=pairing, per_block=True, maxiter=300)
    assert_never_rises(problem, points)


@pytest.mark.parametrize("pairing", PAIRINGS, ids=str)
def test_the_history_is_the_true_residual_of_each_sweep(pairing):
    problem, points = gallery.membrane_ave(7), [np.zeros(49)]
    result = solve(problem, None, "bcd", 1e-5, points.append, pairing=pairing)
    assert_allclose(result.history, [residual(problem, x) for x in points], rtol=1e-8)


@pytest.mark.parametrize("method", ["bcd", "mgsm"])
def test_later_block_updates_leave_the_best_point_as_it_was(method):
    A = 1.5 * np.eye(6) + 4 * np.random.default_rng(0).standard_normal((6, 6))
    problem = gallery.AVE(A, np.ones(6))
    result = solve(problem, method=method, per_block=True, maxiter=12)
    assert result.history[-1] > result.history.min()
    assert residual(problem, result.x) == pytest.approx(result.history.min())


@pytest.mark.parametrize("problem", [gallery.membrane_ave(300), gallery.dome(300)])
def test_threads_change_no_bit(problem):
    one, *more = (
        solve(problem, method="bcd", pairing="coloured", workers=workers, maxiter=5)
        for workers in (1, 2, 3, -1)
    )
    for result in more:
        assert_array_equal(result.x, one.x)
        assert_array_equal(result.history, one.history)


@pytest.mark.parametrize("accelerate", [False, True])
def test_coloured_sweeps_call_no_column_after_set_up(accelerate):
    problem, calls = gallery.membrane_ave(8), []
    inner = by_columns(problem.A)
    A = ColumnOperator(
        inner.shape, inner.matvec, inner.diagonal, lambda j: calls.append(j) or inner.column(j)
    )
    solver = AVESolver(A, method="bcd", options={"pairing": "coloured", "accelerate": accelerate})
    assert calls
    calls.clear()
    assert_solved(problem, solver.solve(problem.b))
    assert not calls


def test_consecutive_pairs_keep_at_most_ten_vectors():
    problem = gallery.tridiagonal(200_000)
    tracemalloc.start()
    result = solve(problem, method="bcd")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_solved(problem, result)
    assert peak <= 10 * problem.b.nbytes


def test_a_block_with_no_solution_is_a_breakdown():
    assert minimize_ave([[0.5]], [1], method="bcd").status == Status.BREAKDOWN


def test_acceleration_cuts_the_products_five_fold():
    problem = gallery.membrane_ave(90)
    plain, fast = (solve(problem, method="bcd", accelerate=flag) for flag in (False, True))
    assert_solved(problem, plain)  # This is also slow, steady progress that must not be a stall.
    assert_solved(problem, fast)
    assert 5 * fast.nfev <= plain.nfev


def gram_in_a_box(seed):
    """With seeds 1 and 5, unguarded extrapolation raises the objective. A membrane hides that."""
    rng = np.random.default_rng(seed)
    G = rng.standard_normal((30, 30))
    return gallery.LCP(G @ G.T, rng.standard_normal(30), np.full(30, -1.0), np.ones(30))


@pytest.mark.parametrize("problem", [gallery.membrane_ave(25), gram_in_a_box(1), gram_in_a_box(5)])
def test_acceleration_keeps_the_objective_below_its_recent_maximum(problem):
    values = []

    def watch(intermediate_result):
        values.append(intermediate_result.fun)

    assert_solved(problem, solve(problem, method="bcd", callback=watch, accelerate=True))
    assert all(values[k] <= max(values[max(k - 5, 0) : k]) + 1e-12 for k in range(1, len(values)))


@pytest.mark.parametrize("name", ["1138_bus", "LFAT5"])
def test_real_matrices_converge_within_the_default_limit(shared_data, name):
    K = sparse.csr_array(io.mmread(shared_data / "spd" / f"{name}.mtx", spmatrix=False))
    problem = gallery.planted_ave(K)
    assert_solved(problem, solve(problem, method="bcd"))


def test_sweeps_that_leave_soft_rows_wrong_are_no_success(shared_data):
    K = sparse.csr_array(io.mmread(shared_data / "spd" / "bcsstk25.mtx", spmatrix=False))
    problem = gallery.planted_ave(K)
    swept = solve(problem, method="bcd", accelerate=True, maxiter=400)
    assert swept.residual < 1e-8 and abs(swept.x - problem.solution).max() > 0.1
    assert not swept.success
    assert_allclose(solve(problem).x, problem.solution, atol=1e-7)


@pytest.mark.parametrize("accelerate", [False, True])
def test_a_failure_neither_doubts_a_certain_solution_nor_advises_what_was_done(accelerate):
    """With every singular value of A above 1, the equation has exactly one solution."""
    rng = np.random.default_rng(0)
    A = 1.5 * np.linalg.qr(rng.standard_normal((40, 40)))[0]
    result = minimize_ave(
        A, rng.standard_normal(40), method="bcd", options={"accelerate": accelerate}
    )
    assert not result.success
    assert "no solution" not in result.message
    assert not (accelerate and "'accelerate': True" in result.message)
