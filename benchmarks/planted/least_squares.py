"""Small problems for `lsq_linear` with a planted answer, with heavy rows, in mixed units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds
from scipy.sparse.linalg import aslinearoperator

from ave_sparse import lsq_linear

from .verdicts import EPS, Error, Trial, on_solvable

# `tol` bounds the error of A x as a share of the misfit. This leaves room for the change of norm.
SLACK = 10.0
# The rounding of the planted data moves the true answer by less than this.
PLANTING_ERROR = 1e-10


class Planted(NamedTuple):
    """The matrix is ``weights[:, None] * rows``. Every minimiser has the same ``rows @ x``."""

    kind: str
    rows: np.ndarray
    weights: np.ndarray
    b: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    x: np.ndarray
    misfit: float


def plant(rng: np.random.Generator) -> Planted:
    """Choose x, its multipliers and most of the residual. Rows of the identity balance them."""
    n, degenerate = int(rng.integers(2, 11)), rng.random() < 0.3
    heavy = int(rng.integers(1, min(n, 4))) if rng.random() < 0.6 else 0
    m = heavy + int(rng.integers(1, 12))
    rows = rng.standard_normal((m, n)) * (rng.random((m, n)) < rng.choice([0.4, 1.0]))
    x, side = rng.standard_normal(n), rng.integers(-1, 2, n) * (rng.random() < 0.7)
    x[rng.random(n) < 0.2] = 0
    if heavy and x.any() and rng.random() < 0.4:  # A constraint with no load, such as x1 = x2.
        j = abs(x).argmax()
        rows[0, j] -= rows[0] @ x / x[j]
        rows[0, abs(rows[0]) < PLANTING_ERROR] = 0
    weights = np.ones(m + n)
    weights[:heavy] = 10 ** rng.uniform(3, 13, 1 if rng.random() < 0.5 else heavy)
    noise = rng.choice([0, 1e-6, 1, 1])
    multipliers = -side * noise * (0.1 + rng.random(n)) * (rng.random(n) < 1 - 0.5 * degenerate)
    forces = noise * rng.standard_normal(m)
    residual = np.concatenate([forces, multipliers - forces @ rows]) / weights
    rows = np.vstack([rows, np.eye(n)])
    b = weights * (rows @ x) - residual
    far = rng.choice([np.inf, 1e20, 1e300])
    gaps = np.where(rng.random((2, n)) < 0.6, far, 0.1 + rng.random((2, n)))
    lb, ub = np.where(side < 0, x, x - gaps[0]), np.where(side > 0, x, x + gaps[1])
    if degenerate and rng.random() < 0.5:  # A column twice, so that x is not unique.
        rows, x = np.column_stack([rows, rows[:, 0]]), np.append(x, 0)
        lb, ub = np.append(lb, -1.0 * (side[0] >= 0)), np.append(ub, 1.0 * (side[0] <= 0))
    order, misfit = rng.permutation(m + n), float(np.linalg.norm(residual))
    kind = "degenerate" if degenerate else "solvable"
    return Planted(kind, rows[order], weights[order], b[order], lb, ub, x, misfit)


def trial(seed: int) -> Trial:
    """Draw the problem of this seed, solve it and judge the result."""
    rng = np.random.default_rng(seed)
    problem = plant(rng)
    n, digits = len(problem.x), rng.choice([0, 3, 6])
    units, load = 10 ** rng.uniform(-digits, digits, n), 10 ** rng.uniform(-digits, digits)
    form = (np.asarray, sparse.csr_array, aslinearoperator)[rng.integers(3)]
    tol = 10.0 ** -rng.integers(3, 9)
    nearby = problem.x + 10 ** rng.uniform(-7, 0) * rng.standard_normal(n)
    wild = 10 ** rng.uniform(0, 12) * rng.standard_normal(n)
    x0 = (None, None, nearby / units, wild / units)[rng.integers(4)]
    result = lsq_linear(
        form(load * problem.weights[:, None] * problem.rows * units),
        load * problem.b,
        Bounds(problem.lb / units, problem.ub / units),
        x0=x0,
        tol=tol,
    )
    error_of_fit = abs(problem.rows @ (units * result.x - problem.x)).max()
    accurate = error_of_fit <= SLACK * tol * problem.misfit + PLANTING_ERROR
    # The fit is unique even where x is not. An exact one has no misfit but its rounding.
    misfit = max(problem.misfit, EPS)
    error = Error(error_of_fit / misfit, PLANTING_ERROR / misfit)
    description = f"{n} unknowns, {len(problem.b)} rows, tol {tol:g}, units to 1e{digits}"
    return Trial(problem.kind, on_solvable(result, accurate, error), description, result, error)
