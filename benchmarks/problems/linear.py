"""Posing the gallery's problems to the package, and judging answers without it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import aslinearoperator

import ave_sparse
from ave_sparse import ColumnOperator, gallery, minimize_ave, solve_lcp

from ..timing import Job

# The package's default tolerance, to which every answer is held.
TOL = 1e-8
# The suite also runs on earlier commits, which may lack this class, an AVE's B and some problems.
QP = getattr(gallery, "QP", ())


def matrix_of(problem: Any) -> Any:
    return getattr(problem, {gallery.AVE: "A", gallery.LCP: "M", QP: "K"}[type(problem)])


def unaided(problem: Any) -> Any:
    """The problem without its rigid-body modes, which `solve` would pass on."""
    return problem if isinstance(problem, gallery.AVE) else replace(problem, near_nullspace=None)


def in_form(matrix: Any, form: str) -> Any:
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


def solve(problem: Any, matrix: Any = None, method: str = "auto", **options: Any) -> OptimizeResult:
    matrix = matrix_of(problem) if matrix is None else matrix
    if isinstance(problem, gallery.AVE):
        B = getattr(problem, "B", None)
        return minimize_ave(matrix, problem.b, B=B, method=method, options=options)
    if problem.near_nullspace is not None:
        options["near_nullspace"] = problem.near_nullspace
    if isinstance(problem, QP):
        rows = problem.constraints
        return ave_sparse.minimize_qp(
            matrix, problem.q, constraints=rows, method=method, options=options
        )
    bounds = (problem.lb, problem.ub)
    return solve_lcp(matrix, problem.q, bounds=bounds, method=method, options=options)


def _weights(M: Any) -> Any:
    """The sizes on the diagonal, with the largest entry for a zero. An operator's are all alike."""
    if not hasattr(M, "diagonal"):
        return (M @ np.eye(1, M.shape[0])[0])[0]
    d = abs(M.diagonal())
    return d if d.all() else np.where(d == 0, abs(M).max() or 1.0, d)


def violation(problem: Any, x: np.ndarray) -> float:
    """The norm of the residual, not made relative."""
    if isinstance(problem, gallery.AVE):
        B = -1 if getattr(problem, "B", None) is None else problem.B
        kink = B * abs(x) if np.isscalar(B) else B @ abs(x)
        return np.linalg.norm(problem.A @ x + kink - problem.b)
    d, w = _weights(problem.M), problem.M @ x + problem.q
    inside = (problem.lb <= x).all() and (x <= problem.ub).all()
    return (
        np.linalg.norm(np.clip(w, d * (x - problem.ub), d * (x - problem.lb))) if inside else np.inf
    )


def origin(problem: Any) -> np.ndarray:
    if isinstance(problem, gallery.AVE):
        return np.zeros(len(problem.b))
    return np.clip(0.0, problem.lb, problem.ub)


def _scale(problem: Any) -> float:
    """What a residual is relative to. It is absolute if the origin is the solution."""
    return violation(problem, origin(problem)) or 1.0


def residual(problem: Any, x: np.ndarray) -> float:
    return violation(problem, x) / _scale(problem)


def _rounding(problem: Any, x: np.ndarray) -> float:
    """The residual that rounding x alone can leave. Stiffness jumps of 1e6 put it past TOL."""
    M = matrix_of(problem)
    if not sparse.issparse(M):
        return 0.0
    terms = np.linalg.norm(abs(M) @ abs(x)) / _scale(problem)
    return min(np.finfo(float).eps * terms, 100 * TOL)


def check(problem: Any, x: np.ndarray) -> None:
    value = residual(problem, x)
    if not (value <= 1.01 * TOL or value <= _rounding(problem, x)):
        raise AssertionError(f"a timed answer is wrong: its residual is {value:.1e}")


def _check_program(problem: Any, x: np.ndarray, v: np.ndarray) -> None:
    """Forces and gaps are in different units, so each is held to its own scale."""
    K, q, C, g = problem.K, problem.q, problem.C, problem.g
    unbalanced = np.linalg.norm(K @ x + q - C.T @ v) / np.linalg.norm(np.append(q, g.clip(0)))
    gap = C @ x - g
    wrong_gap = np.linalg.norm(np.minimum(gap, K.diagonal().max() * v))
    relative_gap = wrong_gap / np.linalg.norm(abs(C) @ abs(x) + abs(g))
    if not (unbalanced <= 1.01 * TOL and relative_gap <= 100 * TOL and (v >= 0).all()):
        errors = f"{unbalanced:.1e} in the forces and {relative_gap:.1e} in the gaps"
        raise AssertionError(f"a timed answer is wrong: it is off by {errors}")


def check_result(problem: Any, result: OptimizeResult) -> None:
    if not result.success:
        raise AssertionError(f"a timed solve failed: {result.message}")
    if isinstance(problem, QP):
        _check_program(problem, result.x, *result.multipliers)
    else:
        check(problem, result.x)


def job(problem: Any, form: str = "sparse", method: str = "auto", **options: Any) -> Job:
    """A call of the public function that takes this problem, with its matrix in the given form."""
    matrix = in_form(matrix_of(problem), form)
    run = partial(solve, problem, matrix, method, **options)
    return Job(run, partial(check_result, problem))
