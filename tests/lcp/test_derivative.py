"""Derivatives of a solution, against finite differences and dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from fem_cases import CASES
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from planting import FORMS, dominant
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, spsolve

from ave_sparse import AVESolver, LCPSolver, gallery, minimize_ave
from ave_sparse._lcp import costs
from ave_sparse._lcp.methods.multigrid import bounded as multigrid


def assert_differences_agree(solve, derivative, load, rng):
    u, v = rng.standard_normal((2, len(load)))
    change = (solve(load + 1e-6 * u).x - solve(load - 1e-6 * u).x) / 2e-6
    assert_allclose(derivative @ u, change, atol=1e-5)
    assert v @ (derivative @ u) == pytest.approx(u @ derivative.rmatvec(v), abs=1e-6)


@pytest.mark.parametrize("form", ["sparse", "dense", "products"])
@settings(max_examples=8)
@given(st.integers(0, 2**32), st.booleans(), st.sampled_from([5, 150]))
def test_an_lcp_agrees_with_finite_differences(form, seed, symmetric, n):
    rng, solver = np.random.default_rng(seed), LCPSolver(FORMS[form](dominant(n, symmetric, seed)))

    def solve(q):
        return solver.solve(q, bounds=(-0.2, 0.3), tol=1e-13)

    q = rng.standard_normal(n)
    assert_differences_agree(solve, solver.derivative(solve(q)), q, rng)


@pytest.mark.parametrize("form", ["sparse", "dense", "products"])
@pytest.mark.parametrize("B", ["none", "diagonal", "matrix"])
@pytest.mark.parametrize("symmetric", [True, False])
def test_an_ave_agrees_with_finite_differences(form, B, symmetric):
    rng, n = np.random.default_rng(0), 150
    B = {
        "none": None,
        "diagonal": rng.uniform(-1, 1, n),
        "matrix": FORMS[form](dominant(n, False, 1) / 3),
    }[B]
    solver, b = AVESolver(FORMS[form](4 * dominant(n, symmetric)), B=B), rng.standard_normal(n)
    derivative = solver.derivative(solver.solve(b))
    assert_differences_agree(lambda b: solver.solve(b, tol=1e-13), derivative, b, rng)


MESHES = {
    "membrane": lambda: gallery.dome(40),
    "operator": lambda: gallery.dome(40, matrix_free=True),
    "nonsymmetric": lambda: gallery.heston(24),
    "identity rows": lambda: CASES["identity rows"](40),
    "plate": lambda: gallery.plate(3),
    "punch": lambda: gallery.punch(16, 2),
    "two bodies": lambda: gallery.two_bodies(16).as_lcp(),
}


@pytest.mark.parametrize("flops", [0, costs.MULTIGRID_PER_ENTRY])
@pytest.mark.parametrize("name", MESHES)
def test_it_inverts_the_free_block_whatever_method_solved(monkeypatch, name, flops):
    monkeypatch.setattr(costs, "MULTIGRID_PER_ENTRY", flops)
    problem = MESHES[name]()
    solver, M = (
        LCPSolver(problem.M),
        problem.M if sparse.issparse(problem.M) else gallery.dome(40).M,
    )
    result = solver.solve(problem.q, bounds=problem.bounds)
    if name != "nonsymmetric":  # Its transpose has another pattern.
        monkeypatch.setattr(multigrid, "build_hierarchy", None)
    derivative, free = solver.derivative(result), result.active_mask == 0
    # In these units unknowns and multipliers, and the rows of each, are alike in size.
    unit = np.where(M.diagonal() > 0, M.diagonal(), 1 / M.max()) ** 0.5
    v, block = (
        np.random.default_rng(0).standard_normal(len(free)),
        sparse.csc_array(M[free][:, free]),
    )
    block = sparse.csc_array(block / unit[free] / unit[free, None])
    for product, matrix in ((derivative.matvec, block), (derivative.rmatvec, block.T.tocsc())):
        expected = np.zeros(len(v))
        expected[free] = -spsolve(matrix, v[free])
        assert_allclose(unit * product(unit * v), expected, atol=1e-6 * abs(expected).max())


def test_later_solves_and_updates_leave_it_as_it_was():
    problem = gallery.dome(40)
    solver = LCPSolver(problem.M)
    derivative = solver.derivative(solver.solve(problem.q, bounds=problem.bounds))
    before = derivative @ np.ones(1600)
    solver.solve(problem.q, bounds=replace(problem, lb=problem.lb - 0.5).bounds)
    solver.update(7 * problem.M)
    solver.solve(problem.q, bounds=problem.bounds)
    assert_allclose(derivative @ np.ones(1600), before, rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_units(scale):
    solver = LCPSolver(scale * np.diag([2.0, 4.0]))
    derivative = solver.derivative(solver.solve([-scale, -scale]))
    assert_allclose(derivative @ (scale * np.eye(2)), np.diag([-0.5, -0.25]))


@pytest.mark.parametrize("n", [40, 2000])
def test_each_entry_is_right_in_mixed_units(n):
    rng, M = np.random.default_rng(n), dominant(n)
    units, dx = 10 ** rng.uniform(-8, 8, n), rng.uniform(1, 2, n)
    solver = LCPSolver(sparse.diags_array(units) @ M @ sparse.diags_array(units))
    derivative = solver.derivative(solver.solve(-units * (M @ np.ones(n))))
    assert_allclose(units * (derivative @ (-units * (M @ dx))), dx, rtol=1e-5)


def test_at_a_degenerate_point_the_bound_holds():
    solver = LCPSolver(np.eye(2))
    assert (solver.derivative(solver.solve([0, -1])) @ [-1, -1]).tolist() == [0, 1]


def test_a_singular_jacobian_is_named():
    solver = LCPSolver(np.ones((2, 2)))
    derivative = solver.derivative(solver.solve([-2, -2], [1, 1]))
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        derivative @ [1, 0]


def test_bad_arguments_are_named():
    solver = LCPSolver([[-1.0]])
    with pytest.raises(ValueError, match="not a solution"):
        solver.derivative(solver.solve([-1]))
    with pytest.raises(TypeError, match="result must be"):
        solver.derivative(np.zeros(1))
    with pytest.raises(ValueError, match="no active_mask"):
        solver.derivative(minimize_ave([[3]], [1]))
    with pytest.raises(ValueError, match=r"result\.active_mask"):
        solver.derivative(LCPSolver(np.eye(2)).solve([1, 1]))


def test_the_adjoint_of_a_nonsymmetric_operator_needs_rmatvec():
    M = dominant(9, False)
    solver = LCPSolver(LinearOperator(M.shape, lambda x: M @ x))
    with pytest.raises(NotImplementedError, match=r"M\.rmatvec"):
        solver.derivative(solver.solve(-np.ones(9))).rmatvec(np.ones(9))


@pytest.mark.parametrize("drift", [0.2, 0.7])
def test_the_adjoint_with_convection(drift):
    """Row factors make this matrix symmetric, but they grow exponentially along the flow."""
    A = sparse.diags_array([-1 - drift, 3.1, drift - 1], offsets=[-1, 0, 1], shape=(60, 60))
    b, g = np.random.default_rng(0).standard_normal((2, 60))
    solver = AVESolver(A)
    result = solver.solve(b)
    exact = np.linalg.solve(A.toarray().T - np.diag(np.sign(result.x)), g)
    assert_allclose(solver.derivative(result).rmatvec(g), exact, atol=1e-6)
