"""Truncated nonsmooth Newton multigrid, with a coarse-to-fine start.

One iteration:

1. Linearise at the present signs, and cut out the variables held at a bound.
2. Solve that system roughly, by a few V-cycles inside a Krylov method.
3. Add the correction, project onto the bounds, and sweep.
4. Keep the result if the energy fell enough. Otherwise correct it a few times more, and failing
   that, search along the first correction and sweep.
5. While a free boundary moves, relax the variables near it, where the residual stands out.

So the energy never rises, and each iteration gains at least a fixed share of what sweeps alone
would. Without symmetry there is no energy, and the residual guards the step.

Source: Graeser and Kornhuber, Multigrid methods for obstacle problems, J. Comput. Math. 27 (2009),
1-44.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from ...._checks.arrays import Flags, Map, Vector
from ...._kernels import term
from ...._thresholds import FEW_MOVES, FINE, NEAR, ROUGH, SUFFICIENT, WINDOW
from ... import costs
from ...problem import Problem
from ...run import Run
from ..base import Iterates

#: For each variable, 1 if a bound holds it or, in an AVE, if it is negative.
States = Flags

# The cycles of a correction whose states are settled, where a restart would only lose ground.
MOST_CYCLES = 8 * costs.MOST_CYCLES
# A step that puts many variables on their bounds can raise the residual's square so many times, as
# a step of Howard's method does. A search would only creep.
RISE = 100.0
# The shares of a correction that are tried in turn, if the whole of it fails.
SHORTER = (0.5, 0.2, 0.05)
# A correction frees only the rim of a dent, and relaxation frees more. Where fewer variables than
# this change sides, it would lift the whole part off its bounds, to dent it again (`jumping`).
WIDE_DENT = 1000
# The start iterates on a level only if it is this much smaller than the last such level above.
COARSER = 0.3


class Coarser(NamedTuple):
    """A problem as the level below poses it."""

    grid: Grid
    problem: Problem
    #: Turns a coarse point into a fine one, within the bounds.
    prolong: Map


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
        """Pose the problem on the next level, if that can be done."""


class Position(NamedTuple):
    """An iterate, with all that the next iteration needs of it."""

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
    r = np.empty(problem.n)
    states = np.empty(problem.n, np.int8)
    squares = problem.total(term.linearise, problem.term, x, F, r, states)
    return Position(x, F, size, r, states, squares)


def _smoothed(grid: Grid, problem: Problem, x: Vector) -> Position:
    """Sweep x in place, and evaluate it."""
    grid.smooth(problem, x)
    return _position(problem, x)


def _relaxed(grid: Grid, problem: Problem, here: Position) -> Position:
    """Relax near a free boundary. That moves it many cells, where a correction moves it one."""
    x, F = here.x.copy(), here.F.copy()
    return _position(problem, x, F) if grid.relax(problem, x, F, here.r) else here


def line_minimum(problem: Problem, x: Vector, F: Vector, d: Vector) -> float:
    """Find a t in [0, 1] at or just before the least energy along x + t d, all within bounds."""
    start = problem.total(term.slope_along, problem.term, x, F, d)
    curvature = problem.dot(d, problem.A.matvec(d, problem.pool))
    if not start < 0:
        return 0.0
    if problem.boxed:
        return min(-start / curvature, 1.0) if curvature > 0 else 1.0

    def slope(t: float) -> float:
        kinks = problem.separable(x + t * d) - problem.separable(x)
        return start + t * curvature + problem.dot(d, kinks)

    low, high = 0.0, 1.0
    if slope(high) <= 0:
        return high
    while high - low > 0.05 * high > 1e-12:
        middle = (low + high) / 2
        if slope(middle) <= 0:
            low = middle
        else:
            high = middle
    return low


def _trials(grid: Grid, problem: Problem, x: Vector, d: Vector) -> Iterator[Position]:
    """Yield the points to which the correction d may lead, the boldest first."""
    there = _smoothed(grid, problem, problem.advance(x, 1.0, d))
    yield there
    # The projection dents a stiff part that d takes past a bound. Further corrections, with the
    # dent held, move the whole part back, where shorter steps would only creep.
    for _ in range(WINDOW if problem.boxed and grid.symmetric else 0):
        moves = grid.linearise(problem, there.states)
        further = grid.correction(problem, there.r, NEAR)
        there = _smoothed(grid, problem, problem.advance(there.x, 1.0, further))
        if moves > WIDE_DENT:
            there = _relaxed(grid, problem, there)
        yield there
    # With bounds, shorter steps follow the projection's arc. The chord to a distant projected
    # point has kinks of high energy, and allows almost no step at all.
    for t in SHORTER if problem.boxed or not grid.symmetric else ():
        yield _smoothed(grid, problem, problem.advance(x, t, d))


def _step(grid: Grid, problem: Problem, here: Position, d: Vector, ceiling: float) -> Position:
    """Move along d and sweep, so that the energy falls or else `squares` stays below `ceiling`."""
    x = here.x
    for there in _trials(grid, problem, x, d):
        if grid.symmetric:
            if problem.energy_change(x, here.F, there.x, there.F) <= -SUFFICIENT * here.squares:
                return there
        elif there.squares < ceiling:
            return there
    d = problem.advance(x, SHORTER[-1] if problem.boxed else 1.0, d) - x
    t = line_minimum(problem, x, here.F, d) if grid.symmetric else 0.0
    return _smoothed(grid, problem, problem.advance(x, t, d) if t else x.copy())


def _nested_restart(grid: Grid, problem: Problem, here: Position) -> Position | None:
    """Make a coarse-to-fine start in mid-solve, and return it if it beats the present point.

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


def wanted_reduction(usual: float, needed: float) -> float:
    """Choose how far a correction is solved: to the end, if that takes little more than usual."""
    last = needed / 2
    return last if last > 0.1 * usual else usual


def _positions(
    grid: Grid, problem: Problem, here: Position, needed: Callable[[float], float] | None
) -> Iterator[Position]:
    """Iterate. On the finest level, `needed` gives the reduction that would finish the solve."""
    # Moving a free boundary can raise the residual for a few steps before it falls.
    recent = deque([here.squares], maxlen=WINDOW)
    changes = []
    restart_from = 3
    while True:
        changes.append(grid.linearise(problem, here.states))
        reduction = ROUGH
        if needed is not None:
            count = len(changes)
            creeping = count >= restart_from and changes[-1] > max(changes[-2] / 2, 50)
            if creeping:
                there = _nested_restart(grid, problem, here)
                restart_from = count + 2 if there and grid.symmetric else 2 * count
                if there:
                    here = there
                    grid.linearise(problem, here.states)
            # While states still change, more than a rough correction would be wasted.
            settled = count > 1 and changes[-1] <= 1e-4 * grid.size
            reduction = wanted_reduction(FINE if settled else ROUGH, needed(here.size))
        d = grid.correction(problem, here.r, reduction)
        before = here.states
        here = _step(grid, problem, here, d, max(*recent, RISE * min(recent)))
        # Each rank counts its own, which is safe since only a single process ever relaxes.
        if np.count_nonzero(before != here.states) > FEW_MOVES:
            here = _relaxed(grid, problem, here)
        recent.append(here.squares)
        yield here


def _nested_start(grid: Grid, problem: Problem, above: int) -> Vector | None:
    """Interpolate the next level's answer, which has the free boundary almost in place.

    `above` is the size of the next finer level that will be iterated on.
    """
    coarser = grid.coarsen(problem)
    if coarser is None:
        return None
    below, coarse, prolong = coarser
    solved = below.size < COARSER * above
    start = _nested_start(below, coarse, below.size if solved else above)
    x = coarse.origin.copy() if start is None else start
    below.smooth(coarse, x)
    poor = start is None or below.poorly_started
    if solved or poor:
        here = _position(coarse, x)
        for there in islice(_positions(below, coarse, here, None), 8 if poor else 1):
            settled = not coarse.ranks.nonzeros(there.states != here.states)
            here = there
            if settled:
                break
        x = here.x
    return prolong(x)


def _first_position(run: Run, grid: Grid, problem: Problem, x: Vector) -> Position:
    """Start from the coarse levels, unless the caller gave x or it is the better point."""
    start = _nested_start(grid, problem, grid.size) if run.cold else None
    if start is not None:
        here = _smoothed(grid, problem, start)
        F, size = run.evaluate(x) if problem is run.problem else problem.evaluate(x)
        if grid.symmetric:
            if problem.energy_change(x, F, here.x, here.F) <= 0 and here.size < np.inf:
                return here
        elif here.size < 100 * size:
            return here
    return _smoothed(grid, problem, x.copy())


def iterations(run: Run, grid: Grid, problem: Problem, x: Vector) -> Iterates:
    """Iterate on `problem`, which is the run's own, or that renumbered or negated."""
    if problem.linear:  # With no state to find, there is nothing to do but the corrections.
        here = _position(problem, x)
        grid.linearise(problem, here.states)
        while True:
            d = grid.correction(problem, here.r, run.reduction_needed(here.size) / 2)
            here = _position(problem, problem.advance(here.x, 1.0, d))
            yield here.x, here.size
    steps = _positions(grid, problem, _first_position(run, grid, problem, x), run.reduction_needed)
    for here in steps:
        if problem is not run.problem:
            run.problem.A.products += problem.A.products
            problem.A.products = 0
        yield here.x, here.size
