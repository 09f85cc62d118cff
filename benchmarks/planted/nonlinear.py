"""Small problems for `solve_mcp` with one planted solution or provably none, in mixed units."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds

from ave_sparse import solve_mcp

from .verdicts import EPS, Error, Trial, on_solvable, relative_error

# The error may be this many times `tol`. x is near 1, and the condition number is some tens.
SLACK = 300.0
# The change of units rounds x and the bounds, and the same condition number magnifies that.
ROUNDING = SLACK * EPS
# A problem with no solution takes every iteration that it is given.
HOPELESS_ITERATIONS = 25
# Increasing functions with their slopes, which neither vanish nor overflow beside a linear term.
CURVES = (
    (lambda x: x**3, lambda x: 3 * x**2),
    (np.arctan, lambda x: 1 / (1 + x**2)),
    (lambda x: x * abs(x), lambda x: 2 * abs(x)),
    (lambda x: np.hypot(1, x) + x, lambda x: x / np.hypot(1, x) + 1),
)


class Planted(NamedTuple):
    kind: str
    fun: Callable[[np.ndarray], np.ndarray]
    jac: Callable[[np.ndarray], np.ndarray]
    lb: np.ndarray
    ub: np.ndarray
    #: None if there is no solution.
    x: np.ndarray | None


def _monotone(rng: np.random.Generator, n: int) -> Planted:
    """Strongly monotone, so that x is unique. Some have a penalty, and some a multiplier."""
    G, skew = rng.standard_normal((2, n, n)) * (rng.random((2, n, n)) < rng.choice([0.3, 1.0]))
    M = G @ G.T / n + np.eye(n) + (skew - skew.T) * rng.integers(2)
    x, side = rng.standard_normal(n), rng.integers(-1, 2, n) * (rng.random() < 0.8)
    x[rng.random(n) < 0.2] = 0
    bend, (curve, slope) = rng.random(n), CURVES[rng.integers(len(CURVES))]
    degenerate, feature = rng.random() < 0.3, rng.integers(4)
    gaps = np.where(rng.random((2, n)) < 0.6, np.inf, 0.1 + rng.random((2, n)))
    if feature == 0:  # A penalty holds the first variable.
        M[0, 0] += 10 ** rng.uniform(4, 14)
    elif feature == 1 and n > 2:  # The last is the multiplier of a constraint on a free variable.
        M[-1, 0], M[-1, -1], bend[-1] = 1 + rng.random(), 0, 0
        M[:, -1], side[0], gaps[:, 0] = -M[-1], 0, np.inf
    forces = -side * (0.1 + rng.random(n)) * (rng.random(n) < 1 - 0.5 * degenerate)
    return Planted(
        "degenerate" if degenerate else "solvable",
        lambda y: M @ (y - x) + bend * (curve(y) - curve(x)) + forces,
        lambda y: M + np.diag(bend * slope(y)),
        np.where(side < 0, x, x - gaps[0]),
        np.where(side > 0, x, x + gaps[1]),
        x,
    )


def _unbalanced(rng: np.random.Generator, n: int) -> Planted:
    """A chain of springs that nothing holds down. The rows' sum is negative at every x."""
    D, (curve, slope) = np.diff(np.eye(n), axis=0), CURVES[rng.integers(len(CURVES))]
    stiffness, load = 0.5 + rng.random(n - 1), rng.standard_normal(n)
    load += 0.3 + rng.random() - load.mean()
    return Planted(
        "infeasible",
        lambda y: D.T @ (stiffness * (D @ y) + curve(D @ y)) - load,
        lambda y: D.T * (stiffness + slope(D @ y)) @ D,
        np.where(rng.random(n) < 0.5, -np.inf, rng.standard_normal(n)),
        np.full(n, np.inf),
        None,
    )


def _rootless(rng: np.random.Generator, n: int) -> Planted:
    """A sound problem, and one more equation that is positive at every x."""
    sound, a, least = _monotone(rng, n - 1), rng.standard_normal(n), 0.1 + rng.random()
    return Planted(
        "infeasible",
        lambda y: np.append(sound.fun(y[:-1]), (a @ y) ** 2 + least),
        lambda y: np.vstack([np.pad(sound.jac(y[:-1]), ((0, 0), (0, 1))), 2 * (a @ y) * a]),
        np.append(sound.lb, -np.inf),
        np.append(sound.ub, np.inf),
        None,
    )


def plant(rng: np.random.Generator) -> Planted:
    family = (_monotone, _unbalanced, _rootless)[rng.choice(3, p=[0.9, 0.05, 0.05])]
    return family(rng, int(rng.integers(2, 8)))


def trial(seed: int) -> Trial:
    """Draw the problem of this seed, solve it and judge the result."""
    rng = np.random.default_rng(seed)
    problem = plant(rng)
    n, digits = len(problem.lb), rng.choice([0, 3, 6])
    rows, units = 10 ** rng.uniform(-digits, digits, (2, n))
    tol = 10.0 ** -rng.integers(3, 9)
    x0 = rng.choice([0, 1, 1, 10 ** rng.uniform(0, 8)]) * rng.standard_normal(n)
    result = solve_mcp(
        lambda y: rows * problem.fun(units * y),
        x0 / units,
        jac=(lambda y: rows[:, None] * problem.jac(units * y) * units) if rng.integers(2) else None,
        bounds=Bounds(problem.lb / units, problem.ub / units),
        tol=tol,
        options={"maxiter": HOPELESS_ITERATIONS} if problem.x is None else None,
    )
    description = f"{n} unknowns, tol {tol:g}, units to 1e{digits}"
    if problem.x is None:
        return Trial(problem.kind, "false" if result.success else "right", description, result)
    found = units * result.x
    accurate = abs(found - problem.x).max() <= SLACK * tol
    error = Error(relative_error(found, problem.x), ROUNDING)
    return Trial(problem.kind, on_solvable(result, accurate, error), description, result, error)
