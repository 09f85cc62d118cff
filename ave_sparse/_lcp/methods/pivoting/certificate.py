"""Proving that a problem has no solution, by Farkas's lemma.

In an LCP, a row is not negative where x has no upper bound, and not positive where it has no lower
one. An AVE is the equations ``(A + B) u + (B - A) v = b`` in u, v >= 0. A monotone LCP that has no
solution always has such a proof. For a program it lies either in the constraints, which then
contradict each other, or in the other rows, and is then a ray along which the objective falls.

An iterate that has run away proposes the multiples, or else a linear program does.

Source: Cottle, Pang and Stone, The Linear Complementarity Problem (1992), chapters 2 and 3.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...._checks.arrays import Vector, largest
from ...._engine.method import Step
from ...._linalg.quasi_definite import USUAL_LEVEL
from ...._operators import as_sparse
from ...._result import Halt, Status
from ...problem import Jacobian, LCPProblem, Problem, System, row_scale, row_sizes
from ...run import Run
from ...setup import LinearSetup
from ...structure.saddle import saddle_form
from ..base import LinearMethod, needs_entries
from .enumeration import Enumeration
from .farkas import FEASIBILITY, ROUGH, Mask, Rows

# The limits of a linear program. HiGHS does not heed Ctrl-C.
MOST_ENTRIES, MOST_SECONDS = 200_000, 5.0
# Beyond this, the linear program is slow and ill-conditioned for a matrix that has a ray to offer.
FEW_ENTRIES = 20_000
# Each step of inverse iteration gains several digits, unless the matrix is all but singular twice.
INVERSE_ITERATIONS = 4
# A ray that nothing resists by this share of the terms is evidence, if no proof.
UNRESISTED = 1e-11

CHECKED = "Farkas's certificate of that was checked, to the rounding of the data."
INFEASIBLE = f"The program is infeasible: no x meets its constraints and bounds. {CHECKED}"
UNBOUNDED = f"The program is unbounded: its objective falls without limit along a ray. {CHECKED}"
UNRESISTED_RAY = "The load drives x along a ray that nothing resists, but for rounding error."


def row_factors(problem: Problem) -> Vector:
    """Powers of two that bring each row's largest entry near 1, or else its load."""
    sizes = row_sizes(problem.system)
    scale = np.where(sizes > 0, sizes, abs(problem.b))
    return np.ldexp(1.0, -np.frexp(scale)[1])


def _rows(problem: Problem, every_limit: bool) -> Rows:
    n, scale = problem.n, row_scale(problem.system)
    A, *others = (as_sparse(part).matrix for part in problem.system.local_entries)
    if isinstance(problem, LCPProblem):
        lo, hi = problem.full_bounds()
        signs = np.isinf(hi), np.isinf(lo)
        if not every_limit:
            near_lo, near_hi = problem.near_bounds(1 / scale)
            moving = near_lo < near_hi
            lo, hi = np.where(moving, near_lo, lo), np.where(moving, near_hi, hi)
            signs = signs[0] & moving, signs[1] & moving
    else:
        B = others[0] if others else sparse.diags_array(problem.hi + np.zeros(n))
        A, lo, hi = sparse.hstack([A + B, B - A]), np.zeros(2 * n), np.full(2 * n, np.inf)
        signs = np.ones(n, bool), np.ones(n, bool)
    exact = row_factors(problem)
    return Rows(sparse.csr_array(sparse.diags_array(exact) @ A), exact * problem.b, lo, hi, *signs)


def _only(rows: Rows, wanted: Mask) -> Rows:
    return replace(rows, rising=rows.rising & wanted, falling=rows.falling & wanted)


class Certificate(LinearMethod):
    """Only seeks a proof that there is no solution, and takes no step."""

    name = "certificate"
    proves_only = True

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        self.factoriser = setup.factoriser
        #: An iterate that has run away, and whether it is a proof but for its last digits.
        self.ray: Vector | None = None
        self.nearly = False

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        return needs_entries(cls.name, system)

    def _rows(self, problem: Problem, every_limit: bool) -> Rows:
        return _rows(problem, every_limit)

    def _ray(self, run: Run, ran_away: bool) -> Vector | None:
        return run.latest.x - run.problem.origin if ran_away else None

    def _annulled(self, rows: Rows, y: Vector) -> Mask:
        """The rows in which the matrix must annul the ray."""
        return (abs(y) > ROUGH) | (rows.rising & rows.falling)

    def _by_ray(self, run: Run, rows: Rows) -> bool:
        """Inverse iteration leaves the part of the ray that the matrix annuls."""
        problem, form = run.problem, saddle_form(self.system)
        if self.ray is None or form is None or not 0 < problem.largest(self.ray) < np.inf:
            return False
        y = rows.signed(self.ray / problem.largest(self.ray))
        free = self._annulled(rows, y)
        J = Jacobian(self.system, free=free)
        if (factor := self.factoriser.factorise(J, run.resources, USUAL_LEVEL)) is None:
            return False
        y, exact = y * free, np.ldexp(1.0, np.frexp(row_scale(self.system))[1])
        for _ in range(INVERSE_ITERATIONS):
            y = y - factor.substitute(problem.A.multiply(y) * free)
            for cleaned in (y, y * (abs(y) > ROUGH * problem.largest(y))):
                if rows.refuted_by(multiples := cleaned * abs(form.factors) * exact):
                    return True
                self.nearly |= rows.refuted_by(multiples, UNRESISTED)
        return False

    def _by_program(self, run: Run, rows: Rows, most: int) -> bool | None:
        """Whether there is a proof; None if that stays in doubt."""
        if np.diff(rows.T.indptr) @ (rows.rising | rows.falling) > most:
            return None
        run.keep_time()
        found = rows.search(max(min(MOST_SECONDS, run.deadline - time.perf_counter()), 1e-3))
        if found is None:
            return None
        y, value = found
        if value > -FEASIBILITY:
            return False
        # The least multiples may be the rounding errors of zeros.
        tries = (y * (abs(y) > FEASIBILITY * largest(y)), y)
        return any(rows.refuted_by(rows.corrected(z, run.keep_time)) for z in tries) or None

    def _seek(self, run: Run, wanted: Mask, ray: bool) -> bool | None:
        """Among the `wanted` rows: first without far limits, whose size would drown the others."""
        near, every = (_only(self._rows(run.problem, flag), wanted) for flag in (False, True))
        if run.reduction is not None and run.tighter:
            for rows in (near, every):
                rows.lo, rows.hi = run.reduction.widened(rows.lo, rows.hi)
        with suppress(MemoryError):
            if ray and self._by_ray(run, near):
                return True
            most = FEW_ENTRIES if self.nearly else MOST_ENTRIES
            found = self._by_program(run, near, most)
            same = all(
                map(np.array_equal, *((r.lo, r.hi, r.rising, r.falling) for r in (near, every)))
            )
            return found if found or same else self._by_program(run, every, most)
        return None

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        ran_away = run.ending is not None and run.ending.doubt
        self.ray, self.nearly = self._ray(run, ran_away), False
        constraints, reason = self.system.multipliers, f"There is no solution. {CHECKED}"
        infeasible = constraints is not None and self._seek(run, constraints, ray=False)
        if infeasible:
            raise Halt(Status.INFEASIBLE, INFEASIBLE)
        others = np.ones(len(x), bool) if constraints is None else ~constraints
        if found := self._seek(run, others, ray=True):
            if constraints is not None and infeasible is False:
                raise Halt(Status.UNBOUNDED, UNBOUNDED)
            raise Halt(Status.INFEASIBLE, reason)
        none_exists = found is False and infeasible is False
        raise self._without_a_proof(run, ran_away, none_exists and not self.nearly)

    def _without_a_proof(self, run: Run, ran_away: bool, none_exists: bool) -> Halt:
        # After a runaway, only enumeration could say more.
        final = ran_away and not none_exists and Enumeration.refusal(self.system) is not None
        if self.nearly:
            program = self.system.multipliers is not None
            verdict = "It may be unbounded" if program else "There may be no solution"
            remedy = f"{verdict}; check the signs of the load, and what should hold x back."
            return Halt(Status.DIVERGED, UNRESISTED_RAY, remedy, diagnosis=True, final=final)
        convex = self.system.boxed and self.factoriser.symmetric is not None
        defeated = run.ending is not None and not ran_away
        if none_exists and convex and defeated and self.factoriser.fits(run.keep_time):
            # What has defeated the interior-point method would defeat long pivoting too.
            reason = "It is convex and seems to have a solution, but no method gets nearer."
            return Halt(Status.STALLED, reason, diagnosis=True, final=True)
        return Halt(Status.BREAKDOWN, "No proof was found that there is no solution.", final=final)
