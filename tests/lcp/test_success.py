"""Success does not depend on the units of a variable or an equation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from planting import FORMS, dominant, plant_ave, plant_lcp
from scipy import sparse
from scipy.optimize import nnls

from ave_sparse import gallery, minimize_ave, solve_lcp

TOLERANCES = st.sampled_from([1e-2, 1e-4, 1e-6, 1e-8, 1e-10])


def units(seed, n, which, decades):
    """Factors for the rows and for the columns: scattered, or in two blocks."""
    generator = np.random.default_rng(seed)
    powers = generator.uniform(-decades, decades, (2, n))
    if seed % 3 == 0:
        powers = np.where(np.arange(n) < n // 2, powers[:, :1], powers[:, 1:2])
    r, c = 10.0**powers
    one = np.ones(n)
    return {"rows": (r, one), "columns": (one, c), "both": (r, c), "D": (r, r), "1/D": (r, 1 / r)}[
        which
    ]


def rescaled(seed, symmetric, boxed, which, decades):
    """The solution, and a function that solves in other units and converts the answer back."""
    n = 4 + seed % 40
    A, (r, c) = dominant(n, symmetric, seed), units(seed, n, which, decades)
    scaled = sparse.csr_array(sparse.diags_array(r) @ A @ sparse.diags_array(c))
    if boxed:
        q, (lb, ub), x = plant_lcp(A, seed)
    else:
        b, x = plant_ave(A, seed)

    def solve(form="sparse", x0=None, **settings):
        matrix, x0 = FORMS[form](scaled), None if x0 is None else x0 / c
        if boxed:
            result = solve_lcp(matrix, r * q, x0, bounds=(lb / c, ub / c), **settings)
        else:
            result = minimize_ave(matrix, r * b, x0, B=-r * c, **settings)
        return result.success, c * result.x

    return x, solve


RESCALED = st.builds(
    rescaled,
    st.integers(0, 10**6),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["rows", "columns", "both", "D", "1/D"]),
    st.sampled_from([2, 6, 12]),
)


@settings(max_examples=150)
@given(RESCALED, TOLERANCES, st.sampled_from(["sparse", "dense"]))
def test_the_default_finds_the_same_answer_in_any_units(case, tol, form):
    expected, solve = case
    success, x = solve(form, tol=tol)
    assert success or tol < 1e-8
    assert not success or abs(x - expected).max() <= 300 * tol


@settings(max_examples=300)
@given(RESCALED, TOLERANCES, st.integers(0, 100))
def test_one_wrong_variable_is_seen_in_any_units(case, tol, k):
    expected, solve = case
    start = expected.copy()
    start[k % len(start)] += 1000 * tol
    success, x = solve(x0=start, tol=tol, options={"maxiter": 0})
    assert not success or abs(x - expected).max() <= 300 * tol


@pytest.mark.parametrize("form", ["sparse", "columns", "products"])
@pytest.mark.parametrize("penalty", [1e8, 1e30])
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_penalty_is_as_accurate_as_fixing_by_bounds(tol, penalty, form):
    m = 24
    problem, edge = gallery.membrane_lcp(m), np.arange(m * m) < m
    bounds = (1.0 * edge, np.where(edge, 1, np.inf))
    exact = solve_lcp(problem.M, problem.q, bounds=bounds, tol=1e-12).x
    M = sparse.csr_array(problem.M + sparse.diags_array(penalty * edge))
    result = solve_lcp(FORMS[form](M), problem.q - penalty * edge, tol=tol)
    assert result.success or form == "products"
    assert not result.success or abs(result.x - exact).max() <= 100 * tol


@pytest.mark.parametrize("tol", [1e-2, 1e-5])
def test_stiff_springs_do_not_overlap(tol):
    # Two chains of springs, in newtons and metres. Their tips meet, and one root is pushed in.
    n, push = 30, 0.02
    chain = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)).tolil()
    chain[-1, -1] = 1
    K, C = sparse.block_diag([2e11 * chain, 1e11 * chain]), np.zeros((1, 2 * n))
    C[0, [n - 1, -1]] = -1, 1
    M = sparse.block_array([[K, -C.T], [C, None]])
    q = np.r_[-2e11 * push, np.zeros(2 * n)]
    result = solve_lcp(M, q, bounds=(np.r_[np.full(2 * n, -np.inf), 0], None), tol=tol)
    assert result.success
    assert_allclose(result.x[[n - 1, -2]], 2 / 3 * push, rtol=20 * tol)


def test_least_squares_with_columns_in_mixed_units():
    for seed in range(40):
        generator = np.random.default_rng(seed)
        A, b = generator.random((8, 5)), generator.random(8)
        unit = 10.0 ** generator.uniform(0, 6, 5)
        result = solve_lcp((A * unit).T @ (A * unit), -(A * unit).T @ b)
        assert result.success
        assert_allclose(result.x * unit, nnls(A, b)[0], atol=1e-5)


def test_a_small_body_is_solved_as_well_as_a_large_one_beside_it():
    A = dominant(20)
    b, x = plant_ave(A)
    start = np.r_[x, np.zeros(20)]
    result = minimize_ave(sparse.block_diag([A, A]), np.r_[b, 1e-12 * b], start)
    assert_allclose(result.x[20:], 1e-12 * x, atol=1e-18)


def test_a_tiny_diagonal_does_not_excuse_a_variable_off_its_bound():
    M, q = np.array([[1e-14, -1], [1, 1]]), np.array([2.0, -1])
    result = solve_lcp(M, q, [0.5, 0.5], options={"maxiter": 0})
    assert not result.success
    assert_allclose(solve_lcp(M, q, [0.5, 0.5]).x, [0, 1], atol=1e-8)


def test_with_no_load_a_small_start_is_not_taken_for_a_solution():
    assert_array_equal(minimize_ave(dominant(5), np.zeros(5), np.full(5, 1e-12)).x, 0)
    # 2 x - |x| - y = 0 and its mirror hold wherever x = y >= 0.
    assert_array_equal(minimize_ave([[2, -1], [-1, 2]], [0, 0], [3e-12, 3e-12]).x, 3e-12)


@pytest.mark.parametrize("method", ["bcd", "multigrid"])
def test_a_solution_that_dies_away_costs_no_extra_iteration(method):
    A, b = gallery.block_tridiagonal(40).A, np.eye(1600)[820]
    result = minimize_ave(A, b, method=method)
    assert result.success
    assert result.history[-2] > 1e-8


@pytest.mark.parametrize("which", ["rows", "columns", "both"])
def test_a_solution_that_dies_away_is_accepted_in_mixed_units(which):
    n = 900
    A, b, (r, c) = gallery.block_tridiagonal(30).A, np.eye(n)[0], units(1, n, which, 3)
    scaled = sparse.diags_array(r) @ A @ sparse.diags_array(c)
    result = minimize_ave(scaled, r * b, B=-r * c)
    assert result.success
    assert_allclose(c * result.x, np.linalg.solve(A.toarray() - np.eye(n), b), atol=1e-8)
