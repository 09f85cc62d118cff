"""Answers and residuals that owe nothing to the package."""

from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix, float)


def ave_residual(A, b, x, B=None):
    term = -abs(x) if B is None else B @ abs(x) if np.ndim(B) == 2 else B * abs(x)
    return np.linalg.norm(A @ x + term - b) / (np.linalg.norm(b) or 1)


def lcp_residual(M, q, x, lb=0.0, ub=np.inf):
    if (x < lb).any() or (x > ub).any():
        return np.inf
    d = abs(M.diagonal())
    d = np.where(d == 0, abs(M).max() or 1, d)

    def size(z):
        return np.linalg.norm(np.clip(M @ z + q, d * (z - ub), d * (z - lb)))

    return size(x) / (size(np.clip(np.zeros(len(q)), lb, ub)) or 1)


def lcp_by_cases(M, q, lb, ub):
    """A solution, or None: a linear program for each choice of lower, upper or neither."""
    n = len(q)
    sides = [
        [s for s, there in enumerate([True, lb[i] > -np.inf, ub[i] < np.inf]) if there]
        for i in range(n)
    ]
    for case in map(np.array, product(*sides)):
        low, high = np.where(case == 2, ub, lb), np.where(case == 1, lb, ub)
        up, down = case != 2, case != 1  # w >= 0, w <= 0
        rows, limits = np.vstack([-M[up], M[down]]), np.concatenate([q[up], -q[down]])
        answer = linprog(np.zeros(n), rows, limits, bounds=np.column_stack([low, high]))
        if answer.status == 0:
            return answer.x
    return None


def ave_by_cases(A, B, b):
    """A solution, or None: a linear program for each orthant."""
    for signs in map(np.array, product([1, -1], repeat=len(b))):
        answer = linprog(np.zeros(len(b)), A_eq=A * signs + B, b_eq=b)
        if answer.status == 0:
            return signs * answer.x
    return None
