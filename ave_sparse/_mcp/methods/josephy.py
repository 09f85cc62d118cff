"""Josephy's Newton method for nonlinear complementarity, with safeguards in the manner of PATH.

1. Newton: solve the linearised LCP roughly, and search along the way to its solution.
2. If that LCP has no solution, or the search sticks, mend the slopes that vanish or fall with a
   proximal term, and let the merit rise. A watchdog returns to the best point if that fails.
3. Then put a heavy proximal term on every variable. Such steps follow the flow ``dx/dt = -F(x)``,
   which can climb out of a local minimum of the merit. Return to Newton below that minimum.
4. If the flow leads nowhere, start again: from the origin, and then from random points.

Sources: Josephy, Newton's method for generalized equations, University of Wisconsin (1979). Dirkse
and Ferris, The PATH solver, Optim. Methods Softw. 5 (1995), 123-156. Chamberlain, Powell,
Lemarechal and Pedersen, The watchdog technique, Math. Program. Study 16 (1982), 1-17.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator

import numpy as np

from ..._checks.arrays import Vector, length
from ..._engine.method import Method, Step
from ..._result import Halt, Status
from ..false_convergence import fades, hidden_rounding
from ..linearisation import Linearisation
from ..run import NonlinearRun
from ..scales import Scales
from .proximal import has_falling_row, proximal_term
from .steps import Search, Trial, linear_solution

# Subproblems are solved to a tolerance between these. Up to `SMALL` unknowns, digits are free.
ROUGH, FINE, SMALL = 0.1, 1e-9, 200
# The search may rise to the worst merit of this many points, and so cut across a curved valley.
MEMORY = 3
# Newton's steps are stuck if this many do not bring the merit down by a tenth.
PATIENCE = 6
# In a large problem, a step that the merit cuts to less than this is left to the watchdog.
TIMID = 0.1
# The watchdog waits this many steps for a better point, and this many more for each cell along a
# square mesh: a front advances by a cell in a step or two, and the merit falls only behind it.
WATCHED, WATCHED_PER_CELL = 15, 2
# Its subproblems are solved to this. Rougher steps misplace a front.
WATCHED_TOL = 1e-3
# The weight of the term that every variable gets when a subproblem has no solution without it.
LIGHTEST = 1e-4
# The flow gets this many subproblems: enough to double a variable's size 40 times.
FLOW_STEPS = 60
# The proximal weight is changed by this factor. At 1 the Jacobian is diagonally dominant.
REWEIGHT, HEAVIEST = 4.0, 1e12
# After this many returns from the flow to Newton, the two are undoing each other's work.
ESCAPES = 8
# Random starts are a fair bet only in few dimensions.
RESTARTS = 10

Steps = Generator[Step, None, Linearisation]


class Josephy(Method):
    """Newton's method with an LCP for each step, a line search and proximal steps."""

    name = "josephy"
    accepts = ("jac_sparsity", "near_nullspace", "hierarchy", "preconditioner")
    advice = "try another x0"
    maxiter = 1000

    def iterate(self, run: NonlinearRun, x: Vector) -> Iterator[Step]:
        start = run.linearised(x)
        assert start is not None
        #: How far each variable has been from the origin.
        self.peak = abs(start.offset)
        #: Whether the watchdog has yet to fail.
        self.watchful = True
        for restarts, here in enumerate(self._starts(run, start)):
            if restarts:
                yield here.x, None
            for _ in range(ESCAPES):
                stuck = yield from self._newton(run, here)
                if self.watchful:
                    here = yield from self._watchdog(run, stuck)
                    self.watchful = here is not stuck
                    if self.watchful or len(x) > SMALL:
                        continue
                here = yield from self._flow(run, stuck)
                if here is stuck:
                    break
            if (restarts or len(x) > SMALL) and run.at_rounding_floor():
                raise Halt(Status.STALLED, "Error in fun or in its Jacobian bars further progress.")
        raise Halt(Status.DIVERGED, "Neither Newton's steps nor proximal ones settle.")

    def _starts(self, run: NonlinearRun, start: Linearisation) -> Iterator[Linearisation]:
        """Random points lie by turns nearer to the origin than the start, and further from it."""
        yield start
        problem, n = run.problem, len(start.x)
        points = [problem.origin.copy()] if start.offset.any() else []
        generator, size = np.random.default_rng(0), Scales(start, np.zeros(n)).x
        for attempt in range(RESTARTS if n <= SMALL else 0):
            reach = size * 2.0 ** (attempt * (-1) ** attempt)
            lower, upper = (problem.project(problem.origin + side) for side in (-reach, reach))
            points.append(problem.project(lower + generator.random(n) * (upper - lower)))
        for x in points:
            if (there := self._arrive(run, start, x, problem.value(x))) is not None:
                yield there

    def _arrive(
        self, run: NonlinearRun, here: Linearisation, x: Vector, F: Vector
    ) -> Linearisation | None:
        """The linearisation at x, unless it is of no use."""
        there = run.linearised(x, F)
        if there is None or fades(here, there):
            return None
        self.peak = np.maximum(self.peak, abs(there.offset))
        return there

    def _newton(self, run: NonlinearRun, here: Linearisation) -> Steps:
        """Yields iterates, and returns the best when they stick."""
        recent = deque([(here.x, here.F)], maxlen=MEMORY)
        # The merit's units move with x, so only a point below all recent records breaks a cycle.
        records = deque(recent, maxlen=2 * PATIENCE)
        best, idle, cold = here, 0, True
        small = len(here.x) <= SMALL
        tol = roughest = FINE if small else ROUGH
        hasty = self.watchful and not small
        while idle < PATIENCE and not (hasty and has_falling_row(here)):
            target = linear_solution(run.inner, here, tol, cold=cold)
            run.keep_time()
            if target is None:
                break
            scales = Scales(here, abs(target - here.x))
            search = Search(run, here, target, scales)
            here.noise = hidden_rounding(here, search.step, run.tol)
            if here.noise.any() and here.residual(run.tol) <= run.tol:
                yield here.x, None
            may_rise = idle < PATIENCE // 2
            ceiling = max(scales.merit(*point) for point in recent) if may_rise else search.merit
            trial = search.backtrack(ceiling)
            if hasty and (trial is None or trial.t < TIMID):
                break
            fruitless = trial is None or not trial.merit < 0.5 * search.merit
            if (fruitless or search.leaps) if small else (search.leaps and not search.has_energy):
                search, trial = self._steadied(run, search, trial, tol)
            if trial is None:
                break
            trial = search.land(search.extend(trial), self.peak)
            if (there := self._arrive(run, here, trial.x, trial.F)) is None:
                break
            yield there.x, None
            cold = trial.t < 1
            tol = roughest if cold else min(self._forcing(run, search, trial), roughest)
            here, idle = there, idle + 1
            recent.append((here.x, here.F))
            if trial.merit < 0.9 * min(search.scales.merit(*point) for point in records):
                best, idle = here, 0
                records.append(recent[-1])
        return best

    def _watchdog(self, run: NonlinearRun, stuck: Linearisation) -> Steps:
        """Yields steps that need not lower the merit, and returns the best point, or `stuck`."""
        here, n = stuck, len(stuck.x)
        best, idle, weight, reach = stuck, 0, 0.0, np.zeros(n)
        while idle < WATCHED + WATCHED_PER_CELL * n**0.5 and weight <= 1:
            scales = Scales(here, reach)
            shift = proximal_term(here, scales) + weight * scales.F / scales.x
            target = linear_solution(run.inner, here, WATCHED_TOL, shift=shift)
            run.keep_time()
            idle += 1
            if target is None:
                weight = max(10 * weight, LIGHTEST)
                continue
            search = Search(run, here, target, scales)
            if (trial := search.restrain()) is None:
                break
            trial = search.land(trial, self.peak)
            if (there := self._arrive(run, here, trial.x, trial.F)) is None:
                break
            yield there.x, None
            if trial.merit < 0.9 * scales.merit(best.x, best.F):
                best, idle = there, 0
            here, reach = there, abs(there.x - here.x)
            weight = weight / 10 if weight > LIGHTEST else 0.0
        return best

    def _steadied(
        self, run: NonlinearRun, search: Search, trial: Trial | None, tol: float
    ) -> tuple[Search, Trial | None]:
        """A lightly damped step, if it does well, in place of one that drifts along a null space.

        The damping falls with the merit, as Levenberg and Marquardt's does, to converge as fast.
        """
        here = search.here
        scales = Scales(here, np.zeros(len(here.x)))
        merit = scales.merit(here.x, here.F)
        shift = min(merit, 1.0) * scales.F / scales.x
        rival = merit if trial is None else min(scales.merit(trial.x, trial.F), merit)
        # Beside a degenerate solution, the linearisation may have solutions only far away.
        for pinned in (False, True) if here.held.any() else (False,):
            target = linear_solution(run.inner, here, tol, shift=shift, pinned=pinned)
            if target is not None:
                steady = Search(run, here, target, scales)
                if (other := steady.at(1.0)).merit < max(merit / 2, 0.9 * rival):
                    return steady, other
        return search, trial

    def _forcing(self, run: NonlinearRun, search: Search, trial: Trial) -> float:
        """The next subproblem's tolerance: what the next linearisation will be good for."""
        here, scales = search.here, search.scales
        error = trial.F - here.F - here.J.matvec(trial.x - here.x)
        inside = (trial.x > run.problem.lb) & (trial.x < run.problem.ub)
        # The error is quadratic in the step, and the step is proportional to the merit.
        merit = search.merit or 1.0
        expected = length(error * inside / scales.F) / merit * (trial.merit / merit)
        enough = 0.3 * run.tol / max(run.latest.merit, run.tol)
        return max(FINE, enough, 0.3 * expected)

    def _flow(self, run: NonlinearRun, stuck: Linearisation) -> Steps:
        """Yields proximal steps, and returns a point that is better than `stuck`, or that."""
        here, weight, reach = stuck, 1.0, np.zeros(len(stuck.x))
        tol = FINE if len(here.x) <= SMALL else ROUGH
        for _ in range(FLOW_STEPS):
            scales = Scales(here, reach)
            shift = weight * scales.F / scales.x
            target = linear_solution(run.inner, here, tol, shift=shift)
            run.keep_time()
            there = None
            if target is not None:
                search = Search(run, here, target, scales)
                downstream = (here.F / scales.F) @ (search.step / scales.x) < 0
                trial = search.at(1.0)
                left = scales.merit(target, trial.F + shift * search.step)
                if downstream and left <= 0.5 * search.merit:
                    there = self._arrive(run, here, trial.x, trial.F)
            if there is None:
                if (weight := weight * REWEIGHT) > HEAVIEST:
                    break
                continue
            yield there.x, None
            if trial.merit < 0.5 * scales.merit(stuck.x, stuck.F):
                return there
            if left <= 0.2 * search.merit:
                weight /= REWEIGHT
            # A variable that passes through zero keeps some of its size.
            here, reach = there, np.maximum(abs(search.step), scales.x / 2)
        return stuck
