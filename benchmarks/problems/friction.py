"""Posing frictional problems to the package, and judging answers in NumPy alone."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

import ave_sparse

from ..timing import Job
from .linear import TOL


def weights(problem: dict[str, Any]) -> np.ndarray:
    """For each row, the root of its contact's mean compliance."""
    if "M" in problem:
        compliance = problem["M"].diagonal()
    else:
        compliance = problem["H"].power(2) @ (1 / problem["K"].diagonal())
    return np.sqrt(compliance.reshape(-1, problem["dim"]).mean(axis=1)).repeat(problem["dim"])


def law_error(r: np.ndarray, u: np.ndarray, mu: Any, dim: int) -> float:
    """The norm of r less the projection of r - u - (mu |u_t|, 0) on the cone of friction."""
    r, u = r.reshape(-1, dim), u.reshape(-1, dim)
    z = r - u
    z[:, 0] -= mu * np.linalg.norm(u[:, 1:], axis=1)
    radius = np.linalg.norm(z[:, 1:], axis=1)
    edge = np.column_stack([np.ones(len(z)), z[:, 1:] * (mu / np.maximum(radius, 1e-150))[:, None]])
    on_edge = edge * np.maximum((z[:, 0] + mu * radius) / (1 + mu**2), 0)[:, None]
    inside = (radius <= mu * z[:, 0]) & (z[:, 0] >= 0)
    return np.linalg.norm(r - np.where(inside[:, None], z, on_edge))


def residual(problem: dict[str, Any], x: np.ndarray, forces: np.ndarray) -> float:
    """As docs/friction.md defines it. Bounds may only fix unknowns."""
    weight, law, bounds = weights(problem), (problem["mu"], problem["dim"]), problem.get("bounds")

    def error(v, r):
        if "M" in problem:
            return law_error(weight * r, (problem["M"] @ r + problem["q"]) / weight, *law)
        K, H, free = problem["K"], problem["H"], True if bounds is None else bounds.lb < bounds.ub
        balance = np.linalg.norm(free * (K @ v - H.T @ r - problem["f"]) / np.sqrt(K.diagonal()))
        return np.hypot(law_error(weight * r, (H @ v + problem["w"]) / weight, *law), balance)

    if bounds is not None and not ((bounds.lb <= x) & (x <= bounds.ub)).all():
        return np.inf
    origin = 0 * x if bounds is None else np.clip(0, bounds.lb, bounds.ub)
    return error(x, forces) / error(origin, 0 * forces)


def check_friction(problem: dict[str, Any], result: OptimizeResult) -> None:
    if not (result.success and residual(problem, result.x, result.forces) <= 1.01 * TOL):
        raise AssertionError(f"the answer is wrong: {result.message}")


def job(problem: dict[str, Any], **options: Any) -> Job:
    """The default call on a problem that is given as the keywords of its function."""
    solve = ave_sparse.solve_friction if "M" in problem else ave_sparse.solve_contact
    return Job(partial(solve, **problem, options=options), partial(check_friction, problem))
