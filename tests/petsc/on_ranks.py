"""Checks that every rank runs. `test_petsc` starts this under mpiexec, and reads rank 0's JSON."""

import json
import sys

import numpy as np
import pytest
from fem_cases import CASES
from numpy.testing import assert_allclose
from petsc4py import PETSc
from planting import solve
from reference import assert_never_rises, residual

from ave_sparse import Status, gallery, petsc
from benchmarks.distribute import COMM, gathered, matrix, prepared, vector

LAST = COMM.rank == COMM.size - 1
DOME = gallery.dome(20)


def agrees(problem, counts=None, **settings):
    result = prepared(problem, counts)(**settings)
    x, expected = gathered(result.x), solve(problem, tol=1e-11).x
    assert result.success, result.message
    assert residual(problem, x) <= 1.01e-8
    assert_allclose(x, expected, atol=1e-4 * abs(expected).max())
    return result.nit


def iterations():
    sizes = {"dome": 150, "torsion": 150, "membrane_ave": 150, "signorini": 40, "basket_put": 80}
    return {name: agrees(getattr(gallery, name)(m)) for name, m in sizes.items()}


def awkward_problems():
    for name in "identity rows", "penalty 1e30":
        assert agrees(CASES[name](32), tol=1e-11) <= 20
    for method in "bcd", "multigrid":
        for problem in DOME, gallery.membrane_ave(20):
            agrees(problem, [0] * (COMM.size - 2) + [399, 1], method=method)
        agrees(gallery.tridiagonal(1), method=method)
        problem = gallery.membrane_ave(12)
        A = matrix(-problem.A)
        result = petsc.minimize_ave(
            A, vector(A, -problem.b), B=vector(A, np.ones(144)), method=method
        )
        assert residual(problem, gathered(result.x)) <= 1.01e-8
        A = matrix(np.eye(6) / 2)
        assert petsc.minimize_ave(A, vector(A, np.ones(6)), method=method).status in (3, 4)
    assert prepared(DOME)(tol=1e-19).status == Status.STALLED


def descent():
    # Strong coupling across ranks makes their combined sweeps overshoot.
    coupled = gallery.planted_ave(np.ones((12, 12)) + 0.1 * np.eye(12))
    for problem, method in (coupled, "bcd"), (DOME, "bcd"), (gallery.torsion(60), "multigrid"):
        points = []
        prepared(problem)(method=method, callback=points.append, options={"maxiter": 30})
        assert_never_rises(problem, list(map(gathered, points)))


def faults_on_one_rank():
    M = matrix(DOME.M)
    good, bad = vector(M, DOME.lb), vector(M, np.r_[np.zeros(399), np.nan])
    with pytest.raises(ValueError, match="q contains NaN at index 399"):
        petsc.solve_lcp(M, bad)
    with pytest.raises(ValueError, match="lb is NaN at index 399"):
        petsc.solve_lcp(M, good, bounds=(bad, None))
    with pytest.raises(TypeError, match="q must be a petsc4py Vec"):
        petsc.solve_lcp(M, [1.0] if LAST else good)
    with pytest.raises(TypeError, match="M must be a petsc4py Mat"):
        petsc.solve_lcp(None if LAST else M, good)
    with pytest.raises(ValueError, match="the same on every rank"):
        petsc.solve_lcp(M, good, tol=1e-6 if LAST else 1e-8)
    with pytest.raises(ValueError, match="M contains infinity at row 3, column 3"):
        petsc.solve_lcp(matrix(np.diag([1, 1, 1, np.inf])), good)

    def raising(error):
        def callback(x):
            raise error

        return callback if LAST else None

    assert prepared(DOME)(callback=raising(StopIteration())).status == Status.CALLBACK
    with pytest.raises(KeyError, match="mine"):
        prepared(DOME)(callback=raising(KeyError("mine")))
    assert prepared(DOME)(options={"max_time": 0 if LAST else 99}).status == Status.TIME_LIMIT


def settings_reach_petsc():
    block = gallery.signorini(24)
    bare = gallery.LCP(block.M, block.q, block.lb, block.ub)
    assert prepared(block)().nfev < prepared(bare)().nfev
    run, options = prepared(gallery.dome(60)), PETSc.Options()
    usual = run()
    options["ave_sparse_pc_type"] = "none"
    assert run().nfev > 2 * usual.nfev
    del options["ave_sparse_pc_type"]


if __name__ == "__main__":
    outcome = globals()[sys.argv[1]]()
    PETSc.Sys.Print(json.dumps(outcome))
