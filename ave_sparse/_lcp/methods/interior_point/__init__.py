"""A primal-dual interior-point method, for singular, degenerate and badly conditioned problems.

It converges where the problem is monotone, as with a positive semidefinite M. Like PIQP, it works
in equilibrated units, regularises every step with a proximal term, and judges its progress by the
gap and the infeasibility alone. `path` takes a step, `box_path` and `ave_path` pose the two
problems, and `crossover` ends on the bounds.

Source: Schwan, Jiang, Kuhn and Jones, PIQP: a proximal interior-point quadratic programming solver,
IEEE Conference on Decision and Control (2023).
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from enum import Enum, auto
from itertools import product

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...._linalg.quasi_definite import USUAL_LEVEL
from ...._result import Halt, Status
from ...._system.memory import TooLarge
from ...problem import AVEProblem, LCPProblem, System
from ...problem.base import EPS
from ...run import Run
from ...setup import LinearSetup
from ..base import LinearMethod, needs_entries
from ..runaway import UNBALANCED, runaway
from .ave_path import AVEPath
from .box_path import BoxPath
from .path import Path

# A start that is too large costs a step or two, and one that is too small can cost all.
START_SIZES = (3.0, 3e4)
# The first crossover waits for the gap to fall by this, and each later one by `AGAIN` more.
FIRST, AGAIN = 1e-6, 0.03
# It also waits until no more than this share of the pairs change sides in a step.
SETTLED = 0.002
# The path is lost if neither the gap nor the infeasibility halves in this many steps.
PATIENCE = 8
# Regularisation lets x grow by about 1e10 times the infeasibility a step, if nothing solves it.
RUNAWAY = 1e7
# Once the path is lost, this much growth is suspect.
GROWN = 1e4


class End(Enum):
    """How a path ended, short of a solution."""

    NEAR = auto()
    LOST = auto()
    RUNAWAY = auto()


class InteriorPoint(LinearMethod):
    """A predictor-corrector method with a crossover, for singular and ill-conditioned problems."""

    name = "interior-point"
    maxiter = 300
    patience = 25

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        self.factoriser = setup.factoriser

    @property
    def _barely_indefinite(self) -> bool:
        return (latest := self.factoriser.latest) is not None and latest.barely_indefinite

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        return needs_entries(cls.name, system)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        factoriser = self.factoriser
        try:
            factoriser.require_room(run.keep_time)
            for path, size in self._starts(run):
                path.level = USUAL_LEVEL
                path.start(size)
                if (end := (yield from self._follow(run, path))) == End.NEAR:
                    break
            if end == End.RUNAWAY:
                raise runaway()
        except MemoryError as error:
            reason = str(error) if isinstance(error, TooLarge) else "Memory ran out."
            raise Halt(Status.BREAKDOWN, reason, "Free some memory, or try 'newton'.") from None
        if self._barely_indefinite:
            raise Halt(
                Status.STALLED, "The matrix is barely indefinite, as rounded data leaves it."
            )
        raise Halt(Status.BREAKDOWN, "The interior-point steps make no more progress.")

    def _starts(self, run: Run) -> Iterator[tuple[Path, float]]:
        """From a poor start x can run away though there is a solution, so there are several."""
        problem = run.problem
        if isinstance(problem, AVEProblem):
            yield from product([AVEPath(run, self.factoriser, problem)], START_SIZES)
            return
        assert isinstance(problem, LCPProblem)
        path = BoxPath(run, self.factoriser, problem)
        for size in START_SIZES:
            yield path, size
            if path.reaches_a_far_limit():
                yield from product([BoxPath(run, self.factoriser, problem, True)], START_SIZES)
                return

    def _follow(self, run: Run, path: Path) -> Generator[Step, None, End]:
        start, top = max(path.size_of(path.x), math.sqrt(path.gap)), path.gap
        cross_below, idle = FIRST, 0
        least_gap = least_infeasibility = math.inf
        while True:
            t = path.advance()
            gap, reach = path.gap, path.size_of(path.x)
            if not gap + reach < math.inf:
                break
            if path.reaches_a_far_limit():
                return End.LOST
            yield path.point(), None
            top, rounding = max(top, gap), EPS * reach
            # A gap that runs ahead of the infeasibility, or either below rounding, is no progress.
            infeasible = path.infeasibility > 100 * rounding
            closer = infeasible and path.infeasibility < least_infeasibility / 2
            narrower = max(rounding**2, EPS**2 * top) < gap < least_gap / 2
            idle = 0 if closer or narrower else idle + 1
            least_infeasibility = path.infeasibility if closer else least_infeasibility
            least_gap = gap if narrower else least_gap
            if reach > RUNAWAY * start and path.infeasibility > 1e-6 * start and idle >= 3:
                break
            arrived = not infeasible and gap <= rounding**2 and idle > 0
            lost, near = arrived or idle >= PATIENCE or t < 1e-12, gap <= FIRST * top
            settled = path.changes <= SETTLED * path.count or gap < 1e-14 * top
            if lost or (settled and gap <= cross_below * top and not (idle > 1 and near)):
                cross_below = AGAIN * gap / (top or 1.0)
                yield from path.crossover()
            if not lost:
                continue
            # Beside an x that has grown so, the infeasibility only looks like rounding.
            grown = reach > GROWN * start
            if grown and run.best.merit > UNBALANCED:
                break
            if near and not (infeasible or grown or self._barely_indefinite):
                raise Halt(Status.STALLED)
            return End.NEAR if near and not grown else End.LOST
        return End.RUNAWAY
