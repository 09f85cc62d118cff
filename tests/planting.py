"""Small problems built from their solutions, in each form that a matrix can take."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from ave_sparse import ColumnOperator, gallery, minimize_ave, solve_lcp


def dominant(n, symmetric=True, seed=0):
    """A sparse matrix whose diagonal exceeds the rest of its row and column by at least 1.5."""
    generator = np.random.default_rng(seed)
    R = generator.uniform(-1, 1, (n, n)) * (generator.random((n, n)) < 3 / max(n, 1))
    R = R + R.T if symmetric else R
    np.fill_diagonal(R, 0)
    return sparse.csr_array(R + np.diag(np.maximum(abs(R).sum(0), abs(R).sum(1)) + 1.5))


def plant_ave(A, seed=0):
    x = np.random.default_rng(seed).standard_normal(A.shape[0])
    x[::5] = 0
    return A @ x - abs(x), x


def plant_lcp(M, seed=0):
    """q, (lb, ub) and x, with every kind of variable: free, fixed, at a bound, and degenerate."""
    generator, n = np.random.default_rng(seed), M.shape[0]
    x, size, kind = generator.standard_normal(n), generator.random(n) + 0.1, np.arange(n) % 8
    lb = np.choose(kind, [x, x, x - 1, x - 1, -np.inf, -np.inf, x, x - 1])
    ub = np.choose(kind, [np.inf, x + 1, x, x + 1, np.inf, x, x, np.inf])
    w = np.choose(kind, [size, 0, -size, 0, 0, -size, size - 0.5, 0])
    return w - M @ x, (lb, ub), x


def by_columns(A, style="pair"):
    csc = sparse.csc_array(A)

    def column(j):
        part = csc[:, [j]]
        return {"pair": (part.indices, part.data), "sparse": part, "dense": part.toarray()}[style]

    return ColumnOperator(A.shape, lambda x: A @ x, A.diagonal(), column)


FORMS = {
    "sparse": lambda A: A,
    "dense": lambda A: A.toarray(),
    "columns": by_columns,
    "products": aslinearoperator,
}


def solve(problem, x0=None, method="auto", tol=None, callback=None, **options):
    """Solve a problem from the gallery."""
    settings = {"method": method, "tol": tol, "callback": callback, "options": options}
    if isinstance(problem, gallery.AVE):
        return minimize_ave(problem.A, problem.b, x0, B=problem.B, **settings)
    if problem.near_nullspace is not None:
        options["near_nullspace"] = problem.near_nullspace
    return solve_lcp(problem.M, problem.q, x0, bounds=problem.bounds, **settings)
