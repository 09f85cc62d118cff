"""Other solvers for a symmetric LCP. Each takes the problem and an accuracy, and returns x.

Solvers measure accuracy in their own ways, so the command tightens it until the common residual
is met, and times only that run.
"""

import functools

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize
from scipy.sparse.linalg import splu

from ..problems.linear import TOL, origin, solve, violation
from ..problems.systems import System, reduced
from .yardsticks import solve_by_pyamg


def _target(problem):
    return TOL * violation(problem, origin(problem))


def _active_set(problem, solve_linear):
    x, d, target = origin(problem), problem.M.diagonal(), _target(problem)
    size = violation(problem, x)
    while size > target:
        guess = x - (problem.M @ x + problem.q) / d
        free = (problem.lb <= guess) & (guess <= problem.ub)
        x = np.where(free, x, np.clip(guess, problem.lb, problem.ub))
        system = reduced(problem, x, free)
        x[free] = solve_linear(system.H, system.rhs, x[free], max(0.01 * size, 0.3 * target))
        size = violation(problem, np.clip(x, problem.lb, problem.ub))
    return np.clip(x, problem.lb, problem.ub)


def active_set_superlu(problem, accuracy):
    settings = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    return _active_set(problem, lambda H, rhs, *_: splu(H.tocsc(), **settings).solve(rhs))


def active_set_pyamg(problem, accuracy):
    def inexactly(H, rhs, start, wanted):
        return solve_by_pyamg(System(H, rhs), tol=wanted / np.linalg.norm(rhs), x0=start)

    return _active_set(problem, inexactly)


@functools.cache
def _sor_kernel():
    import numba

    @numba.njit(fastmath=True)
    def sweeps(indptr, indices, data, q, lb, ub, step, x):
        for _ in range(10):
            for i in range(len(x)):
                w = q[i]
                for k in range(indptr[i], indptr[i + 1]):
                    w += data[k] * x[indices[k]]
                x[i] = min(max(x[i] - step[i] * w, lb[i]), ub[i])

    return sweeps


def _sor(problem, omega):
    M, x, target = problem.M, origin(problem), _target(problem)
    arrays = (M.indptr.view(np.uint32), M.indices.view(np.uint32), M.data)
    while violation(problem, x) > target:
        for _ in range(3):
            _sor_kernel()(*arrays, problem.q, problem.lb, problem.ub, omega / M.diagonal(), x)
    return x


def sor_tuned(problem, accuracy):
    """Compiled, with the relaxation factor that is best for this problem and this grid.

    Young's formula gives it, with the factor 1.9 for the region in contact found by trial.
    """
    return _sor(problem, 2 / (1 + 1.9 * np.pi / (len(problem.q) ** 0.5 + 1)))


def sor_fixed(problem, accuracy):
    """Compiled, with a relaxation factor that needs no knowledge of the grid."""
    return _sor(problem, 1.8)


def lbfgsb(problem, accuracy):
    x, target = origin(problem), _target(problem)
    # Restarts pose the problem for the change in x, whose objective keeps its digits.
    for _ in range(6):
        w = problem.M @ x + problem.q

        def objective(d, w=w):
            Md = problem.M @ d
            return d @ (w + Md / 2), w + Md

        options = {"maxiter": 10**6, "maxfun": 10**6, "ftol": 0, "gtol": 3 * target / len(x) ** 0.5}
        box = Bounds(problem.lb - x, problem.ub - x)
        d = minimize(objective, 0 * x, jac=True, method="L-BFGS-B", bounds=box, options=options).x
        x = np.clip(x + d, problem.lb, problem.ub)
        if violation(problem, x) <= target:
            break
    return x


def piqp(problem, accuracy):
    import piqp

    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = accuracy
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 0
    solver.settings.max_iter = 30  # By then it is as near as it gets, whether or not it stops.
    solver.setup(sparse.csc_matrix(problem.M), problem.q, x_l=problem.lb, x_u=problem.ub)
    solver.solve()
    return solver.result.x


def osqp(problem, accuracy):
    import osqp

    solver, identity = osqp.OSQP(), sparse.identity(len(problem.q), format="csc")
    settings = {"eps_abs": accuracy, "eps_rel": 0, "max_iter": 10**6, "verbose": False}
    upper = sparse.csc_matrix(sparse.triu(problem.M))
    solver.setup(upper, problem.q, identity, problem.lb, problem.ub, polishing=True, **settings)
    return solver.solve(raise_error=False).x


def quantecon_lemke(problem, accuracy):
    from quantecon.optimize import lcp_lemke

    if len(problem.q) > 4000:
        raise MemoryError("its dense tableau is too large")
    return problem.lb + lcp_lemke(problem.M.toarray(), problem.q + problem.M @ problem.lb).z


def _petsc(name):
    def run(problem, accuracy):
        from ..problems import distributed
        from . import petsc_bounded

        M = distributed.matrix(problem.M)
        vectors = [distributed.vector(M, v) for v in (problem.q, problem.lb, problem.ub)]
        return petsc_bounded.solve(name, M, *vectors, _target(problem), accuracy)[0].array.copy()

    return run


# Each has the accuracies to try, loosest first.
PEERS = {
    "ave_sparse": (lambda problem, accuracy: solve(problem).x, [TOL]),
    "projected SOR, tuned": (sor_tuned, [TOL]),
    "projected SOR, 1.8": (sor_fixed, [TOL]),
    "active set, SuperLU": (active_set_superlu, [TOL]),
    "active set, pyamg": (active_set_pyamg, [TOL]),
    "L-BFGS-B": (lbfgsb, [TOL]),
    "PIQP": (piqp, [10.0**-k for k in range(9, 15)]),
    "OSQP": (osqp, [10.0**-k for k in range(4, 13)]),
    "QuantEcon Lemke": (quantecon_lemke, [TOL]),
    "PETSc tron": (_petsc("tron"), [1e-2, 1e-5]),
    "PETSc gpcg": (_petsc("gpcg"), [1e-3, 1e-2, 1e-5]),
    "PETSc vinewtonrsls": (_petsc("vinewtonrsls"), [1e-2, 1e-5]),
}
