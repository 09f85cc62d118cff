"""Answers and residuals that owe nothing to the package."""

from itertools import product

import numpy as np
from scipy.optimize import linprog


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


def residual(problem, x):
    if hasattr(problem, "A"):
        return ave_residual(problem.A, problem.b, x, problem.B)
    return lcp_residual(problem.M, problem.q, x, problem.lb, problem.ub)


def objective(problem, x):
    if hasattr(problem, "A"):
        return x @ (problem.A @ x - abs(x) - 2 * problem.b)
    return x @ (problem.M @ x / 2 + problem.q)


def assert_solved(problem, result):
    assert result.success, result.message
    assert residual(problem, result.x) <= 1.01e-8


def assert_never_rises(problem, points):
    values = np.array([objective(problem, x) for x in points])
    assert len(values) > 2
    assert np.diff(values).max() <= 1e-12 * abs(values).max()
