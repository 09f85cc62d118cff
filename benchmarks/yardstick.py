"""The yardstick: a linear solver that is told the solution's signs or contact set in advance."""

import numpy as np
import pyamg
from scipy import linalg, sparse
from scipy.sparse.linalg import bicgstab, cg

from ave_sparse import gallery

from .suite.cases import TOL


def by_amg(H, rhs, modes=None, accel="cg", tol=TOL, x0=None):
    if modes is None:
        solver = pyamg.ruge_stuben_solver(H, strength=("classical", {"norm": "min", "theta": 0.25}))
    else:
        solver = pyamg.smoothed_aggregation_solver(H, modes)
    return solver.solve(rhs, x0=x0, tol=tol, maxiter=500, accel=accel)


SOLVERS = {
    "CG": lambda H, rhs, modes: cg(H, rhs, rtol=TOL)[0],
    "BiCGSTAB": lambda H, rhs, modes: bicgstab(H, rhs, rtol=TOL)[0],
    "LAPACK": lambda H, rhs, modes: linalg.solve(H, rhs),
    "pyamg, CG": by_amg,
    "pyamg, BiCGSTAB": lambda H, rhs, modes: by_amg(H, rhs, modes, "bicgstab"),
}

CASES = {
    "tridiagonal(10**6)": (lambda: gallery.tridiagonal(10**6), "CG"),
    "block_tridiagonal(1000)": (lambda: gallery.block_tridiagonal(1000), "CG"),
    "block_tridiagonal(1000, False)": (lambda: gallery.block_tridiagonal(1000, False), "BiCGSTAB"),
    "random_dense(2000)": (lambda: gallery.random_dense(2000), "LAPACK"),
    "membrane_ave(511)": (lambda: gallery.membrane_ave(511), "pyamg, CG"),
    "membrane_ave(63, 3)": (lambda: gallery.membrane_ave(63, 3), "pyamg, CG"),
    "membrane_lcp(511)": (lambda: gallery.membrane_lcp(511), "pyamg, CG"),
    "dome(511)": (lambda: gallery.dome(511), "pyamg, CG"),
    "dome(63, 3)": (lambda: gallery.dome(63, 3), "pyamg, CG"),
    "torsion(511)": (lambda: gallery.torsion(511), "pyamg, CG"),
    "basket_put(511)": (lambda: gallery.basket_put(511), "pyamg, BiCGSTAB"),
    "disc(8)": (lambda: gallery.disc(8), "pyamg, CG"),
    "signorini(192)": (lambda: gallery.signorini(192), "pyamg, CG"),
}


def reduced(problem, x, free):
    """The equations of an LCP's `free` variables, with the others held at x."""
    rhs = -problem.q - problem.M @ (x * ~free)
    modes = problem.near_nullspace
    return problem.M[free][:, free], rhs[free], None if modes is None else modes[free]


def told_the_answer(problem, x):
    if isinstance(problem, gallery.LCP):
        return reduced(problem, x, (problem.lb < x) & (x < problem.ub))
    signs = sparse.diags_array(np.sign(x), format="csr")
    return problem.A - (signs if sparse.issparse(problem.A) else signs.toarray()), problem.b, None


def check_linear(system, x):
    H, rhs, _ = system
    if not np.linalg.norm(H @ x - rhs) <= 10 * TOL * np.linalg.norm(rhs):
        raise AssertionError("the yardstick did not converge")
