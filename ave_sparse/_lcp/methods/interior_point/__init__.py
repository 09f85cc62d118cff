"""A primal-dual interior-point method, for singular, degenerate and badly conditioned problems.

It converges where the problem is monotone, as with a positive semidefinite M. Like PIQP, it works
in equilibrated units, regularises every step with a proximal term, and judges its progress by the
gap and the infeasibility alone. `path` takes a step, `box_path` and `ave_path` pose the two
problems, and `crossover` ends on the bounds.

Source: Schwan, Jiang, Kuhn and Jones, PIQP: a proximal interior-point quadratic programming solver,
IEEE Conference on Decision and Control (2023).
"""

import math
from collections.abc import Generator, Iterator
from enum import Enum, auto
from itertools import product

from ...._checks.arrays import Vector
from ...._engine.method import Step, out_of_memory
from ...._linalg.quasi_definite import USUAL_LEVEL
from ...._result import Halt, Status
from ...._thresholds import EPS, LOST, NEGLIGIBLE, PATIENCE, SETTLED
from ...costs import INTERIOR_POINT_STEPS
from ...run import Run
from ..base import Iterates, LinearMethod, needs_entries
from ..runaway import FAR, runaway
from .ave_path import AVEPath
from .box_path import BoxPath
from .path import Path

# A start that is too large costs a step or two, and one that is too small can cost all.
START_SIZES = (3.0, 3e4)
# The path is near its end, and the first crossover is tried, once the gap has fallen by this.
NEAR_THE_END = 1e-6
# Each later crossover waits for the gap to fall by this much more.
AGAIN = 0.03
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
    needs = (needs_entries,)
    maxiter = 300
    patience = 25

    def iterate(self, run: Run, x: Vector) -> Iterates:
        try:
            self.factoriser.require_room(run.keep_time)
            if self.factoriser.symmetric:
                # The prediction is rough, so half of the steps must repay it.
                self.factoriser.symmetric.reorder(INTERIOR_POINT_STEPS // 2, run.keep_time)
            for path, size in self._starts(run):
                path.level = USUAL_LEVEL
                path.start(size)
                if size == START_SIZES[0]:  # The huge start owes nothing to what has failed.
                    path.warm()
                end = yield from self._follow(run, path)
                if end == End.NEAR:
                    break
        except MemoryError as error:
            raise out_of_memory(error, "Free some memory, or try 'newton'.") from None
        if end == End.RUNAWAY:
            raise runaway()
        if self.factoriser.barely_indefinite:
            raise Halt(
                Status.STALLED, "The matrix is barely indefinite, as rounded data leaves it."
            )
        raise Halt(Status.BREAKDOWN, "The interior-point steps make no more progress.")

    def _starts(self, run: Run) -> Iterator[tuple[Path, float]]:
        """Yield several starts, since from a poor one x can run away though there is a solution."""
        path = (BoxPath if run.problem.boxed else AVEPath)(run, self.factoriser)
        for size in START_SIZES:
            yield path, size
            if path.reaches_a_far_limit():
                yield from product([BoxPath(run, self.factoriser, every_limit=True)], START_SIZES)
                return

    def _follow(self, run: Run, path: Path) -> Generator[Step, None, End]:
        """Step along the path and try crossovers on the way, until the steps make no progress."""
        largest_gap = path.gap
        first_size = max(path.size_of(path.x), math.sqrt(largest_gap))
        cross_below = NEAR_THE_END
        least_gap = least_infeasibility = math.inf
        idle_steps = 0
        while True:
            length = path.advance()
            gap, infeasibility = path.gap, path.infeasibility
            size = path.size_of(path.x)
            if not gap + size < math.inf:
                return End.RUNAWAY
            if path.reaches_a_far_limit():
                return End.LOST
            yield path.point(), None

            # A gap that runs ahead of the infeasibility, or either below rounding, is no progress.
            largest_gap = max(largest_gap, gap)
            rounding = EPS * size
            infeasible = infeasibility > 100 * rounding
            idle_steps += 1
            if infeasible and infeasibility < least_infeasibility / 2:
                least_infeasibility = infeasibility
                idle_steps = 0
            if max(rounding**2, EPS**2 * largest_gap) < gap < least_gap / 2:
                least_gap = gap
                idle_steps = 0
            # Regularisation lets x grow by about 1e10 times the infeasibility a step, if nothing
            # solves the problem.
            if size > FAR * first_size and infeasibility > 1e-6 * first_size and idle_steps >= 3:
                return End.RUNAWAY

            arrived = not infeasible and gap <= rounding**2 and idle_steps > 0
            lost = arrived or idle_steps >= PATIENCE or length < 1e-12
            near = gap <= NEAR_THE_END * largest_gap
            settled = path.changes <= SETTLED * path.count or gap < LOST * largest_gap
            stalling = near and idle_steps > 1
            if lost or (settled and gap <= cross_below * largest_gap and not stalling):
                cross_below = AGAIN * gap / (largest_gap or 1.0)
                yield from path.crossover()
            if lost:
                break
        # Beside an x that has grown so, the infeasibility only looks like rounding.
        if size > GROWN * first_size:
            return End.RUNAWAY if run.best.merit > NEGLIGIBLE else End.LOST
        if near and not (infeasible or self.factoriser.barely_indefinite):
            raise Halt(Status.STALLED)
        return End.NEAR if near else End.LOST
