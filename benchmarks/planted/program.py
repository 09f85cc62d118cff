"""Convex quadratic and linear programs: solvable, degenerate, infeasible and unbounded."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.optimize import LinearConstraint

from ave_sparse import Status, minimize_qp

from .draws import KINDS, OPTIONS, SIZES, Caller, box_around, diffusion, integers
from .verdicts import EPS, Error, Trial, on_solvable, on_unsolvable, promised, relative_error

# A singular value below this share of the greatest is a rounded zero, in small whole numbers.
RANK_TOLERANCE = 1e-13
CAUSES = {"infeasible": Status.INFEASIBLE, "unbounded": Status.UNBOUNDED}


@dataclass
class Program:
    """Unless it is infeasible or unbounded, `x` is a minimum and `v` has its multipliers."""

    K: np.ndarray
    q: np.ndarray
    C: np.ndarray
    low: np.ndarray
    high: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    x: np.ndarray
    v: np.ndarray

    def error(self, x: np.ndarray, v: np.ndarray) -> float:
        """The worst of a row's overstep, the objective's error and the force that is left."""
        x, size = x.astype(np.longdouble), 1 + np.linalg.norm(self.x)
        Cx, step = self.C @ x, x - self.x
        overstep = abs(Cx - Cx.clip(self.low, self.high)) / (size * (1 + abs(self.C).max(axis=1)))
        forces = 1 + np.linalg.norm(abs(self.K) @ abs(self.x) + abs(self.q))
        excess = step @ (self.K @ (x + self.x) / 2 + self.q) / (size * forces)
        left = np.clip((self.K @ x + self.q - v @ self.C) / forces, x - self.ub, x - self.lb)
        return float(max(overstep.max(), abs(excess), abs(left).max()))

    def true_error(self, x: np.ndarray, v: np.ndarray) -> Error:
        """The error in x, for a definite K, and in the multipliers if they are unique too."""
        free = (self.lb < self.x) & (self.x < self.ub)
        active = self.v != 0
        C = self.C[active][:, free]
        size = relative_error(x, self.x)
        if _has_independent_rows(C):
            size = max(size, relative_error(v, self.v))
        # Skeel's bound, for the equations that hold at the solution.
        zeros = np.zeros((len(C), len(C)))
        optimality = np.block([[self.K[free][:, free], C.T], [C, zeros]])
        forces = abs(self.K) @ abs(self.x) + abs(self.v) @ abs(self.C) + abs(self.q)
        terms = np.concatenate([forces[free], 2 * abs(self.C[active]) @ abs(self.x)])
        moves = abs(np.linalg.pinv(optimality, rcond=RANK_TOLERANCE)) @ terms
        return Error(size, EPS * moves.max(initial=1))


def _has_independent_rows(C: np.ndarray) -> bool:
    rows, columns = C.shape
    if rows == 0:
        return True
    return rows <= columns and np.linalg.matrix_rank(C) == rows


def _hessian(rng: Generator, n: int, definite: bool) -> np.ndarray:
    family = rng.integers(5)
    root = integers(rng, rng.integers(n + 1), n, density=rng.choice([1, 3 / n]))
    K = [diffusion(rng, n), 0 * np.eye(n), np.diag(abs(integers(rng, n)))][family % 3]
    K = root.T @ root if family > 2 else K
    # Some are linear programs but for a slight regularisation.
    return K + (definite or rng.choice([0, 0, 0, 2.0**-20, 2.0**-40]) * (family == 1)) * np.eye(n)


def planted(rng: Generator, n: int, kind: str) -> Program:
    m = rng.integers(1, (n // 2 if kind == "solvable" else 2 * n) + 2)
    K, x = _hessian(rng, n, kind == "solvable"), integers(rng, n, density=0.7)
    C = integers(rng, m, n, density=rng.choice([1, 0.5, 3 / n]))
    if kind != "solvable" and m > 2 and rng.random() < 0.5:
        C[0], C[1] = -C[-1], 2 * C[-1] + C[2]
    ray = np.zeros(n)
    if kind == "unbounded":
        ray = np.r_[1, integers(rng, n - 1, density=0.5)]
        across, level = np.eye(n) - np.outer(ray, np.eye(n)[0]), rng.random(m) < 0.5
        K, C[level] = across.T @ K @ across, C[level] @ across
    (low, high, v), (lb, ub, w) = (box_around(rng, z, kind != "solvable") for z in (C @ x, x))
    q = v @ C + w - K @ x
    if kind == "unbounded":
        lb[ray < 0], low[C @ ray < 0], ub[ray > 0], high[C @ ray > 0] = [-np.inf] * 2 + [np.inf] * 2
        q[0] -= q @ ray + abs(ray).sum()
    if kind == "infeasible":
        # A sum of rows and variables that are on their lower limits is asked to be lower still.
        y, z = (low == C @ x) * rng.integers(3, size=m), (lb == x) * rng.integers(3, size=n)
        C, margin = np.vstack([C, y @ C + z]), 1 + y.sum() + z.sum()
        low, high = np.append(low, -np.inf), np.append(high, C[-1] @ x - margin)
    return Program(K, q, C, low, high, lb, ub, x, v)


def solve(p: Program, caller: Caller) -> Any:
    """Pose it in the caller's way. The result's x and multipliers are in the planted units."""
    (m, n), x0 = p.C.shape, caller.start(len(p.x))
    rows, columns, (cost,) = caller.units(m), caller.units(n), caller.units(1)
    # A penalty stands for the equal bounds of some of the fixed variables.
    held = caller.penalty * ((p.lb == p.ub) & (caller.rng.random(n) < 0.7))
    lb, ub = caller.limits(np.where(held, -np.inf, p.lb), np.where(held, np.inf, p.ub))
    low, high = caller.limits(p.low, p.high)
    C = caller.matrix(rows[:, None] * p.C * columns)
    result = minimize_qp(
        caller.matrix(cost * columns[:, None] * (p.K + np.diag(held)) * columns),
        cost * columns * (p.q - held * p.x),
        None if x0 is None else x0 / columns,
        bounds=(lb / columns, ub / columns),
        constraints=LinearConstraint(C, rows * low, rows * high),
        tol=caller.tol,
        options=OPTIONS,
    )
    result.update(x=columns * result.x, multipliers=rows * result.multipliers[0] / cost)
    return result


def trial(seed: int, reach: int | None = None) -> Trial:
    rng = np.random.default_rng([seed, 2])
    kind, caller = rng.choice(KINDS, p=[0.2, 0.5, 0.15, 0.15]), Caller.drawn(rng, reach)
    p = planted(rng, rng.choice(SIZES), kind)
    if kind in ("infeasible", "unbounded"):
        # Either would give it a solution, if a distant one.
        caller.infinity = np.inf if kind == "unbounded" else caller.infinity
        caller.penalty = 0 if kind == "infeasible" else caller.penalty
    result = solve(p, caller)
    description = f"{len(p.x)} unknowns, {len(p.C)} constraints, {caller}"
    if kind in CAUSES:
        return Trial(kind, on_unsolvable(result, CAUSES[kind]), description, result)
    accurate = p.error(result.x, result.multipliers) <= caller.allowed
    error = None
    if kind == "solvable":
        error = p.true_error(result.x, result.multipliers)
        accurate &= error.size <= promised(caller.tol)
    return Trial(kind, on_solvable(result, accurate, error), description, result, error)
