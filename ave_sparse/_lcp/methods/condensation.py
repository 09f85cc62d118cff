"""One sparse factorisation or a few, and a small dense LCP for the unknowns in doubt.

An iteration solves the problem exactly, but with only the bounds of a working set. Variables that
prove to be on the wrong side then join that set. Where they are too many, a sample of them comes
first, and brings the rest almost into place. If many are wrong even then, the matrix is factorised
again, with those held that now touch their bounds.

Source: Gill, Murray, Saunders and Wright, A Schur-complement method for sparse quadratic
programming, in Reliable Numerical Computation (1990), 113-138.
"""

import numpy as np

from ..._checks.arrays import Mask, Places, Vector
from ..._engine.budget import Budget
from ..._engine.loop import Job, solve_within
from ..._engine.method import out_of_memory
from ..._linalg.quasi_definite import QuasiDefinite
from ..._linalg.resources import Check
from ..._linalg.supernodal import TooWide
from ..._result import Halt, Status
from ..._system.memory import fits
from ..._thresholds import ACCURATE, FEW_ROWS, NEGLIGIBLE
from .. import costs
from ..error import Correction, Look
from ..problem import LCPProblem, Problem
from ..reductions.condensation import Condensed, SchurComplement
from ..run import InnerRun, Run
from ..structure.diagonal import has_definite_diagonal
from ..structure.roles import roles
from ..structure.saddle import saddle_form
from .active_set import settled
from .base import Iterates, LinearMethod, Need, needs_bounds, needs_entries, needs_sparse
from .interior_point import InteriorPoint
from .newton.iteration import Newton
from .runaway import is_runaway, runaway

#: The methods that are tried in turn on the dense problem.
DENSE_ROUTE = (Newton, Budget(10, window=20)), (InteriorPoint, Budget()), (Newton, Budget(40, 10))
# Another factorisation pays while the last has left at most this share of the wrong variables.
FEWER = 0.9
# On plates and shells they can grow by up to this factor, and the working set then mends them.
SETBACK = 1.5

needs_convexity = Need(
    lambda system: not system.A.n or saddle_form(system) is not None,
    "needs a convex problem, whose matrix is symmetric but for factors on its rows; use 'auto'",
)


def _touching(problem: Problem, x: Vector, F: Vector) -> Mask:
    """Mark the variables that are beyond a bound, or press on one."""
    lo, hi = problem.lo, problem.hi
    return (x < lo) | (x > hi) | ((x == lo) & (F >= 0)) | ((x == hi) & (F <= 0))


def _wrong(problem: LCPProblem, schur: SchurComplement, x: Vector, F: Vector) -> Places:
    """List the variables outside the working set that have passed a bound or pull away from one."""
    beyond = x != problem.project(x)
    pulled = roles(problem).moving & ~_touching(problem, x, F)
    wrong = np.where(schur.free, beyond, pulled)
    wrong[schur.working] = False
    return np.flatnonzero(wrong)


def _step(run: Run, schur: SchurComplement, x: Vector, F: Vector) -> Vector:
    """Solve the problem with only the bounds of the working set."""
    assert isinstance(run.problem, LCPProblem)
    condensed = Condensed(run.problem, schur, x, F)
    dense = condensed.problem
    # One compiled call often solves a tiny problem, and the loop would cost far more.
    if 0 < dense.n <= FEW_ROWS and has_definite_diagonal(dense.system):
        z = settled(dense, dense.project(condensed.start))
        if z is not None and dense.evaluate(z)[1] <= ACCURATE * dense.at_origin[1]:
            return condensed.back(z)
    inner = InnerRun(dense, ACCURATE, condensed.start, run.deadline)
    solve_within(inner, (Job(schur.dense().method(kind), budget) for kind, budget in DENSE_ROUTE))
    return condensed.back(inner.best.x)


def _require_progress(run: Run, x: Vector, last_merit: float) -> None:
    """Halt unless a step that left every variable on its right side has halved the merit."""
    if run.latest.merit < last_merit / 2:
        return
    # A body that falls through a wide gap has a huge x too, but then it comes to rest.
    if run.best.merit > NEGLIGIBLE and is_runaway(run.problem, x):
        raise runaway()
    raise Halt(Status.DIVERGED, "Refining the condensed solution gains nothing.")


class Condensation(LinearMethod):
    """Few sparse factorisations, and a dense problem for the unknowns that may touch a bound."""

    name = "condensation"
    needs = (needs_bounds, needs_entries, needs_sparse, needs_convexity)
    maxiter = 40

    #: The factorisation and its working set, which the next solve takes over.
    schur: SchurComplement | None = None
    #: Whether that holds no variable at a bound, and so suits any load.
    neutral = False
    #: The unknowns in which the energy is known to be convex.
    convex: Mask | bool = False

    def flops_within(self, problem: LCPProblem, flops: float, check: Check) -> float | None:
        """Estimate a solve's cost, unless its factorisation exceeds these flops or the memory."""
        symmetric = self.factoriser.symmetric
        if symmetric is None:
            return None
        if self.schur is not None:
            return 0.0
        kinds = roles(problem)
        try:
            *_, analysis = symmetric.analysis_for(kinds.unheld, check, costs.widest_front(flops))
        except (TooWide, MemoryError):
            return None
        if analysis.flops > flops or not fits(analysis.bytes):
            return None
        return costs.condensation(analysis.flops, analysis.entries, int(kinds.bounded.sum()))

    def iterate(self, run: Run, x: Vector) -> Iterates:
        problem, symmetric = run.problem, self.factoriser.symmetric
        assert isinstance(problem, LCPProblem)
        if symmetric is None:
            raise Halt(Status.BREAKDOWN, "The matrix is not positive semidefinite.")
        pinned = symmetric.scaling.pinned
        if pinned is not None:
            x = problem.project(np.where(pinned, problem.b / problem.A.weight, x))
        try:
            yield from self._iterations(run, problem, symmetric, x)
        except MemoryError as error:
            raise out_of_memory(error) from None

    def _iterations(
        self, run: Run, problem: LCPProblem, symmetric: QuasiDefinite, x: Vector
    ) -> Iterates:
        moving, bounded, unheld, _ = roles(problem)
        # Closed contacts join bodies, so factors with them are far dearer than the first, and a
        # larger working set pays.
        joins_bodies = (moving != unheld).any()

        def factorise(held: Mask | None) -> SchurComplement:
            """Factorise with these variables held. With None, the factors suit any load."""
            self.schur = None  # So that its memory is used again.
            self.neutral = held is None
            free = unheld if held is None else moving & ~held
            schur = SchurComplement(symmetric, free, run.resources)
            schur.batch *= 2 if joins_bodies else 1
            first = schur.supports
            if self.neutral and len(first):  # A floating body needs some bounds to rest on.
                first = np.union1d(first, schur.sample(np.flatnonzero(bounded), schur.batch))
            self._extend(run, schur, first)
            if self.neutral:
                self.convex = schur.convex_in()
            return schur

        F, _ = run.evaluate(x)
        if self.schur is not None and (self.neutral or not run.cold):
            schur = self.schur
        else:
            touching = _touching(problem, x, F) & bounded
            shows_the_bounds = not run.cold and np.count_nonzero(touching) > FEW_ROWS
            schur = factorise(touching if shows_the_bounds else None)

        to_sample = self.neutral
        fewest_wrong = last_merit = np.inf
        while True:
            x = _step(run, schur, x, F)
            F, _ = problem.evaluate(x)
            wrong = _wrong(problem, schur, x, F)
            count, batch = len(wrong), schur.batch
            # A first step that heeds no bound at all only shows where to take the sample.
            if len(schur.working) or not (count and to_sample):
                yield problem.project(x), None
            if not count:
                _require_progress(run, x, last_merit)
                last_merit = run.latest.merit
                continue
            last_merit = np.inf

            room = costs.MOST_BATCHES * batch - len(schur.working)
            factorising_pays = False
            if count > batch and not to_sample:
                if count >= fewest_wrong and count > min(room, SETBACK * fewest_wrong):
                    raise Halt(Status.DIVERGED, "Too many variables go on changing sides.")
                factorising_pays = count < FEWER * fewest_wrong and not joins_bodies
                fewest_wrong = min(count, fewest_wrong)

            if to_sample and room >= batch:
                self._extend(run, schur, schur.sample(wrong, costs.sample(count, batch)))
            elif count <= room and not factorising_pays:
                self._extend(run, schur, wrong)
            else:
                del schur  # Two factorisations must not be in memory at once.
                schur = factorise(_touching(problem, x, F))
                x = problem.project(x)
                F, _ = problem.evaluate(x)
            to_sample = False

    def _extend(self, run: Run, schur: SchurComplement, variables: Places) -> None:
        """Add variables to the working set, and keep the result for the next solve."""
        self.schur = None  # Ctrl-C may leave it half done, and no solve must inherit that.
        if len(variables):
            schur.extend(variables, run.resources)
        self.schur = schur

    def correction(self, run: Run, look: Look) -> Correction | None:
        """Take another step, unless it cannot move a free variable or its factors may mislead."""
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
        if pinned is not None:
            immobile &= ~pinned
        if immobile.any():
            return super().correction(run, look) if candidate.last else None
        F = np.where(candidate.held, candidate.F, look.r)
        return Correction(candidate.x - _step(run, schur, candidate.x, F))

    def shows_convexity(self, run: Run) -> bool:
        fixed = run.problem.lo == run.problem.hi
        return bool(np.all(fixed | self.convex))
