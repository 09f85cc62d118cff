"""Proving that a larger problem has no solution, by Farkas's lemma.

For an LCP, take y >= 0 only where x has no upper bound, and y <= 0 only where it has no lower one.
Then y'(M x + q) >= 0 at a solution, so there is none if that is negative all over the box. For an
AVE, B'y + |A'y| <= 0 makes y'(A x + B|x|) <= 0 for every x, so there is none if y'b > 0.

A linear program proposes y, and exact arithmetic checks it.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..._checks.arrays import Vector, largest
from ..._operators import StoredOperator, as_sparse
from ..._problems import LCPProblem, Problem, System
from ..._result import Halt, Status
from ..._state.options import Options
from ..._state.run import Run
from ..base import Method, Step, needs_entries
from .enumeration import fractions
from .horizontal import Array

MOST_ENTRIES = 200_000
# The linear program's time, and that where the iterates have already shown what is wrong.
MOST_SECONDS, FEW_SECONDS = 5.0, 0.3


def _transposed_product(matrix: sparse.csr_array, y: Array) -> Array:
    entries, out = matrix.tocoo(), np.zeros(len(y), object)
    np.add.at(out, entries.col, fractions(entries.data) * y[entries.row])
    return out


def _matrices(problem: Problem) -> tuple[sparse.csr_array, sparse.csr_array]:
    A, B = problem.A, problem.system.B
    assert isinstance(A, StoredOperator)
    if isinstance(B, StoredOperator):
        return as_sparse(A).matrix, as_sparse(B).matrix
    diagonal = np.zeros(problem.n) + (0.0 if problem.boxed else problem.hi)
    return as_sparse(A).matrix, sparse.diags_array(diagonal, format="csr")


def _program(problem: Problem) -> dict[str, Any]:
    """A linear program in y, and for an LCP two more vectors, whose optimum is negative."""
    A, B = _matrices(problem)
    n, unit = problem.n, abs(A).max() or 1.0
    if not isinstance(problem, LCPProblem):
        rows = sparse.vstack([(B + A).T, (B - A).T]) / unit
        return {"c": -problem.b, "A_ub": rows, "b_ub": np.zeros(2 * n), "bounds": (-1, 1)}
    # With M'y = up - down, the greatest y'M x over the box is hi'up - lo'down.
    lo, hi = problem.full_bounds()
    no_lo, no_hi = np.isinf(lo), np.isinf(hi)
    cost = [-problem.b, unit * np.where(no_hi, 0, hi), -unit * np.where(no_lo, 0, lo)]
    upper = [1.0 * no_hi, np.where(no_hi, 0, math.inf), np.where(no_lo, 0, math.inf)]
    return {
        "c": np.concatenate(cost),
        "A_eq": sparse.hstack([A.T / unit, -sparse.eye_array(n), sparse.eye_array(n)]),
        "b_eq": np.zeros(n),
        "bounds": np.column_stack(
            [np.append(-1.0 * no_lo, np.zeros(2 * n)), np.concatenate(upper)]
        ),
    }


def _proves(problem: Problem, y: Array) -> bool:
    A, B = _matrices(problem)
    Ay, yb = _transposed_product(A, y), y @ fractions(problem.b)
    if not isinstance(problem, LCPProblem):
        return yb > 0 and (_transposed_product(B, y) + abs(Ay) <= 0).all()
    lo, hi = problem.full_bounds()
    corner = np.where(Ay > 0, hi, np.where(Ay < 0, lo, 0.0))
    signs_fit = np.isinf(hi[y > 0]).all() and np.isinf(lo[y < 0]).all()
    return bool(signs_fit and np.isfinite(corner).all() and Ay @ fractions(corner) < yb)


class Certificate(Method):
    """The last stage of `auto`. It takes no step."""

    name = "certificate"
    proves_only = True

    def __init__(self, system: System, options: Options, ray: Vector | None = None) -> None:
        """`ray` is an iterate that has run away, whose direction may be the proof."""
        super().__init__(system, options)
        self.ray = ray

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        parts = [part for part in (system.A, system.B) if isinstance(part, StoredOperator)]
        if sum(part.matrix.size for part in parts) > MOST_ENTRIES:
            return ValueError(f"a certificate is sought for at most {MOST_ENTRIES} entries")
        return needs_entries(cls.name, system)

    def _candidates(self, run: Run) -> Iterator[Array]:
        problem = run.problem
        if self.ray is not None and 0 < largest(self.ray) < math.inf:
            # A rigid motion of an exact matrix has a few simple values.
            y = np.round(12 * self.ray / largest(self.ray))
            product = y @ _matrices(problem)[0]
            if np.isfinite(np.where(product > 0, problem.hi, problem.lo)[product != 0]).all():
                yield fractions(y)
        program = _program(problem)
        program["c"] /= largest(program["c"]) or 1.0
        allowed = MOST_SECONDS if self.ray is None else FEW_SECONDS
        seconds = max(min(allowed, run.deadline - time.perf_counter()), 1e-3)
        if np.isfinite(program["c"]).all():
            answer = linprog(**program, options={"time_limit": seconds})
            if answer.status == 0 and answer.fun < 0:
                # Where M'y must be zero exactly, only simple fractions have a chance.
                y = answer.x[: problem.n]
                yield np.array([Fraction(entry).limit_denominator(10**5) for entry in y])
                yield fractions(y)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        if any(_proves(run.problem, y) for y in self._candidates(run)):
            reason = "There is no solution: a Farkas certificate was checked exactly."
            raise Halt(Status.INFEASIBLE, reason)
        raise Halt(Status.BREAKDOWN, "No method applies.")
