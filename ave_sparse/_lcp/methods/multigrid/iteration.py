"""Truncated nonsmooth Newton multigrid, with a coarse-to-fine start.

One iteration:

1. Linearise at the present signs, and cut out the variables held at a bound.
2. Solve that system roughly, by a few V-cycles inside a Krylov method.
3. Add the correction, project onto the bounds, and sweep.
4. Keep the result if the energy fell enough. Otherwise search along the correction, and sweep.
5. While a free boundary moves, relax the variables near it, where the residual stands out.

So the energy never rises, and each iteration gains at least a fixed share of what sweeps alone
would. Without symmetry there is no energy, and the residual guards the step.

Source: Graeser and Kornhuber, Multigrid methods for obstacle problems, J. Comput. Math. 27 (2009),
1-44.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...._kernels import term
from ...problem import Problem
from ...run import Run

States = NDArray[np.int8]

SUFFICIENT = 1e-4
# A correction is solved until its residual falls by this factor. While signs and bounds still
# change, more accuracy would be wasted.
ROUGH, FINE = 0.1, 1e-3
# The start iterates on a level only if it is this much smaller than the last such level above.
COARSER = 0.3
# While more variables than this change state in an iteration, a free boundary is on the move.
MOVING = 10


class Coarser(NamedTuple):
    grid: Grid
    problem: Problem
    #: Turns a coarse point into a fine one, within the bounds.
    prolong: Callable[[Vector], Vector]


class Grid(Protocol):
    """A level of a hierarchy, with all those below it."""

    symmetric: bool
    #: The number of unknowns, on all ranks together.
    size: int
    #: Whether the levels below give it too poor a start for one iteration to mend.
    poorly_started: bool

    def smooth(self, problem: Problem, x: Vector) -> None:
        """Sweep forward and back, in place, without raising the energy."""

    def relax(self, problem: Problem, x: Vector, F: Vector, r: Vector) -> bool:
        """Relax where the residual r stands out, in x and F. Returns whether it did."""

    def linearise(self, problem: Problem, states: States) -> int:
        """Adopt these states for `correction`, and return how many changed."""

    def correction(self, problem: Problem, r: Vector, reduction: float) -> Vector:
        """Solve the linearised equations until r, which is overwritten, falls by `reduction`."""

    def coarsen(self, problem: Problem) -> Coarser | None:
        """The problem on the next level, if it can be posed there."""


class Position(NamedTuple):
    x: Vector
    F: Vector
    size: float
    #: The right-hand side of the correction, and the states that go with it.
    r: Vector
    states: States
    #: sum(residual**2 / diagonal), to which a sweep's gain in energy is proportional.
    squares: float


def _position(problem: Problem, x: Vector, F: Vector | None = None) -> Position:
    F, size = problem.evaluate(x) if F is None else (F, problem.norm(problem.violations(x, F)))
    r, states = np.empty(problem.n), np.empty(problem.n, np.int8)
    return Position(
        x, F, size, r, states, problem.total(term.linearise, problem.term, x, F, r, states)
    )


def _smoothed(grid: Grid, problem: Problem, x: Vector) -> Position:
    grid.smooth(problem, x)
    return _position(problem, x)


def _relaxed(grid: Grid, problem: Problem, here: Position) -> Position:
    """A correction moves a free boundary a cell or so. Relaxing near it moves it many."""
    x, F = here.x.copy(), here.F.copy()
    return _position(problem, x, F) if grid.relax(problem, x, F, here.r) else here


def line_minimum(problem: Problem, x: Vector, F: Vector, d: Vector) -> float:
    """A t in [0, 1] at or just before the least energy along x + t d, a segment within bounds."""
    start = problem.total(term.slope_along, problem.term, x, F, d)
    curvature = problem.dot(d, problem.A.matvec(d, problem.pool))
    if not start < 0:
        return 0.0
    if problem.boxed:
        return min(-start / curvature, 1.0) if curvature > 0 else 1.0

    def slope(t: float) -> float:
        return start + t * curvature + problem.total(term.term_slope, problem.term, x, t, d)

    low, high = 0.0, 1.0
    if slope(high) <= 0:
        return high
    while high - low > 0.05 * high > 1e-12:
        middle = (low + high) / 2
        low, high = (middle, high) if slope(middle) <= 0 else (low, middle)
    return low


def _step(grid: Grid, problem: Problem, here: Position, d: Vector, ceiling: float) -> Position:
    x = here.x
    # With bounds, shorter steps follow the projection's arc. The chord to a distant projected
    # point has kinks of high energy, and allows almost no step at all.
    for t in (1.0, 0.5, 0.2, 0.05) if problem.boxed or not grid.symmetric else (1.0,):
        there = _smoothed(grid, problem, problem.advance(x, t, d))
        if grid.symmetric:
            if problem.energy_change(x, here.F, there.x, there.F) <= -SUFFICIENT * here.squares:
                return there
        elif there.squares < ceiling:
            return there
    d = problem.advance(x, t, d) - x
    t = line_minimum(problem, x, here.F, d) if grid.symmetric else 0.0
    return _smoothed(grid, problem, problem.advance(x, t, d) if t else x.copy())


def _nested_restart(grid: Grid, problem: Problem, here: Position) -> Position | None:
    """A coarse-to-fine start made in mid-solve, if it is better than the present point.

    A correction moves a free boundary only a layer or two, and coarse levels have wider layers.
    With bounds, the levels solve for the change in x, so what has been gained is kept.
    """
    x = here.x
    if not problem.boxed:
        start = _nested_start(grid, problem, grid.size)
    else:
        shifted = problem.like(problem.system, -here.F, problem.lo - x, problem.hi - x)
        change = _nested_start(grid, shifted, grid.size)
        start = None if change is None else problem.advance(x, 1.0, change)
    if start is None:
        return None
    there = _smoothed(grid, problem, start)
    if grid.symmetric:
        return there if problem.energy_change(x, here.F, there.x, there.F) < 0 else None
    return there if there.squares < 10 * here.squares else None


def _positions(
    grid: Grid, problem: Problem, here: Position, needed: Callable[[float], float] | None
) -> Iterator[Position]:
    """Iterate. On the finest level, `needed` gives the reduction that would finish the solve."""
    recent, counts, restart_from = deque([here.squares], maxlen=5), list[int](), 3
    while True:
        counts.append(grid.linearise(problem, here.states))
        reduction = ROUGH
        if needed is not None:
            creeping = len(counts) >= restart_from and counts[-1] > max(counts[-2] / 2, 50)
            if creeping:
                there = _nested_restart(grid, problem, here)
                restart_from = len(counts) + 2 if there and grid.symmetric else 2 * len(counts)
                if there:
                    here = there
                    grid.linearise(problem, here.states)
            settled = len(counts) > 1 and counts[-1] <= 1e-4 * grid.size
            reduction, last = FINE if settled else ROUGH, 0.5 * needed(here.size)
            # Finish now if that takes little more.
            reduction = last if last > 0.1 * reduction else reduction
        d = grid.correction(problem, here.r, reduction)
        # Moving a free boundary can raise the residual for a few steps before it falls.
        before, here = here.states, _step(grid, problem, here, d, max(recent))
        if np.count_nonzero(before != here.states) > MOVING:
            here = _relaxed(grid, problem, here)
        recent.append(here.squares)
        yield here


def _nested_start(grid: Grid, problem: Problem, above: int) -> Vector | None:
    """The next level's answer, interpolated. It brings the free boundary almost into place.

    `above` is the size of the next finer level that will be iterated on.
    """
    if (coarser := grid.coarsen(problem)) is None:
        return None
    below, coarse = coarser.grid, coarser.problem
    solved = below.size < COARSER * above
    start = _nested_start(below, coarse, below.size if solved else above)
    x = coarse.origin.copy() if start is None else start
    below.smooth(coarse, x)
    poor = start is None or below.poorly_started
    if solved or poor:
        here = _position(coarse, x)
        for there in islice(_positions(below, coarse, here, None), 8 if poor else 1):
            settled, here = not coarse.ranks.nonzeros(there.states != here.states), there
            if settled:
                break
        x = here.x
    return coarser.prolong(x)


def _linear_steps(run: Run, grid: Grid, problem: Problem, x: Vector) -> Iterator[Step]:
    """With no state to find, there is nothing to do but the corrections."""
    here = _position(problem, x)
    grid.linearise(problem, here.states)
    while True:
        d = grid.correction(problem, here.r, 0.5 * run.reduction_needed(here.size))
        here = _position(problem, problem.advance(here.x, 1.0, d))
        yield here.x, here.size


def iterations(run: Run, grid: Grid, problem: Problem, x: Vector) -> Iterator[Step]:
    """`problem` is the run's own, or that renumbered or negated."""
    if problem.linear:
        yield from _linear_steps(run, grid, problem, x)
        return
    here = None
    if run.cold and (start := _nested_start(grid, problem, grid.size)) is not None:
        here = _smoothed(grid, problem, start)
        F, size = run.evaluate(x) if problem is run.problem else problem.evaluate(x)
        change = problem.energy_change(x, F, here.x, here.F) if grid.symmetric else 0.0
        if not (change <= 0 and here.size < (math.inf if grid.symmetric else 100 * size)):
            here = None
    here = here or _smoothed(grid, problem, x.copy())
    for position in _positions(grid, problem, here, run.reduction_needed):
        if problem is not run.problem:
            run.problem.A.products += problem.A.products
            problem.A.products = 0
        yield position.x, position.size
