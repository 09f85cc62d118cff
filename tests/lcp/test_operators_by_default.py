"""What the default call does with a matrix that it cannot see."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from planting import by_columns, plant_lcp
from reference import assert_solved
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ave_sparse import ColumnOperator, LCPSolver, gallery, minimize_ave, solve_lcp


def counted(operator):
    calls = []

    def column(j):
        calls.append(j)
        return operator.column(j)

    return ColumnOperator(operator.shape, operator.matvec, operator.diagonal(), column), calls


def test_short_columns_are_read_once_and_get_multigrid():
    problem, stored = gallery.dome(80, matrix_free=True), gallery.dome(80)
    operator, calls = counted(problem.M)
    solver = LCPSolver(operator)
    for _ in range(2):
        result = solver.solve(problem.q, bounds=problem.bounds)
        assert (result.method, result.nit <= 8) == ("multigrid", True)
    assert sorted(calls) == list(range(6400))
    assert_allclose(result.x, solve_lcp(stored.M, stored.q, bounds=stored.bounds).x, atol=1e-6)


def test_long_columns_are_not_kept():
    n = 3000
    full = ColumnOperator(
        (n, n), lambda x: x + x.mean(), np.full(n, 1 + 1 / n), lambda j: np.eye(1, n, j)[0] + 1 / n
    )
    operator, calls = counted(full)
    x = np.maximum(np.cos(np.arange(n)), 0)
    assert_allclose(solve_lcp(operator, (x == 0) - full @ x).x, x, atol=1e-6)
    assert len(calls) < 50


def test_a_column_may_come_in_an_array_that_is_used_again():
    n, rows, values = 50, np.zeros(2, int), np.zeros(2)

    def column(j):
        rows[:], values[:] = (j, (j + 1) % n), (4.0 + j, 1.0)
        return rows, values

    A = sparse.diags_array(4.0 + np.arange(n)) + np.roll(np.eye(n), 1, axis=0)
    operator, x = (
        ColumnOperator((n, n), lambda v: A @ v, A.diagonal(), column),
        np.cos(np.arange(n)),
    )
    assert_allclose(minimize_ave(operator, A @ x - abs(x)).x, x, atol=1e-7)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda j: ([j], [5.0]), r"diagonal\(\) gives 3"),
        (lambda j: ([j, 0], [3.0, 1.0 * (j > 0)]), "does not agree"),
        (lambda j: ([j + 1], [3.0]), r"column\(19\) gave a row outside"),
        (lambda j: ([j], [np.nan]), r"column\(0\)"),
        (lambda j: ([1.0 * j], [3.0]), "rows as integers"),
        (lambda j: ([j, j], [3.0]), "2 rows but values"),
    ],
)
def test_a_bad_column_is_named(column, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve_lcp(ColumnOperator((20, 20), lambda x: 3 * x, np.full(20, 3), column), -np.ones(20))


def test_contact_in_pascals_and_metres_is_solved_from_columns():
    problem = gallery.two_bodies(10).as_lcp()
    assert solve_lcp(by_columns(problem.M), problem.q, bounds=problem.bounds).success


@given(st.integers(0, 2**32), st.sampled_from([1e-9, 1.0, 1e12]))
def test_projected_cg_finds_a_planted_solution(seed, scale):
    G = np.random.default_rng(seed).standard_normal((40, 60))
    M = scale * G @ G.T
    q, bounds, x = plant_lcp(M / scale, seed)
    result = solve_lcp(aslinearoperator(M), scale * q, bounds=bounds)
    assert result.method == "projected-cg"
    assert_allclose(result.x, x, atol=1e-4)


def test_projected_cg_moves_many_bounds_a_product():
    problem = gallery.rough_surface(96)
    result = solve_lcp(problem.M, problem.q)
    assert result.success
    assert result.nfev <= 90 < np.count_nonzero(result.x) / 5


def test_an_indefinite_symmetric_operator_goes_on_to_newton():
    M = np.array([[1.0, 3.0], [3.0, 1.0]])
    operator = LinearOperator((2, 2), lambda x: M @ x)
    assert_allclose(solve_lcp(operator, [-7, -5], bounds=(None, None)).x, [1, 2])


def test_a_sparse_matrix_in_a_dense_array_gets_multigrid():
    problem = gallery.dome(64)
    result = solve_lcp(problem.M.toarray() + 1e-30, problem.q, bounds=problem.bounds)
    assert result.method == "multigrid"
    assert_solved(problem, result)


def test_a_tiny_entry_that_meets_a_huge_unknown_still_counts():
    M, x = 2 * np.eye(400), np.r_[1e25, np.ones(399)]
    M[1, 0] = 1e-25
    assert_allclose(solve_lcp(M, -M @ x).x[2:], x[2:])
    M[0, 0], M[1, 0], x[0] = 2e-50, 1e-50, 1e50
    assert_allclose(solve_lcp(M, -M @ x).x, x)
