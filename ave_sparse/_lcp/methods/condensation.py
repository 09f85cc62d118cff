"""One sparse factorisation or a few, and a small dense LCP for the unknowns in doubt.

An iteration solves the problem exactly, but with only the bounds of a working set. Variables that
prove to be on the wrong side then join that set. Where they are too many, a sample of them comes
first, and brings the rest almost into place. If many are wrong even then, the matrix is factorised
again, with those held that now touch their bounds.

Source: Gill, Murray, Saunders and Wright, A Schur-complement method for sparse quadratic
programming, in Reliable Numerical Computation (1990), 113-138.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..._checks.arrays import Vector
from ..._engine.budget import Budget
from ..._engine.loop import Job, solve_within
from ..._engine.method import Step
from ..._kernels.active_set import settle
from ..._linalg.quasi_definite import QuasiDefinite
from ..._linalg.supernodal import Check, Mask, TooWide
from ..._operators import SparseOperator, StoredOperator
from ..._result import Halt, Status
from ..._system.memory import TooLarge, fits
from .. import costs
from ..error import Correction, Look
from ..problem import LCPProblem, Problem, System
from ..reductions.condensation import Condensed, Indices, SchurComplement
from ..run import InnerRun, Run
from ..setup import LinearSetup
from ..structure.roles import Roles, roles
from ..structure.saddle import saddle_form
from .base import LinearMethod, needs_bounds, needs_entries
from .interior_point import InteriorPoint
from .newton.iteration import Newton
from .runaway import UNBALANCED, is_runaway, runaway

# The dense problem is solved this far, so that the last iteration seldom needs another.
DENSE_TOL = 1e-10
DENSE_ROUTE = (Newton, Budget(10, window=20)), (InteriorPoint, Budget()), (Newton, Budget(40, 10))
# Another factorisation pays while the last has left at most this share of the wrong variables.
FEWER = 0.9
# Their number may fail to fall this many times.
PATIENCE = 1


def _touching(problem: LCPProblem, x: Vector, F: Vector) -> Mask:
    """The variables that are beyond a bound, or press on one."""
    lo, hi = problem.lo, problem.hi
    return (x < lo) | (x > hi) | ((x == lo) & (F >= 0)) | ((x == hi) & (F <= 0))


def _sample(schur: SchurComplement, variables: Indices, size: int) -> Indices:
    """Spread evenly over the mesh."""
    if len(variables) <= size:
        return variables
    return schur.in_order(variables)[np.linspace(0, len(variables) - 1, size).astype(int)]


def _with_neighbours(schur: SchurComplement, kinds: Roles, wrong: Indices, most: float) -> Indices:
    """A free boundary that has not yet arrived will pass those next."""
    near = np.zeros(len(schur.free), bool)
    near[schur.symmetric.A.matrix[wrong].indices] = True
    near &= kinds.bounded
    near[wrong], near[schur.working] = True, False
    return np.flatnonzero(near) if np.count_nonzero(near) <= most else wrong


def _settled(dense: Problem, start: Vector) -> Vector | None:
    """A tiny problem's solution, if one compiled call finds it. The loop costs far more."""
    A, z = dense.A, dense.project(start)
    if not (isinstance(A, StoredOperator) and 0 < A.n <= costs.TINY and A.diagonal.all()):
        return None
    found = settle(A.as_array(), dense.b, dense.lo, dense.hi, z)
    return z if found and dense.evaluate(z)[1] <= DENSE_TOL * dense.at_origin[1] else None


class Condensation(LinearMethod):
    """Few sparse factorisations, and a dense problem for the unknowns that may touch a bound."""

    name = "condensation"
    maxiter = 40

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        if error := needs_bounds(cls.name, system) or needs_entries(cls.name, system):
            return error
        if not isinstance(system.A, SparseOperator):
            return TypeError(f"method '{cls.name}' needs {system.A.name} as a sparse matrix")
        if system.A.n and saddle_form(system) is None:
            return ValueError(
                f"method '{cls.name}' needs a convex problem, whose matrix is symmetric but for "
                "factors on its rows; use 'auto'"
            )
        return None

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        self.factoriser = setup.factoriser
        self.schur: SchurComplement | None = None
        #: Whether that holds no variable at a bound, and so suits any load.
        self.neutral = False
        #: The unknowns in which the energy is known to be convex.
        self.convex = np.zeros(self.system.A.n, bool)

    def flops_within(self, problem: LCPProblem, flops: float, check: Check) -> float | None:
        """The cost of a solve; None if its factorisation is beyond these flops, or does not fit."""
        if (symmetric := self.factoriser.symmetric) is None:
            return None
        if self.schur is not None:
            return 0.0
        kinds = roles(problem)
        try:
            analysis = symmetric.analysis_for(kinds.unheld, check, costs.widest_front(flops))[2]
        except (TooWide, MemoryError):
            return None
        if analysis.flops > flops or not fits(analysis.bytes):
            return None
        return costs.condensation(analysis.flops, analysis.entries, int(kinds.bounded.sum()))

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        if (symmetric := self.factoriser.symmetric) is None:
            raise Halt(Status.BREAKDOWN, "The matrix is not positive semidefinite.")
        problem = run.problem
        assert isinstance(problem, LCPProblem)
        if (pinned := symmetric.scaling.pinned) is not None:
            x = problem.project(np.where(pinned, problem.b / problem.A.weight, x))
        try:
            yield from self._iterations(run, problem, symmetric, x)
        except MemoryError as error:
            reason = str(error) if isinstance(error, TooLarge) else "Memory ran out."
            raise Halt(Status.BREAKDOWN, reason) from None

    def _factorise(self, run: Run, symmetric: QuasiDefinite, free: Mask, more: Mask | None) -> None:
        """If a body floats, a sample of the variables `more` joins the working set, to hold it."""
        self.schur, self.neutral = None, more is not None
        self.schur = schur = SchurComplement(symmetric, free, run.resources)
        if more is not None and len(schur.supports):
            sample = _sample(schur, np.flatnonzero(more), self._batch)
            self._extend(run, np.union1d(schur.supports, sample))
        else:
            self._extend(run, schur.supports)
        self.convex = schur.convex_in() if self.neutral else self.convex

    def _extend(self, run: Run, variables: Indices) -> None:
        # Ctrl-C may leave it half done, and the next solve must not inherit that.
        schur, self.schur = self._schur, None
        if len(variables):
            schur.extend(variables, run.resources)
        self.schur = schur

    @property
    def _schur(self) -> SchurComplement:
        assert self.schur is not None
        return self.schur

    @property
    def _batch(self) -> int:
        analysis = self._schur.factor.analysis
        return costs.batch(analysis.flops, analysis.entries, self._schur.symmetric.constrained)

    def _step(self, run: Run, x: Vector, F: Vector) -> Vector:
        """The solution with the working set's bounds alone."""
        condensed = Condensed(run.problem, self._schur, x, F)
        if (z := _settled(condensed.problem, condensed.start)) is None:
            inner = InnerRun(condensed.problem, DENSE_TOL, condensed.start, run.deadline)
            setup = self._schur.dense()
            solve_within(inner, (Job(setup.method(kind), budget) for kind, budget in DENSE_ROUTE))
            z = inner.best.x
        return condensed.back(z)

    def correction(self, run: Run, look: Look) -> Correction | None:
        """Another step, unless it cannot move a free variable, or its factors may mislead."""
        candidate, schur = look.candidate, self.schur
        if schur is None:
            return super().correction(run, look)
        if look.thorough and schur.regularised:
            # One more step costs far less than new factors, and most often leaves no doubt.
            has_tried = candidate.last or run.best.is_candidate
            return super().correction(run, look) if has_tried else None
        immobile = ~schur.free & candidate.free & ~candidate.undecided
        immobile[schur.working] = False
        pinned = schur.symmetric.scaling.pinned
        if (immobile if pinned is None else immobile & ~pinned).any():
            return super().correction(run, look) if look.candidate.last else None
        F = np.where(candidate.held, candidate.F, look.r)
        return Correction(candidate.x - self._step(run, candidate.x, F))

    def _wrong(self, problem: LCPProblem, x: Vector, F: Vector) -> Indices:
        beyond, pulled = x != problem.project(x), roles(problem).moving & ~_touching(problem, x, F)
        wrong = np.where(self._schur.free, beyond, pulled)
        wrong[self._schur.working] = False
        return np.flatnonzero(wrong)

    def _iterations(
        self, run: Run, problem: LCPProblem, symmetric: QuasiDefinite, x: Vector
    ) -> Iterator[Step]:
        kinds, F = roles(problem), run.evaluate(x)[0]
        if self.schur is None or (run.cold and not self.neutral):
            touching = _touching(problem, x, F) & kinds.bounded
            if run.cold or np.count_nonzero(touching) <= costs.LEAST_BATCH:
                self._factorise(run, symmetric, kinds.unheld, kinds.bounded)
            else:
                self._factorise(run, symmetric, kinds.moving & ~touching, None)
        to_sample, fewest, idle, last = self.neutral, math.inf, 0, math.inf
        while True:
            x = self._step(run, x, F)
            F = problem.evaluate(x)[0]
            wrong, batch, size = self._wrong(problem, x, F), self._batch, len(self._schur.working)
            if size or not (len(wrong) and to_sample):
                yield problem.project(x), None
            if not len(wrong):
                self._require_progress(run, x, last)
                last = run.latest.merit
                continue
            room, last = costs.MOST_BATCHES * batch - size, math.inf
            many = len(wrong) > batch and not to_sample
            if (idle := idle + (many and len(wrong) >= fewest)) > PATIENCE:
                raise Halt(Status.DIVERGED, "Too many variables go on changing sides.")
            pays = many and len(wrong) < FEWER * fewest and not symmetric.constrained
            fewest = min(fewest, len(wrong)) if many else fewest
            if to_sample and room >= batch:
                self._extend(run, _sample(self._schur, wrong, costs.sample(len(wrong), batch)))
            elif len(wrong) <= room and not pays:
                most = min(room, 1.5 * batch)
                self._extend(run, _with_neighbours(self._schur, kinds, wrong, most))
            else:
                self._factorise(run, symmetric, kinds.moving & ~_touching(problem, x, F), None)
                F = problem.evaluate(x := problem.project(x))[0]
            to_sample = False

    @staticmethod
    def _require_progress(run: Run, x: Vector, last: float) -> None:
        if run.latest.merit < 0.5 * last:
            return
        # A body that falls through a wide gap has a huge x too, but then it comes to rest.
        if run.best.merit > UNBALANCED and is_runaway(run.problem, x):
            raise runaway()
        raise Halt(Status.DIVERGED, "Refining the condensed solution gains nothing.")

    def shows_convexity(self, run: Run) -> bool:
        return not ((run.problem.lo < run.problem.hi) & ~self.convex).any()
