"""Checks of equations and bounds, which `test_petsc` runs under mpiexec."""

import resource
from functools import partial
from itertools import product

import numpy as np
import pytest
from fem_cases import CASES
from numpy.testing import assert_allclose
from petsc4py import PETSc
from planting import dominant, plant_ave, plant_lcp, solve
from ranks import LAST, dealt, run_check
from reference import assert_never_rises, residual
from scipy import sparse

from ave_sparse import Status, gallery, minimize_ave, petsc, solve_lcp
from benchmarks.problems.distributed import COMM, gathered, matrix, prepared, vector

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


def local_levels():
    """Scalar problems whose ranks hold compact parts, against the same on GAMG's levels alone."""
    problems = [gallery.dome(100), gallery.dome(24, 3), gallery.membrane_ave(100)]
    problems += [gallery.basket_put(100), CASES["identity rows"](100), CASES["penalty 1e30"](100)]
    for problem in problems:
        n = len(problem.b if isinstance(problem, gallery.AVE) else problem.q)
        uneven = [1501] * (COMM.size - 1) + [n - 1501 * (COMM.size - 1)]
        assert max(agrees(problem, counts, tol=1e-10) for counts in (None, uneven)) <= 9
    run, options, points = prepared(gallery.torsion(100)), PETSc.Options(), []
    usual = run(callback=points.append)
    assert_never_rises(gallery.torsion(100), list(map(gathered, points)))
    options["ave_sparse_ksp_type"] = "cg"
    assert usual.nfev < run().nfev / 2
    del options["ave_sparse_ksp_type"]


def an_aggregate_of_one_node():
    # PETSc 3.18 makes one here, with two unknowns for three modes.
    assert agrees(gallery.signorini(60), options={"maxiter": 20}) <= 12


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
    assert not any("ave_sparse" in key for key in options.getAll())
    options["ave_sparse_setup_pc_gamg_threshold"] = 0.25
    assert prepared(block)().success
    assert options.getReal("ave_sparse_setup_pc_gamg_threshold") == 0.25
    del options["ave_sparse_setup_pc_gamg_threshold"]


def penalties():
    m = 30
    problem, edge = gallery.membrane_lcp(m), np.arange(m * m) < m
    bounds = (1.0 * edge, np.where(edge, 1, np.inf))
    exact = solve_lcp(problem.M, problem.q, bounds=bounds, tol=1e-12).x
    # The second layout gives one rank the penalty rows alone.
    layouts = None, [m, m * m - m] + [0] * (COMM.size - 2)
    for penalty, tol, counts in product([1e8, 1e30], [1e-3, 1e-4, 1e-8], layouts):
        M = matrix(problem.M + sparse.diags_array(penalty * edge), counts)
        result = petsc.solve_lcp(M, vector(M, problem.q - penalty * edge), tol=tol)
        assert result.success, result.message
        assert_allclose(gathered(result.x), exact, atol=max(100 * tol, 10 / penalty))


def in_other_units(A, boxed, seed):
    """A planted solution, and a function that solves in random units and converts back."""
    n, generator = A.shape[0], np.random.default_rng(seed)
    r, c = 10.0 ** (generator.uniform(-1, 1, (2, n)) * generator.choice([0, 2, 6, 12], (2, 1)))
    if seed % 3 == 0:  # Each rank's own block then looks well scaled.
        r, c = (np.repeat(f[: COMM.size], dealt(n, seed)) for f in (r, c))
    M = matrix(sparse.diags_array(r) @ A @ sparse.diags_array(c), dealt(n, seed))
    if boxed:
        q, (lb, ub), x = plant_lcp(A, seed)
        bounds = vector(M, lb / c), vector(M, ub / c)
        solver = partial(petsc.solve_lcp, M, vector(M, r * q), bounds=bounds)
    else:
        b, x = plant_ave(A, seed)
        solver = partial(petsc.minimize_ave, M, vector(M, r * b), B=vector(M, -r * c))

    def run(start=None, **settings):
        result = solver(None if start is None else vector(M, start / c), **settings)
        return result.success, c * gathered(result.x)

    return x, run


def rescaled_rows_and_columns():
    solved = 0
    for seed in range(60):
        tol, method = 10.0 ** -(2 + seed % 7), "bcd" if seed % 5 else "multigrid"
        expected, run = in_other_units(dominant(5 + seed, seed % 4 < 2, seed), seed % 2, seed)
        start = expected + 1000 * tol * np.eye(len(expected))[seed // 2]
        for success, x in (
            run(start, tol=tol, method="bcd", options={"maxiter": 0}),
            run(tol=tol, method=method, options={"maxiter": 100}),
        ):
            assert not success or abs(x - expected).max() <= 300 * tol, seed
        solved += success
    assert solved >= 54


def powers_of_two_change_nothing():
    for seed in range(20):
        A, generator = dominant(20 + seed, seed % 2, seed), np.random.default_rng(seed)
        r, c = 2.0 ** generator.integers(-40, 41, (2, A.shape[0]))
        M = matrix(sparse.diags_array(r) @ A @ sparse.diags_array(c), dealt(len(r), seed))
        (q, (lb, ub), x), (b, y) = plant_lcp(A, seed), plant_ave(A, seed)
        bounds = vector(M, lb / c), vector(M, ub / c)
        for expected, result in (
            (x, petsc.solve_lcp(M, vector(M, r * q), bounds=bounds)),
            (y, petsc.minimize_ave(M, vector(M, r * b), B=vector(M, -r * c))),
        ):
            assert result.success, (seed, result.message)
            assert_allclose(c * gathered(result.x), expected, atol=1e-5)


def the_verdict_of_one_process():
    """Wrong points fail and right ones pass as in a serial solve, wherever the rows are."""
    n = 60
    chain = sparse.diags_array([-1.0, 20, -1], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    for seed in range(24):
        generator = np.random.default_rng(seed)
        # Shuffled, the chain crosses between ranks at most steps. Its solution dies away.
        order = generator.permutation(n) if seed % 2 else np.arange(n)
        A, b = chain[order][:, order], 1.0 * (order == 0)
        r, c = 10.0 ** generator.uniform(-1, 1, (2, n, 1)).dot([[0, 0.3, 3, 9][seed // 2 % 4]])
        exact = np.linalg.solve(A.toarray() - np.eye(n), b)
        A = sparse.diags_array(r) @ A @ sparse.diags_array(c)
        M = matrix(A, dealt(n, seed))
        for floor, right in (1e-3, False), (1e-5, False), (0, True):
            x0 = np.where(exact > floor, exact, 0) / c
            settings = {"method": "bcd", "tol": 1e-6, "options": {"maxiter": 0}}
            load, start, B = (vector(M, v) for v in (r * b, x0, -r * c))
            assert petsc.minimize_ave(M, load, start, B=B, **settings).success == right, seed
            assert minimize_ave(A, r * b, x0, B=-r * c, **settings).success == right, seed


def a_load_on_one_rank():
    """It costs no iteration beyond those that the relative residual needs."""
    A, b = gallery.block_tridiagonal(40).A, np.eye(1600)[20]
    fixed_row = sparse.block_diag([A, [[2.0]]], format="csr"), np.r_[b, 0]
    for (K, load), method in product([(A, b), fixed_row], ["bcd", "multigrid"]):
        M = matrix(K)
        for result in (
            petsc.minimize_ave(M, vector(M, load), method=method),
            petsc.solve_lcp(M, vector(M, -load), method=method),
        ):
            assert result.success and result.history[-2] > 1e-8


def dropped_vectors_are_freed():
    def peak_megabytes():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    run, peaks = prepared(gallery.dome(200)), []

    def callback(intermediate_result):
        peaks.append(peak_megabytes())

    # Each iteration, and each solve, drops 0.3 MB on each of two ranks.
    assert run(method="bcd", callback=callback, options={"maxiter": 300}).nit == 300
    assert peaks[-1] - peaks[20] < 20
    for _ in range(200):
        run(method="bcd", options={"maxiter": 0})
        peaks.append(peak_megabytes())
    assert peaks[-1] - peaks[-180] < 20


def a_null_space_keeps_its_constant():
    M = matrix(gallery.dome(40).M)
    q, ramp = vector(M, np.cos(np.arange(1600) / 99)), vector(M, np.arange(1600) % 40 - 19.5)
    ones = vector(M, np.ones(1600))
    ramp.normalize()

    def history(modes):
        return petsc.solve_lcp(M, q, options={"near_nullspace": modes}).history[:3]

    for others in [], [ramp]:
        space = PETSc.NullSpace().create(constant=True, vectors=others, comm=COMM)
        assert_allclose(history(space), history([ones, *others]), rtol=1e-6)
    assert not np.allclose(history([ramp]), history([ones, ramp]), rtol=1e-2)
    assert_allclose(history(M.getNearNullSpace()), history(None), rtol=1e-6)


def the_hint_to_convert_leaves_the_matrix_alone():
    for kind in "baij", "dense":
        M = matrix(np.diag([1.0, 2, 4, 8])).convert(kind)
        q = vector(M, np.full(4, -8.0))
        with pytest.raises(TypeError, match="must be an AIJ matrix") as refusal:
            petsc.solve_lcp(M, q)
        converted = eval(str(refusal.value).partition("pass ")[2], {"M": M, "PETSc": PETSc})
        assert_allclose(gathered(petsc.solve_lcp(converted, q).x), [8, 4, 2, 1])
        assert M.getType().endswith(kind)


if __name__ == "__main__":
    run_check(globals())
