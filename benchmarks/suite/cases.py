"""Posing the gallery's problems to the package, and judging answers without it."""

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from ave_sparse import ColumnOperator, gallery, minimize_ave, solve_lcp

TOL = 1e-8


def matrix_of(problem):
    return problem.A if isinstance(problem, gallery.AVE) else problem.M


def in_form(matrix, form):
    if form == "dense":
        return matrix.toarray()
    if form == "products":
        return aslinearoperator(matrix)
    if form == "columns":
        csc = matrix.tocsc()

        def column(j):
            span = slice(csc.indptr[j], csc.indptr[j + 1])
            return csc.indices[span], csc.data[span]

        return ColumnOperator(matrix.shape, matrix.dot, matrix.diagonal(), column)
    return matrix


def solve(problem, matrix=None, method="auto", **options):
    matrix = matrix_of(problem) if matrix is None else matrix
    if isinstance(problem, gallery.AVE):
        return minimize_ave(matrix, problem.b, method=method, options=options)
    if problem.near_nullspace is not None:
        options["near_nullspace"] = problem.near_nullspace
    bounds = (problem.lb, problem.ub)
    return solve_lcp(matrix, problem.q, bounds=bounds, method=method, options=options)


def violation(problem, x):
    """The norm of the residual, not made relative."""
    if isinstance(problem, gallery.AVE):
        return np.linalg.norm(problem.A @ x - abs(x) - problem.b)
    d, w = abs(problem.M.diagonal()), problem.M @ x + problem.q
    inside = (problem.lb <= x).all() and (x <= problem.ub).all()
    return (
        np.linalg.norm(np.clip(w, d * (x - problem.ub), d * (x - problem.lb))) if inside else np.inf
    )


def origin(problem):
    if isinstance(problem, gallery.AVE):
        return np.zeros(len(problem.b))
    return np.clip(0.0, problem.lb, problem.ub)


def residual(problem, x):
    return violation(problem, x) / violation(problem, origin(problem))


def check(problem, x):
    if not (value := residual(problem, x)) <= 1.01 * TOL:
        raise AssertionError(f"a timed answer is wrong: its residual is {value:.1e}")
