"""One linear solve of a problem's own size, by the best solvers that install with pip.

A solver takes the matrix, the right-hand side and the rigid-body modes, converts them to its own
form, and returns the function to be timed.
"""

from functools import partial

import numpy as np
from cvxopt import cholmod, matrix, spmatrix, umfpack
from scipy import linalg, sparse
from scipy.sparse.linalg import cg, splu

from ave_sparse import gallery

from .suite.cases import TOL
from .yardstick import by_amg

# This share of the diagonal is added, so that a floating body's matrix can be factorised.
SHIFT = 1e-9


def linear_matrix(problem):
    """An AVE's matrix where x > 0, a QP's with its constraints as springs, or an LCP's."""
    if isinstance(problem, gallery.AVE):
        B = problem.B
        H = problem.A + (B * sparse.eye_array(len(problem.b)) if np.isscalar(B) else B)
    elif isinstance(problem, gallery.QP):
        springs = problem.C.T @ problem.C
        H = problem.K + problem.K.diagonal().mean() / springs.max() * springs
    elif isinstance(problem.M, np.ndarray):
        return problem.M + np.diag(SHIFT * problem.M.diagonal())
    elif not sparse.issparse(problem.M):
        return problem.M
    else:
        moving = np.flatnonzero(problem.lb < problem.ub)
        H = problem.M[moving][:, moving]
    H, diagonal = sparse.csr_array(H, copy=True), H.diagonal()
    # A sum would drop the stored zeros that make a node's rows alike.
    if diagonal.all():
        H.setdiag((1 + SHIFT) * diagonal)
    else:
        H = H + sparse.diags_array(SHIFT * np.where(diagonal == 0, 1, diagonal))
    H.indices, H.indptr = sparse.safely_cast_index_arrays(H, np.int32)
    H.sort_indices()
    return H


def planted_load(H):
    """A right-hand side, and the check of an answer to it."""
    rhs = H @ np.random.default_rng(0).random(H.shape[0])

    def verify(x):
        if not linalg.norm(H @ x - rhs, check_finite=False) <= 1000 * TOL * linalg.norm(rhs):
            raise AssertionError("the linear solve is wrong")

    return rhs, verify


def _suitesparse(module, H, rhs):
    entries = sparse.csc_array(H).tocoo()
    S = spmatrix(*(matrix(a) for a in (entries.data, *np.array(entries.coords, int))), H.shape)

    def run():
        x = matrix(rhs)
        module.linsolve(S, x)
        return np.ravel(x)

    return run


def by_cholmod(H, rhs, modes=None):
    """Supernodal, on the ordering that CHOLMOD chooses."""
    return _suitesparse(cholmod, sparse.tril(H), rhs)


def by_umfpack(H, rhs, modes):
    return _suitesparse(umfpack, H, rhs)


def by_superlu(H, rhs, modes):
    """With no pivoting, and the ordering for a symmetric pattern."""
    H, settings = H.tocsc(), {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
    return lambda: splu(H, "MMD_AT_PLUS_A", **settings).solve(rhs)


def by_lapack(H, rhs, modes):
    return lambda: linalg.cho_solve(linalg.cho_factor(H, check_finite=False), rhs)


def by_cg(H, rhs, modes):
    return lambda: cg(H, rhs, rtol=TOL)[0]


def by_pyamg(H, rhs, modes, accel="cg"):
    """For a solid, aggregation with the true modes, on blocks if every node is whole."""
    if modes is not None:
        dim = {3: 2, 6: 3}[modes.shape[1]]
        if len(rhs) % dim == 0 and modes[::dim, 0].all():
            H = H.tobsr((dim, dim))
    return partial(by_amg, H, rhs, modes, accel)


SOLVERS = {
    "CHOLMOD": by_cholmod,
    "UMFPACK": by_umfpack,
    "SuperLU": by_superlu,
    "LAPACK": by_lapack,
    "CG": by_cg,
    "pyamg": by_pyamg,
    "pyamg, BiCGSTAB": partial(by_pyamg, accel="bicgstab"),
}
