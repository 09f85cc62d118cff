"""Mixed methods, whose equations come with the sign that makes the matrix symmetric."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ave_sparse import LCPSolver, gallery, solve_lcp

CELLS = 16


def laplacian():
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(CELLS, CELLS))
    return sparse.kronsum(line, line, format="csr")


def velocities_and_pressures(give):
    """The matrix, and which unknowns have a floor."""
    K, size = laplacian(), CELLS**2
    slope = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(CELLS, CELLS))
    B = sparse.hstack([sparse.kron(slope, np.eye(CELLS)), sparse.kron(np.eye(CELLS), slope)])
    M = sparse.block_array([[sparse.block_diag([K, K]), B.T], [B, -give * sparse.eye_array(size)]])
    return sparse.csr_array(M), np.arange(3 * size) < CELLS


def moments_and_deflections():
    K, size = laplacian(), CELLS**2
    M = sparse.block_array([[-sparse.eye_array(size), K], [K, None]])
    return sparse.csr_array(M), np.arange(2 * size) >= 2 * size - 5 * CELLS


def planted(M, floored, rng):
    """q, the lower bounds and the solution."""
    x, touching = 1 + rng.random(len(floored)), floored & (rng.random(len(floored)) < 0.4)
    x[touching] = 0
    return touching * (1 + rng.random(len(x))) - M @ x, np.where(floored, 0.0, -np.inf), x


@settings(max_examples=20)
@given(st.integers(0, 2**32 - 1), st.sampled_from([0, 1e-3, 1]), st.integers(-6, 6))
def test_pressures_in_any_order_and_units_take_one_convex_factorisation(seed, give, power):
    rng, (M, floored) = np.random.default_rng(seed), velocities_and_pressures(give)
    q, lb, x = planted(M, floored, rng)
    unit, order = (
        np.where(np.arange(len(x)) < 2 * CELLS**2, 1, 10.0**power),
        rng.permutation(len(x)),
    )
    M = (M * unit * unit[:, None]).tocsr()[order][:, order]
    result = solve_lcp(M, (unit * q)[order], bounds=(lb[order], None))
    assert result.success
    assert_allclose(result.x * unit[order], x[order], atol=1e-6)
    assert result.method == "condensation"


def test_moments_are_solved_for_with_a_bounded_deflection():
    M, floored = moments_and_deflections()
    q, lb, x = planted(M, floored, np.random.default_rng(0))
    result = solve_lcp(M, q, bounds=(lb, None))
    assert result.success
    assert_allclose(result.x, x, atol=1e-5)
    assert_allclose(result.jac, M @ result.x + q, atol=1e-10)
    assert result.nit <= 20


@pytest.mark.parametrize("supports", ["removed", "identity", "penalty", "bounds"])
def test_a_mixed_model_is_condensed_however_it_is_supported(supports):
    model = gallery.draw("mixed", 2000, 3, supports=supports)
    result = solve_lcp(model.M, model.q, bounds=model.bounds)
    assert result.success
    assert [stage.method for stage in result.stages] == ["condensation"]


def test_the_derivative_has_the_callers_signs():
    rng, (M, floored) = np.random.default_rng(1), velocities_and_pressures(0.1)
    q, lb, x = planted(M, floored, rng)
    solver, v, free = LCPSolver(M), rng.standard_normal(len(x)), np.flatnonzero(x)
    derivative, expected = solver.derivative(solver.solve(q, bounds=(lb, None))), np.zeros(len(x))
    expected[free] = -spsolve(M[free][:, free], v[free])
    assert_allclose(derivative.matvec(v), expected, atol=1e-6)
    assert_allclose(derivative.rmatvec(v), expected, atol=1e-6)


def test_a_row_keeps_its_sign_once_its_variable_gets_a_bound():
    rng, (M, floored) = np.random.default_rng(2), velocities_and_pressures(0.1)
    q, lb, x = planted(M, floored, rng)
    solver = LCPSolver(M)
    assert solver.solve(q, bounds=(lb, None)).success
    lb[-1], q[-1] = x[-1], q[-1] + 1
    result = solver.solve(q, x + 1e-6, bounds=(lb, None))
    assert result.success
    assert_allclose(np.minimum(result.x - lb, M @ result.x + q), 0, atol=1e-6)
