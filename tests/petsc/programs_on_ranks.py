"""Checks of quadratic programs and of the route, which `test_petsc` runs under mpiexec."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from planted_programs import planted
from ranks import LAST, dealt, run_check
from reference import residual
from scipy import sparse

from ave_sparse import Status, gallery, minimize_qp, petsc
from ave_sparse.petsc import _direct, _routes
from benchmarks.problems.distributed import (
    COMM,
    collected,
    constraint,
    gathered,
    matrix,
    prepared,
    stiffness,
    vector,
)
from benchmarks.problems.linear import check_result

INF = np.inf


def drawn(family, n, seed=0):
    return gallery.draw(family, n, seed, numbering="node", supports="identity")


def solve(K, q, rows=(), bounds=None, seed=0, **settings):
    """Deal a small program to the ranks at random. Each of `rows` is (C, lb, ub)."""
    mat = matrix(np.asarray(K, float), dealt(len(q), seed))
    constraints = [
        constraint(np.asarray(C, float), lb, ub, mat, dealt(len(C), seed + k + 1))
        for k, (C, lb, ub) in enumerate(rows)
    ]
    if bounds is not None:
        bounds = tuple(vector(mat, np.broadcast_to(side, len(q))) for side in bounds)
    q = vector(mat, np.asarray(q, float))
    return petsc.minimize_qp(mat, q, bounds=bounds, constraints=constraints, **settings)


def agrees(problem, result):
    """It meets the conditions of optimality, and has the serial energy."""
    check_result(problem, collected(result))
    expected = minimize_qp(problem.K, problem.q, constraints=problem.constraints)
    assert result.fun == pytest.approx(expected.fun, rel=1e-6)
    return result.nit


def iterations():
    """Only contact holds these bodies up."""
    problems = {family: drawn(family, 15_000) for family in ("towers", "mortar_towers")}
    results = {family: prepared(problem)() for family, problem in problems.items()}
    assert all(result.method == "multigrid" for result in results.values())
    return {family: agrees(problems[family], result) for family, result in results.items()}


def planted_programs():
    for seed in range(40):
        K, q, bounds, (C, low, high), x, v = planted(seed)
        cut, method = seed % 5, "interior-point" if seed % 4 == 3 else "auto"
        rows = [(C[part], low[part], high[part]) for part in (slice(cut), slice(cut, 4))]
        result = solve(K, q, rows, (bounds.lb, bounds.ub), seed, method=method)
        assert result.success, (seed, result.message)
        whole = collected(result)
        assert_allclose(whole.x, x, atol=1e-5)
        assert [len(part) for part in whole.multipliers] == [cut, 4 - cut]
        assert_allclose(np.concatenate(whole.multipliers), v, atol=1e-4)
        assert result.fun == pytest.approx(x @ K @ x / 2 + q @ x, abs=1e-5)
        assert_allclose(gathered(result.jac), K @ whole.x + q, atol=1e-12)
    result = solve([[2, 1], [1, 2]], [4, -1])
    assert_allclose(gathered(result.x), [-3, 2])
    assert result.multipliers == []
    linear = solve(np.zeros((2, 2)), [-1, -1], [([[1, 2], [3, 1]], None, [4, 7])], (0, INF))
    assert_allclose(gathered(linear.x), [2, 1], atol=1e-7)


def redundant_rows():
    for seed in range(12):
        K, q, bounds, (C, low, high), x, v = planted(seed, m=3)
        rows = [(k * C, k * low, k * high) for k in range(1, 3 + seed % 3)]
        result = collected(solve(K, q, rows, (bounds.lb, bounds.ub), seed))
        assert result.success, (seed, result.message)
        assert_allclose(result.x, x, atol=1e-5)
        assert_allclose(sum(k * part for k, part in enumerate(result.multipliers, 1)), v, atol=1e-4)
    problem = drawn("towers", 3000)
    twice = replace(problem, C=sparse.vstack([problem.C] * 2, "csr"), g=np.tile(problem.g, 2))
    agrees(twice, prepared(twice)(method="multigrid"))


def any_dealing_of_contacts():
    problem = drawn("mortar_towers", 3000, 1)
    m, n = problem.C.shape
    order = np.random.default_rng(0).permutation(m)
    shuffled = replace(problem, C=problem.C[order], g=problem.g[order])
    counts = [
        agrees(posed, prepared(posed, unknowns, rows)(method="multigrid"))
        for posed, unknowns, rows in [
            (problem, None, None),
            (shuffled, None, None),
            (problem, None, [0] * (COMM.size - 1) + [m]),
            (problem, [0] * (COMM.size - 2) + [n - 300, 300], [m] + [0] * (COMM.size - 1)),
        ]
    ]
    assert max(counts) <= 1.5 * min(counts), counts


def tied_bodies():
    problem = drawn("towers", 3000, 2)
    K = stiffness(problem.K, problem.near_nullspace)
    ties = constraint(problem.C, problem.g, problem.g, K)
    result = petsc.minimize_qp(K, vector(K, problem.q), constraints=ties)
    assert result.success and result.method == "multigrid" and result.nit <= 4
    rows = scipy.optimize.LinearConstraint(problem.C, problem.g, problem.g)
    [expected] = minimize_qp(problem.K, problem.q, constraints=rows).multipliers
    assert expected.min() < 0 < expected.max()
    assert_allclose(gathered(result.multipliers[0]), expected, atol=1e-5 * expected.max())


def warm_starts_and_callbacks():
    problem = drawn("towers", 3000)
    run, seen = prepared(problem), []
    cold = run(callback=lambda intermediate_result: seen.append(intermediate_result))
    assert len(seen) == cold.nit
    assert_array_equal(gathered(seen[-1].x), gathered(cold.x))
    assert_array_equal(gathered(seen[-1].multipliers[0]), gathered(cold.multipliers[0]))
    assert agrees(problem, run(cold)) <= 2
    assert agrees(problem, run(cold.x)) <= 2
    heavier = replace(problem, q=1.02 * problem.q)
    assert agrees(heavier, prepared(heavier)(cold)) < cold.nit

    def stop(x):
        assert x.getSize() == len(problem.q)
        raise StopIteration

    assert run(callback=stop if LAST else None).status == Status.CALLBACK
    assert run(options={"max_time": 0 if LAST else 99}).status == Status.TIME_LIMIT
    assert run(options={"maxiter": 1}).status == Status.ITERATION_LIMIT


def units_change_nothing():
    for seed in range(15):
        K, q, bounds, (C, low, high), x, _ = planted(seed)
        c, r, [e] = (2.0 ** np.random.default_rng(seed).integers(-30, 31, k) for k in (8, 4, 1))
        rows = [(r[:, None] * C * c, r * low, r * high)]
        box = bounds.lb / c, bounds.ub / c
        result = solve(e * c[:, None] * K * c, e * c * q, rows, box, seed)
        assert result.success, (seed, result.message)
        assert_allclose(c * gathered(result.x), x, atol=1e-5)


def programs_without_a_minimum():
    for seed in range(4):
        contradiction = [([[1, 1, 0]], 2, None), ([[1, 1, 0], [0, 1, 1]], None, [1, 5])]
        result = solve(np.eye(3), [1, 0, -1], contradiction, seed=seed)
        assert result.status == Status.INFEASIBLE and "infeasible" in result.message
        # A body that is pulled off its support.
        spring = [[1, -1], [-1, 1]]
        result = solve(spring, [0, -1], [([[1, 0]], 0, None)], seed=seed)
        assert result.status == Status.UNBOUNDED and "unbounded" in result.message
        result = solve([[1, 2], [2, 1]], [0, 0], [([[1, 1]], -1, 1)], seed=seed)
        assert not result.success and "not positive semidefinite" in result.message
        with pytest.raises(ValueError, match="symmetric"):
            solve([[2, 1], [0, 2]], [1, 1], seed=seed)


def faults_on_one_rank():
    K, C = matrix(np.eye(6)), np.ones((3, 6))
    q, good = vector(K, np.ones(6)), constraint(C, 1.0, None, K)
    narrow = constraint(np.ones((3, 4)), 1.0, None, matrix(np.eye(4)))
    for error, cause, rows in [
        (ValueError, "NaN", constraint(C * [[1], [1], [np.nan]], 1.0, None, K)),
        (ValueError, r"constraints\[1\].*index 2", [good, constraint(C, [0, 0, 2], 1.0, K)]),
        (ValueError, r"constraints\.A must have 6 columns", narrow),
        (ValueError, r"constraints\.lb", petsc.LinearConstraint(good.A, q)),
        (TypeError, r"petsc\.LinearConstraint", scipy.optimize.LinearConstraint(C)),
        (TypeError, r"constraints\.A", petsc.LinearConstraint(C if LAST else good.A)),
        (ValueError, "number of constraints", [good] * (1 + LAST)),
    ]:
        with pytest.raises(error, match=cause):
            petsc.minimize_qp(K, q, constraints=rows)
    assert_allclose(gathered(petsc.minimize_qp(K, q, constraints=good).x), np.full(6, 1 / 6))
    assert_array_equal(gathered(q), np.ones(6))


def the_direct_solver_takes_over():
    """Multigrid is slow on a beam, and cannot take a mixed method at all."""
    n = 600
    beam = sparse.diags_array([1.0, -4, 6, -4, 1], offsets=range(-2, 3), shape=(n, n), format="csr")
    sagging = gallery.LCP(beam, np.full(n, 3e3 / n**4), np.full(n, -1.0), np.full(n, INF))
    mixed = replace(gallery.draw("mixed", 1500, supports="removed"), near_nullspace=None)
    for problem in sagging, mixed:
        result = prepared(problem)(tol=1e-5)
        assert result.success and result.method in ("newton", "interior-point"), result.message
        assert residual(problem, gathered(result.x)) <= 1.01e-5
    # The factors estimate the error too, where an iteration would take thousands of products.
    result = prepared(sagging)(method="interior-point", tol=1e-5)
    assert result.success and result.nfev < 300


def without_a_direct_solver():
    _direct.PACKAGES = ()
    problem = drawn("towers", 3000)
    agrees(problem, prepared(problem)())
    result = solve(np.zeros((2, 2)), [1, 1], [([[1, 2]], 1, None)], (0, INF))
    assert not result.success and "--download-mumps" in result.message
    with pytest.raises(ValueError, match="no parallel direct solver"):
        prepared(problem)(method="newton")


def the_manual_has_the_route():
    page = (Path(__file__).parents[2] / "docs" / "distributed.md").read_text("utf-8")
    rows = re.findall(r"^\| \d+ \| `([a-z-]+)`", page, re.MULTILINE)
    assert rows == [method.name for method, *_ in _routes.TABLE]


if __name__ == "__main__":
    run_check(globals())
