"""Monotone complementarity problems: definite, singular, and with no solution."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ave_sparse import Status, solve_lcp

from .draws import KINDS, OPTIONS, SIZES, Caller, box_around, diffusion, integers
from .verdicts import EPS, Error, Trial, on_solvable, on_unsolvable, promised, relative_error


def _matrix(rng: Generator, n: int, definite: bool) -> np.ndarray:
    if rng.random() < 0.3:
        return diffusion(rng, n, rng.choice([0, 0.25, 0.75]) * definite) + 2 * definite * np.eye(n)
    density = rng.choice([1, 3 / n])
    root, skew = integers(rng, rng.integers(n + 1), n, density=density), np.zeros((n, n))
    if rng.random() < 0.5:
        skew = integers(rng, n, n, density=density)
    M = root.T @ root + skew - skew.T
    return M + definite * np.ceil(1 + np.linalg.norm(M, 2) / 20) * np.eye(n)


def _error(M: np.ndarray, q: np.ndarray, box: tuple, planted: np.ndarray, x: np.ndarray) -> float:
    """All solutions of a monotone problem have the same (M + M') x, and forces that fit any."""
    w, (lb, ub) = M @ planted + q, box
    misfits = [(M + M.T) @ (x - planted), w * (x - planted)]
    misfits.append(np.clip(M @ x + q, planted - ub, planted - lb))
    return max(abs(misfit).max() for misfit in misfits) / (
        1 + np.linalg.norm(abs(M) @ abs(planted))
    )


def _true_error(
    M: np.ndarray, q: np.ndarray, box: tuple, planted: np.ndarray, x: np.ndarray, jac: np.ndarray
) -> Error:
    """The error in x and in the forces at the bounds, where the solution is unique."""
    lb, ub = box
    w = M @ planted + q
    touching = (lb < ub) & ((w != 0) | (x == lb) | (x == ub))
    size = max(relative_error(x, planted), relative_error(jac[touching], w[touching]))
    # The symmetric part of M is at least the identity, so x moves by no more than the load does.
    rounding_of_x = EPS * np.linalg.norm(abs(M) @ abs(planted) + abs(q))
    rounding_of_forces = rounding_of_x * (1 + np.linalg.norm(M, np.inf))
    return Error(size, rounding_of_forces)


def trial(seed: int, reach: int | None = None) -> Trial:
    rng = np.random.default_rng([seed, 1])
    kind, n, caller = (
        rng.choice(KINDS[:3], p=[0.4, 0.4, 0.2]),
        rng.choice(SIZES),
        Caller.drawn(rng, reach),
    )
    M, x = _matrix(rng, n, kind == "solvable"), integers(rng, n, density=0.7)
    lb, ub, w = box_around(rng, x, kind != "solvable")
    ray = np.zeros(n)
    if kind == "infeasible":
        # M annuls a ray from both sides, no bound stops it, and the load pulls along it.
        ray = np.r_[1, integers(rng, n - 1, density=0.5)]
        across = np.eye(n) - np.outer(ray, np.eye(n)[0])
        M = across.T @ M @ across
        lb[ray < 0], ub[ray > 0], caller.infinity = -np.inf, np.inf, np.inf
        # The pull is beyond the tolerance, or a point that ignores it would be a solution.
        w[0] -= w @ ray + abs(ray).sum() * np.ceil(1e-9 + 10 * caller.tol * np.linalg.norm(M @ x))
    q = w - M @ x
    # A penalty stands for the equal bounds of some of the fixed variables.
    held = caller.penalty * ((lb == ub) & (rng.random(n) < 0.7))
    lower, upper = caller.limits(np.where(held, -np.inf, lb), np.where(held, np.inf, ub))
    rows, columns, x0 = caller.units(n), caller.units(n), caller.start(n)
    rows = columns if rng.random() < 0.3 else rows
    result = solve_lcp(
        caller.matrix(rows[:, None] * (M + np.diag(held)) * columns),
        rows * (q - held * x),
        None if x0 is None else x0 / columns,
        bounds=(lower / columns, upper / columns),
        tol=caller.tol,
        options=OPTIONS,
    )
    description = f"{n} unknowns, {caller}"
    if kind == "infeasible":
        return Trial(kind, on_unsolvable(result, Status.INFEASIBLE), description, result)
    found = columns * result.x
    jac = result.jac / rows
    # Where there are many solutions, the forces must still be those of the x that is returned.
    forces = M @ found + q
    accurate = relative_error(jac[held == 0], forces[held == 0]) <= promised(caller.tol)
    if kind == "solvable":
        error = _true_error(M, q, (lb, ub), x, found, jac)
        accurate &= error.size <= promised(caller.tol)
        accurate &= abs(found - x).max() / (1 + np.linalg.norm(x)) <= caller.allowed
    else:
        error = None
        accurate &= _error(M, q, (lb, ub), x, found) <= caller.allowed
    return Trial(kind, on_solvable(result, accurate, error), description, result, error)
