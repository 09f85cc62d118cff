import numpy as np
import pyamg
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from planting import FORMS, dominant, solve
from reference import assert_solved, ave_residual
from scipy import sparse
from scipy.optimize import nnls
from scipy.sparse.linalg import aslinearoperator, splu, spsolve

from ave_sparse import gallery, minimize_ave, solve_lcp


def test_a_hundred_random_dense_problems_are_solved():
    for seed in range(100):
        problem = gallery.random_dense(300, seed)
        assert_solved(problem, solve(problem))


def test_a_single_precision_factorisation_still_reaches_double_accuracy():
    problem = gallery.random_dense(600)
    assert_allclose(solve(problem, tol=1e-14).x, problem.solution, atol=1e-9)


@pytest.mark.parametrize("symmetric", [True, False])
def test_block_tridiagonal_with_a_million_unknowns(symmetric):
    problem = gallery.block_tridiagonal(1000, symmetric)
    assert_allclose(solve(problem).x, problem.solution, atol=1e-5)


@pytest.mark.parametrize("method", ["auto", "newton", "multigrid"])
def test_a_negative_definite_boundary_value_problem(method):
    n = 2000
    t, h = np.linspace(0, 1, n + 2)[1:-1], 1 / (n + 1)
    A = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)) / h**2
    b = 1 - t**2
    b[0] += 1 / h**2
    # x is negative, so x'' + x = 1 - t^2.
    exact = 3 - t**2 - 4 * np.cos(t) + (4 * np.cos(1) - 2) / np.sin(1) * np.sin(t)
    assert_allclose(minimize_ave(A, b, method=method, tol=1e-13).x, exact, atol=1e-6)


@pytest.mark.parametrize("form_of_B", FORMS)
@pytest.mark.parametrize("form_of_A", FORMS)
def test_a_general_B_in_any_form(form_of_A, form_of_B):
    A = sparse.csr_array([[1.0, -2, -3], [3, 1, -4], [-5, 0, 1]])
    B = sparse.csr_array(([-2.0], ([2], [1])), shape=(3, 3))
    result = minimize_ave(FORMS[form_of_A](A), [4, -5, -6], B=FORMS[form_of_B](B))
    assert_allclose(result.x, np.array([5, -84, 19]) / 29, atol=1e-6)


def test_a_large_sparse_general_B():
    A, B, x = 4 * dominant(700), dominant(700, False, 1) / 9, np.sin(np.arange(700))
    assert_allclose(minimize_ave(A, A @ x + B @ abs(x), B=B).x, x, atol=1e-7)


def test_an_indefinite_operator_with_products_only():
    problem = gallery.random_dense(120)
    assert_solved(problem, minimize_ave(aslinearoperator(problem.A), problem.b))


@pytest.mark.parametrize("form", ["operator", "function", "factors"])
def test_a_preconditioner_cuts_the_products(form):
    problem = gallery.dome(60)
    lu = splu(problem.M.tocsc())
    given = {
        "operator": pyamg.ruge_stuben_solver(problem.M).aspreconditioner(),
        "function": lu.solve,
        "factors": lu,
    }
    plain, helped = (
        solve_lcp(aslinearoperator(problem.M), problem.q, bounds=problem.bounds, options=options)
        for options in ({}, {"preconditioner": given[form]})
    )
    assert_solved(problem, helped)
    assert 2 * helped.nfev < plain.nfev


@pytest.mark.parametrize(
    ("A", "b", "x0"),
    [
        ([[1, 0], [0, 3]], [-2, 2], [1, 1]),  # The first Jacobian is singular.
        ([[0, 0], [0, 0]], [-1, -2], None),
        ([[1, 0.25], [0.25, 1]], [1, 0.5], [0.1, -1]),  # Full steps cycle.
    ],
)
def test_singular_jacobians_and_cycles_are_survived(A, b, x0):
    result = minimize_ave(A, b, x0, method="newton")
    assert ave_residual(np.array(A), b, result.x) <= 1e-8


@given(st.integers(0, 10**6))
def test_a_tiny_problem_ends_on_the_exact_active_set(seed):
    """Powers of like exponents are nearly dependent, so a small residual says little of x."""
    rng = np.random.default_rng(seed)
    A = np.linspace(1, 3, 5)[:, None] ** rng.uniform(0, 3, 5) * 10.0 ** rng.uniform(5, 10, 5)
    b = A @ (rng.random(5) / A[0]) * (1 + 0.01 * rng.standard_normal(5))
    assume(np.linalg.cond(A / A[0]) < 1e7)  # Beyond that, A'A has lost the answer.
    misfit = np.linalg.norm(A @ solve_lcp(A.T @ A, -A.T @ b).x - b)
    assert misfit <= nnls(A / A[0], b)[1] + 1e-6 * np.linalg.norm(b)


@pytest.mark.parametrize(("eccentricity", "dimples"), [(0.3, 0.0), (0.5, 0.1), (0.9, 0.5)])
def test_solves_in_a_strip_leave_a_bearing_few_whole_steps(eccentricity, dimples):
    problem = gallery.bearing(300, eccentricity, dimples)
    result = minimize_ave(problem.A, problem.b, B=problem.B, method="nested-newton")
    exact = spsolve((problem.A + problem.B * np.sign(result.x)).tocsc(), problem.b)
    assert result.success
    assert_allclose(result.x, exact, atol=1e-8)
    assert result.nit <= 4
