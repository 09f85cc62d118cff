"""Absolute value equations with one solution, or with none."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy.linalg import svdvals

from ave_sparse import Status, minimize_ave

from .draws import KINDS, OPTIONS, SIZES, Caller, diffusion, integers
from .verdicts import EPS, Error, Trial, on_solvable, on_unsolvable, relative_error

# The least singular value of A exceeds the greatest of |B| by this much. So a change in b moves x
# by at most its norm over this.
MARGIN = 0.5


def _matrices(rng: Generator, n: int, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A and B, with the least singular value of A above the greatest of |B| (Rohn).

    That also holds for the `free` variables alone.
    """
    B = -np.eye(n) if rng.random() < 0.6 else integers(rng, n, n, density=2 / n) / 4
    A, family = integers(rng, n, n, density=rng.choice([1, 3 / n])), rng.integers(4)
    if family == 0:
        A = diffusion(rng, n, rng.choice([0, 0.25, 0.75]))
    elif family == 1:
        A = A + A.T
    # The last two families have their large entries on the diagonal, and anywhere.
    places = np.eye(n)
    if family == 3:
        places[free] = rng.permutation(places[free])
    for part in (np.ones(n, bool), free):
        while part.any() and svdvals(A[part][:, part])[-1] < svdvals(abs(B))[0] + MARGIN:
            A = A + places
    return A, B


def trial(seed: int, reach: int | None = None) -> Trial:
    rng = np.random.default_rng([seed, 0])
    kind, n, caller = (
        rng.choice(KINDS[:3], p=[0.45, 0.4, 0.15]),
        rng.choice(SIZES),
        Caller.drawn(rng, reach),
    )
    held = caller.penalty * (rng.random(n) < 0.2)
    A, B = _matrices(rng, n, held == 0)
    x = integers(rng, n, density=0.5) if kind == "degenerate" else rng.uniform(-4, 4, n)
    b = A @ x + B @ abs(x)
    rounding = EPS * np.linalg.norm((abs(A) + abs(B)) @ abs(x) + abs(b)) / MARGIN
    if kind == "infeasible":
        # Then the sum of the first k equations is that something not positive is positive,
        # by so much that no point within the allowed error could be taken for a solution.
        k = rng.integers(1, n + 1)
        B[0] -= B[:k].sum(axis=0) + abs(A[:k].sum(axis=0))
        b[0] += np.ceil(1e-9 + caller.allowed * np.linalg.norm(b)) - b[:k].sum()
    else:
        A, b = A + np.diag(held), b + held * x
    rows, columns, x0 = caller.units(n), caller.units(n), caller.start(n)
    result = minimize_ave(
        caller.matrix(rows[:, None] * A * columns),
        rows * b,
        None if x0 is None else x0 / columns,
        B=caller.matrix(rows[:, None] * B * columns),
        tol=caller.tol,
        options=OPTIONS,
    )
    description = f"{n} unknowns, {caller}"
    if kind == "infeasible":
        return Trial(kind, on_unsolvable(result, Status.INFEASIBLE), description, result)
    found = columns * result.x
    accurate = abs(found - x).max() / (1 + np.linalg.norm(x)) <= caller.allowed
    error = Error(relative_error(found, x), rounding / abs(x).max(initial=1))
    return Trial(kind, on_solvable(result, accurate, error), description, result, error)
