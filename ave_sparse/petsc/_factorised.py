"""The serial methods that factorise, on PETSc's parallel direct solver."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._checks.arrays import Mask, TwoVectors, Vector
from .._engine.loop import Job, solve_within
from .._lcp.linear.factoriser import Factoriser
from .._lcp.linear.steps import StepSolver
from .._lcp.methods.base import LinearMethod, needs_bounds
from .._lcp.methods.interior_point import InteriorPoint
from .._lcp.methods.newton.iteration import Newton
from .._lcp.methods.pivoting.certificate import Certificate, row_factors
from .._lcp.methods.pivoting.farkas import LEFT_OF_ZERO, Rows
from .._lcp.problem import Jacobian, Problem, System, row_scale
from .._lcp.run import InnerRun, Run
from .._lcp.setup import LinearSetup
from .._result import Halt, Status
from .._system.parallel import Lookup
from ._direct import MISSING, ParallelFactoriser, package
from ._operator import SplitRows


class ByDirectSolver(LinearMethod):
    """Put before a serial method among a class's bases, it gives that the parallel factoriser."""

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        return None if package(system.A.ranks) else ValueError(f"method '{cls.name}': {MISSING}")

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        self.factoriser: Factoriser = setup.method(ParallelFactoriser)
        self.solver = DirectSteps(self.factoriser, None)


class DirectSteps(StepSolver):
    """Newton's steps, each by the factors of its own Jacobian."""

    def solve(self, run: Run, J: Jacobian, r: Vector, needed: float) -> Vector | None:
        factor = self.factoriser.latest
        try:
            if factor is None or factor.J.fingerprint() != J.fingerprint():
                factor = self.factoriser.factorise(J, run.resources)
        except MemoryError:
            raise Halt(Status.BREAKDOWN, "The direct solver ran out of memory.") from None
        return None if factor is None else factor.solve(run.problem.pool, r, max(needed, 1e-9))


class DistributedNewton(ByDirectSolver, Newton):
    """Semismooth Newton steps, each by the parallel direct solver."""

    accepts = ()


class DistributedInteriorPoint(ByDirectSolver, InteriorPoint):
    """The interior-point method, with each step by the parallel direct solver."""


@dataclass(kw_only=True)
class _SharedRows(Rows):
    """A rank's rows in a proof, whose sums down the columns take in the other ranks' rows."""

    #: The entries in other ranks' columns, and those columns' variables.
    outside: sparse.csr_array
    ghosts: Lookup

    def sums(self, y: Vector) -> TwoVectors:
        column, terms = super().sums(y)
        T = self.outside.T
        return self.ghosts.sum(column, T @ y), self.ghosts.sum(terms, abs(T) @ abs(y))


class DistributedCertificate(ByDirectSolver, Certificate):
    """Seeks a proof that there is no solution, along the last iterate of another method."""

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        return needs_bounds(cls.name, system) or super().refusal(system)

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        self.interior_point = setup.method(DistributedInteriorPoint)

    def _rows(self, problem: Problem, every_limit: bool) -> Rows:
        assert isinstance(problem.A, SplitRows)
        own = replace(super()._rows(problem, every_limit), ranks=problem.ranks)
        outside = sparse.diags_array(row_factors(problem)) @ problem.A.outside.tocsr()
        return _SharedRows(**vars(own), outside=outside, ghosts=problem.A.ghosts)

    def _ray(self, run: Run, ran_away: bool) -> Vector | None:
        """Return the last iterate, having run the interior-point method if nothing has run."""
        if run.ending is None:
            run = InnerRun(run.problem, run.tol, None, run.deadline)
            solve_within(run, [Job(self.interior_point)])
        return run.latest.x - run.problem.origin

    def _annulled(self, rows: Rows, y: Vector) -> Mask:
        """Constraints that contradict each other put no force on an unknown that has no bound."""
        free = super()._annulled(rows, y)
        multipliers = self.system.multipliers
        if multipliers is None or rows.ranks.nonzeros(y * ~multipliers):
            return free
        column, terms = rows.sums(y * row_scale(self.system))
        endless = np.isinf(np.where(column > 0, rows.hi, rows.lo))
        return free | (~multipliers & (endless | (abs(column) <= LEFT_OF_ZERO * terms)))

    def _seek(self, run: Run, wanted: Mask, ray: bool) -> bool | None:
        return super()._seek(run, wanted, ray=True)

    def _by_program(self, run: Run, rows: Rows, most: int) -> None:
        """Leave the question open, since a linear program would gather the matrix."""
